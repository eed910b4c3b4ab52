"""Writes and removes sidecars, as changes that can be undone, and never a file that is not a graypoint sidecar."""

import json
import os
import posixpath
from collections.abc import Sequence
from dataclasses import dataclass, replace

from graypoint.daemon.inbox import Inbox, folded, is_finished_photo, join
from graypoint.daemon.sidecars.governing import FOLDER_SIDECAR, Instructions, own_sidecar_names, own_sidecars
from graypoint.daemon.sidecars.parsing import is_ours
from graypoint.errors import PickError
from graypoint.storage import explain, flush_folder, move_into_place, temporary_in, write_durably


class ConflictError(PickError):
    """A sidecar is no longer what a change was based on."""


@dataclass(frozen=True)
class Change:
    """To one file in the inbox. None stands for no file."""

    path: str
    before: bytes | None
    after: bytes | None

    @property
    def reversed(self) -> "Change":
        return Change(self.path, self.after, self.before)


def revision(inbox: Inbox, sidecars: Sequence[str]) -> str:
    """Changes whenever one of these files does."""
    return " ".join(f"{stamp.size}.{stamp.mtime_ns}.{stamp.ctime_ns}" for stamp in map(inbox.stamp, sidecars) if stamp)


def folder_sidecars(inbox: Inbox, folder: str) -> list[str]:
    names = inbox.listing(folder).json_names.get(FOLDER_SIDECAR, [])
    return [join(folder, name) for name in sorted(names, key=lambda name: (name != FOLDER_SIDECAR, name))]


def for_photo(inbox: Inbox, photo: str, instructions: Instructions) -> list[Change]:
    """photo.json; or photo.jpg.json where that is in force, or photo.json is not this photo's alone."""
    long, short = own_sidecar_names(photo)
    paths = [*(each for each in own_sidecars(inbox, photo) if is_ours(inbox.root / each)), short, long]
    return [_writing(inbox, [each for each in paths if not _is_shared(inbox, each, photo)], instructions)]


def for_reset(inbox: Inbox, photo: str) -> list[Change]:
    """Removes the photo's own sidecars. One that it shares stays, and is overruled."""
    ours = [each for each in own_sidecars(inbox, photo) if is_ours(inbox.root / each)]
    if any(_is_shared(inbox, each, photo) for each in ours):
        return for_photo(inbox, photo, Instructions())
    return [Change(each, _content(inbox, each), None) for each in ours]


def for_folder(inbox: Inbox, photo: str, instructions: Instructions) -> list[Change]:
    """graypoint.json. Points become a reference to this photo, so the series shares its correction."""
    folder = posixpath.dirname(photo)
    if instructions.recipe.points and not instructions.reference:
        instructions = replace(instructions, reference=photo)
    return [_writing(inbox, folder_sidecars(inbox, folder) or [join(folder, FOLDER_SIDECAR)], instructions)]


def apply(inbox: Inbox, changes: Sequence[Change]) -> None:
    """All of them or, as far as the disk allows, none. ConflictError if a file has changed meanwhile."""
    for change in changes:
        if _content(inbox, change.path) != change.before:
            raise ConflictError(f"{change.path}: it has changed on disk since, so nothing was changed.")
    for done, change in enumerate(changes):
        try:
            _apply(inbox, change)
        except OSError as error:
            apply(inbox, [each.reversed for each in changes[:done]])
            raise PickError(f"{change.path}: it cannot be saved {explain(error)}") from error


def _apply(inbox: Inbox, change: Change) -> None:
    path = inbox.root / change.path
    if change.after is None:
        path.unlink()
        return
    write_durably(temporary := temporary_in(path.parent), [change.after])
    try:
        move_into_place(temporary, path, replacing=change.before is not None)
        flush_folder(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def _is_shared(inbox: Inbox, sidecar: str, photo: str) -> bool:
    others = (each for each in inbox.shot(photo) if each != photo and is_finished_photo(each))
    return folded(posixpath.basename(sidecar)) == FOLDER_SIDECAR or any(
        folded(own_sidecar_names(each)[1]) == folded(sidecar) for each in others
    )


def _content(inbox: Inbox, path: str) -> bytes | None:
    try:
        return (inbox.root / path).read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise PickError(f"{path}: it cannot be read {explain(error)}") from error


def _writing(inbox: Inbox, paths: list[str], instructions: Instructions) -> Change:
    for path in paths:
        file = inbox.root / path
        if not os.path.lexists(file) or (not file.is_symlink() and is_ours(file)):
            text = json.dumps(instructions.fields_in(posixpath.dirname(path)))
            return Change(path, _content(inbox, path), text.encode() + b"\n")
    raise PickError(f"{paths[-1]}: it is not a graypoint sidecar, so it is not replaced. Move or rename it.")
