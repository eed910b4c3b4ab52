"""The map: a small grid of warmth and tint that evens out mixed light. It is applied after M.

A colour x in [0, 1] becomes x + s·x·(1 − x), as under the sliders, with s enlarged bilinearly from the grid.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from graypoint.method import Floats, Pixels

SIDE = 16
"""Cells each way."""
SLIDER_SHIFTS = np.array([[0.4, 0.0, -0.4], [0.2, -0.15, 0.2]])
"""s of R, G and B, for a warmth of 1 and for a tint of 1."""
_LARGEST_SHIFT = 1.0
"""Beyond this, x + s·x·(1 − x) would no longer rise with x."""
WHOLE_PICTURE = (0.0, 0.0, 1.0, 1.0)
_STRIP_PIXELS = 16_000
"""NumPy works on so many at a time, which keeps its temporary arrays small."""


def bilinear(places: Floats, cells: int = SIDE) -> Floats:
    """[n, cells]: each cell's share at [n] places from 0 to 1. Past the outer cells' centres, those have it all."""
    at = np.clip(places * cells - 0.5, 0, cells - 1)
    shares: Floats = np.maximum(1 - np.abs(at[:, None] - np.arange(cells)), 0).astype(np.float32)
    return shares


def centres(count: int, start: float = 0, end: float = 1) -> Floats:
    """Those of so many pixels or cells between two places."""
    return start + (end - start) * (np.arange(count) + 0.5) / count


def shifted(colours: Floats, shifts: Floats) -> Floats:
    """Colours after M, under s. Both are [..., 3]. What lies outside [0, 1] stays."""
    inside = np.clip(colours, 0, 1)
    return colours + shifts * inside * (1 - inside)


def zero_at(grid: Floats, places: Sequence[tuple[float, float]]) -> Floats:
    """A map, less its mean at some places, each across and down from 0 to 1."""
    across, down = np.transpose(places)
    there: Floats = np.einsum("ny,kyx,nx->k", bilinear(down), grid, bilinear(across)) / len(places)
    return grid - there[:, None, None]


def for_whole_picture(grid: Floats, box: Sequence[float]) -> Floats:
    """From the map of a part: left, top, right and bottom, from 0 to 1."""
    left, top, right, bottom = box
    down = bilinear((centres(SIDE) - top) / (bottom - top))
    across = bilinear((centres(SIDE) - left) / (right - left))
    return down @ grid @ across.T


@dataclass(frozen=True)
class Shifts:
    """A map as it is applied. Like `lights.Field`, it can be turned, and applied to a part."""

    grid: Floats
    """s, [3, SIDE, SIDE]"""
    box: Floats = field(default_factory=lambda: np.array(WHOLE_PICTURE))
    """The part of the picture that it is applied to: left, top, right and bottom, from 0 to 1."""

    @classmethod
    def of(cls, local_map: Floats) -> "Shifts":
        """From warmth and tint, [2, SIDE, SIDE]."""
        if np.shape(local_map) != (2, SIDE, SIDE):
            raise ValueError(f"the map is {np.shape(local_map)}; give a correction's own, which is (2, {SIDE}, {SIDE})")
        grid = np.tensordot(SLIDER_SHIFTS.T, local_map, 1)
        return cls(grid.clip(-_LARGEST_SHIFT, _LARGEST_SHIFT).astype(np.float32))

    def turned(self, turn: Callable[[Pixels], Pixels]) -> "Shifts":
        """For a picture that `turn` has mirrored or rotated."""
        return replace(self, grid=turn(self.grid.transpose(1, 2, 0)).transpose(2, 0, 1).copy())

    def spreading(self, height: int, width: int) -> tuple[Floats, Floats]:
        """[height, SIDE] and [width, SIDE], by which the grid is spread over an image."""
        left, top, right, bottom = self.box
        return bilinear(centres(height, top, bottom)), bilinear(centres(width, left, right))

    def at(self, down: Floats, across: Floats) -> Floats:
        """[rows, columns, 3], from rows of what `spreading` gives."""
        return (down @ self.grid @ across.T).transpose(1, 2, 0)

    def apply_any(self, image: Pixels, correct: Callable[[Floats, Floats], Floats], out: Pixels, peak: int) -> Pixels:
        """The slow way, for a correction that is no plain M φ. `correct` takes [n, 3] colours and their s."""
        height, width, _ = image.shape
        down, across = self.spreading(height, width)
        rows = max(1, _STRIP_PIXELS // width)
        for top in range(0, height, rows):
            strip = slice(top, top + rows)
            colours = image[strip].reshape(-1, 3) / np.float32(peak)
            corrected = correct(colours, self.at(down[strip], across).reshape(-1, 3))
            out[strip] = np.rint(np.clip(corrected, 0, 1) * peak).reshape(-1, width, 3)
        return out
