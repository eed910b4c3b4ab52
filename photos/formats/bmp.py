"""BMP files. Pillow reads the pixels; it neither reads nor writes the profile, nor writes alpha that others see."""

import io
import struct
from typing import BinaryIO

import numpy as np
from PIL import BmpImagePlugin

from graypoint.photos.photo import Buffer, EncodeSettings, Photo, TruncatedError, UnsupportedError, from_samples

DEPTHS = (8,)
_FILE_HEADER, _PLAIN_HEADER, _FULL_HEADER = 14, 40, 124
_EMBEDDED, _SRGB = b"DEBM", b"BGRs"
_INCHES_A_METRE = 1 / 0.0254


def size(file: BinaryIO) -> tuple[int, int]:
    file.seek(_FILE_HEADER)
    header = file.read(12).ljust(12, b"\0")
    width, height = struct.unpack_from("<HH" if header[0] == 12 else "<ii", header, 4)
    return abs(width), abs(height)


def profile_in(data: bytes) -> bytes:
    header = data[_FILE_HEADER : _FILE_HEADER + _FULL_HEADER]
    if len(header) < _FULL_HEADER or header[0] != _FULL_HEADER or header[56:60] != _EMBEDDED:
        return b""
    start, length = struct.unpack_from("<II", header, 112)
    if _FILE_HEADER + start + length > len(data):
        raise TruncatedError("it ends in the middle of its colour profile")
    return data[_FILE_HEADER + start :][:length]


def read(data: bytes) -> Photo:
    image = BmpImagePlugin.BmpImageFile(io.BytesIO(data))
    try:
        samples = np.array(image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode)))
    except OSError as error:
        raise TruncatedError("it ends in the middle of its picture") from error
    photo = from_samples("bmp", samples)
    if photo.alpha is not None and not photo.alpha.any():  # many writers leave the fourth byte at zero
        photo.alpha = None
    photo.lossless, photo.metadata.icc = True, profile_in(data)
    if min(dpi := image.info.get("dpi", (0, 0))) > 0:
        photo.metadata.dpi = dpi
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    (height, width, _), icc, has_alpha = photo.pixels.shape, photo.metadata.icc, photo.alpha is not None
    channels = 3 + has_alpha
    rows = np.zeros((height, -(-width * channels // 4) * 4), np.uint8)
    if rows.size + len(icc) >= 2**32 - 256:
        raise UnsupportedError("BMP holds at most 4 GB. Choose another `format`.")
    rows[::-1, : width * channels] = photo.with_alpha()[..., [2, 1, 0, 3][:channels]].reshape(height, -1)
    length = _FULL_HEADER if icc or has_alpha else _PLAIN_HEADER
    density = (min(2**32 - 1, round(each * _INCHES_A_METRE)) for each in photo.metadata.dpi or (0, 0))
    header = struct.pack("<IiiHHIIII8x", length, width, height, 1, 8 * channels, 3 * has_alpha, rows.size, *density)
    if length == _FULL_HEADER:
        masks = (0xFF0000, 0xFF00, 0xFF, 0xFF000000 * has_alpha)
        place = (length + rows.size, len(icc)) if icc else (0, 0)
        header += struct.pack("<4I4s48x3I4x", *masks, _EMBEDDED if icc else _SRGB, 4, *place)  # 4: a photo's intent
    start = _FILE_HEADER + length
    return [struct.pack("<2sI4xI", b"BM", start + rows.size + len(icc), start), header, rows.reshape(-1).data, icc]
