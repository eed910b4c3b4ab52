"""Pictures under one, two or three known lights."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from graypoint.export.networks.local import AXES, BLOCK, SIDE
from graypoint.method import Floats, Pixels
from graypoint.mixed_light.local_map import bilinear
from graypoint.training.casts.mild import lit, logit, mild_light
from graypoint.training.casts.renderer import (
    NETWORK_MIX,
    greenness_weight,
    offset_of,
    quantised,
    restyle,
    warmed,
    warming_for,
)
from graypoint.training.learned.examples import lamp_lit_weight
from graypoint.training.local.crops import Crops
from graypoint.training.settings import Settings

BATCH = 16
_CORRECT_SHARE = 0.12
_GROSS_SHARE = 0.3
"""Of the examples: those with a wrong preset. The rest have the mild cast that a camera on auto leaves."""
_FURTHER_SPREAD = np.array([0.55, 0.15])
"""In chroma: how a second or third light differs from the first."""
_FURTHER_SCALES = (0.7, 2.0)
"""Of its warmth. A lamp and a window differ by over 1."""
_FURTHER_SHARE = 0.65
"""How often each of the two is there, beside a mild cast."""
_FURTHER_SHARE_IF_GROSS = 0.15
_MASKED_SHARE = 0.15
"""Of the examples: those with a black box, as a transparent part or a masked chart appears."""
_PLACES = (np.arange(SIDE) + 0.5) / SIDE
_NOISE_CELLS = 4


@dataclass(frozen=True)
class Example:
    wrong: Floats
    """[SIDE, SIDE, 3] in [0, 1]"""
    right: Floats
    light: Floats
    """[SIDE, SIDE, 2]: the chroma of a mid-gray at each place."""


class Examples:
    """The batch of each step, which depends on nothing but the seed and that step's number."""

    def __init__(self, photos: Sequence[Path], crops: Crops, settings: Settings) -> None:
        self.seed = settings.seed
        self.features = crops.features
        self._settings = settings
        self._thumbnails = [thumbnail(each) for each in crops.pictures]
        weights = np.repeat([float(settings.weight_of(path)) for path in photos], 2)
        if settings.web_photos:
            weights *= [greenness_weight(each) * lamp_lit_weight(each) for each in self._thumbnails]
        self._chances = weights / weights.sum()
        self.fingerprint = hashlib.sha256(b"".join(part.tobytes() for part in self[0]) + weights.tobytes()).hexdigest()

    def __getitem__(self, step: int) -> list[Floats]:
        """The pictures, their backbone's features, and their lights, each with its channels first."""
        rng = np.random.default_rng([self.seed, step])
        pictures = []
        features = []
        lights = []
        for number in rng.choice(len(self._chances), BATCH, p=self._chances):
            example = rendered(self._thumbnails[number], rng, self._settings)
            columns = np.s_[..., ::-1] if rng.random() < 0.5 else np.s_[...]
            pictures.append(_masked(example.wrong, rng).transpose(2, 0, 1)[columns])
            features.append(self.features[number][columns])
            lights.append(example.light.transpose(2, 0, 1)[columns])
        return [np.array(each, np.float32) for each in (pictures, features, lights)]


def thumbnail(picture: Pixels) -> Floats:
    """[SIDE, SIDE, 3] in [0, 1], as the graph makes it."""
    fine = SIDE * BLOCK
    rows, columns = (side * (2 * np.arange(fine) + 1) // (2 * fine) for side in picture.shape[:2])
    blocks = picture[rows][:, columns].reshape(SIDE, BLOCK, SIDE, BLOCK, 3)
    means: Floats = blocks.sum(1, dtype=np.float32).sum(2) / np.float32(255 * BLOCK**2)
    return means


def rendered(photo: Floats, rng: np.random.Generator, settings: Settings) -> Example:
    right = restyle(photo, rng, most_vivid=1.2) if rng.random() < 0.7 else photo
    kind = rng.random()
    if kind < _CORRECT_SHARE:
        return Example(quantised(right), right, np.zeros((SIDE, SIDE, 2)))
    if kind < _CORRECT_SHARE + _GROSS_SHARE:
        cast = NETWORK_MIX.draw(rng, settings.measured_casts)
        offset = offset_of(cast)
        right = warmed(right, settings.web_photos * warming_for(offset))
        further = _further_lights(right, rng, _FURTHER_SHARE_IF_GROSS)
        main_light = logit(np.insert(offset, 1, 0) + 0.5) @ AXES.T
        return Example(quantised(cast(lit(right, further))), right, main_light + further)
    light = mild_light(rng) + _further_lights(right, rng, _FURTHER_SHARE)
    return Example(quantised(lit(right, light)), right, light)


def _further_lights(picture: Floats, rng: np.random.Generator, share: float) -> Floats:
    light = np.zeros((SIDE, SIDE, 2))
    for _ in range(2):
        if rng.random() < share:
            mask = _falling_light(picture, rng)
            difference = rng.normal(0, _FURTHER_SPREAD) * (rng.uniform(*_FURTHER_SCALES), 1)
            light += (mask - 0.5 * mask.mean())[..., None] * difference
    return light


def _falling_light(picture: Floats, rng: np.random.Generator) -> Floats:
    """[SIDE, SIDE], from 0 to 1. A light comes from one side, falls in patches, and brightens what it falls on."""
    down, across = rng.normal(0, 1, 2)
    side = down * _PLACES[:, None] + across * _PLACES
    spread = bilinear(_PLACES, _NOISE_CELLS)
    patches = spread @ rng.normal(0, 1, (_NOISE_CELLS, _NOISE_CELLS)) @ spread.T
    lightness = gaussian_filter(picture.mean(2), rng.uniform(1, 4))
    parts = np.array([_standardised(each) for each in (side, patches, lightness)])
    mixed = _standardised(np.tensordot(rng.normal(0, (1, 0.7, 0.8)), parts, 1))
    mask: Floats = 1 / (1 + np.exp(-rng.uniform(1, 4) * (mixed - rng.normal(0.2, 0.5))))
    return mask


def _standardised(values: Floats) -> Floats:
    standardised: Floats = (values - values.mean()) / (values.std() + 1e-4)
    return standardised


def _masked(picture: Floats, rng: np.random.Generator) -> Floats:
    if rng.random() >= _MASKED_SHARE:
        return picture
    height, width = rng.integers(3, SIDE // 2, 2)
    top, left = rng.integers(-4, SIDE - 4, 2).clip(0)
    masked = picture.copy()
    masked[top : top + height, left : left + width] = 0
    return masked
