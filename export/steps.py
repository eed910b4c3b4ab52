"""The method as ONNX nodes: γ → nearest centres → H·ℓ → φ → matmul. `reference` has it in NumPy.

The estimate works on a batch of n images. No step branches: auto and picked are both computed,
and the cast decides which one counts.
"""

from dataclasses import dataclass

import numpy as np

from graypoint.export import network
from graypoint.export.builder import Builder
from graypoint.export.parameters import SHADES_POWER, Parameters, Table
from graypoint.export.reference import COLOURFUL, LUMA, MAX_ROW_GAIN, PIN_SOFTNESS, PROBES
from graypoint.method import IDENTITY


@dataclass(frozen=True)
class Estimate:
    cast: str
    """[n, 3]"""
    matrix: str
    """[n, 3, 11]"""
    confidence: str
    """[n, 1]"""


def estimate(g: Builder, model: Parameters, sample: str, pick: str | None) -> Estimate:
    """The first half. `sample` is [n, 3, rows, columns] in [0, 1]; `pick` is [n, 3], zeros for auto."""
    cast, confidence = estimate_cast(g, model, sample)
    move = g("Mul", rectify(g, model, model.auto, "auto", cast), g("Unsqueeze", confidence, [2]))
    auto = Estimate(cast, g("Add", move, IDENTITY), confidence)
    if pick is None:
        return auto
    pick = g("Where", g("Greater", pick, 0.0), g("Min", pick, 1.0), 0.0)  # NaN too becomes 0
    matrix = g("Add", rectify(g, model, model.pick, "pick", pick), IDENTITY)
    if model.pin is not None:
        matrix = neutralise(g, matrix, pick, g.constant(model.pin, "pick.pin"))
    picked = g("Greater", g("ReduceMax", pick, axes=[1]), 0.0)
    return Estimate(
        g("Where", picked, pick, auto.cast),
        g("Where", g("Unsqueeze", picked, [2]), matrix, auto.matrix),
        g("Where", picked, 1.0, auto.confidence),
    )


def estimate_cast(g: Builder, model: Parameters, sample: str) -> tuple[str, str]:
    """Step 1: γ, and the share of its correction to apply."""

    def mean(planes: str) -> str:  # in two stages, as one float32 sum of many pixels loses digits
        return g("ReduceMean", g("ReduceMean", planes, axes=[3], keepdims=0), axes=[2], keepdims=0)

    sure = None
    if model.estimator == "learned":
        cast, sure = network.build(g, model.network, sample)
    elif model.estimator == "shades-of-gray":
        cube = g("Mul", g("Mul", sample, sample), sample)
        cast = g("Pow", mean(g("Mul", cube, cube)), 1 / SHADES_POWER)
    else:
        cast = mean(sample)
    if not model.limit:
        return cast, g("Add", g("Mul", g("ReduceMax", cast, axes=[1]), 0.0), 1.0)
    red, green, blue = g.split(sample, 3, axis=1)
    chroma = mean(g("Sub", g("Max", g("Max", red, green), blue), g("Min", g("Min", red, green), blue)))
    coloured = g("Min", g("Div", chroma, COLOURFUL), 1.0)
    return cast, coloured if sure is None else g("Mul", coloured, sure)


def rectify(g: Builder, model: Parameters, table: Table, name: str, cast: str) -> str:
    """Steps 2 and 3: the nearest centres, then M = reshape(H·ℓ). Gives M − I, [n, 3, 11]."""
    cast = g("Add", g("Max", cast, g("Mul", g("ReduceMax", cast, axes=[1]), model.floor)), 1e-6)
    unit = g("Div", cast, g("Sqrt", g("ReduceSum", g("Mul", cast, cast), [1])))
    # On unit vectors, −distance²/2 is cosine − 1, and float32 holds it far more exactly.
    apart = g("Sub", g("Unsqueeze", unit, [1]), g.constant(table.centres, f"{name}.centres"))
    distances = g("ReduceSum", g("Mul", apart, apart), [2], keepdims=0)
    h = g("Reshape", g.constant(table.h, f"{name}.H"), [-1, 99])
    if model.blend:
        closeness = g("Mul", g("Sub", g("ReduceMin", distances, axes=[1]), distances), 0.5 / model.blend**2)
        closeness = g("Max", closeness, -40.0)  # far below this, OpenCV's Softmax gives NaN
        h = g("MatMul", g("Softmax", closeness, axis=1), h)
    else:
        h = g("Gather", h, g("ArgMin", distances, axis=1, keepdims=0), axis=0)

    ell = g("Div", g.split(cast, 3, axis=1)[1], cast)
    matrix = g("Reshape", g("MatMul", g("Reshape", h, [-1, 33, 3]), g("Unsqueeze", ell, [2])), [-1, 3, 11])
    move = g("Sub", matrix, IDENTITY)
    if not model.limit:
        return move
    moved = g("MatMul", move, PROBES.T)
    size = g("Sqrt", g("ReduceMean", g("Mul", moved, moved), axes=[1, 2]))
    return g("Mul", move, g("Div", model.limit, g("Max", size, model.limit)))


def neutralise(g: Builder, matrix: str, cast: str, pin: str) -> str:
    """Bend, then scale, the rows of M until the picked colour comes out gray."""
    column = g("Unsqueeze", cast, [2])
    terms = phi(g, column, g("Add", g("Mul", g("ReduceMax", column, axes=[1]), 0.0), 1.0))
    shown = g("MatMul", matrix, terms)
    bend = g("Reshape", g("MatMul", g("Squeeze", terms, [2]), g("Transpose", g("Reshape", pin, [33, 11]))), [-1, 3, 11])
    missing = g("Sub", g("ReduceSum", g("Mul", shown, LUMA[:, None]), [1]), shown)
    matrix = g("Add", matrix, g("Mul", bend, g("Div", missing, g("Add", g("MatMul", bend, terms), PIN_SOFTNESS))))
    shown = g("Max", g("MatMul", matrix, terms), 1e-3)
    return g("Mul", matrix, g("Min", g("Div", g("ReduceMax", shown, axes=[1]), shown), MAX_ROW_GAIN))


def phi(g: Builder, planes: str, one: str | None = None) -> str:
    """Step 4: φ of [..., 3, pixels], as [..., 10, pixels], or 11 with a plane of ones."""
    red, green, blue = g.split(planes, 3, axis=-2)
    red_green = g("Mul", red, green)
    products = [red_green, g("Mul", red, blue), g("Mul", green, blue), g("Mul", planes, planes)]
    return g("Concat", planes, *products, g("Mul", red_green, blue), *([one] if one else []), axis=-2)


def polynomial(g: Builder, planes: str, matrix: str, white: float, name: str = "") -> str:
    """Steps 4 and 5, the second half: M φ of [..., 3, pixels], on a scale from 0 to `white`.

    The scale is folded into M, which spares two passes over the pixels.
    """
    degrees = np.array([1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 0])
    scaled = g("Mul", matrix, white ** (1.0 - degrees))
    weights, constant = (g("Gather", scaled, terms, axis=-1) for terms in (np.arange(10), [10]))
    return g("Add", g("MatMul", weights, phi(g, planes)), constant, name=name)
