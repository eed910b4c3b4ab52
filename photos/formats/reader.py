"""Reads photos in any format, within limits, and words what goes wrong."""

import io
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from graypoint.errors import IncompletePhotoError, PhotoError, is_out_of_memory
from graypoint.photos.colour import input_profiles, profiles
from graypoint.photos.formats import file_types
from graypoint.photos.formats.jpeg import file as jpeg
from graypoint.photos.formats.options import DEFAULT_OPTIONS, Options
from graypoint.photos.formats.registry import format_named
from graypoint.photos.metadata import exif, thermal
from graypoint.photos.photo import (
    RAW_REFUSAL,
    DamagedError,
    Photo,
    TruncatedError,
    UnsupportedError,
    scale_by_alpha,
)
from graypoint.storage import explain

_BLANK_BYTES = 512
_BYTES_A_PIXEL = 8


@contextmanager
def _explained(name: str, is_unfilled: Callable[[], bool] = bool) -> Iterator[None]:
    """`is_unfilled` says whether the file ends in zeros, as one does that a copy has reserved and not filled."""
    try:
        yield
    except UnsupportedError as error:
        raise PhotoError(f"{name}: {error}") from error
    except (PhotoError, MemoryError):
        raise
    except Exception as error:  # each codec has classes of its own, and raises built-in ones too
        if is_out_of_memory(error):
            raise MemoryError(str(error)) from error
        if isinstance(error, OSError) and error.errno:
            raise
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if isinstance(error, TruncatedError) or is_unfilled():
            words = f"it is truncated or damaged ({cause}). Let the copy finish, or copy the file again."
        elif isinstance(error, DamagedError):
            words = f"its content is truncated or damaged ({cause}). Use a backup, or a viewer that can save it anew."
        else:
            words = f"its decoder cannot read it ({cause}). If a viewer shows it, save it anew from there."
        raise IncompletePhotoError(f"{name}: {words}") from error


def ends_blank(file: BinaryIO) -> bool:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _BLANK_BYTES))
    return file.read() == bytes(_BLANK_BYTES)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A regular file. Opening does not block, should a pipe have taken its place."""
    try:
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0))
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.close(descriptor)
            raise PhotoError(f"{path.name}: it is not a regular file. Give a photo.")
        with open(descriptor, "rb") as file:
            yield file
    except OSError as error:
        raise PhotoError(f"{path.name}: it cannot be read {explain(error)}") from error


def is_photo(path: Path) -> bool:
    """Whether a file is a photo by content, or claims to be one by name."""
    if file_types.named_as_photo(path.name):
        return True
    try:
        with opened(path) as file:
            return file_types.sniff(file.read(file_types.HEAD_BYTES), path.name) is not None
    except PhotoError:
        return False


def _admit(file: BinaryIO, name: str, options: Options) -> tuple[str, int]:
    """The format and the number of pixels, from the header alone."""
    if (size := os.fstat(file.fileno()).st_size) > options.max_file_mb * 1e6:
        raise PhotoError(
            f"{name}: it has {size / 1e6:,.0f} MB, over the limit of {options.max_file_mb:g} MB. "
            "Raise `max_file_mb` in the config, or save it smaller."
        )
    head = file.read(file_types.HEAD_BYTES)
    kind = file_types.sniff(head, name)
    if kind == "raw":
        raise UnsupportedError(RAW_REFUSAL)
    if kind is None:
        if not any(head) or file_types.may_become_a_photo(head):
            raise TruncatedError("it holds no picture data")
        if other := file_types.unsupported(head):
            cure = file_types.VIDEO_CURE if other.endswith("video") else "Save it as a JPEG, PNG or TIFF"
            raise UnsupportedError(f"its format, {other}, is not supported. {cure}.")
        raise UnsupportedError("it is not a JPEG, PNG, TIFF, WebP, HEIC, AVIF, JPEG XL or BMP image. Save it as one.")
    width, height = format_named(kind).size(file)
    if width * height > options.max_megapixels * 1e6:
        raise PhotoError(
            f"{name}: it has {width * height / 1e6:,.1f} megapixels ({width}×{height}), over the limit of "
            f"{options.max_megapixels:g}. Raise `max_megapixels` in the config, or scale it down."
        )
    return kind, width * height


def measure(path: Path, options: Options = DEFAULT_OPTIONS) -> tuple[str, int]:
    """A photo's format and number of pixels, without decoding it."""
    with opened(path) as file, _explained(path.name, lambda: ends_blank(file)):
        return _admit(file, path.name, options)


def load(path: Path, options: Options = DEFAULT_OPTIONS) -> bytes:
    """A photo's bytes, once its header has passed the limits."""
    with opened(path) as file, _explained(path.name, lambda: ends_blank(file)):
        _admit(file, path.name, options)
        with open(file.fileno(), "rb", buffering=0, closefd=False) as raw:  # a buffered read would copy it twice
            raw.seek(0)
            return raw.read()


def check_limits(path: Path, name: str, options: Options) -> None:
    """PhotoError for a photo that is too large. Any other fault is left for whoever decodes it."""
    with opened(path) as file, suppress(IncompletePhotoError), _explained(name), suppress(UnsupportedError):
        _admit(file, name, options)


def decode(data: bytes, name: str, at_least: int = 0) -> Photo:
    """Decode what `load` gave. With `at_least`, a JPEG comes faster, reduced to no less than that on its long side."""
    with _explained(name, lambda: data.endswith(bytes(_BLANK_BYTES))):
        kind = file_types.sniff(data[: file_types.HEAD_BYTES], name) or ""
        try:
            photo = jpeg.read(data, at_least) if kind == "jpeg" else format_named(kind).read(data)
        except (TruncatedError, UnsupportedError):
            raise
        except Exception:
            _check_memory(kind, data)
            raise
        profiles.refuse_hdr_profile(photo.metadata.icc)
        if not photo.profile and exif.says_adobe_rgb(photo.metadata.exif):
            photo.implied_icc = profiles.adobe_rgb()
        photo.is_thermal = photo.is_thermal or thermal.says_thermal(photo.exif, photo.metadata.xmp)
        scale_by_alpha(photo, multiply=False)
        input_profiles.make_editable(photo)
        return photo


def _check_memory(kind: str, data: bytes) -> None:
    """MemoryError if there is no room for a decoder's buffers. Some decoders then report a damaged file."""
    with suppress(ValueError):
        width, height = format_named(kind).size(io.BytesIO(data))
        np.empty(width * height * _BYTES_A_PIXEL, np.uint8)


def read_photo(path: Path, options: Options = DEFAULT_OPTIONS, at_least: int = 0) -> Photo:
    return decode(load(path, options), path.name, at_least)
