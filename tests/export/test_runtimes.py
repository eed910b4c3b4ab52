"""The model file away from graypoint: other runtimes, export variants, the examples and the LUT."""

import subprocess
import sys

import numpy as np
import onnx
import pytest
from helpers import (
    CARD_COLOUR,
    ROOT,
    chroma,
    distance,
    encoded,
    levels_apart,
    module,
    node_modules,
    put,
    rotated,
    run,
    scene,
    shown,
    tool,
)
from onnx.reference import ReferenceEvaluator

from graypoint import Corrector, ModelError, Recipe, models
from graypoint.engine.sessions import open_session
from graypoint.export.exporter import export
from graypoint.export.graph import Variant

SIZE = (531, 90)
CASES = [((0, 0, 0), Recipe()), (np.array(CARD_COLOUR) / 255, Recipe(rgb=CARD_COLOUR))]


@pytest.fixture(scope="module", params=models.NAMES)
def model(request):
    """Also `faded`."""
    return request.param


def check(model, infer):
    """A shipped file is the model alone, and also applies a change that nobody could see."""
    for cast, recipe in CASES:
        result = infer({"image": scene(SIZE), "cast": np.float32(cast)})
        assert levels_apart(result, Corrector(model).with_caution(1).correct(scene(SIZE), recipe)) <= 1


def as_nchw(*images):
    return np.ascontiguousarray(np.array(images).transpose(0, 3, 1, 2) / np.float32(255))


@pytest.mark.slow
def test_the_reference_evaluator(model):
    evaluator = ReferenceEvaluator(str(models.locate(model)))
    check(model, lambda feeds: evaluator.run(None, feeds)[0])


@pytest.mark.slow
def test_openvino(model):
    compiled = module("openvino").Core().compile_model(models.locate(model), "CPU", {"INFERENCE_PRECISION_HINT": "f32"})
    check(model, lambda feeds: compiled(feeds)[0])


@pytest.mark.slow
def test_tract(model, tmp_path):
    export(model, path := tmp_path / "fixed.onnx", Variant(size=SIZE))
    runnable = module("tract").onnx().load(str(path)).into_model().into_runnable()
    check(model, lambda feeds: runnable.run([feeds["image"], feeds["cast"]])[0].to_numpy())


@pytest.mark.slow
def test_opencv(model, tmp_path):
    export(model, path := tmp_path / "fixed.onnx", Variant(nchw=True, size=SIZE))
    net = module("cv2").dnn.readNetFromONNX(str(path))

    def infer(feeds):
        net.setInput(as_nchw(feeds["image"]), "image")
        net.setInput(feeds["cast"][None], "cast")
        return net.forward("corrected")[0].transpose(1, 2, 0) * 255

    check(model, infer)


@pytest.mark.parametrize("script", ["correct.py", "correct.mjs"])
@pytest.mark.slow
def test_the_script_examples(script, corrector, tmp_path):
    runner = sys.executable if script.endswith(".py") else node_modules() and tool("node")
    export(models.DEFAULT, tmp_path / "model.onnx")
    photo = put(tmp_path / "photo.jpg", rotated("jpeg", subsampling=0))
    assert "usage" in subprocess.run([runner, ROOT / "examples" / script], capture_output=True, text=True).stderr
    for picked, recipe in (((), Recipe()), (CARD_COLOUR, Recipe(rgb=CARD_COLOUR))):
        subprocess.run(
            [runner, ROOT / "examples" / script, "model.onnx", photo, "out.jpg", *map(str, picked)], check=True
        )
        result = shown("out.jpg")
        assert np.abs(result.mean((0, 1)) - corrector.correct(shown(photo), recipe).mean((0, 1))).max() < 1.5
    assert chroma(result) < 2


@pytest.mark.slow
def test_each_image_of_a_batch_gets_its_own_cast(model, tmp_path):
    export(model, tmp_path / "m.onnx", Variant(nchw=True))
    corrector = Corrector(model)
    images = [scene(), scene()[..., ::-1], scene()]
    casts = np.float32([(0, 0, 0), (0, 0, 0), CARD_COLOUR]) / 255
    results = open_session((tmp_path / "m.onnx").read_bytes()).run(None, {"image": as_nchw(*images), "cast": casts})[0]
    for result, image, recipe in zip(results, images, (Recipe(), Recipe(), Recipe(rgb=CARD_COLOUR)), strict=True):
        found = corrector.estimate(image, recipe.cast)  # `correct` would leave out a change that nobody can see
        assert levels_apart(result.transpose(1, 2, 0) * 255, corrector.apply(image, found.matrix, map=found.map)) <= 1


@pytest.mark.slow
def test_the_halves_make_the_whole(model, tmp_path):
    run("export", "-o", "estimate.onnx", "--model", model, "--half", "estimate", "--auto-only", "--size", "160x112")
    export(model, tmp_path / "apply.onnx", Variant(half="apply"))
    estimate, apply = (open_session((tmp_path / f"{half}.onnx").read_bytes()) for half in ("estimate", "apply"))
    assert [(each.name, each.shape) for each in estimate.get_inputs()] == [("image", [112, 160, 3])]
    (matrix,) = estimate.run(["matrix"], {"image": scene()})
    tiles = [apply.run(None, {"image": tile, "matrix": matrix})[0] for tile in np.split(scene(), 4)]
    assert levels_apart(np.vstack(tiles), Corrector(model).with_caution(1).correct(scene(), Recipe(local=False))) <= 1


def test_an_export_that_differs_is_not_written(tmp_path):
    proto = onnx.load(models.locate("gray-world"))
    next(node for node in reversed(proto.graph.node) if node.op_type == "Mul").op_type = "Add"
    onnx.save(proto, "edited.onnx")
    assert "differs" in run("export", "--model", "edited.onnx", "--nchw", "-o", "m.onnx", status=2).stderr
    assert not (tmp_path / "m.onnx").exists()
    edited = Corrector("edited.onnx")
    feeds = {"image": scene(), "cast": np.zeros(3, np.float32)}
    expected = open_session(proto.SerializeToString()).run(None, feeds)[0]
    assert distance(expected, Corrector().correct(scene())) > 1
    assert np.array_equal(edited.correct(scene()), expected), "the file's graph runs"
    assert levels_apart(edited.correct(scene().astype(np.uint16) * 257) / 257, expected) <= 1


@pytest.mark.parametrize(
    ("metadata", "words"),
    [
        ({}, "is not a graypoint model"),
        ({"graypoint.format_version": "99"}, "newer than this graypoint reads"),
        ({"graypoint.format_version": "1", "graypoint.variant": "nchw"}, "an export for other runtimes"),
    ],
)
def test_other_onnx_files_are_refused(metadata, words):
    proto = onnx.load(models.locate("gray-world"))
    onnx.helper.set_model_props(proto, metadata)
    onnx.save(proto, "other.onnx")
    with pytest.raises(ModelError, match=f"other.onnx: .*{words}"):
        Corrector("other.onnx")


@pytest.mark.parametrize("content", [b"", b"hello", models.locate("gray-world").read_bytes()[:30000]], ids=len)
def test_other_files_are_refused(content, tmp_path):
    assert "is not a graypoint model" in run("watch", "--model", put(tmp_path / "m.onnx", content), status=2).stderr


def test_the_lut_gives_the_same_picture_in_ffmpeg(tmp_path):
    run("correct", put(tmp_path / "a.png", encoded(format="PNG")), "-o", "out", "--lut", "--pick", "30,20")
    subprocess.run([tool("ffmpeg"), "-v", "error", "-i", "a.png", "-vf", "lut3d=out/a.png.cube", "lut.png"], check=True)
    assert levels_apart(shown("lut.png"), shown("out/a.png")) <= 3
    assert distance(shown("lut.png"), shown("out/a.png")) < 0.5
