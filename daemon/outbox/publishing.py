"""Turns outcomes into outputs and error files. It overwrites nothing but graypoint's own output of the same shot."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from graypoint.daemon.inbox import folded
from graypoint.daemon.outbox import error_files, keeping, naming
from graypoint.daemon.outbox.claims import Action, action_for, occupant_of
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import Job, Outcome, Previous, write_failure
from graypoint.photos.colour import lut
from graypoint.photos.pipeline import Report

_REFUSALS = {
    Action.REFUSE_FOREIGN: "the outbox has a file of that name that graypoint did not write. Move it away.",
    Action.REFUSE_EDITED: "its output was edited, so it is not replaced. Move it away, or use --redo.",
}


class _OccupiedError(Exception):
    """An output's name is taken by a file that is not ours to replace."""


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

    def settle(self, job: Job, outcome: Outcome, stamp_key: str, redo: bool, original: str | None = None) -> Outcome:
        """Turn an outcome into an output or an error file, and record it. Gives the outcome as it ended."""
        try:
            if outcome.card:
                self._ledger.remember(job.instructions.card_key, outcome.card)
            if not outcome.error:
                record = self._ledger.get(job.name)
                if outcome.report:
                    record = self._publish(job, outcome, outcome.report, record, redo)
                error_files.remove(self._outbox, job.name)
                record.state, record.error, record.origin = "done", "", job.instructions.origin
                record.stamp_key, record.input_key, record.content = stamp_key, outcome.input_key, outcome.content
                self._ledger.put(replace(record, original=original or record.original, done_at=time.time()))
        except _OccupiedError as error:
            outcome = Outcome(error=str(error), cause="surroundings")
        except STORAGE_ERRORS as error:
            outcome = write_failure(job.source.name, error)
        self.discard(job)
        return self._fail(job.name, outcome, stamp_key) if outcome.error else outcome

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

    def _publish(self, job: Job, outcome: Outcome, report: Report, record: Record, redo: bool) -> Record:
        name, notes = self._output_name(job.name, report), list(report.notes)
        present = self._outbox.hash_of(name)
        occupant = occupant_of(name, present, outcome.output_hash, record)
        action = action_for(occupant, self._keep_earlier and not outcome.same_shot, redo)
        if action in _REFUSALS:
            raise _OccupiedError(f"{name}: {_REFUSALS[action]}")
        table = naming.lut_of(name)
        if report.lut and self._outbox.has(table) and not self._outbox.bears(table, lut.FIRST_LINE):
            raise _OccupiedError(f"{table}: {_REFUSALS[Action.REFUSE_FOREIGN]}")
        if action is Action.KEEP_AS_EDITED:
            notes.append(f"the edited output was kept as {keeping.as_edited(self._outbox, name)}")
        elif action is Action.KEEP_AS_EARLIER:
            kept = keeping.as_earlier(self._outbox, record, present or "")
            notes.append(f"the earlier output of this name was kept as {kept}")
        if report.lut:
            self._outbox.write_text(table, report.lut)
        if action is not Action.LEAVE:
            is_there = action is Action.REPLACE or (action is Action.KEEP_AS_EARLIER and self._outbox.has(name))
            self._place(job, outcome, record, name, present if is_there else None)
        correction, content = report.correction, outcome.content
        unchanged = content is not None and content.hash == outcome.output_hash
        return Record(
            job.name,
            name,
            settings_key=self._settings_key,
            hashes=[outcome.output_hash],
            found=None if action is not Action.LEAVE else "as original" if unchanged else "as corrected",
            cast=None if correction is None else correction.cast_levels,
            confidence=None if correction is None else round(correction.confidence, 3),
            size=None if correction is None else round(correction.size, 1),
            taken=report.taken,
            notes=notes,
        )

    def _place(self, job: Job, outcome: Outcome, record: Record, name: str, replaced: str | None) -> None:
        """Recorded first: after a crash, whichever of the two files has the name is known as ours."""
        hashes = [each for each in (replaced, outcome.output_hash) if each]
        self._ledger.put(Record(job.name, name, hashes=hashes, content=outcome.content))
        self._ledger.commit()
        try:
            if replaced != outcome.output_hash:
                self._outbox.place(job.staged, name, replacing=replaced is not None)
        except OSError:
            self._ledger.put(record)
            raise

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
