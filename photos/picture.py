"""What makes a photo that photo, whatever its name and metadata: its pixels."""

from dataclasses import dataclass

import numpy as np

from graypoint.photos.photo import MIRRORED_ACROSS, MIRRORED_DOWN, Photo
from graypoint.storage import content_hash

_STRIP_ROWS = 64


@dataclass(frozen=True, slots=True)
class Picture:
    hash: str
    """Of the pixels as they are stored, before orientation."""
    orientation: int = 1
    width: int = 0
    """This and the height are those of the stored pixels too."""
    height: int = 0

    @classmethod
    def of(cls, photo: Photo, data: bytes) -> "Picture":
        """`data` is its file, which stands in for further pages, as those are not decoded."""
        height, width, _ = photo.pixels.shape
        if photo.has_pages:
            return cls(content_hash([data]), photo.orientation, width, height)
        planes = [photo.pixels] if photo.alpha is None else [photo.pixels, photo.alpha]
        strips = (each[top : top + _STRIP_ROWS] for each in planes for top in range(0, height, _STRIP_ROWS))
        pixels = content_hash(np.ascontiguousarray(strip).data for strip in strips)
        return cls(f"{pixels}{width:x}", photo.orientation, width, height)

    def same_spot(self, x: int, y: int, orientation: int) -> tuple[int, int]:
        """Where a spot lies now that was at x, y while the picture had that other orientation.

        >>> Picture("", 6, width=40, height=30).same_spot(0, 0, orientation=1)
        (29, 0)
        """
        x, y = self._mirrored(x, y, orientation)
        if (orientation >= 5) != (self.orientation >= 5):
            x, y = y, x
        return self._mirrored(x, y, self.orientation)

    def _mirrored(self, x: int, y: int, orientation: int) -> tuple[int, int]:
        """The flips of `photo.upright`, which undo themselves."""
        width, height = (self.height, self.width) if orientation >= 5 else (self.width, self.height)
        if orientation in MIRRORED_ACROSS:
            x = width - 1 - x
        if orientation in MIRRORED_DOWN:
            y = height - 1 - y
        return x, y
