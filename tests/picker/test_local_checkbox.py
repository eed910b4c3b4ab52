""" "Even out mixed light": the checkbox, the preview and the file agree, also after a Sync or a flag."""

import pytest
from browsing import button, open_photo, opened, save_sync, settle, sidecar, spot, sync
from helpers import ROOM_WHITES, eventually, levels_apart, put, room, run, saved, shown
from playwright.sync_api import expect

from graypoint import Recipe, models
from graypoint.corrector import shipped
from graypoint.daemon import Config
from graypoint.picker.app import create_app
from graypoint.picker.catalog import photo_id

SPOT = ROOM_WHITES[0]


def becomes(path, **keys):
    wanted = shipped(models.DEFAULT).correct(room(), Recipe(**keys))
    return eventually(lambda: levels_apart(shown(path), wanted) <= 1)


def pick(page):
    page.mouse.click(*spot(page, *SPOT, size=room().shape[1::-1]))
    settle(page)


@pytest.mark.slow
def test_the_checkbox_does_what_it_shows(page, start_picker, daemon):
    put(daemon.inbox / "a.png", saved("png", room()))
    opened(page, start_picker())
    open_photo(page, "a.png")
    box = page.get_by_label("Even out mixed light")
    expect(box).to_be_checked()
    pick(page)
    expect(box).not_to_be_checked()
    box.check()
    settle(page)
    written = sidecar(daemon.inbox / "a.json")
    assert becomes(daemon.outbox / "a.png", points=((written["x"], written["y"]),), local=True)

    button(page, "Standard").click()
    box.uncheck()
    settle(page)
    assert becomes(daemon.outbox / "a.png", local=False)
    button(page, "Small").click()
    expect(box).to_be_disabled()


@pytest.mark.slow
def test_sync_keeps_the_map_for_each_its_own_and_leaves_a_persons_choice(page, start_picker, daemon):
    for number, name in enumerate("abc"):
        put(daemon.inbox / f"{name}.png", saved("png", room()[number:].copy()))
    put(daemon.inbox / "a.json", {"pixel": SPOT, "local": True})
    put(daemon.inbox / "c.json", {"local": False})
    opened(page, start_picker())
    open_photo(page, "a.png")

    def switches():
        return [sidecar(daemon.inbox / f"{name}.json").get("local") for name in "abc"]

    sync(page, "all", "exact")
    save_sync(page)
    assert switches() == [True, None, False]
    sync(page, "all", "own")
    save_sync(page)
    assert switches() == [True, "auto", False]

    page.keyboard.press("g")
    open_photo(page, "b.png")
    expect(page.get_by_label("Even out mixed light")).to_be_checked()
    pick(page)
    assert switches() == [True, None, False], "a pick is uniform, whatever Sync had written"


def test_an_output_that_is_uniform_for_its_lut_is_shown_so(daemon):
    put(daemon.inbox / "a.png", saved("png", room()))
    run("correct", "inbox", "-o", "outbox", "--lut")
    client = create_app(Config(daemon.inbox, daemon.outbox), "t").test_client()
    client.get("/api/shoot?token=t")
    assert client.get(f"/api/photos/{photo_id('a.png')}?token=t").json["recipe"]["local"] is False
