"""From a sidecar's text to JSON's values. Valid JSON is read as it is, and only the rest as people type it."""

import json
import re
from collections.abc import Iterator
from typing import Any

_MAX_DEPTH = 32
MAX_LENIENT_CHARS = 10_000  # the lenient parser is slow, and nobody types more
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|[][{}]')
_TYPOGRAPHY = str.maketrans("“”„‘’\xa0−", '"""\'\' -')
_REFERENCE = re.compile(r"""(?i)reference["']?\s*+:\s*+(?:"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')""")
_BACKSLASH = re.compile(r"""\\(?:[\\/]|(?!["']|u[0-9a-fA-F]{4}))""")


class JsonObject(list[tuple[str, Any]]):
    """With its keys as they were written, repeats too."""


def load(text: str) -> Any:
    """ValueError has the cause and the cure."""
    if not text.strip():
        raise ValueError('it is empty. Write a pick such as {"x": 120, "y": 80}, or delete the file.')
    check_depth(text)
    try:
        return json.loads(text, object_pairs_hook=JsonObject)
    except (json.JSONDecodeError, RecursionError) as error:
        fault = error
    import json5

    for reading in _lenient_readings(text):
        try:
            return json5.loads(reading, object_pairs_hook=JsonObject)
        except (ValueError, RecursionError):
            continue
    place = (
        f"line {fault.lineno}, column {fault.colno}: {fault.msg}" if isinstance(fault, json.JSONDecodeError) else fault
    )
    raise ValueError(f'it is not valid JSON ({place}). A pick looks like {{"x": 120, "y": 80}}.') from fault


def check_depth(text: str) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        if token[0] in ("[", "{"):
            depth += 1
        elif token[0] in ("]", "}"):
            depth -= 1
        if depth > _MAX_DEPTH:
            raise ValueError(f"it is nested more than {_MAX_DEPTH} deep. Check that it is the right file.")


def _lenient_readings(text: str) -> Iterator[str]:
    """With a Windows path's backslashes as slashes; and then also with a word processor's quotes as plain ones."""
    if len(text) <= MAX_LENIENT_CHARS:
        for each in (text, text.translate(_TYPOGRAPHY)):
            yield _REFERENCE.sub(lambda found: _BACKSLASH.sub("/", found[0]), each)
