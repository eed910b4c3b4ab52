"""White and black points. A gain and an offset for each channel fold into M exactly."""

import numpy as np

from graypoint.errors import PickError
from graypoint.measuring import gray_ramps
from graypoint.method import Floats, Matrix, Pixels, lattice, phi

_LEAST_RANGE = 0.1
"""Between black and white, in each channel. Less would stretch noise over ten times."""
_MOST_BEND = 0.9
"""At 1, the bend that keeps a gray neutral would flatten the curve at one end."""
_SPOT_WEIGHT = 1e3
"""Beside all the colours between black and white together."""
_CLEARLY_DARKER = 0.1
"""In sRGB. Shadow detail that lies this far below the black spot is lost for all to see."""
_MOST_CRUSHED = 0.25
"""The share of the picture that may lose it."""
_LIGHTEST_BACKDROP = 0.4
"""In sRGB. A darker surface may be black cloth that was lit too well, and so may fill the picture."""
_OFFSET = np.eye(11)[10]


def with_levels(matrix: Matrix, white: Floats | None, black: Floats | None, gray: Floats | None, name: str) -> Matrix:
    """M, such that these colours of the original come out white, black and neutral."""
    top = np.ones(3) if white is None else matrix @ phi(white)
    bottom = np.zeros(3) if black is None else matrix @ phi(black)
    high = np.ones(3) if white is None else white
    low = np.zeros(3) if black is None else black
    if min((top - bottom).min(), (high - low).min()) < _LEAST_RANGE:
        raise PickError(_why_no_range(white, black, name))
    stretched: Matrix = (matrix - np.outer(bottom, _OFFSET)) / (top - bottom)[:, None]
    bent = stretched if gray is None else _kept_neutral(stretched, gray, low, high)
    spots = sorted((each for each in (black, gray, white) if each is not None), key=np.mean)
    ramp = gray_ramps.ramp_through(spots if white is not None or gray is not None else [*spots, np.ones(3)])
    return gray_ramps.kept_in_order(bent, _normal(spots, low, high), ramp)


def check_black(black: Floats, seen: Pixels, name: str) -> None:
    """Raises for a spot that would take much of the picture with it. `seen` is the 8-bit sample."""
    levels = seen[seen.any(-1)].mean(-1) / 255
    if not levels.size:
        return
    crushes_much = (levels < black.mean() - _CLEARLY_DARKER).mean() > _MOST_CRUSHED
    is_a_light_backdrop = black.mean() > _LIGHTEST_BACKDROP and (levels < black.mean() + _CLEARLY_DARKER).mean() > 0.5
    if crushes_much or is_a_light_backdrop:
        raise PickError(
            f"the black spot of {name} is too light, and would turn much of the picture black. Pick something darker."
        )


def _normal(spots: list[Floats], low: Floats, high: Floats) -> Floats:
    """The spots stay where they are, and the colours between black and white as near as can be."""
    fixed = phi(np.array([low, *spots]))
    between = phi(low + (high - low) * lattice(5))
    normal: Floats = _SPOT_WEIGHT * fixed.T @ fixed + between.T @ between / len(between)
    return normal


def _why_no_range(white: Floats | None, black: Floats | None, name: str) -> str:
    if black is None:
        return f"the white spot of {name} is too dark in a channel to become white. Pick something lighter or paler."
    if white is None:
        return f"the black spot of {name} is too light in a channel to become black. Pick something darker."
    return f"the white of {name} is not clearly lighter than its black in every channel. Swap them, or pick others."


def _kept_neutral(matrix: Matrix, gray: Floats, low: Floats, high: Floats) -> Matrix:
    """Adds a parabola to each channel that is nil at its black and its white."""
    parabolas = (np.eye(3, 11) * (low + high)[:, None] - np.eye(3, 11, 6) - np.outer(low * high, _OFFSET)) / (
        (high - low)[:, None] ** 2
    )
    shown = matrix @ phi(gray)
    grip = (parabolas @ phi(gray)).clip(0, None)
    bend = ((shown.mean() - shown) * grip / (grip**2 + 1e-5)).clip(-_MOST_BEND, _MOST_BEND)
    bent: Matrix = matrix + bend[:, None] * parabolas
    return bent
