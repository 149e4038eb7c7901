"""A queue whose customers come in classes, the higher of which go first."""

import math
import warnings
from collections.abc import Iterable, Set
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np

from phasetype._checks import choice, positive_number, whole_number
from phasetype._errors import LimitError
from phasetype._notebook import ShownInNotebook
from phasetype._text import Section, figure, joined, paragraphs
from phasetype._warnings import QueueWarning
from phasetype.distributions import PhaseType
from phasetype.queues._durations import duration_model
from phasetype.queues._priority_printout import exact_table
from phasetype.queues._priority_simulation import (
    PRIORITY_BUDGET,
    PriorityRun,
    check_simulation_size,
    simulated_priorities,
)
from phasetype.queues._priority_times import ClassDemand, exact_time
from phasetype.queues._schedule import MAX_COUNT
from phasetype.queues._setting import MAX_LOAD
from phasetype.queues._simulation import budget_and_goal

_METHODS = dict.fromkeys(["auto", "exact", "simulation"])


class PriorityQueue(ShownInNotebook):
    r"""A queue in equilibrium whose servers take the highest class first. Print it for a table.

    Each class has Poisson arrivals and its own service time, and is served in the order of arrival.
    The answers are in `classes`. They are exact for one server, and simulated for more.

    Let class :math:`i` have the rate :math:`\lambda_i` and the service :math:`S_i`, and let
    :math:`\sigma_k` be the load of class :math:`k` and those above it. At one server, the mean wait
    of class :math:`k` is Cobham's

    .. math:: E[W_k] = \frac{\sum_i \lambda_i E[S_i^2]}{2 (1 - \sigma_{k-1}) (1 - \sigma_k)}.

    With preemption, the sum leaves out the classes below :math:`k`.

    Parameters
    ----------
    classes : sequence of (float, PhaseType)
        The arrival rate and the service time of each class, the highest first. A service may be a
        fit, and may have mass at zero.
    servers : int, default 1
        How many identical servers share the queue.
    preemptive : bool, default False
        Whether an arrival who finds no free server interrupts a customer of a lower class. That
        customer later resumes, and loses no work.
    method : {"auto", "exact", "simulation"}, default "auto"
        How to reach the answers. "auto" is exact for one server, and simulates several.

    Raises
    ------
    ValueError
        If a class, together with those above it, brings a load of 1 or more.
    LimitError
        If `method` is "exact" and there are several servers, or if a simulation is too large.

    See Also
    --------
    Queue : One class, with any arrivals, a capacity and patience.

    Examples
    --------
    >>> import phasetype as ph
    >>> urgent, routine = (0.2, ph.exponential(1)), (0.3, ph.erlang(2, 1))
    >>> p = ph.PriorityQueue([urgent, routine])
    >>> p.method, [round(each.waiting_time.mean(), 3) for each in p.classes]
    ('exact', [1.375, 6.875])
    """

    def __init__(
        self,
        classes: Iterable[tuple[float, PhaseType]],
        servers: int = 1,
        preemptive: bool = False,
        *,
        method: str = "auto",
    ) -> None:
        self._demands = _checked_classes(classes)
        self._servers = whole_number(servers, "servers", 1, MAX_COUNT)
        if not isinstance(preemptive, bool | np.bool_):
            raise ValueError(f"preemptive must be True or False, not {preemptive!r:.60}.")
        choice(method, "method", _METHODS)
        self._preemptive, self._asked = bool(preemptive), method
        self._loads = [work / self._servers for work in accumulate(t.load for t in self._demands)]
        self._check_stable()
        if method == "exact" and self._servers > 1:
            raise LimitError(
                f"no exact solver takes priorities with {self._servers:,} servers. "
                'Pass `method="auto"`, which simulates them.'
            )
        if self.method == "simulation":
            check_simulation_size(self._demands)

    @cached_property
    def classes(self) -> tuple[PriorityClass, ...]:
        """A `PriorityClass` for each class, the highest first."""
        return tuple(PriorityClass(self, index) for index in range(len(self._demands)))

    @property
    def servers(self) -> int:
        """How many servers share the queue."""
        return self._servers

    @property
    def preemptive(self) -> bool:
        """Whether a higher class interrupts the service of a lower one."""
        return self._preemptive

    @property
    def method(self) -> str:
        """How the answers are reached: "exact" or "simulation"."""
        return "simulation" if self._servers > 1 or self._asked == "simulation" else "exact"

    @property
    def arrival_rate(self) -> float:
        """How many customers of all classes arrive per unit of time."""
        return math.fsum(each.rate for each in self._demands)

    @property
    def load(self) -> float:
        """The work of all classes for each server, which is the share of time that it is busy."""
        return self._loads[-1]

    def at_load(self, load: float) -> PriorityQueue:
        """Return the same queue, with all rates multiplied by the factor that gives this load.

        Parameters
        ----------
        load : float
            The new load of all classes together, above 0 and below 1.

        Returns
        -------
        PriorityQueue
            Its classes keep their services, and their shares of the arrivals.

        Raises
        ------
        ValueError
            If the load is not between 0 and 1.

        Examples
        --------
        >>> p = ph.PriorityQueue([(0.1, ph.exponential(1)), (0.3, ph.exponential(1))])
        >>> [round(each.rate, 6) for each in p.at_load(0.8).classes]
        [0.2, 0.6]
        """
        factor = positive_number(load, "load") / self.load
        classes = [(rate * factor, service) for rate, service in self._demands]
        return PriorityQueue(classes, self._servers, self._preemptive, method=self._asked)

    def simulate(
        self,
        customers: int | None = None,
        rng: Any = 0,
        *,
        precision: float | None = None,
        quantile: float | None = None,
        threads: int | None = None,
    ) -> PriorityRun:
        """Simulate the queue in equilibrium.

        It runs 32 independent replications, each after a warm-up that is not counted. With neither
        `customers` nor `precision`, it aims for 1% in every class within 10 million customers.

        Parameters
        ----------
        customers : int, optional
            The budget for all classes together: how many to simulate, or with a `precision` or a
            `quantile` the most. It is at least 32, and by default 10 million.
        rng : int, numpy.random.Generator or None, default 0
            The seed. None draws a fresh one.
        precision : float, optional
            Stop once each class's 95% interval is within this share of its mean wait. It is 0.01 by
            default, unless only `customers` is given.
        quantile : float, optional
            Apply the precision to this quantile of the wait, and not to its mean.
        threads : int, optional
            How many threads to use; by default all cores. The result is the same for every number.

        Returns
        -------
        PriorityRun
            Its `classes` hold a `QueueRun` for each class.

        Raises
        ------
        LimitError
            If there are too many classes, busy servers or waiting customers for a simulation.

        Warns
        -----
        QueueWarning
            If the run is too short for the queue to forget its empty start, or if a class had fewer
            than 320 customers.

        Examples
        --------
        >>> p = ph.PriorityQueue([(0.5, ph.exponential(1)), (0.5, ph.exponential(1))], servers=2)
        >>> run = p.simulate(precision=0.02)
        >>> run.stopped_by, round(run.classes[0].waiting_time.mean(), 2)
        ('precision', 0.22)
        """
        budget, goal = budget_and_goal(customers, precision, quantile, PRIORITY_BUDGET)
        run = simulated_priorities(
            self._demands, self._servers, self._preemptive, budget, goal, rng, threads
        )
        for text in run.warnings:
            warnings.warn(text, QueueWarning, stacklevel=2)
        return run

    @cached_property
    def _run(self) -> PriorityRun | None:
        return self.simulate() if self.method == "simulation" else None

    def _check_stable(self) -> None:
        if self.load < MAX_LOAD:
            return
        first = next(k for k, load in enumerate(self._loads) if not load < MAX_LOAD)
        subject = f"class {first} and those above it bring" if first else "class 0 alone brings"
        remedies = []
        if (needed := self.load * self._servers / MAX_LOAD) < MAX_COUNT:
            also = ' with `method="auto"`' * (self._asked == "exact")
            remedies.append(f"use {math.floor(needed) + 1:,} servers{also}")
        remedies.append(f"divide all rates by more than {self.load * (1 + 1e-5):.6g}")
        remedies += [f"keep only classes[:{first}]"] * (first > 0)
        raise ValueError(
            f"{subject} a load of {self._loads[first]:.6g}, so its queue grows without end: the "
            f"load must be below 1. You can {', or '.join(remedies)}."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        classes = [tuple(each) for each in self._demands]
        maker = partial(PriorityQueue, method=self._asked)
        return maker, (classes, self._servers, self._preemptive)

    @property
    def _title(self) -> str:
        count, rule = len(self._demands), "preemptive" if self._preemptive else "non-preemptive"
        how = "exact" if self.method == "exact" else "by simulation"
        return (
            f"M/PH/{self._servers} with {count} {rule} class{'es' * (count > 1)} "
            f"at load {self.load:.6g}, {how}"
        )

    def __repr__(self) -> str:
        return f"<PriorityQueue: {self._title}>"

    def __str__(self) -> str:
        rows = [["", "rate", "mean service", "load", "cumulative load", "wait probability"]]
        for k, each in enumerate(self.classes):
            cells = [*map(figure, (each.rate, each.service.mean()))]
            cells += [f"{each.load:.6g}", f"{each.cumulative_load:.6g}"]
            rows.append([f"class {k}", *cells, figure(each.waiting_time.sf(0))])
        note = "A wait ends when service first starts. The sojourn includes any interruptions."
        return joined(
            Section(f"PriorityQueue: {self._title}", rows),
            repr(self._run) if self._run else exact_table(self.classes),
            paragraphs([note] * self._preemptive),
        )


class PriorityClass:
    """The customers of one class of a `PriorityQueue`, and the times that they meet.

    `PriorityQueue.classes` holds one for each class. By Little's law, the mean number of this
    class in the system is ``rate * sojourn_time.mean()``.

    Examples
    --------
    >>> import phasetype as ph
    >>> service = ph.exponential(1)
    >>> low = ph.PriorityQueue([(0.5, service), (0.25, service)], preemptive=True).classes[1]
    >>> low.cumulative_load, round(low.waiting_time.mean(), 6), round(low.sojourn_time.mean(), 6)
    (0.75, 6.0, 8.0)
    """

    def __init__(self, queue: PriorityQueue, index: int) -> None:
        self._queue, self._index = queue, index

    @property
    def rate(self) -> float:
        """How many customers of this class arrive per unit of time."""
        return self._queue._demands[self._index].rate

    @property
    def service(self) -> PhaseType:
        """The service time of this class."""
        return self._queue._demands[self._index].service

    @property
    def load(self) -> float:
        """The work of this class for each server: its rate times its mean service, over servers."""
        return self._queue._demands[self._index].load / self._queue.servers

    @property
    def cumulative_load(self) -> float:
        """The load of this class and of those above it."""
        return self._queue._loads[self._index]

    @cached_property
    def waiting_time(self) -> Any:
        """The distribution of the time from arrival to the first start of service.

        Later interruptions are not part of it. It is a `PhaseType` or a `PriorityTime`, or by
        simulation an `ObservedTime`.
        """
        run = self._queue._run
        return run.classes[self._index].waiting_time if run else self._exact(sojourn=False)

    @cached_property
    def sojourn_time(self) -> Any:
        """The distribution of the time from arrival to departure.

        That is the wait, the service, and any time spent interrupted.
        """
        run = self._queue._run
        return run.classes[self._index].sojourn_time if run else self._exact(sojourn=True)

    def _exact(self, sojourn: bool) -> Any:
        return exact_time(self._queue._demands, self._index, self._queue.preemptive, sojourn)

    def __reduce__(self) -> tuple[Any, ...]:
        return PriorityClass, (self._queue, self._index)

    def __repr__(self) -> str:
        return f"<PriorityClass {self._index}: rate {self.rate:.6g}, load {self.load:.6g}>"


def _checked_classes(classes: object) -> tuple[ClassDemand, ...]:
    pairs = list(classes) if isinstance(classes, Iterable) and not isinstance(classes, Set) else []
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ValueError(
            "classes must be a list of one or more pairs (rate, service), the highest class "
            f"first, not {classes!r:.60}."
        )
    return tuple(
        ClassDemand(
            positive_number(rate, f"the Poisson rate of class {k}"),
            duration_model(service, f"the service of class {k}"),
        )
        for k, (rate, service) in enumerate(pairs)
    )
