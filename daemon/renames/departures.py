"""The recorded photos that may turn up under another name, and quick ways to find each."""

import posixpath
from dataclasses import dataclass

from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import Identity
from graypoint.daemon.work.digests import Content
from graypoint.photos.picture import Picture

_MOST_ALIKE = 20
"""More copies of one picture than this are not told apart, or a rename of thousands would take quadratic time."""


@dataclass(frozen=True, slots=True)
class Departed:
    source: str
    uid: str
    is_displaced: bool
    """Whether another photo has its name, and with it its place in the ledger."""
    keys: tuple[object, ...]


class Departures:
    def __init__(self) -> None:
        self._by_uid: dict[str, Departed] = {}
        self._by_key: dict[object, dict[str, Departed]] = {}

    def add(self, record: Record, *, is_displaced: bool = False) -> None:
        """An archived photo is where it belongs, so whatever looks like it is a copy."""
        self.discard(record.uid)
        if record.content is None or not record.output or record.whereabouts == "archived":
            return
        hashes = _hashes(record.content, record.picture)
        name = posixpath.basename(record.source)
        keys: set[object] = set(hashes)
        keys |= {(each, name) for each in hashes}
        if record.stamp:
            keys.add(record.stamp.inode)
        departed = Departed(record.source, record.uid, is_displaced, tuple(keys))
        self._by_uid[record.uid] = departed
        for key in keys:
            self._by_key.setdefault(key, {})[record.uid] = departed

    def discard(self, uid: str) -> None:
        departed = self._by_uid.pop(uid, None)
        for key in departed.keys if departed else ():
            del self._by_key[key][uid]
            if not self._by_key[key]:
                del self._by_key[key]

    def get(self, uid: str) -> Departed | None:
        return self._by_uid.get(uid)

    def with_inode(self, inode: int) -> list[Departed]:
        return self._few(inode)

    def alike(self, identity: Identity, name: str | None = None) -> list[Departed]:
        """Those with this content or picture; and with this file name, if one is given."""
        hashes = _hashes(identity.content, identity.picture)
        keys = hashes if name is None else [(each, posixpath.basename(name)) for each in hashes]
        by_uid = {departed.uid: departed for key in keys for departed in self._few(key)}
        return list(by_uid.values())

    def _few(self, key: object) -> list[Departed]:
        found = self._by_key.get(key, {})
        return [*found.values()] if len(found) <= _MOST_ALIKE else []


def _hashes(content: Content, picture: Picture | None) -> list[str]:
    return [content.hash, picture.hash] if picture else [content.hash]
