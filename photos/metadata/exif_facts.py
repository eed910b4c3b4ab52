"""What EXIF says about when and under what light a photo was taken."""

import math
import re
import struct
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from graypoint.photos.metadata import exif
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.prior import ExifFacts

_MODEL, _SERIAL = 272, 42033
_SHUTTER, _APERTURE, _ISO, _EXPOSURE_INDEX = 33434, 33437, 34855, 34866
_APEX_SHUTTER, _APEX_APERTURE, _APEX_BRIGHTNESS = 37377, 37378, 37379
_LIGHT_SOURCE, _FLASH, _FILE_SOURCE, _BALANCE = 37384, 37385, 41728, 41987
_SCANNERS = (b"\1", b"\2")
_NUMBER_TYPES = {3: "H", 4: "I", 5: "I", 8: "h", 9: "i", 10: "i", 11: "f", 12: "d"}
"""EXIF asks for fractions here, but some programs write whole numbers, pairs of them, or floats."""
_APEX_ISO_100 = 5
_LIGHT_VALUES = (-10, 22)
"""Starlight to the sun on snow, with room to spare. Anything else is a camera's way to say "unknown"."""


def exif_facts(block: bytes) -> ExifFacts:
    """Whatever is broken counts as missing."""
    facts = ExifFacts(_seconds(exif.taken_at(block)))
    with suppress(ValueError, OverflowError, struct.error):
        tiff = Tiff(block)
        facts = replace(facts, camera=exif.text(tiff.value(tiff.first(), _MODEL)))
        details = tiff.directory(tiff.integer(tiff.first(), exif.EXIF_IFD))
        balance = tiff.integer(details, _BALANCE, default=-1)  # on auto, phones write the light that they guess
        facts = replace(
            facts,
            camera=f"{facts.camera} {exif.text(tiff.value(details, _SERIAL))}".strip(),
            flash=bool(tiff.integer(details, _FLASH) & 1),
            balance=f"preset {tiff.integer(details, _LIGHT_SOURCE)}" if balance == 1 else "",
            is_auto_balance=balance == 0 and tiff.value(details, _FILE_SOURCE)[:1] not in _SCANNERS,
        )
        if (brightness := _light_value(tiff, details)) is not None and _LIGHT_VALUES[0] < brightness < _LIGHT_VALUES[1]:
            facts = replace(facts, brightness=brightness)
    return facts


def _light_value(tiff: Tiff, details: Directory) -> float | None:
    """From the exposure, in plain or APEX units; or else from the brightness that the camera measured."""
    seconds, f_number, time_value, aperture_value, measured = (
        _number(tiff, details, tag) for tag in (_SHUTTER, _APERTURE, _APEX_SHUTTER, _APEX_APERTURE, _APEX_BRIGHTNESS)
    )
    time_value = -math.log2(seconds) if seconds else time_value
    aperture_value = 2 * math.log2(f_number) if f_number else aperture_value or None  # a manual lens leaves 0
    iso = tiff.integer(details, _ISO) or tiff.integer(details, _EXPOSURE_INDEX)
    if time_value is not None and aperture_value is not None and iso:
        return aperture_value + time_value - math.log2(iso / 100)
    return measured + _APEX_ISO_100 if measured and measured != -1 else None  # 0 and -1 stand for unknown


def _seconds(taken: str) -> float | None:
    if found := re.match(r"(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)(\.\d{1,9})?", taken):
        with suppress(ValueError):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() + float(found[7] or 0)
    return None


def _number(tiff: Tiff, directory: Directory, tag: int) -> float | None:
    if tag not in directory.entries or not (code := _NUMBER_TYPES.get(directory.entries[tag].kind)):
        return None
    values = [each for (each,) in struct.iter_unpack(tiff.order + code, tiff.value(directory, tag))]
    above, below = [*values, 1, 0][:2] if values else (0, 0)
    return float(above / below) if below else None
