"""Settings: flags over config.yaml over the defaults."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from graypoint import models
from graypoint.daemon.configfile import read_settings
from graypoint.errors import UsageError
from graypoint.photos.formats import Options, file_types
from graypoint.picks import to_caution
from graypoint.prior import Caution
from graypoint.storage import long_path
from graypoint.text import brief, to_number, unknown_key

DEFAULT_FILE = Path("config.yaml")


@dataclass(frozen=True)
class Config:
    """config.yaml explains each key. Those of `options` stand at its top level too."""

    inbox: Path = Path("inbox")
    outbox: Path = Path("outbox")
    archive: Path | None = None
    archive_after_seconds: float = 10
    model: str = models.DEFAULT
    workers: int | None = None
    memory_mb: float | None = None
    settle_seconds: float = 1
    rescan_seconds: float = 60
    timeout_seconds: float = 60
    events: bool = True
    keep_earlier: bool = True
    create_folders: bool = True
    options: Options = field(default_factory=Options)
    caution: Caution = "auto"
    companions: bool = False
    is_model_chosen: bool = field(default=False, compare=False)
    """Whether a flag or the file names the model. It is no key."""

    def check_folders(self) -> None:
        """UsageError if one folder lies in another, where outputs would come back as inputs."""
        named = [(name, path) for name in ("inbox", "outbox", "archive") if (path := getattr(self, name))]
        for pair in combinations(named, 2):
            for (inner_name, inner), (outer_name, outer) in (pair, pair[::-1]):
                if _lies_in(inner, outer):
                    raise UsageError(
                        f"The {inner_name} ({inner}) is inside the {outer_name} ({outer}), or is the same folder. "
                        "Choose separate folders."
                    )


def _lies_in(inner: Path, outer: Path) -> bool:
    inner, outer = long_path(inner), long_path(outer)
    return inner.is_relative_to(outer) or (
        outer.exists() and any(each.exists() and each.samefile(outer) for each in (inner, *inner.parents))
    )


def load_config(file: Path | None = None, **flags: object) -> Config:
    """`file` defaults to ./config.yaml, if there is one. A flag that is None was not given."""
    config = Config()
    if file or DEFAULT_FILE.exists():
        file = file or DEFAULT_FILE
        try:
            overridden = {key for key, value in flags.items() if value is not None}
            config = _with(config, read_settings(file, overridden), file.parent)
        except (ValueError, UsageError) as error:
            raise UsageError(f"{file}: {error}") from error
    try:
        return _with(config, {key: str(value) for key, value in flags.items() if value is not None}, Path())
    except ValueError as error:
        raise UsageError(f"--{error}") from error


def _with(config: Config, values: Mapping[str, str], base: Path) -> Config:
    """`base` is the folder from which relative paths count."""

    def path(text: str, name: str) -> Path:
        with suppress(UnicodeEncodeError):
            if b"\0" not in os.fsencode(text):
                return base / os.path.expanduser(text)
        raise ValueError(f"{name} is {brief(text)}, which this system cannot name. Use a UTF-8 locale or another name.")

    def model(text: str, name: str) -> str:
        return text if models.locate(text) != Path(text).expanduser() else str(path(text, name).absolute())

    readers: dict[str, Callable[[str, str], Any]] = {
        **dict.fromkeys(("inbox", "outbox", "archive"), path),
        **dict.fromkeys(("archive_after_seconds", "settle_seconds"), _not_negative),
        **dict.fromkeys(("memory_mb", "rescan_seconds", "timeout_seconds", "max_megapixels", "max_file_mb"), _positive),
        **dict.fromkeys(("workers", "quality"), _count),
        "model": model,
        "caution": lambda text, _: to_caution(text),
        **dict.fromkeys(("events", "keep_earlier", "create_folders", "companions"), _switch),
        "format": _format,
    }
    unset = {"archive": ("none", "false", "off", "no"), **dict.fromkeys(("workers", "memory_mb", "quality"), ("auto",))}
    settings: dict[str, Any] = {}
    for name, text in values.items():
        if name not in readers:
            raise unknown_key(name, list(readers))
        is_blank = text.lower() in ("", "~", "null")
        if name in unset and (is_blank or text.lower() in unset[name]):
            settings[name] = None  # a flag must also undo what the file has set
        elif not is_blank:
            settings[name] = readers[name](text, name)
    if "model" in settings:
        settings["is_model_chosen"] = True
    options = {each.name: settings.pop(each.name) for each in fields(Options) if each.name in settings}
    return replace(config, **settings, options=replace(config.options, **options))


def _not_negative(text: str, name: str) -> float:
    if (number := to_number(text, name)) < 0:
        raise ValueError(f"{name} is {text}. Give 0 or more.")
    return number


def _positive(text: str, name: str) -> float:
    if (number := to_number(text, name)) <= 0:
        raise ValueError(f"{name} is {text}. Give more than 0.")
    return number


def _count(text: str, name: str) -> int:
    if not (number := _positive(text, name)).is_integer():
        raise ValueError(f"{name} is {text}. Give a whole number.")
    return int(number)


def _switch(text: str, name: str) -> bool:
    if text.lower() not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{name} is {brief(text)}. Give true or false.")
    return text.lower() in ("true", "yes", "on", "1")


def _format(text: str, name: str) -> str:
    return file_types.format_of_extension(f"name.{text}") or text.lower()
