"""Decides which shots leave the inbox and when. One thread moves them, so that a slow archive delays no photo."""

import logging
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
_RETRY_SECONDS = 10.0
_MOST_RECENT = 5000


class Archiver:
    """Moves nothing unless the config names an archive. A shot leaves only after its companions are copied."""

    def __init__(
        self, inbox: Inbox, outbox: Outbox, config: Config, folder: Folder | None, once: bool, wake: Callable[[], None]
    ) -> None:
        self._inbox, self._outbox, self._folder, self._once, self._wake = inbox, outbox, folder, once, wake
        self._delay, self.copier = config.archive_after_seconds, CompanionCopier(outbox, config, once, inbox)
        self._schedule, self._thread, self._stopping = Schedule(), ThreadPoolExecutor(1), threading.Event()
        self._running: tuple[Move, Future[MoveResult]] | None = None
        self._resumed = [move for each in inbox.folders() for move in Move.unfinished(inbox.root, each) if folder]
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
        while not move and not changed and (task := self._schedule.first_due(now)):
            self._schedule.drop(task.photo)
            changed += self._inbox.refresh_shot(task.photo)
            if changed:
                self._schedule.put(task)
            else:
                move = self._prepare(task, references, now)
        if move:
            self._note_archived_sidecars(move.note)
            self._outbox.ledger.commit()
            self._lately.append(move.note)
            self._running = move, self._thread.submit(move.run, self._folder, self._stopping)
            self._running[1].add_done_callback(lambda _: self._wake())
        return changed

    def close(self) -> None:
        """A move under way is put back, or left with its note for the next start."""
        self._stopping.set()
        self._thread.shutdown()
        self.copier.close()

    def _prepare(self, task: Task, references: Collection[str], now: float) -> Move | None:
        """The move of a file's whole shot, if all of it is ready. If it may become so, it is planned again."""
        inbox, folder = self._inbox, task.photo.rpartition("/")[0]
        files = [each for each in inbox.shot(task.photo) if folded(each) != folded(join(folder, FOLDER_SIDECAR))]
        photos = [each for each in files if not is_companion(each) and not why_skipped(inbox, each)]
        sidecars = {each for photo in photos for each in own_sidecars(inbox, photo)}
        files = sorted({each for each in files if each in photos or is_companion(each)} | sidecars)
        inputs, is_copied = [Input(each, inbox, each) for each in photos], self._copied.get
        if all(is_copied(each) == inbox.stamp(each) for each in files) or not all(
            is_done(each, self._outbox) for each in inputs
        ):
            return None
        if any((inbox.root / each).is_symlink() for each in files):
            return None
        if (retry := self.failed.get(shot_key(task.photo), now)) > now:
            self._postpone(task, retry)
            return None
        if not photos:
            return self._followers(task, folder, files)
        if any(each in references for each in photos) or {*photos} & {*folder_references(inbox)}:  # a series may grow
            self._postpone(task, now + MAX_BACKOFF)
            return None
        if (quiet := max(map(inbox.changed_at, files)) + self._delay) > now:
            self._schedule.put(replace(task, due=quiet))
            return None
        doubt = next(filter(None, (self._doubt(each, photos[0]) for each in files)), None)
        if not doubt and any([*map(self.copier.request, inputs)]):
            doubt = "a companion is not yet in the outbox"
        if self._waits_for_copies(task, photos):
            return None
        if doubt:
            if self.left.get(photos[0]) != doubt:
                log.info("%s stays in the inbox for now: %s.", photos[0], doubt)
            self.left[photos[0]] = doubt
            self._postpone(task, now + min(MAX_BACKOFF, max(_RECHECK_SECONDS, now - task.since)))
            return None
        return Move(inbox.root, Note(folder, [self._member(each, each in photos) for each in files]))

    def _postpone(self, task: Task, due: float) -> None:
        if not self._once:
            self._schedule.put(replace(task, due=due))

    def _waits_for_copies(self, task: Task, photos: list[str]) -> bool:
        if waits := any(each in self.copier.pending for each in photos):
            self._schedule.put(replace(task, due=time.monotonic() + _COPY_RECHECK_SECONDS))
        return waits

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
        file, name = self._inbox.root / path, path.rpartition("/")[2]
        if is_being_written(file):
            return f"a program has {name} open for writing"
        unchanged = time.time() - self._outbox.ledger.get(photo).done_at
        if unchanged < HOLD_SECONDS and _looks_unfinished(file):
            return f"{name} looks unfinished, so it must stay unchanged for an hour"
        return None

    def _member(self, path: str, is_photo: bool) -> Member:
        stamp, content = self._inbox.stamp(path), self._outbox.ledger.get(path).content if is_photo else None
        assert stamp is not None
        return Member(path.rpartition("/")[2], stamp.size, stamp.mtime_ns, content.hash if content else None)

    def _followers(self, task: Task, folder: str, files: list[str]) -> Move | None:
        """Companions that came after their photo had left take its stem in the archive."""
        photo = self._recent.get(shot_key(files[0]))
        if photo is None or any(is_being_written(self._inbox.root / each) for each in files):
            return None
        members = [self._member(each, False) for each in files if not is_json(each) or is_takeout(each)]
        members = [each for each in members if abs(each.mtime_ns - photo.mtime_ns) < _SAME_SHUTTER_NS]
        for member in members:
            member.target = renamed_with(member.name, photo.name, photo.target)
        name = join(folder, photo.name)
        is_ready = members and not self.copier.request(Input(name, self._inbox, name))
        is_ready = is_ready and not self._waits_for_copies(task, [name])
        return Move(self._inbox.root, Note(folder, members)) if is_ready else None

    def _review_held(self, archive: Folder, now: float) -> None:
        self._next_held_check = now + _HELD_RECHECK_SECONDS
        for move in list(self._held):
            with suppress(OSError):
                if move.is_due(archive):
                    self._held.remove(move)
                    self._resumed.append(move)

    def _finish(self, move: Move, future: Future[MoveResult]) -> list[str]:
        self._running, note = None, move.note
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
            photo, original = (
                join(note.folder, member.name),
                plain_path(self._folder.path / note.folder / member.target),
            )
            if (record := ledger.get(photo)).content and record.content.hash == member.content:
                ledger.put(replace(record, original=str(original), whereabouts="archived" if has_left else "present"))
            for kept in ledger.kept(photo):
                if kept.content == member.content and kept.original != str(original):
                    ledger.keep(kept := replace(kept, original=str(original)))
                    log.info("An earlier output of %s is kept as %s.", photo, kept)
            self._recent.pop(shot_key(photo), None)
            self._recent[shot_key(photo)] = member
        while len(self._recent) > _MOST_RECENT:
            del self._recent[next(iter(self._recent))]
        ledger.commit()


def _looks_unfinished(file: Path) -> bool:
    return formats.promises_more(file) or (not is_companion(file.name) and formats.ends_in_zeros(file))
