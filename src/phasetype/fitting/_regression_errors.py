"""The covariance of a regression's coefficients, and which of them the data do not bound."""

import math

import numpy as np
from numpy.typing import NDArray
lazy from scipy.optimize import linprog

from phasetype._checks import Floats
from phasetype.fitting._regression_cases import Cases
from phasetype.fitting._regression_likelihood import Likelihood
from phasetype.fitting._regression_search import FLAT, Summit


def covariance(f: Likelihood, summit: Summit, mixing: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The inverse of the profile's observed information, and the coefficients that are unbounded.

    A parameter at its bound is held there. Directions in which the other parameters leave the
    likelihood flat, as those of a phase that is never entered do, are left out of the profile.
    """
    k, full = len(mixing), summit.curvature
    others = np.flatnonzero((summit.at > f.lower) & (summit.at < f.upper))[k:]
    sizes, axes = np.linalg.eigh(full[np.ix_(others, others)])
    coupling = full[:k, others] @ axes[:, sizes > FLAT]
    sizes, axes = np.linalg.eigh(full[:k, :k] - coupling / sizes[sizes > FLAT] @ coupling.T)
    separated = _separating(f.cases[f.cases.informative])
    flat = sizes < FLAT
    flat[: separated.shape[1]] = True
    loose = separated if flat.sum() == separated.shape[1] else axes[:, flat]
    units = np.abs(mixing).max(axis=1, keepdims=True)
    unbounded = (np.abs(mixing / units @ loose) > 1e-4).any(axis=1)
    root = mixing @ axes[:, ~flat] / np.sqrt(sizes[~flat] * f.total)
    with np.errstate(over="ignore", under="ignore"):
        matrix = root @ root.T
    matrix[unbounded], matrix[:, unbounded] = math.nan, math.nan
    matrix[unbounded, unbounded] = math.inf
    return matrix, unbounded


def _separating(cases: Cases) -> Floats:
    """Columns that span the coefficients which separation leaves undetermined.

    The likelihood rises for ever along a direction that changes the rates of censored cases alone,
    and each in its favour (Albert and Anderson 1984). A linear programme finds such cases.
    """
    x, sides = np.vstack([cases.z, np.ones(len(cases))]).T, cases.sides
    free = _null_space(x[sides == 0])
    if not free.size:
        return free[:-1]
    gains = (x @ free * sides[:, None]).round(10)
    distinct, gone = np.unique(gains, axis=0), np.zeros(len(x), bool)
    for _ in range(free.shape[1]):
        aim = gains[~gone].sum(axis=0)
        found = linprog(-aim, -distinct, np.zeros(len(distinct)), bounds=(-1, 1))
        if not found.success or not (more := ~gone & (gains @ found.x > 1e-5)).any():
            break
        gone |= more
    if gone.all():
        return np.eye(len(cases.z))
    return _null_space(x[~gone])[:-1]


def _null_space(x: Floats) -> Floats:
    # scipy.linalg.null_space makes a square matrix of the rows, and takes 0.3 s for 3,000 of them.
    sizes, axes = np.linalg.eigh(np.einsum("nj,nk->jk", x, x))
    return np.asarray(axes[:, sizes <= 1e-12 * sizes[-1]])
