"""The busy period of M/PH/1, on a truncation that is formed as a sparse matrix."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from phasetype.reference._kronecker import cdf_on_grid

_Floats = NDArray[np.float64]


def busy_period_cdf(
    rate: float, alpha: _Floats, T: _Floats, level: int, stop: float, points: int
) -> _Floats:
    """At `np.linspace(0, stop, points)`, for a queue that turns arrivals away at `level`."""
    arrivals = rate * (sparse.eye(level, k=1) - sparse.diags(np.r_[np.ones(level - 1), 0]))
    restarts = sparse.csr_matrix(np.outer(np.maximum(-T.sum(axis=1), 0), alpha))
    generator = (
        sparse.kron(sparse.identity(level), sparse.csr_matrix(T), format="csr")
        + sparse.kron(arrivals, sparse.identity(alpha.size), format="csr")
        + sparse.kron(sparse.eye(level, k=-1), restarts, format="csr")
    )
    return cdf_on_grid(np.r_[alpha, np.zeros((level - 1) * alpha.size)], generator, stop, points)
