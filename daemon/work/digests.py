"""Digests that tell files apart. `docs/developing.md` explains each kind."""

import hashlib
from dataclasses import dataclass

from graypoint.daemon.inbox import Inbox
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.storage import Stamp, content_hash


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def stamp_key(stamp: Stamp | None, found: Instructions, inbox: Inbox) -> str:
    """Changes with a photo, its sidecar and its reference."""
    return digest(stamp, what_it_says(found), found.sidecar, found.reference and inbox.stamp(found.reference))


def sidecar_key(path: str, found: Instructions, stamp: Stamp | None) -> str:
    """Changes when a sidecar is edited, and not when it is copied. Empty for none."""
    return digest(path, what_it_says(found), stamp.size) if stamp else ""


def what_it_says(sidecar: Instructions) -> str:
    """A wrong sidecar is known by its fault, so that its photo is tried again once that is another."""
    return sidecar.error or sidecar.key


@dataclass(frozen=True, slots=True)
class Content:
    """An original's bytes, in enough detail to know its finished copy later."""

    hash: str
    written: int
    """The length without the zeros at its end, which a copy under way may have reserved."""
    written_hash: str

    @classmethod
    def of(cls, data: bytes) -> "Content":
        whole = content_hash([data])
        written = data.rstrip(b"\0")
        return cls(whole, len(written), whole if len(written) == len(data) else content_hash([written]))

    def is_start_of(self, data: bytes) -> bool:
        return content_hash([memoryview(data)[: self.written]]) == self.written_hash
