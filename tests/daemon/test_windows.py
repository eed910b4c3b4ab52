"""What only Windows does."""

import os
import string

import pytest
from helpers import PICK, chroma, eventually, put, shown, visible_files

pytestmark = pytest.mark.skipif(os.name != "nt", reason="it needs Windows; `.ci/run` runs it under Wine")


def test_an_output_that_is_open_is_replaced_once_it_is_closed(daemon):
    put(daemon.inbox / "a.jpg")
    daemon.start().output("a.jpg")
    with (daemon.outbox / "a.jpg").open("rb"):
        put(daemon.inbox / "a.json", PICK)
        assert "has it open" in daemon.error("a.jpg")
    eventually(lambda: visible_files(daemon.outbox) == ["a.jpg"])
    assert chroma(shown(daemon.outbox / "a.jpg")) < 1.5


def test_a_missing_drive_is_refused(daemon):
    letter = next(each for each in string.ascii_uppercase[10:] if not os.path.exists(f"{each}:\\"))
    assert "drive is not connected" in daemon.once("--outbox", f"{letter}:\\out", status=2)
