"""Signs that a file is not all there yet, though its picture may already decode."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from graypoint.errors import PhotoError
from graypoint.photos.formats.jpeg import mpf, segments
from graypoint.photos.formats.reader import ends_blank, opened
from graypoint.photos.photo import DamagedError

_TRAILER_LENGTH = re.compile(rb"""(?:Item:Length|MicroVideoOffset)\s*(?:=\s*["']|>)\s*(\d{1,12})""")
_MOTION_PHOTO = re.compile(rb"""Camera:(?:MotionPhoto|MicroVideo)\s*(?:=\s*["']|>)\s*1""")
_CLIP = re.compile(rb"\0\0\0[\x10-\x40]ftyp")


def ends_in_zeros(path: Path) -> bool:
    """As a file does whose writer has reserved its size. An uncompressed TIFF would decode even so."""
    with suppress(PhotoError), opened(path) as file:
        return ends_blank(file)
    return False


def promises_more(path: Path) -> bool:
    """Whether a JPEG, HEIC or video announces a clip, a gain map or data that it does not hold yet."""
    with suppress(PhotoError, DamagedError), opened(path) as file:
        head = file.read(8)
        if head.startswith(segments.SOI):
            return _jpeg_promises_more(file, head + file.read())
        return head[4:] == b"ftyp" and _box_overruns(file, 0)
    return False


def _jpeg_promises_more(file: BinaryIO, data: bytes) -> bool:
    jpeg = segments.parse(data)
    for segment in jpeg.segments:
        index = mpf.read_index(segment) if segment.is_a(segments.APP2, mpf.PREFIX) else None
        if index and any(each.start + each.length > len(data) for each in index.pictures[1:]):
            return True
    xmp = b"".join(each.payload for each in jpeg.segments if each.is_a(segments.APP1, b"http://ns.adobe.com/"))
    if len(data) - jpeg.end < max(map(int, _TRAILER_LENGTH.findall(xmp)), default=0):
        return True
    clip = _CLIP.search(data, jpeg.end)
    return _box_overruns(file, clip.start()) if clip else bool(_MOTION_PHOTO.search(xmp))


def _box_overruns(file: BinaryIO, position: int) -> bool:
    """Whether a box of an MP4 or HEIF file reaches past the end. Whatever is no box ends the search."""
    end = file.seek(0, os.SEEK_END)
    while position + 8 <= end:
        file.seek(position)
        header = file.read(16)
        size = int.from_bytes(header[8:] if header[:4] == b"\0\0\0\1" else header[:4])
        if size < 8 or not header[4:8].isalpha() or not header[4:8].islower():
            return False
        position += size
    return position > end
