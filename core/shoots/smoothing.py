"""Each photo's cast, steadied by its neighbours. Casts are as `frames.to_cast` gives them."""

from dataclasses import dataclass

import numpy as np

from graypoint.corrector import Corrector
from graypoint.method import Floats
from graypoint.prior import prior_of
from graypoint.shoots.frames import Order

_REACH = 32
_ROUNDS = 3
_PIECE, _MARGIN = 2000, (_ROUNDS + 1) * _REACH
_OWN_WEIGHT = 0.55
"""Less than a neighbour's would be at its place: its error is also that of the next few."""
_STOPS_APART = 3.0
_USUAL_CAST, _LARGEST_CAST = 0.15, 0.6
_USUAL_LOOKS_APART, _LOOKS_APART_IF_SOON, _LARGEST_STEP = 0.35, 0.25, 0.8


@dataclass(frozen=True)
class ErrorModel:
    """How an estimator errs. These were chosen on half of the public runs; see docs/colour.md."""

    fading: tuple[float, float]
    """A neighbour that is d photos away counts (1 + d / first) ** -second."""
    by_look: float
    by_confidence: float
    spread: tuple[float, float]
    """How far estimates of one light scatter, along both axes."""
    widening: float
    """How much more they scatter for each unit of cast."""
    doubt: tuple[float, float]
    """A steadied cast of this size is as likely the scene's own colour, in a stretch with usual casts."""
    by_stretch: float
    sharpness: float
    gain: tuple[float, float]
    unrelated_at: float
    """The mean step between neighbours' estimates at which they are as likely unrelated."""
    unrelated_by_look: float


LEARNED = ErrorModel(
    fading=(4.5, 2.1),
    by_look=0.5,
    by_confidence=2.9,
    spread=(0.24, 0.085),
    widening=0.18,
    doubt=(0.33, 0.022),
    by_stretch=2.9,
    sharpness=4.5,
    gain=(1.07, 1.4),
    unrelated_at=0.3,
    unrelated_by_look=0.4,
)
STATISTICAL = ErrorModel(
    fading=(9.0, 0.97),
    by_look=1.1,
    by_confidence=0.0,
    spread=(0.18, 0.12),
    widening=2.6,
    doubt=(0.048, 0.065),
    by_stretch=1.4,
    sharpness=3.7,
    gain=(1.3, 0.7),
    unrelated_at=0.48,
    unrelated_by_look=1.4,
)


@dataclass(frozen=True)
class Smoothed:
    light: Floats
    """[n, 2]: the mean of the estimates that agree with each photo's."""
    cast: Floats
    """[n, 2]: as much of that as is worth correcting."""
    relatedness: Floats
    """[n, 1]: from 0 where neighbours have nothing to do with each other, to 1."""


def smooth(order: Order, alone: Floats, whole: Floats, looks: Floats, model: Corrector) -> Smoothed:
    """`alone` and `whole` are the estimates with the model's caution and with none."""
    pieces = []
    for start in range(0, len(whole), _PIECE):  # in pieces that fit the processor's cache
        part = slice(max(0, start - _MARGIN), start + _PIECE + _MARGIN)
        found = _smooth(order[part], alone[part], whole[part], looks[part], model)
        pieces.append([each[start - part.start :][:_PIECE] for each in found])
    return Smoothed(*map(np.concatenate, zip(*pieces, strict=True)))


def _smooth(
    order: Order, alone: Floats, whole: Floats, looks: Floats, model: Corrector
) -> tuple[Floats, Floats, Floats]:
    count, errors = len(whole), LEARNED if model.has_judge else STATISTICAL
    around = np.arange(count)[:, None] + np.arange(-_REACH, _REACH + 1)
    near = around.clip(0, count - 1)
    is_near = (near == around) & (order.sequence[near] == order.sequence[:, None])
    looks_apart = 1 - np.stack([np.einsum("nk,nk->n", looks, looks[each]) for each in near.T], 1)
    confidence = np.array([max(each.auto_estimate.confidence, 0.05) for each in order.frames])
    brightness = np.array([each.auto_estimate.exif.brightness for each in order.frames], float)

    weights = (
        is_near * (1 + np.abs(order.position[near] - order.position[:, None]) / errors.fading[0]) ** -errors.fading[1]
    )
    weights *= np.exp(-looks_apart * errors.by_look) * confidence[near] ** errors.by_confidence
    weights *= np.exp(-np.nan_to_num(np.abs(brightness[near] - brightness[:, None])) / _STOPS_APART)
    weights[:, _REACH] *= _OWN_WEIGHT

    light = whole
    for _ in range(_ROUNDS):  # a mean shift: across a change of light, neighbours hardly count
        width = 1 + errors.widening * np.linalg.norm(light, axis=1, keepdims=True)
        apart = (((light[:, None] - ((whole + light) / 2)[near]) / errors.spread) ** 2).sum(2) / (2 * width**2)
        counted = weights / (1 + apart) ** 2
        light = np.einsum("nk,nkc->nc", counted, whole[near]) / counted.sum(1, keepdims=True)

    def stretch_mean(values: Floats, known: Floats) -> Floats:
        counts = is_near * known[near]
        mean: Floats = (counts * values[near]).sum(1, keepdims=True) / np.maximum(counts.sum(1, keepdims=True), 1)
        return mean

    # Where few photos around have a cast, a small one is more likely the colour of the scene.
    sizes = np.linalg.norm(alone if model.has_judge else light, axis=1).clip(0, _LARGEST_CAST)
    evidence = ((stretch_mean(sizes, np.ones(count)) + 0.02) / _USUAL_CAST) ** errors.by_stretch
    odds = ((light / errors.doubt * evidence) ** 2).sum(1, keepdims=True) ** errors.sharpness
    share = 1 - model.caution_number / (1 + odds)
    # Where the camera's record has said how much of a cast to correct, neighbours say only which cast it is.
    has_prior = np.array([[model.uses_exif and prior_of(each.auto_estimate.exif) is not None] for each in order.frames])
    own_share = np.linalg.norm(alone, axis=1, keepdims=True) / (np.linalg.norm(whole, axis=1, keepdims=True) + 1e-6)
    cast = light * np.where(has_prior, np.minimum(own_share, 1), share) * errors.gain

    has_a_last = is_near[:, _REACH - 1]
    steps = (np.linalg.norm(whole - whole[near[:, _REACH - 1]], axis=1) / width[:, 0]).clip(0, _LARGEST_STEP)
    look_steps = looks_apart[:, _REACH - 1].clip(0, np.where(order.follows_soon, _LOOKS_APART_IF_SOON, 1))
    strangeness = (stretch_mean(look_steps, has_a_last) / _USUAL_LOOKS_APART) ** errors.unrelated_by_look
    relatedness = 1 / (1 + (stretch_mean(steps, has_a_last) * strangeness / errors.unrelated_at) ** 8)
    has_company = is_near.sum(1, keepdims=True) > 1
    return light, cast, relatedness * has_company
