"""Writes sidecars for the page, and never over a file that is not a graypoint sidecar."""

import json
import os
import posixpath
from dataclasses import replace

from graypoint.daemon.inbox import Inbox, folded, is_json, join
from graypoint.daemon.sidecars.governing import FOLDER_SIDECAR, Instructions, candidates, own_sidecar_names
from graypoint.daemon.sidecars.parsing import is_ours
from graypoint.errors import PickError
from graypoint.photos.formats import sniffing
from graypoint.storage import save_file


def save_for_photo(inbox: Inbox, photo: str, instructions: Instructions) -> str:
    """Write photo.json; or photo.jpg.json where that is in force, or photo.json is not this photo's alone."""
    folder, _, name = photo.rpartition("/")
    long, short = own_sidecar_names(name)
    ours = [
        each.rpartition("/")[2]
        for each in candidates(inbox, photo)
        if folded(posixpath.basename(each)) != FOLDER_SIDECAR and is_ours(inbox.root / each)
    ]
    twins = (n for n in inbox.listing(folder).files if n != name and not is_json(n) and sniffing.named_as_photo(n))
    shared = folded(short) == FOLDER_SIDECAR or any(folded(own_sidecar_names(n)[1]) == folded(short) for n in twins)
    names = [*ours, short, long]
    return _write(inbox, folder, [n for n in names if not (shared and folded(n) == folded(short))], instructions)


def save_for_folder(inbox: Inbox, photo: str, instructions: Instructions) -> str:
    """Write graypoint.json. Points become a reference to this photo, so the series shares its correction."""
    folder = photo.rpartition("/")[0]
    if instructions.recipe.points and not instructions.reference:
        instructions = replace(instructions, reference=photo)
    present = inbox.listing(folder).json_names.get(FOLDER_SIDECAR, [])
    return _write(
        inbox, folder, sorted(present, key=lambda n: (n != FOLDER_SIDECAR, n)) or [FOLDER_SIDECAR], instructions
    )


def _write(inbox: Inbox, folder: str, names: list[str], instructions: Instructions) -> str:
    for name in names:
        path = inbox.root / folder / name
        if not os.path.lexists(path) or (not path.is_symlink() and is_ours(path)):
            save_file(path, json.dumps(instructions.fields_in(folder)).encode() + b"\n")
            return join(folder, name)
    raise PickError(f"{names[-1]}: it is not a graypoint sidecar, so it is not replaced. Move or rename it.")
