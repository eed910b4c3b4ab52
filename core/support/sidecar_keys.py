"""How a sidecar key is declared. `picks.Recipe` has the declarations; parsing, writing, Sync and the page read them."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

Value = TypeVar("Value")
Kind = Literal[
    "number",
    "pixels",
    "spots",
    "spots or auto",
    "lights",
    "matrix",
    "colour",
    "photo",
    "model",
    "caution",
    "switch or auto",
    "text",
    "own text",
]
"""What a value is. `daemon/sidecars/parser.py` has a reader for each."""
Part = Literal["cast", "estimate", "levels", "map", "slider", "remark"]
"""A pick or a Sync replaces the `cast`. `estimate` says how auto works. The next three apply on top."""


@dataclass(frozen=True)
class Key:
    name: str
    default: Any
    kind: Kind
    part: Part
    limits: tuple[int, int] | None
    """The least and the most: of a number, or of the length of a list."""
    is_common: bool
    """Whether other programs' JSON has such a key too, so that it alone does not show a file to be ours."""


def key(
    default: Value, kind: Kind, part: Part, limits: tuple[int, int] | None = None, *, common: bool = False
) -> Value:
    """A dataclass field. Recipes that differ only in a remark are equal."""
    return field(default=default, compare=part != "remark", metadata={"key": (kind, part, limits, common)})


def keys_of(recipe: Any) -> dict[str, Key]:
    return {each.name: Key(each.name, each.default, *each.metadata["key"]) for each in fields(recipe)}
