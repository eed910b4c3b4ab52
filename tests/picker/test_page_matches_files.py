"""What the page shows is what the files hold."""

import signal

import pytest
from browsing import (
    button,
    downloaded,
    names,
    open_photo,
    pick,
    save_sync,
    shows,
    sidecar,
    sync,
    tile,
)
from helpers import (
    CARD,
    PICK,
    encoded,
    eventually,
    put,
    saved,
    scene,
    shot,
    shown,
    sunset,
    with_fault,
)
from playwright.sync_api import expect

from graypoint.corrector import shipped

GATED = """
import pathlib, time
from graypoint.daemon.work import job
real = job._correct
def gated(each):
    while not pathlib.Path("go").exists() and not pathlib.Path(f"go-{each.name}").exists():
        time.sleep(0.02)
    return real(each)
job._correct = gated
"""
"""Photos are corrected only once the test says so."""


def agree(page, folder, name, model):
    """The tile, the preview and the download of a PNG of the scene are all this model's."""
    wanted = shipped(model).correct(scene())
    eventually(lambda: shows(tile(page, name).locator("img"), wanted))
    open_photo(page, name)
    eventually(lambda: shows(page.locator("#after"), wanted))
    assert (downloaded(page, folder)[name] == wanted).all()
    page.keyboard.press("g")


@pytest.mark.slow
def test_the_shoots_model_reaches_the_files_and_is_remembered(page, start_picker, tmp_path):
    put(tmp_path / "party" / "a.png", saved("png"))
    for arguments, model in (((), "local-gray-world"), (("--model", "learned"), "learned"), ((), "learned")):
        page.goto((picker := start_picker("party", *arguments)).address)
        expect(page.locator("#model")).to_have_value(f"{model} auto")
        agree(page, tmp_path, "a.png", model)
        picker.terminate()
        picker.wait()


@pytest.mark.slow
def test_beside_a_daemon_the_page_follows_it_and_the_switch_changes_both(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png"))
    put(daemon.inbox / "b.png", saved("png"))
    put(daemon.inbox / "b.json", PICK)
    daemon.start("--model", "gray-world").output("b.png")
    picked = (daemon.outbox / "b.png").stat().st_ctime_ns
    page.goto(start_picker("--model", "learned").address)
    expect(page.locator("#model")).to_have_value("gray-world auto")
    agree(page, daemon.folder, "a.png", "gray-world")
    page.select_option("#model", "learned auto")
    agree(page, daemon.folder, "a.png", "learned")
    assert (daemon.outbox / "b.png").stat().st_ctime_ns == picked


@pytest.mark.slow
def test_a_file_from_another_model_is_shown_as_it_is_until_it_is_redone(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png"))
    daemon.once("--model", "learned")
    page.goto(start_picker().address)
    agree(page, daemon.folder, "a.png", "learned")
    button(page, "Redo 1 made with another model").click()
    agree(page, daemon.folder, "a.png", "local-gray-world")


@pytest.mark.slow
def test_an_unedited_photo_sets_its_folder_and_that_can_be_removed_after_a_reload(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png"))
    put(daemon.inbox / "b.png", saved("png", scene()[:60]))
    page.goto(start_picker().address)
    open_photo(page, "a.png")
    sync(page, "folder")
    save_sync(page)
    assert eventually(lambda: sidecar(daemon.inbox / "graypoint.json")).keys() == {"rgb", "derived"}
    eventually(lambda: (daemon.output("a.png")[:60] == daemon.output("b.png")).all())
    page.reload()
    expect(page.locator("#source")).to_contain_text("follows its folder")
    page.keyboard.press("r")
    button(page, "Remove it").click()
    expect(page.locator("#message")).to_have_text("Removed graypoint.json.")
    assert not (daemon.inbox / "graypoint.json").exists()


@pytest.mark.slow
def test_a_folders_sliders_hide_no_confidence(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "graypoint.json", {"warmth": 0.1})
    page.goto(start_picker("--model", "learned").address)
    open_photo(page, "a.jpg")
    expect(page.locator("#cast")).to_contain_text("% sure")


@pytest.mark.slow
def test_progress_an_early_sort_and_a_server_that_has_gone(daemon, page, start_picker, tmp_path):
    for n in range(1, 7):
        put(daemon.inbox / f"{n}.jpg", shot(n))
    page.goto((picker := start_picker("--model", "learned", **with_fault(tmp_path, GATED))).address)
    expect(page.locator("#progress")).to_have_text("Correcting: 0 of 6 done")
    page.select_option("#sort", "doubt")
    open_photo(page, "1.jpg")
    put(tmp_path / "go-1.jpg", "")
    expect(page.locator("#progress")).to_contain_text("1 of 6 done, about")
    put(tmp_path / "go", "")
    expect(page.locator("#progress")).to_have_text(f"All done. The files are in {daemon.outbox}")
    page.keyboard.press("g")
    risks = {each["photo"]: each["risk"] for each in daemon.status()["photos"]}
    assert [risks[name] for name in names(page)] == sorted(risks.values(), reverse=True)
    assert names(page) != sorted(risks)
    picker.terminate()
    expect(page.locator("#progress")).to_contain_text("graypoint has stopped")


@pytest.mark.slow
def test_a_sync_shows_before_it_is_written_and_ctrl_c_says_what_is_left(daemon, page, start_picker, tmp_path):
    put(daemon.inbox / "a.png", saved("png"))
    put(daemon.inbox / "a.json", PICK)
    put(daemon.inbox / "b.png", saved("png"))
    daemon.once()
    page.goto((picker := start_picker(**with_fault(tmp_path, GATED))).address)
    tile(page, "a.png").click()
    sync(page, "all", "exact")
    save_sync(page)
    picture = tile(page, "b.png").locator("img")
    eventually(lambda: shows(picture, shown(daemon.outbox / "a.png")))
    expect(picture).to_have_css("opacity", "1")
    expect(page.locator(".tile .tag")).to_have_text(["picked", "synced"])
    assert not shows(picture, shown(daemon.outbox / "b.png"))
    picker.send_signal(signal.SIGINT)
    farewell = picker.stdout.read()
    assert "1 of the photos is not yet written" in farewell
    daemon.once(*farewell.split("--once")[1].split())
    assert (shown(daemon.outbox / "a.png") == shown(daemon.outbox / "b.png")).all()


@pytest.mark.slow
def test_an_edit_that_is_refused_leaves_the_picture_and_its_toast_goes_with_the_next(daemon, page, start_picker):
    pixels = scene()
    pixels[80:, :30] = 255
    put(daemon.inbox / "a.jpg", encoded(pixels))
    page.goto(start_picker().address)
    open_photo(page, "a.jpg")
    pick(page, 10, 100)
    expect(page.locator("#message")).to_contain_text("Not saved")
    eventually(lambda: shows(page.locator("#after"), daemon.output("a.jpg")))
    pick(page, *CARD)
    expect(page.locator("#source")).to_contain_text("saved in")
    expect(page.locator("#message")).to_be_empty(timeout=1000)


@pytest.mark.slow
def test_photos_left_for_their_scene_are_listed_and_one_press_corrects_them(daemon, page, start_picker):
    for name, pixels in {"a.png": scene(), "b.png": sunset(), "c.png": sunset(9)}.items():
        put(daemon.inbox / name, saved("png", pixels))
    page.goto(start_picker().address)
    expect(tile(page, "c.png")).to_contain_text("left alone: sunset")
    page.locator("#filters").get_by_text("Left for the scene").click()
    assert names(page) == ["b.png", "c.png"]
    open_photo(page, "b.png")
    expect(page.locator("#advice")).to_contain_text("Left alone: sunset.")
    assert shows(page.locator("#after"), sunset())
    page.locator("#anyway-one").click()
    wanted = shipped("local-gray-world").with_caution(0).correct(sunset())
    eventually(lambda: shows(page.locator("#after"), wanted) and (shown(daemon.outbox / "b.png") == wanted).all())
    expect(page.locator("#anyway-one")).to_be_hidden()
    page.keyboard.press("g")
    tile(page, "c.png").click()
    page.locator("#anyway-all").click()
    eventually(lambda: sidecar(daemon.inbox / "c.json") == {"caution": 0})
