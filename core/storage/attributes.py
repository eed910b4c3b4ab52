"""What `mv` keeps beside a file's bytes: its mode, and extended attributes such as tags and ratings."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path


def copy_attributes(source: Path, copy: Path) -> bool:
    """As far as the copy's disk takes them. False if it refused a tag or the like."""
    kept_all = _copy_extended(source, copy)  # first, as a read-only file takes none
    with suppress(OSError):  # cards and many shares have no modes
        copy.chmod(stat.S_IMODE(source.stat().st_mode))
    return kept_all


def _copy_extended(source: Path, copy: Path) -> bool:
    kept_all = True
    if sys.platform == "linux":
        names: list[str] = []
        with suppress(OSError):  # its own disk has none
            names = os.listxattr(source)
        for name in names:
            try:
                os.setxattr(copy, name, os.getxattr(source, name))
            except OSError:
                kept_all = kept_all and not name.startswith("user.")  # the others are the system's
    elif sys.platform == "darwin":  # Python has no public call for Finder's tags
        import posix

        try:
            with source.open("rb") as old, copy.open("r+b") as new:
                posix._fcopyfile(old.fileno(), new.fileno(), posix._COPYFILE_XATTR)
        except (OSError, AttributeError):
            kept_all = False
    return kept_all
