"""The one way from a recipe to a correction, for arrays, files and the page's preview."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from graypoint.auto import doubts
from graypoint.auto.doubts import Doubt
from graypoint.auto.estimate import Auto
from graypoint.auto.visibility import moves_any_colour, shows_in, some_pixels
from graypoint.correction import Correction
from graypoint.measuring.fitting import NO_PAPER, Upright, fit
from graypoint.measuring.patches import measure
from graypoint.method import IDENTITY, Floats
from graypoint.mixed_light import local_map
from graypoint.mixed_light.lights import Field
from graypoint.picks import AUTO, Colour, Measurement, Recipe

if TYPE_CHECKING:
    from graypoint.corrector import Corrector

_CERTAINLY_WRONG = 2.0
"""A risk that comes before nearly all others."""


@dataclass(frozen=True)
class Planned:
    correction: Correction
    is_visible: bool
    """If not, the picture stays as it is."""
    warnings: list[str]
    reading: Measurement | None = None
    """What the recipe's spots gave, in this photo or in the reference."""
    field: Field | None = None
    """Where each light governs, if there are several."""


class Planner:
    """For one picture. Each `corrector` is the one `for_recipe`."""

    def __init__(self, picture: Upright, auto: Auto) -> None:
        self.picture = picture
        self.auto = auto

    def plan(self, corrector: "Corrector", recipe: Recipe, reading: Measurement | None = None) -> Planned:
        """`reading` is that of picks which lie in another photo."""
        warnings = recipe.cast_warnings()
        has_own_spots = reading is None
        if has_own_spots and recipe.white == "auto" and self.picture.paper is None:
            recipe = replace(recipe, white=())
            warnings.append(NO_PAPER)
        if has_own_spots and (recipe.groups or recipe.is_fitted):
            reading, about_spots = self.pick(recipe, corrector)
            warnings += about_spots

        if reading and reading.lights and recipe.local is not False:
            found, field = corrector.estimate_lights(self.picture.whole_sample(), self.picture.size, reading)
            correction = found.adjusted(recipe)
            return Planned(correction, moves_any_colour(correction, corrector), warnings, reading, field)

        if reading and reading.matrix:
            found = Correction.measured(reading)
        else:
            found = self.estimate(corrector, reading.colour if reading else recipe.cast)
        anchors = self._places_of_spots(recipe) if has_own_spots else []
        correction = replace(found, map=self._map(corrector, recipe, anchors)).adjusted(recipe)
        if not (recipe.is_plain_auto and corrector.caution == "auto"):
            return Planned(correction, moves_any_colour(correction, corrector), warnings, reading)
        if self._auto_shows(corrector, correction):
            return Planned(correction, is_visible=True, warnings=warnings)
        # So that a preview, a LUT and another format all show the photo as it is copied.
        return Planned(replace(correction, matrix=IDENTITY, map=None), is_visible=False, warnings=warnings)

    def doubt(self, corrector: "Corrector", recipe: Recipe, planned: Planned) -> Doubt | None:
        """How likely the result is to be wrong. None if it is a person's, or if its colour is the subject."""
        if NO_PAPER in planned.warnings:
            return Doubt(_CERTAINLY_WRONG, "no_paper")
        is_estimated = recipe.is_auto and not recipe.is_fitted
        is_a_persons = not is_estimated and not recipe.is_derived
        if is_a_persons or not recipe.strength or corrector.restores_fading:
            return None
        if not corrector.has_judge:
            return doubts.by_size_alone(planned.correction.size) if is_estimated else None
        auto = self.auto(corrector)
        is_left_for_its_scene = auto.correction.scene and not auto.is_visible
        if (is_estimated and is_left_for_its_scene) or auto.correction.is_dive:
            return None
        applied = planned.correction
        if recipe.part("slider") != AUTO.part("slider"):  # what a person's sliders add is no cast
            applied = self.plan(corrector, replace(recipe, **AUTO.part("slider")), planned.reading).correction
        _, result = some_pixels(self.picture.seen, applied, corrector)
        if not len(result) or applied.lights:
            return None
        follows_pick = bool(recipe.follows or recipe.reference or recipe.matrix)
        return doubts.assess(applied, auto.correction, result, is_synced=recipe.is_derived, follows_pick=follows_pick)

    def pick(self, recipe: Recipe, corrector: "Corrector") -> tuple[Measurement, list[str]]:
        """For a recipe that has gray spots, or is fitted."""
        picture = self.picture
        gray = recipe.cast
        warnings: list[str] = []
        if recipe.groups:
            reading, warnings = measure(
                picture.image, recipe, corrector, picture.name, picture.to_srgb, picture.visible
            )
            depends_on_picture = corrector.restores_fading or self.auto.dive_share(corrector) > 0
            if reading.lights or not (recipe.is_fitted or depends_on_picture):
                return reading, warnings
            gray = reading.colour
        if recipe.white == "auto" and picture.paper is None:
            warnings.append(NO_PAPER)
        return fit(recipe, picture, gray, partial(self._estimate_at_spots, corrector)), warnings

    def _estimate_at_spots(self, corrector: "Corrector", cast: Colour | None) -> Correction:
        """On a dive, a pick bends the restored picture. A plain one would turn the water lilac."""
        found = self.estimate(corrector, cast)
        return found if cast is None else self.auto.for_dive(corrector, found, cast)

    def estimate(self, corrector: "Corrector", cast: Colour | None = None) -> Correction:
        """From a picked colour, or else on auto."""
        if cast is None:
            return self.auto(corrector).correction
        return corrector.estimate(self.picture.seen, cast)

    def _auto_shows(self, corrector: "Corrector", correction: Correction) -> bool:
        auto = self.auto(corrector)
        has_lost_its_map = correction.map is None and auto.correction.map is not None
        if auto.is_visible and has_lost_its_map:
            return shows_in(self.picture.seen, correction, corrector)
        return auto.is_visible

    def _map(self, corrector: "Corrector", recipe: Recipe, anchors: list[tuple[float, float]]) -> Floats | None:
        """Beside a person's own cast it is applied in full, and is nil at their spots, which thus end neutral."""
        if not corrector.has_map or not recipe.has_map(by_default=corrector.local):
            return None
        is_beside_a_pick = not recipe.is_auto and not recipe.is_derived
        grid = self.auto(corrector.with_caution(0) if is_beside_a_pick else corrector).correction.map
        if grid is None:
            return None
        if self.picture.seen_box != local_map.WHOLE_PICTURE:
            grid = local_map.for_whole_picture(grid, self.picture.seen_box)
        return local_map.zero_at(grid, anchors) if anchors else grid

    def _places_of_spots(self, recipe: Recipe) -> list[tuple[float, float]]:
        """Those that give the cast, across and down from 0 to 1."""
        spots = [point for points, _ in recipe.groups for point in points]
        for others in (recipe.chart, recipe.white):
            if not spots and others != "auto":
                spots = list(others)
        return [tuple((np.add(spot, 0.5) / self.picture.size).tolist()) for spot in spots]
