"""The hash by which a file's content is known again."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import xxhash

_PIECE = 2**20


def pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(_PIECE), b"")


def content_hash(parts: Iterable[bytes | bytearray | memoryview]) -> str:
    """XXH3-128: it only has to tell files apart, and SHA-256 would add 2% to every photo."""
    hasher = xxhash.xxh3_128()
    for part in parts:
        hasher.update(part)
    return hasher.hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return content_hash(pieces_of(file))


def is_plain_file(path: Path) -> bool:
    """A link is none: what it leads to may be the very file that is about to go."""
    return os.path.isfile(path) and not os.path.islink(path)


def holds(path: Path, expected: str) -> bool:
    """Whether a name belongs to a plain file with this hash."""
    return is_plain_file(path) and file_hash(path) == expected
