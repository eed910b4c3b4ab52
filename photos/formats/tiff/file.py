"""TIFF files. Every page in colour is corrected; all else stays where it lies."""

import io
from dataclasses import replace
from math import prod
from typing import BinaryIO, cast

from PIL.ExifTags import Base

from graypoint.photos.colour import profiles
from graypoint.photos.formats import trailers
from graypoint.photos.formats.tiff import pages
from graypoint.photos.formats.tiff.decoder import read_page
from graypoint.photos.formats.tiff.pages import (
    CREDENTIALS,
    LAYERS,
    Source,
    all_pages,
    extents_of,
    is_preview,
    trailer_of,
)
from graypoint.photos.formats.tiff.reduced_copies import look_of
from graypoint.photos.formats.tiff.rewriter import Rewriter, end_of_stack
from graypoint.photos.metadata import exif
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.photos.photo import (
    RAW_REFUSAL,
    Buffer,
    DamagedError,
    EncodeSettings,
    Photo,
    Structure,
    TruncatedError,
    UnsupportedError,
)

DEPTHS = pages.DEPTHS
_RAW_TAGS = {33421, 33422, 50706, 50740, 50752}  # CFA patterns, DNG's marks, Sony's and Canon's own
_RAW_PHOTOMETRICS = {32803, 34892}
_RAW_COMPRESSIONS = {32767, 32769, 32770, 32772, 34713, 65000, 65535}
_IMAGE_DEPTH = 32997
_HAMAMATSU = 65420
"""The mark of an NDPI slide, whose own tags index the inside of one huge JPEG."""
_AS_OPTIMISED = b"KNOWN_INCOMPATIBLE_EDITION=NO\n "
_AS_EDITED = b"KNOWN_INCOMPATIBLE_EDITION=YES\n"
_GDAL_HEADER_BYTES = 1024


def size(file: BinaryIO) -> tuple[int, int]:
    tiff = Tiff(file)
    for page in tiff.chain():
        for each in (page, *map(tiff.directory, tiff.integers(page, Base.SubIFDs)[:64])):
            if (
                _RAW_TAGS & each.entries.keys()
                or tiff.integer(each, Base.PhotometricInterpretation) in _RAW_PHOTOMETRICS
                or tiff.integer(each, Base.Compression) in _RAW_COMPRESSIONS
            ):
                raise UnsupportedError(RAW_REFUSAL)
    first = tiff.first()
    if _HAMAMATSU in first.entries:
        raise UnsupportedError("it is an NDPI slide, whose index cannot be written. Export a tiled TIFF or an SVS.")
    if is_preview(tiff, first) and (first.next or Base.SubIFDs in first.entries):
        raise UnsupportedError("its first picture is only a preview, as in a RAW file. Export a plain TIFF.")
    is_volume = any(tiff.integer(page, _IMAGE_DEPTH) > 1 for page in tiff.chain())
    if is_volume or any(tiff.integer(page, Base.SamplesPerPixel) > 16 for page in tiff.chain()):
        raise UnsupportedError("it is a volume or has over 16 channels. Export an RGB TIFF.")
    sizes = [(tiff.integer(page, Base.ImageWidth), tiff.integer(page, Base.ImageLength)) for page in tiff.chain()]
    return max(sizes, key=prod)


def structure(file: BinaryIO) -> Structure:
    tiff = Tiff(file)
    end = file.seek(0, io.SEEK_END)

    def is_whole(page: Directory) -> bool:
        extents = extents_of(tiff, page)
        has_data = any(length for _, length in extents)
        return has_data and all(start + length <= end for start, length in extents)

    first = tiff.first()
    if not is_whole(first):
        raise DamagedError("its picture has no coded data")
    first_size = (tiff.integer(first, Base.ImageWidth), tiff.integer(first, Base.ImageLength))
    return Structure(first_size, pictures=sum(map(is_whole, all_pages(tiff))))


def read(data: bytes) -> Photo:
    tiff = Tiff(data)
    first, *others = tiff.chain()
    if any(start + length > len(data) for each in others for start, length in extents_of(tiff, each)):
        raise TruncatedError("it ends in the middle of a later page")
    photo = read_page(data, first)
    source = cast(Source, photo.container)
    if others or Base.SubIFDs in first.entries:
        photo.container = replace(source, look=look_of(photo))
    if exif.says_adobe_rgb(data):
        photo.implied_icc = profiles.adobe_rgb()
    photo.has_pages = source.slices > 1 or any(not is_preview(tiff, each) for each in others)
    photo.has_credentials = any(CREDENTIALS in each.entries for each in (first, *others))
    if LAYERS in first.entries:
        photo.attachments.append("Photoshop layers")
    photo.attachments += trailers.named(trailer_of(data, end_of_stack(photo)))
    return photo


def write(photo: Photo, writing: EncodeSettings) -> list[Buffer]:
    data = photo.container.data if isinstance(photo.container, Source) else _base_for(photo)
    rewriter = Rewriter(data, writing, photo.notes)
    rewriter.write_all(photo)
    out = rewriter.out
    if not out.is_edited:
        return [data]
    at = data.find(_AS_OPTIMISED, 0, _GDAL_HEADER_BYTES)
    if at >= 0:  # or GDAL would look for tiles in the old places
        out[at : at + len(_AS_EDITED)] = _AS_EDITED
        photo.notes.append("it is still a GeoTIFF, but no longer cloud optimised")
    # A trailer is found from the file's end. It stays in its old place too, as an unknown tag may lead there.
    has_grown = photo.container is not None and len(out) > len(data)
    return [*out.parts(), trailer_of(data, end_of_stack(photo)) if has_grown else b""]


def _base_for(photo: Photo) -> bytes:
    """An EXIF block is a TIFF without pixels, so it serves as the file to graft into."""
    try:
        Tiff(photo.metadata.exif).first()
    except DamagedError:
        return b"II*\0\x08" + bytes(9)
    return photo.metadata.exif
