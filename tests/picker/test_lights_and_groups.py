"""Pins for mixed light, and a shoot's groups of one light, in the browser."""

import re

import pytest
from browsing import (
    button,
    downloaded,
    drag,
    open_photo,
    pick,
    press,
    serious_findings,
    shows,
    sidecar,
    spot,
    swipe,
    tile,
)
from helpers import DESKTOP, LIGHTS, PHONE, chroma, eventually, put, saved, set_up, two_lights
from playwright.sync_api import expect

from graypoint.corrector import Corrector
from graypoint.daemon import Config
from graypoint.picker.app import create_app
from graypoint.picker.catalog import photo_id

LAMP = (170, 140, 105)
SHADE = (120, 140, 172)


@pytest.mark.parametrize("page", [DESKTOP, PHONE], indirect=True, ids=["desktop", "phone"])
@pytest.mark.slow
def test_a_light_is_added_dragged_shown_and_removed(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png", two_lights()))
    written = daemon.inbox / "a.json"
    ((x, y), second) = LIGHTS
    page.goto(start_picker().address)
    open_photo(page, "a.png")
    expect(button(page, "Add a light")).to_be_disabled()
    pick(page, x, y)
    press(button(page, "Add a light"))
    pick(page, *second)
    eventually(lambda: sidecar(written) == {"lights": [[x, y], [*second]]})
    (got,) = downloaded(page, daemon.folder).values()
    assert max(chroma(got, each) for each in LIGHTS) < 1.5
    eventually(lambda: shows(page.locator("#after"), got))

    handle = page.locator("#markers b").first.bounding_box()
    start = (handle["x"] + 13, handle["y"] + 13)
    step = spot(page, 5, 0)[0] - spot(page, 0, 0)[0]
    ends = start, (start[0] + step, start[1])
    swipe(page, start, (start[0] + 40, start[1]), ends[1]) if page.viewport_size["width"] < 500 else drag(page, *ends)
    eventually(lambda: sidecar(written) == {"lights": [[x + 5, y], [*second]]})
    press(button(page, "Show its area: light 2"))
    expect(page.locator("#area")).to_be_visible()
    assert serious_findings(page) == []
    press(button(page, "Remove light 1"))
    eventually(lambda: sidecar(written) == dict(zip("xy", second, strict=True)))


@pytest.mark.slow
def test_lights_by_keyboard(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png", two_lights()))
    put(daemon.inbox / "a.json", [*LIGHTS[0]])
    page.goto(start_picker().address)
    open_photo(page, "a.png")
    for key in ("l", "Enter", "Shift+ArrowRight", "1", "Shift+ArrowDown"):
        page.keyboard.press(key)
    eventually(lambda: sidecar(daemon.inbox / "a.json") == {"lights": [[24, 31], [81, 56]]})
    page.keyboard.press("Delete")
    eventually(lambda: sidecar(daemon.inbox / "a.json") == {"x": 81, "y": 56})


@pytest.fixture
def two_set_ups(daemon):
    for start, gray in ((1, LAMP), (6, SHADE)):
        for n, pixels in enumerate(set_up(gray, 5), start):
            put(daemon.inbox / f"{n}.png", saved("png", pixels))


@pytest.mark.slow
def test_groups_are_shown_joined_and_undone_and_a_photo_is_moved(two_set_ups, daemon, page, start_picker):
    page.goto(start_picker().address)
    open_photo(page, "1.png")
    page.keyboard.press("o")
    page.keyboard.press("g")
    page.select_option("#sort", "light")
    counts = page.locator(".section span")

    def has_groups(*sizes):
        expect(counts).to_have_text([re.compile(rf"{size} photos?, .*\d\d:\d\d") for size in sizes])

    has_groups(5, 5)
    lamp, shade = page.locator(".section i").evaluate_all(
        "all => all.map((each) => each.style.background.match(/\\d+/g))"
    )
    assert int(lamp[0]) - int(lamp[2]) > 20 < int(shade[2]) - int(shade[0])
    assert serious_findings(page) == []
    button(page, "Select: Group 2").click()
    expect(page.locator('.tile[aria-selected="true"] .name')).to_have_text([f"{n}.png" for n in range(6, 11)])
    tile(page, "10.png").click()
    page.select_option("#move", label="A new group")
    has_groups(5, 4, 1)
    page.get_by_label("Join: Group 3").select_option(index=1)
    has_groups(6, 4)
    page.reload()
    has_groups(6, 4)
    page.keyboard.press("z")
    has_groups(5, 4, 1)
    assert sidecar(daemon.inbox / "1.json") == {"strength": 0}, "the earlier edit is not what was undone"
    button(page, "Pick: Group 3").click()
    assert page.text_content("#name") == "10.png"


@pytest.mark.slow
def test_the_routes_of_earlier_releases_still_work(two_set_ups, daemon):
    put(daemon.inbox / "1.json", [60, 40])
    daemon.once()
    client = create_app(Config(daemon.inbox, daemon.outbox), "t").test_client()

    def post(name, action):
        return client.post(f"/api/photos/{photo_id(name)}/{action}?token=t").json

    assert [len(each["ids"]) for each in post("3.png", "split")["groups"]] == [2, 3, 5]
    assert [len(each["ids"]) for each in post("1.png", "join")["groups"]] == [5, 5]
    assert post("1.png", "spread")["changes"] == 4
    assert sidecar(daemon.inbox / "5.json")["rgb"] == pytest.approx(LAMP, abs=0.01)
    assert client.post("/api/together?token=t").json["changes"] >= 1
    assert client.post("/api/pool?token=t", json=[photo_id("7.png")]).json.keys() == {"rgb"}


@pytest.mark.slow
def test_grouping_reuses_the_daemons_estimates(two_set_ups, daemon, monkeypatch):
    daemon.once()
    client = create_app(Config(daemon.inbox, daemon.outbox), "secret").test_client()
    monkeypatch.delattr(Corrector, "estimate")
    found = client.get("/api/groups?token=secret").json
    assert ([len(each["ids"]) for each in found["groups"]], found["pending"]) == ([5, 5], 0)
