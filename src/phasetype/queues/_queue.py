"""One first-come, first-served queue."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from phasetype._checks import choice, positive_number, probability, whole_number
from phasetype._errors import LimitError
from phasetype._notebook import ShownInNotebook
from phasetype._warnings import QueueWarning
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.distributions import DiscretePhaseType, PhaseType, TransformedPhaseType
from phasetype.distributions._distribution import not_closed
from phasetype.queues import _printout, _solvers
from phasetype.queues._busy_period import BusyPeriod
from phasetype.queues._count_distributions import batch_sizes
from phasetype.queues._durations import Duration, duration_of, gaps_of, service_of
from phasetype.queues._m_ph_1 import MPh1
from phasetype.queues._ph_ph_c import PhPhC
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import MAX_COUNT, Schedule, checked_capacity
from phasetype.queues._setting import Setting
from phasetype.queues._simulation import (
    DEFAULT_BUDGET,
    Simulation,
    budget_and_goal,
    check_fills,
    simulated,
    with_warnings,
)
from phasetype.queues._solution import Solution

_METHODS = dict.fromkeys(["auto", "exact", "approximate", "simulation"])
#: The relative distance from Little's law that gets a warning.
_LITTLE = 1e-6


class Queue(ShownInNotebook):
    """A first-come, first-served queue in equilibrium. Print it for a table.

    Each time may be a `PhaseType`, a fit, or a distribution from `scipy.stats`.

    Parameters
    ----------
    arrivals : float, PhaseType or MarkovianArrivalProcess
        A Poisson rate, the time between independent arrivals, or an arrival process or its fit.
    service : PhaseType or TransformedPhaseType
        The service time. A transformed one is simulated, except where a formula is exact.
    servers : int
        How many identical servers share the queue.
    capacity : int, optional
        The most customers in the system, those in service included. Others are lost.
    arrival_batch : dict, int or DiscretePhaseType, optional
        {size: probability}, one size, or a model of the size. `arrivals` then counts batches.
    service_batch : int, optional
        The server serves up to so many at once, and late arrivals join them.
    patience : PhaseType, optional
        The time that a customer will wait before giving up.
    method : str
        "exact", "approximate" or "simulation", none of which falls back on another; or "auto",
        which takes the first of them that answers the queue well.

    Raises
    ------
    ValueError
        If the load is 1 or more, with neither a capacity nor patience.
    LimitError
        If the `method` that is asked for does not cover the queue.

    Examples
    --------
    >>> hall = ph.Queue(10 / 180, ph.exponential(1 / 180), 9, patience=ph.exponential(1 / 100))
    >>> hall.method, round(hall.abandon_probability, 4), round(hall.waiting_time.mean(), 2)
    ('exact', 0.1979, 19.79)
    """

    #: The most customers that a simulation of its answers runs.
    _budget = DEFAULT_BUDGET

    def __init__(
        self,
        arrivals: Any,
        service: Any,
        servers: int = 1,
        capacity: int | None = None,
        arrival_batch: Mapping[int, float] | int | DiscretePhaseType | None = None,
        service_batch: int | None = None,
        *,
        patience: Any = None,
        method: str = "auto",
    ) -> None:
        #: By their names in the setting.
        self._times = {"gaps": gaps_of(arrivals), "service": service_of(service)}
        if patience is not None:
            self._times["patience"] = duration_of(patience, "patience", True)
        count = whole_number(servers, "servers", 1, MAX_COUNT)
        batch = None if arrival_batch is None else batch_sizes(arrival_batch)
        bulk = whole_number(
            1 if service_batch is None else service_batch, "service_batch", 1, MAX_COUNT
        )
        process = self._times["gaps"].process
        self._setting = setting = Setting(
            self._times["gaps"].model,
            work := self._times["service"].model,
            count,
            checked_capacity(capacity, count),
            None if patience is None else self._times["patience"].model,
            batch if batch and batch.support()[1] > 1 else None,
            bulk,
            process=process if process and not process._is_renewal else None,
            true_service=self._times["service"].true,
        )
        choice(method, "method", _METHODS)
        is_exponential = work.phases == 1 and not (work.mass_at_zero or setting.true_service)
        if bulk > 1 and (
            setting.batch or count > 1 or not (is_exponential and setting.is_unbounded)
        ):
            raise ValueError(
                "service_batch is offered for one exponential server, without a capacity, "
                "patience or an arrival_batch."
            )
        setting.check_stable()
        self._asked = method
        if method == "exact" and self._stand_ins:
            raise LimitError(
                "no exact solver takes a distribution that is not phase-type. The method 'auto' "
                "fits a stand-in for it."
            )
        if method in ("exact", "approximate"):
            try:
                solve = _solvers.exact if method == "exact" else _solvers.approximation
                self._solution = solve(setting)
            except LimitError as error:
                check_fills(setting, self._budget)
                raise LimitError(f"{error} The method 'auto' answers it as it is.") from None

    @property
    def arrivals(self) -> PhaseType | MarkovianArrivalProcess:
        """The time between arrivals, or their process. One from SciPy gives its stand-in."""
        return self._times["gaps"].process or self._setting.gaps

    @property
    def service(self) -> PhaseType | TransformedPhaseType:
        return self._setting.true_service or self._setting.service

    @property
    def servers(self) -> int:
        return self._setting.servers

    @property
    def capacity(self) -> int | None:
        return self._setting.capacity

    @property
    def patience(self) -> PhaseType | None:
        """The time that a customer will wait, if customers give up."""
        return self._setting.patience

    @property
    def method(self) -> str:
        """How the answers are reached: "exact", "approximate" or "simulation"."""
        method = self._solution.method
        return "approximate" if method == "exact" and self._stand_ins else method

    @cached_property
    def error(self) -> float:
        """The relative error of the mean wait, which is 0 for an exact answer.

        That of an approximation is measured on this queue. It also holds for the probability of a
        wait, and for the shares who give up and are lost. That of a simulation is half the width
        of the 95% interval, and infinite if the run is too short to tell.

        Examples
        --------
        >>> pool = ph.Queue(34, ph.erlang(8, 8), servers=40)
        >>> pool.method, pool.error < 0.01
        ('approximate', True)
        """
        return self._solution.error() + self._error_of_stand_ins

    def interval(self, quantile: float | None = None) -> tuple[float, float]:
        """Return the range of the mean wait, or of a quantile of the wait, that its error allows.

        Parameters
        ----------
        quantile : float, optional
            Its level, such as 0.99. By default the range is that of the mean.

        Returns
        -------
        low, high : float
            They are equal for an exact answer, and a 95% confidence interval for a simulation.

        Examples
        --------
        >>> low, high = ph.Queue(34, ph.erlang(8, 8), servers=40).interval(0.99)
        >>> round(low, 1), round(high, 1)
        (0.3, 0.3)
        """
        level = None if quantile is None else probability(quantile, "quantile")
        if level is None and self._has_exact_mean:
            return self.waiting_time.mean(), self.waiting_time.mean()
        wait, error = self.waiting_time, self._error_of_stand_ins if self._run else self.error
        if self._run:
            low, high = self._run.interval(level)
            high = math.inf if self._run.warnings else high
        else:
            low = high = float(wait.mean() if level is None else wait.ppf(level))
        low, high = low / (1 + error), math.inf if error == math.inf else high * (1 + error)
        if level is None or error == 0:
            return low, high
        # Near the mass at zero, a quantile is far more sensitive than the probability of a wait.
        earliest, latest = wait.isf([min((1 - level) * (1 + error), 1), (1 - level) / (1 + error)])
        return min(low, float(earliest)), max(high, float(latest))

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
        return self.arrival_rate * self._solution.served()

    @property
    def utilization(self) -> float:
        """The share of its time that a server is busy."""
        return self._solution.utilization()

    @property
    def abandon_probability(self) -> float:
        """The share of arrivals that give up before their service starts."""
        return self._solution.abandoned()

    @property
    def loss_probability(self) -> float:
        """The share of arrivals that find the system full."""
        return self._solution.lost()

    @cached_property
    def number_in_system(self) -> DiscretePhaseType:
        """At a random time, those in service included. It warns if it misses Little's law."""
        number = self._solution.number_in_system()
        with suppress(LimitError):
            expected = self.arrival_rate * self._solution.admitted() * self.sojourn_time.mean()
            if not abs(number.mean() - expected) <= _LITTLE * expected:
                warnings.warn(
                    f"The mean number in the system is {number.mean():.8g}, but Little's law gives "
                    f"{expected:.8g}. The queue is too stiff for full accuracy, so trust its "
                    "figures only as far as these two agree.",
                    QueueWarning,
                    stacklevel=3,
                )
        return number

    @cached_property
    def waiting_time(self) -> Any:
        """From arrival until the service starts or the customer gives up, of those admitted.

        It is a `PhaseType`. With patience or by approximation it is a `ComputedTime`, and by
        simulation an `ObservedTime`.
        """
        try:
            return self._solution.waiting_time()
        except LimitError:
            if self._asked != "auto" or not isinstance(self._solution, PhPhC):
                raise
        self._solution = _solvers.inexact(self._setting, self._budget)  # it was too stiff
        vars(self).pop("error", None)
        return self._solution.waiting_time()

    @cached_property
    def sojourn_time(self) -> Any:
        """The wait, and the service of a customer who does not give up."""
        wait = self.waiting_time
        return self._solution.sojourn_time(wait)

    @cached_property
    def busy_period(self) -> BusyPeriod:
        if self._setting.true_service is not None:
            raise not_closed("gives no busy period as a service")
        if not self._has_busy_period:
            raise ValueError(
                "the busy period is offered for one server with Poisson arrivals, by the exact "
                "method, and with neither a capacity, patience nor bulk service."
            )
        queue = MPh1(self._setting)
        service, batch = self._setting.service, self._setting.batch
        return BusyPeriod(queue.rate, queue.work, service=service, batch=batch)

    def at_load(self, load: float) -> Queue:
        """The same queue, with arrivals that come so much faster or slower as gives this load."""
        return self._maker()(self._times["gaps"].scaled(self.load / positive_number(load, "load")))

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
        setting = self._setting
        budget, goal = budget_and_goal(customers, precision, quantile, DEFAULT_BUDGET)
        if schedule is not None:
            if not isinstance(schedule, Schedule):
                raise ValueError(f"schedule must be a Schedule, not {schedule!r:.60}.")
            checked_capacity(setting.capacity, schedule)
            (setting := replace(setting, schedule=schedule)).check_stable()
        return with_warnings(simulated(setting, budget, goal, rng, threads))

    @cached_property
    def _solution(self) -> Solution:
        if self._asked == "simulation":
            return Simulation(self._setting, self._budget)
        if self._stand_ins and (solution := _solvers.quickest(self._setting)):
            return solution
        with suppress(LimitError):
            return _solvers.exact(self._setting)
        return _solvers.inexact(self._setting, self._budget)

    def _quickly(self, is_rough: bool = False) -> Queue | None:
        """The same queue by a solver that is fit for a search or a table, unless none is."""
        if (solution := _solvers.quickest(self._setting, is_rough)) is None:
            return None
        queue = self._maker()(self._times["gaps"])
        queue._solution = solution
        return queue

    @property
    def _is_exact(self) -> bool:
        """Whether an exact solver covers it, which is known without solving it."""
        with suppress(LimitError):
            return not self._stand_ins and bool(_solvers.exact(self._setting))
        return False

    @property
    def _run(self) -> QueueRun | None:
        return self._solution.run if isinstance(self._solution, Simulation) else None

    @property
    def _has_busy_period(self) -> bool:
        is_plain = self._setting.true_service is None
        return is_plain and MPh1.covers(self._setting) and self._asked in ("auto", "exact")

    @property
    def _has_exact_mean(self) -> bool:
        """Whether a formula gives the mean wait of a queue that is simulated."""
        solution = self._solution
        return isinstance(solution, Simulation) and solution.has_exact_mean and not self._stand_ins

    @property
    def _stand_ins(self) -> dict[str, Duration]:
        return {name: time for name, time in self._times.items() if time.rougher is not None}

    @cached_property
    def _error_of_stand_ins(self) -> float:
        """Twice what rougher ones change of the wait, and what they miss of a second moment."""
        if not (stand_ins := self._stand_ins) or self.waiting_time.mean() == 0:
            return 0.0
        rougher: dict[str, Any] = {name: time.rougher for name, time in stand_ins.items()}
        error = 1e-3 + sum(time.miss for time in stand_ins.values())
        other = None if self._run else _solvers.quickest(replace(self._setting, **rougher))
        if other is not None:
            one, two = self.waiting_time, other.waiting_time()
            levels = [0.05 * float(one.sf(0)), 0.01 * float(one.sf(0))]
            ours, theirs = ([each.mean(), each.sf(0), *each.isf(levels)] for each in (one, two))
            error += 2 * max(abs(y / x - 1) for x, y in zip(ours, theirs, strict=True))
        return float(error)

    def _maker(self) -> Callable[[Duration], Queue]:
        """Of this queue with any time between arrivals."""
        return partial(
            Queue,
            service=self._times["service"],
            servers=self.servers,
            capacity=self.capacity,
            arrival_batch=self._setting.batch,
            service_batch=self._setting.bulk,
            patience=self._times.get("patience"),
            method=self._asked,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self._maker(), (self._times["gaps"],)

    def __repr__(self) -> str:
        return f"<Queue: {_printout.title(self)}>"

    def __str__(self) -> str:
        return _printout.as_text(self)
