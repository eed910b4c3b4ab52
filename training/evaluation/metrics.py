"""The paper's three errors between a result and its truth, per pixel."""

import numpy as np

from graypoint.colour import to_lab
from graypoint.method import Floats


def squared_error(result: Floats, truth: Floats) -> Floats:
    """On the scale 0 to 255, averaged over channels. Colours are [..., 3] in [0, 1] throughout."""
    error: Floats = ((255 * (result - truth)) ** 2).mean(-1)
    return error


def angular_error(result: Floats, truth: Floats) -> Floats:
    """The angle between RGB vectors in degrees; 0 where either is black."""
    angle: Floats = np.arctan2(np.linalg.norm(np.cross(result, truth), axis=-1), (result * truth).sum(-1))
    return np.degrees(angle)


def delta_e(result: Floats, truth: Floats) -> Floats:
    return ciede2000(to_lab(result), to_lab(truth))


def ciede2000(first: Floats, second: Floats) -> Floats:
    """ΔE2000 between CIELAB colours, after Sharma, Wu and Dalal (2005)."""

    def vividness(chroma: Floats) -> Floats:
        share: Floats = np.sqrt(chroma**7 / (chroma**7 + 25.0**7))
        return share

    def cos(degrees: Floats) -> Floats:
        return np.cos(np.radians(degrees))

    (l1, a1, b1), (l2, a2, b2) = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    stretch = 1.5 - vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2) / 2
    c1, c2 = np.hypot(stretch * a1, b1), np.hypot(stretch * a2, b2)
    h1, h2 = (np.degrees(np.arctan2(b, stretch * a)) % 360 for a, b in ((a1, b1), (a2, b2)))
    turn = h2 - h1
    turn = turn - 360 * (turn > 180) + 360 * (turn < -180)
    hue, chroma, off_middle = (h1 + turn / 2) % 360, (c1 + c2) / 2, ((l1 + l2) / 2 - 50) ** 2
    hue_weight = 1 - 0.17 * cos(hue - 30) + 0.24 * cos(2 * hue) + 0.32 * cos(3 * hue + 6) - 0.2 * cos(4 * hue - 63)
    dl = (l2 - l1) / (1 + 0.015 * off_middle / np.sqrt(20 + off_middle))
    dc = (c2 - c1) / (1 + 0.045 * chroma)
    dh = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(turn / 2)) / (1 + 0.015 * chroma * hue_weight)
    rotation = -2 * vividness(chroma) * np.sin(np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2))))
    distance: Floats = np.sqrt(dl * dl + dc * dc + dh * dh + rotation * dc * dh)
    return distance
