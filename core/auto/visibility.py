"""Whether a correction can be seen. A photo is coded anew only if it can."""

from typing import TYPE_CHECKING

import numpy as np

from graypoint.colour import delta_e, to_lab
from graypoint.correction import Correction
from graypoint.method import Floats, Pixels, lattice
from graypoint.mixed_light.local_map import Shifts, shifted

if TYPE_CHECKING:
    from graypoint.corrector import Corrector

VISIBLE = 1.0
"""A just noticeable difference, in CIELAB or ΔE2000."""
PART_QUANTILE = 0.95
"""A small subject on black or white hardly moves the mean. So the twentieth that changes most counts too."""
VISIBLE_IN_PART = 3.0
"""The ΔE2000 from which a change of that part is seen."""
SIDE = 32
"""Pixels each way that are compared."""


def moves_any_colour(correction: Correction, corrector: "Corrector") -> bool:
    """The test for what a person asked for."""
    colours = lattice(9)
    results = [corrector.polynomial(colours, each.matrix) for each in correction.lights or [correction]]
    if correction.map is not None:
        shifts = Shifts.of(correction.map).grid.reshape(3, -1).T
        strongest = shifts[np.linalg.norm(shifts, axis=1).argmax()]
        results.append(shifted(results[0], strongest))
    changes = (to_lab(np.clip(each, 0, 1)) - to_lab(colours) for each in results)
    return any(np.linalg.norm(each, axis=1).max() >= VISIBLE for each in changes)


def shows_in(sample: Pixels, correction: Correction, corrector: "Corrector") -> bool:
    """The test for auto, on the photo's own 8-bit sRGB pixels."""
    before, after = some_pixels(sample, correction, corrector)
    if not len(before):
        return False
    changes = delta_e(after, before)
    return bool(changes.mean() >= VISIBLE or np.quantile(changes, PART_QUANTILE) >= VISIBLE_IN_PART)


def some_pixels(sample: Pixels, correction: Correction, corrector: "Corrector") -> tuple[Floats, Floats]:
    """[n, 3] colours from all over the picture, before and after. Pure black stands for what is transparent."""
    rows, columns = (((np.arange(SIDE) + 0.5) * side / SIDE).astype(int) for side in sample.shape[:2])
    colours = sample[np.ix_(rows, columns)].reshape(-1, 3) / np.float32(255)
    results = corrector.polynomial(colours, correction.matrix)
    if correction.map is not None:
        shifts = Shifts.of(correction.map)
        results = shifted(results, shifts.at(*shifts.spreading(SIDE, SIDE)).reshape(-1, 3))
    is_opaque = colours.any(1)
    return colours[is_opaque], np.clip(results[is_opaque], 0, 1)
