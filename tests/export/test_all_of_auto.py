"""The default export gives what graypoint gives, from the picture and the camera's plain facts."""

import json
from pathlib import Path

import numpy as np
import onnx
import pytest
from helpers import (
    CARD_COLOUR,
    SAND,
    camera_exif,
    dive,
    levels_apart,
    module,
    put,
    room,
    run,
    saved,
    scene,
    set_up,
    shown,
    sunset,
)
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from graypoint import Corrector, Recipe, colour, models
from graypoint.auto.prior import ExifFacts, prior_of
from graypoint.corrector import shipped
from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph
from graypoint.export.auto import camera
from graypoint.export.auto.decision import REASONS
from graypoint.export.auto.delta_e import delta_e
from graypoint.export.exporter import export
from graypoint.export.graph import Variant
from graypoint.method import sample
from graypoint.photos import correct_file

SIZE = (240, 160)
AUTO = np.zeros(3, np.float32)
DIM = 6
DAYLIGHT = 14
MILD = set_up((152, 140, 124), 2)[1]
CASES = {
    "a room without EXIF": (room(), None, 0, "cast"),
    "a dim room": (MILD, DIM, 0, "cast"),
    "flash in a dim room": (room(), DIM, 1, "cast"),
    "flash": (MILD, DAYLIGHT, 1, "flash"),
    "daylight": (MILD, DAYLIGHT, 0, "daylight"),
    "a right photo": (set_up((140, 140, 140), 2)[1], None, 0, "no_visible_change"),
    "a sunset": (sunset(), None, 0, "sunset"),
    "a dive": (dive(), DAYLIGHT, 0, "underwater"),
    "black and white": (scene()[..., [1, 1, 1]], None, 0, "gray_image"),
}


def facts(light_value, flash=0):
    """Those of `camera_exif`."""
    return np.float32([0] * 5 if light_value is None else [16 / 2**light_value, 4, 100, flash, 1])


def by_graypoint(pixels, light_value, flash, model=models.DEFAULT):
    exif = {} if light_value is None else {"exif": camera_exif(light_value, flash=flash)}
    correct_file(put("a.png", saved("png", np.ascontiguousarray(pixels), **exif)), "b.png", corrector=shipped(model))
    return shown("b.png")


def sized(pixels):
    return np.asarray(Image.fromarray(np.ascontiguousarray(pixels)).resize(SIZE))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    export(models.DEFAULT, path := tmp_path_factory.mktemp("export") / "model.onnx")
    return path


@pytest.fixture(scope="module")
def session(exported):
    return open_session(exported.read_bytes())


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_it_gives_the_same_picture_and_says_why(case, session):
    pixels, light_value, flash, reason = CASES[case]
    given = {"image": np.ascontiguousarray(pixels), "cast": AUTO, "camera": facts(light_value, flash)}
    result, (needs_change,), (code,) = session.run(["corrected", "needs_change", "reason"], given)
    assert levels_apart(result, by_graypoint(pixels, light_value, flash)) <= 1
    assert REASONS[int(code)] == reason
    assert needs_change == (levels_apart(result, pixels) > 0) == (reason in ("cast", "underwater"))


def test_a_pick_a_caution_and_a_prior_keep_their_meaning(session, corrector):
    def result(pixels, cast=AUTO, **more):
        numbers = {name: np.float32(value) for name, value in more.items()}
        return session.run(["corrected"], {"image": pixels, "cast": np.float32(cast)} | numbers)[0]

    picked = corrector.correct(sunset(), Recipe(rgb=CARD_COLOUR))
    assert levels_apart(result(sunset(), np.divide(CARD_COLOUR, 255)), picked) <= 1
    sand = dive()[SAND[::-1]] / 255
    assert levels_apart(result(dive(), sand), corrector.correct(dive(), Recipe(points=(SAND,), radius=0))) <= 1
    for pixels in (sunset(), dive()):
        assert levels_apart(result(pixels, caution=[0]), corrector.correct(pixels, Recipe(caution=0))) <= 1
    assert levels_apart(result(MILD, prior=[9, 3, -16]), by_graypoint(MILD, DIM, 0)) <= 1


def test_released_names_keep_their_places_and_the_file_is_still_a_model(exported, session, corrector):
    assert [each.name for each in session.get_inputs()] == ["image", "cast"]
    assert [each.name for each in session.get_outputs()][:4] == ["corrected", "cast_used", "matrix", "confidence"]
    metadata = {each.key: each.value for each in onnx.load(exported).metadata_props}
    assert json.loads(metadata["graypoint.reasons"]) == [*REASONS]
    for recipe in (Recipe(), Recipe(rgb=CARD_COLOUR)):
        assert levels_apart(Corrector(exported).correct(room(), recipe), corrector.correct(room(), recipe)) == 0


def test_a_small_copy_gives_the_same_answer_as_the_photo(session):
    photo = np.asarray(Image.fromarray(room()).resize((1500, 1003)))
    whole, small = (session.run(["matrix", "map"], {"image": each, "cast": AUTO}) for each in (photo, sample(photo)))
    assert all(map(np.array_equal, whole, small))


@pytest.mark.slow
@pytest.mark.parametrize("nchw", [False, True])
def test_the_apply_half_takes_the_map_also_for_tiles(nchw, corrector):
    export(models.DEFAULT, Path("apply.onnx"), Variant(half="apply", nchw=nchw))
    apply = open_session(Path("apply.onnx").read_bytes())
    found = corrector.estimate(room())

    def applied(pixels, **more):
        if not nchw:
            return apply.run(None, {"image": pixels, "matrix": found.matrix} | more)[0]
        given = more | {"image": pixels.transpose(2, 0, 1)[None] / np.float32(255), "matrix": found.matrix[None]}
        given |= {"map": more["map"][None]} if more else {}
        return 255 * apply.run(None, given)[0][0].transpose(1, 2, 0)

    wanted = corrector.correct(room())
    assert levels_apart(applied(room(), map=found.map), wanted) <= 1
    tile = applied(room()[60:180, 90:], map=found.map, box=np.float32([0.25, 0.25, 1, 0.75]))
    assert levels_apart(tile, wanted[60:180, 90:]) <= 1
    assert (
        levels_apart(applied(room()), corrector.apply(room(), found.matrix))
        <= 1
        < levels_apart(applied(room()), wanted)
    )


@pytest.mark.slow
def test_the_file_for_phones_stays_small_and_can_take_the_cameras_facts():
    flags = ("--model", models.WEIGHTED, "--mobile", "--size", "130x90")
    run("export", *flags, "--require", "camera", "-o", "m.onnx")
    assert Path("m.onnx").stat().st_size < 300_000
    phone = open_session(Path("m.onnx").read_bytes())
    for light_value, flash in ((DIM, 0), (DIM, 1)):
        image = MILD.transpose(2, 0, 1)[None] / np.float32(255)
        (result,) = phone.run(["corrected"], {"image": image, "cast": AUTO[None], "camera": facts(light_value, flash)})
        assert (
            levels_apart(255 * result[0].transpose(1, 2, 0), by_graypoint(MILD, light_value, flash, models.WEIGHTED))
            <= 2
        )
    assert "no such input" in run("export", *flags, "--require", "map", "-o", "m.onnx", status=2).stderr


def session_of(inputs, build):
    graph = Graph()
    tensors = [graph.input(name, np.float32, shape) for name, shape in inputs.items()]
    result, shape = build(*tensors)
    graph.output("result", result, np.float32, shape)
    return open_session(graph.finish({}).SerializeToString())


def test_delta_e_in_the_graph_is_that_of_numpy():
    rng = np.random.default_rng(0)
    first = rng.random((1, 3, 5000), np.float32)
    first[..., :500] = first[:, :1, :500]
    second = (first + rng.normal(0, 0.03, first.shape)).clip(0, 1).astype(np.float32)
    shapes = {"first": first.shape, "second": first.shape}
    graph = session_of(shapes, lambda *colours: (delta_e(*colours), [1, 1, 5000]))
    found = graph.run(None, {"first": first, "second": second})[0][0, 0]
    assert found == pytest.approx(colour.delta_e(first[0].T, second[0].T), rel=0.02, abs=0.02)


@pytest.fixture(scope="module")
def prior_in_graph():
    return session_of({"camera": [5]}, lambda given: (camera.evidence_of(given, has_map=True).prior, [3]))


@given(
    st.floats(0, 18),
    st.floats(1, 22),
    st.sampled_from([50, 400, 25600]),
    st.sampled_from([0, 1, 16, 25]),
    st.booleans(),
)
def test_the_rule_for_exif_in_the_graph_is_graypoints(prior_in_graph, light_value, f_number, iso, flash, is_auto):
    seconds = f_number**2 * 100 / iso / 2**light_value
    (found,) = prior_in_graph.run(None, {"camera": np.float32([seconds, f_number, iso, flash, is_auto])})
    prior = prior_of(ExifFacts(brightness=light_value, flash=bool(flash & 1), is_auto_balance=is_auto))
    assert found == pytest.approx(prior.log_odds if prior else (0, 0, 0), abs=0.01)


@pytest.mark.parametrize("unknown", [0, -1, np.nan])
@pytest.mark.parametrize("place", range(3))
def test_an_unknown_fact_lets_the_picture_decide(prior_in_graph, place, unknown):
    given = facts(DIM)
    given[place] = unknown
    assert not prior_in_graph.run(None, {"camera": given})[0].any()


def in_openvino(path):
    compiled = module("openvino").Core().compile_model(path, "CPU", {"INFERENCE_PRECISION_HINT": "f32"})
    return lambda given: compiled(given)[0]


def in_tract(path):
    runnable = module("tract").onnx().load(str(path)).into_model().into_runnable()
    return lambda given: runnable.run([*given.values()])[0].to_numpy()


def in_opencv(path):
    cv2 = module("cv2")
    net = cv2.dnn.readNetFromONNX(str(path))

    def infer(given):
        net.setInput(cv2.Mat(given["image"], wrap_channels=False), "image")
        for name in given.keys() - {"image"}:
            net.setInput(given[name], name)
        return net.forward("corrected")

    return infer


@pytest.mark.slow
@pytest.mark.parametrize("runtime", [in_openvino, in_tract, in_opencv])
def test_other_runtimes_take_the_facts_as_a_required_input(runtime):
    export(models.DEFAULT, Path("m.onnx"), Variant(size=SIZE, require=("camera",)))
    infer = runtime(Path("m.onnx"))
    for case, (pixels, light_value, flash, _) in CASES.items():
        result = infer({"image": sized(pixels), "cast": AUTO, "camera": facts(light_value, flash)})
        assert levels_apart(result, by_graypoint(sized(pixels), light_value, flash)) <= 1, case


@pytest.mark.slow
@pytest.mark.parametrize("runtime", [in_openvino, in_opencv])
def test_other_runtimes_run_the_file_of_no_flag(runtime, exported):
    infer = runtime(exported)
    for pixels in (room(), dive(), sunset()):
        assert levels_apart(infer({"image": pixels, "cast": AUTO}), by_graypoint(pixels, None, 0)) <= 1
