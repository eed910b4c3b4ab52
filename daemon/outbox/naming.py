"""The names of outputs and of the files beside them."""

import hashlib
import os
import posixpath
from collections.abc import Iterator
from itertools import count

from graypoint.daemon import inbox
from graypoint.photos.formats import sniffing

_MAX_NAME_BYTES = 255


def extended(path: str, ending: str, tagged: bool = False) -> str:
    """`path + ending`. A name that gets too long is cut and, to stay unique, tagged with a digest."""
    folder, name = posixpath.split(path)
    if tagged or len(os.fsencode(name + ending)) > _MAX_NAME_BYTES:
        ending = f"~{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}{ending}"
        while name and len(os.fsencode(name + ending)) > _MAX_NAME_BYTES:
            name = name[:-1]
    return posixpath.join(folder, name + ending)


def lut_of(output: str) -> str:
    return extended(output, ".cube")


def numbered(path: str) -> Iterator[str]:
    """a.jpg, a-2.jpg, a-3.jpg, ..."""
    stem, suffix = posixpath.splitext(path)
    yield path
    yield from (extended(stem, f"-{number}{suffix}") for number in count(2))


def converted_names(source: str, format: str) -> Iterator[str]:
    """For a.png as JPEG: a.jpg, a.png.jpg, a.png-2.jpg, ..."""
    suffix = sniffing.SUFFIXES[format][0]
    yield extended(posixpath.splitext(source)[0], suffix)
    yield from numbered(extended(source, suffix))


def labelled(path: str, label: str) -> Iterator[str]:
    """For a.jpg and `earlier`: a.earlier.jpg, a.earlier-2.jpg, ..."""
    stem, suffix = posixpath.splitext(path)
    yield extended(stem, f".{label}{suffix}")
    yield from (extended(stem, f".{label}-{number}{suffix}") for number in count(2))


def numbered_stem(name: str, number: int) -> str:
    """For 2: a-2.jpg, and a-2.jpg.json to go with it. For 1, the name as it is."""
    shared = inbox.stem(name) if inbox.stem(name) != name else posixpath.splitext(name)[0]
    return name if number == 1 else extended(shared, f"-{number}{name[len(shared) :]}")
