"""Marks 10-bit 4:2:0 HEVC as Main 10, as phones and cameras write it.

x265 gives any such still picture the profile Main 10 Intra, a range extension that many hardware decoders refuse.
That profile allows no tool that Main 10 lacks (H.265, A.3.5), so only the mark has to change.
"""

import re
from dataclasses import replace

from graypoint.photos.formats.heif.isobmff import Container

_MAIN_10 = 2
_RANGE_EXTENSIONS = 4
_PROFILE_MASK = 0x1F
_SOURCE_FLAGS_MASK = 0xF0
_COMPATIBLE_WITH_MAIN_10 = (1 << 31 - _MAIN_10).to_bytes(4)
_PROFILE_BYTES = 11
"""The profile and tier, 32 compatibility flags and 48 constraint flags (7.3.3). The level follows them."""
_PROFILE_STARTS = {32: 6, 33: 3}
"""Where those bytes lie in a video and a sequence parameter set, by the type of its NAL unit."""
_HEADER_BYTES = 23
"""Of an hvcC box, up to its lists of NAL units."""


def mark_as_main_10(container: Container) -> None:
    """For what the encoder has just made of 10-bit 4:2:0 samples, with loss."""
    for item in container.items.values():
        item.properties = [
            replace(each, data=_marked_configuration(each.data)) if each.kind == b"hvcC" else each
            for each in item.properties
        ]


def _marked_configuration(hvcc: bytes) -> bytes:
    if hvcc[1] & _PROFILE_MASK != _RANGE_EXTENSIONS:
        return hvcc
    marked = _with_main_10(hvcc[:_HEADER_BYTES], start=1)
    at = _HEADER_BYTES
    for _ in range(hvcc[_HEADER_BYTES - 1]):
        marked += hvcc[at : at + 3]  # the type of a list's units, and their number
        count = int.from_bytes(hvcc[at + 1 : at + 3])
        at = at + 3
        for _ in range(count):
            end = at + 2 + int.from_bytes(hvcc[at : at + 2])
            unit = _marked_unit(hvcc[at + 2 : end])
            marked = marked + len(unit).to_bytes(2) + unit
            at = end
    return marked


def _marked_unit(unit: bytes) -> bytes:
    """In a NAL unit, a 3 is put after two zeros wherever they could be taken for a start code (7.4.2)."""
    start = _PROFILE_STARTS.get(unit[0] >> 1)
    if start is None:
        return unit
    marked = _with_main_10(unit.replace(b"\0\0\3", b"\0\0"), start)
    return re.sub(rb"\x00\x00(?=[\x00-\x03])", b"\0\0\3", marked)


def _with_main_10(data: bytes, start: int) -> bytes:
    profile = data[start] & ~_PROFILE_MASK | _MAIN_10
    source_flags = data[start + 5] & _SOURCE_FLAGS_MASK  # the other constraints are those of the range extensions
    new = bytes([profile]) + _COMPATIBLE_WITH_MAIN_10 + bytes([source_flags])
    return data[:start] + new.ljust(_PROFILE_BYTES, b"\0") + data[start + _PROFILE_BYTES :]
