"""Looks at a decoded photo as the model must see it: upright, in sRGB, without its transparent parts."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from graypoint import scenes
from graypoint.colour import to_linear
from graypoint.correction import Correction
from graypoint.corrector import Corrector, default_auto
from graypoint.fitting import NO_PAPER, Upright, fit
from graypoint.lights import Field
from graypoint.method import IDENTITY, Floats, Pixels, sample
from graypoint.patches import measure
from graypoint.photos.colour.blended import Blended, runs_in_srgb
from graypoint.photos.colour.spaces import space_of
from graypoint.photos.colour.transform import ColourTransform
from graypoint.photos.metadata.exif_facts import exif_facts
from graypoint.photos.photo import Photo, rescaled, upright
from graypoint.photos.reasons import Reason, reason_for
from graypoint.photos.visibility import moves_any_colour, shows_in
from graypoint.picks import Colour, Measurement, Recipe
from graypoint.prior import ExifFacts, prior_of, screenshot_odds
from graypoint.shoots import AutoEstimate, look_of


@dataclass(frozen=True)
class Plan:
    correction: Correction
    transform: ColourTransform | Blended
    warnings: list[str]
    is_visible: bool
    reason: Reason | None = None
    reading: Measurement | None = None
    """What the recipe's spots gave, in this photo or in the reference."""


@dataclass(frozen=True)
class _Auto:
    correction: Correction
    is_visible: bool


class Analysis:
    """Serves the file path and the picker's preview alike, which is why the two agree."""

    def __init__(self, photo: Photo, name: str) -> None:
        self.photo, self._name = photo, name
        self.space = space_of(photo)
        self._sample = rescaled(_visible_sample(photo), photo.depth, 8)
        self._autos: dict[Corrector, _Auto] = {}

    def is_gray(self) -> bool:
        """Whether the picture has no colour at all, however it is stored."""
        return self.photo.gray or all(
            np.array_equal(pixels[..., 1], pixels[..., channel])
            for pixels in (self._sample, self.photo.pixels)
            for channel in (0, 2)
        )

    def pick(self, recipe: Recipe, corrector: Corrector) -> tuple[Measurement, list[str]]:
        """For a recipe that has gray spots, or is fitted."""
        seen, gray, warnings = self._upright, recipe.cast, list[str]()
        if recipe.groups:
            reading, warnings = measure(seen.image, recipe, corrector, seen.name, seen.to_srgb, seen.visible)
            if reading.lights or not (recipe.is_fitted or corrector.restores_fading):
                return reading, warnings
            gray = reading.colour
        warnings += [NO_PAPER] if recipe.white == "auto" and seen.paper is None else []
        return fit(recipe, seen, gray, partial(self.estimate, corrector)), warnings

    @cached_property
    def _upright(self) -> Upright:
        photo, space = self.photo, self.space

        def to_srgb(stored: Pixels) -> Floats:
            colours = stored / photo.peak
            return colours if space is None else space.to_srgb(colours)

        def visible(where: tuple[slice, slice]) -> Pixels:
            assert photo.alpha is not None
            mask: Pixels = upright(photo.alpha, photo.orientation)[where] > photo.peak // 16
            return mask

        image = upright(photo.pixels, photo.orientation)
        mask_of = None if photo.alpha is None else visible
        return Upright(image, self.seen, photo.peak, default_auto, self._name, to_srgb, mask_of)

    def estimate(self, corrector: Corrector, cast: Colour | None = None) -> Correction:
        if cast is not None:
            return corrector.estimate(self.seen if corrector.restores_fading else self._sample, cast)
        return self._auto(corrector).correction

    def auto_estimate(self, corrector: Corrector) -> AutoEstimate:
        auto = self._auto(corrector)
        found, is_copied = auto.correction, corrector.caution == "auto" and not auto.is_visible
        whole = found.matrix if found.whole is None else found.whole
        share = found.scene.share if found.scene else 1
        return AutoEstimate(found.matrix, whole, found.confidence, look_of(self.seen), self._exif, share, is_copied)

    def _auto(self, corrector: Corrector) -> _Auto:
        """The scene is looked at only in a photo that would otherwise change."""
        if corrector not in self._autos:
            prior = prior_of(self._exif)
            found = corrector.estimate_from_colours(self.seen, prior=prior)
            is_visible = shows_in(self.seen, found, corrector)
            if is_visible and corrector.uses_exif:
                found = found.for_scene(scenes.classify(self.seen, prior, screenshot_odds(self._exif)))
                is_visible = found.scene is None or shows_in(self.seen, found, corrector)
            self._autos[corrector] = _Auto(found, is_visible)
        return self._autos[corrector]

    @cached_property
    def _exif(self) -> ExifFacts:
        return exif_facts(self.photo.exif, self.photo.metadata.xmp, self.photo.software)

    @cached_property
    def seen(self) -> Pixels:
        """The sample in sRGB."""
        return self._sample if self.space is None else self.space.to_srgb_pixels(self._sample)

    def plan(self, corrector: Corrector, recipe: Recipe, reading: Measurement | None = None) -> Plan:
        """`corrector` is the one `for_recipe`. `reading` is that of picks which lie in another photo."""
        warnings = recipe.cast_warnings()
        if reading is None and recipe.white == "auto" and self._upright.paper is None:
            recipe, warnings = replace(recipe, white=()), [*warnings, NO_PAPER]
        if reading is None and (recipe.groups or recipe.is_fitted):
            reading, about_spots = self.pick(recipe, corrector)
            warnings += about_spots
        if reading and reading.lights:
            correction, blended = self._blend(corrector, recipe, reading)
            return Plan(correction, blended, warnings, moves_any_colour(correction, corrector))
        if reading and reading.matrix:
            found = Correction.measured(reading)
        else:
            found = self.estimate(corrector, reading.colour if reading else recipe.cast)
        correction = found.adjusted(recipe.strength, recipe.warmth, recipe.tint)
        if recipe.is_plain_auto and corrector.caution == "auto":
            is_visible = self._auto(corrector).is_visible
            if not is_visible:  # so that a preview, a LUT and another format all show the photo as it is copied
                correction = replace(correction, matrix=IDENTITY)
        else:
            is_visible = moves_any_colour(correction, corrector)
        reason = reason_for(correction, recipe, is_changed=is_visible)
        return Plan(correction, self._transform(corrector, correction), warnings, is_visible, reason, reading)

    def _transform(self, corrector: Corrector, correction: Correction) -> ColourTransform:
        may_fold = self.photo.depth == 8 and not self.photo.lossless
        return ColourTransform(corrector, correction, self.space, self._sample if may_fold else None)

    def _blend(self, corrector: Corrector, recipe: Recipe, reading: Measurement) -> tuple[Correction, Blended]:
        photo, space = self.photo, self.space
        height, width, _ = upright(photo.pixels, photo.orientation).shape
        whole = self._sample
        if photo.alpha is not None:  # that sample is cropped to what is visible
            whole = rescaled(_upright_sample(photo.pixels, photo.orientation), photo.depth, 8)
        found, field = corrector.estimate_lights(
            space.to_srgb_pixels(whole) if space else whole, (width, height), reading
        )
        correction = found.adjusted(recipe.strength, recipe.warmth, recipe.tint)
        parts = [self._transform(corrector, each) for each in correction.lights]
        if space and not runs_in_srgb(corrector, space, parts):
            own = space.from_linear_srgb(to_linear(np.array([each.colour for each in reading.spots])))
            spots = [replace(each, colour=tuple(colour)) for each, colour in zip(reading.spots, own, strict=True)]
            field = Field.of(whole, (width, height), spots)
        return correction, Blended(corrector, space, parts, field, (width, height), photo.orientation)


def _visible_sample(photo: Photo) -> Pixels:
    """The upright sample, with transparent pixels black: black adds nothing to any estimator's cast."""
    if photo.alpha is None:
        return _upright_sample(photo.pixels, photo.orientation)
    visible = photo.alpha > photo.alpha.max() // 2
    rows, columns = np.flatnonzero(visible.any(1)), np.flatnonzero(visible.any(0))
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if len(rows) else np.s_[:1, :1]
    masked: Pixels = _upright_sample(photo.pixels[box], photo.orientation) * _upright_sample(
        visible[box][..., None], photo.orientation
    )
    return masked


def _upright_sample(stored: Pixels, orientation: int) -> Pixels:
    """`sample(upright(stored))`, but reading memory along its rows."""
    if orientation < 5:
        return sample(upright(stored, orientation))
    return np.ascontiguousarray(sample(upright(stored, orientation).swapaxes(0, 1)).swapaxes(0, 1))
