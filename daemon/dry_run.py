"""`correct --dry-run`: does each photo's work in memory, on a copy of the ledger, and writes nothing."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from graypoint.daemon.batch import Request
from graypoint.daemon.config import Config
from graypoint.daemon.engine import Input, job_for, previous_of
from graypoint.daemon.first_pass import Asked, ShootPass, as_series
from graypoint.daemon.model_selection import select_model
from graypoint.daemon.needs import Command, Decision, Need
from graypoint.daemon.outbox.departures import Departures
from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.renames import Renames
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.status import PhotoStatus
from graypoint.daemon.work import Job
from graypoint.daemon.work.runners import Runner
from graypoint.storage import long_path


class DryRun:
    """Takes the place of a `Batch`."""

    def __init__(self, inputs: Sequence[Input], config: Config, request: Request) -> None:
        self._inputs, self._request = {each.name: each for each in inputs}, request
        selection = select_model(config, only_looks=True)
        self._config, self._command = selection.config, Command(selection, request.redo, is_correct=True)
        self._outbox = long_path(config.outbox)
        self.skipped: list[Input] = []
        """The files that turned out to be graypoint's own outputs."""

    def run(self, runner: Runner) -> Iterator[PhotoStatus]:
        """What a batch would make of each original, with the largest corrections first."""
        with closing(Ledger(self._outbox, read_only=True)) as self._ledger:
            self._renames = Renames.of_batch(self._ledger, self._outbox, _RecordMover(self._ledger), self._inputs)
            self._shoot_pass = ShootPass(self._config, self._ledger)
            if any(self._ledger.records()):
                self._identify(runner)
            jobs = [self._job(photo, how) for photo, how in self._asked(runner)]
        statuses = [PhotoStatus.of_outcome(job, outcome) for ended in runner(jobs) for job, outcome in ended]
        yield from sorted(statuses, key=lambda each: (not each.is_corrected, -(each.size or 0), each.photo))

    def _identify(self, runner: Runner) -> None:
        """Reads each file that is new or changed. It may be a renamed photo, or one of graypoint's own outputs."""
        jobs = []
        for photo in self._inputs.values():
            record, decision = self._ledger.get(photo.name), self._decide(photo)
            if not record.output or decision.need is Need.IDENTIFY:
                job = job_for(photo, decision.instructions, self._config, Path())
                job = replace(job, previous=previous_of(record, self._outbox), is_untouched=decision.is_up_to_date)
                jobs.append(replace(job, goal="identity", stamp=photo.stamp))
        ended = [each for some in runner(jobs) for each in some] if jobs else []
        for job, outcome in ended:
            self._renames.learn(self._inputs[job.name], job, outcome)
        for job, outcome in ended:
            if outcome.identity:
                self._renames.follow(self._inputs[job.name])

    def _asked(self, runner: Runner) -> Asked:
        asked = []
        for photo in self._inputs.values():
            decision = self._decide(photo)
            if decision.need is Need.SKIP:
                self.skipped.append(photo)
            else:
                asked.append((photo, self._request.instructions_after(decision)))
        if self._request.shoot:
            return self._shoot_pass.as_shoot(asked, runner)
        return as_series(asked, self._config, runner) if self._request.series else asked

    def _job(self, photo: Input, how: Instructions) -> Job:
        job, warnings = job_for(photo, how, self._config, Path()), self._decide(photo, how).warnings
        estimate = self._shoot_pass.estimates.get(photo.name)
        return replace(job, goal="report", with_lut=self._request.with_lut, warnings=warnings, estimate=estimate)

    def _decide(self, photo: Input, flags: Instructions | None = None) -> Decision:
        return self._renames.decide(photo, self._ledger.get(photo.name), self._command, flags)


class _RecordMover:
    """Gives a renamed photo's record its new name, and leaves its files alone."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.departures = ledger, Departures()

    def move(self, record: Record, occupant: Record, folder: Path, *, is_displaced: bool) -> Record:
        if occupant.output:  # that photo may have taken another name in turn
            self._ledger.displace(occupant)
            self.departures.add(occupant, is_displaced=True)
            self._ledger.delete(occupant.source)
        return replace(record, source=occupant.source, output=record.uid)  # no two may have one output
