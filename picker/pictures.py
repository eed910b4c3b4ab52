"""The pictures that the page shows, made by the same analysis and model as the daemon's output."""

import io
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from graypoint.correction import Correction, pooled_cast
from graypoint.corrector import Corrector
from graypoint.errors import PhotoError, PickError
from graypoint.method import SAMPLE_SIDE, Pixels
from graypoint.photos import Options, formats, pipeline
from graypoint.photos.analysis import Analysis, Plan
from graypoint.photos.colour import space_of
from graypoint.photos.photo import Photo, rescaled, shrunk, upright
from graypoint.picks import Colour, Reading, Recipe
from graypoint.storage import Stamp, stamp_of

PREVIEW_SIDE = 1400
THUMBNAIL_SIDE = 280
LARGEST_SIDE = 3000
LOUPE_RADIUS = 10
_BACKDROP = 60


@dataclass(frozen=True)
class View:
    side: int = PREVIEW_SIDE
    """The picture is reduced to at most this many pixels each way."""
    box: tuple[int, ...] | None = None
    """Left, top, right and bottom in the upright picture, if not all of it."""


@dataclass(frozen=True)
class Preview:
    jpeg: bytes
    correction: Correction | None
    """None for a gray picture."""
    warnings: list[str]


class OpenPhoto:
    """A decoded photo, kept while the user works on it."""

    def __init__(self, path: Path, options: Options) -> None:
        self._photo, self._options, self._name = formats.read_photo(path, options), options, path.name
        self._analysis = Analysis(self._photo, path.name)
        self._reduced = lru_cache(6)(lambda view, photo=self._photo: _reduced(photo, view))
        self.height, self.width, _ = upright(self._photo.pixels, self._photo.orientation).shape

    def before(self, view: View) -> bytes:
        return _jpeg(self._photo, *self._reduced(view))

    def plan(self, corrector: Corrector, recipe: Recipe, reference: Path | Reading | None) -> Plan | None:
        """None for a gray picture. PickError for a recipe that the daemon would refuse."""
        reading, warnings = pipeline.read_reference(corrector, reference, recipe, self._options)
        plan = self._analysis.plan(corrector, recipe, reading)
        return (
            None
            if pipeline.passes_through(self._analysis, recipe)
            else replace(plan, warnings=warnings + plan.warnings)
        )

    def preview(self, corrector: Corrector, recipe: Recipe, reference: Path | Reading | None, view: View) -> Preview:
        if (plan := self.plan(corrector, recipe, reference)) is None:
            return Preview(self.before(view), None, ["this is a gray image, and is copied unchanged"])
        pixels, alpha = self._reduced(view)
        return Preview(
            _jpeg(self._photo, plan.recolouring.shown(pixels, self._inside(view.box)), alpha),
            plan.correction,
            plan.warnings,
        )

    def portable(self, corrector: Corrector, recipe: Recipe, reference: Path | Reading | None) -> Recipe:
        """A recipe that gives any photo this one's correction, and needs no file."""
        if (plan := self.plan(corrector, replace(recipe, strength=1, warmth=0, tint=0), reference)) is None:
            raise PickError(f"{self._name} is a gray image, which has no correction. Copy from a colour photo.")
        if plan.correction.lights:
            raise PickError(
                f"{self._name} has several lights, whose places fit only this view. For a tripod series, choose "
                '"Use for this folder". Otherwise remove all pins but one, and copy that.'
            )
        return recipe.with_cast(plan.correction.neutralised if recipe.is_auto else plan.correction.cast)

    def _inside(self, box: tuple[int, ...] | None) -> list[int] | None:
        return (
            box and [min(each, side) for each, side in zip(box, 2 * (self.width, self.height), strict=True)]
        ) or None

    def loupe(self, x: int, y: int) -> bytes:
        """The original's own pixels around a spot, as a PNG."""
        shown = upright(self._photo.pixels, self._photo.orientation)
        around = np.arange(-LOUPE_RADIUS, LOUPE_RADIUS + 1)
        patch = shown[np.ix_((y + around).clip(0, self.height - 1), (x + around).clip(0, self.width - 1))]
        picture = Image.fromarray(rescaled(patch, self._photo.depth, 8))
        picture.save(file := io.BytesIO(), "PNG", icc_profile=_profile(self._photo))
        return file.getvalue()


class Pictures:
    """Caches, by each file's stamp. One photo is opened at a time and two are reduced, to bound memory."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._opening, self._reducing = threading.Lock(), threading.Semaphore(2)
        self._open = lru_cache(2)(self._decode)
        self._thumbnail = lru_cache(3000)(self._make_thumbnail)

    def open(self, path: Path) -> OpenPhoto:
        with self._opening:
            return self._open(path, stamp_of(path))

    def thumbnail(self, path: Path, side: int) -> bytes:
        return self._thumbnail(path, stamp_of(path), side)

    def pooled(self, corrector: Corrector, paths: Sequence[Path]) -> Colour:
        """One cast for a series. A photo that cannot be read is left out."""
        corrections = []
        for path in paths:
            with self._reducing, suppress(PhotoError):
                analysis = Analysis(formats.read_photo(path, self._options, at_least=SAMPLE_SIDE), path.name)
                corrections += [] if analysis.is_gray() else [analysis.estimate(corrector)]
        return pooled_cast(corrections)

    def _decode(self, path: Path, stamp: Stamp | None) -> OpenPhoto:
        return OpenPhoto(path, self._options)

    def _make_thumbnail(self, path: Path, stamp: Stamp | None, side: int) -> bytes:
        with self._reducing:
            photo = formats.read_photo(path, self._options, at_least=side)
            return _jpeg(photo, *_reduced(photo, View(side)), quality=82)


def _reduced(photo: Photo, view: View) -> tuple[Pixels, Pixels | None]:
    """Upright 8-bit pixels and alpha."""

    def reduce(values: Pixels, orientation: int = photo.orientation) -> Pixels:
        if view.box:
            left, top, right, bottom = view.box
            values, orientation = upright(values, orientation)[top:bottom, left:right], 1
            if not values.size:
                raise PickError("That part lies outside the picture.")
        height, width = values.shape[:2]
        scale = min(1, view.side / max(height, width))
        small = shrunk(values, max(1, round(width * scale)), max(1, round(height * scale)), photo.depth)
        return np.ascontiguousarray(upright(small, orientation))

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
