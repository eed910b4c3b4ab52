"""What a user asks for, and the colour that their gray points have."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from graypoint import models
from graypoint.errors import PickError
from graypoint.method import LEAST_GREEN, Floats, Pixels, mean_light
from graypoint.text import brief

Colour: TypeAlias = tuple[float, ...]
"""R, G and B."""

MAX_RADIUS = 500
_BLOWN = 253.5 / 255
_DARK = 10 / 255
_DIM = 30 / 255
_CRUSHED = 4 / 255
_WEAKEST_SHARE = 1 / 6


@dataclass(frozen=True)
class Recipe:
    """A sidecar's content. With neither points nor `rgb`, the cast is estimated."""

    points: tuple[tuple[int, int], ...] = ()
    """Gray spots as (x, y), from the top left of the upright picture."""
    radius: int = 2
    rgb: Colour | None = None
    """The cast itself, in 8-bit sRGB."""
    reference: str | None = None
    """Another photo, in which the points lie."""
    strength: float = 1.0
    warmth: float = 0.0
    tint: float = 0.0
    """From green to magenta."""
    model: str | None = None
    """A shipped model's name, which then takes the place of the model in use."""

    def __post_init__(self) -> None:
        for name, low, high in (("radius", 0, MAX_RADIUS), ("strength", 0, 2), ("warmth", -1, 1), ("tint", -1, 1)):
            if not low <= (value := getattr(self, name)) <= high:
                raise PickError(f"{name} is {value:g}. Give a number from {low} to {high}.")
        if self.model is not None and self.model not in models.NAMES:
            raise PickError(f"model is {brief(self.model)}. Give one of {', '.join(models.NAMES)}.")
        if self.reference is not None and not self.points:
            raise PickError("reference needs a gray point in that photo. Add x and y.")
        if self.rgb is not None:
            if self.points:
                raise PickError("rgb and a point are both given. Keep one of them.")
            if len(self.rgb) != 3 or not all(0 <= value <= 255 for value in self.rgb):
                raise PickError(f"rgb is {list(self.rgb)}. Give three numbers from 0 to 255.")
            self.cast_warnings()

    @property
    def cast(self) -> Colour | None:
        """`rgb` in [0, 1]."""
        return None if self.rgb is None else tuple(value / 255 for value in self.rgb)

    def cast_warnings(self) -> list[str]:
        """About `rgb`. PickError if it cannot be used at all."""
        return [] if self.rgb is None else _judge(np.array([self.rgb]) / 255, "rgb, on its scale of 0 to 255,")

    def with_cast(self, cast: Colour) -> "Recipe":
        """The same recipe, with a colour in [0, 1] in place of its points."""
        return replace(self, points=(), reference=None, rgb=tuple(round(255 * value, 3) for value in cast))


AUTO = Recipe()


def picked_colour(
    image: Pixels,
    recipe: Recipe,
    as_lights: bool,
    name: str = "the image",
    to_srgb: Callable[[Pixels], Floats] | None = None,
    visible: Callable[[tuple[slice, slice]], Pixels] | None = None,
) -> tuple[Colour, list[str]]:
    """The mean sRGB colour of the recipe's patches in an upright image, and warnings about them.

    Patches are averaged `as_lights`, or for a model of format 1 as RGB.
    `to_srgb` turns [n, 3] stored values into colours, and `visible` masks a patch's transparent pixels.
    """
    height, width, _ = image.shape
    means, warnings = [], []
    for x, y in recipe.points:
        for axis, value, size, extent in (("x", x, width, "wide"), ("y", y, height, "high")):
            if not 0 <= value < size:
                raise PickError(
                    f"{axis} is {value}, but {name} is {size} pixels {extent}. "
                    "Count from 0 at the top left of the upright picture."
                )
        reach = recipe.radius
        where = np.s_[max(0, y - reach) : y + reach + 1, max(0, x - reach) : x + reach + 1]
        spot = f"the spot at {x}, {y} of {name}"
        patch = image[where].reshape(-1, 3) if visible is None else image[where][visible(where)]
        if not len(patch):
            raise PickError(f"{spot} is transparent. Pick a visible gray.")
        colours = patch / np.iinfo(image.dtype).max if to_srgb is None else to_srgb(patch)
        warnings += _judge(colours, spot)
        means.append(colours.mean(0))
    spots = np.array(means)
    return tuple((mean_light(spots, _trust(spots)) if as_lights else spots.mean(0)).tolist()), warnings


def _trust(spots: Floats) -> Floats:
    """Mid-tones say most about the light: near black and white, a level's worth of noise is a large cast."""
    trust: Floats = ((spots.min(1) + 0.02) * (1.02 - spots.max(1))) ** 3
    return trust


def _judge(colours: Floats, spot: str) -> list[str]:
    """Raise for a patch that says nothing about the light; warn of one that says little."""
    clipped = int(((colours >= _BLOWN).mean(0) > 0.5).sum())
    mean = colours.mean(0)
    brightest = mean.max()
    if clipped >= 2:
        raise PickError(f"{spot} is blown out, so its colour is lost. Pick a darker gray.")
    if brightest < _DARK:
        raise PickError(f"{spot} is nearly black, so its colour is noise. Pick a lighter gray.")
    if mean[1] < LEAST_GREEN * brightest or mean.min() < min(_CRUSHED, brightest / 4):
        return [f"{spot} has a crushed channel, so its correction is limited; a paler or lighter gray is safer"]
    if mean.min() < _WEAKEST_SHARE * brightest:
        return [f"{spot} is too colourful for a gray, and may tint the shadows; a paler one is safer"]
    if clipped:
        return [f"{spot} is blown out in one channel; a darker gray is safer"]
    return [f"{spot} is dark; a lighter gray is safer"] if brightest < _DIM else []
