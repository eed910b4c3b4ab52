"""JPEG XL files (ISO/IEC 18181-2). The picture is coded anew, and every other box is carried over."""

import io
from dataclasses import dataclass, field
from typing import BinaryIO

import imagecodecs

from graypoint.photos.formats.heif.isobmff import box, walk
from graypoint.photos.formats.jxl import libjxl
from graypoint.photos.metadata import exif, xmp
from graypoint.photos.photo import Buffer, DamagedError, EncodeSettings, Photo, TruncatedError, from_samples, refuse_hdr

DEPTHS = (8, 10, 12, 16)
_USUAL_QUALITY = 95
_HEAD_BYTES = 2**16
_MAX_UNPACKED = 64 * 2**20
_STRUCTURE = (b"JXL ", b"ftyp", b"jxll")
_PICTURE = (b"jxlc", b"jxlp")
_FROM_JPEG = b"jbrd"
_REWRITTEN = (*_STRUCTURE, *_PICTURE, _FROM_JPEG, b"jxli", b"Exif", b"xml ")


@dataclass
class _Source:
    codes: libjxl.Codes | None = None
    others: list[tuple[bytes, bytes]] = field(default_factory=list)


def size(file: BinaryIO) -> tuple[int, int]:
    file.seek(0)
    try:
        info = libjxl.info_of(file.read(_HEAD_BYTES))
    except TruncatedError:  # metadata may come first
        file.seek(0)
        info = libjxl.info_of(file.read())
    return info.width, info.height


def boxes(data: bytes) -> list[tuple[bytes, bytes]]:
    """All but the picture's, unpacked. A bare codestream has none."""
    found, room = [], _MAX_UNPACKED
    for kind, start, end in walk(io.BytesIO(data)) if data[4:8] == b"JXL " else ():
        if not kind and data[start + 4 : start + 8] in (*_REWRITTEN, b"brob"):
            raise TruncatedError("it ends in the middle of a box")
        if kind == b"brob":
            try:
                found.append(
                    (data[start : start + 4], bytes(imagecodecs.brotli_decode(data[start + 4 : end], out=room)))
                )
            except (imagecodecs.BrotliError, ValueError) as error:
                raise DamagedError("its packed metadata is garbled") from error
            room -= len(found[-1][1])
        elif kind and kind not in _PICTURE:
            found.append((kind, data[start:end]))
    return found


def read(data: bytes) -> Photo:
    found, picture = boxes(data), libjxl.decode(data)
    first, info, codes = dict(reversed(found)), picture.info, picture.codes
    refuse_hdr(codes.transfer if codes else 0)
    photo = from_samples("jxl", picture.samples, info.depth)
    photo.orientation, photo.premultiplied = info.orientation, bool(info.is_premultiplied)
    photo.lossless = bool(info.uses_original_profile) and _FROM_JPEG not in first
    photo.container = _Source(codes, [each for each in found if each[0] not in _REWRITTEN])
    if codes is None:
        photo.metadata.icc = picture.icc
    elif not codes.is_srgb:
        photo.implied_icc = picture.icc
    tags = first.get(b"Exif", b"")
    photo.metadata.exif, photo.metadata.xmp = tags[4 + int.from_bytes(tags[:4]) :], first.get(b"xml ", b"")
    photo.has_credentials = b"c2pa" in first.get(b"jumb", b"")
    photo.attachments = ["gain map"] * (b"jhgm" in first)
    if info.is_animated:
        photo.notes.append("it is animated; the first frame was kept and the further frames were removed")
    if info.extra_channels > bool(info.alpha_depth):
        photo.notes.append("its further channels, such as a depth map, were removed")
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    source = photo.container if isinstance(photo.container, _Source) else _Source()
    info = libjxl.Info(depth=photo.depth, orientation=photo.orientation, is_premultiplied=photo.premultiplied)
    picture = libjxl.Picture(photo.with_alpha(), info, photo.metadata.icc, source.codes)
    coded = libjxl.encode(picture, None if photo.lossless else writing.quality or _USUAL_QUALITY)
    tags = exif.with_thumbnail_recoloured(photo.metadata.exif, writing.recolour, photo.notes)
    described = (b"Exif", tags and bytes(4) + tags), (b"xml ", xmp.without_thumbnails(photo.metadata.xmp, photo.notes))
    if photo.attachments:
        photo.notes.append("if that gain map has three channels, the HDR view keeps the old cast")
    at = max(end for kind, _, end in walk(io.BytesIO(coded)) if kind in _STRUCTURE)
    return [coded[:at], *(box(*each) for each in (*described, *source.others) if each[1]), memoryview(coded)[at:]]
