"""Casts measured on real cameras: the matrices of Afifi's WB_color_augmenter."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from graypoint.errors import UsageError
from graypoint.method import Floats, phi

KELVINS = (3800, 7500, 2850, 6500, 5500)
"""The file's ten settings are these, each in two picture styles; the first style is the truth's."""
_TERMS = [0, 1, 2, 6, 7, 8, 3, 4, 5]  # the file's order of terms, as positions in φ


@dataclass(frozen=True)
class MeasuredCast:
    matrix: Floats
    """[9, 3], from a right rendering to a wrong one."""

    def __call__(self, right: Floats) -> Floats:
        return np.clip(terms(right) @ self.matrix.astype(right.dtype), 0, 1)


def terms(colours: Floats) -> Floats:
    return phi(colours)[..., _TERMS]


@cache
def load_measured(path: Path) -> Floats:
    """[scenes, 10, 9, 3]."""
    cure = "Give measured_casts.npy, of shape [scenes, 10, 9, 3]."
    try:
        matrices: Floats = np.load(path)
    except (OSError, ValueError, EOFError) as error:
        raise UsageError(f"{path}: cannot be read as a NumPy array ({error}). {cure}") from error
    if np.shape(matrices)[1:] != (10, 9, 3):
        raise UsageError(f"{path}: has the shape {np.shape(matrices)}. {cure}")
    return matrices
