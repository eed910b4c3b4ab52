"""TIFF files. Every page in colour is corrected; all else stays where it lies."""

import struct
from dataclasses import replace
from typing import BinaryIO

from graypoint.photos.colour import input_profiles, profiles
from graypoint.photos.formats import trailers
from graypoint.photos.formats.tiff import pages
from graypoint.photos.formats.tiff.decoder import read_page
from graypoint.photos.formats.tiff.draft import Draft
from graypoint.photos.formats.tiff.pages import (
    COMPRESSION,
    CREDENTIALS,
    HEIGHT,
    ICC,
    IPTC,
    LAYERS,
    LAYOUT,
    PHOTOMETRIC,
    PHOTOSHOP,
    RESOLUTION,
    SUB_IFDS,
    WIDTH,
    XMP,
    Source,
    extents_of,
    is_preview,
    trailer_of,
)
from graypoint.photos.formats.tiff.pixel_swap import graft
from graypoint.photos.metadata import exif, photoshop, xmp
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.photos.photo import (
    RAW_REFUSAL,
    Buffer,
    DamagedError,
    EncodeSettings,
    Photo,
    TruncatedError,
    UnsupportedError,
    scale_by_alpha,
)

DEPTHS = pages.DEPTHS
_RAW_TAGS = {33421, 33422, 50706, 50740, 50752}  # CFA patterns, DNG's marks, Sony's and Canon's own
_RAW_PHOTOMETRICS = {32803, 34892}
_RAW_COMPRESSIONS = {32767, 32769, 32770, 32772, 34713, 65000, 65535}


def size(file: BinaryIO) -> tuple[int, int]:
    tiff = Tiff(file)
    for page in tiff.chain():
        for each in (page, *map(tiff.directory, tiff.integers(page, SUB_IFDS)[:64])):
            if (
                _RAW_TAGS & each.entries.keys()
                or tiff.integer(each, PHOTOMETRIC) in _RAW_PHOTOMETRICS
                or tiff.integer(each, COMPRESSION) in _RAW_COMPRESSIONS
            ):
                raise UnsupportedError(RAW_REFUSAL)
    first = tiff.first()
    if is_preview(tiff, first) and (first.next or SUB_IFDS in first.entries):
        raise UnsupportedError("its first picture is only a preview, as in a RAW file. Export a plain TIFF.")
    if any(tiff.integer(each, 277) > 16 or tiff.integer(each, 32997) > 1 for each in tiff.chain()):
        raise UnsupportedError("it is a volume or has over 16 channels. Export an RGB TIFF.")
    return max(
        ((tiff.integer(each, WIDTH), tiff.integer(each, HEIGHT)) for each in tiff.chain()), key=lambda s: s[0] * s[1]
    )


def read(data: bytes) -> Photo:
    tiff = Tiff(data)
    first, *others = tiff.chain()
    if any(start + length > len(data) for each in others for start, length in extents_of(tiff, each)):
        raise TruncatedError("it ends in the middle of a later page")
    photo = read_page(data, first, 0)
    if exif.says_adobe_rgb(data):
        photo.implied_icc = profiles.adobe_rgb()
    photo.has_pages = any(not is_preview(tiff, each) for each in others)
    photo.has_credentials = any(CREDENTIALS in each.entries for each in (first, *others))
    if LAYERS in first.entries:
        photo.attachments.append("Photoshop layers")
    photo.attachments += trailers.named(trailer_of(data))
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    data = photo.container.data if isinstance(photo.container, Source) else _base_for(photo)
    old, out = Tiff(data), Draft(data)
    first, *others = old.chain() if photo.container else [old.first()]
    chain = [first if photo.unchanged else _rewritten(photo, old, first, out, writing)]
    for number, page in enumerate(others, 1):
        if not is_preview(old, page):
            chain.append(_further_page(data, page, number, out, writing, photo.notes))
    if all(each in (first, *others) for each in chain):
        return [data]
    if len(chain) <= len(others) or SUB_IFDS in first.entries:
        photo.notes.append("its reduced copies showed the old cast and were removed")
    for link, target in zip(
        [old.first_link, *(each.link for each in chain)], [*(each.position for each in chain), 0], strict=True
    ):
        old.relink(out, link, target)
    # A trailer is found from the file's end. It stays in its old place too, as an unknown tag may lead there.
    has_grown = photo.container is not None and len(out) > len(data)
    return [*out.parts(), trailer_of(data) if has_grown else b""]


def _further_page(
    data: bytes, page: Directory, number: int, out: Draft, writing: EncodeSettings, notes: list[str]
) -> Directory:
    """One at a time, so that a long scan needs no more memory than its largest page."""
    old = Tiff(data)
    if old.integer(page, PHOTOMETRIC) in (0, 1, 4):  # gray, or a mask
        return page
    try:
        photo = read_page(data, page, number)
    except (ValueError, RuntimeError, OSError, IndexError):
        notes.append(f"page {number + 1} could not be decoded, and keeps its old cast")
        return page
    scale_by_alpha(photo, multiply=False)
    input_profiles.make_editable(photo)
    if (recolour := writing.correct_page(photo)) is None:
        return page
    scale_by_alpha(photo, multiply=True)
    rewritten = _rewritten(photo, old, page, out, replace(writing, recolour=recolour))
    notes += [*photo.notes, "its further pages were corrected too"]
    return rewritten


def _rewritten(photo: Photo, old: Tiff, page: Directory, out: Draft, writing: EncodeSettings) -> Directory:
    """Write a page's new pixels, and a new directory for it. Of that, only the position and the link are given."""
    source = photo.container if isinstance(photo.container, Source) else _new_source(photo)
    entries = {tag: entry.raw for tag, entry in page.entries.items() if tag not in (*LAYOUT, SUB_IFDS)}
    entries |= graft(photo, replace(source, quality=writing.quality or source.quality), old, page, out)
    for tag, kind, value in (
        (XMP, 1, xmp.without_thumbnails(photo.metadata.xmp, photo.notes)),
        (ICC, 7, photo.metadata.icc),
        (IPTC, 7, b"" if photo.container else photo.metadata.iptc),
        (PHOTOSHOP, 1, photoshop.with_thumbnail_recoloured(old.value(page, PHOTOSHOP), writing.recolour, photo.notes)),
    ):
        if value and value != old.value(page, tag):
            entries[tag] = old.new_entry(out, tag, kind, value)
    if photo.metadata.dpi and RESOLUTION not in entries:
        for tag, dpi in enumerate(photo.metadata.dpi, RESOLUTION):
            entries[tag] = old.new_entry(out, tag, 5, struct.pack(old.order + "II", round(dpi * 100), 100))
        entries[296] = old.new_entry(out, 296, 3, old.pack(3, [2]))
    position = old.new_directory(out, entries)
    return Directory({}, len(out) - old.link_width, 0, position)


def _base_for(photo: Photo) -> bytes:
    """An EXIF block is a TIFF without pixels, so it serves as the file to graft into."""
    try:
        Tiff(photo.metadata.exif).first()
    except DamagedError:
        return b"II*\0\x08" + bytes(9)
    return photo.metadata.exif


def _new_source(photo: Photo) -> Source:
    return Source(b"") if photo.alpha is None else Source(b"", photo.alpha[..., None], (2,))
