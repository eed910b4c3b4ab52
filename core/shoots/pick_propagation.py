"""Passes what a pick says on to the photos of its light, as far as their own grays bear that out.

A camera on auto answers each frame anew, so one frame's gray is not its neighbour's. Each photo therefore keeps its
own estimate, and gets a part of the pick's surprise: how far the pick lies from the estimate of the photo that it
is in. Only under a fixed balance is the pick itself copied.
"""

import numpy as np

from graypoint.auto.casts import apart
from graypoint.method import Floats, Pixels
from graypoint.shoots.frames import Order
from graypoint.shoots.groups import SAME_LIGHT
from graypoint.shoots.smoothing import Smoothed, nearness

_PICKS_EACH_WAY = 6
"""A photo heeds the nearest ones only, which keeps the time in step with the number of photos."""
_FAR_OFF_WEIGHT = 0.02
"""What a pick counts for at any distance, within one light. Fitted."""
_NO_PICK_WEIGHT = 0.07
"""Picks of this weight together give half of what they say. Fitted."""
_LEAST_WEIGHT = 0.005
"""Below it a pick would move a photo by under a level, and is not said to be followed."""
_SURPRISE_NOISE = 2.3
"""n / (n + this) of n picks' mean surprise is passed on.
At real events, 0.3 of one pick's surprise made the fewest photos worse."""
_PRESET_CAST = 0.35
"""With no EXIF, a smaller cast may be what auto balance has left, and so does not show a fixed balance."""
_SLACK = 0.13
"""How far from a photo's own grays a pick may take it: about the error of their estimate."""
_SAME_VIEW = (0.12, 0.25)
"""How far two histograms lie apart: in one set-up, whose photos mislead the model alike, and in two."""
_STEPS_BACK = 16
"""A pick that would take it further is cut to the largest of so many shares that does not."""
_CLIPPED_CAST = 1.0
"""Beyond this a camera clips, and a pick corrects too little. A photo keeps an estimate that goes further."""


def propagate_picks(
    order: Order,
    groups: Pixels,
    smoothed: Smoothed,
    base: Floats,
    looks: Floats,
    picks: dict[int, Floats],
    noise: float,
) -> tuple[Floats, Pixels]:
    """Each photo's cast, and the number of the photo whose pick it follows most, or -1.

    `base` are the casts without any pick, and `noise` is as `smoothing.noise_of` gives it.
    """
    count = len(base)
    if not picks:
        return base, np.full(count, -1)
    places = np.array(sorted(picks))
    around = np.searchsorted(places, np.arange(count))[:, None] + np.arange(-_PICKS_EACH_WAY, _PICKS_EACH_WAY)
    which = around.clip(0, len(places) - 1)
    at = places[which]
    picked = np.array([picks[place] for place in places])[which]
    is_there = (which == around) & (order.sequence[at] == order.sequence[:, None])
    in_group = is_there & (groups[at] == groups[:, None])

    weights = np.where(is_there, _weights(order, smoothed, at, in_group), 0)
    total = weights.sum(1, keepdims=True)
    surprise = (weights[..., None] * (picked - base[at])).sum(1) / (total + 1e-9)
    pick_count = total**2 / ((weights**2).sum(1, keepdims=True) + 1e-12)
    passed_on = pick_count / (pick_count + _SURPRISE_NOISE)
    is_made = np.array([[bool(frame.group)] for frame in order.frames])
    reach = np.where(is_made & (total > 0), 1, total / (total + _NO_PICK_WEIGHT))
    wanted = base + reach * passed_on * surprise

    photos = np.arange(count)
    latest = _latest(at, in_group)
    card = at[photos, latest]
    is_copied = in_group[photos, latest] & _has_fixed_balance(order, smoothed, card, picked[photos, latest])
    wanted[is_copied] = picked[photos, latest][is_copied]
    teacher = np.where(is_copied, latest, weights.argmax(1))

    # In the card's own set-up, the card shows by how much the estimate of a photo's grays is off.
    likeness = np.interp(1 - (looks * looks[card]).sum(1), _SAME_VIEW, (1, 0))
    same_view = np.where(is_copied, likeness, 0)
    grays = smoothed.own + same_view[:, None] * (picked[photos, latest] - smoothed.own[card])
    share = _borne_out(base, wanted, grays, _SLACK * noise)
    pick_size = np.linalg.norm(picked[photos, teacher], axis=1)
    is_preset = np.array([bool(frame.auto_estimate.exif.balance) for frame in order.frames])
    share[(pick_size > _CLIPPED_CAST) & (np.linalg.norm(base, axis=1) > pick_size) & ~is_preset] = 0
    is_taught = (share > 0) & (is_copied | (total[:, 0] > 0))
    return base + share[:, None] * (wanted - base), np.where(is_taught, at[photos, teacher], -1)


def _weights(order: Order, smoothed: Smoothed, at: Pixels, in_group: Pixels) -> Floats:
    """[n, picks]: each pick counts by how near it is, and how alike the two lights are."""
    light = smoothed.illuminant
    is_made = np.array([[bool(frame.group)] for frame in order.frames])
    likeness = np.exp(-((apart(light[at], light[:, None]) / SAME_LIGHT) ** 2))
    likeness = np.where(is_made, 1, likeness * np.maximum(smoothed.relatedness, in_group))
    weights: Floats = likeness * (nearness(order.position[at] - order.position[:, None]) + _FAR_OFF_WEIGHT)
    return np.where(weights > _LEAST_WEIGHT, weights, 0)


def _latest(at: Pixels, in_group: Pixels) -> Pixels:
    """[n]: of the picks in a photo's group, the last before it or else the first, as a gray card opens its set-up."""
    is_before = at <= np.arange(len(at))[:, None]
    rank = np.where(is_before, at, -1 - at)
    latest: Pixels = np.where(in_group, rank, -np.inf).argmax(1)
    return latest


def _has_fixed_balance(order: Order, smoothed: Smoothed, card: Pixels, picked: Floats) -> Pixels:
    """[n]: whether a photo and that of its card were taken with one preset, by EXIF or by their steady, strong cast."""
    exifs = [frame.auto_estimate.exif for frame in order.frames]
    settings = np.array([ascii((exif.camera, exif.flash, exif.balance)) for exif in exifs])
    is_preset = np.array([bool(exif.balance) for exif in exifs])
    agreed = (smoothed.illuminant[card] + picked) / 2  # the estimate may fall short, and the spot may not be gray
    is_strong = np.linalg.norm(agreed, axis=1) > _PRESET_CAST
    is_steady = smoothed.varies[:, 0] < 0.5
    is_fixed: Pixels = (settings[card] == settings) & (is_preset | (is_strong & is_steady))
    return is_fixed


def _borne_out(base: Floats, wanted: Floats, grays: Floats, slack: float) -> Floats:
    """[n]: the largest share of the way from `base` to `wanted` that leaves a photo's own grays no more tinted."""
    shares = np.linspace(0, 1, _STEPS_BACK + 1)
    casts = base[:, None] + shares[:, None] * (wanted - base)[:, None]
    tints = apart(casts, grays[:, None])
    is_allowed = tints <= np.maximum(tints[:, :1], slack)
    largest: Floats = np.where(is_allowed, shares, 0).max(1)
    return largest
