"""Whose a JSON file is. There are three kinds, and only the first is ever removed or overwritten:

- ours: `parsing.read_sidecar` gives a recipe
- another program's, by its keys: it is passed over
- faulty: anything else. It may be an attempt at ours, so its photo gets an error and not auto
"""

import re
from typing import Any

from graypoint.daemon.sidecars.lenient_json import JsonObject

KEYS = (
    "x",
    "y",
    "pixel",
    "points",
    "radius",
    "rgb",
    "reference",
    "strength",
    "warmth",
    "tint",
    "model",
    "lights",
    "caution",
    "derived",
    "follows",
)
OTHER_WORDS = {
    **dict.fromkeys(("temperature", "temp", "kelvin", "colortemperature", "colourtemperature"), "warmth"),
    **dict.fromkeys(("amount", "intensity"), "strength"),
}
"""What people who know other editors type, with our key for it."""
_SHARED_KEYS = {"tint", "model", "lights", "caution", "derived", "follows"}
"""Other programs write these too."""
_FOREIGN_KEYS = {
    *("title", "phototakentime", "creationtime", "geodata", "imageviews", "googlephotosorigin"),  # Google Takeout
    *("sourcefile", "shapes", "imagepath", "annotations", "uuid", "photopage", "extractor", "$schema"),
    *("description", "caption", "tags", "keywords", "exif", "prompt", "id", "url", "filename", "rating"),
    *("make", "camera", "lens", "iso", "label", "labels", "seed", "author"),
}
_MOST_TYPOS = 3
_MOST_TYPED_KEYS = 6
_KEY = re.compile(r"""(?<![\w$])([\w$]++)["'”’]?\s*+:""")


def is_foreign(content: Any) -> bool:
    if isinstance(content, JsonObject):
        return _are_foreign({key.strip().lower() for key, _ in content})
    return isinstance(content, list) and bool(content) and all(map(is_foreign, content))


def looks_foreign(broken: str) -> bool:
    """For a text that is no JSON, such as one that is still being written."""
    keys = {key.lower() for key in _KEY.findall(broken)}
    return bool(keys & _FOREIGN_KEYS) and _are_foreign(keys)


def _are_foreign(keys: set[str]) -> bool:
    has_a_key_of_ours_alone = bool(keys.intersection(KEYS) - _SHARED_KEYS)
    if has_a_key_of_ours_alone:
        return False
    if keys & _FOREIGN_KEYS:
        return True
    is_about_balance = "tint" in keys and bool(keys & OTHER_WORDS.keys()) and len(keys) <= _MOST_TYPED_KEYS
    return len(keys) > _MOST_TYPOS and not is_about_balance
