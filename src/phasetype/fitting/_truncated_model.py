"""A model given that its value lies in a window, as truncated data show it."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions._interval_probability import log_between
from phasetype.fitting._likelihood import log_window


class Conditional:
    """A model, given that its value lies in a window."""

    def __init__(self, dist: Any, window: tuple[float, float]) -> None:
        self.dist, (self.lower, self.upper) = dist, window
        self.whole = window == (0, math.inf)
        self._log_mass = 0.0 if self.whole else log_window(dist, *window)[0]

    def log_tails(self, times: Floats) -> tuple[Floats, Floats]:
        if self.whole:
            return self.dist.logcdf(times), self.dist.logsf(times)
        below, above = (
            log_window(self.dist, self.lower, times),
            log_between(self.dist, times, self.upper),
        )
        return below - self._log_mass, above - self._log_mass

    def tails(self, times: Floats) -> Floats:
        return np.asarray(np.exp(self.log_tails(times)))

    def density(self, times: Floats) -> Floats:
        return np.asarray(np.exp(self._log_density(times) - self._log_mass))

    def hazard(self, times: Floats) -> Floats:
        """For a count, the probability that it is k, given that it is not less."""
        beyond = log_between(self.dist, times - self.dist._DISCRETE, self.upper)
        with np.errstate(invalid="ignore", over="ignore"):
            rates = np.exp(self._log_density(times) - beyond)
        return np.asarray(np.where(beyond > -math.inf, rates, np.nan))

    def _log_density(self, times: Floats) -> Any:
        return (self.dist.logpmf if self.dist._DISCRETE else self.dist.logpdf)(times)

    def ppf(self, q: Floats) -> Floats:
        if self.whole:
            return np.asarray(self.dist.ppf(q))
        dist, mass = self.dist, math.exp(self._log_mass)
        before, after = dist.cdf(self.lower) if self.lower else 0, dist.sf(self.upper)
        if mass > max(1e-4 * min(before, after), 1e-200) and np.all((q > 0) & (q < 1)):
            below, above, times = before + q * mass, after + (1 - q) * mass, np.empty(q.shape)
            early = below < above
            times[early], times[~early] = dist.ppf(below[early]), dist.isf(above[~early])
            return times.clip(max(self.lower, 1e-300), self.upper)
        # By bisection, where the window's probability is lost beside both tails, or underflows.
        # SciPy's find_root is as good, but a plain fit comes here and must not import SciPy.
        low, high = np.full(q.shape, self.lower), np.full(q.shape, min(self.upper, 1e300))
        for _ in range(56):
            middle = np.sqrt(np.maximum(low, 1e-300)) * np.sqrt(high)
            short = self.tails(middle)[0] < q
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high
