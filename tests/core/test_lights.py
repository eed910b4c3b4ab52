"""A gray spot for each light, from arrays to files and exports."""

import csv
import io
import json
import struct
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from helpers import (
    DATA,
    LIGHTS,
    P3,
    PROPHOTO,
    ROOT,
    chroma,
    distance,
    encoded,
    levels_apart,
    logged,
    needs_data,
    put,
    run,
    saved,
    shown,
    two_lights,
)
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from graypoint import Light, PickError, Recipe
from graypoint.colour import to_lab
from graypoint.daemon.sidecars.parser import parse_sidecar, to_fields
from graypoint.photos import Options, correct_file
from graypoint.photos.photo import as_stored
from graypoint.training.evaluation.metrics import ciede2000

BOTH = Recipe(lights=LIGHTS)


def worst_chroma(pixels):
    return max(chroma(pixels, spot) for spot in LIGHTS)


def test_each_spot_ends_neutral_where_points_leave_both_tinted(corrector):
    assert worst_chroma(corrector.correct(two_lights(), BOTH)) < 1.5
    assert min(chroma(corrector.correct(two_lights(), Recipe(LIGHTS)), spot) for spot in LIGHTS) > 5


def test_one_light_is_a_pick_and_two_spots_of_it_are_their_average(corrector):
    image = two_lights()
    near = (LIGHTS[0], (LIGHTS[0][0] + 3, LIGHTS[0][1] + 3))
    for lights, points in ((LIGHTS[:1], LIGHTS[:1]), (near, near), ([Light(near)], near)):
        assert np.array_equal(corrector.correct(image, Recipe(lights=lights)), corrector.correct(image, Recipe(points)))


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=2, max_size=8, unique=True), st.integers(0, 99)
)
@pytest.mark.slow
def test_any_spots_of_a_patchwork_end_neutral(corrector, cells, seed):
    rng = np.random.default_rng(seed)
    patches = rng.uniform(80, 170, (4, 4, 1)) * (1 + rng.uniform(-0.25, 0.25, (4, 4, 1)) * [1, 0, -1])
    image = patches.repeat(20, 0).repeat(30, 1).astype(np.uint8)
    spots = [(30 * x + 15, 20 * y + 10) for x, y in cells]
    result = corrector.correct(image, Recipe(lights=spots))
    assert max(chroma(result, spot) for spot in spots) < 2


def test_two_spots_astride_an_edge_end_neutral(corrector):
    image = np.full((300, 400, 3), (170, 140, 105), np.uint8)
    image[:, 200:] = 120, 140, 175
    result = corrector.correct(image, Recipe(lights=((196, 150), (204, 150))))
    assert np.ptp(result[150, 170:230].astype(int), axis=1).max() <= 3, "and no halo lies beside the edge"


def test_a_smooth_change_of_light_gets_no_bands_or_seams(corrector):
    ramp = np.linspace([170, 140, 105], [120, 140, 175], 1500) * 257
    for image, spots in (
        (ramp[None].repeat(900, 0), ((50, 400), (1450, 500))),
        (ramp[:, None].repeat(999, 1), ((400, 50), (500, 1450))),
    ):
        result = corrector.correct(image.astype(np.uint16), Recipe(lights=spots)) / 257
        assert max(np.abs(np.diff(result, axis=axis)).max() for axis in (0, 1)) < 0.25


def test_size_does_not_matter(corrector):
    large = two_lights().repeat(7, 0).repeat(7, 1)
    result = corrector.correct(large, Recipe(lights=[(7 * x + 3, 7 * y + 3) for x, y in LIGHTS]))
    assert distance(result[3::7, 3::7], corrector.correct(two_lights(), BOTH)) < 0.3


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_does_not_matter(corrector, tmp_path, orientation):
    (exif := Image.Exif())[274] = orientation
    put(tmp_path / "a.png", saved("png", np.ascontiguousarray(as_stored(two_lights(), orientation)), exif=exif))
    correct_file("a.png", "b.png", BOTH)
    assert levels_apart(shown("b.png"), corrector.correct(two_lights(), BOTH)) <= 1


def test_sliders_apply_on_top_and_the_matrix_is_the_mean(corrector, tmp_path):
    put(tmp_path / "a.png", saved("png", two_lights()))
    assert levels_apart(corrector.correct(two_lights(), Recipe(lights=LIGHTS, strength=0)), two_lights()) == 0
    warmer = corrector.correct(two_lights(), Recipe(lights=LIGHTS, warmth=0.5))
    assert all(int(warmer[y, x, 0]) - warmer[y, x, 2] > 15 for x, y in LIGHTS)
    correction = correct_file("a.png", "b.png", BOTH).correction
    first, second = (each.matrix.ravel() for each in correction.lights)
    share = (correction.matrix.ravel() - second) @ (first - second) / ((first - second) @ (first - second))
    assert 0.2 < share < 0.8
    assert correction.matrix.ravel() == pytest.approx(share * first + (1 - share) * second, abs=1e-4)


@pytest.mark.parametrize(("name", "profile"), [("a.jpg", P3), ("a.png", P3), ("a.tif", PROPHOTO), ("a.tif", None)])
def test_deep_and_wide_photos(tmp_path, name, profile):
    if name == "a.tif":
        tifffile.imwrite(name, two_lights().astype(np.uint16) * 257, iccprofile=profile)
    else:
        put(tmp_path / name, saved({"a.jpg": "jpeg", "a.png": "png"}[name], two_lights(), icc_profile=profile))
    correct_file(name, "b.jpg", BOTH, options=Options("jpeg"))
    assert worst_chroma(shown("b.jpg")) < 2


def test_a_palette_becomes_full_colour(tmp_path):
    Image.fromarray(two_lights()).quantize(256).save("a.png")
    assert "palette became full colour" in correct_file("a.png", "b.png", BOTH).notes[0]
    assert worst_chroma(shown("b.png")) < 1.5


def test_a_thumbnail_with_bars_gets_the_blend(tmp_path):
    thumbnail = encoded(np.pad(two_lights(), ((44, 44), (0, 0), (0, 0))))
    entries = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 44, 514, 4, 1, len(thumbnail), 0)
    put(
        tmp_path / "a.jpg",
        encoded(two_lights(), exif=b"Exif\0\0II*\0" + struct.pack("<IHI", 8, 0, 14) + entries + thumbnail),
    )
    correct_file("a.jpg", "b.jpg", BOTH)
    with Image.open("b.jpg") as output:
        redone = np.asarray(Image.open(io.BytesIO(output.info["exif"][50:])))
    assert distance(redone[44:-44], shown("b.jpg")) < 2.5


@pytest.mark.slow
def test_a_tripod_series_follows_its_reference_and_outlives_it(daemon):
    covered = two_lights()
    covered[LIGHTS[0][1] - 3 : LIGHTS[0][1] + 4, LIGHTS[0][0] - 3 : LIGHTS[0][0] + 4] = 200, 30, 30
    put(daemon.inbox / "card.png", saved("png", two_lights()))
    put(daemon.inbox / "a.png", saved("png", covered))
    put(daemon.inbox / "graypoint.json", {"reference": "card.png", "lights": LIGHTS})
    daemon.once()
    assert distance(shown(daemon.outbox / "a.png"), shown(daemon.outbox / "card.png")) < 0.5
    (daemon.inbox / "card.png").unlink()
    put(daemon.inbox / "b.png", saved("png", covered))
    assert logged(daemon.once()) == ["b.png"]
    assert (daemon.outbox / "b.png").read_bytes() == (daemon.outbox / "a.png").read_bytes()


def test_the_command_and_what_needs_one_matrix(tmp_path):
    put(tmp_path / "a.png", saved("png", two_lights()))
    flags = [word for x, y in LIGHTS for word in ("--light", f"{x},{y}")]
    assert "(2 lights)" in run("correct", "a.png", "-o", "out", *flags).stdout
    assert worst_chroma(shown("out/a.png")) < 1.5
    assert "Leave out --lut" in run("correct", "a.png", "-o", "out", "--lut", *flags, status=2).stderr
    put(tmp_path / "a.json", {"lights": LIGHTS})
    assert "Leave out --lut" in run("correct", "a.png", "-o", "out", "--lut", status=1).stderr


@pytest.mark.slow
def test_the_export_and_its_example(corrector, tmp_path):
    put(tmp_path / "a.png", saved("png", two_lights()))
    run("export", "--lights", "-o", "lights.onnx")
    spots = [f"{x},{y}" for x, y in LIGHTS]
    subprocess.run(
        [sys.executable, ROOT / "examples" / "lights.py", "lights.onnx", "a.png", "b.png", *spots], check=True
    )
    assert levels_apart(shown("b.png"), corrector.correct(two_lights(), BOTH)) <= 1


def test_the_sidecar():
    recipe = parse_sidecar(
        '{"Lights": [[1, 2], {"x": 3, "y": 4}, {"points": [[5, 6], [7, 8]], "radius": 9}], "radius": 1}'
    )
    assert recipe.groups == [(((1, 2),), 1), (((3, 4),), 1), (((5, 6), (7, 8)), 9)]
    assert parse_sidecar(json.dumps(to_fields(recipe))) == recipe
    for wrong, words in (
        ({"lights": [[1, 2]] * 9}, "at most 8"),
        ({"lights": [[1, 2]], "x": 1, "y": 2}, "both given"),
        ({"lights": [{"radius": 3}]}, "no spot"),
        ({"lights": []}, "a point is"),
    ):
        with pytest.raises((ValueError, PickError), match=words):
            parse_sidecar(json.dumps(wrong))


@needs_data
@pytest.mark.slow
def test_rendered_rooms(corrector):
    scores = []
    with (DATA / "mixed" / "pairs.csv").open() as file:
        for row in csv.DictReader(file):
            result = corrector.correct(shown(DATA / "mixed" / row["input"]), Recipe(lights=json.loads(row["spots"])))
            found = to_lab(result / 255)
            wanted = to_lab(shown(DATA / "mixed" / row["truth"]) / 255)
            scores.append(ciede2000(np.dstack([wanted[..., 0], found[..., 1:]]), wanted).mean())
    assert np.mean(scores) <= 5.9
