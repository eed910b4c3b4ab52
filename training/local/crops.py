"""Two fixed crops of each training photo, with the backbone's features, which are too slow to find at every step."""

import hashlib
import io
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from os import cpu_count
from pathlib import Path

import numpy as np
from PIL import Image
from tqdm import tqdm

from graypoint.export.networks import dinov2
from graypoint.method import Floats, Pixels
from graypoint.storage import save_file
from graypoint.training.datasets import read_srgb
from graypoint.training.settings import Settings
from graypoint.training.tables.estimators import Backbone

_LARGEST_SIDE = 256
_CROP_SHARES = (0.5, 0.9)
"""Of each side."""
_FACE_SHARES = (0.3, 0.7)
"""Of each side of a portrait, whose crop is a close-up of skin."""
_TINY_SHARE = 0.3
"""So many of the crops are shrunk to a thumbnail, whose blur changes the features."""
_TINY_SIDE = 64
_CROPS_PER_FILE = 1000
"""The features are saved in parts of this size, so that a stopped run loses little."""


@dataclass(frozen=True)
class Crops:
    """Photo number n has the crops 2n, which is all of it, and 2n + 1."""

    pictures: list[Pixels]
    features: Floats
    """float16 [crops, CHANNELS, PATCHES, PATCHES]"""


def crops_of(photos: Sequence[Path], settings: Settings, backbone: Backbone, cache: Path) -> Crops:
    """`cache` is a folder, in which features wait for a later run on the same crops."""
    pictures = []
    for number, path in enumerate(tqdm(photos, "Reading", unit="photo", mininterval=5)):
        whole = Image.fromarray(read_srgb(path))
        whole.thumbnail((_LARGEST_SIDE, _LARGEST_SIDE), Image.Resampling.BOX)
        rng = np.random.default_rng([settings.seed, number])
        pictures.append(np.asarray(whole))
        pictures.append(_random_crop(whole, rng, is_face=fnmatch(path.name, settings.faces)))
    features = np.empty((len(pictures), dinov2.CHANNELS, dinov2.PATCHES, dinov2.PATCHES), np.float16)
    for start in tqdm(range(0, len(pictures), _CROPS_PER_FILE), "Running the backbone", unit="part"):
        part = slice(start, start + _CROPS_PER_FILE)
        features[part] = _cached_features(pictures[part], backbone, cache)
    return Crops(pictures, features)


def _random_crop(whole: Image.Image, rng: np.random.Generator, *, is_face: bool) -> Pixels:
    """It is also mirrored."""
    if is_face:
        share = rng.uniform(*_FACE_SHARES) * rng.uniform(0.9, 1.1, 2)
        place = rng.normal((0.5, 0.6), 0.08).clip(0, 1)
    else:
        share = rng.uniform(*_CROP_SHARES, 2)
        place = rng.random(2)
    left, top = (place * (1 - share) * whole.size).astype(int)
    width, height = np.ceil(share * whole.size).astype(int)
    crop = whole.crop((left, top, left + width, top + height))
    if rng.random() < _TINY_SHARE:
        crop = crop.resize((_TINY_SIDE, _TINY_SIDE), Image.Resampling.BOX)
    return np.asarray(crop.transpose(Image.Transpose.FLIP_LEFT_RIGHT))


def _cached_features(pictures: Sequence[Pixels], backbone: Backbone, cache: Path) -> Floats:
    digest = hashlib.sha256(backbone.graph)
    for picture in pictures:
        digest.update(picture.tobytes())
    path = cache / f"{digest.hexdigest()[:16]}.npy"
    with suppress(OSError, ValueError):
        stored: Floats = np.load(path)
        return stored
    with ThreadPoolExecutor(cpu_count()) as pool:
        features = np.array([*pool.map(backbone, pictures)], np.float16)
    file = io.BytesIO()
    np.save(file, features)
    save_file(path, file.getvalue())
    return features
