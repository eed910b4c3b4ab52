"""Decides when the daemon copies a photo's companions, which may come before it, after it, or while it is done."""

import logging
import time
from dataclasses import replace

from graypoint.daemon.config import Config
from graypoint.daemon.inbox import Inbox, is_companion
from graypoint.daemon.outbox import Outbox, copies
from graypoint.daemon.sidecars import companions, instructions_for
from graypoint.daemon.status import stamp_key
from graypoint.daemon.work.schedule import BACKLOG, Schedule, Task
from graypoint.storage import is_being_written

log = logging.getLogger(__name__)

_RETRY_SECONDS = 30.0


class Accompanier:
    """With `companions` off, it only notices them."""

    def __init__(self, inbox: Inbox, outbox: Outbox, config: Config, once: bool) -> None:
        self._inbox, self._outbox, self._config, self._once = inbox, outbox, config, once
        self._schedule = Schedule()
        self.seen: set[str] = set()
        """With `once`, the companions of finished photos."""
        self._has_hinted = once
        self.failed: set[str] = set()

    @property
    def is_idle(self) -> bool:
        return not self._schedule

    def next_time(self, now: float) -> float:
        return self._schedule.next_time(now)

    def plan(self, path: str) -> None:
        """For a photo that is done, or a file of its shot that has changed."""
        is_of_use = self._config.companions or self._once or not self._has_hinted
        if is_of_use and len(shot := self._inbox.shot(path)) > 1:
            due = max(map(self._inbox.changed_at, shot)) + self._config.settle_seconds * self._config.companions
            for photo in (each for each in shot if not is_companion(each)):
                self._schedule.put(Task(photo, BACKLOG, due, due))

    def work(self) -> None:
        """One photo's at a time, so that other work goes on."""
        if task := self._schedule.first_due(now := time.monotonic()):
            self._schedule.drop(photo := task.photo)
            if self._inbox.stamp(photo) and self.is_done(photo) and not self.bring(photo) and not self._once:
                self._schedule.put(replace(task, due=now + min(_RETRY_SECONDS, 1 + now - task.since)))

    def bring(self, photo: str) -> bool:
        """For a photo that is done, and may have left. Whether all its companions are where they should be."""
        found, record = companions.companions_of(self._inbox, photo), self._outbox.ledger.get(photo)
        self.seen.update(found if self._once else ())
        if found and not self._config.companions and not self._has_hinted:
            log.info(companions.HINT)
            self._has_hinted = True
        if not (self._config.companions and record.output and self._outbox.has(record.output)):
            return True
        is_whole = True
        for each in found:
            try:
                if is_being_written(self._inbox.root / each):
                    raise copies.CopyError(f"{each}: a program has it open for writing. It is copied once that ends.")
                if name := copies.bring(self._outbox, self._inbox, each, photo, record):
                    log.info("copied  %s -> %s", each, name)
                self.failed.discard(each)
            except copies.CopyError as error:
                if each not in self.failed:
                    log.error("%s", error)
                self.failed.add(each)
                is_whole = False
        return is_whole

    def is_done(self, photo: str) -> bool:
        """Whether its output was made from the photo and the sidecar as they are now."""
        record = self._outbox.ledger.get(photo)
        key = stamp_key(self._inbox, photo, instructions_for(self._inbox, photo, self._outbox.ledger.cards))
        return (record.state, record.stamp_key) == ("done", key)
