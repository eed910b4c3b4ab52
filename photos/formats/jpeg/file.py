"""JPEG and MPO files. Every metadata segment, and all that follows the picture, is carried over."""

import struct
from dataclasses import replace
from typing import BinaryIO

from graypoint.method import Pixels
from graypoint.photos.colour import profiles
from graypoint.photos.formats.jpeg import codec as jpeg_codec
from graypoint.photos.formats.jpeg import mpf
from graypoint.photos.formats.jpeg import segments as jpeg_segments
from graypoint.photos.formats.jpeg.segments import (
    APP0,
    APP1,
    APP2,
    APP11,
    APP13,
    APP14,
    MAX_PAYLOAD,
    SOI,
    Jpeg,
    Segment,
)
from graypoint.photos.metadata import exif, photoshop, xmp
from graypoint.photos.photo import Buffer, DamagedError, Metadata, Photo, Recolour, UnsupportedError, from_samples

DEPTHS = (8,)
_XMP, _EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_ICC, _JFIF = b"ICC_PROFILE\0", b"JFIF\0"


def size(file: BinaryIO) -> tuple[int, int]:
    frame = jpeg_segments.first_frame(jpeg_segments.header_segments(file))
    return frame.width, frame.height


def read(data: bytes, at_least: int = 0) -> Photo:
    jpeg = jpeg_segments.parse(data)
    metadata = _read_metadata(jpeg.segments)
    samples = jpeg_codec.decode(jpeg, at_least)
    if len(jpeg.frame.components) == 4:
        photo = profiles.from_cmyk("jpeg", 255 - samples, metadata)
        others = [each for each in jpeg.segments if not each.is_a(APP2, _ICC)]
        jpeg = replace(jpeg, segments=[*map(_marked_rgb, others), *_icc_segments(photo.metadata.icc)])
    else:
        photo = replace(from_samples("jpeg", samples), metadata=metadata)
    photo.container = jpeg
    photo.orientation = exif.orientation(metadata.exif)
    photo.attachments = _attachments(jpeg, metadata)
    if any(each.is_a(APP11, b"JP") for each in jpeg.segments):
        photo.notes.append("its content credentials are kept, but sign the picture as it was")
    return photo


def write(photo: Photo, quality: int | None, recolour: Recolour) -> list[Buffer]:
    if isinstance(photo.container, Jpeg):
        return _rewrite(photo.container, photo.pixels, quality, recolour, photo.notes)
    if photo.alpha is not None:
        raise UnsupportedError("it has transparency, which JPEG cannot hold. Set `format` to png, webp or same.")
    segments = [_refreshed(each, recolour, photo.notes) for each in _new_segments(photo.metadata, photo.notes)]
    encoded = jpeg_codec.encode(photo.pixels, quality or 95)
    return [SOI, *map(bytes, segments), jpeg_segments.without_metadata(encoded)]


def _payloads(segments: list[Segment], marker: int, prefix: bytes) -> list[bytes]:
    return [each.payload[len(prefix) :] for each in segments if each.is_a(marker, prefix)]


def _read_metadata(segments: list[Segment]) -> Metadata:
    metadata = Metadata(
        exif=next(iter(_payloads(segments, APP1, exif.PREFIX[:5])), b"")[1:],
        xmp=next(iter(_payloads(segments, APP1, _XMP)), b""),
        iptc=photoshop.iptc(b"".join(_payloads(segments, APP13, photoshop.PREFIX))),
        icc=b"".join(part[2:] for part in sorted(_payloads(segments, APP2, _ICC), key=lambda part: part[:1])),
    )
    for jfif in _payloads(segments, APP0, _JFIF):
        if len(jfif) >= 7 and (per_inch := {1: 1.0, 2: 2.54}.get(jfif[2])):
            across, down = struct.unpack_from(">HH", jfif, 3)
            metadata.dpi = (across * per_inch, down * per_inch)
    return metadata


def _attachments(jpeg: Jpeg, metadata: Metadata) -> list[str]:
    found = []
    if trailer := jpeg.data[jpeg.end :].strip(b"\0\xff"):
        if b"ftyp" in trailer:
            found.append("motion clip")
        if b"hdrgm" in metadata.xmp or b"GainMap" in trailer or b"21496" in trailer[:4096]:
            found.append("gain map")
        found = found or ["further pictures" if _payloads(jpeg.segments, APP2, mpf.PREFIX) else "trailing data"]
    if _payloads(jpeg.segments, APP1, _EXTENDED_XMP):
        found.append("depth map in extended XMP" if b"GDepth" in metadata.xmp else "extended XMP")
    return found


def _rewrite(jpeg: Jpeg, pixels: Pixels, quality: int | None, recolour: Recolour, notes: list[str]) -> list[Buffer]:
    def redo_view(data: bytes) -> bytes:
        try:
            view = jpeg_segments.parse(data)
            if any(each.is_a(APP2, mpf.PREFIX) and mpf.read_index(each) for each in view.segments):
                raise ValueError("a view with views of its own")
            return b"".join(_rewrite(view, recolour(jpeg_codec.decode_embedded(view)), quality, recolour, notes))
        except ValueError:
            notes.append("a further picture could not be decoded, and keeps its old cast")
            return data

    sampling = jpeg_codec.sampling(jpeg.frame)
    encoded = jpeg_codec.encode(pixels, quality or jpeg_codec.matching_quality(jpeg), sampling, jpeg.frame.progressive)
    body = jpeg_segments.without_metadata(encoded)
    kept = [each for each in jpeg.segments if each.is_metadata and not each.is_a(APP0, b"JFXX")]  # a bare thumbnail
    segments = [_refreshed(each, recolour, notes) for each in kept]
    trailer = jpeg.data[jpeg.end :]
    if (at := next((i for i, each in enumerate(segments) if each.is_a(APP2, mpf.PREFIX)), None)) is not None:
        try:
            if index := mpf.read_index(segments[at]):
                mpf.check_whole(index, jpeg.data, jpeg.end)
                lengths = [len(each.payload) + 4 for each in segments]
                header, size = 2 + sum(lengths[:at]) + 4, 2 + sum(lengths) + len(body)
                segments[at], trailer = mpf.rebuild(segments[at], index, jpeg.data, jpeg.end, header, size, redo_view)
        except DamagedError:
            notes.append("the further pictures that it lists are missing or cut short; they and the list were removed")
            del segments[at]
            segments, trailer = [_without_pointers(each) for each in segments], b""
    return [SOI, *map(bytes, segments), body, trailer]


def _refreshed(segment: Segment, recolour: Recolour, notes: list[str]) -> Segment:
    """The segment true to the new pixels, with no thumbnail of the old cast in it."""
    payload = segment.payload
    if segment.is_a(APP1, exif.PREFIX[:5]):
        payload = payload[:6] + exif.with_thumbnail_recoloured(payload[6:], recolour, notes)
    elif segment.is_a(APP1, _XMP):
        payload = xmp.without_thumbnails(payload, notes)
    elif segment.is_a(APP13, photoshop.PREFIX):
        blocks = payload[len(photoshop.PREFIX) :]
        payload = photoshop.PREFIX + photoshop.with_thumbnail_recoloured(blocks, recolour, notes)
    elif segment.is_a(APP14, b"Adobe"):
        payload = payload[:11] + b"\1" + payload[12:]  # the pixels are now YCbCr, whatever they were
    elif segment.is_a(APP0, _JFIF) and len(payload) > 14 and all(payload[12:14]):
        payload = payload[:12] + bytes(2)
    return replace(segment, payload=payload)


def _without_pointers(segment: Segment) -> Segment:
    if not segment.is_a(APP1, _XMP):
        return segment
    return replace(segment, payload=xmp.without(segment.payload, *xmp.TRAILER_POINTERS))


def _marked_rgb(segment: Segment) -> Segment:
    if segment.is_a(APP1, exif.PREFIX):
        return replace(segment, payload=exif.PREFIX + exif.marked_srgb(segment.payload[6:]))
    return replace(segment, payload=xmp.marked_rgb(segment.payload)) if segment.is_a(APP1, _XMP) else segment


def _icc_segments(icc: bytes) -> list[Segment]:
    room = MAX_PAYLOAD - len(_ICC) - 2
    parts = [icc[at : at + room] for at in range(0, len(icc), room)]
    return [Segment(APP2, _ICC + bytes([n, len(parts)]) + part) for n, part in enumerate(parts, 1)]


def _new_segments(metadata: Metadata, notes: list[str]) -> list[Segment]:
    density = (1, *(min(65535, round(each)) for each in metadata.dpi)) if metadata.dpi else (0, 1, 1)
    segments = [Segment(APP0, _JFIF + struct.pack(">BBBHHH", 1, 1, *density, 0))]
    for name, marker, prefix, content in (
        ("EXIF", APP1, exif.PREFIX, metadata.exif),
        ("XMP", APP1, _XMP, metadata.xmp),
        ("IPTC", APP13, photoshop.PREFIX, metadata.iptc and photoshop.from_iptc(metadata.iptc)),
    ):
        if len(prefix + content) > MAX_PAYLOAD:
            notes.append(f"its {name} is too large for a JPEG and was left out")
        elif content:
            segments.append(Segment(marker, prefix + content))
    return segments + _icc_segments(metadata.icc)
