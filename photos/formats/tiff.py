"""TIFF files. New pixels are grafted into the old file, so that every other value keeps its offset."""

import io
import struct
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
import tifffile

from graypoint.method import Pixels
from graypoint.photos.colour import profiles
from graypoint.photos.metadata import exif, photoshop, xmp
from graypoint.photos.metadata.ifd import Directory, Tiff, append
from graypoint.photos.photo import (
    RAW_REFUSAL,
    Buffer,
    DamagedError,
    Metadata,
    Photo,
    Recolour,
    UnsupportedError,
    from_samples,
    rescaled,
)

DEPTHS = (8, 16)
_WIDTH, _HEIGHT, _COMPRESSION, _PHOTOMETRIC, _STRIPS, _STRIP_SIZES = 256, 257, 259, 262, 273, 279
_TILES, _TILE_SIZES, _SUB_IFDS, _EXTRA_SAMPLES = 324, 325, 330, 338
_XMP, _IPTC, _PHOTOSHOP, _ICC, _LAYERS = 700, 33723, 34377, 34675, 37724
_MAKER_NOTE = 37500
_LAYOUT = {
    *(_WIDTH, _HEIGHT, 258, _COMPRESSION, _PHOTOMETRIC, 266, _STRIPS, 277, 278, _STRIP_SIZES, 280, 281, 284),
    *(317, 320, 322, 323, _TILES, _TILE_SIZES, 332, 333, 334, 336, _EXTRA_SAMPLES, 339, 340, 341, 347),
    *(*range(512, 522), 529, 530, 531, 532),
}
"""The tags that say how the pixels are stored."""
_NOT_EXIF = {*_LAYOUT, 254, _SUB_IFDS, _XMP, _IPTC, _PHOTOSHOP, _ICC, _LAYERS}
_POINTERS = (exif.EXIF_IFD, exif.INTEROP_IFD, 34853)  # the last is GPS
_RAW_TAGS = {33421, 33422, 50706, 50740, 50752}  # CFA patterns, DNG's marks, Sony's and Canon's own
_RAW_PHOTOMETRICS = {32803, 34892}
_RAW_COMPRESSIONS = {32767, 32769, 32770, 32772, 34713, 65000, 65535}
_NONE, _DEFLATE = 1, 8
_PREDICTED = {5, _DEFLATE, 32946, 34925, 50000}
_LOSSLESS = {_NONE, 32773, *_PREDICTED}


@dataclass(frozen=True)
class Source:
    data: bytes
    extras: Pixels | None = None
    """[height, width, n]: every channel past the colours, alpha too."""
    extra_kinds: tuple[int, ...] = ()
    compression: int = _DEFLATE
    planar: bool = False


def size(file: BinaryIO) -> tuple[int, int]:
    tiff = Tiff(file)
    for page in tiff.chain():
        for each in (page, *map(tiff.directory, tiff.integers(page, _SUB_IFDS)[:64])):
            if (
                _RAW_TAGS & each.entries.keys()
                or tiff.integer(each, _PHOTOMETRIC) in _RAW_PHOTOMETRICS
                or tiff.integer(each, _COMPRESSION) in _RAW_COMPRESSIONS
            ):
                raise UnsupportedError(RAW_REFUSAL)
    first = tiff.first()
    if _is_preview(tiff, first) and (first.next or _SUB_IFDS in first.entries):
        raise UnsupportedError("its first picture is only a preview, as in a RAW file. Export a plain TIFF.")
    if tiff.integer(first, 277) > 16 or tiff.integer(first, 32997) > 1:
        raise UnsupportedError("it is a volume or has over 16 channels. Export an RGB TIFF.")
    return tiff.integer(first, _WIDTH), tiff.integer(first, _HEIGHT)


def read(data: bytes) -> Photo:
    tiff = Tiff(data)
    first, *others = tiff.chain()
    extents = _extents(tiff, first)
    if not extents or any(start + length > len(data) or not length for start, length in extents):
        raise DamagedError("it ends in the middle of its picture")
    metadata = Metadata(
        xmp=tiff.value(first, _XMP),
        iptc=tiff.value(first, _IPTC) or photoshop.iptc(tiff.value(first, _PHOTOSHOP)),
        icc=tiff.value(first, _ICC),
    )
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        photo = _decode(file.pages.first, data, metadata)
    photo.lossless, photo.orientation = True, exif.orientation(data)
    if exif.says_adobe_rgb(data):
        photo.implied_icc = profiles.adobe_rgb()
    if any(not _is_preview(tiff, each) for each in others):
        photo.attachments.append("further pages")
    if _LAYERS in first.entries:
        photo.attachments.append("Photoshop layers")
    return photo


def _decode(page: tifffile.TiffPage, data: bytes, metadata: Metadata) -> Photo:
    kind, depth = int(page.photometric), page.bitspersample
    coded_ycc = kind == 6 and page.compression in (6, 7)
    if page.sampleformat != 1 or not isinstance(depth, int) or depth > 16 or not (kind in (0, 1, 2, 3, 5) or coded_ycc):
        raise UnsupportedError(
            "it holds floating-point, signed, 32-bit, Lab or YCbCr samples. Export an 8- or 16-bit RGB TIFF."
        )
    planar = page.planarconfig == 2 and page.samplesperpixel > 1
    samples = page.asarray(maxworkers=1, squeeze=False)
    samples = np.moveaxis(samples[:, 0, :, :, 0], 0, -1) if planar else samples[0, 0]
    if kind == 3 and page.colormap is not None:
        samples = (page.colormap.T[samples[..., 0].astype(np.uint16)] >> 8).astype(np.uint8)
    elif depth not in DEPTHS:
        samples = rescaled(samples.astype(np.uint16), depth, 8 if depth < 8 else 16)
    colours = {0: 1, 1: 1, 5: 4}.get(kind, 3)
    extras = samples[..., colours:]
    if kind == 5:
        photo = profiles.from_cmyk("tiff", samples[..., :4], metadata)
    else:
        photo = replace(
            from_samples("tiff", ~samples[..., :1] if kind == 0 else samples[..., :colours]), metadata=metadata
        )
    kinds = (*map(int, page.extrasamples), 2, *[0] * 16)[: extras.shape[2]]
    if (alpha := next((i for i, each in enumerate(kinds) if each), None)) is not None:
        photo.alpha, photo.premultiplied = extras[..., alpha], kinds[alpha] == 1
    compression = int(page.compression) if page.compression in _LOSSLESS else _DEFLATE
    photo.container = Source(data, extras if kinds else None, kinds, compression, planar)
    if per_inch := {2: 1.0, 3: 2.54}.get(page.resolutionunit):
        metadata.dpi = (page.resolution[0] * per_inch, page.resolution[1] * per_inch)
    return photo


def exif_block(source: Source, notes: list[str]) -> bytes:
    """A TIFF's descriptive tags as an EXIF block for another format. This has to move the MakerNote."""
    old = Tiff(source.data)
    out = bytearray(b"II*\0" if old.order == "<" else b"MM\0*") + bytes(4)
    new = Tiff(out)

    def copy(directory: Directory, depth: int) -> int:
        entries = {}
        for tag, entry in directory.entries.items():
            if tag in _POINTERS and depth < 2:
                position = copy(old.directory(old.integer(directory, tag)), depth + 1)
                entries[tag] = new.new_entry(out, tag, 4, new.pack(4, [position]))
            elif 1 <= entry.kind <= 12 and (depth or tag not in _NOT_EXIF):
                entries[tag] = new.new_entry(out, tag, entry.kind, old.value(directory, tag))
        if _MAKER_NOTE in entries:
            notes.append("its MakerNote had to move, and some programs may no longer read it")
        return new.new_directory(out, entries)

    new.relink(out, new.first_link, copy(old.first(), 0))
    return bytes(out)


def write(photo: Photo, quality: int | None, recolour: Recolour) -> list[Buffer]:
    source = photo.container if isinstance(photo.container, Source) else _new_source(photo)
    old, out = Tiff(source.data), bytearray(source.data)
    first = old.first()
    entries = {tag: entry.raw for tag, entry in first.entries.items() if tag not in _LAYOUT}
    entries |= _graft_pixels(photo, source, old, out)
    iptc = photo.metadata.iptc
    for tag, kind, value in (
        (_XMP, 1, xmp.without_thumbnails(photo.metadata.xmp, photo.notes)),
        (_ICC, 7, photo.metadata.icc),
        (_IPTC, 7, b"" if source is photo.container else iptc),
        (_PHOTOSHOP, 1, photoshop.with_thumbnail_recoloured(old.value(first, _PHOTOSHOP), recolour, photo.notes)),
    ):
        if value and value != old.value(first, tag):
            entries[tag] = old.new_entry(out, tag, kind, value)
    if photo.metadata.dpi and 282 not in entries:
        for tag, dpi in zip((282, 283), photo.metadata.dpi, strict=True):
            entries[tag] = old.new_entry(out, tag, 5, struct.pack(old.order + "II", round(dpi * 100), 100))
        entries[296] = old.new_entry(out, 296, 3, old.pack(3, [2]))
    removed = entries.pop(_SUB_IFDS, None) is not None
    old.relink(out, old.first_link, old.new_directory(out, entries))
    link, position = len(out) - old.link_width, first.next
    for page in list(old.chain())[1:] if source is photo.container else ():
        if _is_preview(old, page):
            removed = True
        else:
            old.relink(out, link, position)
            link = page.link
        position = page.next
    old.relink(out, link, 0)
    if removed:
        photo.notes.append("its reduced copies showed the old cast and were removed")
    return [out]


def _new_source(photo: Photo) -> Source:
    """An EXIF block is a TIFF without pixels, so it serves as the file to graft into."""
    try:
        Tiff(photo.metadata.exif).first()
        base = photo.metadata.exif
    except DamagedError:
        base = b"II*\0\x08" + bytes(9)
    return Source(base) if photo.alpha is None else Source(base, photo.alpha[..., None], (2,))


def _graft_pixels(photo: Photo, source: Source, old: Tiff, out: bytearray) -> dict[int, bytes]:
    """Write the new strips over the old, and any overflow at the end. Gives the entries that describe them."""
    samples = photo.pixels if source.extras is None else np.dstack([photo.pixels, source.extras])
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        np.moveaxis(samples, -1, 0) if source.planar else samples,
        byteorder="<" if old.order == "<" else ">",
        photometric="rgb",
        planarconfig="separate" if source.planar else "contig",
        extrasamples=source.extra_kinds,
        compression=source.compression,
        predictor=source.compression in _PREDICTED,
        rowsperstrip=max(1, 2**17 // samples[0].nbytes),
        metadata=None,
        maxworkers=1,
    )
    new = Tiff(file)
    layout = new.first()
    free: list[list[int]] = []
    for start, length in sorted(_extents(old, old.first())) if source is photo.container else ():
        out[start : start + length] = bytes(length)
        if free and 0 <= start - free[-1][1] <= 1:
            free[-1][1] = start + length
        else:
            free.append([start, start + length])
    offsets = []
    for start, length in _extents(new, layout):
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
        if tag in _LAYOUT - {_STRIPS}
    }
    kind = 16 if old.big else 4
    return entries | {_STRIPS: old.new_entry(out, _STRIPS, kind, old.pack(kind, offsets))}


def _extents(tiff: Tiff, page: Directory) -> list[tuple[int, int]]:
    starts, lengths = (_TILES, _TILE_SIZES) if _TILES in page.entries else (_STRIPS, _STRIP_SIZES)
    return list(zip(tiff.integers(page, starts), tiff.integers(page, lengths), strict=False))


def _is_preview(tiff: Tiff, page: Directory) -> bool:
    return bool(tiff.integer(page, 254) & 1)
