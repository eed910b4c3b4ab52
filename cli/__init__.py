"""The `graypoint` command."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from graypoint.cli.arguments import build_parser
from graypoint.errors import GraypointError, UsageError
from graypoint.text import printable


class _OneLine(logging.Formatter):
    """A file's name cannot forge a log line or steer the terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def main(argv: Sequence[str] | None = None) -> int:
    """Gives the exit status: 0 all done, 1 some photos failed, 2 bad usage or configuration."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads cost start-up time and memory
    atexit.register(gc.freeze)  # the last garbage collection would take a tenth of a short run
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("graypoint").setLevel(logging.INFO)
    try:
        status: int = getattr(import_module(f"graypoint.cli.{arguments.module}"), arguments.function)(arguments)
    except GraypointError as error:
        print(f"graypoint: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `graypoint status | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
