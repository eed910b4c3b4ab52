"""What EXIF says about when and under what light a photo was taken."""

import math
import re
import struct
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from graypoint.photos.metadata import exif
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.shoots import Setting

_MODEL, _SERIAL = 272, 42033
_SHUTTER, _APERTURE, _ISO = 33434, 33437, 34855
_LIGHT_SOURCE, _FLASH, _BALANCE = 37384, 37385, 41987
_RATIONALS = (5, 10)


def setting_of(block: bytes) -> Setting:
    """Whatever is broken counts as missing."""
    setting = Setting(_seconds(exif.taken_at(block)))
    with suppress(ValueError, struct.error):
        tiff = Tiff(block)
        setting = replace(setting, camera=exif.text(tiff.value(tiff.first(), _MODEL)))
        details = tiff.directory(tiff.integer(tiff.first(), exif.EXIF_IFD))
        is_manual = tiff.integer(details, _BALANCE) == 1  # on auto, phones write the light that they guess
        setting = replace(
            setting,
            camera=f"{setting.camera} {exif.text(tiff.value(details, _SERIAL))}".strip(),
            flash=bool(tiff.integer(details, _FLASH) & 1),
            balance=f"preset {tiff.integer(details, _LIGHT_SOURCE)}" if is_manual else "",
        )
        shutter, aperture = (_rational(tiff, details, tag) for tag in (_SHUTTER, _APERTURE))
        if shutter and aperture and (iso := tiff.integer(details, _ISO)):
            setting = replace(setting, brightness=math.log2(aperture**2 / shutter * 100 / iso))
    return setting


def _seconds(taken: str) -> float | None:
    if found := re.match(r"(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)(\.\d{1,9})?", taken):
        with suppress(ValueError):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() + float(found[7] or 0)
    return None


def _rational(tiff: Tiff, directory: Directory, tag: int) -> float | None:
    if tag not in directory.entries or directory.entries[tag].kind not in _RATIONALS:
        return None
    above, below = struct.unpack_from(f"{tiff.order}II", tiff.value(directory, tag))
    return float(above / below) if below else None
