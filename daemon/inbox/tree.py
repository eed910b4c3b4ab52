"""What is in the inbox: listings of its folders, without the litter. Nothing here opens a file."""

import os
import posixpath
import stat
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from graypoint.daemon.inbox.names import (
    FOLDER_SIDECAR,
    LEDGER,
    STATE_FOLDER,
    folded,
    is_finished_photo,
    is_json,
    is_library,
    is_litter,
    is_outside,
    join,
    marks_a_cache,
    shot_key,
    stem,
    takeout_cut,
)
from graypoint.storage import Stamp, long_path, stamp_of

Derived = TypeVar("Derived")
OUTPUT_FOLDER = "it holds graypoint's own results. To correct them again, name that folder itself"
_FOLDER_SIDECAR_SPELLINGS = (FOLDER_SIDECAR, FOLDER_SIDECAR.capitalize(), FOLDER_SIDECAR.upper())


@dataclass
class Listing:
    files: dict[str, Stamp] = field(default_factory=dict)
    folders: set[str] = field(default_factory=set)
    json_names: dict[str, list[str]] = field(default_factory=dict)
    """The JSON files, by folded name."""
    unfollowed: dict[str, str] = field(default_factory=dict)
    """Links and libraries, each with the reason."""
    skipped_because: str = ""
    """For an outbox, or another program's cache. Nothing in it is listed then."""
    changed_at: dict[str, float] = field(default_factory=dict, compare=False)
    """When each file was first seen with its stamp, by our monotonic clock: a file server's may be wrong."""
    derived: dict[str, Any] = field(default_factory=dict, compare=False)
    """See `Inbox.derived`."""

    def shot(self, name: str) -> list[str]:
        """The files of this one's shot."""
        return self._shots.get(self._key(name), [])

    def update(self, name: str, stamp: Stamp | None) -> None:
        """For a listed file that has changed or gone."""
        self.derived.pop(name, None)
        if stamp:
            self.files[name] = stamp
            self.changed_at[name] = time.monotonic()
            return
        self.shot(name).remove(name)
        del self.files[name], self.changed_at[name]
        if is_json(name):
            self.json_names[folded(name)].remove(name)

    def file_like(self, name: str) -> str | None:
        """The file of that name or, failing that, of one that looks alike."""
        alike = (each for each in self.shot(name) if folded(each) == folded(name))
        return name if name in self.files else next(alike, None)

    def folder_like(self, name: str) -> str | None:
        return name if name in self.folders else self._folders_by_folded.get(folded(name))

    def oddly_named(self, start: str) -> list[str]:
        """The files with no known extension, which may be photos by their content, that are called so but for it."""
        return [name for name in self._odd_by_start.get(folded(start), ()) if name in self.files]

    @cached_property
    def _folders_by_folded(self) -> dict[str, str]:
        return {folded(name): name for name in sorted(self.folders, reverse=True)}

    @cached_property
    def _odd_by_start(self) -> dict[str, list[str]]:
        odd: dict[str, list[str]] = {}
        for name in self.files:
            if stem(name) == name:
                odd.setdefault(folded(posixpath.splitext(name)[0]), []).append(name)
        return odd

    @cached_property
    def _shots(self) -> dict[str, list[str]]:
        shots: dict[str, list[str]] = {}
        for name in sorted(self.files):
            shots.setdefault(self._key(name), []).append(name)
        return shots

    def _key(self, name: str) -> str:
        cut = takeout_cut(name) if is_json(name) else None
        if cut and shot_key(name) not in self._long_photos:
            return self._keys_by_cut.get(cut) or shot_key(name)
        return shot_key(name)

    @cached_property
    def _long_photos(self) -> dict[str, str]:
        cuts = ((name, takeout_cut(name)) for name in sorted(self.files, reverse=True) if is_finished_photo(name))
        return {shot_key(name): cut for name, cut in cuts if cut}

    @cached_property
    def _keys_by_cut(self) -> dict[str, str]:
        return {cut: key for key, cut in self._long_photos.items()}


class Inbox:
    """Folders are listed on first use, and again on `refresh`."""

    def __init__(self, root: Path, skip: Path | None = None, top: Path | None = None) -> None:
        """Up to the folder `top`, a graypoint.json above the root counts too. Its path then starts with `..`."""
        self.root = long_path(root)
        self._top = top and long_path(top)
        self.levels_above = self._levels_to_sidecar()
        """How far up the nearest such sidecar lies, or 0. A reference may lead that far."""
        self.unreadable: dict[str, str] = {}
        """The folders that could not be listed, with the reason."""
        self._skip = skip and str(long_path(skip))
        self._listings: dict[str, Listing] = {}

    def path(self, path: str) -> Path:
        """Windows does not resolve `..` in a long path."""
        return Path(os.path.normpath(self.root / path)) if is_outside(path) else self.root / path

    def listing(self, folder: str) -> Listing:
        if folder not in self._listings:
            self._listings[folder] = self._list(folder)
        return self._listings[folder]

    def stamp(self, path: str) -> Stamp | None:
        folder, _, name = path.rpartition("/")
        return self._listings[folder].files.get(name) if folder in self._listings else None

    def derived(self, path: str, derive: Callable[[Path], Derived]) -> Derived:
        """What `derive` makes of a listed file, which is kept until that file changes."""
        folder, _, name = path.rpartition("/")
        known: dict[str, Derived] = self.listing(folder).derived
        if name not in known:
            known[name] = derive(self.path(path))
        return known[name]

    def changed_at(self, path: str) -> float:
        """Minus infinity for a file that is not there."""
        folder, _, name = path.rpartition("/")
        return self._listings[folder].changed_at[name] if self.stamp(path) else float("-inf")

    def shot(self, path: str) -> list[str]:
        """The paths of the files of this one's shot, itself among them if it is there."""
        folder, _, name = path.rpartition("/")
        return [join(folder, each) for each in self.listing(folder).shot(name)] if self.knows(folder) else []

    def namesakes(self, sidecar: str) -> list[str]:
        """The files that a sidecar's name may stand for: its shot, and any of an extension that says nothing."""
        folder, _, name = sidecar.rpartition("/")
        if not self.knows(folder):
            return []
        odd = self.listing(folder).oddly_named(name.rpartition(".")[0])
        return [*self.shot(sidecar), *(join(folder, each) for each in odd)]

    def spellings(self, path: str) -> list[str]:
        """The files that have this path, in any case or Unicode form of their name."""
        return [each for each in self.shot(path) if folded(each) == folded(path)]

    def unfollowed(self) -> dict[str, str]:
        """In all folders listed so far."""
        found = {}
        for folder in self.folders():
            if self._listings[folder].skipped_because:
                found[folder] = self._listings[folder].skipped_because
            found |= {join(folder, name): why for name, why in self._listings[folder].unfollowed.items()}
        return found

    def walk(self, folder: str = "") -> Iterator[str]:
        """Every file in and below a folder, sidecars too."""
        pending = [folder]
        while pending:
            folder = pending.pop()
            listing = self.listing(folder)
            yield from (join(folder, name) for name in sorted(listing.files))
            pending += (join(folder, name) for name in sorted(listing.folders, reverse=True))

    def refresh(self, folder: str, deep: bool) -> list[str]:
        """List a folder again, with new subfolders or with all. Gives the files that came, went or changed."""
        changed = self._refresh_outside() if deep and not folder else []
        pending = [folder]
        while pending:
            folder = pending.pop()
            old = self._listings.get(folder, Listing())
            new = self._list(folder)
            if new.files != old.files:
                names = (n for n in new.files.keys() | old.files.keys() if new.files.get(n) != old.files.get(n))
                changed += (join(folder, name) for name in sorted(names))
            for name in old.folders - new.folders:
                changed += self._forget(join(folder, name))
            if new != old or folder not in self._listings:  # the old stamps are shared with other records
                new.changed_at |= {n: at for n, at in old.changed_at.items() if new.files.get(n) == old.files[n]}
                new.derived = {n: each for n, each in old.derived.items() if new.files.get(n) == old.files.get(n)}
                self._listings[folder] = new
            pending += (join(folder, n) for n in sorted(new.folders if deep else new.folders - old.folders))
        return changed

    def refresh_shot(self, path: str) -> list[str]:
        """Like `refresh`, for a file's shot and its sidecars alone: listing thousands for each move would be slow."""
        folder, _, name = path.rpartition("/")
        if not self.knows(folder):
            return []
        listing = self._listings[folder]
        stamps = {each: stamp_of(self.root / folder / each) for each in listing.shot(name)}
        known = {*map(folded, stamps)}
        unknown = (each for each in (name, f"{name}.json", f"{stem(name)}.json") if folded(each) not in known)
        if any(os.path.lexists(self.root / folder / each) for each in unknown):
            return self.refresh(folder, deep=False)
        changed = [each for each, stamp in stamps.items() if stamp != listing.files[each]]
        for each in changed:
            listing.update(each, stamps[each])
        return [join(folder, each) for each in sorted(changed)]

    def folders(self) -> list[str]:
        """All that are listed so far."""
        return [each for each in list(self._listings) if not is_outside(each)]  # another thread may list one more

    def json_files_named(self, name: str) -> list[str]:
        """In all folders listed so far."""
        return [join(folder, n) for folder in self.folders() for n in self._listings[folder].json_names.get(name, ())]

    def knows(self, folder: str) -> bool:
        return folder in self._listings

    def _levels_to_sidecar(self) -> int:
        for level, folder in enumerate(self.root.parents if self._top else (), 1):
            if self._top and not folder.is_relative_to(self._top):
                break
            if any(os.path.isfile(folder / name) for name in _FOLDER_SIDECAR_SPELLINGS):
                return level
        return 0

    def _refresh_outside(self) -> list[str]:
        """A change there may bear on any photo, as one to a graypoint.json at the top does, and is reported as that."""
        before = self.levels_above
        self.levels_above = self._levels_to_sidecar()
        has_changed = before != self.levels_above
        for folder in [each for each in self._listings if is_outside(each)]:
            new = self._list(folder)
            if new.files != self._listings[folder].files:
                self._listings[folder] = new
                has_changed = True
        return [FOLDER_SIDECAR] if has_changed else []

    def _forget(self, folder: str) -> list[str]:
        gone: list[str] = []
        pending = [folder]
        while pending:
            folder = pending.pop()
            listing = self._listings.pop(folder, Listing())
            self.unreadable.pop(folder, None)
            gone += (join(folder, name) for name in listing.files)
            pending += (join(folder, name) for name in listing.folders)
        return gone

    def _list(self, folder: str) -> Listing:
        listing = Listing()
        self.unreadable.pop(folder, None)
        try:
            with os.scandir(self.path(folder)) as entries:
                for entry in entries:
                    if entry.name == STATE_FOLDER and folder and os.path.isfile(os.path.join(entry.path, LEDGER)):
                        return Listing(skipped_because=OUTPUT_FOLDER)
                    if marks_a_cache(entry.name, folder):
                        return Listing(skipped_because="it holds another program's previews or cache")
                    if not is_litter(entry.name):
                        self._add(listing, entry)
        except OSError as error:
            self.unreadable[folder] = error.strerror or str(error)
        listing.changed_at = dict.fromkeys(listing.files, time.monotonic())
        return listing

    def _add(self, listing: Listing, entry: os.DirEntry[str]) -> None:
        try:
            if entry.is_dir():
                if _is_link(entry):  # it could loop, or be listed twice
                    listing.unfollowed[entry.name] = "it is a linked folder"
                elif is_library(entry.name):
                    listing.unfollowed[entry.name] = "it is a photo manager's library. Export the photos from it"
                elif entry.path != self._skip:
                    listing.folders.add(entry.name)
                return
            if entry.is_symlink() and not long_path(Path(entry.path)).is_relative_to(self.root):
                listing.unfollowed[entry.name] = "it is a link that leads out of the inbox"
                return
            status = os.stat(entry.path)
        except OSError:  # it went away meanwhile
            return
        if stat.S_ISREG(status.st_mode):
            listing.files[entry.name] = Stamp.of(entry.path, status)
            if is_json(entry.name):
                listing.json_names.setdefault(folded(entry.name), []).append(entry.name)


def _is_link(entry: os.DirEntry[str]) -> bool:
    if sys.platform == "win32" and entry.stat(follow_symlinks=False).st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT:
        return True  # a junction
    return entry.is_symlink()
