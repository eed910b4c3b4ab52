"""How likely a result is to be wrong, and why. Such photos are "worth a look".

The risk is a weighted sum of five signs. docs/colour.md says how much of the worst results it catches.
"""

from dataclasses import dataclass

import numpy as np

from graypoint.auto.casts import to_cast
from graypoint.colour import to_lab
from graypoint.correction import Correction, neutralised
from graypoint.method import Floats

DOUBTS = {
    "left_with_cast": "it was left alone, though it seems to have a cast",
    "cast_left": "some of its cast seems to be left",
    "grays_disagree": "its own grays contradict the colour that it was synced to",
    "mixed_light": "its light is strongly mixed",
    "large_change": "the correction is very large",
    "few_grays": "little in it can be trusted to be gray",
    "no_paper": "no paper was found to make white",
}
"""Each reason's code, with its words."""
LARGE_SIZE = 30
"""8-bit levels at mid-gray. A model without a confidence is doubted where it changes more."""

_TOO_RISKY = 7.513
"""The sum from which a photo is worth a look: that which a fifth of the public photos with real casts reach."""
_TINT_WEIGHT = 1.6
"""A cast toward green or magenta shows so much more than one toward amber."""
_PICK_MAY_DIFFER = 0.1
"""A cast. A pick is better evidence than an estimate, so this much of the gap between them does not count."""
_NEAR_GRAY_CHROMA = 15
"""In CIELAB: the width of the Gaussian by which a pixel counts as something that should be gray."""
_DARKEST_GRAY = 35
"""In L*. Shadows have colours of their own."""
_CLIPPED = 250 / 255
"""A channel above this has lost its colour."""


@dataclass(frozen=True)
class _Sign:
    weight: float
    usual: float
    """Its size in an ordinary photo. The sign that exceeds this most is given as the reason."""


# The weights were chosen so that the sum ranks the worst results of real photos first.
_UNAPPLIED_CAST = _Sign(weight=10, usual=0.03)
_TINT_OF_GRAYS = _Sign(weight=0.15, usual=8)
_UNEVENNESS = _Sign(weight=7, usual=0.2)
_APPLIED_CAST = _Sign(weight=2, usual=0.35)
_LACK_OF_CONFIDENCE = _Sign(weight=8, usual=0.28)


@dataclass(frozen=True)
class Doubt:
    risk: float
    """From 1 on, the photo is worth a look."""
    code: str | None = None
    """One of DOUBTS, if it is."""


def assess(applied: Correction, auto: Correction, result: Floats, *, is_synced: bool, follows_pick: bool) -> Doubt:
    """`auto` is the photo's own estimate, and `result` are [n, 3] of its colours after `applied`."""
    whole = auto.matrix if auto.whole is None else auto.whole
    applied_cast, own_cast = to_cast(neutralised(np.array([applied.matrix, whole])))
    unapplied = _size(own_cast - applied_cast) * (auto.scene.share if auto.scene else 1)
    if follows_pick:
        unapplied = max(0, unapplied - _PICK_MAY_DIFFER)
    left = "grays_disagree" if is_synced else "cast_left"
    if not is_synced and applied.size == 0:
        left = "left_with_cast"
    signs = [
        (left, _UNAPPLIED_CAST, unapplied),
        (left, _TINT_OF_GRAYS, _tint_of_grays(result)),
        ("mixed_light", _UNEVENNESS, _UNEVENNESS.usual if auto.unevenness is None else auto.unevenness),
        ("large_change", _APPLIED_CAST, 0 if follows_pick else _size(applied_cast)),
        ("few_grays", _LACK_OF_CONFIDENCE, 1 - auto.confidence),
    ]
    risk = sum(sign.weight * size for _, sign, size in signs) / _TOO_RISKY
    excess: dict[str, float] = {}
    for code, sign, size in signs:
        excess[code] = excess.get(code, 0) + sign.weight * (size - sign.usual)
    return Doubt(round(risk, 2), max(excess, key=excess.__getitem__) if risk >= 1 else None)


def by_size_alone(size: float) -> Doubt:
    """For a model that has no judge."""
    return Doubt(round(size / LARGE_SIZE, 2), "large_change" if size > LARGE_SIZE else None)


def _size(cast: Floats) -> float:
    return float(np.hypot(cast[0], _TINT_WEIGHT * cast[1]))


def _tint_of_grays(colours: Floats) -> float:
    """The root mean square chroma of the light, nearly gray pixels."""
    lightness, a, b = to_lab(colours).T
    chroma = np.hypot(a, b)
    is_counted = (lightness > _DARKEST_GRAY) & (colours.max(1) < _CLIPPED)
    grayness = np.exp(-((chroma / _NEAR_GRAY_CHROMA) ** 2))
    weights = np.where(is_counted, grayness * (lightness / 100) ** 2, 0) + 1e-9
    return float(np.sqrt(np.average(chroma**2, weights=weights)))
