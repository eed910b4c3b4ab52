"""Finds the paper or the backdrop in a picture."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from graypoint.colour import to_lab
from graypoint.method import Floats, Matrix, Pixels, phi
from graypoint.picks import BLOWN

_SIDE = 128
"""In pixels. At this size, ink and noise are averaged away."""
_WIDEST_LINE = 0.008
"""As a share of the picture's side: print, a pen's stroke or the rule of a squared flipchart."""
_FAINTEST_INK = 10
"""In 8-bit levels below what lies around it. Anything fainter is the surface's own texture."""
_BRIGHT_PERCENTILES = (70, 92)
"""The paper's colour is read between these: above the ink and the desk, and below the glare."""
_LEAST_LIGHTNESS = 45
"""In L*. A darker surface is no badly exposed white."""
_BLUEST = -24
"""The b* of white in open shade."""
_YELLOWEST = 36
"""The b* of white under a lamp."""
_GREENEST = -12
"""In a*. Lights are hardly ever green, so a greener surface has a colour of its own."""
_PINKEST = 16
"""In a*, and narrow for the same reason."""
_MOST_CHROMA_AFTER_AUTO = 14
"""A surface beyond those limits is paper under a strong cast if auto takes it for nearly gray. A sky stays blue."""
_LEAST_CHANNEL = 0.12
"""In sRGB. A cast that has crushed a channel further leaves only noise to stretch to white."""
_SAME_COLOUR = 7
"""In a* and b*: how far a part of the paper may lie from its colour."""
_DARKER = 20
"""In L*: how much darker it may be, as in a corner or a soft shadow."""
_LIGHTER = 12
"""In L*: how much lighter. The paper's level is read near its bright end already."""
_ROUGH = 1.5
"""The step in L* between neighbours at which a surface has a texture of its own."""
_LEAST_SHARE = 0.22
"""Of the picture. A smaller white is a thing in it, and no sheet or backdrop."""
_LEAST_SHARE_OF_A_SIDE = 0.12
"""Of each outer third of the picture. A sky or a wall lies on one side only."""
_UNEVEN_PERCENTILE = 70
"""Paper is seldom lit evenly. Its lightest part is left out of its colour, so that more of it turns white."""
_MOST_LIGHTER = 0.04
"""The share of the picture that may be clearly lighter than the paper, and so would be blown out.
A window or glare that is blown out already has nothing to lose, and does not count."""


def find_paper(seen: Pixels, auto: Callable[[Pixels], Matrix]) -> Floats | None:
    """Its sRGB colour in [0, 1], from an 8-bit sample. `auto` gives a sample's correction.

    Paper is the lightest large surface. It is smooth, and lies all around the subject, which a sky does not.
    """
    colours = _reduced(_without_ink(seen)) / 255
    if min(colours.shape[:2]) < 3:
        return None
    lab = to_lab(colours)
    is_visible = colours.max(-1) > 0
    level, a, b = _bright_colour(lab, is_visible)
    is_blown = (colours >= BLOWN).sum(-1) >= 2
    has_colour_of_paper = _BLUEST < b < _YELLOWEST and _GREENEST < a < _PINKEST
    is_clipped_backdrop = is_blown.mean() >= _LEAST_SHARE  # clipping has bent its colour
    if not has_colour_of_paper and not is_clipped_backdrop:
        balanced = phi(colours.reshape(-1, 3)) @ auto(seen).T
        lab = to_lab(balanced.clip(0, 1).reshape(colours.shape))
        level, a, b = _bright_colour(lab, is_visible)
        if np.hypot(a, b) > _MOST_CHROMA_AFTER_AUTO:
            return None
    if level < _LEAST_LIGHTNESS:
        return None
    lightness = lab[..., 0]
    step = np.maximum(*(np.abs(np.diff(lightness, axis=axis, append=lightness.take([-1], axis))) for axis in (0, 1)))
    is_paper = (np.hypot(lab[..., 1] - a, lab[..., 2] - b) < _SAME_COLOUR) & (step < _ROUGH)
    is_paper &= (lightness > level - _DARKER) & (lightness < level + _LIGHTER)
    thirds = [np.array_split(is_paper, 3, axis) for axis in (0, 1)]
    is_all_around = all(each[end].mean() >= _LEAST_SHARE_OF_A_SIDE for each in thirds for end in (0, -1))
    is_lightest = ((lightness > level + _LIGHTER) & ~is_blown).mean() <= _MOST_LIGHTER
    if is_paper.mean() < _LEAST_SHARE or not is_all_around or not is_lightest:
        return None
    darker_part = is_paper & (lightness <= np.percentile(lightness[is_paper], _UNEVEN_PERCENTILE))
    paper: Floats = np.median(colours[darker_part], 0)
    return paper if paper.min() >= _LEAST_CHANNEL else None


def _bright_colour(lab: Floats, is_visible: NDArray[np.bool_]) -> list[float]:
    """L*, a* and b* of the picture's bright parts, short of its highlights."""
    lightness = lab[..., 0]
    low, high = np.percentile(lightness[is_visible] if is_visible.any() else lightness, _BRIGHT_PERCENTILES)
    colour: list[float] = np.median(lab[(lightness >= low - 0.5) & (lightness <= high + 0.5)], 0).tolist()
    return colour


def _without_ink(seen: Pixels) -> Pixels:
    """Thin dark lines take the colour around them, by a morphological closing."""
    reach = max(1, round(_WIDEST_LINE * max(seen.shape[:2]) / 2))
    closed = seen
    for extreme in (np.maximum, np.minimum):
        for _ in range(reach):
            closed = _among_neighbours(closed, extreme)
    return np.where(closed - seen > _FAINTEST_INK, closed, seen)


def _among_neighbours(pixels: Pixels, extreme: np.ufunc) -> Pixels:
    """The largest or the smallest value of the 3×3 pixels around each one."""
    padded = np.pad(pixels, [(1, 1), (1, 1), (0, 0)], mode="edge")
    rows = extreme(extreme(padded[:-2], padded[1:-1]), padded[2:])
    found: Pixels = extreme(extreme(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
    return found


def _reduced(seen: Pixels) -> Floats:
    """Means of blocks, which even out noise."""
    block = max(1, min(max(seen.shape[:2]) // _SIDE, *seen.shape[:2]))
    rows, columns = (length // block for length in seen.shape[:2])
    lines = seen[: rows * block, : columns * block].reshape(rows, block, -1).sum(1, dtype=np.float32)
    means: Floats = lines.reshape(rows, columns, block, 3).sum(2) / block**2
    return means
