"""Paper, chart pins, refused clicks and approvals: no click in the editor spoils a photo in silence."""

import numpy as np
import pytest
from browsing import button, open_photo, opened, pick, save_sync, settle, sidecar, spot, sync, tile
from helpers import (
    CHART_CORNERS,
    LIGHTS,
    PICK,
    dive,
    eventually,
    flipchart,
    levels_apart,
    put,
    saved,
    scene,
    shown,
    sunset,
    two_lights,
    under_a_lamp,
    with_a_chart,
)
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

LAPTOP = {"viewport": {"width": 1280, "height": 800}}
PAPER = (80, 100)


@pytest.fixture
def editing(daemon, page, start_picker):
    """Opens a.png with these pixels, and gives the path of its sidecar."""

    def editing(pixels, eyedropper="gray"):
        put(daemon.inbox / "a.png", saved("png", pixels))
        opened(page, start_picker())
        open_photo(page, "a.png")
        page.select_option("#eyedropper", eyedropper)
        return daemon.inbox / "a.json"

    return editing


def pins(page):
    return page.locator("#other-markers [data-pin]")


def click_slowly(page, *spots):
    """So that no two count as a double click."""
    for x, y in spots:
        pick(page, x, y)
        settle(page)


def test_white_finds_the_paper_in_a_photo_and_with_sync_in_every_sheet(daemon, page, editing):
    papers = {"b.png": (150, 150, 160), "c.png": (200, 170, 130), "d.png": (130, 122, 105)}
    for name, paper in papers.items():
        put(daemon.inbox / name, saved("png", flipchart(paper)))
    put(daemon.inbox / "e.png", saved("png", sunset()))
    path = editing(flipchart(), "white")
    button(page, "Find the paper").click()
    settle(page)
    assert sidecar(path) == {"white": "auto"}
    sync(page, "all")
    expect(page.locator("#sync-correction")).to_have_value("paper")
    save_sync(page)
    expect(page.locator("#message")).to_contain_text("1 to check")
    for name in ("a.png", *papers):
        assert shown(daemon.outbox / name)[PAPER[::-1]].min() >= 250


def test_undo_takes_back_unfinished_corners_one_by_one_and_then_the_edit_before(page, editing):
    path = editing(under_a_lamp(with_a_chart()))
    click_slowly(page, (20, 20))
    page.select_option("#eyedropper", "chart")
    click_slowly(page, *CHART_CORNERS[:2])
    for left in (1, 0):
        page.locator("#undo").click()
        settle(page)
        expect(pins(page)).to_have_count(left)
        assert sidecar(path) == {"x": 20, "y": 20}
    page.locator("#undo").click()
    settle(page)
    assert sidecar(path) is None


@pytest.mark.parametrize("key", ["z", "r"])
def test_chart_pins_go_with_undo_and_reset_and_swallow_no_click(page, editing, key):
    path = editing(under_a_lamp(with_a_chart()), "chart")
    click_slowly(page, *CHART_CORNERS)
    expect(pins(page)).to_have_count(4)
    page.focus("#stage")
    page.keyboard.press(key)
    settle(page)
    expect(pins(page)).to_have_count(0)
    assert sidecar(path) is None
    click_slowly(page, *CHART_CORNERS)
    assert len(sidecar(path)["chart"]) == 4


def test_a_double_click_leaves_no_corner(page, editing):
    editing(under_a_lamp(with_a_chart()), "chart")
    page.mouse.dblclick(*spot(page, 20, 20))
    settle(page)
    expect(page.locator("#zoom")).to_have_attribute("aria-pressed", "true")
    expect(pins(page)).to_have_count(0)


def test_a_refused_chart_names_the_wrong_corner_which_can_then_be_moved(page, editing):
    path = editing(under_a_lamp(with_a_chart()), "chart")
    click_slowly(page, *CHART_CORNERS[:2], (145, 55), CHART_CORNERS[3])
    expect(page.locator("#advice")).to_contain_text("corner 3 of the chart")
    click_slowly(page, CHART_CORNERS[2])
    assert sidecar(path)["chart"] == [*map(list, CHART_CORNERS)]


def test_a_refused_click_keeps_the_edit_before_it(page, editing):
    pixels = flipchart()
    pixels[:12, 140:] = 255
    path = editing(pixels)
    page.locator("#sliders .warmth [type=range]").fill("0.2")
    pick(page, 150, 5)
    settle(page)
    expect(page.locator("#advice")).to_contain_text("blown out")
    assert sidecar(path) == {"warmth": 0.2}


def test_a_black_click_on_a_light_wall_is_refused(page, editing):
    path = editing(flipchart(), "black")
    click_slowly(page, PAPER)
    expect(page.locator("#advice")).to_contain_text("too light")
    assert sidecar(path) is None


def test_a_second_light_on_wood_does_not_look_gray(page, editing):
    pixels = two_lights()
    pixels[85:, :40] = 180, 95, 35
    editing(pixels)
    click_slowly(page, LIGHTS[1])
    button(page, "Add a light").click()
    click_slowly(page, (20, 100))
    expect(page.locator("#advice")).to_contain_text("the spot at 20, 100 does not look gray")


def test_a_charts_gray_patch_looks_gray_and_its_skin_patch_does_not(page, editing):
    """The chart alone lies under the lamp, so auto expects another light."""
    colours = with_a_chart()
    colours[31:87, 38:122] *= 1, 0.8, 0.45
    editing(np.rint(255 * colours).astype(np.uint8))
    click_slowly(page, (59, 38))
    expect(page.locator("#advice")).to_contain_text("does not look gray")
    click_slowly(page, (73, 80))
    expect(page.locator("#cast")).to_have_text("Picked")
    expect(page.locator("#advice")).not_to_contain_text("does not look gray")


@pytest.mark.parametrize("page", [LAPTOP], indirect=True, ids=["laptop"])
def test_correct_anyway_has_a_place_of_its_own_and_is_whole(daemon, page, editing):
    put(daemon.inbox / "b.png", saved("png", sunset()))
    editing(scene())
    fine = page.locator("#fine-one").bounding_box()
    page.keyboard.press("ArrowRight")
    anyway = page.locator("#anyway-one")
    expect(anyway).to_be_in_viewport(ratio=1)
    assert page.locator("#fine-one").bounding_box() == fine
    assert anyway.evaluate("button => button.scrollWidth <= button.clientWidth")


def test_looks_fine_ends_its_advice_and_holds_only_for_the_picture_that_was_approved(daemon, page, editing):
    editing((scene() * np.array([1.5, 0.8, 0.2])).clip(0, 255).astype(np.uint8))
    expect(page.locator("#advice")).to_contain_text("Worth a look")
    page.locator("#fine-one").click()
    settle(page)
    expect(page.locator("#advice")).not_to_contain_text("Worth a look")
    page.keyboard.press("Escape")
    expect(tile(page, "a.png")).to_contain_text("looks fine")
    put(daemon.inbox / "a.json", {"strength": 0.3})
    expect(tile(page, "a.png")).not_to_contain_text("looks fine")


def test_a_broken_file_offers_set_aside_and_no_sliders(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg", b"\xff\xd8 no photo")
    put(daemon.inbox / "b.jpg")
    put(daemon.inbox / "b.json", PICK)
    page.goto(start_picker().address)
    expect(tile(page, "a.jpg")).to_contain_text("failed")
    tile(page, "a.jpg").dblclick()
    expect(page.locator("#aside-one")).to_be_visible()
    expect(page.locator("#sliders")).to_be_hidden()
    page.locator("#aside-one").click()
    eventually((daemon.inbox / ".set-aside" / "a.jpg").exists)
    expect(page.locator("#name")).to_have_text("b.jpg")
    expect(page.locator("#sliders")).to_be_visible()


def test_the_page_says_that_it_is_a_dive_and_an_exact_sync_passes_its_correction_on(daemon, page, editing):
    put(daemon.inbox / "b.png", saved("png", dive()[100:]))
    editing(dive())
    expect(page.locator("#advice")).to_contain_text("Corrected as a dive photo")
    sync(page, "all", "exact")
    save_sync(page)
    eventually(lambda: levels_apart(shown(daemon.outbox / "b.png"), shown(daemon.outbox / "a.png")[100:]) <= 1)
