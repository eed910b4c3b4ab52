"""Simulates a dive: what water does to a scene and its light, and what a camera makes of that.

Pictures are [height, width, 3] sRGB in [0, 1]. Distances are in lengths over which the haze takes 1 − 1/e of the view.
"""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageChops, ImageFilter

from graypoint.colour import to_encoded, to_linear
from graypoint.method import Floats
from graypoint.training.casts.camera import calibrated_cameras
from graypoint.training.noise import clouds, places
from graypoint.training.restoration.fading import stretched

_LUMA = np.array([0.3, 0.59, 0.11])
_DAYLIGHT_MIREDS = 170
_GREEN_WATER_SHARE = 0.45
_STROBE_SHARE = 0.09
_STROBE_STRETCH = 0.5
"""Of a full stretch. A photo that a strobe has lit needs nothing more."""
_DRY_SHARE = 0.02
"""Of the examples, those that are no dive at all."""
_SEABED_SHARE = 0.6
"""Those whose photo is drained to the colours of sand and rock."""
_REEF_SHARE = 0.4
"""Of those."""
_CORALS = np.array([[0.6, 0.25, 0.35], [0.65, 0.35, 0.2], [0.45, 0.3, 0.5], [0.65, 0.55, 0.25], [0.25, 0.2, 0.15]])
_FAR = 12.0
"""The distance of open water."""
_DEEPEST = {"blue": 1.5, "green": 1.2}
"""The logarithm of the most red that the light has lost, after the camera's own balance."""
_DEEP_BLUE = {"blue": (0.15, 1.5), "green": (0, 0.3)}
"""The logarithms of the least and the most green that the haze lacks beside the light. Water is bluer than sand."""
_FAR_IF_SMOOTH = {"blue": 5.0, "green": 0.8}
"""The most that is added where the photo has no texture. A sky or a wall would teach that water may be gray."""
_TEXTURE = 4.0
"""In 8-bit levels, from a pixel to its surroundings."""
_HAZE_LEFT = {"blue": 0.45, "green": 0.25}
"""The share of the haze that the truth keeps, so that it still looks like a dive."""
_CLEAR_WATER = {"blue": np.array([0.0, 0.45, 0.66]), "green": np.array([0.12, 0.48, 0.58])}
"""What open water of each kind should become."""
_MEAN_LEVEL = 0.43
_VIVIDNESS = 1.35
"""The truth's saturation, beside the scene's. A network that is unsure of a colour makes it paler."""
_STRETCH_SHARE = 0.25
"""Of a stretch of each channel, in the truth. It sets colours apart that the network would make one sandy tone."""
_RANGE = 1.0
"""From the truth's darkest hundredth to its lightest."""
_MOST_GAIN = 3.5
"""Of the truth's contrast over the dive's. More shows as bands in open water."""


@dataclass(frozen=True)
class _Water:
    kind: str
    absorption: Floats
    """For each channel of a sensor, beside that of red."""
    distance: Floats
    """[height, width, 1]"""
    glow: Floats
    """How bright the haze is at each place."""


def pair(photo: Floats, rng: np.random.Generator, *, may_be_lit: bool = True) -> tuple[Floats, Floats]:
    """The dive, and what it should become: white light, less haze, and water that is still blue."""
    if may_be_lit and rng.random() < _DRY_SHARE:
        return photo, photo
    scene = _seabed(photo, rng) if rng.random() < _SEABED_SHARE else photo
    water = _water(scene, rng)
    if may_be_lit and rng.random() < _STROBE_SHARE:
        lit = _in_white_light(scene, water, haze_share=rng.uniform(0.1, 0.6)) ** rng.uniform(0.9, 1.7)
        return lit, lit + _STROBE_STRETCH * (stretched(lit, alike=True) - lit)
    dive = _as_shot(scene, water, rng)
    truth = _exposed(_in_white_light(scene, water, _HAZE_LEFT[water.kind]), dive)
    return dive, truth + _STRETCH_SHARE * (stretched(dive, alike=False) - truth)


def _seabed(photo: Floats, rng: np.random.Generator) -> Floats:
    """From a detail of the photo, as the seabed has no sky and no horizon."""
    share = rng.uniform(0.3, 1)
    left, top = rng.random(2) * (1 - share) * photo.shape[1::-1]
    box = (left, top, left + share * photo.shape[1], top + share * photo.shape[0])
    detail = Image.fromarray(np.rint(255 * photo).astype(np.uint8)).resize(photo.shape[1::-1], box=box)
    photo = np.asarray(detail) / 255
    light = (photo @ _LUMA)[..., None]
    sand = 1 + rng.uniform(0, 1) * np.array([0.14, 0, -0.2])
    drained: Floats = (light * sand + rng.uniform(0, 0.6) * (photo - light)).clip(0, 1)
    return _overgrown(drained, rng) if rng.random() < _REEF_SHARE else drained


def _overgrown(ground: Floats, rng: np.random.Generator) -> Floats:
    """With the grain of gravel, and patches of coral and sponge."""
    shape = ground.shape[:2]
    grain = clouds(shape, rng, octaves=3, coarsest=int(rng.integers(8, 24))) - 0.5
    is_coral = ((clouds(shape, rng, coarsest=3) - rng.uniform(0.5, 0.7)) * 20).clip(0, 1)
    coral = _CORALS[rng.integers(len(_CORALS))] * rng.uniform(0.4, 1.1) * (1 + 3 * grain)
    gravel = (0.3 + 0.5 * ground) * (1 + rng.uniform(0.5, 2) * grain)
    reef: Floats = (gravel + is_coral * (coral - gravel)).clip(0, 1)
    return reef


def _water(scene: Floats, rng: np.random.Generator) -> _Water:
    shape = scene.shape[:2]
    is_green = rng.random() < _GREEN_WATER_SHARE
    kind = "green" if is_green else "blue"
    green = rng.uniform(0, 0.25) if is_green else rng.uniform(0.05, 0.3)
    blue = rng.uniform(0.3, 1) if is_green else rng.uniform(0.05, 0.35)
    down, across = places(shape)
    angle = rng.normal(0, 0.6)
    further = np.cos(angle) * (0.5 - down) + np.sin(angle) * (across - 0.5) + 0.9 * (clouds(shape, rng, 3) - 0.5)
    nearest = 0.03 + (1.1 if is_green else 0.8) * rng.random() ** 1.5
    distance = nearest * np.exp(rng.uniform(0, 2) * further)
    has_open_water = rng.random() < (0.25 if is_green else 0.7)
    if has_open_water:
        is_open = ((further - rng.uniform(-0.45, 0.35)) * rng.uniform(1, 10)).clip(0, 1)
        is_swimmer = ((clouds(shape, rng, 2, coarsest=5) - rng.uniform(0.66, 0.9)) * 30).clip(0, 1)
        distance = distance + _FAR * (is_open * (1 - is_swimmer)) ** 3
    distance = distance + _FAR_IF_SMOOTH[kind] * rng.uniform(0.4, 1) * _smoothness(scene)
    sun = np.exp(-(down**2 + (across - rng.random()) ** 2) * rng.uniform(2, 8))
    glow = np.exp(rng.uniform(-0.2, 1.3) * (0.5 - down)) * (1 + 3 * rng.random() ** 4 * sun)
    return _Water(kind, np.array([1, green, blue]), distance, glow)


def _smoothness(scene: Floats) -> Floats:
    """[height, width, 1]: 1 where a wide part of the picture has no texture."""
    light = Image.fromarray(np.rint(255 * scene @ _LUMA).astype(np.uint8))
    reach = len(scene) / 40
    detail = ImageChops.difference(light, light.filter(ImageFilter.BoxBlur(reach)))
    spread = detail.point(lambda level: 16 * level).filter(ImageFilter.BoxBlur(3 * reach))
    smoothness: Floats = (1 - np.asarray(spread)[..., None] / (16 * _TEXTURE)).clip(0, 1)
    return smoothness


def _as_shot(scene: Floats, water: _Water, rng: np.random.Generator) -> Floats:
    """Rendered in a sensor's space. Its matrix then crushes red to zero, as it does in real files."""
    sensors = calibrated_cameras().sensors
    matrix = sensors[rng.integers(len(sensors))].matrix(_DAYLIGHT_MIREDS)
    surfaces = to_linear(scene) @ np.linalg.inv(matrix).T
    light = np.exp(-rng.uniform(0.05, _DEEPEST[water.kind]) * water.absorption)
    through = np.exp(-water.distance * (1 + rng.uniform(0, 0.6) * water.absorption))
    haze = rng.uniform(0.1, 0.35) * np.exp(-rng.uniform(0.1, 0.9) * water.absorption) * water.glow
    least, most = _DEEP_BLUE[water.kind]
    haze = haze * np.exp(-(least + (most - least) * rng.random() ** 2) * np.array([0.4, 1, 0]))
    raw = light * (surfaces * through + haze * (1 - np.exp(-water.distance)))
    raw = raw * to_linear(np.array(rng.uniform(0.35, 0.78))) / (raw.mean((0, 1)).max() + 1e-3)
    vividness = rng.uniform(0.3, 1)
    rendering = vividness * matrix + (1 - vividness) * np.eye(3)
    shot: Floats = to_encoded((raw.clip(0, 1) @ rendering.T).clip(0, 1)) ** rng.uniform(0.9, 1.25)
    return shot


def _in_white_light(scene: Floats, water: _Water, haze_share: float) -> Floats:
    light = (scene @ _LUMA)[..., None]
    vivid = (light + _VIVIDNESS * (scene - light)).clip(0, 1)
    through = np.exp(-haze_share * water.distance * np.maximum(1, water.distance / 2))
    open_water = to_linear(_CLEAR_WATER[water.kind]) * water.glow
    result: Floats = to_encoded((to_linear(vivid) * through + open_water * (1 - through)).clip(0, 1))
    return result


def _exposed(truth: Floats, dive: Floats) -> Floats:
    """Its lightness gets a usual contrast and mean. Its hues stay, so the water is still blue."""
    light = (truth @ _LUMA)[..., None]
    low, high = np.percentile(light, (1, 99))
    most_gain = _MOST_GAIN * dive.max(2).std() / (light.std() + 1e-3)
    gain = min(_RANGE / (high - low + 1e-3), most_gain, 3)
    mean = (_MEAN_LEVEL + dive.max(2).mean() * 0.85) / 2
    wanted = (mean + gain * (light - light.mean())).clip(0, 1)
    exposed: Floats = (wanted + (truth - light) * np.sqrt((wanted + 0.05) / (light + 0.05))).clip(0, 1)
    return exposed
