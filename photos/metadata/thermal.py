"""Whether EXIF or XMP says that a picture is from a thermal camera. Its colours are then a scale, and no cast."""

import re
from contextlib import suppress

from PIL.ExifTags import Base

from graypoint.photos.metadata import exif
from graypoint.photos.metadata.ifd import Tiff
from graypoint.photos.photo import DamagedError

_MAKERS = re.compile(r"\b(flir|fluke|hikmicro|infiray|infratec|optris|seek thermal|testo|topdon|workswell)\b")
_MODELS = re.compile(r"therm(al|o)")
_IN_XMP = re.compile(rb"""(ImageSource|BandName)\s*(=\s*["']|>)\s*(InfraredCamera|LWIR)|\bFLIR:\w""")


def says_thermal(block: bytes, packet: bytes) -> bool:
    return bool(_MAKERS.search(maker_of(block)) or _MODELS.search(_text(block, Base.Model)) or _IN_XMP.search(packet))


def maker_of(block: bytes) -> str:
    """In lower case."""
    return _text(block, Base.Make)


def _text(block: bytes, tag: int) -> str:
    with suppress(DamagedError):
        tiff = Tiff(block)
        return exif.text(tiff.value(tiff.first(), tag)).lower()
    return ""
