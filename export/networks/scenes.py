"""The scene classifier as ONNX nodes: from a picture, and what its file says, to the share of auto that applies."""

import json
from dataclasses import dataclass

import numpy as np
import onnx
from onnx import numpy_helper

from graypoint import models
from graypoint.auto.prior import DAYLIGHT
from graypoint.auto.scenes import DARK, KINDS, LACK_OF_RED
from graypoint.engine.tensors import Graph, Tensor, concat, log, maximum, relu, softmax
from graypoint.export.networks import features, restoration
from graypoint.export.networks.features import Weights, dense, ramp
from graypoint.export.networks.scene_features import scene_features
from graypoint.method import Floats

FADING = (-1.25, 1.25)
"""The log odds of any kind at which the correction starts to fade, and at which it is gone.

A narrower range separates the kinds more sharply, but lets two frames of a burst end further apart.
"""
_IN_DAYLIGHT = {"sunset": 1.5, "one_colour": 1.5, "fire": 1.5}
"""Log odds. A camera on auto is seldom far off in daylight, so a strong colour there is more likely the scene's."""
_FLAT_SHARES = (0.4, 0.6)
"""The share of a picture that is exactly flat: the most that a blurred, compressed photo has, and a graphic's."""
_FLAT_LOG_ODDS = 8.0
"""What a wholly flat picture adds to the odds of a graphic: enough to outvote the backbone."""
_FLAT_SIDE = 96
"""In pixels: the thumbnail in which flat areas are looked for."""
_FLAT_REACH = 2
"""A pixel of it is flat if it equals those this far to its right and below it."""
_PREFIX = "scenes."


@dataclass(frozen=True)
class Verdict:
    probabilities: Tensor
    """Of each of KINDS, [n, 7]. The rest is that of an ordinary photo."""
    share: Tensor
    """[n, 1]"""
    dive: Tensor
    """[n, 1]: the share of the result that `underwater` gives."""


def classify(network: dict[str, Floats], sample: Tensor, prior: Tensor, screenshot: Tensor) -> Verdict:
    """From [n, 3, rows, columns] in [0, 1]. The head scores each of KINDS, and then the sorts of ordinary photo."""
    weights: Weights = {name: sample.graph.constant(value, _PREFIX + name) for name, value in network.items()}
    seen = scene_features(weights, sample)
    scores = dense(weights, "head", seen - weights["mean"])
    kinds = scores.slice(0, len(KINDS), axis=1)
    ordinary = scores.slice(len(KINDS), len(network["head.bias"]), axis=1)

    is_daylight = (prior.take([1]) * (1 / DAYLIGHT)).clip(0, 1)
    graphic = screenshot + ramp(_flat_share(sample), *_FLAT_SHARES) * _FLAT_LOG_ODDS
    kinds = kinds + is_daylight * _by_kind(_IN_DAYLIGHT) + graphic * _by_kind({"graphic": 1.0})

    probabilities = softmax(concat([kinds, ordinary], 1), axis=1).slice(0, len(KINDS), axis=1)
    of_any = probabilities.sum(1).clip(0.001, 0.999)
    share = 1.0 - ramp(log(of_any / (1.0 - of_any)), *FADING)

    dive = dense(weights, "dive", dive_features(seen, sample) - weights["dive.mean"]) - relu(graphic)
    return Verdict(probabilities, share, ramp(dive, *FADING) * ramp(_lack_of_red(sample), *LACK_OF_RED))


def dive_features(seen: Tensor, sample: Tensor) -> Tensor:
    """Those of the scene, and then the statistics from which `underwater` works."""
    return concat([seen, restoration.statistics(sample, alike=None).features], 1)


def _lack_of_red(sample: Tensor) -> Tensor:
    """[n, 1]"""
    red, green, blue = sample.split(3, axis=1)
    planes = concat([green - red, maximum(green, blue)], axis=1)
    lack, level = planes.mean(3, keepdims=False).mean(2, keepdims=False).split(2, axis=1)
    return lack / (level + DARK)


def _by_kind(values: dict[str, float]) -> Floats:
    return np.array([values.get(kind, 0.0) for kind in KINDS])


def _flat_share(sample: Tensor) -> Tensor:
    """[n, 1]. Crushed shadows and blown highlights are flat in photos too, and do not count."""
    image = features.thumbnail(sample, _FLAT_SIDE, block=1)
    size = _FLAT_SIDE - _FLAT_REACH

    def part(top: int, left: int) -> Tensor:
        return image.slice(top, top + size, axis=2).slice(left, left + size, axis=3)

    here = part(0, 0)
    steps = (abs(here - part(_FLAT_REACH, 0)) + abs(here - part(0, _FLAT_REACH))).max(1)
    is_flat = relu(1.0 - steps * 255.0)
    is_exposed = ramp(here.max(1), 0.08, 0.1) * ramp(here.max(1), 1.0, 0.99)
    return (is_flat * is_exposed).mean(2, 3, keepdims=False)


def sample_input(graph: Graph) -> Tensor:
    """The input `sample`, uint8 [rows, columns, 3], as [1, 3, rows, columns] in [0, 1]."""
    sample = graph.input("sample", np.uint8, ["rows", "columns", 3])
    return (sample.transpose(2, 0, 1).astype(np.float32) * (1 / 255)).unsqueeze(0)


def build_classifier(network: dict[str, Floats], training: dict[str, object]) -> onnx.ModelProto:
    """The file that `graypoint.auto.scenes` runs."""
    graph = Graph()
    with graph.scope("scene"):
        sample = sample_input(graph)
        prior = graph.input("prior", np.float32, [3])
        screenshot = graph.input("screenshot", np.float32, [1])
        verdict = classify(network, sample, prior, screenshot)
    graph.output("scene", verdict.probabilities, np.float32, [1, len(KINDS)])
    graph.output("share", verdict.share, np.float32, [1, 1])
    graph.output("dive", verdict.dive, np.float32, [1, 1])
    proto = graph.finish({"graypoint.kinds": json.dumps([*KINDS]), "graypoint.training": json.dumps(training)})
    onnx.checker.check_model(proto.SerializeToString(), full_check=True)
    return proto


def shipped_network() -> dict[str, Floats]:
    constants = onnx.load(models.SCENES).graph.initializer
    ours = (each for each in constants if each.name.startswith(_PREFIX))
    return {each.name.removeprefix(_PREFIX): numpy_helper.to_array(each) for each in ours}
