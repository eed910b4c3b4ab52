"""Sync, reviewing its result, and the first run, in the browser."""

import numpy as np
import pytest
from browsing import (
    button,
    mean_colour,
    notice,
    open_photo,
    opened,
    save_sync,
    save_sync_and_count,
    serious_findings,
    settle,
    sidecar,
    spot,
    sync,
    tile,
)
from helpers import PHONE, camera_exif, contents, encoded, eventually, put, saved, scene, set_up, shown
from playwright.sync_api import expect

GRAYS = [(165, 140, 110), (146, 140, 132), (175, 140, 100), (150, 140, 126), (158, 140, 118)]
CARD = (60, 40)
SIZE = (130, 90)


def event(daemon, balance=0):
    """A camera on auto answers each frame anew. 1.png shows a gray card, and is picked on it."""
    for n, gray in enumerate(GRAYS if balance == 0 else [GRAYS[0]] * 5):
        put(daemon.inbox / f"{n + 1}.png", saved("png", set_up(gray, 5)[n], exif=camera_exif(6, balance=balance)))
    put(daemon.inbox / "1.json", [*CARD])


def casts(daemon):
    return np.array([sidecar(daemon.inbox / f"{n}.json")["rgb"] for n in range(2, 6)])


@pytest.mark.parametrize(("balance", "exact", "is_copied"), [(0, False, False), (0, True, True), (1, False, True)])
@pytest.mark.slow
def test_a_pick_is_copied_only_under_a_fixed_balance_or_on_request(
    daemon, page, start_picker, balance, exact, is_copied
):
    event(daemon, balance)
    opened(page, start_picker())
    tile(page, "1.png").click()
    sync(page, correction="exact" if exact else None)
    save_sync(page)
    warmths = casts(daemon)[:, 0] / casts(daemon)[:, 2]
    assert (np.ptp(warmths) < 0.005) == is_copied
    assert warmths[0] == pytest.approx(1.5, abs=0.06) if is_copied else warmths[0] + 0.1 < warmths[1]


@pytest.mark.slow
def test_the_preview_is_what_is_saved_with_the_largest_first_and_one_left_out(daemon, page, start_picker):
    event(daemon)
    opened(page, start_picker())
    tile(page, "1.png").click()
    sync(page, correction="exact")
    rows = page.locator("#sync-changes li")
    expect(rows.locator("bdi").first).to_have_text("2.png")
    before, after = (mean_colour(each) for each in rows.first.locator("img").all())
    assert np.abs(before - shown(daemon.outbox / "2.png").mean((0, 1))).max() < 1.2
    assert sorted(contents(daemon.inbox).keys() - {f"{n}.png" for n in range(1, 6)}) == ["1.json"]
    page.get_by_role("checkbox", name="4.png").uncheck()
    assert save_sync_and_count(page).startswith("Synced: 3 changed, 1 left alone, ")
    assert not (daemon.inbox / "4.json").exists()
    eventually(lambda: np.abs(after - shown(daemon.outbox / "2.png").mean((0, 1))).max() < 1.2)


@pytest.mark.slow
def test_sliders_and_casts_are_independent(daemon, page, start_picker):
    event(daemon)
    opened(page, start_picker())

    def adjust_all(name):
        page.keyboard.press("Control+a")
        page.locator("#all-sliders").is_visible() or button(page, "Adjust").click()
        page.fill(f"#all-{name}-value", "0.1")
        page.keyboard.press("Enter")
        settle(page)

    adjust_all("warmth")
    sync(page)
    save_sync(page)
    adjust_all("tint")
    first = casts(daemon)
    put(daemon.inbox / "1.json", {"rgb": [150, 140, 130]})
    expect(tile(page, "1.png").locator(".tag")).to_contain_text("set")
    sync(page)
    page.click("#sync-save")
    eventually(lambda: (casts(daemon)[:, 2] > first[:, 2]).all())
    assert {"warmth": 0.1, "tint": 0.1}.items() <= sidecar(daemon.inbox / "3.json").items()


@pytest.mark.slow
def test_a_pick_outlives_its_photo_and_a_new_model_leaves_synced_photos(daemon, page, start_picker):
    event(daemon)
    opened(page, start_picker())
    sync(page)
    save_sync(page)
    eventually(lambda: all(each["state"] == "done" for each in daemon.status()["photos"]))
    synced = contents(daemon.inbox)
    made = [shown(daemon.outbox / f"{n}.png").tobytes() for n in range(1, 6)]
    page.select_option("#model", "weighted-gray-world auto")
    expect(notice(page)).to_contain_text("4 synced photos keep their colour")
    expect(page.locator("#progress")).to_contain_text("All done")
    assert (contents(daemon.inbox), [shown(daemon.outbox / f"{n}.png").tobytes() for n in range(1, 6)]) == (
        synced,
        made,
    )
    notice(page).get_by_role("button", name="Sync…").click()
    expect(page.locator("#sync-save")).to_have_text("Sync 4 photos")
    page.keyboard.press("Escape")
    settle(page)
    page.reload()
    page.click("#undo")
    expect(page.locator("#model")).to_have_value("local-gray-world auto")
    assert contents(daemon.inbox) == synced
    (daemon.inbox / "1.png").unlink()
    (daemon.inbox / "1.json").unlink()
    expect(page.locator("#count")).to_have_text("4 photos")
    sync(page)
    expect(page.locator("#sync-text")).to_have_text("That would change no photo.")


@pytest.mark.slow
def test_a_photo_that_disagrees_is_unsure_also_after_sync_and_can_be_compared(daemon, page, start_picker):
    event(daemon)
    put(daemon.inbox / "6.png", saved("png", set_up((105, 140, 190), 2)[1], exif=camera_exif(6)))
    opened(page, start_picker())
    unsure = page.locator(".tile.unsure .name").filter(has_text="6.png")
    expect(unsure).to_be_visible()
    sync(page)
    assert not save_sync_and_count(page).endswith(" 0 to check.")
    tile(page, "1.png").click()
    sync(page, "all", "exact")
    page.click("#sync-save")
    expect(tile(page, "6.png").locator(".tag")).to_have_text("worth a look")
    tile(page, "5.png").click()
    tile(page, "6.png").click(modifiers=["Shift"])
    button(page, "Compare").click()
    left, right = (each.bounding_box() for each in page.locator("#survey img").all())
    assert (left["y"], left["width"] > 600) == (right["y"], True)
    assert serious_findings(page) == []
    page.locator("#survey img").last.click()
    page.keyboard.press("k")
    page.keyboard.press("g")
    expect(unsure).to_have_count(0)
    page.keyboard.press("z")
    expect(unsure).to_be_visible()


@pytest.mark.slow
def test_the_editor_shows_what_auto_took_for_gray(daemon, page, start_picker):
    pixels = scene()
    pixels[:, 80:] = 200, 20, 20
    put(daemon.inbox / "a.png", saved("png", pixels))
    opened(page, start_picker())
    open_photo(page, "a.png")
    button(page, "Auto's grays").click()
    expect(page.locator("#weights")).to_have_js_property("naturalWidth", 192)
    darkness = shown(put("mask.png", page.request.get(page.eval_on_selector("#weights", "each => each.src")).body()))
    assert darkness[:, :96, 3].mean() + 30 < darkness[:, 96:, 3].mean()


@pytest.mark.slow
def test_no_key_is_lost_while_a_photo_loads(daemon, page, start_picker):
    for n in range(12):
        put(daemon.inbox / f"{n}.jpg", encoded(scene((1200, 900))))
    opened(page, start_picker())
    open_photo(page, "0.jpg")
    for _ in range(12):
        page.keyboard.press("o")
        page.keyboard.press("ArrowRight")
    eventually(lambda: [sidecar(daemon.inbox / f"{n}.json") for n in range(12)] == [{"strength": 0}] * 12)


@pytest.mark.slow
def test_each_stage_has_one_next_step_and_no_dead_control(daemon, page, start_picker):
    page.goto(start_picker().address)
    controls = page.locator(":is(button, select, input):visible")
    step = page.locator(".primary:visible")
    expect(controls).to_have_text(["Add photos", "Add a folder"])
    event(daemon)
    put(daemon.inbox / "6.png", saved("png", set_up((105, 140, 190), 2)[1], exif=camera_exif(6)))
    expect(step).to_contain_text("worth a look")
    expect(page.locator("#list")).to_be_focused()
    assert not page.locator(":disabled:visible").count()
    assert "0" not in page.locator("#filters small").all_text_contents()
    step.click()
    expect(page.locator("#frame")).to_be_visible()
    page.mouse.click(*spot(page, 60, 20, SIZE))
    expect(step).to_have_text("Sync…")
    step.click()
    page.keyboard.press("Escape")
    page.click("#close")
    page.get_by_text("All photos").click()
    page.keyboard.press("Control+a")
    page.keyboard.press("k")
    page.keyboard.press("Escape")
    expect(step).to_have_text("Download all")
    with page.expect_download() as download:
        step.click()
    assert download.value.suggested_filename == "graypoint.zip"


@pytest.mark.slow
def test_as_shot_with_warmth_says_so_and_the_loupe_avoids_a_pin(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png"))
    put(daemon.inbox / "a.json", {"strength": 0, "warmth": 0.2})
    opened(page, start_picker())
    open_photo(page, "a.png")
    expect(page.locator("#cast")).to_have_text("As shot, with your sliders")
    expect(page.locator(".tile .tag")).to_have_text("sliders only")
    page.mouse.move(*spot(page, 80, 60))
    expect(page.locator("#loupe")).to_be_visible()
    corner = page.locator("#loupe").bounding_box()
    page.mouse.click(corner["x"] + 80, corner["y"] + 80)
    page.mouse.move(*spot(page, 80, 60))
    expect(page.locator("#position")).to_have_text("80, 60")
    loupe = page.locator("#loupe").bounding_box()
    pin = page.locator("#markers i").bounding_box()
    assert not (0 < pin["x"] - loupe["x"] < loupe["width"] and 0 < pin["y"] - loupe["y"] < loupe["height"])


@pytest.mark.parametrize("page", [PHONE], indirect=True, ids=["phone"])
@pytest.mark.slow
def test_on_a_phone_the_bars_are_low_and_sync_is_in_view(daemon, page, start_picker):
    event(daemon)
    opened(page, start_picker())
    assert page.locator("#list").bounding_box()["height"] > 0.8 * page.viewport_size["height"]
    open_photo(page, "1.png")
    expect(page.locator("#sync-one")).to_be_in_viewport(ratio=0.99)
    sync(page)
    expect(page.locator("#sync-save")).to_be_in_viewport(ratio=0.99)
    assert serious_findings(page) == []
