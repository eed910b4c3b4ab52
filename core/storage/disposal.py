"""The only code that removes, replaces or renames a file. A test keeps those calls out of every other module.

A file may go for one of four reasons, and the function for each checks it on the disk just before it acts:

- `discard`: it is a temporary file of graypoint's own.
- `remove_own`, `replace_own`: it has the very content that graypoint wrote, or that the user saw and gave up.
- `remove_original`: its very content has been read back from another place.
- `replace_named`: the user gave its name as the destination.
"""

import errno
import os
import stat
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from graypoint.storage.hashes import content_hash, file_hash, is_plain_file, pieces_of
from graypoint.storage.stamps import is_being_written, stamp_of

_WINDOWS_RETRY_SECONDS = (0.02, 0.1, 0.3, 0.6)


class ChangedError(OSError):
    """A file is not the one that was vouched for, and so stays."""

    cure = "It was left as it is. Try again once nothing writes to it."

    def __init__(self, path: Path) -> None:
        super().__init__(errno.EBUSY, f"{path.name} has changed meanwhile")


@dataclass(frozen=True)
class Receipt:
    """That content with this hash was read back from its new place. It comes from `read_back`."""

    hash: str


def is_temporary(name: str) -> bool:
    return name.startswith(".graypoint-") and name.endswith(".tmp")


def discard(temporary: Path) -> None:
    """One that cannot be removed now is only litter."""
    if not is_temporary(temporary.name):
        raise ValueError(f"{temporary} is not a temporary file of graypoint's")
    with suppress(OSError):
        _with_retries(lambda: _unlink(temporary, None))


def remove_own(path: Path, own: Collection[str]) -> None:
    """`own` holds the hashes that it may have."""
    _with_retries(lambda: _unlink(path, own))


def replace_own(source: Path, target: Path, own: Collection[str]) -> None:
    """Rename `source` within its disk. The name must be free, or belong to a file with a hash from `own`."""
    if not own or not os.path.lexists(target):
        rename_to_free(source, target)
    else:
        _with_retries(lambda: _replace(source, target, own))


def replace_named(source: Path, target: Path) -> None:
    _with_retries(lambda: _replace(source, target, None))


def read_back(copy: Path, expected: str) -> Receipt:
    """Read a file at its new place, and from the disk where the system lets us pass its cache."""
    if not is_plain_file(copy):
        raise OSError(errno.EIO, f"{copy.name} is not there after it was copied")
    with copy.open("rb") as file:
        if sys.platform == "linux":
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        if content_hash(pieces_of(file)) != expected:
            raise OSError(errno.EIO, f"the copy {copy.name} differs from it")
    return Receipt(expected)


def remove_original(original: Path, receipt: Receipt) -> None:
    remove_own(original, [receipt.hash])


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def rename_to_free(source: Path, target: Path) -> None:
    """Rename within a disk. FileExistsError if the name is taken, even at the last moment where the disk can tell."""
    if sys.platform == "linux":
        import ctypes

        here = -100
        no_replace = 1
        rename = getattr(ctypes.CDLL(None), "renameat2", None)
        if rename and rename(here, os.fsencode(source), here, os.fsencode(target), no_replace) == 0:
            return
    if os.path.lexists(target):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))
    _with_retries(lambda: source.rename(target))  # on Windows, which alone retries, this replaces nothing


def _prove(path: Path, hashes: Collection[str]) -> None:
    """ChangedError unless it is a plain file of such content, which nobody wrote to while it was read."""
    before = stamp_of(path)
    if not is_plain_file(path) or file_hash(path) not in hashes:
        raise ChangedError(path)
    if is_being_written(path) or stamp_of(path) != before:
        raise ChangedError(path)


def _unlink(path: Path, own: Collection[str] | None) -> None:
    if own is not None:
        _prove(path, own)
    if sys.platform == "win32":  # it refuses to remove a read-only file
        path.chmod(stat.S_IWRITE)
    path.unlink()


def _replace(source: Path, target: Path, own: Collection[str] | None) -> None:
    if own is not None:
        _prove(target, own)
    source.replace(target)


def _with_retries(action: Callable[[], object]) -> None:
    """Windows cannot rename or remove an open file, and indexers and virus scanners open every new one for a moment."""
    for pause in _WINDOWS_RETRY_SECONDS if sys.platform == "win32" else ():
        try:
            action()
            return
        except PermissionError:
            time.sleep(pause)
    action()
