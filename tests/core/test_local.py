"""The map that evens out mixed light, from arrays to files and exports."""

import io
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import (
    P3,
    PROPHOTO,
    ROOM_WHITES,
    camera_exif,
    chroma,
    distance,
    encoded,
    levels_apart,
    put,
    room,
    saved,
    scene,
    shown,
    sunset,
)
from PIL import Image

from graypoint import Corrector, PickError, Recipe, models
from graypoint.colour import to_lab
from graypoint.corrector import shipped
from graypoint.daemon.sidecars.parser import parse_sidecar, to_fields
from graypoint.engine.local_estimate import LocalEstimate
from graypoint.engine.sessions import open_session
from graypoint.method import IDENTITY, phi
from graypoint.mixed_light.local_map import SIDE, SLIDER_SHIFTS
from graypoint.photos import Options, correct_file
from graypoint.photos.analysis import Analysis
from graypoint.photos.colour import profiles
from graypoint.photos.formats import read_photo
from graypoint.photos.photo import as_stored
from graypoint.training.demo import demo_photos

UNIFORM = Recipe(local=False)
LEFT, RIGHT = ROOM_WHITES


def worst_chroma(pixels):
    return max(chroma(pixels, spot) for spot in ROOM_WHITES)


@pytest.fixture
def backbone_runs(monkeypatch):
    runs = []
    real = LocalEstimate.local_light
    monkeypatch.setattr(LocalEstimate, "local_light", lambda *given: runs.append(1) or real(*given))
    return runs


def test_auto_evens_out_two_lights_where_one_correction_cannot(corrector):
    assert worst_chroma(corrector.correct(room())) < 0.6 * worst_chroma(room())
    assert worst_chroma(corrector.correct(room(), UNIFORM)) > 0.7 * worst_chroma(room())
    assert np.array_equal(corrector.with_local(False).correct(room()), corrector.correct(room(), UNIFORM))
    assert np.array_equal(corrector.with_local(False).correct(room(), Recipe(local=True)), corrector.correct(room()))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("size", [(1, 1), (7, 500), (500, 7), (64, 48), (333, 401), (1600, 70)])
def test_the_map_is_applied_as_the_manual_states_it(corrector, dtype, size):
    rng = np.random.default_rng(0)
    peak = np.iinfo(dtype).max
    image = rng.integers(0, peak + 1, (*size[::-1], 3), dtype)
    matrix = IDENTITY + rng.normal(0, 0.05, (3, 11))
    grid = rng.uniform(-1, 1, (2, SIDE, SIDE)).astype(np.float32)

    def enlarged(cells):
        for length in size:
            places = (np.arange(length) + 0.5) * SIDE / length - 0.5
            cells = np.array([np.interp(places, np.arange(SIDE), row) for row in cells]).T
        return cells

    shifts = np.dstack([*map(enlarged, grid)]) @ SLIDER_SHIFTS
    after_m = np.clip(phi(image / peak) @ matrix.T, 0, 1)
    wanted = peak * (after_m + shifts * after_m * (1 - after_m))
    assert levels_apart(corrector.apply(image, matrix, map=grid), wanted) < 0.55
    assert levels_apart(corrector.apply(image[::-1].copy()[::-1], matrix, map=grid), wanted) < 0.55
    assert levels_apart(corrector.apply(image, matrix, image, map=grid), wanted) < 0.55


def test_the_file_gives_what_graypoint_does(corrector):
    session = open_session(models.locate(models.DEFAULT).read_bytes())
    assert [each.name for each in session.get_outputs()] == ["corrected", "cast_used", "matrix", "confidence", "map"]
    result, grid = session.run(["corrected", "map"], {"image": room(), "cast": np.zeros(3, np.float32)})
    assert levels_apart(result, corrector.with_caution(1).correct(room())) <= 1
    assert grid == pytest.approx(corrector.with_caution(1).estimate(room()).map, abs=1e-4)
    assert not session.run(["map"], {"image": room(), "cast": np.float32([0.6, 0.5, 0.4])})[0].any()


def test_strength_scales_the_map_and_the_other_sliders_leave_it(corrector):
    found = corrector.estimate(room())
    assert found.adjusted(Recipe(strength=0.5, warmth=0.3)).map == pytest.approx(found.map / 2)
    assert np.array_equal(found.adjusted(0.5, 0.3).matrix, found.adjusted(Recipe(strength=0.5, warmth=0.3)).matrix)
    assert np.array_equal(corrector.correct(room(), Recipe(strength=0)), room())


@pytest.mark.parametrize(
    "recipe",
    [Recipe(points=(LEFT,)), Recipe(rgb=(150, 130, 100)), Recipe(white=[LEFT]), Recipe(lights=ROOM_WHITES)],
    ids=["pick", "rgb", "white", "lights"],
)
def test_what_a_person_picks_is_the_same_as_with_the_small_model(corrector, recipe):
    assert np.array_equal(corrector.correct(room(), recipe), shipped(models.WEIGHTED).correct(room(), recipe))


def test_levels_on_auto_stay_uniform():
    put("a.png", saved("png", room()))
    y, x = np.unravel_index(room().sum(2).argmin(), room().shape[:2])
    assert correct_file("a.png", "b.png", Recipe(black=[(int(x), int(y))], radius=0)).correction.map is None


def test_beside_a_pick_the_spot_ends_neutral_and_the_other_light_gains(corrector):
    uniform = corrector.correct(room(), Recipe(points=(LEFT,)))
    evened = corrector.correct(room(), Recipe(points=(LEFT,), local=True))
    assert chroma(evened, LEFT) < 1
    assert chroma(evened, RIGHT) < 0.7 * chroma(uniform, RIGHT)


def test_switched_off_several_lights_give_their_average(corrector):
    averaged = corrector.correct(room(), Recipe(points=ROOM_WHITES))
    assert levels_apart(corrector.correct(room(), Recipe(lights=ROOM_WHITES, local=False)), averaged) <= 1


def test_a_large_smooth_wall_gets_no_band_or_seam(corrector):
    wall = np.full((1500, 2001, 3), 140 * 257, np.uint16)
    found = corrector.estimate(room())
    result = corrector.apply(wall, found.matrix, map=found.map) / 257
    assert np.ptp(result[..., 0]) > 5
    assert max(np.abs(np.diff(result, axis=axis)).max() for axis in (0, 1)) < 0.15


@pytest.mark.parametrize("highlight", [(255, 255, 255), (255, 246, 222), (232, 246, 255)])
def test_a_clipped_highlight_does_not_turn_pink_anywhere(corrector, highlight):
    found = corrector.estimate(room())
    result = corrector.apply(np.full((64, 64, 3), highlight, np.uint8), found.matrix, map=found.map)
    assert to_lab(result / 255)[..., 1].max() < 2


def test_two_frames_of_a_burst_end_alike(corrector):
    later = (0.96 * room()[8:, 12:]).astype(np.uint8)
    found = corrector.estimate(later)
    first = corrector.correct(room())[8:, 12:]
    assert distance(first, corrector.apply(room()[8:, 12:], found.matrix, map=found.map)) < 1.5


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_does_not_matter(corrector, orientation):
    (exif := Image.Exif())[274] = orientation
    put("a.png", saved("png", np.ascontiguousarray(as_stored(room(), orientation)), exif=exif))
    correct_file("a.png", "b.png")
    assert levels_apart(shown("b.png"), corrector.correct(room())) <= 1


@pytest.mark.parametrize("format", ["jpeg", "heic", "tiff", "webp", "avif", "jxl", "bmp"])
def test_every_format_gets_the_map(format):
    put(f"a.{format}", saved(format, room()))
    assert correct_file(f"a.{format}", f"b.{format}").correction.map is not None
    assert worst_chroma(shown(f"b.{format}")) < 0.65 * worst_chroma(room())


@pytest.mark.parametrize(("name", "profile"), [("a.jpg", P3), ("a.png", P3), ("a.tif", PROPHOTO), ("a.tif", None)])
def test_deep_and_wide_photos_come_out_as_in_srgb(corrector, name, profile):
    pixels = room().astype(np.uint16) * 257 if name == "a.tif" else room()
    pixels = profiles.transform(pixels, profiles.srgb(), profile) if profile else pixels
    if name == "a.tif":
        tifffile.imwrite(name, pixels, iccprofile=profile)
    else:
        put(name, saved({"a.jpg": "jpeg", "a.png": "png"}[name], pixels, icc_profile=profile, subsampling=0))
    found = correct_file(name, "b.tif").correction
    result = tifffile.imread("b.tif")
    result = profiles.transform(result, profile, profiles.srgb()) if profile else result
    source = shown(name) if name == "a.jpg" else None
    in_srgb = room() if source is None else profiles.transform(source, profile, profiles.srgb())
    wanted = corrector.apply(in_srgb, found.matrix, map=found.map)
    assert distance(result / (257 if name == "a.tif" else 1), wanted) < (0.9 if name == "a.jpg" else 0.6)
    assert distance(corrector.apply(in_srgb, found.matrix), wanted) > 1.5


def test_a_transparent_border_does_not_move_the_map(corrector):
    opaque = np.dstack([room(), np.full(room().shape[:2], 255, np.uint8)])
    put("a.png", saved("png", np.pad(opaque, ((60, 0), (0, 180), (0, 0)))))
    correct_file("a.png", "b.png")
    assert distance(shown("b.png")[60:, :-180], corrector.correct(room())) < 0.5


def test_a_thumbnail_with_bars_gets_the_map():
    thumbnail = encoded(np.pad(room(), ((60, 60), (0, 0), (0, 0))), quality=85)
    entries = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 44, 514, 4, 1, len(thumbnail), 0)
    put("a.jpg", encoded(room(), exif=b"Exif\0\0II*\0" + struct.pack("<IHI", 8, 0, 14) + entries + thumbnail))
    correct_file("a.jpg", "b.jpg")
    correct_file("a.jpg", "uniform.jpg", UNIFORM)
    with Image.open("b.jpg") as output:
        redone = np.asarray(Image.open(io.BytesIO(output.info["exif"][50:])))[60:-60]
    assert distance(redone, shown("b.jpg")) < distance(redone, shown("uniform.jpg")) - 0.5


def test_an_array_and_a_file_have_one_rule_for_too_small(corrector):
    for number, (pixels, recipe) in enumerate([(demo_photos()[1], Recipe()), (scene(), Recipe(strength=0.01))]):
        original = put(f"{number}.png", saved("png", pixels)).read_bytes()
        correct_file(f"{number}.png", "out.png", recipe)
        assert Path("out.png").read_bytes() == original
        assert np.array_equal(corrector.correct(pixels, recipe), pixels)


def test_flash_in_a_dim_room_counts_as_dim_light_only_with_a_map():
    put("a.jpg", encoded(room(), exif=camera_exif(6, flash=1)))
    assert correct_file("a.jpg", "b.jpg").reason == "dim_light"
    assert correct_file("a.jpg", "c.jpg", Recipe(model=models.WEIGHTED)).correction.prior is None


def test_the_backbone_runs_once_a_photo_and_never_for_a_slider(corrector, backbone_runs):
    analysis = Analysis(read_photo(put("a.png", saved("png", room())), Options()), "a.png")
    analysis.plan(corrector, Recipe(points=(LEFT,)))
    assert not backbone_runs
    for recipe in (Recipe(), Recipe(warmth=0.2), Recipe(caution=0), Recipe(points=(LEFT,), local=True), UNIFORM):
        analysis.plan(corrector.for_recipe(recipe), recipe)
    assert len(backbone_runs) == 1


def test_the_backbone_does_not_run_where_it_cannot_change_the_answer(backbone_runs):
    put("day.jpg", encoded(demo_photos()[1], exif=camera_exif(14)))
    put("sunset.png", saved("png", sunset()))
    assert correct_file("day.jpg", "a.jpg").reason == "daylight"
    assert correct_file("sunset.png", "b.png").reason == "sunset"
    assert not backbone_runs


def test_a_model_says_what_it_is_whatever_its_file_is_called():
    put("learned faded.onnx", models.locate(models.LOCAL).read_bytes())
    renamed = Corrector("learned faded.onnx")
    assert (renamed.estimator, renamed.has_map, renamed.restores_fading) == (models.LOCAL, True, False)


def test_a_pickled_corrector_keeps_its_switch(corrector):
    assert pickle.loads(pickle.dumps(corrector.with_local(False))).local is False


@pytest.mark.parametrize(
    ("typed", "value"), [("false", False), ('"True"', True), ("0", False), ('" off"', False), ('"auto"', "auto")]
)
def test_the_sidecar_key(typed, value):
    recipe = parse_sidecar(f'{{"Local": {typed}}}')
    assert recipe.local is value or recipe.local == value == "auto"
    assert parse_sidecar(json.dumps(to_fields(recipe))) == recipe


def test_a_wrong_value_is_an_error_and_other_programs_json_stays_theirs():
    with pytest.raises(ValueError, match=r"local is 'maybe'\. Give true or false"):
        parse_sidecar('{"warmth": 0.2, "local": "maybe"}')
    with pytest.raises(PickError, match="Give true or false"):
        Recipe(local="yes")
    for foreign in ('{"locale": "en"}', '{"focal": 35}', '{"local": true, "remote": "a.jpg"}'):
        assert parse_sidecar(foreign) is None
