"""The page's word to the daemon that it removed sidecars on purpose, so that their photos need not wait."""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from graypoint.daemon.outbox.ledger import STATE_FOLDER
from graypoint.storage import Stamp, content_hash, long_path, stamp_of, write_own

_VALID_SECONDS = 30


def _file(outbox: Path) -> Path:
    return long_path(outbox) / STATE_FOLDER / "resets.json"


def announce(outbox: Path, removed: Iterable[str], written: Iterable[str]) -> None:
    """If it cannot be written, the photos only take a few seconds longer."""
    file, now = _file(outbox), time.time()
    text, times = _read(file, stamp_of(file))
    recent = {path: at for path, at in times.items() if abs(now - at) < _VALID_SECONDS} | dict.fromkeys(removed, now)
    for path in written:
        recent.pop(path, None)
    if recent != times:
        with suppress(OSError):
            write_own(file, [json.dumps(recent).encode()], [content_hash([text])])


def was_announced(outbox: Path, sidecar: str) -> bool:
    _, times = _read(file := _file(outbox), stamp_of(file))
    return abs(time.time() - times.get(sidecar, 0)) < _VALID_SECONDS


@lru_cache(1)
def _read(file: Path, stamp: Stamp | None) -> tuple[bytes, dict[str, float]]:
    text = b""
    with suppress(OSError, ValueError):
        return (text := file.read_bytes()), dict(json.loads(text))
    return text, {}
