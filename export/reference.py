"""The method in plain float64 NumPy: what the graph must agree with, and the speed to beat."""

import numpy as np

from graypoint.export.parameters import SHADES_POWER, Parameters, Table
from graypoint.method import IDENTITY, LEAST_GREEN, Floats, Matrix, Pixels, at_level, ell, floored, lattice, phi, sample
from graypoint.mixed_light.local_map import Shifts, shifted

LUMA = np.array([0.2126, 0.7152, 0.0722])
PROBES = phi(0.15 + 0.7 * lattice(3))
"""[27, 11]: the colours on which the size of a correction is measured."""
COLOURFUL = 2 / 255
"""An image whose channels differ by less than this on average is treated as black and white."""
LEVEL_WEIGHT = 0.15
"""How much a pick's level counts beside its direction, in finding the nearest centres."""
PIN_SOFTNESS = 0.1
"""Is added to a divisor, so that a pick near black or white does not bend the curve without limit."""
MAX_ROW_GAIN = 2.0
"""No channel is raised by more than this to make a pick gray, or its noise would show."""


def estimate_cast(colours: Floats, estimator: str) -> Floats:
    """γ of [..., 3] colours, by gray-world or shades-of-gray."""
    power = {"gray-world": 1, "shades-of-gray": SHADES_POWER}[estimator]
    cast: Floats = (colours.reshape(-1, 3).astype(np.float64) ** power).mean(0) ** (1 / power)
    return cast


def place_of(cast: Floats, level: Floats | None = None) -> Floats:
    """Where casts lie among the centres: their direction and, for picks, their level."""
    unit = cast / np.linalg.norm(cast, axis=-1, keepdims=True)
    return unit if level is None else np.concatenate([unit, LEVEL_WEIGHT * level], axis=-1)


def centre_weights(places: Floats, centres: Floats, blend: float) -> Floats:
    """[..., k]: each centre's share. With no blend the nearest has it all; between directions that is by cosine."""
    distances = ((places[..., None, :] - centres) ** 2).sum(-1)
    weights: Floats = np.eye(len(centres))[distances.argmin(-1)]
    if blend:
        weights = np.exp((distances.min(-1, keepdims=True) - distances) / (2 * blend**2))
        weights /= weights.sum(-1, keepdims=True)
    return weights


def rectify(cast: Floats, table: Table, model: Parameters, level: Floats | None = None) -> Matrix:
    """M = reshape(H ℓ), scaled back if it moves colours further than the model's limit."""
    cast = floored(cast, model.floor)
    h = np.tensordot(centre_weights(place_of(cast, level), table.centres, model.blend), table.h, 1)
    move = (h @ ell(cast)).reshape(3, 11) - IDENTITY
    if model.limit:
        move *= model.limit / max(model.limit, np.sqrt(((PROBES @ move.T) ** 2).mean()))
    matrix: Matrix = IDENTITY + move
    return matrix


def matrix_for_pick(model: Parameters, pick: Floats) -> Matrix:
    """A spot with less green than any light gives counts as having that much, and its correction fades."""
    if not model.pick.knows_level:
        matrix = rectify(pick, model.pick, model)
        return matrix if model.pin is None else neutralise(matrix, pick, model.pin)
    least_green = LEAST_GREEN * pick.max()
    share = min(1.0, float(pick[1] / (least_green + 1e-6)))
    pick = np.maximum(pick, [0, least_green, 0])
    matrix = rectify(at_level(pick, 0.5), model.pick, model, level=pick[1:2])
    matrix = matrix if model.pin is None else neutralise(matrix, pick, model.pin)
    return IDENTITY + share**2 * (matrix - IDENTITY)


def neutralise(matrix: Matrix, cast: Floats, pin: Floats) -> Matrix:
    """Make the picked colour come out gray, leaving black black and white white.

    Each row first bends in the way that training pairs most often do. Near white that has no
    grip, so the rest is done by scaling rows, and only upward: white then clips back to white.
    """
    terms = phi(cast)
    shown = matrix @ terms
    bend = pin @ terms
    matrix = matrix + ((LUMA @ shown - shown) / (bend @ terms + PIN_SOFTNESS))[:, None] * bend
    shown = np.maximum(matrix @ terms, 1e-3)
    scaled: Matrix = matrix * np.minimum(shown.max() / shown, MAX_ROW_GAIN)[:, None]
    return scaled


def find_matrix(model: Parameters, image: Pixels, cast: Floats | None = None) -> Matrix:
    """The estimate half, for a pick or for a statistical estimator."""
    if cast is not None:
        return matrix_for_pick(model, cast)
    assert model.auto is not None
    colours = sample(image) / 255
    move = rectify(estimate_cast(colours, model.estimator), model.auto, model) - IDENTITY
    if model.adaptation is not None:
        move = move * model.adaptation[:, :1] + model.adaptation[:, 1:]
    share = min(1.0, float(np.ptp(colours, axis=-1).mean()) / COLOURFUL) if model.limit else 1.0
    return IDENTITY + share * move


def apply_matrix(image: Pixels, matrix: Matrix, grid: Floats | None = None) -> Pixels:
    """The apply half, on uint8, and then a map if there is one."""
    colours: Floats = np.clip(phi(image / 255) @ matrix.T, 0, 1)
    if grid is not None:
        shifts = Shifts.of(grid)
        colours = shifted(colours, shifts.at(*shifts.spreading(*image.shape[:2])))
    corrected: Pixels = np.rint(colours * 255).astype(np.uint8)
    return corrected


def correct(model: Parameters, image: Pixels, cast: Floats | None = None) -> Pixels:
    return apply_matrix(image, find_matrix(model, image, cast))
