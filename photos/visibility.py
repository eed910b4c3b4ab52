"""Whether a correction can be seen. A photo is coded anew only if it can."""

import numpy as np

from graypoint.colour import delta_e, to_lab
from graypoint.correction import Correction
from graypoint.corrector import Corrector
from graypoint.method import Pixels, lattice

VISIBLE = 1.0
"""A just noticeable difference, in CIELAB or ΔE2000."""
_PART_QUANTILE, _VISIBLE_IN_PART = 0.95, 3.0
"""A small subject on black or white hardly moves the mean. So this ΔE2000 in a twentieth of the picture counts too."""
_SIDE = 32
"""Pixels each way that are compared."""


def moves_any_colour(correction: Correction, corrector: Corrector) -> bool:
    """The test for what a person asked for."""
    colours = lattice(9)
    moved = (np.clip(corrector.polynomial(colours, each.matrix), 0, 1) for each in correction.lights or [correction])
    return any(np.linalg.norm(to_lab(each) - to_lab(colours), axis=1).max() >= VISIBLE for each in moved)


def shows_in(sample: Pixels, correction: Correction, corrector: Corrector) -> bool:
    """The test for auto, on the photo's own 8-bit sRGB pixels. Pure black stands for what is transparent."""
    rows, columns = (((np.arange(_SIDE) + 0.5) * side / _SIDE).astype(int) for side in sample.shape[:2])
    pixels = sample[np.ix_(rows, columns)].reshape(-1, 3)
    if not len(colours := pixels[pixels.any(1)] / np.float32(255)):
        return False
    changes = delta_e(np.clip(corrector.polynomial(colours, correction.matrix), 0, 1), colours)
    return bool(changes.mean() >= VISIBLE or np.quantile(changes, _PART_QUANTILE) >= _VISIBLE_IN_PART)
