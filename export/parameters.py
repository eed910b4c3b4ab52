"""The numbers that make a model, and how to get them back out of its file."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graypoint import models
from graypoint.engine import modelfile
from graypoint.errors import ModelError
from graypoint.method import Floats

SHADES_POWER = 6
"""The Minkowski norm of shades-of-gray (Finlayson and Trezzi, 2004)."""


@dataclass(frozen=True)
class Table:
    centres: Floats
    """[k, 3], unit vectors; or [k, 4], with the weighted level of a picked spot."""
    h: Floats
    """[k, 33, 3]. M is (H ℓ) reshaped to 3×11, row by row."""

    @property
    def knows_level(self) -> bool:
        return len(self.centres.T) == 4


@dataclass(frozen=True)
class Parameters:
    estimator: str
    """One of `graypoint.models.NAMES`."""
    auto: Table | None
    """None where the network gives H."""
    pick: Table
    blend: float
    """The width σ of the Gaussian that blends nearby centres. 0 takes the nearest alone."""
    floor: float
    """No channel of γ counts as less than this share of its largest."""
    pin: Floats | None = None
    """[3, 11, 11]: how each row of M varies about H ℓ, which says how to bend it to a pick."""
    limit: float = 0.0
    """The largest RMS move of colours that H ℓ may make. 0 gives the paper's method, with no guards."""
    network: dict[str, Floats] = field(default_factory=dict)
    """The weights of the estimator's network, if it has one."""
    training: dict[str, Any] = field(default_factory=dict)
    adaptation: Floats | None = None
    """[3, 12], from a user's pairs: for each row of auto's M − I, a gain, and eleven terms to add."""

    @property
    def has_judge(self) -> bool:
        """Whether it weighs the odds that a photo has a cast, and so takes `caution` and `prior`."""
        if self.auto is None:
            return self.estimator not in models.RESTORING
        return self.estimator in models.WEIGHTED_MEANS

    @property
    def has_map(self) -> bool:
        return self.estimator == models.LOCAL

    @property
    def format_version(self) -> int:
        """The oldest that can hold this model."""
        if self.has_map or "alike" in self.network:
            return 6
        if self.estimator == models.FADED:
            return 5
        if self.has_judge:
            return 4
        return 2 if self.pick.knows_level or self.adaptation is not None else 1

    def settings(self) -> dict[str, Any]:
        return {"estimator": self.estimator, "blend": self.blend, "floor": self.floor, "limit": self.limit}


def read_parameters(model: str | Path) -> Parameters:
    from onnx import numpy_helper

    proto = modelfile.load(model)
    facts = modelfile.metadata(proto)
    arrays = {each.name: numpy_helper.to_array(each) for each in proto.graph.initializer}
    try:
        return Parameters(
            auto=Table(arrays["auto.centres"], arrays["auto.H"]) if "auto.H" in arrays else None,
            adaptation=arrays.get("auto.adaptation"),
            pick=Table(arrays["pick.centres"], arrays["pick.H"]),
            pin=arrays.get("pick.pin"),
            network={k.removeprefix("network."): v for k, v in arrays.items() if k.startswith("network.")},
            training=json.loads(facts["graypoint.training"]),
            **json.loads(facts[modelfile.SETTINGS_KEY]),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{model}: is damaged ({error!r}). Export or train it again.") from error
