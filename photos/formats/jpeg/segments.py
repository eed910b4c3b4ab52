"""The structure of a JPEG file: its segments, its scans, and whatever follows its end."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from graypoint.photos.photo import Buffer, DamagedError

SOI, EOI = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2, APP11, APP13, APP14, COMMENT = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xFE
DQT, SOS = 0xDB, 0xDA
FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
MAX_PAYLOAD = 65533
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_ZIGZAG = sorted(range(64), key=lambda i: (i // 8 + i % 8, i // 8 if (i // 8 + i % 8) % 2 else i % 8))


@dataclass(frozen=True)
class Segment:
    marker: int
    payload: bytes
    position: int = 0
    """Where the payload lay in its file."""

    def is_a(self, marker: int, prefix: bytes) -> bool:
        return self.marker == marker and self.payload.startswith(prefix)

    @property
    def is_metadata(self) -> bool:
        return APP0 <= self.marker <= APP0 + 15 or self.marker == COMMENT

    def __bytes__(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.payload) + 2) + self.payload


@dataclass(frozen=True)
class Frame:
    width: int
    height: int
    precision: int
    progressive: bool
    components: list[tuple[int, int, int]]
    """Each one's horizontal and vertical sampling, and its quantisation table."""

    @classmethod
    def of(cls, segment: Segment) -> "Frame":
        data = segment.payload
        if len(data) < 9 or len(data) != 6 + 3 * data[5]:
            raise DamagedError("its frame header is garbled")
        precision, height, width = struct.unpack_from(">BHH", data)
        components = [(data[at] >> 4, data[at] & 15, data[at + 1]) for at in range(7, len(data), 3)]
        return cls(width, height, precision, segment.marker & 3 == 2, components)


@dataclass(frozen=True)
class Jpeg:
    data: bytes
    segments: list[Segment]
    """Those before the first scan, and any metadata between scans."""
    frame: Frame
    scans: int
    """Where the first scan's marker lies."""
    end: int
    """Where the picture ends, and any attachments begin."""

    def tables(self) -> list[list[int]]:
        """Each component's 64 quantisation steps, row by row."""
        found = {}
        for data in (each.payload for each in self.segments if each.marker == DQT):
            while data and len(data) >= 65 + 64 * (data[0] > 15):
                code = ">64H" if data[0] > 15 else "64B"
                steps = dict(zip(_ZIGZAG, struct.unpack_from(code, data, 1), strict=True))
                found[data[0] & 15] = [steps[i] for i in range(64)]
                data = data[1 + struct.calcsize(code) :]
        return [found[table] for _, _, table in self.frame.components if table in found]


def header_segments(file: BinaryIO) -> Iterator[Segment]:
    """Up to and including the first scan's header. Stray bytes between segments are passed over."""
    file.seek(0)
    if file.read(2) != SOI:
        raise DamagedError("it does not start as a JPEG does")
    for _ in range(100_000):
        position = file.tell()
        found = _MARKER.match(file.read(2))
        if not found:
            file.seek(position)
            found = _MARKER.search(file.read(2**17))
        if not found:
            break
        file.seek(position + found.end())
        length = int.from_bytes(file.read(2)) - 2
        segment = Segment(found[0][1], file.read(max(0, length)), position + found.end() + 2)
        if len(segment.payload) != length:
            break
        yield segment
        if segment.marker == SOS:
            return
    raise DamagedError("it ends before its picture starts")


def first_frame(segments: Iterator[Segment]) -> Frame:
    for segment in segments:
        if segment.marker in FRAMES:
            return Frame.of(segment)
    raise DamagedError("it has no frame header")


def parse(data: bytes) -> Jpeg:
    *segments, scan = header_segments(io.BytesIO(data))
    position = scan.position + len(scan.payload)
    while found := _MARKER.search(data, position):
        position = found.end()
        if found[0] == EOI:
            return Jpeg(data, segments, first_frame(iter(segments)), scan.position - 4, position)
        end = position + int.from_bytes(data[position : position + 2])
        if (between := Segment(found[0][1], data[position + 2 : end], position + 2)).is_metadata:
            segments.append(between)
        position = end
    raise DamagedError("it ends in the middle of its picture")


def without_metadata(encoded: bytes) -> Buffer:
    """An encoder's output from its first table on."""
    first = next(each for each in header_segments(io.BytesIO(encoded)) if not each.is_metadata)
    return memoryview(encoded)[first.position - 4 :]
