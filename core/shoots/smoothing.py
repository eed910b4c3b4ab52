"""Each photo's illuminant, smoothed over its neighbours.

All sizes are casts, as `casts.to_cast` gives them. Those marked as fitted were chosen on half of the public shoots.
"""

from dataclasses import dataclass

import numpy as np

from graypoint.auto.casts import apart
from graypoint.auto.prior import prior_of
from graypoint.corrector import Corrector
from graypoint.method import Floats
from graypoint.shoots.frames import Order

_REACH = 32
"""Photos each way. Further ones would have next to no weight."""
_ROUNDS = 3
"""Of the mean shift, which has settled by then."""
_PIECE = 2000
"""Photos at a time, so that the arrays fit the processor's cache."""
_MARGIN = (_ROUNDS + 1) * _REACH
"""Photos around a piece: as far as any of them can be felt in it."""
_LEAST_WEIGHT = 1e-6
"""So that a stretch of photos whose scene allows no correction still has a mean."""
_HALF_WEIGHT_AT = 8.0
"""Photos. A neighbour this far away counts half. Fitted."""
_NOISE = 0.3
"""How far the estimates of one light scatter. Fitted."""
_NOISE_WITHOUT_JUDGE = 1.4
"""Those of a plain gray-world scatter so many times as far."""
_OWN_SHARE = np.array([0.7, 1.6])
"""Where the camera answers each frame anew: what a photo's difference from its neighbours counts for, in warmth and in
tint. Much of the first is its scene's. Of the second, estimators see only a part. Fitted."""
_DOUBT = (0.17, 0.085)
"""In warmth and in tint: a smoothed cast of this size is as likely the scenes' own colour. Fitted."""
_USUAL_CAST = 0.15
"""That holds where the photos around would get a correction of this size alone. Less raises the doubt. Fitted."""
_STEADY_STEPS = (0.14, 0.28)
"""The mean step between neighbours' estimates: under one balance, and where the camera answers each frame anew."""
_UNRELATED_STEPS = (0.36, 0.48)
"""The same, among photos that do not look alike: in a shoot, and in a library."""
_LARGEST_STEP = 0.6
"""In that mean, so that one change of light does not make a stretch look unrelated."""
_USUAL_LOOKS_APART = 0.35
"""1 less the cosine between the histograms of two neighbours in a shoot."""
_GROSS_CASTS = (1.0, 1.3)
"""Blue ones, which clip. There a model with a judge does better alone than any cast that is applied as a pick."""


@dataclass(frozen=True)
class Smoothed:
    illuminant: Floats
    """[n, 2]: the mean of the estimates that agree with each photo's."""
    own: Floats
    """[n, 2]: that, with as much of the photo's own difference from it as the camera has probably made."""
    cast: Floats
    """[n, 2]: as much of that as is worth correcting."""
    relatedness: Floats
    """[n, 1]: from 0 where neighbours have nothing to do with each other, to 1."""
    varies: Floats
    """[n, 1]: 1 where the camera answers each frame anew, by EXIF or by the steps between the estimates."""


def noise_of(model: Corrector) -> float:
    """How far its estimates scatter, as a multiple of the default model's."""
    return 1.0 if model.has_judge else _NOISE_WITHOUT_JUDGE


def nearness(photos_apart: Floats) -> Floats:
    weights: Floats = 1 / (1 + (photos_apart / _HALF_WEIGHT_AT) ** 2)
    return weights


def smooth(order: Order, alone: Floats, whole: Floats, looks: Floats, model: Corrector) -> Smoothed:
    """`alone` and `whole` are the estimates with the model's caution and with none."""
    pieces = []
    for start in range(0, len(whole), _PIECE):
        part = slice(max(0, start - _MARGIN), start + _PIECE + _MARGIN)
        found = _smooth(order[part], alone[part], whole[part], looks[part], model)
        pieces.append([each[start - part.start :][:_PIECE] for each in vars(found).values()])
    return Smoothed(*map(np.concatenate, zip(*pieces, strict=True)))


class _Stretches:
    """For each photo, those of its sequence that lie within reach."""

    def __init__(self, order: Order) -> None:
        count = len(order.frames)
        around = np.arange(count)[:, None] + np.arange(-_REACH, _REACH + 1)
        self.near = around.clip(0, count - 1)
        self.is_near = (self.near == around) & (order.sequence[self.near] == order.sequence[:, None])
        self.last = self.near[:, _REACH - 1]
        self._has_a_last = self.is_near[:, _REACH - 1]

    def mean(self, values: Floats) -> Floats:
        """[n, 1], of [n] values."""
        return _mean(values[self.near], self.is_near)

    def mean_step(self, steps: Floats) -> Floats:
        """Likewise, of what lies between each photo and the last."""
        return _mean(steps[self.near], self.is_near & self._has_a_last[self.near])


def _mean(values: Floats, is_counted: Floats) -> Floats:
    total = np.where(is_counted, values, 0).sum(1, keepdims=True)
    mean: Floats = total / np.maximum(is_counted.sum(1, keepdims=True), 1)
    return mean


def _smooth(order: Order, alone: Floats, whole: Floats, looks: Floats, model: Corrector) -> Smoothed:
    stretches = _Stretches(order)
    illuminant = _mean_shift(order, stretches, whole, _NOISE * noise_of(model))

    exifs = [frame.auto_estimate.exif for frame in order.frames]
    steps = apart(whole, whole[stretches.last]) / noise_of(model)
    mean_step = stretches.mean_step(steps.clip(0, _LARGEST_STEP))
    is_auto = np.array([[exif.is_auto_balance] for exif in exifs])
    is_preset = np.array([[bool(exif.balance)] for exif in exifs])
    varies = np.where(is_auto | is_preset, is_auto, np.interp(mean_step, _STEADY_STEPS, (0, 1)))
    own = illuminant + varies * _OWN_SHARE * (whole - illuminant)

    # Where the camera's record has said how much of a cast to correct, neighbours say only which cast it is.
    has_prior = np.array([[model.heeded(prior_of(exif)) is not None] for exif in exifs])
    own_share = _size(alone) / (_size(whole) + _LEAST_WEIGHT)
    shown = _size(alone if model.has_judge else illuminant)
    evidence = stretches.mean(shown[:, 0]) / _USUAL_CAST
    odds = (_size(own / _DOUBT) * evidence / noise_of(model)) ** 4
    shared = 1 - model.caution_number / (1 + odds)
    cast = own * np.where(has_prior, np.minimum(own_share, 1), shared)

    looks_apart = 1 - (looks * looks[stretches.last]).sum(1)
    looks_apart[order.follows_soon] = 0  # photos of one minute belong together, whatever they show
    strangeness = np.sqrt(stretches.mean_step(looks_apart).clip(0) / _USUAL_LOOKS_APART)
    relatedness = np.interp(mean_step * strangeness, _UNRELATED_STEPS, (1, 0))
    has_neighbour = stretches.is_near.sum(1, keepdims=True) > 1
    relatedness = np.where(has_neighbour, relatedness, 0)
    if model.has_judge:
        relatedness *= np.interp(-illuminant[:, :1], _GROSS_CASTS, (1, 0))
    return Smoothed(illuminant, own, cast, relatedness, varies)


def _mean_shift(order: Order, stretches: _Stretches, whole: Floats, noise: float) -> Floats:
    """The weighted mean of the neighbours' estimates, in which those across a change of light hardly count."""
    near = stretches.near
    estimates = [frame.auto_estimate for frame in order.frames]
    trust = np.array([estimate.confidence**2 * estimate.scene_share + _LEAST_WEIGHT for estimate in estimates])
    closeness = nearness(order.position[near] - order.position[:, None])
    weights = np.where(stretches.is_near, trust[near] * closeness, 0)
    illuminant = whole
    for _ in range(_ROUNDS):
        gaps = apart(illuminant[:, None], ((whole + illuminant) / 2)[near])
        counted = weights / (1 + (gaps / noise) ** 2) ** 2
        illuminant = np.einsum("nk,nkc->nc", counted, whole[near]) / counted.sum(1, keepdims=True)
    return illuminant


def _size(casts: Floats) -> Floats:
    sizes: Floats = np.linalg.norm(casts, axis=1, keepdims=True)
    return sizes
