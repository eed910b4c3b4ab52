"""A camera model that renders a well-balanced photo again under a wrong white balance.

The photo goes back through the tone curve to sensor space, takes the gains of a wrong colour
temperature and tint, clips, and is rendered again. `camera.json` holds what `calibration` fitted.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from graypoint.colour import to_encoded, to_linear
from graypoint.method import Floats

MATRIX_MIREDS = (1e6 / 6500, 1e6 / 2850)
PRESET_KELVINS = (2850, 3800, 5500, 6500, 7500)
_SRGB_TO_PROPHOTO = np.array([[0.5293, 0.3301, 0.1406], [0.0984, 0.8735, 0.0281], [0.0169, 0.1177, 0.8654]])


@dataclass(frozen=True)
class Sensor:
    """One camera's response to light of any colour temperature, given in mired (1e6 / kelvin)."""

    locus: Floats
    """[3, 3]: log RGB of white, as a quadratic in mired / 100."""
    matrices: Floats
    """[2, 3, 3]: balanced sensor RGB to linear sRGB, at MATRIX_MIREDS."""

    def white(self, mired: float) -> Floats:
        white: Floats = np.exp((mired / 100) ** np.arange(3) @ self.locus)
        return white

    def matrix(self, mired: float) -> Floats:
        share = float(np.interp(mired, MATRIX_MIREDS, (0, 1)))
        matrix: Floats = (1 - share) * self.matrices[0] + share * self.matrices[1]
        return matrix


@dataclass(frozen=True)
class Look:
    """A camera's rendering: the tone curve y = (1 + knee) x^contrast / (x^contrast + knee)."""

    contrast: float
    knee: float
    width: float = 1.0
    """The primaries in which the curve acts: 0 for sRGB, 1 for ProPhoto."""
    headroom: float = 2.0
    """How far past white a blown highlight is taken to have been."""

    def tone(self, scene: Floats) -> Floats:
        raised = np.clip(scene, 1e-9, 1) ** self.contrast
        return (1 + self.knee) * raised / (raised + self.knee)

    def untone(self, shown: Floats) -> Floats:
        shown = np.clip(shown, 1e-9, 1)
        return (self.knee * shown / (1 + self.knee - shown)) ** (1 / self.contrast)


@dataclass(frozen=True)
class WrongBalance:
    """A shot under `light` with the camera set for `setting`, both in mired."""

    sensor: Sensor
    look: Look
    light: float
    setting: float
    tint: float = 0.0
    """How much greener the light is than the setting allows for, as a log gain."""

    def __call__(self, right: Floats) -> Floats:
        """Render sRGB colours in [0, 1], [..., 3], as this shot would show them."""
        look = self.look
        widen = (1 - look.width) * np.eye(3) + look.width * _SRGB_TO_PROPHOTO
        gains = self.sensor.white(self.light) / self.sensor.white(self.setting)
        gains = gains * np.exp([-self.tint, 0, -self.tint])
        to_sensor = gains[:, None] * np.linalg.inv(widen @ self.sensor.matrix(self.light))

        def through(matrix: Floats, planes: Floats) -> Floats:
            return matrix.astype(planes.dtype) @ planes

        planes = np.ascontiguousarray(right.reshape(-1, 3).T)
        blown = np.clip((planes.min(0) - 0.94) / 0.06, 0, 1)
        scene = look.untone(through(widen, to_linear(planes))) * (1 + look.headroom * blown * blown)
        raw = np.clip(through(to_sensor, scene), 0, 1)
        shown = look.tone(through(widen @ self.sensor.matrix(self.setting), raw))
        return to_encoded(np.clip(through(np.linalg.inv(widen), shown), 0, 1)).T.reshape(right.shape)


@dataclass(frozen=True)
class Cameras:
    """Real sensors, a typical look, and the lights that real scenes were shot under."""

    sensors: tuple[Sensor, ...]
    look: Look
    light_quantiles: Floats
    tint_quantiles: Floats

    def draw(self, rng: np.random.Generator) -> WrongBalance:
        """A random mistake: mostly a preset under a typical light, sometimes an odd lamp or a near miss."""

        def typical(quantiles: Floats) -> float:
            return float(np.interp(rng.random(), np.linspace(0, 1, len(quantiles)), quantiles))

        light = typical(self.light_quantiles) if rng.random() < 0.85 else rng.uniform(250, 450)
        tint = typical(self.tint_quantiles) + rng.normal(0, 0.02 if rng.random() < 0.9 else 0.15)
        if rng.random() < 0.85:
            setting = 1e6 / rng.choice(PRESET_KELVINS, p=(0.28, 0.22, 0.16, 0.16, 0.18)) + rng.normal(0, 10)
        else:
            setting = float(np.clip(light + rng.normal(0, 50), 90, 450))
        look = Look(
            contrast=self.look.contrast * float(np.exp(rng.normal(0, 0.1))),
            knee=self.look.knee * float(np.exp(rng.normal(0, 0.5))),
            width=min(1.0, rng.uniform(0, 2)),
            headroom=rng.uniform(0.5, 4),
        )
        return WrongBalance(self.sensors[rng.integers(len(self.sensors))], look, light, setting, tint)


@cache
def calibrated_cameras() -> Cameras:
    stored = json.loads(files("graypoint.training.casts").joinpath("camera.json").read_text())
    return Cameras(
        tuple(Sensor(np.array(each["locus"]), np.array(each["matrices"])) for each in stored["sensors"]),
        Look(stored["contrast"], stored["knee"]),
        np.array(stored["light_quantiles"]),
        np.array(stored["tint_quantiles"]),
    )
