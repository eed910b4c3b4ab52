"""Looks at a decoded photo as the model must see it: upright, in sRGB, without its transparent parts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from graypoint.auto.doubts import Doubt
from graypoint.auto.estimate import Auto, AutoResult
from graypoint.auto.prior import ExifFacts, prior_of, screenshot_odds
from graypoint.auto.scenes import THERMAL
from graypoint.colour import to_linear
from graypoint.correction import MOSTLY_DIVE, Correction
from graypoint.corrector import Corrector, auto_for_paper
from graypoint.measuring.fitting import Upright
from graypoint.method import Floats, Pixels, sample
from graypoint.mixed_light.lights import Field
from graypoint.mixed_light.local_map import WHOLE_PICTURE, Shifts
from graypoint.photos.colour.blended import Blended, Mapped, runs_in_srgb
from graypoint.photos.colour.spaces import space_of
from graypoint.photos.colour.transform import ColourTransform
from graypoint.photos.metadata.exif_facts import exif_facts
from graypoint.photos.photo import Photo, rescaled, upright
from graypoint.photos.reasons import Reason, reason_for
from graypoint.picks import Colour, Measurement, Recipe
from graypoint.planning import Planned, Planner
from graypoint.shoots import AutoEstimate, look_of


@dataclass(frozen=True)
class Plan:
    correction: Correction
    transform: ColourTransform | Mapped | Blended
    warnings: list[str]
    is_visible: bool
    reason: Reason | None = None
    reading: Measurement | None = None
    """What the recipe's spots gave, in this photo or in the reference."""


class Analysis:
    """Serves the file path and the picker's preview alike, which is why the two agree."""

    def __init__(self, photo: Photo, name: str) -> None:
        self.photo = photo
        self._name = name
        self.space = space_of(photo)
        visible, self._visible_box = _visible_sample(photo)
        self._sample = rescaled(visible, photo.depth, 8)

    def is_gray(self) -> bool:
        """Whether the picture has no colour at all, however it is stored."""
        return self.photo.gray or all(
            np.array_equal(pixels[..., 1], pixels[..., channel])
            for pixels in (self._sample, self.photo.pixels)
            for channel in (0, 2)
        )

    def pick(self, recipe: Recipe, corrector: Corrector) -> tuple[Measurement, list[str]]:
        """For a recipe that has gray spots, or is fitted."""
        return self._planner.pick(recipe, corrector)

    def estimate(self, corrector: Corrector, cast: Colour | None = None) -> Correction:
        return self._planner.estimate(corrector, cast)

    def is_dive(self, corrector: Corrector) -> bool:
        return self._planner.auto.dive_share(corrector) >= MOSTLY_DIVE

    def auto_estimate(self, corrector: Corrector) -> AutoEstimate:
        auto = self._planner.auto(corrector)
        is_copied = corrector.caution == "auto" and not auto.is_visible
        return AutoEstimate.of(auto.correction, look_of(self.seen), self._exif, is_copied=is_copied)

    def remember(self, corrector: Corrector, estimate: AutoEstimate) -> None:
        """What `auto_estimate` gave for this very file, so that the model need not run again."""
        correction = estimate.as_correction(corrector.heeded(prior_of(self._exif)))
        self._planner.auto.remember(corrector, AutoResult(correction, is_visible=not estimate.is_copied))

    def plan(self, corrector: Corrector, recipe: Recipe, reading: Measurement | None = None) -> Plan:
        """`corrector` is the one `for_recipe`. `reading` is that of picks which lie in another photo."""
        planned = self._planner.plan(corrector, recipe, reading)
        correction = planned.correction
        transform: ColourTransform | Mapped | Blended
        if planned.field and planned.reading:
            transform = self._blended(corrector, correction, planned.field, planned.reading)
        elif correction.map is not None:
            uniform = self._transform(corrector, correction)
            transform = Mapped(Shifts.of(correction.map), self._planner.picture.size, self.photo.orientation, uniform)
        else:
            transform = self._transform(corrector, correction)
        reason = reason_for(correction, recipe, is_changed=planned.is_visible)
        return Plan(correction, transform, planned.warnings, planned.is_visible, reason, planned.reading)

    def reviewed(self, corrector: Corrector, recipe: Recipe, plan: Plan) -> tuple[Correction, Doubt | None]:
        """Its correction as it is reported, where a synced photo is as sure as its own estimate; and the doubt."""
        correction = plan.correction
        planned = Planned(correction, plan.is_visible, plan.warnings, plan.reading)
        if recipe.is_derived and corrector.has_judge:
            correction = replace(correction, confidence=self.estimate(corrector).confidence)
        return correction, self._planner.doubt(corrector, recipe, planned)

    @cached_property
    def seen(self) -> Pixels:
        """The sample in sRGB."""
        return self._sample if self.space is None else self.space.to_srgb_pixels(self._sample)

    @cached_property
    def _exif(self) -> ExifFacts:
        return exif_facts(self.photo.exif, self.photo.metadata.xmp, self.photo.software)

    @cached_property
    def _planner(self) -> Planner:
        """Nothing in it refers to this object, so that the photo's memory is freed without the garbage collector."""
        photo = self.photo
        space = self.space

        def to_srgb(stored: Pixels) -> Floats:
            colours = stored / photo.peak
            return colours if space is None else space.to_srgb(colours)

        def visible(where: tuple[slice, slice]) -> Pixels:
            assert photo.alpha is not None
            mask: Pixels = upright(photo.alpha, photo.orientation)[where] > photo.peak // 16
            return mask

        def uncut() -> Pixels:
            return space.to_srgb_pixels(_whole_sample(photo)) if space else _whole_sample(photo)

        picture = Upright(
            upright(photo.pixels, photo.orientation), self.seen, photo.peak, auto_for_paper, self._name, to_srgb
        )
        if photo.alpha is not None:
            picture = replace(picture, visible=visible, seen_box=self._visible_box, uncut=uncut)
        stated = THERMAL if photo.is_thermal else None
        return Planner(picture, Auto(self.seen, prior_of(self._exif), screenshot_odds(self._exif), stated))

    def _transform(self, corrector: Corrector, correction: Correction) -> ColourTransform:
        is_lossy = self.photo.depth == 8 and not self.photo.lossless
        may_fold = is_lossy and not correction.dive  # a dive's red lies at the edge of sRGB, where a fit is poor
        return ColourTransform(corrector, correction, self.space, self._sample if may_fold else None)

    def _blended(self, corrector: Corrector, correction: Correction, field: Field, reading: Measurement) -> Blended:
        space = self.space
        size = self._planner.picture.size
        parts = [self._transform(corrector, each) for each in correction.lights]
        if space and not runs_in_srgb(corrector, space, parts):
            own = space.from_linear_srgb(to_linear(np.array([each.colour for each in reading.spots])))
            spots = [replace(each, colour=tuple(colour)) for each, colour in zip(reading.spots, own, strict=True)]
            field = Field.of(_whole_sample(self.photo), size, spots)
        return Blended(field, size, self.photo.orientation, corrector, space, parts)


def _visible_sample(photo: Photo) -> tuple[Pixels, tuple[float, float, float, float]]:
    """The upright sample, with transparent pixels black, as black adds nothing to any estimator's cast.

    Transparent borders are cut off, so it also gives the part of the picture that is left.
    """
    if photo.alpha is None:
        return _upright_sample(photo.pixels, photo.orientation), WHOLE_PICTURE
    visible = photo.alpha > photo.alpha.max() // 2
    if not visible.any():
        return np.zeros((1, 1, 3), photo.pixels.dtype), WHOLE_PICTURE
    shown = upright(visible, photo.orientation)
    top, bottom = _extent(shown.max(1))
    left, right = _extent(shown.max(0))
    box = np.s_[slice(*_extent(visible.max(1))), slice(*_extent(visible.max(0)))]
    mask = _upright_sample(visible[box][..., None], photo.orientation)
    height, width = shown.shape
    part = (left / width, top / height, right / width, bottom / height)
    return _upright_sample(photo.pixels[box], photo.orientation) * mask, part


def _extent(flags: Pixels) -> tuple[int, int]:
    """From the first that is set to just past the last."""
    places = np.flatnonzero(flags)
    return int(places[0]), int(places[-1]) + 1


def _whole_sample(photo: Photo) -> Pixels:
    """Upright and in 8 bits, with no regard to transparency."""
    return rescaled(_upright_sample(photo.pixels, photo.orientation), photo.depth, 8)


def _upright_sample(stored: Pixels, orientation: int) -> Pixels:
    """`sample(upright(stored))`, but reading memory along its rows."""
    if orientation < 5:
        return sample(upright(stored, orientation))
    return np.ascontiguousarray(sample(upright(stored, orientation).swapaxes(0, 1)).swapaxes(0, 1))
