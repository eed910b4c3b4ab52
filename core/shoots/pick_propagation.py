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
_NO_PICK_WEIGHT = 0.07
"""Picks of this weight together give half of what they say. Fitted."""
_LEAST_WEIGHT = 0.001
"""Below it a pick would move a photo by under a level, and is not said to be followed."""
_CARD_WEIGHT = 100.0
"""Of a pick that a person has said holds for a group, or that opens one under a fixed balance. It outweighs all."""
_SURPRISE_NOISE = (1.0, 2.7)
"""Of n picks' mean surprise, n / (n + this) is passed on: under a steady balance, and under one that varies.
At real events, 0.3 of one pick's surprise made the fewest photos worse."""
_BELIEF = 0.55
"""Under a balance that varies, a pick shows that there are casts, so this share of the model's doubt is dropped."""
_PRESET_CASTS = (0.35, 0.52)
"""With no EXIF: from a picked cast that auto balance often leaves, to one that shows a fixed balance."""
_ESTIMATE_SLACK = 0.2
"""A cast. A pick counts for that only this far beyond the estimates, as it may be on something that is not gray."""
_USUAL_CAST = 0.11
"""Picks and estimates smaller than this say little about how far the estimates overshoot. Fitted."""
_LARGEST_SCALE = 1.2
"""Picks that find more than the estimates did enlarge those by at most this factor."""
_CLIPPED_CASTS = (0.9, 1.1)
"""Over these a camera starts to clip, and a pick corrects too little. A photo keeps an estimate that goes further."""
_CRUSHED_CAST = 1.6
"""A pick beyond this has a channel near black, whose value is noise."""


def propagate_picks(
    order: Order, groups: Pixels, smoothed: Smoothed, alone: Floats, looks: Floats, picks: dict[int, Floats]
) -> tuple[Floats, Pixels]:
    """Each photo's cast, and the number of the photo whose pick it follows most, or -1."""
    cast, related, varies = smoothed.cast, smoothed.relatedness, smoothed.varies
    smoothed_alone = alone + related * (cast - alone)
    if not picks:
        return smoothed_alone, np.full(len(cast), -1)
    places, numbers = np.array(sorted(picks)), np.arange(len(cast))
    around = np.searchsorted(places, numbers)[:, None] + np.arange(-_PICKS_EACH_WAY, _PICKS_EACH_WAY)
    which = around.clip(0, len(places) - 1)
    at, picked = places[which], np.array([picks[each] for each in places])[which]  # [n, picks] and [n, picks, 2]
    exifs = [each.auto_estimate.exif for each in order.frames]
    is_preset = np.array([[bool(each.balance)] for each in exifs])
    settings = np.array([ascii((each.camera, each.flash, each.balance)) for each in exifs])
    setting = np.unique(settings, return_inverse=True)[1]
    light = smoothed.illuminant
    agreed_size = np.minimum(np.linalg.norm(picked, axis=2), np.linalg.norm(light[at], axis=2) + _ESTIMATE_SLACK)
    is_alike = np.interp(apart(light[at], light[:, None]), (_ALIKE_PHOTOS, _ALIKE_GROUPS), (1, 0))
    is_fixed = np.maximum(is_preset, (1 - varies) * np.interp(agreed_size, _PRESET_CASTS, (0, 1)) * is_alike)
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

    strongest = numbers, weights.argmax(1)
    copied = (is_card * is_fixed)[strongest][:, None]
    with_picks = passed_on + copied * (picked[strongest] - passed_on)

    size = np.linalg.norm(picked[strongest], axis=1, keepdims=True)
    is_misleading = (np.linalg.norm(alone, axis=1, keepdims=True) > size) | (size > _CRUSHED_CAST)
    reach = np.where(total >= _CARD_WEIGHT, 1, total / (total + _NO_PICK_WEIGHT))
    is_clipped = np.interp(size, _CLIPPED_CASTS, (0, 1))
    reach = np.where(is_misleading & ~is_preset, reach * (1 - is_clipped), reach)
    untouched = np.where(size < _CLIPPED_CASTS[0], without_picks, smoothed_alone)
    return untouched + reach * (with_picks - untouched), np.where(reach[:, 0] > 0, at[strongest], -1)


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
    holds_for_group = np.maximum(is_card * is_fixed**4, is_made * is_own_group * (is_card | (is_fixed < 1)))
    weights = np.maximum(weights, _CARD_WEIGHT * holds_for_group)
    return weights * (weights > _LEAST_WEIGHT), is_same_light, is_card
