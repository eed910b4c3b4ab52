"""Clusters the casts and fits an H for each cluster.

Two things differ from the paper. H minimises the error in pixels and not in M's coefficients,
which weighs each pair's M by its Gram matrix. And M = I + Z·BASIS, so that black and white stay put.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from scipy.linalg import null_space
from threadpoolctl import threadpool_limits

from graypoint.errors import UsageError
from graypoint.export.parameters import Parameters, Table
from graypoint.export.reference import centre_weights, place_of
from graypoint.method import IDENTITY, Floats, at_level, ell, floored, lattice, phi
from graypoint.training.tables.sums import PairSums

CLUSTERS = 50
BLEND = 0.03
FLOOR = 0.1
LIMIT = 0.25
BASIS: Floats = null_space(phi(np.array([[0.0] * 3, [1.0] * 3]))).T
"""[9, 11]: the polynomials that vanish at black and at white."""

_CUBE = phi(lattice(7)) @ BASIS.T
CUBE_GRAM = _CUBE.T @ _CUBE / len(_CUBE)
_TIES = {False: 1.0, True: 30.0}  # for auto and picks: how many pairs' worth pulls a cluster's H to that of all pairs
_SMOOTH = 0.0001  # how much colours that no scene holds count, as wanting to stay where they are
_ROUNDS = 4


@dataclass(frozen=True)
class _Problem:
    """Per pair, the error of Z is tr(Z gram Zᵀ) − 2 tr(Z pullᵀ) + rest."""

    gram: Floats
    pull: Floats
    rest: Floats
    weight: Floats

    @classmethod
    def of(cls, sums: Sequence[PairSums]) -> "_Problem":
        moves = np.array([each.matrix for each in sums]) - IDENTITY
        grams = np.array([each.gram for each in sums])
        weight = np.array([each.weight for each in sums])
        rest = (moves @ grams * moves).sum((1, 2))
        return cls(BASIS @ grams @ BASIS.T, moves @ grams @ BASIS.T, rest, weight / weight.mean())

    def errors(self, z: Floats) -> Floats:
        errors: Floats = ((z @ self.gram - 2 * self.pull) * z).sum((1, 2)) + self.rest
        return np.maximum(errors, 0)


def check_count(pairs: int) -> None:
    if pairs < CLUSTERS:
        raise UsageError(
            f"{pairs} pairs are too few to train on: {CLUSTERS} clusters need at least {CLUSTERS}, "
            "and do well with thousands. Add photos, or raise --casts-per-photo."
        )


def fit(sums: Sequence[PairSums], estimator: str, seed: int) -> Parameters:
    """The tables of a model; `learned` has none for auto. The same sums and seed give the same numbers."""
    import_module("sklearn.cluster")  # slow, so not before a refusal; and its threads must exist to be limited
    with threadpool_limits(1):  # sums taken in one order, whatever the machine's cores
        auto = None
        if estimator != "learned":
            estimated = [each for each in sums if each.estimate is not None]
            casts = floored(np.array([each.estimate for each in estimated]), FLOOR)
            auto, _ = _fit_table(casts, place_of(casts), _Problem.of(estimated), seed, anchored=False)
        picked = [each for each in sums if each.gray is not None]
        grays = np.array([each.gray for each in picked])
        problem = _Problem.of(picked)
        lights = floored(at_level(grays, 0.5), FLOOR)
        pick, z = _fit_table(lights, place_of(lights, grays[:, 1:2]), problem, seed, anchored=True)
        return Parameters(estimator, auto, pick, BLEND, FLOOR, _spread(problem, z), LIMIT)


def _fit_table(casts: Floats, places: Floats, problem: _Problem, seed: int, anchored: bool) -> tuple[Table, Floats]:
    """A table, and the Z that it gives each pair. Anchored, a neutral cast gives the identity."""
    centres = _cluster(places, problem.weight, seed)
    shares = centre_weights(places, centres, BLEND)
    to_features = np.array([[1.0, -1, 0], [0, -1, 1], *([] if anchored else [[0, 1, 0]])])
    features = ell(casts) @ to_features.T
    count, width = features.shape
    smooth = problem.gram + _SMOOTH * CUBE_GRAM
    outer = (features[:, :, None] * features[:, None, :]).reshape(count, -1)
    pulls = (features[:, :, None, None] * problem.pull.transpose(0, 2, 1)[:, None]).reshape(count, -1, 3)

    def normal_equations(weights: Floats) -> tuple[Floats, Floats]:
        near = weights > 1e-4 * weights.max()
        left = (outer[near].T * weights[near]) @ smooth[near].reshape(-1, 81)
        left = left.reshape(width, width, 9, 9).transpose(0, 2, 1, 3).reshape(width * 9, -1)
        return left, np.tensordot(weights[near], pulls[near], 1)

    tie = _TIES[anchored] * np.kron(
        np.diag([0.01, 0.01, 1.0][:width]) + 1e-3 * outer.mean(0).reshape(width, -1), CUBE_GRAM
    )
    trust = problem.weight
    for _ in range(_ROUNDS):
        left, right = normal_equations(trust)
        overall = np.linalg.solve(left + tie, right)
        local = (normal_equations(trust * share) for share in shares.T)
        solved = np.array([np.linalg.solve(left + tie, right + tie @ overall) for left, right in local])
        slopes = solved.reshape(CLUSTERS, width, 9, 3).transpose(0, 3, 2, 1)
        z = np.einsum("nrbf,nf->nrb", np.tensordot(shares, slopes, 1), features)
        # Reweighting turns least squares into least distances, so odd scenes do not drag a cluster.
        trust = problem.weight / np.sqrt(problem.errors(z) + 1e-4)
        trust /= trust.mean()
    h = np.einsum("krbf,bt,fl->krtl", slopes, BASIS, to_features)
    h[..., 1] += IDENTITY
    return Table(centres, h.reshape(CLUSTERS, 33, 3)), z


def _cluster(places: Floats, weights: Floats, seed: int) -> Floats:
    """Cosine k-means++: on unit vectors, Euclidean distance orders as the cosine does."""
    from sklearn.cluster import KMeans

    if (distinct := len(np.unique(places.round(5), axis=0))) < CLUSTERS:
        raise UsageError(
            f"The pairs hold only {distinct} different casts, too few for {CLUSTERS} clusters. "
            "Add pairs with other scenes and other lights."
        )
    centres: Floats = KMeans(CLUSTERS, n_init=2, random_state=seed).fit(places, sample_weight=weights).cluster_centers_
    centres[:, :3] /= np.linalg.norm(centres[:, :3], axis=1, keepdims=True)
    return centres


def _spread(problem: _Problem, z: Floats) -> Floats:
    """[3, 11, 11]: the covariance of each row of M about the table's answer, scaled to mid-gray."""
    missed = np.linalg.solve(problem.gram + 0.05 * CUBE_GRAM, (problem.pull - z @ problem.gram).transpose(0, 2, 1))
    missed /= np.sqrt(problem.errors(z) + 1e-4)[:, None, None]
    spread = BASIS.T @ (np.einsum("nar,nbr->rab", missed, missed) + 1e-9 * np.eye(9)) @ BASIS
    middle = phi(np.full(3, 0.5))
    scaled: Floats = spread / (spread @ middle @ middle)[:, None, None]
    return scaled
