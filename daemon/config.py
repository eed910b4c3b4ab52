"""Settings: flags over config.yaml over the defaults."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from graypoint import models
from graypoint.auto.caution import Caution, to_caution
from graypoint.daemon.configfile import read_settings
from graypoint.errors import UsageError
from graypoint.photos.formats import Options
from graypoint.storage import long_path
from graypoint.support.config_keys import Flag, count, not_negative, positive, setting, settings_of, switch
from graypoint.support.text import brief, unknown_key

DEFAULT_FILE = Path("config.yaml")
MODEL_HELP = f"{', '.join(models.NAMES)}, or an .onnx file (default: {models.DEFAULT})"
_CAUTION_HELP = "1 corrects only a clear cast, and 0 applies the whole estimate (default: auto, by EXIF and the scene)"
_CORRECTING = ("watch", "correct")
_WITH_FOLDERS = ("watch", "status", "pick")


def _path(text: str, name: str) -> Path:
    with suppress(UnicodeEncodeError):
        if b"\0" not in os.fsencode(text):
            return Path(os.path.expanduser(text))
    raise ValueError(f"{name} is {brief(text)}, which this system cannot name. Use a UTF-8 locale or another name.")


def _model(text: str, name: str) -> str | Path:
    return text if models.shipped_name(text) else _path(text, name)


@dataclass(frozen=True)
class Config:
    """config.yaml explains each key. Those of `options` stand at its top level too."""

    inbox: Path = setting(Path("inbox"), _path, Flag(_WITH_FOLDERS, "DIR", "default: ./inbox"))
    outbox: Path = setting(Path("outbox"), _path, Flag(_WITH_FOLDERS, "DIR", "default: ./outbox"))
    archive: Path | None = setting(
        None,
        _path,
        Flag(("watch",), "DIR", "move finished originals there; `none` leaves them"),
        unset_by=("none", "false", "off", "no"),
    )
    archive_after_seconds: float = setting(10, not_negative)
    model: str = setting(models.DEFAULT, _model, Flag((*_CORRECTING, "pick"), "NAME|FILE", MODEL_HELP))
    workers: int | None = setting(
        None, count, Flag(_CORRECTING, "N", "processes (default: auto, one for each core)"), unset_by=("auto",)
    )
    memory_mb: float | None = setting(None, positive, unset_by=("auto",))
    settle_seconds: float = setting(1, not_negative)
    rescan_seconds: float = setting(60, positive)
    timeout_seconds: float = setting(60, positive)
    events: bool = setting(True, switch)
    keep_earlier: bool = setting(True, switch)
    create_folders: bool = setting(True, switch)
    options: Options = field(default_factory=Options)
    caution: Caution = setting(
        "auto", lambda text, _: to_caution(text), Flag((*_CORRECTING, "pick"), "auto|0..1", _CAUTION_HELP)
    )
    companions: bool = setting(
        False, switch, Flag(_CORRECTING, None, "copy each photo's clip, XMP, AAE and Takeout JSON beside its output")
    )
    is_model_chosen: bool = field(default=False, compare=False)
    """Whether a flag or the file names the model. This and the next two are no keys."""
    is_caution_chosen: bool = field(default=False, compare=False)
    """Whether a flag gives the caution."""
    top_folder: Path | None = None
    """The highest folder above the inbox whose graypoint.json counts. None, if the inbox itself is the top."""

    only_changed: bool = setting(
        False, switch, Flag(_CORRECTING, None, "leave out the photos that need nothing, rather than copy them")
    )
    local: bool = setting(
        True, switch, Flag((*_CORRECTING, "pick"), None, "even out mixed light (default: on auto, and not for a pick)")
    )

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


SETTINGS = settings_of(Config) | settings_of(Options)


def top_folder(folder: Path, inbox: Path | None) -> Path:
    """The highest one whose graypoint.json counts for the photos in a folder: the inbox if they lie in it."""
    folder = long_path(folder)
    return long_path(inbox) if inbox and folder.is_relative_to(long_path(inbox)) else Path(folder.anchor)


def _lies_in(inner: Path, outer: Path) -> bool:
    inner = long_path(inner)
    outer = long_path(outer)
    if inner.is_relative_to(outer):
        return True
    if not outer.exists():
        return False
    return any(folder.exists() and folder.samefile(outer) for folder in (inner, *inner.parents))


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
        config = _with(config, {key: str(value) for key, value in flags.items() if value is not None}, Path())
    except ValueError as error:
        raise UsageError(f"--{error}") from error
    return replace(config, is_caution_chosen=flags.get("caution") is not None)


def _with(config: Config, values: Mapping[str, str], base: Path) -> Config:
    """`base` is the folder from which relative paths count."""
    settings: dict[str, Any] = {}
    for name, text in values.items():
        if name not in SETTINGS:
            raise unknown_key(name, list(SETTINGS))
        declared = SETTINGS[name]
        is_blank = text.lower() in ("", "~", "null")
        if declared.unset_by and (is_blank or text.lower() in declared.unset_by):
            settings[name] = None  # a flag must also undo what the file has set
        elif not is_blank:
            value = declared.read(text, name)
            settings[name] = base / value if isinstance(value, Path) else value
    if model := settings.get("model"):
        settings |= {"model": str(model.absolute()) if isinstance(model, Path) else model, "is_model_chosen": True}
    options = {name: settings.pop(name) for name in settings_of(Options) if name in settings}
    return replace(config, **settings, options=replace(config.options, **options))
