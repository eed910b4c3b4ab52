"""Shares, cards, and volumes that are not there."""

import os
import subprocess
import time

import pytest
from helpers import PICK, chroma, contents, eventually, logged, put, saved, shot, shown, tool, visible_files, with_fault

from graypoint.storage import Folder, UnavailableError, volumes

WRONG_CLOCK = "import time\nreal = time.time\ntime.time = lambda: real() + 120"


@pytest.fixture
def exfat(tmp_path, mount):
    """A card's file system, which ignores case."""
    image = put(tmp_path / "card.img", bytes(8_000_000))
    subprocess.run([tool("mkfs.exfat"), image], check=True, capture_output=True)
    mount(tmp_path / "card", "mount", "-t", "exfat-fuse", "-o", "loop", image)
    return tmp_path / "card"


@pytest.mark.parametrize("from_release", [False, True])
@pytest.mark.slow
def test_a_share_without_chmod_utime_or_shared_memory(daemon, mount, tmp_path, release, from_release):
    (tmp_path / "server").mkdir()
    put(daemon.inbox / "a.jpg")
    if from_release:
        daemon.once("--outbox", "server/out", env=release.env)
    mount(tmp_path / "share", "bindfs", "--chmod-deny", "--chown-deny", "-o", "direct_io", tmp_path / "server")
    refusing = "import os\ndef utime(*_, **__): raise PermissionError(1, 'Operation not permitted')\nos.utime = utime"
    daemon.configure(outbox="share/out", archive="share/archive")
    put(daemon.inbox / "b.jpg")
    assert len(logged(daemon.once(**with_fault(tmp_path, refusing)))) == 2 - from_release
    assert (
        visible_files(tmp_path / "server" / "out")
        == visible_files(tmp_path / "server" / "archive")
        == ["a.jpg", "b.jpg"]
    )
    assert daemon.status()["done"] == 2


@pytest.mark.parametrize("from_release", [False, True])
@pytest.mark.slow
def test_status_on_a_read_only_outbox_after_a_kill(daemon, mount, release, from_release):
    mount(daemon.outbox, "size=4m")
    put(daemon.inbox / "a.jpg")
    daemon.start(env=release.env if from_release else None)
    eventually(lambda: daemon.status()["done"])
    daemon.kill()
    eventually(lambda: not subprocess.run(["mount", "-o", "remount,ro", daemon.outbox]).returncode)
    assert daemon.status()["done"] == 1


@pytest.mark.slow
def test_a_disk_that_ignores_case(daemon, exfat):
    daemon.configure(outbox="card/out", format="jpeg")
    put(daemon.inbox / "IMG_1.JPG", shot(1))
    put(daemon.inbox / "IMG_1.png", saved("png"))
    put(daemon.inbox / "b.jpg")
    daemon.once()
    assert visible_files(exfat / "out") == ["IMG_1.JPG", "IMG_1.png.jpg", "b.jpg"]
    (daemon.inbox / "b.jpg").rename(daemon.inbox / "B.JPG")
    assert "0 done, 0 failed, 3 already done" in daemon.once()
    put(daemon.inbox / "B.json", PICK)
    put(daemon.inbox / "img_1.jpg", shot(2))
    daemon.once()
    assert visible_files(exfat / "out") == ["B.JPG", "IMG_1.JPG", "IMG_1.png.jpg", "img_1-2.jpg"]
    assert chroma(shown(exfat / "out" / "B.JPG")) < 1.5


@pytest.mark.slow
def test_a_name_in_another_unicode_form_is_the_same_output(daemon):
    """A link stands in for a disk that finds one file under both forms."""
    put(daemon.inbox / "é.jpg")
    daemon.once()
    (daemon.inbox / "é.jpg").rename(daemon.inbox / "e\u0301.jpg")
    put(daemon.inbox / "é.json", PICK)
    os.link(daemon.outbox / "é.jpg", daemon.outbox / "e\u0301.jpg")
    assert "1 done, 0 failed" in daemon.once()
    assert chroma(shown(daemon.outbox / "e\u0301.jpg")) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("ignores_case", [True, False])
def test_case_twins_all_reach_the_archive(daemon, exfat, other_disk, ignores_case):
    daemon.configure(archive=(archive := exfat if ignores_case else other_disk))
    firsts = {"a.JPG": shot(1), "a.XMP": b"one"}
    seconds = {"a.jpg": shot(2), "a.xmp": b"two", "a.jpg.json": b"{}"}
    for name, content in (firsts | seconds).items():
        put(daemon.inbox / name, content)
    daemon.once()
    numbered = {name.replace("a", "a-2", 1) if ignores_case else name: each for name, each in seconds.items()}
    assert (contents(archive), visible_files(daemon.inbox)) == (firsts | numbered, [])


def test_a_card_as_the_inbox(daemon, exfat, other_disk):
    daemon.configure(inbox="card", archive=other_disk)
    put(exfat / "DCIM" / "A.JPG", shot(1))
    put(exfat / "DCIM" / "a.json", PICK)
    daemon.once()
    assert (visible_files(other_disk), visible_files(exfat)) == (["DCIM/A.JPG", "DCIM/a.json"], [])


def test_a_name_that_the_disk_refuses_gets_its_true_cause(daemon, exfat):
    put(daemon.inbox / "12:30.jpg")
    log = daemon.once("--outbox", "card/out", status=1)
    assert "rename it" in log
    assert "Make room" not in log


def test_a_nas_folder_in_staging(daemon):
    put(daemon.outbox / ".graypoint" / "staging" / "@eaDir" / "index", "the NAS's own")
    put(daemon.inbox / "a.jpg")
    assert logged(daemon.once()) == ["a.jpg"]


@pytest.mark.slow
def test_settling_does_not_trust_the_files_clock(daemon, tmp_path):
    daemon.configure(settle_seconds=3)
    daemon.start(**with_fault(tmp_path, WRONG_CLOCK))
    for count in range(1, 8):
        put(daemon.inbox / "a.jpg", shot(1) + b"clip" * count)
        time.sleep(0.4)
        assert visible_files(daemon.outbox) == []
    daemon.output("a.jpg")
    assert contents(daemon.outbox)["a.jpg"].endswith(b"clip" * 7)


@pytest.mark.slow
def test_an_outbox_that_is_unmounted_is_waited_for(daemon, mount, tmp_path):
    daemon.configure(outbox="usb/out")
    mount(tmp_path / "usb", "size=4m")
    daemon.start()
    subprocess.run(["umount", "--lazy", tmp_path / "usb"], check=True)
    put(daemon.inbox / "sub" / "a.jpg")
    eventually(lambda: "usb is not mounted" in daemon.log)
    assert os.listdir(tmp_path / "usb") == []
    mount(tmp_path / "usb", "size=4m")
    eventually((tmp_path / "usb" / "out" / "sub" / "a.jpg").exists)


def test_folders_are_not_created_under_a_bare_mount_point(tmp_path, monkeypatch):
    monkeypatch.setattr(
        volumes, "FSTAB", put(tmp_path / "fstab", f"# disks\n//nas/a {tmp_path}/my\\040nas cifs rw 0 0")
    )
    monkeypatch.setattr(volumes, "MOUNT_PARENTS", (tmp_path / "media", tmp_path / "Volumes"))
    for folder in ("my nas", "media/ana", "media/usb"):
        (tmp_path / folder).mkdir(parents=True)
    put(tmp_path / "media" / "plain" / "notes.txt", "a folder in use")
    for path in ("my nas", "my nas/out", "media/disk/out", "media/ana/CARD/out", "media/usb/out", "Volumes/CARD/out"):
        with pytest.raises(UnavailableError, match="mounted"):
            Folder(tmp_path / path).ensure()
    assert Folder(tmp_path / "media" / "plain" / "out").ensure()
    assert Folder(tmp_path / "elsewhere" / "out").ensure()


@pytest.mark.slow
def test_create_folders_false(daemon, tmp_path):
    daemon.configure(create_folders="false", archive="archive")
    put(daemon.inbox / "a.jpg")
    assert "archive: cannot be the archive" in daemon.once(status=2)
    daemon.start(ready="Waiting for it")
    assert not daemon.outbox.exists()
    daemon.outbox.mkdir()
    eventually(lambda: "cannot be archived" in daemon.log)
    assert (visible_files(daemon.inbox), (tmp_path / "archive").exists()) == (["a.jpg"], False)
