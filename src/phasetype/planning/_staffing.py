"""The fewest servers with which a log's replay meets a target: all day, or interval by interval."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype._integer_search import least_above
from phasetype.planning._arrival_rate import DailyRate, slots_of
from phasetype.planning._customer_log import Log
from phasetype.planning._replay import Replay
from phasetype.queues import Schedule

_Counts = NDArray[np.int64]
#: Intervals so far apart are lowered in one trial, as they seldom feel each other.
_APART = 3


def fewest(log: Log, meets: Callable[[int], bool], below: int) -> int:
    """Nobody waits longer for a server more, and with one for each customer nobody waits.

    With patience some may, since they then wait for one who would have left. So the `below`
    numbers under the answer are tried too.
    """
    servers = least_above(meets, 0, max(math.ceil(min(log.erlangs, log.size)), 1))
    while lower := next(filter(meets, range(max(servers - below, 1), servers)), 0):
        servers = lower
    return servers


class Outcome(NamedTuple):
    """By the interval of the day in which customers arrive."""

    late: _Counts
    gave_up: _Counts
    #: Whether an interval has no server though someone is waiting.
    deserted: NDArray[np.bool_]


def outcome_of(log: Log, schedule: Schedule, target: float) -> Outcome:
    size, every = len(schedule.servers), schedule.every
    closed = np.flatnonzero(np.tile(schedule.servers, 2) == 0)
    (late, gave_up), deserted = np.zeros((2, size), np.int64), np.zeros(size, bool)
    for times, (waits, left) in zip(log.arrivals(), Replay(log, schedule).outcomes(), strict=True):
        gave_up += np.bincount(slots_of(times[left], every, size), minlength=size)
        late += np.bincount(slots_of(times[waits > target], every, size), minlength=size)
        if closed.size:
            times, waits = times[waits > 0], waits[waits > 0]
            slots = slots_of(times, every, size)
            closing = closed[np.searchsorted(closed, slots)]
            deserted[closing[times % every + waits > (closing - slots) * every] % size] = True
    return Outcome(late, gave_up, deserted)


def staffed(
    log: Log, daily: DailyRate, target: float, level: float, max_abandon: float | None
) -> Schedule:
    """A schedule under which the arrivals of each interval meet the targets, and none waits in an
    interval without servers. No single interval can then spare a server.

    It starts from each interval's own load, raises those that fail, and then lowers all in turn.
    """
    size = daily.counts.size
    every = log.clock.day / size
    allowed = np.maximum(daily.counts - 1 - np.ceil((daily.counts - 1) * level), 0)
    may_leave = daily.counts * (max_abandon or 1) * (1 + 1e-12)
    floor = (daily.counts > 0).astype(np.int64)

    def failing(servers: _Counts) -> NDArray[np.bool_]:
        late, gave_up, deserted = outcome_of(log, Schedule(servers.tolist(), every), target)
        return (late > allowed) | (gave_up > may_leave) | deserted

    loads = np.minimum(daily.work / np.maximum(daily.exposure, every / 4), log.size)
    servers = np.maximum(np.ceil(loads).astype(np.int64), floor)
    steps = np.maximum(np.sqrt(servers).astype(np.int64) // 2, 1)
    while (short := failing(servers)).any():
        servers += short * steps
        steps += short * (steps // 2 + 1)
    lowered = True
    while lowered:
        before = servers.sum()
        steps = np.minimum(steps, servers - floor)
        while steps.any():
            for first in range(min(_APART, size)):
                trial = np.zeros(size, bool)
                trial[first::_APART] = steps[first::_APART] > 0
                kept = _spared(servers, steps, trial, failing)
                servers -= kept * steps
                steps = np.minimum(np.where(trial & ~kept, steps // 2, steps), servers - floor)
        lowered, steps = bool(servers.sum() < before), np.ones(size, np.int64)
    return Schedule(servers.tolist(), every)


def _spared(
    servers: _Counts,
    steps: _Counts,
    trial: NDArray[np.bool_],
    failing: Callable[[_Counts], NDArray[np.bool_]],
) -> NDArray[np.bool_]:
    """Those of the trial's intervals that can all be lowered by their steps.

    A failure is laid on the nearest of them, the earlier if two are as near.
    """
    kept = trial.copy()
    while kept.any() and (short := np.flatnonzero(failing(servers - kept * steps))).size:
        tried = np.flatnonzero(kept)
        after = (short[:, None] - tried) % servers.size
        kept[tried[np.minimum(after, servers.size - after + 0.5).argmin(axis=1)]] = False
    return kept
