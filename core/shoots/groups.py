"""Finds where the light changes."""

import heapq
from dataclasses import dataclass

import numpy as np

from graypoint.auto.casts import TINT_WEIGHT, WIDENING, apart
from graypoint.method import Floats, Pixels
from graypoint.shoots.frames import Order
from graypoint.shoots.smoothing import Smoothed

SAME_LIGHT = 0.17
"""A cast. Lights that `apart` puts closer than this are one, however many photos show them."""
_EVIDENCE = 0.2
"""A squared cast times photos: Ward's cost above which two runs differ by more than their estimates' noise. Fitted."""
_CAST_PER_STOP = 0.07
"""What a stop of exposure counts as, so that a walk from a room into the sun starts a group."""
_AUTO_CAST_SHARE = 0.45
"""Under a balance that varies, only this share of a cast counts: the rest is the camera's answer, not the light."""
_CAST_PER_LOOK = 0.25
"""With no capture times, what the distance between two runs' mean histograms counts as: it tells places apart."""
_FEWEST_PHOTOS = 3
"""A shorter run is more likely an odd subject than a light."""
_SHORT_RUN_DISCOUNT = 0.25
"""So its border costs only this share."""
_CARD_SLACK = 1
"""Photos. A gray card this near a border may belong on its other side."""
_CARD_MAY_DIFFER = 0.45
"""A cast. A card that is alone joins the next group if its pick is this close to their illuminant."""


@dataclass
class _Run:
    start: int
    end: int
    mean: Floats
    """Both axes of the cast, the brightness, and the histogram."""

    def cost_with(self, other: "_Run") -> float:
        """Over 1, they are two lights: the gap is both visible and more than so few photos could show by chance."""
        first = self.end - self.start
        second = other.end - other.start
        offset = self.mean - other.mean
        gap = float(offset @ offset) / (1 + WIDENING * abs(self.mean[0] + other.mean[0]) / 2) ** 2
        cost: float = min(first * second / (first + second) * gap / _EVIDENCE, gap / SAME_LIGHT**2)
        return cost * (_SHORT_RUN_DISCOUNT if min(first, second) < _FEWEST_PHOTOS else 1)


def groups_of(order: Order, smoothed: Smoothed, looks: Floats, picks: dict[int, Floats]) -> Pixels:
    """[n]: each photo's group, numbered along the order. Neighbours are joined, the most alike first (Ward)."""
    light = smoothed.illuminant
    exifs = [each.auto_estimate.exif for each in order.frames]
    brightness = [0.0]
    for each in exifs:
        brightness.append(brightness[-1] if each.brightness is None else each.brightness)
    features = np.c_[
        light * (1, TINT_WEIGHT) * np.interp(smoothed.varies, (0, 1), (1, _AUTO_CAST_SHARE)),
        _CAST_PER_STOP * np.array(brightness[1:]),
        looks * np.array([[_CAST_PER_LOOK if each.seconds is None else 0] for each in exifs], np.float32),
    ]
    runs = {at: _Run(at, at + 1, each) for at, each in enumerate(features)}
    ending_at = {each.end: each for each in runs.values()}
    queue = list[tuple[float, int, int, int]]()

    def offer(border: int) -> None:
        if 0 < border < len(light) and order.sequence[border - 1] == order.sequence[border]:
            first = ending_at[border]
            second = runs[border]
            cost = 0 if order.frames[border].group else first.cost_with(second)
            if cost <= 1:
                heapq.heappush(queue, (cost, first.start, border, second.end))

    for border in range(len(light)):
        offer(border)
    while queue:
        _, start, border, end = heapq.heappop(queue)
        if start in runs and runs[start].end == border and runs[border].end == end:
            first = runs[start]
            second = runs.pop(border)
            share = (end - border) / (end - start)
            first.end = end
            ending_at[end] = first
            first.mean = first.mean + share * (second.mean - first.mean)
            offer(start)
            offer(end)
    starts = sorted(runs)
    return np.searchsorted(_with_cards_first(starts, order, light, picks), np.arange(len(light)), "right") - 1


def _with_cards_first(starts: list[int], order: Order, light: Floats, picks: dict[int, Floats]) -> list[int]:
    """A gray card looks like nothing else, so it easily lands on the wrong side of a border, or in a group alone."""
    ends = [*starts[1:], len(light)]
    moved = set(starts)
    for number in range(1, len(starts)):
        earlier = starts[number - 1]
        border = starts[number]
        end = ends[number]
        if order.sequence[earlier] != order.sequence[border]:
            continue
        before = light[earlier:border].mean(0)
        after = light[border:end].mean(0)
        for at in range(max(earlier, border - _CARD_SLACK), min(end, border + _CARD_SLACK + 1)):
            if at in picks:
                is_nearly_alone = at == earlier and border not in picks
                limit = _CARD_MAY_DIFFER if is_nearly_alone else apart(picks[at], before)
                if apart(picks[at], after) < limit:
                    moved.discard(border)
                    moved.add(at)
                    break
    return sorted(moved)
