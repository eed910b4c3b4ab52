"""JPEG and MPO files. Every metadata segment, and all that follows the picture, is carried over."""

import re
import struct
from contextlib import suppress
from dataclasses import replace
from math import prod
from typing import BinaryIO

import numpy as np

from graypoint.method import Pixels
from graypoint.photos.colour import gain_maps, profiles
from graypoint.photos.formats import trailers
from graypoint.photos.formats.jpeg import codec, extended, gain_map, mpf, previews
from graypoint.photos.formats.jpeg import segments as jpeg_segments
from graypoint.photos.formats.jpeg.assembly import Assembly
from graypoint.photos.formats.jpeg.segments import (
    APP0,
    APP1,
    APP2,
    APP11,
    APP13,
    APP14,
    COMMENT,
    MAX_PAYLOAD,
    SOI,
    XMP_PREFIX,
    Jpeg,
    Segment,
)
from graypoint.photos.metadata import exif, photoshop, thermal, xmp
from graypoint.photos.photo import (
    Buffer,
    DamagedError,
    EncodeSettings,
    Metadata,
    Photo,
    Recolour,
    Structure,
    UnsupportedError,
    from_samples,
)

DEPTHS = (8,)
_APP3 = 0xE3
_ICC = b"ICC_PROFILE\0"
_JFIF = b"JFIF\0"
_JFXX = b"JFXX\0"
_UNITS_PER_INCH = {1: 1.0, 2: 2.54}


def size(file: BinaryIO) -> tuple[int, int]:
    frame = jpeg_segments.first_frame(jpeg_segments.header_segments(file))
    return frame.width, frame.height


def structure(file: BinaryIO) -> Structure:
    header = [*jpeg_segments.header_segments(file)]
    if file.read(len(jpeg_segments.EOI)) in (b"", jpeg_segments.EOI):
        raise DamagedError("its picture has no coded data")
    frame = jpeg_segments.first_frame(iter(header))
    further = set()
    with suppress(DamagedError):
        indexes = [mpf.read_index(segment) for segment in header if segment.is_a(APP2, mpf.PREFIX)]
        for picture in indexes[0].pictures[1:] if indexes and indexes[0] else ():
            file.seek(picture.start)
            if picture.start and file.read(len(SOI)) == SOI:
                further.add(picture.start)
    return Structure((frame.width, frame.height), pictures=1 + len(further))


def read(data: bytes, at_least: int = 0) -> Photo:
    jpeg = codec.settled(jpeg_segments.parse(data))
    notes = list[str]()
    metadata = _read_metadata(jpeg.segments)
    samples = codec.decode(jpeg, at_least, notes)
    if len(jpeg.frame.components) == 4:
        photo = profiles.from_cmyk("jpeg", 255 - samples, metadata)
        jpeg = _with_profile(replace(jpeg, segments=[*map(_marked_rgb, jpeg.segments)]), photo.metadata.icc)
    else:
        photo = replace(from_samples("jpeg", samples), metadata=metadata)
    photo.container = jpeg
    photo.orientation = exif.orientation(metadata.exif)
    photo.attachments = _attachments(jpeg, metadata)
    if any(each.marker == COMMENT and each.payload.strip(b"\0 ") for each in jpeg.segments):
        photo.comments = ["comment"]
    photo.is_thermal = _has_temperatures(jpeg.segments, metadata)
    photo.has_credentials = any(each.is_a(APP11, b"JP") and b"c2pa" in each.payload for each in jpeg.segments)
    photo.notes += notes
    if not jpeg.closed:
        photo.notes.append("its missing end marker was added")
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    quality = writing.quality
    recolour = writing.recolour
    if isinstance(photo.container, Jpeg):
        jpeg = _with_profile(photo.container, photo.metadata.icc) if photo.has_new_profile else photo.container
        return _rewrite(jpeg, photo.pixels, quality, recolour, photo.notes)
    if photo.alpha is not None:
        raise UnsupportedError("it has transparency, which JPEG cannot hold. Set `format` to png, webp or same.")
    segments = [_refreshed(each, recolour, photo.notes) for each in _new_segments(photo.metadata, photo.notes)]
    return [SOI, *map(bytes, segments), *codec.encode_body(photo.pixels, quality or 95, "444", progressive=False)]


def _has_temperatures(segments: list[Segment], metadata: Metadata) -> bool:
    """FLIR and InfiRay name their segments. DJI fills whole ones of APP3, which its other cameras do not use."""
    is_from_dji = thermal.maker_of(metadata.exif) == "dji"
    for segment in segments:
        if segment.is_a(APP1, b"FLIR\0") or (segment.marker == APP2 and b"IJPEG\0" in segment.payload[:16]):
            return True
        if is_from_dji and segment.marker == _APP3 and len(segment.payload) > MAX_PAYLOAD // 2:
            return True
    return False


def _payloads(segments: list[Segment], marker: int, prefix: bytes) -> list[bytes]:
    return [each.payload[len(prefix) :] for each in segments if each.is_a(marker, prefix)]


def _read_metadata(segments: list[Segment]) -> Metadata:
    metadata = Metadata(
        exif=next(iter(_payloads(segments, APP1, exif.PREFIX[:5])), b"")[1:],
        xmp=next(iter(_payloads(segments, APP1, XMP_PREFIX)), b""),
        extended_xmp=_payloads(segments, APP1, extended.PREFIX),
        iptc=photoshop.iptc(b"".join(_payloads(segments, APP13, photoshop.PREFIX))),
        icc=b"".join(part[2:] for part in sorted(_payloads(segments, APP2, _ICC), key=lambda part: part[:1])),
    )
    for jfif in _payloads(segments, APP0, _JFIF):
        per_inch = _UNITS_PER_INCH.get(jfif[2]) if len(jfif) >= 7 else None
        if per_inch:
            across, down = struct.unpack_from(">HH", jfif, 3)
            metadata.dpi = (across * per_inch, down * per_inch)
    return metadata


def _attachments(jpeg: Jpeg, metadata: Metadata) -> list[str]:
    trailer = jpeg.data[jpeg.end :]
    found = []
    if trailers.CLIP in trailers.named(trailer):
        found.append(trailers.CLIP)
    has_pictures = mpf.START in trailer
    if has_pictures and _speaks_of_gain_map(metadata.xmp, trailer):
        found.append("gain map")
    elif has_pictures and not found and _payloads(jpeg.segments, APP2, mpf.PREFIX):
        found.append("further pictures")
    found = found or trailers.named(trailer)
    if metadata.extended_xmp and re.search(rb"GDepth|GImage|Device:", metadata.xmp):
        found.append("depth map in extended XMP")
    return found


def _speaks_of_gain_map(packet: bytes, trailer: bytes) -> bool:
    """In Adobe's words, in Apple's, or in those of ISO 21496."""
    return b"hdrgm" in packet or b"GainMap" in trailer or b"21496" in trailer[:4096]


def _rewrite(jpeg: Jpeg, pixels: Pixels, quality: int | None, recolour: Recolour, notes: list[str]) -> list[Buffer]:
    sampling = codec.sampling(jpeg.frame)
    body = codec.encode_body(pixels, quality or codec.matching_quality(jpeg), sampling, jpeg.frame.progressive)
    segments = [_refreshed(each, recolour, notes) for each in jpeg.segments if each.is_metadata]
    segments = [each for each in segments if each.payload != _JFXX]

    def redo(picture: mpf.Picture) -> bytes:
        data = jpeg.data[picture.start : picture.start + picture.length]
        if picture.is_view:
            return _rewritten_view(data, quality, recolour, notes)
        return gain_map.corrected(data, jpeg, recolour, notes)

    new = Assembly(jpeg, segments, body, notes)
    new.carry_trailer(redo)
    if new.has_unlisted_trailer and "gain map" in _attachments(jpeg, _read_metadata(jpeg.segments)):
        notes.append(gain_maps.UNCORRECTED.format("no index leads to it"))
    segments, trailer = previews.mended(jpeg, new.segments, new.length, new.trailer, new.listed, recolour, notes)
    return [SOI, *map(bytes, segments), *body, trailer]


def _rewritten_view(data: bytes, quality: int | None, recolour: Recolour, notes: list[str]) -> bytes:
    try:
        view = codec.settled(jpeg_segments.parse(data))
        if any(each.is_a(APP2, mpf.PREFIX) and mpf.read_index(each) for each in view.segments):
            raise ValueError("a view with views of its own")
        pixels = recolour(codec.decode_embedded(view))
        return b"".join(_rewrite(view, pixels, quality, recolour, notes))
    except ValueError:
        notes.append("a further picture could not be decoded, and keeps its old cast")
        return data


def _refreshed(segment: Segment, recolour: Recolour, notes: list[str]) -> Segment:
    """The segment true to the new pixels, with no thumbnail of the old cast in it."""
    payload = segment.payload
    if segment.is_a(APP1, exif.PREFIX[:5]):
        payload = payload[:6] + exif.with_thumbnail_recoloured(payload[6:], recolour, notes)
    elif segment.is_a(APP1, XMP_PREFIX):
        payload = xmp.without_thumbnails(payload, notes)
    elif segment.is_a(APP13, photoshop.PREFIX):
        blocks = payload[len(photoshop.PREFIX) :]
        payload = photoshop.PREFIX + photoshop.with_thumbnail_recoloured(blocks, recolour, notes)
    elif segment.is_a(APP14, b"Adobe"):
        payload = payload[:11] + b"\1" + payload[12:]  # the pixels are now YCbCr, whatever they were
    elif segment.is_a(APP0, _JFIF) or segment.is_a(APP0, _JFXX):
        payload = _with_jfif_thumbnail_recoloured(payload, recolour, notes)
    return replace(segment, payload=payload)


def _with_jfif_thumbnail_recoloured(payload: bytes, recolour: Recolour, notes: list[str]) -> bytes:
    """It is RGB in the JFIF segment; in a JFXX one it is a JPEG, a palette or RGB. A bare JFXX is to be dropped."""
    in_jfif = payload.startswith(_JFIF)
    is_jpeg = not in_jfif and payload[5:6] == b"\x10"
    is_palette = not in_jfif and payload[5:6] == b"\x11"
    start = 14 if in_jfif else 8
    count = 256 if is_palette else prod(payload[start - 2 : start])
    is_empty = len(payload) <= start or not count
    if in_jfif and is_empty:
        return payload
    with suppress(ValueError):
        if is_jpeg:
            return payload[:6] + codec.recoloured_preview(payload[6:], recolour, MAX_PAYLOAD - 6)
        if is_palette and not recolour.is_uniform:
            raise ValueError("a palette has no places")
        values = np.frombuffer(payload, np.uint8, 3 * count, start)
        rows = 1 if is_palette else payload[start - 1]
        colours = recolour(values.reshape(rows, -1, 3))
        return payload[:start] + colours.tobytes() + payload[start + 3 * count :]
    notes.append("its JFIF thumbnail could not be corrected and was removed")
    return payload[:12] + bytes(2) if in_jfif else _JFXX


def _marked_rgb(segment: Segment) -> Segment:
    if segment.is_a(APP1, exif.PREFIX):
        return replace(segment, payload=exif.PREFIX + exif.marked_srgb(segment.payload[6:]))
    return replace(segment, payload=xmp.marked_rgb(segment.payload)) if segment.is_a(APP1, XMP_PREFIX) else segment


def _with_profile(jpeg: Jpeg, icc: bytes) -> Jpeg:
    others = [each for each in jpeg.segments if not each.is_a(APP2, _ICC)]
    return replace(jpeg, segments=[*others, *_icc_segments(icc)])


def _icc_segments(icc: bytes) -> list[Segment]:
    room = MAX_PAYLOAD - len(_ICC) - 2
    parts = [icc[at : at + room] for at in range(0, len(icc), room)]
    return [Segment(APP2, _ICC + bytes([n, len(parts)]) + part) for n, part in enumerate(parts, 1)]


def _new_segments(metadata: Metadata, notes: list[str]) -> list[Segment]:
    density = (1, *(min(65535, round(each)) for each in metadata.dpi)) if metadata.dpi else (0, 1, 1)
    segments = [Segment(APP0, _JFIF + struct.pack(">BBBHHH", 1, 1, *density, 0))]
    try:
        packet, extension = extended.split(xmp.without_thumbnails(metadata.xmp, notes))
    except ValueError:
        packet = metadata.xmp
        extension = []
    for name, marker, prefix, content in (
        ("EXIF", APP1, exif.PREFIX, metadata.exif),
        ("XMP", APP1, XMP_PREFIX, packet),
        ("IPTC", APP13, photoshop.PREFIX, metadata.iptc and photoshop.from_iptc(metadata.iptc)),
    ):
        if len(prefix + content) > MAX_PAYLOAD:
            notes.append(f"its {name} is too large for a JPEG and was left out")
        elif content:
            segments.append(Segment(marker, prefix + content))
    return [*segments, *(Segment(APP1, each) for each in extension), *_icc_segments(metadata.icc)]
