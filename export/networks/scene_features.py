"""What the scene classifier sees: the backbone's channels, its hues, and how nearly it is a toned print."""

import numpy as np

from graypoint.engine.tensors import Tensor, concat, log, op, relu, sqrt
from graypoint.export.networks import backbone, features
from graypoint.export.networks.features import Weights

SIDE = 128
"""The picture is squeezed to this many pixels each way."""
_TONE_BLOCK = 4
"""Pixels each way that are averaged before tones are compared, as JPEG keeps colour only coarsely."""
_TONE_BANDS = 12
"""Of lightness."""
_HUES = 8
_HUE_BANDS = 3
_OPPONENTS = np.array([[1.0, -1, 0], [0.5, 0.5, -1]])
"""From RGB to red less green, and yellow less blue."""
_LEVELS = 64.0
"""Chroma is scaled up by this, so that its square stays within float16's range."""
_GRAY_WITHIN = 4.0
"""The chroma, on that scale, at which a colour no longer counts as gray."""
HUE_FEATURES = (_HUES + 2) * _HUE_BANDS
TONE_FEATURES = 4
"""This and `HUE_FEATURES` count the features that follow those of the backbone."""


def scene_features(weights: Weights, sample: Tensor) -> Tensor:
    """[n, features] of [n, 3, rows, columns] in [0, 1]."""
    image = features.thumbnail(sample, SIDE, block=2)
    found = []
    for maps in backbone.feature_maps(weights, image):
        mean = maps.mean(2, 3)
        deviation = abs(maps - mean).mean(2, 3)
        found += [mean.reshape([0, -1]), deviation.reshape([0, -1])]
    block = [_TONE_BLOCK] * 2
    colours = op("AveragePool", image, kernel_shape=block, strides=block).reshape([0, 3, -1])
    light = colours.mean(1)
    chroma = (_OPPONENTS * _LEVELS) @ colours
    return concat([*found, _hues(light, chroma), _toning(light, chroma)], 1)


def _bands(light: Tensor, count: int) -> Tensor:
    """[n, count, pixels]: each pixel's share in overlapping bands of lightness."""
    return relu(1.0 - abs(light * float(count - 1) - np.arange(count, dtype=float)[:, None]))


def _hues(light: Tensor, chroma: Tensor) -> Tensor:
    """How far the shadows, the mid-tones and the highlights each reach toward every hue, and how much of them is gray.

    A cast leaves no gray and nothing of the opposite hue. Beside a fire or a flower, there often is some.
    """
    angles = np.arange(_HUES) * (2 * np.pi / _HUES)
    toward = relu(np.stack([np.cos(angles), np.sin(angles)], 1) @ chroma)
    grayness = relu(_GRAY_WITHIN - abs(chroma).sum(1))
    planes = concat([toward, grayness, light * 0.0 + 1.0], 1)
    means = (_bands(light, _HUE_BANDS) * (_TONE_BLOCK / SIDE) ** 2) @ planes.transpose(0, 2, 1)
    return log(means + 0.02).reshape([0, -1])


def _toning(light: Tensor, chroma: Tensor) -> Tensor:
    """[n, 4]. In a toned print, chroma is a function of lightness, so little of it is left once that is taken out.

    Gives the logarithms of what is left along the mean hue and across it, of the mean chroma, and of the contrast.
    """
    bands = _bands(light, _TONE_BANDS)
    shares = bands / (bands.sum(2) + 0.01)
    left = chroma - (chroma @ shares.transpose(0, 2, 1)) @ bands

    mean = chroma.mean(2)
    size = sqrt((mean * mean).sum(1) + 0.01)
    red, yellow = (mean / size).split(2, axis=1)
    left_red, left_yellow = left.split(2, axis=1)
    along = left_red * red + left_yellow * yellow
    across = left_red * yellow - left_yellow * red
    contrast = abs(light - light.mean(2)).mean(2) * _LEVELS
    return log(concat([abs(along).mean(2), abs(across).mean(2), size, contrast], 1) + 0.05).reshape([0, -1])
