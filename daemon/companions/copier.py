"""Decides when companions are copied. One thread copies them, so that a long clip delays no photo."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor

from graypoint.daemon.companions import finder
from graypoint.daemon.companions.copies import CompanionCopy
from graypoint.daemon.config import Config
from graypoint.daemon.engine import Input, is_done
from graypoint.daemon.inbox import Inbox, is_companion
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.work.schedule import BACKLOG, MAX_BACKOFF, Schedule, Task
from graypoint.storage import discard, explain

log = logging.getLogger(__name__)


class CompanionCopier:
    """With `companions` off, it only notices them. Given the `inbox` of a daemon, it logs and takes plans."""

    def __init__(self, outbox: Outbox, config: Config, once: bool, inbox: Inbox | None = None) -> None:
        self._outbox = outbox
        self._config = config
        self._once = once
        self._inbox = inbox
        self._has_hinted = once
        self._thread = ThreadPoolExecutor(1)
        self._stopping = threading.Event()
        self._schedule = Schedule()
        self._queue: deque[tuple[Input, str]] = deque()
        self._running: tuple[CompanionCopy, Future[None]] | None = None
        self.pending: Counter[str] = Counter()
        """How many copies each photo still waits for."""
        self.seen: set[str] = set()
        """With `once`, the companions of finished photos."""
        self.failed: dict[tuple[str, str], tuple[str, float]] = {}
        """By photo and companion, the error and when it first came."""

    @property
    def is_idle(self) -> bool:
        return not (self._schedule or self.pending)

    def next_time(self, now: float) -> float:
        return now if not self._running and self._schedule.first_due(now) else self._schedule.next_time(now)

    def plan(self, path: str) -> None:
        """For a photo that is done, or a file of its shot that has changed. They are copied once they have settled."""
        is_of_use = self._config.companions or self._once or not self._has_hinted
        if not self._inbox or not is_of_use:
            return
        shot = self._inbox.shot(path)
        if len(shot) <= 1:
            return
        due = max(map(self._inbox.changed_at, shot))
        if self._config.companions:
            due += self._config.settle_seconds
        for photo in (file for file in shot if not is_companion(file)):
            self._schedule.put(Task(photo, BACKLOG, due, due))

    def request(self, photo: Input, retry: bool = False) -> list[str]:
        """For a photo that is done, and may have left. Gives the errors so far; more may come while it is `pending`."""
        found = finder.companions_of(photo.inbox, photo.path)
        record = self._outbox.ledger.get(photo.name) if found else None
        if record is None or record.is_left_out:
            return []
        self.seen.update(found if self._once else ())
        if not self._config.companions and not self._has_hinted:
            log.info(finder.HINT)
            self._has_hinted = True
        if not self._config.companions:
            return []
        if self._outbox.is_dry_run:
            return self._refusals(photo, found)
        is_last_chance = self._inbox is not None and self._config.archive is not None
        if not is_last_chance and not self._outbox.is_plain_file(record.output):
            return []
        for each in () if photo.name in self.pending else found:
            if CompanionCopy(self._outbox, photo, each).is_current(may_be_taken=is_last_chance):
                self.failed.pop((photo.name, each), None)
            elif retry or (photo.name, each) not in self.failed:
                self._queue.append((photo, each))
                self.pending[photo.name] += 1
        return [self.failed[photo.name, each][0] for each in found if (photo.name, each) in self.failed]

    def _refusals(self, photo: Input, companions: Collection[str]) -> list[str]:
        """What a real run would fail on."""
        for companion in companions:
            copy = CompanionCopy(self._outbox, photo, companion)
            try:
                copy.check_name()
            except OSError as error:
                self.failed[photo.name, companion] = (_failure(copy, error), 0)
        return [self.failed[photo.name, each][0] for each in companions if (photo.name, each) in self.failed]

    def work(self, wake: Callable[[], object] = bool, block: bool = False) -> None:
        """Publishes the copy that is staged, and starts the next. `wake` is called from the thread when that ends."""
        if self._running and (block or self._running[1].done()):
            self._finish(*self._running)
        task = None if self.pending else self._schedule.first_due(time.monotonic())
        if self._inbox and task:
            self._schedule.drop(task.photo)
            photo = Input(task.photo, self._inbox, task.photo)
            if self._inbox.stamp(task.photo) and is_done(photo, self._outbox):
                self.request(photo, retry=True)
        if self._queue and not self._running:
            copy = CompanionCopy(self._outbox, *self._queue.popleft())
            self._running = copy, self._thread.submit(copy.stage, self._stopping)
            self._running[1].add_done_callback(lambda _: wake())

    def close(self) -> None:
        self._stopping.set()
        self._thread.shutdown()

    def _finish(self, copy: CompanionCopy, staging: Future[None]) -> None:
        self._running = None
        name = copy.photo.name
        now = time.monotonic()
        self.pending[name] -= 1
        if not self.pending[name]:
            del self.pending[name]
        try:
            staging.result()
            if copy.publish() and self._inbox:
                log.info("copied  %s -> %s", copy.companion, copy.name)
            self.failed.pop((name, copy.companion), None)
        except STORAGE_ERRORS as error:
            message = _failure(copy, error)
            if self._inbox and (name, copy.companion) not in self.failed:
                log.error("%s", message)
            _, since = self.failed.setdefault((name, copy.companion), (message, now))
            if not self._once:
                self._schedule.put(Task(name, BACKLOG, now + min(MAX_BACKOFF, 1 + now - since), since))
        finally:
            discard(copy.staged)


def _failure(copy: CompanionCopy, error: Exception) -> str:
    return f"{copy.companion}: cannot be copied beside {copy.record.output} {explain(error)}"
