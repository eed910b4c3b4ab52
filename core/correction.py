"""What the estimate half decided, and what can be derived from that without a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from graypoint.auto.prior import Prior
from graypoint.auto.scenes import Scene
from graypoint.errors import PickError
from graypoint.method import IDENTITY, Floats, Matrix, phi
from graypoint.mixed_light.local_map import SLIDER_SHIFTS
from graypoint.picks import ChartErrors, Colour, Measurement, Recipe

_BELLY = np.eye(3, 11) - np.eye(3, 11, 6)
"""x − x² of each channel, which leaves black and white in place."""
_WARMING, _TINTING = SLIDER_SHIFTS[:, :, None] * _BELLY
_MID_GRAY = phi(np.full(3, 0.5))
_OUTLIER = 0.06
"""On mid-gray, how far a photo's cast may lie from its series' before it counts for less."""
NEARLY_ALL = 0.9
"""The share of a correction from which it is said to apply in full."""
MOSTLY_DIVE = 0.25
"""The share of `underwater` from which a photo is called a dive."""


@dataclass(frozen=True)
class Correction:
    cast: Colour
    """γ: the sRGB colour in [0, 1] that was estimated or picked."""
    matrix: Matrix
    confidence: float
    """How sure the estimator is of the result, 0 to 1, be the correction large or nil. A pick has 1."""
    lights: tuple["Correction", ...] = ()
    """Where there are several, the correction of each. `matrix` is then their mean over the picture."""
    whole: Matrix | None = None
    """On auto, M with a caution of 0, where that differs."""
    prior: Prior | None = None
    """On auto, what the camera's record counted for."""
    scene: Scene | None = None
    """On auto, what the picture was taken to show, if that held any of the correction back."""
    chart: ChartErrors | None = None
    map: Floats | None = None
    """[2, 16, 16]: the warmth and the tint that follow M at each place of the upright picture, if they vary."""
    unevenness: float | None = None
    """On auto, how much the light varies: the root mean square of the whole map. None for a model without one."""
    dive: float = 0
    """The share of it that the model `underwater` gave."""

    @classmethod
    def measured(cls, reading: Measurement) -> "Correction":
        """Of a measurement that has a matrix."""
        return cls(reading.colour, np.reshape(reading.matrix or (), (3, 11)), 1.0, chart=reading.chart)

    @property
    def is_dive(self) -> bool:
        """If so, it is no mere change of the light, and no colour can stand for it."""
        return self.dive >= MOSTLY_DIVE

    @property
    def cast_levels(self) -> list[int]:
        """γ in 8-bit sRGB."""
        return [round(255 * each) for each in self.cast]

    @property
    def neutralised(self) -> Colour:
        """The mid-tone that M turns gray. As a pick, it gives much the same correction to any photo."""
        return tuple(neutralised(self.matrix).tolist())

    @property
    def size(self) -> float:
        """How far M moves mid-gray, in 8-bit levels."""
        return float(255 * np.linalg.norm((self.matrix - IDENTITY) @ _MID_GRAY))

    def for_scene(self, scene: Scene) -> "Correction":
        """With only the scene's share of the correction. What is held back is as sure as the scene is."""
        if scene.share == 1:
            return self
        return replace(
            self,
            cast=tuple(0.5 + scene.share * (each - 0.5) for each in self.cast),
            matrix=IDENTITY + scene.share * (self.matrix - IDENTITY),
            confidence=scene.share * self.confidence + (1 - scene.share) * scene.probability,
            scene=scene,
            map=self._scaled_map(scene.share),
        )

    def for_dive(self, restored: "Correction", share: float) -> "Correction":
        """Blended with what `underwater` makes of the picture. That is as sure as the classifier is."""
        rest = 1 - share
        return replace(
            self,
            cast=tuple(rest * own + share * other for own, other in zip(self.cast, restored.cast, strict=True)),
            matrix=rest * self.matrix + share * restored.matrix,
            confidence=rest * self.confidence + share * share,
            map=self._scaled_map(rest),
            dive=share,
        )

    def adjusted(self, recipe: Recipe | float, warmth: float = 0.0, tint: float = 0.0) -> "Correction":
        """With a recipe's sliders. A strength, a warmth and a tint will do in its place."""
        if isinstance(recipe, Recipe):
            strength = recipe.strength
            warmth = recipe.warmth
            tint = recipe.tint
        else:
            strength = recipe
        move = strength * (self.matrix - IDENTITY) + warmth * _WARMING + tint * _TINTING
        lights = tuple(light.adjusted(strength, warmth, tint) for light in self.lights)
        return replace(self, matrix=IDENTITY + move, lights=lights, map=self._scaled_map(strength))

    def _scaled_map(self, share: float) -> Floats | None:
        return None if self.map is None or share == 0 else self.map * np.float32(share)


def neutralised(matrices: Floats) -> Floats:
    """[..., 3] for [..., 3, 11]; see `Correction.neutralised`."""
    colours = np.full(matrices.shape[:-1], 0.5)
    for _ in range(60):
        shown = np.einsum("...ck,...k->...c", matrices, phi(colours))
        colours = np.clip(colours - 0.4 * (shown - shown[..., 1:2]), 0, 0.98)
    return colours


def pooled_cast(corrections: Sequence[Correction]) -> Colour:
    """The mid-gray cast that a series shares. Unsure photos count for less, and so do those far from the rest."""
    if not corrections:
        raise PickError("The series has no colour photo to estimate its light from. Give at least one.")
    casts = np.array([each.neutralised for each in corrections])
    sure = np.array([each.confidence for each in corrections]) + 1e-6
    shares = np.array([each.scene.share if each.scene else 1 for each in corrections])
    if shares.mean() > 0.5:  # a few flowers say nothing of the light, but a series of sunsets stays as it is
        sure *= shares**2
    pooled = np.average(casts, 0, sure)
    for _ in range(20):
        pooled = np.average(casts, 0, sure / np.maximum(np.linalg.norm(casts - pooled, axis=1), _OUTLIER))
    return tuple(pooled.tolist())
