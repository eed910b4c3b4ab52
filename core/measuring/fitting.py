"""Finds M where a recipe asks for more than a cast: white and black points, a chart, or the numbers themselves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from graypoint.correction import Correction, neutralised
from graypoint.errors import PickError
from graypoint.measuring import chart_detector
from graypoint.measuring.chart import MID_GRAY_PATCH, ChartFit, fit_chart
from graypoint.measuring.levels import check_black, with_levels
from graypoint.measuring.paper import find_paper
from graypoint.measuring.patches import check_inside
from graypoint.method import Floats, Matrix, Pixels
from graypoint.mixed_light.local_map import WHOLE_PICTURE
from graypoint.picks import BLOWN, ChartErrors, Colour, Measurement, Recipe, Spots

NO_PAPER = "no paper or backdrop was found to make white"
_MOST_SAMPLES = 15
"""Across a patch."""


@dataclass(frozen=True)
class Upright:
    """A picture as its spots count it."""

    image: Pixels
    seen: Pixels
    """Its 8-bit sample in sRGB."""
    peak: int
    auto: Callable[[Pixels], Matrix]
    """As for `find_paper`."""
    name: str = "the image"
    to_srgb: Callable[[Pixels], Floats] | None = None
    visible: Callable[[tuple[slice, slice]], Pixels] | None = None
    """These two are as for `patches.measure`."""
    seen_box: tuple[float, float, float, float] = WHOLE_PICTURE
    """The part that `seen` shows, if transparent borders were cut off: left, top, right and bottom, from 0 to 1."""
    uncut: Callable[[], Pixels] | None = None
    """Then, the sample of all of it."""

    @property
    def size(self) -> tuple[int, int]:
        """Its width and height."""
        return self.image.shape[1], self.image.shape[0]

    def whole_sample(self) -> Pixels:
        return self.uncut() if self.uncut else self.seen

    @cached_property
    def paper(self) -> Floats | None:
        return find_paper(self.seen, self.auto)

    def patch(self, x: int, y: int, reach: int) -> Floats:
        """[n, 3] in sRGB."""
        check_inside(x, y, self.image.shape[1], self.image.shape[0], self.name)
        step = 1 + 2 * reach // _MOST_SAMPLES
        where = np.s_[max(0, y - reach) : y + reach + 1 : step, max(0, x - reach) : x + reach + 1 : step]
        stored = self.image[where].reshape(-1, 3) if self.visible is None else self.image[where][self.visible(where)]
        if not len(stored):
            raise PickError(f"the spot at {x}, {y} of {self.name} is transparent. Pick a visible one.")
        return stored / self.peak if self.to_srgb is None else self.to_srgb(stored)

    def colour(self, spots: Spots, reach: int) -> Floats | None:
        return np.mean([self.patch(x, y, reach).mean(0) for x, y in spots], 0) if spots else None


def fit(
    recipe: Recipe, picture: Upright, gray: Colour | None, estimate: Callable[[Colour | None], Correction]
) -> Measurement:
    """`gray` is the colour of the recipe's gray spots, or its `rgb`. `estimate` takes a cast, or None for auto."""
    white = picture.paper if recipe.white == "auto" else picture.colour(recipe.white, recipe.radius)
    black = picture.colour(recipe.black, recipe.radius)
    clipped_channels = 0 if white is None else int((white >= BLOWN).sum())
    if clipped_channels == 3 and recipe.white != "auto" and not gray:
        raise PickError(
            f"the white spot of {picture.name} is blown out, so its colour is lost. Pick a darker part of the white."
        )
    if recipe.chart:
        found = _chart(recipe, picture)
        errors = ChartErrors(round(found.before, 1), round(found.after, 1), int(found.is_used.sum()))
        matrix = found.matrix
        result = Measurement(tuple(found.colours[MID_GRAY_PATCH].tolist()), chart=errors)
    elif recipe.matrix:
        matrix = np.reshape(recipe.matrix, (3, 11))
        result = Measurement(tuple(neutralised(matrix).tolist()))
    else:
        cast = gray
        white_shows_cast = clipped_channels < 2
        if not gray and white is not None and white_shows_cast:
            cast = tuple(white.tolist())
        correction = estimate(cast)
        matrix = correction.matrix
        result = Measurement(correction.cast)
    if white is not None or black is not None:
        matrix = with_levels(matrix, white, black, None if gray is None else np.array(gray), picture.name)
    if black is not None:
        check_black(black, picture.seen, picture.name)
    return replace(result, matrix=tuple(np.ravel(matrix).tolist()))


def _chart(recipe: Recipe, picture: Upright) -> ChartFit:
    if recipe.chart != "auto":
        for x, y in recipe.chart:
            picture.patch(x, y, 0)
        return fit_chart(recipe.chart, picture.patch, picture.name)
    problem = f"no ColorChecker was found in {picture.name}."
    for corners in chart_detector.candidates(picture.image, picture.peak):
        try:
            return fit_chart(corners.tolist(), picture.patch, picture.name)
        except PickError:
            problem = f"what looks like a ColorChecker in {picture.name} does not have its colours, or has glare."
    raise PickError(f"{problem} Give the centres of its four corner patches, or name its photo as the reference.")
