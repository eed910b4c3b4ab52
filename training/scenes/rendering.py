"""Pictures of the kinds that the public photos have too few of. All are [height, width, 3] in [0, 1]."""

import colorsys
import string

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from graypoint.method import Floats

_LUMA = np.array([0.3, 0.59, 0.11])
_STAGE_HUES = (0.0, 0.02, 0.33, 0.62, 0.66, 0.7, 0.74, 0.78, 0.82, 0.86, 0.9, 0.95)
"""Of the colour wheel. Amber is left out, as it is also the colour of a lamp."""


def toned_print(photo: Floats, rng: np.random.Generator) -> Floats:
    """Sepia, or now and then another toner, on paper that has aged unevenly and may have a border."""
    light = (photo @ _LUMA)[..., None] ** rng.uniform(0.6, 1.3)
    if rng.random() < 0.35:
        margin = int(rng.integers(2, max(3, min(light.shape[:2]) // 7)))
        light = np.pad(light, ((margin, margin), (margin, margin), (0, 0)), constant_values=rng.uniform(0.8, 1))
    hue = rng.uniform(0.04, 0.15) if rng.random() < 0.9 else rng.uniform(0.55, 0.62)
    saturation = rng.uniform(0.12, 0.55)
    ink = _colour(hue + rng.normal(-0.01, 0.015), saturation * rng.uniform(0.5, 1.6), rng.uniform(0.02, 0.33))
    middle = _colour(hue + rng.normal(0, 0.008), saturation, rng.uniform(0.5, 0.68))
    paper = _colour(hue + rng.normal(0.015, 0.015), saturation * rng.uniform(0, 0.7), rng.uniform(0.8, 1))
    dark = 1 - light
    toned = dark**2 * ink + 2 * dark * light * middle + light**2 * paper
    stains = (_clouds(light.shape[:2], rng) - 0.5) * rng.uniform(0, 0.1) * np.array([0, 0.3, 1])
    return _clipped(toned - stains)


def stage(photo: Floats, rng: np.random.Generator) -> Floats:
    """A dark room with coloured spotlights, whose beams show in the haze."""
    down, across = _places(photo.shape[:2])
    surfaces = 0.5 * (photo + photo.mean(2, keepdims=True)) ** rng.uniform(1.2, 2.2)
    hues = rng.choice(_STAGE_HUES, rng.integers(1, 4))
    light, glow = np.zeros_like(photo), np.zeros_like(photo)
    for _ in range(rng.integers(3, 7)):
        colour = _colour(rng.choice(hues) + rng.normal(0, 0.015), rng.uniform(0.65, 1), 1)
        from_top, from_side = down - rng.uniform(-0.1, 0.25), across - rng.random()
        off_axis = np.arctan2(from_side, from_top) - rng.normal(0, 0.4)
        distance = np.hypot(from_top, from_side)
        light += colour * np.exp(-((off_axis / rng.uniform(0.3, 0.9)) ** 2)) * rng.uniform(0.2, 0.6)
        glow += colour * np.exp(-((off_axis / rng.uniform(0.05, 0.3)) ** 2) - 3 * distance) * rng.uniform(0, 0.6)
        glow += (colour + 0.6) * np.exp(-((distance / rng.uniform(0.008, 0.035)) ** 2))
    return _clipped(surfaces * (light + rng.uniform(0, 0.12)) + glow)


def sky(photo: Floats, rng: np.random.Generator) -> Floats:
    """Blue, with some cloud, and perhaps a strip of the photo for a skyline."""
    shape = photo.shape[:2]
    down, across = _places(shape)
    zenith = _colour(rng.uniform(0.56, 0.63), rng.uniform(0.35, 0.85), rng.uniform(0.5, 0.9))
    horizon = _colour(rng.uniform(0.54, 0.6), rng.uniform(0.12, 0.55), rng.uniform(0.7, 0.95))
    blue = zenith + (horizon - zenith) * (down + rng.normal(0, 0.25) * (across - 0.5))
    cover = np.clip((_clouds(shape, rng) - rng.uniform(0.4, 0.85)) * rng.uniform(2, 8), 0, rng.uniform(0.4, 1))
    picture = blue + cover * (rng.uniform(0.85, 1) - blue)
    is_ground = down > rng.uniform(0.75, 1.3) + 0.4 * (_clouds(shape, rng)[:1] - 0.5)
    return _clipped(np.where(is_ground, photo, picture))


def underwater(photo: Floats, rng: np.random.Generator) -> Floats:
    """Water takes the red away. Its haze grows with distance, so the top may be open water, with fish or divers."""
    shape = photo.shape[:2]
    down, across = _places(shape)
    hue = rng.uniform(0.53, 0.6) if rng.random() < 0.6 else rng.uniform(0.42, 0.53)
    water = _colour(hue, rng.uniform(0.6, 1), rng.uniform(0.5, 0.95)) * (1.15 - rng.uniform(0.2, 0.7) * down)
    water = water + rng.uniform(0, 0.3) * np.exp(-(down**2 + (across - rng.random()) ** 2) * 5)
    through = np.array([rng.uniform(0.15, 0.65), rng.uniform(0.7, 1), rng.uniform(0.65, 1)])
    distance = rng.uniform(0, 2.5) * (rng.uniform(0.4, 0.8) - down) + 0.8 * (_clouds(shape, rng) - 0.5)
    haze = np.clip(rng.uniform(0.15, 0.55) + distance, 0.1, 1)
    is_swimmer = _clouds(shape, rng, octaves=3, coarsest=6) > rng.uniform(0.68, 0.85)
    haze = np.where(is_swimmer, np.minimum(haze, rng.uniform(0.3, 0.6)), haze)
    return _clipped(photo * through * (1 - haze) + water * haze)


def page(photo: Floats, rng: np.random.Generator) -> Floats:
    """Print or handwriting on white paper, which may lie at an angle on the photo."""
    height, width = photo.shape[:2]
    sheet = Image.new("RGB", (2 * width, 2 * height), "white")
    pen, size = ImageDraw.Draw(sheet), int(rng.integers(7, 34))
    font, left = ImageFont.load_default(size), rng.uniform(0.03, 0.2) * sheet.width
    is_handwritten = rng.random() < 0.3
    for top in np.arange(rng.uniform(0.02, 0.2), rng.uniform(0.6, 0.97), size * rng.uniform(1.2, 2.2) / sheet.height):
        ink = _colour(rng.random(), 0.8, 0.6) if is_handwritten else np.full(3, 0.15)
        fill = tuple(int(255 * each) for each in ink)
        letters = rng.choice([*string.ascii_lowercase, *"     "], int(rng.uniform(1, 1.7) * sheet.width / size))
        pen.text((left, top * sheet.height), "".join(letters), fill, font)
        if is_handwritten and rng.random() < 0.4:
            pen.line([*(rng.random((3, 2)) * sheet.size).ravel()], fill, 2)
    is_flatbed_scan = rng.random() < 0.25
    sheet = sheet.convert("RGBA").rotate(0 if is_flatbed_scan else rng.normal(0, 5), Image.Resampling.BILINEAR)
    drawn = np.asarray(sheet.reduce(2)) / 255
    shade = 1 - (0 if is_flatbed_scan else rng.uniform(0.03, 0.3)) * _clouds((height, width), rng, octaves=1)
    paper = drawn[..., :3] * shade * rng.uniform(0.65, 0.95)
    return _clipped(photo + drawn[..., 3:] * (paper - photo))


def studio_portrait(face: Floats, rng: np.random.Generator) -> Floats:
    """Head and shoulders before a plain backdrop. Most real toned prints show just that, and so must some casts."""
    height, width = face.shape[:2]
    above, below, beside = (int(height * rng.uniform(*bounds)) for bounds in ((0, 0.25), (0, 0.35), (0.05, 0.5)))
    margins = (above, below), (beside, beside), (0, 0)
    down, across = _places((height, width))
    from_centre = np.hypot((down - 0.5) / 0.52, (across - 0.5) / rng.uniform(0.36, 0.5))
    is_head = np.pad(np.clip((1 - from_centre) * 20, 0, 1), margins)

    shape = is_head.shape[:2]
    down, across = _places(shape)
    darkening = rng.uniform(0, 0.5) * ((down - 0.5) ** 2 + (across - 0.5) ** 2) + 0.1 * (_clouds(shape, rng, 1) - 0.5)
    backdrop = rng.uniform(0.55, 0.95) * (1 - darkening) * np.ones(3)
    shirt = _colour(rng.random(), rng.choice([0, 0, 0.4]), rng.uniform(0.1, 0.95)) * (1.1 - 0.2 * _clouds(shape, rng))
    is_shirt = down > (above + 0.9 * height) / shape[0] + rng.uniform(0.6, 1.5) * (across - 0.5) ** 2
    behind = np.where(is_shirt, shirt, backdrop) + rng.normal(0, 0.004, (*shape, 1))
    return _clipped(behind + is_head * (np.pad(face, margins) - behind))


def _colour(hue: float, saturation: float, value: float) -> Floats:
    return np.array(colorsys.hsv_to_rgb(hue % 1, min(saturation, 1), value))


def _places(shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """How far down and across each pixel lies, from 0 to 1, as [height, 1, 1] and [1, width, 1]."""
    return np.linspace(0, 1, shape[0])[:, None, None], np.linspace(0, 1, shape[1])[None, :, None]


def _clouds(shape: tuple[int, ...], rng: np.random.Generator, octaves: int = 5, coarsest: int = 2) -> Floats:
    """Smooth noise around one half, [height, width, 1]."""
    stretch, weights = int(rng.integers(1, 4)), 0.55 ** np.arange(octaves)
    total = np.zeros(shape)
    for octave, weight in enumerate(weights / weights.sum()):
        coarse = Image.fromarray(rng.random((stretch * coarsest << octave, coarsest << octave), np.float32))
        total += weight * np.asarray(coarse.resize((shape[1], shape[0]), Image.Resampling.BICUBIC))
    return total[..., None]


def _clipped(picture: Floats) -> Floats:
    clipped: Floats = np.clip(picture, 0, 1)
    return clipped
