"""From a network's odds that a photo has a cast to the share of the correction that is applied."""

from dataclasses import dataclass

import numpy as np

from graypoint.engine.tensors import Tensor, exp, log, relu, sigmoid
from graypoint.export.networks import features
from graypoint.export.networks.features import ramp

HALF_SURE_ERROR = 5.0
"""The expected ΔE2000 at which the confidence is one half."""
_WARM_FROM = -0.03
"""In red less blue of mid-gray: where a cast starts to count as warm. Green lamps do."""
_WARM_BY = 0.0
"""Where it counts as warm in full."""
_DEAD_SHARE_PER_LOG_ODDS = 0.04
"""Against the prior, so small a share becomes none, so that the photo is copied and not coded anew."""
_LARGEST_DEAD_SHARE = 0.15
"""A larger share is a real cast, whatever the prior says."""
_SIDE = 24
_SKY_ROWS = np.arange(14)
_GROUND_ROWS = np.arange(18, 24)
_BACKLIT = (0.35, 0.7)
"""The logarithm of the sky's level over the ground's, from no sign of a sunset to a sure one."""
_WARMER = (0.25, 0.7)
"""The sky's red less blue over the ground's, in logits."""
_SMOOTH = (0.1, 0.065)
"""The sky's mean step from pixel to pixel, as a share of its level."""


@dataclass(frozen=True)
class Controls:
    """A model's optional inputs."""

    caution: Tensor
    """[1], or [n]"""
    prior: Tensor
    """[3]; see `graypoint.auto.prior`"""


def share_of(log_odds: Tensor, offset: Tensor, sample: Tensor, controls: Controls) -> Tensor:
    """[n, 1], from the log odds [n, 1], the cast's offset [n, 2] and the picture [n, 3, rows, columns]."""
    warm, cool, sunset = controls.prior.split(3, axis=0)
    warm = warm + (sunset - warm) * _is_sunset(features.thumbnail(sample, _SIDE, block=4))
    shift = cool + (warm - cool) * ramp(offset @ np.array([[1.0], [-1]]), _WARM_FROM, _WARM_BY)
    dead = (shift * -_DEAD_SHARE_PER_LOG_ODDS).clip(0, _LARGEST_DEAD_SHARE)
    share = relu(sigmoid(log_odds + shift) - dead) / (1.0 - dead)
    return share + (1.0 - share) * (1.0 - controls.caution.clip(0, 1).reshape([-1, 1]))


def confidence_of(log_error: Tensor) -> Tensor:
    """From the logarithm of the expected ΔE2000, less 1."""
    error = exp(log_error + 1.0) / HALF_SURE_ERROR
    return 1.0 / (error * error + 1.0)


def _is_sunset(thumbnail: Tensor) -> Tensor:
    """[n, 1], from 0 to 1. A cast tints sky and ground alike, and by day the sky is the bluer of the two.

    It serves apps that run without the scene classifier. graypoint's own prior gives it nothing to decide.
    """
    light = thumbnail.mean(1) + features.MARGIN
    logits = features.logit(thumbnail)
    warmth = logits.take([0], 1) - logits.take([2], 1)

    def mean(plane: Tensor, rows: np.ndarray) -> Tensor:
        return plane.take(rows, 2).mean(2, 3, keepdims=False)

    sky = mean(light, _SKY_ROWS)
    steps = abs(light.take(np.arange(1, _SIDE), 3) - light.take(np.arange(_SIDE - 1), 3))
    backlit = ramp(log(sky / mean(light, _GROUND_ROWS)), *_BACKLIT)
    warmer = ramp(mean(warmth * light, _SKY_ROWS) / sky - mean(warmth, _GROUND_ROWS), *_WARMER)
    return backlit * warmer * ramp(mean(steps, _SKY_ROWS) / sky, *_SMOOTH)
