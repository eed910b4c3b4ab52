"""Familiar gestures do what they do elsewhere, and save no edit that nobody meant."""

import pytest
from browsing import button, drag, names, open_photo, pick, serious_findings, settle, sidecar, spot, swipe, tile
from helpers import (
    CARD,
    CARD_COLOUR,
    PHONE,
    PICK,
    encoded,
    eventually,
    put,
    run,
    saved,
    scene,
    shot,
    shown,
    visible_files,
)
from playwright.sync_api import expect

LARGE = (2000, 1400)


@pytest.fixture
def opened(daemon, page, start_picker):
    """The first of three photos, which are larger than the stage."""
    for name in "abc":
        put(daemon.inbox / f"{name}.jpg", encoded(scene(LARGE)))
    page.goto(start_picker().address)
    open_photo(page, "a.jpg")
    return page


def is_unedited(page, daemon):
    settle(page)
    return visible_files(daemon.inbox) == ["a.jpg", "b.jpg", "c.jpg"]


@pytest.mark.slow
def test_space_drags_after_the_zoom_button(daemon, opened):
    button(opened, "100%").click()
    left = opened.locator("#frame").bounding_box()["x"]
    opened.keyboard.down("Space")
    drag(opened, (400, 400), (300, 400))
    opened.keyboard.up("Space")
    assert opened.locator("#frame").bounding_box()["x"] == left - 100
    assert is_unedited(opened, daemon)


@pytest.mark.slow
def test_a_double_click_zooms(daemon, opened):
    for width in (LARGE[0], opened.locator("#frame").bounding_box()["width"]):
        opened.mouse.dblclick(500, 400, delay=40)
        assert opened.locator("#frame").bounding_box()["width"] == width
    assert is_unedited(opened, daemon)


@pytest.mark.parametrize("page", [PHONE], indirect=True, ids=["phone"])
@pytest.mark.slow
def test_on_a_phone(daemon, opened):
    for name in ("strength", "warmth", "tint", "frame"):
        expect(opened.locator(f"#{name}")).to_be_in_viewport(ratio=0.99)
    assert serious_findings(opened) == []
    swipe(opened, (300, 300), (220, 305), (100, 310))
    expect(opened.locator("#place")).to_have_text("2 of 3")
    expect(opened.locator("#frame")).to_be_visible()
    assert is_unedited(opened, daemon)
    swipe(opened, (150, 280), (180, 300), (210, 330), hold=500)
    assert eventually(lambda: sidecar(daemon.inbox / "b.json"))["radius"] > 50


@pytest.mark.slow
def test_shortcuts_work_after_each_control_has_had_the_focus(daemon, opened):
    def pressed(key, control):
        control.focus()
        opened.keyboard.press(key)

    for control in opened.locator(":is(header, #editor) :is(button, select, [type=range]):enabled:visible").all():
        for key, target in (("b", "#compare"), ("y", "#split"), ("f", "#zoom"), ("h", "#hand")):
            for state in ("true", "false"):
                pressed(key, control)
                assert opened.get_attribute(target, "aria-pressed") == state
        pressed("Space", control)
        pressed("ArrowRight", control)
        assert opened.text_content("#place") == "2 of 3"
        opened.keyboard.press("ArrowLeft")
        expect(opened.locator("#frame")).to_be_visible()
    opened.keyboard.press("g")
    for control in opened.locator(":is(header, #shoot) :is(button, select, [type=range]):enabled:visible").all():
        pressed("End", control)
        assert opened.text_content(".tile.current .name") == "c.jpg"
        opened.keyboard.press("Home")
    assert (opened.input_value("#sort"), opened.input_value("#model")) == ("name", "local-gray-world auto")
    assert is_unedited(opened, daemon)


@pytest.mark.slow
def test_a_slider_takes_arrows_only_when_reached_by_tab_and_its_value_can_be_typed(daemon, opened):
    opened.click("#warmth")
    opened.keyboard.press("ArrowRight")
    expect(opened.locator("#name")).to_have_text("b.jpg")
    opened.click("#strength-value")
    opened.keyboard.type("0,8")
    opened.keyboard.press("Tab")
    opened.keyboard.press("ArrowRight")
    eventually(lambda: sidecar(daemon.inbox / "b.json") == {"strength": 0.8, "warmth": 0.01})


@pytest.mark.slow
def test_sliders_on_a_selection_keep_each_photos_own_cast(daemon, page, start_picker):
    own = {"a": {}, "b": PICK | {"warmth": 0.3}, "c": {"rgb": [*CARD_COLOUR]}}
    for name, recipe in own.items():
        put(daemon.inbox / f"{name}.jpg")
        put(daemon.inbox / f"{name}.json", recipe)
    page.goto(start_picker().address)
    expect(page.locator(".tile")).to_have_count(3)
    button(page, "Select all").click()
    button(page, "Adjust").click()
    page.fill("#all-warmth-value", "0.1")
    page.keyboard.press("Enter")
    expect(page.locator("#message")).to_have_text("Adjusted 3 photos.")
    warmer = [own[name] | {"warmth": warmth} for name, warmth in zip(own, (0.1, 0.4, 0.1), strict=True)]
    assert [sidecar(daemon.inbox / f"{name}.json") for name in own] == warmer
    assert serious_findings(page) == []


@pytest.mark.slow
def test_the_next_photo_needs_no_request_and_a_far_one_never_blanks_the_stage(opened):
    expect(opened.locator("#filmstrip img[src]")).to_have_count(3)
    expect(opened.locator("#autos img[src]")).to_have_count(4)  # they come after the neighbours
    opened.route("**/api/photos/*?*", lambda route: None)
    opened.route("**/preview?*", lambda route: None)
    opened.keyboard.press("ArrowRight")
    expect(opened.locator("#frame")).to_be_visible()
    opened.keyboard.press("ArrowRight")
    expect(opened.locator("#place")).to_have_text("3 of 3")
    expect(opened.locator("#placeholder")).to_be_visible()
    expect(opened.locator("#placeholder")).to_have_js_property("naturalWidth", 320)


@pytest.mark.slow
def test_looks_fine_as_shot_and_the_unsure_filter(daemon, page, start_picker):
    for name in "ab":
        put(daemon.inbox / f"{name}.png", saved("png"))
    daemon.configure(model="gray-world")  # which is unsure of any large correction
    page.goto((picker := start_picker()).address)
    page.locator("#filters").get_by_text("Worth a look").click()
    tile(page, "a.png").click()
    page.keyboard.press("k")
    expect(tile(page, "a.png").locator(".tag")).to_have_text("looks fine")
    picker.terminate()
    picker.wait()
    page.goto(start_picker().address)
    page.locator("#filters").get_by_text("Worth a look").click()
    expect(page.locator(".tile .name")).to_have_text(["b.png"])
    open_photo(page, "b.png")
    page.locator("#autos").get_by_text("As shot").click()
    eventually(lambda: (shown(daemon.outbox / "b.png") == scene()).all())
    expect(page.locator("#shift")).to_have_text("No change")


@pytest.mark.slow
def test_the_colour_under_the_pointer_and_the_correction_in_mireds(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png"))
    page.goto(start_picker().address)
    open_photo(page, "a.png")
    expect(page.locator("#shift")).to_contain_text("mireds warmer")
    controls = page.locator("#panel button").evaluate_all("all => all.map((each) => each.offsetTop)")
    pick(page, *CARD)
    page.mouse.move(*spot(page, CARD[0] + 1, CARD[1]))
    expect(page.locator("#source")).to_contain_text("saved in")
    expect(page.locator("#shift")).to_contain_text("mireds cooler")
    expect(page.locator("#colour-before")).to_have_text(" ".join(map(str, CARD_COLOUR)))
    eventually(
        lambda: page.text_content("#colour-after") == " ".join(map(str, daemon.output("a.png")[CARD[1], CARD[0]]))
    )
    assert page.locator("#panel button").evaluate_all("all => all.map((each) => each.offsetTop)") == controls


@pytest.mark.slow
def test_back_and_reload(daemon, page, start_picker, tmp_path):
    for n, name in enumerate(("day/1.jpg", "day/2.jpg", "other.jpg")):
        put(daemon.inbox / name, shot(n, f"2024:06:0{9 - n} 12:00:00"))
    page.goto(start_picker().address)
    expect(page.locator("#progress")).to_contain_text("All done")
    page.locator("#tree").get_by_text("day").click()
    page.locator("#filters").get_by_text("Auto").click()
    page.select_option("#sort", "taken")
    open_photo(page, "2.jpg")
    page.keyboard.press("ArrowRight")
    settle(page)
    page.reload()
    expect(page.locator("#name")).to_have_text("day/1.jpg")
    page.go_back()
    expect(page.locator("#list")).to_be_visible()
    assert (names(page), page.locator("#side [aria-current=true] span").all_text_contents()) == (
        ["2.jpg", "1.jpg"],
        ["Auto", "day"],
    )
    page.set_input_files("#files", put(tmp_path / "new.jpg"))
    eventually((daemon.inbox / "day" / "new.jpg").exists)


@pytest.mark.slow
def test_a_dragged_area_is_one_rectangle_with_one_warning(daemon, page, start_picker):
    pixels = scene()
    pixels[80:] = 22, 20, 18
    put(daemon.inbox / "a.png", saved("png", pixels))
    page.goto(start_picker().address)
    open_photo(page, "a.png")
    drag(page, spot(page, 20, 90), spot(page, 100, 100))
    expect(page.locator("#source")).to_contain_text("saved in")
    page.reload()
    expect(page.locator("#advice")).to_contain_text("is dark")
    assert page.text_content("#advice").count("is dark") == 1 < len(sidecar(daemon.inbox / "a.json")["points"])
    (marker,) = page.locator("#markers i").all()
    assert marker.bounding_box()["width"] == pytest.approx(spot(page, 101, 0)[0] - spot(page, 20, 0)[0], abs=2)


def test_status_takes_a_folder(tmp_path):
    put(tmp_path / "party" / "a.jpg")
    run("correct", "party", "-o", "party-corrected")
    assert f"party -> {tmp_path / 'party-corrected'}: " in run("status", "party").stdout
