"""Dive photos are found and restored with no setting, and dry pictures that lack red are not."""

import json

import numpy as np
import pytest
from helpers import (
    DATA,
    OPEN_WATER,
    SAND,
    camera_exif,
    chroma,
    distance,
    dive,
    levels_apart,
    needs_data,
    put,
    room,
    run,
    saved,
    set_up,
    shown,
)
from PIL import Image

from graypoint import Recipe, models
from graypoint.colour import to_lab
from graypoint.corrector import shipped
from graypoint.photos import correct_file
from graypoint.training.datasets import find_pairs, read_pair
from graypoint.training.demo import demo_photos
from graypoint.training.scenes import rendering

PHOTO = np.array(Image.fromarray(demo_photos()[1]).resize((240, 160))) / 255


def lab_at(pixels, point):
    x, y = point
    return to_lab(pixels[y - 3 : y + 4, x - 3 : x + 4].mean((0, 1)) / 255)


def is_blue(pixels):
    """Neither gray nor lilac."""
    _, a, b = lab_at(pixels, OPEN_WATER)
    return b < -15 and a < -0.25 * b


@pytest.mark.parametrize("model", [models.DEFAULT, models.WEIGHTED, "learned"])
@pytest.mark.parametrize("light_value", [6, 14])
def test_sand_comes_out_warm_and_water_blue_in_any_light(model, light_value):
    source = put("a.png", saved("png", dive(), exif=camera_exif(light_value)))
    report = correct_file(source, "b.png", corrector=shipped(model))
    assert (report.reason, report.doubt) == ("underwater", None)
    assert levels_apart(shown("b.png"), shipped(models.UNDERWATER).correct(dive())) == 0
    assert is_blue(shown("b.png"))
    assert lab_at(shown("b.png"), SAND)[1] > -3


def test_a_pick_ends_neutral_and_leaves_the_water_blue(corrector):
    picked = corrector.correct(dive(), Recipe(points=(SAND,)))
    assert chroma(picked, SAND) < 1
    assert is_blue(picked)


def test_a_number_for_caution_gives_a_plain_white_balance_and_strength_scales_a_dive(corrector):
    restored = corrector.correct(dive())
    assert distance(corrector.correct(dive(), Recipe(caution=1)), restored) > 5
    assert distance(corrector.correct(dive(), Recipe(strength=0.5)), (restored + dive().astype(float)) / 2) < 1
    assert levels_apart(corrector.correct(dive(), Recipe(local=False)), restored) == 0


@pytest.mark.parametrize("render", [rendering.foliage, rendering.pool, rendering.teal_wall, rendering.green_tubes])
def test_dry_pictures_that_lack_red_are_no_dives(render):
    rng = np.random.default_rng(7)
    pictures = [np.rint(255 * render(room() / 255, rng)).astype(np.uint8) for _ in range(10)]
    assert sum(shipped(models.WEIGHTED).estimate(picture).is_dive for picture in pictures) <= 1


def test_it_is_gentle_on_a_photo_that_a_strobe_has_lit():
    lit = np.rint(255 * PHOTO).astype(np.uint8)
    lit[:70] = np.linspace((10, 90, 160), (5, 50, 110), 70)[:, None]
    assert distance(shipped(models.UNDERWATER).correct(lit), lit) < 5


@pytest.mark.slow
def test_the_log_and_status_say_so_and_a_shoot_leaves_dives_to_themselves(daemon):
    put(daemon.inbox / "1.png", saved("png", dive()))
    put(daemon.inbox / "2.png", saved("png", dive()[:, ::-1].copy()))
    put(daemon.inbox / "2.json", {"x": 239 - SAND[0], "y": SAND[1]})
    put(daemon.inbox / "3.png", saved("png", set_up((140, 140, 140), 1)[0]))
    assert "corrected as a dive photo" in daemon.once()
    assert daemon.status()["photos"][0]["reason"] == "underwater"
    for _ in range(2):  # the second run has its estimates from the ledger
        photos = json.loads(run("correct", "inbox", "-o", "shoot", "--shoot", "--json").stdout)["photos"]
        assert [photo["follows"] for photo in photos] == [None] * 3
        for name in ("1.png", "2.png", "3.png"):
            assert levels_apart(shown(f"shoot/{name}"), shown(daemon.outbox / name)) == 0


@needs_data
@pytest.mark.slow
def test_real_dives(corrector):
    pairs = map(read_pair, find_pairs(DATA / "underwater"))
    assert np.mean([distance(corrector.correct(photo), truth) for photo, truth in pairs]) < 12
