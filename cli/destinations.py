"""Checks the files that `export`, `train` and `evaluate` are told to write, before the slow part."""

import re
import tempfile
from collections.abc import Iterable, Mapping
from itertools import combinations
from pathlib import Path

from graypoint.errors import UsageError
from graypoint.storage import explain, long_path

_KINDS = {
    "-o": (".onnx", rb"\x08.\x12"),
    "--csv": (".csv", rb"method,input,"),
    "--json": (".json", rb'{\s*"summary"'),
    "--sheet": (None, rb"\x89PNG.{12}\0\0\x03\x84"),  # 900 pixels wide; any other picture may be an original
}
"""For each flag, the extension and the first bytes of the file that it writes. Either shows one to be replaceable."""


def check_destinations(by_flag: Mapping[str, Path | None], inputs: Iterable[Path]) -> None:
    """UsageError if one cannot be written, is named twice, is an input under any name, or is of another kind."""
    named = {flag: path for flag, path in by_flag.items() if path}
    for (first, path), (second, other) in combinations(named.items(), 2):
        if long_path(path) == long_path(other):
            raise UsageError(f"{path}: {first} and {second} both name it. Give each its own file.")
    present = {flag: path for flag, path in named.items() if path.is_file()}
    for source in filter(Path.is_file, inputs if present else ()):
        for flag, path in present.items():
            if path.samefile(source):
                raise UsageError(f"{path}: is an input of this command, and would be lost. Give {flag} another name.")
    for flag, path in present.items():
        if flag in _KINDS and not _is_of_kind(path, *_KINDS[flag]):
            raise UsageError(f"{path}: is not what {flag} writes, and would be lost. Give {flag} another name.")
    for path in named.values():
        if path.is_dir():
            raise UsageError(f"{path}: is a folder. Give the name of a file.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise UsageError(f"{path}: cannot be written {explain(error)}") from error


def _is_of_kind(path: Path, extension: str | None, signature: bytes) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise UsageError(f"{path}: cannot be read {explain(error)}") from error
    return not start or path.suffix.lower() == extension or bool(re.match(signature, start, re.DOTALL))
