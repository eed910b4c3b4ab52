"""The watch folder in ordinary use, with real processes."""

import os
import shutil
import signal
import sqlite3

import numpy as np
import pytest
from helpers import (
    PICK,
    chroma,
    distance,
    encoded,
    eventually,
    logged,
    posix_only,
    put,
    run,
    saved,
    scene,
    shown,
    visible_files,
)

from graypoint import UsageError
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.storage import long_path

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]


@pytest.mark.slow
def test_a_photo_through_its_whole_life(daemon):
    put(daemon.inbox / "early.png", saved("png"))
    daemon.start()
    original = put(daemon.inbox / "trip" / "a.jpg").read_bytes()
    output = daemon.outbox / "trip" / "a.jpg"
    sidecar = daemon.inbox / "trip" / "a.json"
    assert distance(daemon.output("early.png"), scene()) > 3
    auto = daemon.output("trip/a.jpg")
    assert chroma(auto) > 15

    put(sidecar, PICK)
    eventually(lambda: chroma(shown(output)) < 1.5)
    put(sidecar, {"x": 5200, "y": 1})
    assert "a.json: x is 5200, but a.jpg is 160 pixels wide" in daemon.error("trip/a.jpg")
    assert chroma(daemon.output("trip/a.jpg")) < 1.5, "the earlier output stays"
    sidecar.unlink()
    eventually(
        lambda: np.array_equal(shown(output), auto) and visible_files(daemon.outbox) == ["early.png", "trip/a.jpg"]
    )

    assert (daemon.inbox / "trip" / "a.jpg").read_bytes() == original
    put(daemon.inbox / "trip" / "a.jpg", encoded(scene((80, 56))))
    eventually(lambda: shown(output).shape == (56, 80, 3))


@posix_only
@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_a_clean_stop(daemon, number):
    for n in range(30):
        put(daemon.inbox / f"{n}.jpg")
    daemon.start().output("0.jpg")
    daemon.signal(number)
    assert daemon.process.wait(20) == 0
    assert "Traceback" not in daemon.log
    assert not list((daemon.outbox / ".graypoint" / "staging").iterdir())


@pytest.mark.slow
def test_status_and_exit_codes(daemon):
    put(daemon.inbox / "good.jpg")
    put(daemon.inbox / "good.json", PICK)
    put(daemon.inbox / "bad.jpg", "just some text")
    assert daemon.status()["waiting"] == 2
    assert not daemon.outbox.exists()
    assert daemon.once(status=1).splitlines()[-2:] == [
        "1 done, 1 failed, 0 already done, 0 skipped.",
        "1 corrected, 0 left alone.",
    ]
    put(daemon.inbox / "new.jpg")
    bad, good, new = daemon.status()["photos"]
    assert (bad["state"], good["state"], new["state"]) == ("failed", "done", "waiting")
    assert "not a JPEG" in bad["error"]
    assert (good["cast"], good["origin"]) == (pytest.approx([170, 140, 105], abs=2), "pick, from good.json")
    assert "1 waiting, 1 done, 1 failed. The daemon is not running" in run("status").stdout
    (daemon.inbox / "bad.jpg").unlink()
    daemon.once()
    assert visible_files(daemon.outbox) == ["good.jpg", "new.jpg"]


@pytest.mark.slow
def test_a_backlog_is_done_in_the_order_of_its_names(daemon):
    names = [put(daemon.inbox / f"{n:02}.jpg").name for n in range(40)]
    assert logged(daemon.once()) == names


@pytest.mark.slow
def test_a_restart_redoes_only_what_changed(daemon):
    for name in "abc":
        put(daemon.inbox / f"{name}.jpg")
    daemon.once()
    (daemon.inbox / "a.jpg").chmod(0o600)
    put(daemon.inbox / "a.jpg.json", {"title": "a.jpg", "photoTakenTime": {}})
    summary = daemon.once("--model", "shades-of-gray")
    assert "0 done, 0 failed, 3 already done, 1 skipped." in summary
    assert "--redo" in summary
    put(daemon.inbox / "b.json", PICK)
    assert logged(daemon.once()) == ["b.jpg"]
    assert len(logged(daemon.once("--redo"))) == 3


@pytest.mark.slow
def test_the_users_files_in_the_outbox_are_safe(daemon):
    for name in ("moved", "edited", "foreign"):
        put(daemon.inbox / f"{name}.jpg")
    put(daemon.outbox / "foreign.jpg", "mine")
    put(daemon.outbox / "edited.jpg.error.txt", "my notes")
    assert "did not write" in daemon.once(status=1)
    (daemon.outbox / "moved.jpg").unlink()
    put(daemon.outbox / "edited.jpg", "my edit")
    put(daemon.inbox / "edited.json", PICK)
    assert "was edited" in daemon.once(status=1)
    assert not (daemon.outbox / "moved.jpg").exists()
    assert (daemon.outbox / "edited.jpg").read_text() == "my edit"

    daemon.once("--redo", status=1)
    assert (daemon.outbox / "moved.jpg").exists()
    assert chroma(shown(daemon.outbox / "edited.jpg")) < 1.5
    for name, text in (("foreign.jpg", "mine"), ("edited.edited.jpg", "my edit"), ("edited.jpg.error.txt", "my notes")):
        assert (daemon.outbox / name).read_text() == text


def test_a_gray_card_governs_a_series(daemon):
    for name in ("day/a.png", "day/later/b.png", "day/own.png", "other.png"):
        put(daemon.inbox / name, saved("png"))
    put(daemon.inbox / "day" / "own.json", {"strength": 0})
    put(daemon.inbox / "day" / "graypoint.json", {"reference": "card.png", "x": 5, "y": 5})
    assert "card.png is not in the inbox" in daemon.start().error("day/a.png")

    put(daemon.inbox / "day" / "card.png", saved("png", np.full((10, 10, 3), (170, 140, 105), np.uint8)))
    assert chroma(daemon.output("day/a.png")) < 1 > chroma(daemon.output("day/later/b.png"))
    assert chroma(daemon.output("other.png")) > 15
    assert np.array_equal(daemon.output("day/own.png"), scene())
    put(daemon.inbox / "day" / "card.png", saved("png", np.full((10, 10, 3), 128, np.uint8)))
    eventually(lambda: np.array_equal(daemon.output("day/later/b.png"), scene()))
    put(daemon.inbox / "day" / "graypoint.json", {"rgb": "#aa8c69"})
    eventually(lambda: chroma(daemon.output("day/later/b.png")) < 1)


@posix_only
def test_litter_links_and_pipes_are_skipped(daemon, tmp_path):
    litter = (
        "._a.jpg",
        ".DS_Store",
        "Thumbs.db",
        "@eaDir/a.jpg",
        ".syncthing.a.jpg.tmp",
        "~syncthing~a.jpg",
        "a.jpg.part",
        "@Recently-Snapshot/GMT+01/a.jpg",
        "Photos Library.photoslibrary/originals/a.jpg",
    )
    for name in (*litter, "real.jpg", "no extension"):
        put(daemon.inbox / name)
    put(daemon.inbox / "notes.txt", "text")
    put(daemon.inbox / "clip.mp4", b"\0\0\0\x18ftypmp42" + bytes(50))
    (daemon.inbox / "out.jpg").symlink_to(put(tmp_path / "elsewhere" / "secret.jpg"))
    (daemon.inbox / "folder").symlink_to(tmp_path / "elsewhere")
    (daemon.inbox / "in.jpg").symlink_to("real.jpg")
    os.mkfifo(daemon.inbox / "pipe.jpg")
    os.mkfifo(daemon.inbox / "real.json")
    daemon.once()
    assert visible_files(daemon.outbox) == ["in.jpg", "no extension", "real.jpg"]


@pytest.mark.slow
@posix_only
def test_any_name_works(daemon):
    names = [
        "a b.jpg",
        "é.jpg",
        "e\u0301.jpg",
        "📷.jpg",
        "two\nlines.jpg",
        "'; DROP--.jpg",
        "\udcff\udcfe.jpg",
        "x" * 251 + ".jpg",
    ]
    for name in names:
        put(daemon.inbox / name)
    put(daemon.inbox / ("y" * 251 + ".jpg"), "not a photo at all")
    lines = daemon.once(status=1).splitlines()
    worth_a_look = [line for line in lines if line.startswith("  ")]
    assert len(worth_a_look) == len(daemon.status()["worth_a_look"])
    assert len(lines) - len(worth_a_look) == len(names) + 3, "a line each, and two of summary"
    *outputs, error = sorted(visible_files(daemon.outbox), key=lambda name: name.endswith(".error.txt"))
    assert outputs == sorted(names)
    assert error.startswith("yyy")
    assert daemon.status()["done"] == 8


@pytest.mark.slow
def test_two_inputs_never_share_an_output(daemon):
    daemon.configure(format="jpeg")
    for width, name in enumerate(["a.png", "a.webp", "b.jpg", "b.png"], 60):
        put(daemon.inbox / name, saved(name[2:].replace("jpg", "jpeg"), scene((width, 50))))
    daemon.once()
    put(daemon.inbox / "a.jpg", encoded(scene((64, 50))))
    daemon.once()
    widths = {name: shown(daemon.outbox / name).shape[1] for name in visible_files(daemon.outbox)}
    assert widths == {"a.jpg": 60, "a.webp.jpg": 61, "b.jpg": 62, "b.png.jpg": 63, "a-2.jpg": 64}


@posix_only
@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_once_does_not_call_a_stopped_run_a_success(daemon, number):
    for n in range(200):
        put(daemon.inbox / f"{n}.jpg", encoded(scene((800, 600))) if n == 0 else (daemon.inbox / "0.jpg").read_bytes())
    daemon.start("--once", ready="done").signal(number)
    assert daemon.process.wait(20) > 128
    assert "not reached before the stop" in daemon.log


def test_what_is_skipped_is_listed_with_its_reason(daemon):
    reasons = {
        "clip.mp4": "video",
        "clip.THM": "thumbnail",
        "a.json.txt": "Rename it to a.json",
        "a.jpg.json": "another program's",
        "lost.json": "no photo",
        "a.CR2": "RAW file of a.jpg",
    }
    for name in (*reasons, "a.jpg"):
        put(daemon.inbox / name)  # photos by content, so any that was opened would come out
    put(daemon.inbox / "a.jpg.json", {"title": "mine"})
    put(daemon.inbox / "lost.json", PICK)
    assert "1 done, 0 failed, 0 already done, 6 skipped" in daemon.once()
    assert visible_files(daemon.outbox) == ["a.jpg"]
    listed = {each["file"]: each["reason"] for each in daemon.status()["passed_over"]}
    assert listed.keys() == reasons.keys()
    assert all(words in listed[name] for name, words in reasons.items())
    assert "skipped clip.mp4: it is a video" in run("status").stdout


def test_a_mistyped_inbox_is_not_created_in_silence(daemon, tmp_path):
    assert "inbx: there is no such folder" in daemon.once("--inbox", "inbx", status=2)
    assert not (tmp_path / "inbx").exists()
    assert "inbx did not exist, and was created" in daemon.start("--inbox", "inbx").log


@pytest.mark.slow
def test_a_series_outlives_its_gray_card(daemon):
    put(daemon.inbox / "card.jpg", encoded(quality=99))
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "graypoint.json", PICK | {"reference": "card.jpg"})
    daemon.once()
    (daemon.inbox / "card.jpg").unlink()
    put(daemon.inbox / "later.jpg")
    assert logged(daemon.once()) == ["later.jpg"]
    assert (daemon.outbox / "later.jpg").read_bytes() == (daemon.outbox / "a.jpg").read_bytes()
    assert chroma(shown(daemon.outbox / "later.jpg")) < 1.5
    assert daemon.status()["done"] == 3
    put(daemon.inbox / "graypoint.json", {"reference": "card.jpg", "x": 90, "y": 60})
    assert "card.jpg is not in the inbox" in daemon.once(status=1), "only that spot's colour is known"


def test_paths_longer_than_260_characters(daemon):
    name = "/".join(["d" * 90] * 3) + "/a.jpg"
    put(long_path(daemon.inbox) / name)
    daemon.once()
    assert visible_files(long_path(daemon.outbox)) == [name]


def test_an_edit_goes_ahead_of_a_backlog(daemon):
    put(daemon.inbox / "z.jpg")
    daemon.start().output("z.jpg")
    big = put(daemon.folder / "big.jpg", encoded(scene((2000, 1500))))
    for n in range(150):
        shutil.copy(big, daemon.inbox / f"{n}.jpg")
    eventually(lambda: len(visible_files(daemon.outbox)) > 3)
    put(daemon.inbox / "z.json", PICK)
    eventually(lambda: "z.json" in daemon.log)
    assert daemon.log[: daemon.log.index("z.json")].count("done") < 120


@posix_only
def test_refusals_at_start(daemon, tmp_path):
    (tmp_path / "link").symlink_to(daemon.inbox)
    for folders in (
        ("--outbox", "inbox/out"),
        ("--inbox", "outbox/in"),
        ("--outbox", "link"),
        ("--archive", "inbox/old"),
    ):
        assert "separate folders" in daemon.once(*folders, status=2)


@pytest.mark.slow
def test_one_daemon_holds_an_outbox(daemon):
    daemon.start()
    assert "already running" in daemon.once(status=2)
    assert daemon.status()["running"]


@pytest.mark.slow
def test_the_ledger_has_a_version(daemon):
    put(daemon.inbox / "a.jpg")
    daemon.once()
    path = daemon.outbox / ".graypoint" / "ledger.sqlite"
    ledger = sqlite3.connect(path)
    assert ledger.execute("PRAGMA user_version").fetchone() == (6,)
    ledger.execute("PRAGMA user_version = 7")
    ledger.close()
    assert "newer" in daemon.once(status=2)
    put(path, "garbage" * 1000)
    assert "is damaged" in daemon.once(status=2)
    path.unlink()
    assert logged(daemon.once()) == ["a.jpg"], "its own output is recognised without the ledger"


@pytest.mark.slow
def test_any_zeroed_page_of_the_ledger_gets_its_cause_and_cure(daemon):
    for n in range(40):
        put(daemon.inbox / f"{n}.jpg")
    daemon.once()
    whole = (path := daemon.outbox / ".graypoint" / "ledger.sqlite").read_bytes()
    for start in range(4096, len(whole), 4096):
        put(path, whole[:start] + bytes(4096) + whole[start + 4096 :])
        with pytest.raises(UsageError, match=r"ledger\.sqlite: is damaged .* Move it away"):
            Ledger(daemon.outbox, read_only=True)
    for command in (["status"], ["watch", "--once"]):
        assert "is damaged" in run(*command, status=2).stderr
