"""Uploads and downloads in the browser, over a network that is slow or fails."""

import zipfile

import pytest
from browsing import button, hold_back, names, notice, opened, press, serious_findings, tile
from helpers import DESKTOP, PHONE, PICK, contents, encoded, eventually, put, scene, shot, visible_files
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

UPLOAD = "**/api/upload?*"
NAMES = [f"{n}.jpg" for n in range(1, 7)]


@pytest.fixture
def card(tmp_path):
    return [put(tmp_path / "card" / name, shot(n)) for n, name in enumerate(NAMES, 1)]


def zipped(download):
    with zipfile.ZipFile(download.value.path()) as archive:
        return sorted(archive.namelist())


def add_two_of(card, page):
    """The third is left on its way. Gives the function that lets the rest through."""
    _, release = hold_back(page, UPLOAD)
    page.route(UPLOAD, lambda route: route.continue_(), times=2)
    page.set_input_files("#files", card)
    expect(page.locator("#count")).to_have_text("2 photos")
    expect(page.locator("#progress")).to_have_text("Adding: 2 of 6 files")
    return release


def test_download_all_waits_for_the_upload(card, page, start_picker):
    page.goto(start_picker().address)
    release = add_two_of(card, page)
    expect(page.locator(".primary:visible")).to_have_count(0)
    with page.expect_download() as download:
        button(page, "Download all").click()
        expect(page.locator("#message")).to_contain_text("once all files")
        release()
    assert zipped(download) == NAMES


def test_an_upload_goes_on_after_a_network_cut(card, daemon, page, start_picker):
    page.goto(start_picker().address)
    release = add_two_of(card, page)
    page.context.set_offline(True)
    page.route("**/api/**", lambda route: route.abort())
    release()
    expect(notice(page)).to_contain_text("has to wait: there is no connection")
    page.wait_for_timeout(3000)
    page.unroute_all()
    page.context.set_offline(False)
    expect(page.locator("#progress")).to_contain_text("All done")
    expect(notice(page)).to_be_empty()
    assert contents(daemon.inbox) == {each.name: each.read_bytes() for each in card}


@pytest.mark.parametrize("page", [DESKTOP, PHONE], indirect=True, ids=["desktop", "phone"])
def test_a_reload_is_warned_of_and_what_is_missing_is_named_until_it_is_added(card, daemon, page, start_picker):
    page.goto(start_picker().address)
    press(page.locator("#empty-text"))
    add_two_of(card, page)
    warnings = []
    page.on("dialog", lambda dialog: (warnings.append(dialog.type), dialog.accept()))
    for _ in range(2):
        page.reload()
        expect(notice(page)).to_contain_text("3.jpg, 4.jpg, 5.jpg, 6.jpg")
        expect(page.locator("#progress")).to_have_text("4 files did not arrive")
    assert (warnings, serious_findings(page)) == (["beforeunload"], [])
    press(button(page, "Download all"))
    expect(page.locator("#question")).to_contain_text("would lack 3.jpg, 4.jpg, 5.jpg and 1 more")
    page.click("#no")
    page.unroute_all(behavior="ignoreErrors")
    page.set_input_files("#files", card)
    expect(page.locator("#progress")).to_contain_text("All done")
    expect(notice(page)).to_be_empty()
    assert visible_files(daemon.inbox) == NAMES


def test_an_upload_that_was_given_up_can_be_tried_again(card, daemon, page, start_picker):
    page.goto(start_picker().address)
    page.route(UPLOAD, lambda route: route.fulfill(status=503))
    page.set_input_files("#files", card)
    button(page, "Give up").click()
    expect(notice(page)).to_contain_text("6 files did not arrive")
    page.unroute_all()
    button(page, "Try again").click()
    expect(page.locator("#message")).to_have_text("Added 6 files.")
    assert visible_files(daemon.inbox) == NAMES


def test_a_folder_is_added_by_keyboard(card, daemon, page, start_picker):
    put(card[0].parent / ".DS_Store", "litter")
    page.goto(start_picker().address)
    with page.expect_file_chooser() as chooser:
        button(page, "Add a folder").press("Enter")
    chooser.value.set_files(card[0].parent)
    expect(page.locator("#progress")).to_contain_text("All done")
    assert sorted(contents(daemon.inbox)) == [f"card/{name}" for name in NAMES]
    expect(notice(page)).to_be_empty()


def test_one_refused_file_is_named_and_does_not_stop_its_photo(daemon, page, start_picker, tmp_path):
    page.goto(start_picker().address)
    page.set_input_files("#files", [put(tmp_path / "beach.jpg"), put(tmp_path / "beach.jpg.part", "half")])
    expect(notice(page)).to_contain_text("beach.jpg.part")
    assert visible_files(daemon.inbox) == ["beach.jpg"]
    button(page, "Dismiss").click()
    expect(page.locator("#progress")).to_contain_text("All done")


def test_an_output_that_was_moved_away_is_written_again_and_a_failed_photo_is_named(card, page, start_picker):
    put(card[0].parent / "broken.jpg", "no picture")
    page.goto(start_picker(card[0].parent).address)
    expect(page.locator("#progress")).to_contain_text("Done, but 1 failed")
    for _ in range(2):
        (card[0].parent.with_name("card-corrected") / "2.jpg").unlink()
        with page.expect_download() as download:
            button(page, "Download all").click()
        assert zipped(download) == NAMES
    expect(page.locator("#message")).to_contain_text("broken.jpg failed and stayed out")


def test_a_mistaken_upload_is_set_aside_with_its_sidecar_and_comes_back(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg", shot(1))
    put(daemon.inbox / "b.jpg", encoded(scene()))
    put(daemon.inbox / "b.json", PICK)
    put(daemon.inbox / "notes.txt", "text")
    before = contents(daemon.inbox)
    opened(page, start_picker())
    tile(page, "b.jpg").click()
    button(page, "Set aside").click()
    expect(page.locator("#message")).to_contain_text("Moved b.jpg")
    eventually(lambda: names(page) == ["a.jpg"])
    page.locator("#filters").get_by_text("Skipped").click()
    tile(page, "notes.txt").click()
    button(page, "Set aside").click()
    eventually(lambda: [each.name for each in daemon.inbox.glob("[!.]*")] == ["a.jpg"])
    assert contents(daemon.inbox / ".set-aside") == {name: before[name] for name in ("b.jpg", "b.json", "notes.txt")}
    page.keyboard.press("z")
    page.keyboard.press("z")
    eventually(lambda: contents(daemon.inbox) == before)
