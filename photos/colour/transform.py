"""Applies a correction made for sRGB to pixels in whichever space they are in."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from graypoint.colour import to_encoded, to_lab, to_linear
from graypoint.correction import Correction
from graypoint.corrector import Corrector
from graypoint.engine import tiles
from graypoint.method import IDENTITY, Floats, Matrix, Pixels, lattice, phi
from graypoint.mixed_light.local_map import Shifts, shifted
from graypoint.photos.colour import kernels
from graypoint.photos.colour.spaces import MatrixSpace, Space

FOLD_TOLERANCE = 2.5
"""The mean CIELAB distance that a folded matrix may be off on its photo, under a visible difference."""
_WIDEST_FOLDED = 1.5  # in linear sRGB, Adobe RGB's red reaches 1.4 and ProPhoto's red 2.0
_FOLD_SAMPLES = 4096
_STRIP_PIXELS = 16_000
_STRETCHED = 0.03
"""How far past black or white an end must be pushed to be taken for a stretch of the levels."""
_NUDGE = 0.1
"""A shift of the size that maps have."""


class ColourTransform:
    """One photo's correction, on colours in the photo's own space.

    The exact way through a profile takes each pixel to sRGB and back. Given `fold_on`, a sample of
    the photo, that round trip is fitted by one new M, and the photo costs no more than an sRGB one.
    """

    is_uniform = True

    def __init__(
        self, corrector: Corrector, correction: Correction, space: Space | None, fold_on: Pixels | None = None
    ) -> None:
        self._corrector = corrector
        self.correction = correction
        self._space = space
        self.matrix: Matrix | None = correction.matrix if space is None else None
        """M in the photo's own space, or None where only the exact way will do."""
        if space and fold_on is not None and space.to_linear_srgb(np.eye(3)).max() < _WIDEST_FOLDED:
            self.matrix = self._fold(space, fold_on)

    def __call__(self, pixels: Pixels, out: Pixels | None = None, peak: int = 255) -> Pixels:
        if self.matrix is not None:
            return self._corrector.apply(pixels, self.matrix, out, peak)
        if isinstance(self._space, MatrixSpace) and self._corrector.is_standard:
            return kernels.recolour(self._space, self.correction.matrix, pixels, out, peak)
        out = np.empty(pixels.shape, pixels.dtype) if out is None else out
        rows = max(1, _STRIP_PIXELS // pixels.shape[1])
        for top in range(0, len(pixels), rows):
            strip = pixels[top : top + rows]
            mapped = self.map_colours(strip.reshape(-1, 3) / np.float32(peak))
            out[top : top + rows] = np.rint(mapped * peak).reshape(strip.shape)
        return out

    def apply_shifted(self, pixels: Pixels, shifts: Shifts, out: Pixels | None, peak: int) -> Pixels:
        """The same, followed by a map, which is for sRGB as M is."""
        space = self._space
        if self.matrix is not None:
            own = shifts if space is None else _in_space(shifts, space)
            return self._corrector.apply_shifted(pixels, self.matrix, own, out, peak)
        assert space is not None
        if isinstance(space, MatrixSpace) and self._corrector.is_standard:
            return kernels.recolour_shifted(space, self.correction.matrix, shifts, pixels, out, peak)
        return shifts.apply_any(pixels, partial(self._exact, space), tiles.checked_out(pixels, out), peak)

    def shown(self, pixels: Pixels, box: Sequence[int] | None) -> Pixels:
        """As `Blended.shown`; one correction is the same everywhere."""
        return self(pixels)

    def map_colours(self, colours: Floats) -> Floats:
        """[n, 3] in [0, 1], unrounded."""
        if self.matrix is not None:
            return np.clip(self._corrector.polynomial(colours, self.matrix), 0, 1)
        assert self._space is not None
        return self._exact(self._space, colours)

    def _exact(self, space: Space, colours: Floats, shifts: Floats | None = None) -> Floats:
        """The model moves the part of a colour that lies inside sRGB. What lies outside is added back unchanged."""
        linear = space.to_linear_srgb(colours)
        inside = np.clip(linear, 0, 1)
        moved = self._corrector.polynomial(to_encoded(inside), self.correction.matrix)
        if shifts is not None:
            moved = shifted(moved, shifts)
        return space.from_linear_srgb(to_linear(np.minimum(moved, 1)) + linear - inside)

    def _fold(self, space: Space, sample: Pixels) -> Matrix | None:
        flat = sample.reshape(-1, 3)
        seen = flat[:: len(flat) // _FOLD_SAMPLES | 1] / 255
        cube = lattice(7)
        cast = space.from_linear_srgb(to_linear(np.array([self.correction.cast])))
        colours = np.vstack([seen, cube, cast, [[0, 0, 0], [1, 1, 1]]])
        weights = np.repeat([1 / len(seen), 0.01 / len(cube), 0.5, 100], [len(seen), len(cube), 1, 2])
        terms = phi(colours)
        wanted = self._exact(space, colours)
        black, white = phi(colours[-2:]) @ self.correction.matrix.T
        weights[-2:] *= [black.max() > -_STRETCHED, white.min() < 1 + _STRETCHED]  # levels push the ends out of range
        matrix = IDENTITY.copy()
        for row, target in zip(matrix, wanted.T, strict=True):
            counted = weights
            for _ in range(3):  # a colour that should clip, and does, has no error to count
                weighted = terms.T * counted
                row += np.linalg.solve(weighted @ terms + 1e-9 * np.eye(11), weighted @ (target - terms @ row))
                shown = terms @ row
                clips = ((target > 0.999) & (shown > 0.98)) | ((target < 0.001) & (shown < 0.02))
                counted = np.where(clips & (weights < 1), weights / 20, weights)
        folded, exact = (
            to_lab(to_encoded(space.to_linear_srgb(each[: len(seen)])))
            for each in (np.clip(terms @ matrix.T, 0, 1), wanted)
        )
        error = np.linalg.norm(folded - exact, axis=1).mean()
        return matrix if error <= FOLD_TOLERANCE else None


def _in_space(shifts: Shifts, space: Space) -> Shifts:
    """The shifts that move mid-gray in another space as these do in sRGB. They go with a folded M."""
    nudged = shifted(np.full((4, 3), 0.5), _NUDGE * np.eye(4, 3))
    *moved, gray = space.from_linear_srgb(to_linear(nudged))
    slopes = (np.array(moved) - gray) / (_NUDGE * gray * (1 - gray))
    return replace(shifts, grid=np.tensordot(slopes.T, shifts.grid, 1).astype(np.float32))
