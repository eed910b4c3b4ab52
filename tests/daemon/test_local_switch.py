"""`local` where it meets the config, flags, sidecars, shoots, LUTs, renames and an upgrade."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOM_WHITES, contents, levels_apart, logged, put, room, run, saved, shown, with_fault

from graypoint import Recipe, models
from graypoint.corrector import shipped

SPOT = ROOM_WHITES[0]
COUNTING = """
from graypoint.engine.local_estimate import LocalEstimate
from graypoint.photos.analysis import Analysis

def counted(owner, name):
    real = getattr(owner, name)
    def count(*given):
        with open("calls", "a") as file:
            print(name, file=file)
        return real(*given)
    setattr(owner, name, count)

counted(LocalEstimate, "local_light")
counted(Analysis, "__init__")
"""
"""Notes each run of the backbone, and each photo that is decoded to be looked at."""


def is_as(path, **keys):
    return levels_apart(shown(path), shipped(models.DEFAULT).correct(room(), Recipe(**keys))) <= 1


def put_room(path):
    return put(path, saved("png", room()))


def put_shoot(folder):
    for number in range(4):
        put(f"{folder}/{number}.png", saved("png", room()[2 * number :, 3 * number :].copy()))


@pytest.mark.slow
def test_the_config_holds_for_auto_and_a_sidecar_comes_first(daemon):
    for name in "abc":
        put_room(daemon.inbox / f"{name}.png")
    put(daemon.inbox / "b.json", {"local": True})
    put(daemon.inbox / "c.json", {"pixel": SPOT, "local": True})
    daemon.configure(local="false")
    daemon.once()
    assert is_as(daemon.outbox / "a.png", local=False)
    assert is_as(daemon.outbox / "b.png")
    assert is_as(daemon.outbox / "c.png", points=(SPOT,), local=True)
    assert logged(daemon.once("--local")) == [], "new settings redo nothing"
    daemon.once("--local", "--redo")
    assert is_as(daemon.outbox / "a.png")


@pytest.mark.slow
def test_the_flag_overrules_a_sidecar_and_stands_through_a_rename_and_a_new_output(daemon):
    put_room(daemon.inbox / "a.png")
    put(daemon.inbox / "a.json", {"local": True})
    run("correct", "inbox", "-o", "outbox", "--no-local")
    assert is_as(daemon.outbox / "a.png", local=False)
    (daemon.inbox / "a.png").rename(daemon.inbox / "b.png")
    daemon.once()
    put(daemon.inbox / "b.png", saved("png", room(), dpi=(300, 300)))
    assert logged(daemon.once()) == ["b.png"]
    assert is_as(daemon.outbox / "b.png", local=False)
    run("correct", "inbox", "-o", "outbox", "--local", "--pick", "{},{}".format(*SPOT))
    assert is_as(daemon.outbox / "b.png", points=(SPOT,), local=True)


@pytest.mark.slow
def test_a_lut_asks_for_one_correction_and_keeps_it_until_a_person_asks_for_the_map(daemon):
    put_room(daemon.inbox / "a.png")
    assert "Leave out one" in run("correct", "inbox", "-o", "outbox", "--lut", "--local", status=2).stderr
    run("correct", "inbox", "-o", "outbox", "--lut")
    assert is_as(daemon.outbox / "a.png", local=False)
    first = (daemon.outbox / "a.png.cube").read_text()
    put(daemon.inbox / "a.json", {"warmth": 0.2})
    daemon.once()
    assert is_as(daemon.outbox / "a.png", local=False, warmth=0.2)
    assert (daemon.outbox / "a.png.cube").read_text() != first
    put(daemon.inbox / "a.json", {"local": True})
    daemon.once()
    assert is_as(daemon.outbox / "a.png")
    assert not (daemon.outbox / "a.png.cube").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "has_map"), [(["--shoot"], True), (["--shoot", "--no-local"], False), (["--series"], False)]
)
def test_a_shoot_keeps_each_photos_map_and_a_series_has_none(flags, has_map):
    put_shoot("in")
    put("in/1.json", {"rgb": [140, 132, 120]})
    first = json.loads(run("correct", "in", "-o", "out", "--json", *flags).stdout)["photos"]
    recipe = next(each for each in first if each["photo"] == "0.png")["made_with"]["recipe"]
    model = shipped(models.DEFAULT)
    matrix = model.picked(np.divide(recipe["rgb"], 255)).matrix
    assert (
        levels_apart(
            shown("out/0.png"), model.apply(room(), matrix, map=model.estimate(room()).map if has_map else None)
        )
        <= 1
    )


@pytest.mark.slow
def test_a_shoot_runs_the_backbone_once_a_photo_and_decodes_nothing_the_second_time(tmp_path):
    put_shoot("in")
    put("in/gray.png", saved("png", room()[..., [1, 1, 1]]))
    put("in/1.json", {"pixel": SPOT})
    counting = with_fault(tmp_path, COUNTING)
    run("correct", "in", "-o", "out", "--shoot", **counting)
    assert Path("calls").read_text().count("local_light") == 4
    first = contents(tmp_path / "out")
    put("calls", "")
    run("correct", "in", "-o", "out", "--shoot", **counting)
    assert Path("calls").read_text() == ""
    assert contents(tmp_path / "out") == first

    put("in/1.json", {"pixel": ROOM_WHITES[1]})
    run("correct", "in", "-o", "out", "--shoot")
    run("correct", "in", "-o", "fresh", "--shoot")
    assert contents(tmp_path / "out")["0.png"] != first["0.png"]
    assert all(levels_apart(shown(f"out/{name}"), shown(f"fresh/{name}")) <= 1 for name in first)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--lut"], ["--caution", "0"], ["--format", "jpeg", "--quality", "80"]])
def test_what_the_last_default_finished_stays_as_it_is(daemon, releases, flags):
    put_room(daemon.inbox / "a.png")
    run("correct", "inbox", "-o", "outbox", *flags, env=releases["0.4"].env)
    finished = contents(daemon.outbox)
    shutil.copytree(daemon.outbox, "second")
    daemon.once()
    run("correct", "inbox", "-o", "second", *flags)
    assert contents(daemon.outbox) == contents(Path("second")) == finished
    daemon.once("--redo")
    assert contents(daemon.outbox) != finished


@pytest.mark.slow
def test_a_photo_that_is_tagged_after_the_upgrade_keeps_its_colour(daemon, releases):
    put_room(daemon.inbox / "a.png")
    daemon.once(env=releases["0.4"].env)
    finished = shown(daemon.outbox / "a.png")
    put(daemon.inbox / "a.png", saved("png", room(), dpi=(300, 300)))
    assert logged(daemon.once()) == ["a.png"]
    assert np.array_equal(shown(daemon.outbox / "a.png"), finished)
    put(daemon.inbox / "a.json", {"warmth": 0.1})
    daemon.once()
    assert is_as(daemon.outbox / "a.png", warmth=0.1)


@pytest.mark.slow
def test_the_small_model_gives_the_bytes_that_it_gave_as_the_default(releases):
    put_shoot("in")
    run("correct", "in", "-o", "then", env=releases["0.4"].env)
    run("correct", "in", "-o", "now", "--model", models.WEIGHTED)
    assert contents(Path("now")) == contents(Path("then"))
