"""Pins for mixed light, and a shoot's groups of one light, in the browser."""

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
from helpers import DESKTOP, LIGHTS, PHONE, chroma, contents, eventually, put, saved, set_up, two_lights
from playwright.sync_api import expect

from graypoint.corrector import Corrector
from graypoint.daemon import Config
from graypoint.picker.app import create_app

LAMP, SHADE = (170, 140, 105), (120, 140, 172)


@pytest.mark.parametrize("page", [DESKTOP, PHONE], indirect=True, ids=["desktop", "phone"])
def test_a_light_is_added_dragged_shown_and_removed(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png", two_lights()))
    written, ((x, y), second) = daemon.inbox / "a.json", LIGHTS
    page.goto(start_picker().address)
    open_photo(page, "a.png")
    expect(button(page, "Add a light")).to_be_disabled()
    pick(page, x, y), press(button(page, "Add a light")), pick(page, *second)
    eventually(lambda: sidecar(written) == {"lights": [[x, y], [*second]]})
    (got,) = downloaded(page, daemon.folder).values()
    assert max(chroma(got, each) for each in LIGHTS) < 1.5
    eventually(lambda: shows(page.locator("#after"), got))

    handle = page.locator("#markers b").first.bounding_box()
    start, step = (handle["x"] + 13, handle["y"] + 13), spot(page, 5, 0)[0] - spot(page, 0, 0)[0]
    ends = start, (start[0] + step, start[1])
    swipe(page, start, (start[0] + 40, start[1]), ends[1]) if page.viewport_size["width"] < 500 else drag(page, *ends)
    eventually(lambda: sidecar(written) == {"lights": [[x + 5, y], [*second]]})
    press(button(page, "Show its area: light 2"))
    expect(page.locator("#area")).to_be_visible()
    assert serious_findings(page) == []
    press(button(page, "Copy"))
    expect(page.locator("#message")).to_contain_text("several lights")
    press(button(page, "Remove light 1"))
    eventually(lambda: sidecar(written) == dict(zip("xy", second, strict=True)))


def test_lights_by_keyboard(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png", two_lights())), put(daemon.inbox / "a.json", [*LIGHTS[0]])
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


def test_groups_are_shown_selected_split_and_joined(two_set_ups, page, start_picker):
    page.goto(start_picker().address)
    button(page, "By light").click()
    counts = page.locator(".section span")
    expect(counts).to_have_text(["5 photos", "5 photos"])
    assert serious_findings(page) == []
    button(page, "Select: Light 2").click()
    expect(page.locator('.tile[aria-selected="true"] .name')).to_have_text([f"{n}.png" for n in range(6, 11)])
    tile(page, "3.png").click(), button(page, "Split: Light 1").click()
    expect(counts).to_have_text(["2 photos", "3 photos", "5 photos"])
    button(page, "Join next: Light 2").click()
    expect(counts).to_have_text(["2 photos", "8 photos"])
    page.reload()
    expect(counts).to_have_text(["2 photos", "8 photos"])
    button(page, "Pick: Light 1").click()
    assert page.text_content("#name") in ("1.png", "2.png")


def test_correcting_together_spares_own_edits_and_can_be_undone(two_set_ups, daemon, page, start_picker):
    put(daemon.inbox / "2.json", {"warmth": 0.2})
    before = contents(daemon.inbox)
    page.goto(start_picker().address)
    open_photo(page, "1.png"), page.mouse.click(*spot(page, 60, 40, (130, 90))), page.click("#spread")
    expect(page.locator("#question-text")).to_contain_text(
        "3 other photos in the group of 1.png. 1 photo that you edited"
    )
    page.click("#yes")
    expect(page.locator("#message")).to_have_text("Corrected 3 photos together.")
    assert sidecar(daemon.inbox / "5.json")["rgb"] == pytest.approx(LAMP, abs=0.01)
    assert not (daemon.inbox / "6.json").exists()

    own = put(daemon.inbox / "4.json", sidecar(daemon.inbox / "4.json") | {"tint": 0.1}).read_bytes()
    spread = contents(daemon.inbox)
    page.keyboard.press("g"), page.click("#together")
    expect(page.locator("#question-text")).to_contain_text("2 groups of one light")
    page.click("#yes")
    expect(tile(page, "7.png").locator(".tag")).to_have_text("together")
    assert [(daemon.inbox / name).read_bytes() for name in ("2.json", "4.json")] == [before["2.json"], own]
    assert (daemon.inbox / "5.json").read_bytes() != spread["5.json"]
    page.keyboard.press("z")
    eventually(lambda: contents(daemon.inbox) == spread)


def test_grouping_reuses_the_daemons_estimates(two_set_ups, daemon, monkeypatch):
    daemon.once()
    client = create_app(Config(daemon.inbox, daemon.outbox), "secret").test_client()
    monkeypatch.delattr(Corrector, "estimate")
    found = client.get("/api/groups?token=secret").json
    assert ([len(each["ids"]) for each in found["groups"]], found["pending"]) == ([5, 5], 0)
