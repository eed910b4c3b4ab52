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
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_COMMENT = 0xFE
_APP3 = 0xE3
_ICC, _JFIF, _JFXX = b"ICC_PROFILE\0", b"JFIF\0", b"JFXX\0"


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
    jpeg, notes = codec.settled(jpeg_segments.parse(data)), list[str]()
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
    photo.comments = ["comment"] * any(each.marker == _COMMENT and each.payload.strip(b"\0 ") for each in jpeg.segments)
    photo.is_thermal = _has_temperatures(jpeg.segments, metadata)
    photo.has_credentials = any(each.is_a(APP11, b"JP") and b"c2pa" in each.payload for each in jpeg.segments)
    photo.notes += notes + ["its missing end marker was added"] * (not jpeg.closed)
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    quality, recolour = writing.quality, writing.recolour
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
        xmp=next(iter(_payloads(segments, APP1, _XMP)), b""),
        extended_xmp=_payloads(segments, APP1, extended.PREFIX),
        iptc=photoshop.iptc(b"".join(_payloads(segments, APP13, photoshop.PREFIX))),
        icc=b"".join(part[2:] for part in sorted(_payloads(segments, APP2, _ICC), key=lambda part: part[:1])),
    )
    for jfif in _payloads(segments, APP0, _JFIF):
        if len(jfif) >= 7 and (per_inch := {1: 1.0, 2: 2.54}.get(jfif[2])):
            across, down = struct.unpack_from(">HH", jfif, 3)
            metadata.dpi = (across * per_inch, down * per_inch)
    return metadata


def _attachments(jpeg: Jpeg, metadata: Metadata) -> list[str]:
    trailer = jpeg.data[jpeg.end :]
    found = [trailers.CLIP] * (trailers.CLIP in trailers.named(trailer))
    if mpf.START in trailer and (b"hdrgm" in metadata.xmp or b"GainMap" in trailer or b"21496" in trailer[:4096]):
        found.append("gain map")
    elif mpf.START in trailer and not found and _payloads(jpeg.segments, APP2, mpf.PREFIX):
        found.append("further pictures")
    found = found or trailers.named(trailer)
    if metadata.extended_xmp and re.search(rb"GDepth|GImage|Device:", metadata.xmp):
        found.append("depth map in extended XMP")
    return found


def _rewrite(jpeg: Jpeg, pixels: Pixels, quality: int | None, recolour: Recolour, notes: list[str]) -> list[Buffer]:
    def redo_view(data: bytes) -> bytes:
        try:
            view = codec.settled(jpeg_segments.parse(data))
            if any(each.is_a(APP2, mpf.PREFIX) and mpf.read_index(each) for each in view.segments):
                raise ValueError("a view with views of its own")
            return b"".join(_rewrite(view, recolour(codec.decode_embedded(view)), quality, recolour, notes))
        except ValueError:
            notes.append("a further picture could not be decoded, and keeps its old cast")
            return data

    def redo(picture: mpf.Picture) -> bytes:
        data = jpeg.data[picture.start : picture.start + picture.length]
        return redo_view(data) if picture.is_view else gain_map.corrected(data, jpeg, recolour, notes)

    sampling = codec.sampling(jpeg.frame)
    body = codec.encode_body(pixels, quality or codec.matching_quality(jpeg), sampling, jpeg.frame.progressive)
    segments = [_refreshed(each, recolour, notes) for each in jpeg.segments if each.is_metadata]
    segments, trailer, listed = [each for each in segments if each.payload != _JFXX], jpeg.data[jpeg.end :], []
    unmatched = None
    if (at := next((i for i, each in enumerate(segments) if each.is_a(APP2, mpf.PREFIX)), None)) is not None:
        try:
            index, is_damaged = mpf.read_index(segments[at]), False
        except DamagedError:
            index, is_damaged = None, True
        if whole := index and mpf.located(index, jpeg.data, jpeg.end):
            redone = {each: redo(each) for each in whole.pictures[1:]}
            segments = _with_lengths(segments, body, jpeg.end, {each.length: len(new) for each, new in redone.items()})
            header, size = _length(segments[:at], []) + 4, _length(segments, body)
            segments[at], trailer = mpf.rebuild(segments[at], whole, jpeg.data, jpeg.end, header, size, redone)
            listed = _moves(whole, replace(segments[at], position=header))
            notes += ["its list of further pictures was out of date, and was mended"] * (whole != index)
        elif (index or is_damaged) and mpf.START in trailer:
            notes.append("its list of further pictures does not match them; they were carried over as they are")
            unmatched = index
        elif index or is_damaged:
            notes.append("the further pictures that it lists are missing; the list was removed")
            del segments[at]
            segments = segments if trailers.CLIP in trailers.named(trailer) else [*map(_without_pointers, segments)]
    if trailer and not listed:
        segments = _with_lengths(segments, body, jpeg.end, {})
        if unmatched and at is not None:
            header, size = _length(segments[:at], []) + 4, _length(segments, body)
            segments[at] = mpf.shifted(segments[at], unmatched, jpeg.end, header, size)
        if "gain map" in _attachments(jpeg, _read_metadata(jpeg.segments)):
            notes.append(gain_maps.UNCORRECTED.format("no index leads to it"))
    segments, trailer = previews.mended(jpeg, segments, _length(segments, body), trailer, listed, recolour, notes)
    return [SOI, *map(bytes, segments), *body, trailer]


def _length(segments: list[Segment], body: list[Buffer]) -> int:
    return len(SOI) + sum(len(each.payload) + 4 for each in segments) + sum(map(len, body))


def _with_lengths(segments: list[Segment], body: list[Buffer], end: int, resized: dict[int, int]) -> list[Segment]:
    """The old photo ended at `end`. The new one's length depends on the digits that state it, hence the rounds."""
    edited = segments
    for _ in range(3):
        growth = _length(edited, body) - end
        edited = [
            replace(each, payload=xmp.with_lengths(each.payload, growth, resized)) if each.is_a(APP1, _XMP) else each
            for each in segments
        ]
    return edited


def _moves(old: mpf.Index, segment: Segment) -> list[previews.Moved]:
    pairs = zip(old.pictures[1:], (mpf.read_index(segment) or old).pictures[1:], strict=True)
    return [previews.Moved((before.start, before.length), (after.start, after.length)) for before, after in pairs]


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
    elif segment.is_a(APP0, _JFIF) or segment.is_a(APP0, _JFXX):
        payload = _with_jfif_thumbnail_recoloured(payload, recolour, notes)
    return replace(segment, payload=payload)


def _with_jfif_thumbnail_recoloured(payload: bytes, recolour: Recolour, notes: list[str]) -> bytes:
    """It is RGB in the JFIF segment; in a JFXX one it is a JPEG, a palette or RGB. A bare JFXX is to be dropped."""
    in_jfif, kind = payload.startswith(_JFIF), payload[5:6]
    start = 14 if in_jfif else 8
    count = 256 if kind == b"\x11" and not in_jfif else prod(payload[start - 2 : start])
    if in_jfif and (len(payload) <= start or not count):
        return payload
    with suppress(ValueError):
        if kind == b"\x10" and not in_jfif:
            return payload[:6] + codec.recoloured_preview(payload[6:], recolour, MAX_PAYLOAD - 6)
        is_palette = kind == b"\x11" and not in_jfif
        if is_palette and not recolour.is_uniform:
            raise ValueError("a palette has no places")
        colours = np.frombuffer(payload, np.uint8, 3 * count, start).reshape(
            1 if is_palette else payload[start - 1], -1, 3
        )
        return payload[:start] + recolour(colours).tobytes() + payload[start + 3 * count :]
    notes.append("its JFIF thumbnail could not be corrected and was removed")
    return payload[:12] + bytes(2) if in_jfif else _JFXX


def _without_pointers(segment: Segment) -> Segment:
    if not segment.is_a(APP1, _XMP):
        return segment
    return replace(segment, payload=xmp.without(segment.payload, *xmp.TRAILER_POINTERS))


def _marked_rgb(segment: Segment) -> Segment:
    if segment.is_a(APP1, exif.PREFIX):
        return replace(segment, payload=exif.PREFIX + exif.marked_srgb(segment.payload[6:]))
    return replace(segment, payload=xmp.marked_rgb(segment.payload)) if segment.is_a(APP1, _XMP) else segment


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
        packet, extension = metadata.xmp, []
    for name, marker, prefix, content in (
        ("EXIF", APP1, exif.PREFIX, metadata.exif),
        ("XMP", APP1, _XMP, packet),
        ("IPTC", APP13, photoshop.PREFIX, metadata.iptc and photoshop.from_iptc(metadata.iptc)),
    ):
        if len(prefix + content) > MAX_PAYLOAD:
            notes.append(f"its {name} is too large for a JPEG and was left out")
        elif content:
            segments.append(Segment(marker, prefix + content))
    return [*segments, *(Segment(APP1, each) for each in extension), *_icc_segments(metadata.icc)]
