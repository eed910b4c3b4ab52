"""The usual white balancers, to compare with."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from graypoint.colour import to_encoded, to_linear
from graypoint.export.reference import estimate_cast
from graypoint.method import Pixels, ell, floored

Balancer: TypeAlias = Callable[[Pixels], Pixels]


def diagonal(image: Pixels, estimator: str, linearise: bool) -> Pixels:
    """Scale each channel by ℓ, which is right for RAW and only roughly so for a finished photo."""
    colours = to_linear(image / 255) if linearise else image / 255
    scaled = np.clip(colours * ell(floored(estimate_cast(colours, estimator), 0)), 0, 1)
    balanced: Pixels = np.rint(255 * (to_encoded(scaled) if linearise else scaled)).astype(np.uint8)
    return balanced


def baselines() -> dict[str, Balancer]:
    found: dict[str, Balancer] = {"uncorrected": lambda image: image}
    for estimator in ("gray-world", "shades-of-gray"):
        found[f"diagonal {estimator}"] = partial(diagonal, estimator=estimator, linearise=False)
        found[f"diagonal {estimator}, linearised"] = partial(diagonal, estimator=estimator, linearise=True)
    try:
        from cv2 import xphoto
    except ImportError:
        return found
    for name in ("GrayworldWB", "SimpleWB", "LearningBasedWB"):
        found[f"OpenCV {name}"] = partial(_opencv, getattr(xphoto, f"create{name}")())
    return found


def _opencv(balancer: Any, image: Pixels) -> Pixels:
    balanced: Pixels = balancer.balanceWhite(np.ascontiguousarray(image[..., ::-1]))[..., ::-1]
    return balanced
