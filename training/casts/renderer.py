"""Draws wrong white balances, and varies well-balanced photos."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from graypoint.method import Floats
from graypoint.training.casts.camera import PRESET_KELVINS, Look, WrongBalance, calibrated_cameras
from graypoint.training.casts.measured import KELVINS, MeasuredCast, load_measured

Cast: TypeAlias = Callable[[Floats], Floats]
"""From right colours to wrong ones, [..., 3] in [0, 1]."""

_PLAIN_LOOKS = 0.35
_LUMA = np.array([[0.3], [0.59], [0.11]])


@dataclass(frozen=True)
class Mix:
    """How often each kind of mistake is drawn. The rest are presets under typical lights."""

    measured: float = 0.6
    """Casts measured on real cameras, where a file of them is given."""
    one_style: float = 0.0
    """Of the measured ones, those held to the truth's picture style."""
    cool: float = 0.0
    """A lamp's preset under any light."""
    lamps: float = 0.0
    """Of the modelled ones: lamp light, under a preset or an auto balance that stopped short."""

    def draw(self, rng: np.random.Generator, measured: Path | None) -> Cast:
        cool = rng.random() < self.cool
        if measured is not None and rng.random() < self.measured:
            scenes = load_measured(measured)
            setting = KELVINS.index(rng.choice((2850, 2850, 3800) if cool else KELVINS))
            style = 0 if rng.random() < self.one_style else rng.integers(2)
            return MeasuredCast(scenes[rng.integers(len(scenes)), 2 * setting + style])
        shot = calibrated_cameras().draw(rng)
        if cool:
            shot = replace(shot, setting=rng.uniform(260, 370))
        elif rng.random() < self.lamps:
            shot = _under_a_lamp(shot, rng)
        if rng.random() < _PLAIN_LOOKS:  # an S curve on sRGB's own primaries, as simple raw converters have
            shot = replace(shot, look=Look(rng.uniform(1.1, 1.5), rng.uniform(0.15, 0.6), 0.0, shot.look.headroom))
        return shot


def _under_a_lamp(shot: WrongBalance, rng: np.random.Generator) -> WrongBalance:
    light = rng.uniform(240, 430)
    setting = 1e6 / rng.choice(PRESET_KELVINS) + rng.normal(0, 10) if rng.random() < 0.7 else rng.uniform(150, light)
    return replace(shot, light=light, setting=setting, tint=rng.normal(0.01, 0.07))


def weakened(cast: Cast, rng: np.random.Generator) -> Cast:
    """As a camera's auto balance leaves it."""
    share = rng.uniform(0.15, 0.5)
    return lambda right: right + share * (cast(right) - right)


def restyle(right: Floats, rng: np.random.Generator, most_vivid: float) -> Floats:
    """The same balance at another exposure, contrast and saturation.

    Published photos are brighter and more vivid than what cameras write, so most draws tone them down.
    """
    saturation = rng.uniform(0.6, most_vivid)
    vivid = np.clip(right @ (saturation * np.eye(3) + (1 - saturation) * _LUMA).astype(right.dtype), 1e-6, 1)
    exposure = min(1.0, rng.uniform(0.5, 1.5)) if rng.random() < 0.85 else rng.uniform(1, 1.3)
    styled: Floats = np.minimum(exposure * vivid ** rng.uniform(0.8, 1.25), 1)
    return styled


def warmed(right: Floats, amount: float) -> Floats:
    """Published photos are cooler than the same scenes balanced on a gray card. Black and white stay put."""
    return right + right * (1 - right) * np.array([0.35 * amount, 0, -amount], right.dtype)


def greenness_weight(colours: Floats) -> float:
    """Published photos also lean to skin, food and graded magenta, so the greener ones count for more."""
    red, green, blue = np.log(colours.reshape(-1, 3).mean(0) + 0.02)
    return float(np.exp(10 * np.clip(green - 0.7 * red - 0.3 * blue, -0.1, 0.1)))


def quantised(colours: Floats) -> Floats:
    """As an 8-bit file would hold them."""
    return np.rint(colours * 255) / 255


NETWORK_MIX = Mix(measured=0.4, one_style=0.6, cool=0.15, lamps=0.3)
"""The casts that the networks learn from."""
_WARMING = ((-0.15, 0.15), (0.14, 0.01))
"""By how much a published photo is warmed to serve as the truth, from cool casts to warm ones."""


def offset_of(cast: Cast) -> Floats:
    """[R − G, B − G] of mid-gray under a cast."""
    gray = cast(np.full(3, 0.5))
    offset: Floats = np.clip(0.5 * gray[::2] / max(gray[1], 0.1), 0, 1) - 0.5
    return offset.astype(np.float32)


def warming_for(offset: Floats) -> float:
    """Cool casts are those of daylight scenes. Under a lamp, published photos are warm enough."""
    return float(np.interp(offset[0] - offset[1], *_WARMING))
