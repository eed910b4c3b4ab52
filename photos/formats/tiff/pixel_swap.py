"""Puts new pixels into an old TIFF, so that every other value keeps its offset."""

import io
from typing import Any

import numpy as np
import tifffile

from graypoint.photos.formats.jpeg import segments
from graypoint.photos.formats.tiff.draft import Draft
from graypoint.photos.formats.tiff.pages import (
    JPEG,
    LAYOUT,
    PREDICTED,
    STRIP_SIZES,
    STRIPS,
    Source,
    extents_of,
)
from graypoint.photos.metadata.ifd import Directory, Tiff, append
from graypoint.photos.photo import (
    Buffer,
    Photo,
)

_JPEG_TABLES = 347


def graft(photo: Photo, source: Source, old: Tiff, page: Directory, out: Draft) -> dict[int, bytes]:
    """Write the new strips over the old, and any overflow at the end. Gives the entries that describe them."""
    if source.plain_at is not None:
        out[source.plain_at : source.plain_at + photo.pixels.nbytes] = photo.pixels.reshape(-1).view(np.uint8).data
        return {tag: entry.raw for tag, entry in page.entries.items() if tag in LAYOUT}
    samples = photo.pixels if source.extras is None else np.dstack([photo.pixels, source.extras])
    file = io.BytesIO()
    rows = max(1, 2**17 // samples[0].nbytes)
    coding: dict[str, Any] = {"predictor": source.compression in PREDICTED, "rowsperstrip": rows}
    if source.compression == JPEG:  # in several strips, which fill the old space better
        subsampling = source.subsampling if source.subsampling in ((2, 1), (2, 2)) else (1, 1)
        level = {"level": source.quality}
        coding = {
            "compressionargs": level,
            "subsampling": subsampling,
            "rowsperstrip": 16 * max(1, min(rows, len(samples) // 8) // 16),
        }
    tifffile.imwrite(
        file,
        np.moveaxis(samples, -1, 0) if source.planar else samples,
        byteorder="<" if old.order == "<" else ">",
        photometric="rgb",
        planarconfig="separate" if source.planar else "contig",
        extrasamples=source.extra_kinds,
        compression=source.compression,
        metadata=None,
        maxworkers=1,
        **coding,
    )
    new = Tiff(file)
    layout = new.first()
    free: list[list[int]] = []
    for start, length in sorted(extents_of(old, page)) if photo.container else ():
        if free and start - free[-1][1] <= 1:
            free[-1][1] = max(free[-1][1], start + length)
        else:
            free.append([start, start + length])
    written, tables, offsets = file.getbuffer(), b"", []
    strips: list[Buffer] = [written[start : start + length] for start, length in extents_of(new, layout)]
    if source.compression == JPEG:
        tables, strips = _with_shared_tables([*map(bytes, strips)])
    for strip in strips:
        length = len(strip)
        while free and free[0][1] - free[0][0] < length:
            _blank(out, *free.pop(0))
        if free:
            offsets.append(free[0][0])
            out[free[0][0] : free[0][0] + length] = strip
            free[0][0] += length
        else:
            offsets.append(append(out, strip))
    for start, end in free:
        _blank(out, start, end)
    entries = {
        tag: old.new_entry(out, tag, entry.kind, new.value(layout, tag))
        for tag, entry in layout.entries.items()
        if tag in LAYOUT - {STRIPS, STRIP_SIZES}
    }
    kind = 16 if old.big else 4
    for tag, values in ((STRIPS, offsets), (STRIP_SIZES, [*map(len, strips)])):
        entries[tag] = old.new_entry(out, tag, kind, old.pack(kind, values))
    return entries | ({_JPEG_TABLES: old.new_entry(out, _JPEG_TABLES, 7, tables)} if tables else {})


def _with_shared_tables(strips: list[bytes]) -> tuple[bytes, list[Buffer]]:
    """The quantisation and Huffman tables of the first strip, and the strips without them."""
    headers = [[*segments.header_segments(io.BytesIO(each))] for each in strips]
    shared = [bytes(each) for each in headers[0] if each.marker in (segments.DQT, segments.DHT)]
    bare: list[Buffer] = []
    for strip, header in zip(strips, headers, strict=True):
        own = (bytes(each) for each in header if not each.is_metadata and bytes(each) not in shared)
        bare.append(b"".join([segments.SOI, *own, strip[header[-1].position + len(header[-1].payload) :]]))
    return b"".join([segments.SOI, *shared, segments.EOI]), bare


def _blank(out: Draft, start: int, end: int) -> None:
    """What is left of the old pixels would still show the cast to whoever looked."""
    if end > start:
        out[start:end] = bytes(end - start)
