"""Turns outcomes into outputs and error files. It overwrites nothing but graypoint's own output of the same shot."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from graypoint.daemon.outbox import backups, error_files, lut_files
from graypoint.daemon.outbox.conflicts import Action, action_for, occupant_of
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.journal import Journal
from graypoint.daemon.outbox.output_names import OutputNames, lut_of
from graypoint.daemon.outbox.records import Findings, Record, SidecarUse
from graypoint.daemon.work import Identity, Job, Outcome, digest, write_failure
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
    draft: Record
    """What was known of the photo, and asked for it, when the job was made."""
    redo: bool = False
    """Whether an output that was edited makes way."""
    claim: _Claim | None = None


class Publisher:
    def __init__(
        self,
        outbox: Outbox,
        names: OutputNames,
        journal: Journal,
        displace: Callable[[Record, str], None],
        *,
        keep_earlier: bool,
        only_changed: bool,
    ) -> None:
        """`displace` is told of a record whose name another photo takes, and where its output is then."""
        self._outbox = outbox
        self._ledger = outbox.ledger
        self._names = names
        self._journal = journal
        self._displace = displace
        self._keep_earlier = keep_earlier
        self._only_changed = only_changed

    def settle(self, photos: Sequence[Finished]) -> None:
        """Give each photo its output or its error file, and record that.

        Two things hold wherever the process dies: the ledger knows a name as ours before a file gets it, and says
        "done" only once that name would outlast a power cut. The photos share the flush that each of these needs.
        """
        self._journal.carry_out()
        _attempt(self._claim, photos)
        self._commit_claims([photo for photo in photos if photo.claim])
        _attempt(self._place, photos)
        claimed = [photo.claim.after for photo in photos if photo.claim]
        self._outbox.flush(record.output for record in claimed if not record.is_left_out)
        _attempt(self._record_done, photos)
        for photo in photos:
            if photo.job.staged:
                discard(photo.job.staged)
            if photo.outcome.error:
                self._record_failure(photo)

    def forget(self, photo: str) -> None:
        """For a photo that has left the inbox. Its output stays, and stays known as ours."""
        with suppress(*STORAGE_ERRORS):
            record = self._ledger.get(photo)
            was_interrupted = record.state == "waiting" and bool(record.output)
            is_unfinished = was_interrupted or record.state in ("failed", "skipped")
            if is_unfinished:
                error_files.remove(self._outbox, photo)
                record = replace(record, state="gone", error="")
            if record.output and record.whereabouts == "present":
                self._ledger.put(replace(record, whereabouts="left", left_at=time.time()))
            elif record.output and is_unfinished:
                self._ledger.put(record)
            elif is_unfinished:
                self._ledger.delete(photo)

    def skip(self, photo: str, stamp_key: str) -> None:
        """For a file that is one of this ledger's outputs."""
        record = self._ledger.get(photo)
        is_recorded = record.state == "skipped" and record.stamp_key == stamp_key
        if not is_recorded:
            with suppress(*STORAGE_ERRORS):
                error_files.remove(self._outbox, photo)
                self._ledger.put(replace(record, state="skipped", stamp_key=stamp_key, error=""))

    def _claim(self, finished: Finished) -> None:
        """Makes way for an output. After a crash, whichever of the old and the new has the name is known as ours."""
        outcome = finished.outcome
        report = outcome.report
        identity = outcome.identity
        record = self._ledger.get(finished.job.name)
        self._journal.settle(record.output, lut_of(record.output))
        if report is None or identity is None:  # its output is current
            return
        if report.auto_estimate:
            self._ledger.remember_estimate(identity.content.hash, outcome.model_digest, report.auto_estimate)

        name = self._names.choose(record.source, report)
        self._journal.settle(name, lut_of(name))
        after = self._new_record(finished, report, identity, record, name)
        present = self._make_way(finished, record, after, has_lut=bool(report.lut))
        is_a_copy = outcome.output_hash == identity.content.hash
        if after.found:
            after.found = "as original" if is_a_copy else "as corrected"
        is_needless = is_a_copy and not report.lut and not report.misnamed
        replaces_nothing = present is None  # an earlier correction is replaced, never removed
        if self._only_changed and is_needless and replaces_nothing:
            after.is_left_out = True
            after.found = "as original"
        hashes = [outcome.output_hash] if present is None else [present, outcome.output_hash]
        self._ledger.put(replace(after, hashes=hashes))
        self._ledger.note_written(outcome.output_hash, identity.content.hash)
        self._ledger.note_written(outcome.output_fingerprint, identity.fingerprint)
        finished.claim = _Claim(record, after, present)

    def _make_way(self, finished: Finished, record: Record, after: Record, *, has_lut: bool) -> str | None:
        """Gives the hash of the file that has the output's name afterwards, and that may be replaced."""
        outbox = self._outbox
        name = after.output
        holder = record.at(name)
        present = outbox.hash_of(name)
        occupant = occupant_of(name, present, finished.outcome.output_hash, holder, is_free=not outbox.has(name))
        is_another_photo = holder.uid != after.uid
        is_changed_by_a_copy = present != finished.outcome.output_hash and _is_copy_from_elsewhere(finished, holder)
        keeps_earlier = self._keep_earlier and (is_another_photo or is_changed_by_a_copy)
        action = action_for(occupant, another_photo=keeps_earlier, redo=finished.redo)
        if action in _REFUSALS:
            raise _OccupiedError(f"{name}: {_REFUSALS[action]}")
        if has_lut and lut_files.is_foreign(outbox, name):
            raise _OccupiedError(f"{lut_of(name)}: {_REFUSALS[Action.REFUSE_FOREIGN]}")

        folder = finished.job.source.parent
        old_output = record.output
        if action is Action.LEAVE:
            after.found = "as corrected"
        elif action is Action.KEEP_AS_EDITED:
            edited = backups.as_edited(outbox, holder)
            after.findings.notes.append(f"the edited output was kept as {edited}")
        elif action is Action.KEEP_AS_EARLIER:
            kept = backups.as_earlier(outbox, holder, present or "", folder)
            after.findings.notes.append(f"the earlier output of this name was kept as {kept}")
            if holder is record:
                old_output = kept.output
        elif action is Action.REPLACE and is_another_photo:
            backups.without_output(outbox, holder, folder)
        if record.output and record.uid != after.uid:
            self._displace(record, old_output)
        return present if outbox.has(name) else None

    def _new_record(self, finished: Finished, report: Report, identity: Identity, before: Record, name: str) -> Record:
        """It has no `input_key` until it is done, so a crash leaves it due."""
        draft = finished.draft
        assert draft.made_with is not None
        others = before.other_outputs | before.as_other_output()
        others.pop(name, None)
        return Record(
            before.source,
            name,
            made_with=replace(draft.made_with, model_digest=finished.outcome.model_digest),
            origin=draft.origin,
            findings=Findings.of(report),
            hashes=[finished.outcome.output_hash],
            other_outputs={output: other for output, other in others.items() if self._outbox.has(output)},
            uid=before.uid if identity.is_previous else digest(before.source, identity.content, draft.stamp),
            content=identity.content,
            picture=report.picture,
            stamp=draft.stamp,
            place=draft.place,
            sidecar_use=before.sidecar_use,
        )

    def _commit_claims(self, claimed: Sequence[Finished]) -> None:
        try:
            if claimed:
                self._ledger.commit()
        except STORAGE_ERRORS as error:
            for photo in claimed:
                photo.outcome = write_failure(photo.job.source.name, error)

    def _place(self, finished: Finished) -> None:
        claim = finished.claim
        if claim is None or claim.after.is_left_out:
            return
        if claim.present == finished.outcome.output_hash:
            return
        name = claim.after.output
        staged = finished.job.staged or self._outbox.staging_path()
        replaceable = [claim.present] if claim.present else []
        try:
            self._outbox.place(staged, name, replaceable)
        except OSError as error:
            if claim.before.output in ("", name):  # any other name may be another photo's by now
                self._ledger.put(claim.before)
            if isinstance(error, ChangedError):
                raise _OccupiedError(f"{name}: {_REFUSALS[Action.REFUSE_EDITED]}") from error
            raise

    def _record_done(self, finished: Finished) -> None:
        draft = finished.draft
        outcome = finished.outcome
        record = finished.claim.after if finished.claim else self._ledger.get(draft.source)
        if outcome.report:
            lut_files.write(self._outbox, record.output, outcome.report.lut)
        elif finished.job.goal != "nothing" and draft.made_with and record.made_with:
            # The output is the same, but another may have asked for it.
            record.origin = draft.origin
            record.made_with = replace(record.made_with, asked=draft.made_with.asked, recipe=draft.made_with.recipe)
        error_files.remove(self._outbox, draft.source)
        identity = outcome.identity or finished.job.likely
        done = replace(
            record,
            state="done",
            error="",
            whereabouts="present",
            stamp_key=draft.stamp_key,
            input_key=outcome.input_key,
            warnings=draft.warnings,
            done_at=time.time(),
            content=identity.content if identity else record.content,
            picture=identity.picture if identity else record.picture,
            stamp=draft.stamp,
            place=draft.place,
            original=draft.original or record.original,
            sidecar_use=_sidecar_use(draft.sidecar_use, record),
        )
        self._ledger.put(done)

    def _record_failure(self, finished: Finished) -> None:
        photo = finished.job.name
        error = finished.outcome.error
        try:
            record = self._ledger.get(photo)
            self._ledger.put(replace(record, state="failed", stamp_key=finished.draft.stamp_key, error=error))
            self._ledger.commit()  # or a crash could leave an error file that nothing removes
            error_files.write(self._outbox, photo, error)
        except STORAGE_ERRORS:
            finished.outcome = replace(finished.outcome, cause="surroundings")  # so that the error file is tried again


def _is_copy_from_elsewhere(finished: Finished, holder: Record) -> bool:
    """Whether `correct` was given another file of this photo than that which somebody had asked something for."""
    draft = finished.draft
    if not (draft.original and draft.stamp and holder.stamp and holder.made_with):
        return False
    was_asked_for = holder.made_with.recipe != "{}"
    return was_asked_for and draft.place != holder.place and draft.stamp.inode != holder.stamp.inode


def _sidecar_use(now: SidecarUse | None, record: Record) -> SidecarUse | None:
    """A sidecar remains that of the photo that it was first used for, until it is saved again."""
    if now is None:
        return None
    earlier = record.sidecar_use
    is_unchanged = earlier is not None and earlier.is_of(now.key, now.mtime_ns)
    return replace(now, uid=earlier.uid if earlier and is_unchanged else record.uid)


def _attempt(step: Callable[[Finished], None], photos: Iterable[Finished]) -> None:
    """Take a step for each photo that has not failed. One whose step fails takes no further one."""
    for photo in photos:
        if photo.outcome.error:
            continue
        try:
            step(photo)
        except _OccupiedError as error:
            photo.outcome = Outcome(error=str(error), cause="surroundings")
        except STORAGE_ERRORS as error:
            photo.outcome = write_failure(photo.job.source.name, error)
