"""A priority queue by simulation: its warm-up, when to stop, and its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import Floats, thread_count
from phasetype._errors import LimitError
from phasetype._notebook import ShownInNotebook
from phasetype._text import amount, joined, paragraphs
from phasetype.distributions import exponential, mixture
from phasetype.distributions._sampling import seed_from
from phasetype.queues._observed_time import BATCHES, ObservedTime, SummarizedTime
from phasetype.queues._priority_printout import run_table
from phasetype.queues._priority_times import ClassDemand
from phasetype.queues._run import QueueRun
from phasetype.queues._setting import Setting
from phasetype.queues._simulation import Course, Goal, filled
from phasetype.traces import Summary

PRIORITY_BUDGET = 10_000_000
#: Each class has its own summaries, and each busy server its own record, in every replication.
_MAX_CLASSES, _MAX_BUSY = 64, 100_000
#: With fewer customers than this, a class's intervals mean little.
_FEW = 10 * BATCHES
#: So many customers take a core about two days.
_WITHIN_REACH = 1e12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PriorityRun(ShownInNotebook):
    """What the customers of `PriorityQueue.simulate` met. Print it for a table.

    Attributes
    ----------
    classes : tuple of QueueRun
        One for each class, with its `waiting_time`, `sojourn_time` and `interval`. Its `customers`
        are those of the class, and its `utilization` is the class's share of the servers' time. The
        times of a class that had no customer are NaN.
    customers : int
        How many customers of all classes arrived, not counting the warm-up.
    stopped_by : str
        Why the run ended: "precision" or "budget".
    message : str
        The same, in a sentence.
    warnings : tuple of str
        The text of each `QueueWarning` that the run gave.

    Examples
    --------
    The lower of these classes has a true mean wait of 4/3.

    >>> import phasetype as ph
    >>> p = ph.PriorityQueue([(0.25, ph.exponential(1)), (0.25, ph.exponential(1))])
    >>> low, high = p.simulate(500_000).classes[1].interval()
    >>> 1.25 < low < high < 1.42
    True
    """

    classes: tuple[QueueRun, ...]
    customers: int
    stopped_by: str
    message: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        notes = [self.message, *(f"Warning: {text}" for text in self.warnings)]
        return joined(run_table(self.classes), paragraphs(notes))


def check_simulation_size(classes: Sequence[ClassDemand]) -> None:
    if len(classes) > _MAX_CLASSES:
        raise LimitError(
            f"the queue has {len(classes):,} classes, and a simulation takes {_MAX_CLASSES} at "
            "most. Merge neighbouring classes: add their rates, and mix their services by rate."
        )
    if (busy := math.fsum(each.load for each in classes)) > _MAX_BUSY:
        raise LimitError(
            f"the queue keeps {busy:,.0f} servers busy, and the limit of a simulation with "
            f"priorities is {_MAX_BUSY:,}. Divide the rates and the servers by one factor, which "
            "errs towards longer waits."
        )


def simulated_priorities(
    classes: Sequence[ClassDemand],
    servers: int,
    preemptive: bool,
    budget: int,
    goal: Goal | None,
    rng: Any = 0,
    threads: int | None = None,
) -> PriorityRun:
    """Runs `budget` customers after the warm-up, or fewer once every class meets the `goal`."""
    check_simulation_size(classes)
    count, rates = thread_count(threads), [each.rate for each in classes]
    services, total_rate = [each.service for each in classes], math.fsum(rates)
    pooled = mixture(services, [rate / total_rate for rate in rates])
    # The queue without priorities has nearly the same work, and so the same memory.
    relaxation = Setting(exponential(total_rate), pooled, servers).relaxation()
    course = Course(relaxation, max(budget, PRIORITY_BUDGET))
    engine = _core.PrioritySimulation(
        rates, [each._engine for each in services], servers, preemptive, seed_from(rng), BATCHES
    )
    engine.advance(course.warm_up, False, count)
    runs, reached = list[QueueRun](), [math.inf]

    def advance(customers: int) -> float:
        engine.advance(customers, True, count)
        runs[:] = [_run_of(engine, k, pooled.mean(), servers) for k in range(len(classes))]
        if goal is not None:
            reached[:] = [goal.reached(run) if run.customers else math.inf for run in runs]
        return max(reached)

    done, stopped_by, message = course.run(advance, budget, goal)
    if goal is not None and min(reached) < math.inf:
        shares = ", ".join(f"{_round(100 * x):g}%" if x < math.inf else "-" for x in reached)
        message += f". By class, the {goal.subject} is known to {shares}"
    doubts = []
    if course.is_too_short(done):
        doubts.append(
            f"This queue takes about {_round(relaxation):,.0f} customers to forget its start, so "
            "the simulation is too short: its waits and their intervals may be too low. "
            + _advice(course.needed, "Lower the load, or shorten the longest services.")
        )
    doubts += [
        f"Class {k} had {amount(run.customers, 'customer')}, too few to judge its times. "
        + _advice(max(3 * _FEW * total_rate / rates[k], 2 * done), "Raise its rate.")
        for k, run in enumerate(runs)
        if run.customers < _FEW
    ]
    outcome: dict[str, Any] = {"stopped_by": stopped_by}
    outcome |= {"message": f"{message}.", "warnings": tuple(doubts)}
    each_class = tuple(replace(run, **outcome) for run in runs)
    return PriorityRun(classes=each_class, customers=done, **outcome)


def _advice(customers: float, otherwise: str) -> str:
    if customers > _WITHIN_REACH:
        return f"No simulation is long enough. {otherwise}"
    return f"Simulate {_round(customers):,.0f} customers or more."


def _round(number: float) -> float:
    return float(f"{number:.2g}")


def _run_of(engine: _core.PrioritySimulation, index: int, service: float, servers: int) -> QueueRun:
    waits, sojourns, work, time = zip(*engine.records(index), strict=True)
    waiting_time = _observed(filled(waits))
    return QueueRun(
        waits=None,
        waiting_time=waiting_time,
        loss_probability=0.0,
        abandon_probability=0.0,
        utilization=min(math.fsum(work) / math.fsum(time) / servers, 1.0),
        customers=round(waiting_time._count),
        stopped_by="",
        message="",
        _sojourns=partial(_observed, filled(sojourns)),
        _typical_wait=service,
    )


def _observed(summaries: Sequence[Summary]) -> ObservedTime:
    return SummarizedTime(summaries) if summaries else _Unobserved()


class _Unobserved(ObservedTime):
    """Of a class too rare to have appeared. Every figure is NaN, and the other classes stand."""

    def mean(self) -> float:
        return math.nan

    std = mean

    def _at_most(self, x: Floats) -> Any:
        return np.full_like(x, math.nan)

    _batch_beyond = _loss = _at_most

    def _quantiles(self, levels: Floats) -> Any:
        return self._at_most(levels)

    def _batch_counts(self) -> Floats:
        return np.zeros(0)

    _batch_sums = _batch_counts
