"""Intervals of a schedule whose servers a single day of the log decides."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phasetype._text import amount
from phasetype.planning._customer_log import Log

#: A burst has so many times the arrivals of a busy day, which is the upper quartile of the others,
#: and exceeds them by so many standard deviations of Poisson counts.
_FACTOR, _DEVIATIONS = 2, 4
#: Neighbouring intervals often differ by one server without any burst.
_FEWEST_EXTRA_SERVERS = 2
_FEWEST_OTHER_DAYS, _MOST_DAYS_NAMED = 2, 3
#: Of days times intervals, which bounds the memory.
_MOST_CELLS = 2**22


class Burst(NamedTuple):
    #: From 0 for the log's first.
    day: int
    interval: int
    arrivals: int
    #: The median of the other days.
    usual: int


def _bursts(log: Log, intervals: int) -> Iterator[Burst]:
    """Days without any arrival do not count, nor do intervals outside the log's span."""
    every = log.clock.day / intervals
    if not (log.clock.start + log.span) / every < _MOST_CELLS:
        return
    first, last = int(log.clock.start // every), int((log.clock.start + log.span) // every)
    counts = np.zeros((last // intervals + 1, intervals), np.int64)
    for times in log.arrivals():
        cells = np.minimum(times // every, last).astype(np.intp)
        counts.ravel()[cells[0] : cells[-1] + 1] += np.bincount(cells - cells[0])
    days = np.flatnonzero(counts.any(axis=1))
    for interval in range(intervals):
        cells = days * intervals + interval
        seen = np.sort(counts[days[(first <= cells) & (cells <= last)], interval])
        if (others := seen.size - 1) < _FEWEST_OTHER_DAYS:
            continue
        most, busy = int(seen[-1]), int(seen[others * 3 // 4])
        if most >= _FACTOR * busy and most - busy > _DEVIATIONS * math.sqrt(most + busy):
            yield Burst(int(counts[:, interval].argmax()), interval, most, int(seen[others // 2]))


def costly_bursts(log: Log, servers: Sequence[int]) -> list[Burst]:
    """Those with more `servers` than the nearest intervals without a burst, the dearest first."""
    size = len(servers)
    found = {burst.interval: burst for burst in _bursts(log, size)}

    def nearest(interval: int, way: int) -> int:
        ahead = ((interval + way * step) % size for step in range(1, size))
        return next((servers[each] for each in ahead if each not in found), 0)

    def extra(burst: Burst) -> int:
        return servers[burst.interval] - max(nearest(burst.interval, way) for way in (-1, 1))

    costly = (burst for burst in found.values() if extra(burst) >= _FEWEST_EXTRA_SERVERS)
    return sorted(costly, key=extra, reverse=True)


def burst_notes(log: Log, bursts: list[Burst], servers: Sequence[int]) -> list[str]:
    """One for each of the first few days."""
    by_day: dict[int, list[Burst]] = {}
    for burst in bursts:
        by_day.setdefault(burst.day, []).append(burst)
    notes = []
    for (day, interval, arrivals, usual), *others in [*by_day.values()][:_MOST_DAYS_NAMED]:
        time = log.clock.time_of_day(interval * log.clock.day / len(servers))
        name = (log.days and log.days.name(day)) or f"day {day + 1:,} of the log"
        more = f" The same day stands out in {amount(len(others), 'other interval')}."
        advice = "leave that day out of the log"
        if condition := log.days and log.days.without(day):
            advice = f"add `where={condition!r}` to leave that day out"
        notes.append(
            f"From {time} the schedule has {amount(servers[interval], 'server')}, probably for a "
            f"burst on a single day: on {name} that interval had {arrivals:,} arrivals, against "
            f"{usual:,} on a usual day.{more * bool(others)} If that will not recur, {advice}."
        )
    return notes
