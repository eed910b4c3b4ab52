"""Edits from the page: sidecars, which are checked against the disk, marks and the model. Each can be undone."""

import posixpath
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from graypoint.caution import Caution
from graypoint.daemon.inbox import why_skipped
from graypoint.daemon.inbox.names import is_outside
from graypoint.daemon.outbox.messages import announce_resets
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.errors import PickError
from graypoint.picker.catalog import Catalog, Entry
from graypoint.picker.edits import sidecar_writer
from graypoint.picker.edits.marks import Marks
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


Undo: TypeAlias = Callable[[], "Saved"]
"""Takes a step back, which is itself a step that can be undone."""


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
        self._history: dict[str, Undo] = {}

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
            if is_outside(governing.sidecar):
                raise PickError(
                    f"{governing.sidecar} lies above this folder, and holds for others. Remove it yourself."
                )
            return self._apply(sidecar_writer.for_clearing(self._inbox, governing.sidecar), [photo])

    def undo(self, token: str) -> Saved:
        """The result's own token redoes it."""
        with self._catalog.lock:
            if token not in self._history:
                raise PickError("That edit is too old to be undone.")
            return self._history[token]()

    def mark(self, marks: Marks, by_photo: Mapping[str, str]) -> Saved:
        with self._catalog.lock:
            marks.refresh()
            before = {photo: marks.get(photo) for photo in by_photo}
            marks.update(by_photo)
            return self._saved(lambda: self.mark(marks, before), [], [*by_photo] if marks is self._catalog.fine else [])

    def choose_model(self, model: str, caution: Caution) -> Saved:
        with self._catalog.lock:
            before = self._catalog.model.selection.config
            self._catalog.model.choose(model, caution)
            self._catalog.refresh()
            return self._saved(lambda: self.choose_model(before.model, before.caution), [], [])

    def as_one_step(self, first: Saved, second: Saved) -> Saved:
        def undo() -> Saved:
            return self.as_one_step(self.undo(second.undo), self.undo(first.undo))

        with self._catalog.lock:
            photos = [self._catalog.find(each["id"]) for each in (*first.entries, *second.entries)]
            return self._saved(undo, first.files + second.files, photos)

    def reach(self, photo: str) -> Reach:
        with self._catalog.lock:
            folder = posixpath.dirname(photo)
            below, touched = self.photos_in(folder)
            present = sidecar_writer.folder_sidecars(self._inbox, folder)
            subfolders = len({*map(posixpath.dirname, touched)} - {folder})
            overruling = len(below) - len(touched)
            return Reach(
                len(touched), subfolders, overruling, bool(present), sidecar_writer.revision(self._inbox, present)
            )

    def photos_in(self, folder: str) -> tuple[list[str], list[str]]:
        """All in and below it; and those that would follow its setting."""
        with self._catalog.lock:
            self._inbox.refresh(folder, deep=True)
            below = [each for each in self._inbox.walk(folder) if not why_skipped(self._inbox, each)]
            return below, [each for each in below if self._yields_to(each, folder)]

    def _yields_to(self, photo: str, folder: str) -> bool:
        governing = self._catalog.instructions(photo)
        is_above = is_outside(governing.sidecar) or len(posixpath.dirname(governing.sidecar)) <= len(folder)
        return not governing.sidecar or (governing.is_for_folder and is_above)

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
        files = [printable(each.path) for each in changes]
        return self._saved(lambda: self._apply(sidecar_writer.undoing(to_undo or changes), photos), files, photos)

    def _saved(self, undo: Undo, files: list[str], photos: list[str]) -> Saved:
        self._history[token := secrets.token_hex(8)] = undo
        while len(self._history) > _MOST_UNDOS:
            del self._history[next(iter(self._history))]
        edited = self._catalog.edited(each for each in photos if self._inbox.stamp(each))
        return Saved(token, files, edited.entries, edited.version)
