"""Puts new pixels into an old TIFF, so that every other value keeps its offset."""

import io
from typing import Any

import numpy as np
import tifffile

from graypoint.photos.formats.tiff.pages import (
    JPEG,
    LAYOUT,
    PREDICTED,
    STRIPS,
    Source,
    extents_of,
)
from graypoint.photos.metadata.ifd import Directory, Tiff, append
from graypoint.photos.photo import (
    Photo,
)


def graft(photo: Photo, source: Source, old: Tiff, page: Directory, out: bytearray) -> dict[int, bytes]:
    """Write the new strips over the old, and any overflow at the end. Gives the entries that describe them."""
    samples = photo.pixels if source.extras is None else np.dstack([photo.pixels, source.extras])
    file = io.BytesIO()
    rows = max(1, 2**17 // samples[0].nbytes)
    coding: dict[str, Any] = {"predictor": source.compression in PREDICTED, "rowsperstrip": rows}
    if source.compression == JPEG:  # each strip repeats the tables, so they are few
        subsampling = source.subsampling if source.subsampling in ((2, 1), (2, 2)) else (1, 1)
        level = {"level": source.quality}
        coding = {"compressionargs": level, "subsampling": subsampling, "rowsperstrip": 16 * rows}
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
        out[start : start + length] = bytes(length)
        if free and start - free[-1][1] <= 1:
            free[-1][1] = max(free[-1][1], start + length)
        else:
            free.append([start, start + length])
    offsets = []
    for start, length in extents_of(new, layout):
        while free and free[0][1] - free[0][0] < length:
            del free[0]
        if free:
            offsets.append(free[0][0])
            out[free[0][0] : free[0][0] + length] = new.read(start, length)
            free[0][0] += length
        else:
            offsets.append(append(out, new.read(start, length)))
    entries = {
        tag: old.new_entry(out, tag, entry.kind, new.value(layout, tag))
        for tag, entry in layout.entries.items()
        if tag in LAYOUT - {STRIPS}
    }
    kind = 16 if old.big else 4
    return entries | {STRIPS: old.new_entry(out, STRIPS, kind, old.pack(kind, offsets))}
