"""How much evidence auto needs before it corrects a photo."""

from typing import Literal, TypeAlias

from graypoint.errors import PickError
from graypoint.support.text import brief, to_number

Caution: TypeAlias = float | Literal["auto"]
"""From 1, at which a model leaves a cast that it doubts, to 0. `auto` is 1, and also heeds EXIF and the scene."""


def check_caution(caution: Caution) -> None:
    if caution != "auto" and (isinstance(caution, str) or not 0 <= caution <= 1):
        shown = brief(caution) if isinstance(caution, str) else f"{caution:g}"
        raise PickError(f"caution is {shown}. Give a number from 0 to 1, or auto.")


def to_caution(typed: object) -> Caution:
    """As a sidecar, the config or a flag gives it. ValueError has the cause and the cure."""
    if isinstance(typed, str) and typed.strip().lower() == "auto":
        return "auto"
    try:
        number = to_number(typed, "caution")
    except ValueError:
        raise ValueError(f"caution is {brief(typed)}. Give a number, with a dot for decimals, or auto.") from None
    if not 0 <= number <= 1:
        raise ValueError(f"caution is {number:g}. Give a number from 0 to 1, or auto.")
    return number
