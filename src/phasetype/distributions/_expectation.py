"""Expectations of arbitrary functions: by quadrature, or in discrete time by summation."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype import _core

if TYPE_CHECKING:
    from phasetype.distributions._model import Model

_Func = Callable[[Any], Any]
#: A stretch of the axis: its share of the result, a bound on that share's error, and its end.
_Piece = tuple[float, float, float]

_MAX_TERMS = 2 * 10**8
_LOG_NEGLIGIBLE = math.log(1e-40)


def expect(model: "Model", func: _Func, low: float, high: float, conditional: bool) -> float:
    if not low <= high:
        raise ValueError(f"lb is {low} and ub is {high}, but lb must not lie above ub.")
    if not conditional:
        return _total(model, lambda x, _: func(x), low, high, 0)
    log_scale = _log_tail(model, low)  # so that a range far in the tail does not underflow
    mass = _total(model, lambda _, __: 1.0, low, high, log_scale)
    if mass == 0:
        raise ValueError(f"the range from {low} to {high} has no probability to condition on.")
    return _total(model, lambda x, _: func(x), low, high, log_scale) / mass


def entropy(model: "Model") -> float:
    return _total(model, lambda _, log_density: -log_density, 0, math.inf, 0) + 0.0


def standardized_moment(model: "Model", order: int) -> float:
    mean, std = model.mean(), model.std()
    if not 0 < std < math.inf:
        return math.nan
    if order <= 2:
        return float(order != 1)
    # Raw moments cancel for a sharp model, and overflow in an extreme unit of time.
    if order <= 8 and order * math.log10(mean / std) < 4 and abs(math.log10(std)) < 20:
        terms = (
            math.comb(order, k) * model.moment(k) * (-mean) ** (order - k) for k in range(order + 1)
        )
        return math.fsum(terms) / std**order
    with np.errstate(over="ignore"):
        return expect(model, lambda x: np.power((x - mean) / std, order), 0, math.inf, False)


def _log_tail(model: "Model", low: float) -> float:
    """log P(X >= low)."""
    return float(model.logsf(np.nextafter(low, -math.inf)))


def _total(
    model: "Model", weight: Callable[[Any, Any], Any], low: float, high: float, log_scale: float
) -> float:
    """E[weight(X, log f(X)); low <= X <= high] / exp(log_scale)."""
    log_start = _log_tail(model, low)
    if high < 0 or log_start == -math.inf:
        return 0.0
    cursor = _core.Cursor(model._engine, (0, 0))
    if model._DISCRETE:
        pieces = _sums(model, weight, low, high, log_scale)
    else:
        pieces = _integrals(model, cursor, weight, max(low, 0), high, log_scale)
    shares, size, error, log_rest = [], 0.0, 0.0, 0.0
    for share, bound, end in pieces:
        shares.append(share)
        # What still counts this far out may go on past the underflow of the density.
        size, error = size + abs(share), error + bound + (abs(share) if log_rest < -300 else 0)
        log_rest = cursor.evaluate(_core.Function.logsf, end) - log_start
        negligible = log_rest < _LOG_NEGLIGIBLE and abs(share) < 1e-17 * size
        if negligible or log_rest < -750 or not math.isfinite(share):
            break
    if error > 1e-7 * size:
        message = f"the expectation may diverge, or be off by {error:.1e}."
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return math.fsum(shares) if math.isfinite(size) else sum(shares)


def _integrals(
    model: "Model",
    cursor: _core.Cursor,
    weight: Callable[[Any, Any], Any],
    low: float,
    high: float,
    log_scale: float,
) -> Iterator[_Piece]:
    from scipy.integrate import quad

    def integrand(x: float) -> float:
        log_density = cursor.evaluate(_core.Function.logpdf, x)
        density = math.exp(log_density - log_scale)
        return float(weight(x, log_density) * density) if density > 0 else 0.0

    if low == 0 and (atom := model.mass_at_zero) > 0:
        yield float(weight(0.0, math.log(atom))) * atom, 0, 0
    start, offset, size = low, 0.0, 0.0
    while start < high:
        offset = model._engine.edge_after(offset)
        end = min(low + offset, high)
        share, bound, *_ = quad(
            integrand, start, end, epsabs=1e-15 * size, epsrel=1e-12, limit=200, full_output=1
        )
        yield share, bound, end
        start, size = end, size + abs(share)


def _sums(
    model: "Model", weight: Callable[[Any, Any], Any], low: float, high: float, log_scale: float
) -> Iterator[_Piece]:
    start = math.ceil(max(low, min(model.ppf(1e-305), high - 1000), 0))
    length, limit = 64, start + _MAX_TERMS
    hopeless = high > limit and model.std() > _MAX_TERMS / 100
    hopeless = hopeless and model.logsf(limit) > _log_tail(model, low) + _LOG_NEGLIGIBLE
    while start <= high:
        if hopeless or start > limit or start > 2**53:
            raise ValueError(
                f"the expectation needs over {_MAX_TERMS:,} terms, which is the limit."
            )
        values = np.arange(start, math.floor(min(start + length - 1, high)) + 1)
        log_mass = model._evaluate(_core.Function.logpdf, values, "k")
        mass = np.exp(log_mass - log_scale)
        # Floats, since powers of 64-bit integers would wrap around.
        seen, log_seen = values[mass > 0].astype(np.float64), log_mass[mass > 0]
        try:
            weights = np.asarray(weight(seen, log_seen), dtype=np.float64)
        except (TypeError, ValueError, IndexError):  # a function of one whole number
            weights = np.array(list(map(weight, map(int, seen), log_seen)), dtype=np.float64)
        yield float(np.sum(weights * mass[mass > 0])), 0, values[-1]
        start, length = start + length, min(2 * length, 2**20)
