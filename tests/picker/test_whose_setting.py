"""What a person sets in the page stays theirs, beside what Sync or a folder has set."""

import numpy as np
import pytest
from browsing import button, drag, open_photo, opened, pick, save_sync, settle, sidecar, spot, sync, tile
from helpers import CARD, PICK, chroma, eventually, flipchart, put, saved, shown
from playwright.sync_api import expect

from graypoint.daemon import Config, Watcher
from graypoint.picker.app import create_app
from graypoint.picker.catalog import photo_id

PAPER = (80, 100)
INK = (120, 90)


def sheets(daemon, *names):
    for number, name in enumerate(names):
        put(daemon.inbox / f"{name}.png", saved("png", flipchart((186 - number, 176, 150))))


def synced(daemon, source, query):
    config = Config(daemon.inbox, daemon.outbox, settle_seconds=0, workers=1)
    Watcher(config, once=True).run()
    client = create_app(config, "t").test_client()
    client.get("/api/shoot?token=t")
    ticket = client.post(f"/api/sync?token=t&source={photo_id(source)}&{query}", json=[]).json["ticket"]
    assert client.post(f"/api/sync/{ticket}?token=t", json=[]).status_code == 200


def test_a_slider_that_was_moved_back_to_0_stays_there(daemon):
    sheets(daemon, "a", "b", "c")
    put(daemon.inbox / "a.json", PICK | {"warmth": 0.2})
    synced(daemon, "a.png", "exact=1&sliders=1")
    put(daemon.inbox / "b.json", sidecar(daemon.inbox / "b.json") | {"warmth": 0})
    for warmth in (0.3, 0.4):
        put(daemon.inbox / "a.json", PICK | {"warmth": warmth})
        synced(daemon, "a.png", "exact=1&sliders=1")
        assert [sidecar(daemon.inbox / f"{name}.json").get("warmth", 0) for name in "bc"] == [0, warmth]


def test_a_top_folders_sync_reaches_a_subfolders_later_photos_unless_a_person_has_set_that(daemon):
    sheets(daemon, "a", "day/b", "mine/c")
    put(daemon.inbox / "day/b.json", {"rgb": [120, 140, 170]})
    synced(daemon, "day/b.png", "exact=1&folder=1")
    put(daemon.inbox / "mine/graypoint.json", {"rgb": [120, 140, 170]})
    put(daemon.inbox / "a.json", PICK)
    synced(daemon, "a.png", "exact=1&folder=1")
    sheets(daemon, "day/later")
    sheets(daemon, "mine/later")
    daemon.once()
    assert chroma(shown(daemon.outbox / "day/later.png")) < 1.5 < chroma(shown(daemon.outbox / "mine/later.png"))


@pytest.mark.slow
def test_a_white_pick_in_a_synced_photo_is_a_persons(daemon, page, start_picker):
    sheets(daemon, "a", "b", "c")
    put(daemon.inbox / "a.json", {"white": PAPER})
    synced(daemon, "a.png", "exact=1")
    opened(page, start_picker())
    open_photo(page, "b.png")
    page.select_option("#eyedropper", "white")
    pick(page, *PAPER)
    settle(page)
    assert sidecar(daemon.inbox / "b.json") == {"white": [[*PAPER]]}
    sync(page, "all", "exact")
    save_sync(page)
    assert sidecar(daemon.inbox / "b.json") == {"white": [[*PAPER]]}
    assert sidecar(daemon.inbox / "c.json")["follows"] == "b.png"
    eventually(lambda: shown(daemon.outbox / "c.png")[PAPER[::-1]].min() > 250)


@pytest.mark.slow
def test_adjusts_strength_leaves_a_photo_as_shot(daemon, page, start_picker):
    sheets(daemon, "a", "b")
    put(daemon.inbox / "a.json", {"strength": 0})
    opened(page, start_picker())
    button(page, "Select all").click()
    button(page, "Adjust").click()
    page.fill("#all-strength-value", "1.2")
    page.keyboard.press("Enter")
    settle(page)
    assert [sidecar(daemon.inbox / f"{name}.json") for name in "ab"] == [{"strength": 0}, {"strength": 1.2}]
    expect(tile(page, "a.png")).to_contain_text("as shot")


@pytest.mark.slow
def test_black_and_backspace_keep_a_folders_correction(daemon, page, start_picker):
    sheets(daemon, "a", "b")
    put(daemon.inbox / "graypoint.json", PICK | {"reference": "a.png"})
    opened(page, start_picker())
    open_photo(page, "b.png")
    for tool in ("gray", "white", "chart", "black"):
        page.select_option("#eyedropper", tool)
        page.focus("#stage")
        page.keyboard.press("Backspace")
    settle(page)
    assert sidecar(daemon.inbox / "b.json") is None
    pick(page, *INK)
    settle(page)
    own = sidecar(daemon.inbox / "b.json")
    assert own["black"] == [[*INK]]
    assert np.abs(np.subtract(own["rgb"], flipchart()[CARD[::-1]])).max() < 1


@pytest.mark.parametrize("order", [("white", "gray"), ("gray", "white")])
@pytest.mark.slow
def test_a_dragged_gray_area_and_a_white_spot_have_their_own_sizes(daemon, page, start_picker, order):
    sheets(daemon, "a")
    opened(page, start_picker())
    open_photo(page, "a.png")
    for tool in order:
        page.select_option("#eyedropper", tool)
        if tool == "gray":
            drag(page, spot(page, CARD[0] - 6, CARD[1] - 6), spot(page, CARD[0] + 6, CARD[1] + 6))
        else:
            pick(page, *PAPER)
        settle(page)
    assert sidecar(daemon.inbox / "a.json") == {"lights": [{"points": [[*CARD]], "radius": 6}], "white": [[*PAPER]]}
