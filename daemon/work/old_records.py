"""Recognises a photo whose record, from a ledger before format 5, lacks its picture.

Converting a ledger reads no photo, so this is done once for each, by a worker. The record is whole from then on.
"""

from collections.abc import Callable
from dataclasses import replace

from graypoint.daemon.work.digests import digest
from graypoint.daemon.work.identity import Identity, Previous
from graypoint.errors import PhotoError, PickError
from graypoint.photos import formats
from graypoint.photos.picture import Picture
from graypoint.storage import stamp_of

Asked = tuple[str, str | None]
"""A recipe's key, and the hash of its reference."""
_AUTO: Asked = ("{}", None)


def by_time(found: Identity, previous: Previous, mtime_ns: int, asked: Asked) -> Identity:
    """Format 1 has no hash of the content. It mixed the photo's time into the key, and the output has that time."""
    output = stamp_of(previous.output)
    times = (mtime_ns, output.mtime_ns) if output else (mtime_ns,)
    for request in (asked, _AUTO):
        if any(previous.input_key == digest(found.content.hash, time, *request) for time in times):
            return replace(found, is_previous=True, input_key=digest(found.content.hash, *request))
    return replace(found, is_previous=output is not None and output.mtime_ns == mtime_ns)


def by_output(found: Identity, previous: Previous, correct: Callable[[], bytes]) -> Identity:
    """For a file that has changed since. It is the same photo if correcting it gives its output's pixels."""
    try:
        old, new = formats.load(previous.output), correct()
        pictures = {Picture.of(formats.decode(each, previous.output.name), each).hash for each in (old, new)}
    except (PhotoError, PickError):
        return found
    return replace(found, is_previous=len(pictures) == 1)
