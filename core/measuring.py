"""The colours of a recipe's gray points in a picture."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from graypoint.colour import to_lab
from graypoint.errors import PickError
from graypoint.method import Floats, Pixels, mean_light, phi
from graypoint.picks import Reading, Recipe, Spot, judge

if TYPE_CHECKING:
    from graypoint.corrector import Corrector

_SAME_LIGHT = 1.2
"""Lights are one if their average leaves each with less than this CIELAB chroma."""
_SPOTS_OF_A_LIGHT = 4
"""So many say where a light lies. More only add to its colour."""


def measure(
    image: Pixels,
    recipe: Recipe,
    model: "Corrector",
    name: str = "the image",
    to_srgb: Callable[[Pixels], Floats] | None = None,
    visible: Callable[[tuple[slice, slice]], Pixels] | None = None,
) -> tuple[Reading, list[str]]:
    """What the recipe's patches give in an upright image, and warnings about them.

    `to_srgb` turns [n, 3] stored values into colours, and `visible` masks a patch's transparent pixels.
    """
    height, width, _ = image.shape
    means: list[Floats] = []
    places, warnings = [], list[str]()
    lights: list[list[int]] = []
    for points, reach in recipe.groups:
        lights.append([*range(len(means), len(means) + len(points))])
        doubts = []
        for x, y in points:
            _check_inside(x, y, width, height, name)
            where = np.s_[max(0, y - reach) : y + reach + 1, max(0, x - reach) : x + reach + 1]
            spot = f"the spot at {x}, {y} of {name}"
            patch = image[where].reshape(-1, 3) if visible is None else image[where][visible(where)]
            if not len(patch):
                raise PickError(f"{spot} is transparent. Pick a visible gray.")
            colours = patch / np.iinfo(image.dtype).max if to_srgb is None else to_srgb(patch)
            doubts += judge(colours, spot)
            means.append(colours.mean(0))
            places.append(((x + 0.5) / width, (y + 0.5) / height))
        warnings += doubts[:1]  # an area would otherwise give one for each of its squares

    def colour_of(numbers: Sequence[int]) -> Floats:
        some = np.array([means[number] for number in sorted(numbers)])
        return mean_light(some, _trust(some)) if model.picks_lights else some.mean(0)

    _join_alike(lights, colour_of, model)
    together = tuple(colour_of(range(len(means))).tolist())
    if len(lights) == 1:
        return Reading(together), warnings
    spots = [
        Spot(places[number], tuple(means[number].tolist()), light)
        for light, numbers in enumerate(lights)
        for number in (part[len(part) // 2] for part in np.array_split(numbers, _SPOTS_OF_A_LIGHT) if len(part))
    ]
    return Reading(together, tuple(tuple(colour_of(each).tolist()) for each in lights), tuple(spots)), warnings


def _check_inside(x: int, y: int, width: int, height: int, name: str) -> None:
    for axis, value, size, extent in (("x", x, width, "wide"), ("y", y, height, "high")):
        if not 0 <= value < size:
            raise PickError(
                f"{axis} is {value}, but {name} is {size} pixels {extent}. "
                "Count from 0 at the top left of the upright picture."
            )


def _join_alike(lights: list[list[int]], colour_of: Callable[[Sequence[int]], Floats], model: "Corrector") -> None:
    def left_over(pair: tuple[list[int], list[int]]) -> float:
        both, each = colour_of([*pair[0], *pair[1]]), np.array([*map(colour_of, pair)])
        corrected = phi(each) @ model.picked(both.tolist()).matrix.T
        return float(np.linalg.norm(to_lab(corrected.clip(0, 1))[:, 1:], axis=1).max())

    while len(lights) > 1 and left_over(closest := min(combinations(lights, 2), key=left_over)) < _SAME_LIGHT:
        lights.remove(closest[1])
        closest[0].extend(closest[1])


def _trust(spots: Floats) -> Floats:
    """Mid-tones say most about the light: near black and white, a level's worth of noise is a large cast."""
    trust: Floats = ((spots.min(1) + 0.02) * (1.02 - spots.max(1))) ** 3
    return trust
