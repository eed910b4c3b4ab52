"""Turns changes in the inbox into tasks, and the outcomes of tasks into outputs, errors or retries."""

import logging
import posixpath
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from graypoint.daemon.archive import Archiver
from graypoint.daemon.deletion_debounce import DeletionDebounce
from graypoint.daemon.engine import Input
from graypoint.daemon.inbox import Inbox, folded, is_companion, is_json, is_raw, why_skipped
from graypoint.daemon.inbox.names import FOLDER_SIDECAR, is_takeout
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Decision, Need
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.messages import asked_to_write_again, was_reset
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.sidecars.lookup import candidates, own_sidecar_names
from graypoint.daemon.status import OWN_OUTPUT, PhotoStatus
from graypoint.daemon.steps import Ended, Steps
from graypoint.daemon.work import Job, Outcome, schedule
from graypoint.daemon.work.schedule import BACKLOG, EDIT, FOLDER_EDIT, Schedule, Task
from graypoint.photos import formats
from graypoint.storage import discard, is_being_written, stamp_of

log = logging.getLogger(__name__)

_UNFINISHED_RECHECK = 0.25
"""Seconds between looks at a file that is still being copied."""
_UNDECIDED_RECHECK = 0.2
"""Seconds, for a file that may be a renamed photo whose old name is yet to be read."""


class Planner:
    """It starts with no failures in mind, so each is tried once more: its cause may have been a setting."""

    def __init__(
        self, inbox: Inbox, outbox: Outbox, archiver: Archiver, selection: ModelSelection, once: bool, redo: bool
    ) -> None:
        self._inbox = inbox
        self._outbox = outbox
        self._archiver = archiver
        self._selection = selection
        self._once = once
        self._steps = Steps(outbox, selection, inbox.spellings, self._will_be_read)
        self.skipped: set[str] = set()
        """With `once`, the files that turned out to be graypoint's own outputs."""
        self.failed: dict[str, str] = {}
        """The photos that stand failed, each with its stamp key."""
        self.corrected: set[str] = set()
        """With `once`, the photos whose output was written in this run."""
        self._schedule = Schedule()
        self._running: dict[str, Task] = {}
        self._decisions: dict[str, Decision] = {}
        """Those that the running jobs were made for."""
        self._offered: Decision | None = None
        """That of the job which `next_job` gave last."""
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
        wanted = {path for path in affected if path in self.references}
        if has_come and "" in self.references:  # a sidecar whose reference was missing may find it now
            wanted.add("")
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
        while True:
            now = time.monotonic()
            task = self._schedule.first_due(now)
            if task is None:
                return None
            photo = task.photo
            source = self._inbox.root / task.photo
            if photo in self._running:
                self._schedule.put(replace(task, due=now + 0.05))
            elif self._has_moved_on(photo):
                continue
            elif reason := why_skipped(self._inbox, photo):
                log.debug("skipped %s: %s", photo, reason)
                self._skip(photo)
            elif self._waits_for_quiet(task, now):
                continue
            elif now < task.since + schedule.COPY_GRACE and _is_being_copied(source):
                self._schedule.put(replace(task, due=now + _UNFINISHED_RECHECK))
            else:
                decision = self._decide(photo)
                if decision.need not in (Need.NOTHING, Need.SKIP):
                    self._offered = decision
                    return self._steps.job_for(self._input(photo), decision)
                self._schedule.drop(photo)
                self._needs_no_job(photo, decision)

    def started(self, job: Job) -> None:
        task = self._schedule.drop(job.name)
        if task and self._offered:
            self._running[job.name] = task
            self._decisions[job.name] = self._offered

    def finished(self, jobs: Sequence[tuple[Job, Outcome]]) -> None:
        moved_on = {job.name for job, _ in jobs if self._has_moved_on(job.name)}
        tasks = {job.name: self._running.pop(job.name) for job, _ in jobs}
        current = []
        for job, outcome in jobs:
            decision = self._decisions.pop(job.name)
            if self._is_current(tasks[job.name], decision.seen.stamp_key, outcome, job.name in moved_on):
                current.append(Ended(self._input(job.name), decision, job, outcome))
            elif job.staged:
                discard(job.staged)
        for ended in self._steps.finish(current):
            task = tasks[ended.photo.name]
            if ended.is_final:
                self._settled(task, ended)
            elif self._steps.is_undecided(task.photo):
                self._schedule.put(replace(task, due=time.monotonic() + _UNDECIDED_RECHECK))
            else:
                self._schedule.put(task)

    def _is_current(self, task: Task, key: str, outcome: Outcome, has_moved_on: bool) -> bool:
        """If it is not, the photo has been planned again."""
        photo = task.photo
        gone = has_moved_on or not self._inbox.stamp(photo)
        if gone or self._decide(photo).seen.stamp_key != key:
            self._plan(photo, task.priority)
            return False
        self._schedule.drop(photo)
        if not outcome.error:
            return True
        again = schedule.second_chance(task, outcome.cause, time.monotonic(), waits=not self._once)
        if again:
            self._schedule.put(again)
        return again is None

    def _settled(self, task: Task, ended: Ended) -> None:
        photo = task.photo
        outcome = ended.outcome
        key = ended.decision.seen.stamp_key
        if outcome.error:
            if self.failed.get(photo) != key:
                log.error("%s", PhotoStatus(photo, "failed", "", error=outcome.error))
            self.failed[photo] = key
            again = schedule.retry(task, outcome.cause, time.monotonic())
            if again and not self._once:
                self._schedule.put(again)
        else:
            had_failed = self.failed.pop(photo, None) is not None
            if had_failed or outcome.report or ended.decision.warnings:
                log.info("%s", PhotoStatus.of(self._outbox.ledger.get(photo)))
            if self._once and outcome.report:
                self.corrected.add(photo)
            self._forced.discard(photo)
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
        decision = self._decide(photo)
        found = decision.seen.found
        if decision.need in (Need.IDENTIFY, Need.SKIP) and not decision.is_up_to_date:
            self._steps.watch_for(decision.record)
        if found.recipe.reference and not is_companion(photo):
            self._refer(photo, "" if found.card else found.reference)
        if self.failed.get(photo) == decision.seen.stamp_key:  # only a retry that is already planned is worth while
            if earlier:
                self._schedule.put(earlier)
            elif is_raw(photo) and why_skipped(self._inbox, photo):
                self._skip(photo)
        elif decision.need in (Need.NOTHING, Need.SKIP):
            self._needs_no_job(photo, decision)
        else:
            self._schedule.put(self._task(photo, found, priority, earlier))

    def _needs_no_job(self, photo: str, decision: Decision) -> None:
        self.failed.pop(photo, None)
        self._steps.without_job(self._input(photo), decision)
        if decision.need is Need.NOTHING:
            self._archiver.plan(photo)
            return
        if decision.record.state != "skipped":
            log.info("skipped %s: %s", photo, OWN_OUTPUT)
        if self._once:
            self.skipped.add(photo)

    def _note_absence(self, photo: str) -> None:
        self._steps.note_absence(photo)
        if not self._archiver.has_taken(photo):
            self._steps.watch_for(self._outbox.ledger.get(photo))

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
        sidecar = made.asked.path if made else ""
        if not sidecar or sidecar in candidates(self._inbox, task.photo):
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
        now = time.monotonic()
        paths = (photo, instructions.reference, instructions.sidecar)
        age, reference_age, sidecar_age = (now - self._inbox.changed_at(path) for path in paths)
        wait = schedule.settling_time(age, reference_age, sidecar_age, self._selection.config.settle_seconds, priority)
        due = round(now + wait, 4) if wait else now  # or rounding errors would shuffle the photos of one listing
        return Task(photo, min(priority, earlier.priority) if earlier else priority, due, since=now - age)

    def _skip(self, path: str) -> None:
        """A RAW file may have failed before its JPEG came."""
        self._schedule.drop(path)
        self.failed.pop(path, None)
        self._steps.note_absence(path)
        if is_companion(path):
            self._archiver.plan(path)

    def _has_moved_on(self, photo: str) -> bool:
        """Whether the disk no longer matches the listing. If so, the photo has been planned again."""
        if stamp_of(self._inbox.root / photo) == self._inbox.stamp(photo):
            return False
        self.notice([*self._inbox.refresh(photo.rpartition("/")[0], deep=False), photo])
        return True

    def _decide(self, photo: str) -> Decision:
        asked_at = self._to_write_again.get(photo)
        is_wanted_again = asked_at is not None and asked_at > self._outbox.ledger.get(photo).done_at
        command = Command(self._selection, redo=photo in self._forced, restores_output=is_wanted_again)
        return self._steps.decide(self._input(photo), command)

    def _input(self, photo: str) -> Input:
        return Input(photo, self._inbox, photo)


def _is_being_copied(file: Path) -> bool:
    return is_being_written(file) or formats.ends_in_zeros(file)
