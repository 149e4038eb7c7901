"""Servers that change with the time of day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasetype import _core
from phasetype._checks import positive_number, real_list, whole_number

MAX_COUNT = 10**9


@dataclass(frozen=True, init=False)
class Schedule:
    """A number of servers for each interval of a period that repeats, such as a day.

    Pass it to `Workload.replay` or `Queue.simulate`. A service starts only while fewer are under
    way than the schedule has servers. None is interrupted: when the number falls, the first servers
    to finish go home.

    Parameters
    ----------
    servers : sequence of int
        The number of servers in each interval, which may be 0. The first interval begins at
        midnight, or at the time 0 in a log without dates.
    every : float
        The length of an interval, in the unit of the log.

    Raises
    ------
    ValueError
        If no interval has a server.

    Examples
    --------
    Customers arrive at the times 4, 5 and 6, and two servers start at 10.

    >>> import phasetype as ph
    >>> closed_then_open = ph.Schedule([0, 2], every=10)
    >>> ph.Workload([4, 1, 1], [3, 3, 3]).replay(closed_then_open).waits
    array([6., 5., 7.])
    """

    servers: tuple[int, ...]
    every: float

    def __init__(self, servers: Sequence[int], every: float) -> None:
        listed = real_list(servers, "a schedule's servers").tolist()
        counts = tuple(whole_number(each, "a schedule's servers", 0, MAX_COUNT) for each in listed)
        if not any(counts):
            raise ValueError("the schedule has no server in any interval, so nobody is served.")
        object.__setattr__(self, "servers", counts)
        object.__setattr__(self, "every", positive_number(every, "every"))


def checked_servers(servers: object) -> int | Schedule:
    if isinstance(servers, Schedule):
        return servers
    return whole_number(servers, "servers", 1, MAX_COUNT)


def checked_capacity(capacity: object, servers: int | Schedule) -> int | None:
    if capacity is None:
        return None
    room = whole_number(capacity, "capacity", 1, MAX_COUNT)
    if room < (most := max(_as_schedule(servers).servers)):
        raise ValueError(
            f"capacity is {room}, below the {most} servers. It counts those in service too."
        )
    return room


def _as_schedule(servers: int | Schedule) -> Schedule:
    return servers if isinstance(servers, Schedule) else Schedule([servers], 1.0)


def mean_servers(servers: int | Schedule) -> float:
    return float(np.mean(servers.servers) if isinstance(servers, Schedule) else servers)


def time_on_duty(servers: int | Schedule, start: float, duration: float) -> float:
    """Summed over the servers, from `start` after midnight on."""
    if not isinstance(servers, Schedule):
        return servers * duration
    edges = servers.every * np.arange(len(servers.servers) + 1)
    sums = servers.every * np.cumsum([0, *servers.servers])
    periods, within = np.divmod([start, start + duration], edges[-1])
    return float(np.diff(periods * sums[-1] + np.interp(within, edges, sums))[0])


def station_rules(
    servers: int | Schedule, capacity: int | None, start: float = 0.0, service_batch: int = 1
) -> _core.StationRules:
    schedule = _as_schedule(servers)
    return _core.StationRules(schedule.servers, schedule.every, start, capacity or 0, service_batch)
