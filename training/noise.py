"""Ramps and smooth noise, from which pictures are rendered."""

import numpy as np
from PIL import Image

from graypoint.method import Floats


def places(shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """How far down and across each pixel lies, from 0 to 1, as [height, 1, 1] and [1, width, 1]."""
    return np.linspace(0, 1, shape[0])[:, None, None], np.linspace(0, 1, shape[1])[None, :, None]


def clouds(shape: tuple[int, ...], rng: np.random.Generator, octaves: int = 5, coarsest: int = 2) -> Floats:
    """Smooth noise around one half, [height, width, 1]."""
    stretch = int(rng.integers(1, 4))
    weights = 0.55 ** np.arange(octaves)
    total = np.zeros(shape)
    for octave, weight in enumerate(weights / weights.sum()):
        coarse = Image.fromarray(rng.random((stretch * coarsest << octave, coarsest << octave), np.float32))
        total += weight * np.asarray(coarse.resize((shape[1], shape[0]), Image.Resampling.BICUBIC))
    return total[..., None]
