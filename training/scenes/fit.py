"""Fits the scene classifier: a logistic regression on the features of a frozen backbone. It needs no PyTorch."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
from sklearn.linear_model import LogisticRegression
from tqdm import tqdm

from graypoint.auto.scenes import KINDS
from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph
from graypoint.errors import UsageError
from graypoint.export.networks.scene_features import HUE_FEATURES, TONE_FEATURES, scene_features
from graypoint.export.networks.scenes import build_classifier, dive_features, sample_input
from graypoint.export.parameters import read_parameters
from graypoint.method import Floats, Pixels, sample
from graypoint.training.datasets import find_photos, read_srgb
from graypoint.training.scenes import dives, examples
from graypoint.training.scenes.examples import CAST, PAGE, REAL_CASTS, UNDERWATER, Example
from graypoint.training.settings import Settings
from graypoint.version import __version__

_WARM = "warm cast"
_COOL = "cool cast"
CLASSES = (*KINDS, _WARM, _COOL, PAGE, UNDERWATER)
"""Ordinary photos are four classes, as no one plane parts them all from the kinds."""
_INVERSE_PENALTY = 0.02
_HUE_GAIN = 3.0
"""The few hue features are scaled up, so that the penalty holds them back less than the backbone's many."""
_TONE_GAIN = 5.0
"""The same for the tone features, which are fewer still."""
_STEADINESS = 30.0
"""How far the features that differ between views of one picture are damped. It keeps a burst's frames together."""
_ONE_COLOUR_WEIGHT = 0.5
"""A wall or a lawn under a cast looks much like this kind, so its examples count for less."""
_REAL_CAST_WEIGHT = 2.5
"""Real casts are few beside the rendered ones, and are what must still be corrected."""
_UNDERWATER_WEIGHT = 4.0
"""All of these are rendered, so a real one lies further from them than a real twilight does from its examples."""
_THIN_KINDS = ("sunset", "night", "stage", "fire")
_SURELY_THIN = 0.35
"""A well-balanced photo to which a first fit gives this probability of a thin kind joins that kind."""
_VIEWS_OF_FOUND = 2
_DOUBTFUL = 0.25
"""One with this probability of any kind but one colour is not shown under a cast, where its label would be wrong."""


@dataclass(frozen=True)
class _Seen:
    example: Example
    features: Floats
    label: str
    """One of CLASSES."""


@dataclass(frozen=True)
class _Head:
    mean: Floats
    weight: Floats
    bias: Floats

    def probabilities(self, features: Floats) -> dict[str, float]:
        scores = self.weight @ (features - self.mean) + self.bias
        odds = np.exp(scores - scores.max())
        return dict(zip(CLASSES, odds / odds.sum(), strict=True))


def train_classifier(scenes: Path, photos: Path, settings: Settings) -> onnx.ModelProto:
    """`scenes` has a folder of pictures for each of KINDS, and one of real casts. `photos` are well balanced."""
    labelled = {name: _pictures_in(scenes / name) for name in (*KINDS, REAL_CASTS)}
    balanced = [each for each in _pictures_in(photos) if settings.weight_of(each)]
    network = fit_network(labelled, balanced, settings)
    facts = {"scenes": sum(map(len, labelled.values())), "photos": len(balanced), "seed": settings.seed}
    return build_classifier(network, facts | {"backbone": "EfficientNet-Lite0, Apache-2.0", "graypoint": __version__})


def fit_network(labelled: dict[str, list[Path]], balanced: list[Path], settings: Settings) -> dict[str, Floats]:
    backbone = {name: each for name, each in read_parameters("learned").network.items() if name.startswith("backbone.")}
    features_of = _feature_reader(backbone)
    wanted = [each for name, pictures in labelled.items() for each in examples.labelled_examples(name, pictures)]
    seen = _look_at([*wanted, *examples.rendered_examples(balanced, settings)], features_of, settings)
    first = _fit(seen)

    found = []
    doubtful = set()
    for photo in tqdm(balanced, "Finding more scenes", unit="photo", mininterval=5):
        probabilities = first.probabilities(features_of(read_srgb(photo)))
        found += [Example(photo, kind) for kind in _THIN_KINDS if probabilities[kind] > _SURELY_THIN]
        if sum(probabilities[kind] for kind in KINDS if kind != "one_colour") > _DOUBTFUL:
            doubtful.add(photo)
    kept = [each for each in seen if not (each.example.label == CAST and each.example.source in doubtful)]
    head = _fit([*kept, *_look_at(found * _VIEWS_OF_FOUND, features_of, settings)])
    scenes = [picture for pictures in labelled.values() for picture in pictures]
    for_dives = dives.fit_dive_head(balanced, scenes, _feature_reader(backbone, for_dives=True), settings)
    return backbone | {"mean": head.mean, "head.weight": head.weight, "head.bias": head.bias} | for_dives


def _pictures_in(folder: Path) -> list[Path]:
    if not (pictures := find_photos(folder)):
        raise UsageError(f"{folder}: it holds no pictures. Put some there; a hundred or more do best.")
    return pictures


def _feature_reader(backbone: dict[str, Floats], *, for_dives: bool = False) -> Callable[[Pixels], Floats]:
    graph = Graph()
    weights = {name: graph.constant(value, name) for name, value in backbone.items()}
    picture = sample_input(graph)
    seen = scene_features(weights, picture)
    graph.output("features", dive_features(seen, picture) if for_dives else seen, np.float32, [1, None])
    session = open_session(graph.finish({}).SerializeToString())
    return lambda picture: session.run(None, {"sample": sample(picture)})[0][0]


def _look_at(wanted: Sequence[Example], features_of: Callable[[Pixels], Floats], settings: Settings) -> list[_Seen]:
    """Each example has a generator of its own, so the order of the threads does not matter."""

    def look(number: int) -> _Seen:
        example = wanted[number]
        picture = examples.picture_of(example, np.random.default_rng([settings.seed, number]), settings.measured_casts)
        red, _, blue = picture.mean((0, 1))
        cast = _WARM if red > blue else _COOL
        return _Seen(example, features_of(picture), cast if example.label == CAST else example.label)

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        looks = threads.map(look, range(len(wanted)))
        return list(tqdm(looks, "Rendering", len(wanted), unit="picture", mininterval=5))


def _fit(seen: Sequence[_Seen]) -> _Head:
    features = np.array([each.features for each in seen], float)
    mean = features.mean(0)
    spread = features.std(0) + 1e-6
    standard = (features - mean) / spread
    scaling = _scaling(standard, seen)
    labels = [CLASSES.index(each.label) for each in seen]
    if missing := [name for number, name in enumerate(CLASSES) if number not in labels]:
        raise UsageError(f"The photos are too few to render a {missing[0]} on. Give --photos hundreds of them.")
    weights = [_weight(each.example) for each in seen]
    fitted = LogisticRegression(C=_INVERSE_PENALTY, max_iter=500).fit(standard @ scaling, labels, weights)
    return _Head(mean, fitted.coef_ @ scaling.T / spread, fitted.intercept_)


def _weight(example: Example) -> float:
    if example.label == "one_colour":
        return _ONE_COLOUR_WEIGHT
    if example.label == UNDERWATER:
        return _UNDERWATER_WEIGHT
    return _REAL_CAST_WEIGHT if example.label == CAST and example.is_real else 1


def _scaling(standard: Floats, seen: Sequence[_Seen]) -> Floats:
    """A matrix that shrinks the backbone's features along the directions in which views of one picture differ."""
    count = standard.shape[1] - HUE_FEATURES - TONE_FEATURES
    views: dict[Path, list[Floats]] = {}
    for each, row in zip(seen, standard, strict=True):
        if each.example.is_real:
            views.setdefault(each.example.source, []).append(row[:count])
    apart = np.vstack([rows - np.mean(rows, 0) for rows in views.values()])
    variances, directions = np.linalg.eigh(apart.T @ apart / len(apart))
    scaling = np.diag(np.repeat([1.0, _HUE_GAIN, _TONE_GAIN], [count, HUE_FEATURES, TONE_FEATURES]))
    scaling[:count, :count] = directions / np.sqrt(1 + _STEADINESS * variances) @ directions.T
    return scaling
