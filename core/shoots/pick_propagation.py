"""Passes what a pick says on to the photos of its light, and to no others."""

import numpy as np

from graypoint.method import Floats, Pixels
from graypoint.shoots.frames import Order
from graypoint.shoots.groups import apart
from graypoint.shoots.smoothing import Smoothed

_PICKS_EACH_WAY = 6
_ALIKE_GROUPS = 0.25
_ALIKE_PHOTOS, _FADING, _BY_LOOK, _FAR_OFF = 0.094, 14.0, 4.8, 0.022
_UNTAUGHT, _LEAST = 0.11, 0.001
_CARD, _MADE = 1.0, 100.0
_PRESET_CAST = 0.57
_USUAL_CAST = 0.17


def propagate_picks(
    order: Order, groups: Pixels, smoothed: Smoothed, alone: Floats, looks: Floats, picks: dict[int, Floats]
) -> tuple[Floats, Pixels]:
    """Each photo's cast, and the number of the photo whose pick it follows most, or -1."""
    light, cast, related = smoothed.light, smoothed.cast, smoothed.relatedness
    if not picks:
        return alone + related * (cast - alone), np.full(len(cast), -1)
    places, numbers = np.array(sorted(picks)), np.arange(len(cast))
    around = np.searchsorted(places, numbers)[:, None] + np.arange(-_PICKS_EACH_WAY, _PICKS_EACH_WAY)
    which = around.clip(0, len(places) - 1)
    at, picked = places[which], np.array([picks[each] for each in places])[which]  # [n, picks] and [n, picks, 2]

    means = (np.stack([np.bincount(groups, each) for each in light.T], 1) / np.bincount(groups)[:, None])[groups]
    is_own_group = (which == around) & (groups[at] == groups[:, None])
    is_same_light = (which == around) & (order.sequence[at] == order.sequence[:, None])
    is_same_light &= apart(means[at], means[:, None]) < _ALIKE_GROUPS

    # A pick that opens a group, or lies in one that a person made, is a gray card for all of it.
    opens = (at == 0) | (groups[at - 1] != groups[at])
    is_made = np.array([bool(each.group) for each in order.frames])[:, None]
    has_card = (is_own_group & opens).any(1, keepdims=True)
    is_latest = at == np.where(is_own_group & (at <= numbers[:, None]), at, -1).max(1, keepdims=True)
    is_card = is_own_group & (is_made | (has_card & is_latest))

    looks_apart = 1 - np.stack([np.einsum("nk,nk->n", looks, looks[each]) for each in at.T], 1)
    nearness = np.exp(-np.abs(order.position[at] - order.position[:, None]) / _FADING - looks_apart * _BY_LOOK)
    weights = is_same_light * np.exp(-0.5 * (apart(light[at], light[:, None]) / _ALIKE_PHOTOS) ** 2)
    weights *= (nearness + _FAR_OFF) / (1 + (light**2).sum(1, keepdims=True)) * np.maximum(related, is_own_group)
    # A camera on auto answers each scene anew, and leaves small casts. A card says less about those.
    as_card = _CARD * np.minimum(1, np.linalg.norm(picked, axis=2) / _PRESET_CAST) ** 2
    weights = np.where(is_card, np.where(is_made, _MADE, np.maximum(weights, as_card)), weights * (weights > _LEAST))

    # If picks found less of a cast than was estimated, the other estimates of that light overshoot too.
    counted = (is_same_light & weights.any(1, keepdims=True))[..., None]
    agreed, estimated = ((counted * cast[at] * each).sum((1, 2))[:, None] for each in (picked, cast[at]))
    scale = ((agreed + _USUAL_CAST**2) / (estimated + _USUAL_CAST**2)).clip(0, 1.2)
    untaught = alone + related * (scale * cast - alone)
    variation = (related * scale * ~is_card)[..., None] * (cast[:, None] - cast[at])
    result = ((weights[..., None] * (picked + variation)).sum(1) + _UNTAUGHT * untaught) / (
        weights.sum(1, keepdims=True) + _UNTAUGHT
    )
    return result, np.where(weights.any(1), at[numbers, weights.argmax(1)], -1)
