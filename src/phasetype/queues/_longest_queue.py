"""The most customers in the system during a busy period of M/PH/1, by Takács's relation.

The queue falls by one customer at a time. So a busy period that starts with i customers never holds
more than k with probability P(N <= k - i) / P(N <= k), where N is the number in the system at a
random time. Over the size B of the first batch, that gives

    P(M <= k) = P(N + B <= k) / P(N <= k),    P(M > k) = E[B] P(N + J = k) / P(N <= k),

where P(J = j) = P(B > j) / E[B]. Neither subtracts.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import Floats
from phasetype.distributions import DiscretePhaseType
from phasetype.queues._bulk_arrivals import ahead_in_batch
from phasetype.queues._observed_time import as_floats

#: A sum takes so many levels one by one, and then an octave of them at a time.
_FIRST_LEVELS = 1024
#: The fewest and the most intervals into which an octave is cut.
_COARSEST, _FINEST = 16, 2**17


class LongestQueue:
    r"""The most customers in the system at once during a busy period.

    `BusyPeriod.longest_queue` makes it. It counts the customer in service, and those who need no
    service, so it is at least 1. With :math:`N` the number in the system at a random time, and
    customers who come one at a time, the longest queue :math:`M` follows Takács's relation

    .. math:: P(M > k) = \frac{P(N = k)}{P(N \le k)}.

    With batches of the size :math:`X`, the numerator is :math:`P(N \le k < N + X)`.

    Examples
    --------
    For one exponential server at a load of 0.5, :math:`P(M > k) = 1 / (2^{k+1} - 1)`.

    >>> import phasetype as ph
    >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
    >>> longest.cdf([1, 2, 3]).round(4), float(longest.ppf(0.99))
    (array([0.6667, 0.8571, 0.9333]), 6.0)
    """

    def __init__(self, number: DiscretePhaseType, batch: DiscretePhaseType | None) -> None:
        self._number, self._batch = number, batch
        self._size = batch.mean() if batch else 1.0
        self._ahead = number + ahead_in_batch(batch) if batch else number
        self._behind = number + batch if batch else None

    def pmf(self, k: ArrayLike) -> Any:
        """Return the probability :math:`P(M = k)`.

        Parameters
        ----------
        k : float or array_like
            The numbers of customers.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `k`.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> longest.pmf([1, 2]).round(4)  # 1 - 1/3 and 1/3 - 1/7
        array([0.6667, 0.1905])
        """
        levels = as_floats(k, "k")
        below, above = self._tails(np.stack([levels - 1, levels]))
        mass = np.where(below[1] < above[0], below[1] - below[0], above[0] - above[1])
        return (np.maximum(mass, 0) * (levels == np.floor(levels)))[()]

    def cdf(self, k: ArrayLike) -> Any:
        r"""Return the probability :math:`P(M \le k)`.

        Parameters
        ----------
        k : float or array_like
            The numbers of customers.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `k`.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> longest.cdf([1, 2]).round(4)  # 2/3 and 6/7
        array([0.6667, 0.8571])
        """
        return self._tails(as_floats(k, "k"))[0][()]

    def sf(self, k: ArrayLike) -> Any:
        """Return the tail probability :math:`P(M > k)`.

        Parameters
        ----------
        k : float or array_like
            The numbers of customers.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `k`.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> longest.sf([1, 2]).round(4)  # 1/3 and 1/7
        array([0.3333, 0.1429])
        """
        return self._tails(as_floats(k, "k"))[1][()]

    def ppf(self, q: ArrayLike) -> Any:
        r"""Return the quantile: the smallest :math:`k` with :math:`P(M \le k) \ge q`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The counts, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> float(longest.ppf(0.99))
        6.0
        """
        shares = as_floats(q, "q")
        return self._quantiles(shares, 1 - shares)

    def isf(self, q: ArrayLike) -> Any:
        r"""Return the upper quantile: the smallest :math:`k` with :math:`P(M > k) \le q`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The counts, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> float(longest.isf(0.001))  # sf(9) is 1/1023
        9.0
        """
        shares = as_floats(q, "q")
        return self._quantiles(1 - shares, shares)

    def median(self) -> float:
        """Return the median.

        Returns
        -------
        float
            The same as ``ppf(0.5)``.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> longest.median()
        1.0
        """
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """Return the mean, :math:`E[M]`.

        Returns
        -------
        float
            A number of customers.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> round(longest.mean(), 4)  # 1 + 1/3 + 1/7 + 1/15 + ...
        1.6067
        """
        return self._lowest + self._excess[0]

    def var(self) -> float:
        """Return the variance, :math:`E[(M - E[M])^2]`.

        Returns
        -------
        float
            The square of `std`.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> round(longest.var(), 2)
        1.3
        """
        first, second = self._excess
        return max(second - first * first, 0.0)

    def std(self) -> float:
        """Return the standard deviation.

        Returns
        -------
        float
            The square root of `var`.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> round(longest.std(), 2)
        1.14
        """
        return math.sqrt(self.var())

    def __reduce__(self) -> tuple[Any, ...]:
        return LongestQueue, (self._number, self._batch)

    def __repr__(self) -> str:
        return f"<LongestQueue: median {self.median():,.0f}, 99% quantile {self.ppf(0.99):,.0f}>"

    @property
    def _lowest(self) -> float:
        return self._batch.support()[0] if self._batch else 1.0

    def _tails(self, k: Floats) -> tuple[Floats, Floats]:
        """The cdf and the sf. The larger is taken from the smaller."""
        levels = np.maximum(np.floor(k), 0).reshape(-1)
        held = self._number.cdf(levels)
        above = self._size * self._ahead.pmf(levels) / held
        below = 1 - above
        if (low := above > 0.5).any():
            at = levels[low]
            below[low] = self._behind.cdf(at) if self._behind else self._number.cdf(at - 1)
            below[low] /= held[low]
            above[low] = 1 - below[low]
        return below.reshape(k.shape), above.reshape(k.shape)

    def _quantiles(self, below: Floats, above: Floats) -> Any:
        inside = (below > 0) & (above > 0)
        least, most = below[inside], above[inside]

        def reached(k: Floats) -> Any:
            cdf, sf = self._tails(k)
            # A tie, as at the median of M/M/1 at some loads, is judged to within the rounding.
            return np.where(least < most, cdf >= least * (1 - 1e-14), sf <= most * (1 + 1e-14))

        low, high = np.zeros(least.size), np.ones(least.size)
        while not (done := reached(high)).all():
            low, high = np.where(done, low, high), np.where(done, high, 2 * high)
        while (((middle := np.floor((low + high) / 2)) > low) & (middle < high)).any():
            done = reached(middle)
            low, high = np.where(done, low, middle), np.where(done, middle, high)
        result = np.select([above == 0, below == 0], [math.inf, self._lowest - 1], math.nan)
        result[inside] = high
        return result[()]

    @cached_property
    def _excess(self) -> tuple[float, float]:
        """The first two moments of M less its least value, as sums over the sf."""

        def terms(excess: Floats) -> Floats:
            return self._tails(self._lowest + excess)[1] * np.stack([excess**0, 2 * excess + 1])

        start = _FIRST_LEVELS
        sums = terms(np.arange(start, dtype=np.float64)).sum(axis=1)
        while self._size * self._ahead.sf(start - 1) > 1e-18 * sums[0]:
            sums += _sum_of_octave(terms, start, 1e-11 * sums)
            start *= 2
        return float(sums[0]), float(sums[1])


def _sum_of_octave(terms: Callable[[Floats], Floats], start: int, tolerance: Floats) -> Floats:
    """The sums of each row of terms(k) over start <= k < 2 start, where `start` is a power of two.

    By Euler and Maclaurin's formula, the trapezoidal rule with the stride h is nearly a polynomial
    in h^2. Romberg's scheme extrapolates it to h = 1, where it is the sum.
    """
    # SciPy's nsum takes 25 times as long at a load of 0.99999, and has 9 digits for our 11.
    strides: list[float] = []
    row: list[Floats] = []
    stride = start / _COARSEST
    values = terms(start + stride * np.arange(_COARSEST + 1))
    ends, inner = values[:, [0, -1]], values[:, 1:-1].sum(axis=1)
    while True:
        last, row = row, [stride * (inner + ends.mean(axis=1))]
        for coarser, known in zip(reversed(strides), last, strict=True):
            row.append(row[-1] + (row[-1] - known) * (stride**2 - 1) / (coarser**2 - stride**2))
        settled = len(last) > 1 and (np.abs(row[-1] - last[-1]) <= tolerance).all()
        if settled or stride == 1 or start / stride >= _FINEST:
            total: Floats = row[-1] + (ends[:, 0] - ends[:, 1]) / 2
            return total
        strides.append(stride)
        inner = inner + terms(start + stride * (np.arange(start / stride) + 0.5)).sum(axis=1)
        stride /= 2
