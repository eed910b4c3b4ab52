"""Puts the steps together as a model file, or as one of the variants that deployers ask for."""

import json
from dataclasses import dataclass, replace

import numpy as np
import onnx
from numpy.typing import ArrayLike

from graypoint import models
from graypoint.auto.scenes import KINDS
from graypoint.engine import light_weights, modelfile
from graypoint.engine.tensors import Graph, Shape, Tensor, concat, minimum, op, where
from graypoint.errors import UsageError
from graypoint.export import second_half, steps
from graypoint.export.auto import camera
from graypoint.export.auto.decision import REASONS, Auto, Decision
from graypoint.export.constant_fold import with_constants_folded
from graypoint.export.doc_strings import describe
from graypoint.export.networks import scenes
from graypoint.export.networks.judge import Controls
from graypoint.export.parameters import Parameters
from graypoint.export.variants import BARE, WHOLE, Variant
from graypoint.method import SAMPLE_SCATTER, SAMPLE_SIDE, sample_positions
from graypoint.mixed_light import local_map

__all__ = ["WHOLE", "Variant", "build"]

_CELLS = (2, local_map.SIDE, local_map.SIDE)


def build(model: Parameters, variant: Variant = BARE) -> onnx.ModelProto:
    if variant.scenes and not model.has_judge:
        raise UsageError(f"--scenes needs a model with a judge, and {model.estimator} has none. Use the default.")
    if variant.lights and model.estimator in models.RESTORING:
        raise UsageError(f"--lights does not go with `{model.estimator}`, which restores a picture as a whole.")
    graph = Graph(avoids_gather=variant.mobile)
    with graph.scope("output"):
        (_with_lights if variant.lights else _with_one_light)(graph, model, variant)
    proto = graph.finish(_metadata(model, variant))
    inputs = [each.name for each in proto.graph.input]
    for name in variant.require:
        if name not in inputs:
            raise UsageError(f"--require {name}: this file has no such input. It has {', '.join(inputs)}.")
    if variant.mobile:
        proto = with_constants_folded(proto)
    describe(proto)
    onnx.checker.check_model(proto.SerializeToString(), full_check=True)
    return proto


def _metadata(model: Parameters, variant: Variant) -> dict[str, str]:
    metadata = {
        modelfile.VERSION_KEY: str(model.format_version),
        modelfile.SETTINGS_KEY: json.dumps(model.settings()),
        "graypoint.training": json.dumps(model.training),
    }
    if str(variant):
        metadata["graypoint.variant"] = str(variant)
    if variant.has_all_of_auto(model):
        metadata["graypoint.reasons"] = json.dumps(REASONS)
    return metadata


@dataclass(frozen=True)
class _FirstHalf:
    estimate: steps.Estimate
    scene: scenes.Verdict | None = None
    decision: Decision | None = None


def _with_one_light(graph: Graph, model: Parameters, variant: Variant) -> None:
    width, height = variant.size or ("width", "height")
    batch = _batch(variant)
    shape: Shape = [*batch, 3, height, width] if variant.nchw else [height, width, 3]
    dtype = np.float32 if variant.nchw else np.uint8
    apply = second_half.apply_floats if variant.nchw else second_half.apply_bytes
    image = graph.input("image", dtype, shape)

    if variant.half == "apply":
        matrix = graph.input("matrix", np.float32, [*batch, 3, 11])
        grid, box = _given_map(graph, variant) if variant.takes_map(model) else (None, None)
        graph.output("corrected", apply(image, matrix, grid, box, variant), dtype, shape)
        return
    first = _first_half(image, model, variant)
    matrix = _shaped(first.estimate.matrix, variant, 3, 11)
    if variant.half != "estimate":
        graph.output("corrected", apply(image, matrix, first.estimate.map, None, variant), dtype, shape)
    _declare_numbers(graph, first, matrix, variant)


def _first_half(image: Tensor, model: Parameters, variant: Variant) -> _FirstHalf:
    graph = image.graph
    with graph.scope("pick"):
        pick = None if variant.auto_only else graph.input("cast", np.float32, [*_batch(variant), 3]).reshape([-1, 3])
    controls, evidence = _controls(graph, model, variant)
    with graph.scope("sample"):
        sample = _sample(image, variant)
    estimated = steps.estimate(model, sample, controls, may_be_cut=pick is not None)
    picked = None
    if pick is not None:
        with graph.scope("pick"):
            picked = steps.estimate_picked(model, sample, pick, estimated)
    if controls is None or not variant.has_all_of_auto(model):
        with graph.scope("pick"):
            return _FirstHalf(steps.picked_or(estimated, picked) if picked else estimated)

    with graph.scope("scene"):
        graphic = _optional(graph, "screenshot", [0.0], variant)
        if evidence:
            graphic = where(abs(graphic) > 0.0, graphic, evidence.graphic)
        scene = scenes.classify(scenes.shipped_network(), sample, controls.prior, graphic)
    auto = Auto(sample, scene, controls, evidence.flash if evidence else graph.constant([0.0]))
    decision = auto.decide(estimated)
    if picked is None:
        return _FirstHalf(decision.estimate, scene, decision)
    picked = replace(picked, matrix=auto.for_pick(picked.matrix, picked.cast))
    with graph.scope("pick"):
        is_picked = steps.has_pick(picked)
        needs_change = where(is_picked, 1.0, decision.needs_change)
        reason = where(is_picked, 0.0, decision.reason)
        found = steps.picked_or(decision.estimate, picked)
    return _FirstHalf(found, scene, Decision(found, needs_change, reason))


def _controls(graph: Graph, model: Parameters, variant: Variant) -> tuple[Controls | None, camera.Evidence | None]:
    if not model.has_judge:
        return None, None
    caution = _optional(graph, "caution", [variant.caution_number], variant)
    prior = _optional(graph, "prior", np.zeros(3), variant)
    if variant.scenes:
        prior = prior.take([0, 1, 0])  # the classifier finds sunsets
    if not variant.takes_camera(model):
        return Controls(caution, prior), None
    with graph.scope("camera"):
        facts = _optional(graph, "camera", np.zeros(camera.FACTS), variant)
        evidence = camera.evidence_of(facts, has_map=model.has_map)
        return Controls(caution, prior + evidence.prior), evidence


def _given_map(graph: Graph, variant: Variant) -> tuple[Tensor, Tensor | None]:
    """The map, and the part of the whole picture that the image is."""
    if "map" in variant.require:
        grid = graph.input("map", np.float32, [*_batch(variant), *_CELLS])
    else:
        grid = graph.optional_input("map", np.zeros((1, *_CELLS) if variant.nchw else _CELLS), _map_shape(variant))
    is_whole = variant.mobile and "box" not in variant.require
    return grid.reshape([-1, *_CELLS]), None if is_whole else _optional(graph, "box", local_map.WHOLE_PICTURE, variant)


def _map_shape(variant: Variant) -> Shape:
    """The default's batch is 1, and goes with any."""
    return [None, *_CELLS] if variant.nchw else _CELLS


def _optional(graph: Graph, name: str, default: ArrayLike, variant: Variant) -> Tensor:
    if name in variant.require:
        return graph.input(name, np.float32, np.shape(default))
    return graph.constant(default) if variant.mobile else graph.optional_input(name, default)


def _declare_numbers(graph: Graph, first: _FirstHalf, matrix: Tensor, variant: Variant) -> None:
    """New outputs come last, so that the released ones keep their places."""
    batch = _batch(variant)
    found = first.estimate

    def declare(name: str, tensor: Tensor, *shape: int) -> None:
        graph.output(name, _shaped(tensor, variant, *shape), np.float32, [*batch, *shape])

    def declare_one(name: str, tensor: Tensor) -> None:
        graph.output(name, tensor.reshape([-1]), np.float32, batch or [1])

    declare("cast_used", found.cast, 3)
    graph.output("matrix", matrix, np.float32, [*batch, 3, 11])
    declare_one("confidence", found.confidence)
    if first.scene:
        declare("scene", first.scene.probabilities, len(KINDS))
    if found.map:
        declare("map", found.map, *_CELLS)
    if first.decision:
        declare_one("needs_change", first.decision.needs_change)
        declare_one("reason", first.decision.reason)


def _batch(variant: Variant) -> Shape:
    if variant.mobile:
        return [1]
    return ["batch"] if variant.nchw else []


def _shaped(tensor: Tensor, variant: Variant, *shape: int) -> Tensor:
    """With the batch's axis first, if the variant has one."""
    if not variant.nchw:
        return tensor.reshape(shape)
    return tensor.reshape([1 if variant.mobile else -1, *shape])


def _with_lights(graph: Graph, model: Parameters, variant: Variant) -> None:
    width, height = variant.size or ("width", "height")
    image = graph.input("image", np.uint8, [height, width, 3])
    spots = graph.input("spots", np.float32, ["lights", 2])
    casts = graph.input("casts", np.float32, ["lights", 3]).clip(0, 1)
    with graph.scope("pick"):
        matrices = steps.matrix_for_pick(model, casts)
    with graph.scope("light_weights"):
        size = image.shape.take([1, 0]).astype(np.float32)
        counts = steps.ones_like(casts.max(1))
        sample = _sample(image, variant).squeeze(0)
        field = light_weights.field(sample, size / size.max(0), (spots + 0.5) / size, casts, counts)
        down, across = (
            light_weights.interpolation(light_weights.pixel_centres(image.shape.take(axis))) for axis in (0, 1)
        )
        planes = (image.reshape([-1, 3]).transpose(1, 0).astype(np.float32) * (1 / 255)).split(3, axis=0)
        weights = light_weights.weights(light_weights.lines(planes, light_weights.spread(field, down, across)))
    with graph.scope("phi_and_matmul"):
        mapped = light_weights.blend(planes, weights, matrices)
    levels = second_half.as_bytes(mapped * 255.0).transpose(1, 0)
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
