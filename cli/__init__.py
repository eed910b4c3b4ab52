"""The `graypoint` command."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from graypoint.cli.arguments import build_parser
from graypoint.cli.verbosity import start_logging
from graypoint.errors import GraypointError, UsageError
from graypoint.support.text import printable
from graypoint.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    """Gives the exit status: 0 all done, 1 some photos failed, 2 bad usage or configuration."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads cost start-up time and memory
    atexit.register(gc.freeze)  # the last garbage collection would take a tenth of a short run
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    start_logging(getattr(arguments, "log_level", logging.INFO))
    logging.getLogger(__name__).debug(
        "graypoint %s on Python %s, %s", __version__, sys.version.split()[0], sys.platform
    )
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
