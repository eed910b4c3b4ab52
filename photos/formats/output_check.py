"""A cheap check of a file that we have put together, before anyone gets it. It reads headers, and decodes nothing."""

import io
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import Any

from graypoint.photos.formats.registry import format_named
from graypoint.photos.photo import Buffer, DamagedError, Photo, Structure


def check_structure(photo: Photo, parts: Sequence[Buffer], original: bytes) -> None:
    """DamagedError unless the output has the photo's size, and the crop and the pictures of the `original`, if any."""
    structure_of = format_named(photo.format).structure
    height, width, _ = photo.pixels.shape
    meant = Structure((width, height))
    if original:
        with suppress(DamagedError):  # a viewer's leniency has let it be read
            meant = replace(structure_of(io.BytesIO(original)), size=meant.size)
    found = structure_of(io.BufferedReader(_Joined(parts)))
    if found.size != meant.size:
        raise DamagedError("the result would be {}×{} pixels, and not {}×{}".format(*found.size, *meant.size))
    if found.crop != meant.crop:
        raise DamagedError("the result would have another crop")
    if found.pictures < meant.pictures:
        raise DamagedError(f"the result would have {found.pictures} of its {meant.pictures} pictures")


class _Joined(io.RawIOBase):
    """Buffers as one file, without a copy of them all."""

    def __init__(self, parts: Sequence[Buffer]) -> None:
        self._parts = [memoryview(part).cast("B") for part in parts if len(part)]
        self._starts = [0, *accumulate(map(len, self._parts))]
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._starts[-1]}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        number = bisect_right(self._starts, self._position) - 1
        if number == len(self._parts):
            return 0
        start = self._position - self._starts[number]
        piece = self._parts[number][start : start + len(buffer)]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)
