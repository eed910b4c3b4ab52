"""Moves one shot's files to the archive, in steps that can be repeated after a crash.

1. Set aside: a rename on their own disk. From then on nothing can take their names, so what is copied and
   what is removed are one and the same file.
2. Deliver: each is renamed into the archive or, on another disk, copied and read back, which earns it a receipt.
3. Release: those with a receipt are removed.

So at every moment each file is in the inbox, set aside, or in the archive, and nothing there is ever replaced.
"""

import errno
import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, suppress
from enum import Enum, auto
from itertools import count
from pathlib import Path

from graypoint.daemon.archive.delivery import Delivery
from graypoint.daemon.archive.notes import NOTE, Member, Note, NoteFile
from graypoint.daemon.inbox import is_json, unique_names
from graypoint.daemon.inbox.names import STATE_FOLDER
from graypoint.storage import (
    ChangedError,
    Folder,
    discard,
    disposal,
    file_hash,
    flush_folder,
    holds,
    is_being_written,
    is_temporary,
    rename_to_free,
)

HOLD_SECONDS = 3600.0
"""How long a file must stay unchanged, where nothing else shows that its writer has finished."""
_READ_ONLY = (errno.EROFS, errno.EACCES, errno.EPERM)


class MoveResult(Enum):
    MOVED = auto()
    HELD = auto()
    """It is in the archive, and also still set aside, as a writer may have it open."""
    COPIED = auto()
    """It is in the archive, and also still in an inbox that cannot be changed."""
    RETURNED = auto()
    """It changed, and is back in the inbox."""


class Move:
    """It touches no state of the daemon, so it may run in a thread."""

    def __init__(self, inbox: Path, note: Note, aside: Path | None = None, file: NoteFile | None = None) -> None:
        self.note = note
        self._home = inbox / note.folder
        self._aside = aside or _aside_in(inbox)
        self._file = file or NoteFile(self._aside)

    @classmethod
    def unfinished(cls, inbox: Path, folder: str) -> Iterator["Move"]:
        """Those that an earlier run left set aside in a folder."""
        for aside in [*(inbox / folder / STATE_FOLDER).glob("aside-*")]:
            file = NoteFile(aside)
            if note := file.read():
                yield cls(inbox, note, aside, file)
            else:  # without a note, nothing is known to be archived
                members = [Member(each.name, 0, 0, None) for each in aside.glob("[!.]*")]
                move = cls(inbox, Note(folder, members), aside, file)
                move.put_back()
                move.tidy()

    def run(self, archive: Folder, stopping: threading.Event) -> MoveResult:
        """Call `tidy` unless it `is_aside`. After an OSError the shot is back in the inbox, unless a part has left."""
        try:
            return self._run(archive, stopping)
        except ChangedError:
            self.put_back()
            return MoveResult.RETURNED
        except OSError:
            has_begun_to_leave = any(each.receipt or self._has_left(each) for each in self.note.members)
            if not has_begun_to_leave:
                self.put_back()
            raise

    @property
    def is_aside(self) -> bool:
        return bool(self._present())

    def is_due(self, archive: Folder) -> bool:
        """For one that stayed aside: whether it is worth running again."""
        is_delivered = all(each.receipt for each in self._present()) and not self._is_another(archive)
        return not is_delivered or self._is_hold_over() or bool(self._changed())

    def put_back(self) -> None:
        """Under a numbered stem, if a new photo has taken the old one."""
        names = [each.name for each in self._present()]
        for number in count(1):
            targets = [self._home / unique_names.numbered_stem(name, number) for name in names]
            if not any(map(os.path.lexists, targets)):
                break
        for name, target in zip(names, targets, strict=True):
            self._home.mkdir(parents=True, exist_ok=True)
            rename_to_free(self._aside / name, target)

    def tidy(self) -> None:
        """Remove the note, once the ledger knows what it says."""
        with suppress(OSError):
            left = os.listdir(self._aside)
            if all(name == NOTE or is_temporary(name) for name in left):
                for name in filter(is_temporary, left):
                    discard(self._aside / name)
                self._file.remove()
                disposal.remove_if_empty(self._aside)
                disposal.remove_if_empty(self._aside.parent)

    def _run(self, archive: Folder, stopping: threading.Event) -> MoveResult:
        folder = archive.path / self.note.folder
        if not any(each.receipt for each in self.note.members):
            archive.ensure()
        if not self._set_aside():
            self._deliver(self._home, self.note.members, folder, stopping)
            return MoveResult.COPIED
        if self._is_another(archive):
            for member in self.note.members:
                member.receipt = None
        self._take_up_changes(folder)
        if undelivered := [each for each in self._present() if not each.receipt]:
            archive.ensure()
            self._deliver(self._aside, undelivered, folder, stopping)
            self.note.delivered_at = time.time()
            self._file.write(self.note)
        # An archive that has gone missing may have taken the copies with it.
        return self._release() if archive.path.is_dir() else MoveResult.HELD

    def _set_aside(self) -> bool:
        """False if the inbox is read-only."""
        if self.note.set_aside:
            return True
        for last_try in (False, True):
            try:
                self._file.write(self.note)
                for member in self.note.members:
                    self._take(member)
                break
            except OSError as error:
                if self.is_aside or error.errno not in (errno.EXDEV, *_READ_ONLY) or _is_in_use(error):
                    raise
                self.tidy()
                if last_try:
                    return False
                self._aside = _aside_in(self._home)  # the folder may be a disk of its own
                self._file = NoteFile(self._aside)
        flush_folder(self._aside)
        self.note.set_aside = True
        return True

    def _take(self, member: Member) -> None:
        source = self._home / member.name
        target = self._aside / member.name
        if not os.path.lexists(target):
            if not os.path.lexists(source) or not member.matches(source):
                raise ChangedError(source)
            rename_to_free(source, target)

    def _take_up_changes(self, folder: Path) -> None:
        """A photo or sidecar that changed must be corrected again. Any other file is only delivered again."""
        for member in self._changed():
            if member.content or is_json(member.name) or not member.receipt:
                raise ChangedError(self._aside / member.name)
            older = folder / member.target
            if holds(older, member.receipt.hash):
                rename_to_free(older, folder / unique_names.free_label(folder, member.target, "earlier"))
            status = (self._aside / member.name).stat()
            member.size = status.st_size
            member.mtime_ns = status.st_mtime_ns
            member.receipt = None

    def _deliver(self, place: Path, members: list[Member], folder: Path, stopping: threading.Event) -> None:
        """Afterwards each of them has either been renamed into the archive, or has a receipt."""
        hashes = {each.name: file_hash(place / each.name) for each in members}
        for member in members:
            if not member.matches(place / member.name) or member.content not in (None, hashes[member.name]):
                raise ChangedError(place / member.name)
        folder.mkdir(parents=True, exist_ok=True)
        is_aside = place == self._aside
        for names in unique_names.apart(hashes):  # a.jpg and a.JPG go one after the other, so the second sees the first
            group = [each for name in names for each in members if each.name == name]
            kin = [each.target for each in self.note.members if each.name not in names]
            with closing(Delivery(place, group, hashes, folder, self._aside.name, stopping)) as delivery:
                delivery.prepare(may_rename=is_aside)
                delivery.choose_targets(kin)
                if is_aside:
                    self._file.write(self.note)
                delivery.complete()

    def _release(self) -> MoveResult:
        """Remove what is set aside, unless it may yet grow."""
        members = self._present()
        writers = [is_being_written(self._aside / each.name) for each in members]
        may_have_a_writer = any(writers) or (None in writers and not self._is_hold_over())
        if may_have_a_writer or self._changed():
            return MoveResult.HELD
        for member in members:
            assert member.receipt is not None
            disposal.remove_original(self._aside / member.name, member.receipt)
        return MoveResult.MOVED

    def _present(self) -> list[Member]:
        return [each for each in self.note.members if os.path.lexists(self._aside / each.name)]

    def _changed(self) -> list[Member]:
        return [each for each in self._present() if not each.matches(self._aside / each.name)]

    def _has_left(self, member: Member) -> bool:
        return self.note.set_aside and not os.path.lexists(self._aside / member.name)

    def _is_another(self, archive: Folder) -> bool:
        """Whether the archive has had to be created anew since the receipts were earned."""
        return archive.created_at > self.note.delivered_at > 0

    def _is_hold_over(self) -> bool:
        return time.time() >= self.note.started + HOLD_SECONDS


def _aside_in(folder: Path) -> Path:
    return folder / STATE_FOLDER / f"aside-{uuid.uuid4().hex}"


def _is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in (32, 33)
