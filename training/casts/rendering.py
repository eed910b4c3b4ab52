"""Makes (wrong, right) pairs out of well-balanced photos."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from graypoint.method import Floats
from graypoint.training.casts.camera import calibrated_cameras
from graypoint.training.casts.measured import MeasuredCast, load_measured

Cast: TypeAlias = Callable[[Floats], Floats]
"""From right colours to wrong ones, [..., 3] in [0, 1]."""

MEASURED_SHARE = 0.6


def draw_cast(rng: np.random.Generator, measured: Path | None) -> Cast:
    """A cast from the camera model or, sometimes, from a file of measured ones."""
    if measured is not None and rng.random() < MEASURED_SHARE:
        matrices = load_measured(measured).reshape(-1, 9, 3)
        return MeasuredCast(matrices[rng.integers(len(matrices))])
    return calibrated_cameras().draw(rng)


def restyle(right: Floats, rng: np.random.Generator) -> Floats:
    """The same balance at another exposure, contrast and saturation.

    Published photos are brighter and more vivid than what cameras write, so most draws tone them down.
    """
    gray = right @ np.array([[0.3], [0.59], [0.11]], right.dtype)
    vivid = np.clip(gray + rng.uniform(0.6, 1.1) * (right - gray), 1e-6, 1)
    exposure = min(1.0, rng.uniform(0.45, 1.5)) if rng.random() < 0.9 else rng.uniform(1, 1.3)
    styled: Floats = np.minimum(exposure * vivid ** rng.uniform(0.8, 1.25), 1)
    return styled


def quantised(colours: Floats) -> Floats:
    """As an 8-bit file would hold them."""
    return np.rint(colours * 255) / 255
