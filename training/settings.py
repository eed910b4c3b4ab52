"""What a training run is asked to do."""

from dataclasses import dataclass
from fnmatch import fnmatch
from math import prod
from pathlib import Path

from graypoint import models


@dataclass(frozen=True)
class Settings:
    estimator: str = models.DEFAULT
    seed: int = 0
    casts_per_photo: int = 24
    measured_casts: Path | None = None
    """Real casts to mix with those of the camera model."""
    steps: int | None = None
    """Of a network's training. With None, the two weighted gray-worlds keep the shipped weights."""
    scheduler: str | None = None
    web_photos: bool = False
    """Whether the photos are published ones, whose look differs from a gray card's balance."""
    weights: tuple[tuple[str, float], ...] = ()
    """Patterns of file names, each with how much those photos count."""
    faces: str = ""
    """A pattern of the names of portraits, from whose middle a network also takes close-ups."""
    checkpoint: Path | None = None
    adapt: bool = False
    """Whether pairs adapt a shipped model even if they are enough for a new one."""

    def weight_of(self, photo: Path) -> float:
        return prod(weight for pattern, weight in self.weights if fnmatch(photo.name, pattern))
