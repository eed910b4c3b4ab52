"""The learned estimator as ONNX nodes. `graypoint.training.learned.networks` is its twin in PyTorch.

It works on logits of the sRGB values, where a camera's cast is close to a plain shift. A first
network reads chroma histograms and gives a rough cast. With that taken out, a second histogram
network and a confidence-weighted CNN each refine it, and their answers are averaged.
A cast is held as its offset [R − G, B − G] on mid-gray.
"""

from typing import Any

import numpy as np

from graypoint.export.builder import Builder
from graypoint.method import Floats

SIDE = 48
"""The networks see the photo squeezed to this many pixels each way."""
MARGIN = 0.03
"""Keeps the logits of 0 and 1 finite."""
BINS = 20
ROUGH_SPREAD, FINE_SPREAD = 0.8, 0.4
"""The chroma within which about half of a histogram's bins lie."""
STRIDES = (2, 1, 2, 2, 1)
POOLED_LAYERS = (1, 2, 4)
_OVERSAMPLING = 8


def build(g: Builder, weights: dict[str, Floats], sample: str) -> tuple[str, str]:
    """γ [n, 3] and the confidence [n, 1], from [n, 3, rows, columns] in [0, 1]."""
    named = {name: g.constant(value, f"network.{name}") for name, value in weights.items()}
    image = _thumbnail(g, sample)
    logits, light = _logit(g, image), g("ReduceMean", image, axes=[1])
    chroma = g("Sub", g("Gather", logits, [0, 2], axis=1), g("Gather", logits, [1], axis=1))
    votes = _votes(g, image, light)

    rough, _ = _head(g, named, "rough", _histograms(g, chroma, votes, ROUGH_SPREAD), None)
    left = g("Sub", chroma, g("Unsqueeze", _logit(g, g("Clip", g("Add", rough, 0.5), 0.0, 1.0)), [2, 3]))
    fine = _head(g, named, "fine", _histograms(g, left, votes, FINE_SPREAD), rough)
    local = _head(g, named, "local", _convolve(g, named, left, light), rough)

    offset, score = (g("Mul", g("Add", *pair), 0.5) for pair in zip(fine, local, strict=True))
    offset, score = g("Mul", offset, named["gain"]), g("Add", score, named["boldness"])
    cast = g("Clip", g("Add", g("MatMul", offset, np.array([[1.0, 0, 0], [0, 0, 1]])), 0.5), 0.0, 1.0)
    return cast, g("Sigmoid", score)


def _thumbnail(g: Builder, sample: str) -> str:
    """Nearest neighbours, then block means: runtimes do not all agree on Resize."""
    side = SIDE * _OVERSAMPLING
    for axis in (3, 2):
        length = g("Gather", g("Shape", sample), axis)
        sample = g("Gather", sample, g("Div", g("Mul", 2 * np.arange(side) + 1, length), 2 * side), axis=axis)
    rows = g("ReduceMean", g("Reshape", sample, [-1, 3 * SIDE, _OVERSAMPLING, side]), axes=[2], keepdims=0)
    blocks = g("ReduceMean", g("Reshape", rows, [-1, 3 * SIDE, SIDE, _OVERSAMPLING]), axes=[3], keepdims=0)
    return g("Reshape", blocks, [-1, 3, SIDE, SIDE])


def _logit(g: Builder, values: str) -> str:
    return g("Log", g("Div", g("Add", values, MARGIN), g("Sub", 1 + MARGIN, values)))


def _votes(g: Builder, image: str, light: str) -> str:
    """[n, 3, 1, pixels]: each pixel's weight among all colours, among highlights and among edges."""
    before = np.maximum(np.arange(SIDE) - 1, 0)
    edges = g("Add", *(g("Abs", g("Sub", light, g("Gather", light, before, axis=axis))) for axis in (2, 3)))
    unblown = g("Min", g("Mul", g("Sub", 1.02, g("ReduceMin", image, axes=[1])), 8.0), 1.0)
    light = g("Mul", light, unblown)
    square = g("Mul", light, light)
    votes = g("Concat", g("Sqrt", light), g("Mul", square, square), g("Mul", edges, light), axis=1)
    votes = g("Reshape", votes, [-1, 3, 1, SIDE * SIDE])
    return g("Div", votes, g("Add", g("ReduceSum", votes, [3]), 1e-6))


def _histograms(g: Builder, chroma: str, votes: str, spread: float) -> str:
    """Three soft 2D histograms, as the product of each pixel's shares in the rows and in the columns."""
    chroma = g("Reshape", chroma, [-1, 2, 1, SIDE * SIDE])
    squashed = g("Div", g("Mul", chroma, 1.15), g("Add", g("Abs", chroma), spread))
    apart = g("Abs", g("Sub", squashed, np.linspace(-1, 1, BINS)[:, None]))
    rows, columns = g.split(g("Relu", g("Sub", 1.0, g("Mul", apart, (BINS - 1) / 2))), 2, axis=1)
    weighted = g("Reshape", g("Mul", rows, votes), [-1, 3 * BINS, SIDE * SIDE])
    counts = g("MatMul", weighted, g("Transpose", g("Squeeze", columns, [1]), perm=[0, 2, 1]))
    return g("Mul", g("Sqrt", g("Reshape", counts, [-1, 3 * BINS * BINS])), 4.0)


def _convolve(g: Builder, named: dict[str, str], chroma: str, light: str) -> str:
    """Features at three scales, each pooled by a learned confidence in every place, as FC4 does."""
    maps = g("Concat", g("Sub", g("Mul", light, 4.0), 2.0), chroma, g("Tanh", g("Mul", chroma, 4.0)), axis=1)
    pooled = []
    for layer, stride in enumerate(STRIDES):
        kernel = 1 if layer == 1 else 3
        shape: dict[str, Any] = {"kernel_shape": [kernel] * 2, "strides": [stride] * 2, "pads": [kernel // 2] * 4}
        maps = g("Relu", g("Conv", maps, named[f"conv{layer}.weight"], named[f"conv{layer}.bias"], **shape))
        if layer in POOLED_LAYERS:
            places = g("Reshape", maps, [0, 0, -1])
            trust = g("Softmax", g("MatMul", named[f"trust{layer}"], places), axis=2)
            pooled.append(g("ReduceSum", g("Mul", places, trust), [2], keepdims=0))
    return g("Concat", *pooled, axis=1)


def _head(g: Builder, named: dict[str, str], name: str, features: str, start: str | None) -> tuple[str, str]:
    """Three dense layers. Gives the offset, as a step from `start`, and the logit of the confidence."""
    values = features if start is None else g("Concat", features, g("Mul", start, 5.0), axis=1)
    for layer in range(3):
        inputs = g("Relu", values) if layer else values
        values = g("Gemm", inputs, named[f"{name}.{layer}.weight"], named[f"{name}.{layer}.bias"], transB=1)
    step = g("Mul", g("Gather", values, [0, 1], axis=1), 0.1)
    return step if start is None else g("Add", start, step), g("Gather", values, [2], axis=1)
