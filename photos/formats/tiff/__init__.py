"""TIFF: the file, its pages, and their decoding and replacing."""

from graypoint.photos.formats.tiff.descriptive_tags import exif_block
from graypoint.photos.formats.tiff.pages import Source

__all__ = ["Source", "exif_block"]
