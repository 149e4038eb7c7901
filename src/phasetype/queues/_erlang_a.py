"""Erlang A: M/M/c whose customers give up, with any patience, and with or without a capacity.

The offered wait V is how long a customer would wait for a server. With H(v) the integral of the
patience's survival function from 0 to v, its density for v > 0 is

    f(v) = lambda P(N = c - 1) exp(lambda H(v) - c mu v)    (Baccelli and Hebuterne 1981).

With J places to wait, the exponential series of lambda H(v) stops before its J-th term (Movaghar
1998). The slope of log f is integrated from the peak outwards, so nothing large cancels. It is held
at 16 Gauss nodes in each panel: the edges are (panels + 1,), and the values (panels, 16).
`_offered_wait` turns V into the wait and the sojourn, and `_mixed_poisson` into N.
"""

import math
from functools import cached_property

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._computed_time import ComputedTime
from phasetype.queues._erlang_b import blocking_odds, poisson_shares
from phasetype.queues._mixed_poisson import number_in_system
from phasetype.queues._offered_wait import Crowd, OfferedWait
from phasetype.queues._piecewise_density import (
    DEPTH,
    RUNNING,
    WEIGHTS,
    PiecewiseDensity,
    divided,
    nodes_between,
    roughness,
    spaced,
)
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution

#: The density changes by at most so many e-folds in a panel.
_FOLDS = 4


class ErlangA(Solution):
    """Without a capacity, those who need no service delay nobody, but wait as the others do."""

    name = "Erlang A"

    @staticmethod
    def covers(setting: Setting) -> bool:
        service = setting.service
        is_exponential = service.phases == 1 and not (service.mass_at_zero and setting.capacity)
        return setting.is_poisson and is_exponential and setting.patience is not None

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        assert setting.patience is not None
        self._patience: PhaseType = setting.patience
        self._speed = setting.servers * float(setting.service.exits[0])

    @cached_property
    def _start(self) -> Floats:
        """Edges that reach from the queue's shortest time to the end of the offered wait."""
        load = self.setting.load
        end = float(self._patience.isf(min(0.5 / load, 1))) + 3 * DEPTH / self._speed
        return np.append(0, spaced(1 / (self._speed * (1 + load)), end, 4))

    @cached_property
    def _crowd(self) -> Crowd:
        return Crowd(self.setting.rate, self._patience, self._start)

    def _slope(self, v: Floats) -> Floats:
        """Of the density's logarithm, in the time between two departures."""
        joining, places = self.setting.load * self._patience.sf(v), self.setting.places
        if places is not None:
            joining = (
                joining / (1 + blocking_odds(places - 1, self._crowd(v))) if places > 1 else 0 * v
            )
        slope: Floats = joining - 1
        return slope

    def _logarithms(self) -> tuple[Floats, Floats, float]:
        """Edges, and the density's logarithm at their nodes and at zero. It is 0 at the peak."""
        marks = self._crowd.staying.edges if self._crowd.staying else self._start
        edges = np.union1d(self._start, marks[marks < self._start[-1]])
        for _ in range(100):
            nodes, half = nodes_between(edges[:-1], edges[1:])
            # SciPy's cumulative rules stop at Simpson's, and cannot tell which panels to divide.
            slopes = self._slope(nodes) * (half * self._speed)
            rises = slopes @ WEIGHTS
            peak = int(np.count_nonzero(rises > 0))
            before, after = -np.cumsum(rises[:peak][::-1])[::-1], np.cumsum(rises[peak:])
            at_edges = np.concatenate([before, np.zeros(1), after])
            logs = at_edges[:-1, None] + slopes @ RUNNING
            highest = np.maximum(logs.max(axis=1), np.maximum(at_edges[:-1], at_edges[1:]))
            kept = np.flatnonzero(highest > highest.max() - DEPTH)
            noise = 1e-12 + 1e-13 * half[:, 0] * self._speed
            pieces = np.maximum(
                np.abs(slopes).max(axis=1) * 2 / _FOLDS, 2 * (roughness(slopes) > noise)
            )
            pieces[: kept[0]] = 1
            pieces[np.diff(edges) < 1e-13 * edges[1:]] = 1
            edges, pieces = edges[: kept[-1] + 2], np.ceil(np.clip(pieces[: kept[-1] + 1], 1, 32))
            if pieces.max() == 1 or edges.size > 20_000:
                break
            edges = divided(edges, pieces)
        top = highest.max()
        return edges[kept[0] :], logs[kept[0] : kept[-1] + 1] - top, float(at_edges[0] - top)

    @cached_property
    def _offered(self) -> OfferedWait:
        edges, logs, at_zero = self._logarithms()
        values = np.exp(logs) * (np.diff(edges)[:, None] / 2 * self._speed)
        values *= blocking_odds(self.setting.servers, self.setting.erlangs)
        total = math.exp(at_zero) + float(values.sum(axis=0) @ WEIGHTS)
        return OfferedWait(
            self.setting, PiecewiseDensity(edges, values / total), math.exp(at_zero) / total
        )

    @cached_property
    def _loss_odds(self) -> float:
        if self.setting.places is None:
            return 0.0
        table = self._offered.table
        return table.expect(blocking_odds(self.setting.places, self._crowd(table.nodes)))

    def lost(self) -> float:
        return self._loss_odds * self.admitted()

    def admitted(self) -> float:
        return 1 / (1 + self._loss_odds)

    def abandoned(self) -> float:
        return self._offered.abandoned() * self.admitted()

    def served(self) -> float:
        return self._offered.served() * self.admitted()

    def waiting_time(self) -> ComputedTime:
        return self._offered.waiting_time

    def sojourn_time(self, wait: ComputedTime) -> ComputedTime:
        return self._offered.sojourn_time

    def number_in_system(self) -> DiscretePhaseType:
        free = poisson_shares(self.setting.erlangs, self.setting.servers - 1)
        return number_in_system(self._offered, free)
