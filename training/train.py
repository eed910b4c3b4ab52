"""From pairs or photos to a model's parameters, on this machine or on a cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from graypoint.cluster import cluster_map
from graypoint.errors import UsageError
from graypoint.export.parameters import Parameters
from graypoint.export.reference import estimate_cast
from graypoint.method import Floats, Pixels
from graypoint.training.casts.rendering import draw_cast, quantised, restyle
from graypoint.training.datasets import Pair, find_pairs, find_photos, read_pair, read_srgb
from graypoint.training.tables import fitting
from graypoint.training.tables.sums import PairSums, fit_matrix, gray_under_cast
from graypoint.version import __version__

Item = TypeVar("Item")
MIN_PHOTOS = 5
_PIXELS_PER_PAIR = 16_384
_PIXELS_PER_RENDERING = 2048


@dataclass(frozen=True)
class Settings:
    estimator: str = "gray-world"
    seed: int = 0
    casts_per_photo: int = 24
    measured_casts: Path | None = None
    """Real casts to mix with those of the camera model."""
    steps: int = 20_000
    """For the learned estimator."""
    scheduler: str | None = None


def train_on_pairs(source: Path, settings: Settings) -> Parameters:
    if settings.estimator == "learned":
        raise UsageError("The learned estimator renders its own casts. Give it --photos, not --pairs.")
    pairs = [replace(p, input=p.input.absolute(), truth=p.truth.absolute()) for p in find_pairs(source)]
    sums = _gather(partial(sums_of_pair, settings), pairs, "pair", settings.scheduler)
    return _fitted(sums, settings, {"data": "pairs"})


def train_on_photos(folder: Path, settings: Settings) -> Parameters:
    photos = [each.absolute() for each in find_photos(folder)]
    if len(photos) < MIN_PHOTOS:
        raise UsageError(
            f"{folder}: {len(photos)} photos are too few to train on. "
            f"Give at least {MIN_PHOTOS} well-balanced ones; hundreds do better."
        )
    learned = _learned_trainer() if settings.estimator == "learned" else None
    sums = _gather(partial(sums_of_photo, settings), photos, "photo", settings.scheduler)
    facts = {"data": "rendered casts", "photos": len(photos), "measured_casts": settings.measured_casts is not None}
    model = _fitted(sums, settings, facts | ({"steps": settings.steps} if learned else {}))
    if learned is None:
        return model
    return replace(model, network=learned(photos, settings.measured_casts, settings.steps, settings.seed))


def _learned_trainer() -> Callable[[Sequence[Path], Path | None, int, int], dict[str, Floats]]:
    try:
        from graypoint.training.learned.loop import train_network
    except ImportError as error:
        raise UsageError(
            "Training the learned estimator needs PyTorch. Install graypoint's `learned` extra."
        ) from error
    return train_network


def sums_of_pair(settings: Settings, numbered: tuple[int, Pair]) -> list[PairSums]:
    """Each item has a generator of its own, so the order and place of the work do not matter."""
    rng = np.random.default_rng([settings.seed, numbered[0]])
    wrong, right = _same_pixels(rng, _PIXELS_PER_PAIR, *read_pair(numbered[1]))
    gray = gray_under_cast(wrong, right, rng.uniform(0.3, 0.95))
    return [PairSums(estimate_cast(wrong, settings.estimator), gray, *fit_matrix(wrong, right))]


def sums_of_photo(settings: Settings, numbered: tuple[int, Path]) -> list[PairSums]:
    rng = np.random.default_rng([settings.seed, numbered[0]])
    (colours,) = _same_pixels(rng, _PIXELS_PER_RENDERING, read_srgb(numbered[1]))
    sums = []
    for _ in range(settings.casts_per_photo):
        right, cast = restyle(colours, rng), draw_cast(rng, settings.measured_casts)
        wrong = quantised(cast(right))
        middle, gray = cast(np.array([[0.5] * 3, [rng.uniform(0.2, 0.8)] * 3]))
        estimate = middle if settings.estimator == "learned" else estimate_cast(wrong, settings.estimator)
        sums.append(PairSums(estimate, gray, *fit_matrix(wrong, right)))
    return sums


def _same_pixels(rng: np.random.Generator, count: int, *images: Pixels) -> list[Floats]:
    """The same random places of each image, as [n, 3] colours, without the black that masks charts."""
    flat = [image.reshape(-1, 3) for image in images]
    places = rng.choice(len(flat[0]), min(count, len(flat[0])), replace=False)
    if (lit := flat[-1][places].any(1)).any():
        places = places[lit]
    return [each[places] / 255 for each in flat]


def _gather(
    function: Callable[[tuple[int, Item]], list[PairSums]], items: Sequence[Item], unit: str, scheduler: str | None
) -> list[PairSums]:
    numbered = list(enumerate(items))
    results = cluster_map(scheduler, function, numbered) if scheduler else ((n, function(n)) for n in numbered)
    found = {number: sums for (number, _), sums in tqdm(results, "Fitting M", len(items), unit=unit, mininterval=1)}
    return [each for number in sorted(found) for each in found[number]]


def _fitted(sums: list[PairSums], settings: Settings, facts: dict[str, object]) -> Parameters:
    model = fitting.fit(sums, settings.estimator, settings.seed)
    return replace(model, training=facts | {"pairs": len(sums), "seed": settings.seed, "graypoint": __version__})
