"""What a person has said about photos that changes no picture: that one looks fine, and which share a light."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from graypoint.daemon.inbox import Inbox
from graypoint.daemon.outbox.messages import Message
from graypoint.errors import UsageError
from graypoint.storage import explain


class Marks:
    """Of one kind, kept in the outbox. A mark follows its photo through renames and tagging, and no other.

    Each is stored by its photo's name, as [the file's size and time, the mark, the photo's uid]. The uid is added
    once the ledger has one.
    """

    def __init__(self, inbox: Inbox, outbox: Path, kind: str, uid_of: Callable[[str], str]) -> None:
        self._inbox = inbox
        self._outbox = outbox
        self._message = Message(outbox, kind)
        self._uid_of = uid_of
        self._marks: dict[str, Any] = {}
        self._by_uid: dict[str, str] = {}

    def refresh(self) -> None:
        stored = self._message.read()
        completed = {photo: self._with_uid(photo, entry) for photo, entry in stored.items()}
        if completed != stored:
            with suppress(OSError):  # it is tried again next time
                self._message.write(completed)
        self._marks = completed
        self._by_uid = {uid: str(entry[1]) for entry in completed.values() if (uid := _uid_in(entry))}

    def get(self, photo: str) -> str:
        """Empty for none."""
        if not self._marks:
            return ""
        if (uid := self._uid_of(photo)) in self._by_uid:
            return self._by_uid[uid]
        match self._marks.get(photo):
            case [identity, str(mark), *owner] if identity == self._identity(photo) and not (uid and owner):
                return mark
        return ""

    def update(self, marks: Mapping[str, str]) -> None:
        uids = {*map(self._uid_of, marks)} - {""}
        kept = {}
        for photo, entry in self._message.read().items():
            uid = _uid_in(entry)
            if photo not in marks and uid not in uids:
                kept[photo] = entry
            elif uid and uid not in uids and entry[0] != self._identity(photo):  # its photo has another name now
                kept[f"/{uid}"] = entry
        given = {photo: [self._identity(photo), mark] for photo, mark in marks.items() if mark}
        try:
            self._message.write(kept | given)
        except OSError as error:
            raise UsageError(f"{self._outbox}: the mark cannot be saved {explain(error)}") from error
        self.refresh()

    def _with_uid(self, photo: str, entry: Any) -> Any:
        match entry:
            case [identity, _] if identity == self._identity(photo):
                uid = self._uid_of(photo)
                if uid:
                    return [*entry, uid]
        return entry

    def _identity(self, photo: str) -> str:
        stamp = self._inbox.stamp(photo)
        return f"{stamp.size} {stamp.mtime_ns // 10**9}" if stamp else ""


def _uid_in(entry: Any) -> str:
    match entry:
        case [_, _, str(uid)]:
            return uid
    return ""
