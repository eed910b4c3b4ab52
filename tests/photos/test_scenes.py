"""Auto leaves a picture whose colour is its subject, and one whose change nobody could see."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    DATA,
    camera_exif,
    contents,
    distance,
    encoded,
    levels_apart,
    needs_data,
    put,
    run,
    saved,
    scene,
    set_up,
    shown,
    sunset,
)
from PIL import Image, ImageDraw
from PIL.PngImagePlugin import PngInfo

from graypoint import Recipe, models
from graypoint.auto import scenes
from graypoint.corrector import shipped
from graypoint.engine.sessions import open_session
from graypoint.photos import Options, correct_file, shoot_recipes
from graypoint.training.demo import demo_photos

judged = pytest.mark.parametrize("model", [models.WEIGHTED, "learned"])
LEFT = "left alone: sunset (caution 0 or a pick overrules that)"


def sepia():
    light = demo_photos()[1][::3, ::3].mean(2, keepdims=True) / 255
    return np.rint(255 * light ** np.array([0.75, 0.95, 1.3]) * (1, 0.95, 0.85)).astype(np.uint8)


def reader_app():
    picture = Image.new("RGB", (360, 640), (244, 228, 190))
    pen = ImageDraw.Draw(picture)
    pen.rectangle((0, 0, 360, 40), (230, 120, 30))
    for top in range(70, 500, 40):
        pen.text((20, top), "It was a bright cold day in April", (90, 60, 30))
    return np.array(picture)


def is_copied(content, name="in.png", recipe=None, model=models.DEFAULT):
    report = correct_file(put(name, content), f"out/{name}", recipe or Recipe(), shipped(model))
    return Path(f"out/{name}").read_bytes() == content, report.reason


@judged
@pytest.mark.parametrize(("picture", "kind"), [(sunset, "sunset"), (sepia, "sepia"), (reader_app, "graphic")])
def test_the_subjects_colour_stays_in_files_and_arrays(model, picture, kind):
    pixels = picture()
    corrector = shipped(model)
    assert distance(corrector.correct(pixels, Recipe(caution=1)), pixels) > 2, "without the classifier"
    assert levels_apart(corrector.correct(pixels), pixels) == 0
    assert is_copied(saved("png", pixels), model=model) == (True, kind)


@pytest.mark.parametrize(
    "recipe",
    [Recipe(caution=0), Recipe(caution=1), Recipe(points=((20, 20),)), Recipe(rgb=(150, 128, 100))],
    ids=["caution 0", "caution 1", "a pick", "rgb"],
)
def test_what_a_person_asks_for_ignores_the_scene(recipe):
    assert is_copied(saved("png", sunset()), recipe=recipe) == (False, None)
    assert distance(shown("out/in.png"), sunset()) > 2


def test_sliders_apply_to_a_sunset_without_its_correction():
    warmer, as_shot = (shipped(models.DEFAULT).correct(sunset(), Recipe(warmth=0.5, strength=n)) for n in (1, 0))
    assert levels_apart(warmer, as_shot) == 0 < levels_apart(warmer, sunset())


def test_the_models_without_a_judge_do_not_look_at_it():
    assert is_copied(saved("png", sunset()), model="gray-world") == (False, None)


@pytest.mark.slow
def test_it_fades_in_as_a_photo_turns_into_a_toned_print(corrector):
    wrong = demo_photos()[1][::3, ::3] * (1, 0.85, 0.65)
    frames = [np.rint(wrong + share * (sepia() - wrong)).astype(np.uint8) for share in np.linspace(0, 1, 101)]
    shares = [found.scene.share if found.scene else 1 for found in map(corrector.estimate, frames)]
    assert (shares[0], shares[-1]) == (1, 0)
    assert np.abs(np.diff(shares)).max() < 0.25


@pytest.mark.parametrize("where", ["UserComment", "XMP", "Software"])
def test_a_screenshot_of_a_photo_is_known_by_its_metadata(where):
    exif = Image.Exif()
    text = PngInfo()
    if where == "UserComment":
        exif[34665] = {37510: b"ASCII\0\0\0Screenshot"}
    elif where == "XMP":
        text.add_itxt("XML:com.adobe.xmp", "<x><exif:UserComment>Screenshot</exif:UserComment></x>")
    else:
        text.add_text("Software", "gnome-screenshot")
    assert is_copied(saved("png")) == (False, None)
    assert is_copied(saved("png", exif=exif, pnginfo=text)) == (True, "graphic")


def test_the_classifier_runs_only_on_photos_that_would_change(monkeypatch):
    calls = []
    classify = scenes.classify
    monkeypatch.setattr(scenes, "classify", lambda *given, **named: calls.append(1) or classify(*given, **named))
    is_copied(saved("png", demo_photos()[1], exif=camera_exif(14)))
    is_copied(saved("png"), recipe=Recipe(points=((30, 20),)))
    assert not calls
    is_copied(saved("png"))
    assert len(calls) == 1


def faintly_tinted():
    """A photo whose correction moves it by between a half and one ΔE."""
    candidates = (set_up((140 + n / 2, 140, 140 - 0.6 * n), 2)[1] for n in range(80))
    model = shipped(models.DEFAULT).with_caution(1)  # on auto, it would leave so small a change out
    return next(each for each in candidates if 0.5 < distance(model.correct(each), each) < 0.9)


@pytest.mark.slow
def test_a_change_that_nobody_can_see_is_not_coded_unless_it_was_asked_for():
    content = saved("png", faintly_tinted())
    assert is_copied(content) == (True, "no_visible_change")
    for recipe in (Recipe(caution=1), Recipe(strength=1.01), Recipe(rgb=(129, 128, 126))):
        assert is_copied(content, recipe=recipe) == (False, None)
    correct_file("in.png", "other.tiff", options=Options("tiff"))
    assert levels_apart(shown("other.tiff"), faintly_tinted()) == 0, "another format shows the same"


def test_a_small_subject_on_black_is_corrected():
    picture = np.full((336, 480, 3), 2, np.uint8)
    picture[112:224, 160:320] = scene()
    assert is_copied(saved("png", picture), recipe=Recipe(model="gray-world"))[0] is False


@pytest.mark.slow
@pytest.mark.parametrize("pick", [Recipe(), Recipe(points=((60, 40),))], ids=["no pick", "a pick"])
def test_in_a_shoot_a_sunset_stays_and_pulls_nobody(pick):
    recipes = {put(f"{n}.png", saved("png", each)): Recipe() for n, each in enumerate(set_up((120, 140, 172), 6))}
    recipes[Path("0.png")] = pick
    sunsets = {put(f"2-{n}.png", saved("png", sunset(5 * n))): Recipe() for n in range(4)}
    without = shoot_recipes(recipes)
    together = shoot_recipes(recipes | sunsets)
    assert {path: together[path] for path in recipes} == without
    assert any(each.recipe.rgb for each in without.values())
    assert {(together[path].recipe, together[path].group) for path in sunsets} == {(Recipe(), 1)}
    assert {each.group for each in shoot_recipes(sunsets).values()} == {1}


@pytest.mark.slow
def test_every_command_says_why(daemon):
    original = put(daemon.inbox / "a.jpg", encoded(sunset())).read_bytes()
    put(daemon.inbox / "b.jpg")
    assert LEFT in daemon.once()
    assert [each["reason"] for each in daemon.status()["photos"]] == ["sunset", None]
    assert LEFT in run("status").stdout
    for flags in ((), ("--shoot",), ("--model", "learned")):
        found = json.loads(run("correct", "inbox", "-o", "out", "--json", *flags).stdout)["photos"]
        assert {each["photo"]: each["reason"] for each in found} == {"a.jpg": "sunset", "b.jpg": None}
        assert contents(Path("out"))["a.jpg"] == original
    assert (daemon.outbox / "a.jpg").read_bytes() == original


@judged
@pytest.mark.slow
def test_one_exported_file_gives_the_same(model):
    run("export", "--scenes", "--model", model, "-o", "all.onnx")
    session = open_session(Path("all.onnx").read_bytes())
    auto = np.zeros(3, np.float32)
    between = np.rint(0.3 * demo_photos()[1][::3, ::3] * (1, 0.85, 0.65) + 0.7 * sepia()).astype(np.uint8)
    for pixels in (scene(), sunset(), reader_app(), between):
        for caution in ("auto", 0):
            given = {"image": pixels, "cast": auto, "caution": np.float32([caution == "auto"])}
            (result,) = session.run(["corrected"], given)
            assert levels_apart(result, shipped(model).correct(pixels, Recipe(caution=caution))) <= 1
    (kinds,) = session.run(["scene"], {"image": sunset(), "cast": auto})
    assert [*scenes.KINDS][kinds.argmax()] == "sunset"
    (result,) = session.run(["corrected"], {"image": scene(), "cast": auto, "screenshot": np.float32([15])})
    assert levels_apart(result, scene()) == 0


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("--caution", "1"), ("--lights",), ("--half", "apply"), ("--model", "gray-world")])
def test_export_refuses_what_would_ignore_the_scene(flags):
    assert "--scenes" in run("export", "--scenes", "-o", "all.onnx", *flags, status=2).stderr


@needs_data
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("screenshot_sepia_reader.png", "graphic"),
        ("blue_sky_iso_only_in_exposure_index.jpg", "daylight"),
        ("bright_yellow_page.jpg", None),
    ],
)
def test_what_libraries_hold(name, reason):
    assert is_copied((DATA / "libraries" / name).read_bytes(), name) == (reason is not None, reason)


@needs_data
@pytest.mark.slow
def test_the_figures_on_real_scenes_do_not_slip(corrector):
    def changes(folder, model):
        photos = [shown(each)[..., :3] for each in sorted((DATA / "scenes" / "measure" / folder).iterdir())]
        return np.array([distance(model.correct(each)[::2, ::2], each[::2, ::2]) for each in photos])

    moved = {kind: (changes(kind, corrector) > 3).mean() for kind in scenes.KINDS}
    assert moved["sunset"] <= 0.06
    assert np.mean([*moved.values()]) <= 0.09
    assert changes("indoor_cast", corrector).sum() >= 0.92 * changes("indoor_cast", corrector.with_caution(1)).sum()


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("light", [(1.08, 0.95, 0.7), (1.05, 0.95, 0.85), (0.8, 0.95, 1.1)])
def test_a_face_before_a_plain_backdrop_is_no_toned_print(corrector, light):
    portraits = sorted((DATA / "correct_photos" / "portraits").glob("*.jpg"))[::4]
    tinted = [np.rint(shown(each)[..., :3] * light).clip(0, 255).astype(np.uint8) for each in portraits]
    found = [corrector.estimate(each).scene for each in tinted]
    assert np.mean([each.share if each else 1 for each in found]) > 0.75
