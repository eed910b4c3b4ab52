"""Decides which shots leave the inbox and when. One thread moves them, so that a slow archive delays no photo."""

import logging
import posixpath
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from graypoint.daemon.archive.move import HOLD_SECONDS, Move, MoveResult
from graypoint.daemon.archive.notes import Member, Note
from graypoint.daemon.companions.copier import CompanionCopier
from graypoint.daemon.config import Config
from graypoint.daemon.engine import Input, is_done
from graypoint.daemon.inbox import Inbox, folded, is_companion, is_json, join, why_skipped
from graypoint.daemon.inbox.names import FOLDER_SIDECAR, STATE_FOLDER, is_takeout, shot_key
from graypoint.daemon.inbox.unique_names import renamed_with
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.sidecars.lookup import folder_references, own_sidecars
from graypoint.daemon.work.schedule import BACKLOG, MAX_BACKOFF, Schedule, Task
from graypoint.photos import formats
from graypoint.storage import Folder, explain, is_being_written, plain_path

log = logging.getLogger(__name__)

_RECHECK_SECONDS = 2.0
_COPY_RECHECK_SECONDS = 0.1
_HELD_RECHECK_SECONDS = 10.0
_SAME_SHUTTER_NS = 600e9
"""Ten minutes. A late companion that was written further from its photo is of another shot."""
_RETRY_SECONDS = 10.0
_MOST_RECENT = 5000


class Archiver:
    """Moves nothing unless the config names an archive. A shot leaves only after its companions are copied."""

    def __init__(
        self, inbox: Inbox, outbox: Outbox, config: Config, folder: Folder | None, once: bool, wake: Callable[[], None]
    ) -> None:
        self._inbox = inbox
        self._outbox = outbox
        self._folder = folder
        self._once = once
        self._wake = wake
        self._delay = config.archive_after_seconds
        self.copier = CompanionCopier(outbox, config, once, inbox)
        self._schedule = Schedule()
        self._thread = ThreadPoolExecutor(1)
        self._stopping = threading.Event()
        self._running: tuple[Move, Future[MoveResult]] | None = None
        # Looking for them also puts back what has no note, and so is done without an archive too.
        unfinished = [move for each in inbox.folders() for move in Move.unfinished(inbox.root, each)]
        self._resumed = unfinished if folder else []
        if not folder and any((inbox.root / STATE_FOLDER).glob("aside-*")):
            log.warning(
                "%s in the inbox holds originals on their way to an archive. Set `archive` again.", STATE_FOLDER
            )
        self._held: list[Move] = []
        self._lately: deque[Note] = deque(maxlen=2)
        self._next_held_check = 0.0
        self._copied: dict[str, object] = {}
        """The files that a read-only inbox keeps, each with its stamp."""
        self._recent: dict[str, Member] = {}
        """The last photos that were moved, by folded folder and stem: a RAW file may come after its JPEG."""
        self.left: dict[str, str] = {}
        """The finished photos that stay in the inbox for now, each with the reason."""
        self.failed: dict[str, float] = {}
        """The shots that could not be moved, each with the time of its next try."""

    @property
    def is_idle(self) -> bool:
        return not (self._schedule or self._running or self._resumed)

    def next_time(self, now: float) -> float:
        return now if self._resumed and not self._running else self._schedule.next_time(now)

    def plan(self, path: str) -> None:
        """For a photo that is done, or a companion. `--once` does not wait for what has long been unchanged."""
        self.copier.plan(path)
        if self._folder:
            now = time.monotonic()
            since = self._inbox.changed_at(path) if self._once else now
            self._schedule.put(Task(path, BACKLOG, since + self._delay, now))

    def drop(self, path: str) -> None:
        self._schedule.drop(path)

    def has_taken(self, path: str) -> bool:
        """Whether a file that was just seen to leave went with one of our own moves."""
        return any(join(note.folder, each.name) == path for note in self._lately for each in note.members)

    def work(self, references: Collection[str]) -> list[str]:
        """Start the next move, if there is one. Gives the files in the inbox that were seen to change."""
        changed: list[str] = []
        if self._running and self._running[1].done():
            changed += self._finish(*self._running)
        if self._folder is None or self._running:
            return changed
        now = time.monotonic()
        if self._held and now >= self._next_held_check:
            self._review_held(self._folder, now)
        move = self._resumed.pop() if self._resumed else None
        while not move and not changed:
            task = self._schedule.first_due(now)
            if task is None:
                break
            self._schedule.drop(task.photo)
            changed += self._inbox.refresh_shot(task.photo)
            if changed:
                self._schedule.put(task)
            else:
                move = self._prepare(task, references, now)
        if move:
            self._start(move, self._folder)
        return changed

    def _start(self, move: Move, archive: Folder) -> None:
        self._note_archived_sidecars(move.note)
        self._outbox.ledger.commit()
        self._lately.append(move.note)
        future = self._thread.submit(move.run, archive, self._stopping)
        self._running = (move, future)
        future.add_done_callback(lambda _: self._wake())

    def close(self) -> None:
        """A move under way is put back, or left with its note for the next start."""
        self._stopping.set()
        self._thread.shutdown()
        self.copier.close()

    def _prepare(self, task: Task, references: Collection[str], now: float) -> Move | None:
        """The move of a file's whole shot, if all of it is ready. If it may become so, it is planned again."""
        folder = posixpath.dirname(task.photo)
        photos, files = self._shot_of(task.photo)
        if not self._may_leave(photos, files):
            return None
        next_try = self.failed.get(shot_key(task.photo), now)
        if next_try > now:
            self._postpone(task, next_try)
            return None
        if not photos:
            return self._followers(task, folder, files)
        if self._has_reference(photos, references):  # its series may grow
            self._postpone(task, now + MAX_BACKOFF)
            return None
        quiet_at = max(map(self._inbox.changed_at, files)) + self._delay
        if quiet_at > now:
            self._schedule.put(replace(task, due=quiet_at))
            return None

        doubt = self._first_doubt(files, photos[0])
        if not doubt:
            doubt = self._request_copies(photos)
        if self._is_copying(photos):
            self._look_again_soon(task)
            return None
        if doubt:
            self._leave_for_now(task, photos[0], doubt, now)
            return None
        members = [self._member(file, is_photo=file in photos) for file in files]
        return Move(self._inbox.root, Note(folder, members))

    def _shot_of(self, path: str) -> tuple[list[str], list[str]]:
        """Its photos; and those with their companions and their own sidecars."""
        inbox = self._inbox
        folder_sidecar = folded(join(posixpath.dirname(path), FOLDER_SIDECAR))
        shot = [file for file in inbox.shot(path) if folded(file) != folder_sidecar]
        companions = [file for file in shot if is_companion(file)]
        photos = [file for file in shot if not is_companion(file) and not why_skipped(inbox, file)]
        sidecars = [sidecar for photo in photos for sidecar in own_sidecars(inbox, photo)]
        return photos, sorted({*photos, *companions, *sidecars})

    def _may_leave(self, photos: list[str], files: list[str]) -> bool:
        inbox = self._inbox
        is_in_archive_already = all(self._copied.get(file) == inbox.stamp(file) for file in files)
        if is_in_archive_already:
            return False
        if not all(is_done(Input(photo, inbox, photo), self._outbox) for photo in photos):
            return False
        return not any((inbox.root / file).is_symlink() for file in files)

    def _has_reference(self, photos: list[str], references: Collection[str]) -> bool:
        """Whether a sidecar takes its gray from one of these photos."""
        if any(photo in references for photo in photos):
            return True
        return not set(photos).isdisjoint(folder_references(self._inbox))

    def _first_doubt(self, files: list[str], photo: str) -> str | None:
        for file in files:
            if doubt := self._doubt(file, photo):
                return doubt
        return None

    def _request_copies(self, photos: list[str]) -> str | None:
        """Has their companions copied to the outbox. If any is not there yet, it gives that as a reason to stay."""
        doubt = None
        for photo in photos:
            lacks_a_copy = self.copier.request(Input(photo, self._inbox, photo))
            if lacks_a_copy:
                doubt = "a companion is not yet in the outbox"
        return doubt

    def _is_copying(self, photos: list[str]) -> bool:
        return any(photo in self.copier.pending for photo in photos)

    def _look_again_soon(self, task: Task) -> None:
        self._schedule.put(replace(task, due=time.monotonic() + _COPY_RECHECK_SECONDS))

    def _leave_for_now(self, task: Task, photo: str, doubt: str, now: float) -> None:
        """The longer a shot has waited, the less often it is looked at."""
        if self.left.get(photo) != doubt:
            log.info("%s stays in the inbox for now: %s.", photo, doubt)
        self.left[photo] = doubt
        waited = max(_RECHECK_SECONDS, now - task.since)
        self._postpone(task, now + min(MAX_BACKOFF, waited))

    def _postpone(self, task: Task, due: float) -> None:
        if not self._once:
            self._schedule.put(replace(task, due=due))

    def _note_archived_sidecars(self, note: Note) -> None:
        """A sidecar that graypoint takes away has not been withdrawn. Should it come back, its photo is read again."""
        paths = [join(note.folder, each.name) for each in note.members]
        for record in map(self._outbox.ledger.get, paths):
            made = record.made_with
            if made and made.asked.path in paths:
                made = replace(made, asked=replace(made.asked, kept_because="archived"))
                self._outbox.ledger.put(replace(record, made_with=made))

    def _doubt(self, path: str, photo: str) -> str | None:
        """Why a file may still be growing."""
        file = self._inbox.root / path
        name = path.rpartition("/")[2]
        if is_being_written(file):
            return f"a program has {name} open for writing"
        unchanged = time.time() - self._outbox.ledger.get(photo).done_at
        if unchanged < HOLD_SECONDS and _looks_unfinished(file):
            return f"{name} looks unfinished, so it must stay unchanged for an hour"
        return None

    def _member(self, path: str, *, is_photo: bool) -> Member:
        stamp = self._inbox.stamp(path)
        content = self._outbox.ledger.get(path).content if is_photo else None
        assert stamp is not None
        return Member(path.rpartition("/")[2], stamp.size, stamp.mtime_ns, content.hash if content else None)

    def _followers(self, task: Task, folder: str, files: list[str]) -> Move | None:
        """Companions that came after their photo had left take its stem in the archive."""
        photo = self._recent.get(shot_key(files[0]))
        if photo is None or any(is_being_written(self._inbox.root / each) for each in files):
            return None
        companions = [file for file in files if not is_json(file) or is_takeout(file)]
        members = [self._member(file, is_photo=False) for file in companions]
        members = [member for member in members if abs(member.mtime_ns - photo.mtime_ns) < _SAME_SHUTTER_NS]
        if not members:
            return None
        for member in members:
            member.target = renamed_with(member.name, photo.name, photo.target)
        name = join(folder, photo.name)
        doubt = self._request_copies([name])
        if doubt:
            return None
        if self._is_copying([name]):
            self._look_again_soon(task)
            return None
        return Move(self._inbox.root, Note(folder, members))

    def _review_held(self, archive: Folder, now: float) -> None:
        self._next_held_check = now + _HELD_RECHECK_SECONDS
        for move in list(self._held):
            with suppress(OSError):
                if move.is_due(archive):
                    self._held.remove(move)
                    self._resumed.append(move)

    def _finish(self, move: Move, future: Future[MoveResult]) -> list[str]:
        self._running = None
        note = move.note
        paths = [join(note.folder, each.name) for each in note.members]
        first = next((path for path, each in zip(paths, note.members, strict=True) if each.content), paths[0])
        try:
            result = future.result()
        except OSError as error:
            if shot_key(first) not in self.failed:
                log.error("%s: cannot be archived %s", first, explain(error))
            self.failed[shot_key(first)] = float("inf") if self._once else time.monotonic() + _RETRY_SECONDS
            self._hold_or_tidy(move)
            self.plan(first)
            return self._inbox.refresh_shot(first)
        self.failed.pop(shot_key(first), None)
        self.left.pop(first, None)
        if result is not MoveResult.RETURNED:
            self._record(note, has_left=result is not MoveResult.COPIED)
        if result is MoveResult.COPIED:
            log.warning("%s was copied to the archive, and stays in the inbox, which is read-only.", first)
            self._copied |= {path: self._inbox.stamp(path) for path in paths}
        self._hold_or_tidy(move)
        return self._inbox.refresh_shot(first)

    def _hold_or_tidy(self, move: Move) -> None:
        if move.is_aside:
            self._held.append(move)
            if len(self._held) == 1:
                self._next_held_check = time.monotonic() + _HELD_RECHECK_SECONDS
        else:
            move.tidy()

    def _record(self, note: Note, *, has_left: bool) -> None:
        """Tie each photo's output, under whatever name it has by now, to its original in the archive."""
        assert self._folder is not None
        ledger = self._outbox.ledger
        for member in (each for each in note.members if each.content and each.target):
            photo = join(note.folder, member.name)
            original = plain_path(self._folder.path / note.folder / member.target)
            record = ledger.get(photo)
            if record.content and record.content.hash == member.content:
                ledger.put(replace(record, original=str(original), whereabouts="archived" if has_left else "present"))
            for kept in ledger.kept(photo):
                if kept.content == member.content and kept.original != str(original):
                    tied = replace(kept, original=str(original))
                    ledger.keep(tied)
                    log.info("An earlier output of %s is kept as %s.", photo, tied)
            self._recent.pop(shot_key(photo), None)
            self._recent[shot_key(photo)] = member
        while len(self._recent) > _MOST_RECENT:
            del self._recent[next(iter(self._recent))]
        ledger.commit()


def _looks_unfinished(file: Path) -> bool:
    if formats.promises_more(file):
        return True
    return not is_companion(file.name) and formats.ends_in_zeros(file)
