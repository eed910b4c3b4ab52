"""Fits the perceptron of `faded` or `underwater`. It is small enough for NumPy, so PyTorch is not needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from tqdm import tqdm, trange

from graypoint import models
from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph
from graypoint.export.networks import restoration
from graypoint.method import Floats, Pixels, phi, sample
from graypoint.training.datasets import read_srgb
from graypoint.training.restoration import diving, fading
from graypoint.training.settings import Settings

STEPS = 40_000
_HIDDEN = (128, 64)
_BATCH = 192
_PIXELS = 48
_RATE = 3e-3
_DECAY = 0.02
_ENDS = np.array([[0.0, 0, 0], [1, 1, 1]])
"""Black and white are among each example's pixels, and stay as they are."""
_RAMP = np.linspace(np.zeros(3), np.ones(3), 13)
_FALL_COST = 0.03
"""Of a fall along that ramp of grays, beside the mean error. The graph drops what would turn the ramp back."""
_OPPONENT = np.array([[0.3, 0.59, 0.11], [1.1, -1.1, 0], [0.4, 0.4, -0.8]], np.float32)
"""Lightness, red against green, and yellow against blue. The loss is a distance in these."""


@dataclass(frozen=True)
class _Damage:
    """What one of the models undoes."""

    pair: Callable[[Floats, np.random.Generator], tuple[Floats, Floats]]
    """Gives the damaged picture of a photo, and what that should become."""
    stretches_alike: bool
    border_share: float
    """Of the examples, those that get a scanner's or a video's border."""
    noise: tuple[float, float, float]
    """The most that single pixels have, in each channel. It keeps a steep curve from paying off."""
    feature_noise: float
    """In standard deviations. It keeps the network from leaning on what only the simulation has."""


_DAMAGES = {
    models.FADED: _Damage(fading.pair, stretches_alike=False, border_share=0.15, noise=(0, 0, 0), feature_noise=0),
    models.UNDERWATER: _Damage(
        diving.pair, stretches_alike=True, border_share=0.03, noise=(0.04, 0.012, 0.02), feature_noise=0.9
    ),
}


@dataclass(frozen=True)
class _Examples:
    features: Floats
    scanned: Floats
    """[n, pixels, 3]"""
    stretched: Floats
    truth: Floats
    ramp: Floats
    """[n, grays, 3], stretched."""


def train_network(photos: Sequence[Path], settings: Settings) -> dict[str, Floats]:
    rng = np.random.default_rng(settings.seed)
    examples = _examples(photos, settings, rng)
    mean = examples.features.mean(0)
    spread = examples.features.std(0) + 1e-2
    sizes = (len(mean), *_HIDDEN, restoration.OUTPUTS)
    layers = [rng.normal(0, (2 / rows) ** 0.5, (rows + 1, columns)).astype("f4") for rows, columns in pairwise(sizes)]
    layers[-1][:] = 0  # it starts as half of a stretch
    averages = [[np.zeros_like(each), np.zeros_like(each)] for each in layers]
    steps = settings.steps or STEPS
    feature_noise = _DAMAGES[settings.estimator].feature_noise
    for step in trange(1, steps + 1, desc="Training", mininterval=1):
        batch = rng.integers(len(examples.features), size=_BATCH)
        rate = _RATE * min(step / 200, 0.5 + 0.5 * np.cos(np.pi * step / steps))
        features = (examples.features[batch] - mean) / spread
        if feature_noise:
            features += feature_noise * rng.standard_normal(features.shape, np.float32)
        gradients = _gradients(layers, features, examples, batch)
        for layer, gradient, (first, second) in zip(layers, gradients, averages, strict=True):  # AdamW
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            layer -= np.float32(rate) * (first / (np.sqrt(second / (1 - 0.99**step)) + 1e-8) + _DECAY * layer)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    weights = {f"dyes.{number}.weight": np.ascontiguousarray(each[:-1].T) for number, each in enumerate(layers)}
    weights |= {f"dyes.{number}.bias": each[-1] for number, each in enumerate(layers)}
    return weights | {restoration.ALIKE: np.array([_DAMAGES[settings.estimator].stretches_alike], np.float32)}


def _gradients(layers: list[Floats], features: Floats, examples: _Examples, batch: Pixels) -> list[Floats]:
    """Of the mean distance from the truth. A layer's last row is its bias."""
    inputs = []
    found = features
    for number, layer in enumerate(layers):
        inputs.append(np.maximum(found, 0) if number else found)
        found = inputs[-1] @ layer[:-1] + layer[-1]
    scanned = examples.scanned[batch]
    stretched = examples.stretched[batch]
    truth = examples.truth[batch]
    products = phi(stretched)
    share = 1 / (1 + np.exp(-found[:, 33:, None].clip(-30, 30)))
    move = stretched + products @ found[:, :33].reshape(-1, 3, 11).swapaxes(1, 2) - scanned
    shown = scanned + share * move
    error = (shown.clip(-0.02, 1.02) - truth) @ _OPPONENT.T
    by_colour = error / np.sqrt((error**2).sum(2, keepdims=True) + 1e-5) @ _OPPONENT / (_BATCH * _PIXELS)
    by_colour *= np.where((shown > 1.02) & (truth > 0.99) | (shown < -0.02) & (truth < 0.01), np.float32(0), 1)
    by_matrix = ((share * by_colour).swapaxes(1, 2) @ products).reshape(-1, 33)
    by_share = (by_colour * move * share * (1 - share)).sum((1, 2))
    by_matrix += _falls_by_matrix(found[:, :33], share, examples.ramp[batch])
    gradients = list[Floats]()
    back = np.column_stack([by_matrix, by_share])
    for layer, given in zip(layers[::-1], inputs[::-1], strict=True):
        gradients.insert(0, np.vstack([given.T @ back, back.sum(0)]))
        back = np.where(given > 0, back @ layer[:-1].T, 0)
    return gradients


def _falls_by_matrix(added: Floats, share: Floats, stretched: Floats) -> Floats:
    """[n, 33]: the gradient of the cost of every fall along the ramp of grays."""
    products = phi(stretched)
    restored = stretched + products @ added.reshape(-1, 3, 11).swapaxes(1, 2)
    shown = _RAMP + share * (restored - _RAMP)
    falls = np.diff(shown.clip(0, 1), axis=1) < 0
    by_colour = np.zeros_like(stretched)
    by_colour[:, :-1] += falls
    by_colour[:, 1:] -= falls
    by_matrix: Floats = (share * by_colour).swapaxes(1, 2) @ products
    return by_matrix.reshape(-1, 33) * (_FALL_COST / _BATCH)


def _examples(photos: Sequence[Path], settings: Settings, rng: np.random.Generator) -> _Examples:
    damage = _DAMAGES[settings.estimator]
    statistics_of = _statistics_reader(damage)
    rows = []
    for path in tqdm(photos, "Rendering", unit="photo", mininterval=1):
        photo = sample(read_srgb(path))
        for _ in range(round(settings.casts_per_photo * settings.weight_of(path))):
            damaged, truth = damage.pair(_view(photo, rng), rng)
            seen = fading.with_border(damaged, rng) if rng.random() < damage.border_share else damaged
            black, extent, features = statistics_of(seen)
            places = rng.integers(restoration.SIDE, size=(2, _PIXELS - len(_ENDS)))
            noise = rng.normal(0, rng.random() * np.array(damage.noise), (_PIXELS - len(_ENDS), 3))
            colours = np.vstack([(damaged[*places] + noise).clip(0, 1), _ENDS])
            wanted = np.vstack([truth[*places], _ENDS])
            rows.append((features, colours, (colours - black) / extent, wanted, (_RAMP - black) / extent))
    return _Examples(*(np.array(column, np.float32) for column in zip(*rows, strict=True)))


def _view(photo: Pixels, rng: np.random.Generator) -> Floats:
    """A random crop, as a thumbnail."""
    extents = rng.uniform(0.6, 1, 2) * photo.shape[:2]
    starts = rng.random(2) * (photo.shape[:2] - extents)
    centres = (np.arange(restoration.SIDE) + 0.5) / restoration.SIDE
    rows, columns = (starts[:, None] + extents[:, None] * centres).astype(int)
    view: Floats = photo[np.ix_(rows, columns)] / 255
    return view


def _statistics_reader(damage: _Damage) -> Callable[[Floats], list[Floats]]:
    """Runs the very nodes that the model has."""
    graph = Graph()
    picture = graph.input("sample", np.float32, [1, 3, restoration.SIDE, restoration.SIDE])
    seen = restoration.statistics(picture, graph.constant([float(damage.stretches_alike)]))
    for name in ("black", "range", "features"):
        graph.output(name, getattr(seen, name).reshape([-1]), np.float32, [None])
    session = open_session(graph.finish({}).SerializeToString())
    return lambda colours: session.run(None, {"sample": colours.transpose(2, 0, 1)[None].astype(np.float32)})
