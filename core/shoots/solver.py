"""From the photos of a shoot to a verdict for each, in time that grows in step with their number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graypoint.correction import Correction, neutralised
from graypoint.corrector import Corrector
from graypoint.picks import Colour
from graypoint.shoots import smoothing
from graypoint.shoots.frames import Frame, in_order, in_time, to_cast, to_colour
from graypoint.shoots.groups import apart, groups_of
from graypoint.shoots.pick_propagation import propagate_picks

_AS_ALONE = 0.015
"""A cast this near a photo's own is under a level from it."""
_UNSURE_BELOW = 0.5
"""A confidence: the model expects an error of over 5 ΔE2000."""
_LARGE_CORRECTION = 30
"""8-bit levels at mid-gray. A model without a confidence is doubted where it changes more."""
_FEWEST_NEIGHBOURS = 4
"""Photos. In a smaller group, nobody can tell which one disagrees."""
_DISAGREEING = 0.45
"""A cast: about twice the difference between two frames from a camera on auto."""


@dataclass(frozen=True)
class Verdict:
    group: int
    """From 1, in the order in which the groups begin."""
    colour: Colour | None
    """To be applied as a pick. None for a photo that keeps its own pick, or its own auto correction."""
    follows: str | None
    """The photo whose pick it follows most."""
    oddness: float
    """How far its own estimate lies from its group's. The least odd photo is the one to pick in."""
    illuminant: Colour
    """What the light of its neighbourhood does to mid-gray."""
    is_unsure: bool
    """Whether a person should look at it: the model doubts it, or it disagrees with its neighbours."""


def solve(frames: Sequence[Frame], model: Corrector) -> dict[str, Verdict]:
    """By name, group by group, and in order within each. `model` made the frames' estimates."""
    if not frames:
        return {}
    order = in_order(frames)
    auto_estimates = [each.auto_estimate for each in order.frames]
    alone = to_cast(neutralised(np.array([each.matrix for each in auto_estimates])))
    whole = to_cast(neutralised(np.array([each.whole for each in auto_estimates]))) if model.has_judge else alone
    looks = (
        np.frombuffer(b"".join(each.look for each in auto_estimates), np.uint8)
        .reshape(len(auto_estimates), -1)
        .astype(np.float32)
    )
    looks /= np.linalg.norm(looks, axis=1, keepdims=True)
    picks = {at: to_cast(np.array(each.pick)) for at, each in enumerate(order.frames) if each.pick}

    smoothed = smoothing.smooth(order, alone, whole, looks, model)
    groups = groups_of(order, smoothed, looks, picks)
    casts, teachers = propagate_picks(order, groups, smoothed, alone, looks, picks)

    is_changed = (np.linalg.norm(casts - alone, axis=1) > _AS_ALONE) | (teachers >= 0)
    colours, oddness = to_colour(casts).tolist(), np.linalg.norm(whole - smoothed.illuminant, axis=1).tolist()
    illuminants = to_colour(smoothed.illuminant).tolist()
    members = np.split(np.arange(len(groups)), np.flatnonzero(np.diff(groups)) + 1)
    is_unsure = np.array([each.confidence for each in auto_estimates]) < _UNSURE_BELOW
    if not model.has_judge:
        is_unsure |= np.array([Correction((), each.matrix, 1).size for each in auto_estimates]) > _LARGE_CORRECTION
    for group in (each for each in members if len(each) >= _FEWEST_NEIGHBOURS):
        is_unsure[group] |= apart(alone[group], np.median(alone[group], 0)) > _DISAGREEING
    verdicts = {}
    for number, group in enumerate(sorted(members, key=lambda each: in_time(order.frames[each[0]])), 1):
        for at in group.tolist():
            is_taught = at not in picks and teachers[at] >= 0
            if is_taught and math.dist(casts[at], picks[teachers[at]]) < 1e-9:  # a copy keeps the spot's level too
                colours[at] = order.frames[teachers[at]].pick
            verdicts[order.frames[at].name] = Verdict(
                number,
                tuple(colours[at]) if is_changed[at] and at not in picks else None,
                order.frames[teachers[at]].name if is_taught else None,
                oddness[at],
                tuple(illuminants[at]),
                bool(is_unsure[at]),
            )
    return verdicts
