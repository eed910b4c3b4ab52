"""A light as two numbers, in which lights can be compared and averaged."""

import numpy as np

from graypoint.method import SHOULDER, TOE, Floats

_AXES = np.array([[0.6, -0.8], [0.8, 0.6]])
"""From red and blue, each less green, to the direction in which real lights differ most, and the one across it."""
TINT_WEIGHT = 1.5
"""Estimates of tint scatter less than those of warmth, so a gap in it says this much more."""
WIDENING = 0.4
"""How much more estimates scatter for each unit of cast."""


def to_cast(colours: Floats) -> Floats:
    """[..., 3] grays under a light, as [..., 2]: from blue to amber, and from green to magenta, in logits."""
    logits = np.log((colours + TOE) / (1 + SHOULDER - colours))
    casts: Floats = (logits[..., ::2] - logits[..., 1:2]) @ _AXES.T
    return casts


def to_colour(casts: Floats) -> Floats:
    """The mid-gray that has such a cast."""
    odds = np.exp(np.insert(casts @ _AXES, 1, 0, axis=-1)) * (0.5 + TOE) / (0.5 + SHOULDER)
    colours: Floats = np.clip(odds / (odds + 1) * (1 + TOE + SHOULDER) - TOE, 0, 0.98)
    return colours


def apart(first: Floats, second: Floats) -> Floats:
    """Between [..., 2] casts. Strong ones are estimated less exactly, so the same gap counts for less there."""
    gap: Floats = np.linalg.norm((first - second) * (1, TINT_WEIGHT), axis=-1)
    return gap / (1 + WIDENING * np.abs(first[..., 0] + second[..., 0]) / 2)
