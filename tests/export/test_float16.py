"""Every exported file on a phone's or a GPU's float16."""

import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest
from helpers import CARD_COLOUR, LIGHTS, levels_apart, scene, two_lights
from onnx import TensorProto, helper, numpy_helper

from graypoint import Corrector, models
from graypoint.engine.sessions import open_session
from graypoint.export.exporter import export
from graypoint.export.graph import Variant
from graypoint.method import phi

SIZE = (160, 112)
FRAMES = {
    "photo": scene(),
    "two lights": two_lights(),
    "black": np.zeros_like(scene()),
    "white": np.full_like(scene(), 255),
    "flat": np.full_like(scene(), (200, 150, 90)),
    "night": scene() // np.uint8([16, 24, 40]),
    "one level": np.full_like(scene(), (1, 0, 0)),
}
VARIANTS = [
    Variant(),
    Variant(nchw=True),
    Variant(mobile=True, size=SIZE),
    Variant(mobile=True, size=SIZE, half="apply"),
    Variant(half="apply"),
    Variant(half="estimate", auto_only=True),
    Variant(lights=True),
    Variant(scenes=True),
    Variant(scenes=True, mobile=True, size=SIZE),
]


def rounded(model):
    """onnxruntime computes in float32 between two casts, so here every tensor is rounded."""
    model = onnx.shape_inference.infer_shapes(model)
    graph = model.graph
    nodes = []
    floats = {each.name for each in (*graph.value_info, *graph.output) if each.type.tensor_type.elem_type == 1}
    for each in (each for each in graph.initializer if each.data_type == TensorProto.FLOAT):
        each.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(each).astype("f2").astype("f4"), each.name))
    for node in graph.node:
        nodes.append(node := copy.deepcopy(node))
        for number, name in enumerate(node.output):
            if name in floats:
                node.output[number] = f"{name} exact"
                nodes.append(helper.make_node("Cast", [f"{name} exact"], [f"{name} half"], to=TensorProto.FLOAT16))
                nodes.append(helper.make_node("Cast", [f"{name} half"], [name], to=TensorProto.FLOAT))
    del graph.node[:]
    graph.node.extend(nodes)
    return model


def converted(model):
    from onnxruntime.transformers.float16 import convert_float_to_float16

    return convert_float_to_float16(model, keep_io_types=False)


def results(session, variant, frame, cast):
    """The picture in levels, or for the first half what its matrix makes of some colours."""
    matrix = np.eye(3, 11) + 0.3 * np.sin(np.arange(33)).reshape(3, 11)
    given = {"image": frame, "cast": np.divide(cast, 255), "matrix": matrix, "spots": np.array(LIGHTS)}
    given["casts"] = np.array([frame[y, x] for x, y in LIGHTS]) / 255
    if variant.nchw:
        given = {name: each[None] for name, each in (given | {"image": frame.transpose(2, 0, 1) / 255}).items()}
    types = {"tensor(float)": "f4", "tensor(float16)": "f2", "tensor(uint8)": "u1"}
    outputs = session.run(None, {each.name: given[each.name].astype(types[each.type]) for each in session.get_inputs()})
    assert all(np.isfinite(each).all() for each in outputs)
    if variant.half == "estimate":
        return 255 * (phi(frame / 255) @ outputs[1].T).clip(0, 1)
    return outputs[0].astype(float) * (255 if variant.nchw else 1)


@pytest.mark.slow
@pytest.mark.parametrize("model", models.NAMES)
@pytest.mark.parametrize("variant", VARIANTS, ids=lambda each: str(each) or "whole")
def test_it_converts_and_stays_within_three_levels(model, variant):
    variant = replace(variant, scenes=variant.scenes and Corrector(model).has_judge)
    variant = replace(variant, lights=variant.lights and model not in models.RESTORING)
    export(model, Path("model.onnx"), variant)
    exact, *halves = (
        open_session(each(onnx.load("model.onnx")).SerializeToString(), as_written=True)
        for each in (copy.copy, rounded, converted)
    )
    worst = {}
    for name, frame in FRAMES.items():
        for cast in ((0, 0, 0), CARD_COLOUR, (14, 9, 5)):
            wanted = results(exact, variant, frame, cast)
            worst[name, cast] = max(levels_apart(results(each, variant, frame, cast), wanted) for each in halves)
    if model == models.UNDERWATER:  # the manual's limit: this pick lies below that picture's black
        del worst["flat", (14, 9, 5)]
    assert {case: each for case, each in worst.items() if each > 3} == {}


def test_the_rounding_catches_the_third_releases_overflow(releases):
    model = rounded(onnx.load(releases["0.2"].models / "gray-world.onnx"))
    session = open_session(model.SerializeToString(), as_written=True)
    result = session.run(["corrected"], {"image": scene(), "cast": np.zeros(3, np.float32)})[0]
    assert levels_apart(result, Corrector("gray-world").correct(scene())) > 100
