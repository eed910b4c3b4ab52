"""The backbone of `local-gray-world` as ONNX nodes: DINOv2-small (Oquab et al., 2023), which says what things are.

It sees the picture in gray, which a cast hardly changes. Its weights are stored as int8, and all arithmetic is in
floats: a runtime converts them once, as it loads the file, and no processor saturates.
"""

import numpy as np

from graypoint.engine.tensors import Tensor, concat, op, softmax
from graypoint.export.networks import features
from graypoint.export.networks.features import Weights

PREFIX = "backbone."
PATCH = 14
"""Pixels each way."""
PATCHES = 10
"""Each way. The time grows with their number. More than 10 told little more about the colours of things."""
CHANNELS = 384
BLOCKS = 12
HEADS = 6
_TOKENS = 1 + PATCHES**2
"""The class token, and one for each patch."""
_NORM_EPSILON = 1e-6
_LUMA = np.array([0.3, 0.59, 0.11]).reshape(1, 3, 1, 1)


def patch_features(weights: Weights, sample: Tensor) -> Tensor:
    """[n, CHANNELS, PATCHES, PATCHES], from [n, 3, rows, columns] in [0, 1]."""
    gray = op("Conv", sample, _LUMA, kernel_shape=[1, 1])
    gray = features.thumbnail(gray, PATCH * PATCHES, block=2, channels=1)
    kernels = weights[f"{PREFIX}patches.weight"]
    patches = op("Conv", gray, kernels, kernel_shape=[PATCH] * 2, strides=[PATCH] * 2)
    patches = patches.reshape([-1, CHANNELS, PATCHES**2]).transpose(0, 2, 1)
    room_for_class = patches.slice(0, 1, axis=1) * 0.0
    tokens = concat([room_for_class, patches], 1) + weights[f"{PREFIX}positions"]
    for block in range(BLOCKS):
        name = f"{PREFIX}{block}"
        tokens = tokens + _attention(weights, name, _normalised(weights, f"{name}.norm1", tokens))
        tokens = tokens + _feed_forward(weights, name, _normalised(weights, f"{name}.norm2", tokens))
    patches = _normalised(weights, f"{PREFIX}norm", tokens).slice(1, _TOKENS, axis=1)
    return patches.transpose(0, 2, 1).reshape([-1, CHANNELS, PATCHES, PATCHES])


def _attention(weights: Weights, name: str, tokens: Tensor) -> Tensor:
    """The queries' weights include the division by the root of a head's width."""

    def by_head(part: str) -> Tensor:
        return _linear(weights, f"{name}.{part}", tokens).reshape([-1, _TOKENS, HEADS, CHANNELS // HEADS])

    scores = by_head("query").transpose(0, 2, 1, 3) @ by_head("key").transpose(0, 2, 3, 1)
    mixed = softmax(scores, axis=3) @ by_head("value").transpose(0, 2, 1, 3)
    return _linear(weights, f"{name}.output", mixed.transpose(0, 2, 1, 3).reshape([-1, _TOKENS, CHANNELS]))


def _feed_forward(weights: Weights, name: str, tokens: Tensor) -> Tensor:
    hidden = _linear(weights, f"{name}.up", tokens)
    gelu = hidden * (op("Erf", hidden / 2**0.5) + 1.0) * 0.5
    return _linear(weights, f"{name}.down", gelu)


def _linear(weights: Weights, name: str, tokens: Tensor) -> Tensor:
    """Each column of the int8 weights has its own scale. Scaling the weights instead would take 70 MB more to load."""
    matrix = weights[f"{name}.weight"].astype(np.float32)
    return (tokens @ matrix) * weights[f"{name}.scale"] + weights[f"{name}.bias"]


def _normalised(weights: Weights, name: str, tokens: Tensor) -> Tensor:
    scale = weights[f"{name}.weight"]
    return op("LayerNormalization", tokens, scale, weights[f"{name}.bias"], epsilon=_NORM_EPSILON)
