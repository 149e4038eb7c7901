"""The probability of an interval, without the cancellation of cdf(b) - cdf(a)."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats

_AGREEMENT, _MOST_COUNTS = 1e-12, 4096


def log_between(dist: Any, lower: Any, upper: Any, lost: int = 4) -> Floats:
    """log P(lower < X <= upper), from the smaller tail; or from the density, where a difference of
    tails would lose over `lost` digits."""
    lower, upper = np.broadcast_arrays(*np.atleast_1d(lower, upper))
    below, above = dist.logcdf(upper), dist.logsf(lower)
    early = below < above
    whole, rest = np.minimum(below, above), np.empty(lower.shape)
    rest[early], rest[~early] = dist.logcdf(lower[early]), dist.logsf(upper[~early])
    with np.errstate(divide="ignore", invalid="ignore"):
        share = -np.expm1(rest - whole)
        logs: Floats = np.where(rest < whole, whole + np.log(share), -math.inf)
    cancels = (share < 0.1**lost) & (upper > lower)
    if cancels.any():
        summed = _of_counts if dist._DISCRETE else _of_durations
        logs[cancels] = summed(dist, np.maximum(lower[cancels], 0), upper[cancels])
        if (from_zero := cancels & (lower < 0)).any():
            logs[from_zero] = below[from_zero]
    return logs


def _of_durations(dist: Any, lower: Floats, upper: Floats) -> Floats:
    """Gauss's rule with 2 nodes and with 3, then with 8 and 16. Where none agree, a fast phase
    acts in the interval, and the time that is left at its lower end answers."""
    # SciPy's tanhsinh took 2,000 times as long on intervals this narrow.
    logs, todo = np.empty(lower.size), np.arange(lower.size)
    for sizes in (2, 3), (8, 16):
        rough, logs[todo] = (_by_gauss(dist, lower[todo], upper[todo], size) for size in sizes)
        with np.errstate(invalid="ignore"):
            todo = todo[np.abs(rough - logs[todo]) > _AGREEMENT * (1 + np.abs(rough) / 100)]
    todo = np.union1d(todo, np.flatnonzero(_may_hide_a_phase(dist, lower, upper)))
    if hasattr(dist, "_clock"):  # a transformed model, whose base has the times that are left
        logs[todo] = log_between(dist.base, dist._clock(lower[todo]), dist._clock(upper[todo]), 2)
        return logs
    for age in np.unique(lower[todo]).tolist():
        rows = todo[lower[todo] == age]
        logs[rows] = dist.logsf(age) + dist.residual(age).logcdf(upper[rows] - age)
    return logs


def _may_hide_a_phase(dist: Any, lower: Floats, upper: Floats) -> Any:
    """A phase's mass lies at about its own time, and so can fall between the nodes of an interval
    that is wide for its position. The sharpest model of p phases has a spread of 1 / sqrt(p)."""
    return upper - lower > lower / math.sqrt(dist.phases)


def _by_gauss(dist: Any, lower: Floats, upper: Floats, size: int) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    half = (upper - lower)[:, None] / 2
    with np.errstate(divide="ignore"):
        terms = dist.logpdf(lower[:, None] + half * (1 + nodes)) + np.log(half) + np.log(weights)
    return np.asarray(np.logaddexp.reduce(terms, axis=1))


def _of_counts(dist: Any, lower: Floats, upper: Floats) -> Floats:
    ends = zip(np.floor(lower).tolist(), np.floor(upper).tolist(), strict=True)
    return np.array([_sum_of_masses(dist, first, last - first) for first, last in ends])


def _sum_of_masses(dist: Any, after: float, count: float) -> float:
    """A long stretch is cut in two, until Gauss's rule for sums agrees with its halves."""
    if count <= _MOST_COUNTS:
        masses = dist.logpmf(after + np.arange(1, count + 1))
        return float(np.logaddexp.reduce(masses, initial=-math.inf))
    half = count // 2
    parts = (after, half), (after + half, count - half)
    halves = float(np.logaddexp.reduce([_by_nodes(dist, *part) for part in parts]))
    is_narrow = count <= after / math.sqrt(dist.phases)
    if is_narrow and not abs(halves - _by_nodes(dist, after, count)) > _AGREEMENT * (
        1 + abs(halves) / 100
    ):
        return halves
    return float(np.logaddexp.reduce([_sum_of_masses(dist, *part) for part in parts]))


def _by_nodes(dist: Any, after: float, count: float) -> float:
    """The sum of the polynomial through the masses at whole numbers near Gauss's nodes."""
    degree = 9
    places = np.round((np.polynomial.legendre.leggauss(degree + 1)[0] + 1) / 2 * (count - 1))
    powers = np.vander((2 * places + 1) / count - 1, increasing=True)
    # The mean of u^k over the midpoints of `count` cells of (-1, 1), by Euler and Maclaurin.
    k, step = np.arange(degree + 1), 2 / count
    means = 1 / (k + 1) - k * step**2 / 24 + 7 * k * (k - 1) * (k - 2) * step**4 / 5760
    weights = np.linalg.solve(powers.T, np.where(k % 2, 0, means))
    return float(np.logaddexp.reduce(dist.logpmf(after + 1 + places) + np.log(weights * count)))
