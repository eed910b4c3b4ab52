"""The method's vocabulary, shared by training, the graph and the runtime.

Afifi and Brown, "Interactive White Balancing for Camera-Rendered Images", CIC 2020.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Pixels: TypeAlias = NDArray[Any]
"""[height, width, 3], uint8 or uint16."""
Matrix: TypeAlias = Floats
"""M, [3, 11]. A colour in [0, 1] becomes clip(M φ)."""

IDENTITY: Matrix = np.eye(3, 11)
DEGREES = np.array([1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 0])
"""Of the terms of φ."""
SAMPLE_SIDE = 512
"""Estimators see at most this many rows and columns."""
SAMPLE_SCATTER = (633, 1024)
"""The golden ratio as a fraction. It moves each sampled row about in its band, so that stripes cannot alias."""
TOE = 0.03
"""A camera's tone curve is taken to be logistic, and to end this far below black."""
SHOULDER = 0.04
"""And this far above white."""
LEAST_GREEN = 0.45
"""No light makes a gray's green less than this share of its largest channel."""


def phi(colours: Floats) -> Floats:
    """φ: [..., 3] to [..., 11], as [R, G, B, RG, RB, GB, R², G², B², RGB, 1].

    >>> phi(np.array([2.0, 3.0, 5.0])).tolist()
    [2.0, 3.0, 5.0, 6.0, 10.0, 15.0, 4.0, 9.0, 25.0, 30.0, 1.0]
    """
    r, g, b = np.moveaxis(colours, -1, 0)
    return np.stack([*terms(r, g, b), np.ones_like(r)], -1)


def terms(r: Any, g: Any, b: Any) -> list[Any]:
    """φ without its 1, of arrays or of a graph's tensors."""
    rg = r * g
    return [r, g, b, rg, r * b, g * b, r * r, g * g, b * b, rg * b]


def for_levels(matrix: Matrix, white: int) -> Matrix:
    """M for colours from 0 to `white`, rounded as a model's graph rounds it."""
    scaled: Matrix = np.asarray(matrix, np.float32) * np.power(white, 1.0 - DEGREES).astype(np.float32)
    return scaled


def ell(cast: Floats) -> Floats:
    """ℓ: the gains [γG/γR, 1, γG/γB] of casts γ, [..., 3].

    >>> ell(np.array([0.8, 0.4, 0.2])).tolist()
    [0.5, 1.0, 2.0]
    """
    return cast[..., 1:2] / cast


def floored(cast: Floats, floor: float) -> Floats:
    """Raise each channel of γ to `floor` times the largest, which keeps ℓ finite."""
    raised: Floats = np.maximum(cast, floor * cast.max(-1, keepdims=True)) + 1e-6
    return raised


def at_level(colour: Floats, level: Floats | float) -> Floats:
    """What the light that gave a gray this colour does to another gray, whose green is `level`.

    The tone curve squeezes a cast near white, so a faint tint on paper is a strong one on a gray card.

    >>> at_level(np.array([0.93, 0.9, 0.85]), 0.5).round(2).tolist()
    [0.57, 0.5, 0.4]
    """
    odds = (colour + TOE) / (1 + SHOULDER - colour)
    odds = odds / odds[..., 1:2] * (level + TOE) / (1 + SHOULDER - level)
    moved: Floats = np.clip(odds / (odds + 1) * (1 + TOE + SHOULDER) - TOE, 0, 1)
    return moved


def mean_light(colours: Floats, trust: Floats) -> Floats:
    """One colour for [n, 3] grays of any levels: their weighted mean light, at their weighted mean level."""
    if len(colours) == 1:
        return colours.ravel()
    level = float(np.average(colours[:, 1], weights=trust))
    return at_level(np.average(at_level(colours, 0.5), 0, trust), level)


def sample_positions(length: int) -> NDArray[np.int64]:
    """The rows (or columns) that estimators look at: all of a short side, one per band of a long one."""
    count = min(length, SAMPLE_SIDE)
    band = np.arange(count, dtype=np.int64)
    step, whole = SAMPLE_SCATTER
    scatter: NDArray[np.int64] = band * step % whole * length // whole
    return (band * length + scatter) // count


def sample(image: Pixels) -> Pixels:
    """The part of an image that estimators look at. Sampling a sample changes nothing."""
    if max(image.shape[:2]) <= SAMPLE_SIDE:
        return image.copy()
    rows = image[sample_positions(image.shape[0])]
    channels = image.shape[2]
    values = (channels * sample_positions(image.shape[1])[:, None] + np.arange(channels)).ravel()
    taken: Pixels = rows.reshape(len(rows), -1).take(values, axis=1)  # faster than pixel by pixel
    return taken.reshape(len(rows), -1, channels)


def lattice(side: int) -> Floats:
    """[side³, 3] colours spread evenly over the RGB cube, with red changing fastest."""
    steps = np.linspace(0.0, 1.0, side)
    return np.stack(np.meshgrid(steps, steps, steps, indexing="ij")[::-1], -1).reshape(-1, 3)
