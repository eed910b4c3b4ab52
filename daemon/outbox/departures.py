"""The recorded photos that may turn up under another name, and a quick way to find each by its file or picture."""

import posixpath
from collections import Counter
from dataclasses import dataclass

from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import Identity


@dataclass(frozen=True, slots=True)
class Departed:
    source: str
    uid: str
    is_displaced: bool
    """Whether another photo has its name, and with it its place in the ledger."""
    size: int
    keys: tuple[str, ...]


class Departures:
    def __init__(self) -> None:
        self._by_uid: dict[str, Departed] = {}
        self._by_key: dict[str, dict[str, Departed]] = {}
        self._sizes: Counter[int] = Counter()

    def add(self, record: Record, *, is_displaced: bool = False) -> None:
        """An archived photo is where it belongs, so whatever looks like it is a copy."""
        self.discard(record.uid)
        if record.content is None or not record.output or record.whereabouts == "archived":
            return
        size = record.stamp.size if record.stamp else record.content.written
        keys = _keys(record.source, record.content.hash, record.picture.hash if record.picture else None)
        self._by_uid[record.uid] = departed = Departed(record.source, record.uid, is_displaced, size, keys)
        self._sizes[size] += 1
        for key in keys:
            self._by_key.setdefault(key, {})[record.uid] = departed

    def discard(self, uid: str) -> None:
        if departed := self._by_uid.pop(uid, None):
            self._sizes[departed.size] -= 1
            for key in departed.keys:
                del self._by_key[key][uid]
                if not self._by_key[key]:
                    del self._by_key[key]

    def has_size(self, size: int) -> bool:
        return self._sizes[size] > 0

    def likeliest(self, name: str, identity: Identity) -> Departed | None:
        """Of several copies of one photo, the one that shares the most of its path."""
        for key in _keys(name, identity.content.hash, identity.picture.hash if identity.picture else None):
            if key in self._by_key:
                return next(reversed(self._by_key[key].values()))
        return None


def _keys(path: str, content: str, picture: str | None) -> tuple[str, ...]:
    """The most telling first."""
    folder, name = posixpath.split(path)
    likenesses = (f"{posixpath.basename(folder)}/{name}", name, f"{folder}/", "")
    return tuple(f"{hash} {likeness}" for likeness in likenesses for hash in (content, picture) if hash)
