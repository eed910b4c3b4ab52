"""A cast in a photographer's terms."""

import numpy as np

from graypoint.colour import SRGB_TO_XYZ, to_linear
from graypoint.method import Floats
from graypoint.picks import Colour

_MIREDS = np.arange(-100.0, 800)
_TINT_PER_UV = 3000
"""The scale of the tint sliders of RAW editors."""


def shift_of(gray: Colour) -> tuple[float, float]:
    """What making this sRGB colour neutral does: how many mireds warmer, and how much more magenta.

    >>> [round(each) for each in shift_of((0.5, 0.5, 0.5))]
    [0, 0]
    """
    mireds, green = _place(np.array(gray))
    white_mireds, white_green = _place(np.ones(3))
    return white_mireds - mireds, _TINT_PER_UV * (green - white_green)


def _place(colour: Floats) -> tuple[float, float]:
    """The nearest black body in CIE 1960 uv, and how far on its green side a colour lies."""
    x, y, z = SRGB_TO_XYZ @ to_linear(np.maximum(colour, 1e-4))
    apart = np.array([4 * x, 6 * y]) / (x + 15 * y + 3 * z) - _LOCUS
    nearest = int((apart**2).sum(1).argmin())
    return float(_MIREDS[nearest]), float(apart[nearest] @ _GREENWARD[nearest])


def _locus() -> Floats:
    """By Krystek's formula (1985), which holds to 15,000 K. For bluer light it goes on straight."""

    def uv(mireds: Floats) -> Floats:
        t = 1e6 / mireds
        u = (0.860117757 + 1.54118254e-4 * t + 1.28641212e-7 * t**2) / (1 + 8.42420235e-4 * t + 7.08145163e-7 * t**2)
        v = (0.317398726 + 4.22806245e-5 * t + 4.20481691e-8 * t**2) / (1 - 2.89741816e-5 * t + 1.61456053e-7 * t**2)
        return np.stack([u, v], -1)

    held = np.maximum(_MIREDS, 1e6 / 15_000)
    locus: Floats = uv(held) + (uv(held + 1) - uv(held)) * (_MIREDS - held)[:, None]
    return locus


_LOCUS = _locus()
_GREENWARD = np.gradient(_LOCUS, axis=0)[:, ::-1] * (-1, 1)
_GREENWARD /= np.linalg.norm(_GREENWARD, axis=1, keepdims=True)
