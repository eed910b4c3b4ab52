"""Writing files so that a crash leaves the old one or the new one, never a part."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from graypoint.errors import UsageError
from graypoint.storage.failures import explain

_CANNOT_FLUSH = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
_WINDOWS_PATIENCE = (0.02, 0.1, 0.3, 0.6)


@dataclass(frozen=True)
class Likeness:
    """What a new file takes over from the one that it was made from."""

    mtime_ns: int
    mode: int

    @classmethod
    def of(cls, path: Path) -> "Likeness":
        status = path.stat()
        return cls(status.st_mtime_ns, status.st_mode & 0o666 | 0o600)


def temporary_in(folder: Path, tag: str = "") -> Path:
    return folder / f".graypoint-{tag or uuid.uuid4().hex}.tmp"


def is_temporary(name: str) -> bool:
    return name.startswith(".graypoint-") and name.endswith(".tmp")


def write_durably(path: Path, parts: Iterable[bytes | bytearray | memoryview], like: Likeness | None = None) -> None:
    """Create a file and flush it to the disk. Nothing is left if that fails."""
    # The mode is given at creation: a private photo is never readable by all, and no chmod is needed.
    file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, like.mode if like else 0o666))  # noqa: SIM115
    try:
        with file:
            file.writelines(parts)
            file.flush()
            _flush(file.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    if like:
        with suppress(OSError):  # many shares refuse it; and on closing, some would set the time again
            os.utime(path, ns=(like.mtime_ns, like.mtime_ns))


def write_atomically(path: Path, parts: Iterable[bytes | bytearray | memoryview], like: Likeness | None = None) -> None:
    """Create or replace a file in a folder that exists."""
    write_durably(temporary := temporary_in(path.parent), parts, like)
    try:
        _replace(temporary, path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


def save_file(path: Path, content: bytes) -> None:
    """Write a file that the user named."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, [content])
    except OSError as error:
        raise UsageError(f"{path}: cannot be written {explain(error)}") from error


def rename_to_free(source: Path, target: Path) -> None:
    """Rename within a disk. FileExistsError if the name is taken, even at the last moment where the disk can tell."""
    if sys.platform == "linux":
        import ctypes

        here, no_replace = -100, 1
        rename = getattr(ctypes.CDLL(None), "renameat2", None)
        if rename and rename(here, os.fsencode(source), here, os.fsencode(target), no_replace) == 0:
            return
    if os.path.lexists(target):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))
    source.rename(target)


def move_into_place(staged: Path, target: Path, replacing: bool) -> None:
    """Give a file of our own its final name, on whatever disk that lies. `flush_folder` makes that last."""
    rename = _replace if replacing else rename_to_free
    try:
        rename(staged, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with staged.open("rb") as file:
            write_durably(copy := temporary_in(target.parent), iter(lambda: file.read(2**20), b""), Likeness.of(staged))
        try:
            rename(copy, target)
        finally:
            copy.unlink(missing_ok=True)
        staged.unlink()


def flush_folder(folder: Path) -> None:
    """Make a rename survive a power cut. Windows and some shares cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _flush(descriptor)
        finally:
            os.close(descriptor)


def _flush(descriptor: int) -> None:
    if sys.platform == "darwin":  # its fsync stops at the drive's cache
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH:
            raise


def _replace(source: Path, target: Path) -> None:
    """Windows cannot replace an open file, and indexers and virus scanners open every new one for a moment."""
    for pause in _WINDOWS_PATIENCE if sys.platform == "win32" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
