"""Writes a photo in its own format, or converts it to another."""

from dataclasses import replace
from typing import cast

from graypoint.errors import PhotoError, is_out_of_memory
from graypoint.method import Pixels
from graypoint.photos.colour import gain_maps
from graypoint.photos.formats.jpeg import extended
from graypoint.photos.formats.options import Options
from graypoint.photos.formats.output_check import check_structure
from graypoint.photos.formats.registry import format_named
from graypoint.photos.metadata import exif, regions, xmp
from graypoint.photos.photo import (
    Buffer,
    EncodeSettings,
    Photo,
    UnsupportedError,
    rescaled,
    scale_by_alpha,
    upright,
)

_NO_PLACE = {**dict.fromkeys(("webp", "heic", "avif", "jxl"), ("iptc",)), "bmp": ("exif", "xmp", "iptc")}
_EDGE = 2
"""In pixels. Scaling leaves so wide a rim translucent."""


def encode(photo: Photo, name: str, options: Options, writing: EncodeSettings) -> tuple[str, list[Buffer]]:
    """The output's format and bytes. What could not be kept is added to the photo's notes."""
    try:
        if options.format in ("same", photo.format):
            scale_by_alpha(photo, multiply=True)
            original = writing.original
        else:
            photo = _converted(photo, options.format)
            original = b""
        read_notes = len(photo.notes)
        parts = format_named(photo.format).write(photo, writing)
        check_structure(photo, parts, original)
    except UnsupportedError as error:
        raise PhotoError(f"{name}: {error}") from error
    except (ValueError, RuntimeError, OSError) as error:
        if is_out_of_memory(error):
            raise MemoryError(str(error)) from error
        raise PhotoError(
            f"{name}: it cannot be written as {photo.format} ({error}). Choose another `format`."
        ) from error
    kept = [f"kept its {each}" for each in photo.attachments]
    if gain_maps.CORRECTED in photo.notes:
        kept = [note for note in kept if note != gain_maps.KEPT]
    photo.notes[read_notes:read_notes] = kept
    if photo.has_credentials:
        photo.notes.append("its Content Credentials are kept, but sign the picture as it was")
    return photo.format, parts


def _converted(photo: Photo, format: str) -> Photo:
    """The photo as another format takes it: upright, since not every viewer of every format turns it."""
    notes = photo.notes
    metadata = replace(photo.metadata, icc=photo.profile)
    left_behind = [*photo.attachments]
    if photo.has_pages:
        left_behind.append("further pages")
    if photo.has_credentials:
        left_behind.append("Content Credentials")
    left_behind += photo.comments
    notes += [f"removed its {each}, which cannot move to {format}" for each in left_behind]
    depths = format_named(format).DEPTHS
    depth = next((each for each in depths if each >= photo.depth), depths[-1])
    if depth < photo.depth:
        notes.append(f"{format} holds {depth} of its {photo.depth} bits")
    if photo.format == "tiff":
        from graypoint.photos.formats.tiff import Source, exif_block

        metadata.exif = exif_block(cast(Source, photo.container), notes)
    for block in (each for each in _NO_PLACE.get(format, ()) if getattr(metadata, each)):
        notes.append(f"removed its {block.upper()}, as {format} has no place for it")
    if metadata.extended_xmp:
        try:
            metadata.xmp = extended.joined(metadata.xmp, metadata.extended_xmp)
        except ValueError:
            notes.append("its extended XMP is damaged, and was left out")
    pixels = rescaled(upright(photo.pixels, photo.orientation), photo.depth, depth)
    alpha = None
    if photo.alpha is not None and photo.alpha.min() < photo.peak:
        if format == "jpeg" and _is_all_but_opaque(photo.alpha, photo.peak):
            notes.append("it was all but opaque, and was flattened")
        else:
            alpha = rescaled(upright(photo.alpha, photo.orientation), photo.depth, depth)
    metadata.exif = exif.marked_upright(metadata.exif, pixels.shape[1], pixels.shape[0])
    metadata.xmp = xmp.without(xmp.without_attachments(metadata.xmp), "tiff:Orientation")
    if photo.has_credentials:
        metadata.xmp = xmp.without_provenance(metadata.xmp)
    metadata.xmp = regions.set_upright(metadata.xmp, photo.orientation, (photo.pixels.shape[1], photo.pixels.shape[0]))
    return Photo(format, pixels, alpha, depth, lossless=photo.lossless, metadata=metadata, notes=notes)


def _is_all_but_opaque(alpha: Pixels, peak: int) -> bool:
    """Scaling leaves an edge translucent, and lossy coding leaves alpha a little under its peak."""
    inner = alpha[_EDGE:-_EDGE, _EDGE:-_EDGE] if min(alpha.shape) > 8 * _EDGE else alpha
    return bool((inner < 0.98 * peak).mean() <= 0.001)
