"""Puts new pixels into an old TIFF, so that every other value keeps its offset."""

import io
from collections import deque
from typing import Any

import numpy as np
import tifffile
from PIL.ExifTags import Base

from graypoint.method import Pixels
from graypoint.photos.formats.jpeg import segments
from graypoint.photos.formats.tiff.draft import Draft
from graypoint.photos.formats.tiff.pages import JPEG, LAYOUT, PREDICTED, Source, extent_tags, extents_of
from graypoint.photos.metadata.ifd import Directory, Tiff, append
from graypoint.photos.photo import (
    Buffer,
    Photo,
)

_STRIP_BYTES = 2**17


def graft(photo: Photo, source: Source, old: Tiff, page: Directory, out: Draft) -> dict[int, bytes]:
    """Write the new strips or tiles over the old, and any overflow at the end. Gives the entries that describe them."""
    pixels = source.holes.kept_in(photo.pixels) if source.holes else photo.pixels
    if source.plain_at is not None:
        write_plainly(pixels, source.plain_at, out)
        return {tag: entry.raw for tag, entry in page.entries.items() if tag in LAYOUT}

    file = _coded(pixels, source, old.order)
    new = Tiff(file)
    layout = new.first()
    written = file.getbuffer()
    pieces: list[Buffer] = [written[start : start + length] for start, length in extents_of(new, layout)]
    tables = b""
    if source.compression == JPEG:
        tables, pieces = _with_shared_tables([*map(bytes, pieces)])
    offsets = _place(pieces, extents_of(old, page) if photo.container else [], out)

    starts, lengths = extent_tags(is_tiled=bool(source.tile))
    entries = {
        tag: old.new_entry(out, tag, entry.kind, new.value(layout, tag))
        for tag, entry in layout.entries.items()
        if tag in LAYOUT - {starts, lengths}
    }
    kind = 16 if old.big else 4
    entries[starts] = old.new_entry(out, starts, kind, old.pack(kind, offsets))
    entries[lengths] = old.new_entry(out, lengths, kind, old.pack(kind, map(len, pieces)))
    if tables:
        entries[Base.JPEGTables] = old.new_entry(out, Base.JPEGTables, 7, tables)
    return entries


def write_plainly(pixels: Pixels, position: int, out: Draft) -> None:
    """For pixels that lie in the file just as in memory."""
    out[position : position + pixels.nbytes] = pixels.reshape(-1).view(np.uint8).data


def _coded(pixels: Pixels, source: Source, byte_order: str) -> io.BytesIO:
    """A TIFF of its own, from which the pieces and their description are taken."""
    samples = pixels if source.extras is None else np.dstack([pixels, source.extras])
    rows = max(1, _STRIP_BYTES // samples[0].nbytes)
    coding: dict[str, Any] = {"predictor": source.compression in PREDICTED}
    if source.compression == JPEG:
        subsampling = source.subsampling if source.subsampling in ((2, 1), (2, 2)) else (1, 1)
        coding = {"compressionargs": {"level": source.quality}, "subsampling": subsampling}
        rows = 16 * max(1, min(rows, len(samples) // 8) // 16)  # several strips fill the old space better
    coding |= {"tile": source.tile} if source.tile else {"rowsperstrip": rows}
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        np.moveaxis(samples, -1, 0) if source.planar else samples,
        byteorder="<" if byte_order == "<" else ">",
        photometric="rgb",
        planarconfig="separate" if source.planar else "contig",
        extrasamples=source.extra_kinds,
        compression=source.compression,
        metadata=None,
        maxworkers=1,
        **coding,
    )
    return file


def _place(pieces: list[Buffer], old_extents: list[tuple[int, int]], out: Draft) -> list[int]:
    """Gives where each piece has come to lie."""
    free: deque[list[int]] = deque()
    for start, length in sorted(extent for extent in old_extents if extent[1]):
        if free and start - free[-1][1] <= 1:
            free[-1][1] = max(free[-1][1], start + length)
        else:
            free.append([start, start + length])
    offsets = []
    for piece in pieces:
        while free and free[0][1] - free[0][0] < len(piece):
            _blank(out, *free.popleft())
        if not free:
            offsets.append(append(out, piece))
            continue
        start = free[0][0]
        out[start : start + len(piece)] = piece
        offsets.append(start)
        free[0][0] += len(piece)
    for start, end in free:
        _blank(out, start, end)
    return offsets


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
