"""What is in the inbox: listings of its folders, without the litter. Nothing here opens a file."""

import os
import re
import stat
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_LITTER = re.compile(
    r"\..*|~syncthing~.*|~\$.*|thumbs\.db|desktop\.ini|@eadir|@recycle|#recycle|#snapshot|\$recycle\.bin"
    r"|__macosx|lost\+found|system volume information"
    r"|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|download|opdownload|!sync|!qb|swp))",
    re.IGNORECASE | re.DOTALL,
)


class Stamp(NamedTuple):
    """Changes whenever a file may have. ctime catches writers that keep the size and restore the mtime."""

    size: int
    mtime_ns: int
    ctime_ns: int
    inode: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


def stamp_of(path: Path) -> Stamp | None:
    try:
        return Stamp.of(path.stat())
    except OSError:
        return None


def folded(name: str) -> str:
    """The form in which two names that look alike to a person are equal."""
    return unicodedata.normalize("NFC", name).casefold()


def join(folder: str, name: str) -> str:
    """Paths within the inbox are strings with forward slashes; its top is ""."""
    return f"{folder}/{name}" if folder else name


def is_json(name: str) -> bool:
    return name[-5:].lower() == ".json"


@dataclass
class Listing:
    files: dict[str, Stamp] = field(default_factory=dict)
    folders: set[str] = field(default_factory=set)
    json_names: dict[str, list[str]] = field(default_factory=dict)
    """The JSON files, by folded name."""


class Inbox:
    """Folders are listed on first use, and again on `refresh`."""

    def __init__(self, root: Path, skip: Path | None = None) -> None:
        self.root = root.resolve()
        self.unreadable: dict[str, str] = {}
        """The folders that could not be listed, with the reason."""
        self._skip = skip and str(skip.resolve())
        self._listings: dict[str, Listing] = {}

    def listing(self, folder: str) -> Listing:
        if folder not in self._listings:
            self._listings[folder] = self._list(folder)
        return self._listings[folder]

    def stamp(self, path: str) -> Stamp | None:
        folder, _, name = path.rpartition("/")
        return self._listings[folder].files.get(name) if folder in self._listings else None

    def walk(self, folder: str = "") -> Iterator[str]:
        """Every file in and below a folder, sidecars too."""
        pending = [folder]
        while pending:
            listing = self.listing(folder := pending.pop())
            yield from (join(folder, name) for name in sorted(listing.files))
            pending += (join(folder, name) for name in sorted(listing.folders, reverse=True))

    def refresh(self, folder: str, deep: bool) -> list[str]:
        """List a folder again, with new subfolders or with all. Gives the files that came, went or changed."""
        changed: list[str] = []
        pending = [folder]
        while pending:
            folder = pending.pop()
            old, new = self._listings.get(folder, Listing()), self._list(folder)
            if new.files != old.files:
                names = (n for n in new.files.keys() | old.files.keys() if new.files.get(n) != old.files.get(n))
                changed += (join(folder, name) for name in sorted(names))
            for name in old.folders - new.folders:
                changed += self._forget(join(folder, name))
            if new != old or folder not in self._listings:  # the old stamps are shared with other records
                self._listings[folder] = new
            pending += (join(folder, n) for n in sorted(new.folders if deep else new.folders - old.folders))
        return changed

    def json_files_named(self, name: str) -> list[str]:
        """In all folders listed so far."""
        return [join(folder, n) for folder, each in self._listings.items() for n in each.json_names.get(name, ())]

    def knows(self, folder: str) -> bool:
        return folder in self._listings

    def _forget(self, folder: str) -> list[str]:
        gone: list[str] = []
        pending = [folder]
        while pending:
            listing = self._listings.pop(folder := pending.pop(), Listing())
            self.unreadable.pop(folder, None)
            gone += (join(folder, name) for name in listing.files)
            pending += (join(folder, name) for name in listing.folders)
        return gone

    def _list(self, folder: str) -> Listing:
        listing = Listing()
        self.unreadable.pop(folder, None)
        try:
            with os.scandir(self.root / folder) as entries:
                for entry in entries:
                    if not _LITTER.fullmatch(entry.name):
                        self._add(listing, entry)
        except OSError as error:
            self.unreadable[folder] = error.strerror or str(error)
        return listing

    def _add(self, listing: Listing, entry: os.DirEntry[str]) -> None:
        try:
            if entry.is_dir(follow_symlinks=False):  # linked folders could loop, or be listed twice
                if entry.path != self._skip:
                    listing.folders.add(entry.name)
                return
            if entry.is_symlink() and not Path(os.path.realpath(entry.path)).is_relative_to(self.root):
                return
            status = entry.stat()
        except OSError:  # it went away meanwhile
            return
        if stat.S_ISREG(status.st_mode):
            listing.files[entry.name] = Stamp.of(status)
            if is_json(entry.name):
                listing.json_names.setdefault(folded(entry.name), []).append(entry.name)
