"""Keeps a fitted M from turning back. A polynomial that is right where it was measured can do anything beyond."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from graypoint.method import Floats, Matrix, phi

_STEPS = 12
"""Between each two corners of a ramp."""
LIGHTEST_BLACK = 0.04
"""In sRGB: what a channel of pure black may become."""
_TOLERANCE = 0.05 / 255
"""A twentieth of an 8-bit level, which no file can show."""
_MOST_ROUNDS = 100
"""Each takes up a bound or drops one. A handful is usual."""


def ramp_through(grays: Sequence[Floats]) -> Floats:
    """[n, 3]: a scene's grays from black to white, given some of them, dark to light. The brightest are clipped."""
    lightest = grays[-1]
    corners = [np.zeros(3), *grays, lightest / max(lightest.max(), 1e-3), np.ones(3)]
    return np.vstack([np.linspace(start, end, _STEPS) for start, end in pairwise(corners)])


def kept_in_order(matrix: Matrix, normal: Floats, grays: Floats) -> Matrix:
    """The nearest M that keeps black and white, and under which no channel falls along a ramp of grays.

    That holds for the ramp `grays` and for that of neutral pixels. `normal` is [11, 11], the sum of φφᵀ over the
    colours that are to stay where they are.
    """
    ramps = [phi(grays), phi(np.linspace(np.zeros(3), np.ones(3), 3 * _STEPS))]
    inverse = np.linalg.inv(normal)
    rows = []
    for row in matrix:
        terms, floors = zip(*(_bounds(row, ramp) for ramp in ramps), strict=True)
        rows.append(_nearest_within(row, inverse, np.vstack(terms), np.concatenate(floors)))
    return np.array(rows)


def _bounds(row: Floats, ramp: Floats) -> tuple[Floats, Floats]:
    """Terms, and the least that each may give. The curve rises until it clips, and may do as it likes beyond."""
    values = ramp @ row
    is_white = (values >= 1) & (np.minimum.accumulate(values) < 1)
    top = int(is_white.argmax()) if is_white.any() else len(ramp) - 1
    is_black = values[:top] <= 0
    bottom = int(np.flatnonzero(is_black)[-1]) if is_black.any() else 0
    blacks = -ramp[: bottom + 1]
    rises = np.diff(ramp[bottom : top + 1], axis=0)
    whites = ramp[top:]
    most_black = 0 if is_black.any() else LIGHTEST_BLACK
    floors = np.repeat([-most_black, 0, 1], [len(blacks), len(rises), len(whites)])
    return np.vstack([blacks, rises, whites]), floors


def _nearest_within(row: Floats, inverse: Floats, terms: Floats, floors: Floats) -> Floats:
    """A small quadratic programme, by an active set: bounds are held while they push, and dropped once they pull."""
    held: list[int] = []
    result = row
    for _ in range(_MOST_ROUNDS):
        shortfalls = floors - terms @ result
        if shortfalls.max() < _TOLERANCE:
            break
        held.append(int(shortfalls.argmax()))
        while held:
            moves = inverse @ terms[held].T
            forces = np.linalg.lstsq(terms[held] @ moves, floors[held] - terms[held] @ row, rcond=None)[0]
            result = row + moves @ forces
            if forces.min() >= 0:
                break
            del held[int(forces.argmin())]
    return result
