"""WebP files."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from PIL import Image, WebPImagePlugin

from graypoint.photos.formats import trailers
from graypoint.photos.metadata import exif, xmp
from graypoint.photos.photo import (
    Buffer,
    DamagedError,
    EncodeSettings,
    Metadata,
    Photo,
    Structure,
    TruncatedError,
    UnsupportedError,
    from_samples,
    refuse_blank_end,
)

DEPTHS = (8,)
_MAX_SIDE = 16383
_REWRITTEN = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ICCP", b"EXIF", b"XMP ", b"ANIM", b"ANMF")
_HAS_ALPHA = 0x10


@dataclass(frozen=True)
class _Source:
    others: list[tuple[bytes, bytes]]
    """The chunks that are not written anew."""
    trailer: bytes


def _all_chunks(data: bytes, at: int = 12) -> Iterator[tuple[bytes, bytes]]:
    while at + 8 <= len(data):
        kind, length = struct.unpack_from("<4sI", data, at)
        if at + 8 + length > len(data):
            raise DamagedError("it ends in the middle of a chunk")
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + length % 2


def chunks(data: bytes, at: int = 12) -> dict[bytes, bytes]:
    """The first chunk of each kind, from `at` on."""
    found: dict[bytes, bytes] = {}
    for kind, content in _all_chunks(data, at):
        found.setdefault(kind, content)
    return found


def size(file: BinaryIO) -> tuple[int, int]:
    file.seek(12)
    header = file.read(18)
    if header[:4] == b"VP8X":
        return int.from_bytes(header[12:15], "little") + 1, int.from_bytes(header[15:], "little") + 1
    if header[:4] == b"VP8L":
        bits = int.from_bytes(header[9:13], "little")
        return (bits & _MAX_SIDE) + 1, (bits >> 14 & _MAX_SIDE) + 1
    bits = int.from_bytes(header[14:], "little")
    return bits & _MAX_SIDE, bits >> 16 & _MAX_SIDE


def _declared_length(data: bytes) -> int:
    """What follows it is a trailer."""
    return 8 + int.from_bytes(data[4:8], "little")


def structure(file: BinaryIO) -> Structure:
    file.seek(0)
    data = file.read()
    found = chunks(data[: _declared_length(data)])
    if not any(found.get(kind) for kind in (b"VP8 ", b"VP8L", b"ANMF")):
        raise DamagedError("its picture has no coded data")
    return Structure(size(file))


def read(data: bytes) -> Photo:
    declared = _declared_length(data)
    if declared > len(data):
        raise TruncatedError("it is shorter than its header says")
    found = chunks(data[:declared])
    frame = chunks(found[b"ANMF"], 16) if b"ANMF" in found else found
    refuse_blank_end(frame.get(b"VP8 ", b""))
    photo = from_samples("webp", np.array(WebPImagePlugin.WebPImageFile(io.BytesIO(data[:declared]))))
    photo.lossless = b"VP8L" in frame
    photo.metadata = Metadata(
        exif=found.get(b"EXIF", b"").removeprefix(exif.PREFIX), xmp=found.get(b"XMP ", b""), icc=found.get(b"ICCP", b"")
    )
    photo.orientation = exif.orientation(photo.metadata.exif)
    others = [each for each in _all_chunks(data[:declared]) if each[0] not in _REWRITTEN]
    photo.container = _Source(others, data[declared:])
    photo.attachments = trailers.named(data[declared:])
    photo.has_credentials = b"C2PA" in found
    if b"ANMF" in found:
        photo.notes.append("it is animated; the first frame was kept and the further frames were removed")
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    if max(photo.pixels.shape) > _MAX_SIDE:
        raise UnsupportedError(f"WebP holds at most {_MAX_SIDE} pixels a side. Choose another `format`.")
    file = io.BytesIO()
    Image.fromarray(photo.with_alpha()).save(
        file,
        "WEBP",
        lossless=photo.lossless,
        quality=50 if photo.lossless else writing.quality or 95,  # for lossless, this is the effort
        alpha_quality=100,
        exact=True,
        exif=exif.with_thumbnail_recoloured(photo.metadata.exif, writing.recolour, photo.notes),
        xmp=xmp.without_thumbnails(photo.metadata.xmp, photo.notes),
        icc_profile=photo.metadata.icc,
    )
    source = photo.container if isinstance(photo.container, _Source) else _Source([], b"")
    return [_with_chunks(file.getvalue(), source.others, photo) if source.others else file.getbuffer(), source.trailer]


def _with_chunks(data: bytes, others: list[tuple[bytes, bytes]], photo: Photo) -> bytes:
    """Only the extended format may hold further chunks."""
    height, width, _ = photo.pixels.shape
    flags = (0 if photo.alpha is None else _HAS_ALPHA).to_bytes(4, "little")
    header = {b"VP8X": flags + (width - 1).to_bytes(3, "little") + (height - 1).to_bytes(3, "little")}
    parts = [*(header | chunks(data)).items(), *others]
    body = b"".join(struct.pack("<4sI", kind, len(each)) + each + bytes(len(each) % 2) for kind, each in parts)
    return struct.pack("<4sI4s", b"RIFF", 4 + len(body), b"WEBP") + body
