"""The casts that a camera on auto leaves, and those of further lights, as shifts of chroma in logit space."""

import numpy as np

from graypoint.export.networks.features import MARGIN
from graypoint.export.networks.local import AXES
from graypoint.method import Floats

_SPREAD = np.array([0.42, 0.14])
"""In chroma: toward amber, and toward green."""
_SCALES = (0.3, 1.2)


def mild_light(rng: np.random.Generator) -> Floats:
    """Its chroma, [2]."""
    return rng.normal(0, _SPREAD) * rng.uniform(*_SCALES)


def lit(colours: Floats, light: Floats) -> Floats:
    """[..., 3] colours in [0, 1], under a light of this chroma: [2], or [..., 2] for one that varies."""
    shifted = logit(colours) + (light @ AXES).astype(np.float32)
    result: Floats = np.clip((1 + 2 * MARGIN) / (1 + np.exp(-shifted)) - MARGIN, 0, 1)
    return result


def logit(values: Floats) -> Floats:
    return np.log((values + MARGIN) / (1 + MARGIN - values))
