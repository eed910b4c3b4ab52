"""What the scene classifier learns from: views of labelled pictures, and casts and scenes rendered on photos."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
from PIL import Image

from graypoint.auto.scenes import KINDS
from graypoint.method import Floats, Pixels
from graypoint.training.casts.renderer import NETWORK_MIX, restyle, weakened
from graypoint.training.datasets import read_srgb
from graypoint.training.scenes import rendering
from graypoint.training.settings import Settings

CAST = "cast"
PAGE = "page"
UNDERWATER = "underwater"
"""This and the two above are the labels of photos that are to be corrected."""
REAL_CASTS = "indoor_cast"
"""The folder of ordinary photos with real casts, beside those of KINDS."""

_VIEWS_PER_FOLDER = 1000
_PORTRAITS_A_FACE = 3
"""Enough studio portraits with a cast to outweigh the toned ones, or any such portrait would read as a toned print."""
_MILD_SHARE = 0.3
"""Of the casts: those cut to a fraction, as a camera's auto balance leaves them."""
_LAMP_LIT_SHARE = 0.3
"""Of the casts: those on a darkened photo, or dimness alone would read as night."""
_SMALL_SHARE = 0.25
"""Of the casts: those shrunk to a thumbnail. Without them, blur reads as "not a photo"."""
_SMALL_SIDES = (48, 97)
"""The longer side of a thumbnail, in pixels."""
_USUAL_SIDES = (130, 177)
"""That of other examples. It is drawn alike for all labels, so that a source's own size gives nothing away."""

Renderer = Callable[[Floats, np.random.Generator], Floats]


@dataclass(frozen=True)
class Example:
    """How to make one picture."""

    source: Path
    label: str
    render: Renderer | None = None
    adds_cast: bool = False

    @property
    def is_real(self) -> bool:
        return self.render is None and not self.adds_cast


def labelled_examples(folder: str, pictures: Sequence[Path]) -> list[Example]:
    """Each picture as often as gives every folder about the same weight."""
    label = folder if folder in KINDS else CAST
    repeats = min(12, -(-_VIEWS_PER_FOLDER // len(pictures)))
    return [Example(picture, label) for picture in pictures for _ in range(repeats)]


def rendered_examples(photos: Sequence[Path], settings: Settings) -> Iterator[Example]:
    """From well-balanced photos, of which those with a low weight are used less."""
    rng = np.random.default_rng(settings.seed)
    weights = np.array([settings.weight_of(each) for each in photos], float)
    faces = [each for each in photos if fnmatch(each.name, settings.faces)]

    def some(share: float) -> list[Path]:
        return [photos[each] for each in rng.choice(len(photos), round(share * len(photos)), p=weights / weights.sum())]

    yield from (Example(each, CAST, adds_cast=True) for each in some(1.2))
    yield from (Example(each, CAST, _close_up, adds_cast=True) for each in faces)
    yield from (Example(each, CAST, rendering.studio_portrait, adds_cast=True) for each in faces * _PORTRAITS_A_FACE)
    yield from (Example(each, CAST, detail, adds_cast=True) for each in some(0.25))
    yield from (Example(each, PAGE, rendering.page, adds_cast=True) for each in some(0.06))
    yield from (Example(each, UNDERWATER, rendering.underwater) for each in some(0.1))
    yield from (Example(each, "sepia", rendering.toned_print) for each in some(0.12))
    yield from (Example(each, "stage", rendering.stage) for each in some(0.06))
    yield from (Example(each, "one_colour", rendering.sky) for each in some(0.03))


def picture_of(example: Example, rng: np.random.Generator, measured_casts: Path | None) -> Pixels:
    """An 8-bit picture, cropped, mirrored, exposed and compressed at random."""
    picture: Floats = _view(Image.fromarray(read_srgb(example.source)), rng) / np.float32(255)
    if example.render:
        picture = example.render(picture, rng)
    if example.adds_cast:
        picture = _with_cast(picture, rng, measured_casts)
    else:
        picture = restyle(picture, rng, most_vivid=1.2) if rng.random() < 0.4 else picture
    image = Image.fromarray(np.rint(255 * picture.clip(0, 1)).astype(np.uint8))
    if example.adds_cast and rng.random() < _SMALL_SHARE:
        resampling = Image.Resampling.BOX if rng.random() < 0.5 else Image.Resampling.NEAREST
        image = image.resize((int(rng.integers(*_SMALL_SIDES)),) * 2, resampling)
    if rng.random() < 0.5:
        file = io.BytesIO()
        image.save(file, "JPEG", quality=int(rng.integers(75, 98)))
        return np.asarray(Image.open(file))
    return np.asarray(image)


def _view(image: Image.Image, rng: np.random.Generator) -> Pixels:
    share = rng.uniform(0.75, 1, 2)
    left, top = rng.random(2) * (1 - share) * image.size
    width, height = share * image.size
    scale = rng.integers(*_USUAL_SIDES) / max(width, height)
    size = max(8, round(scale * width)), max(8, round(scale * height))
    pixels = np.asarray(image.resize(size, Image.Resampling.LANCZOS, (left, top, left + width, top + height)))
    return pixels[:, ::-1] if rng.random() < 0.5 else pixels


def _close_up(portrait: Floats, rng: np.random.Generator) -> Floats:
    down, across = (int(side * rng.uniform(0, 0.22)) for side in portrait.shape[:2])
    return portrait[down : len(portrait) - down, across : portrait.shape[1] - across]


def detail(photo: Floats, rng: np.random.Generator) -> Floats:
    """A wall, a floor or a thing on a table, which under a cast is easily taken for a scene of one colour."""
    height, width = (int(side * rng.uniform(0.35, 0.6)) for side in photo.shape[:2])
    top = rng.integers(len(photo) - height)
    left = rng.integers(photo.shape[1] - width)
    return photo[top : top + height, left : left + width]


def _with_cast(right: Floats, rng: np.random.Generator, measured_casts: Path | None) -> Floats:
    cast = NETWORK_MIX.draw(rng, measured_casts)
    if rng.random() < _MILD_SHARE:
        cast = weakened(cast, rng)
    right = restyle(right, rng, most_vivid=1.2)
    if rng.random() < _LAMP_LIT_SHARE:
        right = right ** rng.uniform(1, 1.6)
    return cast(right.reshape(-1, 3)).reshape(right.shape)
