"""Whether a JPEG's picture data is all there, and where it ends, when the file does not say so cleanly.

libjpeg fills a missing part with gray and only warns, and it reports no warning but the first.
"""

import re
from bisect import bisect_left

import numpy as np
import simplejpeg

from graypoint.photos.formats.jpeg.segments import DRI, EOI, Jpeg
from graypoint.photos.photo import DamagedError, TruncatedError

_STRAY = re.compile(r"(\d+) extraneous bytes before marker 0xd[0-79]")
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_READ_AHEAD = 32  # libjpeg does not count the stray bytes that it has already buffered
_FILLER = b"".join(bytes([*range(0xE5, 0x40, -3), 0xFF, marker]) for marker in range(0xD0, 0xD8))
"""Unlike the zeros that libjpeg supplies, it decodes to large coefficients."""
_HOLE = re.compile(rb"\0{1024}[^\0]")


def stray_bytes(warning: str, jpeg: Jpeg, stream: bytes) -> int:
    """For a stream that libjpeg warned of: DamagedError, unless the only fault is bytes that belong to nothing."""
    found = _STRAY.search(warning)
    if not found or not _has_every_interval(jpeg, stream[: -len(EOI)]):
        raise DamagedError(warning)
    if _HOLE.search(stream, len(stream) - (jpeg.end - jpeg.scans), len(stream) - int(found[1]) - _READ_AHEAD):
        raise TruncatedError("its picture data has a hole of zeros")
    return int(found[1])


def length_of_picture(jpeg: Jpeg, stream: bytes) -> int:
    """For a stream with no end marker: how much of it is the picture. The rest is a trailer."""
    # Zeros decode as picture data, so those that a copy has only reserved must not count. A few may be real.
    end = min(len(stream), len(stream.rstrip(b"\0")) + 2)
    if not _is_whole(jpeg, stream[:end]):
        raise TruncatedError("it ends in the middle of its picture")
    found = _STRAY.search(_warning(stream[:end] + EOI))
    start = end - _READ_AHEAD - (int(found[1]) if found else 0)
    if start < 0 or _is_whole(jpeg, stream[:start]):
        start = max(0, len(stream) - (jpeg.end - jpeg.scans))
    return start + bisect_left(range(start, end), True, key=lambda length: _is_whole(jpeg, stream[:length]))


def _is_whole(jpeg: Jpeg, unclosed: bytes) -> bool:
    warning = _warning(unclosed + EOI)
    found = _STRAY.search(warning)
    return not warning or (found is not None and _has_every_interval(jpeg, unclosed))


def _warning(stream: bytes) -> str:
    try:
        simplejpeg.decode_jpeg(stream, _plain_space(stream), min_height=1)
    except ValueError as error:
        return str(error)
    return ""


def _has_every_interval(jpeg: Jpeg, unclosed: bytes) -> bool:
    """Each restart marker is there, in order; and more data changes nothing, so the last interval is whole too."""
    if not any(each.marker == DRI for each in jpeg.segments):
        return True
    position = len(unclosed) - len(unclosed.partition(jpeg.data[jpeg.scans : jpeg.scans + 4])[2])
    if not jpeg.frame.progressive:
        numbers = [each[1] - 0xD0 for each in _RESTART.findall(unclosed, position)][: jpeg.restarts]
        if numbers != [each % 8 for each in range(jpeg.restarts)]:
            return False
    try:
        decoded = [
            simplejpeg.decode_jpeg(unclosed + each + EOI, _plain_space(unclosed), strict=False)
            for each in (b"", _FILLER)
        ]
    except ValueError:
        return False
    return np.array_equal(*decoded)


def _plain_space(stream: bytes) -> str:
    return "CMYK" if simplejpeg.decode_jpeg_header(stream, strict=False)[2] in ("CMYK", "YCCK") else "RGB"
