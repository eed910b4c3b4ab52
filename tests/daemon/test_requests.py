"""A correction that someone asked for stands until someone asks for another."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    CARD,
    LIGHTS,
    PICK,
    RELEASES,
    chroma,
    contents,
    encoded,
    levels_apart,
    logged,
    put,
    run,
    set_up,
    shot,
    shown,
    two_lights,
)

from graypoint.daemon import Config, Watcher
from graypoint.picker.app import create_app
from graypoint.picker.catalog import photo_id

BY_PICK = ("--pick", "{},{}".format(*CARD))
FLAGS = {
    "pick": (BY_PICK, "flag"),
    "warmth": (("--warmth", "0.4"), "flag"),
    "model": (("--model", "gray-world"), "flag"),
    "series": (("--series",), "series"),
    "shoot": (("--shoot", "--model", "learned"), "shoot"),
}


def correct(*flags, **options):
    return run("correct", "inbox", "-o", "outbox", *flags, **options).stderr


def watch_once(daemon):
    return Watcher(Config(daemon.inbox, daemon.outbox, settle_seconds=0, workers=1), once=True).run()


def opened_page(daemon):
    page = create_app(Config(daemon.inbox, daemon.outbox), "t").test_client()
    page.entries = {each["photo"]: each for each in page.get("/api/shoot?token=t").json["entries"]}
    return page


def tagged(path):
    """As a rating in another program leaves it."""
    put(path, path.read_bytes()[:2] + b"\xff\xfe\0\3!" + path.read_bytes()[2:])


@pytest.mark.parametrize("kind", FLAGS)
@pytest.mark.slow
def test_flags_stand_under_watch_status_and_the_page(daemon, kind):
    for number, pixels in enumerate(set_up((175, 140, 100), 4)):
        put(daemon.inbox / f"{number}.jpg", encoded(pixels))
    opened_page(daemon).post("/api/model?token=t&name=shades-of-gray")
    correct(*FLAGS[kind][0])
    before = contents(daemon.outbox)
    status = daemon.status()
    assert (status["done"], status["waiting"]) == (4, 0)
    made = status["photos"][0]["made_with"]
    assert made["asked_by"] == FLAGS[kind][1]
    assert made["model"] == {"model": "gray-world", "shoot": "learned"}.get(kind, "shades-of-gray")
    assert made["recipe"] == {"pick": PICK, "warmth": {"warmth": 0.4}}.get(kind, made["recipe"])
    os.utime(daemon.inbox / "1.jpg")
    assert watch_once(daemon).done == 0
    assert contents(daemon.outbox) == before

    page = opened_page(daemon)
    route = f"/api/photos/{photo_id('0.jpg')}"
    assert page.entries["0.jpg"]["state"] == "done"
    preview = page.post(f"{route}/preview?token=t", json=page.entries["0.jpg"]["recipe"])
    assert np.abs(shown(put("preview.jpg", preview.data)).mean((0, 1)) - shown("outbox/0.jpg").mean((0, 1))).max() < 0.6


@pytest.mark.slow
def test_it_ends_with_a_sidecar_redo_or_a_plain_correct(daemon):
    for name in "abc":
        put(daemon.inbox / f"{name}.jpg")
    correct(*BY_PICK)
    put(daemon.inbox / "a.json", {})
    assert logged(daemon.once()) == ["a.jpg"]
    assert [chroma(shown(f"outbox/{name}.jpg")) < 1.5 for name in "abc"] == [False, True, True]
    assert "Changed 2 that an earlier run had corrected with other flags" in correct()
    assert "Changed" not in correct(*BY_PICK)
    daemon.once("--redo")
    assert all(chroma(shown(f"outbox/{name}.jpg")) > 5 for name in "abc")


def test_it_follows_its_photo_and_no_other(daemon):
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "b.jpg")
    put(daemon.inbox / "b.json", {"tint": 0.5})
    correct(*BY_PICK, "--model", "learned")
    picked = shown("outbox/a.jpg")
    tagged(daemon.inbox / "a.jpg")
    put(daemon.inbox / "b.jpg", shot(2))
    watch_once(daemon)
    assert levels_apart(shown("outbox/a.jpg"), picked) == levels_apart(shown("outbox/b.earlier.jpg"), picked) == 0
    assert [each["made_with"]["recipe"] for each in daemon.status()["photos"]] == [PICK, {"tint": 0.5}]


def test_the_page_edits_it_further_resets_it_and_undoes_that(daemon):
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "b.jpg")
    put(daemon.inbox / "b.json", json.dumps(PICK) + "\n")
    run("correct", "inbox/a.jpg", "-o", "outbox", *BY_PICK)
    run("correct", "inbox/b.jpg", "-o", "outbox", "--warmth=1")
    before = contents(daemon.outbox)
    page = opened_page(daemon)
    edits = [{"id": photo_id("a.jpg"), "recipe": None}, {"id": photo_id("b.jpg"), "recipe": PICK}]
    undo = page.post("/api/edit?token=t", json=edits).json["undo"]
    assert watch_once(daemon).done == 2
    assert [chroma(shown(f"outbox/{name}.jpg")) < 1.5 for name in "ab"] == [False, True]
    page.post(f"/api/undo?token=t&edit={undo}")
    watch_once(daemon)
    assert contents(daemon.outbox) == before


@pytest.mark.slow
def test_an_archived_sidecar_is_not_withdrawn(daemon):
    daemon.configure(archive="archive")
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.json", PICK)
    daemon.once()
    picked = contents(daemon.outbox)
    for again in (daemon.once, correct, lambda: daemon.once("--redo")):
        put(daemon.inbox / "a.jpg")
        again()
        assert contents(daemon.outbox) == picked
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.json", PICK)
    daemon.once("--archive", "none")
    (daemon.inbox / "a.json").unlink()
    correct()
    assert chroma(shown("outbox/a.jpg")) > 5, "one that came back and was deleted is"


def test_a_lut_always_matches_its_output(daemon):
    put(daemon.inbox / "a.jpg", encoded(two_lights()))
    correct("--pick", "{},{}".format(*LIGHTS[0]), "--lut")
    put(daemon.inbox / "a.json", {"warmth": 0.3})
    watch_once(daemon)
    run("correct", "inbox", "-o", "fresh", "--lut")
    assert contents(daemon.outbox) == contents(daemon.folder / "fresh")
    put(daemon.inbox / "a.json", {"lights": LIGHTS})
    watch_once(daemon)
    assert [*contents(daemon.outbox)] == ["a.jpg"], "several lights have none"


@pytest.mark.parametrize("version", RELEASES)
@pytest.mark.slow
def test_what_a_release_was_asked_for_stands(daemon, releases, version):
    then = {"env": releases[version].env}
    for name in ("auto", "picked", "weak", "both", "archived"):
        put(daemon.inbox / f"{name}.jpg")
    put(daemon.inbox / "both.json", PICK)
    put(daemon.inbox / "archived.json", PICK)
    for name, flags in {"auto": (), "picked": BY_PICK, "weak": ("--strength=.5",), "both": ("--strength=.5",)}.items():
        if version != "0.1-format1" or name in ("auto", "picked"):  # it had no sliders
            run("correct", f"inbox/{name}.jpg", "-o", "outbox", *flags, **then)
    for path in daemon.inbox.glob("archived.*"):
        shutil.move(path, put(f"card/{path.name}"))
    run("watch", "--once", "--inbox", "card", "--archive", "archive", **then)
    before = contents(daemon.outbox)
    if version != "0.1-format1":  # its ledger knows neither contents nor the archive
        assert daemon.status()["waiting"] == 0
        put(daemon.inbox / "archived.jpg")
    watch_once(daemon)
    run("correct", "inbox/auto.jpg", "-o", "outbox")
    assert before.items() <= contents(daemon.outbox).items()
    put(daemon.inbox / "weak.json", PICK)
    assert logged(daemon.once()) == ["weak.jpg"]


def test_a_named_file_that_no_listing_has_is_redone_when_it_changes():
    for number in (1, 2):
        run("correct", put("inbox/.a.jpg", shot(number)), "-o", "outbox", "--strength", "0")
        assert Path("outbox/.a.jpg").read_bytes() == shot(number)
