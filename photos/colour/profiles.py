"""ICC profiles, through LittleCMS: those that files only name, and conversion between any two."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache

import imagecodecs
import numpy as np

from graypoint.colour import to_linear
from graypoint.method import Pixels
from graypoint.photos.metadata import exif, xmp
from graypoint.photos.photo import Metadata, Photo, refuse_hdr

_D65 = (0.3127, 0.3290)
_SRGB_PRIMARIES = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_CODED_PRIMARIES = {9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046), 12: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)}
_CODED_PRIMARIES[11] = _CODED_PRIMARIES[12]
_CODED_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0}
_PQ_RISE = 11
"""From a quarter to a half, PQ rises more times than this. For an SDR curve, that would take a gamma of 3.5 or 4."""
_HLG_TOP_RISE = 3.2
"""Over its last quarter HLG rises 3.8 times, and no SDR curve this much."""
_TAG_TABLE = 132
_RELATIVE = 1
_BLACK_POINT_COMPENSATION = 0x2000


def _undated(profile: bytes) -> bytes:
    """With a fixed creation date, so that the same photo always gives the same bytes."""
    return profile[:24] + b"\x07\xd0\0\1\0\1" + bytes(6) + profile[36:]


@cache
def srgb() -> bytes:
    return _undated(imagecodecs.cms_profile("srgb"))


@cache
def adobe_rgb() -> bytes:
    return _undated(imagecodecs.cms_profile("adobergb"))


@lru_cache(16)
def _rgb(primaries: tuple[float, ...], gamma: float | None, white: tuple[float, ...] = _D65) -> bytes:
    """A matrix profile with a power curve, or with sRGB's if `gamma` is None."""
    corners = [value for at in (0, 2, 4) for value in (*primaries[at : at + 2], 1.0)]
    curve = None if gamma else to_linear(np.linspace(0, 1, 1024)).astype(np.float32)
    return _undated(
        imagecodecs.cms_profile("rgb", whitepoint=(*white, 1.0), primaries=corners, gamma=gamma, transferfunction=curve)
    )


def named(profile: bytes, name: str) -> bytes:
    """A version 4 profile, with the description that programs show."""
    text = name.encode("utf-16-be")
    description = b"mluc" + struct.pack(">III4sII", 0, 1, 12, b"enUS", len(text), 28) + text
    padded = profile + bytes(-len(profile) % 4)
    result = bytearray(padded + description + bytes(-len(description) % 4))
    struct.pack_into(">II", result, profile.index(b"desc", _TAG_TABLE) + 4, len(padded), len(description))
    struct.pack_into(">I", result, 0, len(result))
    return bytes(result)


def linear_srgb() -> bytes:
    return _rgb(_SRGB_PRIMARIES, 1.0)


def from_codes(primaries: int, transfer: int) -> bytes:
    """The profile that H.273 codes stand for; empty for sRGB. Viewers show video curves as sRGB's."""
    if primaries not in _CODED_PRIMARIES and transfer not in _CODED_GAMMAS:
        return b""
    return _rgb(_CODED_PRIMARIES.get(primaries, _SRGB_PRIMARIES), _CODED_GAMMAS.get(transfer))


def from_gamma(gamma: float, chromaticities: Sequence[float] | None) -> bytes:
    """The profile of PNG's gAMA and cHRM; empty for the values that writers use to mean sRGB."""
    usual = (*_D65, *_SRGB_PRIMARIES)
    points = tuple(chromaticities) if chromaticities and all(chromaticities[1::2]) else usual
    if abs(gamma - 2.2) < 0.05 and np.allclose(points, usual, atol=0.005):
        return b""
    return _rgb(points[2:], gamma, points[:2])


def transform(values: Pixels, source: bytes, target: bytes, space: str = "rgb", flags: int = 0) -> Pixels:
    rows = np.ascontiguousarray(values).reshape(1, -1, values.shape[-1])
    converted = imagecodecs.cms_transform(
        rows, source, target, colorspace=space, outcolorspace="rgb", planar=False, intent=_RELATIVE, flags=flags
    )
    return converted.reshape(*values.shape[:-1], 3)


@lru_cache(16)
def _transfer_by_curve(icc: bytes) -> int:
    """PQ's or HLG's H.273 code, or 0. From a quarter to half, a gamma of 2.2 rises 4.6 times, PQ 18 and HLG 4."""
    try:
        grays = np.linspace(0.25, 1, 4, dtype=np.float32)[:, None].repeat(3, 1)
        quarter, half, three_quarters, white = transform(grays, icc, linear_srgb())[:, 1].tolist()
    except (imagecodecs.CmsError, ValueError):
        return 0
    if half > _PQ_RISE * quarter > 0:
        return 16
    return 18 if white > _HLG_TOP_RISE * three_quarters > 0 else 0


def refuse_hdr_profile(icc: bytes) -> None:
    """HDR profiles carry H.273 codes, say so in their name, or have only the curve."""
    at = icc.find(b"cicp\0\0\0\0", 128)
    if at > 0 and len(icc) >= at + 12:
        refuse_hdr(icc[at + 9])
    text = icc[128:4096].replace(b"\0", b"")
    for transfer, names in (
        (16, (b"2100 PQ", b"2020 PQ", b"PQ Transfer", b"ST 2084")),
        (18, (b"2100 HLG", b"HLG Transfer")),
    ):
        if any(name in text for name in names):
            refuse_hdr(transfer)
    if icc[16:20] == b"RGB ":
        refuse_hdr(_transfer_by_curve(icc))


def from_cmyk(format: str, inks: Pixels, metadata: Metadata) -> Photo:
    """An sRGB photo, tagged as that, from [height, width, 4] inks where 0 is none."""
    try:
        pixels = transform(inks, metadata.icc, srgb(), "cmyk", _BLACK_POINT_COMPENSATION)
        note = "CMYK was converted to sRGB through its profile"
    except (imagecodecs.CmsError, ValueError):
        peak = np.iinfo(inks.dtype).max
        paper = ~inks
        pixels = ((paper[..., :3].astype(np.uint32) * paper[..., 3:] + peak // 2) // peak).astype(inks.dtype)
        note = "CMYK has no usable profile, so it was converted to sRGB by the plain formula"
    metadata.icc = srgb()
    metadata.exif = exif.marked_srgb(metadata.exif)
    metadata.xmp = xmp.marked_rgb(metadata.xmp)
    return Photo(format, pixels, depth=8 * pixels.itemsize, metadata=metadata, notes=[note])


def gray_to_srgb(photo: Photo) -> None:
    """For a gray picture that is about to be stored as RGB, which its own profile cannot describe."""
    if photo.profile[16:20] != b"GRAY":
        return
    with suppress(imagecodecs.CmsError, ValueError):
        levels = np.linspace(0, 1, photo.peak + 1, dtype=np.float32)[:, None]
        table = np.rint(transform(levels, photo.profile, srgb(), "gray")[:, 1].clip(0, 1) * photo.peak)
        photo.pixels = table.astype(photo.pixels.dtype)[photo.pixels]
    photo.metadata.icc = srgb()
    photo.implied_icc = b""
