"""The daemon's one loop. It drives the scanner, the planner and the workers, all from one thread."""

import logging
import time
from contextlib import closing

from graypoint.daemon.config import Config
from graypoint.daemon.inbox.listing import Inbox
from graypoint.daemon.inbox.scanner import Scanner, Waker
from graypoint.daemon.outbox.publishing import STORAGE_ERRORS, Outbox
from graypoint.daemon.planning.planner import Planner
from graypoint.daemon.work.job import digest, load_corrector
from graypoint.daemon.work.workers import Workers
from graypoint.errors import UsageError

log = logging.getLogger(__name__)

_OUTBOX_RETRY = 2.0
_LONGEST_WAIT = 5.0


class Watcher:
    def __init__(self, config: Config, once: bool = False, redo: bool = False) -> None:
        """With `once`, `run` handles what is in the inbox now and returns. `redo` ignores the ledger."""
        config.check_folders()
        self._config, self._once, self._redo = config, once, redo
        self._made_with = digest(load_corrector(config.model).digest, config.options)
        self._inbox, self._waker, self._workers = Inbox(config.inbox), Waker(), Workers(config)
        self._scanner = Scanner(self._inbox, self._waker, config.rescan_seconds, config.events and not once)
        self._stopping, self._failures = False, 0

    def stop(self) -> None:
        """Safe in a signal handler. Photos under way are left for the next start."""
        self._stopping = True
        self._waker.wake()

    def run(self) -> int:
        """After a whole run with `once`, gives the number of photos and folders that failed."""
        self._prepare_inbox()
        with closing(self._waker), closing(self._scanner):
            while not self._stopping and (outbox := self._open_outbox()):
                with closing(outbox), closing(self._workers):
                    try:
                        self._serve(outbox)
                    except STORAGE_ERRORS as error:
                        if self._once:
                            raise UsageError(f"{outbox.root}: cannot be used ({error}). Check the disk.") from error
                        log.error("The outbox cannot be used (%s); opening it again.", error)
                        self._pause(_OUTBOX_RETRY)
        return self._failures

    def _prepare_inbox(self) -> None:
        try:
            self._inbox.root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UsageError(f"{self._config.inbox}: cannot be the inbox ({error.strerror}). Give a folder.") from error

    def _open_outbox(self) -> Outbox | None:
        """Waits while the disk is full or read-only. None if stopped meanwhile."""
        reported = False
        while not self._stopping:
            try:
                return Outbox(self._config.outbox)
            except STORAGE_ERRORS as error:
                message = f"{self._config.outbox}: cannot be the outbox ({error}). Give a writable folder with room."
                if self._once or isinstance(error, FileExistsError | NotADirectoryError):
                    raise UsageError(message) from error
                if not reported:
                    log.error("%s Waiting for it.", message)
                reported = True
                self._pause(_OUTBOX_RETRY)
        return None

    def _pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while not self._stopping and time.monotonic() < until:
            time.sleep(0.05)

    def _serve(self, outbox: Outbox) -> None:
        """Until stopped, finished, or the outbox is replaced."""
        self._scanner.poll(time.monotonic())
        planner = Planner(self._inbox, outbox, self._config, self._made_with, self._once, self._redo)
        self._redo = False
        if not self._once:
            self._workers.warm_up()
            log.info("Watching %s; corrected photos go to %s. Ctrl-C stops.", self._inbox.root, outbox.root)
        while not self._stopping:
            if not outbox.is_intact():
                log.warning("%s was deleted or replaced; opening it again.", outbox.root)
                return
            now = time.monotonic()
            if not self._once:
                planner.notice(self._scanner.poll(now))
            while self._workers.has_room and (job := planner.next_job()) and self._workers.try_start(job):
                planner.started(job)
            planner.archive()
            if self._once and planner.is_idle:
                self._stopping, self._failures = True, len(planner.failed) + len(self._inbox.unreadable)
                return
            wake = min(planner.next_time(now), now + _LONGEST_WAIT)
            wake = wake if self._once else min(wake, self._scanner.next_time())
            for job, outcome in self._workers.collect(wake - time.monotonic(), [self._waker.socket]):
                if not self._stopping:  # the signal may have ended that worker too
                    planner.finished(job, outcome)
            self._waker.clear()
