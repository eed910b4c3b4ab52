"""The scene classifier: whether a picture is one whose colour is its subject, and so is no cast to correct."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from graypoint import models
from graypoint.engine.sessions import open_session
from graypoint.errors import ModelError
from graypoint.method import Pixels
from graypoint.prior import Prior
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


@dataclass(frozen=True)
class Scene:
    kind: str
    """The likeliest of KINDS."""
    probability: float
    """That the picture is of any of them."""
    share: float
    """Of auto's correction, how much applies: from 1 for an ordinary photo down to 0."""

    def for_map(self) -> "Scene":
        """A map can drain each part of a scene of its colour, so a model that has one needs more certainty."""
        return replace(self, share=self.share**2)

    def __str__(self) -> str:
        return KINDS[self.kind]


def classify(sample: Pixels, prior: Prior | None, screenshot: float) -> Scene:
    """`sample` is 8-bit sRGB. `screenshot` is the log odds of one, going by the file's metadata."""
    given = {
        "sample": sample,
        "prior": np.array(prior.log_odds if prior else (0, 0, 0), np.float32),
        "screenshot": np.array([screenshot], np.float32),
    }
    (probabilities,), ((share,),) = _session().run(["scene", "share"], given)
    return Scene([*KINDS][probabilities.argmax()], float(probabilities.sum()), float(share))


@cache
def digest() -> str:
    """Changes with the classifier's file."""
    return content_hash([_file()])[:16]


@cache
def _session() -> Any:
    return open_session(_file())


def _file() -> bytes:
    try:
        return models.SCENES.read_bytes()
    except OSError as error:
        raise ModelError(f"{models.SCENES}: cannot be read ({error.strerror}). Install graypoint again.") from error
