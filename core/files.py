"""Writing files so that a crash leaves the old one or the new one, never a part."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from graypoint.errors import UsageError


def temporary_in(folder: Path) -> Path:
    return folder / f".graypoint-{uuid.uuid4().hex}.tmp"


def write_durably(path: Path, parts: Iterable[bytes | bytearray | memoryview], mtime_ns: int | None = None) -> None:
    """Create a file and flush it to the disk. Nothing is left if that fails."""
    try:
        with path.open("xb") as file:
            file.writelines(parts)
            file.flush()
            if mtime_ns is not None:
                os.utime(path, ns=(mtime_ns, mtime_ns))
            os.fsync(file.fileno())
    except FileExistsError:
        raise
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def write_atomically(path: Path, *parts: bytes | bytearray | memoryview, mtime_ns: int | None = None) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = temporary_in(path.parent)
    write_durably(temporary, parts, mtime_ns)
    try:
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def save_file(path: Path, content: bytes) -> None:
    """Write a file that the user named."""
    try:
        write_atomically(path, content)
    except OSError as error:
        raise UsageError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def move_durably(source: Path, target: Path) -> None:
    """Rename, or across file systems copy, flush and rename. The source goes last."""
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        temporary = temporary_in(target.parent)
        try:
            shutil.copy2(source, temporary)
            _flush(temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
        with suppress(OSError):
            _flush(target.parent)
        source.unlink()
    else:
        with suppress(OSError):  # not every file system can flush a folder
            _flush(target.parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
