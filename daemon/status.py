"""Each photo's state, from the inbox and the ledger. It needs no running daemon and changes neither."""

from dataclasses import dataclass, field
from pathlib import Path

from graypoint.daemon.inbox.listing import Inbox, is_json
from graypoint.daemon.outbox.ledger import Ledger, Record
from graypoint.daemon.sidecars.governing import Instructions, instructions_for
from graypoint.daemon.work.job import digest
from graypoint.photos.formats.files import is_photo


@dataclass(frozen=True)
class PhotoStatus:
    photo: str
    state: str
    """waiting, done or failed."""
    origin: str
    output: str | None = None
    cast: list[int] | None = None
    """8-bit sRGB."""
    confidence: float | None = None
    notes: list[str] = field(default_factory=list)
    error: str | None = None

    @classmethod
    def of(cls, record: Record) -> "PhotoStatus":
        output, error = record.output or None, record.error or None
        return cls(
            record.source, record.state, record.origin, output, record.cast, record.confidence, record.notes, error
        )

    def __str__(self) -> str:
        if self.state != "done":
            reason = (self.error or self.origin).removeprefix(f"{self.photo.rpartition('/')[2]}: ")
            return f"{self.state:7} {self.photo}: {reason}"
        renamed = f" -> {self.output}" if self.output != self.photo else ""
        found = []
        if self.cast:
            unsure = f", {self.confidence:.0%} sure" if self.confidence is not None and self.confidence < 0.995 else ""
            found = [f"cast #{bytes(self.cast).hex()} ({self.origin}{unsure})"]
        return f"{self.state:7} {self.photo}{renamed}: {'; '.join([*found, *self.notes])}"


def seen_key(inbox: Inbox, photo: str, instructions: Instructions) -> str:
    """Changes whenever the photo may need doing again."""
    reference = instructions.reference and inbox.stamp(instructions.reference)
    return digest(inbox.stamp(photo), instructions.key, instructions.sidecar, reference)


def survey(inbox: Inbox, outbox: Path) -> list[PhotoStatus]:
    """The photos in the inbox, then the finished ones that have left it."""
    ledger = Ledger(outbox, read_only=True)
    try:
        records = {record.source: record for record in ledger.records()}
    finally:
        ledger.close()
    found = []
    for photo in inbox.walk():
        if is_json(photo) or (photo not in records and not is_photo(inbox.root / photo)):
            continue
        instructions, record = instructions_for(inbox, photo), records.pop(photo, Record(photo))
        current = record.state in ("done", "failed") and record.seen == seen_key(inbox, photo, instructions)
        found.append(PhotoStatus.of(record) if current else PhotoStatus(photo, "waiting", instructions.origin))
    return found + [PhotoStatus.of(record) for record in records.values() if record.state == "done"]


def summary(statuses: list[PhotoStatus]) -> dict[str, int]:
    return {state: sum(each.state == state for each in statuses) for state in ("waiting", "done", "failed")}
