"""What a format's module offers, and where to find it."""

from importlib import import_module
from typing import BinaryIO, Protocol, cast

from graypoint.photos.photo import (
    Buffer,
    EncodeSettings,
    Photo,
    Structure,
)

_MODULES = {"jpeg": "jpeg.file", "heic": "heif.file", "avif": "heif.file", "tiff": "tiff.file", "jxl": "jxl.file"}


class Format(Protocol):
    DEPTHS: tuple[int, ...]

    def size(self, file: BinaryIO) -> tuple[int, int]: ...
    def structure(self, file: BinaryIO) -> Structure: ...
    def read(self, data: bytes) -> Photo: ...
    def write(self, photo: Photo, writing: EncodeSettings) -> list[Buffer]: ...


def format_named(name: str) -> Format:
    """Imported on demand: one JPEG should not wait for the other codecs."""
    return cast(Format, import_module(f"graypoint.photos.formats.{_MODULES.get(name, name)}"))
