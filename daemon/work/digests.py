"""Digests that tell files and settings apart."""

import hashlib
from dataclasses import dataclass

from graypoint.storage import content_hash


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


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
