"""Moves one shot's files to the archive, in steps that can be repeated after a crash.

The files are first set aside by a rename on their own disk. From then on nothing can take their
names, so what is copied, verified and removed is one and the same file. A note beside them says
where they belong.
"""

import errno
import json
import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from enum import Enum, auto
from itertools import count
from pathlib import Path

from graypoint.daemon.inbox import stem
from graypoint.daemon.outbox import STATE_FOLDER, naming
from graypoint.daemon.work import file_hash
from graypoint.storage import (
    Folder,
    Likeness,
    flush_folder,
    is_being_written,
    is_temporary,
    rename_to_free,
    temporary_in,
    write_atomically,
    write_durably,
)

HOLD_SECONDS = 3600.0
"""How long a file must stay unchanged, where nothing else shows that its writer has finished."""
_NOTE = ".note.json"
_READ_ONLY = (errno.EROFS, errno.EACCES, errno.EPERM)


class Ending(Enum):
    MOVED = auto()
    HELD = auto()
    """It is in the archive, and also still set aside, as a writer may have it open."""
    COPIED = auto()
    """It is in the archive, and also still in an inbox that cannot be changed."""
    RETURNED = auto()
    """It changed, and is back in the inbox."""


@dataclass
class Member:
    name: str
    size: int
    mtime_ns: int
    content: str | None
    """For a photo, the hash of what its output was made from."""
    target: str = ""
    """Its name in the archive."""

    def matches(self, path: Path) -> bool:
        """ctime and, on FAT, the inode change with a rename."""
        status = path.stat()
        return (status.st_size, status.st_mtime_ns) == (self.size, self.mtime_ns)


@dataclass
class Note:
    folder: str
    members: list[Member]
    started: float = field(default_factory=time.time)
    set_aside: bool = False


class _ChangedError(Exception):
    """A file is no longer the one that was planned for."""


class Move:
    """It touches no state of the daemon, so it may run in a thread."""

    def __init__(self, inbox: Path, note: Note, aside: Path | None = None) -> None:
        self.note, self._home = note, inbox / note.folder
        self._aside = aside or self._aside_in(inbox)

    @classmethod
    def unfinished(cls, inbox: Path, folder: str) -> Iterator["Move"]:
        """Those that an earlier run left set aside in a folder."""
        for aside in [*(inbox / folder / STATE_FOLDER).glob("aside-*")]:
            try:
                facts = json.loads((aside / _NOTE).read_bytes())
                yield cls(inbox, Note(**facts | {"members": [Member(**each) for each in facts["members"]]}), aside)
            except (OSError, ValueError, KeyError, TypeError):  # without a note, nothing is known to be archived
                members = [Member(each.name, 0, 0, None) for each in aside.glob("[!.]*")]
                (move := cls(inbox, Note(folder, members), aside)).put_back()
                move.tidy()

    def run(self, archive: Folder, stopping: threading.Event) -> Ending:
        """On an OSError, whatever is not in the archive is back in the inbox. Call `tidy` unless it is held."""
        try:
            archive.ensure()
            if not self._set_aside():
                self._deliver(self._home, archive.path, stopping)
                return Ending.COPIED
            self._deliver(self._aside, archive.path, stopping)
            return self._release()
        except _ChangedError:
            self.put_back()
            return Ending.RETURNED
        except OSError:
            self.put_back()
            raise

    def has_changed(self) -> bool:
        """Whether a writer has gone on with a file that is set aside."""
        return not all(each.matches(self._aside / each.name) for each in self._present(self._aside))

    def put_back(self) -> None:
        """Under a numbered stem, if a new photo has taken the old one."""
        members = self._present(self._aside)
        for names in self._namings(members):
            if not any(os.path.lexists(self._home / name) for name in names):
                for member, name in zip(members, names, strict=True):
                    self._home.mkdir(parents=True, exist_ok=True)
                    rename_to_free(self._aside / member.name, self._home / name)
                return

    def tidy(self) -> None:
        """Remove the note, once the ledger knows what it says."""
        with suppress(OSError):
            if not self._present(self._aside):
                for name in os.listdir(self._aside):
                    if name == _NOTE or is_temporary(name):
                        (self._aside / name).unlink()
                self._aside.rmdir()
                self._aside.parent.rmdir()

    def _aside_in(self, folder: Path) -> Path:
        return folder / STATE_FOLDER / f"aside-{uuid.uuid4().hex}"

    def _present(self, folder: Path) -> list[Member]:
        return [each for each in self.note.members if os.path.lexists(folder / each.name)]

    def _write_note(self) -> None:
        self._aside.mkdir(parents=True, exist_ok=True)
        write_atomically(self._aside / _NOTE, [json.dumps(asdict(self.note)).encode()])

    def _set_aside(self) -> bool:
        """False if the inbox is read-only."""
        if self.note.set_aside:
            return True
        for last_try in (False, True):
            try:
                self._write_note()
                for member in self.note.members:
                    self._take(member)
                break
            except OSError as error:
                if self._present(self._aside) or error.errno not in (errno.EXDEV, *_READ_ONLY) or _is_in_use(error):
                    raise
                self.tidy()
                if last_try:
                    return False
                self._aside = self._aside_in(self._home)  # the folder may be a disk of its own
        flush_folder(self._aside)
        self.note.set_aside = True
        return True

    def _take(self, member: Member) -> None:
        source, target = self._home / member.name, self._aside / member.name
        if not os.path.lexists(target):
            if not os.path.lexists(source) or not member.matches(source):
                raise _ChangedError
            rename_to_free(source, target)

    def _deliver(self, place: Path, archive: Path, stopping: threading.Event) -> None:
        members, folder = self._present(place), archive / self.note.folder
        hashes = {each.name: file_hash(place / each.name) for each in members}
        if any(
            not each.matches(place / each.name) or each.content not in (None, hashes[each.name]) for each in members
        ):
            raise _ChangedError
        folder.mkdir(parents=True, exist_ok=True)

        def is_there(member: Member, name: str) -> bool:
            path = folder / name
            return path.is_file() and path.stat().st_size == member.size and file_hash(path) == hashes[member.name]

        def fits(names: list[str]) -> bool:
            """Each name is free or holds this very file; and no stray sidecar would come to govern the photo."""
            photos = (name for member, name in zip(members, names, strict=True) if member.content)
            strays = {naming.extended(stem(name), ".json") for name in photos} - {*names}
            there = [is_there(member, name) for member, name in zip(members, names, strict=True)]
            taken = [name for name, same in zip(names, there, strict=True) if not same] + [*strays] * (not any(there))
            return not any(os.path.lexists(folder / name) for name in taken)

        if not all(each.target for each in members) or not fits([each.target for each in members]):
            names = next(each for each in self._namings(members) if fits(each))
            for member, name in zip(members, names, strict=True):
                member.target = name
        if place == self._aside:
            self._write_note()
        for member in members:
            source, target = place / member.name, folder / member.target
            if not os.path.lexists(target) and not (place == self._aside and _renamed(source, target)):
                _copy(source, target, hashes[member.name], stopping)
        flush_folder(folder)

    def _release(self) -> Ending:
        """Remove what is set aside, unless it may yet grow."""
        members = self._present(self._aside)
        writers = [is_being_written(self._aside / each.name) for each in members]
        if self.has_changed():
            raise _ChangedError
        if any(writers) or (None in writers and time.time() < self.note.started + HOLD_SECONDS):
            return Ending.HELD
        for member in members:
            (self._aside / member.name).unlink()
        return Ending.MOVED

    def _namings(self, members: list[Member]) -> Iterator[list[str]]:
        """a.jpg and a.mov, then a-2.jpg and a-2.mov, ..."""
        return ([naming.numbered_stem(each.name, number) for each in members] for number in count(1))


def _is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in (32, 33)


def _renamed(source: Path, target: Path) -> bool:
    try:
        rename_to_free(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        return False
    return True


def _copy(source: Path, target: Path, expected: str, stopping: threading.Event) -> None:
    """The copy gets its name once it has been flushed, read back and found equal."""

    def chunks() -> Iterator[bytes]:
        with source.open("rb") as file:
            while chunk := file.read(2**20):
                if stopping.is_set():
                    raise InterruptedError(errno.EINTR, "graypoint is stopping")
                yield chunk

    copy = temporary_in(target.parent, tag=expected)  # so that a second try replaces what a killed one left
    copy.unlink(missing_ok=True)
    try:
        write_durably(copy, chunks(), Likeness.of(source))
        if file_hash(copy) != expected:
            raise _ChangedError if file_hash(source) != expected else OSError(errno.EIO, "the copy differs from it")
        rename_to_free(copy, target)
    finally:
        copy.unlink(missing_ok=True)
