"""File formats: telling them apart, and reading and writing each within limits."""

from graypoint.photos.formats.completeness import ends_in_zeros, promises_more
from graypoint.photos.formats.options import DEFAULT_OPTIONS, Options
from graypoint.photos.formats.reader import check_limits, decode, is_photo, load, measure, read_photo
from graypoint.photos.formats.writer import encode

__all__ = [
    "DEFAULT_OPTIONS",
    "Options",
    "check_limits",
    "decode",
    "encode",
    "ends_in_zeros",
    "is_photo",
    "load",
    "measure",
    "promises_more",
    "read_photo",
]
