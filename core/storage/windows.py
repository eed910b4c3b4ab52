"""What Python's `os` does not tell about a file on Windows."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import wintypes

assert sys.platform == "win32"

import _winapi  # noqa: E402

_SHARE_READ = 1
_SHARE_WRITE = 2
_SHARE_DELETE = 4
_READ_ATTRIBUTES = 0x80
_FOLDERS_TOO = 0x02000000
_SHARING_VIOLATION = 32
_FILE_BASIC_INFO = 0
_TICKS_TO_1970 = 116_444_736_000_000_000

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateFileW.restype = wintypes.HANDLE


@contextmanager
def _handle(path: str | os.PathLike[str], access: int, sharing: int) -> Iterator[wintypes.HANDLE]:
    arguments = (wintypes.DWORD(access), sharing, None, _winapi.OPEN_EXISTING, _FOLDERS_TOO, None)
    handle = wintypes.HANDLE(_kernel.CreateFileW(os.fspath(path), *arguments))
    if handle.value == wintypes.HANDLE(-1).value:
        raise ctypes.WinError(ctypes.get_last_error())
    try:
        yield handle
    finally:
        _kernel.CloseHandle(handle)


def change_time_ns(path: str | os.PathLike[str]) -> int:
    """What POSIX calls ctime; Python gives the creation time under that name. 0 where the disk keeps none."""
    created_accessed_written_changed = (ctypes.c_int64 * 5)()
    try:
        with _handle(path, _READ_ATTRIBUTES, _SHARE_READ | _SHARE_WRITE | _SHARE_DELETE) as handle:
            _kernel.GetFileInformationByHandleEx(handle, _FILE_BASIC_INFO, created_accessed_written_changed, 40)
    except OSError:
        return 0
    return max(0, created_accessed_written_changed[3] - _TICKS_TO_1970) * 100


def has_writer(path: os.PathLike[str]) -> bool | None:
    """Opening a file while denying writers fails if it has one, on shares too."""
    try:
        with _handle(path, _winapi.GENERIC_READ, _SHARE_READ | _SHARE_DELETE):
            return False
    except OSError as error:
        return True if error.winerror == _SHARING_VIOLATION else None
