"""Several lights as ONNX nodes: where each governs, and the blend of their polynomials.

A light's weight at a pixel is a·RGB + b, whose four coefficients change slowly over the picture: the fast guided
filter of He and Sun (2015). They lie on a small grid, the field, and so serve a photo of any size.
"""

from collections.abc import Sequence

import numpy as np

from graypoint.engine.tensors import Tensor, concat, exp, log, maximum, op, relu, sqrt
from graypoint.method import SHOULDER, TOE, terms

GRID = 64
"""Cells each way, whatever the picture's shape."""
CENTRES = (np.arange(GRID) + 0.5) / GRID

# Chroma is the two logit differences from green, in which a light is a plain shift. Lengths are in long sides.
_GRAY_SPREAD = 0.16
"""In chroma: how far from a light's colour the gray things under it lie, at the least."""
_SHARE_OF_GAP = 0.16
"""That spread widens by this share of the largest gap between two lights, as strong casts scatter more."""
_GRAY_TAIL = 5.0
"""The power by which the odds of gray fall with distance. It is high, so that a coloured thing is no gray."""
_WARM_THINGS = 0.036
"""How common skin and wood are beside gray things. Without them, every face would vote for the lamp."""
_WARM_CHROMA = np.array([[0.6], [-0.3]])
"""Their usual chroma under a neutral light."""
_WARM_SPREAD = 0.35
"""In chroma. They vary about twice as much as grays do."""
_WARM_TAIL = 2.5
"""As `_GRAY_TAIL`, and lower, as warm things come in many shades."""
_MIXED_LIGHT = 0.1
"""How common a gray under two lights is, beside one under a single light."""
_MIXED_SPREAD = 0.15
"""In chroma: how far such a gray lies from the line between the two lights."""
_ANY_COLOUR = 2e-5
"""The odds of a thing of any other colour. Where no light explains a cell, nearness alone then decides."""
_NEAR = 0.003
"""A squared length that is added to each distance, so that a spot's own cell does not get an endless vote."""
_FALL_OFF = 0.75
"""The power of the squared distance by which a spot's vote fades."""
_WINDOW = 0.06
"""A length: the Gaussian within which one line from colours to votes is fitted."""
_SMOOTHING = 0.03
"""A length: the Gaussian that blurs the fitted lines, so that no cell's edge shows."""
_STIFFNESS = 4e-4
"""The guided filter's ε, a squared colour difference. Smaller differences than this are noise, and no edge."""
_PIN_REACH = 0.03
"""A length: how far around itself a spot forces its own light."""
_PIN_WEIGHT = 40.0
"""How many windows of cells a spot outweighs there, so that it ends neutral."""
_ENLARGED = 16.0
"""A factor on colours, which keeps their squares above float16's smallest numbers."""
_OPPONENTS = _ENLARGED * np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def field(sample: Tensor, extent: Tensor, places: Tensor, colours: Tensor, counts: Tensor) -> Tensor:
    """[spots, 4, GRID, GRID]: each gray spot's a and b. The spots' weights add up to 1 everywhere.

    `sample` is [3, rows, columns] in [0, 1], and `extent` the picture's width and height in long sides. Each spot has
    a place [spots, 2] from 0 to 1, a colour [spots, 3], and how much it counts [spots, 1].
    """
    cells = _cells(sample)
    distances = _squared_distances(places, extent)
    nearness = (distances + _NEAR) ** -_FALL_OFF
    votes = _normalised(_votes(cells, colours, nearness, counts), 0)
    pins = exp(distances * (-0.5 / _PIN_REACH**2)) * (counts * _PIN_WEIGHT)
    coefficients = _fitted_lines(cells, votes, colours, pins, extent)
    return _blurred(coefficients, extent, _SMOOTHING).reshape([-1, 4, GRID, GRID])


def _cells(sample: Tensor) -> Tensor:
    """[3, cells]: the picture at the size of the grid."""
    down = _normalised(_hats(sample.shape.take(1)), 1)
    across = _normalised(_hats(sample.shape.take(2)), 1)
    return (down @ sample @ across.transpose(1, 0)).reshape([3, -1])


def _squared_distances(places: Tensor, extent: Tensor) -> Tensor:
    """[spots, cells], in long sides."""
    cells_across, cells_down = np.meshgrid(CENTRES, CENTRES)
    x = places.take([0], 1) - cells_across.ravel()
    y = places.take([1], 1) - cells_down.ravel()
    x = x * extent.take(0)
    y = y * extent.take(1)
    return x * x + y * y


def _fitted_lines(cells: Tensor, votes: Tensor, colours: Tensor, pins: Tensor, extent: Tensor) -> Tensor:
    """[spots, 4, cells]: around each cell, the least-squares line from colours to votes.

    Each spot's own colour joins in as a vote for itself alone, with the weight that `pins` gives it at that cell.
    """

    def in_window(values: Tensor) -> Tensor:
        return _blurred(values, extent, _WINDOW)

    total_weight = pins.sum(0) + 1.0
    # float16 has three digits, so colours are centred and enlarged, and their small chroma is kept apart from luma.
    centre = cells.mean(1)
    spot_colours = colours.transpose(1, 0)
    seen = _OPPONENTS @ (cells - centre)
    spots = _OPPONENTS @ (spot_colours - centre)

    window_colour = in_window(seen)
    window_vote = in_window(votes)
    mean_colour = (window_colour + spots @ pins) / total_weight
    mean_vote = (window_vote + pins) / total_weight
    window_off = window_colour - mean_colour  # [3, cells]
    spots_off = spots.transpose(1, 0).unsqueeze(2) - mean_colour  # [spots, 3, cells]
    pulls = pins.unsqueeze(1) * spots_off

    covariance = in_window(_outer(seen)) - _outer(window_colour)
    covariance = covariance + np.eye(3)[..., None] * (_STIFFNESS * _ENLARGED**2)
    covariance = covariance + _outer(window_off)
    covariance = covariance + (pulls.unsqueeze(1) * spots_off.unsqueeze(2)).sum(0, keepdims=False)
    with_votes = in_window(votes.unsqueeze(1) * seen) - window_vote.unsqueeze(1) * mean_colour + pulls

    slopes = _solved(covariance, with_votes)
    a = _OPPONENTS.T @ slopes
    b = mean_vote.unsqueeze(1) - (slopes * (mean_colour + _OPPONENTS @ centre)).sum(1)
    return concat([a, b], 1)


def _votes(cells: Tensor, colours: Tensor, nearness: Tensor, counts: Tensor) -> Tensor:
    """[spots, cells]: how well each spot's light explains a cell's colour, as that of a thing near the spot.

    The thing may be gray, or warm as skin and wood are, or of any colour; or it is gray and lit by two lights at once.
    """
    lights = _chroma(colours.transpose(1, 0)).transpose(1, 0)
    gaps = lights.unsqueeze(0) - lights.unsqueeze(1)
    gap_sizes = (gaps * gaps).sum(2)
    own = _chroma(cells) - lights.unsqueeze(2)  # [spots, 2, cells]: a thing's own colour, if that light is on it
    alone = _odds_under_one_light(own, gap_sizes) * nearness
    as_mixed = _odds_under_two_lights(own, gaps, gap_sizes)
    mixed = (as_mixed * (sqrt(nearness) * counts)).sum(1, keepdims=False) * sqrt(nearness) * _MIXED_LIGHT
    return (alone + mixed) * counts


def _odds_under_one_light(own: Tensor, gap_sizes: Tensor) -> Tensor:
    """[spots, cells]: of a gray thing, a warm one, or one of any colour."""
    from_warm = own - _WARM_CHROMA
    off_gray = (own * own).sum(1)
    off_warm = (from_warm * from_warm).sum(1)
    gray_spread = gap_sizes.reshape([-1]).max(0) * _SHARE_OF_GAP**2 + _GRAY_SPREAD**2
    as_gray = (off_gray / gray_spread + 1.0) ** -_GRAY_TAIL
    as_warm = (off_warm / _WARM_SPREAD**2 + 1.0) ** -_WARM_TAIL * _WARM_THINGS
    return (as_gray + as_warm + _ANY_COLOUR).squeeze(1)


def _odds_under_two_lights(own: Tensor, gaps: Tensor, gap_sizes: Tensor) -> Tensor:
    """[spots, the other spot, cells]: of a gray thing that both light, times the first one's share of that light."""
    along = gaps @ own
    others_share = (along / (gap_sizes + 1e-4)).clip(0, 1)
    rest = own.unsqueeze(1) - others_share.unsqueeze(2) * gaps.unsqueeze(3)
    off_line = (rest * rest).sum(2, keepdims=False)
    return (off_line / _MIXED_SPREAD**2 + 1.0) ** -_GRAY_TAIL * (1.0 - others_share)


def _chroma(planes: Tensor) -> Tensor:
    logits = log((planes + TOE) / (1 + SHOULDER - planes))
    return logits.take([0, 2]) - logits.take([1])


def _outer(colours: Tensor) -> Tensor:
    """Each cell's outer product with itself: [3, 3, cells] of [3, cells]."""
    return colours.unsqueeze(0) * colours.unsqueeze(1)


def _solved(matrices: Tensor, sides: Tensor) -> Tensor:
    """[spots, 3, cells], for positive definite [3, 3, cells]. By elimination, as a determinant would leave float16."""
    rows = {(row, column): matrices.take(row).take([column]) for row in range(3) for column in range(row, 3)}
    values = sides.split(3, axis=1)
    for pivot in range(3):
        rows[pivot, pivot] = maximum(rows[pivot, pivot], _STIFFNESS * _ENLARGED**2 / 2)  # only rounding goes below
        for row in range(pivot + 1, 3):
            factor = rows[pivot, row] / rows[pivot, pivot]
            rows |= {(row, each): rows[row, each] - factor * rows[pivot, each] for each in range(row, 3)}
            values[row] = values[row] - factor * values[pivot]
    for row in (2, 1, 0):
        for later in range(row + 1, 3):
            values[row] = values[row] - rows[row, later] * values[later]
        values[row] = values[row] / rows[row, row]
    return concat(values, 1)


def _blurred(planes: Tensor, extent: Tensor, width: float) -> Tensor:
    """[..., cells], by a Gaussian."""
    exponents = -0.5 * ((CENTRES[:, None] - CENTRES) / width) ** 2
    across, down = (
        _normalised(exp(maximum(exponents * (extent.take(axis) * extent.take(axis)), -40.0)), 1) for axis in (0, 1)
    )
    return (down @ planes.reshape([-1, GRID, GRID]) @ across.transpose(1, 0)).reshape(planes.shape)


def _hats(length: Tensor) -> Tensor:
    """[GRID, length]: how much each pixel along a side counts toward each cell."""
    reach = maximum(1.0 / length.astype(np.float32), 1 / GRID)
    return relu(1.0 - abs(CENTRES[:, None] - pixel_centres(length)) / reach)


def _normalised(values: Tensor, axis: int) -> Tensor:
    return values / values.sum(axis)


def pixel_centres(length: Tensor) -> Tensor:
    """[length], from 0 to 1."""
    return (op("Range", 0, length, 1).astype(np.float32) + 0.5) / length.astype(np.float32)


def interpolation(positions: Tensor) -> Tensor:
    """[n, GRID]: the shares of the cells at [n] positions from 0 to 1."""
    return relu(1.0 - abs(positions.clip(CENTRES[0], CENTRES[-1]).unsqueeze(1) - CENTRES) * float(GRID))


def spread(grid: Tensor, down: Tensor, across: Tensor) -> list[Tensor]:
    """The four coefficients at each pixel, from a field and the `interpolation` of rows and of columns."""
    return [(down @ grid.take(number, 1) @ across.transpose(1, 0)).reshape([0, -1]) for number in range(4)]


def lines(planes: Sequence[Tensor], coefficients: Sequence[Tensor]) -> Tensor:
    """a·RGB + b, from R, G and B, each [1, pixels], and the four coefficients there, each [lights, pixels]."""
    r, g, b = planes
    for_r, for_g, for_b, constant = coefficients
    return for_r * r + for_g * g + for_b * b + constant


def weights(values: Tensor) -> Tensor:
    """[lights, pixels], from `lines`. Sums here are matmuls, which are five times as fast."""
    positive = relu(values)
    return positive / (_ones(values.shape.take([0])).unsqueeze(0) @ positive)


def blend(planes: Sequence[Tensor], shares: Tensor, matrices: Tensor) -> Tensor:
    """[3, pixels]: Σ weight · M φ, from `weights` and [lights, 3, 11]."""
    count = matrices.shape.take([0])
    by_channel = matrices.transpose(1, 0, 2)
    each = by_channel.reshape([-1, 11]).take(np.arange(10), 1) @ concat(terms(*planes), 0)
    mixed = _ones(count).unsqueeze(0) @ (each.reshape(concat([[3], count, [-1]], 0)) * shares)
    return mixed.squeeze(1) + by_channel.take(10, 2) @ shares


def _ones(count: Tensor) -> Tensor:
    return op("Expand", [1.0], count)
