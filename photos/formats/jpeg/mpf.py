"""The Multi-Picture Format (CIPA DC-007): the index of the pictures that follow a JPEG's end."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

from graypoint.photos.formats.jpeg.segments import Segment
from graypoint.photos.metadata.ifd import Tiff
from graypoint.photos.photo import DamagedError

PREFIX = b"MPF\0"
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


def check_whole(index: Index, data: bytes, end: int) -> None:
    """DamagedError unless each further picture lies after `end`, in order and complete."""
    for picture in sorted(index.pictures[1:], key=lambda each: each.start):
        if picture.start < end or data[picture.start : picture.start + 2] != b"\xff\xd8":
            raise DamagedError("a further picture is missing")
        end = picture.start + picture.length
        if end > len(data):
            raise DamagedError("a further picture is cut short")


def rebuild(
    segment: Segment, index: Index, data: bytes, end: int, header: int, size: int, new: Mapping[Picture, bytes]
) -> tuple[Segment, bytes]:
    """The new segment and all that follows the photo, with the `new` content of each further picture.

    The old photo ended at `end` of `data`. The new one has `size` bytes, and this payload at `header`.
    """
    payload, trailer = bytearray(segment.payload), bytearray()
    struct.pack_into(index.order + "II", payload, index.pictures[0].field, size, 0)
    for picture in sorted(index.pictures[1:], key=lambda each: each.start):
        trailer += data[end : picture.start]
        end = picture.start + picture.length
        content = new[picture]
        offset = size + len(trailer) - header - len(PREFIX)
        struct.pack_into(index.order + "II", payload, picture.field, len(content), offset)
        trailer += content
    return Segment(segment.marker, bytes(payload)), bytes(trailer) + data[end:]
