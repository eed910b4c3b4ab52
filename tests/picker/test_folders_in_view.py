"""The grid with a folder in view, files that are set aside, a cut network, and uploads that are no photos."""

import io
import zipfile

import pytest
from browsing import button, names, opened, settle, sync, tile
from helpers import PHONE, PICK, camera_exif, encoded, eventually, put, saved, set_up, shot, sunset, visible_files
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


@pytest.fixture
def in_view(daemon, page, start_picker):
    """The folder `day`, of two."""
    for number, name in enumerate(("day/a.jpg", "day/b.jpg", "night/c.jpg")):
        put(daemon.inbox / name, shot(number))
    opened(page, start_picker())
    page.locator("#tree").get_by_text("day").click()
    expect(page.locator(".tile")).to_have_count(2)


def test_set_aside_names_the_raw_file_and_the_shot_is_brought_back(daemon, page, start_picker):
    for name, content in (("a.jpg", shot(1)), ("a.CR2", b"raw"), ("a.json", PICK), ("b.jpg", shot(2))):
        put(daemon.inbox / name, content)
    picker = start_picker()
    opened(page, picker)
    tile(page, "a.jpg").click()
    page.locator("#aside").click()
    expect(page.locator("#message")).to_contain_text("with a.CR2")
    page.reload()
    button(page, "Set aside (1)…").click()
    expect(page.locator("#set-aside-shots")).to_contain_text("a.jpg, a.CR2, a.json")
    button(page, "Bring back a.jpg").click()
    expect(tile(page, "a.jpg")).to_contain_text("picked")
    assert visible_files(daemon.inbox) == ["a.CR2", "a.jpg", "a.json", "b.jpg"]


def test_tiles_fill_after_a_network_cut(daemon, page, start_picker):
    put(daemon.inbox / "a.jpg")
    refused = []
    page.route("**/thumbnail?*", lambda route: (refused.append(route), route.abort()))
    opened(page, start_picker())
    eventually(lambda: page.wait_for_timeout(30) or refused)
    page.unroute_all()
    picture = tile(page, "a.jpg").locator("img")
    eventually(lambda: picture.evaluate("image => image.naturalWidth"))


def test_a_folder_that_is_added_while_in_view_is_not_nested(in_view, daemon, page):
    put(daemon.folder / "card" / "day" / "d.jpg", shot(7))
    page.set_input_files("#folder", daemon.folder / "card" / "day")
    expect(tile(page, "d.jpg")).to_be_visible()
    assert "day/d.jpg" in visible_files(daemon.inbox)


def test_an_emptied_folder_leaves_the_view(in_view, daemon, page):
    for name in ("a.jpg", "b.jpg"):
        (daemon.inbox / "day" / name).unlink()
    expect(tile(page, "c.jpg")).to_be_visible()


def test_sync_and_download_are_for_the_folder_in_view(in_view, page):
    sync(page)
    expect(page.locator("#sync-scope")).to_have_value("view")
    page.locator("#sync-cancel").click()
    with page.expect_download(timeout=90_000) as download:
        button(page, "Download this folder").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert sorted(name.rpartition("/")[2] for name in archive.namelist()) == ["a.jpg", "b.jpg"]


def test_a_zip_as_the_first_upload_says_what_to_do_and_photos_can_follow(daemon, page, start_picker):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.jpg", shot(1))
    page.goto(start_picker().address)
    expect(page.locator("#add-first")).to_be_visible()
    page.set_input_files("#files", put("photos.zip", file.getvalue()))
    expect(page.locator("#notices")).to_contain_text("Unpack it")
    expect(page.locator("#add-first")).to_be_visible()
    page.set_input_files("#files", put("a.jpg"))
    expect(tile(page, "a.jpg")).to_be_visible()
    assert names(page) == ["a.jpg"]


def test_sync_counts_only_the_photos_that_it_can_change(daemon, page, start_picker):
    for number, pixels in enumerate(set_up((170, 140, 105), 3)):
        put(daemon.inbox / f"{number}.png", saved("png", pixels))
    put(daemon.inbox / "broken.jpg", "just some text")
    put(daemon.inbox / "gray.png", saved("png", sunset()[..., [1, 1, 1]]))
    page.goto(start_picker().address)
    expect(page.locator(".tile.done")).to_have_count(4)
    expect(page.locator(".tile.failed")).to_have_count(1)
    page.locator("#select-all").click()
    sync(page)
    expect(page.locator("#sync-scope option:checked")).to_have_text("The selection (3)")


@pytest.mark.parametrize("page", [PHONE], indirect=True, ids=["phone"])
def test_syncs_menus_fit_a_phone(daemon, page, start_picker):
    name = "a very long name from a holiday 0001"
    put(daemon.inbox / f"{name}.jpg", shot(1))
    put(daemon.inbox / f"{name}.json", PICK | {"warmth": 0.1})
    put(daemon.inbox / "b.jpg", shot(2))
    opened(page, start_picker())
    tile(page, f"{name}.jpg").tap()
    settle(page)
    sync(page)
    for menu in page.locator("#sync-choices select").all():
        expect(menu).to_be_in_viewport(ratio=1)
        widest = menu.evaluate("""menu => {
          const pen = new OffscreenCanvas(1, 1).getContext("2d");
          pen.font = getComputedStyle(menu).font;
          return Math.max(...[...menu.options].map(({ text }) => pen.measureText(text).width));
        }""")
        assert widest < menu.bounding_box()["width"] - 30


def test_a_photo_that_came_out_unchanged_is_tagged_so(daemon, page, start_picker):
    put(daemon.inbox / "right.jpg", encoded(set_up((140, 140, 140), 2)[1], exif=camera_exif(14)))
    put(daemon.inbox / "lamp.jpg", encoded(set_up((160, 140, 115), 2)[1], exif=camera_exif(6)))
    opened(page, start_picker())
    expect(tile(page, "right.jpg").locator(".tag")).to_have_text("left alone")
    expect(tile(page, "lamp.jpg").locator(".tag")).to_have_text("auto")
