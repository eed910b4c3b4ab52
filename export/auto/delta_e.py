"""`graypoint.colour.delta_e` as ONNX nodes. Hues are unit vectors, as not every runtime has an arctangent."""

import numpy as np

from graypoint.colour import SRGB_TO_XYZ
from graypoint.engine.tensors import Tensor, exp, maximum, relu, sqrt, where

_TINY = 1e-3
"""Added where 0 would be divided by."""
_HUE_WAVES = ((-0.17, -30), (0.24, 0), (0.32, 6), (-0.2, -63))
"""The size and the phase in degrees of CIEDE2000's terms in one to four times the hue."""
_BLUE = np.radians(275)
_BLUE_WIDTH = float(np.radians(25))


def delta_e(first: Tensor, second: Tensor) -> Tensor:
    """[n, 1, pixels], between sRGB colours of [n, 3, pixels] in [0, 1]."""
    l1, a1, b1 = _lab(first)
    l2, a2, b2 = _lab(second)
    stretch = 1.5 - _vividness((_length(a1, b1) + _length(a2, b2)) * 0.5) * 0.5
    a1 = a1 * stretch
    a2 = a2 * stretch
    c1 = _length(a1, b1)
    c2 = _length(a2, b2)
    chroma = (c1 + c2) * 0.5

    x1, y1 = _unit(a1, b1)
    x2, y2 = _unit(a2, b2)
    cos_hue, sin_hue = _unit(x1 + x2, y1 + y2)
    chord = (y2 - y1) * cos_hue - (x2 - x1) * sin_hue  # twice the sine of half the turn

    off_middle = (l1 + l2) * 0.5 - 50.0
    off_middle = off_middle * off_middle
    dl = (l2 - l1) / (off_middle * 0.015 / sqrt(off_middle + 20.0) + 1.0)
    dc = (c2 - c1) / (chroma * 0.045 + 1.0)
    dh = sqrt(c1 * c2) * chord / (chroma * _hue_weight(cos_hue, sin_hue) * 0.015 + 1.0)
    rotation = _vividness(chroma) * _sine_of_rotation(cos_hue, sin_hue) * -2.0
    return sqrt(relu(dl * dl + dc * dc + dh * dh + rotation * dc * dh))


def _lab(encoded: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    linear = where(encoded > 0.04045, ((encoded + 0.055) * (1 / 1.055)) ** 2.4, encoded * (1 / 12.92))
    xyz = (SRGB_TO_XYZ / SRGB_TO_XYZ.sum(1, keepdims=True)) @ linear
    knee = (6 / 29) ** 3
    x, y, z = where(xyz > knee, maximum(xyz, knee) ** (1 / 3), xyz * (841 / 108) + 4 / 29).split(3, axis=1)
    return y * 116.0 - 16.0, (x - y) * 500.0, (y - z) * 200.0


def _length(x: Tensor, y: Tensor) -> Tensor:
    return sqrt(x * x + y * y)


def _unit(x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
    length = maximum(_length(x, y), _TINY)
    return x / length, y / length


def _vividness(chroma: Tensor) -> Tensor:
    """From four times the knee on it is 1, and the seventh power would overflow float16."""
    power = (chroma * (1 / 25)).clip(0, 4) ** 7.0
    return sqrt(power / (power + 1.0))


def _hue_weight(cos_hue: Tensor, sin_hue: Tensor) -> Tensor:
    weight = cos_hue * 0.0 + 1.0
    cos = cos_hue
    sin = sin_hue
    for size, phase in _HUE_WAVES:
        weight = weight + cos * float(size * np.cos(np.radians(phase))) - sin * float(size * np.sin(np.radians(phase)))
        cos, sin = cos * cos_hue - sin * sin_hue, sin * cos_hue + cos * sin_hue
    return weight


def _sine_of_rotation(cos_hue: Tensor, sin_hue: Tensor) -> Tensor:
    """By two terms each of the series for the squared angle from blue, and for the sine."""
    gap = 1.0 - cos_hue * float(np.cos(_BLUE)) - sin_hue * float(np.sin(_BLUE))
    squared_angle = gap * 2.0 + gap * gap * (1 / 3)
    angle = exp(squared_angle * -(_BLUE_WIDTH**-2)) * float(np.radians(60))
    return angle - angle * angle * angle * (1 / 6)
