"""From a sidecar's keys to a recipe, and back."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from graypoint import models, picks
from graypoint.auto.caution import to_caution
from graypoint.daemon.inbox.names import FOLDER_SIDECAR
from graypoint.daemon.sidecars.lenient_json import JsonObject, load
from graypoint.daemon.sidecars.ownership import KEYS, OTHER_WORDS, is_foreign, is_plainly_ours, looks_foreign
from graypoint.errors import PickError
from graypoint.picks import AUTO, MAX_POINTS, Colour, Light, Recipe
from graypoint.support.config_keys import switch
from graypoint.support.sidecar_keys import Kind
from graypoint.support.text import brief, read_text, to_number, to_pixel, unknown_key

_WAYS_TO_WRITE_POINTS = ("x", "y", "pixel", "points")
_LARGE_BYTES = 2**19


def read_sidecar(path: Path) -> Recipe | None:
    """None for another program's JSON. PickError, naming the file, for one of ours that is wrong."""
    is_ours = path.name.casefold() == FOLDER_SIDECAR
    try:
        return parse_sidecar(read_text(path), is_ours=is_ours)
    except (ValueError, PickError) as error:
        if not is_ours and _is_large_and_foreign(path):
            return None
        raise PickError(f"{path.name}: {error}") from error


def _is_large_and_foreign(path: Path) -> bool:
    """A labelling tool may put the whole picture in its JSON."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(_LARGE_BYTES)
        return len(start) == _LARGE_BYTES and looks_foreign(start.decode(errors="ignore"))
    return False


def parse_sidecar(text: str, *, is_ours: bool = False) -> Recipe | None:
    """None for another program's JSON, unless it `is_ours` by its name."""
    try:
        content = load(text)
    except ValueError:
        if not is_ours and looks_foreign(text):
            return None
        raise
    if not is_ours and is_foreign(content):
        return _recipe_if_right(content) if is_plainly_ours(content) else None
    if isinstance(content, JsonObject):
        return _recipe(content)
    if isinstance(content, list):
        return Recipe(points=_points(content))
    raise ValueError(f'it holds {brief(content)}. Write a pick such as {{"x": 120, "y": 80}}.')


@lru_cache(256)
def key_of(recipe: Recipe) -> str:
    """Equal for recipes that give the same picture."""
    return json.dumps(to_fields(replace(recipe, **AUTO.part("remark"))))


@lru_cache(4096)
def recipe_of_key(key: str) -> Recipe:
    """From `key_of`. It also reads what flags allow and no sidecar does, such as over 100 points."""
    fields = json.loads(key)
    if "x" in fields:
        fields["points"] = [(fields.pop("x"), fields.pop("y"))]
    if "rgb" in fields:
        fields["rgb"] = tuple(fields["rgb"])
    fields["lights"] = [_light_of_fields(each) for each in fields.get("lights", ())]
    return Recipe(**fields)


def _light_of_fields(fields: Any) -> Light:
    if isinstance(fields, list):
        return Light((tuple(fields),))
    return Light(tuple(map(tuple, fields["points"])), fields.get("radius"))


def _recipe_if_right(content: JsonObject) -> Recipe | None:
    with suppress(ValueError, PickError):
        return _recipe(content)
    return None


def _recipe(content: JsonObject) -> Recipe:
    fields = _fields(content, KEYS)
    declared = (picks.KEYS[name] for name in fields if name not in _WAYS_TO_WRITE_POINTS)
    values = {key.name: _READERS[key.kind](fields[key.name], key.name) for key in declared}
    points = _spots(fields)
    if "radius" in values and not (points or values.keys() & {"lights", "white", "black"}):
        raise ValueError("radius has no point to go with. Add x and y.")
    return Recipe(points=points, **values)


def to_fields(recipe: Recipe) -> dict[str, Any]:
    """The shortest sidecar that reads back as this recipe."""
    fields: dict[str, Any] = {}
    if recipe is AUTO:  # most of a large inbox
        return fields
    if len(recipe.points) == 1:
        fields["x"], fields["y"] = recipe.points[0]
    elif recipe.points:
        fields["points"] = [list(point) for point in recipe.points]
    elif recipe.lights:
        fields["lights"] = [_light_fields(each) for each in recipe.lights if isinstance(each, Light)]
    # Ledgers hold this text, so the order of the keys must stay, with the radius last.
    names = [name for name in picks.KEYS if name not in ("points", "lights", "radius")]
    for name in [*names, "radius"] if recipe.has_spots else names:
        if getattr(recipe, name) != getattr(AUTO, name):
            fields[name] = getattr(recipe, name)
    return fields


def _light_fields(light: Light) -> Any:
    if light.radius is None and len(light.points) == 1:
        return list(light.points[0])
    radius = {} if light.radius is None else {"radius": light.radius}
    return {"points": [list(point) for point in light.points]} | radius


def _fields(content: JsonObject, known: tuple[str, ...]) -> dict[str, Any]:
    """A key that is null is not set."""
    word = next((key for key, _ in content if OTHER_WORDS.get(key.strip().lower()) in known), None)
    if word:
        raise ValueError(
            f"{brief(word)} is not a known key. Use {OTHER_WORDS[word.strip().lower()]!r}: "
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


def _spots(fields: dict[str, Any]) -> tuple[tuple[int, int], ...]:
    ways = [_points(fields[name]) for name in ("pixel", "points") if name in fields]
    if "x" in fields or "y" in fields:
        ways.append((_xy(fields),))
    if len(ways) > 1:
        raise ValueError("it gives its points in more than one way. Keep one of x and y, pixel, and points.")
    return ways[0] if ways else ()


def _lights(value: Any) -> tuple[Light, ...]:
    """A list of lights, or one alone."""
    if not _is_list_of_lists(value):
        return (_light(value),)
    return tuple(map(_light, value))


def _light(value: Any) -> Light:
    if not isinstance(value, JsonObject):
        return Light(_points(value))
    fields = _fields(value, (*_WAYS_TO_WRITE_POINTS, "radius"))
    return Light(_spots(fields), to_pixel(fields["radius"], "radius") if "radius" in fields else None)


def _is_list_of_lists(value: Any) -> bool:
    """Or of objects."""
    return isinstance(value, list) and not isinstance(value, JsonObject) and any(isinstance(v, list) for v in value)


def _reference(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError(f"reference is {brief(value)}. Give the name of a photo.")
    return value


def _own_text(value: Any, key: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} is {brief(value)}. graypoint writes that key itself; remove it.")
    return value


def _text(value: Any, key: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} is {brief(value)}. Give a text in double quotes.")
    return value


def _model(value: Any) -> str:
    """`Recipe` refuses any but a shipped name, so a sidecar cannot make graypoint load a file."""
    return models.shipped_name(value) or value if isinstance(value, str) else brief(value)


def _xy(fields: dict[str, Any]) -> tuple[int, int]:
    if missing := {"x", "y"} - fields.keys():
        raise ValueError(f"{min(missing)} is missing. Give both x and y.")
    return to_pixel(fields["x"], "x"), to_pixel(fields["y"], "y")


def _point(value: Any) -> tuple[int, int]:
    if isinstance(value, JsonObject):
        return _xy(_fields(value, ("x", "y")))
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f'a point is {brief(value)}. Give [x, y] or {{"x": 120, "y": 80}}.')
    return to_pixel(value[0], "x"), to_pixel(value[1], "y")


def _points(value: Any) -> tuple[tuple[int, int], ...]:
    """A list of points, or one alone."""
    if not _is_list_of_lists(value):
        return (_point(value),)
    if len(value) > MAX_POINTS:
        raise ValueError(f"it has {len(value)} points. Give at most {MAX_POINTS}.")
    return tuple(map(_point, value))


def _spots_or_auto(value: Any, key: str) -> Any:
    if not isinstance(value, str):
        return _points(value)
    if value.strip().lower() != "auto":
        raise ValueError(f'{key} is {brief(value)}. Give "auto", or spots such as [[120, 80]].')
    return "auto"


def _switch_or_auto(value: Any, key: str) -> bool | str:
    typed = str(value).strip()
    if typed.lower() == "auto":
        return "auto"
    try:
        return switch(typed, key)
    except ValueError:
        raise ValueError(f"{key} is {brief(value)}. Give true or false.") from None


def _matrix(value: Any, key: str) -> tuple[float, ...]:
    """In one row, or in three."""
    rows = value if _is_list_of_lists(value) else [value]
    values = []
    for row in rows:
        values += row if isinstance(row, list) else [row]
    return tuple(to_number(each, key) for each in values)


def _rgb(value: Any) -> Colour:
    if isinstance(value, JsonObject):
        fields = _fields(value, ("r", "g", "b"))
        value = [fields.get(channel) for channel in "rgb"]
    elif isinstance(value, str):
        if digits := re.fullmatch(r"#?([0-9a-f]{6})|#([0-9a-f]{3})", value.strip().lower()):
            return tuple(map(float, bytes.fromhex(digits[1] or "".join(2 * each for each in digits[2]))))
        value = re.split(r"[,\s]+", value.lower().strip("rgb() "))
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError(f'rgb is {brief(value)}. Give [201, 170, 140] or "#c9aa8c".')
    return tuple(to_number(each, "rgb") for each in value)


_READERS: dict[Kind, Callable[[Any, str], Any]] = {
    "number": to_number,
    "pixels": to_pixel,
    "spots": lambda value, _: _points(value),
    "spots or auto": _spots_or_auto,
    "matrix": _matrix,
    "lights": lambda value, _: _lights(value),
    "colour": lambda value, _: _rgb(value),
    "photo": lambda value, _: _reference(value),
    "model": lambda value, _: _model(value),
    "caution": lambda value, _: to_caution(value),
    "switch or auto": _switch_or_auto,
    "text": _text,
    "own text": _own_text,
}
"""Each takes a value and its key's name."""
