"""The graph against the NumPy statement, and the runtime against the graph."""

from functools import cache

import numpy as np
import onnx
import pytest
from helpers import CARD, chroma, distance, levels_apart, scene
from hypothesis import given
from hypothesis import strategies as st

from graypoint import Corrector, PickError, Recipe, method, models
from graypoint import corrector as corrector_module
from graypoint.engine.sessions import open_session
from graypoint.export import reference
from graypoint.export.parameters import read_parameters

JUDGED = (models.LOCAL, models.WEIGHTED, "learned")
parameters_of = cache(read_parameters)


@pytest.fixture(scope="module")
def whole(model):
    session = open_session(models.locate(model).read_bytes())
    return lambda image, cast=(0, 0, 0): session.run(None, {"image": image, "cast": np.float32(cast)})


def test_model_file_keeps_its_interface(model):
    path = models.locate(model)
    proto = onnx.load(path)
    with_map = ["map"] if model == models.LOCAL else []
    onnx.checker.check_model(proto, full_check=True)
    assert [each.name for each in proto.graph.input] == [
        "image",
        "cast",
        *(["caution", "prior"] if model in JUDGED else []),
    ]
    assert [each.name for each in proto.graph.output] == ["corrected", "cast_used", "matrix", "confidence", *with_map]
    assert [(each.domain, each.version) for each in proto.opset_import] == [("", 17)]
    assert not {"If", "Loop", "Scan"} & {node.op_type for node in proto.graph.node}
    assert path.stat().st_size < {models.LOCAL: 3e7, "learned": 8e6, models.WEIGHTED: 2e5}.get(model, 1e5)


@pytest.mark.parametrize("size", [(1, 1), (1, 7), (700, 1), (160, 112), (1031, 777)])
@pytest.mark.parametrize("cast", [None, (0.7, 0.55, 0.4), (0.3, 0.5, 0.8), (0.6, 0.4, 0), (0, 0, 1)])
def test_graph_runtime_and_numpy_agree(model, whole, size, cast):
    image = scene(size)
    runtime = corrector_module.shipped(model)
    corrected, _, matrix, _, *grid = whole(image, cast or (0, 0, 0))
    assert runtime.is_standard
    found = runtime.estimate_from_colours(image, cast)
    assert levels_apart(runtime.apply(image, found.matrix, map=found.map), corrected) <= 1
    if model in JUDGED and cast is None:  # the network itself is checked against PyTorch
        expected = reference.apply_matrix(image, matrix, *grid)
    else:
        expected = reference.correct(parameters_of(model), image, cast and np.array(cast))
    assert levels_apart(corrected, expected) <= 1


@pytest.mark.slow
def test_48_megapixels():
    image = np.full((6000, 8000, 3), (201, 150, 99), np.uint8)
    image[:400, :600] = scene((600, 400))
    session = open_session(models.locate("gray-world").read_bytes())
    corrected, cast, *_ = session.run(None, {"image": image, "cast": np.zeros(3, np.float32)})
    assert cast * 255 == pytest.approx(image.mean((0, 1)), abs=0.1)
    matrix = reference.find_matrix(read_parameters("gray-world"), image)
    for rows in (np.s_[:100], np.s_[-20:]):
        assert levels_apart(corrected[rows], reference.apply_matrix(image[rows], matrix)) <= 1


@pytest.mark.parametrize("period", [2, 4, 8])
def test_stripes_do_not_fool_the_sample(period):
    corrector = corrector_module.shipped("gray-world")
    image = np.full((4096, 16, 3), (200, 100, 50), np.uint8)
    image[::period] = (50, 100, 200)
    assert np.array(corrector.estimate(image).cast) * 255 == pytest.approx(image.mean((0, 1)), abs=2)


@given(st.integers(1, 100_000))
def test_sample_positions_rise_and_stay_inside(length):
    positions = method.sample_positions(length)
    assert positions[0] >= 0
    assert positions[-1] < length
    assert (np.diff(positions) >= 0).all()
    assert length > method.SAMPLE_SIDE or positions.tolist() == list(range(length))


@pytest.mark.parametrize("level", [0, 1, 128, 255])
def test_a_gray_picture_stays_as_it_is(whole, level):
    image = np.full((9, 9, 3), level, np.uint8)
    assert np.array_equal(whole(image)[0], image)


@given(st.tuples(*[st.integers(0, 255)] * 3), st.tuples(*[st.floats(width=32)] * 3))
@pytest.mark.slow
def test_any_colour_and_any_cast_give_numbers(whole, flat, cast):
    for outputs in (whole(np.full((3, 3, 3), flat, np.uint8)), whole(scene((8, 8)), cast)):
        assert all(np.isfinite(each).all() for each in outputs)


def test_a_pick_comes_out_neutral(model):
    assert chroma(scene()) > 15
    assert chroma(Corrector(model).correct(scene(), Recipe(points=(CARD,)))) < 1


@pytest.mark.parametrize("level", [40, 128, 240])
def test_a_neutral_pick_changes_nothing(model, level):
    assert np.array_equal(Corrector(model).correct(scene(), Recipe(rgb=(level,) * 3)), scene())


def test_strength_and_warmth(corrector):
    image = scene()
    full = corrector.correct(scene())
    assert np.array_equal(corrector.correct(image, Recipe(strength=0)), image)
    assert distance(corrector.correct(image, Recipe(strength=0.5)), (image / 2 + full / 2)) < 0.6
    red, green, blue = corrector.correct(image, Recipe(warmth=0.5)).mean((0, 1)) - full.mean((0, 1))
    assert red > 3
    assert green == 0
    assert blue < -3


def test_sixteen_bits_keep_their_fine_steps(corrector):
    ramp = np.arange(30000, 30200, dtype=np.uint16)[None, :, None].repeat(3, 2)
    assert len(np.unique(corrector.correct(ramp, Recipe(rgb=(170, 140, 105)))[..., 1])) > 150


def test_views_and_very_wide_images(corrector):
    for view in (scene()[::-1, ::2], np.tile(scene((100, 2)), (1, 700, 1))):
        matrix = corrector.estimate(view).matrix
        assert levels_apart(corrector.apply(view, matrix), reference.apply_matrix(view, matrix)) <= 1


def test_a_matrix_that_was_stored_as_lists(corrector):
    matrix = corrector.estimate(scene()).matrix
    assert np.array_equal(corrector.apply(scene(), matrix.tolist()), corrector.apply(scene(), matrix))


def test_wrong_arrays_and_picks_are_refused(corrector):
    with pytest.raises(ValueError, match="float64"):
        corrector.correct(scene().astype(float))
    with pytest.raises(PickError, match="x is 160, but the image is 160 pixels wide"):
        corrector.correct(scene(), Recipe(points=((160, 0),)))
