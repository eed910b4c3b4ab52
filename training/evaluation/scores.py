"""Scores models and baselines on pairs, as the paper does."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter
from tqdm import tqdm

from graypoint.colour import to_lab
from graypoint.corrector import Corrector
from graypoint.errors import PickError, UsageError
from graypoint.method import Floats, Pixels
from graypoint.picks import Recipe
from graypoint.training.datasets import Pair, read_pair
from graypoint.training.evaluation import metrics
from graypoint.training.evaluation.baselines import Balancer

METRICS = {"mse": metrics.squared_error, "angle": metrics.angular_error, "delta_e": metrics.delta_e}
_STRIP_PIXELS = 30_000


@dataclass(frozen=True)
class Score:
    method: str
    pair: Pair
    errors: dict[str, float]
    """By the keys of METRICS."""


def measure(result: Pixels, truth: Pixels, masked: float = 0) -> dict[str, float]:
    """Mean errors over the pixels. A mask is black in both pictures, so it is taken off the count."""
    ours = result.reshape(-1, 3)
    theirs = truth.reshape(-1, 3)
    totals = dict.fromkeys(METRICS, 0.0)
    for at in range(0, len(ours), _STRIP_PIXELS):
        strips = [each[at : at + _STRIP_PIXELS] / np.float32(255) for each in (ours, theirs)]
        for name, metric in METRICS.items():
            totals[name] += float(metric(*strips).sum(dtype=np.float64))
    # A set that was scaled down, or was never masked, has fewer black pixels than its files state.
    count = len(ours) - min(masked, int((theirs.max(1) <= 2).sum()) if masked else 0)
    return {name: total / max(1, count) for name, total in totals.items()}


def gray_point(truth: Pixels) -> tuple[int, int] | None:
    """The flattest neutral spot of a truth, for sets that name none."""
    lab = to_lab(truth / np.float32(255))
    mean = uniform_filter(lab, (5, 5, 1))
    fault = np.hypot(mean[..., 1], mean[..., 2]) + maximum_filter(np.abs(lab - mean).max(-1), 5) / 2
    fault[(mean[..., 0] < 25) | (mean[..., 0] > 85)] = np.inf
    y, x = np.unravel_index(fault.argmin(), fault.shape)
    return (int(x), int(y)) if fault[y, x] < 4 else None


def score_pairs(
    pairs: Sequence[Pair], models: Mapping[str, Corrector], baselines: Mapping[str, Balancer], picks: bool = True
) -> list[Score]:
    """Picks use the pairs' own gray points, or computed ones if the set names none."""
    find_points = picks and not any(pair.point for pair in pairs)
    progress = tqdm(pairs, "Scoring", unit="pair", disable=None, leave=False)
    return [score for pair in progress for score in _score_pair(pair, models, baselines, find_points)]


def _score_pair(
    pair: Pair, models: Mapping[str, Corrector], baselines: Mapping[str, Balancer], find_points: bool
) -> Iterator[Score]:
    wrong, right = read_pair(pair)
    for name, balancer in baselines.items():
        yield Score(name, pair, measure(balancer(wrong), right, pair.masked))
    point = gray_point(right) if find_points else pair.point
    if point and not (0 <= point[0] < right.shape[1] and 0 <= point[1] < right.shape[0]):
        raise UsageError(f"{pair.input}: its gray point {point} is outside the picture. Correct x and y.")
    for name, corrector in models.items():
        yield Score(f"{name}, auto", pair, measure(corrector.correct(wrong), right, pair.masked))
        try:
            if point:
                picked = corrector.correct(wrong, Recipe(points=(point,)))
                yield Score(f"{name}, pick", pair, measure(picked, right, pair.masked))
        except PickError:  # the user would be told to pick elsewhere; the table's count shows it
            continue


def summarise(scores: Sequence[Score]) -> list[dict[str, str | float]]:
    """One row for each method, over pairs and over scenes: the mean and quartiles of each error."""
    rows: list[dict[str, str | float]] = []
    for over in ("pairs", "scenes"):
        groups: dict[str, dict[object, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
        for number, score in enumerate(scores):
            groups[score.method][score.pair.scene if over == "scenes" else number].append([*score.errors.values()])
        for method, members in groups.items():
            means: Floats = np.array([np.mean(each, 0) for each in members.values()])
            rows.append({"method": method, "over": over, "count": len(means)})
            for name, column in zip(METRICS, means.T, strict=True):
                figures = (column.mean(), *np.quantile(column, (0.25, 0.5, 0.75)))
                rows[-1] |= {
                    f"{name}_{k}": round(float(v), 4) for k, v in zip(("mean", "q1", "q2", "q3"), figures, strict=True)
                }
    return rows
