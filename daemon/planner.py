"""Turns changes in the inbox into tasks, and the outcomes of tasks into outputs, errors or retries."""

import logging
import posixpath
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from graypoint.daemon.archive import Archiver
from graypoint.daemon.deletion_debounce import DeletionDebounce
from graypoint.daemon.engine import Input, job_from
from graypoint.daemon.inbox import Inbox, folded, is_companion, is_json, is_raw, why_skipped
from graypoint.daemon.inbox.names import FOLDER_SIDECAR, is_takeout
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Decision, Need
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.messages import asked_to_write_again, was_reset
from graypoint.daemon.outbox.publisher import Finished, Publisher
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.outbox.relocation import Relocator
from graypoint.daemon.renames import Renames
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.sidecars.lookup import candidates, own_sidecar_names
from graypoint.daemon.status import OWN_OUTPUT, PhotoStatus
from graypoint.daemon.work import Job, Outcome, schedule, write_failure
from graypoint.daemon.work.schedule import BACKLOG, EDIT, FOLDER_EDIT, Schedule, Task
from graypoint.photos import formats
from graypoint.storage import discard, is_being_written, stamp_of

log = logging.getLogger(__name__)

_UNFINISHED_RECHECK = 0.25
_UNDECIDED_RECHECK = 0.2
"""Seconds, for a file that may be a renamed photo whose old name is yet to be read."""


class Planner:
    """It starts with no failures in mind, so each is tried once more: its cause may have been a setting."""

    def __init__(
        self, inbox: Inbox, outbox: Outbox, archiver: Archiver, selection: ModelSelection, once: bool, redo: bool
    ) -> None:
        self._inbox, self._outbox, self._archiver, self._selection, self._once = (
            inbox,
            outbox,
            archiver,
            selection,
            once,
        )
        self._publisher = Publisher(
            outbox, selection.config.keep_earlier, inbox.spellings, selection.config.only_changed
        )
        self._relocator = Relocator(outbox, self._publisher)
        self._renames = Renames(outbox.ledger, outbox.root, self._relocator, inbox.root, self._will_be_read)
        self.skipped: set[str] = set()
        """With `once`, the files that turned out to be graypoint's own outputs."""
        self.failed: dict[str, str] = {}
        """The photos that stand failed, each with its stamp key."""
        self.corrected: set[str] = set()
        """With `once`, the photos whose output was written in this run."""
        self._schedule = Schedule()
        self._running: dict[str, Task] = {}
        self._referrers: dict[str, str] = {}
        """The photos whose sidecar names a reference, each with that reference, or "" if it is missing."""
        self.references: Counter[str] = Counter()
        """The values of `_referrers`."""
        self._debounce = DeletionDebounce()
        self._looked_at: dict[str, float] = {}
        photos = [path for path in inbox.walk() if not is_json(path)]
        self._to_write_again: dict[str, float] = {}
        """When the page last asked for each photo's output, which had been taken away."""
        self._forced = set(photos if redo else ())
        absent = [each for each in outbox.ledger.records() if not inbox.stamp(each.source)]
        for record in (each for each in absent if each.whereabouts != "archived" or each.state != "done"):
            self._note_absence(record.source)
        for photo in photos:
            self._plan(photo, BACKLOG)

    @property
    def is_idle(self) -> bool:
        return not (self._schedule or self._running)

    def is_pending(self, photo: str) -> bool:
        return photo in self._schedule or photo in self._running

    def next_time(self, now: float) -> float:
        return self._schedule.next_time(now)

    def notice(self, changed: list[str]) -> None:
        """Plan again each photo that a changed file bears on."""
        inbox = self._inbox
        for path in changed:
            if not inbox.stamp(path) and not self._archiver.has_taken(path):
                self._debounce.note(path, time.monotonic())
        affected = {path: BACKLOG for path in changed if not is_json(path)}
        affected |= {raw: BACKLOG for path in affected for raw in inbox.shot(path) if is_raw(raw)}
        has_come = any(map(inbox.stamp, affected))
        wanted = {each for each in (*affected, *([""] if has_come else [])) if each in self.references}
        for photo, reference in self._referrers.items() if wanted else ():
            if reference in wanted:
                affected.setdefault(photo, BACKLOG)
        sidecars = [path for path in changed if is_json(path)]
        for path in filter(inbox.stamp, sidecars):
            (self._archiver if is_takeout(path) else self._archiver.copier).plan(path)
        for folder, _, name in (path.rpartition("/") for path in sidecars):
            if folded(name) == FOLDER_SIDECAR and inbox.knows(folder):
                affected |= {path: FOLDER_EDIT for path in inbox.walk(folder) if not is_json(path)}
        for sidecar in sidecars:
            for path in inbox.namesakes(sidecar):
                if not is_json(path) and folded(sidecar) in own_sidecar_names(folded(path)):
                    affected[path] = EDIT
        for photo, priority in affected.items():
            self._plan(photo, priority)

    def notice_requests(self) -> None:
        """Plan each photo whose output the page has asked for again."""
        for photo, at in asked_to_write_again(self._outbox.root).items():
            if self._to_write_again.get(photo) != at and self._inbox.stamp(photo):
                self._to_write_again[photo] = at
                self._plan(photo, EDIT)

    def next_job(self) -> Job | None:
        """The most urgent job that is due. It comes up again until `started` is called."""
        while task := self._schedule.first_due(now := time.monotonic()):
            photo, source = task.photo, self._inbox.root / task.photo
            if photo in self._running:
                self._schedule.put(replace(task, due=now + 0.05))
            elif self._has_moved_on(photo):
                continue
            elif reason := why_skipped(self._inbox, photo):
                log.debug("skipped %s: %s", photo, reason)
                self._skip(photo)
            elif self._waits_for_quiet(task, now):
                continue
            elif now < task.since + schedule.COPY_GRACE and (is_being_written(source) or formats.ends_in_zeros(source)):
                self._schedule.put(replace(task, due=now + _UNFINISHED_RECHECK))
            else:
                record = self._publisher.names.record_for(photo)
                decision = self._decide(photo, record)
                if decision.need not in (Need.NOTHING, Need.SKIP):
                    return job_from(decision, self._input(photo), record, self._outbox, self._selection)
                self._schedule.drop(photo)
                self._needs_no_job(decision, record)
        return None

    def started(self, job: Job) -> None:
        if task := self._schedule.drop(job.name):
            self._running[job.name] = task

    def finished(self, ended: Sequence[tuple[Job, Outcome]]) -> None:
        moved_on = {job.name for job, _ in ended if self._has_moved_on(job.name)}
        finals = []
        for job, outcome in ended:
            if self._is_final(task := self._running.pop(job.name), job.stamp_key, outcome, job.name in moved_on):
                finals.append((task, Finished(job, outcome)))
                self._renames.learn(self._input(job.name), job, outcome)
            else:
                discard(job.staged)
        ready = [(task, each) for task, each in finals if self._is_to_be_published(task, each)]
        self._relocator.flush()
        self._publisher.settle([each for _, each in ready])
        for task, each in ready:
            self._settled(task, each.job, each.outcome)

    def _is_to_be_published(self, task: Task, finished: Finished) -> bool:
        """If it is not, the worker has found out something that bears on the decision, which is made again."""
        job, photo = finished.job, task.photo
        if finished.outcome.identity is None:
            return True
        try:
            is_renamed = self._renames.follow(self._input(photo))
        except STORAGE_ERRORS as error:
            finished.outcome = write_failure(job.source.name, error)
            return True
        if job.goal != "identity" and not is_renamed and not self._renames.is_own_output(photo):
            return True
        discard(job.staged)
        is_undecided = self._renames.is_undecided(photo)
        self._schedule.put(replace(task, due=time.monotonic() + _UNDECIDED_RECHECK) if is_undecided else task)
        return False

    def _is_final(self, task: Task, key: str, outcome: Outcome, has_moved_on: bool) -> bool:
        """If it is not, the photo has been planned again."""
        photo = task.photo
        gone = has_moved_on or not self._inbox.stamp(photo)
        if gone or self._decide(photo).seen.stamp_key != key:
            self._plan(photo, task.priority)
            return False
        self._schedule.drop(photo)
        if outcome.error and (again := schedule.second_chance(task, outcome.cause, time.monotonic(), not self._once)):
            self._schedule.put(again)
            return False
        return True

    def _settled(self, task: Task, job: Job, outcome: Outcome) -> None:
        photo, key = task.photo, job.stamp_key
        if outcome.error:
            if self.failed.get(photo) != key:
                log.error("%s", PhotoStatus(photo, "failed", "", error=outcome.error))
            self.failed[photo] = key
            if not self._once and (again := schedule.retry(task, outcome.cause, time.monotonic())):
                self._schedule.put(again)
        else:
            if self.failed.pop(photo, None) or outcome.report or job.warnings:
                log.info("%s", PhotoStatus.of(self._outbox.ledger.get(photo)))
            if self._once and outcome.report:
                self.corrected.add(photo)
            self._forced.discard(photo)
            self._renames.settled(self._outbox.ledger.get(photo))
        if not outcome.error or is_companion(photo):
            self._archiver.plan(photo)

    def _plan(self, photo: str, priority: int) -> None:
        earlier = self._schedule.drop(photo)
        self._archiver.drop(photo)
        self._refer(photo, None)
        if not self._inbox.stamp(photo):
            self.failed.pop(photo, None)
            self._note_absence(photo)
            return
        record = self._outbox.ledger.get(photo)
        decision = self._decide(photo, record)
        found = decision.seen.found
        if decision.need in (Need.IDENTIFY, Need.SKIP) and not decision.is_up_to_date:
            self._renames.watch_for(record)
        if found.recipe.reference and not is_companion(photo):
            self._refer(photo, "" if found.card else found.reference)
        if self.failed.get(photo) == decision.seen.stamp_key:  # only a retry that is already planned is worth while
            if earlier:
                self._schedule.put(earlier)
            elif is_raw(photo) and why_skipped(self._inbox, photo):
                self._skip(photo)
        elif decision.need in (Need.NOTHING, Need.SKIP):
            self._needs_no_job(decision, record)
        else:
            self._schedule.put(self._task(photo, found, priority, earlier))

    def _needs_no_job(self, decision: Decision, record: Record) -> None:
        photo = record.source
        self.failed.pop(photo, None)
        if decision.need is Need.SKIP:
            if record.state != "skipped":
                log.info("skipped %s: %s", photo, OWN_OUTPUT)
            self._publisher.skip(photo, decision.seen.stamp_key)
            self.skipped.update([photo] if self._once else [])
            return
        if record.whereabouts != "present":  # its disk was away
            self._outbox.ledger.put(replace(record, whereabouts="present"))
        self._renames.settled(record)
        self._archiver.plan(photo)

    def _note_absence(self, photo: str) -> None:
        self._renames.forget(photo)
        self._publisher.forget(photo)
        if not self._archiver.has_taken(photo):
            self._renames.watch_for(self._outbox.ledger.get(photo))

    def _will_be_read(self, photo: str) -> bool:
        return self.is_pending(photo) and photo not in self.failed

    def _refer(self, photo: str, reference: str | None) -> None:
        if (old := self._referrers.pop(photo, None)) is not None:
            self.references[old] -= 1
            if not self.references[old]:
                del self.references[old]
        if reference is not None:
            self._referrers[photo] = reference
            self.references[reference] += 1

    def _waits_for_quiet(self, task: Task, now: float) -> bool:
        """A photo whose sidecar has left may be about to follow it, and its output must then stay as it is.

        So it waits until the sidecar's folder has lost no file for a while. If it waits, it has been planned again.
        """
        made = self._outbox.ledger.get(task.photo).made_with
        if made is None or not (sidecar := made.sidecar) or sidecar in candidates(self._inbox, task.photo):
            return False
        if was_reset(self._outbox.root, sidecar) or self._decide(task.photo).stands:
            return False
        folder = posixpath.dirname(sidecar)
        if self._debounce.quiet_at(folder) == float("-inf"):  # it left before this run
            self._debounce.note(sidecar, now)
        if now < (quiet := self._debounce.quiet_at(folder)):
            self._schedule.put(replace(task, due=quiet))
            return True
        if self._looked_at.get(folder, float("-inf")) < quiet:  # events can be late or missing
            self._looked_at[folder] = now
            self.notice(self._inbox.refresh(folder, deep=True))
            return True
        return False

    def _task(self, photo: str, instructions: Instructions, priority: int, earlier: Task | None) -> Task:
        now, paths = time.monotonic(), (photo, instructions.reference, instructions.sidecar)
        age, reference_age, sidecar_age = (now - self._inbox.changed_at(path) for path in paths)
        wait = schedule.settling_time(age, reference_age, sidecar_age, self._selection.config.settle_seconds, priority)
        due = round(now + wait, 4) if wait else now  # or rounding errors would shuffle the photos of one listing
        return Task(photo, min(priority, earlier.priority) if earlier else priority, due, since=now - age)

    def _skip(self, path: str) -> None:
        """A RAW file may have failed before its JPEG came."""
        self._schedule.drop(path)
        self.failed.pop(path, None)
        self._publisher.forget(path)
        if is_companion(path):
            self._archiver.plan(path)

    def _has_moved_on(self, photo: str) -> bool:
        """Whether the disk no longer matches the listing. If so, the photo has been planned again."""
        if stamp_of(self._inbox.root / photo) == self._inbox.stamp(photo):
            return False
        self.notice([*self._inbox.refresh(photo.rpartition("/")[0], deep=False), photo])
        return True

    def _decide(self, photo: str, record: Record | None = None) -> Decision:
        record = record or self._outbox.ledger.get(photo)
        is_wanted_again = self._to_write_again.get(photo, 0) > record.done_at
        command = Command(self._selection, redo=photo in self._forced, restores_output=is_wanted_again)
        return self._renames.decide(self._input(photo), record, command)

    def _input(self, photo: str) -> Input:
        return Input(photo, self._inbox, photo)
