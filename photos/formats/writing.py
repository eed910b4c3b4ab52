"""Writes a photo in its own format, or converts it to another."""

from dataclasses import replace
from typing import cast

from graypoint.errors import PhotoError
from graypoint.photos.formats.options import Options
from graypoint.photos.formats.registry import format_named
from graypoint.photos.metadata import exif, xmp
from graypoint.photos.photo import (
    Buffer,
    Photo,
    UnsupportedError,
    Writing,
    rescaled,
    scale_by_alpha,
    upright,
)


def encode(photo: Photo, name: str, options: Options, writing: Writing) -> tuple[str, list[Buffer]]:
    """The output's format and bytes. What could not be kept is added to the photo's notes."""
    try:
        if options.format in ("same", photo.format):
            photo.notes += [f"kept its {each}" for each in photo.attachments]
            photo.notes += ["its Content Credentials are kept, but sign the picture as it was"] * photo.has_credentials
            scale_by_alpha(photo, multiply=True)
        else:
            photo = _converted(photo, options.format)
        return photo.format, format_named(photo.format).write(photo, writing)
    except UnsupportedError as error:
        raise PhotoError(f"{name}: {error}") from error
    except (ValueError, RuntimeError, OSError) as error:
        raise PhotoError(
            f"{name}: it cannot be written as {photo.format} ({error}). Choose another `format`."
        ) from error


def _converted(photo: Photo, format: str) -> Photo:
    """The photo as another format takes it: upright, since not every viewer of every format turns it."""
    notes, metadata = photo.notes, replace(photo.metadata, icc=photo.profile)
    left_behind = (
        photo.attachments + ["further pages"] * photo.has_pages + ["Content Credentials"] * photo.has_credentials
    )
    notes += [f"removed its {each}, which cannot move to {format}" for each in left_behind]
    depths = format_named(format).DEPTHS
    depth = next((each for each in depths if each >= photo.depth), depths[-1])
    if depth < photo.depth:
        notes.append(f"{format} holds {depth} of its {photo.depth} bits")
    if metadata.iptc and format in ("webp", "heic", "avif"):
        notes.append(f"removed its IPTC, as {format} has no place for it")
    if photo.format == "tiff":
        from graypoint.photos.formats.tiff import Source, exif_block

        metadata.exif = exif_block(cast(Source, photo.container), notes)
    pixels = rescaled(upright(photo.pixels, photo.orientation), photo.depth, depth)
    alpha = None
    if photo.alpha is not None and photo.alpha.min() < photo.peak:
        alpha = rescaled(upright(photo.alpha, photo.orientation), photo.depth, depth)
    metadata.exif = exif.marked_upright(metadata.exif, pixels.shape[1], pixels.shape[0])
    metadata.xmp = xmp.without(xmp.without_attachments(metadata.xmp), "tiff:Orientation")
    return Photo(format, pixels, alpha, depth, lossless=photo.lossless, metadata=metadata, notes=notes)
