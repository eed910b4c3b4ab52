"""`faded`: stretches each channel between its black and its white, and a perceptron gives back the lost dye."""

from dataclasses import dataclass

import numpy as np

from graypoint.engine.tensors import Tensor, concat, maximum, op, relu, sigmoid, sqrt
from graypoint.export.networks.features import Weights, perceptron, ramp, thumbnail
from graypoint.method import IDENTITY, lattice, phi, terms

SIDE = 64
OUTPUTS = 34
"""What is added to M after the stretch, and the logit of the share of it all that is applied."""
BLANK = (0.04, 0.12)
"""The contrast below which a picture is not restored, and from which it is in full."""
_QUANTILES = np.array([0.005, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.995])
_BINS, _BANDS = 48, 8
_LEAST_RANGE = 0.2
_MARGIN = 2
"""Pixels of the thumbnail at each edge that never count."""
_CLEAN = (0.09, 0.06)
"""A pixel is no white or black if a channel is the first this far from that, and is one from the second on."""
_CLEAN_SHARE = (0.005, 0.02)
"""The share of such pixels below which they do not count, and from which they do in full."""
_PROBES = lattice(3)
_FROM_PROBES = np.linalg.pinv(phi(_PROBES)).T
"""M from its results on the probes, which is exact for any polynomial of φ's kind."""


@dataclass(frozen=True)
class Statistics:
    colours: Tensor
    """[n, 3, pixels], with any border."""
    black: Tensor
    """[n, 3, 1]"""
    range: Tensor
    contrast: Tensor
    """[n, 1]: the largest range of a channel, before that is raised to the least."""
    features: Tensor
    """[n, features]"""


def estimate(weights: Weights, sample: Tensor) -> tuple[Tensor, Tensor]:
    """γ, [n, 3], and M − I, [n, 3, 11]."""
    seen = statistics(sample)
    found = perceptron(weights, "dyes", seen.features)
    share = sigmoid(found.slice(33, OUTPUTS, axis=1)) * ramp(seen.contrast, *BLANK)  # a blank stays as it is
    stretched = (_PROBES.T - seen.black) / seen.range
    products = concat([*terms(*stretched.split(3, axis=1)), stretched.slice(0, 1, axis=1) * 0.0 + 1.0], axis=1)
    restored = (found.slice(0, 33, axis=1).reshape([-1, 3, 11]) + IDENTITY) @ products
    middle = (seen.black + seen.range * 0.5).squeeze(2)
    move = ((restored - _PROBES.T) @ _FROM_PROBES) * share.unsqueeze(2)
    for end in (1.0, 0.0):
        move = move + _keeping_clean(seen.colours, move, end)
    return ((middle - 0.5) * share + 0.5).clip(0, 1), move


def _keeping_clean(colours: Tensor, move: Tensor, end: float) -> Tensor:
    """What to add to M so that the scan's own white, or for an `end` of 0 its black, takes on no colour.

    A border or a blown sky lies beyond the ends of the stretch, where the polynomial may turn back.
    """
    sign = 1.0 if end else -1.0
    is_clean = ramp(abs(colours - end).max(1), *_CLEAN)
    share = is_clean.mean(2)
    colour = ((colours - end) * is_clean).mean(2) / maximum(share, _CLEAN_SHARE[0]) + end
    level = end - abs(colour - end).max(1) * sign
    products = concat([*terms(*colour.split(3, axis=1)), share * 0.0 + 1.0], axis=1)
    shown = colour + move @ products
    lacking = relu((level - shown) * sign) * ramp(share, *_CLEAN_SHARE) * sign
    nearness = (1 - np.abs(_PROBES - end)).prod(1) @ _FROM_PROBES  # RGB or its mirror image, which soon falls to 0
    added: Tensor = lacking * nearness / (products.transpose(0, 2, 1) @ nearness[:, None])
    return added


def statistics(sample: Tensor) -> Statistics:
    image = thumbnail(sample, SIDE, 1)
    counted = _inside_the_border(image).reshape([-1, 1, SIDE * SIDE])
    colours, counted = image.reshape([-1, 3, SIDE * SIDE]), counted / counted.mean(2)
    quantiles = _quantiles(colours, counted)
    black, white = quantiles.slice(0, 1, axis=2), quantiles.slice(len(_QUANTILES) - 1, len(_QUANTILES), axis=2)
    extent = maximum(white - black, _LEAST_RANGE)
    stretched = ((colours - black) / extent).clip(0, 1)
    light = stretched.mean(1)
    chroma = stretched - light
    bands = relu(1.0 - abs(light * (_BANDS - 1.0) - np.arange(_BANDS, dtype=float)[:, None])) * counted
    by_band = bands * (1 / SIDE) / (bands.mean(2) + 2e-3)
    centred = stretched - (stretched * counted).mean(2)
    weighted = centred * counted * (1 / SIDE)
    features = [
        (concat([black, white], axis=2), 6),
        (((quantiles - black) / extent).clip(0, 1), 3 * len(_QUANTILES)),
        (concat([chroma, abs(chroma)], axis=1) @ by_band.transpose(0, 2, 1) * (4 / SIDE), 6 * _BANDS),
        (sqrt(bands.mean(2) + 1e-3), _BANDS),
        (weighted @ centred.transpose(0, 2, 1) * (8 / SIDE), 9),
    ]
    contrast = (white - black).max(1).squeeze(2)
    flat = concat([each.reshape([-1, count]) for each, count in features], axis=1)
    return Statistics(colours, black, extent, contrast, flat)


def _inside_the_border(image: Tensor) -> Tensor:
    """[n, 1, side, side]: near 0 where a pixel has the colour of an edge that is evenly white or black."""
    edges = [image.slice(at, at + 1, axis).reshape([-1, 3, 1, SIDE]) for axis in (2, 3) for at in (0, SIDE - 1)]
    lines = concat(edges, axis=2)
    colours = lines.mean(3)
    is_even = ramp(abs(lines - colours).mean(1, 3), 0.05, 0.025)
    light = colours.mean(1)
    is_border = is_even * (ramp(light, 0.75, 0.83) + ramp(light, 0.16, 0.11))
    is_alike = ramp(abs(image.reshape([-1, 3, 1, SIDE * SIDE]) - colours).max(1), 0.075, 0.04)
    border = (is_alike * is_border).max(2).reshape([-1, 1, SIDE, SIDE])
    widened = op("MaxPool", border, kernel_shape=[3, 3], pads=[1] * 4)  # its blurred rim
    inner = np.pad(np.ones((SIDE - 2 * _MARGIN,) * 2), _MARGIN)
    counted: Tensor = (1.0 - widened + 2e-4) * inner
    return counted


def _quantiles(colours: Tensor, counted: Tensor) -> Tensor:
    """[n, 3, quantiles], from a cumulative histogram, as many runtimes cannot sort."""
    edges = np.arange(-1, _BINS + 2, dtype=float)
    is_below = ((edges + 0.5)[:, None] - colours.unsqueeze(2) * float(_BINS)).clip(0, 1)
    shares = is_below.reshape([-1, 3 * len(edges), SIDE * SIDE]) @ (counted * (1 / SIDE)).transpose(0, 2, 1)
    cumulative = shares.reshape([-1, 3, 1, len(edges)]) * (1 / SIDE)
    low, high = cumulative.slice(0, len(edges) - 1, axis=3), cumulative.slice(1, len(edges), axis=3)
    passed = ((_QUANTILES[:, None] - low) / maximum(high - low, 2e-4)).clip(0, 1)
    quantiles: Tensor = ((passed.sum(3, keepdims=False) - 1.0) * (1 / _BINS)).clip(0, 1)
    return quantiles
