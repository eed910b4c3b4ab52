"""Names for files whose own names are taken. The files of one shot always get the same number."""

import hashlib
import os
import posixpath
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from pathlib import Path

from graypoint.daemon.inbox.names import folded, is_finished_photo, is_json, spelled_out, stem, tail, takeout_cut
from graypoint.photos.formats import file_types
from graypoint.storage import holds

_MAX_NAME_BYTES = 255


def extended(path: str, suffix: str, tagged: bool = False) -> str:
    """`path + suffix`. A name that gets too long is cut and, to stay unique, tagged with a digest."""
    folder, name = posixpath.split(path)
    if tagged or len(os.fsencode(name + suffix)) > _MAX_NAME_BYTES:
        suffix = f"~{hashlib.sha256(os.fsencode(name)).hexdigest()[:8]}{suffix}"
        while name and len(os.fsencode(name + suffix)) > _MAX_NAME_BYTES:
            name = name[:-1]
    return posixpath.join(folder, name + suffix)


def numbered(path: str) -> Iterator[str]:
    """a.jpg, a-2.jpg, a-3.jpg, ..."""
    start, suffix = posixpath.splitext(path)
    yield path
    yield from (extended(start, f"-{number}{suffix}") for number in count(2))


def labelled(path: str, label: str) -> Iterator[str]:
    """For a.jpg and `earlier`: a.earlier.jpg, a.earlier-2.jpg, ..."""
    start, suffix = posixpath.splitext(path)
    yield extended(start, f".{label}{suffix}")
    yield from (extended(start, f".{label}-{number}{suffix}") for number in count(2))


def free_label(folder: Path, name: str, label: str) -> str:
    return next(each for each in labelled(name, label) if not os.path.lexists(folder / each))


def numbered_stem(name: str, number: int) -> str:
    """For 2: a-2.jpg, and a-2.jpg.json to go with it. For 1, the name as it is."""
    shared = stem(name) if stem(name) != name else posixpath.splitext(name)[0]
    return name if number == 1 else extended(shared, f"-{number}{spelled_out(name)[len(shared) :]}")


def renamed_with(companion: str, photo: str, new: str) -> str:
    """The name that goes with a photo's new one, and in its folder.

    >>> [renamed_with(name, "a.HEIC", "b/a-2.jpg") for name in ("a.MOV", "a.HEIC.xmp", "a.HEIC.suppl.json")]
    ['b/a-2.MOV', 'b/a-2.jpg.xmp', 'b/a-2.jpg.supplemental-metadata.json']
    """
    folder, new = posixpath.split(new)
    photo = posixpath.basename(photo)
    name = posixpath.basename(companion)
    if new != photo:
        if folded(spelled_out(name)).startswith(f"{folded(photo)}."):
            name = extended(new, tail(name)[len(tail(photo)) :])
        elif is_json(name) and takeout_cut(name) and takeout_cut(name) == takeout_cut(photo):
            name = extended(new, ".supplemental-metadata.json")
        elif stem(new).startswith(stem(photo)):
            name = extended(stem(name), stem(new)[len(stem(photo)) :] + tail(name))
        else:
            name = extended(stem(new), tail(name))
    return posixpath.join(folder, name)


def apart(names: Collection[str]) -> list[list[str]]:
    """A shot's files, in sets within which no two names look alike to any disk. Each set has its photos first.

    >>> apart(["a.JPG", "a.jpg", "a.jpg.json", "a.mov"])
    [['a.JPG', 'a.mov'], ['a.jpg', 'a.jpg.json']]
    """
    sets: list[list[str]] = []
    for name in sorted(names, key=lambda each: (not is_finished_photo(each), each)):
        roomy = [each for each in sets if folded(name) not in map(folded, each)]
        if roomy:
            max(roomy, key=lambda each: _kinship(name, each[0])).append(name)
        else:
            sets.append([name])
    return sets


def _kinship(name: str, photo: str) -> tuple[bool, bool]:
    return name.startswith(photo), stem(name) == stem(photo)


def names_for(folder: Path, hashes: Mapping[str, str], kin: Collection[str] = ()) -> dict[str, str]:
    """For each file of a set from `apart`, given with its hash, its name in a folder: the lowest number that fits all.

    A number fits if each name is free or holds that very content, and no sidecar would come to govern another
    shot's photo. `kin` are the names that other files of the shot have there already.
    """
    for number in count(1):
        targets = {name: numbered_stem(name, number) for name in hashes}
        taken = [name for name, target in targets.items() if os.path.lexists(folder / target)]
        if not all(holds(folder / targets[name], hashes[name]) for name in taken):
            continue
        is_there_already = bool(taken)
        strangers = (each for each in _entangled(targets.values()) if each not in kin)
        if is_there_already or not any(os.path.lexists(folder / each) for each in strangers):
            break
    return targets


def _entangled(names: Collection[str]) -> Iterator[str]:
    """The sidecars that would govern these photos, and the photos that these sidecars would govern too."""
    extensions = []
    for known in file_types.SUFFIXES.values():
        for extension in known:
            extensions += [extension, extension.upper()]
    for photo in filter(is_finished_photo, names):
        yield from (extended(start, ".json") for start in (photo, stem(photo)))
        if any(is_json(name) and folded(name[:-5]) == folded(stem(photo)) for name in names):
            yield from (extended(stem(photo), extension) for extension in extensions)
