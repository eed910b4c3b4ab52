"""Fits M to a 24-patch ColorChecker in the picture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graypoint.colour import delta_e
from graypoint.errors import PickError
from graypoint.method import DEGREES, Floats, Matrix, lattice, phi
from graypoint.picks import BLOWN

ROWS, COLUMNS = 4, 6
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
_UNEVEN = 0.06
"""The spread of sRGB values within a patch that has glare or an edge in it."""
_FEWEST_PATCHES = 16
_LEAST_OUTLIER, _OUTLIER_FACTOR = 12.0, 3.0
_MOST_ERROR = 8.0
"""The median ΔE2000 on patches left out of the fit. A place that holds no chart gives about twice that, or more."""
_RIDGE = np.where(DEGREES > 1, 1e-2, 1e-4)
_CUBE = phi(lattice(5))
_CUBE_WEIGHT = 0.03 / len(_CUBE)
"""The whole colour cube counts for that share of one patch."""
_AFFINE = np.flatnonzero(DEGREES <= 1)
_BOUND_WEIGHT = 100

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
    around = _in_turn(np.array(corners, float), name)
    readings = []
    for start in (0, 1):  # the long side is either of the first two
        colours, is_clean = _read(np.roll(around, -start, 0), patches, name)
        grid = np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
        for order in (grid, grid[::-1], grid[:, ::-1], grid[::-1, ::-1]):
            readings.append((colours[order.ravel()], is_clean[order.ravel()]))
    colours, is_used = min(readings, key=lambda each: _mismatch(each[0]))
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
    return ChartFit(_fitted(colours[is_used], PUBLISHED[is_used]), colours, is_used, errors)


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


def _mismatch(colours: Floats) -> float:
    """How little the patches' channels follow the published ones, whatever the light and the exposure."""
    scores = [(each - each.mean(0)) / (each.std(0) + 1e-6) for each in (colours, PUBLISHED)]
    return float(np.abs(scores[0] - scores[1]).mean())


def _fitted(colours: Floats, wanted: Floats) -> Matrix:
    """Ridge regression. Colours that the chart lacks are drawn, weakly, to where an affine fit puts them.

    A parabola turns back, so the highlights are held: what is lighter than the lightest patch comes out lighter.
    """
    terms = phi(colours)
    beyond = (_CUBE[:, _AFFINE] @ np.linalg.lstsq(terms[:, _AFFINE], wanted, rcond=None)[0]).clip(0, 1.3)
    ridge = _RIDGE * phi(colours.max(0) + 1e-3) ** 2  # so that it is the same for a dark picture
    normal = terms.T @ terms + _CUBE_WEIGHT * _CUBE.T @ _CUBE + np.diag(ridge)
    sums = terms.T @ wanted + _CUBE_WEIGHT * _CUBE.T @ beyond
    matrix: Matrix = np.linalg.solve(normal, sums).T
    lightest = wanted.min(1).argmax()
    highlights = phi(np.array([colours[lightest] / (colours[lightest].max() + 1e-3), np.ones(3)]))
    floors = np.minimum(matrix @ terms[lightest] + 1 - colours[lightest].max(), 1)
    for channel, least in enumerate(floors):
        is_held = np.zeros(len(highlights), bool)
        while (is_sagging := (highlights @ matrix[channel] < least) & ~is_held).any():
            is_held |= is_sagging
            held = _BOUND_WEIGHT * highlights[is_held]
            matrix[channel] = np.linalg.solve(
                normal + held.T @ highlights[is_held], sums[:, channel] + least * held.sum(0)
            )
    return matrix


def _left_out_errors(colours: Floats, is_used: NDArray[np.bool_]) -> Floats:
    if is_used.sum() < _FEWEST_PATCHES:
        is_used = np.ones_like(is_used)
    others = (is_used & (np.arange(len(colours)) != patch) for patch in range(len(colours)))
    matrices = [_fitted(colours[each], PUBLISHED[each]) for each in others]
    shown = np.einsum("nck,nk->nc", matrices, phi(colours))
    return delta_e(np.clip(shown, 0, 1), PUBLISHED)
