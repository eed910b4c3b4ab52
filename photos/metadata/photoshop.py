"""Photoshop's resource blocks, where JPEG and TIFF keep IPTC and another thumbnail."""

import struct
from collections.abc import Iterator

from graypoint.photos.formats.jpeg import codec as jpeg_codec
from graypoint.photos.photo import Recolour

PREFIX = b"Photoshop 3.0\0"
_IPTC = 0x0404
_OLD_THUMBNAIL = 0x0409
_THUMBNAIL = 0x040C
_THUMBNAIL_HEADER = 28


def _resources(blocks: bytes) -> Iterator[tuple[int, int, int, int]]:
    """Each block's id and start, and its data's start and end. Stops at the first corrupt one."""
    at = 0
    while blocks[at : at + 4] == b"8BIM" and at + 12 <= len(blocks):
        start = at + 6 + (blocks[at + 6] + 2) // 2 * 2 + 4
        end = start + int.from_bytes(blocks[start - 4 : start])
        if end > len(blocks):
            return
        yield int.from_bytes(blocks[at + 4 : at + 6]), at, start, end
        at = end + (end - start) % 2


def _block(resource: int, data: bytes) -> bytes:
    return struct.pack(">4sHHI", b"8BIM", resource, 0, len(data)) + data + bytes(len(data) % 2)


def iptc(blocks: bytes) -> bytes:
    return next((blocks[start:end] for kind, _, start, end in _resources(blocks) if kind == _IPTC), b"")


def sound_iptc(tag: bytes, blocks: bytes) -> bytes:
    """A TIFF has two places for it. ImageMagick cuts the tag short, and leaves the whole in the blocks."""
    at = 0
    says_something = False
    while tag[at : at + 1] == b"\x1c" and at + 5 <= len(tag):
        if tag[at + 1] == 2 and tag[at + 2] != 0:  # any but the envelope and the version
            says_something = True
        at += 5 + int.from_bytes(tag[at + 3 : at + 5])
    is_whole = at <= len(tag) and not any(tag[at:])
    if not says_something:
        return iptc(blocks)
    if is_whole:
        return tag
    return iptc(blocks) or tag


def from_iptc(records: bytes) -> bytes:
    return _block(_IPTC, records)


def with_thumbnail_recoloured(blocks: bytes, recolour: Recolour, notes: list[str]) -> bytes:
    for kind, at, start, end in reversed(list(_resources(blocks))):
        if kind not in (_THUMBNAIL, _OLD_THUMBNAIL):
            continue
        header = blocks[start : start + _THUMBNAIL_HEADER]
        old = blocks[start + _THUMBNAIL_HEADER : end]
        try:
            if kind == _OLD_THUMBNAIL:
                raise ValueError("stored as BGR")
            new = jpeg_codec.recoloured_preview(old, recolour, len(old))
            block = _block(kind, header[:20] + len(new).to_bytes(4) + header[24:] + new)
        except ValueError:
            notes.append("its Photoshop thumbnail could not be corrected and was removed")
            block = b""
        blocks = blocks[:at] + block + blocks[end + (end - start) % 2 :]
    return blocks
