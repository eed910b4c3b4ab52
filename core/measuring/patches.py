"""The colours of a recipe's gray points in a picture."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Protocol

import numpy as np

from graypoint.colour import to_lab
from graypoint.correction import Correction
from graypoint.errors import PickError
from graypoint.method import Floats, Pixels, mean_light, phi
from graypoint.picks import Measurement, Recipe, Spot, judge

_SAME_LIGHT = 1.2
"""Lights are one if their average leaves each with less than this CIELAB chroma."""
_MOST_PIXELS = 4e6
"""Patches that hold more together are sampled on a grid. Thousands of pixels give a mean as well as a million."""
_LEAST_SAMPLED_RADIUS = 30
"""In samples, so that a small patch beside large ones keeps all its pixels."""
_SPOTS_OF_A_LIGHT = 4
"""So many say where a light lies. More only add to its colour."""


class PickModel(Protocol):
    """What measuring needs of a `Corrector`."""

    picks_lights: bool

    def picked(self, cast: Sequence[float]) -> Correction: ...


def measure(
    image: Pixels,
    recipe: Recipe,
    model: PickModel,
    name: str = "the image",
    to_srgb: Callable[[Pixels], Floats] | None = None,
    visible: Callable[[tuple[slice, slice]], Pixels] | None = None,
) -> tuple[Measurement, list[str]]:
    """What the recipe's patches give in an upright image, and warnings about them.

    `to_srgb` turns [n, 3] stored values into colours, and `visible` masks a patch's transparent pixels.
    """
    height, width, _ = image.shape
    means: list[Floats] = []
    places = []
    warnings = list[str]()
    lights: list[list[int]] = []
    area = sum(len(points) * min(2 * reach + 1, width) * min(2 * reach + 1, height) for points, reach in recipe.groups)
    step = math.ceil(math.sqrt(area / _MOST_PIXELS))
    for points, reach in recipe.groups:
        lights.append([*range(len(means), len(means) + len(points))])
        doubts = []
        for x, y in points:
            check_inside(x, y, width, height, name)
            stride = min(step, 1 + reach // _LEAST_SAMPLED_RADIUS)
            where = np.s_[max(0, y - reach) : y + reach + 1 : stride, max(0, x - reach) : x + reach + 1 : stride]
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
        return mean_light(some, _reliability(some)) if model.picks_lights else some.mean(0)

    _join_alike(lights, colour_of, model)
    together = tuple(colour_of(range(len(means))).tolist())
    if len(lights) == 1:
        return Measurement(together), warnings
    spots = [
        Spot(places[number], tuple(means[number].tolist()), light)
        for light, numbers in enumerate(lights)
        for number in (part[len(part) // 2] for part in np.array_split(numbers, _SPOTS_OF_A_LIGHT) if len(part))
    ]
    return Measurement(together, tuple(tuple(colour_of(each).tolist()) for each in lights), tuple(spots)), warnings


def check_inside(x: int, y: int, width: int, height: int, name: str) -> None:
    for axis, value, size, extent in (("x", x, width, "wide"), ("y", y, height, "high")):
        if not 0 <= value < size:
            raise PickError(
                f"{axis} is {value}, but {name} is {size} pixels {extent}. "
                "Count from 0 at the top left of the upright picture."
            )


def _join_alike(lights: list[list[int]], colour_of: Callable[[Sequence[int]], Floats], model: PickModel) -> None:
    def left_over(pair: tuple[list[int], list[int]]) -> float:
        both = colour_of([*pair[0], *pair[1]])
        each = np.array([*map(colour_of, pair)])
        corrected = phi(each) @ model.picked(both.tolist()).matrix.T
        return float(np.linalg.norm(to_lab(corrected.clip(0, 1))[:, 1:], axis=1).max())

    while len(lights) > 1:
        closest = min(combinations(lights, 2), key=left_over)
        if left_over(closest) >= _SAME_LIGHT:
            break
        lights.remove(closest[1])
        closest[0].extend(closest[1])


def _reliability(spots: Floats) -> Floats:
    """Mid-tones say most about the light: near black and white, a level's worth of noise is a large cast."""
    trust: Floats = ((spots.min(1) + 0.02) * (1.02 - spots.max(1))) ** 3
    return trust
