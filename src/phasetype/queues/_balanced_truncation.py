"""A phase-type time in a basis whose first few coordinates carry nearly all that a queue feels.

A server that is never idle has the generator Q = T + t alpha, and the equilibrium pi. Its rate of
departures at the time u after a start is 1 / mean + (alpha - pi) exp(Q u) (t - 1 / mean). The
second term is a stable linear system, and the modes are its balanced coordinates. The first
coordinate is the probability, so the mean stays exact whichever modes are dropped.
"""

from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions import PhaseType


class Modes(NamedTuple):
    alpha: Floats
    T: Floats
    exits: Floats
    #: Hankel's singular value of each mode, descending.
    weights: Floats
    #: About how fast each mode decays.
    rates: Floats
    #: The relative error of the second moment.
    miss: float

    def arrays(self, rate: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """For a time of the mean 1 / rate."""
        return self.alpha, rate * self.T, rate * self.exits


def _gramians(A: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The integrals of (a e^Au)' (a e^Au) and (e^Au b) (e^Au b)', by Newton's iteration for the
    sign of A."""
    # SciPy's solve_continuous_lyapunov serves one at a time, and is slower even once imported.
    reached, seen = np.outer(a, a), np.outer(b, b)
    for _ in range(100):
        inverse = np.linalg.inv(A)
        scale = np.sqrt(np.linalg.norm(inverse) / np.linalg.norm(A))
        reached = (scale * reached + inverse.T @ reached @ inverse / scale) / 2
        seen = (scale * seen + inverse @ seen @ inverse.T / scale) / 2
        A = (scale * A + inverse / scale) / 2
        if np.abs(A + np.eye(len(A))).max() < 1e-10:
            break
    return reached / 2, seen / 2


def _root(gramian: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gramian)
    root: Floats = vectors * np.sqrt(np.maximum(values, 0))
    return root


def modes_of(model: PhaseType, least_weight: float) -> Modes:
    """Of the model scaled to the mean 1. It has no mass at zero."""
    mean, shares = model.mean(), model.equilibrium().alpha
    used = np.flatnonzero(shares > 1e-200)
    T = model.T if isinstance(model.T, np.ndarray) else model.T.toarray()
    alpha, exits, roots = model.alpha[used], mean * model.exits[used], np.sqrt(shares[used])
    Q = (mean * T[np.ix_(used, used)] + np.outer(exits, alpha)) * roots[:, None] / roots
    a, b = alpha / roots - roots, (exits - 1) * roots
    # Neither a nor b has a part in the equilibrium, so its eigenvalue can be moved off zero.
    Q -= np.outer(roots, roots)
    reached, seen = map(_root, _gramians(Q, a, b))
    left, weights, right = np.linalg.svd(reached.T @ seen)
    count = int(np.count_nonzero(weights > max(least_weight, 1e-10 * weights[0])))
    weights = weights[:count]
    rows = (reached @ left[:, :count] / np.sqrt(weights)).T
    columns = seen @ right[:count].T / np.sqrt(weights)
    a, Q, b = a @ columns, rows @ Q @ columns, rows @ b
    second = 2 - 2 * float(a @ np.linalg.solve(Q, b))
    start, leaving = np.append(1, a), np.append(1, b)
    within = np.pad(Q, (1, 0)) - np.outer(leaving, start)
    miss = abs(second / (1 + model.scv()) - 1)
    return Modes(start, within, leaving, weights, np.abs(Q.diagonal()), miss)
