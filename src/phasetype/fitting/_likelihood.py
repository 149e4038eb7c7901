"""The likelihood of any model on a trace's terms."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions import DiscretePhaseType
from phasetype.distributions._interval_probability import log_between
from phasetype.traces._likelihood_terms import Terms


def log_window(dist: Any, lower: Any, upper: Any) -> Floats:
    """A window that opens at zero holds the mass there."""
    return log_between(dist, np.where(np.equal(lower, 0), -1, lower), upper)


def loglik(dist: Any, terms: Terms) -> float:
    """NaN where exact zeros have upper limits of their own, since the terms do not keep those."""
    if terms.zeros_lack_windows:
        return math.nan
    log_density = dist.logpmf if isinstance(dist, DiscretePhaseType) else dist.logpdf
    seen, windows = np.concatenate([terms.ticks, terms.intervals]), terms.windows
    if terms.ticks_hold_zero:
        seen[np.flatnonzero(terms.ticks[:, 0] == 0), 0] = -1
    total = float((terms.weights * log_density(terms.times)).sum())
    total += float((seen[:, 2] * log_between(dist, seen[:, 0], seen[:, 1])).sum())
    total -= float((windows[:, 2] * log_window(dist, windows[:, 0], windows[:, 1])).sum())
    if terms.zeros > 0:
        total += terms.zeros * float(dist.logcdf(0) - dist.logcdf(terms.window[1]))
    return total if total == total else -math.inf
