"""The answers that follow from the offered wait V: how long a customer would wait for a server.

Whoever has less patience Y than that gives up, so the wait is W = min(V, Y), and

    P(W > t) = P(V > t) P(Y > t).

With the densities f of V and g of Y, that of W has two parts: f(t) P(Y > t) for those who are
served, and g(t) P(V > t) for those who give up.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions import PhaseType
from phasetype.queues._computed_time import ComputedTime, Sojourn, TabulatedTime
from phasetype.queues._piecewise_density import WEIGHTS, PiecewiseDensity, landmarks
from phasetype.queues._setting import Setting


def nobody() -> PiecewiseDensity:
    return PiecewiseDensity(np.array([0.0, 1.0]), np.zeros((1, WEIGHTS.size)))


class Crowd:
    """The mean number of arrivals in the last v units of time who are still waiting."""

    def __init__(
        self, rate: float, patience: PhaseType | None, edges: Floats | None = None
    ) -> None:
        """`edges` start at zero. The first is no longer than any v that is asked for."""
        self._rate = rate
        self.staying = None
        if patience is not None:
            marks = landmarks(patience)
            self.staying = PiecewiseDensity.of(
                patience.sf, marks if edges is None else np.union1d(marks, edges)
            )

    def __call__(self, v: Floats) -> Floats:
        return self._rate * (v if self.staying is None else self.staying.lower(v))


class OfferedWait:
    """Of the admitted customers, the share `at_once` finds a free server, and `table` holds the
    others."""

    def __init__(self, setting: Setting, table: PiecewiseDensity, at_once: float) -> None:
        self.setting, self.table, self.at_once = setting, table, at_once

    def _part(self, density: Callable[[Floats], Floats]) -> PiecewiseDensity:
        marks, edges = self._marks, self.table.edges
        return PiecewiseDensity.of(density, np.union1d(marks[marks < edges[-1]], edges))

    @cached_property
    def _marks(self) -> Floats:
        return landmarks(self.setting.patience) if self.setting.patience else np.zeros(1)

    @cached_property
    def waiting_time(self) -> ComputedTime:
        patience, offered = self.setting.patience, self.table
        if patience is None:
            return TabulatedTime(offered, self.at_once)
        table = self._part(
            lambda t: offered.density(t) * patience.sf(t) + offered.upper(t) * patience.pdf(t)
        )
        return TabulatedTime(table, self.at_once + offered.total * patience.mass_at_zero)

    @cached_property
    def _served(self) -> TabulatedTime:
        patience, offered = self.setting.patience, self.table
        table = self._part(lambda t: offered.density(t) * patience.sf(t)) if patience else offered
        return TabulatedTime(table, self.at_once)

    @cached_property
    def _leaving(self) -> TabulatedTime:
        patience, offered = self.setting.patience, self.table
        if patience is None:
            return TabulatedTime(nobody(), 0.0)
        table = self._part(lambda t: offered.upper(t) * patience.pdf(t))
        return TabulatedTime(table, offered.total * patience.mass_at_zero)

    @cached_property
    def sojourn_time(self) -> ComputedTime:
        return Sojourn(self._served, self._leaving, self.setting.service)

    def served(self) -> float:
        """This and the next are shares of those admitted."""
        return self._served._atom + self._served._positive if self.setting.patience else 1.0

    def abandoned(self) -> float:
        return self._leaving._atom + self._leaving._positive
