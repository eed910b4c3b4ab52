"""Puts uploaded files into the inbox. The files of one shot are named together, and nothing is replaced."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from graypoint.daemon.inbox import is_finished_photo, unique_names
from graypoint.daemon.inbox.names import is_litter
from graypoint.daemon.sidecars.lookup import own_sidecar_names
from graypoint.errors import PhotoError
from graypoint.photos import Options, formats
from graypoint.storage import (
    FileAttributes,
    discard,
    explain,
    file_hash,
    flush_folder,
    holds,
    long_path,
    rename_to_free,
    temporary_in,
    write_durably,
)
from graypoint.text import brief

_PIECE = 2**20
_NOT_ON_WINDOWS = re.compile(r'(?i).*[<>:"|?*].*|.*[. ]|(con|prn|aux|nul|com\d|lpt\d)(\..*)?')


@dataclass(frozen=True)
class Upload:
    name: str
    size: int
    modified_ms: int | None


@dataclass(frozen=True)
class Received:
    name: str
    present: bool
    """Whether it was there already."""


def receive(root: Path, uploads: Sequence[Upload], stream: IO[bytes], options: Options) -> list[Received]:
    """`stream` has the files of one shot, one after the other."""
    paths = [_parts(root, each.name) for each in uploads]
    folders, names, first = paths[0][:-1], [each[-1] for each in paths], uploads[0].name
    if any(each[:-1] != folders for each in paths) or len({*names}) < len(names):
        raise PhotoError(f"{first}: the files sent with it are not of one shot. Send them apart.")
    folder = root.joinpath(*folders)
    staged = {name: temporary_in(folder) for name in names}
    received: dict[str, Received] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for upload, name in zip(uploads, names, strict=True):
            like = None if upload.modified_ms is None else FileAttributes(upload.modified_ms * 10**6, 0o666)
            write_durably(staged[name], _pieces(stream, upload), like)
            formats.check_limits(staged[name], name, options)
        for group in unique_names.apart(names):
            hashes = {name: file_hash(staged[name]) for name in group}
            for name, target in _targets(folder, hashes).items():
                if not (present := holds(folder / target, hashes[name])):
                    rename_to_free(staged[name], folder / target)
                received[name] = Received("/".join([*folders, target]), present)
        flush_folder(folder)
    except OSError as error:
        raise PhotoError(f"{first}: it cannot be put in the inbox {explain(error)}") from error
    finally:
        for temporary in staged.values():
            discard(temporary)
    return [received[name] for name in names]


def _targets(folder: Path, hashes: dict[str, str]) -> dict[str, str]:
    """Without a photo, files get no number: it would tie them to whichever photo takes that number later."""
    if any(map(is_finished_photo, hashes)):
        waiting_for_it = [each for name in hashes for each in own_sidecar_names(name)]
        return unique_names.names_for(folder, hashes, waiting_for_it)

    def fitting(name: str) -> str:
        names = (each for group in ([name], unique_names.labelled(name, "added")) for each in group)
        return next(each for each in names if not os.path.lexists(folder / each) or holds(folder / each, hashes[name]))

    return {name: fitting(name) for name in hashes}


def _pieces(stream: IO[bytes], upload: Upload) -> Iterator[bytes]:
    left = upload.size
    while left:
        if not (piece := stream.read(min(left, _PIECE))):
            raise PhotoError(f"{upload.name}: it arrived cut short. Add it again.")
        left -= len(piece)
        yield piece


def _parts(root: Path, name: str) -> list[str]:
    parts = re.split(r"[/\\]", name)
    if not all(map(_is_plain, parts)):
        raise PhotoError(f"{brief(name)}: it is not a plain, visible name within the inbox. Rename it.")
    if not long_path(root.joinpath(*parts[:-1])).is_relative_to(root):
        raise PhotoError(f"{name}: its folder is a link that leads out of the inbox. Put it elsewhere.")
    return parts


def _is_plain(part: str) -> bool:
    """Litter covers `.` and `..`, and whatever else the daemon would never look at."""
    if not part or is_litter(part) or re.search(r"[\0-\x1f]", part):
        return False
    return sys.platform != "win32" or not _NOT_ON_WINDOWS.fullmatch(part)
