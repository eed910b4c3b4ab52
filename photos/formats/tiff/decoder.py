"""A TIFF page as a photo: through tifffile, or for YCbCr through Pillow's libtiff."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import cast

import numpy as np
import tifffile
from PIL.ExifTags import Base

from graypoint.method import Pixels
from graypoint.photos.colour import profiles
from graypoint.photos.formats.jpeg import codec as jpeg_codec
from graypoint.photos.formats.jpeg import segments
from graypoint.photos.formats.tiff.pages import (
    DEFLATE,
    DEPTHS,
    JPEG,
    NODATA,
    OLD_JPEG,
    PREDICTED,
    Holes,
    Source,
    extents_of,
)
from graypoint.photos.metadata import exif, photoshop
from graypoint.photos.metadata.ifd import Directory, Tiff
from graypoint.photos.photo import (
    DamagedError,
    Metadata,
    Photo,
    TruncatedError,
    UnsupportedError,
    from_samples,
    rescaled,
)

_LOSSLESS = {1, 32773, *PREDICTED}
_RGB = 2
_YCBCR = 6
_TILE_STEP = 16
"""TIFF allows only multiples of this for a tile's sides."""


@contextmanager
def _quiet() -> Iterator[None]:
    """tifffile logs each tag that it cannot read. The tags are carried over without it, and a real fault raises."""
    log = logging.getLogger("tifffile")
    silence = logging.Filter("no logger has this name")
    log.addFilter(silence)
    try:
        yield
    finally:
        log.removeFilter(silence)


def read_page(data: bytes, directory: Directory) -> Photo:
    tiff = Tiff(data)
    extents = extents_of(tiff, directory)
    has_data = any(length for _, length in extents)  # a map may leave out tiles that are empty
    if not has_data or any(start + length > len(data) for start, length in extents):
        raise TruncatedError("it ends in the middle of its picture")
    own_iptc = b""
    with suppress(DamagedError):  # a stub, which may point anywhere
        own_iptc = tiff.value(directory, Base.IPTCNAA)
    metadata = Metadata(
        xmp=tiff.value(directory, Base.XMLPacket),
        iptc=photoshop.sound_iptc(own_iptc, tiff.value(directory, Base.ImageResources)),
        icc=tiff.value(directory, Base.InterColorProfile),
    )
    # tifffile's objects form cycles, which would keep an open stream's bytes until the next garbage collection.
    with _quiet(), io.BytesIO(data) as stream, tifffile.TiffFile(stream) as file:
        file.filehandle.seek(directory.position)
        page = tifffile.TiffPage(file, index=0)
        photo = _decode(page, _samples(page, data, directory), data, metadata)
        per_inch = {2: 1.0, 3: 2.54}.get(page.resolutionunit) if Base.XResolution in directory.entries else None
        if per_inch:
            metadata.dpi = (page.resolution[0] * per_inch, page.resolution[1] * per_inch)
        slices = _slices(file) if directory.position == tiff.first().position and not directory.next else 1
    source = replace(cast(Source, photo.container), slices=slices)
    photo.container = _with_holes(photo, source, tiff, directory)
    orientation = tiff.integer(directory, Base.Orientation)
    photo.orientation = orientation if 1 <= orientation <= 8 else 1
    return photo


def _slices(file: tifffile.TiffFile) -> int:
    """Of a file with one directory."""
    page = file.pages.first
    has_room = file.filehandle.size >= page.dataoffsets[0] + 2 * page.nbytes
    if not page.is_contiguous or not has_room:
        return 1
    if not (file.is_imagej or file.is_shaped or file.is_stk):
        return 1
    slices: int = max(1, file.series[0].size // page.size)
    if page.dataoffsets[0] + slices * page.nbytes > file.filehandle.size:
        raise TruncatedError("it ends in the middle of its stack")
    if slices > 1 and page.photometric not in (0, 1) and _plain_start(page) is None:
        raise UnsupportedError("it is a stack in one piece, and not of plain RGB. Save it as an RGB stack.")
    return slices


def _with_holes(photo: Photo, source: Source, tiff: Tiff, directory: Directory) -> Source:
    try:
        value = float(exif.text(tiff.value(directory, NODATA)))
    except ValueError:
        return source
    if photo.gray or not (value.is_integer() and 0 <= value <= photo.peak):
        return source
    if tiff.integer(directory, Base.PhotometricInterpretation) not in (_RGB, _YCBCR):
        raise UnsupportedError("it is a map with a palette and a nodata value, which RGB would lose. Export it as RGB.")
    if source.compression == JPEG:
        source = replace(source, compression=DEFLATE)
        photo.lossless = True
        photo.notes.append("its compression became Deflate, as JPEG would move its nodata pixels")
    return replace(source, holes=Holes(int(value), photo.pixels == value))


def _samples(page: tifffile.TiffPage, data: bytes, directory: Directory) -> Pixels:
    """[height, width, channels]."""
    kind = int(page.photometric)
    depth = page.bitspersample
    if page.sampleformat != 1 or not isinstance(depth, int) or depth > 16:
        raise UnsupportedError("it holds floating-point, signed or 32-bit samples. Export an 8- or 16-bit TIFF.")
    if kind not in (0, 1, 2, 3, 5, _YCBCR) or (kind == _YCBCR and depth != 8):
        raise UnsupportedError(
            f"its colours are {depth}-bit {getattr(page.photometric, 'name', kind)}. Export an RGB TIFF."
        )
    if page.compression == OLD_JPEG or (kind == _YCBCR and page.compression != JPEG):
        try:
            return _through_libtiff(data, directory)
        except (OSError, SyntaxError):
            if page.compression != OLD_JPEG:  # of which tifffile reads some that libtiff does not
                raise
    if (start := _plain_start(page)) is not None:
        return np.frombuffer(data, page.dtype, page.size, start).reshape(page.shape)
    samples: Pixels = page.asarray(maxworkers=1, squeeze=False)
    return np.moveaxis(samples[:, 0, :, :, 0], 0, -1) if _is_planar(page) else samples[0, 0]


def _through_libtiff(data: bytes, directory: Directory) -> Pixels:
    """It is shown the page as the first and as upright, or it would turn the pixels."""
    from PIL import TiffImagePlugin

    tiff = Tiff(data)
    shown = bytearray(data)
    tiff.relink(shown, tiff.first_link, directory.position)
    tiff.patch(shown, directory, Base.Orientation, 1)
    if Base.XMLPacket in directory.entries:
        entry = directory.entries[Base.XMLPacket]
        shown[entry.position : entry.position + entry.size] = b" " * entry.size
    usual = TiffImagePlugin.READ_LIBTIFF
    TiffImagePlugin.READ_LIBTIFF = True  # Pillow's own reader knows no subsampling
    try:
        picture = TiffImagePlugin.TiffImageFile(io.BytesIO(shown))
        return np.atleast_3d(np.array(picture if picture.mode == "L" else picture.convert("RGB")))
    finally:
        TiffImagePlugin.READ_LIBTIFF = usual


def _plain_start(page: tifffile.TiffPage) -> int | None:
    """For uncompressed RGB in one piece and in this machine's byte order, which needs neither decoding nor a copy."""
    native = page.bitspersample == 8 or (page.bitspersample == 16 and np.dtype(f"{page.parent.byteorder}u2").isnative)
    is_rgb = page.photometric == 2 and page.samplesperpixel == 3 and not _is_planar(page)
    whole = page.is_final and not page.is_tiled and sum(page.databytecounts) >= page.nbytes
    return page.dataoffsets[0] if native and is_rgb and whole else None


def _is_planar(page: tifffile.TiffPage) -> bool:
    return page.planarconfig == 2 and page.samplesperpixel > 1


def _decode(page: tifffile.TiffPage, samples: Pixels, data: bytes, metadata: Metadata) -> Photo:
    kind = int(page.photometric) if samples.shape[2] > 1 or page.photometric != _YCBCR else 1
    depth = page.bitspersample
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
    alpha = next((number for number, extra in enumerate(kinds) if extra), None)
    if alpha is not None:
        photo.alpha = extras[..., alpha]
        photo.premultiplied = kinds[alpha] == 1
    source = Source(
        data, extras if kinds else None, kinds, int(page.compression), _is_planar(page), plain_at=_plain_start(page)
    )
    if page.is_tiled and not (page.tilelength % _TILE_STEP or page.tilewidth % _TILE_STEP):
        source = replace(source, tile=(page.tilelength, page.tilewidth))
    photo.lossless = page.compression not in (OLD_JPEG, JPEG) or photo.depth != 8 or bool(kinds)
    if not photo.lossless:
        subsampling = page.subsampling or ((2, 2) if kind == _YCBCR else (1, 1))
        source = replace(source, compression=JPEG, planar=False, quality=_quality(page, data), subsampling=subsampling)
    elif page.compression not in _LOSSLESS:
        source = replace(source, compression=DEFLATE)
        photo.notes.append("its compression became Deflate")
    if page.compression == OLD_JPEG and not photo.lossless:
        photo.notes.append("its old-style JPEG compression became today's")
    elif kind == _YCBCR and photo.lossless:
        photo.notes.append("its YCbCr became RGB")
    photo.container = source
    return photo


def _quality(page: tifffile.TiffPage, data: bytes) -> int:
    """A page's quantisation tables lie in a tag, in an old-style header, or in its first strip."""
    start = min(np.ravel([page.tags.valueof(Base.JpegIFOffset) or page.dataoffsets]).tolist())
    stream = (
        (page.jpegtables[:-2] + data[start + 2 : start + 2**16]) if page.jpegtables else data[start : start + 2**16]
    )
    with suppress(DamagedError):
        *found, _ = segments.header_segments(io.BytesIO(stream))
        return jpeg_codec.matching_quality(segments.Jpeg(b"", found, segments.first_frame(iter(found)), 0, 0))
    return Source(b"").quality
