"""Turns outcomes into outputs and error files. It overwrites nothing but graypoint's own output of the same shot."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from graypoint.daemon.inbox import folded
from graypoint.daemon.outbox import error_files, keeping, naming
from graypoint.daemon.outbox.claims import Action, action_for, occupant_of
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import Job, Outcome, Previous, write_failure
from graypoint.photos.colour import lut
from graypoint.photos.pipeline import Report
from graypoint.storage import Stamp, stamp_of

_REFUSALS = {
    Action.REFUSE_FOREIGN: "the outbox has a file of that name that graypoint did not write. Move it away.",
    Action.REFUSE_EDITED: "its output was edited, so it is not replaced. Move it away, or use --redo.",
}


class _OccupiedError(Exception):
    """An output's name is taken by a file that is not ours to replace."""


@dataclass(frozen=True)
class Finished:
    job: Job
    outcome: Outcome
    stamp_key: str
    redo: bool
    original: str | None = None
    """Where the photo lies, if not in the inbox."""


@dataclass(frozen=True)
class _Claim:
    """A name that the ledger holds for a photo's new output."""

    before: Record
    after: Record
    is_needed: bool
    """False if the name has these very bytes already."""
    replaces: Stamp | None


class Publisher:
    def __init__(
        self, outbox: Outbox, settings_key: str, keep_earlier: bool, inputs_like: Callable[[str], list[str]]
    ) -> None:
        """`inputs_like` gives the photos of this run that have a name, in any case or Unicode form."""
        self._outbox, self._ledger = outbox, outbox.ledger
        self._settings_key, self._keep_earlier, self._inputs_like = settings_key, keep_earlier, inputs_like

    def record_for(self, photo: str) -> Record:
        """A photo's record. One whose name changed only in case or Unicode form takes over its old one."""
        record = self._ledger.get(photo)
        if record.output:
            return record
        for old in self._ledger.holders(photo):
            respelled = folded(old.source) == folded(photo) and old.source not in self._inputs_like(photo)
            if respelled and self._is_same_place(old.output, photo):
                with suppress(OSError):
                    (self._outbox.root / old.output).rename(self._outbox.root / photo)
                self._ledger.delete(old.source)
                self._ledger.put(record := replace(old, source=photo, output=photo, stamp_key=""))
                break
        return record

    def previous(self, record: Record, reusable: bool) -> Previous | None:
        if not record.output:
            return None
        return Previous(self._outbox.root / record.output, record.input_key, record.content, reusable)

    def settle(self, finished: Sequence[Finished]) -> list[Outcome]:
        """Turn outcomes into outputs or error files, and record them. Gives each as it ended.

        The steps are taken for all of them together, so that they share the flushes. The ledger claims a name before
        a file gets it, and says "done" only once that name would outlast a power cut.
        """
        outcomes = {each.job.name: each.outcome for each in finished}
        claims: dict[str, _Claim] = {}

        @contextmanager
        def failing(*jobs: Job) -> Iterator[None]:
            try:
                yield
            except _OccupiedError as error:
                outcomes.update({job.name: Outcome(error=str(error), cause="surroundings") for job in jobs})
            except STORAGE_ERRORS as error:
                outcomes.update({job.name: write_failure(job.source.name, error) for job in jobs})

        def going_well() -> list[Finished]:
            return [each for each in finished if not outcomes[each.job.name].error]

        for each in going_well():
            with failing(each.job):
                if each.outcome.card:
                    self._ledger.remember(each.job.instructions.card_key, each.outcome.card)
                if each.outcome.report:
                    claims[each.job.name] = self._claim(each, each.outcome.report)
        if claims:
            with failing(*(each.job for each in going_well())):
                self._ledger.commit()
        for job in (each.job for each in going_well() if each.job.name in claims):
            with failing(job):
                self._place(job, claims[job.name])
        self._outbox.flush(each.after.output for each in claims.values())
        for each in going_well():
            with failing(each.job):
                self._record_done(each, claims.get(each.job.name))
        return [self._ended(each, outcomes[each.job.name]) for each in finished]

    def discard(self, job: Job) -> None:
        with suppress(OSError):
            job.staged.unlink()

    def forget(self, photo: str) -> None:
        """For a photo that has left the inbox. Its output stays, and stays known as ours."""
        with suppress(*STORAGE_ERRORS):
            record = self._ledger.get(photo)
            if record.state == "failed" or (record.state == "waiting" and record.output):
                error_files.remove(self._outbox, photo)
                if record.output:
                    self._ledger.put(replace(record, state="gone", error=""))
                else:
                    self._ledger.delete(photo)

    def _claim(self, finished: Finished, report: Report) -> _Claim:
        """Makes way for an output. After a crash, whichever of the old and the new has the name is known as ours."""
        photo, outcome = finished.job.name, finished.outcome
        record, name = self._ledger.get(photo), self._output_name(photo, report)
        stamp, present = stamp_of(self._outbox.root / name), self._outbox.hash_of(name)
        occupant = occupant_of(name, present, outcome.output_hash, record)
        action = action_for(occupant, self._keep_earlier and not outcome.same_shot, finished.redo)
        if action in _REFUSALS:
            raise _OccupiedError(f"{name}: {_REFUSALS[action]}")
        table, after = naming.lut_of(name), self._new_record(finished, report, name, action)
        if report.lut and self._outbox.has(table) and not self._outbox.bears(table, lut.FIRST_LINE):
            raise _OccupiedError(f"{table}: {_REFUSALS[Action.REFUSE_FOREIGN]}")
        if action is Action.KEEP_AS_EDITED:
            after.notes.append(f"the edited output was kept as {keeping.as_edited(self._outbox, name)}")
        elif action is Action.KEEP_AS_EARLIER:
            kept = keeping.as_earlier(self._outbox, record, present or "")
            after.notes.append(f"the earlier output of this name was kept as {kept}")
        if report.lut:
            self._outbox.write_text(table, report.lut)
        if present and not self._outbox.has(name):
            present = None
        hashes = [each for each in (present, outcome.output_hash) if each]
        self._ledger.put(Record(photo, name, hashes=hashes, found=after.found, content=outcome.content))
        return _Claim(record, after, present != outcome.output_hash, stamp if present else None)

    def _new_record(self, finished: Finished, report: Report, name: str, action: Action) -> Record:
        outcome, correction = finished.outcome, report.correction
        unchanged = outcome.content is not None and outcome.content.hash == outcome.output_hash
        return Record(
            finished.job.name,
            name,
            settings_key=self._settings_key,
            hashes=[outcome.output_hash],
            found=None if action is not Action.LEAVE else "as original" if unchanged else "as corrected",
            cast=None if correction is None else correction.cast_levels,
            confidence=None if correction is None else round(correction.confidence, 3),
            size=None if correction is None else round(correction.size, 1),
            taken=report.taken,
            notes=list(report.notes),
        )

    def _place(self, job: Job, claim: _Claim) -> None:
        name, seen = claim.after.output, claim.replaces
        try:
            now = seen and stamp_of(self._outbox.root / name)
            if seen and now and (now.size, now.mtime_ns) != (seen.size, seen.mtime_ns):
                raise _OccupiedError(f"{name}: {_REFUSALS[Action.REFUSE_EDITED]}")
            if claim.is_needed:
                self._outbox.place(job.staged, name, replacing=seen is not None)
        except (OSError, _OccupiedError):
            if claim.before.output in ("", name):  # any other name may be another photo's by now
                self._ledger.put(claim.before)
            raise

    def _record_done(self, finished: Finished, claim: _Claim | None) -> None:
        job, outcome = finished.job, finished.outcome
        record = claim.after if claim else self._ledger.get(job.name)
        error_files.remove(self._outbox, job.name)
        record.state, record.error, record.origin = "done", "", job.instructions.origin
        record.stamp_key, record.input_key, record.content = finished.stamp_key, outcome.input_key, outcome.content
        record.original, record.done_at = finished.original or record.original, time.time()
        self._ledger.put(record)

    def _ended(self, finished: Finished, outcome: Outcome) -> Outcome:
        self.discard(finished.job)
        return self._fail(finished.job.name, outcome, finished.stamp_key) if outcome.error else outcome

    def _output_name(self, photo: str, report: Report) -> str:
        names = naming.converted_names(photo, report.format) if report.converted else naming.numbered(photo)
        return next(name for name in names if self._may_take(photo, name))

    def _may_take(self, photo: str, name: str) -> bool:
        holders = self._ledger.holders(name)
        if any((each.source, each.output) == (photo, name) for each in holders):
            return True
        taken = [each.output for each in holders] + [each for each in self._inputs_like(name) if name != photo]
        return not self._ledger.is_kept(name) and not any(self._is_same_place(each, name) for each in taken)

    def _is_same_place(self, first: str, second: str) -> bool:
        """For two names that fold alike. A disk that normalises Unicode shows one file under both."""
        if first == second or self._outbox.ignores_case:
            return True
        return self._outbox.has(first) and self._outbox.hash_of(first) == self._outbox.hash_of(second)

    def _fail(self, photo: str, outcome: Outcome, stamp_key: str) -> Outcome:
        try:
            self._ledger.put(replace(self._ledger.get(photo), state="failed", stamp_key=stamp_key, error=outcome.error))
            self._ledger.commit()  # or a crash could leave an error file that nothing removes
            error_files.write(self._outbox, photo, outcome.error)
        except STORAGE_ERRORS:
            return replace(outcome, cause="surroundings")  # so that the error file is tried again
        return outcome
