"""Fits M to a 24-patch ColorChecker in the picture."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graypoint.colour import delta_e
from graypoint.errors import PickError
from graypoint.measuring import gray_ramps
from graypoint.method import DEGREES, Floats, Matrix, lattice, phi
from graypoint.picks import BLOWN

ROWS = 4
COLUMNS = 6
PUBLISHED = (
    np.array(
        [
            [(115, 82, 68), (194, 150, 130), (98, 122, 157), (87, 108, 67), (133, 128, 177), (103, 189, 170)],
            [(214, 126, 44), (80, 91, 166), (193, 90, 99), (94, 60, 108), (157, 188, 64), (224, 163, 46)],
            [(56, 61, 150), (70, 148, 73), (175, 54, 60), (231, 199, 31), (187, 86, 149), (8, 133, 161)],
            [(243, 243, 242), (200, 200, 200), (160, 160, 160), (122, 122, 121), (85, 85, 85), (52, 52, 52)],
        ]
    ).reshape(-1, 3)
    / 255
)
"""X-Rite's sRGB values, row by row from dark skin to black."""
MID_GRAY_PATCH = 20

_REACH = 0.2
"""How far a patch is read around its centre, as a share of the distance between two centres."""
_LEAST_PITCH = 3
"""In pixels, from one patch's centre to the next. A smaller chart has no clean pixel in a patch."""
_UNEVEN = 0.06
"""The spread of sRGB values within a patch that has glare or an edge in it."""
_FEWEST_PATCHES = 16
"""Of 24. M has eleven terms for each channel, and fewer patches would not hold them in place."""
_LEAST_OUTLIER = 12.0
"""A patch whose error is below this is never left out as glare or a finger, however well the others fit."""
_OUTLIER_FACTOR = 3.0
"""Times the median error: from here on, a patch is taken to be spoiled."""
_MOST_ERROR = 8.0
"""The median ΔE2000 on patches left out of the fit. A place that holds no chart gives about twice that, or more."""
_RIDGE = np.where(DEGREES > 1, 3e-3, 1e-4)
"""The pull of each term toward nil. The higher ones get more, as they run wild between the patches."""
_CUBE = phi(lattice(5))
_CUBE_WEIGHT = 0.01 / len(_CUBE)
"""The whole colour cube counts for that share of one patch."""
_AFFINE = np.flatnonzero(DEGREES <= 1)
_GRAY_PATCHES = range(23, 17, -1)
_LOWEST_BLACK = -0.3
"""In sRGB. Two grays that are nearly alike must not make a line that is steeper than flare does."""
_OUTSIDE_WEIGHT = 1.0
"""What each gray beyond the chart's counts for, beside a patch."""
_NUDGES = np.array([(across, down) for across in (-0.1, 0, 0.1) for down in (-0.15, 0, 0.15)])
"""Where a corner is looked for around the place that the other three give it, in lengths of the chart's sides."""

Fit = Callable[[Floats, NDArray[np.bool_]], Matrix]
"""Gives M from the 24 colours, and from which of them are used."""
Patches = Callable[[int, int, int], Floats]
"""Gives the [n, 3] sRGB colours around x and y, as far as a radius."""


@dataclass(frozen=True)
class ChartFit:
    matrix: Matrix
    colours: Floats
    """[24, 3]: the patches as they were shot."""
    is_used: NDArray[np.bool_]
    errors: Floats
    """[24]: each patch's ΔE2000 under a fit without it."""

    @property
    def before(self) -> float:
        return float(delta_e(self.colours, PUBLISHED)[self.is_used].mean())

    @property
    def after(self) -> float:
        return float(self.errors[self.is_used].mean())


def fit_chart(corners: Sequence[Sequence[float]], patches: Patches, name: str) -> ChartFit:
    """`corners` are the centres of the corner patches, in any order. PickError if no chart lies between them."""
    given = np.array(corners, float)
    try:
        return _fit_between(given, patches, name)
    except PickError as error:
        raise PickError(_about_wrong_corner(given, patches, name) or str(error)) from None


def _about_wrong_corner(corners: Floats, patches: Patches, name: str) -> str | None:
    """If moving just one of them finds the chart."""
    tries = []
    for number in range(4):
        for moved in _with_corner_guessed(corners, number):
            with suppress(PickError):
                tries.append((_mismatch(*_best_reading(moved, patches, name)), number, moved))
    if not tries:
        return None
    _, number, moved = min(tries, key=lambda each: each[0])
    try:
        _fit_between(moved, patches, name)
    except PickError:
        return None
    x, y = corners[number].round().astype(int)
    right_x, right_y = moved[number].round().astype(int)
    return (
        f"corner {number + 1} of the chart in {name}, at {x}, {y}, is not on a corner patch of the ColorChecker. "
        f"Move it to about {right_x}, {right_y}."
    )


def _with_corner_guessed(corners: Floats, number: int) -> Iterator[Floats]:
    """The other three make a parallelogram with it, whose diagonal joins the two that lie furthest apart."""
    others = np.delete(corners, number, 0)
    sides = np.linalg.norm(np.roll(others, 1, 0) - np.roll(others, -1, 0), axis=1)
    opposite, first, second = np.roll(others, -int(sides.argmax()), 0)
    short, long = sorted((first - opposite, second - opposite), key=lambda side: float(np.linalg.norm(side)))
    for across, down in _NUDGES:
        moved = corners.copy()
        moved[number] = opposite + (1 + across) * long + (1 + down) * short
        yield moved


def _best_reading(corners: Floats, patches: Patches, name: str) -> tuple[Floats, NDArray[np.bool_]]:
    """The patches' colours and whether each is clean, in the order that suits the published ones best."""
    around = _in_turn(corners, name)
    grid = np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
    readings = []
    for start in (0, 1):  # the long side is either of the first two
        colours, is_clean = _read(np.roll(around, -start, 0), patches, name)
        for order in (grid, grid[::-1], grid[:, ::-1], grid[::-1, ::-1]):
            readings.append((colours[order.ravel()], is_clean[order.ravel()]))
    return min(readings, key=lambda reading: _mismatch(*reading))


def _fit_between(corners: Floats, patches: Patches, name: str) -> ChartFit:
    colours, is_used = _best_reading(corners, patches, name)
    errors = _left_out_errors(colours, is_used)
    while is_used.sum() >= _FEWEST_PATCHES:
        worst = np.where(is_used, errors, 0).argmax()
        if errors[worst] < max(_LEAST_OUTLIER, _OUTLIER_FACTOR * np.median(errors[is_used])):
            break
        is_used[worst] = False  # it is covered, or has even glare
        errors = _left_out_errors(colours, is_used)
    if np.median(errors) > 2 * _MOST_ERROR or (is_used.any() and np.median(errors[is_used]) > _MOST_ERROR):
        raise PickError(
            f"the colours between the chart's corners in {name} are not those of a 24-patch ColorChecker. "
            "Give the centres of its four corner patches."
        )
    if is_used.sum() < _FEWEST_PATCHES:
        raise PickError(
            f"only {is_used.sum()} of the chart's 24 patches in {name} are clean, and {_FEWEST_PATCHES} are needed. "
            "Check the corners, or shoot it again with no glare and nothing blown out."
        )
    return ChartFit(_fitted(colours, is_used), colours, is_used, _left_out_errors(colours, is_used, _fitted))


def _in_turn(corners: Floats, name: str) -> Floats:
    """Sorted around their middle."""
    across, down = (corners - corners.mean(0)).T
    around: Floats = corners[np.argsort(np.arctan2(down, across))]
    sides = np.roll(around, -1, 0) - around
    following = np.roll(sides, -1, 0)
    if not (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] > 0).all():
        raise PickError(f"the chart's corners in {name} make no four-sided shape. Give each corner patch's centre.")
    return around


def _read(corners: Floats, patches: Patches, name: str) -> tuple[Floats, NDArray[np.bool_]]:
    """Each patch's colour, and whether it is even and not blown out."""
    centres = _centres(corners)
    pitch = min(np.linalg.norm(np.diff(centres, axis=axis), axis=2).min() for axis in (0, 1))
    if pitch < _LEAST_PITCH * (ROWS - 1) / (COLUMNS - 1):
        raise PickError(f"the chart in {name} is too small to read. Check its corners, or shoot it from closer.")
    read = [patches(round(x), round(y), int(_REACH * pitch)) for x, y in centres.reshape(-1, 2).tolist()]
    quantiles = [np.sort(each, 0)[(len(each) * np.array([0.15, 0.5, 0.85])).astype(int)] for each in read]
    low, colours, high = np.swapaxes(quantiles, 0, 1)
    return colours, (colours.max(1) < BLOWN) & ((high - low).mean(1) / 2 < _UNEVEN)


def _centres(corners: Floats) -> Floats:
    """[rows, columns, 2], in perspective. The first side of `corners` is a long one."""
    first, second, third, fourth = np.hstack([corners, np.ones((4, 1))])
    across, down, origin = np.linalg.solve(np.array([second, fourth, -first]).T, third)
    u, v = (each[..., None] for each in np.meshgrid(np.linspace(0, 1, COLUMNS), np.linspace(0, 1, ROWS)))
    places = u * across * second + v * down * fourth + (1 - u - v) * origin * first
    centres: Floats = places[..., :2] / places[..., 2:]
    return centres


def _mismatch(colours: Floats, is_clean: NDArray[np.bool_]) -> float:
    """How little the patches' channels follow the published ones, whatever the light and the exposure."""
    counted = is_clean if is_clean.sum() >= _FEWEST_PATCHES else slice(None)
    scores = [(each - each.mean(0)) / (each.std(0) + 1e-6) for each in (colours[counted], PUBLISHED[counted])]
    return float(np.abs(scores[0] - scores[1]).mean())


def _free_fit(colours: Floats, is_used: NDArray[np.bool_]) -> Matrix:
    """Right on the patches, and perhaps wild elsewhere. It shows whether they are a ColorChecker's at all."""
    normal, sums, _ = _equations(colours[is_used], PUBLISHED[is_used])
    matrix: Matrix = np.linalg.solve(normal, sums).T
    return matrix


def _fitted(colours: Floats, is_used: NDArray[np.bool_]) -> Matrix:
    """As `_free_fit`, but grays that are darker or lighter than the chart's stay gray, and all stay in order."""
    normal, sums, affine = _equations(colours[is_used], PUBLISHED[is_used])
    grays, levels = _grays(colours, is_used, affine)
    outside, outside_levels = _outside(grays, levels, affine)
    normal += _OUTSIDE_WEIGHT * outside.T @ outside
    sums += _OUTSIDE_WEIGHT * outside.T @ outside_levels
    matrix = np.linalg.solve(normal, sums).T
    return gray_ramps.kept_in_order(matrix, normal, gray_ramps.ramp_through(list(grays)))


def _equations(colours: Floats, wanted: Floats) -> tuple[Floats, Floats, Floats]:
    """Both sides of a ridge regression, and an affine fit, which weakly draws the colours that the chart lacks."""
    terms = phi(colours)
    affine = np.linalg.lstsq(terms[:, _AFFINE], wanted, rcond=None)[0]
    beyond = (_CUBE[:, _AFFINE] @ affine).clip(0, 1.3)
    ridge = _RIDGE * phi(colours.max(0) + 1e-3) ** 2  # so that it is the same for a dark picture
    normal = terms.T @ terms + _CUBE_WEIGHT * _CUBE.T @ _CUBE + np.diag(ridge)
    sums = terms.T @ wanted + _CUBE_WEIGHT * _CUBE.T @ beyond
    return normal, sums, affine


def _grays(colours: Floats, is_used: NDArray[np.bool_], affine: Floats) -> tuple[Floats, Floats]:
    """The gray patches as they were shot, dark to light, and their published levels. Without any, a mid-gray's."""
    patches = [patch for patch in _GRAY_PATCHES if is_used[patch]]
    if patches:
        return colours[patches], PUBLISHED[patches, 1]
    middle = np.linalg.lstsq(affine[:3].T, 0.5 - affine[3], rcond=None)[0]
    return middle.clip(0.02, 0.98)[None], np.array([0.5])


def _outside(grays: Floats, levels: Floats, affine: Floats) -> tuple[Floats, Floats]:
    """φ of some grays beyond the darkest and the lightest, and what each should become."""
    black_level = 0.0
    if len(grays) > 1:  # under flare, the line through the two darkest ends below 0
        slope = (levels[1] - levels[0]) / max(grays[1].mean() - grays[0].mean(), 1e-3)
        black_level = float(np.clip(levels[0] - slope * grays[0].mean(), _LOWEST_BLACK, gray_ramps.LIGHTEST_BLACK))
    lightest = grays[-1] / max(grays[-1].max(), 1e-3)
    lightest_level = levels[-1] + ((lightest - grays[-1]) @ affine[:3]).mean()
    darker = np.linspace(0, 1, 3, endpoint=False)
    to_white = min(1, (1 - levels[-1]) / max(lightest_level - levels[-1], 1e-3))
    lighter = to_white * np.array([0.5, 1])
    colours = np.vstack([np.outer(darker, grays[0]), grays[-1] + np.outer(lighter, lightest - grays[-1])])
    wanted = [
        *(black_level + darker * (levels[0] - black_level)),
        *(levels[-1] + lighter * (lightest_level - levels[-1])),
    ]
    return phi(colours), np.repeat(np.array(wanted)[:, None], 3, 1)


def _left_out_errors(colours: Floats, is_used: NDArray[np.bool_], fit: Fit = _free_fit) -> Floats:
    if is_used.sum() < _FEWEST_PATCHES:
        is_used = np.ones_like(is_used)
    others = (is_used & (np.arange(len(colours)) != patch) for patch in range(len(colours)))
    matrices = [fit(colours, each) for each in others]
    shown = np.einsum("nck,nk->nc", matrices, phi(colours))
    return delta_e(np.clip(shown, 0, 1), PUBLISHED)
