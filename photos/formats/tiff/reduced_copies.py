"""Tells a picture's reduced copies from other small pages. A slide's label has the same flag as its levels."""

import re

import numpy as np
from PIL.ExifTags import Base

from graypoint.method import Pixels
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.photos.photo import Photo, shrunk

_SIDE = 16
_SHAPE_TOLERANCE = 0.03
"""Of the ratio of the sides, beside a pixel's worth of rounding."""
_ALIKE_WITHIN = 12
"""8-bit levels, on average over two tiny copies."""
_OF_A_SLIDE = re.compile(rb"\b(label|macro)\b", re.IGNORECASE)
_LONGEST_CAPTION = 200
"""Bytes. A longer description is no mere name of a page."""


def look_of(photo: Photo) -> Pixels:
    return shrunk(photo.pixels, _SIDE, _SIDE, photo.depth)


def is_reduced_copy(small: Photo, size: tuple[int, ...], look: Pixels) -> bool:
    """`size` is the large picture's height and width, and `look` what `look_of` gave before it was corrected."""
    height, width, _ = small.pixels.shape
    is_smaller = height < size[0] and width < size[1]
    tolerance = _SHAPE_TOLERANCE + 1 / min(height, width)
    has_its_shape = abs(width / height * size[0] / size[1] - 1) < tolerance
    if not (is_smaller and has_its_shape):
        return False
    return bool(np.abs(look_of(small).astype(int) - look).mean() < _ALIKE_WITHIN)


def is_label(tiff: Tiff, page: Directory) -> bool:
    """Whether it says that it shows a microscope slide's label, or the whole slide."""
    description = tiff.value(page, Base.ImageDescription)
    is_of_a_slide = Base.TileOffsets in tiff.first().entries or description.startswith(b"Aperio")
    return is_of_a_slide and len(description) < _LONGEST_CAPTION and bool(_OF_A_SLIDE.search(description))
