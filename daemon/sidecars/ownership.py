"""Whose a JSON file is. There are three kinds, and only the first is ever removed or overwritten:

- ours: `parser.read_sidecar` gives a recipe
- another program's, as is any that is not plainly an attempt at ours: it is skipped
- faulty: anything else. It may be an attempt at ours, so its photo gets an error and not auto
"""

import difflib
import re
from functools import lru_cache
from typing import Any

from graypoint import picks
from graypoint.daemon.sidecars.lenient_json import JsonObject

KEYS = ("x", "y", "pixel", *picks.KEYS)
"""The first three are other ways to write `points`."""
OTHER_WORDS = {
    **dict.fromkeys(("temperature", "temp", "kelvin", "colortemperature", "colourtemperature"), "warmth"),
    **dict.fromkeys(("amount", "intensity"), "strength"),
}
"""What people who know other editors type, with our key for it."""
_SHARED_KEYS = {name for name, key in picks.KEYS.items() if key.is_common}
"""Other programs write these too."""
_REMARKS = {"title", "description", "caption", "author", "comment", "note", "notes", "name", "filename"}
"""Other programs write these, and so may a person beside our keys."""
_FOREIGN_KEYS = {
    *("phototakentime", "creationtime", "geodata", "imageviews", "googlephotosorigin"),  # Google Takeout
    *("sourcefile", "shapes", "imagepath", "annotations", "uuid", "photopage", "extractor", "$schema", "bbox"),
    *("tags", "keywords", "exif", "prompt", "id", "url", "rating", "steps", "sampler", "class", "score"),
    *("make", "camera", "lens", "iso", "label", "labels", "seed", "matrix"),
}
_ABOUT_BALANCE = re.compile(r"gr[ae]y|white|balance|neutral|pick|spot|warm|^(wb|cast|colou?r|coord.*|pos.*|.?[xy].?)$")
_LIKENESS = 0.78
"""difflib's ratio from which a key counts as a mistyped one of ours: strenght has 0.88, and node 0.67 with model."""
_LIKE_OTHER_WORDS = {"white", "black", "chart", "matrix", "local"}
"""One letter away from these lie other programs' keys, such as write, block, chat and locale."""
_LATE_KEYS = {"chart": ("auto",), "black": ("auto",), "local": ("true", "false", "auto", "yes", "no", "on", "off")}
"""Earlier releases skipped a file that had only these. With the words that each may have."""
_ANY_OTHER_KEY = "other"
_MOST_OTHER_KEYS = 2
_KEY = re.compile(r"""(?<![\w$])([\w$]++)["'”’]?\s*+:""")


def is_foreign(content: Any) -> bool:
    if isinstance(content, JsonObject):
        wraps_ours = (
            len(content) == 1
            and isinstance(content[0][1], JsonObject)
            and content[0][1]
            and not is_foreign(content[0][1])
        )
        keys = {_as_counted(key.strip().lower(), value) for key, value in content}
        return _are_foreign(keys) and not (wraps_ours and not keys & _FOREIGN_KEYS)
    return isinstance(content, list) and all(_is_word(each) or is_foreign(each) for each in content)


def _as_counted(key: str, value: Any) -> str:
    """A key that came late, and that other programs have too, counts as theirs unless its value looks like ours."""
    if key not in _LATE_KEYS or value is None:
        return key
    if isinstance(value, str):
        looks_right = bool(difflib.get_close_matches(value.strip().lower()[:50], _LATE_KEYS[key], 1))
    else:
        looks_right = value in (0, 1) if key == "local" else _is_spots(value)
    return key if looks_right else _ANY_OTHER_KEY


def _is_spots(value: Any) -> bool:
    if isinstance(value, JsonObject):
        return bool(value) and all(key.strip().lower() in ("x", "y") and _is_number(each) for key, each in value)
    if not isinstance(value, list) or not value:
        return False
    is_one_spot = len(value) == 2 and all(map(_is_number, value))
    return is_one_spot or all(map(_is_spots, value))


def _is_number(value: Any) -> bool:
    is_typed_as_text = isinstance(value, str) and bool(re.fullmatch(r"\s*-?[\d.]+\s*", value))
    return is_typed_as_text or (isinstance(value, int | float) and not isinstance(value, bool))


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and not re.search(r"\d", value)


def is_plainly_ours(content: Any) -> bool:
    """Whether it has only our keys, and more than a comment. Such a file is ours if its values are right too."""
    keys = {key.strip().lower() for key, _ in content} if isinstance(content, JsonObject) else set()
    return bool(keys - {"comment"}) and keys <= set(KEYS)


def looks_foreign(broken: str) -> bool:
    """For a text that is no JSON, such as one that is still being written."""
    return _are_foreign({key.lower() for key in _KEY.findall(broken)})


def _are_foreign(keys: set[str]) -> bool:
    keys = keys - {"local"}  # other programs have this key too, and it came late, so the rest decide
    if "comment" in keys and keys & {"tint", "caution"}:  # beside these, the comment is ours too
        keys = keys - {"comment"}
    ours = {key for key in keys - _FOREIGN_KEYS - _REMARKS if _is_like_ours(key)}
    telling = ours - _SHARED_KEYS
    others = keys - ours
    if not telling:
        return bool(others & (_FOREIGN_KEYS | _REMARKS)) or len(others) > (_MOST_OTHER_KEYS if ours else 0)
    others -= _REMARKS if telling.intersection(KEYS) else set()
    is_outnumbered = len(others) > max(_MOST_OTHER_KEYS, len(ours))
    return is_outnumbered or (bool(others & (_FOREIGN_KEYS | _REMARKS)) and len(others) >= len(telling))


@lru_cache(1024)  # a downloader writes the same keys in thousands of files
def _is_like_ours(key: str) -> bool:
    has_its_letters = any(sorted(key) == sorted(each) for each in KEYS)
    is_typo = has_its_letters or difflib.get_close_matches(key[:50], set(KEYS) - _LIKE_OTHER_WORDS, 1, _LIKENESS)
    return bool(is_typo or key in OTHER_WORDS or _ABOUT_BALANCE.search(key))
