"""File formats: telling them apart, and reading and writing each within limits."""

from typing import TYPE_CHECKING

from graypoint.photos.formats.options import DEFAULT_OPTIONS, Options
from graypoint.support.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.photos.formats.completeness import ends_in_zeros, promises_more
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

# Loaded on first use: `--help` needs only the options.
__getattr__ = on_first_use(
    __name__,
    {"encode": "writer"}
    | dict.fromkeys(("ends_in_zeros", "promises_more"), "completeness")
    | dict.fromkeys(("check_limits", "decode", "is_photo", "load", "measure", "read_photo"), "reader"),
)
