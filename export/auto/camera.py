"""`graypoint.auto.prior` as ONNX nodes: from a camera's plain facts to log odds."""

from dataclasses import dataclass

import numpy as np

from graypoint.auto.prior import COOL_CAST, FROM_A_CAMERA, LIGHT_VALUES, WARM_CAST
from graypoint.engine.tensors import Tensor, concat, log, maximum, op, sqrt, where
from graypoint.export.networks.features import ramp

FACTS = 5
"""The exposure time in seconds, the f-number, the ISO, the flash, and 1 for auto white balance."""
_LEAST = 1e-7
"""Keeps the logarithm of an unknown fact finite, also in float16."""
_MOST = 6e4
"""An ISO that float16 holds. Any higher one means dim light too."""


@dataclass(frozen=True)
class Evidence:
    prior: Tensor
    """[3], as `graypoint.auto.prior.Prior.log_odds`."""
    flash: Tensor
    """[1]: 1 if it fired."""
    graphic: Tensor
    """[1]: the log odds of a graphic, which a recorded exposure lowers."""


def evidence_of(camera: Tensor, *, has_map: bool) -> Evidence:
    """A fact that is 0, negative or not a number is unknown."""
    is_known = camera > 0.0
    seconds, f_number, iso, flash, auto_balance = where(is_known, camera, 0.0).clip(0, _MOST).split(FACTS, axis=0)
    has_exposure = is_known.astype(np.float32).slice(0, 3, axis=0).min(0)
    light_value = _log2(f_number) * 2.0 - _log2(seconds) - _log2(iso) + float(np.log2(100))

    has_fired = flash - op("Floor", flash * 0.5) * 2.0  # EXIF's own value will do: its lowest bit says so
    counts = has_exposure * auto_balance.clip(0, 1)
    if not has_map:  # flash in a dim room is mixed light
        is_bright = (light_value > LIGHT_VALUES[1]).astype(np.float32)
        counts = counts * (1.0 - has_fired * (1.0 - is_bright))
    warm = _interpolated(light_value, WARM_CAST) * counts
    cool = _interpolated(light_value, COOL_CAST) * counts
    return Evidence(concat([warm, cool, warm], 0), has_fired, has_exposure * FROM_A_CAMERA)


def _log2(value: Tensor) -> Tensor:
    """By way of the root, as GPUs take a float16 below 6e-5 for 0."""
    return log(maximum(sqrt(value), _LEAST**0.5)) * float(2 / np.log(2))


def _interpolated(light_value: Tensor, log_odds: tuple[float, float, float]) -> Tensor:
    """The middle one of the three is 0."""
    dim, between, daylight = LIGHT_VALUES
    return ramp(light_value, between, dim) * log_odds[0] + ramp(light_value, between, daylight) * log_odds[2]
