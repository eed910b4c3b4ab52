"""The content of a sidecar, as people type it, and as the picker writes it."""

import json
import re
from pathlib import Path
from typing import Any

from graypoint import models
from graypoint.errors import PickError
from graypoint.picks import AUTO, Colour, Recipe
from graypoint.text import brief, read_text, to_number, to_pixel, unknown_key

KEYS = ("x", "y", "pixel", "points", "radius", "rgb", "reference", "strength", "warmth", "tint", "model")
_SHARED_KEYS = {"tint", "model"}
"""Other programs write these too, so alone they do not make a file ours."""
_OTHER_WORDS = {
    **dict.fromkeys(("temperature", "temp", "kelvin", "colortemperature", "colourtemperature"), "warmth"),
    **dict.fromkeys(("amount", "intensity"), "strength"),
}
"""What people who know other editors type, with our key for it."""
_FOREIGN_KEYS = {
    *("title", "phototakentime", "creationtime", "geodata", "imageviews", "googlephotosorigin"),  # Google Takeout
    *("sourcefile", "shapes", "imagepath", "annotations", "uuid", "photopage", "extractor", "$schema"),
    *("description", "caption", "tags", "keywords", "exif", "prompt", "id", "url", "filename", "rating"),
}
_MOST_TYPED_KEYS = 6
_MAX_DEPTH = 32
_MAX_POINTS = 100
_MAX_LENIENT_CHARS = 10_000  # the lenient parser is slow, and nobody types more
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|[][{}]')
_TYPOGRAPHY = str.maketrans("“”„‘’\xa0−", '"""\'\' -')


class _Object(list[tuple[str, Any]]):
    """A JSON object with its keys as they were written, repeats too."""


def read_sidecar(path: Path) -> Recipe | None:
    """None for another program's JSON. PickError, naming the file, for one of ours that is wrong."""
    try:
        return parse_sidecar(read_text(path))
    except (ValueError, PickError) as error:
        raise PickError(f"{path.name}: {error}") from error


def is_ours(path: Path) -> bool:
    """Whether a file is a sidecar, or an attempt at one, and so may be replaced by another."""
    try:
        text = read_text(path)
    except ValueError:
        return False
    try:
        return parse_sidecar(text) is not None
    except (ValueError, PickError):
        keys = {key.lower() for key in re.findall(r"""(\w+)["'”’]?\s*:""", text)}
        return not text.strip() or (
            bool(keys) and 2 * len(keys.intersection(KEYS)) >= len(keys) and not keys & _FOREIGN_KEYS
        )


def parse_sidecar(text: str) -> Recipe | None:
    content = _load(text)
    if _is_foreign(content):
        return None
    if not isinstance(content, list):
        raise ValueError(f'it holds {brief(content)}. Write a pick such as {{"x": 120, "y": 80}}.')
    if not isinstance(content, _Object):
        return Recipe(points=_points(content))
    fields = _fields(content, KEYS)
    places = [name for name in ("pixel", "points") if name in fields]
    if len(places) + bool({"x", "y"} & fields.keys()) > 1:
        raise ValueError("it gives its points in more than one way. Keep one of x and y, pixel, and points.")
    points: tuple[tuple[int, int], ...] = ()
    if places:
        points = _points(fields[places[0]])
    elif {"x", "y"} & fields.keys():
        points = (_xy(fields),)
    elif "radius" in fields:
        raise ValueError("radius has no point to go with. Add x and y.")
    reference = fields.get("reference")
    if "reference" in fields and not (isinstance(reference, str) and reference.strip() and "\0" not in reference):
        raise ValueError(f"reference is {brief(reference)}. Give the name of a photo.")
    return Recipe(
        points=points,
        radius=to_pixel(fields.get("radius", AUTO.radius), "radius"),
        rgb=_rgb(fields["rgb"]) if "rgb" in fields else None,
        reference=reference,
        strength=to_number(fields.get("strength", AUTO.strength), "strength"),
        warmth=to_number(fields.get("warmth", AUTO.warmth), "warmth"),
        tint=to_number(fields.get("tint", AUTO.tint), "tint"),
        model=_model(fields["model"]) if "model" in fields else None,
    )


def to_fields(recipe: Recipe) -> dict[str, Any]:
    """The shortest sidecar that reads back as this recipe."""
    fields: dict[str, Any] = {}
    if len(recipe.points) == 1:
        fields["x"], fields["y"] = recipe.points[0]
    elif recipe.points:
        fields["points"] = [list(point) for point in recipe.points]
    for name in ("rgb", "reference", "strength", "warmth", "tint", "model", *(["radius"] if recipe.points else [])):
        if getattr(recipe, name) != getattr(AUTO, name):
            fields[name] = getattr(recipe, name)
    return fields


def _load(text: str) -> Any:
    if not text.strip():
        raise ValueError('it is empty. Write a pick such as {"x": 120, "y": 80}, or delete the file.')
    too_deep = ValueError(f"it is nested more than {_MAX_DEPTH} deep. Check that it is the right file.")
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > _MAX_DEPTH:
            raise too_deep
    # In a Windows path such as "day\b.jpg", JSON would read \b as a backspace.
    text = re.sub(
        r'(?i)("reference"\s*:\s*"[^"\n]*")',
        lambda m: re.sub(r"\\\\|\\/|\\(?!u[0-9a-f]{4})", "/", m[1], flags=re.I),
        text,
    )
    try:
        return json.loads(text, object_pairs_hook=_Object)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        import json5

        for attempt in (text, text.translate(_TYPOGRAPHY)) if len(text) <= _MAX_LENIENT_CHARS else ():
            try:
                return json5.loads(attempt, object_pairs_hook=_Object)
            except (ValueError, RecursionError):
                continue
        raise ValueError(
            f"it is not valid JSON (line {error.lineno}, column {error.colno}: {error.msg}). "
            'A pick looks like {"x": 120, "y": 80}.'
        ) from error


def _is_foreign(content: Any) -> bool:
    """No key that is ours alone, and either a key that other programs write or more keys than a typo explains."""
    if isinstance(content, _Object):
        keys = {key.strip().lower() for key, _ in content}
        if keys.intersection(KEYS) - _SHARED_KEYS:
            return False
        about_balance = "tint" in keys and keys & _OTHER_WORDS.keys() and len(keys) <= _MOST_TYPED_KEYS
        return bool(keys & _FOREIGN_KEYS) or (len(keys) >= 4 and not about_balance)
    return isinstance(content, list) and bool(content) and all(map(_is_foreign, content))


def _fields(content: _Object, known: tuple[str, ...]) -> dict[str, Any]:
    """A key that is null is not set."""
    if word := next((key for key, _ in content if _OTHER_WORDS.get(key.strip().lower()) in known), None):
        raise ValueError(
            f"{brief(word)} is not a known key. Use {_OTHER_WORDS[word.strip().lower()]!r}: "
            "warmth and tint run from -1 to 1, and strength from 0 to 2. "
            f"The keys are {', '.join(known)}."
        )
    fields: dict[str, Any] = {}
    for written, value in content:
        if (key := written.strip().lower()) not in known:
            raise unknown_key(written, known)
        if key in fields:
            raise ValueError(f"{key} is given twice. Keep one.")
        fields[key] = value
    return {key: value for key, value in fields.items() if value is not None}


def _model(value: Any) -> str:
    """`Recipe` refuses any but a shipped name, so a sidecar cannot make graypoint load a file."""
    return models.shipped_name(value) or value if isinstance(value, str) else brief(value)


def _xy(fields: dict[str, Any]) -> tuple[int, int]:
    if missing := {"x", "y"} - fields.keys():
        raise ValueError(f"{min(missing)} is missing. Give both x and y.")
    return to_pixel(fields["x"], "x"), to_pixel(fields["y"], "y")


def _point(value: Any) -> tuple[int, int]:
    if isinstance(value, _Object):
        return _xy(_fields(value, ("x", "y")))
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f'a point is {brief(value)}. Give [x, y] or {{"x": 120, "y": 80}}.')
    return to_pixel(value[0], "x"), to_pixel(value[1], "y")


def _points(value: Any) -> tuple[tuple[int, int], ...]:
    """A list of points, or one alone."""
    if isinstance(value, _Object) or not isinstance(value, list) or not any(isinstance(v, list) for v in value):
        return (_point(value),)
    if len(value) > _MAX_POINTS:
        raise ValueError(f"it has {len(value)} points. Give at most {_MAX_POINTS}.")
    return tuple(map(_point, value))


def _rgb(value: Any) -> Colour:
    if isinstance(value, _Object):
        fields = _fields(value, ("r", "g", "b"))
        value = [fields.get(channel) for channel in "rgb"]
    elif isinstance(value, str):
        if digits := re.fullmatch(r"#?([0-9a-f]{6})|#([0-9a-f]{3})", value.strip().lower()):
            return tuple(map(float, bytes.fromhex(digits[1] or "".join(2 * each for each in digits[2]))))
        value = re.split(r"[,\s]+", value.lower().strip("rgb() "))
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError(f'rgb is {brief(value)}. Give [201, 170, 140] or "#c9aa8c".')
    return tuple(to_number(each, "rgb") for each in value)
