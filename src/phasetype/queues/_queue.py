"""One queue, and the choice of its solver."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from phasetype._checks import positive_number, whole_number
from phasetype.distributions import DiscretePhaseType, PhaseType, exponential
from phasetype.queues import _printout
from phasetype.queues._bulk import BulkQueue
from phasetype.queues._busy import BusyPeriod
from phasetype.queues._counts import batch_sizes
from phasetype.queues._poisson import PoissonQueue
from phasetype.queues._qbd import MarkovQueue, check_size
from phasetype.queues._solution import Solution

_MAX_COUNT = 10**9
#: Closer to 1, the rounding of the load is more than a thousandth of what is left.
_MAX_LOAD = 1 - 1e-13


def duration_model(model: object, name: str) -> PhaseType:
    """A continuous model, or that of a fit."""
    model = getattr(model, "dist", model)
    if not isinstance(model, PhaseType):
        raise ValueError(
            f"{name} must be a PhaseType, such as a fit's dist or exponential(rate), "
            f"not {model!r:.60}."
        )
    if model.mean() == 0:
        raise ValueError(f"{name} has all its mass at zero, so there is no queue.")
    return model


def gaps_of(arrivals: object) -> PhaseType:
    if isinstance(arrivals, PhaseType | DiscretePhaseType) or hasattr(arrivals, "dist"):
        return duration_model(arrivals, "arrivals")
    return exponential(positive_number(arrivals, "the arrival rate"))


class Queue:
    """A first-come, first-served queue in equilibrium. docs/queues.md lists what each kind offers.

    Args:
        arrivals: A Poisson rate, or the `PhaseType` time between arrivals.
        service: The `PhaseType` service time.
        servers: How many identical servers share the queue.
        capacity: The most customers in the system, those in service included. Others are lost.
        arrival_batch: {size: probability}, one size, or a `DiscretePhaseType`. `arrivals` then
            counts batches.
        service_batch: The server serves up to so many at once, and late arrivals join them.
    """

    def __init__(
        self,
        arrivals: float | PhaseType,
        service: PhaseType,
        servers: int = 1,
        capacity: int | None = None,
        arrival_batch: Mapping[int, float] | int | DiscretePhaseType | None = None,
        service_batch: int | None = None,
    ) -> None:
        self._gaps, self._service = gaps_of(arrivals), duration_model(service, "service")
        self._servers = whole_number(servers, "servers", 1, _MAX_COUNT)
        self._capacity = (
            None if capacity is None else whole_number(capacity, "capacity", 1, _MAX_COUNT)
        )
        batch = None if arrival_batch is None else batch_sizes(arrival_batch)
        self._batch = batch if batch and batch.support()[1] > 1 else None
        self._bulk = (
            1
            if service_batch is None
            else whole_number(service_batch, "service_batch", 1, _MAX_COUNT)
        )
        self._check_offered()
        if self._capacity is None and not self.load < _MAX_LOAD:
            raise ValueError(
                f"the load is {self.load:.6g}, so the queue grows without end: it must be below 1. "
                f"It takes {math.floor(self._servers * self.load / _MAX_LOAD) + 1:,} servers, "
                "fewer arrivals, or a capacity."
            )
        if not (self._is_simple or self._has_one_root):
            check_size(self._gaps, self._service, self._servers, self._capacity)

    @property
    def arrivals(self) -> PhaseType:
        """The time between arrivals."""
        return self._gaps

    @property
    def service(self) -> PhaseType:
        return self._service

    @property
    def servers(self) -> int:
        return self._servers

    @property
    def capacity(self) -> int | None:
        return self._capacity

    @property
    def arrival_rate(self) -> float:
        """Customers per unit of time, the lost ones included."""
        return (self._batch.mean() if self._batch else 1) / self._gaps.mean()

    @property
    def load(self) -> float:
        """The work that arrives, over the most that the servers can do."""
        return self.arrival_rate * self._service.mean() / (self._servers * self._bulk)

    @property
    def throughput(self) -> float:
        """Customers served per unit of time."""
        return self.arrival_rate * self._solution.admitted()

    @property
    def utilization(self) -> float:
        """The share of its time that a server is busy."""
        if isinstance(self._solution, BulkQueue):
            return self._solution.utilization()
        return self.load * self._solution.admitted()

    @property
    def loss_probability(self) -> float:
        """The share of arrivals that find the system full."""
        return self._solution.loss_probability()

    @cached_property
    def number_in_system(self) -> DiscretePhaseType:
        """At a random time, those in service included."""
        if self._service.mass_at_zero > 0 and not self._is_simple:
            raise ValueError(
                "the number in the system is not offered for this queue when the service has mass "
                "at zero. Its mean is throughput * sojourn_time.mean(); or use service.residual(0)."
            )
        return self._solution.number_in_system()

    @cached_property
    def waiting_time(self) -> PhaseType:
        """From arrival to the start of service, of those admitted. It has mass at zero."""
        return self._solution.waiting_time()

    @cached_property
    def sojourn_time(self) -> PhaseType:
        """The wait and the service."""
        return self.waiting_time + self._service

    @cached_property
    def busy_period(self) -> BusyPeriod:
        if not isinstance(self._solution, PoissonQueue):
            raise ValueError(
                "the busy period is offered for one server with Poisson arrivals, and neither a "
                "capacity nor bulk service."
            )
        return BusyPeriod(self._solution.rate, self._solution.work)

    def at_load(self, load: float) -> "Queue":
        """The same queue, with arrivals that come so much faster or slower as gives this load."""
        gaps = self._gaps * (self.load / positive_number(load, "load"))
        return Queue(gaps, self._service, self._servers, self._capacity, self._batch, self._bulk)

    @property
    def _is_simple(self) -> bool:
        return self._gaps.phases == self._servers == self._bulk == 1 and self._capacity is None

    @property
    def _has_one_root(self) -> bool:
        is_plain = self._capacity is None and self._service.mass_at_zero == 0
        return is_plain and self._servers == self._service.phases == 1

    def _check_offered(self) -> None:
        has_zeros = self._service.mass_at_zero > 0
        if self._capacity is not None and self._capacity < self._servers:
            raise ValueError(
                f"capacity is {self._capacity}, below the {self._servers} servers. It counts those "
                "in service too."
            )
        if self._gaps.mass_at_zero > 0:
            raise ValueError(
                "the time between arrivals has mass at zero. Give the positive gaps, as "
                "arrivals.residual(0), or Poisson arrivals with an arrival_batch."
            )
        if self._batch and not self._is_simple:
            raise ValueError(
                "arrival_batch is offered for Poisson arrivals and one server, with neither a "
                "capacity nor a service_batch."
            )
        if self._bulk > 1 and (
            self._servers * self._service.phases > 1 or self._capacity or has_zeros
        ):
            raise ValueError(
                "service_batch is offered for one exponential server, without a capacity."
            )
        if has_zeros and self._capacity:
            raise ValueError(
                "a capacity is not offered when the service has mass at zero. "
                "Use the positive services, as service.residual(0)."
            )

    @cached_property
    def _solution(self) -> Solution:
        if self._is_simple:
            return PoissonQueue(1 / self._gaps.mean(), self._service, self._batch)
        if self._has_one_root:
            return BulkQueue(self._gaps, 1 / self._service.mean(), self._bulk)
        # Those who need no service delay nobody, and wait as the others do.
        gaps = (
            self._gaps.geometric_sum(float(self._service.sf(0)))
            if self._service.mass_at_zero
            else self._gaps
        )
        return MarkovQueue(gaps, self._service, self._servers, self._capacity)

    def __reduce__(self) -> tuple[Any, ...]:
        return Queue, (
            self._gaps,
            self._service,
            self._servers,
            self._capacity,
            self._batch,
            self._bulk,
        )

    def __repr__(self) -> str:
        return f"<Queue: {_printout.title(self)}>"

    def __str__(self) -> str:
        return _printout.as_text(self)
