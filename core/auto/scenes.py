"""The scene classifier: whether a picture's colour is its subject, and so is no cast to correct, or it is a dive."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from graypoint import models
from graypoint.auto.prior import Prior
from graypoint.engine.sessions import open_session
from graypoint.errors import ModelError
from graypoint.method import Pixels
from graypoint.storage import content_hash

KINDS = {
    "sunset": "sunset",
    "night": "night scene",
    "stage": "stage",
    "fire": "fire",
    "one_colour": "scene of one colour",
    "sepia": "toned print",
    "graphic": "graphic or screenshot",
}
"""Each kind's code, with its words, in the order of the classifier's output."""
LACK_OF_RED = (0.24, 0.32)
"""Green less red, as a share of green or blue: from that at which no picture is a dive, to that at which any may be.

A blue cast has less, as its green is low too.
"""
DARK = 0.02
"""Added to what that is divided by, so that a black picture lacks nothing."""
_EVERY = 4
"""Only every so many pixels each way are looked at for that, before the classifier runs."""


@dataclass(frozen=True)
class Scene:
    kind: str
    """The likeliest of KINDS."""
    probability: float
    """That the picture is of any of them."""
    share: float
    """Of auto's correction, how much applies: from 1 for an ordinary photo down to 0."""
    dive: float = 0
    """The share of the result that the model `underwater` gives."""

    def for_map(self) -> "Scene":
        """A map can drain each part of a scene of its colour, so a model that has one needs more certainty."""
        return replace(self, share=self.share**2)

    def __str__(self) -> str:
        return KINDS.get(self.kind, f"{self.kind} picture")


THERMAL = Scene("thermal", probability=1, share=0)
"""Only a file's metadata tells this one."""


def classify(sample: Pixels, prior: Prior | None, screenshot: float) -> Scene:
    """`sample` is 8-bit sRGB. `screenshot` is the log odds of one, going by the file's metadata."""
    given = {
        "sample": sample,
        "prior": np.array(prior.log_odds if prior else (0, 0, 0), np.float32),
        "screenshot": np.array([screenshot], np.float32),
    }
    (probabilities,), ((share,),), ((dive,),) = _session().run(["scene", "share", "dive"], given)
    return Scene([*KINDS][probabilities.argmax()], float(probabilities.sum()), float(share), float(dive))


def may_be_dive(sample: Pixels) -> bool:
    """A quick look, which spares most photos the classifier. It errs toward yes."""
    red, green, blue = sample[::_EVERY, ::_EVERY].reshape(-1, 3).T / np.float32(255)
    lack = np.mean(green - red) / (np.maximum(green, blue).mean() + DARK)
    return bool(lack > 0.9 * LACK_OF_RED[0])


@cache
def digest() -> str:
    """Changes with the classifier's file, and with the model for dives."""
    return content_hash([_read(models.SCENES), _read(models.locate(models.UNDERWATER))])[:16]


@cache
def _session() -> Any:
    return open_session(_read(models.SCENES))


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"{path}: cannot be read ({error.strerror}). Install graypoint again.") from error
