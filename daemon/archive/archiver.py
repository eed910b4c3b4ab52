"""Moves finished originals out of the inbox, never over another file."""

import logging
import os
import posixpath
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from graypoint.daemon.config import Config
from graypoint.daemon.inbox.listing import Inbox, folded, is_json, join, stamp_of
from graypoint.daemon.outbox import naming
from graypoint.daemon.outbox.publishing import Outbox
from graypoint.daemon.sidecars.governing import FOLDER_SIDECAR, candidates, folder_references, own_sidecar_names
from graypoint.daemon.work.schedule import BACKLOG, MAX_BACKOFF, Schedule, Task
from graypoint.files import move_durably

log = logging.getLogger(__name__)


class Archiver:
    """Does nothing unless the config names an archive."""

    def __init__(self, inbox: Inbox, outbox: Outbox, config: Config, once: bool) -> None:
        self._inbox, self._outbox, self._folder, self._once = inbox, outbox, config.archive, once
        self._delay = 0 if once else config.archive_after_seconds
        self.schedule = Schedule()

    def plan(self, photo: str) -> None:
        if self._folder:
            now = time.monotonic()
            self.schedule.put(Task(photo, BACKLOG, now + self._delay, now))

    def move_due(self, references: Iterable[str]) -> None:
        """References stay in the inbox, as their series may grow."""
        now = time.monotonic()
        if not self._folder or not self.schedule.first_due(now):
            return
        staying = {*references, *folder_references(self._inbox)}
        while task := self.schedule.first_due(now):
            self.schedule.drop(task.photo)
            try:
                if task.photo not in staying and self._is_finished(task.photo):
                    _move(self._inbox, task.photo, self._folder)
            except OSError as error:
                if not task.failures:
                    log.error("%s: cannot be archived (%s). Check the archive folder.", task.photo, error.strerror)
                if not self._once:
                    self.schedule.put(replace(task, due=now + MAX_BACKOFF, failures=1))

    def _is_finished(self, photo: str) -> bool:
        """Its output is there, and neither it nor a sidecar has changed behind the listing's back."""
        inbox = self._inbox
        return (
            os.path.lexists(self._outbox.root / self._outbox.ledger.get(photo).output)
            and not (inbox.root / photo).is_symlink()
            and all(stamp_of(inbox.root / path) == inbox.stamp(path) for path in (photo, *candidates(inbox, photo)))
            and not any(
                (inbox.root / name).exists() and folded(name) not in map(folded, candidates(inbox, photo))
                for name in own_sidecar_names(photo)
            )
        )


def _move(inbox: Inbox, photo: str, archive: Path) -> None:
    """Move a photo and the sidecars that are its alone."""
    target = next(name for name in naming.numbered(photo) if _is_free(archive, name))
    (archive / target).parent.mkdir(parents=True, exist_ok=True)
    sidecars = [each for each in candidates(inbox, photo) if _is_alone_with(inbox, each, photo)]
    move_durably(inbox.root / photo, archive / target)
    for sidecar in sidecars:
        whole_name = folded(sidecar) == folded(f"{photo}.json")
        name = naming.extended(target if whole_name else posixpath.splitext(target)[0], sidecar[-5:])
        if (inbox.root / sidecar).exists():
            move_durably(inbox.root / sidecar, archive / next(n for n in naming.numbered(name) if _is_free(archive, n)))


def _is_free(archive: Path, name: str) -> bool:
    return not os.path.lexists(archive / name)


def _is_alone_with(inbox: Inbox, sidecar: str, photo: str) -> bool:
    """photo.json also governs photo.heic beside photo.jpg, and has to stay for it."""
    folder, _, name = sidecar.rpartition("/")
    if folded(name) == FOLDER_SIDECAR:
        return False
    stem = folded(name[:-5])
    others = (
        join(folder, n)
        for n in inbox.listing(folder).files
        if folded(posixpath.splitext(n)[0]) == stem and not is_json(n)
    )
    return not any(other != photo and (inbox.root / other).exists() for other in others)
