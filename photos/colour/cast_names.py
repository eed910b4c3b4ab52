"""A cast in a photographer's words."""

from collections.abc import Sequence

import numpy as np

from graypoint.colour import to_lab
from graypoint.method import at_level

_HUES = {0: "magenta", 35: "red", 62: "orange", 92: "yellow", 145: "green", 205: "cyan", 270: "blue", 315: "purple"}
"""By their angle in CIELAB."""
_STRENGTHS = {15: "strong ", 6: "", 1.5: "slight ", 0.7: "faint "}
"""By the chroma from which each holds."""


def name_of(levels: Sequence[int]) -> str:
    """Of an 8-bit sRGB colour that should be gray. Empty if it is.

    >>> name_of([150, 135, 90]), name_of([124, 128, 134]), name_of([127, 128, 130]), name_of([128, 128, 128])
    ('strong yellow', 'slight blue', 'faint blue', '')
    """
    _, a, b = to_lab(at_level(np.array(levels) / 255, 0.5)).tolist()
    angle = np.degrees(np.arctan2(b, a))
    hue = _HUES[min(_HUES, key=lambda each: abs((each - angle + 180) % 360 - 180))]
    return next((f"{word}{hue}" for chroma, word in _STRENGTHS.items() if np.hypot(a, b) >= chroma), "")
