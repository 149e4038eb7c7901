"""A queue by simulation: its warm-up, and when to stop."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from phasetype import _core
from phasetype._checks import thread_count, whole_number
from phasetype._text import amount
from phasetype._warnings import QueueWarning
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.distributions._sampling import seed_from
from phasetype.queues._observed import BATCHES, ObservedTime, SummarizedTime
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import Schedule, mean_servers, station_rules
from phasetype.queues._solution import Solution
from phasetype.traces import Summary

DEFAULT_PRECISION, DEFAULT_BUDGET = 0.01, 20_000_000
#: In relaxation times. What is left of the empty start then is below 0.1%.
_WARM_UP = 5
#: The customers of each replication before the precision is first judged, at least.
_FIRST_ROUND = 2048


@dataclass(frozen=True)
class Setting:
    """All that defines a queue."""

    gaps: PhaseType
    service: PhaseType
    servers: int | Schedule
    capacity: int | None = None
    patience: PhaseType | None = None
    batch: DiscretePhaseType | None = None
    bulk: int = 1

    @property
    def rate(self) -> float:
        return (self.batch.mean() if self.batch else 1) / self.gaps.mean()

    @property
    def load(self) -> float:
        return self.rate * self.service.mean() / (mean_servers(self.servers) * self.bulk)

    def relaxation(self) -> float:
        """About how many arrivals it takes the queue to forget its start.

        The number in the system moves like a Brownian motion with a drift d and a variance v for
        each arrival. Reflected at zero, that relaxes in 2 v / d^2 steps; within r places, in no
        more than r^2 / v. Before that, the longest services and gaps must have run their course.
        """
        load, size = self.load, self.batch.mean() if self.batch else 1
        variance = size * (self.gaps.scv() + (self.batch.scv() if self.batch else 0))
        variance += self.bulk * max(self.service.scv(), self.bulk > 1)
        room = math.inf if self.capacity is None else self.capacity - mean_servers(self.servers) + 1
        if self.patience is not None:
            room = min(room, 1 + self.rate * _reach(self.patience))
        drift = max(abs(1 - load) / max(load, 1), variance / room, 1e-100)
        steps = 2 * variance * min(load, 1) / drift**2 + (load > 1) * min(room, 1e100) / drift
        period = 0.0
        if isinstance(self.servers, Schedule):
            period = self.servers.every * len(self.servers.servers)
        slow = _reach(self.service) * (1 + min(1 / drift, room) / mean_servers(self.servers))
        return steps + self.rate * (slow + _reach(self.gaps) + period)


def _reach(model: PhaseType) -> float:
    """E[X^3] / (3 E[X^2]): the mean of the phase that carries the second moment."""
    if (mean := model.mean()) == 0:
        return 0.0
    unit = model / mean
    return mean * unit.moment(3) / (3 * unit.moment(2))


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


def simulated(
    setting: Setting,
    budget: int = DEFAULT_BUDGET,
    goal: Goal | None = None,
    rng: Any = 0,
    threads: int | None = None,
    longest_warm_up: int = DEFAULT_BUDGET,
) -> QueueRun:
    """Runs `budget` customers after the warm-up, or fewer once it meets the `goal`."""
    count, relaxation = thread_count(threads), setting.relaxation()
    patience, batch = (each._engine if each else None for each in (setting.patience, setting.batch))
    rules = station_rules(setting.servers, setting.capacity, service_batch=setting.bulk)
    engine = _core.Simulation(
        setting.gaps._engine,
        setting.service._engine,
        patience,
        batch,
        rules,
        seed_from(rng),
        BATCHES,
    )
    needed = BATCHES * _WARM_UP * relaxation
    warm_up = BATCHES * math.ceil(min(needed, max(budget, longest_warm_up)) / BATCHES)
    engine.advance(warm_up, False, count)
    done, reached = 0, math.inf
    total = budget if goal is None else max(needed, BATCHES * _FIRST_ROUND)
    while done < budget:
        engine.advance((total := math.ceil(min(total, budget))) - done, True, count)
        done, run = total, _run_of(engine, setting)
        if goal is not None:
            if (reached := goal.reached(run)) <= goal.precision:
                break
            # Long strides, since each look is one more chance to stop on a lucky interval.
            total *= min(max(1.2 * min(reached / goal.precision, 10) ** 2, 1.5), 16)
    met = goal is not None and reached <= goal.precision
    message = (
        f"Simulated {amount(done, 'customer')} after a warm-up of {warm_up:,}, and stopped at "
    )
    message += "the precision asked for" if met else "the budget"
    if goal is not None and reached < math.inf:
        message += f": the {goal.subject} is known to {100 * reached:.2g}%"
    doubts = []
    if min(warm_up, _WARM_UP * done) < needed / 2:
        memory, enough = (f"{float(f'{count:.2g}'):,.0f}" for count in (relaxation, needed))
        doubts.append(
            f"This queue takes about {memory} customers to forget its start, so the simulation is "
            f"too short: its waits and their intervals may be too low. Simulate {enough} customers "
            "or more."
        )
    stopped_by = "precision" if met else "budget"
    return replace(run, stopped_by=stopped_by, message=f"{message}.", warnings=tuple(doubts))


def _run_of(engine: _core.Simulation, setting: Setting) -> QueueRun:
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
    on_duty = mean_servers(setting.servers) * time
    return QueueRun(
        waits=None,
        waiting_time=SummarizedTime(_filled(waits)),
        loss_probability=lost / arrived,
        abandon_probability=abandoned / arrived,
        utilization=work / max(on_duty, work) if work else 0.0,
        customers=int(arrived),
        stopped_by="",
        message="",
        _sojourns=partial(SummarizedTime, _filled(sojourns)),
        _typical_wait=setting.service.mean() * (setting.capacity != setting.servers),
    )


def _filled(engines: Iterable[_core.Summary]) -> list[Summary]:
    """Those of the replications that admitted someone."""
    return [Summary(engine) for engine in engines if engine.zero_weight or engine.largest]


def with_warnings(run: QueueRun) -> QueueRun:
    for text in run.warnings:
        warnings.warn(text, QueueWarning, stacklevel=3)
    return run


class SimulatedQueue(Solution):
    def __init__(self, setting: Setting, budget: int) -> None:
        self._setting, self._budget = setting, budget

    @cached_property
    def run(self) -> QueueRun:
        return with_warnings(simulated(self._setting, self._budget, Goal(DEFAULT_PRECISION)))

    def waiting_time(self) -> ObservedTime:
        return self.run.waiting_time

    def number_in_system(self) -> DiscretePhaseType:
        raise ValueError(
            "a simulation does not count the number in the system. Its mean is "
            "arrival_rate * (1 - loss_probability) * sojourn_time.mean()."
        )

    def loss_probability(self) -> float:
        return self.run.loss_probability if self._setting.capacity else 0.0

    def admitted(self) -> float:
        return 1 - self.loss_probability()
