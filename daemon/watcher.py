"""The daemon's one loop. It drives the scanner, the planner, the workers and the archiver."""

import logging
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import TypeVar

from graypoint.daemon.archive import Archiver
from graypoint.daemon.config import Config
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.inbox.scanner import Scanner, Waker
from graypoint.daemon.model_selection import select_model, yielding_to_the_page
from graypoint.daemon.outbox import lut_files
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox, OutboxBusyError
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.planner import Planner
from graypoint.daemon.sidecars.parser import recipe_of_key
from graypoint.daemon.status import PhotoStatus, sort_files
from graypoint.daemon.work.commit_buffer import CommitBuffer
from graypoint.daemon.work.workers import Workers
from graypoint.errors import UsageError
from graypoint.picks import AUTO
from graypoint.storage import Folder, explain, plain_path

log = logging.getLogger(__name__)

Opened = TypeVar("Opened")
_FOLDER_RETRY = 2.0
"""Seconds between looks at a folder that is away."""
_LONGEST_WAIT = 2.0
"""Seconds. The page's requests and a lost outbox send no event, and are noticed within this."""
_COMMIT_AFTER = 0.5
"""Seconds without a new output, after which the ledger is flushed although workers are busy."""


@dataclass(frozen=True)
class Summary:
    """How a run with `once` ended."""

    done: int = 0
    failed: int = 0
    already_done: int = 0
    skipped: int = 0
    other_settings: int = 0
    """Of those already done, how many were made with another model, format or quality."""
    not_archived: int = 0
    unreached: int = 0
    """The photos that a signal left undone."""
    companions: int = 0
    """Those that are beside their outputs."""
    companions_left: int = 0
    """Those that `companions` would have copied."""
    photos: tuple[PhotoStatus, ...] = ()
    """Those that count as `done`."""


class Watcher:
    def __init__(
        self, config: Config, once: bool = False, redo: bool = False, on_standby: Callable[[bool], None] | None = None
    ) -> None:
        """With `once`, `run` handles what is in the inbox now and returns. `redo` ignores the ledger.

        Given `on_standby`, it works only while no other graypoint wants the outbox, and reports when it stands by.
        """
        config.check_folders()
        self._config = config
        self._once = once
        self._redo = redo
        self._on_standby = on_standby
        self._select_model(yielding_to_the_page(config) if on_standby else config)
        self._inbox = Inbox(config.inbox, top=config.top_folder)
        self._waker = Waker()
        self._workers = Workers(config, may_fork=once and not (config.archive or config.companions))  # no threads
        self._scanner = Scanner(self._inbox, self._waker, config.rescan_seconds, config.events and not once)
        self._outbox = Folder(config.outbox, config.create_folders)
        self._archive = Folder(config.archive, config.create_folders) if config.archive else None
        self._stopping = False
        self.finished = False
        """Whether a run with `once` came to its end."""

    def stop(self) -> None:
        """Safe in a signal handler. Photos under way are left for the next start."""
        self._stopping = True
        self._waker.wake()

    def run(self) -> Summary:
        """Until stopped or, with `once`, finished. Only then does the summary count."""
        summary = Summary()
        with closing(self._waker), closing(self._scanner):
            self._when_ready("inbox", self._prepare_inbox)
            if self._archive and self._once:
                self._when_ready("archive", self._archive.ensure)
            while not self.finished:
                outbox = self._when_ready("outbox", self._open_outbox)
                if not outbox:
                    break
                with closing(outbox), closing(self._workers):
                    try:
                        summary = self._serve(outbox)
                        while self._has_a_new_choice():
                            self._workers.close()
                            summary = self._serve(outbox)
                    except STORAGE_ERRORS as error:
                        if self._once:
                            raise UsageError(
                                f"{self._config.outbox}: cannot be used {explain(error, self._config.outbox)}"
                            ) from error
                        log.error("The outbox cannot be used %s Opening it again.", explain(error, self._config.outbox))
                        self._pause(_FOLDER_RETRY)
                if self._on_standby:
                    self._on_standby(True)
                    self._pause(_FOLDER_RETRY)
        return summary

    def _start_jobs(self, planner: Planner) -> None:
        while self._workers.has_room:
            job = planner.next_job()
            if job is None:
                return
            has_started = self._workers.try_start(job)
            if not has_started:
                return
            planner.started(job)

    def _has_a_new_choice(self) -> bool:
        if self._once or self._stopping:
            return False
        return ModelNote.read(self._config.outbox, "chosen") != self._selection.chosen

    def _select_model(self, config: Config) -> None:
        self._selection = select_model(config)
        if self._selection.chosen_at and not config.is_model_chosen:
            log.info("Using %s, as chosen in the page.", self._selection.config.model)

    def _open_outbox(self) -> Outbox | None:
        if not self._on_standby:
            return Outbox(self._outbox)
        while not self._stopping:
            with suppress(OutboxBusyError):
                outbox = Outbox(self._outbox, politely=True)
                self._on_standby(False)
                return outbox
            self._pause(_FOLDER_RETRY)
        return None

    def _prepare_inbox(self) -> None:
        inbox = self._config.inbox
        if self._once and not inbox.exists() and inbox.name != Config().inbox.name:
            raise UsageError(f"{inbox}: there is no such folder, so there is nothing to do. Check the inbox's name.")
        if Folder(inbox, self._config.create_folders).ensure():
            log.warning("The inbox %s did not exist, and was created.", plain_path(self._inbox.root))

    def _when_ready(self, name: str, open_it: Callable[[], Opened]) -> Opened | None:
        """Waits while a folder's disk is missing, full or read-only. None if stopped meanwhile."""
        reported = False
        while not self._stopping:
            try:
                return open_it()
            except STORAGE_ERRORS as error:
                path = getattr(self._config, name)
                message = f"{path}: cannot be the {name} {explain(error, path)}"
                if self._once or isinstance(error, FileExistsError | NotADirectoryError):
                    raise UsageError(message) from error
                if not reported:
                    log.error("%s Waiting for it.", message)
                reported = True
                self._pause(_FOLDER_RETRY)
        return None

    def _pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while not self._stopping and time.monotonic() < until:
            time.sleep(0.05)

    def _serve(self, outbox: Outbox) -> Summary:
        """Until stopped, finished, or the outbox is replaced."""
        self._scanner.poll(time.monotonic())
        if self._has_a_new_choice():
            self._select_model(yielding_to_the_page(self._selection.config))
        inbox = self._inbox
        config = self._selection.config
        once = self._once
        chosen = self._selection.chosen
        with suppress(OSError):  # a full disk is reported for each photo
            in_use = ModelNote(config.model, config.caution, chosen.at if chosen else 0, config.local)
            in_use.write(outbox.root, "in-use")
        found = sort_files(inbox) if once else ([], {})
        with closing(Archiver(inbox, outbox, config, self._archive, once, self._waker.wake)) as archiver:
            planner = Planner(inbox, outbox, archiver, self._selection, once, self._redo)
            self._redo = False
            if not once or not planner.is_idle:
                self._workers.warm_up()
            if not once:
                places = plain_path(inbox.root), plain_path(outbox.root)
                log.info("Watching %s; corrected photos go to %s. Ctrl-C stops.", *places)
            self._loop(outbox, planner, archiver)
        return self._summary(outbox, planner, archiver, *found)

    def _loop(self, outbox: Outbox, planner: Planner, archiver: Archiver) -> None:
        last_activity = time.monotonic()
        commit_buffer = CommitBuffer()
        while not self._stopping and not (self._on_standby and outbox.is_wanted()):
            if not outbox.is_intact():
                log.warning("%s was deleted, replaced or unmounted; opening it again.", plain_path(outbox.root))
                return
            if self._has_a_new_choice():
                return
            now = time.monotonic()
            if not self._once:
                planner.notice(self._scanner.poll(now))
            planner.notice_requests()
            while changed := archiver.work(planner.references):
                planner.notice(changed)
            archiver.copier.work(self._waker.wake)
            self._start_jobs(planner)
            if ended := commit_buffer.take(now, more_coming=bool(self._workers.busy)):
                planner.finished(ended)
                if any(outcome.report for _, outcome in ended):
                    last_activity = now
                continue
            if self._once and planner.is_idle and archiver.is_idle and archiver.copier.is_idle:
                self.finished = True
                return
            # In a burst, the flush before new outputs also records the ones before them.
            if outbox.ledger.has_changes and (not self._workers.busy or now >= last_activity + _COMMIT_AFTER):
                outbox.ledger.commit()
                last_activity = now
            longest = _COMMIT_AFTER if outbox.ledger.has_changes or self._on_standby else _LONGEST_WAIT
            wake = min(
                *(each.next_time(now) for each in (planner, archiver, archiver.copier)),
                commit_buffer.due,
                now + longest,
            )
            wake = wake if self._once else min(wake, self._scanner.next_time())
            ended = self._workers.collect(wake - time.monotonic(), [self._waker.socket])
            commit_buffer.add(ended, time.monotonic())
            self._waker.clear()

    def _summary(
        self, outbox: Outbox, planner: Planner, archiver: Archiver, photos: list[str], skipped: dict[str, str]
    ) -> Summary:
        others = {*photos} - planner.corrected - planner.failed.keys() - planner.skipped
        unreached = {each for each in others if planner.is_pending(each)}
        earlier = [record for record in map(outbox.ledger.get, others - unreached) if record.state == "done"]
        seen = archiver.copier.seen
        uncopied = {companion for _, companion in archiver.copier.failed}
        copied = seen - uncopied if self._config.companions else set()
        return Summary(
            done=len(planner.corrected),
            failed=len(planner.failed) + len(self._inbox.unreadable) + len(archiver.failed) + len(uncopied),
            already_done=len(earlier),
            skipped=len(skipped.keys() - copied - uncopied) + len(planner.skipped),
            other_settings=sum(not self._has_made(outbox, each) for each in earlier),
            not_archived=len(archiver.left) + len(archiver.failed),
            unreached=len(unreached),
            companions=len(copied),
            companions_left=len(seen - copied - uncopied),
            photos=tuple(PhotoStatus.of(outbox.ledger.get(each)) for each in planner.corrected),
        )

    def _has_made(self, outbox: Outbox, record: Record) -> bool:
        made = record.made_with
        if made is None:
            return True
        recipe = recipe_of_key(made.recipe) if made.recipe else AUTO
        return self._selection.has_made(made, recipe, has_lut=lut_files.is_ours(outbox, record.output))
