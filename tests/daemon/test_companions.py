"""Clips, XMP, AAE and Takeout's JSON: beside their photo's output, and with it into the archive."""

import os

import pytest
from helpers import PICK, contents, eventually, put, run, saved, shot, visible_files, with_fault

from graypoint.daemon.companions.finder import companions_of
from graypoint.daemon.inbox import Inbox

TAKEOUT = '{"title": "a.jpg", "photoTakenTime": {"timestamp": "1"}}'
LONG = "Screenshot_20250102-030405_Some Long Application"
PAIRS = [
    ("IMG_0001.HEIC", "IMG_0001.MOV"),
    ("IMG_0001.HEIC", "IMG_O0001.AAE"),
    ("IMG_0001.HEIC", "IMG_E0001.MOV"),
    ("IMG_0001.HEIC", "IMG_0001.MOV.supplemental-metadata.json"),
    ("a.jpg", "a.jpg.xmp"),
    ("a.jpg", "a.jpg.json"),
    ("PXL_1.MP.jpg", "PXL_1.MP"),
    ("IMG_2(1).jpg", "IMG_2.jpg.supplemental-metadata(1).json"),
    ("IMG_2(1).jpg", "IMG_2.jpg(1).json"),
    (f"{LONG}(2).jpg", f"{LONG[:46]}(2).json"),
    *((name := f"{LONG[:n]}.jpg", f"{name}.supplemental-metadata"[:46] + ".json") for n in range(20, 48)),
]


@pytest.mark.parametrize(("photo", "companion"), PAIRS)
def test_each_is_known_by_its_real_name(photo, companion, tmp_path):
    for name in (photo, companion, "IMG_2.jpg", "IMG_0002.MOV"):
        put(tmp_path / name, TAKEOUT)
    inbox = Inbox(tmp_path)
    assert len([*inbox.walk()]) == 4
    assert (companions_of(inbox, photo), companions_of(inbox, "IMG_2.jpg")) == ([companion], [])


def test_they_are_copied_under_matching_names_only_on_request(tmp_path):
    copied = {"a.MOV": "a.MOV", "a.HEIC.xmp": "a.jpg.xmp", "a.HEIC.suppl.json": "a.jpg.supplemental-metadata.json"}
    for name in (*copied, "a.DNG", "a.DNG.xmp", "a.pp3", "other.mov"):
        put(tmp_path / "in" / name, name)
    put(tmp_path / "in" / "a.HEIC", saved("heic"))
    put(tmp_path / "in" / "a.json", PICK)
    assert "--companions" in run("correct", "in", "-o", "out", "--format", "jpeg").stderr
    assert visible_files(tmp_path / "out") == ["a.jpg"]
    said = run("correct", "in", "-o", "out", "--format", "jpeg", "--companions").stderr
    assert "--companions" not in said
    assert "1 done, 0 failed, 4 skipped" in said
    assert visible_files(tmp_path / "out") == sorted(["a.jpg", *copied.values()])
    for name, copy in copied.items():
        assert (tmp_path / "out" / copy).read_text() == name
        assert (tmp_path / "out" / copy).stat().st_mtime_ns == (tmp_path / "in" / name).stat().st_mtime_ns


@pytest.mark.slow
def test_the_outboxs_rules_hold_for_them(daemon):
    daemon.configure(companions=True)
    put(daemon.inbox / "a.jpg", shot(1))
    put(daemon.inbox / "a.mov", "clip")
    put(daemon.inbox / "a.xmp", "one star")
    put(daemon.inbox / "a.aae", "ours")
    put(daemon.outbox / "a.aae", "a stranger's")
    assert "a.aae: cannot be copied beside a.jpg" in daemon.once(status=1)
    (daemon.inbox / "a.aae").unlink()
    put(daemon.inbox / "a.mov", "clip, finished")
    put(daemon.inbox / "a.xmp", "two stars")
    assert "2 companions copied" in daemon.once()
    put(daemon.outbox / "a.xmp", "edited in the outbox")
    put(daemon.inbox / "a.xmp", "three stars")
    daemon.once()
    put(daemon.inbox / "a.jpg", shot(2))
    put(daemon.inbox / "a.mov", "another clip")
    (daemon.inbox / "a.xmp").unlink()
    daemon.once()
    assert {
        name: (daemon.outbox / name).read_text() for name in visible_files(daemon.outbox) if ".jpg" not in name
    } == {
        "a.aae": "a stranger's",
        "a.edited.xmp": "edited in the outbox",
        "a.earlier.xmp": "three stars",
        "a.earlier.mov": "clip, finished",
        "a.mov": "another clip",
    }


def test_the_flag_switches_them_off(daemon):
    daemon.configure(companions=True)
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.mov", "clip")
    assert "--companions" in daemon.once("--no-companions")
    assert visible_files(daemon.outbox) == ["a.jpg"]


@pytest.mark.parametrize("archive", ["none", "archive"])
def test_one_that_comes_late_is_copied_too(daemon, archive):
    daemon.configure(companions=True, archive=archive)
    put(daemon.inbox / "a.jpg")
    daemon.start().output("a.jpg")
    eventually(lambda: archive == "none" or (daemon.folder / "archive" / "a.jpg").exists())
    late = {"a.mov": b"clip", "a.jpg.supplemental-metadata.json": TAKEOUT.encode()}
    for name, content in late.items():
        put(daemon.inbox / name, content)
        eventually(lambda name=name: (daemon.outbox / name).read_bytes() == late[name])
    eventually(lambda: archive == "none" or not visible_files(daemon.inbox))


def test_they_go_to_the_archive_with_their_photo_and_get_its_number(daemon):
    daemon.configure(archive="archive")
    moved = {
        "IMG_0001.JPG": "IMG_0001-2.JPG",
        "IMG_E0001.JPG": "IMG_E0001-2.JPG",
        "IMG_O0001.AAE": "IMG_O0001-2.AAE",
        "IMG_2(1).jpg": "IMG_2(1)-2.jpg",
        "IMG_2.jpg.supplemental-metadata(1).json": "IMG_2(1)-2.jpg.supplemental-metadata.json",
        f"{LONG}.jpg": f"{LONG}.jpg",
        f"{LONG[:46]}.json": f"{LONG[:46]}.json",
    }
    for number, name in enumerate(moved):
        put(daemon.inbox / name, shot(number) if name.lower().endswith(".jpg") else TAKEOUT + " " * number)
    before = contents(daemon.inbox)
    for name in ("IMG_0001.JPG", "IMG_2(1).jpg"):
        put(daemon.folder / "archive" / name, "another photo")
    daemon.once()
    assert not visible_files(daemon.inbox)
    assert {name: contents(daemon.folder / "archive")[new] for name, new in moved.items()} == before


def texts(daemon):
    return {name: each.decode() for name, each in contents(daemon.outbox).items() if name[-3:] not in ("jpg", "png")}


@pytest.mark.parametrize("extension", ["AAE", "mov"])
@pytest.mark.slow
def test_one_that_lands_before_its_photo_stays_with_that_photo(daemon, extension):
    daemon.configure(companions=True)
    put(daemon.inbox / "a.jpg", shot(0))
    daemon.once()
    for number in (1, 2, 3):
        put(daemon.inbox / f"a.{extension}", f"of {number}")
        daemon.once() if number > 1 else None
        put(daemon.inbox / "a.jpg", shot(number))
        daemon.once()
    assert texts(daemon) == {
        f"a.earlier-2.{extension}": "of 1",
        f"a.earlier-3.{extension}": "of 2",
        f"a.{extension}": "of 3",
    }


@pytest.mark.slow
def test_one_that_was_edited_in_the_outbox_goes_with_its_photo(daemon):
    daemon.configure(companions=True)
    put(daemon.inbox / "a.jpg", shot(1))
    put(daemon.inbox / "a.xmp", "first")
    daemon.once()
    put(daemon.outbox / "a.xmp", "first, edited")
    put(daemon.inbox / "a.jpg", shot(2))
    put(daemon.inbox / "a.xmp", "second")
    daemon.once()
    assert texts(daemon) == {"a.earlier.xmp": "first, edited", "a.xmp": "second"}


@pytest.mark.parametrize("order", ["together", "clip first", "photo first", "after the first has left"])
@pytest.mark.slow
def test_an_unrelated_photo_of_the_same_stem_leaves_the_clip_alone(daemon, order):
    daemon.configure(companions=True)
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.mov", "the JPEG's")
    daemon.once()
    if order == "after the first has left":
        (daemon.inbox / "a.jpg").unlink()
    for name, content in [("a.mov", "the PNG's"), ("a.png", saved("png"))][:: -1 if order == "photo first" else 1]:
        put(daemon.inbox / name, content)
        daemon.once() if order.endswith("first") else None
    for _ in range(2):
        os.utime(daemon.inbox / "a.mov")
        daemon.once()
        assert texts(daemon) == {"a.mov": "the JPEG's", "a.png.mov": "the PNG's"}


SLOW_CLIP = """
import os, time
from graypoint.daemon.companions import copies
copy = copies.copy_durably
def slowly(*arguments):
    open("copying", "w").close()
    while not os.path.exists("go on"):
        time.sleep(0.05)
    copy(*arguments)
copies.copy_durably = slowly
"""


def test_a_long_clip_holds_up_no_photo(daemon, tmp_path):
    daemon.configure(companions=True)
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.mov", "clip")
    daemon.start(**with_fault(tmp_path, SLOW_CLIP))
    eventually((tmp_path / "copying").exists)
    put(daemon.inbox / "b.jpg")
    daemon.output("b.jpg")
    assert not texts(daemon)
    put(tmp_path / "go on", "")
    eventually(lambda: texts(daemon) == {"a.mov": "clip"})
