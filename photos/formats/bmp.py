"""BMP files. Pillow reads the pixels; it neither reads nor writes the profile, nor writes alpha that others see."""

import io
import struct
from typing import BinaryIO

import numpy as np
from PIL import BmpImagePlugin

from graypoint.photos.formats import trailers
from graypoint.photos.photo import (
    Buffer,
    EncodeSettings,
    Photo,
    Structure,
    TruncatedError,
    UnsupportedError,
    from_samples,
)

DEPTHS = (8,)
_FILE_HEADER = 14
_PLAIN_HEADER = 40
_FULL_HEADER = 124
_ALPHA_HEADER = 56
_MASKS = 3
_ALPHA_MASKS = 6
_EMBEDDED = b"DEBM"
_SRGB = b"BGRs"
_INCHES_A_METRE = 1 / 0.0254


def size(file: BinaryIO) -> tuple[int, int]:
    file.seek(_FILE_HEADER)
    header = file.read(12).ljust(12, b"\0")
    width, height = struct.unpack_from("<HH" if header[0] == 12 else "<ii", header, 4)
    return abs(width), abs(height)


def structure(file: BinaryIO) -> Structure:
    return Structure(size(file))


def profile_in(data: bytes) -> bytes:
    header = data[_FILE_HEADER : _FILE_HEADER + _FULL_HEADER]
    if len(header) < _FULL_HEADER or header[0] != _FULL_HEADER or header[56:60] != _EMBEDDED:
        return b""
    start, length = struct.unpack_from("<II", header, 112)
    if _FILE_HEADER + start + length > len(data):
        raise TruncatedError("it ends in the middle of its colour profile")
    return data[_FILE_HEADER + start :][:length]


def _by_masks(data: bytes) -> Photo | None:
    """For pixels of 16 or 32 bits whose channels are given by masks, of which Pillow knows only a few."""
    length, width, height, _, bits, compression = struct.unpack_from("<IiiHHI", data.ljust(34, b"\0"), _FILE_HEADER)
    if length < _PLAIN_HEADER or compression not in (_MASKS, _ALPHA_MASKS) or bits not in (16, 32):
        return None
    count = 4 if length >= _ALPHA_HEADER or compression == _ALPHA_MASKS else 3
    start = int.from_bytes(data[10:14], "little")
    stride = -(-width * bits // 32) * 4
    if len(data) < max(start + stride * abs(height), _FILE_HEADER + _PLAIN_HEADER + 4 * count):
        raise TruncatedError("it ends in the middle of its picture")
    masks = struct.unpack_from(f"<{count}I", data, _FILE_HEADER + _PLAIN_HEADER)
    if not all(masks[:3]):
        return None
    rows = np.frombuffer(data, f"<u{bits // 8}", stride * abs(height) * 8 // bits, start).reshape(abs(height), -1)
    pixels = rows[:: -1 if height > 0 else 1, :width].astype(np.uint32)
    channels = [np.rint((pixels & mask) * np.float32(255 / mask)).astype(np.uint8) for mask in masks if mask]
    photo = from_samples("bmp", np.dstack(channels))
    if (depth := max(each.bit_count() for each in masks)) > 8:
        photo.notes.append(f"its {depth} bits were reduced to 8")
    photo.metadata.dpi = _dpi(*struct.unpack_from("<ii", data, _FILE_HEADER + 24))
    return photo


def _dpi(across: float, down: float) -> tuple[float, float] | None:
    """From pixels a metre."""
    return (across / _INCHES_A_METRE, down / _INCHES_A_METRE) if min(across, down) > 0 else None


def _by_pillow(data: bytes) -> Photo:
    image = BmpImagePlugin.BmpImageFile(io.BytesIO(data))
    try:
        photo = from_samples("bmp", np.array(image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode))))
    except OSError as error:
        raise TruncatedError("it ends in the middle of its picture") from error
    dpi = image.info.get("dpi", (0, 0))
    if min(dpi) > 0:
        photo.metadata.dpi = dpi
    return photo


def read(data: bytes) -> Photo:
    photo = _by_masks(data) or _by_pillow(data)
    if photo.alpha is not None and not photo.alpha.any():  # many writers leave the fourth byte at zero
        photo.alpha = None
    photo.lossless = True
    photo.metadata.icc = profile_in(data)
    trailer = data[_end_of(data, photo) :]
    photo.container = trailer
    photo.attachments = trailers.named(trailer)
    return photo


def _end_of(data: bytes, photo: Photo) -> int:
    """Of its pixels and its profile. The size in the header is often wrong."""
    start = int.from_bytes(data[10:14], "little")
    is_old = data[_FILE_HEADER] == 12
    height, width, _ = photo.pixels.shape
    bits = data[24 if is_old else 28]
    is_compressed = not is_old and data[30] in (1, 2)
    length = (
        int.from_bytes(data[34:38], "little") or len(data) if is_compressed else -(-width * bits // 32) * 4 * height
    )
    profile_end = _FILE_HEADER + sum(struct.unpack_from("<II", data, _FILE_HEADER + 112)) if photo.metadata.icc else 0
    return int(max(start + length, profile_end))


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    height, width, _ = photo.pixels.shape
    icc = photo.metadata.icc
    has_alpha = photo.alpha is not None
    channels = 4 if has_alpha else 3
    rows = np.zeros((height, -(-width * channels // 4) * 4), np.uint8)
    if rows.size + len(icc) >= 2**32 - 256:
        raise UnsupportedError("BMP holds at most 4 GB. Choose another `format`.")
    rows[::-1, : width * channels] = photo.with_alpha()[..., [2, 1, 0, 3][:channels]].reshape(height, -1)
    length = _FULL_HEADER if icc or has_alpha else _PLAIN_HEADER
    density = (min(2**32 - 1, round(each * _INCHES_A_METRE)) for each in photo.metadata.dpi or (0, 0))
    compression = _MASKS if has_alpha else 0
    header = struct.pack("<IiiHHIIII8x", length, width, height, 1, 8 * channels, compression, rows.size, *density)
    if length == _FULL_HEADER:
        masks = (0xFF0000, 0xFF00, 0xFF, 0xFF000000 if has_alpha else 0)
        place = (length + rows.size, len(icc)) if icc else (0, 0)
        header += struct.pack("<4I4s48x3I4x", *masks, _EMBEDDED if icc else _SRGB, 4, *place)  # 4: a photo's intent
    start = _FILE_HEADER + length
    first = struct.pack("<2sI4xI", b"BM", start + rows.size + len(icc), start)
    return [first, header, rows.reshape(-1).data, icc, photo.container if isinstance(photo.container, bytes) else b""]
