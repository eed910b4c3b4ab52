"""Text as people and their editors save it, and their names as they are safe to show."""

import codecs
import difflib
import logging
import math
import os
import re
import stat
from collections.abc import Iterable
from pathlib import Path

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
"""Controls, line breaks, overrides of the writing direction, and the bytes of a name that are no text."""


def read_text(path: Path, max_mb: int = 1, or_windows: bool = False) -> str:
    """A small file in UTF-8, UTF-16 or UTF-32, with \\n for line ends. ValueError has the cause and cure.

    With `or_windows`, Western text in Windows-1252 is read too, as Notepad and Excel save it.
    """
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ValueError("it is not a regular file. Give a text file.")
        if status.st_size > max_mb * 1_000_000:
            raise ValueError(f"it is larger than {max_mb} MB. Check that it is the right file.")
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"it cannot be read ({error.strerror}). Check its name and permissions.") from error
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if or_windows and encoding == "utf-8" and _looks_western(data):
        encoding = "windows-1252"
        log.warning("%s is not UTF-8, so it is read as Windows-1252.", path)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not {encoding.upper()} text. Save the file as UTF-8.") from error
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _looks_western(data: bytes) -> bool:
    """Accents that are no UTF-8 and come singly. Long runs are another script, in a code page that we cannot know."""
    no_utf8 = not data.isascii() and data.decode(errors="ignore").isascii()
    return no_utf8 and not re.search(rb"[\xa1-\xff]{4}", data)


def to_number(value: object, name: str) -> float:
    """A number, also when it was typed in quotes. ValueError has the cause and the cure."""
    try:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise ValueError
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
        if not abs(number) < 1e15:
            raise ValueError
    except (ValueError, OverflowError):
        raise ValueError(f"{name} is {brief(value)}. Give a number, with a dot for decimals.") from None
    return number


def to_pixel(value: object, name: str) -> int:
    """A count of pixels. A fraction lies inside the pixel that it starts in."""
    if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d?[.,]\d{3}\s*", value):
        raise ValueError(f"{name} is {brief(value)}, which could mean two things. Give a plain whole number.")
    number = to_number(value, name)
    if 0 < number < 1:
        raise ValueError(f"{name} is {number:g}. Give it in pixels, not as a share of the picture.")
    return math.floor(number)


def unknown_key(key: str, known: Iterable[str]) -> ValueError:
    close = difflib.get_close_matches(key[:50], known, 1)
    cure = f"Did you mean {close[0]!r}?" if close else f"Use only {', '.join(known)}."
    return ValueError(f"{brief(key)} is not a known key. {cure}")


def brief(value: object) -> str:
    text = f"'{printable(value)}'" if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str | os.PathLike[str]) -> str:
    """One line for showing, with whatever could deceive or break a terminal spelled out. It is no file's name."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], os.fspath(text))


def as_unicode(name: str) -> str:
    """A file's name for a zip or a download, which take only Unicode. Bytes that are no UTF-8 count as Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda found: chr(ord(found[0]) - 0xDC00), name)
