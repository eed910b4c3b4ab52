"""Previews that lie behind a JPEG's end, and the offsets to them in its MakerNote."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from graypoint.photos.formats.jpeg import codec, segments
from graypoint.photos.formats.jpeg.segments import APP1, Jpeg, Segment
from graypoint.photos.metadata import exif
from graypoint.photos.photo import Recolour

_START = b"\xd8\xff"  # without the first byte, which some Sony and Minolta cameras garble
_SONY_HEADER = 32
_MOST_PICTURES = 16


@dataclass(frozen=True)
class Moved:
    """A picture behind the main one: its start and length in the old file and in the new."""

    old: tuple[int, int]
    new: tuple[int, int]


@dataclass(frozen=True)
class _Pointer:
    at: int
    """In the EXIF segment's payload."""
    order: str
    lead: int
    """How far before the picture it points."""
    origin: int | None
    """From where in the payload it counts, or None for the start of the file."""


def mended(
    jpeg: Jpeg,
    kept: list[Segment],
    size: int,
    trailer: bytes,
    listed: list[Moved],
    recolour: Recolour,
    notes: list[str],
) -> tuple[list[Segment], bytes]:
    """The new segments and trailer. The trailer starts at `size`, and `listed` is what MPF's index covers."""
    number = next((n for n, each in enumerate(kept) if each.is_a(APP1, exif.PREFIX)), None)
    if number is None or not trailer:
        return kept, trailer
    segment = kept[number]
    note = exif.maker_note(segment.payload[len(exif.PREFIX) :])
    if not note:
        return kept, trailer
    note = range(note.start + len(exif.PREFIX), note.stop + len(exif.PREFIX))
    payload = bytearray(segment.payload)
    position = 2 + sum(len(each.payload) + 4 for each in kept[:number]) + 4
    unlisted = list(_unlisted(jpeg, size, trailer, listed))
    for picture in (*listed, *unlisted):
        pointers = list(_pointers(segment, note, picture.old[0]))
        for pointer in pointers:
            _patch(payload, pointer, picture, position)
        if picture in unlisted and pointers:
            trailer = _recoloured(trailer, picture.new[0] - size, picture.new[1], recolour, notes)
        elif picture in unlisted:
            notes.append("a picture behind it has moved and keeps its cast; an offset to it in the MakerNote is stale")
    return [*kept[:number], replace(segment, payload=bytes(payload)), *kept[number + 1 :]], trailer


def _unlisted(jpeg: Jpeg, size: int, trailer: bytes, listed: list[Moved]) -> Iterator[Moved]:
    data = jpeg.data
    at = jpeg.end
    for _ in range(_MOST_PICTURES):
        start = data.find(_START, at + 1) - 1
        if start < 0 or b"ftyp" in data[at:start]:
            return
        at = start + 2
        if inside := next((each for each in listed if 0 <= start - each.old[0] < each.old[1]), None):
            at = sum(inside.old)
            continue
        with suppress(ValueError):
            length = segments.parse(b"\xff" + data[start + 1 :]).end
            if (found := trailer.find(data[start : start + length])) >= 0:
                yield Moved((start, length), (size + found, length))
            at = start + length


def _pointers(segment: Segment, note: range, start: int) -> Iterator[_Pointer]:
    """Every maker keeps its own tags, so this looks for any directory entry whose value leads to the picture."""
    for origin in (len(exif.PREFIX), note.start, None):
        for lead, order in ((lead, order) for lead in (0, _SONY_HEADER) for order in "<>"):
            offset = start - lead - (0 if origin is None else segment.position + origin)
            at = note.start + 7
            while offset > 0:
                at = segment.payload.find(struct.pack(f"{order}I", offset), at + 1, note.stop)
                if at < 0:
                    break
                kind, count = struct.unpack_from(f"{order}HI", segment.payload, at - 6)
                is_an_offset = kind in (4, 13) and count == 1
                is_a_block = kind == 7 and count > 4
                if is_an_offset or is_a_block:
                    yield _Pointer(at, order, lead, origin)


def _patch(payload: bytearray, pointer: _Pointer, picture: Moved, position: int) -> None:
    """A length stands in the entry before or after the offset, or is the entry's own count."""
    code = f"{pointer.order}I"
    origin = 0 if pointer.origin is None else position + pointer.origin
    struct.pack_into(code, payload, pointer.at, picture.new[0] - pointer.lead - origin)
    for at in (pointer.at - 12, pointer.at - 4, pointer.at + 12):
        if payload[at : at + 4] == struct.pack(code, picture.old[1] + pointer.lead):
            struct.pack_into(code, payload, at, picture.new[1] + pointer.lead)


def _recoloured(trailer: bytes, start: int, length: int, recolour: Recolour, notes: list[str]) -> bytes:
    try:
        new = codec.recoloured_preview(b"\xff" + trailer[start + 1 : start + length], recolour, length)
    except ValueError:
        notes.append("its MakerNote's preview could not be corrected, and keeps its old cast")
        return trailer
    return trailer[: start + 1] + new[1:].ljust(length - 1, b"\0") + trailer[start + length :]
