"""Each photo's state, from the inbox and the ledger. It needs no running daemon and changes neither."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from graypoint import scenes
from graypoint.daemon.engine import Input, assess
from graypoint.daemon.inbox import Inbox, is_json, why_skipped
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Decision, Need, is_same_file
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.outbox.records import Kept, Record
from graypoint.daemon.sidecars.instructions import Cards
from graypoint.daemon.sidecars.lookup import why_unused
from graypoint.daemon.work import Job, Outcome
from graypoint.garbage import collector_paused
from graypoint.photos.colour.cast_names import name_of
from graypoint.photos.reasons import LEFT_ALONE
from graypoint.storage import Stamp

OWN_OUTPUT = "it is a result of graypoint's own. To correct it again, name that file to `graypoint correct`"
_LEFT_OUT = "not copied, as only changed photos are"
_UNSURE_BELOW, _CERTAIN, _LARGE_CORRECTION = 0.5, 0.995, 30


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

    @classmethod
    def of(cls, record: Record) -> "PhotoStatus":
        output, error = None if record.is_left_out else record.output or None, record.error or None
        found = record.cast, record.confidence, [*record.warnings, *record.notes, *[_LEFT_OUT] * record.is_left_out]
        measured = record.taken or None, record.size, record.made_with.readable() if record.made_with else None
        known = record.source, record.state, record.origin, output, *found, error, record.original, *measured
        return cls(*known, reason=record.reason, chart=record.chart)

    @classmethod
    def of_outcome(cls, job: Job, outcome: Outcome) -> "PhotoStatus":
        """For work that no ledger records."""
        how, report = job.instructions, outcome.report
        if report is None:
            return cls(job.name, "failed", how.origin, error=outcome.error)
        status = cls(job.name, "done", how.origin, notes=[*report.notes], taken=report.taken or None)
        status = replace(status, group=how.group, follows=how.follows, reason=report.reason)
        if (found := report.correction) is None:
            return status
        status = replace(status, cast=found.cast_levels, confidence=round(found.confidence, 3))
        return replace(status, size=round(found.size, 1), chart=vars(found.chart) if found.chart else None)

    @property
    def is_corrected(self) -> bool:
        return self.state == "done" and self.reason not in LEFT_ALONE

    @property
    def is_unsure(self) -> bool:
        """As the page has it, short of a look at the neighbours. Without a confidence, a large correction is."""
        if self.state != "done" or not self.origin.startswith("auto") or self.reason in scenes.KINDS:
            return False
        confidence = 1 if self.confidence is None else self.confidence
        return confidence < _UNSURE_BELOW if confidence < _CERTAIN else (self.size or 0) > _LARGE_CORRECTION

    def __str__(self) -> str:
        if self.state != "done":
            reason = (self.error or self.origin).removeprefix(f"{self.photo.rpartition('/')[2]}: ")
            return f"{self.state:7} {self.photo}: {reason}"
        renamed = f" -> {self.output}" if self.output not in (None, self.photo) else ""
        found = []
        if self.cast:
            unsure = (
                f", {self.confidence:.0%} sure" if self.confidence is not None and self.confidence < _CERTAIN else ""
            )
            words = f"{name_of(self.cast)} cast".strip()
            found = [f"{words} #{bytes(self.cast).hex()} ({self.origin}{unsure})"]
        return f"{self.state:7} {self.photo}{renamed}: {'; '.join([*found, *self.notes])}"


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

    @property
    def counts(self) -> dict[str, int]:
        return {state: sum(each.state == state for each in self.photos) for state in ("waiting", "done", "failed")}


def sort_files(inbox: Inbox) -> tuple[list[str], dict[str, str]]:
    """The photos; and the files that are skipped, each with the reason. Sidecars in use are neither."""
    photos, others = [], {}
    for path in inbox.walk():
        if reason := why_unused(inbox, path) if is_json(path) else why_skipped(inbox, path):
            others[path] = reason
        elif not is_json(path):
            photos.append(path)
    return photos, others | inbox.unfollowed()


@collector_paused()
def survey(inbox: Inbox, outbox: Path, selection: ModelSelection | None = None) -> Survey:
    """With `selection`, a photo that is about to be redone for the page's choice of model counts as waiting."""
    with closing(Ledger(outbox, read_only=True)) as ledger:
        records, kept = {record.source: record for record in ledger.records()}, ledger.kept()
    (photos, skipped), found = sort_files(inbox), []
    command, decisions = Command(selection), {}
    for photo in photos:
        record = records.get(photo) or Record(photo)
        decision = assess(Input(photo, inbox, photo), record, ledger.cards, outbox, command)
        if decision.need is Need.SKIP:
            skipped[photo] = OWN_OUTPUT
            continue
        decisions[photo] = decision
        has_failed = record.state == "failed" and record.stamp_key == decision.seen.stamp_key
        if has_failed or (decision.is_up_to_date and decision.need is not Need.REDO):
            found.append(PhotoStatus.of(record))
        else:
            origin, notes = decision.instructions.origin, [*decision.warnings]
            found.append(PhotoStatus(photo, "waiting", origin, notes=notes, taken=record.taken or None))
    left = [each for each in records.values() if each.state == "done" and each.source not in decisions]
    left = _not_renamed(left, [each.seen.stamp for each in decisions.values() if not each.is_up_to_date])
    return Survey([*found, *map(PhotoStatus.of, left)], skipped, kept, decisions, records, ledger.cards)


def _not_renamed(left: list[Record], waiting: list[Stamp | None]) -> list[Record]:
    """A photo that waits under a new name is not counted under its old one too."""
    by_inode = {stamp.inode: stamp for stamp in waiting if stamp}
    return [each for each in left if not (each.stamp and is_same_file(each.stamp, by_inode.get(each.stamp.inode)))]
