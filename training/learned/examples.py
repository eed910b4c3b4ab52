"""Thumbnails with known casts, for the networks. A few thousand scenes have to stand for all."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import TypeAlias

import numpy as np
from PIL import Image
from tqdm import tqdm

from graypoint.export.networks import learned, pixel_weights
from graypoint.method import Floats, Pixels
from graypoint.training.casts.renderer import (
    NETWORK_MIX,
    greenness_weight,
    offset_of,
    restyle,
    warmed,
    warming_for,
    weakened,
)
from graypoint.training.datasets import read_srgb
from graypoint.training.settings import Settings

Example: TypeAlias = tuple[Pixels, Floats, Floats, Floats]
"""A thumbnail; its cast's offset, which is 0 if it is correct; and some of its colours, wrong and right."""

BATCH = 32
TWINS = 4
"""A batch starts with this many pairs of crops of one picture, which should get one correction."""
_CORRECT_SHARE = 0.2
"""Of the examples: those without a cast, from which the judge learns to leave a photo alone."""
_FACE_SHARE = 0.08
"""Of the examples: portraits, whose skin must not pass for a warm light."""
_COLOURS = 192
_AROUND_GRAY = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]) / 3**0.5
_SCENE_SIDE = 256


@dataclass(frozen=True)
class Augmentation:
    """The size of a network's examples, and the shares of them that are of each kind."""

    side: int
    aliased: float
    """Crops that skip pixels without smoothing, as the graph's views do."""
    mild: float = 0.0
    """Of the casts: those cut to a fraction, as a camera's auto balance leaves them."""
    high_key: float = 0.0
    """Pale pictures, such as pages and snow, in which a cast is squeezed against white."""


FOR_LEARNED = Augmentation(learned.SIDE, aliased=0.25)
FOR_PIXEL_WEIGHTS = Augmentation(pixel_weights.SIDE, aliased=0.7, mild=0.25, high_key=0.04)


class Examples:
    """The batch of each step, which depends on nothing but the seed and that step's number."""

    def __init__(self, photos: Sequence[Path], settings: Settings, augmentation: Augmentation = FOR_LEARNED) -> None:
        self.seed = settings.seed
        self._settings = settings
        self._augmentation = augmentation
        self._scenes = [_thumbnail(path) for path in tqdm(photos, "Reading", unit="photo", mininterval=5)]
        self._faces = [
            each for each, path in zip(self._scenes, photos, strict=True) if fnmatch(path.name, settings.faces)
        ]
        weights = np.array([settings.weight_of(path) for path in photos], float)
        if settings.web_photos:
            small = (np.asarray(each.reduce(4)) / 255 for each in self._scenes)
            weights *= [greenness_weight(each) * lamp_lit_weight(each) for each in small]
        self._cumulative = np.cumsum(weights) / weights.sum()
        self.fingerprint = hashlib.sha256(b"".join(part.tobytes() for part in self[0]) + weights.tobytes()).hexdigest()

    def __getitem__(self, step: int) -> list[Pixels]:
        rng = np.random.default_rng([self.seed, step])
        examples = []
        for number in range(BATCH - TWINS):
            examples += self._views(rng, 2 if number < TWINS else 1)
        return [np.array(part) for part in zip(*examples, strict=True)]

    def _views(self, rng: np.random.Generator, count: int) -> list[Example]:
        right = self._crops(rng, count)
        offset = np.zeros(2, np.float32)
        cast = None
        side = self._augmentation.side
        if _happens(rng, self._augmentation.high_key):
            right = _high_key(right, rng)
        if rng.random() >= _CORRECT_SHARE:
            cast = NETWORK_MIX.draw(rng, self._settings.measured_casts)
            if _happens(rng, self._augmentation.mild):
                cast = weakened(cast, rng)
            offset = offset_of(cast)
            right = warmed(right, self._settings.web_photos * warming_for(offset))
        lit = rng.random() < (0.35 if offset[0] - offset[1] > 0.15 else 0.07)
        right = right ** rng.uniform(1, 1.7) if lit else right
        wrong = cast(right) if cast else right
        if lit:
            glow = np.tile(_lamps(rng, side), (count, 1))
            wrong = wrong + glow * (1 - wrong)
            right = right + glow * (1 - right)
        images = np.rint(255 * wrong).astype(np.uint8)
        places = rng.integers(side * side, size=_COLOURS)
        examples: list[Example] = []
        for image, truth in zip(np.split(images, count), np.split(right, count), strict=True):
            examples.append((image.reshape(side, side, 3), offset, image[places] / np.float32(255), truth[places]))
            if rng.random() < 0.35:  # as a transparent part or a masked chart appears
                height, width = rng.integers(4, side // 2, 2)
                top, left = rng.integers(-4, side - 4, 2).clip(0)
                examples[-1][0][top : top + height, left : left + width] = 0
        return examples

    def _crops(self, rng: np.random.Generator, count: int) -> Floats:
        """Of one scene, or of two joined; perhaps with the hues turned, which leaves grays gray."""
        face = bool(self._faces) and rng.random() < _FACE_SHARE
        scene = self._faces[rng.integers(len(self._faces))] if face else self._scene(rng)
        side = self._augmentation.side
        resampling = Image.Resampling.NEAREST if rng.random() < self._augmentation.aliased else Image.Resampling.BOX
        colours = np.array([_crop(scene, rng, face, resampling, side) for _ in range(count)])
        if not face and count == 1 and rng.random() < 0.3:
            other = _crop(self._scene(rng), rng, False, resampling, side) * min(1.0, rng.uniform(0.7, 1.3))
            seam = rng.integers(side // 4, side * 3 // 4)
            part = np.s_[:seam, :] if rng.random() < 0.5 else np.s_[:, :seam]
            colours[0][part] = other[part]
        colours = colours.reshape(-1, 3)
        if rng.random() < 0.3:
            angle = _turn_of_hue(rng, is_face=face)
            turn = np.eye(3) + np.sin(angle) * _AROUND_GRAY + (1 - np.cos(angle)) * _AROUND_GRAY @ _AROUND_GRAY
            colours = np.clip(colours @ turn.astype(np.float32), 0, 1)
        return restyle(colours, rng, most_vivid=1.1) if rng.random() < 0.8 else colours

    def _scene(self, rng: np.random.Generator) -> Image.Image:
        return self._scenes[int(np.searchsorted(self._cumulative, rng.random()))]


def _happens(rng: np.random.Generator, share: float) -> bool:
    """A share of 0 draws nothing, so that adding a kind of example leaves another network's examples as they are."""
    return share > 0 and rng.random() < share


def _high_key(colours: Floats, rng: np.random.Generator) -> Floats:
    """The lighter part of the picture becomes paper of one level."""
    light = colours.mean(1, keepdims=True)
    paper = np.clip((light - np.quantile(light, rng.uniform(0.03, 0.5))) * 30, 0, 1)
    level = rng.uniform(0.7, 0.96) + rng.uniform(0, 0.1) * (light - 1)
    pale: Floats = (colours + paper * (level - colours)).astype(colours.dtype)
    return pale


def _lamps(rng: np.random.Generator, side: int) -> Floats:
    """[pixels, 1]: the glow of a few lamps or windows, which stay white whatever the room's cast."""
    glow = np.zeros((side, side), np.float32)
    places = np.arange(side, dtype=np.float32) * (64 / side)
    for _ in range(rng.integers(1, 5)):
        sharpness = rng.choice((1, 2, 4))
        down, across = (((places - rng.uniform(0, 64)) / rng.uniform(0.7, 7)) ** 2 for _ in "yx")
        glow += rng.uniform(0.7, 1.6) * np.exp(-np.minimum((down[:, None] + across) ** sharpness, 30))
    return np.minimum(glow, 1).reshape(-1, 1)


def lamp_lit_weight(colours: Floats) -> float:
    """A dark, orange photo was most likely left warm on purpose, and would teach the estimator to leave others so."""
    red, green, blue = colours.reshape(-1, 3).mean(0) + 0.02
    return float(1 - 0.85 * np.interp(np.log(red / blue), (0.35, 0.7), (0, 1)) * np.interp(green, (0.3, 0.5), (1, 0)))


def _thumbnail(path: Path) -> Image.Image:
    picture = Image.fromarray(read_srgb(path))
    picture.thumbnail((_SCENE_SIDE, _SCENE_SIDE), Image.Resampling.BOX)
    return picture


def _crop(scene: Image.Image, rng: np.random.Generator, face: bool, resampling: Image.Resampling, side: int) -> Floats:
    if face:
        share = rng.uniform(0.3, 0.75) * rng.uniform(0.9, 1.1, 2)
        place = rng.normal((0.5, 0.6), 0.08).clip(0, 1)
    else:
        share = np.minimum(1, rng.uniform(0.5, 1.05) * rng.uniform(0.85, 1.25, 2))
        place = rng.random(2)
    corner = place * (1 - share) * scene.size
    left, top = corner
    right, bottom = np.minimum(corner + share * scene.size, scene.size)
    pixels = np.asarray(scene.resize((side, side), resampling, (left, top, right, bottom)))
    colours: Floats = pixels[:, :: -1 if rng.random() < 0.5 else 1] / np.float32(255)
    return colours


def _turn_of_hue(rng: np.random.Generator, *, is_face: bool) -> float:
    """In radians. Skin keeps nearly its hue, most things stay near theirs, and a fifth take any."""
    if is_face:
        return rng.normal(0, 0.08)
    if rng.random() < 0.8:
        return rng.normal(0, 0.25)
    return rng.uniform(0, 2 * np.pi)
