"""What --quiet and --verbose do. Results that were asked for, warnings and errors are always printed."""

import logging
import os
from typing import TextIO

from graypoint.support.text import printable

_log = logging.getLogger("graypoint")


class _OneLine(logging.Formatter):
    """A file's name cannot forge a log line or steer the terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def _is_of_interest(record: logging.LogRecord) -> bool:
    """watchdog warns of graypoint's own hidden folders, which come and go, and hold no photo to wait for."""
    return not (record.name.startswith("watchdog") and ".graypoint" in record.getMessage())


def start_logging(level: int) -> None:
    handler = logging.StreamHandler()
    handler.addFilter(_is_of_interest)
    handler.setFormatter(_OneLine("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    _log.setLevel(level)
    if is_quiet():
        os.environ["TQDM_DISABLE"] = "1"


def is_quiet() -> bool:
    return _log.level > logging.INFO


def say(line: str, file: TextIO | None = None) -> None:
    """A line of progress, which --quiet leaves out."""
    if not is_quiet():
        print(printable(line), file=file, flush=True)
