"""config.yaml as people type it.

A folder's name can have two readings: what YAML makes of it, which earlier releases took, and what
was meant. A set-up that works by the first keeps working, with a warning.
"""

import logging
import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from graypoint.support.text import read_text

log = logging.getLogger(__name__)

_MAX_DEPTH = 8
_PATHS = ("inbox", "outbox", "archive", "model")
_DOUBLE_QUOTED = re.compile(r"""(?m)^( *[\w-]+ *: *)["“]([^"”'\n]*)["”]""")
_VARIABLE = re.compile(r"\$(\w+)|\$\{(\w+)\}|%(\w+)%")


@dataclass(frozen=True)
class _Typed:
    value: str
    """As YAML reads it."""
    line: str
    """From the value's start to the end of its line."""


def read_settings(file: Path, overridden: Collection[str]) -> dict[str, str]:
    """Each key's text. Paths count from the file's folder. ValueError has the cause and the cure."""
    typed = _parse(read_text(file, or_windows=True))
    settings = {name: each.value for name, each in typed.items()}
    for name in (each for each in _PATHS if each not in overridden):
        if settings.get(name, "").lower() not in ("", "~", "null"):
            settings[name] = _path(file, name, typed[name])
        elif name in ("inbox", "outbox"):
            settings[name] = _default_folder(file, name)
    return settings


def _path(file: Path, name: str, typed: _Typed) -> str:
    def place(text: str) -> Path:
        return file.parent / os.path.expanduser(text)

    meant = typed.value
    cure = "Put the name that you mean in single quotes."
    if re.match(r'["“]\\\\[^\\]', typed.line):  # a Windows share, typed with single backslashes
        meant = "\\" + meant
    whole = re.sub(r" +# .*", "", typed.line)
    cut = typed.line.startswith(f"{typed.value} ") and whole != typed.value
    if cut and (os.path.exists(place(whole)) or whole[len(typed.value) :].lstrip()[1:2].isdigit()):
        meant = whole
    if not typed.line.startswith("'"):
        meant = _VARIABLE.sub(lambda found: _variable(file, name, found), meant)
    if meant != typed.value and _is_in_use(place(typed.value), place(meant)):
        log.warning("%s: %s is taken as %s, which exists, and not as %s. %s", file, name, typed.value, meant, cure)
        return typed.value
    if cut:
        other = typed.value if meant != typed.value else whole
        log.warning("%s: %s is taken as %s, and not as %s. %s", file, name, meant, other, cure)
    return meant


def _variable(file: Path, name: str, found: re.Match[str]) -> str:
    variable = next(filter(None, found.groups()))
    if variable == "HOME":
        return os.environ.get(variable) or str(Path.home())
    if variable not in os.environ:
        log.warning("%s: %s keeps %s as it is, since no such environment variable is set.", file, name, found[0])
    return os.environ.get(variable, found[0])


def _default_folder(file: Path, name: str) -> str:
    here = Path(name).absolute()
    beside = (file.parent / name).absolute()
    if os.path.realpath(here) == os.path.realpath(beside) or not _is_in_use(here, beside):
        return name
    log.warning(
        "%s: it names no %s, so %s is used, which exists, and not %s. Set `%s`.", file, name, here, beside, name
    )
    return str(here)


def _is_in_use(old: Path, new: Path) -> bool:
    """Whether the old reading works. An empty folder beside the intended one was only created by mistake."""
    try:
        if not old.exists():
            return False
        is_a_mistake = new.exists() and old.is_dir() and not any(old.iterdir())
        return not is_a_mistake
    except (OSError, ValueError):
        return False


def _parse(text: str) -> dict[str, _Typed]:
    """Every value as text: YAML's own guesses would turn a folder named 2024-01-01 or `no` into something else."""
    import yaml

    text = text.replace("\t", " ").replace("\xa0", " ")
    text = re.sub(r"(?m)^( *[\w-]+) *:(?=[^\s])", r"\1: ", text)
    as_written = text.split("\n")
    text = _DOUBLE_QUOTED.sub(lambda m: m[1] + "'" + m[2].replace("\\\\", "\\") + "'", text)
    text = re.sub(r"(?m)^( *[\w-]+ *: *)(%\w+%[^'\n]*?)( #.*)?$", r"\1'\2'\3", text)  # YAML reserves a leading %
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            if isinstance(event, yaml.CollectionStartEvent):
                depth += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                depth -= 1
            if depth > _MAX_DEPTH:
                raise ValueError("it is nested too deeply. Write one `key: value` on each line.")
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise ValueError(
            f"it is not valid YAML ({' '.join(str(error).split())}). Write one `key: value` on each line."
        ) from error
    if root is None or root.value == "":
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise ValueError("it holds no settings. Write one `key: value` on each line.")
    values: dict[str, _Typed] = {}
    for key, value in root.value:
        if not isinstance(key, yaml.ScalarNode) or not isinstance(value, yaml.ScalarNode):
            raise ValueError(f"line {key.start_mark.line + 1} holds a list or a group. Give one plain value.")
        if (name := re.sub(r"[- ]", "_", key.value.strip().lower())) in values:
            raise ValueError(f"{name} is given twice. Keep one.")
        line = as_written[min(value.start_mark.line, len(as_written) - 1)]
        values[name] = _Typed(value.value.strip(), line[value.start_mark.column :].strip())
    return values
