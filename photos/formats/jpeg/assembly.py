"""Puts what followed a JPEG's picture behind its new one, and keeps the offsets and lengths that lead there true."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from graypoint.photos.formats import trailers
from graypoint.photos.formats.jpeg import mpf, previews
from graypoint.photos.formats.jpeg.segments import APP1, APP2, SOI, XMP_PREFIX, Jpeg, Segment
from graypoint.photos.metadata import xmp
from graypoint.photos.photo import Buffer, DamagedError

_SEGMENT_HEAD = 4
"""The bytes of a segment's marker and length."""
_ROUNDS = 3
"""A length that XMP states depends on the number of its own digits. It has settled after these."""


class Assembly:
    """The parts of a new JPEG: its metadata `segments`, its coded picture, and the `trailer` behind that."""

    def __init__(self, old: Jpeg, segments: list[Segment], body: list[Buffer], notes: list[str]) -> None:
        self._old = old
        self._body = body
        self._notes = notes
        self.segments = segments
        self.trailer = old.data[old.end :]
        self.listed: list[previews.Moved] = []
        """The further pictures that the MPF index covers, each with its old place and its new one."""

    @property
    def length(self) -> int:
        """Without the trailer."""
        return _length(self.segments, self._body)

    @property
    def has_unlisted_trailer(self) -> bool:
        return bool(self.trailer) and not self.listed

    def carry_trailer(self, redo: Callable[[mpf.Picture], bytes]) -> None:
        """`redo` gives the new bytes of a further picture."""
        at = next((n for n, segment in enumerate(self.segments) if segment.is_a(APP2, mpf.PREFIX)), None)
        unmatched = None if at is None else self._follow_index(at, redo)
        if self.has_unlisted_trailer:
            self._restate_lengths({})
        if at is not None and unmatched:
            self.segments[at] = mpf.shifted(
                self.segments[at], unmatched, self._old.end, self._payload_at(at), self.length
            )

    def _follow_index(self, at: int, redo: Callable[[mpf.Picture], bytes]) -> mpf.Index | None:
        """For the MPF segment with this number. Gives its index if that is kept without matching the pictures."""
        try:
            index = mpf.read_index(self.segments[at])
        except DamagedError:
            self._give_up_index(at)
            return None
        if index is None:
            return None
        located = mpf.located(index, self._old.data, self._old.end)
        if located is None:
            self._give_up_index(at)
            return index if mpf.START in self.trailer else None
        self._redo_pictures(at, located, redo)
        if located != index:
            self._notes.append("its list of further pictures was out of date, and was mended")
        return None

    def _redo_pictures(self, at: int, index: mpf.Index, redo: Callable[[mpf.Picture], bytes]) -> None:
        old = self._old
        redone = {picture: redo(picture) for picture in index.pictures[1:]}
        self._restate_lengths({picture.length: len(data) for picture, data in redone.items()})
        position = self._payload_at(at)
        segment, self.trailer = mpf.rebuild(self.segments[at], index, old.data, old.end, position, self.length, redone)
        self.segments[at] = segment
        new_index = mpf.read_index(replace(segment, position=position)) or index
        for before, after in zip(index.pictures[1:], new_index.pictures[1:], strict=True):
            self.listed.append(previews.Moved((before.start, before.length), (after.start, after.length)))

    def _give_up_index(self, at: int) -> None:
        if mpf.START in self.trailer:
            self._notes.append("its list of further pictures does not match them; they were carried over as they are")
            return
        self._notes.append("the further pictures that it lists are missing; the list was removed")
        del self.segments[at]
        if trailers.CLIP not in trailers.named(self.trailer):
            self.segments = _with_xmp(self.segments, lambda packet: xmp.without(packet, *xmp.TRAILER_POINTERS))

    def _restate_lengths(self, resized: dict[int, int]) -> None:
        """`resized` has the new length of each further picture, by its old one."""
        original = self.segments
        for _ in range(_ROUNDS):
            growth = self.length - self._old.end
            self.segments = _with_xmp(original, partial(xmp.with_lengths, growth=growth, resized=resized))

    def _payload_at(self, number: int) -> int:
        """Where the payload of a segment starts in the new file."""
        return _length(self.segments[:number], []) + _SEGMENT_HEAD


def _length(segments: list[Segment], body: list[Buffer]) -> int:
    metadata = sum(_SEGMENT_HEAD + len(segment.payload) for segment in segments)
    return len(SOI) + metadata + sum(map(len, body))


def _with_xmp(segments: list[Segment], edit: Callable[[bytes], bytes]) -> list[Segment]:
    return [replace(each, payload=edit(each.payload)) if each.is_a(APP1, XMP_PREFIX) else each for each in segments]
