"""Puts the steps together as a model file, or as one of the variants that deployers ask for."""

import json
from dataclasses import dataclass
from typing import Literal

import numpy as np
import onnx

from graypoint import local_map, models
from graypoint.engine import light_weights, modelfile
from graypoint.engine.tensors import Graph, Shape, Tensor, concat, minimum, op, relu
from graypoint.errors import UsageError
from graypoint.export import steps
from graypoint.export.constant_fold import with_constants_folded
from graypoint.export.doc_strings import describe
from graypoint.export.networks import scenes
from graypoint.export.networks.judge import Controls
from graypoint.export.parameters import Parameters
from graypoint.method import SAMPLE_SCATTER, SAMPLE_SIDE, sample_positions
from graypoint.scenes import KINDS


@dataclass(frozen=True)
class Variant:
    """The default is the whole model, as graypoint itself reads it."""

    nchw: bool = False
    """float32 [batch, 3, height, width] in [0, 1], in place of uint8 [height, width, 3]."""
    size: tuple[int, int] | None = None
    """A fixed width and height. With `nchw`, the batch stays free."""
    auto_only: bool = False
    half: Literal["estimate", "apply"] | None = None
    lights: bool = False
    """A gray spot for each light, in place of `cast`."""
    caution: float = 1
    """The default of the input of that name, for runtimes that cannot set it."""
    mobile: bool = False
    """`nchw` with a batch of 1, no optional input, and no shape that is worked out as it runs."""
    scenes: bool = False
    """With the scene classifier, so that auto gives what graypoint's `caution: auto` does."""

    def __post_init__(self) -> None:
        if self.lights and (self.nchw or self.auto_only or self.half or self.mobile):
            raise UsageError("--lights goes only with --size. Leave out --nchw, --mobile, --auto-only and --half.")
        if self.scenes and (self.lights or self.half == "apply" or self.caution != 1):
            raise UsageError("--scenes is for auto. Leave out --lights, --half apply and a number for --caution.")
        if self.mobile and not self.size:
            raise UsageError("--mobile writes a file for one size. Add it, as in --size 1920x1080.")
        object.__setattr__(self, "nchw", self.nchw or self.mobile)

    def __str__(self) -> str:
        size = "{}x{}".format(*self.size) if self.size else ""
        flags = {
            "mobile" if self.mobile else "nchw": self.nchw,
            size: self.size,
            "auto only": self.auto_only,
            self.half: self.half,
            "lights": self.lights,
            "scenes": self.scenes,
        }
        flags[f"caution {self.caution:g}"] = self.caution != 1
        return ", ".join(str(name) for name, is_set in flags.items() if is_set)


WHOLE = Variant()


def build(model: Parameters, variant: Variant = WHOLE) -> onnx.ModelProto:
    if variant.scenes and not model.has_judge:
        raise UsageError(f"--scenes needs a model with a judge, and {model.estimator} has none. Use the default.")
    if variant.lights and model.estimator in models.RESTORING:
        raise UsageError(f"--lights does not go with `{model.estimator}`, which restores a picture as a whole.")
    graph = Graph(avoids_gather=variant.mobile)
    with graph.scope("output"):
        (_with_lights if variant.lights else _with_one_light)(graph, model, variant)
    proto = graph.finish(
        {
            modelfile.VERSION_KEY: str(model.format_version),
            modelfile.SETTINGS_KEY: json.dumps(model.settings()),
            "graypoint.training": json.dumps(model.training),
            **({"graypoint.variant": str(variant)} if variant != WHOLE else {}),
        }
    )
    if variant.mobile:
        proto = with_constants_folded(proto)
    describe(proto)
    onnx.checker.check_model(proto.SerializeToString(), full_check=True)
    return proto


def _with_one_light(graph: Graph, model: Parameters, variant: Variant) -> None:
    width, height = variant.size or ("width", "height")
    batch: Shape = [1] if variant.mobile else ["batch"] if variant.nchw else []
    shape: Shape = [*batch, 3, height, width] if variant.nchw else [height, width, 3]
    dtype, many = (np.float32, [1 if variant.mobile else -1]) if variant.nchw else (np.uint8, [])

    image, found = graph.input("image", dtype, shape), None
    if variant.half == "apply":
        matrix = graph.input("matrix", np.float32, [*batch, 3, 11])
    else:
        with graph.scope("pick"):
            pick = None if variant.auto_only else graph.input("cast", np.float32, [*batch, 3]).reshape([-1, 3])
        controls = None
        if model.has_judge and variant.mobile:
            controls = Controls(graph.constant([float(variant.caution)]), graph.constant(np.zeros(3)))
        elif model.has_judge:
            caution = graph.optional_input("caution", [float(variant.caution)])
            controls = Controls(caution, graph.optional_input("prior", np.zeros(3)))
        with graph.scope("sample"):
            sample = _sample(image, variant)
        scene = None
        if variant.scenes and controls:
            screenshot = graph.constant([0.0]) if variant.mobile else graph.optional_input("screenshot", [0.0])
            with graph.scope("scene"):
                scene = scenes.classify(scenes.shipped_network(), sample, controls.prior, screenshot)
            controls = Controls(controls.caution, controls.prior.take([0, 1, 0]))  # the classifier finds sunsets
        found = steps.estimate(model, sample, pick, controls, scene)
        matrix = found.matrix.reshape([*many, 3, 11])
    if variant.half != "estimate":
        grid = found.map if found else None
        if variant.nchw:
            corrected = _apply_floats(image, matrix, grid, variant)
        else:
            corrected = _apply_bytes(image, matrix, grid, variant)
        graph.output("corrected", corrected, dtype, shape)
    if found:
        graph.output("cast_used", found.cast.reshape([*many, 3]), np.float32, [*batch, 3])
        graph.output("matrix", matrix, np.float32, [*batch, 3, 11])
        graph.output("confidence", found.confidence.reshape([-1]), np.float32, batch or [1])
        if scene:
            graph.output("scene", scene.probabilities.reshape([*many, len(KINDS)]), np.float32, [*batch, len(KINDS)])
        if found.map:
            cells = [2, local_map.SIDE, local_map.SIDE]
            graph.output("map", found.map.reshape([*many, *cells]), np.float32, [*batch, *cells])


def _with_lights(graph: Graph, model: Parameters, variant: Variant) -> None:
    width, height = variant.size or ("width", "height")
    image = graph.input("image", np.uint8, [height, width, 3])
    spots, casts = (
        graph.input("spots", np.float32, ["lights", 2]),
        graph.input("casts", np.float32, ["lights", 3]).clip(0, 1),
    )
    with graph.scope("pick"):
        matrices = steps.matrix_for_pick(model, casts)
    with graph.scope("light_weights"):
        size, counts = image.shape.take([1, 0]).astype(np.float32), steps.ones_like(casts.max(1))
        sample = _sample(image, variant).squeeze(0)
        field = light_weights.field(sample, size / size.max(0), (spots + 0.5) / size, casts, counts)
        down, across = (
            light_weights.interpolation(light_weights.pixel_centres(image.shape.take(axis))) for axis in (0, 1)
        )
        planes = (image.reshape([-1, 3]).transpose(1, 0).astype(np.float32) * (1 / 255)).split(3, axis=0)
        weights = light_weights.weights(light_weights.lines(planes, light_weights.spread(field, down, across)))
    with graph.scope("phi_and_matmul"):
        mapped = light_weights.blend(planes, weights, matrices)
    levels = _as_bytes(mapped * 255.0).transpose(1, 0)
    graph.output("corrected", levels.reshape(image.shape), np.uint8, [height, width, 3])
    graph.output("matrices", matrices, np.float32, ["lights", 3, 11])
    as_pictures = weights.reshape(concat([[-1], image.shape.take([0, 1])], 0))
    graph.output("weights", as_pictures, np.float32, ["lights", height, width])


def _sample(image: Tensor, variant: Variant) -> Tensor:
    """`graypoint.method.sample` of each image, as [n, 3, rows, columns] in [0, 1]."""
    rows = 2 if variant.nchw else 0
    for axis, fixed in zip((rows, rows + 1), reversed(variant.size or (0, 0)), strict=True):
        image = image.take(sample_positions(fixed) if fixed else _positions(image.shape.take(axis)), axis)
    if variant.nchw:
        return image.clip(0, 1)
    image = image.graph.cut_point("sample", image, np.uint8, [None, None, 3])
    return (image.transpose(2, 0, 1).astype(np.float32) * (1 / 255)).unsqueeze(0)


def _positions(length: Tensor) -> Tensor:
    count = minimum(length, SAMPLE_SIDE)
    band = op("Range", 0, count, 1)
    step, whole = SAMPLE_SCATTER
    scatter = band * step % whole * length // whole
    return (band * length + scatter) // count


def _apply_bytes(image: Tensor, matrix: Tensor, grid: Tensor | None, variant: Variant) -> Tensor:
    """Runtimes may cut it at planes of floats from 0 to 255 or, if there is no map, at packed pixels."""
    cut_point, packed, planar = image.graph.cut_point, [None, None, 3], [None, 3, None]
    pixels = cut_point("pixels", image.reshape([-1, 1, 3]), np.uint8, packed)
    planes = cut_point("planes", pixels.transpose(1, 2, 0).astype(np.float32), np.float32, planar)
    mapped = cut_point("corrected_planes", steps.polynomial(planes * (1 / 255), matrix) * 255.0, np.float32, planar)
    if grid:
        colours = (mapped * (1 / 255)).clip(0, 1).reshape(concat([[1, 3], image.shape.take([0, 1])], 0))
        moved = steps.with_map(colours, grid, *_spreading(image, variant))
        return _as_bytes(moved * 255.0).squeeze(0).transpose(1, 2, 0)
    return cut_point("corrected_pixels", _as_bytes(mapped).transpose(2, 0, 1), np.uint8, packed).reshape(image.shape)


def _as_bytes(levels: Tensor) -> Tensor:
    """Not by QuantizeLinear, which has no float16 form in this opset, and which LiteRT turns into int8."""
    return op("Round", levels.clip(0, 255)).astype(np.uint8)


def _apply_floats(image: Tensor, matrix: Tensor, grid: Tensor | None, variant: Variant) -> Tensor:
    if variant.mobile:
        mapped = steps.polynomial_for_phones(image, matrix)
    else:
        mapped = steps.polynomial(image.reshape([0, 3, -1]), matrix).clip(0, 1).reshape(image.shape)
    return steps.with_map(mapped, grid, *_spreading(image, variant)) if grid else mapped


def _spreading(image: Tensor, variant: Variant) -> tuple[Tensor, Tensor]:
    """`down` and `across`, as `steps.with_map` takes them."""
    if variant.size:
        across, down = (local_map.bilinear(local_map.centres(length)) for length in variant.size)
        return image.graph.constant(down), image.graph.constant(across.T)
    rows = 2 if variant.nchw else 0
    return _bilinear(image.shape.take(rows)), _bilinear(image.shape.take(rows + 1)).transpose(1, 0)


def _bilinear(length: Tensor) -> Tensor:
    """`graypoint.local_map.bilinear` of the pixels along a side."""
    at = (light_weights.pixel_centres(length) * float(local_map.SIDE) - 0.5).clip(0, local_map.SIDE - 1)
    return relu(1.0 - abs(at.unsqueeze(1) - np.arange(local_map.SIDE, dtype=float)))
