"""Puts the steps together as a model file, or as one of the variants that deployers ask for."""

import json
from dataclasses import dataclass
from typing import Literal

import numpy as np
import onnx

from graypoint import modelfile
from graypoint.export import steps
from graypoint.export.builder import Builder, Shape
from graypoint.export.parameters import Parameters
from graypoint.method import SAMPLE_SCATTER, SAMPLE_SIDE, sample_positions


@dataclass(frozen=True)
class Variant:
    """The default is the whole model, as graypoint itself reads it."""

    nchw: bool = False
    """float32 [batch, 3, height, width] in [0, 1], in place of uint8 [height, width, 3]."""
    size: tuple[int, int] | None = None
    """A fixed width and height. With `nchw`, the batch stays free."""
    auto_only: bool = False
    half: Literal["estimate", "apply"] | None = None

    def __str__(self) -> str:
        size = "{}x{}".format(*self.size) if self.size else ""
        return ", ".join(filter(None, ("nchw" * self.nchw, size, "auto only" * self.auto_only, self.half)))


WHOLE = Variant()


def build(model: Parameters, variant: Variant = WHOLE) -> onnx.ModelProto:
    g = Builder()
    width, height = variant.size or ("width", "height")
    batch: Shape = ["batch"] if variant.nchw else []
    shape: Shape = [*batch, 3, height, width] if variant.nchw else [height, width, 3]
    dtype = np.float32 if variant.nchw else np.uint8

    image = g.input("image", dtype, shape)
    if variant.half == "apply":
        g.input("matrix", np.float32, [*batch, 3, 11])
    else:
        pick = None if variant.auto_only else g("Reshape", g.input("cast", np.float32, [*batch, 3]), [-1, 3])
        found = steps.estimate(g, model, _sample(g, image, variant), pick)
        many = [-1] if variant.nchw else []
        g("Reshape", found.cast, [*many, 3], name="cast_used")
        g("Reshape", found.matrix, [*many, 3, 11], name="matrix")
        g("Reshape", found.confidence, [-1], name="confidence")
    if variant.half != "estimate":
        corrected = _apply_floats(g, image, "matrix") if variant.nchw else _apply_bytes(g, image, "matrix")
        g.output(g("Reshape", corrected, g("Shape", image), name="corrected"), dtype, shape)
    if variant.half != "apply":
        g.output("cast_used", np.float32, [*batch, 3])
        g.output("matrix", np.float32, [*batch, 3, 11])
        g.output("confidence", np.float32, batch or [1])

    return g.finish(
        {
            modelfile.VERSION_KEY: str(modelfile.FORMAT_VERSION),
            "graypoint.settings": json.dumps(model.settings()),
            "graypoint.training": json.dumps(model.training),
            **({"graypoint.variant": str(variant)} if variant != WHOLE else {}),
        }
    )


def _sample(g: Builder, image: str, variant: Variant) -> str:
    """`graypoint.method.sample` of each image, as [n, 3, rows, columns] in [0, 1]."""
    rows = 2 if variant.nchw else 0
    for axis, fixed in zip((rows, rows + 1), reversed(variant.size or (0, 0)), strict=True):
        positions = g.constant(sample_positions(fixed)) if fixed else _positions(g, image, axis)
        image = g("Gather", image, positions, axis=axis)
    if variant.nchw:
        return g("Clip", image, 0.0, 1.0)
    levels = g("Cast", g("Transpose", image, perm=[2, 0, 1]), to=onnx.TensorProto.FLOAT)
    return g("Unsqueeze", g("Mul", levels, 1 / 255), [0])


def _positions(g: Builder, image: str, axis: int) -> str:
    length = g("Gather", g("Shape", image), axis)
    count = g("Min", length, SAMPLE_SIDE)
    band = g("Range", 0, count, 1)
    step, whole = SAMPLE_SCATTER
    scatter = g("Div", g("Mul", g("Mod", g("Mul", band, step), whole), length), whole)
    return g("Div", g("Add", g("Mul", band, length), scatter), count)


def _apply_bytes(g: Builder, image: str, matrix: str) -> str:
    """Tiles of 8-bit photos enter at `pixels`. Deeper ones enter at `planes`, as floats from 0 to 255.

    Pixels may come in several lanes side by side, which lets the two transposes use SIMD.
    """
    packed, planar = [None, None, 3], [None, 3, None]
    pixels = g.cut_point(g("Reshape", image, [-1, 1, 3], name="pixels"), np.uint8, packed)
    planes = g("Cast", g("Transpose", pixels, perm=[1, 2, 0]), to=onnx.TensorProto.FLOAT, name="planes")
    mapped = steps.polynomial(g, g.cut_point(planes, np.float32, planar), matrix, 255, "corrected_planes")
    levels = g("QuantizeLinear", g.cut_point(mapped, np.float32, planar), 1.0, np.uint8(0))  # clips and rounds
    return g.cut_point(g("Transpose", levels, perm=[2, 0, 1], name="corrected_pixels"), np.uint8, packed)


def _apply_floats(g: Builder, image: str, matrix: str) -> str:
    return g("Clip", steps.polynomial(g, g("Reshape", image, [0, 3, -1]), matrix, 1), 0.0, 1.0)
