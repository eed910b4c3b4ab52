"""The structure of a JPEG file: its segments, its scans, and whatever follows its end."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from graypoint.photos.photo import Buffer, DamagedError, TruncatedError

SOI = b"\xff\xd8"
EOI = b"\xff\xd9"
APP0 = 0xE0
APP1 = 0xE1
APP2 = 0xE2
APP11 = 0xEB
APP13 = 0xED
APP14 = 0xEE
COMMENT = 0xFE
DHT = 0xC4
DQT = 0xDB
SOS = 0xDA
DRI = 0xDD
_AFTER_A_SCAN = (DHT, 0xCC, DQT, 0xDC, DRI)
FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
MAX_PAYLOAD = 65533
XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_MARKER_OR_START = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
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
            raise DamagedError("its frame header is corrupt")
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
    closed: bool = True
    """False if it has no end marker. `end` is then only an upper bound, which `codec.settled` makes exact."""

    @property
    def restarts(self) -> int:
        """How many restart markers a scan of all components has."""
        interval = next((int.from_bytes(each.payload) for each in reversed(self.segments) if each.marker == DRI), 0)
        sampled = self.frame.components if len(self.frame.components) > 1 else [(1, 1, 0)]
        across, down = (8 * max(1, *(each[axis] for each in sampled)) for axis in (0, 1))
        units = -(-self.frame.width // across) * -(-self.frame.height // down)
        return (units - 1) // interval if interval else 0

    def tables(self) -> list[list[int]]:
        """Each component's 64 quantisation steps, row by row."""
        found = {}
        for data in (each.payload for each in self.segments if each.marker == DQT):
            while data:
                code = ">64H" if data[0] > 15 else "64B"
                if len(data) < 1 + struct.calcsize(code):
                    break
                steps = dict(zip(_ZIGZAG, struct.unpack_from(code, data, 1), strict=True))
                found[data[0] & 15] = [steps[i] for i in range(64)]
                data = data[1 + struct.calcsize(code) :]
        return [found[table] for _, _, table in self.frame.components if table in found]


def header_segments(file: BinaryIO) -> Iterator[Segment]:
    """Up to and including the first scan's header. Stray bytes between segments are skipped."""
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
    raise TruncatedError("it ends before its picture starts")


def first_frame(segments: Iterator[Segment]) -> Frame:
    for segment in segments:
        if segment.marker in FRAMES:
            return Frame.of(segment)
    raise DamagedError("it has no frame header")


def parse(data: bytes) -> Jpeg:
    """Once every coefficient has had its scan, whatever cannot belong to the picture ends it."""
    *segments, scan = header_segments(io.BytesIO(data))
    frame = first_frame(iter(segments))
    position = scan.position + len(scan.payload)
    missing = 64 * len(frame.components) - _finished_by(scan, frame)
    scan_end = None
    later = list[Segment]()
    while found := (_MARKER if missing > 0 else _MARKER_OR_START).search(data, position):
        if missing <= 0 and scan_end is not None and data[position : found.start()].strip(b"\xff\0"):
            break
        scan_end = found.start() if scan_end is None else scan_end
        if found[0] == EOI:
            return Jpeg(data, segments + later, frame, scan.position - 4, found.end())
        position = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
        between = Segment(found[0][1], data[found.end() + 2 : position], found.end() + 2)
        if missing <= 0 and not (between.is_metadata or between.marker in _AFTER_A_SCAN):
            break
        if between.is_metadata:
            later.append(between)
        elif between.marker == SOS:
            segments = segments + later
            later = []
            scan_end = None
            missing -= _finished_by(between, frame)
    if missing > 0:
        raise TruncatedError("it ends in the middle of its picture")
    return Jpeg(data, segments, frame, scan.position - 4, scan_end or len(data), closed=False)


def _finished_by(scan: Segment, frame: Frame) -> int:
    """How many coefficients get their last bit in a scan, over all its components."""
    if len(scan.payload) < 4:
        return 0
    first, last, bits = scan.payload[-3:]
    components = scan.payload[0]
    if not frame.progressive:
        return components * 64
    lacks_last_bits = bits & 15
    return 0 if lacks_last_bits else components * (last - first + 1)


def without_metadata(encoded: bytes) -> Buffer:
    """An encoder's output from its first table on."""
    first = next(each for each in header_segments(io.BytesIO(encoded)) if not each.is_metadata)
    return memoryview(encoded)[first.position - 4 :]
