"""The pictures that the page shows, made by the same analysis and model as the daemon's output."""

import io
import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from graypoint.corrector import Corrector
from graypoint.method import Pixels
from graypoint.photos import formats, pipeline
from graypoint.photos.analysis import Analysis
from graypoint.photos.colour.spaces import space_of
from graypoint.photos.formats import Options
from graypoint.photos.photo import Photo, rescaled, shrunk, upright
from graypoint.picks import Recipe
from graypoint.storage import Stamp, stamp_of

PREVIEW_SIDE = 1400
THUMBNAIL_SIDE = 280
LOUPE_RADIUS = 10
_EXACT_PREVIEW_SIDE = 520  # the exact way through a profile is slow, and a click should not be
_BACKDROP = 60


@dataclass(frozen=True)
class Preview:
    jpeg: bytes
    cast: list[int] | None
    confidence: float
    warnings: list[str]


class OpenPhoto:
    """A decoded photo, kept while the user works on it."""

    def __init__(self, path: Path, options: Options) -> None:
        self._photo, self._options = formats.read_photo(path, options), options
        self._analysis = Analysis(self._photo, path.name)
        self._small = {side: _reduced(self._photo, side) for side in (PREVIEW_SIDE, _EXACT_PREVIEW_SIDE)}
        self.height, self.width, _ = upright(self._photo.pixels, self._photo.orientation).shape

    def before(self) -> bytes:
        return _jpeg(self._photo, *self._small[PREVIEW_SIDE])

    def preview(self, corrector: Corrector, recipe: Recipe, reference: Path | None) -> Preview:
        cast, warnings = pipeline.reference_cast(reference, recipe, self._options) if reference else (None, [])
        plan = self._analysis.plan(corrector, recipe, cast)
        if pipeline.passes_through(self._analysis, recipe):
            return Preview(self.before(), None, 1, ["this is a gray image, and is copied unchanged"])
        pixels, alpha = self._small[_EXACT_PREVIEW_SIDE if plan.recolouring.matrix is None else PREVIEW_SIDE]
        correction = plan.correction
        jpeg = _jpeg(self._photo, plan.recolouring(pixels), alpha)
        return Preview(jpeg, correction.cast_levels, correction.confidence, warnings + plan.warnings)

    def loupe(self, x: int, y: int) -> bytes:
        """The original's own pixels around a spot, as a PNG."""
        shown = upright(self._photo.pixels, self._photo.orientation)
        around = np.arange(-LOUPE_RADIUS, LOUPE_RADIUS + 1)
        patch = shown[np.ix_((y + around).clip(0, self.height - 1), (x + around).clip(0, self.width - 1))]
        picture = Image.fromarray(rescaled(patch, self._photo.depth, 8))
        picture.save(file := io.BytesIO(), "PNG", icc_profile=_profile(self._photo))
        return file.getvalue()


class Pictures:
    """Caches, by each file's stamp. One photo is opened at a time and one thumbnail made, to bound memory."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._opening, self._thumbnailing = threading.Lock(), threading.Lock()
        self._open = lru_cache(2)(self._decode)
        self._thumbnail = lru_cache(3000)(self._make_thumbnail)

    def open(self, path: Path) -> OpenPhoto:
        with self._opening:
            return self._open(path, stamp_of(path))

    def thumbnail(self, path: Path) -> bytes:
        return self._thumbnail(path, stamp_of(path))

    def _decode(self, path: Path, stamp: Stamp | None) -> OpenPhoto:
        return OpenPhoto(path, self._options)

    def _make_thumbnail(self, path: Path, stamp: Stamp | None) -> bytes:
        with self._thumbnailing:
            photo = formats.read_photo(path, self._options)
            return _jpeg(photo, *_reduced(photo, THUMBNAIL_SIDE), quality=80)


def _reduced(photo: Photo, side: int) -> tuple[Pixels, Pixels | None]:
    """Upright 8-bit pixels and alpha, no larger than `side`."""
    height, width, _ = photo.pixels.shape
    scale = min(1, side / max(height, width))

    def reduce(values: Pixels) -> Pixels:
        small = shrunk(values, max(1, round(width * scale)), max(1, round(height * scale)), photo.depth)
        return np.ascontiguousarray(upright(small, photo.orientation))

    return reduce(photo.pixels), None if photo.alpha is None else reduce(photo.alpha)


def _profile(photo: Photo) -> bytes | None:
    """The browser converts from the photo's own space, as a viewer of the output will."""
    return photo.profile if space_of(photo) else None


def _jpeg(photo: Photo, pixels: Pixels, alpha: Pixels | None, quality: int = 92) -> bytes:
    picture = Image.fromarray(pixels)
    if alpha is not None:
        picture = Image.composite(picture, Image.new("RGB", picture.size, (_BACKDROP,) * 3), Image.fromarray(alpha))
    picture.save(file := io.BytesIO(), "JPEG", quality=quality, subsampling=0, icc_profile=_profile(photo))
    return file.getvalue()
