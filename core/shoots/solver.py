"""From the photos of a shoot to a verdict for each, in time that grows in step with their number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from graypoint.auto.casts import to_cast, to_colour
from graypoint.correction import neutralised
from graypoint.corrector import Corrector
from graypoint.picks import Colour
from graypoint.shoots import smoothing
from graypoint.shoots.frames import Frame, Order, in_order, in_time
from graypoint.shoots.groups import groups_of
from graypoint.shoots.pick_propagation import propagate_picks

_AS_ALONE = 0.015
"""A cast this near a photo's own is under a level from it."""
_SHARE_THAT_TAKES_PICKS = 0.25
"""A pick is better evidence than a doubt about the scene. From this `scene_share` on, a photo follows it in full."""
_RELATED = 0.5
"""The relatedness from which neighbours are taken for one shoot."""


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


_LEFT = Verdict(0, None, None, oddness=math.inf, illuminant=(0.5, 0.5, 0.5))


def solve(frames: Sequence[Frame], model: Corrector) -> dict[str, Verdict]:
    """By name, group by group, and in order within each. `model` made the frames' estimates."""
    if not frames:
        return {}
    everything = in_order(frames)
    taking_part = [frame for frame in frames if frame.takes_part]
    if len(taking_part) == len(frames):
        verdicts = _solve(everything, model)
    else:
        verdicts = _with_those_left(everything, _solve(in_order(taking_part), model) if taking_part else {})
    return _numbered(everything, verdicts)


def _with_those_left(order: Order, solved: dict[str, Verdict]) -> dict[str, Verdict]:
    """A dive, or a photo that is left for its scene, takes and gives nothing. It is listed with the one before it."""
    verdicts = dict(solved)
    nearest = dict[int, Verdict]()
    for frame, sequence in zip(order.frames, order.sequence.tolist(), strict=True):
        if frame.name in solved:
            nearest.setdefault(sequence, solved[frame.name])
    for frame, sequence in zip(order.frames, order.sequence.tolist(), strict=True):
        if frame.name in solved:
            nearest[sequence] = solved[frame.name]
        elif sequence in nearest:
            verdicts[frame.name] = replace(
                _LEFT, group=nearest[sequence].group, illuminant=nearest[sequence].illuminant
            )
        else:
            verdicts[frame.name] = replace(_LEFT, group=-sequence)
    return verdicts


def _numbered(order: Order, verdicts: dict[str, Verdict]) -> dict[str, Verdict]:
    """With the groups numbered from 1, in the order in which they begin."""
    groups: dict[int, list[Frame]] = {}
    for frame in order.frames:
        groups.setdefault(verdicts[frame.name].group, []).append(frame)
    numbered = {}
    for number, members in enumerate(sorted(groups.values(), key=lambda each: in_time(each[0])), 1):
        for frame in members:
            verdict = verdicts[frame.name]
            numbered[frame.name] = verdict if verdict.group == number else replace(verdict, group=number)
    return numbered


def _solve(order: Order, model: Corrector) -> dict[str, Verdict]:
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
    without_picks = alone + smoothed.relatedness * (smoothed.cast - alone)
    casts, teachers = propagate_picks(order, groups, smoothed, without_picks, looks, picks, smoothing.noise_of(model))
    scene_shares = np.array([each.scene_share for each in auto_estimates])
    allowed = np.where(teachers >= 0, np.minimum(scene_shares / _SHARE_THAT_TAKES_PICKS, 1), scene_shares)
    casts += (1 - allowed[:, None]) * (alone - casts)

    is_changed = (np.linalg.norm(casts - alone, axis=1) > _AS_ALONE) | (teachers >= 0)
    # Beside a neighbour that gets a faint correction, a photo that is copied as it is would flicker.
    is_copied = np.array([each.is_copied for each in auto_estimates])
    has_changed_neighbour = np.bincount(groups, is_changed | ~is_copied)[groups] > 0
    is_related = smoothed.relatedness[:, 0] > _RELATED
    is_changed |= is_copied & is_related & has_changed_neighbour & (np.linalg.norm(casts, axis=1) > _AS_ALONE)
    colours = to_colour(casts).tolist()
    oddness = np.linalg.norm(whole - smoothed.illuminant, axis=1).tolist()
    illuminants = to_colour(smoothed.illuminant).tolist()
    members = np.split(np.arange(len(groups)), np.flatnonzero(np.diff(groups)) + 1)
    verdicts = {}
    for number, group in enumerate(members, 1):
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
            )
    return verdicts
