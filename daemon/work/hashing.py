"""Digests that tell files and settings apart."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import xxhash

from graypoint.photos.photo import Buffer


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def content_hash(parts: Iterable[Buffer]) -> str:
    """XXH3-128: it only has to tell files apart, and SHA-256 would add 2% to every photo."""
    hasher = xxhash.xxh3_128()
    for part in parts:
        hasher.update(part)
    return hasher.hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return content_hash(iter(lambda: file.read(2**20), b""))


@dataclass(frozen=True, slots=True)
class Content:
    """An original's bytes, in enough detail to know its finished copy later."""

    hash: str
    written: int
    """The length without the zeros at its end, which a copy under way may have reserved."""
    written_hash: str

    @classmethod
    def of(cls, data: bytes) -> "Content":
        whole, written = content_hash([data]), data.rstrip(b"\0")
        return cls(whole, len(written), whole if len(written) == len(data) else content_hash([written]))

    def is_start_of(self, data: bytes) -> bool:
        return content_hash([memoryview(data)[: self.written]]) == self.written_hash
