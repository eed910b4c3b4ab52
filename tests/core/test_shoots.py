"""Photos corrected together, and the caution of `learned`."""

import csv
import json
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from helpers import DATA, contents, distance, levels_apart, needs_data, put, run, saved, scene, set_up, shown
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from graypoint import Corrector, ModelError, Recipe, models
from graypoint.auto.casts import apart, to_cast, to_colour
from graypoint.auto.prior import ExifFacts
from graypoint.corrector import shipped
from graypoint.photos import Options, correct_file, shoot_recipes
from graypoint.photos.metadata.exif_facts import exif_facts
from graypoint.photos.shoot import frame_of, in_shoot
from graypoint.shoots import AutoEstimate, Frame, look_of, solve

LAMP = (170, 140, 105)
SHADE = (120, 140, 172)


@cache
def matrix_for(warmth):
    return shipped(models.DEFAULT).picked(to_colour(np.array([warmth, 0.0]))).matrix


def frames(warmths, folder="", settings=None, picks=None):
    look = look_of(scene())
    return [
        Frame(
            f"{folder}{n}.jpg",
            AutoEstimate(matrix_for(warmth), matrix_for(warmth), 0.7, look, settings[n] if settings else ExifFacts()),
            tuple(to_colour(np.array([picks[n], 0.0]))) if picks and n in picks else None,
        )
        for n, warmth in enumerate(warmths)
    ]


def groups(found):
    verdicts = solve(found, shipped("learned"))
    return [verdicts[each.name].group for each in found]


def test_neighbours_steady_each_other_but_not_across_a_change_of_light():
    warmths = [0.7, 0.55, 0.7, 0.6, 0.85, 0.6, 0.7, 0.7, -0.6, -0.7, -0.5, -0.6, -0.6]
    verdicts = [*solve(frames(warmths), shipped("learned")).values()]
    assert [each.group for each in verdicts] == [1] * 8 + [2] * 5
    casts = np.array(
        [to_cast(np.array(v.colour))[0] if v.colour else own for v, own in zip(verdicts, warmths, strict=True)]
    )
    assert casts[:8].std() < np.std(warmths[:8]) / 2
    assert casts[8:].max() < -0.55


def test_folders_cameras_flash_balance_and_pauses_part_sequences():
    assert groups(frames([0.6] * 2, "a/") + frames([0.6] * 2, "b/")) == [1, 1, 2, 2]
    for other in ({"camera": "B"}, {"flash": True}, {"balance": "preset 3"}):
        settings = [ExifFacts(seconds=n, **(other if n % 2 else {})) for n in range(1, 5)]
        assert groups(frames([0.6] * 4, settings=settings)) == [1, 2, 1, 2]
    assert groups(frames([0.6] * 4, settings=[ExifFacts(each) for each in (9000, 9010, 10, 20)])) == [2, 2, 1, 1]
    outdoors = [ExifFacts(brightness=5 if n < 6 else 14) for n in range(12)]
    assert groups(frames([0.6] * 12, settings=outdoors)) == [1] * 6 + [2] * 6


def test_a_pick_teaches_its_light_and_no_other():
    warmths = [0.7] * 8 + [-0.6] * 8
    untaught, taught = (solve(frames(warmths, picks=picks), shipped("learned")) for picks in (None, {3: 0.5}))
    assert [each.follows for each in taught.values()] == ["3.jpg"] * 3 + [None] + ["3.jpg"] * 4 + [None] * 8
    assert [each.colour for each in taught.values()][8:] == [each.colour for each in untaught.values()][8:]
    assert taught["3.jpg"].colour is None
    assert to_cast(np.array(taught["4.jpg"].colour))[0] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("exif", [ExifFacts(), ExifFacts(balance="preset 1")])
@given(st.floats(-1, 1), st.floats(-0.5, 0.5), st.floats(0.2, 0.9))
def test_a_pick_in_the_lobby_leaves_the_grays_of_the_next_room_no_more_tinted(exif, warmth, tint, own):
    """The model is as sure of the lobby as of the room, and the pick says something else."""
    lobby, *room = frames([own] * 10, settings=[exif] * 10)
    lobby = replace(
        lobby,
        auto_estimate=replace(lobby.auto_estimate, look=look_of(scene()[..., ::-1])),
        pick=tuple(to_colour(np.array([warmth, tint]))),
    )
    verdicts = solve([lobby, *room], shipped(models.DEFAULT))
    for frame in room:
        colour = verdicts[frame.name].colour
        assert colour is None or apart(to_cast(np.array(colour)), np.array([own, 0])) < 0.17


def test_a_new_card_takes_over_from_the_last():
    verdicts = solve(frames([0.6] * 12, picks={0: 0.5, 6: 0.7}), shipped("learned"))
    assert [each.follows for each in verdicts.values()] == [None, *["0.jpg"] * 5, None, *["6.jpg"] * 5]


def test_unrelated_photos_and_one_alone_keep_their_own_correction():
    rng = np.random.default_rng(0)
    found = [
        replace(
            each, auto_estimate=replace(each.auto_estimate, look=look_of(rng.integers(0, 256, (2, 2, 3), np.uint8)))
        )
        for each in frames(rng.choice([-0.8, -0.3, 0.2, 0.9, 1.4], 40).tolist())
    ]
    assert all(each.colour is None for some in (found, found[:1]) for each in solve(some, shipped("learned")).values())


@given(
    st.lists(st.tuples(st.sampled_from([-1.5, -0.2, 0.0, 0.3, 1.5]), st.none() | st.floats(0, 9000), st.booleans())),
    st.sampled_from(["learned", "gray-world"]),
    st.randoms(),
)
def test_any_shoot_gets_usable_casts_in_whatever_order_it_is_given(photos, name, random):
    picks = {n: warmth for n, (warmth, _, picked) in enumerate(photos) if picked}
    found = frames([each[0] for each in photos], settings=[ExifFacts(each[1]) for each in photos], picks=picks)
    verdicts = solve(found, shipped(name))
    assert verdicts == solve(random.sample(found, len(found)), shipped(name))
    assert all(in_shoot(Recipe(), verdicts[each.name].colour).is_auto for each in found if each.pick)
    assert all(each.colour is None or in_shoot(Recipe(), each.colour).is_derived for each in verdicts.values())


def test_what_exif_says():
    (exif := Image.Exif())[272] = "R5"
    details = {36867: "1970:01:01 00:01:00", 37521: "5", 42033: "77", 37385: 25, 41987: 1, 37384: 3, 34855: 400}
    exif.get_ifd(34665).update(details | {33434: IFDRational(1, 64), 33437: IFDRational(4)})
    assert exif_facts(exif.tobytes()[6:]) == ExifFacts(60.5, "R5 77", True, "preset 3", pytest.approx(8))


@given(st.data())
def test_broken_exif_counts_as_missing(data):
    (exif := Image.Exif()).get_ifd(34665).update(
        {36867: "2024:06:01 12:00:00", 33434: IFDRational(1, 2), 33437: IFDRational(4), 34855: 100}
    )
    block = bytearray(exif.tobytes()[6:])
    block[data.draw(st.integers(0, len(block) - 1))] = data.draw(st.integers(0, 255))
    assert isinstance(exif_facts(bytes(block[: data.draw(st.integers(0, 200))])), ExifFacts)


@pytest.mark.slow
def test_a_card_at_the_start_of_each_set_up(tmp_path, model):
    for start, gray in ((1, LAMP), (9, SHADE)):
        for n, pixels in enumerate(set_up(gray, 8), start):
            put(tmp_path / "in" / f"{n}.png", saved("png", pixels))
        put(tmp_path / "in" / f"{start}.json", {"x": 60, "y": 40})
    put(tmp_path / "in" / "bad.jpg", "not a photo at all")
    put(tmp_path / "in" / "4.json", {"warmth": 0.2})
    photos = json.loads(run("correct", "in", "-o", "out", "--shoot", "--json", "--model", model, status=1).stdout)[
        "photos"
    ]
    found = {each["photo"]: (each["group"], each["follows"]) for each in photos}
    assert [found[f"{n}.png"] for n in range(1, 17)] == [(1, None), *[(1, "1.png")] * 7, (2, None), *[(2, "9.png")] * 7]
    for n, recipe in ((1, Recipe(rgb=LAMP)), (4, Recipe(rgb=LAMP, warmth=0.2)), (16, Recipe(rgb=SHADE))):
        recipe = replace(recipe, local="auto").as_derived() if n > 1 else recipe  # each keeps its own map
        wanted = Corrector(model).correct(shown(f"in/{n}.png"), recipe)
        assert distance(shown(f"out/{n}.png"), wanted) < (1.5 if n > 1 else 0.01)
    log = run("correct", "in", "-o", "out", "--shoot", "--model", model, status=1).stdout
    assert re.search(r"\(shoot, following 9\.png, group 2(, \d+% sure)?\)", log)

    given = {f"in/{n}.png": Recipe(((60, 40),)) if n in (1, 9) else Recipe() for n in range(1, 17)}
    *_, (path, last) = shoot_recipes(given, Corrector(model)).items()
    correct_file(path, "api.png", last.recipe, Corrector(model))
    assert (last.group, last.follows.name, levels_apart(shown("api.png"), shown("out/16.png"))) == (2, "9.png", 0)


def test_another_cast_makes_a_derived_recipe_a_persons_own():
    derived = Recipe(rgb=LAMP).as_derived()
    assert derived.is_derived
    assert replace(derived, warmth=0.1).is_derived
    assert not replace(derived, rgb=SHADE).is_derived


def test_the_third_releases_derived_mark_still_counts(releases):
    code = f"import graypoint; print(graypoint.Recipe(rgb={LAMP}, warmth=0.2).as_derived().derived)"
    mark = subprocess.check_output([sys.executable, "-c", code], env=releases["0.2"].env, text=True).strip()
    assert Recipe(rgb=LAMP, warmth=0.2, derived=mark).is_derived


@pytest.mark.slow
def test_a_card_outlives_its_photo_under_shoot():
    for n, pixels in enumerate(set_up(LAMP, 4)):
        put(f"in/{n}.png", saved("png", pixels))
    put("in/0.json", {"rgb": [180, 140, 90]})
    run("correct", "in", "-o", "out", "--shoot")
    before = contents(Path("out"))
    Path("in/0.png").unlink()
    run("correct", "in", "-o", "out", "--shoot")
    assert contents(Path("out")) == before


def test_a_hall_on_auto_is_one_group_and_days_without_exif_are_several():
    rng = np.random.default_rng(0)
    hall = [ExifFacts(1e9 + 30 * n, brightness=6 + rng.normal(), is_auto_balance=True) for n in range(100)]
    assert max(groups(frames((0.3 + 0.16 * rng.standard_t(4, 100)).round(1).tolist(), settings=hall))) <= 2
    alike = frames([0.2] * 12)
    by_name = [replace(each, name=f"IMG-2024060{1 + n // 4}-WA{n:04}.jpg") for n, each in enumerate(alike)]
    by_time = [replace(each, modified=1e9 + n // 4 * 86400 + n) for n, each in enumerate(alike)]
    assert groups(by_name) == groups(by_time) == [1] * 4 + [2] * 4 + [3] * 4
    room = replace(alike[0].auto_estimate, look=look_of(scene() // np.uint8([2, 4, 8])))
    assert max(groups([*alike, *(replace(each, name=f"x{each.name}", auto_estimate=room) for each in alike)])) == 2


def mild():
    return set_up((145, 140, 134), 2)[1]


@pytest.mark.slow
def test_caution_in_a_recipe_a_sidecar_the_config_and_a_flag(daemon):
    learned = shipped("learned")
    bold, cautious = (learned.correct(mild(), Recipe(caution=each)) for each in (0, 1))
    assert distance(bold, mild()) > distance(cautious, mild()) + 0.3
    assert np.array_equal(cautious, learned.correct(mild()))
    put(daemon.inbox / "a.png", saved("png", mild()))
    put(daemon.inbox / "b.png", saved("png", mild()))
    put(daemon.inbox / "b.json", {"caution": 1})
    daemon.configure(model="learned", caution=0)
    daemon.once()
    assert [levels_apart(shown(daemon.outbox / n), each) for n, each in (("a.png", bold), ("b.png", cautious))] == [
        0,
        0,
    ]
    run("correct", "inbox/a.png", "-o", "out", "--caution", "1")
    assert levels_apart(shown("out/a.png"), cautious) == 0
    assert "--caution is 2" in daemon.once("--caution", "2", status=2)


@pytest.mark.slow
def test_deployers_may_give_caution_or_leave_it_out():
    run("export", "--model", "learned", "-o", "a.onnx")
    run("export", "--model", "learned", "--caution", "0", "-o", "b.onnx")
    feeds = {"image": mild(), "cast": np.zeros(3, np.float32)}
    for file, more, caution in (
        ("a.onnx", {}, 1),
        ("a.onnx", {"caution": np.zeros(1, np.float32)}, 0),
        ("b.onnx", {}, 0),
    ):
        corrected, _, _, _ = onnxruntime.InferenceSession(file).run(None, feeds | more)
        assert levels_apart(corrected, shipped("learned").correct(mild(), Recipe(caution=caution))) <= 1


def test_an_older_file_gives_the_same_results_and_says_that_it_cannot(releases):
    first, second, third, fourth, _ = (Corrector(each.models / "learned.onnx") for each in releases.values())
    for old in (second, third, fourth):
        assert np.array_equal(old.correct(scene()), shipped("learned").correct(scene()))
    assert second.digest == shipped("learned").with_caution(1).digest
    assert np.array_equal(
        third.correct(mild(), Recipe(caution=0)), shipped("learned").correct(mild(), Recipe(caution=0))
    )
    for old in (first, second):
        with pytest.raises(ModelError, match="cannot change its caution"):
            old.correct(mild(), Recipe(caution=0))


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limits"),
    [(models.DEFAULT, (4.4, 3.0, 0.6)), ("learned", (4.2, 2.85, 0.6)), ("gray-world", (5.4, 3.3, 0.5))],
)
def test_real_runs(name, limits):
    corrector = shipped(name)
    scores = defaultdict(list)
    with (DATA / "shoots" / "pairs.csv").open() as file:
        rows = list(csv.DictReader(file))
    found = [frame_of(corrector, DATA / "shoots" / each["input"], Recipe(), None, Options()) for each in rows]
    verdicts = solve(found, corrector)
    for row, frame in zip(rows, found, strict=True):
        recipe = in_shoot(Recipe(), verdicts[frame.name].colour)
        result = corrector.correct(shown(DATA / "shoots" / row["input"]), recipe)
        scores[row["kind"]].append(distance(result, shown(DATA / "shoots" / row["truth"])))
    assert all(np.mean(scores[kind]) <= limit for kind, limit in zip(("preset", "auto", "right"), limits, strict=True))
