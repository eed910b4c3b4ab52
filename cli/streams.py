"""`graypoint correct -` and `--to-file`: one photo from standard input, or to standard output, a pipe or a device."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from graypoint.cli.to_file import correct_to_file
from graypoint.daemon.config import Config
from graypoint.daemon.flags import Request
from graypoint.daemon.status import PhotoStatus
from graypoint.errors import PhotoError, UsageError
from graypoint.storage import explain, write_named

STREAM = Path("-")
_PIECE_BYTES = 2**20
_STANDARD_OUTPUTS = (1, 2)


def is_stream(target: Path) -> bool:
    """Whether it is written through. Only a regular file, or a link to one, is kept under another name."""
    if target == STREAM:
        return True
    if not target.exists() or target.is_dir():
        return False
    return not target.is_file() or _is_link_to_own_output(target)


def _is_link_to_own_output(target: Path) -> bool:
    """As /dev/stdout is, when the shell has sent that to a file."""
    if not target.is_symlink():
        return False
    for descriptor in _STANDARD_OUTPUTS:
        with suppress(OSError):
            if os.path.samestat(target.stat(), os.fstat(descriptor)):
                return True
    return False


def correct_stream(photos: Sequence[Path], target: Path, config: Config, request: Request) -> PhotoStatus:
    """Both pass through a temporary folder, so that a stream is treated exactly as a file is."""
    for is_used, stream, side in ((STREAM in photos, sys.stdin, "input"), (target == STREAM, sys.stdout, "output")):
        if is_used and stream is None:
            raise UsageError(f"-: standard {side} is closed. Use a pipe, < or >, or name a file.")
        if is_used and stream.isatty():
            raise UsageError(f"-: standard {side} is a terminal. Use a pipe, < or >, or name a file.")
    if target.is_block_device():
        raise UsageError(f"{target}: is a disk, whose content would be overwritten. Give --to-file a file's name.")
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "standard input")
        if STREAM in photos:
            try:
                write_named(source, _standard_input(config.options.max_file_mb))
            except OSError as error:
                raise PhotoError(f"standard input: it cannot be held in a temporary file {explain(error)}") from error
            config = replace(config, inbox=Path(scratch))  # so that no graypoint.json above it counts
        named = [source if each == STREAM else each for each in photos]
        if not is_stream(target):
            return correct_to_file(named, target, config, request)
        result = Path(scratch, f"result{target.suffix}")
        status = correct_to_file(named, result, config, request)
        name = "standard output" if target == STREAM else str(target)
        try:
            _write_through(result, target)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise PhotoError(f"{name}: cannot be written {explain(error)}") from error
        return replace(status, output=name)


def _standard_input(most_mb: float) -> Iterator[bytes]:
    length = 0
    while piece := sys.stdin.buffer.read(_PIECE_BYTES):
        length += len(piece)
        if length > most_mb * 1e6:
            raise PhotoError(f"standard input: it is over the limit of {most_mb:g} MB. Raise `max_file_mb`.")
        yield piece


def _write_through(result: Path, target: Path) -> None:
    """Appending truncates nothing. Past Python's own buffer for standard output, a failure is not repeated at exit."""
    destination = os.dup(sys.stdout.fileno()) if target == STREAM else os.open(target, os.O_WRONLY | os.O_APPEND)
    with open(destination, "ab") as stream, result.open("rb") as written:
        shutil.copyfileobj(written, stream)
