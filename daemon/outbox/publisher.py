"""Turns outcomes into outputs and error files. It overwrites nothing but graypoint's own output of the same shot."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from graypoint.daemon.outbox import backups, error_files, lut_files
from graypoint.daemon.outbox.conflicts import Action, action_for, occupant_of
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.output_names import OutputNames, lut_of
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.work import Job, Outcome, digest, write_failure
from graypoint.photos.pipeline import Report
from graypoint.storage import ChangedError, discard

_REFUSALS = {
    Action.REFUSE_FOREIGN: "the outbox has a file of that name that graypoint did not write. Move it away.",
    Action.REFUSE_EDITED: "its output was edited, so it is not replaced. Move it away, or use --redo.",
}


class _OccupiedError(Exception):
    """An output's name is taken by a file that is not ours to replace."""


@dataclass(frozen=True)
class _Claim:
    """A name that the ledger holds for a photo's new output."""

    before: Record
    after: Record
    present: str | None
    """The hash of the file that has the name, and that may be replaced."""


@dataclass
class Finished:
    job: Job
    outcome: Outcome
    """`Publisher.settle` turns it into a failure if the output cannot be published."""
    original: str | None = None
    """Where the photo lies, if not in the inbox."""
    claim: _Claim | None = None

    def __post_init__(self) -> None:
        if self.job.otherwise and self.outcome.followed == "otherwise":
            self.job = self.job.otherwise


class Publisher:
    def __init__(self, outbox: Outbox, keep_earlier: bool, inputs_like: Callable[[str], list[str]]) -> None:
        self._outbox, self._ledger, self.names = outbox, outbox.ledger, OutputNames(outbox, inputs_like)
        self._keep_earlier = keep_earlier

    def settle(self, photos: Sequence[Finished]) -> None:
        """Give each photo its output or its error file, and record that.

        Two things hold wherever the process dies: the ledger knows a name as ours before a file gets it, and says
        "done" only once that name would outlast a power cut. The photos share the flush that each of these needs.
        """
        _attempt(self._claim, photos)
        self._commit_claims([each for each in photos if each.claim])
        _attempt(self._place, photos)
        self._outbox.flush(each.claim.after.output for each in photos if each.claim)
        _attempt(self._record_done, photos)
        for each in photos:
            discard(each.job.staged)
            if each.outcome.error:
                self._record_failure(each)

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

    def _claim(self, finished: Finished) -> None:
        """Makes way for an output. After a crash, whichever of the old and the new has the name is known as ours."""
        photo, outcome, report = finished.job.name, finished.outcome, finished.outcome.report
        if outcome.card:
            self._ledger.remember(finished.job.instructions.card_key, outcome.card)
        if report is None:  # its output is current
            return
        if report.auto_estimate and outcome.content:
            self._ledger.remember_estimate(outcome.content.hash, outcome.model_key, report.auto_estimate)
        record, name = self._ledger.get(photo), self.names.choose(photo, report)
        present = self._outbox.hash_of(name)
        occupant = occupant_of(name, present, outcome.output_hash, record)
        action = action_for(occupant, self._keep_earlier and not outcome.same_shot, finished.job.redo)
        if action in _REFUSALS:
            raise _OccupiedError(f"{name}: {_REFUSALS[action]}")
        if report.lut and lut_files.is_foreign(self._outbox, name):
            raise _OccupiedError(f"{lut_of(name)}: {_REFUSALS[Action.REFUSE_FOREIGN]}")

        after = self._new_record(finished, report, name, action)
        if action is Action.KEEP_AS_EDITED:
            after.notes.append(f"the edited output was kept as {backups.as_edited(self._outbox, record)}")
        elif action is Action.KEEP_AS_EARLIER:
            kept = backups.as_earlier(self._outbox, record, present or "", finished.job.source.parent)
            after.notes.append(f"the earlier output of this name was kept as {kept}")
        elif action is Action.REPLACE and not outcome.same_shot:
            backups.without_output(self._outbox, record, finished.job.source.parent)
        if not self._outbox.has(name):  # it was renamed
            present = None
        hashes = [outcome.output_hash] if present is None else [present, outcome.output_hash]
        self._ledger.put(replace(after, hashes=hashes, settings_key=""))
        finished.claim = _Claim(record, after, present)

    def _new_record(self, finished: Finished, report: Report, name: str, action: Action) -> Record:
        outcome, correction = finished.outcome, report.correction
        record = Record(
            finished.job.name,
            name,
            settings_key=digest(outcome.model_key, finished.job.options),
            model_key=outcome.model_key,
            made_with=finished.job.made_with,
            content=outcome.content,
            origin=finished.job.instructions.origin,
            hashes=[outcome.output_hash],
            taken=report.taken,
            notes=list(report.notes),
            reason=report.reason,
        )
        if action is Action.LEAVE:
            is_a_copy = outcome.content is not None and outcome.content.hash == outcome.output_hash
            record.found = "as original" if is_a_copy else "as corrected"
        if correction:
            record.cast, record.size = correction.cast_levels, round(correction.size, 1)
            record.confidence = round(correction.confidence, 3)
        return record

    def _commit_claims(self, claimed: Sequence[Finished]) -> None:
        try:
            if claimed:
                self._ledger.commit()
        except STORAGE_ERRORS as error:
            for each in claimed:
                each.outcome = write_failure(each.job.source.name, error)

    def _place(self, finished: Finished) -> None:
        claim = finished.claim
        if claim is None or claim.present == finished.outcome.output_hash:
            return
        name = claim.after.output
        try:
            self._outbox.place(finished.job.staged, name, [claim.present] if claim.present else [])
        except OSError as error:
            if claim.before.output in ("", name):  # any other name may be another photo's by now
                self._ledger.put(claim.before)
            if isinstance(error, ChangedError):
                raise _OccupiedError(f"{name}: {_REFUSALS[Action.REFUSE_EDITED]}") from error
            raise

    def _record_done(self, finished: Finished) -> None:
        job, outcome = finished.job, finished.outcome
        record = finished.claim.after if finished.claim else self._ledger.get(job.name)
        if outcome.report:
            lut_files.write(self._outbox, record.output, outcome.report.lut)
        elif outcome.followed != "ledger" and job.made_with:  # the same picture, but another may have asked for it
            old, record.origin = record.made_with, job.instructions.origin
            kept = (old.model, old.caution, old.last_choice) if old else (None, job.caution, record.done_at)
            record.made_with = replace(job.made_with, model=kept[0], caution=kept[1], last_choice=kept[2])
        error_files.remove(self._outbox, job.name)
        record.state, record.error = "done", ""
        record.stamp_key, record.input_key, record.content = job.stamp_key, outcome.input_key, outcome.content
        record.original, record.done_at = finished.original or record.original, time.time()
        self._ledger.put(record)

    def _record_failure(self, finished: Finished) -> None:
        photo, error = finished.job.name, finished.outcome.error
        try:
            self._ledger.put(
                replace(self._ledger.get(photo), state="failed", stamp_key=finished.job.stamp_key, error=error)
            )
            self._ledger.commit()  # or a crash could leave an error file that nothing removes
            error_files.write(self._outbox, photo, error)
        except STORAGE_ERRORS:
            finished.outcome = replace(finished.outcome, cause="surroundings")  # so that the error file is tried again


def _attempt(step: Callable[[Finished], None], photos: Iterable[Finished]) -> None:
    """Take a step for each photo that has not failed. One whose step fails takes no further one."""
    for each in photos:
        if each.outcome.error:
            continue
        try:
            step(each)
        except _OccupiedError as error:
            each.outcome = Outcome(error=str(error), cause="surroundings")
        except STORAGE_ERRORS as error:
            each.outcome = write_failure(each.job.source.name, error)
