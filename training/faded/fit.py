"""Fits the perceptron of `faded`. It is small enough for NumPy, so PyTorch is not needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from tqdm import tqdm, trange

from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph
from graypoint.export.networks import faded
from graypoint.method import Floats, Pixels, phi, sample
from graypoint.training.datasets import read_srgb
from graypoint.training.faded import fading
from graypoint.training.settings import Settings

STEPS = 40_000
_HIDDEN = (128, 64)
_BATCH, _PIXELS = 192, 48
_RATE, _DECAY = 3e-3, 0.02
_UNFADED_SHARE, _BORDER_SHARE, _DARK_SHARE = 0.3, 0.15, 0.25
_OPPONENT = np.array([[0.3, 0.59, 0.11], [1.1, -1.1, 0], [0.4, 0.4, -0.8]], np.float32)
"""Lightness, red against green, and yellow against blue. The loss is a distance in these."""


@dataclass(frozen=True)
class _Examples:
    features: Floats
    scanned: Floats
    """[n, pixels, 3]"""
    stretched: Floats
    truth: Floats


def train_network(photos: Sequence[Path], settings: Settings) -> dict[str, Floats]:
    rng = np.random.default_rng(settings.seed)
    examples = _examples(photos, settings, rng)
    mean, spread = examples.features.mean(0), examples.features.std(0) + 1e-2
    sizes = (len(mean), *_HIDDEN, faded.OUTPUTS)
    layers = [rng.normal(0, (2 / rows) ** 0.5, (rows + 1, columns)).astype("f4") for rows, columns in pairwise(sizes)]
    layers[-1][:] = 0  # it starts as half of a stretch
    averages = [[np.zeros_like(each), np.zeros_like(each)] for each in layers]
    steps = settings.steps or STEPS
    for step in trange(1, steps + 1, desc="Training", mininterval=1):
        batch = rng.integers(len(examples.features), size=_BATCH)
        rate = _RATE * min(step / 200, 0.5 + 0.5 * np.cos(np.pi * step / steps))
        gradients = _gradients(layers, (examples.features[batch] - mean) / spread, examples, batch)
        for layer, gradient, (first, second) in zip(layers, gradients, averages, strict=True):  # AdamW
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            layer -= np.float32(rate) * (first / (np.sqrt(second / (1 - 0.99**step)) + 1e-8) + _DECAY * layer)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    weights = {f"dyes.{number}.weight": np.ascontiguousarray(each[:-1].T) for number, each in enumerate(layers)}
    return weights | {f"dyes.{number}.bias": each[-1] for number, each in enumerate(layers)}


def _gradients(layers: list[Floats], features: Floats, examples: _Examples, batch: Pixels) -> list[Floats]:
    """Of the mean distance from the truth. A layer's last row is its bias."""
    inputs, found = [], features
    for number, layer in enumerate(layers):
        inputs.append(np.maximum(found, 0) if number else found)
        found = inputs[-1] @ layer[:-1] + layer[-1]
    scanned, stretched, truth = examples.scanned[batch], examples.stretched[batch], examples.truth[batch]
    products, share = phi(stretched), 1 / (1 + np.exp(-found[:, 33:, None].clip(-30, 30)))
    move = stretched + products @ found[:, :33].reshape(-1, 3, 11).swapaxes(1, 2) - scanned
    shown = scanned + share * move
    error = (shown.clip(-0.02, 1.02) - truth) @ _OPPONENT.T
    by_colour = error / np.sqrt((error**2).sum(2, keepdims=True) + 1e-5) @ _OPPONENT / (_BATCH * _PIXELS)
    by_colour *= np.where((shown > 1.02) & (truth > 0.99) | (shown < -0.02) & (truth < 0.01), np.float32(0), 1)
    by_matrix = ((share * by_colour).swapaxes(1, 2) @ products).reshape(-1, 33)
    by_share = (by_colour * move * share * (1 - share)).sum((1, 2))
    gradients, back = list[Floats](), np.column_stack([by_matrix, by_share])
    for layer, given in zip(layers[::-1], inputs[::-1], strict=True):
        gradients.insert(0, np.vstack([given.T @ back, back.sum(0)]))
        back = (back @ layer[:-1].T) * (given > 0)
    return gradients


def _examples(photos: Sequence[Path], settings: Settings, rng: np.random.Generator) -> _Examples:
    statistics_of, rows = _statistics_reader(), []
    for path in tqdm(photos, "Fading", unit="photo", mininterval=1):
        photo = sample(read_srgb(path))
        for _ in range(round(settings.casts_per_photo * settings.weight_of(path))):
            scanned, truth = _pair(_view(photo, rng), rng)
            seen = fading.with_border(scanned, rng) if rng.random() < _BORDER_SHARE else scanned
            black, extent, features = statistics_of(seen)
            places = rng.integers(faded.SIDE, size=(2, _PIXELS))
            colours = scanned[*places]
            rows.append((features, colours, (colours - black) / extent, truth[*places]))
    return _Examples(*(np.array(column, np.float32) for column in zip(*rows, strict=True)))


def _view(photo: Pixels, rng: np.random.Generator) -> Floats:
    """A random crop, as a thumbnail."""
    extents = rng.uniform(0.6, 1, 2) * photo.shape[:2]
    starts = rng.random(2) * (photo.shape[:2] - extents)
    rows, columns = (starts[:, None] + extents[:, None] * (np.arange(faded.SIDE) + 0.5) / faded.SIDE).astype(int)
    view: Floats = photo[np.ix_(rows, columns)] / 255
    return view


def _pair(view: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The scan, and what it should become. A photo that has not faded is stretched only a little."""
    truth, kind = fading.stretched(view, alike=True), rng.random()
    if kind < _UNFADED_SHARE:
        return view, (view + truth) / 2
    scan = (fading.lost_dye if rng.random() < 0.55 else fading.washed_out)(view, rng)
    if rng.random() < _DARK_SHARE:  # a dense slide, or a scanner that was set too dark
        scan = scan * rng.uniform(0.4, 0.9) * rng.uniform(0.85, 1, 3)
    return (scan + rng.normal(0, rng.uniform(0, 0.01), scan.shape)).clip(0, 1), truth


def _statistics_reader() -> Callable[[Floats], list[Floats]]:
    """Runs the very nodes that the model has."""
    graph = Graph()
    seen = faded.statistics(graph.input("sample", np.float32, [1, 3, faded.SIDE, faded.SIDE]))
    for name in ("black", "range", "features"):
        graph.output(name, getattr(seen, name).reshape([-1]), np.float32, [None])
    session = open_session(graph.finish({}).SerializeToString())
    return lambda picture: session.run(None, {"sample": picture.transpose(2, 0, 1)[None].astype(np.float32)})
