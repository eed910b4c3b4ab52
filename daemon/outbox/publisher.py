"""Turns outcomes into outputs and error files. It overwrites nothing but graypoint's own output of the same shot."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from graypoint.daemon.outbox import backups, error_files, lut_files
from graypoint.daemon.outbox.conflicts import Action, action_for, occupant_of
from graypoint.daemon.outbox.departures import Departures
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.output_names import OutputNames, lut_of
from graypoint.daemon.outbox.records import Record, SidecarUse
from graypoint.daemon.work import Job, Outcome, digest, write_failure
from graypoint.photos.pipeline import Report
from graypoint.storage import ChangedError, discard, disposal, plain_path

_REFUSALS = {
    Action.REFUSE_FOREIGN: "the outbox has a file of that name that graypoint did not write. Move it away.",
    Action.REFUSE_EDITED: "its output was edited, so it is not replaced. Move it away, or use --redo.",
}
_UNFINISHED = "unfinished"
"""The settings of an output that is not known to be in place. No command has them."""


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


class Publisher:
    def __init__(
        self, outbox: Outbox, keep_earlier: bool, inputs_like: Callable[[str], list[str]], only_changed: bool = False
    ) -> None:
        self._outbox, self._ledger, self.names = outbox, outbox.ledger, OutputNames(outbox, inputs_like)
        self._only_changed = only_changed
        self._keep_earlier, self.departures = keep_earlier, Departures()

    def settle(self, photos: Sequence[Finished]) -> None:
        """Give each photo its output or its error file, and record that.

        Two things hold wherever the process dies: the ledger knows a name as ours before a file gets it, and says
        "done" only once that name would outlast a power cut. The photos share the flush that each of these needs.
        """
        _attempt(self._claim, photos)
        self._commit_claims([each for each in photos if each.claim])
        _attempt(self._place, photos)
        self._outbox.flush(
            each.claim.after.output for each in photos if each.claim and not each.claim.after.is_left_out
        )
        _attempt(self._record_done, photos)
        for each in photos:
            discard(each.job.staged)
            if each.outcome.error:
                self._record_failure(each)

    def forget(self, photo: str) -> None:
        """For a photo that has left the inbox. Its output stays, and stays known as ours."""
        with suppress(*STORAGE_ERRORS):
            record = self._ledger.get(photo)
            is_unfinished = record.state in ("failed", "skipped") or (record.state == "waiting" and record.output)
            if is_unfinished:
                error_files.remove(self._outbox, photo)
                record = replace(record, state="gone", error="")
            if record.output and (is_unfinished or record.whereabouts == "present"):
                whereabouts = "left" if record.whereabouts == "present" else record.whereabouts
                self._ledger.put(replace(record, whereabouts=whereabouts))
            elif is_unfinished:
                self._ledger.delete(photo)

    def skip(self, photo: str, stamp_key: str) -> None:
        """For a file that is one of this ledger's outputs."""
        record = self._ledger.get(photo)
        if (record.state, record.stamp_key) != ("skipped", stamp_key):
            with suppress(*STORAGE_ERRORS):
                error_files.remove(self._outbox, photo)
                self._ledger.put(replace(record, state="skipped", stamp_key=stamp_key, error=""))

    def make_way(self, record: Record, folder: Path, newcomer: Record) -> None:
        """For a photo whose name a renamed one has taken. That one brings its own output. `folder` holds it."""
        present, output = self._outbox.hash_of(record.output), record.output
        if present is not None and present not in newcomer.hashes:  # or the user has renamed the outputs too
            action = action_for(occupant_of(output, present, "", record), self._keep_earlier, redo=False)
            if action is Action.KEEP_AS_EARLIER:
                output = backups.as_earlier(self._outbox, record, present, folder).output
            elif action is Action.REPLACE:
                backups.without_output(self._outbox, record, folder)
            if action in (Action.KEEP_AS_EARLIER, Action.REPLACE) and self._outbox.has(record.output):
                disposal.remove_own(self._outbox.root / record.output, [present])
        self._displace(record, output)
        self._ledger.put(Record(record.source, state="gone", sidecar_use=record.sidecar_use))

    def _displace(self, record: Record, output: str) -> None:
        """Its record is kept, unless there is neither an output nor a request that could follow the photo."""
        made = record.made_with
        if output != record.output or (made and (made.flag or made.sidecar)):
            self._ledger.displace(displaced := replace(record, output=output, other_outputs={}))
            self.departures.add(displaced, is_displaced=True)
        else:
            self.departures.discard(record.uid)

    def _claim(self, finished: Finished) -> None:
        """Makes way for an output. After a crash, whichever of the old and the new has the name is known as ours."""
        job, outcome, report, identity = (
            finished.job,
            finished.outcome,
            finished.outcome.report,
            finished.outcome.identity,
        )
        if report is None or identity is None:  # its output is current
            return
        if report.auto_estimate:
            self._ledger.remember_estimate(identity.content.hash, outcome.model_key, report.auto_estimate)
        record, name = self._ledger.get(job.name), self.names.choose(job.name, report)
        uid = record.uid if identity.is_previous else digest(job.name, identity.content, job.stamp)
        holder, present = record.at(name), self._outbox.hash_of(name)
        occupant = occupant_of(name, present, outcome.output_hash, holder)
        action = action_for(occupant, self._keep_earlier and holder.uid != uid, job.redo)
        if action in _REFUSALS:
            raise _OccupiedError(f"{name}: {_REFUSALS[action]}")
        if report.lut and lut_files.is_foreign(self._outbox, name):
            raise _OccupiedError(f"{lut_of(name)}: {_REFUSALS[Action.REFUSE_FOREIGN]}")

        after, old_output = self._new_record(finished, report, record, name, uid, action), record.output
        if action is Action.KEEP_AS_EDITED:
            after.notes.append(f"the edited output was kept as {backups.as_edited(self._outbox, holder)}")
        elif action is Action.KEEP_AS_EARLIER:
            kept = backups.as_earlier(self._outbox, holder, present or "", job.source.parent)
            after.notes.append(f"the earlier output of this name was kept as {kept}")
            old_output = kept.output if holder is record else old_output
        elif action is Action.REPLACE and holder.uid != uid:
            backups.without_output(self._outbox, holder, job.source.parent)
        if record.output and not identity.is_previous:
            self._displace(record, old_output)
        if not self._outbox.has(name):  # it was renamed
            present = None
        is_a_copy = outcome.output_hash == identity.content.hash and not (report.lut or report.misnamed)
        if self._only_changed and is_a_copy and present is None:  # an earlier correction is replaced, never removed
            after.is_left_out, after.found = True, "as original"
        hashes = [outcome.output_hash] if present is None else [present, outcome.output_hash]
        self._ledger.put(replace(after, hashes=hashes, settings_keys=[_UNFINISHED]))
        self._ledger.note_written(outcome.output_hash, identity.content.hash)
        self._ledger.note_written(outcome.output_fingerprint, identity.fingerprint)
        finished.claim = _Claim(record, after, present)

    def _new_record(
        self, finished: Finished, report: Report, before: Record, name: str, uid: str, action: Action
    ) -> Record:
        job, outcome, correction = finished.job, finished.outcome, report.correction
        assert outcome.identity is not None
        others = before.other_outputs | before.as_other_output()
        record = Record(
            job.name,
            name,
            settings_keys=[*outcome.settings_keys],
            model_key=outcome.model_key,
            made_with=job.made_with,
            content=outcome.identity.content,
            origin=job.instructions.origin,
            hashes=[outcome.output_hash],
            taken=report.taken,
            notes=[*report.notes],
            reason=report.reason,
            uid=uid,
            picture=report.picture,
            place=str(plain_path(job.source)),
            other_outputs={each: other for each, other in others.items() if each != name and self._outbox.has(each)},
            sidecar_use=before.sidecar_use,
        )
        if action is Action.LEAVE:
            is_a_copy = outcome.identity.content.hash == outcome.output_hash
            record.found = "as original" if is_a_copy else "as corrected"
        if correction:
            record.cast, record.size = correction.cast_levels, round(correction.size, 1)
            record.confidence = round(correction.confidence, 3)
            record.chart = vars(correction.chart) if correction.chart else None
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
        if claim is None or claim.after.is_left_out or claim.present == finished.outcome.output_hash:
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
        elif job.goal == "output" and job.made_with and (old := record.made_with):
            # The output is the same, but another may have asked for it.
            record.origin = job.instructions.origin
            record.made_with = replace(
                job.made_with, model=old.model, caution=old.caution, local=old.local, last_choice=old.last_choice
            )
        error_files.remove(self._outbox, job.name)
        if outcome.identity:
            record.content, record.picture = outcome.identity.content, outcome.identity.picture
        record.warnings = [*job.warnings]
        record.state, record.error, record.whereabouts = "done", "", "present"
        record.stamp, record.stamp_key, record.input_key = job.stamp, job.stamp_key, outcome.input_key
        record.place, record.sidecar_use = str(plain_path(job.source)), _sidecar_use(job, record)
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


def _sidecar_use(job: Job, record: Record) -> SidecarUse | None:
    """A sidecar remains that of the photo that it was first used for, until it is saved again."""
    if not job.has_own_sidecar or job.sidecar_stamp is None or job.made_with is None:
        return None
    now, use = SidecarUse(job.made_with.sidecar_key, job.sidecar_stamp.mtime_ns, record.uid), record.sidecar_use
    return replace(now, uid=use.uid) if use and use.is_of(now.key, job.sidecar_stamp) else now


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
