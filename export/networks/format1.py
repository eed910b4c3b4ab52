"""The learned estimator of model format 1, kept so that such files can still be exported.

A first network reads chroma histograms and gives a rough cast. With that taken out, a second
histogram network and a small CNN each refine it, and their answers are averaged.
"""

from graypoint.engine.tensors import Tensor, concat, relu, sigmoid, tanh
from graypoint.export.networks import features
from graypoint.export.networks.features import Weights, histograms, perceptron

_SIDE = 48
_STRIDES = (2, 1, 2, 2, 1)


def estimate(weights: Weights, sample: Tensor) -> tuple[Tensor, Tensor]:
    """γ [n, 3] and the share of its correction to apply [n, 1], from [n, 3, rows, columns] in [0, 1]."""
    image = features.thumbnail(sample, _SIDE, block=8)
    chroma = features.chroma_of(features.logit(image))
    votes = features.votes_of(image, _SIDE)
    rough = perceptron(weights, "rough", histograms(chroma, votes, features.ROUGH_SPREAD, _SIDE)).take([0, 1], 1) * 0.1

    left = chroma - features.shift_of(rough)
    fine = perceptron(weights, "fine", concat([histograms(left, votes, features.FINE_SPREAD, _SIDE), rough * 5.0], 1))
    local = perceptron(weights, "local", concat([*_local_features(weights, image, left), rough * 5.0], 1))

    answer = (fine + local) * 0.5
    offset = (rough + answer.take([0, 1], 1) * 0.1) * weights["gain"]
    return features.cast_of(offset), sigmoid(answer.take([2], 1) + weights["boldness"])


def _local_features(weights: Weights, image: Tensor, chroma: Tensor) -> list[Tensor]:
    maps = concat([image.mean(1) * 4.0 - 2.0, chroma, tanh(chroma * 4.0)], axis=1)
    found = []
    for layer, stride in enumerate(_STRIDES):
        maps = relu(features.convolve(weights, f"conv{layer}", maps, 1 if layer == 1 else 3, stride))
        if trust := weights.get(f"trust{layer}"):
            found.append(features.pooled(maps, trust))
    return found
