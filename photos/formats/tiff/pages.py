"""A TIFF page: its tags, and where its pixels lie."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from PIL.ExifTags import IFD, Base

from graypoint.method import Pixels
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.photos.photo import DamagedError

DEPTHS = (8, 16)
LAYERS = 37724
CREDENTIALS = 52545
NODATA = 42113
"""Pillow has no names for these: Photoshop's layers, C2PA's manifest, and GDAL's value for holes."""
LAYOUT = {
    *(Base.ImageWidth, Base.ImageLength, Base.BitsPerSample, Base.SamplesPerPixel, Base.ExtraSamples),
    *(Base.Compression, Base.Predictor, Base.FillOrder, Base.PlanarConfiguration, Base.PhotometricInterpretation),
    *(Base.StripOffsets, Base.StripByteCounts, Base.RowsPerStrip),
    *(Base.TileOffsets, Base.TileByteCounts, Base.TileWidth, Base.TileLength),
    *(Base.SampleFormat, Base.MinSampleValue, Base.MaxSampleValue, Base.SMinSampleValue, Base.SMaxSampleValue),
    *(Base.ColorMap, Base.InkSet, Base.InkNames, Base.NumberOfInks, Base.DotRange),
    *(Base.JPEGTables, *range(Base.JPEGProc, Base.JpegACTables + 1)),
    *(Base.YCbCrCoefficients, Base.YCbCrSubSampling, Base.YCbCrPositioning, Base.ReferenceBlackWhite),
}
"""The tags that say how the pixels are stored."""
_DIRECTORY_TAGS = (Base.SubIFDs, IFD.Exif, IFD.GPSInfo, IFD.Interop)
_MOST_DIRECTORIES = 20_000
_MOST_BELOW = 64
OLD_JPEG = 6
JPEG = 7
DEFLATE = 8
PREDICTED = {5, DEFLATE, 32946, 34925, 50000}
"""The compressions that gain from a predictor."""


@dataclass(frozen=True)
class Source:
    data: bytes
    extras: Pixels | None = None
    """[height, width, n]: every channel past the colours, alpha too."""
    extra_kinds: tuple[int, ...] = ()
    compression: int = DEFLATE
    planar: bool = False
    quality: int = 95
    subsampling: tuple[int, ...] = (1, 1)
    """This and `quality` are for JPEG compression."""
    plain_at: int | None = None
    """Where the pixels start, if they lie in the file just as in memory."""
    tile: tuple[int, int] | None = None
    """Height and width, if it is not in strips."""
    holes: "Holes | None" = None
    slices: int = 1
    """ImageJ stores a large stack as one page, which the pixels of the others follow."""
    look: Pixels | None = None
    """A tiny copy of the original, by which its reduced copies are known."""


@dataclass(frozen=True)
class Holes:
    """Where a GeoTIFF has no data."""

    value: int
    mask: Pixels
    """[height, width, 3]: GDAL has holes in each channel apart."""

    def kept_in(self, pixels: Pixels) -> Pixels:
        """A corrected sample that would be a new hole moves by one level."""
        beside = self.value - 1 if self.value else 1
        kept = np.where(pixels == self.value, pixels.dtype.type(beside), pixels)
        kept[self.mask] = self.value
        return kept


def extent_tags(*, is_tiled: bool) -> tuple[int, int]:
    """The tags that give the starts and the lengths of a page's pieces."""
    if is_tiled:
        return Base.TileOffsets, Base.TileByteCounts
    return Base.StripOffsets, Base.StripByteCounts


def extents_of(tiff: Tiff, page: Directory) -> list[tuple[int, int]]:
    extents = _pairs(tiff, page, *extent_tags(is_tiled=Base.TileOffsets in page.entries))
    if tiff.integer(page, Base.Compression) == OLD_JPEG:
        extents += _pairs(tiff, page, Base.JpegIFOffset, Base.JpegIFByteCount)
    return extents


def _pairs(tiff: Tiff, page: Directory, starts: int, lengths: int) -> list[tuple[int, int]]:
    return list(zip(tiff.integers(page, starts), tiff.integers(page, lengths), strict=False))


def all_pages(tiff: Tiff) -> list[Directory]:
    """The top-level ones, each followed by those that lie below it."""
    return [each for page in tiff.chain() for each in (page, *pages_below(tiff, page))]


def pages_below(tiff: Tiff, page: Directory) -> list[Directory]:
    """Its SubIFDs, as far as they can be read. They hold a pyramid's levels, or previews."""
    below = []
    with suppress(DamagedError):
        for position in tiff.integers(page, Base.SubIFDs)[:_MOST_BELOW]:
            below.append(tiff.directory(position))
    return below


def trailer_of(data: bytes, end: int = 0) -> bytes:
    """What lies behind `end`, and behind the last thing that any tag leads to."""
    tiff = Tiff(data)
    seen = set[int]()
    waiting = [*tiff.chain()]
    while waiting and len(seen) < _MOST_DIRECTORIES:
        directory = waiting.pop()
        if directory.position in seen:
            continue
        seen.add(directory.position)
        end = max(
            end, directory.link + tiff.link_width, *(each.position + each.size for each in directory.entries.values())
        )
        with suppress(DamagedError):
            thumbnail = tiff.integer(directory, Base.JpegIFOffset), tiff.integer(directory, Base.JpegIFByteCount)
            end = max(end, *map(sum, [thumbnail, *extents_of(tiff, directory)]))
            waiting += [tiff.directory(at) for tag in _DIRECTORY_TAGS for at in tiff.integers(directory, tag)[:64]]
    return data[end:]


def is_preview(tiff: Tiff, page: Directory) -> bool:
    return bool(tiff.integer(page, Base.NewSubfileType) & 1)
