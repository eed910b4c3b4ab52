"""The model for faded prints."""

import numpy as np
import pytest
from helpers import CARD, chroma, distance, put, run, saved, set_up
from PIL import Image

from graypoint import Corrector, Recipe
from graypoint.engine.sessions import open_session
from graypoint.training.demo import demo_photos
from graypoint.training.restoration import fading

PHOTO = np.array(Image.fromarray(demo_photos()[1]).resize((240, 160))) / 255
TRUTH = 255 * fading.stretched(PHOTO, alike=True)
FADED = Corrector("faded")


def scans():
    rng = np.random.default_rng(0)
    return [np.rint(255 * fade(PHOTO, rng)).astype(np.uint8) for fade in (fading.lost_dye, fading.washed_out) * 6]


def test_it_beats_a_stretch_and_is_gentle_on_a_photo_that_has_not_faded():
    ours = np.mean([distance(FADED.correct(each), TRUTH) for each in scans()])
    assert ours < 0.8 * np.mean([distance(255 * fading.stretched(each / 255, alike=False), TRUTH) for each in scans()])
    assert distance(FADED.correct(np.rint(255 * PHOTO).astype(np.uint8)), 255 * PHOTO) < 2.75


@pytest.mark.slow
@pytest.mark.parametrize("level", [3, 252])
@pytest.mark.parametrize("sides", [[(20, 20), (30, 30)], [(0, 25), (0, 0)], [(3, 3), (3, 3)]])
def test_a_border_does_not_mislead_it(level, sides):
    (top, _), (left, _) = sides
    apart = []
    for scan in scans():
        framed = FADED.correct(np.pad(scan, [*sides, (0, 0)], constant_values=level))
        apart.append(distance(framed[top : top + 160, left : left + 240], FADED.correct(scan)))
    assert np.mean(apart) < 2


@pytest.mark.parametrize("level", [3, 250])
def test_a_border_or_a_blown_sky_takes_on_no_colour(level):
    rng = np.random.default_rng(2)
    for fade in (fading.lost_dye, fading.washed_out) * 20:
        scan = np.rint(255 * fade(PHOTO, rng)).astype(np.uint8)
        scan[:40] = level
        assert chroma(FADED.correct(scan)) < 2.5


def test_a_pick_ends_neutral_and_the_contrast_is_still_restored():
    for scan in scans()[1::2]:
        scan[CARD[1] - 3 : CARD[1] + 4, CARD[0] - 3 : CARD[0] + 4] = scan.mean((0, 1)) + np.array([6, 0, -6])
        picked = FADED.correct(scan, Recipe(points=(CARD,)))
        assert chroma(picked) < 1
        assert picked.std((0, 1)).mean() > 0.9 * FADED.correct(scan).std((0, 1)).mean()


@pytest.mark.slow
def test_it_is_trained_and_exported_with_the_other_models_inputs_and_outputs(tmp_path):
    for n, view in enumerate(set_up((140, 140, 140), 6)):
        put(f"photos/{n}.png", saved("png", view))
    run("train", "--photos", "photos", "--estimator", "faded", "--steps", "400", "-o", "mine.onnx")
    scan = scans()[1]
    assert distance(Corrector("mine.onnx").correct(scan), TRUTH) < 0.7 * distance(scan, TRUTH)
    names = []
    for model in ("faded", "gray-world"):
        run("export", "--model", model, "--nchw", "-o", "out.onnx")
        session = open_session((tmp_path / "out.onnx").read_bytes())
        names.append([each.name for each in (*session.get_inputs(), *session.get_outputs())])
    assert names[0] == names[1]
    run("export", "--model", "faded", "--mobile", "--size", "320x240", "-o", "out.onnx")
    assert "--lights" in run("export", "--model", "faded", "--lights", "-o", "out.onnx", status=2).stderr
