"""What a user asks for, and what their gray points give."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from graypoint import models
from graypoint.errors import PickError
from graypoint.method import LEAST_GREEN, Floats
from graypoint.prior import Caution
from graypoint.text import brief, to_number

Colour: TypeAlias = tuple[float, ...]
"""R, G and B."""

MAX_RADIUS = 500
MAX_LIGHTS = 8
_BLOWN = 253.5 / 255
_DARK = 10 / 255
_DIM = 30 / 255
_CRUSHED = 4 / 255
_WEAKEST_SHARE = 1 / 6


def check_caution(caution: Caution) -> None:
    if caution != "auto" and (isinstance(caution, str) or not 0 <= caution <= 1):
        shown = brief(caution) if isinstance(caution, str) else f"{caution:g}"
        raise PickError(f"caution is {shown}. Give a number from 0 to 1, or auto.")


def to_caution(typed: object) -> Caution:
    """As a sidecar, the config or a flag gives it. ValueError has the cause and the cure."""
    if isinstance(typed, str) and typed.strip().lower() == "auto":
        return "auto"
    try:
        number = to_number(typed, "caution")
    except ValueError:
        raise ValueError(f"caution is {brief(typed)}. Give a number, with a dot for decimals, or auto.") from None
    if not 0 <= number <= 1:
        raise ValueError(f"caution is {number:g}. Give a number from 0 to 1, or auto.")
    return number


@dataclass(frozen=True)
class Light:
    """Gray spots under one light, such as those of a dragged area."""

    points: tuple[tuple[int, int], ...]
    radius: int | None = None
    """None takes the recipe's."""

    def __post_init__(self) -> None:
        if not self.points:
            raise PickError("a light has no spot. Give it x and y.")
        if self.radius is not None and not 0 <= self.radius <= MAX_RADIUS:
            raise PickError(f"radius is {self.radius:g}. Give a number from 0 to {MAX_RADIUS}.")


@dataclass(frozen=True)
class Recipe:
    """A sidecar's content. With no points, lights or `rgb`, the cast is estimated."""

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
    lights: Sequence[Light | tuple[int, int]] = ()
    """Gray spots or groups of them, each under its own light."""
    caution: Caution | None = None
    """None takes that of the model in use."""
    derived: str | None = None
    """A checksum, where graypoint worked `rgb` out from other photos and may do so anew. Another `rgb` voids it."""
    follows: str | None = None
    """The photo whose pick a derived `rgb` came from, as a path from this photo's folder."""

    def __post_init__(self) -> None:
        if self.caution is not None:
            check_caution(self.caution)
        lights = (each if isinstance(each, Light) else Light(((each[0], each[1]),)) for each in self.lights)
        object.__setattr__(self, "lights", tuple(lights))
        object.__setattr__(self, "points", tuple(map(tuple, self.points)))  # a recipe is hashed, and lists are not
        if len(self.lights) > MAX_LIGHTS:
            raise PickError(f"it has {len(self.lights)} lights. Give at most {MAX_LIGHTS}.")
        if self.lights and self.points:
            raise PickError("lights and a point are both given. Put every spot in lights.")
        for name, low, high in (("radius", 0, MAX_RADIUS), ("strength", 0, 2), ("warmth", -1, 1), ("tint", -1, 1)):
            if not low <= (value := getattr(self, name)) <= high:
                raise PickError(f"{name} is {value:g}. Give a number from {low} to {high}.")
        if self.model is not None and self.model not in models.NAMES:
            raise PickError(f"model is {brief(self.model)}. Give one of {', '.join(models.NAMES)}.")
        if self.reference is not None and not self.groups:
            raise PickError("reference needs a gray point in that photo. Add x and y.")
        if self.rgb is not None:
            if self.groups:
                raise PickError("rgb and a point are both given. Keep one of them.")
            if len(self.rgb) != 3 or not all(0 <= value <= 255 for value in self.rgb):
                raise PickError(f"rgb is {list(self.rgb)}. Give three numbers from 0 to 255.")
            self.cast_warnings()

    @property
    def groups(self) -> list[tuple[tuple[tuple[int, int], ...], int]]:
        """The points and the radius of each light. `points` are one light."""
        lights = [Light(self.points)] if self.points else [each for each in self.lights if isinstance(each, Light)]
        return [(each.points, self.radius if each.radius is None else each.radius) for each in lights]

    @property
    def is_auto(self) -> bool:
        return not (self.points or self.lights) and self.rgb is None

    @property
    def is_plain_auto(self) -> bool:
        """Whether it asks for nothing but auto. The choice of model is no request for a change."""
        return self.is_auto and (self.strength, self.warmth, self.tint) == (1, 0, 0) and self.caution in (None, "auto")

    @property
    def is_derived(self) -> bool:
        if self.derived is None or self.rgb is None:
            return False
        return self.derived in (Recipe._checksum(self.rgb), Recipe._checksum(self.rgb, self))

    def as_derived(self) -> "Recipe":
        return replace(self, derived=Recipe._checksum(self.rgb or ()))

    @staticmethod
    def _checksum(rgb: Colour, rest: "Recipe | None" = None) -> str:
        """Release 0.2 also took in the `rest` of the recipe."""
        rest = rest or AUTO
        numbers = [*rgb, rest.strength, rest.warmth, rest.tint]
        text = f"{[round(1000 * each) for each in numbers]} {rest.model} {rest.caution}"
        return f"{zlib.crc32(text.encode()):08x}"

    @property
    def cast(self) -> Colour | None:
        """`rgb` in [0, 1]."""
        return None if self.rgb is None else tuple(value / 255 for value in self.rgb)

    def cast_warnings(self) -> list[str]:
        """About `rgb`. PickError if it cannot be used at all."""
        return [] if self.rgb is None else judge(np.array([self.rgb]) / 255, "rgb, on its scale of 0 to 255,")

    def with_cast(self, cast: Colour) -> "Recipe":
        """The same recipe, with a colour in [0, 1] in place of its points."""
        return replace(self.without_cast(), rgb=tuple(round(255 * value, 3) for value in cast))

    def without_cast(self) -> "Recipe":
        return replace(self, points=(), lights=(), reference=None, rgb=None, derived=None, follows=None)


AUTO = Recipe()


@dataclass(frozen=True)
class Spot:
    place: tuple[float, ...]
    """Across and down the upright picture, from 0 to 1."""
    colour: Colour
    light: int


@dataclass(frozen=True)
class Measurement:
    """What a recipe's gray points gave, in sRGB from 0 to 1. It serves another photo of the same view too."""

    colour: Colour
    """Of them all together."""
    lights: tuple[Colour, ...] = ()
    """Where they lie under different lights, the colour of each."""
    spots: tuple[Spot, ...] = ()


def judge(colours: Floats, spot: str) -> list[str]:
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
