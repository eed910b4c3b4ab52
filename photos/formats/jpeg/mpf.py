"""The Multi-Picture Format (CIPA DC-007): the index of the pictures that follow a JPEG's end."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from graypoint.photos.formats.jpeg import segments
from graypoint.photos.formats.jpeg.segments import Segment
from graypoint.photos.metadata.ifd import Tiff

PREFIX = b"MPF\0"
START = b"\xff\xd8\xff"
_MOST_TRIES = 64
_INDEX = 0xB002
_VIEWS = (0x01, 0x02)  # the classes of large previews, and of stereo or panorama frames


@dataclass(frozen=True)
class Picture:
    field: int
    """Where its length and offset lie in the segment's payload."""
    start: int
    length: int
    is_view: bool
    """Whether it shows the scene, unlike a gain map or a depth map."""


@dataclass(frozen=True)
class Index:
    order: str
    pictures: list[Picture]
    """The first is the photo itself."""


def read_index(segment: Segment) -> Index | None:
    """None for the segment of a later frame, which has no index."""
    tiff = Tiff(segment.payload[len(PREFIX) :])
    directory = tiff.first()
    table = tiff.value(directory, _INDEX)
    pictures = []
    for at in range(0, len(table) - 15, 16):
        kind, length, offset = struct.unpack_from(tiff.order + "III", table, at)
        field = len(PREFIX) + directory.entries[_INDEX].position + at + 4
        pictures.append(Picture(field, segment.position + len(PREFIX) + offset, length, kind >> 16 & 255 in _VIEWS))
    return Index(tiff.order, pictures) if pictures else None


def located(index: Index, data: bytes, end: int) -> Index | None:
    """With each further picture where it really lies after `end`. None if one is missing or cut short.

    Exiv2 moves the pictures, and leaves their offsets as they were. Their order and lengths still hold.
    """
    found = {}
    for picture in sorted(index.pictures[1:], key=lambda each: each.start):
        is_right = picture.start >= end and data.startswith(START[:2], picture.start)
        start = picture.start if is_right else _next_of_length(data, end, picture.length)
        if start is None:
            return None
        end = start + picture.length
        if end > len(data):
            return None
        found[picture] = replace(picture, start=start)
    return Index(index.order, [found.get(each, each) for each in index.pictures])


def _next_of_length(data: bytes, at: int, length: int) -> int | None:
    for _ in range(_MOST_TRIES):
        if (start := data.find(START, at)) < 0:
            break
        with suppress(ValueError):
            picture = segments.parse(data[start : start + length])
            if picture.closed and not picture.data[picture.end :].strip(b"\0\xff"):
                return start
        at = start + 1
    return None


def shifted(segment: Segment, index: Index, end: int, header: int, size: int) -> Segment:
    """For a trailer that is carried as it is: each offset leads to the same byte of it. Arguments as for `rebuild`."""
    payload = bytearray(segment.payload)
    struct.pack_into(index.order + "II", payload, index.pictures[0].field, size, 0)
    for picture in index.pictures[1:]:
        offset = size + picture.start - end - header - len(PREFIX)
        struct.pack_into(index.order + "I", payload, picture.field + 4, offset % 2**32)
    return Segment(segment.marker, bytes(payload))


def rebuild(
    segment: Segment, index: Index, data: bytes, end: int, header: int, size: int, new: Mapping[Picture, bytes]
) -> tuple[Segment, bytes]:
    """The new segment and all that follows the photo, with the `new` content of each further picture.

    The old photo ended at `end` of `data`. The new one has `size` bytes, and this payload at `header`.
    """
    payload = bytearray(segment.payload)
    trailer = bytearray()
    struct.pack_into(index.order + "II", payload, index.pictures[0].field, size, 0)
    for picture in sorted(index.pictures[1:], key=lambda each: each.start):
        trailer += data[end : picture.start]
        end = picture.start + picture.length
        content = new[picture]
        offset = size + len(trailer) - header - len(PREFIX)
        struct.pack_into(index.order + "II", payload, picture.field, len(content), offset)
        trailer += content
    return Segment(segment.marker, bytes(payload)), bytes(trailer) + data[end:]
