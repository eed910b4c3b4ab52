"""White and black points. A gain and an offset for each channel fold into M exactly."""

import numpy as np

from graypoint.errors import PickError
from graypoint.method import Floats, Matrix, phi

_LEAST_RANGE = 0.1
"""Between black and white, in each channel. Less would stretch noise over ten times."""
_MOST_BEND = 0.9
"""At 1, the bend that keeps a gray neutral would flatten the curve at one end."""
_OFFSET = np.eye(11)[10]


def with_levels(matrix: Matrix, white: Floats | None, black: Floats | None, gray: Floats | None, name: str) -> Matrix:
    """M, such that these colours of the original come out white, black and neutral."""
    top, bottom = (
        np.full(3, end) if each is None else matrix @ phi(each) for each, end in ((white, 1.0), (black, 0.0))
    )
    high, low = (np.full(3, end) if each is None else each for each, end in ((white, 1.0), (black, 0.0)))
    if min((top - bottom).min(), (high - low).min()) < _LEAST_RANGE:
        raise PickError(_why_no_range(white, black, name))
    stretched: Matrix = (matrix - np.outer(bottom, _OFFSET)) / (top - bottom)[:, None]
    return stretched if gray is None else _kept_neutral(stretched, gray, low, high)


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
    shown, grip = matrix @ phi(gray), (parabolas @ phi(gray)).clip(0, None)
    bend = ((shown.mean() - shown) * grip / (grip**2 + 1e-5)).clip(-_MOST_BEND, _MOST_BEND)
    bent: Matrix = matrix + bend[:, None] * parabolas
    return bent
