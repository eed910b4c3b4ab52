"""JPEG XL files (ISO/IEC 18181-2). The picture is coded anew, and every other box is carried over."""

import io
from dataclasses import dataclass, field, replace
from typing import BinaryIO, cast

import imagecodecs
import numpy as np

from graypoint.photos.formats import trailers
from graypoint.photos.formats.heif.isobmff import box, own_boxes, walk
from graypoint.photos.formats.jpeg import file as jpeg
from graypoint.photos.formats.jxl import libjxl
from graypoint.photos.metadata import exif, xmp
from graypoint.photos.photo import (
    Buffer,
    DamagedError,
    EncodeSettings,
    Photo,
    Structure,
    TruncatedError,
    from_samples,
    hdr_error,
    metadata_limit_error,
    refuse_hdr,
)

DEPTHS = (8, 10, 12, 16)
_USUAL_QUALITY = 95
_HEAD_BYTES = 2**16
_MAX_UNPACKED = 64 * 2**20
_BRIGHTEST_SDR = 400
"""Nits. libjxl gives SDR 255, and HDR masters have 1,000 or more."""
_JPEG_LOST = "it was made from a JPEG, and {}; any IPTC, comment, gain map or clip of that JPEG was removed"
_MARK = b"end of the room"
_STRUCTURE = (b"JXL ", b"ftyp", b"jxll")
_PICTURE = (b"jxlc", b"jxlp")
_FROM_JPEG = b"jbrd"
_REWRITTEN = (*_STRUCTURE, *_PICTURE, _FROM_JPEG, b"jxli", b"Exif", b"xml ")


@dataclass
class _Source:
    codes: libjxl.Codes | None = None
    others: list[tuple[bytes, bytes]] = field(default_factory=list)
    peak_nits: float = 0
    jpeg: object = None
    """The parse of the JPEG that the file is a lossless repacking of."""


def size(file: BinaryIO) -> tuple[int, int]:
    file.seek(0)
    try:
        info = libjxl.info_of(file.read(_HEAD_BYTES))
    except TruncatedError:  # metadata may come first
        file.seek(0)
        info = libjxl.info_of(file.read())
    return info.width, info.height


def structure(file: BinaryIO) -> Structure:
    """libjxl finds the size in the coded data itself."""
    return Structure(size(file))


def boxes(data: bytes) -> list[tuple[bytes, bytes]]:
    """All but the picture's, unpacked. A trailer has no kind. A bare codestream has none."""
    found = []
    room = _MAX_UNPACKED
    for kind, start, end in own_boxes(data) if data[4:8] == b"JXL " else ():
        if not kind and data[start + 4 : start + 8] in {*_REWRITTEN, b"brob"} - {b"ftyp"}:
            raise TruncatedError("it ends in the middle of a box")
        if kind == b"brob":
            found.append(_unpacked_box(data[start:end], room))
            room = max(0, room - len(found[-1][1]))
        elif kind not in _PICTURE:
            found.append((kind, data[start:end]))
    return found


def read(data: bytes) -> Photo:
    found = boxes(data)
    first = dict(reversed(found))
    others = [each for each in found if each[0] not in _REWRITTEN]
    trailer = first.get(b"", b"")
    behind = trailers.named(trailer)
    data = data[: len(data) - len(trailer)]
    repacked = _repacked_jpeg(data, others) if _FROM_JPEG in first else None
    if repacked and _has_more_than_boxes_hold(repacked):
        repacked.attachments += behind
        return repacked
    picture = libjxl.decode(data)
    info = picture.info
    codes = picture.codes
    if picture.unread and not trailer and _ends_with_its_picture(data):
        trailer = data[-picture.unread :]
        behind = trailers.named(trailer)
        others.append((b"", trailer))
    refuse_hdr(codes.transfer if codes else 0)
    if info.intensity_target > _BRIGHTEST_SDR:
        raise hdr_error(f"a peak of {info.intensity_target:,.0f} nits")
    photo = from_samples("jxl", picture.samples, info.depth)
    photo.orientation = info.orientation
    photo.premultiplied = bool(info.is_premultiplied)
    photo.lossless = bool(info.uses_original_profile) and _FROM_JPEG not in first
    photo.container = _Source(codes, others, info.intensity_target)
    if codes is None:
        photo.metadata.icc = picture.icc
    elif not codes.is_srgb:
        photo.implied_icc = picture.icc
    tags = first.get(b"Exif", b"")
    photo.metadata.exif = tags[4 + int.from_bytes(tags[:4]) :]
    photo.metadata.xmp = first.get(b"xml ", b"")
    photo.has_credentials = b"c2pa" in first.get(b"jumb", b"")
    photo.attachments = ["gain map", *behind] if b"jhgm" in first else behind
    if _FROM_JPEG in first and not repacked:
        photo.notes.append(_JPEG_LOST.format("it can no longer be unpacked"))
    if info.exponent_bits:
        photo.notes.append("its floating-point samples became 16-bit ones")
    if info.is_animated:
        photo.notes.append("it is animated; the first frame was kept and the further frames were removed")
    if info.extra_channels > bool(info.alpha_depth):
        photo.notes.append("its further channels, such as a depth map, were removed")
    return photo


def _ends_with_its_picture(data: bytes) -> bool:
    """A bare codestream does, and a last box that states no size. Only the decoder can then find a trailer."""
    return data[4:8] != b"JXL " or own_boxes(data)[-1][0] in _PICTURE


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    source = photo.container if isinstance(photo.container, _Source) else _Source()
    if source.jpeg:
        as_jpeg = b"".join(jpeg.write(replace(photo, container=source.jpeg), writing))
        try:
            return _with_boxes(
                _unpacked(bytes(imagecodecs.jpegxl_encode_jpeg(as_jpeg, usecontainer=True))), source.others
            )
        except imagecodecs.JpegxlError:
            photo.notes[:] = [each for each in photo.notes if "gain map" not in each]
            photo.notes.append(_JPEG_LOST.format("it could not be packed again"))
            photo.attachments = trailers.named(dict(source.others).get(b"", b""))
            photo.metadata.xmp = xmp.without_attachments(photo.metadata.xmp)
    info = libjxl.Info(depth=photo.depth, orientation=photo.orientation, is_premultiplied=photo.premultiplied)
    info.intensity_target = source.peak_nits
    picture = libjxl.Picture(photo.with_alpha(), info, photo.metadata.icc, source.codes)
    coded = libjxl.encode(picture, None if photo.lossless else writing.quality or _USUAL_QUALITY)
    tags = exif.with_thumbnail_recoloured(photo.metadata.exif, writing.recolour, photo.notes)
    described = (b"Exif", tags and bytes(4) + tags), (b"xml ", xmp.without_thumbnails(photo.metadata.xmp, photo.notes))
    if "gain map" in photo.attachments:
        photo.notes.append("if that gain map has three channels, the HDR view keeps the old cast")
    return _with_boxes(coded, [*(each for each in described if each[1]), *source.others])


def _repacked_jpeg(data: bytes, others: list[tuple[bytes, bytes]]) -> Photo | None:
    """Such a file holds the JPEG's IPTC, gain map and all the rest only as data from which to rebuild it."""
    try:
        photo = jpeg.read(bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)))
    except (imagecodecs.JpegxlError, ValueError):
        return None
    photo.has_credentials |= any(kind == b"jumb" and b"c2pa" in content for kind, content in others)
    return replace(photo, format="jxl", container=_Source(others=others, jpeg=photo.container))


def _has_more_than_boxes_hold(photo: Photo) -> bool:
    metadata = photo.metadata
    return bool(metadata.iptc or metadata.extended_xmp or photo.attachments or photo.comments or photo.has_credentials)


def _unpacked(coded: bytes) -> bytes:
    """With plain EXIF and XMP boxes, which more programs read than compressed ones."""
    parts = ((kind, coded[start:end]) for kind, start, end in walk(io.BytesIO(coded)))
    unpacked = []
    for kind, content in parts:
        if kind == b"brob":
            kind, content = _unpacked_box(content, _MAX_UNPACKED)
        unpacked.append(box(kind, content))
    return b"".join(unpacked)


def _unpacked_box(content: bytes, room: int) -> tuple[bytes, bytes]:
    """The decoder has one error for every fault. If it has overwritten a mark behind the room, that ran out."""
    buffer = np.empty(room + len(_MARK), np.uint8).data
    buffer[room:] = _MARK
    try:
        return content[:4], bytes(imagecodecs.brotli_decode(content[4:], out=cast(bytearray, buffer)))
    except (imagecodecs.BrotliError, ValueError) as error:
        if buffer[room:] != _MARK:
            raise metadata_limit_error(_MAX_UNPACKED) from error
        raise DamagedError("its packed metadata is corrupt") from error


def _with_boxes(coded: bytes, added: list[tuple[bytes, bytes]]) -> list[Buffer]:
    at = max(end for kind, _, end in walk(io.BytesIO(coded)) if kind in _STRUCTURE)
    trailer = dict(added).get(b"", b"")
    return [coded[:at], *(box(*each) for each in added if each[0]), memoryview(coded)[at:], trailer]
