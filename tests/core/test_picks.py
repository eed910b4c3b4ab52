"""What a recipe asks for, on arrays."""

import numpy as np
import pytest
from helpers import chroma, distance, put, saved, scene, shown

from graypoint import Corrector, PickError, Recipe
from graypoint.colour import to_lab
from graypoint.photos import correct_file
from graypoint.training.casts.camera import WrongBalance, calibrated_cameras
from graypoint.training.demo import demo_photos


def under(light, setting, right):
    cameras = calibrated_cameras()
    cast = WrongBalance(cameras.sensors[9], cameras.look, 1e6 / light, 1e6 / setting)
    return np.rint(255 * cast(right / 255)).astype(np.uint8)


def with_grays(*levels):
    right = demo_photos()[1][::4, ::4].copy()
    for n, level in enumerate(levels):
        right[:10, 10 * n : 10 * n + 10] = level
    return right


@pytest.mark.parametrize("ratios", [(1.04, 1, 0.93), (0.94, 1, 1.05)])
def test_a_tint_on_paper_says_more_than_the_same_ratio_on_a_gray_card(model, ratios):
    on_card, on_paper = (Corrector(model).estimate(scene(), level * np.array(ratios)).size for level in (0.45, 0.88))
    assert on_paper > 2 * on_card


def test_several_points_are_averaged_as_lights_trusting_mid_tones(corrector):
    wrong = under(5500, 3400, with_grays(120, 240, 50))
    wrong[:10, 10:20] = (244, 243, 238)  # a paper that is not quite white

    def picked(*places):
        return corrector.correct(wrong, Recipe(points=tuple((x, 5) for x in places)))

    assert distance(picked(5, 15), picked(5)) < distance(picked(5, 15), picked(15)) / 8
    assert distance(picked(5, 25), picked(5)) < 0.7
    assert distance(picked(5, 5), picked(5)) < 0.01


def test_a_crushed_spot_is_bounded_and_warned_of(model, tmp_path):
    right = with_grays(128)
    corrector = Corrector(model)
    right[:10, 10:20] = (57, 7, 2)
    for recipe in (Recipe(points=((15, 5),)), Recipe(rgb=(57, 7, 2))):
        report = correct_file(put(tmp_path / "a.png", saved("png", right)), "out.png", recipe, corrector)
        assert "crushed channel" in report.notes[0]
        assert chroma(shown("out.png"), (5, 5)) < 10


@pytest.mark.parametrize(("rgb", "warned"), [((93, 81, 10), True), ((25, 130, 200), True), ((210, 140, 50), False)])
def test_a_colourful_spot_is_warned_of_but_not_a_gray_under_a_lamp(rgb, warned):
    assert ["too colourful" in each for each in Recipe(rgb=rgb).cast_warnings()] == [True] * warned


def test_tint_runs_from_green_to_magenta(corrector):
    gray = np.full((1, 1, 3), 128, np.uint8)
    green, magenta = (to_lab(corrector.correct(gray, Recipe(tint=tint))[0, 0] / 255) for tint in (-0.5, 0.5))
    assert green[1] < -5 < 5 < magenta[1]
    assert green[0] == pytest.approx(magenta[0], abs=3)


def test_a_recipe_names_its_model(corrector):
    assert np.array_equal(corrector.correct(scene(), Recipe(model="learned")), Corrector("learned").correct(scene()))
    with pytest.raises(PickError, match="Give one of local-gray-world"):
        Recipe(model="../mine.onnx")


@pytest.mark.slow
def test_a_series_gets_one_correction_that_beats_its_photos_own(corrector):
    right = demo_photos()[1]
    rights = [right[top : top + 140, left : left + 210] for top in (0, 140, 280) for left in (0, 210, 420)]
    wrongs = [under(5500, 3400, each) for each in rights]
    matrix = corrector.estimate_series(wrongs).matrix
    pooled = [distance(corrector.apply(wrong, matrix), truth) for wrong, truth in zip(wrongs, rights, strict=True)]
    alone = [distance(corrector.correct(wrong), truth) for wrong, truth in zip(wrongs, rights, strict=True)]
    assert np.mean(pooled) < 0.9 * np.mean(alone)
