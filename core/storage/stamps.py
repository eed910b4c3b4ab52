"""Whether a file has changed, and whether it may yet."""

import os
import signal
import struct
import sys
from pathlib import Path
from typing import NamedTuple

from graypoint.storage.volumes import is_local

if sys.platform == "win32":
    from graypoint.storage import windows
else:
    import fcntl

# From Linux's stat.h and fcntl.h
_AT_FDCWD = -100
_STATX_BTIME = 0x800
_STATX_BYTES = 256
_BTIME_OFFSET = 80


class Stamp(NamedTuple):
    """Changes whenever a file may have. ctime catches writers that keep the size and restore the mtime."""

    size: int
    mtime_ns: int
    ctime_ns: int
    inode: int

    @classmethod
    def of(cls, path: str | Path, status: os.stat_result) -> "Stamp":
        """`status` is from `os.stat`: on Windows, a directory entry's has no inode and may be stale."""
        if sys.platform == "win32":
            return cls(status.st_size, status.st_mtime_ns, windows.change_time_ns(path), status.st_ino)
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


def stamp_of(path: Path) -> Stamp | None:
    try:
        return Stamp.of(path, path.stat())
    except OSError:
        return None


def birth_time_ns(path: Path) -> int | None:
    """When a file was created, which tells it from a deleted one whose inode it got. None where that is not known."""
    if sys.platform != "linux":
        seconds = getattr(path.stat(), "st_birthtime", None) if sys.platform == "darwin" else None
        return None if seconds is None else int(seconds * 10**9)
    import ctypes

    statx = getattr(ctypes.CDLL(None), "statx", None)  # Python's `stat` leaves this time out on Linux
    result = ctypes.create_string_buffer(_STATX_BYTES)
    if statx is None or statx(_AT_FDCWD, os.fsencode(path), 0, _STATX_BTIME, result) != 0:
        return None
    (known,) = struct.unpack_from("I", result)
    seconds, nanoseconds = struct.unpack_from("qI", result, _BTIME_OFFSET)
    return int(seconds * 10**9 + nanoseconds) if known & _STATX_BTIME and seconds else None


def is_being_written(path: Path) -> bool | None:
    """Whether any program has a file open for writing. None where the system cannot tell."""
    if sys.platform == "win32":
        return windows.has_writer(path)
    if sys.platform != "linux" or not is_local(path):
        return None
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return None
    try:
        # Linux grants a read lease only on a file with no writer. A writer that came during
        # the lease would send us SIGIO, which kills; SIGURG is ignored.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:  # another user's file
        return None
    finally:
        os.close(descriptor)
    return False
