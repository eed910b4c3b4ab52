"""`graypoint pick`: its routes and its server."""

import io
import json
import os
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.parse import unquote
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest
import tifffile
from helpers import (
    PICK,
    contents,
    distance,
    encoded,
    eventually,
    put,
    rotated,
    run,
    saved,
    scene,
    shot,
    shown,
    visible_files,
)
from PIL import Image

from graypoint.daemon.config import Config
from graypoint.photos import Options
from graypoint.photos.colour import profiles
from graypoint.picker import catalog
from graypoint.picker.app import create_app
from graypoint.picker.catalog import photo_id


@pytest.fixture
def client(daemon):
    return create_app(
        Config(daemon.inbox, daemon.outbox, options=Options(max_megapixels=3, max_file_mb=20)), "secret"
    ).test_client()


def post(client, photo, action, recipe, scope=""):
    return client.post(f"/api/photos/{photo_id(photo)}/{action}?token=secret&scope={scope}", json=recipe)


def test_a_preview_does_not_wait_for_a_listing_of_the_shoot(daemon, client, monkeypatch):
    put(daemon.inbox / "a.jpg")
    client.get("/api/shoot?token=secret")
    previews = []
    survey = catalog.survey

    def survey_with_a_preview_meanwhile(*arguments):
        asking = pool.submit(post, client.application.test_client(), "a.jpg", "preview", PICK)
        previews.append(asking.result(timeout=30).mimetype)
        return survey(*arguments)

    monkeypatch.setattr(catalog, "survey", survey_with_a_preview_meanwhile)
    with ThreadPoolExecutor(1) as pool:
        client.get("/api/shoot?token=secret")
    assert previews == ["image/jpeg"]


@pytest.mark.parametrize(("name", "format"), [("a.jpg", "jpeg"), ("a.heic", "heic"), ("a.png", "png")])
@pytest.mark.parametrize("recipe", [{}, PICK | {"strength": 0.8, "warmth": 0.3}])
@pytest.mark.slow
def test_the_preview_is_what_the_daemon_writes(daemon, client, name, format, recipe):
    put(daemon.inbox / name, rotated(format, icc_profile=profiles.from_codes(12, 13)))
    answer = post(client, name, "preview", recipe)
    post(client, name, "save", recipe)
    daemon.once()
    preview = Image.open(io.BytesIO(answer.data))
    output = shown(daemon.outbox / name)
    assert preview.info["icc_profile"] == profiles.from_codes(12, 13)
    assert json.loads(answer.headers["Graypoint-Result"])["cast"] == daemon.status()["photos"][0]["cast"]
    assert np.asarray(preview).mean((0, 1)) == pytest.approx(output.mean((0, 1)), abs=0.7)
    assert distance(np.asarray(preview), output) < 3


def test_saving_spares_other_programs_json(daemon, client):
    put(daemon.inbox / "a.jpg")
    foreign = [put(daemon.inbox / name, '{"title": "mine"}') for name in ("a.json", "graypoint.json")]
    assert post(client, "a.jpg", "save", PICK).json["saved"] == "a.jpg.json"
    assert post(client, "a.jpg", "save", PICK, "folder").json["saved"] == "graypoint.json"
    foreign[1] = daemon.inbox / "graypoint.kept.json"
    foreign.append(put(daemon.inbox / "a.jpg.json", '{"title": "mine"'))
    assert "not a graypoint sidecar" in post(client, "a.jpg", "save", PICK).json["error"]
    assert all("mine" in each.read_text() for each in foreign)


def test_saving_replaces_the_sidecar_in_force_and_spares_a_twin(daemon, client):
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "A.JPG.JSON", '{"x": 1, "y"')
    put(daemon.inbox / "b.jpg")
    put(daemon.inbox / "b.png", saved("png"))
    assert post(client, "a.jpg", "save", {"x": 999, "y": 0}).status_code == 422
    assert post(client, "a.jpg", "save", PICK).json == {"saved": "A.JPG.JSON", "in_force": "A.JPG.JSON"}
    assert post(client, "b.jpg", "save", PICK).json["saved"] == "b.jpg.json"
    assert (daemon.inbox / "A.JPG.kept.JSON").read_text() == '{"x": 1, "y"'


@pytest.mark.parametrize("name", ["a.json", "a.jpg.json"])
@pytest.mark.parametrize(
    "text",
    ['{"make": "Canon", "model": "EOS R5"}', '{"label": "cat", "points": [[1, 2]]}', "", "x" * 40_000],
    ids=["camera", "annotation", "empty", "one word"],
)
def test_reset_keeps_what_is_not_ours_and_frees_the_photo(daemon, client, name, text):
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / name, text)
    before = contents(daemon.inbox)
    token = client.post("/api/edit?token=secret", json=[{"id": photo_id("a.jpg"), "recipe": None}]).json["undo"]
    place = name if name == "a.json" or text.startswith("{") else "a.jpg.kept.json"
    assert (daemon.inbox / place).read_text() == text
    assert not client.get(f"/api/photos/{photo_id('a.jpg')}?token=secret").json["error"]
    client.post(f"/api/undo?token=secret&edit={token}")
    assert contents(daemon.inbox) == before


def test_names_are_listed_and_downloaded_as_they_are(daemon, client):
    plain = ["運動会\u30002024.jpg", "می\u200cشود.jpg", "👩\u200d🚀\U0001fae9.jpg"]
    names = [*plain, "two\nlines.jpg", "\u202egpj.jpg"]
    for name in names:
        put(daemon.inbox / name)
    daemon.once()
    listed = {each["photo"] for each in client.get("/api/photos?token=secret").json["photos"]}
    assert listed == {*plain, "two\\nlines.jpg", "\\u202egpj.jpg"}
    for name in names:
        with client.get(f"/api/photos/{photo_id(name)}/download?token=secret") as answer:
            assert unquote(answer.headers["Content-Disposition"]).endswith(f"''{name}")
    ticket = client.post("/api/zip?token=secret", json=[*map(photo_id, names)]).json["ticket"]
    assert zipfile.ZipFile(io.BytesIO(client.get(f"/api/zip/{ticket}?token=secret").data)).namelist() == names


@pytest.mark.parametrize("route", ["edit", "pool", "zip", f"photos/{photo_id('a.jpg')}/save"])
def test_deep_json_is_refused_in_words(daemon, client, route):
    put(daemon.inbox / "a.jpg")
    answer = client.post(f"/api/{route}?token=secret", data="[" * 50_000 + "]" * 50_000)
    assert answer.status_code in (400, 422)
    assert "nested more than 32 deep" in answer.json["error"]


def test_an_upload_that_fills_the_temporary_folder_says_so(daemon, start_picker, mount, tmp_path, monkeypatch):
    mount(tmp_path / "small", "size=2m")
    monkeypatch.setenv("TMPDIR", os.fspath(tmp_path / "small"))
    address = start_picker().address.replace("/?", "/api/upload?name=a.jpg&")
    with pytest.raises(HTTPError) as refusal:
        build_opener(ProxyHandler({})).open(Request(address, encoded() + bytes(8_000_000)))
    assert f"a.jpg: it does not fit into the temporary folder {tmp_path / 'small'}" in json.load(refusal.value)["error"]
    assert json.load(build_opener(ProxyHandler({})).open(Request(address, encoded())))["name"] == "a.jpg"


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


def upload(client, name, content):
    return client.post("/api/upload", query_string={"token": "secret", "name": name}, data=content)


def test_uploads_stay_inside_the_inbox_and_replace_nothing(daemon, client, tmp_path):
    (tmp_path / "outside").mkdir()
    (daemon.inbox / "link").symlink_to(tmp_path / "outside")
    for name in ("../a.jpg", "/a.jpg", "x/../../a.jpg", "..\\a.jpg", "link/a.jpg", ".graypoint/a.jpg", "", "a\0.jpg"):
        assert upload(client, name, encoded()).status_code == 422, name
    assert "over the limit of 20 MB" in upload(client, "big.jpg", bytes(20_000_001)).json["error"]
    assert "big.jpg: it has 4.0 megapixels" in upload(client, "big.jpg", encoded(scene((2000, 2000)))).json["error"]
    answers = [upload(client, "é/<b>.jpg", content).json for content in (encoded(), saved("png"), encoded())]
    assert [(each["name"], each["present"]) for each in answers] == [
        ("é/<b>.jpg", False),
        ("é/<b>-2.jpg", False),
        ("é/<b>.jpg", True),
    ]
    assert (visible_files(daemon.inbox), visible_files(tmp_path / "outside")) == (["é/<b>-2.jpg", "é/<b>.jpg"], [])


def test_the_files_of_an_uploaded_shot_are_named_together(daemon, client):
    def names(files):
        query = {"token": "secret", "name": [*files], "size": [*map(len, files.values())]}
        answer = client.post("/api/upload", query_string=query, data=b"".join(files.values()))
        return [each["name"] for each in answer.json["files"]]

    put(daemon.inbox / "a.jpg", shot(1))
    put(daemon.inbox / "a.json", PICK)
    put(daemon.inbox / "a-3.json", PICK)
    assert names({"a.json": b"{}", "a.jpg": shot(1)}) == ["a-2.json", "a-2.jpg"]
    assert names({"a.jpg": shot(2)}) == ["a-4.jpg"], "a-3.json would govern it"
    assert names({"a.json": b"[1, 2]"}) == ["a.added.json"]
    assert names({"a-3.jpg": shot(3)}) == ["a-3.jpg"], "its own sidecar may come first"


def test_the_first_save_route_notices_a_change_too(daemon, client):
    put(daemon.inbox / "a.jpg")
    client.get(f"/api/photos/{photo_id('a.jpg')}?token=secret")
    put(daemon.inbox / "a.json", {"warmth": 0.5})
    assert post(client, "a.jpg", "save", PICK).status_code == 409
    client.get(f"/api/photos/{photo_id('a.jpg')}?token=secret")
    assert [post(client, "a.jpg", "save", PICK).status_code for _ in "12"] == [200, 200]


def test_undo_spares_a_later_edit(daemon, client):
    for name in "ab":
        put(daemon.inbox / f"{name}.jpg")
    edits = [{"id": photo_id(f"{name}.jpg"), "recipe": {"rgb": "#aa8c69"}, "revision": ""} for name in "ab"]
    token = client.post("/api/edit?token=secret", json=edits).json["undo"]
    put(daemon.inbox / "b.json", {"warmth": 0.5})
    assert client.post(f"/api/undo?token=secret&edit={token}").status_code == 409
    assert client.post("/api/edit?token=secret", json=edits).status_code == 409
    assert [json.loads((daemon.inbox / f"{name}.json").read_text()).keys() for name in "ab"] == [{"rgb"}, {"warmth"}]


@pytest.mark.parametrize("recipe", [{}, {"model": "learned", "warmth": 0.2}, PICK])
def test_a_copied_correction_gives_much_the_same_picture(daemon, client, recipe):
    put(daemon.inbox / "a.png", saved("png"))
    copied = post(client, "a.png", "copy", recipe).json
    assert "rgb" in copied
    assert distance(
        *(shown(put(daemon.folder / "p.jpg", post(client, "a.png", "preview", each).data)) for each in (recipe, copied))
    ) < (0.05 if recipe == PICK else 2.5)


def test_a_deep_wide_photo_has_a_full_size_preview(daemon, client):
    tifffile.imwrite(
        daemon.inbox / "a.tif", scene((1600, 1120)).astype(np.uint16) * 257, iccprofile=profiles.adobe_rgb()
    )
    assert Image.open(io.BytesIO(post(client, "a.tif", "preview", PICK).data)).size == (1400, 980)


@pytest.mark.slow
def test_a_folder_is_corrected_beside_itself(daemon, start_picker, tmp_path):
    daemon.configure(archive="archive")
    put(tmp_path / "party" / "a.jpg")
    assert f"They go to {tmp_path / 'party-corrected'}" in start_picker("party").greeting
    eventually((tmp_path / "party-corrected" / "a.jpg").exists)
    assert "no such folder" in run("pick", "prty", status=2).stderr
    assert visible_files(tmp_path / "party") == ["a.jpg"]


@pytest.mark.slow
def test_the_page_makes_way_for_a_daemon_and_takes_over_again(daemon, start_picker):
    put(daemon.inbox / "a.jpg")
    assert "not running" in start_picker().greeting
    daemon.output("a.jpg")
    daemon.start()
    put(daemon.inbox / "b.jpg")
    eventually(lambda: "b.jpg" in daemon.log)
    daemon.kill()
    put(daemon.inbox / "c.jpg")
    assert daemon.output("c.jpg").shape == scene().shape


def test_another_host_keeps_the_checks_and_warns(start_picker):
    def status(address, **headers):
        try:
            return build_opener(ProxyHandler({})).open(Request(address, headers=headers)).status
        except HTTPError as error:
            return error.code

    picker = start_picker("--host", "127.0.0.2")
    assert picker.address.startswith("http://127.0.0.2:")
    assert "plain HTTP" in picker.stderr.readline()
    assert status(picker.address) == 200
    assert status(picker.address[:-1]) == status(picker.address, Host="other.test") == 403
    assert status(picker.address, Origin="http://127.0.0.3") == 403


def test_on_all_interfaces_only_numbers_and_our_own_name_are_hosts(daemon):
    client = create_app(Config(daemon.inbox, daemon.outbox), "secret", "0.0.0.0").test_client()
    hosts = ("127.0.0.9:80", "[::1]:80", f"{socket.gethostname()}:80", "other.test")
    assert [client.get("/?token=secret", headers={"Host": each}).status_code for each in hosts] == [200, 200, 200, 403]


def test_an_upload_takes_no_sidecar_of_another_photo_of_its_stem(daemon, client):
    put(daemon.inbox / "IMG_5.png", saved("png"))
    put(daemon.inbox / "IMG_5.json", PICK)
    put(daemon.inbox / "IMG_6.json", PICK)
    for name in ("IMG_5.JPG", "IMG_6.JPG"):
        upload(client, name, encoded())
    assert {path.name for path in daemon.inbox.glob("*.JPG")} == {"IMG_5-2.JPG", "IMG_6.JPG"}
