"""The settings for reading and writing photos."""

from dataclasses import dataclass, replace

from graypoint.errors import UsageError
from graypoint.photos.formats import file_types
from graypoint.support.config_keys import Flag, count, positive, setting


class _NotGiven(str):
    """Equal to its text, and yet told from the same text that a caller gives."""


def _format(text: str, name: str) -> str:
    return file_types.format_of_extension(f"name.{text}") or text.lower()


_FORMAT_FLAG = Flag(("watch", "correct"), "FORMAT", "same (the default), jpeg, png, tiff, webp, heic, avif, jxl or bmp")
_QUALITY_FLAG = Flag(("watch", "correct"), "1-100", "of lossy output (default: auto, which is high)")
_SAME: str = _NotGiven("same")


@dataclass(frozen=True)
class Options:
    """How photos are read and written."""

    format: str = setting(_SAME, _format, _FORMAT_FLAG)
    """Or one of jpeg, png, tiff, webp, heic, avif, jxl and bmp."""
    quality: int | None = setting(None, count, _QUALITY_FLAG, unset_by=("auto",))
    """1 to 100, for lossy output. None matches a JPEG's own quality, and is high elsewhere."""
    max_megapixels: float = setting(300, positive)
    max_file_mb: float = setting(2000, positive)

    def __post_init__(self) -> None:
        if self.format not in ("same", *file_types.SUFFIXES):
            raise UsageError(f"format is {self.format!r}. Give one of same, {', '.join(file_types.SUFFIXES)}.")
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise UsageError(f"quality is {self.quality}. Give a number from 1 to 100.")

    def for_destination(self, name: str) -> "Options":
        """With the format that the name's extension stands for, unless one was given."""
        format = file_types.format_of_extension(name)
        return replace(self, format=format) if format and isinstance(self.format, _NotGiven) else self


DEFAULT_OPTIONS = Options()
