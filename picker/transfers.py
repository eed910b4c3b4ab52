"""Files into the inbox and out of the outbox, a piece at a time."""

import filecmp
import io
import os
import re
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import IO, Any

from graypoint.daemon import is_litter, numbered_stem
from graypoint.errors import PhotoError
from graypoint.photos import Options, formats
from graypoint.storage import Likeness, explain, flush_folder, long_path, rename_to_free, temporary_in, write_durably
from graypoint.text import brief, printable

_PIECE = 2**20
_NOT_ON_WINDOWS = re.compile(r'(?i).*[<>:"|?*].*|.*[. ]|(con|prn|aux|nul|com\d|lpt\d)(\..*)?')


def receive(root: Path, name: str, stream: IO[bytes], modified_ms: int | None, options: Options) -> tuple[str, bool]:
    """Put a file in the inbox, numbered if its name is taken. Gives its name, and whether it was there already."""
    *folders, file = parts = re.split(r"[/\\]", name)
    if not all(map(_is_plain, parts)):
        raise PhotoError(f"{brief(name)}: it is not a plain, visible name within the inbox. Rename it.")
    folder = root.joinpath(*folders)
    if not long_path(folder).is_relative_to(root):
        raise PhotoError(f"{name}: its folder is a link that leads out of the inbox. Put it elsewhere.")
    temporary = temporary_in(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        like = None if modified_ms is None else Likeness(modified_ms * 10**6, 0o666)
        write_durably(temporary, iter(lambda: stream.read(_PIECE), b""), like)
        formats.check_limits(temporary, file, options)
        for number in count(1):
            target = folder / numbered_stem(file, number)
            if present := target.is_file() and filecmp.cmp(temporary, target, shallow=False):
                break
            with suppress(FileExistsError):
                rename_to_free(temporary, target)
                flush_folder(folder)
                break
    except OSError as error:
        raise PhotoError(f"{name}: it cannot be put in the inbox {explain(error)}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
    return "/".join([*folders, target.name]), present


def _is_plain(part: str) -> bool:
    """Litter covers `.` and `..`, and whatever else the daemon would never look at."""
    if not part or is_litter(part) or re.search(r"[\0-\x1f]", part):
        return False
    return sys.platform != "win32" or not _NOT_ON_WINDOWS.fullmatch(part)


class _Pipe(io.RawIOBase):
    """Takes what zipfile writes, until it is sent."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self.pieces.append(bytes(data))
        return len(self.pieces[-1])

    def drain(self) -> bytes:
        data, self.pieces = b"".join(self.pieces), []
        return data


def zipped(root: Path, files: Sequence[Path]) -> Iterator[bytes]:
    """A zip of files below `root`. Photos are stored as they are, since they do not compress."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for path in files:
            entry = zipfile.ZipInfo.from_file(path, printable(os.path.relpath(path, root)), strict_timestamps=False)
            with path.open("rb") as source, archive.open(entry, "w") as target:
                while piece := source.read(_PIECE):
                    target.write(piece)
                    yield pipe.drain()
    yield pipe.drain()
