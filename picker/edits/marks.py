"""What a person has said about photos that changes no picture: that one looks fine, and which share a light."""

from collections.abc import Mapping
from pathlib import Path

from graypoint.daemon.inbox import Inbox
from graypoint.daemon.outbox.messages import Message
from graypoint.errors import UsageError
from graypoint.storage import explain


class Marks:
    """Of one kind, kept in the outbox. A mark is void once another file has taken its photo's name."""

    def __init__(self, inbox: Inbox, outbox: Path, kind: str) -> None:
        self._inbox, self._outbox, self._message = inbox, outbox, Message(outbox, kind)
        self._marks = self._message.read()

    def refresh(self) -> None:
        self._marks = self._message.read()

    def get(self, photo: str) -> str:
        """Empty for none."""
        match self._marks.get(photo):
            case [identity, str(mark)] if identity == self._identity(photo):
                return mark
        return ""

    def update(self, marks: Mapping[str, str]) -> None:
        given = {photo: [self._identity(photo), mark] for photo, mark in marks.items() if mark}
        kept = {photo: each for photo, each in self._message.read().items() if photo not in marks}
        try:
            self._message.write(kept | given)
        except OSError as error:
            raise UsageError(f"{self._outbox}: the mark cannot be saved {explain(error)}") from error
        self.refresh()

    def _identity(self, photo: str) -> str:
        stamp = self._inbox.stamp(photo)
        return f"{stamp.size} {stamp.mtime_ns // 10**9}" if stamp else ""
