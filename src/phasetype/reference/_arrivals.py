"""Markovian arrival processes: the likelihood, a step of EM, and the wait in MAP/M/c."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

_Floats = NDArray[np.float64]


def _equilibrium(generator: _Floats) -> _Floats:
    balance = generator.T.copy()
    balance[0] = 1
    return np.asarray(np.linalg.solve(balance, np.eye(len(balance))[0]))


def _forward(D0: _Floats, D1: _Floats, steps: _Floats) -> tuple[float, _Floats]:
    """The log-likelihood, and the scaled vector before each gap."""
    vector = _equilibrium(D0 + D1) @ D1
    vector /= vector.sum()
    before, scales = np.empty(steps.shape[:2]), np.empty(len(steps))
    for n, step in enumerate(steps):
        before[n], vector = vector, vector @ step
        scales[n] = vector.sum()
        vector /= scales[n]
    return float(np.log(scales).sum()), before


def arrival_loglik(D0: _Floats, D1: _Floats, gaps: _Floats) -> float:
    r"""Return the log-likelihood of a run of gaps under a Markovian arrival process.

    With :math:`\pi` the equilibrium of the state just after an arrival, it is

    .. math:: \log\left(\pi \, e^{D_0 x_1} D_1 \cdots e^{D_0 x_n} D_1 \mathbf{1}\right).

    Parameters
    ----------
    D0 : numpy.ndarray
        The rates of the changes of state without an arrival. Its diagonal makes the rows of
        ``D0 + D1`` sum to zero.
    D1 : numpy.ndarray
        The rates of the changes of state with an arrival.
    gaps : numpy.ndarray
        The times between arrivals, in their order.

    Returns
    -------
    float
        The log-likelihood of all the gaps.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> poisson = -2 * np.eye(1), 2 * np.eye(1)
    >>> round(reference.arrival_loglik(*poisson, np.array([0.5, 1.5])), 6)  # 2 log(2) - 4
    -2.613706
    """
    return _forward(D0, D1, linalg.expm(gaps[:, None, None] * D0) @ D1)[0]


def arrival_em_step(D0: _Floats, D1: _Floats, gaps: _Floats) -> tuple[float, _Floats, _Floats]:
    """Return one iteration of EM for a Markovian arrival process (Rydén 1996).

    A forward and a backward pass give the expected number of each change of state, and the expected
    time in each state. Their ratios are the new rates. `D0` must have distinct eigenvalues, since
    the integrals over a gap are taken as sums in the basis of its eigenvectors.

    Parameters
    ----------
    D0 : numpy.ndarray
        The rates of the changes of state without an arrival. Its diagonal makes the rows of
        ``D0 + D1`` sum to zero.
    D1 : numpy.ndarray
        The rates of the changes of state with an arrival.
    gaps : numpy.ndarray
        The times between arrivals, in their order.

    Returns
    -------
    loglik : float
        The log-likelihood of the matrices that were given.
    D0, D1 : numpy.ndarray
        The next matrices.

    Examples
    --------
    A Poisson process takes the rate 1 / mean at once.

    >>> from phasetype import reference
    >>> import numpy as np
    >>> loglik, D0, D1 = reference.arrival_em_step(-np.eye(1), np.eye(1), np.array([1.0, 3.0]))
    >>> round(loglik, 6), D1.round(6)
    (-4.0, array([[0.5]]))
    """
    roots, right = linalg.eig(D0)
    left, decays = linalg.inv(right), np.exp(np.outer(gaps, roots))
    flows = ((right * decays[:, None]) @ left).real
    loglik, before = _forward(D0, D1, steps := flows @ D1)
    after, vector = np.empty_like(before), np.ones(len(D0))
    for n in range(len(gaps) - 1, -1, -1):
        after[n], vector = vector, steps[n] @ vector
        vector /= vector.sum()
    reached = np.einsum("ni,nij->nj", before, flows)
    after /= np.einsum("ni,ij,nj->n", reached, D1, after)[:, None]
    a, b = before @ right, after @ (left @ D1).T
    apart = np.subtract.outer(roots, roots) + np.eye(len(D0))
    modes = ((a * decays).T @ b - a.T @ (b * decays)) / apart + np.diag(gaps @ (a * b * decays))
    times = (left.T @ modes @ right.T).real
    silent, arriving = D0 * times, D1 * (reached.T @ after)
    np.fill_diagonal(silent, 0)
    silent, arriving = (each / times.diagonal()[:, None] for each in (silent, arriving))
    return loglik, silent - np.diag((silent + arriving).sum(axis=1)), arriving


def map_m_c_wait(D0: _Floats, D1: _Floats, servers: int) -> tuple[_Floats, _Floats]:
    r"""Return the wait in MAP/M/c: Markovian arrivals at c servers with exponential service.

    The service has the rate 1, and the arrival rate must be below `servers`. The wait has the tail

    .. math:: P(W > t) = g \, e^{Kt} \mathbf{1}.

    Logarithmic reduction gives the first passage down a level (Latouche and Ramaswami 1993).

    Parameters
    ----------
    D0 : numpy.ndarray
        The rates of the changes of state without an arrival. Its diagonal makes the rows of
        ``D0 + D1`` sum to zero.
    D1 : numpy.ndarray
        The rates of the changes of state with an arrival.
    servers : int
        The number of servers.

    Returns
    -------
    g : numpy.ndarray
        The row vector of the formula. Its sum is the probability of a wait.
    K : numpy.ndarray
        The matrix of the formula.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> g, K = reference.map_m_c_wait(-np.eye(1), np.eye(1), servers=2)  # M/M/2 at half load
    >>> g.round(6), K.round(6)
    (array([0.333333]), array([[-1.]]))
    """
    same = np.eye(len(D0))
    stay = linalg.inv(servers * same - D0)
    up, down = stay @ D1, servers * stay
    passage, climb = down.copy(), up.copy()
    while climb.sum(axis=1).max() > 1e-15:
        stay = linalg.inv(same - up @ down - down @ up)
        up, down = stay @ up @ up, stay @ down @ down
        passage += climb @ down
        climb = climb @ up
    K, ratios = passage @ D1 - servers * same, [passage @ D1 / servers]
    for n in range(servers - 1, 0, -1):
        passage = n * linalg.inv(n * same - D0 - D1 @ passage)
        ratios.append(passage @ D1 / n)
    found, at_once = _equilibrium(D0 + D1 @ passage) @ D1, 0.0
    for ratio in reversed(ratios):
        at_once, found = at_once + found.sum(), found @ ratio
    g = linalg.solve(-K.T, servers * found)
    return g / (at_once + g.sum()), K
