"""Which files go with a photo's output: its clip, its XMP and AAE, and Google Takeout's JSON."""

import posixpath
import re
from contextlib import suppress
from pathlib import Path

from graypoint.daemon.inbox import Inbox, folded, is_finished_photo, is_json, is_raw, names
from graypoint.daemon.inbox.names import stem
from graypoint.daemon.sidecars.lookup import reading_of
from graypoint.photos.formats import file_types

HINT = "--companions, or `companions: true`, also copies the clips, XMP, AAE and Takeout JSON of these photos."
_COPIED = (*names.VIDEOS, ".xmp", ".aae")
_TAKEOUT_KEY = re.compile(rb'"(photoTakenTime|creationTime|geoData|googlePhotosOrigin)"\s*:')
_XMP_OWNER = re.compile(rb"""(?:SidecarForExtension\W+|RawFileName\W+[^"'<]*\.)(\w+)["'<]""")


def companions_of(inbox: Inbox, photo: str) -> list[str]:
    """The photo itself may have left the inbox."""
    others = (each for each in inbox.shot(photo) if each != photo)  # `correct` can be given a clip
    return [each for each in others if _is_copied(inbox, each) and photo in owners_of(inbox, each, photo)]


def _is_copied(inbox: Inbox, path: str) -> bool:
    if is_raw(posixpath.splitext(path)[0]):  # its settings mean nothing without it
        return False
    if not is_json(path):
        return file_types.extension(path) in _COPIED and not _is_for_a_raw_file(inbox, path)
    return names.is_takeout(path) or (
        reading_of(inbox, path) is None and bool(_search(_TAKEOUT_KEY, inbox.root / path))
    )


def _is_for_a_raw_file(inbox: Inbox, path: str) -> bool:
    """Adobe names a RAW file's XMP by the stem alone, and says inside it which file it is for."""
    if file_types.extension(path) != ".xmp" or is_finished_photo(posixpath.splitext(path)[0]):
        return False
    stated = inbox.derived(path, lambda file: _search(_XMP_OWNER, file))
    return is_raw(f"a.{stated}") if stated else any(map(is_raw, inbox.shot(path)))


def _search(pattern: re.Pattern[bytes], file: Path) -> str:
    with suppress(OSError), file.open("rb") as opened:
        found = pattern.search(opened.read(2**16))
        return found[1].decode() if found else ""
    return ""


def owners_of(inbox: Inbox, companion: str, photo: str) -> set[str]:
    """The photos of a shot whose whole name it bears, or else whose stem; Apple's IMG_O0001.AAE has neither."""
    photos = {photo, *filter(is_finished_photo, inbox.shot(photo))}
    spelled = folded(names.spelled_out(companion))
    named = {each for each in photos if spelled.startswith(f"{folded(each)}.")}
    if named:
        return named
    of_its_stem = {each for each in photos if folded(stem(each)) == folded(stem(companion))}
    return of_its_stem or photos
