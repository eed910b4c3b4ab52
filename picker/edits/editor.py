"""Edits from the page: sidecars, which are checked against the disk, marks and the model. Each can be undone."""

import posixpath
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from graypoint.auto.caution import Caution
from graypoint.daemon.inbox import join, why_skipped
from graypoint.daemon.inbox.names import FOLDER_SIDECAR, is_outside
from graypoint.daemon.outbox.messages import announce_resets
from graypoint.daemon.sidecars.instructions import Instructions, is_folder_sidecar
from graypoint.daemon.sidecars.lookup import candidates, reading_of
from graypoint.errors import PickError
from graypoint.picker.catalog import Catalog, Entry
from graypoint.picker.edits import sidecar_writer
from graypoint.picker.edits.marks import Marks
from graypoint.picker.edits.sidecar_writer import Change
from graypoint.picker.transfers import set_aside
from graypoint.picker.transfers.set_aside import Move
from graypoint.picks import Recipe
from graypoint.support.text import printable

_MOST_UNDOS = 1000


@dataclass(frozen=True)
class Edit:
    photo: str
    instructions: Instructions | None
    """None removes the photo's sidecar."""
    revision: str | None
    """Of the sidecar that the user saw. None overwrites whatever is there."""


@dataclass(frozen=True)
class FolderEdit:
    folder: str
    instructions: Instructions
    revision: str | None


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
        self._catalog = catalog
        self._inbox = catalog.inbox
        self._outbox = outbox
        self._history: dict[str, Undo] = {}
        self._stand_ins: set[tuple[str, bytes | None, bytes | None]] = set()
        """A sidecar's path, what it held before an edit, and what Undo writes there to bring that picture back."""

    def edit_photos(self, edits: Sequence[Edit], folders: Sequence[FolderEdit] = (), also: Sequence[str] = ()) -> Saved:
        """The answer has the entries of the photos in `also` too. Nothing is saved unless all is as the user saw it."""
        with self._catalog.lock:
            stale = [each.photo for each in edits if each.revision not in (None, self._catalog.revision(each.photo))]
            if stale:
                others = f" and {len(stale) - 1} more" if len(stale) > 1 else ""
                raise sidecar_writer.ConflictError(f"The sidecar of {stale[0]}{others} has changed on disk meanwhile.")
            changes = [pair for folder in folders for pair in self._changes_to_folder(folder)]
            changes += {done.path: (done, undone) for each in edits for done, undone in self._changes(each)}.values()
            photos = [*dict.fromkeys([*(each.photo for each in edits), *also])]
            return self._apply([done for done, _ in changes], photos, [undone for _, undone in changes])

    def _changes_to_folder(self, edit: FolderEdit) -> list[tuple[Change, Change]]:
        folder = edit.folder
        if edit.revision not in (None, self.folder_revision(folder)):
            raise sidecar_writer.ConflictError(f"{join(folder, FOLDER_SIDECAR)} has changed on disk meanwhile.")
        changes = sidecar_writer.for_folder(self._inbox, folder, edit.instructions)
        return [(each, each) for each in changes]

    def repair(self, photo: str, *, keeps_the_one_in_force: bool) -> Saved:
        """For a photo with two sidecars, of which one is ignored."""
        with self._catalog.lock:
            seen = self._catalog.decision(photo).seen
            if not seen.ignored_sidecar:
                raise PickError(f"{photo} has no sidecar that is ignored.")
            sidecars = seen.found.sidecar, seen.ignored_sidecar
            changes = sidecar_writer.for_repair(self._inbox, *sidecars, keeps_the_one_in_force=keeps_the_one_in_force)
            return self._apply(changes, [photo])

    def set_aside(self, paths: Sequence[str]) -> Saved:
        with self._catalog.lock:
            return self._move(set_aside.moves_for(self._inbox, paths))

    def bring_back(self, shots: Sequence[Sequence[str]]) -> Saved:
        with self._catalog.lock:
            return self._move(set_aside.moves_back(self._inbox, shots))

    def _move(self, moves: list[Move]) -> Saved:
        set_aside.apply(self._inbox, moves)
        self._catalog.refresh()
        return self._saved(lambda: self._move(set_aside.undoing(moves)), [printable(to) for _, to in moves], [])

    def clear_folder(self, photo: str) -> Saved:
        """Removes the folder setting that a photo follows."""
        with self._catalog.lock:
            governing = self._catalog.instructions(photo)
            if not governing.is_for_folder:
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
            edited = list(by_photo) if marks is self._catalog.fine else []
            return self._saved(lambda: self.mark(marks, before), [], edited)

    def choose_model(self, model: str, caution: Caution) -> Saved:
        with self._catalog.lock:
            before = self._catalog.model.selection.config
            self._catalog.model.choose(model, caution)
            self._catalog.refresh()
            return self._saved(lambda: self.choose_model(before.model, before.caution), [], [])

    def reach(self, photo: str) -> Reach:
        with self._catalog.lock:
            folder = posixpath.dirname(photo)
            below, touched = self.photos_in(folder)
            present = sidecar_writer.folder_sidecars(self._inbox, folder)
            subfolders = len({*map(posixpath.dirname, touched)} - {folder})
            overruling = len(below) - len(touched)
            return Reach(len(touched), subfolders, overruling, bool(present), self.folder_revision(folder))

    def folder_revision(self, folder: str) -> str:
        with self._catalog.lock:
            return sidecar_writer.revision(self._inbox, sidecar_writer.folder_sidecars(self._inbox, folder))

    def setting_of(self, folder: str) -> Recipe | None:
        """What this very folder's graypoint.json says, if it can be read."""
        with self._catalog.lock:
            readings = [reading_of(self._inbox, each) for each in sidecar_writer.folder_sidecars(self._inbox, folder)]
        return next((each for each in readings if isinstance(each, Recipe)), None)

    def settings_below(self, folder: str) -> dict[str, Recipe]:
        """Those of its subfolders, by their paths."""
        with self._catalog.lock:
            found = {posixpath.dirname(each) for each in self._inbox.walk(folder) if is_folder_sidecar(each)}
            settings = {each: self.setting_of(each) for each in sorted(found - {folder})}
        return {each: recipe for each, recipe in settings.items() if recipe is not None}

    def has_folder_setting(self, photo: str) -> bool:
        return self._folder_sidecar(photo) is not None

    def photos_in(self, folder: str) -> tuple[list[str], list[str]]:
        """All in and below it; and those that would follow its setting."""
        with self._catalog.lock:
            self._inbox.refresh(folder, deep=True)
            below = [each for each in self._inbox.walk(folder) if not why_skipped(self._inbox, each)]
            without_own = (each for each in below if not self._catalog.instructions(each).is_own)
            return below, [each for each in without_own if self.would_follow(each, folder)]

    def nearest_setting(self, photo: str, folder: str) -> str:
        """The subfolder whose setting would hold for a photo in place of this folder's, or else this folder."""
        nearest = self._folder_sidecar(photo)
        if nearest is None or is_outside(nearest):
            return folder
        return max(folder, posixpath.dirname(nearest), key=len)

    def would_follow(self, photo: str, folder: str) -> bool:
        """Whether a photo in or below a folder would take that folder's setting, once its own sidecar is removed."""
        with self._catalog.lock:
            has_nearer = self.nearest_setting(photo, folder) != folder
            is_held_by_ledger = self._catalog.decision(photo).stands
            return not has_nearer and not is_held_by_ledger and sidecar_writer.is_removable(self._inbox, photo)

    def _folder_sidecar(self, photo: str) -> str | None:
        with self._catalog.lock:
            return next(filter(is_folder_sidecar, candidates(self._inbox, photo)), None)

    def _changes(self, edit: Edit) -> list[tuple[Change, Change]]:
        """Gives each change with the one that Undo reverses. What only the ledger held comes back as a sidecar."""
        decision = self._catalog.decision(edit.photo)
        now = self._catalog.editable(edit.photo, decision)
        found = decision.seen.found
        is_held_by_ledger = decision.stands and not decision.instructions.is_like(found)
        if edit.instructions or is_held_by_ledger:
            changes = sidecar_writer.for_photo(self._inbox, edit.photo, edit.instructions or Instructions())
        else:
            changes = sidecar_writer.for_reset(self._inbox, edit.photo)
        has_earlier_model = now.recipe.model != found.recipe.model
        if not changes or not (is_held_by_ledger or has_earlier_model):
            return [(each, each) for each in changes]
        *kept, last = changes
        if last.before and last.after and len(last.before) == len(last.after):
            last = replace(last, after=last.after + b"\n")  # or it could pass for the sidecar that a flag overruled
        standing = sidecar_writer.text_of(now, last.path, (last.after or b"").decode())
        self._stand_ins.add((last.path, last.before, standing))
        return [*((each, each) for each in kept), (last, replace(last, before=standing))]

    def _apply(self, changes: list[Change], photos: list[str], to_undo: list[Change] | None = None) -> Saved:
        removed = {each.path for each in changes if each.after is None}
        announce_resets(self._outbox, removed, {each.path for each in changes} - removed)
        sidecar_writer.apply(self._inbox, changes)
        for folder in {posixpath.dirname(each.path) for each in changes}:
            self._inbox.refresh(folder, deep=False)
        files = [printable(each.path) for each in changes]
        return self._saved(lambda: self._reverse(to_undo or changes, photos), files, photos)

    def _reverse(self, changes: list[Change], photos: list[str]) -> Saved:
        """What the Undo of a later edit has written in a sidecar's place is no change by somebody else."""
        reversals = []
        for change in sidecar_writer.undoing(changes):
            present = sidecar_writer.content_of(self._inbox, change.path)
            is_stand_in = (change.path, change.before, present) in self._stand_ins
            reversals.append(replace(change, before=present) if is_stand_in else change)
        return self._apply(reversals, photos)

    def _saved(self, undo: Undo, files: list[str], photos: list[str]) -> Saved:
        token = secrets.token_hex(8)
        self._history[token] = undo
        while len(self._history) > _MOST_UNDOS:
            del self._history[next(iter(self._history))]
        edited = self._catalog.edited(each for each in photos if self._inbox.stamp(each))
        return Saved(token, files, edited.entries, edited.version)
