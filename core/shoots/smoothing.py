"""Each photo's illuminant, smoothed over its neighbours."""

from dataclasses import dataclass

import numpy as np

from graypoint.corrector import Corrector
from graypoint.method import Floats
from graypoint.prior import prior_of
from graypoint.shoots.frames import Order

_REACH = 32
"""Photos each way. Further ones would have next to no weight."""
_ROUNDS = 3
"""Of the mean shift, which has settled by then."""
_PIECE = 2000
"""Photos at a time, so that the arrays fit the processor's cache."""
_MARGIN = (_ROUNDS + 1) * _REACH
"""Photos around a piece: as far as any of them can be felt in it."""
_OWN_WEIGHT = 0.55
"""Of a photo's own estimate. Less than a neighbour's would be there, as the next few share its error."""
_LEAST_CONFIDENCE = 0.05
"""So that a stretch of unsure photos still has a mean."""
_LEAST_SCENE_SHARE = 1e-6
"""Likewise, for a stretch of picked photos whose scene allows no correction."""
_STOPS_APART = 3.0
"""A neighbour whose light value differs by this much counts for 1/e: it is probably under another light."""
_USUAL_CAST = 0.15
"""The mean cast of a stretch in which `ErrorModel.doubt` holds as it stands. Fitted."""
_LARGEST_CAST = 0.6
"""In that mean, so that one wrong estimate is no evidence for its neighbours."""
_FAINTEST_CAST = 0.02
"""Added to that mean, so that a gross cast among correct photos is still believed."""
_USUAL_LOOKS_APART = 0.35
"""1 less the cosine between the histograms of two neighbours in a shoot."""
_LOOKS_APART_IF_SOON = 0.25
"""The most that counts for photos taken within two minutes, which belong together whatever they show."""
_LARGEST_STEP = 0.8
"""Between neighbours' casts, so that one change of light does not make a stretch look unrelated."""
_RELATED_STEEPNESS = 8
"""The power with which relatedness falls around `ErrorModel.unrelated_at`. High, so that few stretches are between."""
_GROSS_CASTS = (1.0, 1.3)
"""Blue ones, which clip. There a model with a judge does better alone than any cast that is applied as a pick."""
_TINT_STEPS = (0.048, 0.062)
"""The mean step in tint between neighbours' estimates: under one preset, and with a camera that answers each anew."""
_WARMTH_NOISE = 0.15
"""The mean step in warmth between neighbours' estimates that their scenes alone make. What exceeds it is real."""
_LEAST_OWN_WARMTH = 0.3
"""Where the balance varies, at least this share of a photo's difference in warmth from its neighbours is believed."""
_OWN_TINT_GAIN = 1.6
"""There, what its difference in tint counts for, as estimators see only a part of a change in tint. Fitted."""
_SHARED_GAIN = (0.85, 0.8)
"""There, what the neighbours' mean counts for, in place of `ErrorModel.gain`: auto balance leaves little. Fitted."""


@dataclass(frozen=True)
class ErrorModel:
    """How an estimator errs. All of it is fitted."""

    fading: tuple[float, float]
    """A neighbour that is d photos away counts (1 + d / first) ** -second."""
    by_look: float
    """It counts exp(-this × how far apart the histograms are)."""
    by_confidence: float
    """It counts its confidence to this power."""
    spread: tuple[float, float]
    """How far estimates of one light scatter, along both axes."""
    widening: float
    """How much more they scatter for each unit of cast."""
    doubt: tuple[float, float]
    """A smoothed cast of this size is as likely the scene's own colour, in a stretch with usual casts."""
    by_stretch: float
    """The power with which the stretch's mean cast counts as evidence."""
    sharpness: float
    """The power with which the odds of a cast rise past `doubt`."""
    gain: tuple[float, float]
    """On each axis, what makes up for estimates that fall short on average."""
    unrelated_at: float
    """The mean step between neighbours' estimates at which they are as likely unrelated."""
    unrelated_by_look: float
    """The power with which unlike histograms add to that step."""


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


def smooth(order: Order, alone: Floats, whole: Floats, looks: Floats, model: Corrector) -> Smoothed:
    """`alone` and `whole` are the estimates with the model's caution and with none."""
    pieces = []
    for start in range(0, len(whole), _PIECE):
        part = slice(max(0, start - _MARGIN), start + _PIECE + _MARGIN)
        found = _smooth(order[part], alone[part], whole[part], looks[part], model)
        pieces.append([each[start - part.start :][:_PIECE] for each in vars(found).values()])
    return Smoothed(*map(np.concatenate, zip(*pieces, strict=True)))


def _smooth(order: Order, alone: Floats, whole: Floats, looks: Floats, model: Corrector) -> Smoothed:
    count, errors = len(whole), LEARNED if model.has_judge else STATISTICAL
    around = np.arange(count)[:, None] + np.arange(-_REACH, _REACH + 1)
    near = around.clip(0, count - 1)
    is_near = (near == around) & (order.sequence[near] == order.sequence[:, None])
    looks_apart = 1 - np.stack([np.einsum("nk,nk->n", looks, looks[each]) for each in near.T], 1)
    exifs = [each.auto_estimate.exif for each in order.frames]
    confidence = np.array([max(each.auto_estimate.confidence, _LEAST_CONFIDENCE) for each in order.frames])
    brightness = np.array([each.brightness for each in exifs], float)

    photos_apart = np.abs(order.position[near] - order.position[:, None])
    weights = is_near * (1 + photos_apart / errors.fading[0]) ** -errors.fading[1]
    weights *= np.exp(-looks_apart * errors.by_look) * confidence[near] ** errors.by_confidence
    weights *= np.exp(-np.nan_to_num(np.abs(brightness[near] - brightness[:, None])) / _STOPS_APART)
    weights *= np.array([each.auto_estimate.scene_share + _LEAST_SCENE_SHARE for each in order.frames])[near]
    weights[:, _REACH] *= _OWN_WEIGHT

    illuminant = whole
    for _ in range(_ROUNDS):  # a mean shift: across a change of light, neighbours hardly count
        width = 1 + errors.widening * np.linalg.norm(illuminant, axis=1, keepdims=True)
        offsets = illuminant[:, None] - ((whole + illuminant) / 2)[near]
        counted = weights / (1 + ((offsets / errors.spread) ** 2).sum(2) / (2 * width**2)) ** 2
        illuminant = np.einsum("nk,nkc->nc", counted, whole[near]) / counted.sum(1, keepdims=True)

    def stretch_mean(values: Floats, known: Floats) -> Floats:
        counts = is_near * known[near]
        mean: Floats = (counts * values[near]).sum(1, keepdims=True) / np.maximum(counts.sum(1, keepdims=True), 1)
        return mean

    has_a_last, steps = is_near[:, _REACH - 1], whole - whole[near[:, _REACH - 1]]
    strength = np.linalg.norm(illuminant, axis=1, keepdims=True)
    tint_steps = (np.abs(steps[:, 1]) / (1 + strength[:, 0])).clip(0, 3 * _TINT_STEPS[1])
    varies = np.interp(stretch_mean(tint_steps, has_a_last), _TINT_STEPS, (0, model.has_judge))
    is_auto, is_preset = np.array([[[each.is_auto_balance], [bool(each.balance)]] for each in exifs]).swapaxes(0, 1)
    varies = np.where(is_auto | is_preset, is_auto, varies)
    warmth_steps = stretch_mean(np.abs(steps[:, 0]).clip(0, _LARGEST_STEP), has_a_last)
    own_warmth = np.maximum(1 - (_WARMTH_NOISE / (warmth_steps + 1e-6)) ** 2, _LEAST_OWN_WARMTH)
    own_gain = np.c_[own_warmth, np.full(count, _OWN_TINT_GAIN)]
    steady, varying = illuminant * errors.gain, illuminant * _SHARED_GAIN + (whole - illuminant) * own_gain
    own = steady + varies * (varying - steady)

    # Where few photos around have a cast, a small one is more likely the colour of the scene.
    sizes = np.linalg.norm(alone if model.has_judge else illuminant, axis=1).clip(0, _LARGEST_CAST)
    evidence = ((stretch_mean(sizes, np.ones(count)) + _FAINTEST_CAST) / _USUAL_CAST) ** errors.by_stretch
    odds = ((own / errors.gain / errors.doubt * evidence) ** 2).sum(1, keepdims=True) ** errors.sharpness
    share = 1 - model.caution_number / (1 + odds)
    # Where the camera's record has said how much of a cast to correct, neighbours say only which cast it is.
    has_prior = np.array([[model.heeded(prior_of(each)) is not None] for each in exifs])
    own_share = np.linalg.norm(alone, axis=1, keepdims=True) / (np.linalg.norm(whole, axis=1, keepdims=True) + 1e-6)
    cast = own * np.where(has_prior, np.minimum(own_share, 1), share)

    step_sizes = (np.linalg.norm(steps, axis=1) / width[:, 0]).clip(0, _LARGEST_STEP)
    look_steps = looks_apart[:, _REACH - 1].clip(0, np.where(order.follows_soon, _LOOKS_APART_IF_SOON, 1))
    strangeness = (stretch_mean(look_steps, has_a_last) / _USUAL_LOOKS_APART) ** errors.unrelated_by_look
    unrelated = (stretch_mean(step_sizes, has_a_last) * strangeness / errors.unrelated_at) ** _RELATED_STEEPNESS
    has_company = is_near.sum(1, keepdims=True) > 1
    relatedness = has_company / (1 + unrelated) * np.interp(-illuminant[:, :1], _GROSS_CASTS, (1, not model.has_judge))
    return Smoothed(illuminant, own, cast, relatedness, varies)
