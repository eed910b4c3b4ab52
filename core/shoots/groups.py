"""Finds where the light changes."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from graypoint.method import Floats, Pixels
from graypoint.shoots.frames import Order

SAME_LIGHT = 0.17
"""Lights that `apart` puts closer than this are one, however many photos show them."""
_EVIDENCE = 0.2
_TINT_WEIGHT, _WIDENING, _CAST_PER_STOP = 1.5, 0.4, 0.07
_CARD_SLACK = 1
_CARD_MAY_DIFFER = 0.45


def apart(first: Floats, second: Floats) -> Floats:
    """Between [..., 2] casts. Strong ones are estimated less exactly, so the same gap counts for less there."""
    gap: Floats = np.linalg.norm((first - second) * (1, _TINT_WEIGHT), axis=-1)
    return gap / (1 + _WIDENING * np.abs(first[..., 0] + second[..., 0]) / 2)


@dataclass
class _Run:
    start: int
    end: int
    mean: list[float]
    """Both axes of the cast, and the brightness."""

    def cost_with(self, other: "_Run") -> float:
        """Over 1, they are two lights: the gap is both visible and more than so few photos could show by chance."""
        first, second = self.end - self.start, other.end - other.start
        gap = (math.dist(self.mean, other.mean) / (1 + _WIDENING * abs(self.mean[0] + other.mean[0]) / 2)) ** 2
        return min(first * second / (first + second) * gap / _EVIDENCE, gap / SAME_LIGHT**2)


def groups_of(order: Order, light: Floats, picks: dict[int, Floats]) -> Pixels:
    """[n]: each photo's group, numbered along the order. Neighbours are joined, the most alike first (Ward)."""
    brightness = [each.auto_estimate.exif.brightness for each in order.frames]
    known = 0.0
    runs: dict[int, _Run] = {}
    for at, (across, tint) in enumerate(light.tolist()):
        known = known if brightness[at] is None else brightness[at] or 0
        runs[at] = _Run(at, at + 1, [across, _TINT_WEIGHT * tint, _CAST_PER_STOP * known])
    ending_at, queue = {each.end: each for each in runs.values()}, list[tuple[float, int, int, int]]()

    def offer(border: int) -> None:
        if 0 < border < len(light) and order.sequence[border - 1] == order.sequence[border]:
            first, second = ending_at[border], runs[border]
            cost = 0 if order.frames[border].group else first.cost_with(second)
            if cost <= 1:
                heapq.heappush(queue, (cost, first.start, border, second.end))

    for border in range(len(light)):
        offer(border)
    while queue:
        _, start, border, end = heapq.heappop(queue)
        if start in runs and runs[start].end == border and runs[border].end == end:
            first, second, share = runs[start], runs.pop(border), (end - border) / (end - start)
            first.end, ending_at[end] = end, first
            first.mean = [a + share * (b - a) for a, b in zip(first.mean, second.mean, strict=True)]
            offer(start)
            offer(end)
    starts = sorted(runs)
    return np.searchsorted(_with_cards_first(starts, order, light, picks), np.arange(len(light)), "right") - 1


def _with_cards_first(starts: list[int], order: Order, light: Floats, picks: dict[int, Floats]) -> list[int]:
    """A gray card looks like nothing else, so it easily lands on the wrong side of a border, or in a group alone."""
    ends, moved = [*starts[1:], len(light)], set(starts)
    for number in range(1, len(starts)):
        earlier, border, end = starts[number - 1], starts[number], ends[number]
        if order.sequence[earlier] != order.sequence[border]:
            continue
        before, after = light[earlier:border].mean(0), light[border:end].mean(0)
        for at in range(max(earlier, border - _CARD_SLACK), min(end, border + _CARD_SLACK + 1)):
            if at in picks:
                is_nearly_alone = at == earlier and border not in picks
                limit = _CARD_MAY_DIFFER if is_nearly_alone else apart(picks[at], before)
                if apart(picks[at], after) < limit:
                    moved.discard(border)
                    moved.add(at)
                    break
    return sorted(moved)
