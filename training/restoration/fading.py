"""Simulates what age and a scanner do to a print or a slide. Colours are sRGB in [0, 1], [..., 3]."""

import numpy as np

from graypoint.colour import to_encoded, to_linear
from graypoint.method import Floats

ENDS = (0.5, 99.5)
"""The percentiles that a stretch takes for black and white."""
_DENSEST = 2.6
_UNFADED_SHARE = 0.3
_DARK_SHARE = 0.25


def pair(view: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The scan, and what it should become. A photo that has not faded is stretched only a little."""
    truth = stretched(view, alike=True)
    if rng.random() < _UNFADED_SHARE:
        return view, (view + truth) / 2
    scan = (lost_dye if rng.random() < 0.55 else washed_out)(view, rng)
    if rng.random() < _DARK_SHARE:  # a dense slide, or a scanner that was set too dark
        scan = scan * rng.uniform(0.4, 0.9) * rng.uniform(0.85, 1, 3)
    return (scan + rng.normal(0, rng.uniform(0, 0.01), scan.shape)).clip(0, 1), truth


def lost_dye(colours: Floats, rng: np.random.Generator) -> Floats:
    """Each dye loses up to 60% of its density and absorbs some of the others' light, and the base is stained."""
    density = -np.log10(to_linear(colours) + 10**-_DENSEST)
    crosstalk = rng.uniform(0, 0.2) * rng.uniform(0, 1, (3, 3)) * (1 - np.eye(3))
    mixing = crosstalk + np.diag(1 - crosstalk.sum(1))
    kept = 1 - rng.uniform(0, 0.6, 3)
    stain = rng.uniform(0, 1) * rng.uniform(0, (0.15, 0.2, 0.3))
    return to_encoded(10 ** -((density * kept) @ mixing.T + stain)).clip(0, 1)


def washed_out(colours: Floats, rng: np.random.Generator) -> Floats:
    """Less saturation, a gamma for each channel, lifted blacks and dulled whites."""
    gray = colours.mean(-1, keepdims=True)
    pale = (gray + rng.uniform(0.5, 1) * (colours - gray)).clip(0, 1)
    curved = pale ** np.exp(rng.uniform(-0.35, 0.35, 3))
    black = rng.uniform(0, 0.35, 3)
    white = rng.uniform(0.72, 1, 3)
    washed: Floats = black + (white - black) * curved
    return washed


def stretched(colours: Floats, *, alike: bool) -> Floats:
    """Between the ends of each channel or, with `alike`, of all three together. The latter is the truth."""
    low, high = np.percentile(colours.reshape(-1, 1 if alike else 3), ENDS, axis=0)
    result: Floats = ((colours - low) / np.maximum(high - low, 0.05)).clip(0, 1)
    return result


def with_border(picture: Floats, rng: np.random.Generator) -> Floats:
    """A scanner's white or a mount's black lies over some or all of its edges."""
    level = rng.uniform(0.88, 1.05) if rng.random() < 0.5 else rng.uniform(-0.02, 0.08)
    widths = rng.uniform(0.02, 0.15, 4) * len(picture)
    is_framed = rng.random(4) < 0.85
    top, bottom, left, right = np.where(is_framed, widths, 0).astype(int)
    framed = np.full_like(picture, level) + rng.normal(0, 0.005, picture.shape)
    inside = np.s_[top : picture.shape[0] - bottom, left : picture.shape[1] - right]
    framed[inside] = picture[inside]
    return framed.clip(0, 1)
