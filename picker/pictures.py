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

from graypoint import models
from graypoint.correction import Correction, pooled_cast
from graypoint.corrector import Corrector, shipped
from graypoint.errors import PhotoError, PickError
from graypoint.method import SAMPLE_SIDE, Pixels
from graypoint.photos import Options, formats, pipeline
from graypoint.photos.analysis import Analysis, Plan
from graypoint.photos.colour import space_of
from graypoint.photos.colour.blended import Blended
from graypoint.photos.photo import Photo, rescaled, shrunk, upright
from graypoint.photos.reasons import GRAY_IMAGE, Reason
from graypoint.picker.unlikely_grays import is_unlikely, lies_on_gray_scale
from graypoint.picks import AUTO, Colour, Measurement, Recipe
from graypoint.shoots import AutoEstimate
from graypoint.storage import Stamp, stamp_of

PREVIEW_SIDE = 1400
THUMBNAIL_SIDE = 280
LARGEST_SIDE = 3000
LOUPE_RADIUS = 10
_AREA_SIDE = 700
_WEIGHTS_SIDE = 192
_BRIGHT_QUANTILE = 0.92
_BACKDROP = 60
_MOST_POOLED = 200
_OPEN_PHOTOS = 4
"""The one in view, and the neighbours that are loaded ahead."""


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
    reason: Reason | None = None
    """What the scene or the camera's record did to it."""


class OpenPhoto:
    """A decoded photo, kept while the user works on it."""

    def __init__(self, path: Path, options: Options, at_least: int = 0) -> None:
        self._photo = formats.read_photo(path, options, at_least)
        self._options = options
        self._name = path.name
        self._analysis = Analysis(self._photo, path.name)
        self._reduced = lru_cache(6)(lambda view, photo=self._photo: _reduced(photo, view))
        self.height, self.width, _ = upright(self._photo.pixels, self._photo.orientation).shape

    def before(self, view: View) -> bytes:
        return _jpeg(self._photo, *self._reduced(view))

    def plan(self, corrector: Corrector, recipe: Recipe, reference: Path | Measurement | None) -> Plan | None:
        """None for a gray picture. PickError for a recipe that the daemon would refuse."""
        corrector = corrector.for_recipe(recipe)
        reading, warnings = pipeline.read_reference(corrector, reference, recipe, self._options)
        plan = self._analysis.plan(corrector, recipe, reading)
        return (
            None
            if pipeline.passes_through(self._analysis, recipe)
            else replace(plan, warnings=warnings + plan.warnings)
        )

    def preview(
        self, corrector: Corrector, recipe: Recipe, reference: Path | Measurement | None, view: View
    ) -> Preview:
        if (plan := self.plan(corrector, recipe, reference)) is None:
            return Preview(self.before(view), None, [GRAY_IMAGE.words])
        pixels, alpha = self._reduced(view)
        return Preview(
            _jpeg(self._photo, plan.transform.shown(pixels, self._inside(view.box)), alpha),
            plan.correction,
            plan.warnings or self._doubts(corrector, recipe, plan),
            plan.reason,
        )

    def _doubts(self, corrector: Corrector, recipe: Recipe, plan: Plan) -> list[str]:
        if plan.reading is None or not recipe.groups or recipe.reference:
            return []
        if corrector.restores_fading or self._analysis.is_dive(corrector):
            return []
        auto = self._analysis.estimate(shipped(models.WEIGHTED).with_caution(0)).neutralised
        size = (self.width, self.height)
        spots = plan.reading.spots
        if spots:
            picks = [(spot.colour, np.multiply(spot.place, size).astype(int).tolist()) for spot in spots]
        else:
            picks = [(plan.reading.colour, recipe.groups[0][0][0])]
        for colour, (x, y) in picks:
            if not is_unlikely(colour, auto, corrector, is_one_of_several=bool(spots)):
                continue
            if not lies_on_gray_scale(self._analysis.seen, size, (x, y)):
                which = f"the spot at {x}, {y}" if spots else "this spot"
                return [f'{which} does not look gray; "Auto\'s grays" shows what does']
        return []

    def portable(self, corrector: Corrector, recipe: Recipe, reference: Path | Measurement | None) -> Recipe:
        """A recipe that gives any photo this one's correction, and needs no file."""
        if (plan := self.plan(corrector, replace(recipe, **AUTO.part("slider")), reference)) is None:
            raise PickError(f"{self._name} is a gray image, which has no correction. Choose a colour photo.")
        if plan.correction.lights:
            raise PickError(
                f"{self._name} has several lights, whose places fit only this view. For a tripod series, sync "
                "the whole folder. Otherwise remove all pins but one."
            )
        model = corrector.for_recipe(recipe)
        if recipe.is_fitted or model.restores_fading or self._analysis.is_dive(model):
            return Recipe(matrix=tuple(plan.correction.matrix.astype(float).round(5).ravel()), **recipe.part("slider"))
        return replace(recipe, caution=None, local=None).with_cast(
            plan.correction.neutralised if recipe.is_auto else plan.correction.cast
        )

    def _inside(self, box: tuple[int, ...] | None) -> list[int] | None:
        sides = 2 * (self.width, self.height)
        return None if box is None else [min(each, side) for each, side in zip(box, sides, strict=True)]

    def area(self, corrector: Corrector, recipe: Recipe, reference: Path | Measurement | None, light: int) -> bytes:
        """A PNG that darkens whatever one of the recipe's lights does not govern."""
        plan = self.plan(corrector, recipe, reference)
        pixels, _ = self._reduced(View(_AREA_SIDE))
        share = np.full(pixels.shape[:2], 255, np.uint8)
        if plan and isinstance(plan.transform, Blended) and 0 <= light < len(recipe.groups):
            x, y = recipe.groups[light][0][0]
            areas = plan.transform.areas(pixels)
            row = min(y * len(share) // self.height, len(share) - 1)
            column = min(x * pixels.shape[1] // self.width, pixels.shape[1] - 1)
            share = areas[
                light if len(areas) == len(recipe.groups) else areas[:, row, column].argmax()
            ]  # alike ones are one
        return _mask(share)

    def gray_weights(self) -> bytes:
        """A PNG that darkens whatever the small model, from which the default starts, does not take for gray."""
        weights = shipped(models.WEIGHTED).gray_weights(self._analysis.seen)
        share = np.rint(255 * (weights / np.quantile(weights, _BRIGHT_QUANTILE)).clip(0, 1)).astype(np.uint8)
        return _mask(np.asarray(Image.fromarray(share).resize((_WEIGHTS_SIDE,) * 2, Image.Resampling.BICUBIC)))

    def colour(self, plan: Plan | None, x: int, y: int) -> list[int]:
        """The 8-bit sRGB colour around a pixel: after a plan, or without one as it is."""
        x = min(x, self.width - 1)
        y = min(y, self.height - 1)
        reach = AUTO.radius
        view = View(box=(max(0, x - reach), max(0, y - reach), x + reach + 1, y + reach + 1))
        pixels, _ = _reduced(self._photo, view)
        mean = (plan.transform.shown(pixels, self._inside(view.box)) if plan else pixels).mean((0, 1)) / 255
        space = self._analysis.space
        return [round(255 * each) for each in (space.to_srgb(mean[None])[0] if space else mean).tolist()]

    def loupe(self, x: int, y: int) -> bytes:
        """The original's own pixels around a spot, as a PNG."""
        shown = upright(self._photo.pixels, self._photo.orientation)
        around = np.arange(-LOUPE_RADIUS, LOUPE_RADIUS + 1)
        patch = shown[np.ix_((y + around).clip(0, self.height - 1), (x + around).clip(0, self.width - 1))]
        picture = Image.fromarray(rescaled(patch, self._photo.depth, 8))
        file = io.BytesIO()
        picture.save(file, "PNG", icc_profile=_profile(self._photo))
        return file.getvalue()


class Pictures:
    """Caches, by each file's stamp. One photo is opened at a time and two are reduced, to bound memory."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._opening = threading.Lock()
        self._reducing = threading.Semaphore(2)
        self._open = lru_cache(_OPEN_PHOTOS)(self._decode)
        self._thumbnail = lru_cache(3000)(self._make_thumbnail)
        self._pending = lru_cache(300)(self._make_pending)
        self._picked = lru_cache(3000)(self._measure)

    def open(self, path: Path) -> OpenPhoto:
        with self._opening:
            return self._open(path, stamp_of(path))

    def thumbnail(self, path: Path, side: int) -> bytes:
        return self._thumbnail(path, stamp_of(path), side)

    def pending(
        self, corrector: Corrector, path: Path, recipe: Recipe, reference: Path | Measurement | None, side: int
    ) -> bytes:
        """The thumbnail of an output that is not written yet."""
        return self._pending(corrector, path, stamp_of(path), recipe, reference, side)

    def picked(
        self, corrector: Corrector, path: Path, recipe: Recipe, reference: Path | Measurement | None
    ) -> Colour | None:
        """The colour of a recipe's points, which lie in the photo unless there is a reference."""
        where = reference or path
        return self._picked(corrector, where, stamp_of(where) if isinstance(where, Path) else None, recipe)

    def auto_estimate(self, corrector: Corrector, path: Path) -> AutoEstimate | None:
        """None for a photo that is gray or cannot be read."""
        analysis = self._draft(path)
        return analysis.auto_estimate(corrector) if analysis else None

    def pooled(self, corrector: Corrector, paths: Sequence[Path]) -> Colour:
        """One cast for a series. A photo that cannot be read is left out."""
        some = paths[:: len(paths) // _MOST_POOLED + 1]
        return pooled_cast([each.estimate(corrector) for each in map(self._draft, some) if each])

    def _draft(self, path: Path) -> Analysis | None:
        with self._reducing, suppress(PhotoError):
            analysis = Analysis(formats.read_photo(path, self._options, at_least=SAMPLE_SIDE), path.name)
            return None if analysis.is_gray() else analysis
        return None

    def _measure(
        self, corrector: Corrector, where: Path | Measurement, stamp: Stamp | None, recipe: Recipe
    ) -> Colour | None:
        with self._reducing:
            reading, _ = pipeline.read_reference(corrector, where, recipe, self._options)
        return reading.colour if reading else None

    def _make_pending(
        self,
        corrector: Corrector,
        path: Path,
        stamp: Stamp | None,
        recipe: Recipe,
        reference: Path | Measurement | None,
        side: int,
    ) -> bytes:
        needs_every_pixel = bool(recipe.has_spots or recipe.chart) and reference is None
        with self._reducing:
            photo = OpenPhoto(path, self._options, 0 if needs_every_pixel else max(side, SAMPLE_SIDE))
            return photo.preview(corrector, recipe, reference, View(side)).jpeg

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
            values = upright(values, orientation)[top:bottom, left:right]
            orientation = 1
            if not values.size:
                raise PickError("That part is outside the picture.")
        height, width = values.shape[:2]
        scale = min(1, view.side / max(height, width))
        small = shrunk(values, max(1, round(width * scale)), max(1, round(height * scale)), photo.depth)
        return np.ascontiguousarray(upright(small, orientation))

    return reduce(photo.pixels), None if photo.alpha is None else reduce(photo.alpha)


def _mask(share: Pixels) -> bytes:
    file = io.BytesIO()
    Image.fromarray(np.dstack([np.zeros_like(share), ~share])).save(file, "PNG", compress_level=1)
    return file.getvalue()


def _profile(photo: Photo) -> bytes | None:
    """The browser converts from the photo's own space, as a viewer of the output will."""
    return photo.profile if space_of(photo) else None


def _jpeg(photo: Photo, pixels: Pixels, alpha: Pixels | None, quality: int = 92) -> bytes:
    picture = Image.fromarray(pixels)
    if alpha is not None:
        picture = Image.composite(picture, Image.new("RGB", picture.size, (_BACKDROP,) * 3), Image.fromarray(alpha))
    file = io.BytesIO()
    picture.save(file, "JPEG", quality=quality, subsampling=0, icc_profile=_profile(photo))
    return file.getvalue()
