"""What the shipped models promise about colour."""

import csv

import numpy as np
import pytest
import skimage.data
from helpers import DATA, camera_exif, chroma, distance, needs_data, put, run, saved, scene, shown

from graypoint import Corrector, Recipe
from graypoint.colour import to_lab
from graypoint.method import lattice, phi
from graypoint.photos import correct_file
from graypoint.training.datasets import find_pairs, photos_as_pairs
from graypoint.training.demo import demo_photos
from graypoint.training.evaluation.metrics import delta_e
from graypoint.training.evaluation.scores import score_pairs, summarise

RAMP = np.linspace(0, 1, 256)[:, None].repeat(3, 1)
EXTREME = [(1, 0.55, 0.02), (0.05, 0.55, 0.6), (0.02, 0.3, 0.9), (0.2, 0.8, 0.1), (0.7, 0.1, 0.7), (1, 0, 0)]


def scene_means(pairs, model, picks=True):
    rows = summarise(score_pairs(pairs, {"model": Corrector(model)}, {}, picks))
    return {row["method"][7:]: row["delta_e_mean"] for row in rows if row["over"] == "scenes"}


@pytest.mark.slow
def test_the_demo_cast_is_mostly_removed(model):
    wrong, right = demo_photos()
    assert distance(Corrector(model).correct(wrong), right) < distance(wrong, right) / 2


@pytest.mark.parametrize("picked", [True, False])
@pytest.mark.slow
def test_black_white_and_the_order_of_grays_hold(model, picked):
    corrector = Corrector(model)
    ratios = np.exp(np.linspace(-0.5, 0.5, 9))
    usual = [level * np.array([r, 1, b]) for r in ratios for b in ratios for level in (0.2, 0.55)]
    for cast in [*usual, *map(np.array, EXTREME)]:
        tinted = (scene((32, 24)) * cast / cast.max()).astype(np.uint8)
        matrix = corrector.estimate(tinted, cast if picked else None).matrix
        ramp = np.rint(255 * np.clip(phi(RAMP) @ matrix.T, 0, 1))
        assert ramp[0].tolist() == [0, 0, 0]
        assert ramp[-1].tolist() == [255, 255, 255]
        assert (np.maximum.accumulate(ramp) - ramp).max() == 0, cast


@pytest.mark.parametrize("cast", EXTREME)
def test_an_extreme_cast_gets_a_bounded_correction(model, cast):
    tinted = (scene() * np.array(cast)).astype(np.uint8)
    moved = Corrector(model).correct(tinted).astype(float) - tinted
    assert np.sqrt((moved**2).mean()) < 90


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, -1), (1, 1)])
def test_no_jumps_as_a_pick_sweeps(corrector, direction):
    terms = phi(lattice(5))
    pixel = scene((1, 1))
    casts = 0.5 * np.exp(np.arange(-0.5, 0.5, 0.0025)[:, None] * [direction[0], 0, direction[1]])
    results = np.array([np.clip(terms @ corrector.estimate(pixel, cast).matrix.T, 0, 1) for cast in casts])
    assert delta_e(results[1:], results[:-1]).mean(1).max() < 0.5


@pytest.mark.parametrize("model", ["gray-world", "local-gray-world", "weighted-gray-world", "learned"])
@pytest.mark.slow
def test_no_jumps_through_a_burst(model):
    corrector = Corrector(model)
    right = demo_photos()[1][::4, ::4]
    shots = [np.clip(right * np.exp([u, 0, -u]), 0, 255).round().astype(np.uint8) for u in np.arange(-0.3, 0.3, 0.0025)]

    def as_estimated(shot):
        """`correct` adds a step of ΔE 1 of its own, where a change becomes large enough to apply."""
        found = corrector.estimate(shot)
        return corrector.apply(shot, found.matrix, map=found.map)

    results = np.array([as_estimated(shot)[::3, ::3] for shot in shots]) / 255
    assert delta_e(results[1:], results[:-1]).mean((1, 2)).max() < 1


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pairs", "thumbs", "cube", "web"),
    [
        ("local-gray-world", 4.2, 5.95, 0.8, 1.2),
        ("weighted-gray-world", 4.4, 6.3, 0.8, 1.8),
        ("gray-world", 4.95, 6.5, 2.66, 4.11),
        ("shades-of-gray", 5.6, 7.5, 2.8, 3.6),
        ("learned", 3.9, 5.6, 1.1, 1.7),
    ],
)
def test_scores_on_real_photos_do_not_slip(name, pairs, thumbs, cube, web):
    means = scene_means(find_pairs(DATA / "pairs"), name)
    assert means["auto"] <= pairs
    assert means["pick"] <= 3.2
    assert scene_means(find_pairs(DATA / "thumbs"), name, picks=False)["auto"] <= thumbs
    for folder, harm in (("cube", cube), ("web", web)):
        assert scene_means(photos_as_pairs(DATA / "correct_photos" / folder), name, picks=False)["auto"] <= harm


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(("exif", "most"), [(camera_exif(6), 3.4), (b"", 4.6)], ids=["dim light", "no EXIF"])
def test_white_surfaces_in_real_rooms_lose_their_tint(exif, most):
    def tint(pixels, row):
        left, top, right, bottom = (int(row[side]) for side in ("left", "top", "right", "bottom"))
        return np.hypot(*to_lab(pixels[top:bottom, left:right].mean((0, 1)) / 255)[1:])

    tints = []
    with (DATA / "everyday" / "boxes.csv").open() as file:
        for row in csv.DictReader(file):
            photo = shown(DATA / "everyday" / row["photo"])
            correct_file(put("a.png", saved("png", photo, exif=exif, compress_level=0)), "b.png")
            tints.append((tint(photo, row), tint(shown("b.png"), row)))
    before, after = np.transpose(tints)
    assert after.mean() <= most
    assert (after > before + 2).mean() <= 0.03


def test_a_ginger_cat_stays_ginger(corrector):
    cat = skimage.data.chelsea()
    assert chroma(corrector.correct(cat), (250, 170)) > 0.7 * chroma(cat, (250, 170))


@needs_data
def test_real_picks_end_neutral(corrector):
    picked = [pair for pair in find_pairs(DATA / "pairs") if pair.point]
    assert len(picked) == 44
    for pair in picked:
        assert chroma(corrector.correct(shown(pair.input)[..., :3], Recipe(points=(pair.point,))), pair.point) < 1.5


@needs_data
def test_half_of_the_cast_leaves_a_bright_yellow_page(corrector):
    page = shown(DATA / "libraries" / "bright_yellow_page.jpg")
    before, after = (np.hypot(*np.median(to_lab(each / 255), (0, 1))[1:]) for each in (page, corrector.correct(page)))
    assert after < before / 2


@needs_data
@pytest.mark.parametrize("model", ["local-gray-world", "weighted-gray-world", "learned"])
@pytest.mark.slow
def test_faces_are_left_alone(model):
    corrector = Corrector(model)
    faces = [shown(each)[77:134, 71:121] for each in sorted((DATA / "correct_photos" / "portraits").glob("*.jpg"))]
    assert np.mean([distance(corrector.correct(each), each) for each in faces]) < 2.5


@pytest.mark.parametrize("model", ["weighted-gray-world", "learned"])
def test_already_right_is_told_from_cannot_tell(model):
    corrector = Corrector(model)
    right = demo_photos()[1]
    one_colour = (right.mean(2, keepdims=True) * [0.9, 0.6, 0.2]).astype(np.uint8)
    assert corrector.estimate(right).size < 10
    assert corrector.estimate(right).confidence > 0.6
    if model == "learned":  # the small model takes one colour for a cast on gray, and is sure of it
        assert corrector.with_caution(1).estimate(one_colour).confidence < 0.6
    assert corrector.estimate(one_colour).size == 0, "the scene classifier knows it for a toned print"


@needs_data
@pytest.mark.slow
def test_the_authors_model_gives_their_scores_through_our_graph():
    run("import-authors", DATA / "reference" / "authors_model.mat", "-o", "authors.onnx")
    as_published = Corrector("authors.onnx").with_caution(1)  # auto would leave out two changes that nobody can see
    scores = score_pairs(find_pairs(DATA / "pairs"), {"a": as_published}, {})
    with (DATA / "pairs" / "pairs.csv").open() as file:
        published = [float(row["de_authors_auto"]) for row in csv.DictReader(file)]
    assert [s.errors["delta_e"] for s in scores if s.method == "a, auto"] == pytest.approx(published, abs=0.05)
