"""The outbox as a place: its lock, its staging folder, and the moves that give files their names."""

import errno
import os
import sqlite3
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from graypoint.daemon.inbox.names import STATE_FOLDER
from graypoint.daemon.outbox.files import OutboxFiles
from graypoint.daemon.outbox.ledger import Ledger, ledger_path
from graypoint.errors import UsageError
from graypoint.storage import (
    Folder,
    content_hash,
    discard,
    disposal,
    file_hash,
    flush_folder,
    is_temporary,
    long_path,
    move_into_place,
    plain_path,
    rename_to_free,
    stamp_of,
    temporary_in,
    write_durably,
)

STORAGE_ERRORS = (OSError, sqlite3.OperationalError)
_HANDOVER_SECONDS = 4.0


def _lock(outbox: Path) -> FileLock:
    return FileLock(long_path(outbox) / STATE_FOLDER / "lock", thread_local=False)


def is_in_use(outbox: Path) -> bool:
    """Whether a daemon or a batch is writing to an outbox now."""
    if not ledger_path(outbox).exists():
        return False
    try:
        with _lock(outbox).acquire(blocking=False):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


class OutboxBusyError(UsageError):
    """Another graypoint holds the outbox."""


class Outbox(OutboxFiles):
    """Holds the outbox's lock and ledger until it is closed."""

    is_dry_run = False

    def __init__(self, folder: Folder, politely: bool = False) -> None:
        """Raises OutboxBusyError, or one of STORAGE_ERRORS. Unless `politely`, it asks a holder to make way."""
        folder.ensure()
        super().__init__(folder.path)
        self._staging = self.root / STATE_FOLDER / "staging"
        self._staging.mkdir(parents=True, exist_ok=True)
        self.ignores_case = os.path.lexists(self.root / STATE_FOLDER.upper())
        self._lock = _lock(self.root)
        self._request = self.root / STATE_FOLDER / "wanted"
        try:
            self._acquire(politely)
        except Timeout:
            raise OutboxBusyError(
                f"{plain_path(self.root)}: another graypoint is already running on this outbox. "
                "Stop it, or choose another outbox."
            ) from None
        try:
            self._clear_staging()
            self.ledger = Ledger(self.root)
            self._ledger_path = ledger_path(self.root)
            self._inode = self._ledger_path.stat().st_ino
        except BaseException:
            self._lock.release()
            raise

    def close(self) -> None:
        if self.is_intact():
            with suppress(OSError):
                self._clear_staging()
        self.ledger.close()
        self._lock.release()

    def is_wanted(self) -> bool:
        """Whether another graypoint is asking for the outbox."""
        return os.path.lexists(self._request)

    def _acquire(self, politely: bool) -> None:
        try:
            self._lock.acquire(timeout=0.2)  # `is_in_use` holds it for an instant
        except Timeout:
            if politely:
                raise
            self._request.touch()
            try:
                self._lock.acquire(timeout=_HANDOVER_SECONDS)
            finally:
                self._withdraw_request()
        self._withdraw_request()  # one that a killed process left

    def _withdraw_request(self) -> None:
        with suppress(OSError):
            disposal.remove_own(self._request, [content_hash([])])

    def is_intact(self) -> bool:
        """False once the outbox has been deleted, replaced or unmounted under us."""
        stamp = stamp_of(self._ledger_path)
        return stamp is not None and stamp.inode == self._inode and self._staging.is_dir()

    def staging_path(self) -> Path:
        return temporary_in(self._staging)

    def place(self, staged: Path, name: str, own: Collection[str]) -> None:
        """Give a staged file a name that is free or has a hash from `own`. A power cut may undo that until `flush`."""
        move_into_place(staged, self._with_its_folder(name, staged), own)

    def move(self, name: str, free_name: str) -> None:
        """Likewise, for a file that is in the outbox already."""
        rename_to_free(self.root / name, self._with_its_folder(free_name, self.root / name))

    def _with_its_folder(self, name: str, source: Path) -> Path:
        target = self.root / name
        if "/" in name:
            source.stat()  # if the outbox has gone, its folders must not be created again
            target.parent.mkdir(parents=True, exist_ok=True)
            self._check_is_inside(target.parent)
        return target

    def _check_is_inside(self, folder: Path) -> None:
        if not long_path(folder).is_relative_to(self.root):
            raise OSError(errno.EPERM, f"{folder.name} is a link that leads out of the outbox")

    def flush(self, names: Iterable[str]) -> None:
        for folder in {name.rpartition("/")[0] for name in names}:
            flush_folder(self.root / folder)

    def write(self, name: str, content: bytes, own: Collection[str]) -> None:
        staged = self.staging_path()
        write_durably(staged, [content])
        try:
            self.place(staged, name, own)
            self.flush([name])
        finally:
            discard(staged)

    def link(self, name: str, free_name: str) -> None:
        """Give a file a second name. Where the disk has no hard links, it loses the first."""
        try:
            (self.root / free_name).hardlink_to(self.root / name)
        except OSError:
            self.move(name, free_name)

    def respell(self, name: str, spelling: str) -> None:
        """For two names that this disk takes for one."""
        disposal.replace_own(self.root / name, self.root / spelling, [file_hash(self.root / name)])

    def remove(self, name: str, own: Collection[str]) -> None:
        """`own` holds the hashes that the file may have."""
        disposal.remove_own(self.root / name, own)

    def remove_empty_folders(self, name: str) -> None:
        """Those above a name."""
        while name := name.rpartition("/")[0]:
            disposal.remove_if_empty(self.root / name)

    def _clear_staging(self) -> None:
        """Only of our own files: a NAS puts its index folders everywhere."""
        for leftover in filter(is_temporary, os.listdir(self._staging)):
            discard(self._staging / leftover)
