"""Takes files out of the shoot without deleting them: they move to a hidden folder of the inbox."""

import os
import posixpath
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from graypoint.daemon.inbox import Inbox, is_finished_photo, is_json
from graypoint.daemon.inbox.names import FOLDER_SIDECAR, folded, is_litter, shot_key
from graypoint.daemon.inbox.unique_names import numbered_stem
from graypoint.daemon.sidecars.lookup import own_sidecar_names
from graypoint.errors import PhotoError
from graypoint.storage import explain, flush_folder, long_path, rename_to_free

FOLDER = ".set-aside"
Move = tuple[str, str]
"""From one path in the inbox to another."""


def moves_for(inbox: Inbox, paths: Sequence[str]) -> list[Move]:
    """A photo takes its sidecar and companions along, unless another photo of that shot stays."""
    chosen = set(paths)
    moves = dict[str, str]()
    for path in paths:
        shot = [each for each in inbox.shot(path) if folded(posixpath.basename(each)) != FOLDER_SIDECAR]
        has_staying_photo = any(is_finished_photo(each) and each not in chosen for each in shot)
        if is_finished_photo(path) and not has_staying_photo:
            files = shot
        else:
            files = [path, *(each for each in shot if is_json(each) and each == own_sidecar_names(path)[0])]
        moves |= _to_free_names(inbox, [each for each in files if each not in moves])
    return list(moves.items())


def shots_in(root: Path) -> list[list[str]]:
    """What was set aside, shot by shot, with the photo first. The paths count from the hidden folder."""
    shots: dict[str, list[str]] = {}
    if (root / FOLDER).is_symlink():
        return []
    for parent, _, names in os.walk(root / FOLDER):
        for name in (each for each in names if not is_litter(each)):
            path = Path(parent, name).relative_to(root / FOLDER).as_posix()
            shots.setdefault(shot_key(path), []).append(path)
    return sorted(sorted(files, key=lambda path: (not is_finished_photo(path), path)) for files in shots.values())


def moves_back(inbox: Inbox, shots: Sequence[Sequence[str]]) -> list[Move]:
    """If one of its names was taken meanwhile, a shot gets a number."""
    moves: list[Move] = []
    for files in shots:
        taken = {target for _, target in moves}
        for number in count(1):
            targets = [numbered_stem(path, number) for path in files]
            if not any(target in taken or os.path.lexists(inbox.root / target) for target in targets):
                break
        moves += [(f"{FOLDER}/{path}", target) for path, target in zip(files, targets, strict=True)]
    return moves


def _to_free_names(inbox: Inbox, files: list[str]) -> dict[str, str]:
    number = 1
    while any(os.path.lexists(inbox.root / FOLDER / numbered_stem(each, number)) for each in files):
        number += 1
    return {each: f"{FOLDER}/{numbered_stem(each, number)}" for each in files}


def apply(inbox: Inbox, moves: Sequence[Move]) -> None:
    """All of them or, as far as the disk allows, none. Nothing is replaced."""
    for done, (source, target) in enumerate(moves):
        try:
            _move(inbox, source, target)
        except OSError as error:
            for back in undoing(moves[:done]):
                with suppress(OSError):
                    _move(inbox, *back)
            raise PhotoError(f"{source}: it cannot be moved to {target} {explain(error)}") from error
    for folder in {posixpath.dirname(path) for move in moves for path in move}:
        flush_folder(inbox.root / folder)


def undoing(moves: Sequence[Move]) -> list[Move]:
    return [(target, source) for source, target in reversed(moves)]


def _move(inbox: Inbox, source: str, target: str) -> None:
    if not long_path((inbox.root / target).parent).is_relative_to(inbox.root):
        raise PhotoError(f"{source}: the folder of {target} is a link that leads out of the inbox. Remove that link.")
    (inbox.root / target).parent.mkdir(parents=True, exist_ok=True)
    rename_to_free(inbox.root / source, inbox.root / target)
