"""JPEG pixels in and out of libjpeg-turbo, at the sampling and quality that a file came with."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import simplejpeg

from graypoint.engine import threads
from graypoint.method import Pixels
from graypoint.photos.formats.jpeg import segments, wholeness
from graypoint.photos.formats.jpeg.segments import APP0, APP14, DRI, EOI, FRAMES, SOI, Frame, Jpeg, Segment
from graypoint.photos.photo import Buffer, Recolour, UnsupportedError

MIN_QUALITY = 90
"""Coarse steps taken a second time, on shifted colours, would add visible blocks."""
_SAMPLINGS = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411"}
_BAND_PIXELS = 1_500_000
_FEW_BYTES = 32
_MAX_PREVIEW_PIXELS = 60_000_000


def settled(jpeg: Jpeg) -> Jpeg:
    """With its exact end. TruncatedError if it has no end marker because its picture is cut short."""
    if jpeg.closed:
        return jpeg
    stream = _essentials(jpeg)[: -len(EOI)]
    return replace(jpeg, end=jpeg.end - len(stream) + wholeness.length_of_picture(jpeg, stream))


def decode(jpeg: Jpeg, at_least: int = 0, notes: list[str] | None = None) -> Pixels:
    """Gray, RGB or inverted CMYK. Damage raises, where most decoders fill the rest with gray."""
    space = {1: "GRAY", 3: "RGB", 4: "CMYK"}.get(len(jpeg.frame.components))
    if jpeg.frame.precision != 8 or space is None:
        raise UnsupportedError(
            f"it is a {jpeg.frame.precision}-bit JPEG of {len(jpeg.frame.components)} channels. "
            "Save it as an 8-bit JPEG or a 16-bit TIFF."
        )
    stream = _essentials(jpeg)
    size = {"min_width" if jpeg.frame.width > jpeg.frame.height else "min_height": at_least}
    pixels: Pixels
    try:
        pixels = simplejpeg.decode_jpeg(stream, space, **size)
    except ValueError as error:
        if "subsampling" in str(error):  # a sampling that TurboJPEG has no name for
            from PIL import JpegImagePlugin

            pixels = np.array(JpegImagePlugin.JpegImageFile(io.BytesIO(stream)))
            return 255 - pixels if space == "CMYK" else pixels
        stray = wholeness.stray_bytes(str(error), jpeg, stream)
        if notes is not None and stray > _FEW_BYTES and stream[-2 - stray : -2].strip(b"\0\xff"):
            notes.append("stray bytes in its picture data were left out; check it for damage")
        pixels = simplejpeg.decode_jpeg(stream, space, strict=False, **size)
    return pixels


def _essentials(jpeg: Jpeg) -> bytes:
    """The stream without harmless oddities, whose warnings would hide those of real damage."""
    head = [SOI]
    for segment in jpeg.segments:
        if segment.is_a(APP0, b"JFIF\0"):
            head.append(b"\xff\xe0\0\x10JFIF\0\1\1\0\0\1\0\1\0\0")
        elif segment.is_a(APP14, b"Adobe"):  # any transform but none is the one that its channels allow
            allowed = 2 if len(jpeg.frame.components) == 4 else 1
            transform = allowed if any(segment.payload[11:12]) else 0
            head.append(bytes(replace(segment, payload=segment.payload[:11] + bytes([transform]))))
        elif not segment.is_metadata:
            head.append(bytes(segment))
    coded = jpeg.scans + 2 + int.from_bytes(jpeg.data[jpeg.scans + 2 : jpeg.scans + 4])
    scan = jpeg.data[jpeg.scans : coded]
    if any(each.marker in (0xC0, 0xC1) for each in jpeg.segments):
        scan = scan[:-3] + b"\0\x3f\0"  # some phones' panoramas have zeros for these fixed values
    return b"".join([*head, scan, memoryview(jpeg.data)[coded : jpeg.end], b"" if jpeg.closed else EOI])


def sampling(frame: Frame) -> str:
    """The chroma subsampling, or none where it has no common name."""
    if len(frame.components) != 3:
        return "444"
    (across, down, _), (chroma_across, chroma_down, _) = frame.components[:2]
    return _SAMPLINGS.get((across // max(1, chroma_across), down // max(1, chroma_down)), "444")


def matching_quality(jpeg: Jpeg) -> int:
    """The lowest quality at which no coefficient is quantised more coarsely than in this file."""
    theirs = jpeg.tables()[:3]
    for quality in range(MIN_QUALITY, 100):
        if all((np.array(a) <= b).all() for a, b in zip(_standard_tables(quality), theirs, strict=False)):
            return quality
    return 100


@cache
def _standard_tables(quality: int) -> list[list[int]]:
    return segments.parse(encode(np.zeros((8, 8, 3), np.uint8), quality)).tables()


def encode(pixels: Pixels, quality: int, sampling: str = "444", progressive: bool = False) -> bytes:
    pixels = np.ascontiguousarray(pixels)
    if not progressive or sampling not in ("444", "422", "420"):
        encoded: bytes = simplejpeg.encode_jpeg(pixels, quality, "RGB", sampling, fastdct=False)
        return encoded
    from PIL import Image, ImageFile

    # Pillow needs a progressive file to fit one buffer, and guesses too low for noisy pictures.
    file = io.BytesIO()
    usual = ImageFile.MAXBLOCK
    ImageFile.MAXBLOCK = min(2**31 - 1, max(usual, 2 * pixels.size))
    try:
        Image.fromarray(pixels).save(file, "JPEG", quality=quality, subsampling=":".join(sampling), progressive=True)
    finally:
        ImageFile.MAXBLOCK = usual
    return file.getvalue()


def encode_body(pixels: Pixels, quality: int, sampling: str, progressive: bool) -> list[Buffer]:
    """A JPEG from its first table on.

    A large picture is coded in bands, joined by restart markers, so that threads can share it. The
    bands do not depend on the threads: the same photo always gives the same bytes.
    """
    height, width, _ = pixels.shape
    factors = next(key for key, name in _SAMPLINGS.items() if name == sampling)
    across, down = (8 * factor for factor in factors)
    in_a_row = -(-width // across)
    rows = min(_BAND_PIXELS // (width * down) + 1, 0xFFFF // in_a_row)
    if progressive or height <= rows * down:
        return [segments.without_metadata(encode(pixels, quality, sampling, progressive))]
    bands = [pixels[top : top + rows * down] for top in range(0, height, rows * down)]
    coded = threads.spread(lambda band: encode(band, quality, sampling), bands)
    *tables, scan = segments.header_segments(io.BytesIO(coded[0]))
    head = [
        replace(each, payload=each.payload[:1] + height.to_bytes(2) + each.payload[3:])
        if each.marker in FRAMES
        else each
        for each in tables
        if not each.is_metadata
    ]
    parts: list[Buffer] = [b"".join(map(bytes, (*head, Segment(DRI, (rows * in_a_row).to_bytes(2)), scan)))]
    for number, band in enumerate(coded):
        parts += [memoryview(band)[scan.position + len(scan.payload) : -len(EOI)], bytes([0xFF, 0xD0 + number % 8])]
    return [*parts[:-1], EOI]


def recoloured_preview(data: bytes, recolour: Recolour, room: int) -> bytes:
    """An embedded JPEG, corrected, in at most `room` bytes. ValueError if that cannot be done."""
    jpeg = segments.parse(data)
    pixels = recolour(decode_embedded(jpeg))
    for quality in range(90, 0, -10):
        encoded = SOI + segments.without_metadata(encode(pixels, quality, sampling(jpeg.frame)))
        if len(encoded) <= room:
            return encoded
    raise ValueError("no room for the new preview")


def decode_embedded(jpeg: Jpeg) -> Pixels:
    """A JPEG inside a photo, whose size the limits on the photo did not cover."""
    if len(jpeg.frame.components) != 3 or jpeg.frame.width * jpeg.frame.height > _MAX_PREVIEW_PIXELS:
        raise ValueError("not a colour preview")
    return decode(settled(jpeg))
