"""Keeps the inbox's listings current. Events only say where to look soon; rescans find everything."""

import logging
import os
import queue
import socket
import time
from contextlib import suppress
from pathlib import Path

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from graypoint.daemon.inbox.names import folded
from graypoint.daemon.inbox.tree import Inbox
from graypoint.storage import stamp_of

log = logging.getLogger(__name__)

_MIN_RESCAN = 2.0
_IDLE_SHARE = 0.004  # of a core, spent on rescans when nothing happens
_BUSY_SHARE = 0.2  # and on following events during a burst
_MIN_PAUSE = 0.05
_WRITES = [
    *(events.FileCreatedEvent, events.FileModifiedEvent, events.FileDeletedEvent, events.FileMovedEvent),
    *(events.FileClosedEvent, events.DirCreatedEvent, events.DirDeletedEvent, events.DirMovedEvent),
]
_LOST = getattr(events, "EventsLostEvent", None)
"""From watchdog 7 on, it says when the system has dropped events."""


class Waker:
    """Ends the main loop's wait, from another thread or from a signal handler."""

    def __init__(self) -> None:
        self.socket, self._sender = socket.socketpair()
        self.socket.setblocking(False)
        self._sender.setblocking(False)

    def wake(self) -> None:
        with suppress(OSError):  # full, so a wake-up is already on its way
            self._sender.send(b"\0")

    def clear(self) -> None:
        with suppress(BlockingIOError):
            while self.socket.recv(65536):
                pass

    def close(self) -> None:
        self.socket.close()
        self._sender.close()


class _Hints(events.FileSystemEventHandler):
    """Does next to nothing, since an exception here would end the observer's thread."""

    def __init__(self, waker: Waker) -> None:
        self.folders: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.has_lost_events = False
        self._waker = waker

    def dispatch(self, event: events.FileSystemEvent) -> None:
        if type(event) is _LOST:
            self.has_lost_events = True
            self._waker.wake()
            return
        first = self.folders.empty()
        for path in filter(None, (event.src_path, event.dest_path)):
            self.folders.put(os.path.dirname(os.fsdecode(path)))
        if first:
            self._waker.wake()


class Scanner:
    def __init__(self, inbox: Inbox, waker: Waker, rescan_seconds: float, use_events: bool) -> None:
        self._inbox = inbox
        self._longest = rescan_seconds
        self._use_events = use_events
        self._hints = _Hints(waker)
        self._observer: BaseObserver | None = None
        self._watched: int | None = None
        self._hinted: set[str] = set()
        self._reported: set[str] = set()
        self._next_rescan = self._next_look = 0.0

    def hint(self, folder: str) -> None:
        self._hinted.add(folder)

    def next_time(self) -> float:
        return min(self._next_rescan, self._next_look) if self._hinted else self._next_rescan

    def poll(self, now: float) -> list[str]:
        """The files that came, went or changed, if it is time to look."""
        for folder in {self._hints.folders.get() for _ in range(self._hints.folders.qsize())}:
            root = self._inbox.root.parts
            parts = Path(folder).parts
            # macOS reports the disk's own spelling, however the inbox was typed.
            if [*map(folded, parts[: len(root)])] == [*map(folded, root)]:
                self.hint("/".join(parts[len(root) :]))
        if self._hints.has_lost_events:
            self._hints.has_lost_events = False
            self._next_rescan = min(self._next_rescan, self._next_look)
        if not self._hints.folders.empty():  # it came in just now, and woke nobody
            self.hint("")
        if now < self.next_time():
            return []
        rescan = now >= self._next_rescan
        started = time.thread_time()
        hinted = self._hinted
        self._hinted = set()
        if rescan:
            self._keep_watching()
        changed = []
        for folder in [""] if rescan else sorted(hinted):
            if rescan or self._inbox.knows(folder):
                changed += self._inbox.refresh(folder, deep=rescan)
        spent = time.thread_time() - started
        now = time.monotonic()
        self._next_look = now + max(_MIN_PAUSE, spent / _BUSY_SHARE)
        if rescan:
            self._next_rescan = now + min(self._longest, max(_MIN_RESCAN, spent / _IDLE_SHARE))
            self._report_unreadable()
        return changed

    def close(self) -> None:
        if self._observer:
            with suppress(OSError, RuntimeError):
                self._observer.stop()
            self._observer = None

    def _keep_watching(self) -> None:
        """An observer whose root was deleted or renamed claims to be alive, so the root itself is checked."""
        stamp = stamp_of(self._inbox.root)
        inode = stamp.inode if stamp else None
        observer = self._observer
        died = observer and not (observer.is_alive() and all(each.is_alive() for each in observer.emitters))
        if not self._use_events or (inode == self._watched and not died):
            return
        self.close()
        self._watched = inode
        if inode is not None:
            try:
                self._observer = Observer()
                wanted = [*_WRITES, _LOST] if _LOST else _WRITES
                self._observer.schedule(self._hints, str(self._inbox.root), recursive=True, event_filter=wanted)
                self._observer.start()
            except (OSError, RuntimeError) as error:
                log.warning("No file events (%s); polling the inbox instead.", error)
                self.close()

    def _report_unreadable(self) -> None:
        unreadable = self._inbox.unreadable
        for folder in sorted(unreadable.keys() - self._reported):
            log.warning(
                "%s: cannot be listed (%s); it will be looked at again.", self._inbox.root / folder, unreadable[folder]
            )
        self._reported = set(unreadable)
