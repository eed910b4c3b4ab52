"""The steps of every photo, for `watch`, `correct` and a dry run alike: decide, identify, follow and publish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from graypoint import models
from graypoint.daemon.engine import Input, job_for, look_at
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Decision, Need, decide
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.journal import Journal
from graypoint.daemon.outbox.output_names import OutputNames
from graypoint.daemon.outbox.publisher import Finished, Publisher
from graypoint.daemon.outbox.records import MadeWith, Record, SidecarUse
from graypoint.daemon.outbox.relocation import Relocator
from graypoint.daemon.outbox.upgrade.first_reading import as_first_reading
from graypoint.daemon.renames import Renames
from graypoint.daemon.sidecars.asked import Part
from graypoint.daemon.work import Job, Outcome, write_failure
from graypoint.storage import discard


@dataclass(frozen=True)
class Ended:
    """A job, with what it was made from and what came of it."""

    photo: Input
    decision: Decision
    job: Job
    outcome: Outcome
    is_final: bool = True
    """False if the worker has found out something that bears on the decision, which must be made again."""


class Steps:
    """For a `DryOutbox` they are the same, and write nothing."""

    def __init__(
        self,
        outbox: Outbox,
        selection: ModelSelection,
        inputs_like: Callable[[str], list[str]],
        will_be_read: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """`inputs_like` is as for `OutputNames`. `will_be_read` says whether a job for a photo is yet to end."""
        config = selection.config
        self._outbox = outbox
        self._ledger = outbox.ledger
        self._selection = selection
        self._names = OutputNames(outbox, inputs_like)
        journal = Journal(outbox)
        journal.carry_out()
        relocator = Relocator(outbox, self._names, journal)
        self._renames = Renames(outbox, self._names, relocator, will_be_read, keep_earlier=config.keep_earlier)
        self._publisher = Publisher(
            outbox,
            self._names,
            journal,
            self._renames.displace,
            keep_earlier=config.keep_earlier,
            only_changed=config.only_changed,
        )

    def watch_for(self, record: Record) -> None:
        """For a photo that may turn up under another name."""
        self._renames.watch_for(record)

    def note_absence(self, name: str) -> None:
        """For a file that has left, or is no photo to correct."""
        self._renames.forget(name)
        self._publisher.forget(name)

    def decide(self, photo: Input, command: Command, shared: Part | None = None) -> Decision:
        record = self._names.record_for(photo.name)
        seen = look_at(photo, record, self._ledger.cards, self._outbox, command)
        return decide(self._renames.known_of(photo, record, seen), record, command, shared)

    def is_undecided(self, name: str) -> bool:
        """Whether it waits until another file has been read."""
        return self._renames.is_undecided(name)

    def without_job(self, photo: Input, decision: Decision) -> None:
        """For a photo that needs nothing, or is skipped."""
        record = decision.record
        if decision.need is Need.SKIP:
            self._publisher.skip(photo.name, decision.seen.stamp_key)
            return
        if record.whereabouts != "present" or record.place != photo.place:  # its disk was away, or is elsewhere now
            self._ledger.put(replace(record, whereabouts="present", place=photo.place))
        self._renames.settled(record)

    def job_for(self, photo: Input, decision: Decision) -> Job:
        staged = None if self._outbox.is_dry_run else self._outbox.staging_path()
        job = job_for(photo, decision, self._selection.config.options, staged)
        if job.goal == "identity":
            job = replace(job, likely=self._renames.likely_content(photo.name))
        return as_first_reading(job, decision.record, self._outbox.root, is_untouched=decision.is_up_to_date)

    def finish(self, jobs: Sequence[Ended]) -> list[Ended]:
        """Publishes those that are final. The outcome of one that cannot be published says why."""
        for ended in jobs:
            self._learn(ended)
        followed = [self._follow(ended) for ended in jobs]
        followed = [replace(each, is_final=False) if self._has_new_record(each) else each for each in followed]
        finals = {ended.photo.name: self._to_publish(ended) for ended in followed if ended.is_final}
        self._publisher.settle([*finals.values()])

        results = []
        for ended in followed:
            if ended.is_final:
                ended = replace(ended, outcome=finals[ended.photo.name].outcome)
            elif ended.job.staged:
                discard(ended.job.staged)
            if ended.is_final and not ended.outcome.error:
                self._renames.settled(self._ledger.get(ended.photo.name))
            results.append(ended)
        return results

    def _learn(self, ended: Ended) -> None:
        outcome = ended.outcome
        stamp = ended.decision.seen.stamp
        if outcome.card:
            self._ledger.remember(ended.job.instructions.card_key, outcome.card)
        if outcome.identity is None or stamp is None:
            return
        if self._has_new_record(ended):
            self._renames.learn(ended.photo, stamp, replace(outcome.identity, is_previous=False))
            return
        self._renames.learn(ended.photo, stamp, outcome.identity)
        if known := outcome.previous:
            record = self._ledger.get(ended.photo.name)
            record = replace(record, input_key=known.input_key, content=known.content, picture=known.picture)
            is_this_file = known.content == outcome.identity.content
            self._ledger.put(replace(record, stamp=stamp, place=ended.photo.place) if is_this_file else record)

    def _follow(self, ended: Ended) -> Ended:
        photo = ended.photo
        if ended.outcome.identity is None or ended.decision.seen.stamp is None:
            return ended
        try:
            is_renamed = self._renames.follow(photo)
        except STORAGE_ERRORS as error:
            return replace(ended, outcome=write_failure(photo.file.name, error))
        is_own_output = not photo.is_named and self._renames.is_own_output(photo.name)
        is_final = not (ended.job.goal == "identity" or is_renamed or is_own_output)
        return replace(ended, is_final=is_final)

    def _has_new_record(self, ended: Ended) -> bool:
        """Whether the record that its job was made for has followed a photo to another name meanwhile."""
        if ended.outcome.error or not ended.is_final or ended.job.previous is None:
            return False
        return self._ledger.get(ended.photo.name).uid != ended.decision.record.uid

    def _to_publish(self, ended: Ended) -> Finished:
        decision = ended.decision
        seen = decision.seen
        own_sidecar = seen.sidecar_stamp if seen.found.is_own else None
        draft = Record(
            ended.photo.name,
            stamp_key=seen.stamp_key,
            made_with=self._made_with(decision),
            origin=ended.job.instructions.origin,
            warnings=[*decision.warnings],
            stamp=seen.stamp,
            place=ended.photo.place,
            original=ended.photo.place if ended.photo.is_of_batch else None,
            sidecar_use=SidecarUse(seen.sidecar_key, own_sidecar.mtime_ns, "") if own_sidecar else None,
        )
        return Finished(ended.job, ended.outcome, draft, redo=decision.need is Need.REDO)

    def _made_with(self, decision: Decision) -> MadeWith:
        options = self._selection.config.options
        chosen = self._selection.chosen
        earlier = decision.record.made_with if decision.keeps_model else None
        return MadeWith(
            decision.asked,
            decision.instructions.key,
            decision.model,
            was_default=earlier.was_default if earlier else decision.model.name == models.DEFAULT,
            format=options.format,
            quality=options.quality,
            last_choice=chosen.at if chosen else 0,
        )
