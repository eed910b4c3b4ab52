"""Corrects the pages of a TIFF one at a time, so that a long scan needs no more memory than its largest page.

No page is ever removed. One that is not corrected stays where it lies.
"""

import struct
from dataclasses import dataclass, replace

import numpy as np
from PIL.ExifTags import Base

from graypoint.method import Pixels
from graypoint.photos.colour import input_profiles
from graypoint.photos.formats.tiff.decoder import read_page
from graypoint.photos.formats.tiff.draft import Draft
from graypoint.photos.formats.tiff.pages import LAYOUT, Source, is_preview, pages_below
from graypoint.photos.formats.tiff.pixel_swap import graft, write_plainly
from graypoint.photos.formats.tiff.reduced_copies import is_label, is_reduced_copy, look_of
from graypoint.photos.metadata import photoshop, xmp
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.photos.photo import EncodeSettings, Photo, Recolour, scale_by_alpha

_GRAY_OR_MASK = (0, 1, 4)
"""Photometric interpretations."""
_INCH = 2
# TIFF's types
_BYTE = 1
_SHORT = 3
_RATIONAL = 5
_UNDEFINED = 7


@dataclass(frozen=True)
class _Large:
    """The last page that was no copy. The reduced copies that follow get its correction."""

    size: tuple[int, ...]
    look: Pixels | None
    recolour: Recolour | None
    """None if it stays as it is."""


class Rewriter:
    def __init__(self, data: bytes, writing: EncodeSettings, notes: list[str]) -> None:
        self.out = Draft(data)
        self._data = data
        self._old = Tiff(data)
        self._writing = writing
        self._notes = notes
        self._large = _Large((), None, None)

    def write_all(self, photo: Photo) -> None:
        """`photo` is the first page, whose pixels are corrected already."""
        old = self._old
        first, *others = old.chain() if photo.container else [old.first()]
        source = _source_of(photo)
        recolour = None if photo.unchanged else self._writing.recolour
        self._large = _Large(photo.pixels.shape[:2], source.look, recolour)
        chain = [self._rewritten(photo, first, recolour) if recolour else first]
        chain += [self._further_page(page, number) for number, page in enumerate(others, 2)]
        self._further_slices(photo, source)
        if chain != [first, *others]:
            old.relink(self.out, old.first_link, chain[0].position)
            self._link(chain)

    def _link(self, chain: list[Directory]) -> None:
        targets = [*(page.position for page in chain[1:]), 0]
        for page, target in zip(chain, targets, strict=True):
            self._old.relink(self.out, page.link, target)

    def _further_page(self, page: Directory, number: int, *, is_below: bool = False) -> Directory:
        if self._old.integer(page, Base.PhotometricInterpretation) in _GRAY_OR_MASK:
            return page
        if is_label(self._old, page):
            self._notes.append("its label and its overview of the slide were left as they are")
            return page
        try:
            photo = read_page(self._data, page)
        except (ValueError, RuntimeError, OSError, IndexError):
            self._notes.append(f"page {number} could not be decoded, and keeps its old cast")
            return page
        look = self._large.look
        is_copy = look is not None and is_reduced_copy(photo, self._large.size, look)
        if not is_copy and (is_below or is_preview(self._old, page)):
            self._notes.append("a small page is no copy of the picture, and was left as it is")
            return page
        recolour = self._correct_copy(photo) if is_copy else self._correct_page(photo)
        if recolour is None:
            return page
        scale_by_alpha(photo, multiply=True)
        rewritten = self._rewritten(photo, page, recolour, is_below=is_below)
        self._notes += photo.notes
        self._notes.append(f"its {'reduced copies' if is_copy else 'further pages'} were corrected too")
        return rewritten

    def _correct_copy(self, photo: Photo) -> Recolour | None:
        recolour = self._large.recolour
        if recolour is None or photo.gray:
            return None
        scale_by_alpha(photo, multiply=False)
        input_profiles.make_editable(photo)
        photo.pixels = recolour(photo.pixels, None, photo.peak)
        return recolour

    def _correct_page(self, photo: Photo) -> Recolour | None:
        look = look_of(photo)
        scale_by_alpha(photo, multiply=False)
        input_profiles.make_editable(photo)
        recolour = self._writing.correct_page(photo)
        self._large = _Large(photo.pixels.shape[:2], look, recolour)
        return recolour

    def _further_slices(self, first: Photo, source: Source) -> None:
        if source.plain_at is None:
            return
        for number in range(1, source.slices):
            position = source.plain_at + number * first.pixels.nbytes
            pixels = np.frombuffer(self._data, first.pixels.dtype, first.pixels.size, position)
            photo = replace(first, pixels=pixels.reshape(first.pixels.shape), notes=[])
            if self._writing.correct_page(photo):
                write_plainly(photo.pixels, position, self.out)
                self._notes.append("its further slices were corrected too")

    def _rewritten(self, photo: Photo, page: Directory, recolour: Recolour, *, is_below: bool = False) -> Directory:
        """Write a page's new pixels, and a new directory for it. Of that, only the position and the link are given."""
        old = self._old
        source = _source_of(photo)
        entries = {tag: entry.raw for tag, entry in page.entries.items() if tag not in LAYOUT}
        entries |= graft(photo, replace(source, quality=self._writing.quality or source.quality), old, page, self.out)
        entries |= self._metadata_entries(photo, page, recolour)
        if not photo.container:  # what lay below the EXIF block of another format has not come along
            entries.pop(Base.SubIFDs, None)
        elif not is_below:
            entries |= self._entry_for_pages_below(page)
        position = old.new_directory(self.out, entries)
        return Directory({}, len(self.out) - old.link_width, 0, position)

    def _entry_for_pages_below(self, page: Directory) -> dict[int, bytes]:
        before = pages_below(self._old, page)
        below = [self._further_page(each, number, is_below=True) for number, each in enumerate(before, 2)]
        if below == before:
            return {}
        if any(each.next for each in before):
            self._link(below)
        kind = page.entries[Base.SubIFDs].kind
        positions = self._old.pack(kind, [each.position for each in below])
        return {Base.SubIFDs: self._old.new_entry(self.out, Base.SubIFDs, kind, positions)}

    def _metadata_entries(self, photo: Photo, page: Directory, recolour: Recolour) -> dict[int, bytes]:
        """Those that change."""
        old = self._old
        resources = old.value(page, Base.ImageResources)
        values: dict[int, tuple[int, bytes]] = {
            Base.XMLPacket: (_BYTE, xmp.without_thumbnails(photo.metadata.xmp, photo.notes)),
            Base.InterColorProfile: (_UNDEFINED, photo.metadata.icc),
            Base.IPTCNAA: (_UNDEFINED, b"" if photo.container else photo.metadata.iptc),
            Base.ImageResources: (_BYTE, photoshop.with_thumbnail_recoloured(resources, recolour, photo.notes)),
        }
        values = {tag: (kind, new) for tag, (kind, new) in values.items() if new and new != old.value(page, tag)}
        if photo.metadata.dpi and Base.XResolution not in page.entries:
            for tag, dpi in enumerate(photo.metadata.dpi, Base.XResolution):
                values[tag] = (_RATIONAL, struct.pack(old.order + "II", round(dpi * 100), 100))
            values[Base.ResolutionUnit] = (_SHORT, old.pack(_SHORT, [_INCH]))
        return {tag: old.new_entry(self.out, tag, kind, value) for tag, (kind, value) in values.items()}


def end_of_stack(photo: Photo) -> int:
    """Where the last slice ends that follows the first page. 0 if none does."""
    source = _source_of(photo)
    if source.plain_at is None or source.slices == 1:
        return 0
    return source.plain_at + source.slices * photo.pixels.nbytes


def _source_of(photo: Photo) -> Source:
    if isinstance(photo.container, Source):
        return photo.container
    return Source(b"") if photo.alpha is None else Source(b"", photo.alpha[..., None], (2,))
