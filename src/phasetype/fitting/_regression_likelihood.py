"""The likelihood of proportional intensities, and its gradient.

Case i has the time y = exp(z_i c) h(t) on the base's clock. The E-step on those times gives the
derivatives by the base (Fisher's identity). Those by c and by the transform follow from each
term's derivative by log y, its pull.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.distributions import PhaseType
from phasetype.fitting._regression_cases import Cases
from phasetype.fitting._regression_clock import RegressionClock

#: An interval of this relative width is its density at the middle times that width.
_NARROW = 1e-5
#: From this product of the last rate and a time on, a difference of densities cancels too much.
_STIFF = 1e4
_LOG_RATES, _LOGIT = 200.0, 700.0
_NO_TIMES, _NO_ROWS = np.empty(0), np.empty((0, 3))


class RegressionPoint(NamedTuple):
    """The base is a row of phases that may be entered anywhere, as every acyclic model can be."""

    coefficients: Floats
    clock: Floats
    #: The logit of the mass at zero, if there are zeros.
    zero: Floats
    log_rates: Floats
    #: alpha is their squares over the sum of those. So the edge of the family, where a
    #: probability is zero, is an ordinary maximum with an ordinary Hessian.
    roots: Floats

    @property
    def alpha(self) -> Floats:
        return np.asarray(self.roots**2 / (self.roots**2).sum())

    @property
    def flat(self) -> Floats:
        return np.concatenate(self)


def chain(alpha: Floats, rates: Floats) -> PhaseType:
    return PhaseType(alpha, np.diag(rates[:-1], 1) - np.diag(rates))


class Likelihood:
    """Of a `RegressionPoint` as one vector, per unit of weight."""

    def __init__(
        self, cases: Cases, clock: RegressionClock, phases: int, zeros: bool, threads: int
    ) -> None:
        self.cases, self.clock, self.phases, self.threads = cases, clock, phases, threads
        self.total = float(cases.weights.sum())
        low, high, opens, closes, weights, z = vars(cases).values()
        shares, positive = weights / self.total, high > 0
        points = positive & (high - low <= _NARROW * np.maximum(low - clock.latest, 0))
        widths = (high - low)[points]
        self._constant = float((shares[points] * np.log(np.where(widths > 0, widths, 1))).sum())
        self._points = cases[points].guesses, shares[points], z.compress(points, axis=1)
        spans = positive & ~points
        windows = ((opens > 0) | (closes < math.inf)) & (positive | zeros)
        self._spans, self._windows = (
            (np.array([a[chosen], b[chosen]]), shares[chosen], z.compress(chosen, axis=1))
            for a, b, chosen in ((low, high, spans), (opens, closes, windows))
        )
        #: The shares of the zeros, and of the other values that could have been zero.
        self.zero_shares = (
            float(shares[~positive].sum()),
            float(shares[positive & (opens == 0)].sum()),
        )
        self._cuts = np.cumsum([len(z), len(clock.names), zeros, phases])
        free, logit = np.full(len(z), math.inf), np.full(int(zeros), _LOGIT)
        rates, roots = np.full(phases, _LOG_RATES), np.full(phases, math.inf)
        self.lower = RegressionPoint(-free, clock.lower, -logit, -rates, -roots).flat
        self.upper = RegressionPoint(free, clock.upper, logit, rates, roots).flat

    def point(self, flat: Floats) -> RegressionPoint:
        return RegressionPoint(*np.split(flat, self._cuts))

    def __call__(self, flat: Floats) -> tuple[float, Floats]:
        """The value is minus infinity where it or the gradient is out of range."""
        gradient = np.zeros(flat.size)
        with np.errstate(all="ignore"):
            try:
                value = self._evaluate(self.point(flat), self.point(gradient))
            except ValueError:  # the engine refuses a model so far from the data
                value = math.nan
        return (value if np.isfinite(value + gradient.sum()) else -math.inf), gradient

    def rescaled(self, times: Floats, z: Floats, at: RegressionPoint) -> Any:
        """Times on the base's clock."""
        return np.exp(self.clock.logs(times, at.clock) + np.einsum("k,kn->n", at.coefficients, z))

    def _evaluate(self, at: RegressionPoint, gradient: RegressionPoint) -> float:
        base = chain(at.alpha, np.exp(at.log_rates))
        # The roots' length means nothing, so a penalty holds it at one.
        excess = float((at.roots**2).sum()) - 1
        gradient.roots[:] = -excess * at.roots
        value = self._constant - excess**2 / 4 + self._of_points(base, at, gradient)
        value += self._of_intervals(base, at, gradient, 1) + self._of_intervals(
            base, at, gradient, -1
        )
        if at.zero.size:
            (zeros, others), logs = self.zero_shares, _log_shares(at)
            value += zeros * logs[0] + others * logs[1]
            gradient.zero[:] += zeros * math.exp(logs[1]) - others * math.exp(logs[0])
        return value

    def _of_points(self, base: PhaseType, at: RegressionPoint, gradient: RegressionPoint) -> float:
        times, shares, z = self._points
        if not times.size:
            return 0.0
        y = self.rescaled(times, z, at)
        order = np.argsort(y)
        y = y[order]
        if not 0 < y[0] <= y[-1] < 1e200:
            return math.nan
        seen = _core.Observations(y, shares[order], _NO_ROWS, False)
        value = self._of_base(base, seen, at, gradient, 1)
        pulls = np.empty(y.size)
        pulls[order] = self._elasticities(base, y, at)
        self._pull(shares * pulls, times, z, at, gradient)
        # The density of t has the factor exp(z c) h'(t).
        moments, speeds = np.einsum("kn,n->k", z, shares), self.clock.log_speeds
        gradient.coefficients[:] += moments
        gradient.clock[:] += (self.clock.slopes(speeds, times, at.clock) * shares).sum(axis=1)
        return value + float(moments @ at.coefficients + (shares * speeds(times, at.clock)).sum())

    def _elasticities(self, base: PhaseType, y: Floats, at: RegressionPoint) -> Any:
        """y f'(y) / f(y). With g the density of entering the last phase, f' = rate (g - f)."""
        rates = np.exp(at.log_rates)
        if rates.size == 1 or not at.alpha[:-1].any():
            return -rates[-1] * y
        logs = self._read(chain(at.alpha[:-1], rates[:-1]), "logpdf", y)
        found = rates[-1] * y * np.expm1(logs - self._read(base, "logpdf", y))
        if (stiff := rates[-1] * y > _STIFF).any():
            up, down = (self._read(base, "logpdf", y[stiff] * math.exp(s)) for s in (1e-4, -1e-4))
            found[stiff] = (up - down) / 2e-4
        return found

    def _of_intervals(
        self, base: PhaseType, at: RegressionPoint, gradient: RegressionPoint, sign: int
    ) -> float:
        """Those that hold durations; or with a negative sign, the truncation windows."""
        ends, shares, z = self._spans if sign > 0 else self._windows
        if not shares.size:
            return 0.0
        y = np.array([self.rescaled(times, z, at) for times in ends])
        logs = terms = self._log_between(base, *y)
        weights = shares
        if sign < 0 and at.zero.size:  # a window that opens at zero holds the mass there
            (zero, rest), holds = _log_shares(at), ends[0] == 0
            terms = np.where(holds, np.logaddexp(zero, rest + logs), logs)
            weights = np.where(holds, shares * np.exp(rest + logs - terms), shares)
            gradient.zero[:] -= (shares * math.exp(rest) - weights)[holds].sum()
        if not np.isfinite(logs).all():
            return math.nan
        for side, times, own in zip((-sign, sign), ends, y, strict=True):
            if (moves := (own > 0) & (own < math.inf)).any():
                pulls = np.zeros(shares.size)
                densities = self._read(base, "logpdf", own[moves])
                pulls[moves] = own[moves] * np.exp(densities - logs[moves])
                self._pull(side * weights * pulls, times, z, at, gradient)
        rows = np.column_stack([*y, weights])[(y[0] > 0) | (y[1] < math.inf)]
        if rows.size:
            seen = _core.Observations(_NO_TIMES, _NO_TIMES, rows, False)
            self._of_base(base, seen, at, gradient, sign)
        return sign * float((shares * terms).sum())

    def _log_between(self, base: PhaseType, low: Floats, high: Floats) -> Floats:
        """From the smaller tail. No interval is so narrow that this cancels."""
        logs = self._read(base, "logsf", low)
        if (ends := np.flatnonzero(high < math.inf)).size:
            below, rest = self._read(base, "logcdf", high[ends]), np.empty(ends.size)
            early, whole = below < logs[ends], np.minimum(below, logs[ends])
            rest[early] = self._read(base, "logcdf", low[ends[early]])
            rest[~early] = self._read(base, "logsf", high[ends[~early]])
            logs[ends] = whole + np.log(-np.expm1(rest - whole))
        return logs

    def _of_base(
        self,
        base: PhaseType,
        seen: _core.Observations,
        at: RegressionPoint,
        gradient: RegressionPoint,
        sign: int,
    ) -> float:
        each = _core.estep(base._engine, seen, _core.EStep.uniformization, self.threads)
        visits = each.jumps.sum(axis=1) + each.exits
        gradient.log_rates[:] += sign * (visits - np.exp(at.log_rates) * each.time)
        surplus = each.starts - at.alpha * each.starts.sum()
        gradient.roots[:] += 2 * sign * surplus / np.where(at.roots == 0, 1, at.roots)
        return each.loglik

    def _pull(
        self,
        pulls: Floats,
        times: Floats,
        z: Floats,
        at: RegressionPoint,
        gradient: RegressionPoint,
    ) -> None:
        gradient.coefficients[:] += np.einsum("kn,n->k", z, pulls)
        slopes = self.clock.slopes(self.clock.logs, times, at.clock)
        gradient.clock[:] += (slopes * pulls).sum(axis=1)

    def _read(self, dist: PhaseType, function: str, y: Floats) -> Floats:
        return dist._engine.evaluate(getattr(_core.Function, function), y, self.threads)


def _log_shares(at: RegressionPoint) -> tuple[float, float]:
    """Of the mass at zero, and of the rest."""
    return -float(np.logaddexp(0, -at.zero[0])), -float(np.logaddexp(0, at.zero[0]))
