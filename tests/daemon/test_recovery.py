"""The watch folder when copies, events, disks and decoders misbehave."""

import os
import random
import shutil
import signal
import subprocess
import time

import psutil
import pytest
from helpers import distance, encoded, eventually, logged, put, saved, scene, shot, shown, visible_files, with_fault


@pytest.mark.parametrize(("format", "reserve"), [("jpeg", False), ("jpeg", True), ("tiff", True)])
@pytest.mark.slow
def test_a_slow_copy_gives_nothing_until_it_is_whole(daemon, corrector, format, reserve):
    daemon.start()
    data = saved(format)
    path = put(daemon.inbox / f"a.{format}", b"")
    os.truncate(path, len(data) * reserve)
    for start in range(0, len(data), step := len(data) // 3 + 1):
        assert visible_files(daemon.outbox) == []
        with path.open("r+b") as file:
            file.seek(start)
            file.write(data[start : start + step])
        time.sleep(1.2)
    assert distance(daemon.output(path.name), corrector.correct(scene())) < 3.5


@pytest.mark.slow
def test_a_stalled_copy_leaves_no_lasting_error(daemon):
    daemon.start()
    put(daemon.inbox / "a.jpg", encoded()[:3000])
    assert "truncated" in daemon.error("a.jpg")
    put(daemon.inbox / "a.jpg")
    eventually(lambda: visible_files(daemon.outbox) == ["a.jpg"])


@pytest.mark.parametrize("events", [True, False])
@pytest.mark.slow
def test_renames_and_folders_moved_in(daemon, tmp_path, events):
    daemon.configure(events=events)
    daemon.start()
    for temporary, name in ((".a.jpg.Xy12Zq", "a.jpg"), ("b.jpg.crdownload", "b.jpg")):
        put(daemon.inbox / temporary).rename(daemon.inbox / name)
    put(tmp_path / "card" / "deep" / "c.jpg")
    (tmp_path / "card").rename(daemon.inbox / "card")
    eventually(lambda: visible_files(daemon.outbox) == ["a.jpg", "b.jpg", "card/deep/c.jpg"])
    put(daemon.inbox / "card" / "deep" / "d.jpg")
    assert daemon.output("card/deep/d.jpg").shape == scene().shape


def test_polling_takes_over_when_watches_run_out(daemon, tmp_path):
    code = "import watchdog.observers as o\ndef fail(_): raise OSError(28, 'watch limit')\no.Observer.start = fail"
    daemon.start(**with_fault(tmp_path, code))
    put(daemon.inbox / "a.jpg")
    daemon.output("a.jpg")
    assert "polling" in daemon.log


@pytest.mark.slow
def test_a_replaced_inbox_or_outbox_is_picked_up(daemon, tmp_path):
    daemon.start()
    shutil.rmtree(daemon.inbox)
    put(daemon.inbox / "a.jpg")
    daemon.output("a.jpg")
    daemon.inbox.rename(tmp_path / "old")
    put(tmp_path / "old" / "stray.jpg")
    put(daemon.inbox / "b.jpg", shot(2))
    daemon.output("b.jpg")
    assert visible_files(daemon.outbox) == ["a.jpg", "b.jpg"]
    daemon.outbox.rename(tmp_path / "filed")
    put(daemon.inbox / "c.jpg")
    daemon.output("c.jpg")


def test_a_remounted_inbox_is_picked_up(daemon, mount):
    daemon.start()
    mount(daemon.inbox, "size=1m")
    put(daemon.inbox / "a.jpg")
    assert daemon.output("a.jpg").shape == scene().shape


@pytest.mark.slow
def test_kill_9_leaves_nothing_partial_and_loses_nothing(daemon):
    names = sorted(f"{n}.jpg" for n in range(200))
    rng = random.Random(0)
    for name in names:
        put(daemon.inbox / name)
    for _ in range(5):
        done = len(visible_files(daemon.outbox))
        daemon.start()
        eventually(lambda done=done: len(visible_files(daemon.outbox)) > min(done, 199))
        time.sleep(rng.uniform(0, 0.05))
        workers = psutil.Process(daemon.process.pid).children()
        daemon.process.kill()
        daemon.process.wait()
        eventually(lambda workers=workers: not any(w.is_running() and w.status() != "zombie" for w in workers))
        assert len({(daemon.outbox / name).read_bytes() for name in visible_files(daemon.outbox)}) == 1
    daemon.once()
    assert visible_files(daemon.outbox) == names


@pytest.mark.parametrize("moment", ["before", "after"])
@pytest.mark.slow
def test_a_kill_around_the_rename_keeps_the_output_ours(daemon, tmp_path, moment):
    put(daemon.inbox / "a.jpg")
    daemon.once()
    put(daemon.inbox / "a.json", {"strength": 0.5})
    code = (
        "import os, pathlib\nreal = pathlib.Path.replace\ndef replace(self, target):\n"
        f"    if target.name != 'a.jpg' or {moment == 'after'}: real(self, target)\n"
        "    if target.name == 'a.jpg': os.kill(os.getpid(), 9)\npathlib.Path.replace = replace"
    )
    daemon.once(status=-signal.SIGKILL, **with_fault(tmp_path, code))
    put(daemon.inbox / "a.json", {"strength": 0})
    daemon.once()
    assert distance(shown(daemon.outbox / "a.jpg"), shown(daemon.inbox / "a.jpg")) < 1


IN_ONE_GROUP = "from graypoint.daemon.work import commit_buffer\ncommit_buffer.GATHER_SECONDS = 600\n"
AROUND_PLACING = """
import os
from graypoint.daemon.outbox.folder import Outbox
real = Outbox.place
def place(self, staged, name, replacing):
    if name == "b.jpg":
        {}
    real(self, staged, name, replacing)
Outbox.place = place
"""


@pytest.mark.slow
def test_a_kill_amid_a_group_keeps_its_outputs_ours(daemon, tmp_path):
    for name in "abc":
        put(daemon.inbox / f"{name}.jpg")
    fault = with_fault(tmp_path, IN_ONE_GROUP + AROUND_PLACING.format("os.kill(os.getpid(), 9)"))
    daemon.once(status=-signal.SIGKILL, **fault)
    assert (visible_files(daemon.outbox), daemon.status()["done"]) == (["a.jpg"], 0)
    put(daemon.inbox / "graypoint.json", {"strength": 0})
    assert "3 done" in daemon.once()
    assert visible_files(daemon.outbox) == ["a.jpg", "b.jpg", "c.jpg"]


@pytest.mark.slow
def test_a_failure_or_a_late_edit_costs_a_group_only_that_photo(daemon, tmp_path):
    for name in "abcd":
        put(daemon.inbox / f"{name}.jpg")
    daemon.once()
    put(daemon.inbox / "graypoint.json", {"strength": 0})
    fault = "(self.root / 'c.jpg').write_text('my edit'); raise OSError(5, 'Input/output error')"
    log = daemon.once(status=1, **with_fault(tmp_path, IN_ONE_GROUP + AROUND_PLACING.format(fault)))
    assert (logged(log), logged(log, "failed")) == (["a.jpg", "d.jpg"], ["b.jpg", "c.jpg"])
    assert logged(daemon.once(status=1)) == ["b.jpg"]
    assert (daemon.outbox / "c.jpg").read_text() == "my edit"


def test_two_photos_of_a_group_never_claim_one_name(daemon, tmp_path):
    daemon.configure(format="jpeg")
    put(daemon.inbox / "a.png", saved("png"))
    put(daemon.inbox / "a.tif", saved("tiff"))
    for _ in ("written", "recognised without the ledger"):
        assert "2 done" in daemon.once(**with_fault(tmp_path, IN_ONE_GROUP))
        assert visible_files(daemon.outbox) == ["a.jpg", "a.tif.jpg"]
        shutil.rmtree(daemon.outbox / ".graypoint")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("os.abort()", "crashed"),
        ("time.sleep(600)", "did nothing for 2 s. Raise `timeout_seconds`"),
        pytest.param("sum(iter(int, 1))", "processor time", marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_decoder_that_crashes_or_hangs_costs_one_photo(daemon, tmp_path, fault, words):
    daemon.configure(timeout_seconds=2, model="weighted-gray-world")  # loading the default takes much of that
    put(daemon.inbox / "a.jpg")
    put(daemon.inbox / "b.png", saved("png"))
    code = f"import os, time, simplejpeg\nsimplejpeg.decode_jpeg = lambda *a, **k: {fault}"
    daemon.once(status=1, **with_fault(tmp_path, code))
    assert words in daemon.error("a.jpg")
    assert visible_files(daemon.outbox) == ["a.jpg.error.txt", "b.png"]
    daemon.once()
    assert visible_files(daemon.outbox) == ["a.jpg", "b.png"]


@pytest.mark.slow
def test_a_slow_machine_is_no_hang(daemon, tmp_path):
    """The worker gets a tenth of a core, as beside a busy neighbour."""
    daemon.configure(timeout_seconds=3, model="weighted-gray-world")
    put(daemon.inbox / "a.jpg")
    code = (
        "import time, simplejpeg\nreal = simplejpeg.decode_jpeg\ndef slow(*a, **k):\n    for _ in range(70):\n"
        "        until = time.process_time() + 0.005\n        while time.process_time() < until: pass\n"
        "        time.sleep(0.1)\n    return real(*a, **k)\nsimplejpeg.decode_jpeg = slow"
    )
    assert "1 done" in daemon.once(**with_fault(tmp_path, code))


def test_a_full_disk(daemon, mount):
    mount(daemon.outbox, "size=2m")
    daemon.start()
    with pytest.raises(OSError, match="No space"):
        put(daemon.outbox / "filler", bytes(3_000_000))
    put(daemon.inbox / "a.jpg")
    eventually(lambda: "No space left" in daemon.log)
    assert not (daemon.outbox / "a.jpg").exists()
    (daemon.outbox / "filler").unlink()
    eventually(lambda: visible_files(daemon.outbox) == ["a.jpg"])


@pytest.mark.slow
def test_a_read_only_outbox(daemon, mount):
    mount(daemon.outbox, "ro,size=2m")
    put(daemon.inbox / "a.jpg")
    assert "Read-only" in daemon.once(status=2)
    daemon.start(ready="Waiting for it")
    subprocess.run(["mount", "-o", "remount,rw", daemon.outbox], check=True)
    daemon.output("a.jpg")


def test_folders_on_other_disks(daemon, mount, tmp_path):
    daemon.configure(archive="archive")
    daemon.outbox.mkdir()
    mount(daemon.outbox / "sub", "size=1m")
    mount(tmp_path / "archive", "size=1m")
    put(daemon.inbox / "sub" / "a.jpg")
    daemon.once()
    assert [visible_files(each) for each in (daemon.inbox, daemon.outbox)] == [[], ["sub/a.jpg"]]
    assert (tmp_path / "archive" / "sub" / "a.jpg").read_bytes() == encoded()
