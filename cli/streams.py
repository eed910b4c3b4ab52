"""`graypoint correct -` and `--to-file -`: one photo from standard input, or to standard output."""

import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from graypoint.cli.to_file import correct_to_file
from graypoint.daemon.batch import Request
from graypoint.daemon.config import Config
from graypoint.daemon.status import PhotoStatus
from graypoint.errors import PhotoError, UsageError
from graypoint.storage import explain, write_named

STREAM = Path("-")


def correct_stream(photos: Sequence[Path], target: Path, config: Config, request: Request) -> PhotoStatus:
    """Both pass through a temporary folder, so that a stream is treated exactly as a file is."""
    for is_used, stream, side in ((STREAM in photos, sys.stdin, "input"), (target == STREAM, sys.stdout, "output")):
        if is_used and stream.isatty():
            raise UsageError(f"-: standard {side} is a terminal. Use a pipe, < or >, or name a file.")
    with TemporaryDirectory() as scratch:
        source, result = Path(scratch, "standard input"), Path(scratch, "standard output")
        if STREAM in photos:
            try:
                write_named(source, [sys.stdin.buffer.read()])
            except OSError as error:
                raise PhotoError(f"standard input: it cannot be held in a temporary file {explain(error)}") from error
            config = replace(config, inbox=Path(scratch))  # so that no graypoint.json above it counts
        named = [source if each == STREAM else each for each in photos]
        status = correct_to_file(named, result if target == STREAM else target, config, request)
        if target != STREAM:
            return status
        with result.open("rb") as written:
            shutil.copyfileobj(written, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return replace(status, output=result.name)
