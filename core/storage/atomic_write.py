"""Writing files so that a crash leaves the old one or the new one, never a part."""

import errno
import os
import sys
import threading
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from graypoint.errors import UsageError
from graypoint.storage.disposal import discard, replace_named, replace_own
from graypoint.storage.failures import explain
from graypoint.storage.hashes import pieces_of

_CANNOT_FLUSH = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
Parts: TypeAlias = Iterable[bytes | bytearray | memoryview]


@dataclass(frozen=True)
class FileAttributes:
    """What a new file takes over from the one that it was made from."""

    mtime_ns: int
    mode: int

    @classmethod
    def of(cls, path: Path) -> "FileAttributes":
        status = path.stat()
        return cls(status.st_mtime_ns, status.st_mode & 0o666 | 0o600)


def temporary_in(folder: Path, tag: str = "") -> Path:
    return folder / f".graypoint-{tag or uuid.uuid4().hex}.tmp"


def write_durably(path: Path, parts: Parts, like: FileAttributes | None = None) -> None:
    """Create a temporary file and flush it to the disk. Nothing is left if that fails."""
    # The mode is given at creation: a private photo is never readable by all, and no chmod is needed.
    file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, like.mode if like else 0o666))  # noqa: SIM115
    try:
        with file:
            file.writelines(parts)
            file.flush()
            _flush(file.fileno())
    except BaseException:
        discard(path)
        raise
    if like:
        with suppress(OSError):  # many shares refuse it; and on closing, some would set the time again
            os.utime(path, ns=(like.mtime_ns, like.mtime_ns))


def copy_durably(source: Path, path: Path, stopping: threading.Event) -> None:
    """`write_durably` with another file's bytes, time and mode. InterruptedError once `stopping` is set."""

    def pieces() -> Iterator[bytes]:
        with source.open("rb") as file:
            for piece in pieces_of(file):
                if stopping.is_set():
                    raise InterruptedError(errno.EINTR, "graypoint is stopping")
                yield piece

    write_durably(path, pieces(), FileAttributes.of(source))


def write_own(path: Path, parts: Parts, own: Collection[str]) -> None:
    """Create a file in a folder that exists, or replace one that has a hash from `own`."""
    _write_beside(path, parts, None, lambda temporary: replace_own(temporary, path, own))


def write_named(path: Path, parts: Parts, like: FileAttributes | None = None) -> None:
    """Create or replace a destination that the user named, or a temporary file, in a folder that exists."""
    _write_beside(path, parts, like, lambda temporary: replace_named(temporary, path))


def _write_beside(path: Path, parts: Parts, like: FileAttributes | None, rename: Callable[[Path], None]) -> None:
    temporary = temporary_in(path.parent)
    write_durably(temporary, parts, like)
    try:
        rename(temporary)
    except BaseException:
        discard(temporary)
        raise


def save_file(path: Path, content: bytes) -> None:
    """Write a file that the user named."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_named(path, [content])
    except OSError as error:
        raise UsageError(f"{path}: cannot be written {explain(error)}") from error


def move_into_place(staged: Path, target: Path, own: Collection[str]) -> None:
    """`replace_own` for a temporary file, on whatever disk its final name lies. `flush_folder` makes that last."""
    try:
        replace_own(staged, target, own)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with staged.open("rb") as file:
            _write_beside(
                target, pieces_of(file), FileAttributes.of(staged), lambda copy: replace_own(copy, target, own)
            )
        discard(staged)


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
