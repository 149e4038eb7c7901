"""Waits and sojourns that are not phase-type, and are known as tables of their density."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import Floats, whole_number
from phasetype.distributions import PhaseType
from phasetype.distributions._distribution import tail_value
from phasetype.queues._observed_time import as_floats
from phasetype.queues._piecewise_density import (
    WEIGHTS,
    PiecewiseDensity,
    areas_beyond,
    landmarks,
    nodes_between,
)

_MAX_ORDER = 20
#: A level within this share of the mass at zero lies in it.
_ROUNDING = 1e-14
_BLOCK = 50_000


class ComputedTime(ABC):
    r"""A wait or a sojourn of a queue with patience, or of one that is solved approximately.

    `Queue.waiting_time` and `Queue.sojourn_time` make it. It is not phase-type, but is held as a
    table of its density, whose tail ends at about 1e-100. Its methods work as those of a
    `PhaseType` do.

    If a customer would wait :math:`V` for a server, and has the patience :math:`Y`, the wait has

    .. math:: P(W > t) = P(V > t) \, P(Y > t).

    Examples
    --------
    If service and patience are both exponential at the rate 1, each customer leaves at that rate,
    whether in line or in service. So the sojourn is exponential too, and the mean wait is 1/e.

    >>> import phasetype as ph
    >>> q = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1))
    >>> round(q.waiting_time.mean(), 6), round(float(q.sojourn_time.sf(2)), 6)
    (0.367879, 0.135335)
    """

    #: P(X = 0), and P(X > 0). Either may be far below the rounding of the other.
    _atom: float
    _positive: float

    @property
    def mass_at_zero(self) -> float:
        """The probability that the time is zero: for a wait, the share who do not wait."""
        return self._atom

    def pdf(self, t: ArrayLike) -> Any:
        """Return the density at `t`, which leaves out any mass at zero.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The densities, in the shape of `t`.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(float(stay.pdf(1)), 6)  # 1/e
        0.367879
        """
        return _at(self._density, t, 0.0, 0.0)

    def cdf(self, t: ArrayLike) -> Any:
        r"""Return the probability :math:`P(X \le t)`.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `t`.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> stay.cdf([1, 2]).round(4)  # 1 - exp(-t)
        array([0.6321, 0.8647])
        """
        return _at(lambda t: np.minimum(self._atom + self._lower(t), 1), t, 0.0, 1.0)

    def sf(self, t: ArrayLike) -> Any:
        """Return the tail probability :math:`P(X > t)`.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `t`.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> stay.sf([1, 2]).round(4)  # exp(-t)
        array([0.3679, 0.1353])
        """
        return _at(lambda t: np.minimum(self._upper(t), 1), t, 1.0, 0.0)

    def logsf(self, t: ArrayLike) -> Any:
        r"""Return the natural logarithm of the tail probability, :math:`\log P(X > t)`.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The logarithms, in the shape of `t`. They are ``-inf`` beyond the end of the table.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(float(stay.logsf(50)), 6)
        -50.0
        """
        with np.errstate(divide="ignore"):
            return np.log(self.sf(t))

    def ppf(self, q: ArrayLike) -> Any:
        r"""Return the quantile: the smallest :math:`t` with :math:`P(X \le t) \ge q`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(float(stay.ppf(0.99)), 4)  # log(100)
        4.6052
        """
        level = as_floats(q, "q")
        return self._quantiles(level, 1 - level)

    def isf(self, q: ArrayLike) -> Any:
        r"""Return the upper quantile: the smallest :math:`t` with :math:`P(X > t) \le q`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(float(stay.isf(0.001)), 4)  # log(1000)
        6.9078
        """
        level = as_floats(q, "q")
        return self._quantiles(1 - level, level)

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
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(float(stay.tvar(0.99)), 4)  # log(100) + 1
        5.6052
        """
        return tail_value(self.ppf, self._loss, self.mean(), q)

    def median(self) -> float:
        """Return the median.

        Returns
        -------
        float
            The same as ``ppf(0.5)``.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(stay.median(), 4)  # log(2)
        0.6931
        """
        return float(self.ppf(0.5))

    def moment(self, k: int) -> float:
        """Return the raw moment :math:`E[X^k]`.

        Parameters
        ----------
        k : int
            The order, from 0 to 20.

        Returns
        -------
        float
            It is in the unit of time to the power `k`.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(stay.moment(3), 6)  # 3!
        6.0
        """
        order = whole_number(k, "the moment's order", 0, _MAX_ORDER)
        with np.errstate(over="ignore", invalid="ignore"):
            moment = self._moment(order) if order else 1.0
        return math.inf if math.isnan(moment) else moment

    def mean(self) -> float:
        """Return the mean, :math:`E[X]`.

        Returns
        -------
        float
            It is in the queue's unit of time.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(stay.mean(), 6)
        1.0
        """
        return self.moment(1)

    def var(self) -> float:
        """Return the variance, :math:`E[(X - E[X])^2]`.

        Returns
        -------
        float
            The square of `std`.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(stay.var(), 6)
        1.0
        """
        return self.std() * self.std()

    def std(self) -> float:
        """Return the standard deviation.

        Returns
        -------
        float
            The square root of `var`.

        Examples
        --------
        >>> stay = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).sojourn_time
        >>> round(stay.std(), 6)
        1.0
        """
        if (mean := self.mean()) == 0:
            return 0.0
        unit = mean / self._positive
        return unit * math.sqrt(self._squares(mean, unit))

    def __repr__(self) -> str:
        return f"<ComputedTime: mean {self.mean():.6g}, mass at zero {self._atom:.6g}>"

    def _quantiles(self, below: Floats, above: Floats) -> Any:
        is_upper = above < 0.5
        mass = np.where(is_upper, above, below - self._atom)
        is_zero = np.where(
            is_upper, above >= self._positive * (1 - _ROUNDING), mass <= _ROUNDING * self._atom
        )
        times = np.where(is_zero, 0.0, math.inf)
        is_valid = (below >= 0) & (above >= 0)
        if (is_open := is_valid & ~is_zero & (above > 0)).any():
            times[is_open] = self._solved(mass[is_open], is_upper[is_open])
        return np.where(is_valid, times, math.nan)[()]

    def _solved(self, mass: Floats, is_upper: Any) -> Floats:
        """Newton's method on the tail's logarithm, which halves where it leaves the bracket."""
        # SciPy's find_root cannot use the density, and takes 1.5 to 2.5 times as long.
        low, high = self._bracket(mass, is_upper)
        times, active = (low + high) / 2, np.arange(mass.size)
        for _ in range(200):
            t, upper = times[active], is_upper[active]
            tail = np.empty_like(t)
            for chosen, read in (upper, self._upper), (~upper, self._lower):
                if chosen.any():
                    tail[chosen] = read(t[chosen])
            with np.errstate(all="ignore"):
                excess = np.log(tail / mass[active]) * np.where(upper, 1, -1)
                following = t + excess * tail / self._density(t)
            low[active[excess > 0]], high[active[excess <= 0]] = t[excess > 0], t[excess <= 0]
            is_inside = (following >= low[active]) & (following <= high[active])
            times[active] = np.where(is_inside, following, (low[active] + high[active]) / 2)
            settled = np.where(is_inside, 1e-9, 1e-14) * t
            if not (active := active[np.abs(times[active] - t) > settled]).size:
                break
        return times

    @abstractmethod
    def _density(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _lower(self, t: Floats) -> Floats:
        """P(0 < X <= t)."""

    @abstractmethod
    def _upper(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _loss(self, t: Floats) -> Floats:
        """E[max(X - t, 0)]."""

    @abstractmethod
    def _bracket(self, mass: Floats, is_upper: Any) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    @abstractmethod
    def _squares(self, centre: float, unit: float) -> float:
        """E[((X - centre) / unit)^2]."""


def _at(function: Callable[[Floats], Floats], t: ArrayLike, before: float, after: float) -> Any:
    times = as_floats(t, "t")
    values = np.where(np.isnan(times), math.nan, np.where(times < 0, before, after))
    inside = times[is_inside := (times >= 0) & (times < math.inf)]
    if inside.size:
        blocks = np.array_split(inside, 1 + inside.size // _BLOCK)
        values[is_inside] = np.concatenate([function(block) for block in blocks])
    return values[()]


class TabulatedTime(ComputedTime):
    def __init__(self, table: PiecewiseDensity, atom: float) -> None:
        self._table, self._atom, self._positive = table, atom, table.total

    def _density(self, t: Floats) -> Floats:
        return self._table.density(t)

    def _lower(self, t: Floats) -> Floats:
        return self._table.lower(t)

    def _upper(self, t: Floats) -> Floats:
        return self._table.upper(t)

    def _loss(self, t: Floats) -> Floats:
        return areas_beyond(self._table.upper, self._table.edges, t)

    def _bracket(self, mass: Floats, is_upper: Any) -> tuple[Floats, Floats]:
        return self._table.bracket(mass, is_upper)

    def _moment(self, order: int) -> float:
        return self._table.expect(self._table.nodes**order)

    def _squares(self, centre: float, unit: float) -> float:
        spread = self._table.expect(((self._table.nodes - centre) / unit) ** 2)
        return spread + self._atom * (centre / unit) ** 2


class Sojourn(ComputedTime):
    """The wait and the service of those who are served, and the wait of those who give up.

    Each of `served` and `leaving` is a part of the wait's distribution, and together they are all.
    """

    def __init__(self, served: TabulatedTime, leaving: TabulatedTime, service: PhaseType) -> None:
        self._served, self._leaving, self._service = served, leaving, service
        self._lasting = float(service.sf(0))
        self._atom = leaving._atom + served._atom * service.mass_at_zero
        self._positive = leaving._positive + served._positive + served._atom * self._lasting

    @cached_property
    def _work(self) -> PiecewiseDensity:
        return PiecewiseDensity.of(self._service.pdf, landmarks(self._service))

    def _convolved(self, read: Callable[[Floats], Floats], times: Floats) -> Floats:
        """The integral over the waits u up to t of `read(t - u)`, which is smooth between the
        service's edges. It leaves out pieces that cannot matter."""
        waits, totals = self._served._table, self._served._atom * read(times)
        for index, t in enumerate(times):
            end = min(t, waits.edges[-1])
            edges = np.unique(np.clip(np.append(waits.edges, t - self._work.edges), 0, end))
            if edges.size == 1:
                continue
            middles = (edges[:-1] + edges[1:]) / 2
            sizes = waits.density(middles) * read(t - middles) * np.diff(edges)
            kept = np.flatnonzero(sizes > 1e-16 * sizes.max())
            nodes, half = nodes_between(edges[kept], edges[kept + 1])
            totals[index] += (waits.density(nodes) * half * read(t - nodes)).sum(axis=0) @ WEIGHTS
        return totals

    def _density(self, t: Floats) -> Floats:
        instant = self._service.mass_at_zero * self._served._density(t)
        return self._leaving._density(t) + instant + self._convolved(self._work.density, t)

    def _lower(self, t: Floats) -> Floats:
        instant = self._service.mass_at_zero * self._served._lower(t)
        return self._leaving._lower(t) + instant + self._convolved(self._work.lower, t)

    def _upper(self, t: Floats) -> Floats:
        waiting = self._leaving._upper(t) + self._served._upper(t)
        return waiting + self._convolved(self._work.upper, t)

    def _loss(self, t: Floats) -> Floats:
        waiting = self._leaving._loss(t) + self._served._loss(t)
        to_come = self._served._upper(t) * self._service.mean()
        begun = self._convolved(TabulatedTime(self._work, 0.0)._loss, t)
        return waiting + to_come + begun

    def _bracket(self, mass: Floats, is_upper: Any) -> tuple[Floats, Floats]:
        share = np.where(is_upper, mass, 1 - self._atom - mass) / 3
        served, leaving, work = (
            table.bracket(share, True)[1]
            for table in (self._served._table, self._leaving._table, self._work)
        )
        return np.zeros_like(mass), np.maximum(served + work, leaving)

    def _moment(self, order: int) -> float:
        waits = [self._served._moment(k) for k in range(order + 1)]
        waits[0] += self._served._atom
        return self._leaving._moment(order) + sum(
            math.comb(order, k) * wait * self._service.moment(order - k)
            for k, wait in enumerate(waits)
        )

    def _squares(self, centre: float, unit: float) -> float:
        share, service = self._served._atom + self._served._positive, self._service
        spread = self._served._squares(centre - service.mean(), unit)
        return self._leaving._squares(centre, unit) + spread + share * (service.std() / unit) ** 2
