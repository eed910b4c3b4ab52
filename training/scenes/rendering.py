"""Pictures of the kinds that the public photos have too few of. All are [height, width, 3] in [0, 1]."""

import colorsys
import string

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from graypoint.method import Floats
from graypoint.training.noise import clouds, places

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
    stains = (clouds(light.shape[:2], rng) - 0.5) * rng.uniform(0, 0.1) * np.array([0, 0.3, 1])
    return _clipped(toned - stains)


def stage(photo: Floats, rng: np.random.Generator) -> Floats:
    """A dark room with coloured spotlights, whose beams show in the haze."""
    down, across = places(photo.shape[:2])
    surfaces = 0.5 * (photo + photo.mean(2, keepdims=True)) ** rng.uniform(1.2, 2.2)
    hues = rng.choice(_STAGE_HUES, rng.integers(1, 4))
    light = np.zeros_like(photo)
    glow = np.zeros_like(photo)
    for _ in range(rng.integers(3, 7)):
        colour = _colour(rng.choice(hues) + rng.normal(0, 0.015), rng.uniform(0.65, 1), 1)
        from_top = down - rng.uniform(-0.1, 0.25)
        from_side = across - rng.random()
        off_axis = np.arctan2(from_side, from_top) - rng.normal(0, 0.4)
        distance = np.hypot(from_top, from_side)
        light += colour * np.exp(-((off_axis / rng.uniform(0.3, 0.9)) ** 2)) * rng.uniform(0.2, 0.6)
        glow += colour * np.exp(-((off_axis / rng.uniform(0.05, 0.3)) ** 2) - 3 * distance) * rng.uniform(0, 0.6)
        glow += (colour + 0.6) * np.exp(-((distance / rng.uniform(0.008, 0.035)) ** 2))
    return _clipped(surfaces * (light + rng.uniform(0, 0.12)) + glow)


def sky(photo: Floats, rng: np.random.Generator) -> Floats:
    """Blue, with some cloud, and perhaps a strip of the photo for a skyline."""
    shape = photo.shape[:2]
    down, across = places(shape)
    zenith = _colour(rng.uniform(0.56, 0.63), rng.uniform(0.35, 0.85), rng.uniform(0.5, 0.9))
    horizon = _colour(rng.uniform(0.54, 0.6), rng.uniform(0.12, 0.55), rng.uniform(0.7, 0.95))
    blue = zenith + (horizon - zenith) * (down + rng.normal(0, 0.25) * (across - 0.5))
    cover = np.clip((clouds(shape, rng) - rng.uniform(0.4, 0.85)) * rng.uniform(2, 8), 0, rng.uniform(0.4, 1))
    picture = blue + cover * (rng.uniform(0.85, 1) - blue)
    is_ground = down > rng.uniform(0.75, 1.3) + 0.4 * (clouds(shape, rng)[:1] - 0.5)
    return _clipped(np.where(is_ground, photo, picture))


def underwater(photo: Floats, rng: np.random.Generator) -> Floats:
    """Water takes the red away. Its haze grows with distance, so the top may be open water, with fish or divers."""
    shape = photo.shape[:2]
    down, across = places(shape)
    hue = rng.uniform(0.53, 0.6) if rng.random() < 0.6 else rng.uniform(0.42, 0.53)
    water = _colour(hue, rng.uniform(0.6, 1), rng.uniform(0.5, 0.95)) * (1.15 - rng.uniform(0.2, 0.7) * down)
    water = water + rng.uniform(0, 0.3) * np.exp(-(down**2 + (across - rng.random()) ** 2) * 5)
    through = np.array([rng.uniform(0.15, 0.65), rng.uniform(0.7, 1), rng.uniform(0.65, 1)])
    distance = rng.uniform(0, 2.5) * (rng.uniform(0.4, 0.8) - down) + 0.8 * (clouds(shape, rng) - 0.5)
    haze = np.clip(rng.uniform(0.15, 0.55) + distance, 0.1, 1)
    is_swimmer = clouds(shape, rng, octaves=3, coarsest=6) > rng.uniform(0.68, 0.85)
    haze = np.where(is_swimmer, np.minimum(haze, rng.uniform(0.3, 0.6)), haze)
    return _clipped(photo * through * (1 - haze) + water * haze)


def green_tubes(photo: Floats, rng: np.random.Generator) -> Floats:
    """Under fluorescent or mercury lamps, or behind tinted glass. There is no haze."""
    gains = np.array([rng.uniform(0.62, 0.85), 1, rng.uniform(0.55, 1)])
    return _clipped(photo * gains * rng.uniform(0.8, 1.15))


def foliage(photo: Floats, rng: np.random.Generator) -> Floats:
    """A lawn or a forest: the photo's shapes and fine grain in greens that have little blue, yellower in the sun."""
    shape = photo.shape[:2]
    grain = clouds(shape, rng, octaves=2, coarsest=int(rng.integers(16, 48))) - 0.5
    shapes = (photo @ _LUMA)[..., None] - 0.5
    light = (0.5 + rng.uniform(0, 0.9) * shapes + rng.uniform(0.2, 1.2) * grain).clip(0, 1)
    hue = rng.uniform(0.24, 0.36)
    shade = _colour(hue + rng.uniform(0, 0.08), rng.uniform(0.5, 1), rng.uniform(0.03, 0.3))
    sunlit = _colour(hue - rng.uniform(0, 0.06), rng.uniform(0.45, 0.95), rng.uniform(0.55, 0.95))
    is_thing = clouds(shape, rng, octaves=2, coarsest=3) > rng.uniform(0.62, 0.95)
    return _clipped(np.where(is_thing, photo, shade + light * (sunlit - shade)))


def teal_wall(photo: Floats, rng: np.random.Generator) -> Floats:
    """Painted plaster or bricks. A thing in its own colours may stand before it."""
    shape = photo.shape[:2]
    down, across = places(shape)
    paint = _colour(rng.uniform(0.36, 0.57), rng.uniform(0.25, 0.9), rng.uniform(0.35, 0.85))
    shade = 1 + rng.uniform(0, 0.5) * (clouds(shape, rng, octaves=1) - 0.5)
    stains = rng.uniform(0, 0.15) * (clouds(shape, rng, octaves=3, coarsest=8) - 0.5)
    grain = rng.normal(0, rng.uniform(0, 0.04), (*shape, 1))
    wall = paint * (shade + stains + grain)
    if rng.random() < 0.5:
        wall = wall * (1 - rng.uniform(0.1, 0.4) * _joints(shape, rng))
    top, left = rng.uniform(0.1, 0.9, 2)
    is_thing = (down > top) & (down < top + rng.uniform(0.1, 0.8)) & (abs(across - left) < rng.uniform(0, 0.3))
    is_floor = down > rng.uniform(0.7, 1.3)
    return _clipped(np.where(is_thing | is_floor, photo, wall))


def pool(photo: Floats, rng: np.random.Generator) -> Floats:
    """Seen from above: tiles, a net of sunlight, and perhaps swimmers and the edge in their own colours."""
    shape = photo.shape[:2]
    down, across = places(shape)
    water = _colour(rng.uniform(0.47, 0.57), rng.uniform(0.35, 1), rng.uniform(0.65, 0.95))
    ripples = clouds(shape, rng, octaves=2, coarsest=int(rng.integers(8, 28)))
    caustics = np.exp(-(((ripples - 0.5) / rng.uniform(0.02, 0.08)) ** 2))
    picture = water * (0.85 + 0.3 * ripples) + caustics * rng.uniform(0, 0.3)
    if rng.random() < 0.5:
        picture = picture * (1 - rng.uniform(0.05, 0.3) * _joints(shape, rng))
    is_swimmer = clouds(shape, rng, octaves=2, coarsest=5) > rng.uniform(0.7, 0.95)
    is_edge = down + rng.normal(0, 0.5) * (across - 0.5) > rng.uniform(0.6, 1.4)
    return _clipped(np.where(is_swimmer | is_edge, photo, picture))


def _joints(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """[height, width, 1]: 1 on the lines between tiles or bricks."""
    down, across = places(shape)
    rows = rng.uniform(4, 24)
    is_level_joint = (down + rng.normal(0, 0.1) * across) * rows % 1 < 0.15
    is_upright_joint = across * rows * rng.uniform(0.3, 1) % 1 < 0.1
    joints: Floats = (is_level_joint | is_upright_joint).astype(float)
    return joints


def page(photo: Floats, rng: np.random.Generator) -> Floats:
    """Print or handwriting on white paper, which may lie at an angle on the photo."""
    height, width = photo.shape[:2]
    sheet = Image.new("RGB", (2 * width, 2 * height), "white")
    pen = ImageDraw.Draw(sheet)
    size = int(rng.integers(7, 34))
    font = ImageFont.load_default(size)
    left = rng.uniform(0.03, 0.2) * sheet.width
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
    shade = 1 - (0 if is_flatbed_scan else rng.uniform(0.03, 0.3)) * clouds((height, width), rng, octaves=1)
    paper = drawn[..., :3] * shade * rng.uniform(0.65, 0.95)
    return _clipped(photo + drawn[..., 3:] * (paper - photo))


def studio_portrait(face: Floats, rng: np.random.Generator) -> Floats:
    """Head and shoulders before a plain backdrop. Most real toned prints show just that, and so must some casts."""
    height, width = face.shape[:2]
    above, below, beside = (int(height * rng.uniform(*bounds)) for bounds in ((0, 0.25), (0, 0.35), (0.05, 0.5)))
    margins = (above, below), (beside, beside), (0, 0)
    down, across = places((height, width))
    from_centre = np.hypot((down - 0.5) / 0.52, (across - 0.5) / rng.uniform(0.36, 0.5))
    is_head = np.pad(np.clip((1 - from_centre) * 20, 0, 1), margins)

    shape = is_head.shape[:2]
    down, across = places(shape)
    darkening = rng.uniform(0, 0.5) * ((down - 0.5) ** 2 + (across - 0.5) ** 2) + 0.1 * (clouds(shape, rng, 1) - 0.5)
    backdrop = rng.uniform(0.55, 0.95) * (1 - darkening) * np.ones(3)
    shirt = _colour(rng.random(), rng.choice([0, 0, 0.4]), rng.uniform(0.1, 0.95)) * (1.1 - 0.2 * clouds(shape, rng))
    is_shirt = down > (above + 0.9 * height) / shape[0] + rng.uniform(0.6, 1.5) * (across - 0.5) ** 2
    behind = np.where(is_shirt, shirt, backdrop) + rng.normal(0, 0.004, (*shape, 1))
    return _clipped(behind + is_head * (np.pad(face, margins) - behind))


def _colour(hue: float, saturation: float, value: float) -> Floats:
    return np.array(colorsys.hsv_to_rgb(hue % 1, min(saturation, 1), value))


def _clipped(picture: Floats) -> Floats:
    clipped: Floats = np.clip(picture, 0, 1)
    return clipped
