"""What a user asks for, and what their gray points give."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Literal, TypeAlias

import numpy as np

from graypoint import models
from graypoint.auto.caution import Caution, check_caution
from graypoint.errors import PickError
from graypoint.method import LEAST_GREEN, Floats
from graypoint.support.sidecar_keys import Part, key, keys_of
from graypoint.support.text import brief

Colour: TypeAlias = tuple[float, ...]
"""R, G and B."""

Spots: TypeAlias = tuple[tuple[int, int], ...]
"""Each as (x, y), from the top left of the upright picture."""

MAX_RADIUS = 500
MAX_LIGHTS = 8
MAX_POINTS = 100
"""In a sidecar."""
BLOWN = 253.5 / 255
"""A channel above this is clipped. JPEG leaves white a level or so short."""
_MOST_IN_MATRIX = 1e4
"""No fit gives so large a number, so it is a typing error."""
_DARK = 10 / 255
"""A spot below this is refused: rounding and noise decide its colour."""
_DIM = 30 / 255
"""A spot below this gets a warning."""
_CRUSHED = 4 / 255
"""A channel below this is clipped to black."""
_WEAKEST_SHARE = 1 / 6
"""Of the strongest channel. A spot with a weaker one is more likely coloured than gray."""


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
    """A sidecar's content. If nothing in it gives the cast, that is estimated."""

    points: tuple[tuple[int, int], ...] = key((), "spots", "cast", (0, MAX_POINTS))
    """Gray spots as (x, y), from the top left of the upright picture."""
    radius: int = key(2, "pixels", "cast", (0, MAX_RADIUS))
    rgb: Colour | None = key(None, "colour", "cast")
    """The cast itself, in 8-bit sRGB."""
    reference: str | None = key(None, "photo", "cast")
    """Another photo, in which the points lie."""
    strength: float = key(1.0, "number", "slider", (0, 2))
    warmth: float = key(0.0, "number", "slider", (-1, 1))
    tint: float = key(0.0, "number", "slider", (-1, 1), common=True)
    """From green to magenta."""
    model: str | None = key(None, "model", "estimate", common=True)
    """A shipped model's name, which then takes the place of the model in use."""
    lights: Sequence[Light | tuple[int, int]] = key((), "lights", "cast", (0, MAX_LIGHTS), common=True)
    """Gray spots or groups of them, each under its own light."""
    caution: Caution | None = key(None, "caution", "estimate", common=True)
    """None takes that of the model in use."""
    derived: str | None = key(None, "own text", "cast", common=True)
    """A checksum, where graypoint took the cast from other photos and may do so anew. Another cast voids it."""
    follows: str | None = key(None, "own text", "cast", common=True)
    """The photo whose pick a derived `rgb` came from, as a path from this photo's folder."""
    comment: str | None = key(None, "text", "remark", common=True)
    """Anything that a person wants to note. It changes nothing."""
    derived_sliders: str | None = key(None, "own text", "cast", common=True)
    """Those that Sync has set, as in `warmth=0.2`. One with another value now is a person's."""
    white: Spots | Literal["auto"] = key((), "spots or auto", "levels", (0, MAX_POINTS))
    """What becomes white. `auto` finds the paper or the backdrop. With no gray, it also gives the cast."""
    black: Spots = key((), "spots", "levels", (0, MAX_POINTS), common=True)
    chart: Spots | Literal["auto"] = key((), "spots or auto", "cast", (0, 4), common=True)
    """The centres of the corner patches of a 24-patch ColorChecker."""
    matrix: tuple[float, ...] | None = key(None, "matrix", "cast", common=True)
    """M itself, row by row. Sync writes it for a correction that no `rgb` gives."""
    local: bool | Literal["auto"] | None = key(None, "switch or auto", "map", common=True)
    """Whether mixed light is evened out. Sync writes `auto`, which keeps auto's map beside its `rgb`."""

    def __post_init__(self) -> None:
        if self.caution is not None:
            check_caution(self.caution)
        lights = (each if isinstance(each, Light) else Light(((each[0], each[1]),)) for each in self.lights)
        object.__setattr__(self, "lights", tuple(lights))
        object.__setattr__(self, "points", tuple(map(tuple, self.points)))  # a recipe is hashed, and lists are not
        self._check_fitted_keys()
        if self.local not in (None, "auto") and not isinstance(self.local, bool):
            raise PickError(f"local is {brief(self.local)}. Give true or false.")
        if len(self.lights) > MAX_LIGHTS:
            raise PickError(f"it has {len(self.lights)} lights. Give at most {MAX_LIGHTS}.")
        if self.lights and self.points:
            raise PickError("lights and a point are both given. Put every spot in lights.")
        for name, (low, high) in _NUMBER_LIMITS.items():
            value = getattr(self, name)
            if not low <= value <= high:
                raise PickError(f"{name} is {value:g}. Give a number from {low} to {high}.")
        if self.model is not None and self.model not in models.NAMES:
            raise PickError(f"model is {brief(self.model)}. Give one of {', '.join(models.NAMES)}.")
        measures_something = self.groups or self.white or self.black or self.chart
        if self.reference is not None and not measures_something:
            raise PickError("reference needs a gray point in that photo. Add x and y.")
        if self.rgb is not None:
            if self.groups:
                raise PickError("rgb and a point are both given. Keep one of them.")
            if len(self.rgb) != 3 or not all(0 <= value <= 255 for value in self.rgb):
                raise PickError(f"rgb is {list(self.rgb)}. Give three numbers from 0 to 255.")
            self.cast_warnings()

    def _check_fitted_keys(self) -> None:
        for name in ("white", "black", "chart"):
            spots = getattr(self, name)
            if isinstance(spots, str) and (spots != "auto" or name == "black"):
                raise PickError(f"{name} is {brief(spots)}. Give a spot, such as [120, 80].")
            if spots != "auto":
                is_one_spot = len(spots) > 0 and np.ndim(spots[0]) == 0
                object.__setattr__(self, name, tuple(map(tuple, [spots] if is_one_spot else spots)))
        if self.chart and self.chart != "auto" and len(self.chart) != 4:
            raise PickError(f"chart has {len(self.chart)} of 4 spots. Give the centres of its four corner patches.")
        if self.matrix is not None:
            numbers = tuple(np.ravel(self.matrix).tolist())
            object.__setattr__(self, "matrix", numbers)
            if len(numbers) != 33 or not all(abs(each) < _MOST_IN_MATRIX for each in numbers):
                raise PickError("matrix needs 33 numbers of a usual size. Remove it, or sync the photo again.")
        given = {"a point": self.points or self.lights, "rgb": self.rgb, "chart": self.chart, "matrix": self.matrix}
        ways = [name for name, value in given.items() if value]
        if len(ways) > 1 and (self.chart or self.matrix):
            raise PickError(f"{ways[-1]} and {ways[0]} are both given. Keep one of them.")
        if len(self.lights) > 1 and (self.white or self.black):
            raise PickError("white and black do not go with several lights. Keep one light, or remove them.")

    @property
    def is_fitted(self) -> bool:
        """Whether its correction is more than a cast, and so is found by `fitting.fit`."""
        return bool(self.white or self.black or self.chart or self.matrix)

    @property
    def has_spots(self) -> bool:
        """Whether it names any pixel."""
        return bool(self.groups) or any(each and each != "auto" for each in (self.white, self.black, self.chart))

    @property
    def spots(self) -> list[tuple[int, int]]:
        """Every pixel that it names, of whatever kind."""
        grays = [point for points, _ in self.groups for point in points]
        others = (each for each in (self.white, self.black, self.chart) if each != "auto")
        return grays + [point for points in others for point in points]

    @property
    def has_white_spot(self) -> bool:
        return bool(self.white) and self.white != "auto"

    @property
    def groups(self) -> list[tuple[tuple[tuple[int, int], ...], int]]:
        """The points and the radius of each light. `points` are one light."""
        lights = [Light(self.points)] if self.points else [each for each in self.lights if isinstance(each, Light)]
        return [(each.points, self.radius if each.radius is None else each.radius) for each in lights]

    @property
    def is_auto(self) -> bool:
        is_measured = self.points or self.lights or self.chart or self.has_white_spot or self.reference
        return not (is_measured or self.matrix) and self.rgb is None

    @property
    def is_plain_auto(self) -> bool:
        """Whether it asks for nothing but auto. The choice of model is no request for a change."""
        is_unadjusted = not self.is_fitted and self.part("slider") == AUTO.part("slider")
        return self.is_auto and is_unadjusted and self.caution in (None, "auto")

    def estimator_over(self, model: str, caution: Caution) -> tuple[str, Caution]:
        """The model and the caution that it is corrected with, given those of the settings."""
        if self.is_auto and self.caution is not None:
            caution = self.caution
        return self.model or model, caution

    def has_map(self, *, by_default: bool) -> bool:
        """Whether it asks for the model's map. `by_default` is the setting `local`, which holds for auto alone."""
        if isinstance(self.local, bool):
            return self.local
        is_as_auto = self.local == "auto" or (self.is_auto and not self.is_fitted)
        return is_as_auto and by_default

    @property
    def is_derived(self) -> bool:
        """Whether its cast is as graypoint took it from other photos. A white spot is a person's pick."""
        numbers = self._shared_numbers
        if self.derived is None or not numbers or self.has_white_spot:
            return False
        return self.derived in (Recipe._checksum(numbers), Recipe._checksum(numbers, self))

    def as_derived(self) -> "Recipe":
        return replace(self, derived=Recipe._checksum(self._shared_numbers))

    @property
    def _shared_numbers(self) -> Colour:
        """Those of a cast that comes from other photos: `rgb`, `matrix`, or the spots in a reference."""
        if self.rgb or self.matrix or not self.reference:
            return self.rgb or self.matrix or ()
        spots = [point for points, _ in self.groups for point in points]
        return tuple(chain.from_iterable(spots))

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

    def with_spots_moved(self, move: Callable[[int, int], tuple[int, int]]) -> "Recipe":
        def moved(points: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
            return tuple(move(x, y) for x, y in points)

        lights = [replace(each, points=moved(each.points)) for each in self.lights if isinstance(each, Light)]
        others = {"white": self.white, "black": self.black, "chart": self.chart}
        spots: dict[str, Any] = {name: moved(each) for name, each in others.items() if each != "auto"}
        return replace(self, points=moved(self.points), lights=lights, **spots)

    def without_cast(self) -> "Recipe":
        """A white or a black that lies in a reference goes with that, and so does the map that Sync had kept."""
        levels = AUTO.part("levels") if self.reference else {}
        recipe = replace(self, **AUTO.part("cast"), **levels, local=self.own_local)
        return replace(recipe, radius=self.radius) if recipe.has_spots else recipe

    @property
    def own_local(self) -> bool | None:
        """`local`, if a person has set it."""
        return self.local if isinstance(self.local, bool) else None

    def part(self, part: Part) -> dict[str, Any]:
        """The values of the keys that belong to it, by name."""
        return {name: getattr(self, name) for name, each in KEYS.items() if each.part == part}


KEYS = keys_of(Recipe)
_NUMBER_LIMITS = {name: each.limits for name, each in KEYS.items() if each.limits and each.kind in ("number", "pixels")}
AUTO = Recipe()


@dataclass(frozen=True)
class Spot:
    place: tuple[float, ...]
    """Across and down the upright picture, from 0 to 1."""
    colour: Colour
    light: int


@dataclass(frozen=True)
class ChartErrors:
    """Mean ΔE2000 over a chart's clean patches. For `after`, each is left out of the fit in turn."""

    before: float
    after: float
    patches: int

    def __str__(self) -> str:
        return f"chart error ΔE {self.before} before and {self.after} after, on {self.patches} left-out patches"


@dataclass(frozen=True)
class Measurement:
    """What a recipe's gray points gave, in sRGB from 0 to 1. It serves another photo of the same view too."""

    colour: Colour
    """Of them all together."""
    lights: tuple[Colour, ...] = ()
    """Where they lie under different lights, the colour of each."""
    spots: tuple[Spot, ...] = ()
    matrix: tuple[float, ...] | None = None
    """M row by row, where that does not follow from the colour alone."""
    chart: ChartErrors | None = None


def judge(colours: Floats, spot: str) -> list[str]:
    """Raise for a patch that says nothing about the light; warn of one that says little."""
    clipped = int(((colours >= BLOWN).mean(0) > 0.5).sum())
    mean = colours.mean(0)
    brightest = mean.max()
    if clipped >= 2:
        raise PickError(f"{spot} is blown out, so its colour is lost. Pick a darker gray.")
    if brightest < _DARK:
        raise PickError(f"{spot} is nearly black, so its colour is noise. Pick a lighter gray.")
    lacks_green = mean[1] < LEAST_GREEN * brightest
    if lacks_green or mean.min() < min(_CRUSHED, brightest / 4):
        return [f"{spot} has a crushed channel, so its correction is limited; a paler or lighter gray is safer"]
    if mean.min() < _WEAKEST_SHARE * brightest:
        return [f"{spot} is too colourful for a gray, and may tint the shadows; a paler one is safer"]
    if clipped:
        return [f"{spot} is blown out in one channel; a darker gray is safer"]
    return [f"{spot} is dark; a lighter gray is safer"] if brightest < _DIM else []
