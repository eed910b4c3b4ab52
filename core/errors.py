"""Errors meant for users. Each message names the file, the cause and the cure."""

import re

_NO_MEMORY = re.compile(
    r"(?i)(out of|insufficient|not enough) memory|bad_alloc|"
    r"(fail\w*|unable|cannot).{,6}alloc|alloc\w* (error|fail)|_E?MEM\b|OUT_OF_MEMORY"
)


class GraypointError(Exception):
    """The base of every error that graypoint raises on purpose."""


class UsageError(GraypointError):
    """A command, a setting or a data set cannot be used as given."""


class ModelError(UsageError):
    """A model file is missing, foreign or of a newer format."""


class PhotoError(GraypointError):
    """A photo cannot be read or written."""


class IncompletePhotoError(PhotoError):
    """A photo is cut short or damaged, as it also is while a copy is under way."""


class PickError(GraypointError):
    """A pick or a sidecar cannot be used."""


class MissingRuntimeError(UsageError, ImportError):
    """A library that graypoint needs cannot be loaded."""


def about(path: str, message: str) -> str:
    """A line about a file. Most messages start with its name, which is then not said twice."""
    name = path.rpartition("/")[2]
    return f"{path}: {message.removeprefix(f'{name}: ')}"


def is_out_of_memory(error: BaseException) -> bool:
    """C libraries say so only in words. A limit that they set themselves is another matter."""
    return isinstance(error, MemoryError) or (bool(_NO_MEMORY.search(str(error))) and "limit" not in str(error))
