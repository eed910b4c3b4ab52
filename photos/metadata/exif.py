"""Reads and patches EXIF without moving a byte, since MakerNotes hold absolute offsets.

Broken EXIF never stops a photo: it reads as empty and is carried as it is.
"""

import struct
from contextlib import suppress

from PIL.ExifTags import IFD, Base, Interop

from graypoint.photos.formats.jpeg import codec as jpeg_codec
from graypoint.photos.metadata.ifd import Tiff
from graypoint.photos.photo import DamagedError, Recolour

PREFIX = b"Exif\0\0"
_SRGB = 1
_ADOBE_RGB = 2
_MAX_BYTES = 65533 - len(PREFIX)


def orientation(exif: bytes) -> int:
    with suppress(DamagedError):
        tiff = Tiff(exif)
        value = tiff.integer(tiff.first(), Base.Orientation)
        if 1 <= value <= 8:
            return value
    return 1


def taken_at(exif: bytes) -> str:
    """The capture time as `2024:06:01 18:30:05.25`, which sorts; empty if there is none."""
    with suppress(DamagedError):
        tiff = Tiff(exif)
        details = tiff.directory(tiff.integer(tiff.first(), IFD.Exif))
        time, fraction = (text(tiff.value(details, tag)) for tag in (Base.DateTimeOriginal, Base.SubsecTimeOriginal))
        if time.strip("0: "):
            return f"{time}.{fraction}".rstrip(".")
    return ""


def text(value: bytes) -> str:
    stripped = value.strip(b"\0 ")
    try:
        return stripped.decode()
    except UnicodeDecodeError:
        return stripped.decode("latin-1")


def maker_note(exif: bytes) -> range:
    """Where it lies; empty if there is none."""
    with suppress(DamagedError):
        tiff = Tiff(exif)
        if entry := tiff.directory(tiff.integer(tiff.first(), IFD.Exif)).entries.get(Base.MakerNote):
            return range(entry.position, min(len(exif), entry.position + entry.size))
    return range(0)


def says_adobe_rgb(exif: bytes) -> bool:
    """Cameras mark Adobe RGB with the interoperability index R03, or colour space 2, and embed no profile."""
    with suppress(DamagedError):
        tiff = Tiff(exif)
        details = tiff.directory(tiff.integer(tiff.first(), IFD.Exif))
        space = tiff.integer(details, Base.ColorSpace)
        if space in (_SRGB, _ADOBE_RGB):
            return space == _ADOBE_RGB
        interoperability = tiff.directory(tiff.integer(details, IFD.Interop))
        return tiff.value(interoperability, Interop.InteropIndex)[:3] == b"R03"
    return False


def marked_srgb(exif: bytes) -> bytes:
    patched = bytearray(exif)
    with suppress(DamagedError):
        tiff = Tiff(exif)
        tiff.patch(patched, tiff.directory(tiff.integer(tiff.first(), IFD.Exif)), Base.ColorSpace, _SRGB)
    return bytes(patched)


def marked_upright(exif: bytes, width: int, height: int) -> bytes:
    """For pixels that have been turned. A thumbnail would now lie on its side, so it goes."""
    if orientation(exif) == 1:
        return exif
    patched = bytearray(_without_thumbnail(exif))
    with suppress(DamagedError, struct.error):
        tiff = Tiff(exif)
        tiff.patch(patched, tiff.first(), Base.Orientation, 1)
        details = tiff.directory(tiff.integer(tiff.first(), IFD.Exif))
        tiff.patch(patched, details, Base.ExifImageWidth, width)
        tiff.patch(patched, details, Base.ExifImageHeight, height)
    return bytes(patched)


def with_thumbnail_recoloured(exif: bytes, recolour: Recolour, notes: list[str]) -> bytes:
    """The new thumbnail takes the old one's place. One that cannot be redone is removed."""
    try:
        tiff = Tiff(exif)
        second = tiff.directory(tiff.first().next)
    except DamagedError:
        return exif
    if Base.JpegIFOffset not in second.entries and Base.StripOffsets not in second.entries:
        return exif
    with suppress(ValueError, struct.error):
        start = tiff.integer(second, Base.JpegIFOffset)
        length = tiff.integer(second, Base.JpegIFByteCount)
        old = exif[start : start + length]
        room = len(old) if start + length < len(exif) else max(len(old), _MAX_BYTES - start)
        new = jpeg_codec.recoloured_preview(old, recolour, room)
        patched = bytearray(exif)
        patched[start : start + len(old)] = new.ljust(len(old), b"\0")
        tiff.patch(patched, second, Base.JpegIFByteCount, len(new))
        return bytes(patched)
    notes.append("its EXIF thumbnail could not be corrected and was removed")
    return _without_thumbnail(exif)


def _without_thumbnail(exif: bytes) -> bytes:
    patched = bytearray(exif)
    with suppress(DamagedError):
        tiff = Tiff(exif)
        first = tiff.first()
        if first.next:
            tiff.relink(patched, first.link, 0)
    return bytes(patched)
