"""`graypoint correct`: a list of photos into an output folder, with the daemon's ledger and guarantees."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

from graypoint.daemon.companions.copier import CompanionCopier
from graypoint.daemon.config import Config, top_folder
from graypoint.daemon.engine import Input
from graypoint.daemon.first_pass import FirstPass, Share
from graypoint.daemon.flags import Request
from graypoint.daemon.inbox import Inbox, folded
from graypoint.daemon.inbox.unique_names import numbered
from graypoint.daemon.model_selection import select_model
from graypoint.daemon.needs import Command, Decision, Need
from graypoint.daemon.outbox.dry_run import DryOutbox
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.status import PhotoStatus, sort_files
from graypoint.daemon.steps import Ended, Steps
from graypoint.daemon.work import Job, Outcome
from graypoint.daemon.work.runners import Runner
from graypoint.errors import UsageError
from graypoint.storage import Folder, explain, long_path, plain_path

__all__ = ["Batch", "Request", "find_inputs"]


def find_inputs(
    paths: Sequence[Path], output: Path, inbox_of_config: Path | None = None
) -> tuple[list[Input], dict[Path, str]]:
    """The photos; and the other files in the folders, each with the reason why it is skipped."""
    skipped: dict[Path, str] = {}
    inputs: dict[str, Input] = {}
    inboxes: dict[Path, Inbox] = {}
    taken: set[Path] = set()
    for given in paths:
        if not given.exists():
            raise UsageError(f"{given}: there is no such file or folder. Check its name.")
        root = long_path(given if given.is_dir() else given.parent)
        if root == long_path(output):
            raise UsageError(f"{given}: its output would replace the original. Give -o another folder.")
        inbox = inboxes.get(root) or inboxes.setdefault(root, Inbox(root, output, top_folder(root, inbox_of_config)))
        found, others = sort_files(inbox) if given.is_dir() else ([given.name], {})
        skipped |= {given / path: reason for path, reason in others.items()}
        for folder, reason in inbox.unreadable.items():
            raise UsageError(f"{root / folder}: cannot be listed ({reason}). Check its permissions.")
        for path in found:
            if root / path not in taken:
                taken.add(root / path)
                name = next(each for each in numbered(path) if each not in inputs)
                inputs[name] = Input(name, inbox, path, is_named=not given.is_dir(), is_of_batch=True)
    return list(inputs.values()), skipped


class Batch:
    """The daemon's steps over a fixed list, with nothing to wait for."""

    def __init__(self, inputs: Sequence[Input], config: Config, request: Request, *, dry_run: bool = False) -> None:
        self._inputs = {photo.name: photo for photo in inputs}
        self._request = request
        self._dry_run = dry_run
        self._selection = select_model(config, only_looks=dry_run)
        self._config = self._selection.config
        self._command = Command(self._selection, request.redo, request)
        self._shares: dict[str, Share] = {}
        self._decisions: dict[str, Decision] = {}
        """Those that the running jobs were made for."""
        self._ended: deque[tuple[Input, Instructions, str]] = deque()
        """The photos that wait only for their companions, each with its error."""
        self.overruled = 0
        """How many outputs it changed that an earlier run's flags had asked for."""
        self.skipped: list[Input] = []
        """The files that turned out to be graypoint's own outputs."""
        self.left_out: set[str] = set()
        """The photos that `only_changed` has kept out of the outbox."""

    def run(self, runner: Runner) -> Iterator[PhotoStatus]:
        """Each photo's status as it ends. What is already done is not done again."""
        spellings: dict[str, list[str]] = {}
        for name in self._inputs:
            spellings.setdefault(folded(name), []).append(name)
        self._outbox = self._open_outbox()
        self._copier = CompanionCopier(self._outbox, self._config, once=True)
        with closing(self._outbox), closing(self._copier):
            self._steps = Steps(self._outbox, self._selection, lambda name: spellings.get(folded(name), []))
            self._first_pass = FirstPass(self._selection, self._outbox.ledger)
            self._note_departures()
            photos = self._identified(runner)
            if self._request.shoot or self._request.series:
                decided = [(photo, self._decide(photo)) for photo in photos]
                share = self._first_pass.as_shoot if self._request.shoot else self._first_pass.as_series
                self._shares = share([each for each in decided if each[1].need is not Need.SKIP], runner)
            while photos:
                again: list[Input] = []
                for jobs in runner(self._jobs(photos)):
                    again += self._finish(jobs)
                    yield from self._statuses(block=False)
                photos = again
            yield from self._statuses(block=True)

    def _open_outbox(self) -> Outbox:
        config = self._config
        try:
            return DryOutbox(config.outbox) if self._dry_run else Outbox(Folder(config.outbox, config.create_folders))
        except STORAGE_ERRORS as error:
            raise UsageError(f"{config.outbox}: cannot be written {explain(error, config.outbox)}") from error

    def _note_departures(self) -> None:
        """Any recorded photo that is not among the inputs as it was may be there under another name."""
        folders = {plain_path(photo.inbox.root) for photo in self._inputs.values() if not photo.is_named}
        for record in [*self._outbox.ledger.records()]:
            photo = self._inputs.get(record.source)
            if photo and photo.stamp == record.stamp:
                continue
            place = Path(record.place)
            if photo is None and not folders.isdisjoint(place.parents) and not os.path.lexists(long_path(place)):
                self._steps.note_absence(record.source)
            self._steps.watch_for(record)

    def _identified(self, runner: Runner) -> list[Input]:
        """Those that can be corrected, once each file that is in doubt was read, and its record has followed it."""
        decided = [(photo, self._decide(photo)) for photo in self._inputs.values()]
        jobs = [self._job(photo, decision) for photo, decision in decided if decision.need is Need.IDENTIFY]
        ended = list(chain.from_iterable(runner(jobs))) if jobs else []
        read = {photo.name for photo in self._finish(ended)}
        return [photo for photo, decision in decided if decision.need is not Need.IDENTIFY or photo.name in read]

    def _decide(self, photo: Input) -> Decision:
        """A share lapses if the photo turns out to be one for which something else was asked."""
        share = self._shares.get(photo.name)
        own = self._steps.decide(photo, self._command)
        if share is None or share.below != own.instructions.recipe:
            return own
        decision = self._steps.decide(photo, self._command, share.part) if share.part else own
        return replace(decision, instructions=replace(decision.instructions, group=share.group, follows=share.follows))

    def _job(self, photo: Input, decision: Decision) -> Job:
        self._decisions[photo.name] = decision
        job = self._steps.job_for(photo, decision)
        return replace(job, estimate=self._first_pass.estimate_for(photo.name, job.model))

    def _jobs(self, photos: Iterable[Input]) -> Iterator[Job]:
        for photo in photos:
            decision = self._decide(photo)
            if decision.need not in (Need.NOTHING, Need.SKIP):
                yield self._job(photo, decision)
                continue
            with suppress(*STORAGE_ERRORS):  # what is not recorded is looked at again next time
                self._steps.without_job(photo, decision)
            if decision.need is Need.SKIP:
                self.skipped.append(photo)
            else:
                self._end(photo, decision.instructions, "")

    def _finish(self, jobs: Sequence[tuple[Job, Outcome]]) -> list[Input]:
        """Gives the photos that must be decided on again."""
        unfinished = [
            Ended(self._inputs[job.name], self._decisions.pop(job.name), job, outcome) for job, outcome in jobs
        ]
        again = []
        for ended in self._steps.finish(unfinished):
            if not ended.is_final:
                again.append(ended.photo)
                continue
            if self._has_overruled_flags(ended.decision.record):
                self.overruled += 1
            self._end(ended.photo, ended.decision.instructions, ended.outcome.error)
        return again

    def _has_overruled_flags(self, earlier: Record) -> bool:
        if earlier.made_with is None or earlier.made_with.asked.flag is None:
            return False
        record = self._outbox.ledger.get(earlier.source)
        return record.uid == earlier.uid and bool(earlier.hashes) and record.hashes != earlier.hashes

    def _end(self, photo: Input, how: Instructions, error: str) -> None:
        if not error and self._config.companions:
            self._copier.request(photo)
        self._ended.append((photo, how, error))

    def _statuses(self, block: bool) -> Iterator[PhotoStatus]:
        self._copier.work()
        while self._ended and (block or self._ended[0][0].name not in self._copier.pending):
            photo, how, error = self._ended.popleft()
            while photo.name in self._copier.pending:
                self._copier.work(block=True)
            if not error and self._copier.failed:
                error = next(iter(self._copier.request(photo)), "")
            if error:
                yield PhotoStatus(photo.name, "failed", how.origin, error=error)
            else:
                record = self._outbox.ledger.get(photo.name)
                if record.is_left_out:
                    self.left_out.add(photo.name)
                status = PhotoStatus.of(record)
                status = replace(status, origin=how.origin, group=how.group, follows=how.follows)
                yield replace(status, output=None) if self._dry_run else status
