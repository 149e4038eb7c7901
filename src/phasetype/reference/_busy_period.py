"""The busy period of M/PH/1, on a truncation that is formed as a sparse matrix."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from phasetype.reference._kronecker import cdf_on_grid

_Floats = NDArray[np.float64]


def busy_period_cdf(
    rate: float, alpha: _Floats, T: _Floats, level: int, stop: float, points: int
) -> _Floats:
    """Return the cdf of the busy period of one server with Poisson arrivals.

    A busy period lasts from an arrival at the idle server until the server is idle again. If the
    queue turns arrivals away at some level, that time is phase-type, with a phase for each pair of
    a number present and a phase of service. This is Neuts's truncation.

    Parameters
    ----------
    rate : float
        The number of arrivals per unit of time.
    alpha : numpy.ndarray
        The start probabilities of the service time, with no mass at zero.
    T : numpy.ndarray
        Its sub-generator.
    level : int
        The most customers present, at least 2. A higher level comes closer to the unlimited queue.
    stop : float
        The last time of the grid.
    points : int
        The number of times in the grid, at least 2.

    Returns
    -------
    numpy.ndarray
        The cdf at ``np.linspace(0, stop, points)``.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> reference.busy_period_cdf(0.6, np.ones(1), -np.eye(1), 30, stop=1, points=2).round(6)
    array([0.     , 0.53223])
    """
    arrivals = rate * (sparse.eye(level, k=1) - sparse.diags(np.r_[np.ones(level - 1), 0]))
    restarts = sparse.csr_matrix(np.outer(np.maximum(-T.sum(axis=1), 0), alpha))
    generator = (
        sparse.kron(sparse.identity(level), sparse.csr_matrix(T), format="csr")
        + sparse.kron(arrivals, sparse.identity(alpha.size), format="csr")
        + sparse.kron(sparse.eye(level, k=-1), restarts, format="csr")
    )
    return cdf_on_grid(np.r_[alpha, np.zeros((level - 1) * alpha.size)], generator, stop, points)
