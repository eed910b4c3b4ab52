"""Carries what a person has noted in a sidecar over to the text that replaces it."""

import json
import re
from contextlib import suppress
from typing import Any

from graypoint.daemon.sidecars.lenient_json import MAX_LENIENT_CHARS, JsonObject, load

_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|“[^”\n]*+”)|(//[^\n]*+|/\*.*?\*/)""", re.DOTALL)


def with_comments_of(old: str, fields: dict[str, Any]) -> str:
    """The sidecar with these fields, which keeps the old one's `comment` key and its JSON comments."""
    comments = _json_comments(old)
    key = None if "comment" in fields else _comment_key(old)
    if key:
        fields = fields | {"comment": key}
    if fields.keys() == {"comment"}:  # alone, it would say nothing about the photo
        fields = {"strength": 1} | fields
    text = "".join(f"{line}\n" for line in (*comments, json.dumps(fields, ensure_ascii=False)))
    if comments and len(text) > MAX_LENIENT_CHARS:  # too long to be read with JSON comments
        return json.dumps(fields | {"comment": "\n".join(filter(None, (fields.get("comment"), *comments)))}) + "\n"
    return text


def comments_alone(old: str) -> str | None:
    """What stays of a sidecar that is removed: a file that governs no photo. None if it has no comment."""
    comments = [*filter(None, (_comment_key(old), *_json_comments(old)))]
    return json.dumps({"comment": "\n".join(comments)}, ensure_ascii=False) + "\n" if comments else None


def is_only_a_comment(text: str) -> bool:
    return [key.strip().lower() for key, _ in _keys(text)] == ["comment"] and _comment_key(text) is not None


def _json_comments(text: str) -> list[str]:
    return [found[2].rstrip() for found in _STRING_OR_COMMENT.finditer(text) if found[2]]


def _comment_key(text: str) -> str | None:
    values = (value for key, value in _keys(text) if key.strip().lower() == "comment")
    return next((each for each in values if isinstance(each, str)), None)


def _keys(text: str) -> JsonObject:
    with suppress(ValueError):
        content = load(text)
        if isinstance(content, JsonObject):
            return content
    return JsonObject()
