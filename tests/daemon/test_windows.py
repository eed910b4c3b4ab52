"""What only Windows does."""

import os
import string
from types import SimpleNamespace

import pytest
from helpers import PICK, chroma, eventually, put, shown, visible_files

from graypoint.storage import ChangedError, disposal, file_hash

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


@pytest.mark.parametrize(
    "action",
    [
        disposal.discard,
        lambda path: disposal.remove_own(path, [file_hash(path)]),
        lambda path: disposal.rename_to_free(path, path.with_name("a.jpg")),
        lambda path: disposal.replace_named(path, put("a.jpg")),
    ],
)
def test_a_virus_scanner_that_holds_a_new_file_for_a_moment_is_waited_for(tmp_path, monkeypatch, action):
    path = put(tmp_path / ".graypoint-1.tmp")
    with path.open("rb") as scanner:
        monkeypatch.setattr(disposal, "time", SimpleNamespace(sleep=lambda _: scanner.close()))
        action(path)
        assert scanner.closed
    assert not path.exists()


def test_a_file_that_is_edited_during_that_wait_stays(tmp_path, monkeypatch):
    path = put(tmp_path / "a.jpg")
    with path.open("rb") as editor:
        monkeypatch.setattr(disposal, "time", SimpleNamespace(sleep=lambda _: (editor.close(), put(path, "edited"))))
        with pytest.raises(ChangedError):
            disposal.remove_own(path, [file_hash(path)])
    assert path.read_text() == "edited"
