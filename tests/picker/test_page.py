"""The page in a real browser, against a real `graypoint pick`."""

import json
import zipfile

import numpy as np
import pytest
from browsing import (
    button,
    drop,
    names,
    open_photo,
    pick,
    press,
    save_sync,
    serious_findings,
    sidecar,
    spot,
    sync,
    tile,
)
from helpers import (
    CARD,
    CARD_COLOUR,
    DESKTOP,
    PHONE,
    PICK,
    TABLET,
    chroma,
    encoded,
    eventually,
    put,
    rotated,
    saved,
    scene,
    shot,
    shown,
    visible_files,
)
from playwright.sync_api import expect


@pytest.mark.parametrize("page", [DESKTOP, PHONE], indirect=True, ids=["desktop", "phone"])
@pytest.mark.slow
def test_the_whole_story(daemon, page, start_picker, tmp_path):
    for n in range(21):
        pixels = (scene() * [1 + n / 50, 1, 1]).clip(0, 255).astype(np.uint8)
        pixels[8:32, 16:44] = CARD_COLOUR
        put(tmp_path / "party" / f"{n}.jpg", encoded(pixels))
    page.goto(start_picker().address)
    expect(page.locator("#empty")).to_contain_text("Drop photos")
    drop(page, tmp_path / "party")
    expect(page.locator("#count")).to_have_text("21 photos")
    assert len(visible_files(daemon.inbox)) == 21

    page.select_option("#sort", "size")
    largest = max(daemon.status()["photos"], key=lambda each: each["size"])["photo"].removeprefix("party/")
    assert names(page)[0] == largest
    assert serious_findings(page) == []
    open_photo(page, largest)
    assert page.locator("#frame").bounding_box()["width"] > 350
    pick(page, *CARD)
    expect(page.locator("#source")).to_contain_text("saved in party/")
    assert serious_findings(page) == []
    press(button(page, "Grid"))
    press(button(page, "Sync from your pick"))
    page.select_option("#sync-scope", "all")
    page.select_option("#sync-correction", "exact")
    expect(page.locator("#sync-save")).to_have_text("Sync 20 photos")
    assert serious_findings(page) == []
    assert save_sync(page).startswith("Synced: 20 changed, 0 left alone")
    assert len(list(daemon.inbox.rglob("*.json"))) == 21
    press(button(page, "Undo"))
    eventually(lambda: len(list(daemon.inbox.rglob("*.json"))) == 1)
    eventually(lambda: all(each["state"] == "done" for each in daemon.status()["photos"]))
    press(button(page, "Redo"))
    expect(page.locator("#message")).to_contain_text("Redone")

    (daemon.inbox / "party" / largest).unlink()
    with page.expect_download(timeout=90_000) as download:
        expect(page.locator("#count")).to_contain_text("20 photos")
        press(button(page, "Download all"))
    with zipfile.ZipFile(download.value.path()) as archive:
        results = {name: archive.read(name) for name in archive.namelist()}
    assert len(results) == 20
    for name, data in results.items():
        assert data == (daemon.outbox / name).read_bytes()
        assert chroma(shown(daemon.outbox / name)) < 1.5


@pytest.mark.slow
def test_clicking_a_rotated_photo_makes_that_spot_neutral_in_the_download(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg", rotated("jpeg"))
    assert chroma(daemon.start().output("a.jpg")) > 15
    picker = start_picker()
    assert "The daemon is running" in picker.greeting
    page.goto(picker.address)
    expect(page.locator("#daemon")).to_have_text("Daemon running")
    open_photo(page, "a.jpg")
    pick(page, *CARD)
    with page.expect_download() as download:
        page.keyboard.press("d")
    assert (download.value.suggested_filename, sidecar(daemon.inbox / "a.json")) == ("a.jpg", PICK)
    assert chroma(shown(put(daemon.folder / "got.jpg", download.value.path().read_bytes()))) < 1.5


@pytest.mark.slow
def test_the_editors_controls(daemon, page, start_picker):
    pixels = scene()
    name = "<img src=x onerror=alert(1)>.png"
    pixels[80:, :30] = 255
    pixels[80:, 30:60] = (22, 20, 18)
    put(daemon.inbox / name, saved("png", pixels))
    put(daemon.inbox / "b.jpg")
    put(daemon.inbox / "b.json", '{"x": 1')
    written = (daemon.inbox / name).with_suffix(".json")
    page.goto(start_picker().address)
    open_photo(page, name)
    for x, words in ((10, "blown out"), (45, "is dark")):
        pick(page, x, 100)
        expect(page.locator("#advice")).to_contain_text(words)
    page.locator("#autos").get_by_text("Small").click()
    eventually(lambda: sidecar(written) == {"model": "weighted-gray-world"})
    for picture in page.locator("#autos img").all():
        expect(picture).to_have_js_property("naturalWidth", 160)

    page.focus("#stage")
    page.keyboard.press("Enter")
    page.keyboard.press("Shift+ArrowRight")
    for slider, value in (("Strength", "0.5"), ("Warmth", "0.2"), ("Tint", "-0.1")):
        page.get_by_role("slider", name=slider, exact=True).fill(value)
    sliders = {"strength": 0.5, "warmth": 0.2, "tint": -0.1, "model": "weighted-gray-world"}
    eventually(lambda: sidecar(written) == {"x": 81, "y": 56} | sliders)
    page.mouse.move(*spot(page, 18, 12))
    page.mouse.down()
    page.mouse.move(*spot(page, 39, 22))
    page.mouse.up()
    eventually(lambda: sidecar(written) == {"points": [[23, 17], [34, 17]], "radius": 5} | sliders)
    expect(page.locator("#cast")).to_have_text("Picked")

    page.keyboard.press("ArrowRight")
    expect(page.locator("#advice")).to_contain_text("b.json: it is not valid JSON")
    expect(page.locator("#cast")).to_be_empty()


@pytest.mark.slow
def test_zoom_pan_and_split(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg", encoded(scene((3000, 2100))))
    page.goto(start_picker().address)
    open_photo(page, "a.jpg")
    page.keyboard.press("f")
    page.keyboard.press("y")
    before = page.locator("#frame").bounding_box()
    assert before["width"] == 3000
    for detail in (page.locator("#after-detail"), page.locator("#before-detail")):
        expect(detail).to_be_visible()
        assert detail.evaluate("image => image.naturalWidth") == round(detail.bounding_box()["width"])
    page.keyboard.down("Space")
    page.mouse.move(300, 400)
    page.mouse.down()
    page.mouse.move(200, 350)
    page.mouse.up()
    page.keyboard.up("Space")
    assert page.locator("#frame").bounding_box()["x"] == before["x"] - 100
    page.mouse.click(*spot(page, 1400, 1000, (3000, 2100)))
    assert eventually(lambda: sidecar(daemon.inbox / "a.json")) == {"x": 1400, "y": 1000}


@pytest.mark.parametrize("page", [TABLET], indirect=True, ids=["tablet"])
@pytest.mark.slow
def test_a_pinch_zooms_and_picks_nothing(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg", encoded(scene((1600, 1120))))
    page.goto(start_picker().address)
    open_photo(page, "a.jpg")
    assert (width := page.locator("#frame").bounding_box()["width"]) > 600
    session = page.context.new_cdp_session(page)
    for kind, reach in (("touchStart", 50), ("touchMove", 75), ("touchMove", 100), ("touchEnd", None)):
        fingers = [{"x": 384 + way * reach, "y": 350} for way in (-1, 1) if reach]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert page.locator("#frame").bounding_box()["width"] == pytest.approx(2 * width, rel=0.02)
    expect(page.locator("#markers i")).to_have_count(0)


@pytest.mark.parametrize(("choice", "kept"), [("Keep mine", PICK), ("Keep the one on disk", {"warmth": 0.5})])
@pytest.mark.slow
def test_a_sidecar_that_changed_on_disk_is_not_overwritten_in_silence(daemon, page, start_picker, choice, kept):
    put(daemon.inbox / "a.jpg")
    page.goto(start_picker().address)
    open_photo(page, "a.jpg")
    # the page does not look for changes during a gesture
    page.mouse.move(*spot(page, *CARD))
    page.mouse.down()
    page.wait_for_timeout(500)
    put(daemon.inbox / "a.json", {"warmth": 0.5})
    page.mouse.up()
    button(page, choice).click()
    eventually(lambda: sidecar(daemon.inbox / "a.json") == kept)
    if kept == PICK:
        button(page, "Undo").click()
    expect(page.locator("#warmth")).to_have_value("0.5")
    assert sidecar(daemon.inbox / "a.json") == {"warmth": 0.5}


@pytest.mark.slow
def test_a_folder_is_synced_with_a_photo_left_out_and_that_is_undone(daemon, page, start_picker):
    for name in ("day/a.jpg", "day/b.jpg", "day/late/c.jpg", "other.jpg"):
        put(daemon.inbox / name)
    earlier = put(daemon.inbox / "day" / "graypoint.json", "{strength: 0.5} // mine").read_bytes()
    page.goto(start_picker().address)
    open_photo(page, "a.jpg")
    pick(page, *CARD)
    sync(page, "folder")
    expect(page.locator("#sync-changes bdi")).to_have_text(["b.jpg", "c.jpg"])
    page.get_by_role("checkbox", name="day/b.jpg").uncheck()
    save_sync(page)
    assert sidecar(daemon.inbox / "day" / "b.json") == {"strength": 0.5}, "it was left out"
    comment, setting = (daemon.inbox / "day" / "graypoint.json").read_text().splitlines()
    assert comment == "// mine"
    assert json.loads(setting).items() >= (PICK | {"reference": "a.jpg", "strength": 0.5}).items()
    page.keyboard.press("z")
    eventually(lambda: (daemon.inbox / "day" / "graypoint.json").read_bytes() == earlier)
    eventually(lambda: not (daemon.inbox / "day" / "b.json").exists())


@pytest.mark.slow
def test_finding_selecting_and_pooling(daemon, page, start_picker):
    for name, taken in (("a/1.jpg", "03"), ("b/1.jpg", "01"), ("b/2.jpg", "04"), ("b/10.jpg", "02")):
        put(daemon.inbox / name, shot(int(taken), f"2024:06:{taken} 12:00:00"))
    put(daemon.inbox / "a" / "graypoint.json", {})
    put(daemon.inbox / "bad.jpg", "just some text")
    put(daemon.inbox / "clip.mp4", "a video")
    page.goto(start_picker("--model", "learned").address)
    expect(page.locator("#count")).to_have_text("5 photos")
    expect(page.locator(".tile .tag")).to_contain_text(["auto", "auto", "auto", "auto", "failed"])
    assert page.locator(".tile .folder").all_text_contents() == ["a/", "b/", "", "", ""]
    for label, expected in (("Failed", ["bad.jpg"]), ("Skipped", ["clip.mp4"]), ("Folder setting", ["1.jpg"])):
        page.locator("#filters").get_by_text(label).click()
        assert names(page) == expected
    page.get_by_text("All photos").click()
    page.locator("#tree").get_by_text("b", exact=True).click()
    assert names(page) == ["1.jpg", "2.jpg", "10.jpg"]
    page.select_option("#sort", "doubt")
    risks = {each["photo"]: each["risk"] for each in daemon.status()["photos"]}
    assert names(page) == sorted(names(page), key=lambda name: -risks[f"b/{name}"])
    page.select_option("#sort", "taken")
    assert names(page) == ["1.jpg", "10.jpg", "2.jpg"]

    selected = page.locator('.tile[aria-selected="true"] .name')
    tile(page, "1.jpg").click()
    tile(page, "2.jpg").click(modifiers=["Shift"])
    tile(page, "10.jpg").click(modifiers=["Control"])
    expect(selected).to_have_text(["1.jpg", "2.jpg"])
    page.keyboard.press("Home")
    page.keyboard.press("Shift+ArrowRight")
    sync(page, correction="same")
    save_sync(page)
    assert sidecar(daemon.inbox / "b" / "1.json")["rgb"] == sidecar(daemon.inbox / "b" / "10.json")["rgb"]
    page.keyboard.press("b")
    expect(tile(page, "2.jpg").locator('img[src*="original"]')).to_be_visible()
    page.keyboard.press("r")
    eventually(lambda: not list((daemon.inbox / "b").glob("*.json")))


@pytest.mark.slow
def test_a_dropped_sidecar_follows_its_renumbered_photo(daemon, page, start_picker, tmp_path):
    put(daemon.inbox / "a.jpg", shot(1))
    page.goto(start_picker().address)
    page.set_input_files("#files", [put(tmp_path / "new" / "a.json", PICK), put(tmp_path / "new" / "a.jpg")])
    expect(page.locator("#message")).to_contain_text("2 got a number")
    assert visible_files(daemon.inbox) == ["a-2.jpg", "a-2.json", "a.jpg"]


@pytest.mark.slow
def test_thousands_of_photos_make_few_tiles_in_order(daemon, page, start_picker):
    photo = encoded(scene((40, 30)))
    for n in range(2000):
        put(daemon.inbox / f"{n:04}.jpg", photo)
    page.goto(start_picker().address)
    tile(page, "0000.jpg").click()
    page.keyboard.press("End")
    expect(tile(page, "1999.jpg").locator("img")).to_have_js_property("naturalWidth", 40)
    page.eval_on_selector("#list", "list => list.scrollTop -= 400")
    expect(tile(page, "1999.jpg")).to_have_count(0)
    assert names(page) == sorted(names(page))
    assert 10 < len(names(page)) < 50


@pytest.mark.slow
def test_an_edits_late_answer_does_not_hide_that_the_photo_is_done(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.json", PICK)
    page.goto(start_picker().address)
    tile(page, "a.jpg").click()
    expect(page.locator("#count")).to_have_text("1 of 1 photo")
    held = []
    page.route("**/api/edit?*", lambda route: held.append((route, route.fetch())))
    button(page, "Reset").click()
    eventually(lambda: page.wait_for_timeout(1) or held)
    eventually(lambda: daemon.status()["photos"][0]["state"] == "done")
    for _ in range(2):  # the first listing may have started before that
        with page.expect_response("**/api/shoot?*"):
            pass
    route, answer = held[0]
    route.fulfill(response=answer)
    expect(page.locator("#message")).to_have_text("Reset 1 photo.")
    expect(page.locator("#count")).to_have_text("1 of 1 photo")


@pytest.mark.slow
def test_a_download_waits_for_a_change_that_the_page_has_not_seen(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg")
    page.goto(start_picker().address)
    tile(page, "a.jpg").click()
    expect(page.locator("#count")).to_have_text("1 of 1 photo")
    page.route("**/api/zip?*", lambda route: (put(daemon.inbox / "a.json", PICK), route.continue_()), times=1)
    with page.expect_download() as download:
        button(page, "Download").click()
    assert chroma(shown(download.value.path())) < 1.5


@pytest.mark.slow
def test_a_download_takes_companions_on_request(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.mov", "clip")
    put(daemon.inbox / "a.json", PICK)
    page.goto(start_picker().address)
    tile(page, "a.jpg").click()
    page.get_by_role("checkbox", name="With companions").check()
    with page.expect_download() as download:
        page.keyboard.press("d")
    with zipfile.ZipFile(download.value.path()) as archive:
        assert (sorted(archive.namelist()), archive.read("a.mov")) == (["a.jpg", "a.mov"], b"clip")
