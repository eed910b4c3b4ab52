"""Edits from the page: each is checked against the disk, saved as sidecars, and can be undone."""

import posixpath
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from graypoint.daemon.inbox import why_skipped
from graypoint.daemon.outbox.messages import announce_resets
from graypoint.daemon.sidecars.lookup import Instructions
from graypoint.errors import PickError
from graypoint.picker.catalog import Catalog, Entry
from graypoint.picker.edits import sidecar_writer
from graypoint.picker.edits.sidecar_writer import Change
from graypoint.text import printable

_MOST_UNDOS = 1000


@dataclass(frozen=True)
class Edit:
    photo: str
    instructions: Instructions | None
    """None removes the photo's sidecar."""
    revision: str | None
    """Of the sidecar that the user saw. None overwrites whatever is there."""


@dataclass(frozen=True)
class Saved:
    undo: str
    files: list[str]
    entries: list[Entry]
    version: int
    """The catalog's, by which the page tells whether a listing is older or newer than these entries."""


@dataclass(frozen=True)
class Reach:
    """What a folder's setting would touch."""

    photos: int
    subfolders: int
    overruling: int
    """The photos that keep a sidecar of their own, or of a subfolder."""
    replaces: bool
    revision: str


class Editor:
    def __init__(self, catalog: Catalog, outbox: Path) -> None:
        self._catalog, self._inbox, self._outbox = catalog, catalog.inbox, outbox
        self._history: dict[str, tuple[list[Change], list[str]]] = {}

    def edit_photos(self, edits: Sequence[Edit]) -> Saved:
        """ConflictError, with nothing saved, if a sidecar is not as the user saw it."""
        with self._catalog.lock:
            stale = [each.photo for each in edits if each.revision not in (None, self._catalog.revision(each.photo))]
            if stale:
                others = f" and {len(stale) - 1} more" if len(stale) > 1 else ""
                raise sidecar_writer.ConflictError(f"The sidecar of {stale[0]}{others} has changed on disk meanwhile.")
            pairs = {pair[0].path: pair for each in edits for pair in self._changes(each)}.values()
            return self._apply(
                [done for done, _ in pairs], [each.photo for each in edits], [undone for _, undone in pairs]
            )

    def edit_folder(self, edit: Edit) -> Saved:
        with self._catalog.lock:
            if edit.revision not in (None, self.reach(edit.photo).revision):
                raise sidecar_writer.ConflictError("This folder's graypoint.json has changed on disk meanwhile.")
            changes = sidecar_writer.for_folder(self._inbox, edit.photo, edit.instructions or Instructions())
            return self._apply(changes, [edit.photo])

    def clear_folder(self, photo: str) -> Saved:
        """Removes the folder setting that a photo follows."""
        with self._catalog.lock:
            if not (governing := self._catalog.instructions(photo)).is_for_folder:
                raise PickError(f"{photo} follows no folder setting.")
            return self._apply(sidecar_writer.for_clearing(self._inbox, governing.sidecar), [photo])

    def undo(self, token: str) -> Saved:
        """The result's own token redoes it."""
        with self._catalog.lock:
            if token not in self._history:
                raise PickError("That edit is too old to be undone.")
            changes, photos = self._history[token]
            return self._apply(sidecar_writer.undoing(changes), photos)

    def reach(self, photo: str) -> Reach:
        with self._catalog.lock:
            folder = posixpath.dirname(photo)
            self._inbox.refresh(folder, deep=True)
            below = [each for each in self._inbox.walk(folder) if not why_skipped(self._inbox, each)]
            touched = [each for each in below if self._yields_to(each, folder)]
            present = sidecar_writer.folder_sidecars(self._inbox, folder)
            subfolders = len({*map(posixpath.dirname, touched)} - {folder})
            overruling = len(below) - len(touched)
            return Reach(
                len(touched), subfolders, overruling, bool(present), sidecar_writer.revision(self._inbox, present)
            )

    def _yields_to(self, photo: str, folder: str) -> bool:
        governing = self._catalog.instructions(photo)
        from_above = governing.is_for_folder and len(posixpath.dirname(governing.sidecar)) <= len(folder)
        return not governing.sidecar or from_above

    def _changes(self, edit: Edit) -> list[tuple[Change, Change]]:
        """Each, and what Undo takes it for. A correction that only the ledger held comes back as a sidecar."""
        decision = self._catalog.decision(edit.photo)
        if not decision.stands or decision.instructions.key == decision.seen.found.key:
            write = (
                partial(sidecar_writer.for_photo, instructions=edit.instructions)
                if edit.instructions
                else sidecar_writer.for_reset
            )
            return [(each, each) for each in write(self._inbox, edit.photo)]
        *kept, last = sidecar_writer.for_photo(self._inbox, edit.photo, edit.instructions or Instructions())
        if last.before and last.after and len(last.before) == len(last.after):
            last = replace(last, after=last.after + b"\n")  # or it could pass for the sidecar that a flag overruled
        standing = sidecar_writer.text_of(self._catalog.editable(edit.photo), last.path)
        return [*((each, each) for each in kept), (last, replace(last, before=standing))]

    def _apply(self, changes: list[Change], photos: list[str], to_undo: list[Change] | None = None) -> Saved:
        removed = {each.path for each in changes if each.after is None}
        announce_resets(self._outbox, removed, {each.path for each in changes} - removed)
        sidecar_writer.apply(self._inbox, changes)
        for folder in {posixpath.dirname(each.path) for each in changes}:
            self._inbox.refresh(folder, deep=False)
        self._history[token := secrets.token_hex(8)] = to_undo or changes, photos
        while len(self._history) > _MOST_UNDOS:
            del self._history[next(iter(self._history))]
        edited = self._catalog.edited(each for each in photos if self._inbox.stamp(each))
        return Saved(token, [printable(each.path) for each in changes], edited.entries, edited.version)
