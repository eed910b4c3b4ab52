"""A TIFF page: its tags, and where its pixels lie."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from graypoint.method import Pixels
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.photos.photo import DamagedError

DEPTHS = (8, 16)
WIDTH, HEIGHT, COMPRESSION, PHOTOMETRIC, STRIPS, STRIP_SIZES = 256, 257, 259, 262, 273, 279
TILES, TILE_SIZES, SUB_IFDS, EXTRA_SAMPLES = 324, 325, 330, 338
XMP, IPTC, PHOTOSHOP, ICC, LAYERS = 700, 33723, 34377, 34675, 37724
LAYOUT = {
    *(WIDTH, HEIGHT, 258, COMPRESSION, PHOTOMETRIC, 266, STRIPS, 277, 278, STRIP_SIZES, 280, 281, 284),
    *(317, 320, 322, 323, TILES, TILE_SIZES, 332, 333, 334, 336, EXTRA_SAMPLES, 339, 340, 341, 347),
    *(*range(512, 522), 529, 530, 531, 532),
}
"""The tags that say how the pixels are stored."""
RESOLUTION, CREDENTIALS = 282, 52545
DESCRIPTION = 270
NODATA = 42113
"""GDAL's."""
_OLD_JPEG_START, _OLD_JPEG_LENGTH = 513, 514
_DIRECTORY_TAGS = (SUB_IFDS, 34665, 34853, 40965)
"""And those of EXIF, GPS and interoperability."""
_MOST_DIRECTORIES = 20_000
_MOST_BELOW = 64
OLD_JPEG, JPEG, DEFLATE = 6, 7, 8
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


def extents_of(tiff: Tiff, page: Directory) -> list[tuple[int, int]]:
    starts, lengths = (TILES, TILE_SIZES) if TILES in page.entries else (STRIPS, STRIP_SIZES)
    tags = [(starts, lengths), *([(_OLD_JPEG_START, _OLD_JPEG_LENGTH)] * (tiff.integer(page, COMPRESSION) == OLD_JPEG))]
    return [each for pair in tags for each in zip(*(tiff.integers(page, tag) for tag in pair), strict=False)]


def all_pages(tiff: Tiff) -> list[Directory]:
    """The top-level ones, each followed by those that lie below it."""
    return [each for page in tiff.chain() for each in (page, *pages_below(tiff, page))]


def pages_below(tiff: Tiff, page: Directory) -> list[Directory]:
    """Its SubIFDs, as far as they can be read. They hold a pyramid's levels, or previews."""
    below = []
    with suppress(DamagedError):
        for position in tiff.integers(page, SUB_IFDS)[:_MOST_BELOW]:
            below.append(tiff.directory(position))
    return below


def trailer_of(data: bytes, end: int = 0) -> bytes:
    """What lies behind `end`, and behind the last thing that any tag leads to."""
    tiff = Tiff(data)
    seen = set[int]()
    waiting = [*tiff.chain()]
    while waiting and len(seen) < _MOST_DIRECTORIES:
        if (directory := waiting.pop()).position in seen:
            continue
        seen.add(directory.position)
        end = max(
            end, directory.link + tiff.link_width, *(each.position + each.size for each in directory.entries.values())
        )
        with suppress(DamagedError):
            thumbnail = tiff.integer(directory, _OLD_JPEG_START), tiff.integer(directory, _OLD_JPEG_LENGTH)
            end = max(end, *map(sum, [thumbnail, *extents_of(tiff, directory)]))
            waiting += [tiff.directory(at) for tag in _DIRECTORY_TAGS for at in tiff.integers(directory, tag)[:64]]
    return data[end:]


def is_preview(tiff: Tiff, page: Directory) -> bool:
    return bool(tiff.integer(page, 254) & 1)
