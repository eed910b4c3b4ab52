"""Passes what a pick says on to the photos of its light, and to no others.

A camera on auto answers each frame anew, so one frame's gray is not its neighbour's. Each photo therefore keeps its
own estimate, and gets a part of the pick's surprise: how far the pick lies from the estimate of the photo that it
is in. Only under a fixed balance is the pick itself copied.
"""

import numpy as np

from graypoint.method import Floats, Pixels
from graypoint.shoots.frames import Order
from graypoint.shoots.groups import apart
from graypoint.shoots.smoothing import Smoothed

_PICKS_EACH_WAY = 6
"""A photo heeds the nearest ones only, which keeps the time in step with the number of photos."""
_ALIKE_GROUPS = 0.25
"""A cast. A pick also reaches other groups of its sequence whose illuminants are this close to its own."""
_ALIKE_PHOTOS = 0.094
"""A cast: the width of the Gaussian by which a pick fades as a photo's illuminant differs from its own. Fitted."""
_FADING_PHOTOS = 14.0
"""A pick's weight falls to 1/e over so many photos. Fitted."""
_BY_LOOK = 4.8
"""It also falls as exp(-this × how far apart the histograms are), as like scenes mislead alike. Fitted."""
_FAR_OFF_WEIGHT = 0.022
"""What is left of it at any distance, within one light. Fitted."""
_NO_PICK_WEIGHT = 0.11
"""Picks of this weight together give half of what they say. Fitted."""
_LEAST_WEIGHT = 0.001
"""Below it a pick would move a photo by under a level, and is not said to be followed."""
_CARD_WEIGHT = 100.0
"""Of a pick that a person has said holds for a group, or that opens one under a fixed balance. It outweighs all."""
_GROUP_WEIGHT = 0.3
"""The least for a pick in the photo's own group, with a camera on auto. There every frame errs alike, however far."""
_SURPRISE_NOISE = (0.3, 2.0)
"""Of n picks' mean surprise, n / (n + this) is passed on: under a steady balance, and under one that varies."""
_BELIEF = 0.9
"""Under a balance that varies, a pick shows that there are casts, so this share of the model's doubt is dropped."""
_PRESET_CASTS = (0.22, 0.42)
"""With no EXIF: from a picked cast that auto balance often leaves, to one that shows a fixed balance."""
_USUAL_CAST = 0.17
"""Picks and estimates smaller than this say little about how far the estimates overshoot. Fitted."""
_LARGEST_SCALE = 1.2
"""Picks that find more than the estimates did enlarge those by at most this factor."""
_FULL_PICK_CAST = 0.9
"""Past this cast a camera has clipped, and a pick corrects too little, so it is copied only for a known preset."""
_CLIPPED_CAST = 1.2
"""From this cast on, a photo keeps its estimate where that goes further than the pick."""


def propagate_picks(
    order: Order, groups: Pixels, smoothed: Smoothed, alone: Floats, looks: Floats, picks: dict[int, Floats]
) -> tuple[Floats, Pixels]:
    """Each photo's cast, and the number of the photo whose pick it follows most, or -1."""
    cast, related, varies = smoothed.cast, smoothed.relatedness, smoothed.varies
    if not picks:
        return alone + related * (cast - alone), np.full(len(cast), -1)
    places, numbers = np.array(sorted(picks)), np.arange(len(cast))
    around = np.searchsorted(places, numbers)[:, None] + np.arange(-_PICKS_EACH_WAY, _PICKS_EACH_WAY)
    which = around.clip(0, len(places) - 1)
    at, picked = places[which], np.array([picks[each] for each in places])[which]  # [n, picks] and [n, picks, 2]
    exifs = [each.auto_estimate.exif for each in order.frames]
    is_preset = np.array([[bool(each.balance)] for each in exifs])
    settings = np.array([ascii((each.camera, each.flash, each.balance)) for each in exifs])
    setting = np.unique(settings, return_inverse=True)[1]
    is_fixed = np.maximum(is_preset, (1 - varies) * np.interp(np.linalg.norm(picked, axis=2), _PRESET_CASTS, (0, 1)))
    is_fixed *= setting[at] == setting[:, None]  # a pick from another camera or preset says nothing exact
    weights, is_same_light, is_card = _weights(order, groups, smoothed, looks, at, which == around, is_fixed)
    total = weights.sum(1, keepdims=True)

    def mean_of_picks(values: Floats) -> Floats:
        mean: Floats = (weights[..., None] * values).sum(1) / (total + 1e-9)
        return mean

    # If picks found less of a cast than was estimated, the other estimates of that light overshoot too.
    counted = (is_same_light & (total > 0))[..., None]
    agreed, estimated = ((counted * cast[at] * each).sum((1, 2))[:, None] for each in (picked, cast[at]))
    scale = ((agreed + _USUAL_CAST**2) / (estimated + _USUAL_CAST**2)).clip(0, _LARGEST_SCALE)
    scale += (1 - scale) * varies
    without_picks = alone + related * (scale * cast - alone)

    own = cast + _BELIEF * varies * (smoothed.own - cast)
    surprise = mean_of_picks(picked - scale[..., None] * own[at])
    count = total**2 / ((weights**2).sum(1, keepdims=True) + 1e-12)
    passed_on = scale * own + surprise * count / (count + np.interp(varies, (0, 1), _SURPRISE_NOISE))

    copied = mean_of_picks((is_card * is_fixed)[..., None])
    with_picks = passed_on + copied * (mean_of_picks(picked) - passed_on)

    size = np.linalg.norm(cast, axis=1, keepdims=True)
    falls_short = (np.linalg.norm(with_picks, axis=1, keepdims=True) < size) & ~is_preset
    is_clipped = falls_short * np.interp(size, (_FULL_PICK_CAST, _CLIPPED_CAST), (0, 1))
    reach = np.where(total >= _CARD_WEIGHT, 1, total / (total + _NO_PICK_WEIGHT))
    result = without_picks + reach * (with_picks - without_picks)
    result += is_clipped * (alone + related * (cast - alone) - result)
    return result, np.where(weights.any(1), at[numbers, weights.argmax(1)], -1)


def _weights(
    order: Order, groups: Pixels, smoothed: Smoothed, looks: Floats, at: Pixels, is_there: Pixels, is_fixed: Floats
) -> tuple[Floats, Pixels, Pixels]:
    """For each photo and each pick near it: its weight, whether they share a light, and whether it is a gray card."""
    light, numbers = smoothed.illuminant, np.arange(len(groups))
    means = (np.stack([np.bincount(groups, each) for each in light.T], 1) / np.bincount(groups)[:, None])[groups]
    is_own_group = is_there & (groups[at] == groups[:, None])
    is_same_light = is_there & (order.sequence[at] == order.sequence[:, None])
    is_same_light &= apart(means[at], means[:, None]) < _ALIKE_GROUPS

    # A pick is a gray card for all of a group that a person made or a preset holds, and from the start of any other.
    exifs = [each.auto_estimate.exif for each in order.frames]
    is_made = np.array([[bool(each.group)] for each in order.frames])
    opens = (at == 0) | (groups[at - 1] != groups[at])
    has_card = (is_own_group & opens).any(1, keepdims=True) | np.array([[bool(each.balance)] for each in exifs])
    latest = np.where(is_own_group & (at <= numbers[:, None]), at, -1).max(1, keepdims=True)
    first = np.where(is_own_group, at, len(groups)).min(1, keepdims=True)
    is_card = is_own_group & (has_card | is_made) & (at == np.where(latest < 0, first, latest))

    looks_apart = 1 - np.stack([np.einsum("nk,nk->n", looks, looks[each]) for each in at.T], 1)
    nearness = np.exp(-np.abs(order.position[at] - order.position[:, None]) / _FADING_PHOTOS - looks_apart * _BY_LOOK)
    weights = is_same_light * np.exp(-0.5 * (apart(light[at], light[:, None]) / _ALIKE_PHOTOS) ** 2)
    weights *= (nearness + _FAR_OFF_WEIGHT) / (1 + (light**2).sum(1, keepdims=True))
    weights *= np.maximum(smoothed.relatedness, is_own_group)
    weights = np.maximum(weights, _GROUP_WEIGHT * smoothed.varies * is_own_group)
    holds_for_group = np.maximum(is_card * is_fixed**4, is_made * is_own_group * (is_card | (is_fixed < 1)))
    weights = np.maximum(weights, _CARD_WEIGHT * holds_for_group)
    return weights * (weights > _LEAST_WEIGHT), is_same_light, is_card
