"""What the networks see of a photo.

They work on logits of the sRGB values, where a camera's cast is close to a plain shift. A cast is
held as its offset [R − G, B − G] on mid-gray.
"""

from typing import TypeAlias

import numpy as np

from graypoint.engine.tensors import Tensor, concat, log, minimum, op, relu, softmax, sqrt

Weights: TypeAlias = dict[str, Tensor]

MARGIN = 0.03
"""Keeps the logits of 0 and 1 finite."""
BINS = 20
ROUGH_SPREAD = 0.8
"""The chroma within which about half of the bins of the first histogram lie."""
FINE_SPREAD = 0.4
"""The same for the second, which sees the picture with its rough cast removed."""


def thumbnail(sample: Tensor, side: int, block: int, channels: int = 3) -> Tensor:
    """[n, channels, side, side]. Nearest neighbours, then block means: runtimes do not all agree on Resize."""
    fine = side * block
    for axis in (3, 2):
        sample = sample.take(sample.shape.take(axis) * (2 * np.arange(fine) + 1) // (2 * fine), axis)
    rows = sample.reshape([-1, channels * side, block, fine]).mean(2, keepdims=False)
    means = rows.reshape([-1, channels * side, side, block]).mean(3, keepdims=False)
    return means.reshape([-1, channels, side, side])


def logit(values: Tensor) -> Tensor:
    return log((values + MARGIN) / (1 + MARGIN - values))


def ramp(values: Tensor, zero_at: float, one_at: float) -> Tensor:
    return ((values - zero_at) * (1 / (one_at - zero_at))).clip(0, 1)


def chroma_of(logits: Tensor) -> Tensor:
    return logits.take([0, 2], axis=1) - logits.take([1], axis=1)


def shift_of(offset: Tensor) -> Tensor:
    """[n, 2, 1, 1]: what a cast adds to the chroma."""
    return logit((offset + 0.5).clip(0, 1)).unsqueeze(2, 3)


def cast_of(offset: Tensor) -> Tensor:
    return (offset @ np.array([[1.0, 0, 0], [0, 0, 1]]) + 0.5).clip(0, 1)


def votes_of(image: Tensor, side: int) -> Tensor:
    """[n, 3, 1, pixels]: each pixel's weight among all colours, among highlights and among edges."""
    light = image.mean(1)
    before = np.maximum(np.arange(side) - 1, 0)
    edges = abs(light - light.take(before, axis=2)) + abs(light - light.take(before, axis=3))
    light = light * minimum((1.02 - image.min(1)) * 8.0, 1.0)  # a blown pixel has no say
    square = light * light
    votes = concat([sqrt(light), square * square, edges * light], axis=1).reshape([-1, 3, 1, side * side])
    return votes / (votes.sum(3) + 1e-4)


def histograms(chroma: Tensor, votes: Tensor, spread: float, side: int) -> Tensor:
    """Three soft 2D histograms, as the product of each pixel's shares in the rows and in the columns."""
    chroma = chroma.reshape([-1, 2, 1, side * side])
    apart = abs(chroma * 1.15 / (abs(chroma) + spread) - np.linspace(-1, 1, BINS)[:, None])
    rows, columns = relu(1.0 - apart * ((BINS - 1) / 2)).split(2, axis=1)
    counts = (rows * votes).reshape([-1, 3 * BINS, side * side]) @ columns.squeeze(1).transpose(0, 2, 1)
    return sqrt(counts.reshape([-1, 3 * BINS * BINS])) * 4.0


def dense(weights: Weights, name: str, values: Tensor) -> Tensor:
    return op("Gemm", values, weights[f"{name}.weight"], weights[f"{name}.bias"], transB=1)


def perceptron(weights: Weights, name: str, values: Tensor) -> Tensor:
    """The dense layers `name.0`, `name.1`, ..., with a ReLU between each two."""
    for layer in range(sum(key.startswith(f"{name}.") for key in weights) // 2):
        values = dense(weights, f"{name}.{layer}", relu(values) if layer else values)
    return values


def convolve(weights: Weights, name: str, maps: Tensor, kernel: int, stride: int = 1, groups: int = 1) -> Tensor:
    kernels = weights[f"{name}.weight"]
    bias = weights[f"{name}.bias"]
    pads = [(kernel - 1) // 2] * 4
    return op("Conv", maps, kernels, bias, kernel_shape=[kernel] * 2, strides=[stride] * 2, pads=pads, group=groups)


def pooled(maps: Tensor, trust: Tensor) -> Tensor:
    """[n, channels]: the mean over places, weighted by a learned confidence in each, as FC4 does."""
    places = maps.reshape([0, 0, -1])
    return (places * softmax(trust @ places, axis=2)).sum(2, keepdims=False)


def pooled_by(maps: Tensor, log_weights: Tensor) -> Tensor:
    """[n, channels]: the mean over places, weighted by the softmax of [n, 1, rows, columns]."""
    return (maps.reshape([0, 0, -1]) * softmax(log_weights.reshape([0, 0, -1]), axis=2)).sum(2, keepdims=False)
