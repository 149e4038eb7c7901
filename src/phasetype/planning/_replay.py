"""A log through a first-come, first-served queue that starts empty.

The engine runs Kiefer and Wolfowitz's recursion. If V is the ascending (servers,) vector of the
work that customer i finds at the servers, that customer waits V[0], and the next one finds

    sort(max(V + service[i] e0 - gaps[i + 1], 0)),

where e0 is the first unit vector. One who gives up or is lost adds no work. The columns of the log
and the waits are (customers,).
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype import _core
from phasetype._checks import Floats, thread_count
from phasetype._text import amount
from phasetype.planning._customer_log import Log
from phasetype.queues._observed_time import RecordedTime, SummarizedTime
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import Schedule, station_rules, time_on_duty
from phasetype.traces import Summary
from phasetype.traces._chunk import BLOCK, SMALLEST_DURATION
from phasetype.traces._likelihood_terms import distinct, joined


class Replay(NamedTuple):
    """All but `run` go through the log a block at a time, in constant memory."""

    log: Log
    servers: int | Schedule
    capacity: int | None = None

    def run(self) -> QueueRun:
        station, waits, _ = self._whole(with_sojourns=False)
        traffic, log = station.traffic, self.log
        waits.flags.writeable = False
        on_duty = time_on_duty(self.servers, log.clock.start, traffic.time + station.backlog)
        return QueueRun(
            waits=waits,
            waiting_time=RecordedTime(_admitted(waits) if traffic.lost else waits),
            loss_probability=traffic.lost / log.size,
            abandon_probability=traffic.abandoned / log.size,
            utilization=traffic.work / max(on_duty, traffic.work) if traffic.work else 0.0,
            customers=log.size,
            stopped_by="log",
            message=f"Replayed {amount(log.size, 'customer')}, from an empty queue.",
            _sojourns=partial(Replay._sojourns, self),
            _typical_wait=traffic.work / log.size * (self.capacity != self.servers),
        )

    def _station(self) -> _core.Station:
        return _core.Station(station_rules(self.servers, self.capacity, self.log.clock.start))

    def _whole(self, with_sojourns: bool) -> tuple[_core.Station, Floats, Floats]:
        station, log = self._station(), self.log
        patience = None if log.patience is None else log.patience[:]
        return station, *station.serve(
            log.gaps[:], log.service[:], patience, with_sojourns, thread_count(None)
        )

    def _sojourns(self) -> RecordedTime:
        return RecordedTime(_admitted(self._whole(with_sojourns=True)[2]))

    def waits(self, station: _core.Station | None = None) -> Iterator[Floats]:
        """Of those admitted."""
        station = station or self._station()
        for gaps, service, patience in self.log.blocks():
            waits, _ = station.serve(gaps, service, patience, False, 1)
            yield _admitted(waits) if self.capacity else waits

    def outcomes(self) -> Iterator[tuple[Floats, NDArray[np.bool_]]]:
        """Each customer's wait, and whether it ended in giving up."""
        station = self._station()
        for gaps, service, patience in self.log.blocks():
            if patience is None:
                yield station.serve(gaps, service, None, False, 1)[0], np.zeros(gaps.size, bool)
                continue
            # One who is served just as patience ends waits as long as one who gives up. The last
            # bit tells them apart.
            marked = np.nextafter(patience, math.inf)
            waits, sojourns = station.serve(gaps, service, marked, True, 1)
            gave_up = (waits == marked) & (sojourns == marked)
            yield np.where(gave_up, patience, waits), gave_up

    def summary(self, blocks: Iterator[Floats] | None = None) -> SummarizedTime:
        engine = _core.Summary()
        for waits in blocks or self.waits():
            positive = waits[waits >= SMALLEST_DURATION]
            engine.add(positive, None, 1)
            engine.add(np.zeros(1), np.array([float(waits.size - positive.size)]), 1)
        return SummarizedTime([Summary(engine)])

    def figure(self, level: float | None, blocks: Iterator[Floats] | None = None) -> float:
        """The mean wait, or its quantile as NumPy interpolates it. `blocks` are the `waits`."""
        if level is None:
            return self.summary(blocks).mean()
        if self.log.size <= BLOCK:
            return float(np.quantile(next(blocks or self.waits()), level))
        # The summary shows in which bins the two neighbours lie, and a second pass collects those.
        summary = self.summary(blocks)
        place = level * (summary._count - 1)
        ranks = np.array([math.floor(place), math.ceil(place)])
        low, high = summary.ppf((ranks + 0.5) / summary._count) * [0.98, 1.02]
        if high == 0:
            return 0.0
        below, found = 0, []
        for waits in self.waits():
            below += int(np.count_nonzero(waits < low))
            found.append(distinct(waits[(waits >= low) & (waits <= high)], None))
        times, counts = joined(found)
        first, second = times[np.searchsorted(below + np.cumsum(counts), ranks, "right")]
        return float(first + place % 1 * (second - first))

    def overview(self, target: float, level: float | None = None) -> Overview:
        """With a `level`, the same pass also gives that quantile."""
        station, sums = self._station(), np.zeros(4)
        longest = latest = 0

        def counted(waits: Floats) -> Floats:
            nonlocal longest, latest, sums
            served_at_once = np.flatnonzero(waits == 0)
            jams = np.diff(served_at_once, prepend=-1 - latest, append=waits.size) - 1
            longest, latest = max(longest, int(jams.max())), int(jams[-1])
            delayed = waits.size - served_at_once.size
            sums += np.array([waits.size, waits.sum(), delayed, np.count_nonzero(waits <= target)])
            return waits

        blocks = map(counted, self.waits(station))
        quantile = math.nan if level is None else self.figure(level, blocks)
        deque(blocks, 0)  # those that the quantile has not taken
        mean, delayed_share, on_time = (sums[1:] / sums[0]).tolist()
        gave_up = station.traffic.abandoned / self.log.size
        return Overview(quantile, mean, delayed_share, on_time, gave_up, longest, latest)


class Overview(NamedTuple):
    quantile: float
    mean_wait: float
    wait_probability: float
    #: The share who wait no longer than the target.
    on_time: float
    abandon_probability: float
    #: The most customers in a row who all wait, and how many do so at the end of the log.
    longest_jam: int
    last_jam: int


def _admitted(times: Floats) -> Floats:
    return times[~np.isnan(times)]
