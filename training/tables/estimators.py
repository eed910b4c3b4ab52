"""Step 1 of the method for training, which fits a table to the casts that its own estimator gives."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from graypoint import models
from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph
from graypoint.export.networks import features, pixel_weights
from graypoint.export.reference import estimate_cast
from graypoint.method import Floats


@dataclass(frozen=True)
class CastEstimator:
    """It can be pickled, and so sent to a cluster."""

    name: str
    graph: bytes = b""
    """For `weighted-gray-world`."""

    @classmethod
    def of(cls, name: str, network: dict[str, Floats]) -> "CastEstimator":
        """`learned` has no table for auto, so any estimate will do for it."""
        if name != models.WEIGHTED:
            return cls("gray-world" if name == "learned" else name)
        graph = Graph()
        weights = {key: graph.constant(value, key) for key, value in network.items()}
        found = pixel_weights.estimate(weights, graph.input("picture", np.float32, [1, 3, None, None]))
        graph.output("cast", features.cast_of(found.offset), np.float32, [1, 3])
        return cls(name, graph.finish({}).SerializeToString())

    def __call__(self, picture: Floats) -> Floats:
        """γ of [height, width, 3] in [0, 1]. Without a graph, [n, 3] colours will do."""
        if not self.graph:
            return estimate_cast(picture, self.name)
        planes = picture.transpose(2, 0, 1)[None].astype(np.float32)
        cast: Floats = _session(self.graph).run(None, {"picture": planes})[0][0].astype(np.float64)
        return cast


@lru_cache(1)
def _session(graph: bytes) -> Any:
    return open_session(graph)
