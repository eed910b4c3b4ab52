"""A machine that lacks a library or memory, and file events that are spelt otherwise or lost."""

import logging
import sys
import time

import numpy as np
import pytest
from helpers import put, run, saved, with_fault
from watchdog import events

from graypoint.cli.verbosity import _is_of_interest
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.inbox.scanner import Scanner, Waker

NO_RUNTIME = """
import sys
class Refusing:
    def find_spec(self, name, *rest):
        if name == "onnxruntime":
            raise ImportError("DLL load failed while importing onnxruntime_pybind11_state")
sys.meta_path.insert(0, Refusing())
"""
LITTLE_MEMORY = """
import resource, psutil
from graypoint.photos import formats
real = formats.decode
def decode(*arguments):
    import imagecodecs, pillow_heif, PIL.WebPImagePlugin, tifffile
    imagecodecs.avif_decode, imagecodecs.spng_decode
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 30_000_000, -1))
    try:
        return real(*arguments)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
formats.decode = decode
"""


@pytest.mark.parametrize("command", [("correct", "inbox"), ("watch", "--once"), ("pick",), ("export", "-o", "a.onnx")])
def test_an_onnxruntime_that_cannot_load_gives_the_cause_and_the_cure(tmp_path, command):
    put("inbox/a.jpg")
    said = run(*command, status=2, **with_fault(tmp_path, NO_RUNTIME)).stderr
    assert "DLL load failed" in said
    assert "Visual C++" in said


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("format", ["jpeg", "png", "webp", "heic", "avif"])
@pytest.mark.slow
def test_a_want_of_memory_is_not_taken_for_damage(tmp_path, format):
    source = put(f"a.{format}", saved(format, np.full((4000, 4000, 3), (150, 140, 120), np.uint8)))
    said = run("correct", source, "--to-file", "b.jpg", status=1, **with_fault(tmp_path, LITTLE_MEMORY)).stderr
    assert "not enough memory" in said


@pytest.fixture
def scanner(tmp_path):
    """One that has just rescanned, and hears only the events that a test gives it."""
    (tmp_path / "inbox" / "Day").mkdir(parents=True)
    scanner = Scanner(Inbox(tmp_path / "inbox"), waker := Waker(), rescan_seconds=60, use_events=False)
    scanner.poll(time.monotonic())
    put(tmp_path / "inbox" / "Day" / "a.jpg")
    yield scanner
    waker.close()


def test_an_event_counts_in_the_disks_own_letter_case(scanner, tmp_path):
    scanner._hints.dispatch(events.FileCreatedEvent(str(tmp_path.resolve() / "INBOX" / "Day" / "a.jpg")))
    assert scanner.poll(scanner._next_look) == ["Day/a.jpg"]


@pytest.mark.skipif(not hasattr(events, "EventsLostEvent"), reason="it came with watchdog 7")
def test_lost_events_bring_a_rescan(scanner, tmp_path):
    assert scanner.poll(scanner._next_look) == []
    scanner._hints.dispatch(events.EventsLostEvent(str(tmp_path / "inbox")))
    assert scanner.poll(scanner._next_look) == ["Day/a.jpg"]


def test_only_watchdogs_warnings_about_the_users_folders_are_logged():
    def is_logged(folder):
        facts = {"name": "watchdog.observers.inotify", "msg": "Unable to watch %r", "args": (folder,)}
        return _is_of_interest(logging.makeLogRecord(facts))

    assert (is_logged(b"inbox/day"), is_logged(b"inbox/.graypoint/a")) == (True, False)
