"""One first-come, first-served queue."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from phasetype._checks import choice, probability
from phasetype._errors import LimitError
from phasetype._notebook import ShownInNotebook
from phasetype._warnings import QueueWarning
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.distributions import DiscretePhaseType, PhaseType, TransformedPhaseType
from phasetype.distributions._distribution import not_closed
from phasetype.queues import _printout, _solvers
from phasetype.queues._busy_period import BusyPeriod, busy_period_of, has_busy_period
from phasetype.queues._durations import Duration, duration_of, gaps_of, rate_for_load, service_of
from phasetype.queues._ph_ph_c import PhPhCSolution
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import Schedule, checked_capacity
from phasetype.queues._setting import checked_setting
from phasetype.queues._simulation import (
    DEFAULT_BUDGET,
    SimulatedSolution,
    budget_and_goal,
    check_fills,
    simulated,
    with_warnings,
)
from phasetype.queues._solution import Solution
from phasetype.queues._stand_in_error import stand_in_error

_METHODS = dict.fromkeys(["auto", "exact", "approximate", "simulation"])
#: The relative distance from Little's law that gets a warning.
_LITTLE = 1e-6


class Queue(ShownInNotebook):
    r"""A first-come, first-served queue in equilibrium. Print it for a table.

    Customers arrive, wait until one of the identical servers is free, and are served. The queue
    tells how long they wait, how many are present, and how many are lost or give up. It uses an
    exact solver where one covers it, approximates most other queues to about half a percent, and
    simulates the rest. It does that work when it is first asked, and keeps the answers.

    With customers who arrive at the rate :math:`\lambda`, the service time :math:`S` and :math:`c`
    servers, the load is

    .. math:: \rho = \lambda E[S] / c.

    It must be below 1, unless there is a `capacity` or a `patience`. For one server and Poisson
    arrivals, the mean wait is Pollaczek and Khinchine's

    .. math:: E[W] = \frac{\lambda E[S^2]}{2 (1 - \rho)}.

    All times and rates must be in the same unit of time, which is then that of the answers. Each
    time may be a model, a fit, or a frozen distribution from ``scipy.stats``. Unless that is an
    exponential or an Erlang distribution, a phase-type model is fitted to stand in for it.

    Parameters
    ----------
    arrivals : float, PhaseType or MarkovianArrivalProcess
        The rate of Poisson arrivals, the time between independent arrivals, or an arrival process.
    service : PhaseType or TransformedPhaseType
        The service time. A transformed one is simulated, except where a formula is exact.
    servers : int, default 1
        How many identical servers share the queue.
    capacity : int, optional
        The most customers in the system, those in service included. An arrival who finds so many
        is lost. By default there is no limit.
    arrival_batch : dict, int or DiscretePhaseType, optional
        How many customers arrive together: ``{size: probability}``, one size, or a model of the
        size. `arrivals` then describes the batches. By default customers come one at a time.
    service_batch : int, optional
        The most customers that the server serves at once. Late arrivals join a service under way.
        It needs one exponential server, and no `capacity`, `patience` or `arrival_batch`.
    patience : PhaseType, optional
        How long a customer will wait before giving up. By default nobody gives up.
    method : {"auto", "exact", "approximate", "simulation"}, default "auto"
        How to reach the answers. "auto" takes the first of the other three that answers the queue
        well. None of those falls back on another.

    Raises
    ------
    ValueError
        If the load is 1 or more, with neither a capacity nor patience.
    LimitError
        If the `method` that is asked for does not cover the queue.

    Warns
    -----
    QueueWarning
        If a service from SciPy has no finite variance.

    See Also
    --------
    fewest_servers, highest_arrival_rate : Find the servers or the rate that keeps a target.
    PriorityQueue : A queue whose customers come in classes.
    plan : Start from a log of customers, and not from models.

    Examples
    --------
    One exponential server at a load of 0.8 makes customers wait four mean services.

    >>> import phasetype as ph
    >>> q = ph.Queue(0.8, ph.exponential(1))
    >>> round(q.waiting_time.mean(), 6), round(float(q.waiting_time.sf(0)), 6)
    (4.0, 0.8)

    Nine agents get a call every 18 s. A call takes 180 s, and a caller will wait 100 s, on average.

    >>> hall = ph.Queue(1 / 18, ph.exponential(1 / 180), 9, patience=ph.exponential(1 / 100))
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
        choice(method, "method", _METHODS)
        self._setting = setting = checked_setting(
            self._times, servers, capacity, arrival_batch, service_batch
        )
        self._asked = method
        if method == "exact" and self._stand_ins:
            raise LimitError(
                "no exact solver takes a distribution that is not phase-type. "
                'Pass `method="auto"`, which fits a stand-in for it.'
            )
        if method in ("exact", "approximate"):
            try:
                solve = _solvers.exact if method == "exact" else _solvers.approximation
                self._solution = solve(setting)
            except LimitError as error:
                check_fills(setting, self._budget)
                raise LimitError(f'{error} Pass `method="auto"` to answer it as it is.') from None

    @property
    def arrivals(self) -> PhaseType | MarkovianArrivalProcess:
        """The time between arrivals, or the arrival process.

        A Poisson rate gives an exponential time, and a distribution from SciPy gives its stand-in.
        """
        return self._times["gaps"].process or self._setting.gaps

    @property
    def service(self) -> PhaseType | TransformedPhaseType:
        """The service time. A distribution from SciPy gives its phase-type stand-in."""
        return self._setting.true_service or self._setting.service

    @property
    def servers(self) -> int:
        """How many servers share the queue."""
        return self._setting.servers

    @property
    def capacity(self) -> int | None:
        """The most customers in the system, those in service included, or None without a limit."""
        return self._setting.capacity

    @property
    def patience(self) -> PhaseType | None:
        """How long a customer will wait before giving up, or None if nobody gives up."""
        return self._setting.patience

    @property
    def method(self) -> str:
        """How the answers are reached: "exact", "approximate" or "simulation"."""
        method = self._solution.method
        return "approximate" if method == "exact" and self._stand_ins else method

    @cached_property
    def error(self) -> float:
        """The relative error of the mean wait, which is 0 for an exact answer.

        An approximation measures its error on this queue. That error also holds for the probability
        of a wait, and for the shares who give up and are lost. A simulation's error is half the
        width of its 95% interval, and is infinite if the run is too short to tell.

        Examples
        --------
        >>> pool = ph.Queue(34, ph.erlang(8, 8), servers=40)
        >>> pool.method, pool.error < 0.01
        ('approximate', True)
        """
        return self._solution.error() + self._error_of_stand_ins

    def interval(self, quantile: float | None = None) -> tuple[float, float]:
        """Return the range of the mean wait, or of a quantile of the wait, that `error` allows.

        Parameters
        ----------
        quantile : float, optional
            The level of the quantile, such as 0.99. By default the range is that of the mean.

        Returns
        -------
        low, high : float
            They are equal for an exact answer, and a 95% confidence interval for a simulation.
            `high` is infinite if the simulation was too short to bound it.

        Examples
        --------
        >>> low, high = ph.Queue(34, ph.erlang(8, 8), servers=40).interval(0.99)
        >>> round(low, 1), round(high, 1), low < high
        (0.3, 0.3, True)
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
        """How many customers arrive per unit of time, the lost ones included."""
        return self._setting.rate

    @property
    def load(self) -> float:
        r"""The work that arrives, over the most that the servers can do: :math:`\lambda E[S] / c`.

        With a `service_batch` of :math:`b`, it is :math:`\lambda E[S] / b`.
        """
        return self._setting.load

    @property
    def throughput(self) -> float:
        """How many customers are served per unit of time."""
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
        """The distribution of the number of customers at a random time, those in service included.

        Its mean obeys Little's law: it is the rate of admitted customers times their mean sojourn.
        It warns if it misses that by a share of 1e-6. A simulated queue runs a second time for it.
        """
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
        """The distribution of an admitted customer's time from arrival to the start of service.

        The wait of a customer who gives up ends then. Those who find a free server count with a
        wait of zero, so ``waiting_time.sf(0)`` is the probability of a wait.

        It is a `PhaseType`. With patience or by approximation it is a `ComputedTime`, and by
        simulation an `ObservedTime`. All three have ``mean``, ``std``, ``cdf``, ``sf`` and ``ppf``.
        """
        try:
            return self._solution.waiting_time()
        except LimitError:
            if self._asked != "auto" or not isinstance(self._solution, PhPhCSolution):
                raise
        self._solution = _solvers.inexact(self._setting, self._budget)  # it was too stiff
        vars(self).pop("error", None)
        return self._solution.waiting_time()

    @cached_property
    def sojourn_time(self) -> Any:
        """The distribution of an admitted customer's time from arrival to departure.

        That is the wait plus the service, or the wait alone for a customer who gives up.
        """
        wait = self.waiting_time
        return self._solution.sojourn_time(wait)

    @cached_property
    def busy_period(self) -> BusyPeriod:
        """The distribution of the time from an arrival at the empty queue until it is empty again.

        It is offered for one phase-type server with Poisson arrivals, which may come in batches,
        and with no capacity, patience or bulk service. Any other queue raises a `ValueError`, as
        does one whose `method` was set to "approximate" or "simulation".
        """
        if self._setting.true_service is not None:
            raise not_closed("gives no busy period as a service")
        if not self._has_busy_period:
            raise ValueError(
                "the busy period is offered for one server with Poisson arrivals, by the exact "
                "method, and with neither a capacity, patience nor bulk service."
            )
        return busy_period_of(self._setting)

    def at_load(self, load: float) -> Queue:
        """Return the same queue, with arrivals that are sped up or slowed down to give this load.

        The gaps between arrivals keep their shape, and an arrival process keeps its bursts.

        Parameters
        ----------
        load : float
            The new load, above 0.

        Returns
        -------
        Queue
            It has the same service, servers, capacity, batches, patience and method.

        Raises
        ------
        ValueError
            If the load is 1 or more, with neither a capacity nor patience.

        Examples
        --------
        >>> q = ph.Queue(1, ph.exponential(2), servers=3).at_load(0.9)
        >>> round(q.arrival_rate, 6)
        5.4
        """
        setting = self._setting
        rate = rate_for_load(load, setting.service, setting.servers, setting.batch, setting.bulk)
        return self._maker()(self._times["gaps"].at_rate(rate))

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
            The budget: how many to simulate, or with a `precision` or a `quantile` the most. It is
            at least 32, and by default 20 million.
        rng : int, numpy.random.Generator or None, default 0
            The seed. None draws a fresh one.
        precision : float, optional
            Stop once the 95% interval is within this share of the mean wait, on either side. It is
            0.01 by default, unless only `customers` is given.
        quantile : float, optional
            Apply the precision to this quantile of the wait, and not to its mean.
        schedule : Schedule, optional
            Servers that change with time, in the place of the queue's own.
        threads : int, optional
            How many threads to use; by default all cores. The result is the same for every number.

        Returns
        -------
        QueueRun
            The waits and sojourns that the customers met. Its `stopped_by` is "precision" or
            "budget".

        Raises
        ------
        ValueError
            If the `schedule` has too few servers for the load, or more than the capacity.

        Warns
        -----
        QueueWarning
            If the run is too short for the queue to forget its empty start.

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
            return SimulatedSolution(self._setting, self._budget)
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
        return self._solution.run if isinstance(self._solution, SimulatedSolution) else None

    @property
    def _has_busy_period(self) -> bool:
        return has_busy_period(self._setting) and self._asked in ("auto", "exact")

    @property
    def _has_exact_mean(self) -> bool:
        """Whether a formula gives the mean wait of a queue that is simulated."""
        solution = self._solution
        return (
            isinstance(solution, SimulatedSolution)
            and solution.has_exact_mean
            and not self._stand_ins
        )

    @property
    def _stand_ins(self) -> dict[str, Duration]:
        return {name: time for name, time in self._times.items() if time.rougher is not None}

    @cached_property
    def _error_of_stand_ins(self) -> float:
        if not self._stand_ins:
            return 0.0
        return stand_in_error(self._setting, self._stand_ins, self.waiting_time, bool(self._run))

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
