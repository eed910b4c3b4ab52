"""Step 1 of the method for training, which fits a table to the casts that its own estimator gives."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from graypoint import models
from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph
from graypoint.export.networks import dinov2, features, local, pixel_weights
from graypoint.export.parameters import read_parameters
from graypoint.export.reference import estimate_cast
from graypoint.method import Floats, Pixels, sample


@dataclass(frozen=True)
class Backbone:
    """That of `local-gray-world`. It can be pickled, and threads may share it."""

    graph: bytes

    @classmethod
    def of(cls, network: dict[str, Floats]) -> "Backbone":
        graph = Graph()
        weights = {key: graph.constant(value, key) for key, value in network.items() if key.startswith(dinov2.PREFIX)}
        found = dinov2.patch_features(weights, graph.input("picture", np.float32, [1, 3, None, None]))
        graph.output("features", found, np.float32, [1, dinov2.CHANNELS, dinov2.PATCHES, dinov2.PATCHES])
        return cls(graph.finish({}).SerializeToString())

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers have the shipped one, which would otherwise travel with every photo."""
        return (_shipped_backbone, ()) if self == _shipped_backbone() else (Backbone, (self.graph,))

    def __call__(self, picture: Pixels) -> Floats:
        """[CHANNELS, PATCHES, PATCHES] of an 8-bit picture."""
        planes = picture.transpose(2, 0, 1)[None] / np.float32(255)
        found: Floats = _session(self.graph).run(None, {"picture": planes})[0][0]
        return found


@dataclass(frozen=True)
class CastEstimator:
    """It can be pickled, and so sent to a cluster."""

    name: str
    graph: bytes = b""
    """For the weighted means."""
    backbone: Backbone | None = None

    @classmethod
    def of(cls, name: str, network: dict[str, Floats]) -> "CastEstimator":
        """`learned` has no table for auto, so any estimate will do for it."""
        if name not in models.WEIGHTED_MEANS:
            return cls("gray-world" if name == "learned" else name)
        graph = Graph()
        weights = {
            key: graph.constant(value, key) for key, value in network.items() if not key.startswith(dinov2.PREFIX)
        }
        picture = graph.input("picture", np.float32, [1, 3, None, None])
        if name == models.LOCAL:
            things = graph.input("things", np.float32, [1, None, None, None])
            found = local.mean_of(local.local_light(weights, picture, things, local.start_from(weights, picture)))
        else:
            found = pixel_weights.estimate(weights, picture)
        graph.output("cast", features.cast_of(found.offset), np.float32, [1, 3])
        return cls(name, graph.finish({}).SerializeToString(), Backbone.of(network) if name == models.LOCAL else None)

    def things_in(self, photo: Pixels) -> Floats | None:
        """The backbone's features, if there is one. They serve the photo under any cast."""
        return self.backbone(sample(photo)) if self.backbone else None

    def __call__(self, picture: Floats, things: Floats | None = None) -> Floats:
        """γ of [height, width, 3] in [0, 1]. Without a graph, [n, 3] colours will do."""
        if not self.graph:
            return estimate_cast(picture, self.name)
        given = {"picture": picture.transpose(2, 0, 1)[None].astype(np.float32)}
        if things is not None:
            given["things"] = things[None]
        cast: Floats = _session(self.graph).run(None, given)[0][0].astype(np.float64)
        return cast


@cache
def _shipped_backbone() -> Backbone:
    return Backbone.of(read_parameters(models.LOCAL).network)


@lru_cache(2)
def _session(graph: bytes) -> Any:
    return open_session(graph)
