"""Puts uploaded files into the inbox. The files of one shot are named together, and nothing is replaced."""

import os
import re
import sys
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from graypoint.daemon.inbox import folded, is_finished_photo, unique_names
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
from graypoint.support.text import brief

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
    error: str | None = None
    """Why it was refused."""


def receive(root: Path, uploads: Sequence[Upload], stream: IO[bytes], options: Options) -> list[Received]:
    """`stream` has the files of one shot, one after the other. One that is refused does not stop the others."""
    first = uploads[0].name
    results = dict[str, Received]()
    staged = dict[str, Path]()
    folders = {tuple(_parts(each.name)[:-1]) for each in uploads}
    file_names = {_parts(each.name)[-1] for each in uploads}
    if len(folders) > 1 or len(file_names) < len(uploads):
        raise PhotoError(f"{first}: the files sent with it are not of one shot. Send them apart.")
    parents = folders.pop()
    folder = root.joinpath(*parents)
    try:
        for upload in uploads:
            name = _parts(upload.name)[-1]
            pieces = _pieces(stream, upload)
            if error := _why_refused(root, upload, options):
                if len(uploads) > 1:
                    deque(pieces, maxlen=0)  # reads past it
            else:
                folder.mkdir(parents=True, exist_ok=True)
                staged[name] = temporary_in(folder)
                error = _stage(staged[name], upload, pieces, options)
            if error:
                results[name] = Received(upload.name, present=False, error=error)
        for group in unique_names.apart([name for name in staged if name not in results]):
            hashes = {name: file_hash(staged[name]) for name in group}
            for name, target in _targets(folder, hashes).items():
                present = holds(folder / target, hashes[name])
                if not present:
                    rename_to_free(staged[name], folder / target)
                results[name] = Received("/".join([*parents, target]), present)
            flush_folder(folder)
    except OSError as failure:
        raise PhotoError(f"{first}: it cannot be put in the inbox {explain(failure)}") from failure
    finally:
        for temporary in staged.values():
            discard(temporary)
    return [results[_parts(each.name)[-1]] for each in uploads]


def _stage(temporary: Path, upload: Upload, pieces: Iterator[bytes], options: Options) -> str | None:
    """Gives the reason, if its header shows that it is too large."""
    like = None if upload.modified_ms is None else FileAttributes(upload.modified_ms * 10**6, 0o666)
    write_durably(temporary, pieces, like)
    try:
        formats.check_limits(temporary, upload.name, options)
    except PhotoError as error:
        return str(error)
    return None


def _targets(folder: Path, hashes: dict[str, str]) -> dict[str, str]:
    """Without a photo, files get no number: it would tie them to whichever photo takes that number later."""
    if any(map(is_finished_photo, hashes)):
        return unique_names.names_for(folder, hashes, _sidecars_waiting_for(folder, hashes))

    def fitting(name: str) -> str:
        names = (each for group in ([name], unique_names.labelled(name, "added")) for each in group)
        return next(each for each in names if not os.path.lexists(folder / each) or holds(folder / each, hashes[name]))

    return {name: fitting(name) for name in hashes}


def _sidecars_waiting_for(folder: Path, names: Collection[str]) -> list[str]:
    """Those that may have come before their photo. `a.json` has not, if another photo there is called `a`."""
    waiting = []
    for name in names:
        long, short = own_sidecar_names(name)
        waiting.append(long)
        if not os.path.lexists(folder / short):
            continue
        others = (each for each in os.listdir(folder) if each not in names and is_finished_photo(each))
        if all(folded(own_sidecar_names(each)[1]) != folded(short) for each in others):
            waiting.append(short)
    return waiting


def _pieces(stream: IO[bytes], upload: Upload) -> Iterator[bytes]:
    left = upload.size
    while left:
        if not (piece := stream.read(min(left, _PIECE))):
            raise PhotoError(f"{upload.name}: it arrived cut short. Add it again.")
        left -= len(piece)
        yield piece


def _parts(name: str) -> list[str]:
    return re.split(r"[/\\]", name)


def _why_refused(root: Path, upload: Upload, options: Options) -> str | None:
    parts = _parts(upload.name)
    if not all(map(_is_plain, parts)):
        return f"{brief(upload.name)}: it is not a plain, visible name within the inbox. Rename it."
    if not long_path(root.joinpath(*parts[:-1])).is_relative_to(root):
        return f"{upload.name}: its folder is a link that leads out of the inbox. Put it elsewhere."
    if upload.size > options.max_file_mb * 1e6:
        return f"{upload.name}: it is over the limit of {options.max_file_mb:g} MB. Raise `max_file_mb`."
    return None


def _is_plain(part: str) -> bool:
    """Litter covers `.` and `..`, and whatever else the daemon would never look at."""
    if not part or is_litter(part) or re.search(r"[\0-\x1f]", part):
        return False
    return sys.platform != "win32" or not _NOT_ON_WINDOWS.fullmatch(part)
