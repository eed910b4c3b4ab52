"""The outbox's files, for whoever only looks at them. Names count from its top."""

import os
from contextlib import suppress
from pathlib import Path

from graypoint.storage import Stamp, file_hash, is_plain_file, long_path, stamp_of

_LARGEST_TEXT = 2**21
"""In bytes. A LUT has about half of that."""


class OutboxFiles:
    def __init__(self, root: Path) -> None:
        self.root = long_path(root)

    def path_of(self, name: str) -> Path:
        """Where the file of this name is read from."""
        return self.root / name

    def has(self, name: str) -> bool:
        return os.path.lexists(self.path_of(name))

    def is_plain_file(self, name: str) -> bool:
        return is_plain_file(self.path_of(name))

    def stamp_of(self, name: str) -> Stamp | None:
        return stamp_of(self.path_of(name))

    def hash_of(self, name: str) -> str | None:
        """None if no plain file has the name: it is free, or that of a folder or a link. `has` tells which."""
        if self.has(name) and self.is_plain_file(name):
            return file_hash(self.path_of(name))
        return None

    def read(self, name: str, most: int = -1) -> bytes:
        """Empty for anything but a small plain file."""
        path = self.path_of(name)
        with suppress(FileNotFoundError):  # a disk that ignores case may still list a file under a former spelling
            if is_plain_file(path) and path.stat().st_size <= _LARGEST_TEXT:
                with path.open("rb") as file:
                    return file.read(most)
        return b""
