"""Small JSON files in the outbox's state folder, by which the page and the daemon tell each other things."""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from graypoint.auto.caution import Caution, to_caution
from graypoint.daemon.inbox.names import STATE_FOLDER
from graypoint.storage import Stamp, content_hash, long_path, stamp_of, write_own

_RESET_SECONDS = 30


class Message:
    def __init__(self, outbox: Path, name: str) -> None:
        self._file = long_path(outbox) / STATE_FOLDER / f"{name}.json"

    def read(self) -> dict[str, Any]:
        """Empty if it is missing or damaged. The result is shared, and must not be changed."""
        return _read(self._file, stamp_of(self._file))[1]

    def write(self, content: dict[str, Any]) -> None:
        """The outbox must exist. Raises OSError."""
        present, _ = _read(self._file, stamp_of(self._file))
        self._file.parent.mkdir(exist_ok=True)
        write_own(self._file, [json.dumps(content).encode()], [content_hash([present])])


@lru_cache(8)
def _read(file: Path, stamp: Stamp | None) -> tuple[bytes, dict[str, Any]]:
    text = b""
    with suppress(OSError, ValueError):
        text = file.read_bytes()
        content = json.loads(text)
        if isinstance(content, dict):
            return text, content
    return text, {}


@dataclass(frozen=True)
class ModelNote:
    """`chosen` is the model that the page's switch was last set to. `in-use` is that of whoever holds the outbox."""

    model: str
    caution: Caution
    at: float
    """When it was chosen. For one in use, when the last choice that its holder knew of was made."""
    local: bool = True
    """For one in use, its holder's setting."""

    @classmethod
    def read(cls, outbox: Path, kind: Literal["chosen", "in-use"]) -> "ModelNote | None":
        facts = Message(outbox, f"model-{kind}").read()
        try:
            return cls(
                str(facts["model"]), to_caution(facts["caution"]), float(facts["at"]), bool(facts.get("local", True))
            )
        except (KeyError, TypeError, ValueError):
            return None

    def write(self, outbox: Path, kind: Literal["chosen", "in-use"]) -> None:
        Message(outbox, f"model-{kind}").write(asdict(self))


def announce_resets(outbox: Path, removed: Iterable[str], written: Iterable[str]) -> None:
    """That these sidecars are removed on purpose. If it cannot be said, their photos only take a few seconds longer."""
    message = Message(outbox, "resets")
    now = time.time()
    recent = {path: at for path, at in message.read().items() if _is_recent(at)} | dict.fromkeys(removed, now)
    for path in written:
        recent.pop(path, None)
    if recent != message.read():
        with suppress(OSError):
            message.write(recent)


def ask_to_write_again(outbox: Path, photos: Iterable[str]) -> None:
    """For outputs that were taken away, of whoever holds the outbox. Raises OSError."""
    Message(outbox, "write-again").write(asked_to_write_again(outbox) | dict.fromkeys(photos, time.time()))


def withdraw_requests(outbox: Path, photos: Iterable[str]) -> None:
    """Once a download has been answered, so that the next one asks anew."""
    asked = asked_to_write_again(outbox)
    if answered := asked.keys() & photos:
        with suppress(OSError):
            Message(outbox, "write-again").write({photo: asked[photo] for photo in asked.keys() - answered})


def asked_to_write_again(outbox: Path) -> dict[str, float]:
    """The photos, each with the time of the request."""
    return {photo: at for photo, at in Message(outbox, "write-again").read().items() if _is_recent(at)}


def was_reset(outbox: Path, sidecar: str) -> bool:
    return _is_recent(Message(outbox, "resets").read().get(sidecar))


def _is_recent(at: object) -> bool:
    return isinstance(at, float) and abs(time.time() - at) < _RESET_SECONDS
