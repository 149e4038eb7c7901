"""The distribution of the waits or sojourns of a run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import Floats, real_array
from phasetype._text import amount
from phasetype.distributions._distribution import tail_value
from phasetype.traces._summary import Summary, merged

#: A simulation has so many replications, and a replay is cut into so many stretches.
BATCHES = 32


class ObservedTime(ABC):
    r"""The waits or the sojourns that the admitted customers of a replay or a simulation had.

    A `QueueRun` holds two of them. For the :math:`n` times :math:`x_i`, it is the distribution

    .. math:: F(x) = \frac{1}{n} \sum_{i=1}^n 1(x_i \le x).

    A replay keeps every time, so its figures are exact, and its quantiles interpolate as NumPy's
    do. A simulation keeps a summary, which places a quantile within 1.6% at worst, and usually
    within 0.02%. Where a heavy tail makes the queue's true mean or variance infinite, a simulation
    reports it as infinite, although its own times are finite.

    Examples
    --------
    Three customers come one unit of time apart and need 3 each, so they wait 0, 2 and 4.

    >>> import phasetype as ph
    >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time
    >>> waits.mean(), round(float(waits.sf(2)), 4), float(waits.ppf(0.75))
    (2.0, 0.3333, 3.0)
    """

    @abstractmethod
    def mean(self) -> float:
        """Return the mean of the times.

        Returns
        -------
        float
            It is in the queue's unit of time.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> waits.mean()
        2.0
        """

    @abstractmethod
    def std(self) -> float:
        """Return the standard deviation.

        Returns
        -------
        float
            The square root of `var`.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> round(waits.std(), 4)
        1.633
        """

    def var(self) -> float:
        """Return the variance of the times: their mean squared distance from their mean.

        Returns
        -------
        float
            The square of `std`.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> round(waits.var(), 4)
        2.6667
        """
        return self.std() * self.std()

    def median(self) -> float:
        """Return the median.

        Returns
        -------
        float
            The same as ``ppf(0.5)``.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> waits.median()
        2.0
        """
        return float(self.ppf(0.5))

    def cdf(self, x: ArrayLike) -> Any:
        """Return the share of the times that are at most `x`.

        Parameters
        ----------
        x : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The shares, in the shape of `x`.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> waits.cdf([0, 3]).round(4)
        array([0.3333, 0.6667])
        """
        return self._counted(x) / self._count

    def sf(self, x: ArrayLike) -> Any:
        """Return the share of the times that exceed `x`.

        Parameters
        ----------
        x : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The shares, in the shape of `x`.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> round(float(waits.sf(0)), 4)  # the share who wait
        0.6667
        """
        return (self._count - self._counted(x)) / self._count

    def ppf(self, q: ArrayLike) -> Any:
        """Return the quantile: the time that the share `q` of the times does not exceed.

        Parameters
        ----------
        q : float or array_like
            The shares, from 0 to 1.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> waits.ppf([0.5, 0.75])
        array([2., 3.])
        """
        levels = as_floats(q, "q")
        valid = (levels >= 0) & (levels <= 1)
        return np.where(valid, self._quantiles(np.where(valid, levels, 0)), math.nan)[()]

    def isf(self, q: ArrayLike) -> Any:
        """Return the time that the share `q` of the times exceeds, which is ``ppf(1 - q)``.

        Parameters
        ----------
        q : float or array_like
            The shares, from 0 to 1.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> float(waits.isf(0.25))
        3.0
        """
        return self.ppf(1 - as_floats(q, "q"))

    def tvar(self, q: ArrayLike) -> Any:
        r"""Return the tail value at risk: the mean of the longest share ``1 - q`` of the times.

        With the quantile :math:`x_q` it is

        .. math:: x_q + E[\max(X - x_q, 0)] / (1 - q).

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The means, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> waits = ph.Workload([0, 1, 1], [3, 3, 3]).replay().waiting_time  # 0, 2 and 4
        >>> round(float(waits.tvar(1 / 3)), 6)
        3.0
        """
        return tail_value(self._least_with, self._loss, self.mean(), q)

    def _least_with(self, levels: Floats) -> Any:
        """The least time whose cdf reaches each level."""
        return self._quantiles(levels)

    def __repr__(self) -> str:
        return f"<ObservedTime: {amount(self._count, 'customer')}, mean {self.mean():.6g}>"

    def _counted(self, x: ArrayLike) -> Any:
        times = as_floats(x, "x")
        return np.where(np.isnan(times), math.nan, self._at_most(times))[()]

    @cached_property
    def _count(self) -> float:
        return float(self._batch_counts().sum())

    @abstractmethod
    def _at_most(self, x: Floats) -> Any:
        """How many times are."""

    @abstractmethod
    def _quantiles(self, levels: Floats) -> Any: ...

    @abstractmethod
    def _loss(self, x: Floats) -> Any:
        """The mean excess over each x, which is not negative."""

    @abstractmethod
    def _batch_counts(self) -> Floats: ...

    @abstractmethod
    def _batch_sums(self) -> Floats: ...

    @abstractmethod
    def _batch_beyond(self, x: Floats) -> Floats:
        """How many times exceed each x, with a column for each batch."""


def as_floats(values: ArrayLike, name: str) -> Floats:
    return real_array(values, name).astype(np.float64)


class RecordedTime(ObservedTime):
    """From every time, in order of arrival."""

    def __init__(self, times: Floats) -> None:
        self._times = times

    def mean(self) -> float:
        return float(self._times.mean())

    def std(self) -> float:
        unit = float(self._times.max()) or 1.0
        return unit * float((self._times / unit).std())

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self._times)

    def _at_most(self, x: Floats) -> Any:
        return np.searchsorted(self._sorted, x, "right")

    def _quantiles(self, levels: Floats) -> Any:
        # np.quantile partitions the times at each call, even if they are sorted already.
        place = levels * (self._times.size - 1)
        low, high = (self._sorted[each(place).astype(np.intp)] for each in (np.floor, np.ceil))
        return low + place % 1 * (high - low)

    def _least_with(self, levels: Floats) -> Any:
        return self._sorted[np.ceil(levels * self._times.size).astype(np.intp) - 1]

    def _loss(self, x: Floats) -> Any:
        tails = (self._sorted[first:] for first in self._at_most(x))
        return (
            np.array([(tail - at).sum() for tail, at in zip(tails, x, strict=True)]) / self._count
        )

    def _batches(self) -> list[Floats]:
        return np.array_split(self._times, min(BATCHES, self._times.size))

    def _batch_counts(self) -> Floats:
        return np.array([part.size for part in self._batches()], np.float64)

    def _batch_sums(self) -> Floats:
        return np.array([part.sum() for part in self._batches()])

    def _batch_beyond(self, x: Floats) -> Floats:
        tails = (np.sort(part[part > x.min()]) for part in self._batches())
        return np.column_stack(
            [tail.size - np.searchsorted(tail, x, "right") for tail in tails]
        ).astype(np.float64)


class SummarizedTime(ObservedTime):
    """From a summary of each replication. Within a bin the cdf is taken to be straight."""

    def __init__(self, replications: Sequence[Summary]) -> None:
        engines = [each._engine for each in replications]
        self._all = Summary(merged(*engines))
        self._steps, self._batches = _Steps.of(self._all._engine), list(map(_Steps.of, engines))

    def mean(self) -> float:
        return self._steps.total / self._count

    def std(self) -> float:
        return self._all.std()

    def _at_most(self, x: Floats) -> Any:
        return self._steps.at_most(x)

    def _quantiles(self, levels: Floats) -> Any:
        zeros, edges, counts, _ = self._steps
        if edges.size == 1:
            return np.zeros_like(levels)
        rank = levels * self._count
        end = np.clip(np.searchsorted(counts, rank), 1, counts.size - 1)
        share = np.clip((rank - counts[end - 1]) / (counts[end] - counts[end - 1]), 0, 1)
        positive = edges[end - 1] + share * (edges[end] - edges[end - 1])
        return np.where((rank <= zeros) & (zeros > 0), 0.0, positive)

    def _loss(self, x: Floats) -> Any:
        """The area under sf, which is straight between the edges."""
        knots = np.unique(np.concatenate([x, self._steps.edges]))
        tail = self.sf(knots)
        areas = np.diff(knots) * (tail[1:] + tail[:-1]) / 2
        return np.append(np.cumsum(areas[::-1])[::-1], 0)[np.searchsorted(knots, x)]

    def _batch_counts(self) -> Floats:
        return np.array([each.counts[-1] for each in self._batches])

    def _batch_sums(self) -> Floats:
        return np.array([each.total for each in self._batches])

    def _batch_beyond(self, x: Floats) -> Floats:
        return np.column_stack([each.counts[-1] - each.at_most(x) for each in self._batches])


class _Steps(NamedTuple):
    zeros: float
    #: Those of the bins, and how many times are at most each.
    edges: Floats
    counts: Floats
    #: The sum of the times.
    total: float

    @classmethod
    def of(cls, engine: _core.Summary) -> _Steps:
        zeros = engine.zero_weight
        if engine.largest == 0:
            return cls(zeros, np.zeros(1), np.array([zeros]), 0.0)
        steps, nodes = engine.cumulative(), engine.nodes(0)
        total = float(steps.weights[-1] * (nodes.times * nodes.weights).sum())
        return cls(zeros, steps.times, zeros + steps.weights, total)

    def at_most(self, x: Any) -> Any:
        return np.where(x < 0, 0, np.interp(x, self.edges, self.counts, self.zeros))
