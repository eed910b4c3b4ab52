"""The settings for reading and writing photos."""

from dataclasses import dataclass

from graypoint.errors import UsageError
from graypoint.photos.formats import file_types


@dataclass(frozen=True)
class Options:
    """How photos are read and written."""

    format: str = "same"
    """Or one of jpeg, png, tiff, webp, heic, avif, jxl and bmp."""
    quality: int | None = None
    """1 to 100, for lossy output. None matches a JPEG's own quality, and is high elsewhere."""
    max_megapixels: float = 300
    max_file_mb: float = 2000

    def __post_init__(self) -> None:
        if self.format not in ("same", *file_types.SUFFIXES):
            raise UsageError(f"format is {self.format!r}. Give one of same, {', '.join(file_types.SUFFIXES)}.")
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise UsageError(f"quality is {self.quality}. Give a number from 1 to 100.")


DEFAULT_OPTIONS = Options()
