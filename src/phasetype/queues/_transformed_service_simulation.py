"""A simulation whose service is transformed, and so is drawn here and not in the engine."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.distributions._sampling import seed_from
from phasetype.queues._observed_time import BATCHES
from phasetype.queues._schedule import station_rules
from phasetype.queues._setting import Setting
from phasetype.traces._chunk import SMALLEST_DURATION

_BLOCK = 2**15


class ReplicationTotals(NamedTuple):
    """The fields of the engine's `Traffic`, less the warm-up's part."""

    arrived: float
    lost: float
    abandoned: float
    work: float
    time: float


class DrawnSimulation:
    """It has the methods of the engine's `Simulation`, whose station serves the customers."""

    def __init__(self, setting: Setting, rng: Any, with_census: bool) -> None:
        seed = seed_from(rng)
        self._runs = [_Replication(setting, seed, r, with_census) for r in range(BATCHES)]

    def advance(self, customers: int, recorded: bool, threads: int) -> None:
        for r, run in enumerate(self._runs):
            own = customers // BATCHES + (r < customers % BATCHES)
            for done in range(0, own, _BLOCK):
                run.serve(min(_BLOCK, own - done), recorded, threads)

    def records(self) -> list[tuple[ReplicationTotals, _core.Summary, _core.Summary]]:
        return [
            (ReplicationTotals(*(run.traffic() - run.warm_up).tolist()), run.waits, run.sojourns)
            for run in self._runs
        ]

    def census(self) -> Floats:
        """The time spent with each number in the system."""
        total = np.zeros(0)
        for run in self._runs:
            total = _added(total, run.time_with)
        return total


class _Replication:
    def __init__(
        self, setting: Setting, seed: tuple[int, ...], index: int, with_census: bool
    ) -> None:
        self._setting, self._with_census = setting, with_census
        self._rng, schedule = np.random.default_rng([*seed, index]), setting.schedule
        start = schedule.every * len(schedule.servers) * index / BATCHES if schedule else 0.0
        self._station = _core.Station(
            station_rules(schedule or setting.servers, setting.capacity, start)
        )
        self._gaps = _gaps(setting, self._rng)
        self.waits, self.sojourns = _core.Summary(), _core.Summary()
        self.warm_up = np.zeros(len(ReplicationTotals._fields))
        #: The departures that are still to come, counted from the latest arrival.
        self._leaving, self.time_with = np.zeros(0), np.zeros(0)

    def traffic(self) -> Floats:
        return np.array(
            [getattr(self._station.traffic, name) for name in ReplicationTotals._fields]
        )

    def serve(self, size: int, recorded: bool, threads: int) -> None:
        service, patience = self._setting.true_service, self._setting.patience
        assert service is not None
        gaps, work = self._gaps(size), service.rvs(size, self._rng)
        if not work.max() < 1e290:
            raise ValueError("the queue's times are too large for a double. Use another unit.")
        limits = None if patience is None else patience.rvs(size, self._rng)
        waits, sojourns = self._station.serve(gaps, work, limits, True, 1)
        if self._with_census:
            self._follow(gaps, sojourns, recorded)
        if not recorded:
            self.warm_up = self.traffic()
            return
        for summary, times in (self.waits, waits), (self.sojourns, sojourns):
            zeros = float(np.count_nonzero(times < SMALLEST_DURATION))  # the lost have NaN
            summary.add(times[times >= SMALLEST_DURATION], None, 1)
            summary.add(np.zeros(1), np.array([zeros]), 1)

    def _follow(self, gaps: Floats, sojourns: Floats, recorded: bool) -> None:
        instants, stays = np.cumsum(gaps), sojourns > 0
        present, end = self._leaving.size, instants[-1]
        leaving = np.append(self._leaving, instants[stays] + sojourns[stays])
        self._leaving, gone = leaving[leaving > end] - end, leaving[leaving <= end]
        if recorded:
            events = np.append(instants[stays], gone)
            order = np.argsort(events, kind="stable")
            numbers = present + np.append(0, np.cumsum(np.where(order < stays.sum(), 1, -1)))
            if self._setting.capacity:  # rounding may put a departure just after an arrival
                numbers = np.minimum(numbers, self._setting.capacity)
            spans = np.diff(events[order], prepend=0, append=end)
            self.time_with = _added(self.time_with, np.bincount(numbers, spans))


def _added(one: Any, other: Any) -> Floats:
    size = max(one.size, other.size)
    return np.asarray(np.pad(one, (0, size - one.size)) + np.pad(other, (0, size - other.size)))


def _gaps(setting: Setting, rng: np.random.Generator) -> Callable[[int], Floats]:
    """Gives the next so many, of which those within a batch are zero."""
    path = setting.process and _core.ArrivalPath(setting.process._to_draw, seed_from(rng))

    def between(size: int) -> Floats:
        return np.asarray(path.draw(size) if path else setting.gaps.rvs(size, rng))

    if (batch := setting.batch) is None:
        return between
    left = 0

    def with_batches(size: int) -> Floats:
        nonlocal left
        gaps = np.zeros(size)
        while left < size:
            sizes = batch.rvs(int((size - left) / batch.mean()) + 1, rng)
            ends = left + np.cumsum(sizes)
            starts = (ends - sizes)[ends - sizes < size]
            gaps[starts], left = between(starts.size), int(ends[starts.size - 1])
        left -= size
        return gaps

    return with_batches
