"""Keeps a fitted M from turning back. A polynomial that is right where it was measured can do anything beyond."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from graypoint.method import Floats, Matrix, phi

_STEPS = 24
"""Between each two corners of a ramp."""
_BOUND_WEIGHT = 1e5
"""What a bound counts for, beside one measured colour."""
_TOLERANCE = 0.1 / 255
_MOST_ROUNDS = 40
"""Each adds a bound. A handful is usual."""


def ramp_through(grays: Sequence[Floats]) -> Floats:
    """[n, 3]: a scene's grays from black to white, given some of them, dark to light. The brightest are clipped."""
    lightest = grays[-1]
    corners = [np.zeros(3), *grays, lightest / max(lightest.max(), 1e-3), np.ones(3)]
    return np.vstack([np.linspace(start, end, _STEPS) for start, end in pairwise(corners)])


def kept_in_order(matrix: Matrix, normal: Floats, grays: Floats) -> Matrix:
    """The nearest M under which no channel falls along the ramp `grays`, nor along that of neutral pixels.

    `normal` is [11, 11], the sum of φφᵀ over the colours that are to stay where they are.
    """
    ramps = [phi(grays), phi(np.linspace(np.zeros(3), np.ones(3), 3 * _STEPS))]
    return np.array([_rising(row, normal, ramps) for row in matrix])


def _rising(row: Floats, normal: Floats, ramps: list[Floats]) -> Floats:
    """Bounds are added one by one, each where the curve falls most, and held by a penalty."""
    result = row
    sums = normal @ row
    for _ in range(_MOST_ROUNDS):
        fall, terms, value = max((_worst_fall(result, ramp) for ramp in ramps), key=lambda found: found[0])
        if fall < _TOLERANCE:
            break
        normal = normal + _BOUND_WEIGHT * np.outer(terms, terms)
        sums = sums + _BOUND_WEIGHT * value * terms
        result = np.linalg.solve(normal, sums)
    return result


def _worst_fall(row: Floats, ramp: Floats) -> tuple[float, Floats, float]:
    """How far the clipped curve falls; and terms that, given this value, would end that."""
    values = ramp @ row
    shown = values.clip(0, 1)
    falls = np.maximum.accumulate(shown) - shown
    low = int(falls.argmax())
    high = int(shown[: low + 1].argmax())
    if values[high] >= 1:
        return float(falls[low]), ramp[low], 1.0
    if values[low] <= 0:
        return float(falls[low]), ramp[high], 0.0
    return float(falls[low]), ramp[low] - ramp[high], 0.0
