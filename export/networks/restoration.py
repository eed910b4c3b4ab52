"""`faded` and `underwater`: the picture is stretched, and a perceptron gives back the colours that it has lost.

A faded print's channels are stretched one by one. A dive's are stretched alike, as little is left of its red but noise.
"""

from dataclasses import dataclass

import numpy as np

from graypoint.engine.tensors import Tensor, concat, maximum, op, relu, sigmoid, softmax, sqrt
from graypoint.export.networks.features import Weights, perceptron, ramp, thumbnail
from graypoint.method import IDENTITY, Floats, lattice, phi, terms

SIDE = 64
OUTPUTS = 34
"""What is added to M after the stretch, and the logit of the share of it all that is applied."""
BLANK = (0.04, 0.12)
"""The contrast below which a picture is not restored, and from which it is in full."""
_QUANTILES = np.array([0.005, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.995])
_BINS = 48
_BANDS = 8
_LEAST_RANGE = 0.2
"""From black to white. A flatter channel is not stretched further, or its noise would be."""
_MARGIN = 2
"""Pixels of the thumbnail at each edge that never count."""
_CLEAN = (0.09, 0.06)
"""A pixel is no white or black if a channel is the first this far from that, and is one from the second on."""
_CLEAN_SHARE = (0.005, 0.02)
"""The share of such pixels below which they do not count, and from which they do in full."""
ALIKE = "alike"
"""The weight that is 1 if the channels are stretched alike, and else 0. A file of model format 5 lacks it."""
FEATURES = 136
_FORMAT_5_FEATURES = 98
_BLUE_BANDS = 5
_CRUSHED = (0.04, 0.01)
"""From a level at which a channel still has detail to one at which it has none."""
_SMOOTH_STEP = 0.015
"""Between neighbours in the thumbnail. Open water has less."""
_DARK = 0.3
"""Added to a pixel's level where its blue is weighed, so that shadows count for less."""
_SHARPNESS = 15.0
"""Of the mean over the bluest pixels."""
_BLUE_WATER = (-0.02, 0.04)
"""Blue less green, over the level: from water that is green to water that is blue."""
_MOST_SPARED = 0.95
"""At 1, a pick of nearly the water's colour would bend M without bound."""
_RAMP = phi(np.linspace(np.zeros(3), np.ones(3), 25)).T
_KEPT_SHARES = np.linspace(0, 1, 6)
"""Of what the perceptron adds to the stretch, the largest of these that keeps a ramp of grays in order applies."""
_FALLS = (4 / 255, 1 / 255)
"""From a fall along that ramp that rules a share out, to one that nobody sees."""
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


@dataclass(frozen=True)
class Water:
    colour: Tensor
    """[n, 3]"""
    spared: Tensor
    """[n, 1]: how far a pick leaves it as it is. 0 if the picture has no blue water."""


def open_water(sample: Tensor) -> Water:
    """The bluest part of the picture that is not dark."""
    colours = thumbnail(sample, SIDE // 2, 2).reshape([-1, 3, SIDE * SIDE // 4])
    _, green, blue = colours.split(3, axis=1)
    blueness = (blue - green) / (colours.max(1) + _DARK)
    weights = softmax(blueness * _SHARPNESS, axis=2)
    is_blue = ramp((blueness * weights).sum(2, keepdims=False), *_BLUE_WATER)
    return Water((colours * weights).sum(2, keepdims=False), is_blue * _MOST_SPARED)


def estimate(weights: Weights, sample: Tensor) -> tuple[Tensor, Tensor]:
    """γ, [n, 3], and M − I, [n, 3, 11]."""
    is_format_5 = ALIKE not in weights
    seen = statistics(sample, None if is_format_5 else weights[ALIKE])
    features = seen.features.slice(0, _FORMAT_5_FEATURES, axis=1) if is_format_5 else seen.features
    found = perceptron(weights, "dyes", features)
    share = sigmoid(found.slice(33, OUTPUTS, axis=1)) * ramp(seen.contrast, *BLANK)  # a blank stays as it is
    stretched = (_PROBES.T - seen.black) / seen.range
    products = concat([*terms(*stretched.split(3, axis=1)), stretched.slice(0, 1, axis=1) * 0.0 + 1.0], axis=1)
    restored = (found.slice(0, 33, axis=1).reshape([-1, 3, 11]) + IDENTITY) @ products
    middle = (seen.black + seen.range * 0.5).squeeze(2)
    move = ((restored - _PROBES.T) @ _FROM_PROBES) * share.unsqueeze(2)
    for end in (1.0, 0.0):
        move = move + _keeping_clean(seen.colours, move, end)
    if not is_format_5:
        plain = ((stretched - _PROBES.T) @ _FROM_PROBES) * share.unsqueeze(2)
        move = _kept_in_order(_keeping_ends(move), _keeping_ends(plain))
    return ((middle - 0.5) * share + 0.5).clip(0, 1), move


def _keeping_ends(move: Tensor) -> Tensor:
    """M − I, such that pure white stays white and pure black stays black."""
    lacking_white = relu(0.0 - move.sum(2))
    move = move + lacking_white * _nearness(1.0)
    lifted_black = relu(move.slice(10, 11, axis=2))
    return move - lifted_black * _nearness(0.0)


def _nearness(end: float) -> Floats:
    """[11]: the terms of RGB, or for an `end` of 0 of its mirror image. That is 1 at the end, and soon falls to 0."""
    nearness: Floats = (1 - np.abs(_PROBES - end)).prod(1) @ _FROM_PROBES
    return nearness


def _kept_in_order(move: Tensor, plain: Tensor) -> Tensor:
    """Drawn toward the `plain` stretch as far as it takes for no channel to fall along a ramp of grays."""
    start = ((plain + IDENTITY) @ _RAMP).unsqueeze(1)
    added = ((move - plain) @ _RAMP).unsqueeze(1)
    shown = (start + added * _KEPT_SHARES[:, None, None]).clip(0, 1)
    length = _RAMP.shape[1]
    falls = relu(shown.slice(0, length - 1, axis=3) - shown.slice(1, length, axis=3)).sum(3, keepdims=False).max(2)
    kept = (ramp(falls, *_FALLS) * _KEPT_SHARES[:, None]).max(1)
    return plain + (move - plain) * kept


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
    nearness = _nearness(end)
    added: Tensor = lacking * nearness / (products.transpose(0, 2, 1) @ nearness[:, None])
    return added


def statistics(sample: Tensor, alike: Tensor | None) -> Statistics:
    """`alike` is the weight of that name."""
    image = thumbnail(sample, SIDE, 1)
    counted = _inside_the_border(image).reshape([-1, 1, SIDE * SIDE])
    colours = image.reshape([-1, 3, SIDE * SIDE])
    counted = counted / counted.mean(2)
    quantiles = _quantiles(colours, counted)
    black = quantiles.slice(0, 1, axis=2)
    white = quantiles.slice(len(_QUANTILES) - 1, len(_QUANTILES), axis=2)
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
        *_about_water(image, counted),
    ]
    contrast = (white - black).max(1).squeeze(2)
    flat = concat([each.reshape([-1, count]) for each, count in features], axis=1)
    if alike is not None:
        median = quantiles.slice(len(_QUANTILES) // 2, len(_QUANTILES) // 2 + 1, axis=2)
        widest = extent.max(1)
        black = black + (median - widest * 0.5 - black) * alike
        extent = extent + (widest - extent) * alike
    return Statistics(colours, black, extent, contrast, flat)


def _about_water(image: Tensor, counted: Tensor) -> list[tuple[Tensor, int]]:
    """Features, each with its count. Open water is the bluest and the smoothest part, and a subject the reddest."""
    colours = image.reshape([-1, 3, SIDE * SIDE])
    red, green, blue = colours.split(3, axis=1)
    blueness = (blue + green * 0.5 - red * 1.5) / (colours.max(1) + 0.1)
    offset = blueness - (blueness * counted).mean(2)
    place = (offset / (abs(offset).mean(2) * 4.0 + 0.02) + 0.5).clip(0, 1) * (_BLUE_BANDS - 1.0)
    bands = relu(1.0 - abs(place - np.arange(_BLUE_BANDS, dtype=float)[:, None]))

    around = op("AveragePool", image, kernel_shape=[3, 3], pads=[1] * 4, count_include_pad=0)
    detail = abs(image - around).max(1).reshape([-1, 1, SIDE * SIDE])
    is_smooth = ramp(detail, _SMOOTH_STEP, 0.0)
    parts = concat([bands, is_smooth, 1.0 - is_smooth], axis=1) * counted
    shares = parts * (1 / SIDE) / (parts.mean(2) + 2e-3)
    means = concat([colours, detail * 8.0], axis=1) @ shares.transpose(0, 2, 1) * (1 / SIDE)
    part_count = _BLUE_BANDS + 2
    return [(means, 4 * part_count), (parts.mean(2), part_count), ((ramp(colours, *_CRUSHED) * counted).mean(2), 3)]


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
    low = cumulative.slice(0, len(edges) - 1, axis=3)
    high = cumulative.slice(1, len(edges), axis=3)
    passed = ((_QUANTILES[:, None] - low) / maximum(high - low, 2e-4)).clip(0, 1)
    quantiles: Tensor = ((passed.sum(3, keepdims=False) - 1.0) * (1 / _BINS)).clip(0, 1)
    return quantiles
