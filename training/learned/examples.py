"""Thumbnails with known casts, for the learned estimator. A few thousand scenes have to stand for all."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from tqdm import trange

from graypoint.export.network import SIDE
from graypoint.method import Floats, Pixels
from graypoint.training.casts.rendering import draw_cast, restyle
from graypoint.training.datasets import read_srgb

CORRECT_SHARE = 0.2
"""Of the examples, which teach the estimator to leave good photos alone."""
_AROUND_GRAY = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]], np.float32) / np.float32(3**0.5)


def render_examples(
    photos: Sequence[Path], count: int, measured: Path | None, rng: np.random.Generator
) -> tuple[Pixels, Floats]:
    """[count, SIDE, SIDE, 3] thumbnails, and each one's offset [R − G, B − G], which is 0 if it is correct."""
    scenes = [Image.fromarray(read_srgb(path)) for path in photos]
    for scene in scenes:
        scene.thumbnail((3 * SIDE, 3 * SIDE), Image.Resampling.BOX)
    images, offsets = np.empty((count, SIDE, SIDE, 3), np.uint8), np.zeros((count, 2), np.float32)
    for n in trange(count, desc="Rendering casts", mininterval=5):
        colours = _scene(scenes, rng)
        if rng.random() >= CORRECT_SHARE:
            cast = draw_cast(rng, measured)
            colours, gray = cast(colours), cast(np.full(3, 0.5))
            offsets[n] = np.clip(0.5 * gray[::2] / max(gray[1], 0.1), 0, 1) - 0.5
        images[n] = np.rint(255 * colours)
        if rng.random() < 0.4:  # as a transparent part or a masked chart appears
            (height, width), (top, left) = rng.integers(4, SIDE * 2 // 3, 2), rng.integers(-4, SIDE - 4, 2).clip(0)
            images[n, top : top + height, left : left + width] = 0
    return images, offsets


def _scene(scenes: Sequence[Image.Image], rng: np.random.Generator) -> Floats:
    """A crop, or two joined; perhaps with its hues turned, which leaves grays gray."""
    colours = _crop(scenes[int(rng.integers(len(scenes)))], rng)
    if rng.random() < 0.4:
        seam = rng.integers(SIDE // 4, SIDE * 3 // 4)
        colours[:seam] = _crop(scenes[int(rng.integers(len(scenes)))], rng)[:seam] * min(1.0, rng.uniform(0.7, 1.3))
    if rng.random() < 0.4:
        angle = rng.normal(0, 0.25) if rng.random() < 0.8 else rng.uniform(0, 2 * np.pi)
        turn = np.eye(3) + np.sin(angle) * _AROUND_GRAY + (1 - np.cos(angle)) * _AROUND_GRAY @ _AROUND_GRAY
        colours = np.clip(colours @ turn.astype(np.float32), 0, 1)
    if rng.random() < 0.15:
        colours = np.rot90(colours, int(rng.integers(4)))
    return restyle(colours, rng) if rng.random() < 0.8 else colours


def _crop(scene: Image.Image, rng: np.random.Generator) -> Floats:
    size = np.array(scene.size) * np.minimum(1, rng.uniform(0.45, 1) * rng.uniform(0.85, 1.25, 2))
    corner = rng.random(2) * (scene.size - size)
    (left, top), (right, bottom) = corner, np.minimum(corner + size, scene.size)
    pixels = np.asarray(scene.resize((SIDE, SIDE), Image.Resampling.BOX, (left, top, right, bottom)))
    colours: Floats = pixels[:, :: -1 if rng.random() < 0.5 else 1] / np.float32(255)
    return colours
