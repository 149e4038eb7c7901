"""Confidence intervals by batch means: from the batches of a run, which are taken as independent.

Batch j has n_j customers and the sum y_j; both are arrays (batches,). The estimate is the ratio
r = sum(y) / sum(n), and with s the standard deviation of (y_j - r n_j) / mean(n), its interval is

    r +- t s / sqrt(batches),

where t is Student's quantile, bent by Willink's correction for skewness.
"""

import functools
import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.queues._observed_time import ObservedTime

#: The ends of a quantile's interval are sought among shares so many e-folds from its own.
_STEPS = np.append(0, np.geomspace(1e-4, 40, 80))


@functools.lru_cache
def student_quantile(freedom: int, confidence: float) -> float:
    """The t that |T| stays within.

    With t = sqrt(freedom) tan(a), the density of the angle a is proportional to cos(a)^(freedom-1).
    """
    # SciPy's stdtrit is exact, but its import would add half a second to a plan or a simulation.
    angles = np.linspace(0, math.pi / 2, 4097)
    middles = np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)
    beyond = np.append(0, np.cumsum(middles[::-1]))
    angle = np.interp((1 - confidence) * beyond[-1], beyond, angles[::-1])
    return math.sqrt(freedom) * math.tan(angle)


def _of_ratio(sums: Floats, counts: Floats, confidence: float) -> tuple[Any, Any]:
    """The interval of sum(sums) / sum(counts), with the batches along the last axis.

    It is Student's with Willink's cubic correction, since the batches of a queue are skewed. The
    side that this shortens gets half of it, as the skewness is itself uncertain.
    """
    size, estimate = counts.size, sums.sum(axis=-1) / counts.sum()
    relative = sums / np.where(estimate > 0, estimate, 1)[..., None]
    residuals = (relative - counts * (estimate > 0)[..., None]) / counts.mean()
    spread = residuals.std(axis=-1, ddof=1)
    cubes = ((residuals / np.where(spread > 0, spread, 1)[..., None]) ** 3).sum(axis=-1)
    bend = cubes * math.sqrt(size) / (6 * (size - 1) * (size - 2))

    def reach(t: float) -> Any:
        root = np.cbrt(1 + 6 * bend * (t - bend))
        bent = np.abs(3 * (t - bend) / (root * root + root + 1))
        return np.maximum(bent, (bent + abs(t)) / 2) * spread / math.sqrt(size)

    t = student_quantile(size - 1, confidence)
    return estimate * np.maximum(1 - reach(t), 0), estimate * (1 + reach(-t))


def _unseen(count: float, confidence: float) -> float:
    """The largest share that could have given no case at all."""
    return -math.log((1 - confidence) / 2) / count


def mean_interval(times: ObservedTime, confidence: float, typical: float) -> tuple[float, float]:
    """Where nobody waited, the unseen few are taken to wait the `typical` time."""
    sums = times._batch_sums()
    if sums.size < 3:
        return 0.0, math.inf
    if not sums.any():
        return 0.0, typical * _unseen(times._count, confidence)
    low, high = _of_ratio(sums, times._batch_counts(), confidence)
    return float(low), float(high)


def share_interval(cases: Floats, counts: Floats, confidence: float) -> tuple[float, float]:
    """Of the share of all customers who are cases, from the numbers of both in each batch."""
    low, high = _of_ratio(cases, counts, confidence)
    return float(low), max(float(high), _unseen(float(counts.sum()), confidence))


def quantile_interval(times: ObservedTime, level: float, confidence: float) -> tuple[float, float]:
    """All x for which the interval of the share beyond x holds 1 - level."""
    tail, counts = 1 - level, times._batch_counts()
    if counts.size < 3:
        return 0.0, math.inf
    downwards = times.isf(np.minimum(tail * np.exp(_STEPS), 1))
    least, _ = _of_ratio(times._batch_beyond(downwards), counts, confidence)
    low, _ = _first_crossing(downwards, least - tail)
    upwards = times.isf(tail * np.exp(-_STEPS))
    beyond = times._batch_beyond(upwards)
    most = np.maximum(_of_ratio(beyond, counts, confidence)[1], _unseen(times._count, confidence))
    high, at = _first_crossing(upwards, tail - most)
    # What only one batch reaches says nothing of how far the next would.
    is_open = high is None or (at > 0 and np.count_nonzero(beyond[at - 1]) < 2)
    return low or 0.0, math.inf if is_open else high or 0.0


def _first_crossing(x: Floats, excess: Floats) -> tuple[float | None, int]:
    """Where `excess` first reaches zero, if it does, and the index after that."""
    at = int((excess >= 0).argmax())
    if at == 0:
        return float(x[0]) if excess[0] >= 0 else None, at
    return float(np.interp(0, excess[at - 1 : at + 1], x[at - 1 : at + 1])), at
