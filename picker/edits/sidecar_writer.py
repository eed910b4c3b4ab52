"""Writes and removes sidecars, as changes that can be undone.

Only a file that reads as a sidecar is removed or overwritten. Any other stays where it is and is overruled, or, if
it is faulty and has the one name that would do, is kept under another.
"""

import os
import posixpath
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from graypoint.daemon.inbox import Inbox, folded, is_finished_photo, join, unique_names
from graypoint.daemon.inbox.names import FOLDER_SIDECAR
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.sidecars.lookup import own_sidecar_names, own_sidecars, read
from graypoint.errors import PickError
from graypoint.picker.edits import comments
from graypoint.picks import Recipe
from graypoint.storage import (
    ChangedError,
    content_hash,
    disposal,
    explain,
    flush_folder,
    is_plain_file,
    stamp_of,
    write_own,
)
from graypoint.support.text import read_text


class ConflictError(PickError):
    """A sidecar is no longer what a change was based on."""


@dataclass(frozen=True)
class Change:
    """To one file in the inbox. None stands for no file."""

    path: str
    before: bytes | None
    after: bytes | None


def undoing(changes: Sequence[Change]) -> list[Change]:
    return [Change(each.path, each.after, each.before) for each in reversed(changes)]


def text_of(instructions: Instructions, sidecar: str, old: str = "") -> bytes:
    """With the comments of the `old` text."""
    return _encoded(comments.with_comments_of(old, instructions.fields_in(posixpath.dirname(sidecar))))


def _encoded(text: str) -> bytes:
    """A name that is no Unicode becomes JSON's escapes."""
    return text.encode(errors="backslashreplace")


def revision(inbox: Inbox, sidecars: Sequence[str]) -> str:
    """Changes whenever one of these files does."""
    return " ".join(f"{stamp.size}.{stamp.mtime_ns}.{stamp.ctime_ns}" for stamp in map(inbox.stamp, sidecars) if stamp)


def folder_sidecars(inbox: Inbox, folder: str) -> list[str]:
    names = inbox.listing(folder).json_names.get(FOLDER_SIDECAR, [])
    return [join(folder, name) for name in sorted(names, key=lambda name: (name != FOLDER_SIDECAR, name))]


def for_photo(inbox: Inbox, photo: str, instructions: Instructions) -> list[Change]:
    """The sidecar in force, or photo.json; or photo.jpg.json where that is not ours, or not this photo's alone."""
    long, short = own_sidecar_names(photo)
    in_force = next(iter(_governing(inbox, photo)), None)
    usual = in_force or _Seen.at(inbox, short)
    is_strongest = folded(usual.path) == folded(long)
    if is_strongest:
        return _writing(inbox, usual, instructions)
    is_free_or_ours = usual.content is None or usual.is_ours
    if is_free_or_ours and not _is_shared(inbox, usual.path, photo):
        return _writing(inbox, usual, instructions)
    return _writing(inbox, _Seen.at(inbox, long), instructions)


def for_reset(inbox: Inbox, photo: str) -> list[Change]:
    """Removes the photo's own sidecars, but for their comments. One that is faulty, or that it shares, is overruled."""
    if not is_removable(inbox, photo):
        return for_photo(inbox, photo, Instructions())
    changes = []
    for each in _governing(inbox, photo):
        rest = comments.comments_alone(each.text)
        changes.append(Change(each.path, each.content, None if rest is None else _encoded(rest)))
    return changes


def is_removable(inbox: Inbox, photo: str) -> bool:
    return all(each.is_ours and not _is_shared(inbox, each.path, photo) for each in _governing(inbox, photo))


def _governing(inbox: Inbox, photo: str) -> list["_Seen"]:
    return [each for each in _seen(inbox, own_sidecars(inbox, photo)) if not each.is_foreign]


def for_repair(inbox: Inbox, in_force: str, ignored: str, *, keeps_the_one_in_force: bool) -> list[Change]:
    """Leaves one sidecar, under the name of the one that was ignored. The other text is kept, as NAME.kept.json."""
    first, second = _seen(inbox, [in_force, ignored])
    if not (first.content and second.content):
        raise PickError(f"{in_force} or {ignored} is empty, or a link. Delete one of them yourself.")
    winner, loser = (first, second) if keeps_the_one_in_force else (second, first)
    return [
        Change(unique_names.free_label(inbox.root, ignored, "kept"), None, loser.content),
        *([Change(ignored, second.content, winner.content)] if keeps_the_one_in_force else []),
        Change(in_force, first.content, None),
    ]


def for_folder(inbox: Inbox, folder: str, instructions: Instructions) -> list[Change]:
    """Its graypoint.json."""
    found = _seen(inbox, folder_sidecars(inbox, folder) or [join(folder, FOLDER_SIDECAR)])
    return _writing(inbox, next((each for each in found if not each.is_foreign), found[0]), instructions)


def for_clearing(inbox: Inbox, sidecar: str) -> list[Change]:
    """Removes a folder's sidecar. A faulty one is kept under another name."""
    present = _Seen.at(inbox, sidecar)
    if not present.is_ours and not is_plain_file(inbox.root / sidecar):
        raise PickError(f"{sidecar}: it is a link, or has gone. Remove it yourself.")
    kept = (
        [] if present.is_ours else [Change(unique_names.free_label(inbox.root, sidecar, "kept"), None, present.content)]
    )
    return [*kept, Change(sidecar, present.content, None)]


def apply(inbox: Inbox, changes: Sequence[Change]) -> None:
    """All of them or, as far as the disk allows, none. ConflictError if a file has changed meanwhile."""
    for change in changes:
        if content_of(inbox, change.path) != change.before:
            raise _conflict(change.path)
    for done, change in enumerate(changes):
        try:
            _apply(inbox, change)
        except OSError as error:
            apply(inbox, undoing(changes[:done]))
            if isinstance(error, ChangedError | FileExistsError):
                raise _conflict(change.path) from error
            raise PickError(f"{change.path}: it cannot be saved {explain(error)}") from error
    for folder in {posixpath.dirname(each.path) for each in changes}:
        flush_folder(inbox.root / folder)


def _apply(inbox: Inbox, change: Change) -> None:
    path = inbox.root / change.path
    own = [] if change.before is None else [content_hash([change.before])]
    if change.after is None:
        disposal.remove_own(path, own)
    else:
        write_own(path, [change.after], own)


def _conflict(path: str) -> ConflictError:
    return ConflictError(f"{path}: it has changed on disk since, so nothing was changed.")


@dataclass(frozen=True)
class _Seen:
    """A file's bytes, and what those very bytes read as."""

    path: str
    content: bytes | None
    is_ours: bool = False
    is_foreign: bool = False
    text: str = ""
    """Of one that is ours."""

    @classmethod
    def at(cls, inbox: Inbox, path: str) -> "_Seen":
        file = inbox.root / path
        if not os.path.lexists(file):
            return cls(path, None)
        stamp = stamp_of(file)
        reading = read(file)
        text = ""
        with suppress(ValueError):
            text = read_text(file)
        is_ours = isinstance(reading, Recipe) or (reading is None and comments.is_only_a_comment(text))
        is_foreign = reading is None and not is_ours
        if is_foreign or not is_plain_file(file):
            return cls(path, b"", is_foreign=is_foreign)
        content = content_of(inbox, path)
        if stamp_of(file) != stamp:
            raise _conflict(path)
        return cls(path, content, is_ours, text=text if is_ours else "")


def _seen(inbox: Inbox, paths: Sequence[str]) -> list[_Seen]:
    return [_Seen.at(inbox, path) for path in paths]


def _is_shared(inbox: Inbox, sidecar: str, photo: str) -> bool:
    others = (each for each in inbox.shot(photo) if each != photo and is_finished_photo(each))
    if folded(posixpath.basename(sidecar)) == FOLDER_SIDECAR:
        return True
    return any(folded(own_sidecar_names(other)[1]) == folded(sidecar) for other in others)


def content_of(inbox: Inbox, path: str) -> bytes | None:
    try:
        return (inbox.root / path).read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise PickError(f"{path}: it cannot be read {explain(error)}") from error


def _writing(inbox: Inbox, present: _Seen, instructions: Instructions) -> list[Change]:
    path = present.path
    text = text_of(instructions, present.path, present.text)
    if present.content is None or present.is_ours:
        return [Change(path, present.content, text)]
    if present.is_foreign or not is_plain_file(inbox.root / path):
        raise PickError(f"{path}: it is not a graypoint sidecar, so it is not replaced. Move or rename it.")
    kept = unique_names.free_label(inbox.root, path, "kept")
    return [Change(kept, None, present.content), Change(path, present.content, text)]
