"""TIFF: the file, its pages, and their decoding and replacing."""

from graypoint.photos.formats.tiff.describing import exif_block
from graypoint.photos.formats.tiff.pages import Source

__all__ = ["Source", "exif_block"]
