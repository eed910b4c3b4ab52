"""The learned estimator as ONNX nodes. `graypoint.training.learned.networks` is its twin in PyTorch.

A first network reads chroma histograms and gives a rough cast. With that taken out, a second
histogram network and a CNN each refine it. The CNN joins per-pixel chroma with the features of a
pretrained backbone. Small heads then give H, the share of H·cast that pays, and the error to expect.
The answers for six views of the photo are averaged, so that one large colour cannot decide alone.
"""

import numpy as np

from graypoint.engine.tensors import Tensor, concat, relu, sigmoid, tanh
from graypoint.export.networks import backbone, features, judge
from graypoint.export.networks.features import MARGIN, Weights, convolve, dense, histograms, perceptron, pooled

SIDE = 64
"""The networks see views of this many pixels each way."""
_WHOLE = 4 * np.arange(SIDE)
_HALF = 2 * np.arange(SIDE)
VIEWS = (
    (_WHOLE + 1, _WHOLE + 1),
    (_WHOLE + 3, _WHOLE[::-1] + 3),
    *((_HALF + top, _HALF + left) for top in (0, 2 * SIDE) for left in (0, 2 * SIDE)),
)
"""Rows and columns of a thumbnail four times as large: the whole, its mirror image, and the quarters."""
STYLES = 8
DOWN_KERNELS = (2, 3, 3)


def estimate(weights: Weights, sample: Tensor, controls: judge.Controls) -> tuple[Tensor, Tensor, Tensor]:
    """γ [n, 3], M − I [n, 3, 11] and the confidence [n, 1], from [n, 3, rows, columns] in [0, 1]."""
    image = _views(sample)
    logits = features.logit(image)
    votes = features.votes_of(image, SIDE)
    chroma = features.chroma_of(logits)
    rough = perceptron(weights, "rough", histograms(chroma, votes, features.ROUGH_SPREAD, SIDE)) * 0.1

    shift = features.shift_of(rough)
    left = chroma - shift
    counted = histograms(left, votes, features.FINE_SPREAD, SIDE)
    red, green, blue = logits.split(3, axis=1)
    balanced = concat([red - shift.take([0], 1), green, blue - shift.take([1], 1)], 1)
    seen = _look(weights, image, chroma, left, balanced)
    hidden = [
        relu(perceptron(weights, name, concat([*found, rough * 5.0], 1)))
        for name, found in (("fine", [counted]), ("local", seen))
    ]
    by_histograms = dense(weights, "fine_step", hidden[0])
    by_cnn = dense(weights, "local_step", hidden[1])
    offsets = rough + (by_histograms + by_cnn) * 0.05
    both = concat(hidden, 1)
    verdicts = perceptron(weights, "judge", concat([both, offsets * 5.0, abs(by_histograms - by_cnn)], 1))

    offset = _mean(offsets, 2)
    verdict = _mean(verdicts, 2)
    style = _mean(tanh(dense(weights, "style", both)), STYLES)
    offset = offset * weights["gain"]
    log_odds = verdict.take([0], 1) * weights["decisiveness"] + weights["boldness"]
    share = judge.share_of(log_odds, offset, sample, controls)
    h = perceptron(weights, "h", concat([offset * 5.0, style], 1))
    move = (h.reshape([-1, 27, 2]) @ (offset * share).unsqueeze(2)).reshape([-1, 3, 9]) @ weights["basis"]
    return features.cast_of(offset * share), move, judge.confidence_of(verdict.take([1], 1))


def _views(sample: Tensor) -> Tensor:
    """[views × n, 3, SIDE, SIDE]."""
    base = features.thumbnail(sample, 4 * SIDE, block=2)
    return concat([base.take(rows, 2).take(columns, 3) for rows, columns in VIEWS], 0)


def _mean(of_views: Tensor, width: int) -> Tensor:
    return of_views.reshape([len(VIEWS), -1, width]).mean(0, keepdims=False)


def _look(weights: Weights, image: Tensor, chroma: Tensor, left: Tensor, balanced_logits: Tensor) -> list[Tensor]:
    """The CNN's features at four scales."""
    meanings = backbone.feature_maps(weights, sigmoid(balanced_logits) * (1 + 2 * MARGIN) - MARGIN)
    planes = [image.mean(1) * 4.0 - 2.0, left, tanh(left * 4.0), tanh(chroma * 2.0), image.min(1) * 4.0 - 2.0]
    maps = relu(convolve(weights, "first", concat(planes, 1), 2, stride=2))
    maps = relu(convolve(weights, "second", maps, 1))
    scales = [maps]
    for level, (kernel, meaning) in enumerate(zip(DOWN_KERNELS, meanings, strict=True)):
        maps = relu(convolve(weights, f"down.{level}", maps, kernel, stride=2))
        meaning = meaning * weights[f"scale.{level}.weight"] + weights[f"scale.{level}.bias"]
        maps = relu(convolve(weights, f"mix.{level}", concat([maps, meaning], 1), 1))
        scales.append(maps)
    return [pooled(each, weights[f"trust.{level}"]) for level, each in enumerate(scales)]
