"""Reads and writes photos in any format, within limits, and words what goes wrong."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import BinaryIO, Protocol, cast

from graypoint.errors import IncompletePhotoError, PhotoError, UsageError
from graypoint.photos.colour import profiles
from graypoint.photos.formats import sniffing as kinds
from graypoint.photos.metadata import exif, xmp
from graypoint.photos.photo import (
    RAW_REFUSAL,
    Buffer,
    DamagedError,
    Photo,
    Recolour,
    UnsupportedError,
    rescaled,
    scale_by_alpha,
    upright,
)


@dataclass(frozen=True)
class Options:
    """How photos are read and written."""

    format: str = "same"
    """Or one of jpeg, png, tiff, webp, heic and avif."""
    quality: int | None = None
    """1 to 100, for lossy output. None matches a JPEG's own quality, and is high elsewhere."""
    max_megapixels: float = 300
    max_file_mb: float = 2000

    def __post_init__(self) -> None:
        if self.format not in ("same", *kinds.SUFFIXES):
            raise UsageError(f"format is {self.format!r}. Give one of same, {', '.join(kinds.SUFFIXES)}.")
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise UsageError(f"quality is {self.quality}. Give a number from 1 to 100.")


DEFAULT_OPTIONS = Options()
_MODULES = {"jpeg": "jpeg.file", "heic": "heif.file", "avif": "heif.file"}


class _Format(Protocol):
    DEPTHS: tuple[int, ...]

    def size(self, file: BinaryIO) -> tuple[int, int]: ...
    def read(self, data: bytes) -> Photo: ...
    def write(self, photo: Photo, quality: int | None, recolour: Recolour) -> list[Buffer]: ...


def _format(name: str) -> _Format:
    """Imported on demand: one JPEG should not wait for five other codecs."""
    return cast(_Format, import_module(f"graypoint.photos.formats.{_MODULES.get(name, name)}"))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except UnsupportedError as error:
        raise PhotoError(f"{name}: {error}") from error
    except (PhotoError, MemoryError):
        raise
    except Exception as error:  # each codec has classes of its own, and raises built-in ones too
        if isinstance(error, OSError) and error.errno:
            raise
        raise IncompletePhotoError(
            f"{name}: it is truncated or damaged ({str(error).strip() or type(error).__name__}). "
            "Let the copy finish, or copy the file again."
        ) from error


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    """A regular file. Opening does not block, should a pipe have taken its place."""
    try:
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0))
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.close(descriptor)
            raise PhotoError(f"{path.name}: it is not a regular file. Give a photo.")
        with open(descriptor, "rb") as file:
            yield file
    except OSError as error:
        raise PhotoError(
            f"{path.name}: it cannot be read ({error.strerror}). Check that it is there, and its permissions."
        ) from error


def is_photo(path: Path) -> bool:
    """Whether a file is a photo by content, or claims to be one by name."""
    if kinds.named_as_photo(path.name):
        return True
    try:
        with _opened(path) as file:
            return kinds.sniff(file.read(kinds.HEAD_BYTES), path.name) is not None
    except PhotoError:
        return False


def ends_in_zeros(path: Path) -> bool:
    """As a file does whose writer has reserved its size. An uncompressed TIFF would decode even so."""
    with suppress(PhotoError), _opened(path) as file:
        file.seek(-512, os.SEEK_END)
        return not any(file.read())
    return False


def _admit(file: BinaryIO, name: str, options: Options) -> tuple[str, int]:
    """The format and the number of pixels, from the header alone."""
    if (size := os.fstat(file.fileno()).st_size) > options.max_file_mb * 1e6:
        raise PhotoError(
            f"{name}: it has {size / 1e6:,.0f} MB, over the limit of {options.max_file_mb:g} MB. "
            "Raise `max_file_mb` in the config, or save it smaller."
        )
    head = file.read(kinds.HEAD_BYTES)
    kind = kinds.sniff(head, name)
    if kind == "raw":
        raise UnsupportedError(RAW_REFUSAL)
    if kind is None:
        if len(head) < 12 or not any(head):
            raise DamagedError("it holds no picture data")
        raise UnsupportedError("it is not a JPEG, PNG, TIFF, WebP, HEIC or AVIF image. Save it as one of those.")
    width, height = _format(kind).size(file)
    if width * height > options.max_megapixels * 1e6:
        raise PhotoError(
            f"{name}: it has {width * height / 1e6:,.1f} megapixels ({width}×{height}), over the limit of "
            f"{options.max_megapixels:g}. Raise `max_megapixels` in the config, or scale it down."
        )
    return kind, width * height


def measure(path: Path, options: Options = DEFAULT_OPTIONS) -> tuple[str, int]:
    """A photo's format and number of pixels, without decoding it."""
    with _opened(path) as file, _explained(path.name):
        return _admit(file, path.name, options)


def load(path: Path, options: Options = DEFAULT_OPTIONS) -> bytes:
    """A photo's bytes, once its header has passed the limits."""
    with _opened(path) as file, _explained(path.name):
        _admit(file, path.name, options)
        file.seek(0)
        return file.read()


def decode(data: bytes, name: str) -> Photo:
    """Decode what `load` gave."""
    with _explained(name):
        photo = _format(kinds.sniff(data[: kinds.HEAD_BYTES], name) or "").read(data)
        profiles.refuse_hdr_profile(photo.metadata.icc)
        if not photo.profile and exif.says_adobe_rgb(photo.metadata.exif):
            photo.implied_icc = profiles.adobe_rgb()
        scale_by_alpha(photo, multiply=False)
        return photo


def read_photo(path: Path, options: Options = DEFAULT_OPTIONS) -> Photo:
    return decode(load(path, options), path.name)


def encode(photo: Photo, name: str, options: Options, recolour: Recolour) -> tuple[str, list[Buffer]]:
    """The output's format and bytes. What could not be kept is added to the photo's notes."""
    try:
        if options.format in ("same", photo.format):
            photo.notes += [f"kept its {each}" for each in photo.attachments]
            scale_by_alpha(photo, multiply=True)
        else:
            photo = _converted(photo, options.format)
        return photo.format, _format(photo.format).write(photo, options.quality, recolour)
    except UnsupportedError as error:
        raise PhotoError(f"{name}: {error}") from error
    except (ValueError, RuntimeError, OSError) as error:
        raise PhotoError(
            f"{name}: it cannot be written as {photo.format} ({error}). Choose another `format`."
        ) from error


def _converted(photo: Photo, format: str) -> Photo:
    """The photo as another format takes it: upright, since not every viewer of every format turns it."""
    notes, metadata = photo.notes, replace(photo.metadata, icc=photo.profile)
    notes += [f"removed its {each}, which cannot move to {format}" for each in photo.attachments]
    depths = _format(format).DEPTHS
    depth = next((each for each in depths if each >= photo.depth), depths[-1])
    if depth < photo.depth:
        notes.append(f"{format} holds {depth} of its {photo.depth} bits")
    if metadata.iptc and format in ("webp", "heic", "avif"):
        notes.append(f"removed its IPTC, as {format} has no place for it")
    if photo.format == "tiff":
        from graypoint.photos.formats import tiff

        metadata.exif = tiff.exif_block(cast(tiff.Source, photo.container), notes)
    pixels = rescaled(upright(photo.pixels, photo.orientation), photo.depth, depth)
    alpha = None
    if photo.alpha is not None and photo.alpha.min() < photo.peak:
        alpha = rescaled(upright(photo.alpha, photo.orientation), photo.depth, depth)
    metadata.exif = exif.marked_upright(metadata.exif, pixels.shape[1], pixels.shape[0])
    metadata.xmp = xmp.without(xmp.without_attachments(metadata.xmp), "tiff:Orientation")
    return Photo(format, pixels, alpha, depth, lossless=photo.lossless, metadata=metadata, notes=notes)
