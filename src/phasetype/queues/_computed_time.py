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
from phasetype.queues._piecewise_density import WEIGHTS, Panels, landmarks, nodes_between

_MAX_ORDER = 20
#: A level within this share of the mass at zero lies in it.
_ROUNDING = 1e-14
_BLOCK = 50_000


class ComputedTime(ABC):
    """A wait or a sojourn of a queue with patience, or of one that is solved approximately.

    It has `pdf`, `cdf`, `sf`, `logsf`, `ppf`, `isf`, `tvar`, `median`, `moment`, `mean`, `var`,
    `std` and `mass_at_zero`, as a `PhaseType` does. Its tail ends at about 1e-100.

    Examples
    --------
    >>> wait = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1)).waiting_time
    >>> round(wait.mean(), 9), round(float(wait.sf(0)), 9), float(wait.ppf(0.3))
    (0.367879441, 0.632120559, 0.0)
    """

    #: P(X = 0), and P(X > 0). Either may be far below the rounding of the other.
    _atom: float
    _positive: float

    @property
    def mass_at_zero(self) -> float:
        return self._atom

    def pdf(self, t: ArrayLike) -> Any:
        """The density of the continuous part."""
        return _at(self._density, t, 0.0, 0.0)

    def cdf(self, t: ArrayLike) -> Any:
        """P(X <= t)."""
        return _at(lambda t: np.minimum(self._atom + self._lower(t), 1), t, 0.0, 1.0)

    def sf(self, t: ArrayLike) -> Any:
        """P(X > t)."""
        return _at(lambda t: np.minimum(self._upper(t), 1), t, 1.0, 0.0)

    def logsf(self, t: ArrayLike) -> Any:
        """The logarithm of `sf`."""
        with np.errstate(divide="ignore"):
            return np.log(self.sf(t))

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest t >= 0 with `cdf(t) >= q`."""
        level = as_floats(q, "q")
        return self._quantiles(level, 1 - level)

    def isf(self, q: ArrayLike) -> Any:
        """The smallest t >= 0 with `sf(t) <= q`."""
        level = as_floats(q, "q")
        return self._quantiles(1 - level, level)

    def tvar(self, q: ArrayLike) -> Any:
        """The mean of the longest share 1 - q of the times."""
        return tail_value(self.ppf, self._loss, self.mean(), q)

    def median(self) -> float:
        return float(self.ppf(0.5))

    def moment(self, k: int) -> float:
        """E[X^k], for k up to 20."""
        order = whole_number(k, "the moment's order", 0, _MAX_ORDER)
        with np.errstate(over="ignore", invalid="ignore"):
            moment = self._moment(order) if order else 1.0
        return math.inf if math.isnan(moment) else moment

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return self.std() * self.std()

    def std(self) -> float:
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
    def __init__(self, table: Panels, atom: float) -> None:
        self._table, self._atom, self._positive = table, atom, table.total

    def _density(self, t: Floats) -> Floats:
        return self._table.density(t)

    def _lower(self, t: Floats) -> Floats:
        return self._table.lower(t)

    def _upper(self, t: Floats) -> Floats:
        return self._table.upper(t)

    def _loss(self, t: Floats) -> Floats:
        edges = np.unique(np.append(self._table.edges, t))
        nodes, half = nodes_between(edges[:-1], edges[1:])
        areas = (self._table.upper(nodes) * half) @ WEIGHTS
        return np.append(np.cumsum(areas[::-1])[::-1], 0)[np.searchsorted(edges, t)]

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
    def _work(self) -> Panels:
        return Panels.of(self._service.pdf, landmarks(self._service))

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
