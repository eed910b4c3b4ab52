"""What a file's metadata says about when and under what light a photo was taken, and whether it is one."""

import math
import re
import struct
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from PIL.ExifTags import IFD, Base

from graypoint.auto.prior import ExifFacts
from graypoint.photos.metadata import exif, xmp
from graypoint.photos.metadata.ifd import Directory, Tiff

_SENSITIVITIES = (
    Base.ISOSpeedRatings,
    Base.RecommendedExposureIndex,
    Base.StandardOutputSensitivity,
    Base.ISOSpeed,
    Base.ExposureIndex,
)
"""The first one that is given holds."""
_SCANNERS = (b"\1", b"\2")
_NUMBER_TYPES = {3: "H", 4: "I", 5: "I", 8: "h", 9: "i", 10: "i", 11: "f", 12: "d"}
"""EXIF asks for fractions here, but some programs write whole numbers, pairs of them, or floats."""
_WHOLE_TYPES = (3, 4)
_APEX_ISO_100 = 5
_LIGHT_VALUES = (-10, 22)
"""Starlight to the sun on snow, with room to spare. Anything else is a camera's way to say "unknown"."""
_UNKNOWN_NUMERATOR = b"\xff" * 4
"""Of BrightnessValue, whatever its denominator. Some cameras write a value of 0 instead."""
_CONTRADICTING_STOPS = 2
"""By how much the measured light must exceed the exposure's to be believed. They usually agree within one."""
_CAMERA_RAW = b"http://ns.adobe.com/camera-raw-settings/1.0/"
_SCREENSHOT_TOOLS = re.compile(
    r"screen ?shot|greenshot|flameshot|snagit|snipping|(sharex|spectacle)(?![a-z])", re.IGNORECASE
)


def exif_facts(block: bytes, packet: bytes = b"", software: str = "") -> ExifFacts:
    """From the EXIF block, the XMP packet and the name of the program. Whatever is broken counts as missing."""
    facts = _camera_record(block)
    return replace(
        facts,
        is_auto_balance=facts.is_auto_balance and not _is_rebalanced(packet),
        is_screenshot=_says_screenshot(block, packet, software),
    )


def _is_rebalanced(packet: bytes) -> bool:
    """Lightroom and Camera Raw keep the camera's EXIF in an export. They also note edits in an untouched original."""
    prefix = xmp.prefix(packet, _CAMERA_RAW)
    balance, is_applied = (b"".join(xmp.values(packet, prefix + name)) for name in (b"WhiteBalance", b"AlreadyApplied"))
    return balance.lower() not in (b"", b"as shot") and is_applied.lower() != b"false"


def _says_screenshot(block: bytes, packet: bytes, software: str) -> bool:
    """Apple's systems and some others write just that word as a comment. On desktops, the tool gives its name."""
    remarks = xmp.values(packet, b"exif:UserComment")
    tools = [software, *map(exif.text, xmp.values(packet, b"xmp:CreatorTool"))]
    with suppress(ValueError, OverflowError, struct.error):
        tiff = Tiff(block)
        tools.append(exif.text(tiff.value(tiff.first(), Base.Software)))
        remarks.append(tiff.value(tiff.first(), Base.ImageDescription))
        comment = tiff.value(tiff.directory(tiff.integer(tiff.first(), IFD.Exif)), Base.UserComment)
        remarks += [comment, comment[8:]]  # the first eight bytes should name its encoding
    is_remarked = any(each.replace(b"\0", b"").strip().lower() == b"screenshot" for each in remarks)
    return is_remarked or any(map(_SCREENSHOT_TOOLS.search, tools))


def _camera_record(block: bytes) -> ExifFacts:
    facts = ExifFacts(_seconds(exif.taken_at(block)))
    with suppress(ValueError, OverflowError, struct.error):
        tiff = Tiff(block)
        facts = replace(facts, camera=exif.text(tiff.value(tiff.first(), Base.Model)))
        details = tiff.directory(tiff.integer(tiff.first(), IFD.Exif))
        # On auto, phones write the light that they guess, so that counts only for a preset.
        balance = tiff.integer(details, Base.WhiteBalance, default=-1)
        facts = replace(
            facts,
            camera=f"{facts.camera} {exif.text(tiff.value(details, Base.BodySerialNumber))}".strip(),
            flash=bool(tiff.integer(details, Base.Flash) & 1),
            balance=f"preset {tiff.integer(details, Base.LightSource)}" if balance == 1 else "",
            is_auto_balance=balance == 0 and tiff.value(details, Base.FileSource)[:1] not in _SCANNERS,
        )
        facts = replace(facts, brightness=_light_value(tiff, details))
    return facts


def _light_value(tiff: Tiff, details: Directory) -> float | None:
    """The exposure's, unless the camera measured far more light: an ND filter or a made-up f-number is no dim room."""
    exposed = _plausible(_exposed_for(tiff, details))
    measured = _plausible(_measured(tiff, details))
    if exposed is None or (measured is not None and measured > exposed + _CONTRADICTING_STOPS):
        return measured
    return exposed


def _exposed_for(tiff: Tiff, details: Directory) -> float | None:
    """From plain or APEX units."""
    seconds = _number(tiff, details, Base.ExposureTime)
    f_number = _number(tiff, details, Base.FNumber)
    time_value = _number(tiff, details, Base.ShutterSpeedValue)
    aperture_value = _number(tiff, details, Base.ApertureValue) or None  # a manual lens leaves 0
    if seconds:
        time_value = -math.log2(seconds)
    if f_number:
        aperture_value = 2 * math.log2(f_number)
    iso = next(filter(None, (_sensitivity(tiff, details, tag) for tag in _SENSITIVITIES)), None)
    if time_value is None or aperture_value is None or iso is None or iso < 0:
        return None
    return aperture_value + time_value - math.log2(iso / 100)


def _sensitivity(tiff: Tiff, details: Directory, tag: int) -> float | None:
    """Of several whole numbers, the first counts."""
    is_whole = tag in details.entries and details.entries[tag].kind in _WHOLE_TYPES
    return tiff.integer(details, tag) if is_whole else _number(tiff, details, tag)


def _measured(tiff: Tiff, details: Directory) -> float | None:
    brightness = _number(tiff, details, Base.BrightnessValue)
    if not brightness or brightness == -1 or tiff.value(details, Base.BrightnessValue)[:4] == _UNKNOWN_NUMERATOR:
        return None
    return brightness + _APEX_ISO_100


def _plausible(light_value: float | None) -> float | None:
    return light_value if light_value is not None and _LIGHT_VALUES[0] < light_value < _LIGHT_VALUES[1] else None


def _seconds(taken: str) -> float | None:
    if found := re.match(r"(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)(\.\d{1,9})?", taken):
        with suppress(ValueError):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() + float(found[7] or 0)
    return None


def _number(tiff: Tiff, directory: Directory, tag: int) -> float | None:
    entry = directory.entries.get(tag)
    code = _NUMBER_TYPES.get(entry.kind) if entry else None
    if not code:
        return None
    values = [each for (each,) in struct.iter_unpack(tiff.order + code, tiff.value(directory, tag))]
    above, below = [*values, 1, 0][:2] if values else (0, 0)
    return float(above / below) if below else None
