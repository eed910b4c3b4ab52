"""White and black points and colour charts, from a recipe to the file."""

import itertools
import json

import numpy as np
import pytest
from helpers import (
    CARD,
    CHART_CORNERS,
    P3,
    chroma,
    distance,
    flipchart,
    levels_apart,
    module,
    put,
    run,
    saved,
    scene,
    shown,
    sunset,
    under_a_lamp,
    with_a_chart,
    with_fault,
)
from PIL import Image

from graypoint import Corrector, Recipe
from graypoint.colour import to_lab
from graypoint.daemon.sidecars.parser import key_of, parse_sidecar
from graypoint.errors import PickError
from graypoint.photos import correct_file
from graypoint.training.demo import demo_photos

PAPER = (80, 100)
INK = (120, 90)
correct = Corrector().correct


def at(pixels, point):
    return pixels[point[1], point[0]].astype(int)


@pytest.mark.parametrize("gray", [(), (CARD,)])
@pytest.mark.parametrize(("white", "black"), [(PAPER, ()), ((), INK), (PAPER, INK), ("auto", INK)])
def test_the_spots_become_white_and_black_and_a_gray_stays_neutral(white, black, gray):
    result = correct(flipchart(), Recipe(points=gray, white=white, black=black))
    assert not white or at(result, PAPER).min() >= 253
    assert not black or at(result, INK).max() <= 1
    assert chroma(result) < (0.7 if gray else 8 if white else 30)


@pytest.mark.parametrize("paper", [(186, 176, 150), (150, 158, 180), (232, 226, 214), (200, 165, 125), (128, 128, 128)])
def test_paper_comes_out_white_under_any_light_and_ink_stays(paper):
    lab = to_lab(correct(flipchart(paper), Recipe(white="auto")) / 255)
    assert lab[100:, :, 0].min() > 92
    assert np.hypot(*lab[100:, :, 1:].mean((0, 1))) < 2.5
    assert lab[44, 80, 0] < 50


def on_a_backdrop(backdrop, light=(1, 1, 1)):
    """A subject on a backdrop that darkens toward its lower edge, with a camera's noise."""
    pixels = np.ones((240, 300, 3)) * backdrop * np.linspace(1, 0.9, 240)[:, None, None]
    rows, columns = np.ogrid[-120:120, -150:150]
    is_subject = np.hypot(rows, columns) < 75
    pixels[is_subject] = np.array(Image.fromarray(demo_photos()[1]).resize((300, 240)))[is_subject]
    noise = np.random.default_rng(0).normal(0, 1.5, pixels.shape)
    return np.rint(pixels * light + noise).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("light", [(1.12, 0.88, 0.48), (0.62, 0.8, 1.1)], ids=["lamp", "wrong preset"])
def test_a_backdrop_under_a_gross_cast_comes_out_white_in_files_and_arrays(light, tmp_path):
    pixels = on_a_backdrop(200, light)
    correct_file(put(tmp_path / "a.png", saved("png", pixels)), tmp_path / "out.png", Recipe(white="auto"))
    for result in (correct(pixels, Recipe(white="auto")), shown(tmp_path / "out.png")):
        lightness, a, b = to_lab(result[110:130, :20].mean((0, 1)) / 255)
        assert lightness > 92
        assert np.hypot(a, b) < 2.5


@pytest.mark.parametrize(
    "pixels",
    [on_a_backdrop((70, 140, 220)), on_a_backdrop((220, 60, 70)), on_a_backdrop(200, (1.1, 0.85, 0.1))],
    ids=["blue backdrop", "red backdrop", "crushed channel"],
)
def test_a_surface_that_cannot_become_white_is_left_to_auto(pixels):
    assert levels_apart(correct(pixels, Recipe(white="auto")), correct(pixels, Recipe())) <= 1


@pytest.mark.parametrize(
    ("parts", "colour"),
    [
        ((np.s_[::10], np.s_[:, ::10]), (120, 130, 130)),
        ((np.s_[::7], np.s_[1::7], np.s_[:, ::5]), (30, 30, 40)),
        ((np.s_[:110, :110],), (255, 255, 255)),
    ],
    ids=["squared paper", "dense print", "glare"],
)
def test_paper_is_found_behind_lines_and_beside_glare(parts, colour):
    page = np.full((500, 380, 3), (186, 176, 150), np.uint8)
    for part in parts:
        page[part] = colour
    lightness, a, b = to_lab(correct(page, Recipe(white="auto"))[403, 201] / 255)
    assert lightness > 92
    assert np.hypot(a, b) < 2.5


@pytest.mark.parametrize("pixels", [scene(), sunset(), np.zeros((1, 1, 3), np.uint8)], ids=["cast", "sunset", "tiny"])
def test_a_photo_without_paper_is_left_as_auto_would(pixels, tmp_path):
    source = put(tmp_path / "a.png", saved("png", pixels))
    correct_file(source, tmp_path / "auto.png")
    correct_file(source, tmp_path / "white.png", Recipe(white="auto"))
    assert (tmp_path / "auto.png").read_bytes() == (tmp_path / "white.png").read_bytes()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"white": INK, "black": PAPER}, "not clearly lighter than its black"),
        ({"white": [2, 2]}, "blown out"),
        ({"black": [2, 2]}, "too light"),
        ({"white": [500, 2]}, "160 pixels wide"),
        ({"white": "paper"}, '"auto"'),
        ({"black": "auto"}, "a point is"),
        ({"white": PAPER, "lights": [[9, 9], [90, 9]]}, "several lights"),
        ({"chart": CHART_CORNERS, "x": 9, "y": 9}, "both given"),
        ({"chart": CHART_CORNERS, "lights": [[9, 9], [90, 9]]}, "both given"),
        ({"chart": CHART_CORNERS[:3]}, "3 of 4"),
        ({"chart": CHART_CORNERS}, "ColorChecker|clean"),
        ({"chart": [[9, 9], [19, 19], [29, 29], [39, 39]]}, "four-sided"),
        ({"model": "faded", "lights": [CARD, [140, 20], [30, 44]], "radius": 0}, "several lights"),
    ],
)
def test_what_cannot_be_used_is_an_error_that_says_why(fields, words):
    pixels = flipchart()
    pixels[:6, :6] = 255
    with pytest.raises((PickError, ValueError), match=words):
        correct(pixels, parse_sidecar(json.dumps(fields)))


@pytest.mark.parametrize(
    "text", ['{"White": "AUTO"}', "{white: {x: 1, y: 2}, black: [[3, 4]], radius: 5}", '{"chart": "auto", "tint": 0.1}']
)
def test_a_sidecar_reads_back_as_it_is_written(text):
    recipe = parse_sidecar(text)
    assert recipe.is_fitted
    assert parse_sidecar(key_of(recipe)) == recipe


@pytest.mark.parametrize("text", ['{"matrix": [[1, 0], [0, 1]]}', '{"chat": 1, "write": 2, "block": 3}'])
def test_another_programs_json_stays_foreign(text):
    assert parse_sidecar(text) is None


def test_a_chart_gives_the_true_colours_from_any_corner_either_way_round_and_turned():
    truth = np.rint(255 * with_a_chart())
    shot = under_a_lamp(with_a_chart())
    for start, way in itertools.product(range(4), (1, -1)):
        assert distance(correct(shot, Recipe(chart=np.roll(CHART_CORNERS, start, 0)[::way].tolist())), truth) < 1.5
    turned = correct(np.rot90(shot), Recipe(chart=[(y, 159 - x) for x, y in CHART_CORNERS]))
    assert distance(turned, np.rot90(truth)) < 1.5 < 10 < distance(shot, truth)


def test_glare_and_a_covered_patch_are_left_out(tmp_path):
    shot = under_a_lamp(with_a_chart())
    shot[32:44, 53:65] = 255
    shot[46:58, 81:93] = (40, 160, 60)
    shot[60:72, 39:45] = 230
    report = correct_file(put(tmp_path / "a.png", saved("png", shot)), tmp_path / "b.png", Recipe(chart=CHART_CORNERS))
    assert (report.correction.chart.patches, report.correction.chart.after < 2) == (21, True)
    assert distance(shown(tmp_path / "b.png")[:30], 255 * with_a_chart()[:30]) < 1.5


def test_highlights_above_a_dark_chart_do_not_turn_back():
    shot = np.rint(255 * 0.4 * with_a_chart() ** 1.6).astype(np.uint8)
    shot[0] = np.linspace(100, 255, 160)[:, None]
    assert correct(shot, Recipe(chart=CHART_CORNERS))[0].min() > 235


def test_a_chart_is_detected_and_without_opencv_the_error_says_what_to_install(tmp_path):
    module("cv2")
    large = np.array(Image.fromarray(under_a_lamp(with_a_chart())).resize((960, 672), Image.Resampling.NEAREST))
    put("in/chart.png", saved("png", large))
    put("in/none.png", saved("png"))
    photos = json.loads(run("correct", "in", "--chart", "auto", "--json", status=1).stdout)["photos"]
    chart, none = sorted(photos, key=lambda each: each["photo"])
    assert chart["chart"]["before"] > 10 > 2 > chart["chart"]["after"]
    assert "no ColorChecker was found in none.png" in none["error"]
    without = with_fault(tmp_path, "import sys; sys.modules['cv2'] = None")
    done = run("correct", "in/chart.png", "--chart", "auto", "--to-file", "b.png", status=1, **without)
    assert "graypoint[opencv]" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("fields", [{"chart": CHART_CORNERS}, {"white": [45, 80], "black": [115, 80]}])
def test_one_frame_corrects_the_series_also_after_it_has_left(daemon, fields):
    shot = under_a_lamp(with_a_chart())
    put(daemon.inbox / "first.png", saved("png", shot))
    put(daemon.inbox / "a.png", saved("png", shot[:30]))
    put(daemon.inbox / "graypoint.json", fields | {"reference": "first.png"})
    log = daemon.once()
    assert ("chart error ΔE" in log) == ("chart" in fields)
    (daemon.inbox / "first.png").unlink()
    put(daemon.inbox / "b.png", saved("png", shot[90:]))
    daemon.once()
    wanted = correct(shot, Recipe(**fields))
    assert levels_apart(shown(daemon.outbox / "a.png"), wanted[:30]) == 0
    assert levels_apart(shown(daemon.outbox / "b.png"), wanted[90:]) == 0


def test_the_flags_go_with_a_profile_a_sidecar_a_shoot_a_lut_and_the_sliders():
    put("in/a.jpg", saved("jpeg", flipchart(), icc_profile=P3))
    put("in/b.png", saved("png", flipchart()))
    put("in/b.json", [*CARD])
    run("correct", "in", "--white", "auto", "--black", "120,90", "--shoot", "--lut", "-o", "out")
    for name in ("a.jpg", "b.png"):
        assert at(shown(f"out/{name}"), PAPER).min() > 248 > 8 > at(shown(f"out/{name}"), INK).max()
    assert chroma(shown("out/b.png")) < 0.7
    run("correct", "in/b.png", "--white", "80,100", "--strength", "0.5", "--to-file", "half.png")
    assert at(shown("half.png"), PAPER) == pytest.approx((at(flipchart(), PAPER) + 255) / 2, abs=2)
