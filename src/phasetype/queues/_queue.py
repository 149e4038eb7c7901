"""One queue, and the choice of its solver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from phasetype._checks import choice, positive_number, probability, whole_number
from phasetype.distributions import DiscretePhaseType, PhaseType, exponential
from phasetype.queues import _printout
from phasetype.queues._bulk import BulkQueue
from phasetype.queues._busy import BusyPeriod
from phasetype.queues._counts import batch_sizes
from phasetype.queues._erlang_c import ErlangC
from phasetype.queues._poisson import PoissonQueue
from phasetype.queues._qbd import MarkovQueue, check_size, is_quick
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import MAX_COUNT, Schedule, checked_capacity
from phasetype.queues._simulation import (
    DEFAULT_BUDGET,
    DEFAULT_PRECISION,
    Goal,
    Setting,
    SimulatedQueue,
    checked_budget,
    simulated,
    with_warnings,
)
from phasetype.queues._solution import Solution

_METHODS = dict.fromkeys(["auto", "exact", "simulation"])
#: Closer to 1, the rounding of the load is more than a thousandth of what is left.
MAX_LOAD = 1 - 1e-13


def duration_model(model: object, name: str, may_be_zero: bool = False) -> PhaseType:
    """A continuous model, or that of a fit."""
    model = getattr(model, "dist", model)
    if not isinstance(model, PhaseType):
        raise ValueError(
            f"{name} must be a PhaseType, such as a fit's dist or exponential(rate), "
            f"not {model!r:.60}."
        )
    if model.mean() == 0 and not may_be_zero:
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
        patience: The `PhaseType` time that a customer will wait before giving up.
        method: "exact", "simulation", or "auto": exact where a solver covers the queue.
    """

    #: The most customers that the method "simulation" runs.
    _budget = DEFAULT_BUDGET

    def __init__(
        self,
        arrivals: float | PhaseType,
        service: PhaseType,
        servers: int = 1,
        capacity: int | None = None,
        arrival_batch: Mapping[int, float] | int | DiscretePhaseType | None = None,
        service_batch: int | None = None,
        *,
        patience: PhaseType | None = None,
        method: str = "auto",
    ) -> None:
        self._gaps, self._service = gaps_of(arrivals), duration_model(service, "service")
        self._servers = whole_number(servers, "servers", 1, MAX_COUNT)
        self._capacity = checked_capacity(capacity, self._servers)
        self._patience = None if patience is None else duration_model(patience, "patience", True)
        batch = None if arrival_batch is None else batch_sizes(arrival_batch)
        self._batch = batch if batch and batch.support()[1] > 1 else None
        self._bulk = (
            1
            if service_batch is None
            else whole_number(service_batch, "service_batch", 1, MAX_COUNT)
        )
        choice(method, "method", _METHODS)
        if self._bulk > 1 and (self._batch or self._patience or not self._has_one_root):
            raise ValueError(
                "service_batch is offered for one exponential server, without a capacity, "
                "patience or an arrival_batch."
            )
        self._setting = Setting(
            self._gaps,
            self._service,
            self._servers,
            self._capacity,
            self._patience,
            self._batch,
            self._bulk,
        )
        _check_stable(self._setting)
        self._asked, self._method = method, "simulation" if method == "simulation" else "exact"
        try:
            if self._method == "exact":
                self._check_exact()
        except ValueError:
            if method == "exact":
                raise
            self._method = "simulation"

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
    def patience(self) -> PhaseType | None:
        """The time that a customer will wait, if customers give up."""
        return self._patience

    @property
    def method(self) -> str:
        """How the answers are reached: "exact" or "simulation"."""
        return self._method

    @property
    def arrival_rate(self) -> float:
        """Customers per unit of time, the lost ones included."""
        return self._setting.rate

    @property
    def load(self) -> float:
        """The work that arrives, over the most that the servers can do."""
        return self._setting.load

    @property
    def throughput(self) -> float:
        """Customers served per unit of time."""
        return self.arrival_rate * self._served

    @property
    def utilization(self) -> float:
        """The share of its time that a server is busy."""
        if isinstance(self._solution, BulkQueue):
            return self._solution.utilization()
        if self._run and (self._bulk > 1 or self._capacity or self._patience):
            return self._run.utilization
        return self.load * self._served

    @property
    def abandon_probability(self) -> float:
        """The share of arrivals that give up before their service starts."""
        return self._run.abandon_probability if self._patience and self._run else 0.0

    @property
    def loss_probability(self) -> float:
        """The share of arrivals that find the system full."""
        return self._solution.loss_probability()

    @cached_property
    def number_in_system(self) -> DiscretePhaseType:
        """At a random time, those in service included."""
        if self._service.mass_at_zero > 0 and not self._is_simple and self._method == "exact":
            raise ValueError(
                "the number in the system is not offered for this queue when the service has mass "
                "at zero. Its mean is throughput * sojourn_time.mean(); or use service.residual(0)."
            )
        return self._solution.number_in_system()

    @cached_property
    def waiting_time(self) -> Any:
        """From arrival to the start of service, of those admitted. It has mass at zero.

        It is a `PhaseType`, or by simulation an `ObservedTime`.
        """
        return self._solution.waiting_time()

    @cached_property
    def sojourn_time(self) -> Any:
        """The wait and the service."""
        return self._run.sojourn_time if self._run else self.waiting_time + self._service

    @cached_property
    def busy_period(self) -> BusyPeriod:
        if not isinstance(self._solution, PoissonQueue):
            raise ValueError(
                "the busy period is offered for one server with Poisson arrivals, by the exact "
                "method, and with neither a capacity, patience nor bulk service."
            )
        return BusyPeriod(
            self._solution.rate, self._solution.work, service=self._service, batch=self._batch
        )

    def at_load(self, load: float) -> "Queue":
        """The same queue, with arrivals that come so much faster or slower as gives this load."""
        gaps = self._gaps * (self.load / positive_number(load, "load"))
        return self._maker()(gaps)

    def simulate(
        self,
        customers: int | None = None,
        rng: Any = 0,
        *,
        precision: float | None = None,
        quantile: float | None = None,
        schedule: Schedule | None = None,
        threads: int | None = None,
    ) -> QueueRun:
        """Simulate the queue in equilibrium, in constant memory.

        It runs 32 independent replications, each after a warm-up that is not counted. With neither
        `customers` nor `precision`, it aims for 1% within 20 million customers.

        Parameters
        ----------
        customers : int, optional
            The budget: how many to simulate, or with a `precision` the most.
        rng : int or numpy.random.Generator
            The seed. None draws a fresh one.
        precision : float, optional
            Stop once the 95% interval is within this share of the mean wait, on either side.
        quantile : float, optional
            Apply the precision to this quantile of the wait, and not to its mean.
        schedule : Schedule, optional
            Servers that change with time, in the place of the queue's own.
        threads : int, optional
            By default, all cores. The result is the same for every number.

        Returns
        -------
        QueueRun
            Its `stopped_by` is "precision" or "budget".

        Examples
        --------
        >>> run = ph.Queue(0.5, ph.exponential(1)).simulate(precision=0.02)
        >>> run.stopped_by, round(run.waiting_time.mean(), 1)
        ('precision', 1.0)
        """
        setting, budget, goal = self._setting, DEFAULT_BUDGET, None
        if customers is not None:
            budget = checked_budget(customers)
        if customers is None or precision is not None or quantile is not None:
            share = DEFAULT_PRECISION if precision is None else probability(precision, "precision")
            goal = Goal(share, None if quantile is None else probability(quantile, "quantile"))
        if schedule is not None:
            if not isinstance(schedule, Schedule):
                raise ValueError(f"schedule must be a Schedule, not {schedule!r:.60}.")
            checked_capacity(self._capacity, schedule)
            _check_stable(setting := replace(setting, servers=schedule))
        return with_warnings(simulated(setting, budget, goal, rng, threads))

    @property
    def _run(self) -> QueueRun | None:
        return self._solution.run if isinstance(self._solution, SimulatedQueue) else None

    @property
    def _served(self) -> float:
        return self._solution.admitted() - self.abandon_probability

    @property
    def _is_simple(self) -> bool:
        return self._gaps.phases == self._servers == self._bulk == 1 and self._capacity is None

    @property
    def _is_plain_exponential(self) -> bool:
        """Whether the service is exponential, and there is no capacity."""
        service = self._service
        return self._capacity is None and service.phases == 1 and service.mass_at_zero == 0

    @property
    def _has_one_root(self) -> bool:
        return self._is_plain_exponential and self._servers == 1

    @property
    def _is_markovian(self) -> bool:
        return self._is_plain_exponential and self._gaps.phases == 1

    @property
    def _is_quick(self) -> bool:
        """Whether, without a capacity, it is solved as fast as it is simulated."""
        return self._method == "exact" and (
            self._has_formula or is_quick(self._gaps, self._service, self._servers)
        )

    @property
    def _has_formula(self) -> bool:
        return self._is_simple or self._has_one_root or self._is_markovian

    def _check_exact(self) -> None:
        """Raises unless a solver covers the queue."""
        lacking = {
            "patience": self._patience is not None,
            "a time between arrivals with mass at zero": self._gaps.mass_at_zero > 0,
            "an arrival_batch, unless there are Poisson arrivals and one server without a "
            "capacity": self._batch is not None and not self._is_simple,
            "a capacity when the service has mass at zero": self._capacity is not None
            and self._service.mass_at_zero > 0,
        }
        for what in filter(lacking.get, lacking):
            raise ValueError(f"no exact solver takes {what}. The method 'auto' simulates it.")
        if not self._has_formula:
            check_size(self._gaps, self._service, self._servers, self._capacity)

    @cached_property
    def _solution(self) -> Solution:
        if self._method == "simulation":
            return SimulatedQueue(self._setting, self._budget)
        if self._is_simple:
            return PoissonQueue(1 / self._gaps.mean(), self._service, self._batch)
        if self._has_one_root:
            return BulkQueue(self._gaps, 1 / self._service.mean(), self._bulk)
        if self._is_markovian:
            return ErlangC(self._gaps, self._service, self._servers)
        # Those who need no service delay nobody, and wait as the others do.
        gaps = (
            self._gaps.geometric_sum(float(self._service.sf(0)))
            if self._service.mass_at_zero
            else self._gaps
        )
        return MarkovQueue(gaps, self._service, self._servers, self._capacity)

    def _maker(self) -> Callable[[PhaseType], "Queue"]:
        """Of this queue with any time between arrivals."""
        return partial(
            Queue,
            service=self._service,
            servers=self._servers,
            capacity=self._capacity,
            arrival_batch=self._batch,
            service_batch=self._bulk,
            patience=self._patience,
            method=self._asked,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self._maker(), (self._gaps,)

    def __repr__(self) -> str:
        return f"<Queue: {_printout.title(self)}>"

    def __str__(self) -> str:
        return _printout.as_text(self)


def _check_stable(setting: Setting) -> None:
    if setting.capacity is None and setting.patience is None and not setting.load < MAX_LOAD:
        needed = math.floor(setting.rate * setting.service.mean() / setting.bulk / MAX_LOAD) + 1
        raise ValueError(
            f"the load is {setting.load:.6g}, so the queue grows without end: it must be below 1. "
            f"It takes {needed:,} servers, fewer arrivals, or a capacity."
        )
