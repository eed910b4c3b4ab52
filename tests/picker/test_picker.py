"""`graypoint pick`: its server, and its page in a real browser."""

import io
import json
import subprocess

import numpy as np
import pytest
from helpers import CARD, COMMAND, chroma, distance, encoded, eventually, put, saved, scene, shown
from PIL import Image
from playwright.sync_api import expect

from graypoint.daemon.config import Config
from graypoint.photos.colour import profiles
from graypoint.picker.app import create_app, photo_id

PICK = {"x": CARD[0], "y": CARD[1]}


def rotated(format, **options):
    (exif := Image.Exif())[274] = 6
    return saved(format, np.ascontiguousarray(np.rot90(scene())), exif=exif, **options)


@pytest.fixture
def client(daemon):
    return create_app(Config(daemon.inbox, daemon.outbox), "secret").test_client()


def post(client, photo, action, recipe, scope=""):
    return client.post(f"/api/photos/{photo_id(photo)}/{action}?token=secret&scope={scope}", json=recipe)


@pytest.fixture
def open_picker(daemon, page):
    processes = []

    def open_picker():
        processes.append(subprocess.Popen([*COMMAND, "pick", "--no-browser"], stdout=subprocess.PIPE, text=True))
        page.goto(processes[0].stdout.readline().split()[1])
        expect(page.locator("#cast")).to_contain_text("#")
        return processes[0].stdout.readline()

    yield open_picker
    for process in processes:
        process.terminate()
        assert process.wait(10) in (0, 130)


def click(page, x, y, **options):
    box = page.locator("#frame").bounding_box()
    page.click(
        "#frame", position={"x": (x + 0.5) / 160 * box["width"], "y": (y + 0.5) / 112 * box["height"]}, **options
    )


def test_clicking_a_rotated_photo_makes_that_spot_neutral_in_the_output(daemon, page, open_picker):
    put(daemon.inbox / "a.jpg", rotated("jpeg"))
    assert chroma(daemon.start().output("a.jpg")) > 15
    assert "The daemon is running" in open_picker()
    expect(page.locator("#daemon")).to_have_text("Daemon running")
    click(page, *CARD)
    expect(page.locator("#cast")).to_contain_text("Picked")
    page.click("#save")
    expect(page.locator("#message")).to_have_text("Saved a.json.")
    assert json.loads((daemon.inbox / "a.json").read_text()) == PICK
    eventually(lambda: chroma(shown(daemon.outbox / "a.jpg")) < 1.5)
    expect(page.locator(".tile.done")).to_have_count(1)


def test_the_controls(daemon, page, open_picker):
    pixels, name = scene(), "<img src=x onerror=alert(1)>.png"
    pixels[80:, :30], pixels[80:, 30:60] = 255, (22, 20, 18)
    put(daemon.inbox / name, saved("png", pixels)), put(daemon.inbox / "b.jpg")
    assert "not running" in open_picker()
    expect(page.locator("#name")).to_have_text(name)
    for x, words in ((10, "blown out"), (45, "is dark")):
        click(page, x, 100)
        expect(page.locator("#message")).to_contain_text(words)
    page.keyboard.press("a")
    expect(page.locator("#cast")).to_contain_text("Auto")
    click(page, *CARD), click(page, 35, 25, modifiers=["Shift"]), click(page, 90, 60, modifiers=["Shift"])
    page.keyboard.press("z"), page.keyboard.press("Shift+ArrowRight")
    expect(page.locator("#markers i")).to_have_count(2)
    expect(page.locator("#magnified")).to_be_visible()
    page.click("#compare")
    expect(page.locator("#before")).to_be_visible()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#name")).to_have_text("b.jpg")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#markers i")).to_have_count(2)
    page.fill("#strength", "0.5"), page.fill("#warmth", "0.2"), page.click("#save-folder")
    expect(page.locator("#message")).to_have_text("Saved graypoint.json.")
    written = json.loads((daemon.inbox / "graypoint.json").read_text())
    assert written == {"points": [[30, 20], [36, 25]], "reference": name, "strength": 0.5, "warmth": 0.2}


def test_thousands_of_photos_make_few_tiles(daemon, page, open_picker):
    photo = encoded(scene((40, 30)))
    for n in range(3000):
        put(daemon.inbox / f"{n:04}.jpg", photo)
    open_picker()
    page.eval_on_selector("#list", "list => list.scrollTop = list.scrollHeight")
    expect(page.locator(".tile", has_text="2999.jpg").locator("img")).to_have_js_property("naturalWidth", 40)
    assert page.locator(".tile").count() < 30


@pytest.mark.parametrize(("name", "format"), [("a.jpg", "jpeg"), ("a.heic", "heic"), ("a.png", "png")])
@pytest.mark.parametrize("recipe", [{}, PICK | {"strength": 0.8, "warmth": 0.3}])
def test_the_preview_is_what_the_daemon_writes(daemon, client, name, format, recipe):
    put(daemon.inbox / name, rotated(format, icc_profile=profiles.from_codes(12, 13)))
    answer = post(client, name, "preview", recipe)
    post(client, name, "save", recipe)
    daemon.once()
    preview, output = Image.open(io.BytesIO(answer.data)), shown(daemon.outbox / name)
    assert preview.info["icc_profile"] == profiles.from_codes(12, 13)
    assert json.loads(answer.headers["Graypoint-Result"])["cast"] == daemon.status()["photos"][0]["cast"]
    assert np.asarray(preview).mean((0, 1)) == pytest.approx(output.mean((0, 1)), abs=0.7)
    assert distance(np.asarray(preview), output) < 3


def test_saving_spares_other_programs_json(daemon, client):
    put(daemon.inbox / "a.jpg")
    foreign = [put(daemon.inbox / name, '{"title": "mine"}') for name in ("a.json", "graypoint.json")]
    assert post(client, "a.jpg", "save", PICK).json["saved"] == "a.jpg.json"
    assert post(client, "a.jpg", "save", PICK, "folder").status_code == 422
    foreign.append(put(daemon.inbox / "a.jpg.json", '{"title": "mine"'))
    assert "not a graypoint sidecar" in post(client, "a.jpg", "save", PICK).json["error"]
    assert all("mine" in each.read_text() for each in foreign)


def test_saving_replaces_the_sidecar_in_force_and_spares_a_twin(daemon, client):
    put(daemon.inbox / "a.jpg"), put(daemon.inbox / "A.JPG.JSON", '{"x": 1, "y"')
    put(daemon.inbox / "b.jpg"), put(daemon.inbox / "b.png", saved("png"))
    assert post(client, "a.jpg", "save", {"x": 999, "y": 0}).status_code == 422
    assert post(client, "a.jpg", "save", PICK).json == {"saved": "A.JPG.JSON", "in_force": "A.JPG.JSON"}
    assert post(client, "b.jpg", "save", PICK).json["saved"] == "b.jpg.json"


def test_host_origin_and_token_are_checked(client):
    assert client.get("/api/photos?token=secret").status_code == 200
    for path, headers in (
        ("/", {}),
        ("/api/photos?token=wrong", {}),
        ("/api/photos?token=secret", {"Host": "other.test"}),
        ("/api/photos?token=secret", {"Origin": "http://localhost:1"}),
        ("/api/photos?token=secret", {"Origin": "null"}),
    ):
        assert client.get(path, headers=headers).status_code == 403


def test_nothing_outside_the_inbox_is_reached(daemon, client, tmp_path):
    outside = put(tmp_path / "outside.jpg")
    put(daemon.inbox / "a.jpg")
    (daemon.inbox / "link.jpg").symlink_to(outside)
    for photo in ("../outside.jpg", str(outside), "link.jpg"):
        assert client.get(f"/api/photos/{photo_id(photo)}/thumbnail?token=secret").status_code == 404
        assert post(client, photo, "save", PICK).status_code == 404
        assert post(client, "a.jpg", "preview", PICK | {"reference": photo}).status_code == 422
