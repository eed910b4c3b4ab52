"""Each photo's state, from the inbox and the ledger. It needs no running daemon and changes neither."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from graypoint.auto.doubts import DOUBTS
from graypoint.daemon.engine import Input, look_at
from graypoint.daemon.inbox import Inbox, is_json, why_skipped
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Decision, Need, decide, is_same_file
from graypoint.daemon.outbox.files import OutboxFiles
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.outbox.records import Findings, Kept, Record
from graypoint.daemon.sidecars.instructions import Cards
from graypoint.daemon.sidecars.lookup import why_unused
from graypoint.errors import about
from graypoint.photos.colour.cast_names import name_of
from graypoint.photos.reasons import LEFT_ALONE
from graypoint.storage import Stamp
from graypoint.support.garbage import collector_paused

OWN_OUTPUT = "it is a result of graypoint's own. To correct it again, name that file to `graypoint correct`"
_LEFT_OUT = "not copied, as only changed photos are"
_CERTAIN = 0.995
"""The confidence of a pick, and of a model that has none of its own."""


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
    original: str | None = None
    """Where the photo lies, if not in the inbox."""
    taken: str | None = None
    size: float | None = None
    made_with: dict[str, Any] | None = None
    """The recipe, the model, its caution, and who asked for them."""
    group: int | None = None
    """This and `follows` are for a batch that is corrected as a shoot."""
    follows: str | None = None
    reason: str | None = None
    """Why it was left as it is, or what else decided on auto, as a code."""
    chart: dict[str, float] | None = None
    """A chart's mean ΔE2000 `before` and `after`, and the number of `patches`."""
    unsure: bool = False
    """Whether it is worth a look, as its result is likely to be wrong."""
    doubt: str | None = None
    """Why, as a code."""
    risk: float | None = None
    """How likely. From 1 on, it is worth a look."""

    @classmethod
    def of(cls, record: Record) -> "PhotoStatus":
        made = record.made_with
        status = cls.of_findings(record.source, record.origin, record.findings)
        return replace(
            status,
            state=record.state,
            output=None if record.is_left_out else record.output or None,
            notes=[*record.warnings, *status.notes, *([_LEFT_OUT] if record.is_left_out else [])],
            error=record.error or None,
            original=record.original,
            made_with=made.readable() if made else None,
            unsure=status.unsure and record.state == "done",
        )

    @classmethod
    def of_findings(cls, photo: str, origin: str, findings: Findings) -> "PhotoStatus":
        return cls(
            photo,
            "done",
            origin,
            cast=findings.cast,
            confidence=findings.confidence,
            notes=findings.notes,
            taken=findings.taken or None,
            size=findings.size,
            reason=findings.reason,
            chart=findings.chart,
            unsure=findings.doubt is not None,
            doubt=findings.doubt,
            risk=findings.risk,
        )

    @property
    def why_unsure(self) -> str | None:
        return DOUBTS[self.doubt] if self.unsure and self.doubt else None

    @property
    def is_corrected(self) -> bool:
        return self.state == "done" and self.reason not in LEFT_ALONE

    @property
    def description(self) -> str:
        """Its name, and what became of it."""
        if self.state != "done":
            return about(self.photo, self.error or self.origin)
        renamed = f" -> {self.output}" if self.output not in (None, self.photo) else ""
        found = []
        if self.cast and self.is_corrected:
            details = [self.origin]
            if self.confidence is not None and self.confidence < _CERTAIN:
                details.append(f"{self.confidence:.0%} sure")
            found = [f"{name_of(self.cast) or 'no'} cast #{bytes(self.cast).hex()} ({', '.join(details)})"]
        elif self.cast and self.origin != "auto":
            found = [self.origin]
        doubt = [f"worth a look: {self.why_unsure}"] if self.why_unsure else []
        return f"{self.photo}{renamed}: {'; '.join([*found, *self.notes, *doubt])}"

    def __str__(self) -> str:
        return f"{self.state:7} {self.description}"


def worth_a_look(photos: Iterable[PhotoStatus]) -> list[PhotoStatus]:
    """The worst first."""
    return sorted((photo for photo in photos if photo.unsure), key=lambda photo: (-(photo.risk or 0), photo.photo))


def listed_for_json(photos: Iterable[PhotoStatus]) -> list[dict[str, Any]]:
    """Those that are worth a look, as `--json` has them."""
    return [{"photo": each.photo, "doubt": each.doubt, "why": each.why_unsure} for each in worth_a_look(photos)]


@dataclass(frozen=True)
class Survey:
    photos: list[PhotoStatus] = field(default_factory=list)
    """Those in the inbox, then the finished ones that have left it."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The other files in the inbox, each with the reason."""
    kept: list[Kept] = field(default_factory=list)
    decisions: dict[str, Decision] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)
    cards: Cards = field(default_factory=dict)
    selection: ModelSelection | None = None
    records_by_text: dict[str, Record] = field(default_factory=dict)

    @property
    def counts(self) -> dict[str, int]:
        return {state: sum(each.state == state for each in self.photos) for state in ("waiting", "done", "failed")}


def sort_files(inbox: Inbox) -> tuple[list[str], dict[str, str]]:
    """The photos; and the files that are skipped, each with the reason. Sidecars in use are neither."""
    photos = []
    others = {}
    for path in inbox.walk():
        reason = why_unused(inbox, path) if is_json(path) else why_skipped(inbox, path)
        if reason:
            others[path] = reason
        elif not is_json(path):
            photos.append(path)
    return photos, others | inbox.unfollowed()


@collector_paused()
def survey(
    inbox: Inbox, outbox: Path, selection: ModelSelection | None = None, earlier: Survey | None = None
) -> Survey:
    """With `selection`, a photo that is about to be redone for the page's choice of model counts as waiting.

    A photo of which nothing has changed since an `earlier` survey keeps its very objects, which saves half the time.
    """
    if earlier is None or earlier.selection != selection:
        earlier = Survey()
    with closing(Ledger(outbox, read_only=True)) as ledger:
        by_text = ledger.records_by_text(earlier.records_by_text)
        kept = ledger.kept()
    records = {record.source: record for record in by_text.values()}
    statuses = {each.photo: each for each in earlier.photos}

    photos, skipped = sort_files(inbox)
    found = []
    command = Command(selection)
    files = OutboxFiles(outbox)
    decisions = {}
    for photo in photos:
        record = records.get(photo) or Record(photo)
        last = earlier.decisions.get(photo)
        seen = look_at(Input(photo, inbox, photo), record, ledger.cards, files, command)
        if last and last.seen == seen and earlier.records.get(photo) is records.get(photo):
            decisions[photo] = last
            found.append(statuses[photo])
            continue
        decision = decide(seen, record, command)
        if decision.need is Need.SKIP:
            skipped[photo] = OWN_OUTPUT
        else:
            decisions[photo] = decision
            found.append(_status_of(record, decision))

    left = [each for each in records.values() if each.state == "done" and each.source not in decisions]
    left = _not_renamed(left, [each.seen.stamp for each in decisions.values() if not each.is_up_to_date])
    found += map(PhotoStatus.of, left)
    return Survey(found, skipped, kept, decisions, records, ledger.cards, selection, by_text)


def _status_of(record: Record, decision: Decision) -> PhotoStatus:
    has_failed = record.state == "failed" and record.stamp_key == decision.seen.stamp_key
    if has_failed or (decision.is_up_to_date and decision.need is not Need.REDO):
        return PhotoStatus.of(record)
    origin = decision.instructions.origin
    notes = [*decision.warnings]
    return PhotoStatus(record.source, "waiting", origin, notes=notes, taken=record.findings.taken or None)


def _not_renamed(left: list[Record], waiting: list[Stamp | None]) -> list[Record]:
    """A photo that waits under a new name is not counted under its old one too."""
    by_inode = {stamp.inode: stamp for stamp in waiting if stamp}
    return [each for each in left if not (each.stamp and is_same_file(each.stamp, by_inode.get(each.stamp.inode)))]
