"""Tells the photos in an inbox from the files that are skipped."""

from graypoint.daemon.inbox.names import is_finished_photo, is_json, why_no_photo
from graypoint.daemon.inbox.tree import Inbox
from graypoint.photos import formats
from graypoint.photos.formats import file_types


def why_skipped(inbox: Inbox, path: str) -> str | None:
    """None for a photo, which ends as an output or an error file. Only a file of an unknown extension is opened."""
    name = path.rpartition("/")[2]
    if is_json(name):
        return "it is JSON"
    if is_raw(name):
        finished = next((each for each in inbox.shot(path) if is_finished_photo(each)), None)
        return finished and f"it is the RAW file of {finished.rpartition('/')[2]}"
    if file_types.named_as_photo(name):
        return None
    return why_no_photo(name) or (None if formats.is_photo(inbox.root / path) else "it is not a photo")


def is_raw(name: str) -> bool:
    return file_types.extension(name) in file_types.RAW_SUFFIXES
