"""The paper's three errors between a result and its truth, per pixel."""

import numpy as np

from graypoint.colour import ciede2000, delta_e
from graypoint.method import Floats

__all__ = ["angular_error", "ciede2000", "delta_e", "squared_error"]


def squared_error(result: Floats, truth: Floats) -> Floats:
    """On the scale 0 to 255, averaged over channels. Colours are [..., 3] in [0, 1] throughout."""
    error: Floats = ((255 * (result - truth)) ** 2).mean(-1)
    return error


def angular_error(result: Floats, truth: Floats) -> Floats:
    """The angle between RGB vectors in degrees; 0 where either is black."""
    angle: Floats = np.arctan2(np.linalg.norm(np.cross(result, truth), axis=-1), (result * truth).sum(-1))
    return np.degrees(angle)
