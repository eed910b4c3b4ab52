"""Files out of the outbox, under their own names, a piece at a time."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from graypoint.storage import pieces_of
from graypoint.support.text import as_unicode


def attachment(name: str) -> str:
    """The Content-Disposition header."""
    if re.fullmatch(r"[\w.-]+", name, re.ASCII):
        return f"attachment; filename={name}"
    return f"attachment; filename*=UTF-8''{quote(as_unicode(name), safe='')}"


class _Pipe(io.RawIOBase):
    """Takes what zipfile writes, until it is sent."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self.pieces.append(bytes(data))
        return len(self.pieces[-1])

    def drain(self) -> bytes:
        data = b"".join(self.pieces)
        self.pieces = []
        return data


def zipped(files: Mapping[str, Path]) -> Iterator[bytes]:
    """A zip of files, by their names in it. Photos are stored as they are, since they do not compress."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, path in files.items():
            entry = zipfile.ZipInfo.from_file(path, as_unicode(name), strict_timestamps=False)
            with path.open("rb") as source, archive.open(entry, "w") as target:
                for piece in pieces_of(source):
                    target.write(piece)
                    yield pipe.drain()
    yield pipe.drain()
