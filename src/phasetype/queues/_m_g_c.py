"""M/G/c with a heavy tail: which moments of the wait are infinite, as no simulation can show.

If the service has the tail index alpha, and k is the largest whole number below the offered load,
the moments of the wait are infinite from the order

    (c - k) (alpha - 1)

on (Scheller-Wolf and Vesilo 2006; Foss and Korshunov 2012). `tail_indices` has the other cases.
"""

import math
from bisect import bisect_left
from collections.abc import Callable

from phasetype.queues._corrected_time import CorrectedTime
from phasetype.queues._observed_time import ObservedTime
from phasetype.queues._setting import Setting


def tail_indices(setting: Setting) -> tuple[float, float]:
    """Those of the wait and of the sojourn. Moments from that order on are infinite.

    A long wait takes so many long services at once that the other servers fall behind, and what is
    left of a service under way has an index that is less by 1 (Scheller-Wolf and Vesilo 2006; Foss
    and Korshunov 2012). With a capacity it takes all the servers, and the last of those services
    must be fresh, since only the few customers just behind it are admitted.
    """
    if setting.true_service is None:
        return math.inf, math.inf
    index = setting.true_service.tail_index
    servers = list(setting.schedule.servers) if setting.schedule else [setting.servers]
    if setting.patience is not None or (setting.places == 0 and not setting.schedule):
        wait = math.inf
    elif setting.capacity is not None:
        wait = max(servers) * (index - 1) + 1
    else:
        wait = _long_services(servers, setting.erlangs, index) * (index - 1)
    return wait, min(wait, index)


def _long_services(servers: list[int], erlangs: float, index: float) -> float:
    """How many of length x it takes for a wait of x, with so many servers in each interval.

    If one fewer leaves the other servers exactly loaded, their backlog is a walk without drift. It
    reaches x if those services last x^min(index, 2), as Blanchet and Murthy (2015) show for two
    servers, and that may be the likelier way.
    """

    def left(blocked: int) -> float:
        return sum(max(each - blocked, 0) for each in servers) / len(servers)

    needed = bisect_left(range(max(servers)), True, key=lambda j: left(j) < erlangs * (1 - 1e-12))
    is_level = left(needed - 1) < erlangs * (1 + 1e-12)
    return min(needed, (needed - 1) * min(index, 2)) if is_level else needed


def is_infinite(order: int, index: float) -> bool:
    return order >= index * (1 - 1e-13)


def unseen_work(setting: Setting, customers: float) -> list[str]:
    """A warning, if services that outlast a replication of so many customers shape the queue."""
    if (service := setting.true_service) is None:
        return []
    share = float(service.loss(customers / setting.rate)) / service.mean()
    if share * (max(setting.load / (1 - setting.load), 1) if setting.is_unbounded else 1) < 0.01:
        return []
    return [
        f"Of all the work, {100 * share:.2g}% lies in services that outlast the simulation, so it "
        "does not reach equilibrium: its waits, losses and intervals may be far too low."
    ]


def with_index(simulate: Callable[[], ObservedTime], index: float) -> ObservedTime:
    """A run has a finite mean and variance even where the queue does not."""
    if not is_infinite(2, index):
        return simulate()
    return CorrectedTime(simulate, math.inf if is_infinite(1, index) else None, math.inf)
