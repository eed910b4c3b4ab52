"""What a gain map's levels stand for, from Adobe's XMP or from the block of ISO 21496-1."""

import struct
from dataclasses import dataclass

import numpy as np

from graypoint.method import Floats
from graypoint.photos.metadata import xmp
from graypoint.photos.photo import DamagedError

ISO_PREFIX = b"urn:iso:std:iso:ts:21496:-1\0"
_ADOBE = b"http://ns.adobe.com/hdr-gain-map/1.0/"
_THREE_CHANNELS = 0x80
# These two are from a draft that Android wrote.
_ONE_DENOMINATOR = 0x08
_BACKWARD = 0x04
_MOST_STOPS = 32


@dataclass(frozen=True)
class Gains:
    """For red, green and blue. Level 0 is `least` stops, and the peak is `most`."""

    least: Floats
    most: Floats
    gamma: Floats

    def __post_init__(self) -> None:
        is_sane = (self.least >= -_MOST_STOPS) & (self.least <= self.most) & (self.most <= _MOST_STOPS)
        if not (is_sane & (self.gamma > 0.01) & (self.gamma < 100)).all():
            raise DamagedError("its gains are out of range")

    def stops(self, levels: Floats) -> Floats:
        """Levels are from 0 to 1."""
        stops: Floats = self.least + (self.most - self.least) * levels ** (1 / self.gamma)
        return stops

    def levels(self, stops: Floats) -> Floats:
        levels: Floats = np.clip((stops - self.least) / np.maximum(self.most - self.least, 1e-6), 0, 1) ** self.gamma
        return levels


def from_xmp(packet: bytes) -> Gains:
    """DamagedError, as from `from_iso`, unless it describes a way from SDR to HDR."""
    prefix = xmp.prefix(packet, _ADOBE)
    if b"".join(xmp.values(packet, prefix + b"BaseRenditionIsHDR")).lower() == b"true":
        raise DamagedError("it leads from HDR to SDR")
    try:
        rows = [
            np.broadcast_to(np.array([*map(float, xmp.values(packet, prefix + name) or default)]), 3)
            for name, default in ((b"GainMapMin", [b"0"]), (b"GainMapMax", []), (b"Gamma", [b"1"]))
        ]
    except ValueError as error:
        raise DamagedError("its gains are not stated") from error
    return Gains(*np.clip(rows, -1e3, 1e3).astype(np.float32))


def from_iso(block: bytes) -> Gains:
    """From its minimum version on."""
    if len(block) < 5 or any(block[:2]):
        raise DamagedError("its gains are of an unknown version")
    flags = block[4]
    count = 2 + 5 * (3 if flags & _THREE_CHANNELS else 1)  # two headrooms, and five values for each channel
    try:
        if flags & _ONE_DENOMINATOR:
            shared, *numerators = struct.unpack_from(f">I{count}i", block, 5)
            pairs = [(numerator, shared) for numerator in numerators]
        else:
            numbers = struct.unpack_from(">" + "iI" * count, block, 5)
            pairs = list(zip(numbers[::2], numbers[1::2], strict=True))
        base, alternate, *values = (int(numerator) / int(denominator) for numerator, denominator in pairs)
    except (struct.error, ZeroDivisionError) as error:
        raise DamagedError("its gains are corrupt") from error
    if base > alternate or flags & _BACKWARD:
        raise DamagedError("it leads from HDR to SDR")
    return Gains(*np.broadcast_to(np.array(values, np.float32).reshape(-1, 5).T, (5, 3))[:3])
