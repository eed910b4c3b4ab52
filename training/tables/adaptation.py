"""Adapts a model's auto to a few pairs: it learns how far their owner corrects, and toward what look.

Each row of M − I gets a gain and a fixed term. That is 30 numbers, pulled toward no change as
strongly as pairs that were left out call for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graypoint.method import IDENTITY, Floats, Matrix, phi
from graypoint.training.evaluation.metrics import delta_e
from graypoint.training.tables.fit import BASIS, CUBE_GRAM

MIN_PAIRS = 5
_PULLS = (1e6, 10, 3, 1, 0.3, 0.1, 0.01)  # the first changes nothing
_PRIOR = np.block([[np.full((1, 1), 0.01), np.zeros((1, 9))], [np.zeros((9, 1)), CUBE_GRAM]])
_FOLDS = 10


@dataclass(frozen=True)
class Sample:
    """A pair, as some of its colours [n, 3] and the base model's M."""

    scene: str
    wrong: Floats
    right: Floats
    matrix: Matrix

    def error(self, adaptation: Floats) -> float:
        move = (self.matrix - IDENTITY) * adaptation[:, :1] + adaptation[:, 1:]
        return float(delta_e(np.clip(self.wrong + phi(self.wrong) @ move.T, 0, 1), self.right).mean())

    def equations(self) -> tuple[Floats, Floats]:
        """Each row's normal equations, [3, 10, 10] and [3, 10], weighted so that an odd pair does not drag the rest."""
        terms = phi(self.wrong)
        moved = terms @ (self.matrix - IDENTITY).T
        missed = self.right - np.clip(self.wrong + moved, 0, 1)
        features = np.array([np.column_stack([row, terms @ BASIS.T]) for row in moved.T])
        weighted = features.transpose(0, 2, 1) * 0.04 / (np.sqrt((missed**2).mean()) + 0.01) / len(terms)
        return weighted @ features, (weighted @ missed.T[:, :, None])[..., 0]


@dataclass(frozen=True)
class Adapted:
    adaptation: Floats
    before: float
    after: float
    """The mean ΔE2000 of the pairs, each with its scene left out of the fit."""


def adapt(samples: Sequence[Sample]) -> Adapted:
    left, right = (np.array(part) for part in zip(*(each.equations() for each in samples), strict=True))
    scenes = np.unique([each.scene for each in samples], return_inverse=True)[1]
    folds = (scenes if scenes.any() else np.arange(len(samples))) % _FOLDS

    def fit(used: NDArray[np.bool_], pull: float) -> Floats:
        solved = np.linalg.solve(left[used].sum(0) + pull * _PRIOR, right[used].sum(0)[..., None])[..., 0]
        return np.column_stack([1 + solved[:, 0], solved[:, 1:] @ BASIS])

    def left_out_errors(pull: float) -> list[float]:
        fitted = {fold: fit(folds != fold, pull) for fold in set(folds)}
        return [each.error(fitted[fold]) for each, fold in zip(samples, folds, strict=True)]

    errors = np.array([left_out_errors(pull) for pull in _PULLS])
    changes = errors - errors[0]
    # Among a few pairs some gain is luck, so only what exceeds its standard error counts.
    best = np.argmin(changes.mean(1) + changes.std(1, ddof=1) / np.sqrt(len(samples)))
    return Adapted(fit(folds >= 0, _PULLS[best]), float(errors[0].mean()), float(errors[best].mean()))
