"""Fits the part of the scene classifier that finds dives: on simulated ones, and on dry pictures that lack red too."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from tqdm import tqdm

from graypoint.auto.scenes import may_be_dive
from graypoint.export.networks.restoration import FEATURES as STATISTICS
from graypoint.export.networks.scene_features import HUE_FEATURES, TONE_FEATURES
from graypoint.method import Floats, Pixels
from graypoint.training.restoration import diving
from graypoint.training.scenes import rendering
from graypoint.training.scenes.examples import CAST, UNDERWATER, Example, detail, picture_of
from graypoint.training.settings import Settings

DRY = "dry"
_VIEWS_OF_A_SCENE = 3
_INVERSE_PENALTY = 0.005
_COLOUR_GAIN = 3.0
"""The features of colour are scaled up, as the backbone has seen things but no water in these examples."""
_LOG_ODDS_OF_A_REAL_DIVE = 1.0
"""Added to the fit. A real dive lies further from the rendered ones than a real lawn does from its examples."""


def fit_dive_head(
    photos: Sequence[Path], scenes: Sequence[Path], features_of: Callable[[Pixels], Floats], settings: Settings
) -> dict[str, Floats]:
    """Only pictures that lack red count, as no others are ever asked about."""
    rows = []
    is_dive = []
    examples = [*dive_examples(photos, scenes, settings)]
    for number, example in enumerate(tqdm(examples, "Rendering dives", unit="picture", mininterval=5)):
        picture = picture_of(example, np.random.default_rng([settings.seed, number]), settings.measured_casts)
        if may_be_dive(picture):
            rows.append(features_of(picture))
            is_dive.append(example.label == UNDERWATER)
    features = np.array(rows, float)
    mean = features.mean(0)
    scale = 1 / (features.std(0) + 1e-2)
    scale[-(HUE_FEATURES + TONE_FEATURES + STATISTICS) :] *= _COLOUR_GAIN
    fitted = LogisticRegression(C=_INVERSE_PENALTY, max_iter=500).fit((features - mean) * scale, is_dive)
    bias = fitted.intercept_ + _LOG_ODDS_OF_A_REAL_DIVE
    return {"dive.mean": mean, "dive.weight": fitted.coef_ * scale, "dive.bias": bias}


def dive_examples(photos: Sequence[Path], scenes: Sequence[Path], settings: Settings) -> Iterator[Example]:
    """`photos` are well balanced. `scenes` are the labelled pictures of every other kind."""
    rng = np.random.default_rng(settings.seed)

    def some(share: float) -> list[Path]:
        return [photos[number] for number in rng.integers(len(photos), size=round(share * len(photos)))]

    dry = list(photos) + list(scenes) * _VIEWS_OF_A_SCENE
    yield from (Example(photo, UNDERWATER, _dive) for photo in some(0.5))
    yield from (Example(photo, UNDERWATER, rendering.underwater) for photo in some(0.08))
    yield from (Example(picture, DRY) for picture in dry)
    yield from (Example(picture, DRY, detail) for picture in dry)
    yield from (Example(photo, CAST, adds_cast=True) for photo in some(0.5))
    yield from (Example(photo, CAST, detail, adds_cast=True) for photo in some(0.2))
    yield from (Example(photo, DRY, rendering.green_tubes) for photo in some(0.25))
    for render in (rendering.foliage, rendering.teal_wall, rendering.pool, rendering.sky, rendering.stage):
        yield from (Example(photo, DRY, render) for photo in some(0.04))


def _dive(photo: Floats, rng: np.random.Generator) -> Floats:
    return diving.pair(photo, rng, may_be_lit=False)[0]
