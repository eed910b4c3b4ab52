"""Going through a shoot in the browser: the unsure photos, the loupe, spots, groups and menus."""

import pytest
from browsing import button, drag, names, open_photo, opened, pick, settle, sidecar, spot, sync, tile
from helpers import CARD, PHONE, camera_exif, encoded, eventually, put, saved, scene, set_up, shot
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


@pytest.fixture
def two_unsure(daemon):
    for n, pixels in enumerate(set_up((160, 140, 115), 9), 1):
        odd = set_up((105, 140, 190), 9)[n - 1]
        put(daemon.inbox / f"{n}.png", saved("png", odd if n in (3, 7) else pixels, exif=camera_exif(6)))


def test_looks_fine_leads_through_the_unsure_photos_and_back_to_all(two_unsure, daemon, page, start_picker):
    opened(page, start_picker())
    expect(tile(page, "7.png")).to_have_class("tile done unsure")
    unsure = [photo["photo"] for photo in daemon.status()["worth_a_look"]]
    step = page.locator(".primary:visible")
    step.click()
    for name in unsure:
        expect(page.locator("#name")).to_have_text(name)
        expect(page.locator("#advice")).to_contain_text("Worth a look: ")
        expect(step).to_have_text("Looks fine")
        step.click()
    expect(page.locator("#count")).to_have_text("9 photos")
    put(daemon.inbox / "10.jpg")
    expect(tile(page, "10.jpg")).to_be_visible()


@pytest.mark.parametrize("page", [PHONE], indirect=True, ids=["phone"])
def test_a_phone_has_download_all_beside_the_unsure_photos(two_unsure, page, start_picker):
    opened(page, start_picker())
    expect(page.locator("#next-step")).to_contain_text("worth a look")
    for name in ("Download all", "Add a folder"):
        expect(button(page, name)).to_be_in_viewport(ratio=0.99)


def test_a_pick_on_wood_is_warned_of_and_backspace_removes_it(daemon, page, start_picker):
    pixels = scene()
    pixels[80:, :40] = 170, 105, 50
    put(daemon.inbox / "a.png", saved("png", pixels))
    opened(page, start_picker())
    open_photo(page, "a.png")
    pick(page, *CARD)
    settle(page)
    expect(page.locator("#advice")).to_contain_text("Sync passes this pick on")
    pick(page, 20, 95)
    settle(page)
    expect(page.locator("#advice")).to_contain_text('does not look gray; "Auto\'s grays"')
    page.keyboard.press("Backspace")
    settle(page)
    assert not sidecar(daemon.inbox / "a.json")


def test_after_zooming_the_loupe_shows_the_pixel_that_a_click_picks(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg", encoded(scene((3000, 2100))))
    opened(page, start_picker())
    open_photo(page, "a.jpg")
    page.mouse.move(300, 300)
    expect(page.locator("#loupe")).to_be_visible()
    page.keyboard.press("f")
    frame = page.locator("#frame").bounding_box()
    x = int(300 - frame["x"])
    y = int(300 - frame["y"])
    expect(page.locator("#position")).to_have_text(f"{x}, {y}")
    page.mouse.down()
    page.mouse.up()
    assert eventually(lambda: sidecar(daemon.inbox / "a.json")) == {"x": x, "y": y}


def test_one_more_spot_leaves_the_size_of_the_others(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png"))
    opened(page, start_picker())
    open_photo(page, "a.png")
    pick(page, *CARD)
    page.keyboard.down("Shift")
    drag(page, spot(page, 18, 10), spot(page, 40, 28))
    settle(page)
    written = sidecar(daemon.inbox / "a.json")
    assert (written.keys(), written["points"][0], len(written["points"]) > 2) == ({"points"}, [*CARD], True)


def test_compare_shows_every_selected_photo(daemon, page, start_picker):
    for n in range(50):
        put(daemon.inbox / f"{n}.jpg", encoded(scene((40, 30))))
    opened(page, start_picker())
    page.keyboard.press("Control+a")
    page.keyboard.press("n")
    expect(page.locator("#survey img")).to_have_count(50)


def test_arrow_keys_browse_a_menu_and_enter_chooses(daemon, page, start_picker):
    for start, gray in ((1, (170, 140, 105)), (6, (120, 140, 172))):
        for n, pixels in enumerate(set_up(gray, 5), start):
            put(daemon.inbox / f"{n}.png", saved("png", pixels))
    opened(page, start_picker())
    page.select_option("#sort", "light")
    expect(page.locator(".section")).to_have_count(2)
    for before, menu in ((button(page, "Sync: Group 1"), "Join: Group 1"), (page.locator("#add"), "The whole shoot's")):
        before.focus()
        page.keyboard.press("Tab" if "Join" in menu else "Shift+Tab")
        expect(page.get_by_label(menu)).to_be_focused()
        page.keyboard.press("ArrowDown")
        settle(page)
        expect(page.locator("#undo")).to_be_hidden()
    button(page, "Sync: Group 1").focus()
    for key in ("Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".section")).to_have_count(1)
    expect(page.locator("#model")).to_have_value("local-gray-world auto")


def test_a_library_shows_no_groups_of_one_photo(daemon, page, start_picker):
    for n in range(1, 9):
        put(daemon.inbox / f"{n}.jpg", shot(n, f"20{10 + n}:06:01 12:00:00"))
    opened(page, start_picker())
    tile(page, "1.jpg").click()
    sync(page)
    assert page.locator("#sync-scope option").evaluate_all("all => all.map((each) => each.value)") == ["all", "folder"]
    expect(page.locator("#sort-by-light")).to_have_attribute("hidden", "")
    assert len(names(page)) == 8


def test_the_simple_models_are_on_offer_only_while_in_use(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png", scene()))
    for model, count in (("gray-world", 1), ("learned", 0)):
        opened(page, picker := start_picker("--model", model))
        expect(page.locator('#model [value^="gray-world"], #model [value^="shades"]')).to_have_count(count)
        picker.terminate()
        picker.wait()
