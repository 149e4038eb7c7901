"""Distributions on 0, 1, 2, ..., as discrete phase-type models."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from phasetype._checks import Floats, real_list, whole_number
from phasetype.distributions import DiscretePhaseType, PhaseType, mixture
from phasetype.distributions._matrix import MAX_DENSE

_MAX_BATCH = 100_000


def packed(matrix: Any) -> Any:
    """A sparse matrix, as an array if it is small."""
    return matrix.toarray() if matrix.shape[0] <= MAX_DENSE else matrix.tocsr()


def sometimes(model: Any, never: float, otherwise: float) -> Any:
    """With mass at zero. Either probability may be far below the rounding of the other."""
    if never >= 1e-3:
        return type(model)(model.alpha * otherwise, model.T)
    nothing = (
        PhaseType([0], [[-1]]) if isinstance(model, PhaseType) else DiscretePhaseType([0], [[0]])
    )
    return mixture([nothing, model], [never, otherwise]) if never > 0 else model


def counts(masses: Floats, tail: tuple[Floats, Floats] | None = None) -> DiscretePhaseType:
    """P(N = n) = masses[n], and after those x R^k 1 for k = 0, 1, ..., where `tail` is (x, R).

    The phases count down to absorption. Those of the tail lead into the longest countdown.
    """
    from scipy import sparse

    alpha, size = masses[1:], masses.size - 1
    if size == 0 and tail is None:
        return DiscretePhaseType([0], [[0]])
    T: Any = sparse.eye(size, k=-1) if size > 1 else sparse.coo_matrix((size, size))
    if tail is not None:
        start, R = tail
        reach = np.maximum(np.linalg.solve(np.eye(len(R)) - R, np.ones(len(R))), 1)
        steps = R * reach / reach[:, None]
        steps *= ((1 - 1 / reach) / np.maximum(steps.sum(axis=1), 1e-300))[:, None]
        into = sparse.coo_matrix(np.outer(1 / reach, np.ones(min(size, 1))))
        before = sparse.coo_matrix((len(R), max(size - 1, 0)))
        blocks: Any = [[T, None], [sparse.hstack([before, into]), sparse.coo_matrix(steps)]]
        T = sparse.bmat(blocks)
        alpha = np.concatenate([alpha, start * reach])
    positive = math.fsum(alpha)
    if positive == 0:
        return DiscretePhaseType([0], [[0]])
    total = positive + masses[0]
    model: DiscretePhaseType = sometimes(
        DiscretePhaseType(alpha / positive, packed(T)), masses[0] / total, positive / total
    )
    return model


def batch_sizes(given: object) -> DiscretePhaseType:
    """From a mapping of sizes to probabilities, one size, or a discrete model."""
    if isinstance(given, DiscretePhaseType):
        if given.mass_at_zero > 0:
            raise ValueError(
                "a batch holds one customer or more, but arrival_batch has mass at zero."
            )
        return given
    table = given if isinstance(given, Mapping) else {given: 1}
    sizes = [whole_number(size, "a size in arrival_batch", 1, _MAX_BATCH) for size in table]
    shares = real_list(list(table.values()), "arrival_batch's probabilities")
    if not (shares.min() >= 0 and abs(shares.sum() - 1) <= 1e-9):
        raise ValueError(
            f"arrival_batch's probabilities sum to {shares.sum():.10g}, but must sum to 1, "
            "with none negative."
        )
    return counts(np.bincount(sizes, shares).astype(np.float64))


def ahead_in_batch(batch: DiscretePhaseType) -> DiscretePhaseType:
    """How many of a customer's own batch are served first: P(J = j) = P(size > j) / mean size."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    T = sparse.csr_matrix(batch.T)
    visits = np.maximum(spsolve((sparse.identity(batch.phases) - T).T.tocsc(), batch.alpha), 0)
    return DiscretePhaseType(T.T @ np.atleast_1d(visits) / visits.sum(), batch.T)
