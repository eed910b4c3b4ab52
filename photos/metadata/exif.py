"""Reads and patches EXIF without moving a byte, since MakerNotes hold absolute offsets.

Broken EXIF never stops a photo: it reads as empty and is carried as it is.
"""

import struct
from contextlib import suppress

from graypoint.photos.formats.jpeg import codec as jpeg_codec
from graypoint.photos.metadata.ifd import Tiff
from graypoint.photos.photo import DamagedError, Recolour

PREFIX = b"Exif\0\0"
ORIENTATION, EXIF_IFD, INTEROP_IFD, COLOUR_SPACE = 274, 34665, 40965, 40961
MAKER_NOTE = 37500
_TIME_TAKEN, _SUBSECOND_TAKEN = 36867, 37521
_THUMBNAIL_START, _THUMBNAIL_LENGTH = 513, 514
_MAX_BYTES = 65533 - len(PREFIX)


def orientation(exif: bytes) -> int:
    with suppress(DamagedError):
        tiff = Tiff(exif)
        if 1 <= (value := tiff.integer(tiff.first(), ORIENTATION)) <= 8:
            return value
    return 1


def taken_at(exif: bytes) -> str:
    """The capture time as `2024:06:01 18:30:05.25`, which sorts; empty if there is none."""
    with suppress(DamagedError):
        tiff = Tiff(exif)
        details = tiff.directory(tiff.integer(tiff.first(), EXIF_IFD))
        time, fraction = (text(tiff.value(details, tag)) for tag in (_TIME_TAKEN, _SUBSECOND_TAKEN))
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
        if entry := tiff.directory(tiff.integer(tiff.first(), EXIF_IFD)).entries.get(MAKER_NOTE):
            return range(entry.position, min(len(exif), entry.position + entry.size))
    return range(0)


def says_adobe_rgb(exif: bytes) -> bool:
    """Cameras mark Adobe RGB with the interoperability index R03, or colour space 2, and embed no profile."""
    with suppress(DamagedError):
        tiff = Tiff(exif)
        details = tiff.directory(tiff.integer(tiff.first(), EXIF_IFD))
        space = tiff.integer(details, COLOUR_SPACE)
        return space == 2 or (
            space != 1 and tiff.value(tiff.directory(tiff.integer(details, INTEROP_IFD)), 1)[:3] == b"R03"
        )
    return False


def marked_srgb(exif: bytes) -> bytes:
    patched = bytearray(exif)
    with suppress(DamagedError):
        tiff = Tiff(exif)
        tiff.patch(patched, tiff.directory(tiff.integer(tiff.first(), EXIF_IFD)), COLOUR_SPACE, 1)
    return bytes(patched)


def marked_upright(exif: bytes, width: int, height: int) -> bytes:
    """For pixels that have been turned. A thumbnail would now lie on its side, so it goes."""
    if orientation(exif) == 1:
        return exif
    patched = bytearray(_without_thumbnail(exif))
    with suppress(DamagedError, struct.error):
        tiff = Tiff(exif)
        tiff.patch(patched, tiff.first(), ORIENTATION, 1)
        details = tiff.directory(tiff.integer(tiff.first(), EXIF_IFD))
        tiff.patch(patched, details, 40962, width)
        tiff.patch(patched, details, 40963, height)
    return bytes(patched)


def with_thumbnail_recoloured(exif: bytes, recolour: Recolour, notes: list[str]) -> bytes:
    """The new thumbnail takes the old one's place. One that cannot be redone is removed."""
    try:
        tiff = Tiff(exif)
        second = tiff.directory(tiff.first().next)
    except DamagedError:
        return exif
    if _THUMBNAIL_START not in second.entries and 273 not in second.entries:
        return exif
    with suppress(ValueError, struct.error):
        start, length = tiff.integer(second, _THUMBNAIL_START), tiff.integer(second, _THUMBNAIL_LENGTH)
        old = exif[start : start + length]
        room = len(old) if start + length < len(exif) else max(len(old), _MAX_BYTES - start)
        new = jpeg_codec.recoloured_preview(old, recolour, room)
        patched = bytearray(exif)
        patched[start : start + len(old)] = new.ljust(len(old), b"\0")
        tiff.patch(patched, second, _THUMBNAIL_LENGTH, len(new))
        return bytes(patched)
    notes.append("its EXIF thumbnail could not be corrected and was removed")
    return _without_thumbnail(exif)


def _without_thumbnail(exif: bytes) -> bytes:
    patched = bytearray(exif)
    with suppress(DamagedError):
        tiff = Tiff(exif)
        if (first := tiff.first()).next:
            tiff.relink(patched, first.link, 0)
    return bytes(patched)
