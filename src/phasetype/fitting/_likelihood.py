"""The likelihood of any model on a trace's terms."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions import DiscretePhaseType
from phasetype.traces._terms import Terms

_NODES, _WEIGHTS = math.sqrt(0.6) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 9


def log_between(dist: Any, lower: Any, upper: Any) -> Floats:
    """log P(lower < X <= upper), from the smaller tail, or from the density if that cancels."""
    lower, upper = np.broadcast_arrays(*np.atleast_1d(lower, upper))
    below, above = dist.logcdf(upper), dist.logsf(lower)
    early = below < above
    whole, rest = np.minimum(below, above), np.empty(lower.shape)
    rest[early], rest[~early] = dist.logcdf(lower[early]), dist.logsf(upper[~early])
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(rest < whole, whole + np.log(-np.expm1(rest - whole)), -math.inf)
    narrow = (upper > lower) & (upper < lower * 1.0001)
    if narrow.any() and not isinstance(dist, DiscretePhaseType):
        half = (upper[narrow] - lower[narrow])[:, None] / 2
        terms = dist.logpdf(lower[narrow, None] + half * (1 + _NODES)) + np.log(half * _WEIGHTS)
        logs[narrow] = np.logaddexp.reduce(terms, axis=1)
    return logs


def log_window(dist: Any, lower: Any, upper: Any) -> Floats:
    """A window that opens at zero holds the mass there."""
    return log_between(dist, np.where(np.equal(lower, 0), -1, lower), upper)


def loglik(dist: Any, terms: Terms) -> float:
    log_density = dist.logpmf if isinstance(dist, DiscretePhaseType) else dist.logpdf
    seen, windows = np.concatenate([terms.ticks, terms.intervals]), terms.windows
    total = float((terms.weights * log_density(terms.times)).sum())
    total += float((seen[:, 2] * log_between(dist, seen[:, 0], seen[:, 1])).sum())
    total -= float((windows[:, 2] * log_window(dist, windows[:, 0], windows[:, 1])).sum())
    if terms.zeros > 0:
        total += terms.zeros * float(dist.logcdf(0) - dist.logcdf(terms.window[1]))
    return total if total == total else -math.inf
