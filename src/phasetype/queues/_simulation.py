"""Any queue by simulation: its warm-up, and when to stop.

The engine serves the customers by Kiefer and Wolfowitz's recursion (cpp/queues/simulation.hpp).
With F (c,) the instants at which the servers become free, a customer who arrives at t waits

    W = max(min(F) - t, 0),

and then that server's entry becomes t + W + S. There are 32 independent replications. Each begins
with a warm-up of five times `Setting.relaxation`, and keeps its waits in a summary. They run in
rounds, until the interval of `_batch_means` is as narrow as asked or the budget is spent.
"""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import probability, thread_count, whole_number
from phasetype._errors import LimitError
from phasetype._text import amount
from phasetype._warnings import QueueWarning
from phasetype.distributions import DiscretePhaseType
from phasetype.distributions._sampling import seed_from
from phasetype.queues._count_distributions import counts, tilted
from phasetype.queues._m_g_c import (
    is_infinite,
    tail_indices,
    unseen_work,
    with_index,
)
from phasetype.queues._observed_time import BATCHES, ObservedTime, SummarizedTime
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import station_rules
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution
from phasetype.queues._transformed_service_simulation import DrawnSimulation
from phasetype.traces import Summary

DEFAULT_PRECISION, DEFAULT_BUDGET = 0.01, 20_000_000
#: In relaxation times. What is left of the empty start then is below 0.1%.
_WARM_UP = 5
#: The customers of each replication before the precision is first judged, at least.
_FIRST_ROUND = 2048


class Goal(NamedTuple):
    """The half-width of the 95% interval, as a share of the mean wait or of that quantile."""

    precision: float
    quantile: float | None = None

    def reached(self, run: QueueRun) -> float:
        low, high = run.interval(self.quantile)
        waits = run.waiting_time
        estimate = waits.mean() if self.quantile is None else float(waits.ppf(self.quantile))
        return 0.0 if high == low else (high - low) / 2 / estimate if estimate else math.inf

    @property
    def subject(self) -> str:
        level = self.quantile
        return "mean wait" if level is None else f"wait's {100 * level:.10g}% quantile"


def checked_budget(customers: object) -> int:
    return whole_number(customers, "customers", BATCHES, 10**13)


def budget_and_goal(
    customers: object, precision: object, quantile: object, default_budget: int
) -> tuple[int, Goal | None]:
    """From the arguments of `simulate`. A number of customers alone has no goal."""
    budget = default_budget if customers is None else checked_budget(customers)
    if customers is not None and precision is None and quantile is None:
        return budget, None
    share = DEFAULT_PRECISION if precision is None else probability(precision, "precision")
    return budget, Goal(share, None if quantile is None else probability(quantile, "quantile"))


class Course(NamedTuple):
    """How many customers a simulation runs, in all its replications together."""

    #: The customers that the queue takes to forget its start.
    relaxation: float
    longest_warm_up: int

    @property
    def needed(self) -> float:
        """For a full warm-up."""
        return BATCHES * _WARM_UP * self.relaxation

    @property
    def warm_up(self) -> int:
        return BATCHES * math.ceil(min(self.needed, self.longest_warm_up) / BATCHES)

    def run(
        self, advance: Callable[[int], float], budget: int, goal: Goal | None
    ) -> tuple[int, str, str]:
        """`advance` runs so many more, and gives the precision reached. Returns how many ran, what
        stopped them, and the same in words."""
        done, met = 0, False
        total = budget if goal is None else max(self.needed, BATCHES * _FIRST_ROUND)
        while done < budget and not met:
            reached = advance((total := math.ceil(min(total, budget))) - done)
            done = total
            if goal is not None:
                met = reached <= goal.precision
                # Long strides, since each look is one more chance to stop on a lucky interval.
                total *= min(max(1.2 * min(reached / goal.precision, 10) ** 2, 1.5), 16)
        message = f"Simulated {amount(done, 'customer')} after a warm-up of {self.warm_up:,}, "
        message += f"and stopped at {'the precision asked for' if met else 'the budget'}"
        return done, "precision" if met else "budget", message

    def is_too_short(self, done: int) -> bool:
        return min(self.warm_up, _WARM_UP * done) < self.needed / 2


def _warmed_up(
    setting: Setting, course: Course, rng: Any, threads: int, with_census: bool
) -> _core.Simulation | DrawnSimulation:
    if setting.true_service is not None:
        (drawn := DrawnSimulation(setting, rng, with_census)).advance(
            course.warm_up, False, threads
        )
        return drawn
    patience, batch = (each._engine if each else None for each in (setting.patience, setting.batch))
    servers = setting.schedule or setting.servers
    rules = station_rules(servers, setting.capacity, service_batch=setting.bulk)
    sources = setting.gaps._engine, setting.service._engine, patience, batch
    process = None if setting.process is None else setting.process._to_draw
    engine = _core.Simulation(*sources, rules, seed_from(rng), BATCHES, with_census, process)
    engine.advance(course.warm_up, False, threads)
    return engine


def simulated(
    setting: Setting,
    budget: int = DEFAULT_BUDGET,
    goal: Goal | None = None,
    rng: Any = 0,
    threads: int | None = None,
    longest_warm_up: int = DEFAULT_BUDGET,
) -> QueueRun:
    """Runs `budget` customers after the warm-up, or fewer once it meets the `goal`."""
    count, course = (
        thread_count(threads),
        Course(setting.relaxation(), max(budget, longest_warm_up)),
    )
    engine = _warmed_up(setting, course, rng, count, False)
    index = tail_indices(setting)[0]
    if goal is not None and goal.quantile is None and is_infinite(2, index):
        goal = None  # such a mean has no interval to stop on
    run: QueueRun
    reached = math.inf

    def advance(customers: int) -> float:
        nonlocal run, reached
        engine.advance(customers, True, count)
        run = _run_of(engine, setting)
        reached = math.inf if goal is None else goal.reached(run)
        return reached

    done, stopped_by, message = course.run(advance, budget, goal)
    if goal is not None and reached < math.inf:
        message += f": the {goal.subject} is known to {100 * reached:.2g}%"
    doubts = unseen_work(setting, (done + course.warm_up) / BATCHES)
    if course.is_too_short(done):
        memory, enough = (f"{float(f'{n:.2g}'):,.0f}" for n in (course.relaxation, course.needed))
        doubts.append(
            f"This queue takes about {memory} customers to forget its start, so the simulation is "
            f"too short: its waits and their intervals may be too low. Simulate {enough} customers "
            "or more."
        )
    if is_infinite(1, index):
        message += ". The service's tail is so heavy that the mean wait is infinite"
    elif is_infinite(2, index):
        message += ". The wait has an infinite variance, so a run's own mean is usually too low"
    if is_infinite(2, index):
        message += ". A quantile whose interval has no upper end may be far too low"
    return replace(run, stopped_by=stopped_by, message=f"{message}.", warnings=tuple(doubts))


def _run_of(engine: _core.Simulation | DrawnSimulation, setting: Setting) -> QueueRun:
    traffic, waits, sojourns = zip(*engine.records(), strict=True)
    arrived, lost, abandoned, work, time = (
        math.fsum(getattr(each, name) for each in traffic)
        for name in ("arrived", "lost", "abandoned", "work", "time")
    )
    if lost == arrived:
        raise ValueError(
            f"all {arrived:,.0f} simulated customers found the system full, so none has a wait. "
            "Simulate more of them."
        )
    on_duty, (of_waits, of_sojourns) = setting.on_duty * time, tail_indices(setting)
    return QueueRun(
        waits=None,
        waiting_time=with_index(partial(SummarizedTime, filled(waits)), of_waits),
        loss_probability=lost / arrived,
        abandon_probability=abandoned / arrived,
        utilization=work / max(on_duty, work) if work else 0.0,
        customers=int(arrived),
        stopped_by="",
        message="",
        _sojourns=partial(with_index, partial(SummarizedTime, filled(sojourns)), of_sojourns),
        _typical_wait=setting.service.mean() * (setting.capacity != setting.on_duty),
        _outcomes=np.array([[each.arrived, each.abandoned, each.lost] for each in traffic]).T,
    )


def filled(engines: Iterable[_core.Summary]) -> list[Summary]:
    """Those of the replications that admitted someone."""
    return [Summary(engine) for engine in engines if engine.zero_weight or engine.largest]


def with_warnings(run: QueueRun) -> QueueRun:
    for text in run.warnings:
        warnings.warn(text, QueueWarning, stacklevel=3)
    return run


def counted(setting: Setting, customers: int, mean: float) -> DiscretePhaseType:
    """The number in the system, tilted to this mean, since a run's own is noisier."""
    threads = thread_count(None)
    course = Course(setting.relaxation(), max(customers, DEFAULT_BUDGET))
    engine = _warmed_up(setting, course, 0, threads, True)
    engine.advance(customers, True, threads)
    return counts(tilted(engine.census(), mean))


def check_fills(setting: Setting, budget: int) -> None:
    """Refuses an overloaded queue whose room a warm-up would not fill, as it would lose nobody."""
    places, lost = setting.places or 0, 1 - 1 / setting.load
    most = max(budget, DEFAULT_BUDGET) / BATCHES * lost
    if setting.patience is None and lost > 0.01 and places > most:
        wait = places * setting.service.mean() / setting.servers
        raise LimitError(
            f"at a load of {setting.load:.6g} this queue's {places:,} places stay nearly full, and "
            f"the limit of a simulation is {int(most):,}. The share lost is {lost:.6g}, and the "
            f"wait is about {wait:.6g}. Use a smaller `capacity`."
        )


class SimulatedSolution(Solution):
    method, name = "simulation", "simulation"

    @staticmethod
    def covers(setting: Setting) -> bool:
        return True

    @staticmethod
    def seconds(setting: Setting) -> float:
        """A precision of 1% takes some 40,000 relaxation times."""
        return 4e-8 * min(4e4 * setting.relaxation(), DEFAULT_BUDGET)

    def __init__(self, setting: Setting, budget: int = DEFAULT_BUDGET) -> None:
        super().__init__(setting)
        self._budget = budget

    @cached_property
    def _quiet_run(self) -> QueueRun:
        return simulated(self.setting, self._budget, Goal(DEFAULT_PRECISION))

    @cached_property
    def run(self) -> QueueRun:
        return with_warnings(self._quiet_run)

    @property
    def has_exact_mean(self) -> bool:
        return is_infinite(1, tail_indices(self.setting)[0])

    def error(self) -> float:
        if self.has_exact_mean:
            return 0.0
        return math.inf if self._quiet_run.warnings else Goal(0).reached(self._quiet_run)

    def waiting_time(self) -> ObservedTime:
        return self.run.waiting_time

    def sojourn_time(self, wait: ObservedTime) -> ObservedTime:
        return self.run.sojourn_time

    def number_in_system(self) -> DiscretePhaseType:
        """The same customers run again, as a census would slow the first run."""
        if is_infinite(2, tail_indices(self.setting)[0]) and self.setting.capacity is None:
            raise LimitError(
                "the service's tail is so heavy that the number in the system has no finite "
                "variance, and no table holds it. Its mean is arrival_rate * sojourn_time.mean()."
            )
        mean = self.setting.rate * self.admitted() * self.sojourn_time(self.waiting_time()).mean()
        return counted(self.setting, self.run.customers, mean)

    def lost(self) -> float:
        return self.run.loss_probability if self.setting.capacity else 0.0

    def admitted(self) -> float:
        return 1 - self.lost()

    def abandoned(self) -> float:
        return self.run.abandon_probability if self.setting.patience else 0.0

    def served(self) -> float:
        return self.admitted() - self.abandoned()

    def utilization(self) -> float:
        is_known = self.setting.is_unbounded and self.setting.bulk == 1
        return self.setting.load if is_known else self.run.utilization
