"""Step 1 of `weighted-gray-world` as ONNX nodes. `graypoint.training.learned.pixel_weights` is its twin in PyTorch.

γ is the mean of the pixels' chroma, each weighted by how surely it shows something gray. A small network gives
the weights, in rounds: each sees how far every pixel lies from the last round's mean. A judge then gives the odds
that the photo has a cast at all, and the error to expect. The answers for several views are averaged.
"""

from dataclasses import dataclass

import numpy as np

from graypoint.engine.tensors import Tensor, concat, op, relu, sigmoid, tanh
from graypoint.export.networks import features
from graypoint.export.networks.features import MARGIN, Weights, convolve, dense, perceptron

SIDE = 24
"""The network sees views of this many pixels each way."""
ROUNDS = 3
PRIOR_WEIGHT = 1.5
"""This judge's log odds are steeper than `learned`'s, for which the prior is stated."""
_ALONG = 4 * np.arange(SIDE)
VIEWS = ((_ALONG, _ALONG + 1), (_ALONG + 1, _ALONG[::-1] + 3), (_ALONG + 2, _ALONG), (_ALONG + 3, _ALONG[::-1] + 2))
"""Rows and columns of a thumbnail four times as large. Each view has other pixels, and two are mirror images."""
DIAGONALS = np.array([[2.0, -2], [3, 3]])
"""From chroma to its warmth and its tint."""


@dataclass(frozen=True)
class WeightedMean:
    offset: Tensor
    """γ's, [n, 2]"""
    log_odds: Tensor
    """That the photo has a cast, [n, 1]"""
    log_error: Tensor
    """The logarithm of the expected ΔE2000, less 1, [n, 1]"""


def estimate(weights: Weights, sample: Tensor) -> WeightedMean:
    """From [n, 3, rows, columns] in [0, 1]."""
    base = features.thumbnail(sample, 4 * SIDE, block=2)
    image = concat([base.take(rows, 2).take(columns, 3) for rows, columns in VIEWS], 0)
    chroma = features.chroma_of(features.logit(image))
    fixed = _fixed_features(image, chroma)
    lit = (image.max(1) * 400.0).clip(0, 10) - 10.0  # black has no say

    cast = features.pooled_by(chroma, lit)
    summaries = []
    for number in range(ROUNDS):
        scores, summary = _round(weights, f"round.{number}", fixed, chroma, cast)
        log_weights = scores * 3.0 + lit
        with sample.graph.scope("gray_world"):
            cast = features.pooled_by(chroma, log_weights)
        summaries.append(summary)

    sample.graph.cut_point("log_weights", log_weights, np.float32, [None, 1, SIDE, SIDE])
    spread = features.pooled_by(abs(chroma - cast.unsqueeze(2, 3)), log_weights)
    with sample.graph.scope("judge"):
        verdicts = perceptron(
            weights, "judge", concat([*summaries[-2:], concat([cast, abs(cast), spread], 1) * 3.0], 1)
        )
    found = concat([cast, verdicts], 1).reshape([len(VIEWS), -1, 4]).mean(0, keepdims=False)
    offset = (sigmoid(found.take([0, 1], 1)) - 0.5) * (1 + 2 * MARGIN)
    log_odds = found.take([2], 1) * weights["decisiveness"] + weights["boldness"]
    return WeightedMean(offset, log_odds, found.take([3], 1))


def _fixed_features(image: Tensor, chroma: Tensor) -> Tensor:
    """Each pixel's level, alone and beside the picture's; whether it is clipped; its chroma; and its contrast."""
    light = image.mean(1)
    both = concat([light * 4.0, chroma], 1)
    around = op("AveragePool", both, kernel_shape=[3, 3], strides=[1, 1], pads=[1] * 4, count_include_pad=0)
    planes = [
        light * 4.0 - 2.0,
        (light - light.mean(2, 3)) * 4.0,
        light * 2.0 / (light.max(2, 3) + 0.02) - 1.0,
        relu(image.max(1) * 12.0 - 11.0),
        relu(1.0 - image.min(1) * 12.0),
        tanh(chroma * 2.0),
        tanh((both - around) * 2.0),
    ]
    return concat(planes, 1)


def _round(weights: Weights, name: str, fixed: Tensor, chroma: Tensor, cast: Tensor) -> tuple[Tensor, Tensor]:
    """Each pixel's score, [n, 1, SIDE, SIDE], and a summary of the picture."""
    left = chroma - cast.unsqueeze(2, 3)
    along = op("Conv", left, DIAGONALS[:, :, None, None], kernel_shape=[1, 1])
    hidden = concat([fixed, left, tanh(left * 4.0), tanh(along)], 1)
    for layer in ("first", "second"):
        hidden = relu(convolve(weights, f"{name}.{layer}", hidden, 1))
    pooled = [hidden.mean(2, 3, keepdims=False) * 2.0, hidden.max(2, 3, keepdims=False) * 0.5, cast]
    summary = relu(dense(weights, f"{name}.summary", concat(pooled, 1)))
    context = dense(weights, f"{name}.context", summary).unsqueeze(2, 3)
    mixed = op("Conv", hidden, weights[f"{name}.mix.weight"], kernel_shape=[1, 1])
    mixed = relu(mixed - context * -1.0)  # OpenCV takes an Add here for a residual, and refuses its shape
    return op("Conv", mixed, weights[f"{name}.score.weight"], kernel_shape=[1, 1]), summary
