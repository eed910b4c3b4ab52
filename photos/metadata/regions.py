"""Face regions in XMP, which count in the picture as it is stored: the Metadata Working Group's, and Microsoft's."""

import re
from contextlib import suppress

from graypoint.photos.metadata import xmp
from graypoint.photos.photo import MIRRORED_ACROSS, MIRRORED_DOWN

_MWG = b"http://www.metadataworkinggroup.com/schemas/regions/"
_AREA = b"http://ns.adobe.com/xmp/sType/Area#"
_DIMENSIONS = b"http://ns.adobe.com/xap/1.0/sType/Dimensions#"
_MICROSOFT = b"http://ns.microsoft.com/photo/1.2/t/Region#"


def set_upright(packet: bytes, orientation: int, stored: tuple[int, int]) -> bytes:
    """For a picture of the `stored` width and height, whose pixels are being turned as `orientation` says."""
    if orientation == 1:
        return packet
    mwg, area, side = (xmp.prefix(packet, each) for each in (_MWG, _AREA, _DIMENSIONS))
    stated = [xmp.number(packet, side + name) or 0 for name in (b"w", b"h")]
    if orientation >= 5 and (stated[0] - stated[1]) * (stored[0] - stored[1]) < 0:
        return packet  # their writer counted in the upright picture

    def turned_area(text: bytes) -> bytes:
        x, y = (xmp.number(text, area + name) for name in (b"x", b"y"))
        if x is None or y is None:
            return text
        in_pixels = xmp.values(text, area + b"unit") == [b"pixel"]
        extent = (stated[0] or stored[0], stated[1] or stored[1]) if in_pixels else (1, 1)
        for name, value in zip((b"x", b"y"), _turned(x, y, orientation, extent), strict=True):
            text = xmp.with_value(text, area + name, b"%.6g" % value)
        return swapped(text, area)

    def swapped(text: bytes, prefix: bytes) -> bytes:
        other = {b"w": b"h", b"h": b"w"}
        sides = rb"(?<=[\s</])%b([wh])\b" % re.escape(prefix)
        return re.sub(sides, lambda found: prefix + other[found[1]], text) if orientation >= 5 else text

    def turned_rectangle(found: re.Match[bytes]) -> bytes:
        with suppress(ValueError):
            left, top, width, height = map(float, found[2].split(b","))
            x, y = _turned(left + width / 2, top + height / 2, orientation, (1, 1))
            width, height = (height, width) if orientation >= 5 else (width, height)
            return found[1] + b"%.6f, %.6f, %.6f, %.6f" % (x - width / 2, y - height / 2, width, height)
        return found[0]

    packet = xmp.with_elements(packet, mwg + b"Area", turned_area)
    packet = xmp.with_elements(packet, mwg + b"AppliedToDimensions", lambda text: swapped(text, side))
    return re.sub(xmp.simple(xmp.prefix(packet, _MICROSOFT) + b"Rectangle"), turned_rectangle, packet)


def _turned(x: float, y: float, orientation: int, extent: tuple[float, float]) -> tuple[float, float]:
    """As `photo.upright` moves a pixel."""
    (x, y), (width, height) = ((y, x), extent[::-1]) if orientation >= 5 else ((x, y), extent)
    if orientation in MIRRORED_ACROSS:
        x = width - x
    if orientation in MIRRORED_DOWN:
        y = height - y
    return x, y
