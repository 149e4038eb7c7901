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
    """From the equilibrium after an arrival."""
    return _forward(D0, D1, linalg.expm(gaps[:, None, None] * D0) @ D1)[0]


def arrival_em_step(D0: _Floats, D1: _Floats, gaps: _Floats) -> tuple[float, _Floats, _Floats]:
    """The log-likelihood of these matrices, and the next ones (Rydén 1996).

    D0 must have distinct eigenvalues, in whose basis all integrals over a gap are sums.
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
    """g and K, where P(wait > t) = g exp(K t) 1 and the service has the rate 1.

    Logarithmic reduction gives the first passage down a level (Latouche and Ramaswami 1993).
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
