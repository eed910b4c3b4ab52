"""How a key of config.yaml is declared, with its flag. `Config` and `Options` have the declarations.

Nothing heavy is imported here or there, as `--help` reads them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from graypoint.support.text import brief, to_number

Value = TypeVar("Value")
Reader = Callable[[str, str], Any]
"""From a key's text and its name to its value. ValueError has the cause and the cure."""
_YES = ("true", "yes", "on", "1")
_NO = ("false", "no", "off", "0")


@dataclass(frozen=True)
class Flag:
    commands: tuple[str, ...]
    metavar: str | None
    """None for a switch, which also gets a `--no-` form."""
    help: str


@dataclass(frozen=True)
class Setting:
    read: Reader
    flag: Flag | None
    unset_by: tuple[str, ...]
    """The words that stand for None."""


def setting(default: Value, read: Reader, flag: Flag | None = None, unset_by: tuple[str, ...] = ()) -> Value:
    """A dataclass field."""
    return field(default=default, metadata={"setting": Setting(read, flag, unset_by)})


def settings_of(holder: Any) -> dict[str, Setting]:
    return {each.name: each.metadata["setting"] for each in fields(holder) if "setting" in each.metadata}


def not_negative(text: str, name: str) -> float:
    if (number := to_number(text, name)) < 0:
        raise ValueError(f"{name} is {text}. Give 0 or more.")
    return number


def positive(text: str, name: str) -> float:
    if (number := to_number(text, name)) <= 0:
        raise ValueError(f"{name} is {text}. Give more than 0.")
    return number


def count(text: str, name: str) -> int:
    number = positive(text, name)
    if not number.is_integer():
        raise ValueError(f"{name} is {text}. Give a whole number.")
    return int(number)


def switch(text: str, name: str) -> bool:
    if text.lower() not in (*_YES, *_NO):
        raise ValueError(f"{name} is {brief(text)}. Give true or false.")
    return text.lower() in _YES
