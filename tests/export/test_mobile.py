"""`export --mobile` in the runtimes that phones use, on this machine's CPU."""

import logging
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest
from helpers import CARD_COLOUR, ROOT, levels_apart, module, run, scene

from graypoint import Corrector, Recipe, models
from graypoint.export.exporter import export
from graypoint.export.graph import Variant

SIZE = (160, 112)
IMAGE = np.ascontiguousarray(scene().transpose(2, 0, 1)[None] / np.float32(255))
CASES = [(np.zeros((1, 3), "f4"), Recipe()), (np.float32([CARD_COLOUR]) / 255, Recipe(rgb=CARD_COLOUR))]
LITERT = Path(os.environ.get("GRAYPOINT_LITERT", ROOT / ".venv-litert")) / "bin"
judged = pytest.mark.parametrize("model", [models.WEIGHTED, "learned"])

# MNN's own command sends usage reports, and onnx2tf downloads sample data unless a file of that name is there.
IN_MNN = """
import MNN, _tools, numpy as np
_tools.mnnconvert(["mnnconvert", "-f", "ONNX", "--modelFile", "m.onnx", "--MNNModel", "m.mnn"])
network, given = MNN.nn.load_module_from_file("m.mnn", ["image", "cast"], ["corrected"]), np.load("given.npz")
tensor = lambda array: MNN.expr.const(array, array.shape, MNN.expr.NCHW)
results = (network.forward([tensor(given["image"]), tensor(cast)])[0] for cast in given["casts"])
np.save("results.npy", [np.array(MNN.expr.convert(each, MNN.expr.NCHW).read()) for each in results])
"""
IN_LITERT = """
import numpy as np, onnx2tf
from ai_edge_litert.interpreter import Interpreter
np.save("calibration_image_sample_data_20x128x128x3_float32.npy", np.zeros((20, 128, 128, 3), "f4"))
onnx2tf.convert("m.onnx", output_folder_path="out", non_verbose=True)
network, given, results = Interpreter("out/m_float32.tflite"), np.load("given.npz"), []
network.allocate_tensors()
for cast in given["casts"]:
    for each in network.get_input_details():
        network.set_tensor(each["index"], cast if len(each["shape"]) == 2 else given["image"].transpose(0, 2, 3, 1))
    network.invoke()
    (picture,) = (network.get_tensor(each["index"]) for each in network.get_output_details() if len(each["shape"]) == 4)
    results.append(picture if picture.shape[1] == 3 else picture.transpose(0, 3, 1, 2))
np.save("results.npy", results)
"""


def check(model, python, script):
    export(model, Path("m.onnx"), Variant(mobile=True, size=SIZE))
    np.savez("given.npz", image=IMAGE, casts=[cast for cast, _ in CASES])
    done = subprocess.run(
        [python, "-c", script],
        capture_output=True,
        text=True,
        env=os.environ | {"PATH": f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"},
    )
    assert not done.returncode, done.stdout[-3000:] + done.stderr[-3000:]
    for result, (_, recipe) in zip(np.load("results.npy"), CASES, strict=True):
        assert levels_apart(255 * result[0].transpose(1, 2, 0), Corrector(model).correct(scene(), recipe)) <= 1


@judged
@pytest.mark.slow
def test_every_shape_is_fixed(model):
    run("export", "--model", model, "--mobile", "--size", "160x112", "-o", "m.onnx")
    graph = onnx.load("m.onnx").graph
    assert [each.name for each in graph.input] == ["image", "cast"]
    assert all(
        axis.dim_value
        for each in (*graph.input, *graph.value_info, *graph.output)
        for axis in each.type.tensor_type.shape.dim
    )
    assert not {"Shape", "Range"} & {each.op_type for each in graph.node}
    assert "--size" in run("export", "--mobile", "-o", "m.onnx", status=2).stderr


@pytest.mark.slow
def test_nnapi_and_core_ml_take_all_of_the_apply_half():
    module("sympy")
    from onnxruntime.tools.mobile_helpers import usability_checker as checker

    export(models.WEIGHTED, Path("m.onnx"), Variant(mobile=True, size=SIZE, half="apply"))
    lists = Path(checker.__file__).parent.glob("*_supported_ops.md")
    for name, operators in {each.stem: checker._SupportedOpsChecker(each) for each in lists}.items():
        found = checker.check_partitioning(onnx.load("m.onnx").graph, operators, require_fixed_input_sizes=True)
        assert (found.num_supported_nodes, found.num_partitions) == (found.num_nodes, 1), name
    assert checker.analyze_model(Path("m.onnx"), logger=logging.getLogger("checker"))


@judged
@pytest.mark.slow
def test_mnn(model):
    module("MNN")
    check(model, sys.executable, IN_MNN)


@judged
@pytest.mark.slow
@pytest.mark.skipif(not LITERT.is_dir(), reason="its converter needs TensorFlow; `make runtimes` installs that")
def test_litert(model):
    check(model, LITERT / "python", IN_LITERT)


@judged
@pytest.mark.slow
def test_ncnns_apply_half(model):
    ncnn = module("ncnn")
    corrector = Corrector(model)
    export(model, Path("m.onnx"), Variant(mobile=True, size=SIZE, half="apply"))
    subprocess.run(
        [Path(module("pnnx").__file__).with_name("pnnx"), "m.onnx", "fp16=0"], check=True, capture_output=True
    )
    matrix = corrector.estimate(scene()).matrix
    with ncnn.Net() as network:
        network.load_param("m.ncnn.param")
        network.load_model("m.ncnn.bin")
        with network.create_extractor() as extractor:
            extractor.input("in0", ncnn.Mat(IMAGE).clone())
            extractor.input("in1", ncnn.Mat(matrix[None].copy()).clone())
            result = np.array(extractor.extract("out0")[1])
    assert levels_apart(255 * result[0].transpose(1, 2, 0), corrector.apply(scene(), matrix)) <= 1


def test_the_five_steps_are_found_by_name_and_the_file_explains_itself():
    for name in (models.WEIGHTED, "gray-world"):
        export(name, Path("m.onnx"))
        model = onnx.load("m.onnx")
        steps = ["gray_world", "nearest_centre", "rectify", "phi", "matmul"]
        scopes = dict.fromkeys(each.name.partition("/")[0] for each in model.graph.node)
        assert [each for each in scopes if each in steps] == steps
        assert all(each.doc_string for each in (model, *model.graph.input, *model.graph.output))
