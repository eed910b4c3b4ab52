"""Originals on their way to an archive, mostly on another disk."""

import os
import shutil
import signal
import subprocess
import time

import pytest
from helpers import PICK, all_files, contents, eventually, posix_only, put, run, saved, shot, visible_files, with_fault

CLIP = b"\0\0\0\x10ftypmp42\0\0\0\0" + (200_008).to_bytes(4) + b"mdat" + b"\7" * 200_000
MOTION_XMP = b'<x:xmpmeta GCamera:MotionPhoto="1"><Container:Item Item:Length="%d"/></x:xmpmeta>' % len(CLIP)
GATED_COPY = """
import pathlib, time
from graypoint.daemon.archive.delivery import Delivery
copy = Delivery._copy
def gated(*arguments):
    pathlib.Path("copying").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.02)
    copy(*arguments)
Delivery._copy = gated
"""


def everything_in(folder):
    return sorted(each.name for each in all_files(folder))


@pytest.fixture
def archive(daemon, other_disk):
    daemon.configure(archive=f"'{other_disk}'")
    return other_disk


@pytest.mark.slow
def test_two_cards_with_the_same_names(daemon, archive):
    daemon.start()
    originals = []
    outputs = []
    for card in (0, 10):
        for n in (1, 2, 3):
            originals.append(put(daemon.inbox / "DCIM" / f"IMG_{n}.JPG", shot(card + n)).read_bytes())
        eventually(lambda: sorted(contents(archive).values()) == sorted(originals) and not everything_in(daemon.inbox))
        outputs += [(daemon.outbox / "DCIM" / f"IMG_{n}.JPG").read_bytes() for n in (1, 2, 3)]
    assert sorted(contents(daemon.outbox).values()) == sorted(outputs)
    first = str(archive / "DCIM" / "IMG_1.JPG")
    assert f"kept as DCIM/IMG_1.earlier.JPG (its original is {first})" in daemon.log
    assert {"photo": "DCIM/IMG_1.JPG", "output": "DCIM/IMG_1.earlier.JPG", "original": first} in daemon.status()["kept"]
    assert "kept    DCIM/IMG_1.earlier.JPG" in run("status").stdout


@pytest.mark.slow
def test_what_stays_and_what_is_numbered(daemon, tmp_path):
    daemon.configure(archive="archive")
    put(tmp_path / "archive" / "a.jpg", "an older original")
    for name in ("a.jpg", "card.jpg", "sub/b.jpg"):
        put(daemon.inbox / name, shot(1))
    put(daemon.inbox / "a.json", PICK)
    put(daemon.inbox / "bad.jpg", "not a photo at all")
    put(daemon.inbox / "sub" / "graypoint.json", {"reference": "../card.jpg"} | PICK)
    daemon.once(status=1)
    assert everything_in(daemon.inbox) == ["bad.jpg", "card.jpg", "graypoint.json"]
    assert visible_files(tmp_path / "archive") == ["a-2.jpg", "a-2.json", "a.jpg", "sub/b.jpg"]
    assert (tmp_path / "archive" / "a-2.jpg").read_bytes() == shot(1)
    assert daemon.status()["done"] == 3


def test_companions_travel_together_under_one_stem(daemon, archive):
    put(archive / "IMG_1.MOV", "another shot's clip")
    extensions = (".JPG", ".CR2", ".CR2.xmp", ".MOV", ".AAE", ".json", ".png")
    for extension in extensions:
        put(
            daemon.inbox / f"IMG_1{extension}",
            {".JPG": shot(1), ".png": saved("png"), ".json": PICK}.get(extension, extension),
        )
    put(daemon.inbox / "MVI_2.MOV", CLIP)
    put(daemon.inbox / "MVI_2.THM", shot(2))
    daemon.once()
    assert visible_files(archive) == sorted(["IMG_1.MOV", *(f"IMG_1-2{extension}" for extension in extensions)])
    assert everything_in(daemon.inbox) == ["MVI_2.MOV", "MVI_2.THM"]
    assert visible_files(daemon.outbox) == ["IMG_1.JPG", "IMG_1.png"]


def test_a_late_raw_file_follows_its_jpeg(daemon, archive):
    put(archive / "a.jpg", "an older original")
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "a.json", PICK)
    daemon.start()
    eventually(lambda: (archive / "a-2.jpg").exists() and not everything_in(daemon.inbox))
    put(daemon.inbox / "a.NEF", "raw data of the same shot")
    eventually(lambda: (archive / "a-2.NEF").exists() and visible_files(daemon.outbox) == ["a.jpg"])


@pytest.mark.parametrize("stays_open", [True, False])
@pytest.mark.slow
def test_a_stalled_upload_stays_in_the_inbox(daemon, archive, stays_open):
    """An open writer is seen whatever the content; a closed one, by the clip that the photo announces."""
    picture = shot(1, **({} if stays_open else {"xmp": MOTION_XMP}))
    path = daemon.inbox / "a.jpg"
    daemon.start()
    with path.open("wb", buffering=0) as file:
        file.write(picture)
        stays_open or file.close()
        eventually(lambda: "stays in the inbox" in daemon.log)
        assert visible_files(archive) == []
        file.write(CLIP) if stays_open else put(path, picture + CLIP)
    eventually(lambda: contents(archive) == {"a.jpg": picture + CLIP})
    assert visible_files(daemon.outbox) == ["a.jpg"]
    assert (daemon.outbox / "a.jpg").read_bytes().endswith(CLIP)


@pytest.mark.slow
def test_once_leaves_a_half_written_tiff(daemon, archive):
    whole = saved("tiff")
    put(daemon.inbox / "a.tif", whole[: len(whole) // 2].ljust(len(whole), b"\0"))
    assert "1 not archived" in daemon.once()
    assert visible_files(archive) == []
    put(daemon.inbox / "a.tif", whole)
    daemon.once()
    assert (contents(archive), visible_files(daemon.outbox)) == ({"a.tif": whole}, ["a.tif"])


@posix_only
def test_a_name_that_is_reused_during_a_slow_copy(daemon, archive, tmp_path):
    put(daemon.inbox / "a.jpg", shot(1))
    daemon.start(**with_fault(tmp_path, GATED_COPY))
    eventually((tmp_path / "copying").exists)
    put(daemon.inbox / "a.jpg", shot(2))
    eventually(lambda: visible_files(daemon.outbox) == ["a.earlier.jpg", "a.jpg"])
    (tmp_path / "go").touch()
    eventually(lambda: not everything_in(daemon.inbox))
    assert contents(archive) == {"a.jpg": shot(1), "a-2.jpg": shot(2)}
    assert daemon.status()["kept"][0]["original"] == str(archive / "a.jpg")


@posix_only
@pytest.mark.parametrize("step", ["_take", "_deliver", "_release", "tidy"])
@pytest.mark.slow
def test_a_kill_at_any_step_loses_and_doubles_nothing(daemon, archive, tmp_path, step):
    files = {"a.jpg": shot(1), "a.mov": CLIP}
    for name, content in files.items():
        put(daemon.inbox / name, content)
    code = (
        f"import os\nfrom graypoint.daemon.archive.move import Move\nreal = Move.{step}\n"
        f"Move.{step} = lambda *arguments: (real(*arguments), os.kill(os.getpid(), 9))"
    )
    daemon.once(status=-signal.SIGKILL, **with_fault(tmp_path, code))
    daemon.once()
    assert (contents(archive), everything_in(daemon.inbox)) == (files, [])
    assert daemon.status()["photos"][0]["original"] == str(archive / "a.jpg")


@pytest.mark.slow
def test_on_a_share_the_source_is_held_until_it_is_sure(daemon, archive, mount, tmp_path):
    """The writer is on the server, where no lock of ours can see it."""
    server = put(tmp_path / "server" / "a.jpg", shot(1)).parent
    mount(daemon.inbox, "bindfs", "-o", "attr_timeout=0,entry_timeout=0", server)
    with (server / "a.jpg").open("ab") as file:
        daemon.once()
        assert visible_files(daemon.inbox) == []
        file.write(CLIP)
    daemon.once()
    assert shot(1) + CLIP in contents(archive).values()
    assert (daemon.outbox / "a.jpg").read_bytes().endswith(CLIP)
    assert everything_in(daemon.inbox)
    daemon.once(**with_fault(tmp_path, f"import time\ntime.time = lambda: {time.time() + 4000}"))
    assert everything_in(daemon.inbox) == []


@pytest.mark.parametrize("event", ["taken out", "edited there", "edited on the server", "archive gone", "deleted"])
@pytest.mark.slow
def test_a_held_shot_is_delivered_once(daemon, other_disk, mount, tmp_path, event):
    daemon.configure(archive=f"'{(archive := other_disk / 'archive')}'")
    server = tmp_path / "server"
    wanted = {"a.jpg": shot(1), "a.xmp": b"stars"}
    for name, content in wanted.items():
        put(server / name, content)
    mount(daemon.inbox, "bindfs", "-o", "attr_timeout=0,entry_timeout=0", server)
    later = with_fault(tmp_path, f"import time\ntime.time = lambda: {time.time() + 4000}")
    with (server / "a.xmp").open("ab") as file:
        daemon.once()
        if event == "edited on the server":
            file.write(b" and more")
            wanted |= {"a.xmp": b"stars and more", "a.earlier.xmp": b"stars"}
    if event == "taken out":
        (archive / "a.jpg").unlink()
        wanted.pop("a.jpg")
    elif event == "edited there":
        wanted["a.xmp"] = put(archive / "a.xmp", "five stars").read_bytes()
    elif event == "deleted":
        shutil.rmtree(archive)
    elif event == "archive gone":
        archive.rename(other_disk / "away")
        put(daemon.inbox / "b.jpg", "no photo")
        daemon.start(**later).error("b.jpg")
        daemon.kill()
        (daemon.inbox / "b.jpg").unlink()
        assert (visible_files(daemon.inbox), "a.jpg" in everything_in(daemon.inbox)) == ([], True)
        (other_disk / "away").rename(archive)
    daemon.once(**later)
    assert (contents(archive), everything_in(daemon.inbox)) == (wanted, [])


@posix_only
def test_a_name_that_a_stranger_takes_during_the_copy(daemon, archive, tmp_path):
    put(daemon.inbox / "a.jpg", shot(1))
    put(daemon.inbox / "a.CR2", "raw data")
    daemon.start(**with_fault(tmp_path, GATED_COPY))
    eventually((tmp_path / "copying").exists)
    put(archive / "a.jpg", shot(2))
    (tmp_path / "go").touch()
    eventually(lambda: not everything_in(daemon.inbox))
    assert contents(archive) == {"a.jpg": shot(2), "a-2.jpg": shot(1), "a-2.CR2": b"raw data"}


@pytest.mark.skipif(not hasattr(os, "setxattr"), reason="it needs extended attributes")
@pytest.mark.slow
def test_tags_and_the_read_only_mode_come_along(daemon, archive):
    try:
        for folder in (archive, daemon.inbox):
            os.setxattr(put(folder / "a.jpg"), "user.xdg.tags", b"best")
    except OSError:
        pytest.skip("these disks take no extended attributes")
    (archive / "a.jpg").unlink()
    (daemon.inbox / "a.jpg").chmod(0o444)
    daemon.once()
    assert (os.getxattr(archive / "a.jpg", "user.xdg.tags"), (archive / "a.jpg").stat().st_mode & 0o777) == (
        b"best",
        0o444,
    )


@pytest.mark.slow
def test_a_read_only_inbox_is_copied_once(daemon, archive, mount):
    mount(daemon.inbox, "size=1m")
    put(daemon.inbox / "a.jpg", shot(1))
    subprocess.run(["mount", "-o", "remount,ro", daemon.inbox], check=True)
    for _ in range(3):
        assert "read-only" in daemon.once()
    assert contents(archive) == contents(daemon.inbox) == {"a.jpg": shot(1)}


@pytest.mark.slow
def test_a_full_archive_leaves_the_shot_in_the_inbox(daemon, mount, tmp_path):
    daemon.configure(archive="archive")
    mount(tmp_path / "archive", "size=100k")
    put(daemon.inbox / "a.jpg", shot(1))
    put(daemon.inbox / "a.mov", CLIP)
    assert "cannot be archived (No space left on device). Make room" in daemon.once(status=1)
    assert contents(daemon.inbox) == {"a.jpg": shot(1), "a.mov": CLIP}
    subprocess.run(["mount", "-o", "remount,size=1m", tmp_path / "archive"], check=True)
    daemon.once()
    assert sorted(os.listdir(tmp_path / "archive")) == ["a.jpg", "a.mov"]
