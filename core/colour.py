"""sRGB (IEC 61966-2-1), its way to CIELAB, and the difference between two colours."""

import numpy as np

from graypoint.method import Floats

SRGB_TO_XYZ = np.array(
    [[0.4124564, 0.3575761, 0.1804375], [0.2126729, 0.7151522, 0.0721750], [0.0193339, 0.1191920, 0.9503041]]
)


def to_linear(encoded: Floats) -> Floats:
    """Undo the sRGB curve. Below zero its straight toe goes on."""
    curved = ((np.maximum(encoded, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(encoded <= 0.04045, encoded / 12.92, curved)


def to_encoded(linear: Floats) -> Floats:
    """Apply the sRGB curve."""
    curved = 1.055 * np.maximum(linear, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(linear <= 0.0031308, linear * 12.92, curved)


def to_lab(encoded: Floats) -> Floats:
    """sRGB in [0, 1] to CIELAB under D65, [..., 3].

    >>> to_lab(np.array([1.0, 0.0, 0.0])).round(1).tolist()
    [53.2, 80.1, 67.2]
    """
    xyz = to_linear(encoded) @ (SRGB_TO_XYZ / SRGB_TO_XYZ.sum(1, keepdims=True)).T
    x, y, z = np.moveaxis(np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * 841 / 108 + 4 / 29), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], -1)


def delta_e(result: Floats, truth: Floats) -> Floats:
    """ΔE2000 between sRGB colours in [0, 1]."""
    return ciede2000(to_lab(result), to_lab(truth))


def ciede2000(first: Floats, second: Floats) -> Floats:
    """ΔE2000 between CIELAB colours, after Sharma, Wu and Dalal (2005)."""

    def vividness(chroma: Floats) -> Floats:
        share: Floats = np.sqrt(chroma**7 / (chroma**7 + 25.0**7))
        return share

    def cos(degrees: Floats) -> Floats:
        return np.cos(np.radians(degrees))

    (l1, a1, b1) = np.moveaxis(first, -1, 0)
    (l2, a2, b2) = np.moveaxis(second, -1, 0)
    stretch = 1.5 - vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2) / 2
    c1 = np.hypot(stretch * a1, b1)
    c2 = np.hypot(stretch * a2, b2)
    h1, h2 = (np.degrees(np.arctan2(b, stretch * a)) % 360 for a, b in ((a1, b1), (a2, b2)))
    turn = h2 - h1
    turn = np.where(turn > 180, turn - 360, turn)
    turn = np.where(turn < -180, turn + 360, turn)
    hue = (h1 + turn / 2) % 360
    chroma = (c1 + c2) / 2
    off_middle = ((l1 + l2) / 2 - 50) ** 2
    hue_weight = 1 - 0.17 * cos(hue - 30) + 0.24 * cos(2 * hue) + 0.32 * cos(3 * hue + 6) - 0.2 * cos(4 * hue - 63)
    dl = (l2 - l1) / (1 + 0.015 * off_middle / np.sqrt(20 + off_middle))
    dc = (c2 - c1) / (1 + 0.045 * chroma)
    dh = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(turn / 2)) / (1 + 0.015 * chroma * hue_weight)
    rotation = -2 * vividness(chroma) * np.sin(np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2))))
    distance: Floats = np.sqrt(dl * dl + dc * dc + dh * dh + rotation * dc * dh)
    return distance
