"""Edits, keys, Undo and Redo take effect in order, and none is lost to a slow or failing request."""

import pytest
from browsing import button, hold_back, notice, open_photo, opened, pick, settle, sidecar, tile
from helpers import CARD, LIGHTS, PICK, eventually, put, saved, scene, shot, two_lights
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

AS_SHOT = {"strength": 0}


@pytest.fixture
def two_edits(daemon, page, start_picker):
    """Gives a function that says which of the two still stand."""
    page.route("**/nothing", lambda route: route.abort())  # a first route takes a moment to come into force
    put(daemon.inbox / "a.jpg", shot(1))
    put(daemon.inbox / "b.jpg", shot(2))
    opened(page, start_picker())
    for name in ("a.jpg", "b.jpg"):
        tile(page, name).click()
        page.keyboard.press("o")
        settle(page)
    return lambda: "".join(name for name in "ab" if sidecar(daemon.inbox / f"{name}.json") == AS_SHOT)


def test_clicks_in_one_place_never_turn_from_undo_to_redo(two_edits, page):
    box = page.locator("#undo").bounding_box()
    for standing in ("a", "", ""):
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        settle(page)
        assert two_edits() == standing


@pytest.mark.parametrize("fault", ["no connection", "lost answer", "server error"])
def test_an_undo_that_fails_is_done_once_and_a_second_press_undoes_nothing_older(two_edits, page, fault):
    def fail(route):
        if fault == "lost answer":
            route.fetch()
        route.fulfill(status=500) if fault == "server error" else route.abort()

    page.route("**/api/undo?*", fail)
    page.keyboard.press("z")
    expect(notice(page)).to_contain_text("has to wait")
    page.keyboard.press("z")
    page.unroute_all(behavior="wait")
    settle(page)
    assert two_edits() == "a"
    page.keyboard.press("Shift+Z")
    settle(page)
    assert two_edits() == "ab"


def test_an_undo_that_is_refused_stays_until_it_is_skipped(two_edits, daemon, page):
    put(daemon.inbox / "b.json", PICK)
    for _ in range(2):
        page.keyboard.press("z")
        settle(page)
        expect(notice(page)).to_contain_text("b.json")
        assert two_edits() == "a"
    button(page, "Skip this step").click()
    page.keyboard.press("z")
    settle(page)
    assert (two_edits(), sidecar(daemon.inbox / "b.json")) == ("", PICK)


def test_an_edit_outlasts_a_network_cut_and_later_ones_keep_their_order(two_edits, daemon, page):
    page.context.set_offline(True)
    for key in ("r", "ArrowLeft", "r", "z"):
        page.keyboard.press(key)
    expect(notice(page)).to_contain_text("no connection")
    page.context.set_offline(False)
    settle(page)
    assert two_edits() == "a"


@pytest.mark.parametrize("slow", [r"**/api/photos/*?*", "**/preview?*"])
def test_enter_waits_for_a_photo_that_is_loading(daemon, page, start_picker, slow):
    for n in range(6):
        put(daemon.inbox / f"{n}.png", saved("png", scene()[::-1] if n % 2 else scene()))
    opened(page, start_picker())
    tile(page, "0.png").click()
    _, release = hold_back(page, slow)
    for key in ["Enter", *["Enter", "ArrowRight"] * 6]:
        page.keyboard.press(key)
    release()
    eventually(
        lambda: settle(page) or [sidecar(daemon.inbox / f"{n}.json") for n in range(6)] == [{"x": 80, "y": 56}] * 6
    )


@pytest.fixture
def with_a_blown_corner(daemon, page, start_picker):
    pixels = two_lights()
    pixels[90:, :30] = 255
    put(daemon.inbox / "a.png", saved("png", pixels))
    put(daemon.inbox / "a.json", [*LIGHTS[0]])
    opened(page, start_picker())
    open_photo(page, "a.png")


def test_after_a_refused_second_light_the_next_click_adds_one(with_a_blown_corner, daemon, page):
    button(page, "Add a light").click()
    pick(page, 10, 100)
    expect(page.locator("#message")).to_contain_text("Not saved in a.png")
    pick(page, *LIGHTS[1])
    eventually(lambda: sidecar(daemon.inbox / "a.json") == {"lights": [[*each] for each in LIGHTS]})


def test_a_download_says_that_a_pick_was_refused(with_a_blown_corner, page):
    pick(page, 10, 100)
    page.keyboard.press("d")
    expect(page.locator("#question")).to_contain_text("blown out")
    with page.expect_download():
        button(page, "Download without it").click()


def test_a_sidecar_that_is_ignored_is_named_everywhere_and_repaired(daemon, page, start_picker):
    put(daemon.inbox / "cat.jpg")
    put(daemon.inbox / "cat.json", '{"x": 1')
    page.goto(start_picker().address)
    open_photo(page, "cat.jpg")
    pick(page, *CARD)
    eventually(lambda: sidecar(daemon.inbox / "cat.jpg.json"))
    put(daemon.inbox / "cat.json", "{warmth: 0.3} // by hand")
    expect(notice(page)).to_contain_text("cat.json is ignored")
    eventually(lambda: "cat.json is ignored" in str(daemon.status()["photos"]))
    button(page, "Use cat.json").click()
    expect(page.locator("#warmth")).to_have_value("0.3")
    expect(notice(page)).to_be_empty()
    pick(page, *CARD)
    settle(page)
    assert not (daemon.inbox / "cat.jpg.json").exists()
    assert all(part in (daemon.inbox / "cat.json").read_text() for part in ("// by hand", '"x"', "0.3"))
