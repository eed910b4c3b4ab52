"""Turns changes in the inbox into tasks, and the outcomes of tasks into outputs, errors or retries."""

import logging
import time
from dataclasses import replace

from graypoint.daemon.archive.archiver import Archiver
from graypoint.daemon.config import Config
from graypoint.daemon.inbox.listing import Inbox, Stamp, folded, is_json, join, stamp_of
from graypoint.daemon.outbox.publishing import Outbox
from graypoint.daemon.sidecars.governing import FOLDER_SIDECAR, instructions_for, own_sidecar_names
from graypoint.daemon.status import PhotoStatus, seen_key
from graypoint.daemon.work import schedule
from graypoint.daemon.work.job import Job, Outcome
from graypoint.daemon.work.schedule import BACKLOG, EDIT, FOLDER_EDIT, Schedule, Task
from graypoint.photos.formats import files as formats

log = logging.getLogger(__name__)


class Planner:
    """It starts with no failures in mind, so each is tried once more: its cause may have been a setting."""

    def __init__(self, inbox: Inbox, outbox: Outbox, config: Config, made_with: str, once: bool, redo: bool) -> None:
        self._inbox, self._outbox, self._config, self._made_with, self._once = inbox, outbox, config, made_with, once
        self.failed: dict[str, str] = {}
        """The photos that stand failed, each with what was seen of it."""
        self._schedule, self._archiver = Schedule(), Archiver(inbox, outbox, config, once)
        self._running: dict[str, tuple[Task, str]] = {}
        self._referrers: dict[str, str] = {}
        """The photos whose sidecar names a reference, each with that reference, or "" if it is missing."""
        photos = [path for path in inbox.walk() if not is_json(path)]
        self._forced = set(photos if redo else ())
        unfinished = [each.source for each in outbox.ledger.records() if each.state in ("failed", "waiting")]
        for photo in (*photos, *(each for each in unfinished if not inbox.stamp(each))):
            self._plan(photo, BACKLOG)

    @property
    def is_idle(self) -> bool:
        return not (self._schedule or self._running or self._archiver.schedule)

    def next_time(self, now: float) -> float:
        return min(self._schedule.next_time(now), self._archiver.schedule.next_time(now))

    def notice(self, changed: list[str]) -> None:
        """Plan again each photo that a changed file bears on."""
        affected = {path: BACKLOG for path in changed if not is_json(path)}
        for photo, reference in self._referrers.items() if affected else ():
            if not reference or reference in affected:
                affected.setdefault(photo, BACKLOG)
        sidecars: dict[str, set[str]] = {}
        for path in filter(is_json, changed):
            folder, _, name = path.rpartition("/")
            if self._inbox.knows(folder):
                sidecars.setdefault(folder, set()).add(folded(name))
        for folder, names in sidecars.items():
            if FOLDER_SIDECAR in names:
                affected |= {path: FOLDER_EDIT for path in self._inbox.walk(folder) if not is_json(path)}
        for folder, names in sidecars.items():
            for name in self._inbox.listing(folder).files:
                if not is_json(name) and names.intersection(own_sidecar_names(folded(name))):
                    affected[join(folder, name)] = EDIT
        for photo, priority in affected.items():
            self._plan(photo, priority)

    def next_job(self) -> Job | None:
        """The most urgent job that is due. It comes up again until `started` is called."""
        while task := self._schedule.first_due(now := time.monotonic()):
            photo, source, grace = task.photo, self._inbox.root / task.photo, task.since + schedule.COPY_GRACE
            if photo in self._running:
                self._schedule.put(replace(task, due=now + 0.05))
            elif self._has_moved_on(photo):
                continue
            elif not formats.is_photo(source):
                self._schedule.drop(photo)
            elif now < grace and formats.ends_in_zeros(source):
                self._schedule.put(replace(task, due=grace))
            else:
                instructions = instructions_for(self._inbox, photo)
                return Job(
                    name=photo,
                    source=source,
                    staged=self._outbox.staging_path(),
                    instructions=instructions,
                    reference=instructions.reference_in(self._inbox),
                    model=self._config.model,
                    options=self._config.options,
                    made_from="" if photo in self._forced else self._outbox.ledger.get(photo).made_from,
                )
        return None

    def started(self, job: Job) -> None:
        if task := self._schedule.drop(job.name):
            self._running[job.name] = (task, seen_key(self._inbox, job.name, job.instructions))

    def finished(self, job: Job, outcome: Outcome) -> None:
        photo, now = job.name, time.monotonic()
        task, seen = self._running.pop(photo)
        gone = self._has_moved_on(photo) or not self._inbox.stamp(photo)
        if gone or seen_key(self._inbox, photo, instructions_for(self._inbox, photo)) != seen:
            self._outbox.discard(job)
            self._plan(photo, task.priority)
            return
        self._schedule.drop(photo)
        if outcome.error and (again := schedule.second_chance(task, outcome.cause, now, waits=not self._once)):
            self._outbox.discard(job)
            self._schedule.put(again)
            return
        outcome = self._outbox.settle(job, outcome, seen, self._made_with, self._is_input, photo in self._forced)
        if outcome.error:
            if self.failed.get(photo) != seen:
                log.error("%s", PhotoStatus(photo, "failed", "", error=outcome.error))
            self.failed[photo] = seen
            if not self._once and (again := schedule.retry(task, outcome.cause, now)):
                self._schedule.put(again)
            return
        if self.failed.pop(photo, None) or outcome.report:
            log.info("%s", PhotoStatus.of(self._outbox.ledger.get(photo)))
        self._forced.discard(photo)
        self._archiver.plan(photo)

    def archive(self) -> None:
        self._archiver.move_due(self._referrers.values())

    def _plan(self, photo: str, priority: int) -> None:
        earlier = self._schedule.drop(photo)
        self._archiver.schedule.drop(photo)
        self._referrers.pop(photo, None)
        if not self._inbox.stamp(photo):
            self.failed.pop(photo, None)
            self._outbox.forget(photo)
            return
        instructions = instructions_for(self._inbox, photo)
        if instructions.recipe.reference:
            self._referrers[photo] = instructions.reference
        seen, record = seen_key(self._inbox, photo, instructions), self._outbox.ledger.get(photo)
        if self.failed.get(photo) == seen:
            if earlier:
                self._schedule.put(earlier)
        elif record.state == "done" and record.seen == seen and photo not in self._forced:
            self.failed.pop(photo, None)
            self._archiver.plan(photo)
        else:
            paths, now = (photo, instructions.reference, instructions.sidecar), time.monotonic()
            age, reference_age, sidecar_age = (_age(self._inbox.stamp(path)) for path in paths)
            wait = schedule.settling_time(age, reference_age, sidecar_age, self._config.settle_seconds, priority)
            priority = min(priority, earlier.priority) if earlier else priority
            self._schedule.put(Task(photo, priority, now + wait, since=now - max(0.0, age)))

    def _has_moved_on(self, photo: str) -> bool:
        """Whether the disk no longer matches the listing. If so, the photo has been planned again."""
        if stamp_of(self._inbox.root / photo) == self._inbox.stamp(photo):
            return False
        self.notice([*self._inbox.refresh(photo.rpartition("/")[0], deep=False), photo])
        return True

    def _is_input(self, name: str) -> bool:
        return self._inbox.stamp(name) is not None


def _age(stamp: Stamp | None) -> float:
    return time.time() - stamp.ctime_ns / 1e9 if stamp else float("inf")
