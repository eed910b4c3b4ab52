"""Boils one (wrong, right) pair down to the few numbers that fitting needs."""

from dataclasses import dataclass

import numpy as np

from graypoint.method import IDENTITY, Floats, Matrix, phi

_RIDGE = 1e-8  # a scene of few colours leaves M open; this settles it on the identity


@dataclass(frozen=True, slots=True)
class PairSums:
    """For any M', the pair's mean squared error is tr((M' − M) gram (M' − M)ᵀ) plus a constant."""

    estimate: Floats | None
    """γ as the estimator gives it. None keeps the pair out of the auto table."""
    gray: Floats | None
    """γ as a pick gives it: the colour that a true gray takes. None keeps the pair out of the pick table."""
    matrix: Matrix
    """The pair's own least-squares M."""
    gram: Floats
    """[11, 11]: the mean of φφᵀ over the wrong pixels."""
    weight: float = 1.0


def fit_matrix(source: Floats, target: Floats) -> tuple[Matrix, Floats]:
    """The least-squares M from [n, 3] colours to others, and their Gram matrix."""
    terms = phi(source.astype(np.float64))
    gram = terms.T @ terms / len(terms)
    moved = terms.T @ (target - source) / len(terms)
    return IDENTITY + np.linalg.solve(gram + _RIDGE * np.eye(11), moved).T, gram


def gray_under_cast(wrong: Floats, right: Floats, level: float) -> Floats:
    """What a real pair does to a gray, read off its most neutral quarter. `level` is a quantile."""
    chroma = np.ptp(right, axis=1) / (right.max(1) + 0.1)
    neutral = chroma <= np.quantile(chroma, 0.25)
    terms = phi(right[neutral].astype(np.float64))
    gram = terms.T @ terms / len(terms) + 1e-4 * np.eye(11)
    moves = np.linalg.solve(gram, terms.T @ (wrong - right)[neutral] / len(terms))
    gray = np.full(3, np.clip(np.quantile(right[neutral].mean(1), level), 0.15, 0.95))
    cast: Floats = np.clip(gray + phi(gray) @ moves, 0, 1)
    return cast
