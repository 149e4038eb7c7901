"""Expectations of arbitrary functions: by quadrature, or in discrete time by summation."""

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype import _core
from phasetype._checks import real_number
from phasetype._errors import LimitError
from phasetype.distributions._adaptive_lobatto import Integral

if TYPE_CHECKING:
    from phasetype.distributions._model import Model

#: A function of x and of log f(x).
_Weight = Callable[[Any, Any], Any]

_MAX_TERMS = 2 * 10**8
_LOG_NEGLIGIBLE = math.log(1e-40)


def ends(lb: float | None, ub: float | None) -> tuple[float, float]:
    """The range of an expectation, from its arguments."""
    low = -math.inf if lb is None else real_number(lb, "lb")
    high = math.inf if ub is None else real_number(ub, "ub")
    if not low <= high:
        raise ValueError(f"lb is {low} and `ub` is {high}, but `lb` must not lie above `ub`.")
    return low, high


def expect(
    model: Model, func: Callable[[Any], Any], low: float, high: float, conditional: bool
) -> float:
    within = _Range(model, low, high)
    total = within.total(lambda x, _: func(x))
    if not conditional:
        return total * math.exp(within.log_scale / 2) * math.exp(within.log_scale / 2)
    if (mass := within.total(lambda x, _: np.ones_like(x))) == 0:
        raise ValueError("the range from `lb` to `ub` has no probability to condition on.")
    return total / mass


def entropy(model: Model) -> float:
    return _Range(model, 0, math.inf).total(lambda _, log_density: -log_density) + 0.0


def central_moment(model: Model, order: int, standardized: bool) -> float:
    mean, std = model.mean(), model.std()
    if not 0 < std < math.inf:
        return float(order == 0) if std == 0 and not standardized else math.nan
    if not math.isnan(moment := model._engine.central_moment(order, standardized)):
        return moment
    with np.errstate(over="ignore"):
        moment = _Range(model, 0, math.inf).total(lambda x, _: np.power((x - mean) / std, order))
        return moment if standardized else float(moment * np.float64(std) ** order)


class _Range:
    """The model on [low, high], divided by exp(log_scale) so that a far tail does not underflow."""

    def __init__(self, model: Model, low: float, high: float) -> None:
        self._model, self._low, self._high = model, max(low, 0), high
        self._cursor = _core.Cursor(model._engine, (0, 0))
        self._log_start = self._logsf(math.nextafter(low, -math.inf) if low < math.inf else low)
        self.log_scale = min(self._log_start, float(model.logcdf(high)))

    def total(self, weight: _Weight) -> float:
        if self.log_scale == -math.inf:
            return 0.0
        total, size, error = (self._summed if self._model._DISCRETE else self._integrated)(weight)
        if error > 1e-7 * size:
            message = f"the expectation may diverge, or be off by {error / size:.0e} of its size."
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return total

    def _logsf(self, x: float) -> float:
        return self._cursor.evaluate(_core.Function.logsf, x)

    def _is_over(self, end: float, last_share: float, size: float) -> bool:
        log_rest = self._logsf(end) - self._log_start
        if end >= self._high or log_rest < -750 or not math.isfinite(size):
            return True
        # A rare branch counts for more if it is slow.
        reach = 4 * math.log(max(self._model._engine.horizon() / max(end, 1e-300), 1))
        return log_rest + reach < _LOG_NEGLIGIBLE and last_share <= 1e-17 * size and size > 0

    def _doubt(self, start: float, share: float) -> float:
        """What still counts this far out may go on past the underflow of the density."""
        return share if self._logsf(start) - self._log_start < -300 else 0.0

    def _integrated(self, weight: _Weight) -> tuple[float, float, float]:
        def integrand(x: float, log_width: float) -> float:
            log_density = self._cursor.evaluate(_core.Function.logpdf, x)
            mass = math.exp(log_density + log_width - self.log_scale)
            return float(weight(x, log_density) * mass) if mass > 0 else 0.0

        integral, doubt, low = Integral(integrand), 0.0, self._low
        first = offset = min(self._model._engine.edge_after(0), self._high - low)
        while (start := low + offset) < self._high:
            offset = self._model._engine.edge_after(offset)
            end = min(low + offset, self._high, 1.7e308)
            share = sum(
                integral.add(start + (end - start) * k / 4, start + (end - start) * (k + 1) / 4)
                for k in range(4)
            )
            doubt += self._doubt(start, share)
            if self._is_over(end, share, integral.size) or end == start > 1e308:
                break
        # Back towards the lower end, where the function may have a pole.
        share = math.inf
        while first > max(1e-300, 1e-15 * low) and share > 1e-17 * integral.size:
            share = integral.add(low + first / 8, low + first)
            first /= 8
        doubt += share if first <= 1e-300 and share < math.inf else 0
        total, error = integral.refined()
        if low == 0 and (atom := self._model.mass_at_zero) > 0:
            total += float(weight(0.0, math.log(atom))) * math.exp(math.log(atom) - self.log_scale)
        return total, integral.size, error + doubt

    def _summed(self, weight: _Weight) -> tuple[float, float, float]:
        # SciPy's nsum ends a long sum with an integral, and missed a geometric E[X^2] by 0.2%.
        model, high = self._model, self._high
        start = math.ceil(max(self._low, 0 if self.log_scale < -600 else model.ppf(1e-305)))
        length, limit = 64, start + _MAX_TERMS
        hopeless = high > limit and model.std() > _MAX_TERMS / 100
        hopeless = hopeless and self._logsf(limit) > self._log_start + _LOG_NEGLIGIBLE
        shares, size, doubt = [], 0.0, 0.0
        while start <= high:
            if hopeless or start > min(limit, 2**53):
                raise LimitError(
                    f"the expectation needs over {_MAX_TERMS:,} terms, which is the limit."
                )
            # Floats, since powers of 64-bit integers would wrap around.
            values = np.arange(
                start, math.floor(min(start + length - 1, high)) + 1, dtype=np.float64
            )
            log_mass = model._evaluate(_core.Function.logpdf, values, "k")
            mass = np.exp(log_mass - self.log_scale)
            terms = _on_each(weight, values[mass > 0], log_mass[mass > 0]) * mass[mass > 0]
            shares.append(float(terms.sum()))
            share = float(np.abs(terms).sum())
            size, doubt = size + share, doubt + self._doubt(start - 1, share)
            if self._is_over(values[-1], share, size):
                break
            start, length = start + length, min(2 * length, 2**20)
        return math.fsum(shares) if math.isfinite(size) else sum(shares), size, doubt


def _on_each(weight: _Weight, values: Any, log_mass: Any) -> Any:
    """On the whole array if the function takes one, and otherwise on each whole number."""
    try:
        weights = np.asarray(weight(values, log_mass), dtype=np.float64)
    except TypeError, ValueError, IndexError:
        weights = np.empty(())
    if weights.shape == values.shape:
        return weights
    return np.array(list(map(weight, map(int, values), log_mass, strict=False)), dtype=np.float64)
