"""What is known exactly of a queue whose service is transformed, beside its simulation."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import Floats
from phasetype.queues._observed_time import ObservedTime, as_floats
from phasetype.queues._setting import Setting

#: The level beyond which a run says little.
_FAR = 0.9999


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


def is_m_g_1(setting: Setting) -> bool:
    is_single = setting.servers == 1 and setting.is_poisson and setting.is_unbounded
    return is_single and setting.true_service is not None


def pollaczek_khinchine(setting: Setting) -> tuple[float, float]:
    """The mean and the standard deviation of the wait of M/G/1."""
    assert setting.true_service is not None
    scale = setting.rate / (1 - setting.load)
    mean = scale * setting.true_service.moment(2) / 2
    return mean, math.hypot(mean, math.sqrt(scale * setting.true_service.moment(3) / 3))


def least_loss(setting: Setting, x: Floats) -> Any:
    """Of the wait of M/G/1, which is a geometric sum of what is left of services, and so is at
    least their largest. Far out in a heavy tail the bound is exact."""
    service, load = setting.true_service, setting.load
    assert service is not None
    return setting.rate * service.loss(x, 2) / (1 - load + setting.rate * service.loss(x))


class CorrectedTime(ObservedTime):
    """The times of a simulation, with the figures that are known in the place of its own.

    The simulation runs only when another figure is asked for. `positive` is P(X > 0), and
    `least_loss` a lower bound on E[max(X - x, 0)].
    """

    def __init__(
        self,
        simulate: Callable[[], ObservedTime],
        mean: float | None,
        std: float | None,
        positive: float | None = None,
        least_loss: Callable[[Floats], Any] | None = None,
    ) -> None:
        self._least_loss = least_loss
        self._simulate, self._mean, self._std, self._positive = simulate, mean, std, positive

    @cached_property
    def _times(self) -> ObservedTime:
        return self._simulate()

    @cached_property
    def _excess(self) -> float:
        """The share of the simulated times that are positive, over the true share."""
        return float(self._times.sf(0)) / self._positive or 1.0 if self._positive else 1.0

    def mean(self) -> float:
        return self._times.mean() if self._mean is None else self._mean

    def std(self) -> float:
        return self._times.std() if self._std is None else self._std

    def sf(self, x: ArrayLike) -> Any:
        times = as_floats(x, "x")
        if self._positive is None:
            return self._times.sf(times)
        tail = self._times.sf(times) / self._excess if times.any() else times
        return np.where(times == 0, self._positive, np.where(times < 0, 1.0, tail))[()]

    def cdf(self, x: ArrayLike) -> Any:
        return self._times.cdf(x) if self._positive is None else 1 - self.sf(x)

    def _at_most(self, x: Floats) -> Any:
        return self.cdf(x) * self._count

    def _quantiles(self, levels: Floats) -> Any:
        if self._positive is None:
            return self._times._quantiles(levels)
        times = self._times._quantiles(np.maximum(1 - (1 - levels) * self._excess, 0))
        return np.where(levels <= 1 - self._positive, 0.0, times)

    def _loss(self, x: Floats) -> Any:
        """A run misses the rare longest times, so far out the known bound gives that part."""
        if self._mean == math.inf:
            return np.full(np.shape(x), math.inf)
        own = self._times._loss(x) / self._excess
        if self._least_loss is None:
            return own
        far = np.maximum(x, self._times._quantiles(np.array([_FAR])))
        missed = np.maximum(self._least_loss(far) - self._times._loss(far) / self._excess, 0)
        return np.where(x == 0, self.mean(), own + missed)

    def _batch_counts(self) -> Floats:
        return self._times._batch_counts()

    def _batch_sums(self) -> Floats:
        return self._times._batch_sums()

    def _batch_beyond(self, x: Floats) -> Floats:
        return self._times._batch_beyond(x) / self._excess


def with_index(simulate: Callable[[], ObservedTime], index: float) -> ObservedTime:
    """A run has a finite mean and variance even where the queue does not."""
    if not is_infinite(2, index):
        return simulate()
    return CorrectedTime(simulate, math.inf if is_infinite(1, index) else None, math.inf)
