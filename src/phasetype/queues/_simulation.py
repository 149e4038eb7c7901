"""A queue by simulation: its warm-up, and when to stop."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import thread_count, whole_number
from phasetype._errors import LimitError
from phasetype._text import amount
from phasetype._warnings import QueueWarning
from phasetype.distributions import DiscretePhaseType
from phasetype.distributions._sampling import seed_from
from phasetype.queues._counts import counts, tilted
from phasetype.queues._observed import BATCHES, ObservedTime, SummarizedTime
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import station_rules
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution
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


def _warmed_up(
    setting: Setting, longest: int, rng: Any, threads: int, with_census: bool
) -> tuple[_core.Simulation, int]:
    """The replications, and how many customers they have had together."""
    patience, batch = (each._engine if each else None for each in (setting.patience, setting.batch))
    servers = setting.schedule or setting.servers
    rules = station_rules(servers, setting.capacity, service_batch=setting.bulk)
    sources = setting.gaps._engine, setting.service._engine, patience, batch
    engine = _core.Simulation(*sources, rules, seed_from(rng), BATCHES, with_census)
    warm_up = BATCHES * math.ceil(min(_WARM_UP * setting.relaxation(), longest / BATCHES))
    engine.advance(warm_up, False, threads)
    return engine, warm_up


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
    needed = BATCHES * _WARM_UP * relaxation
    engine, warm_up = _warmed_up(setting, max(budget, longest_warm_up), rng, count, False)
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
    on_duty = setting.on_duty * time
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
        _typical_wait=setting.service.mean() * (setting.capacity != setting.on_duty),
        _outcomes=np.array([[each.arrived, each.abandoned, each.lost] for each in traffic]).T,
    )


def _filled(engines: Iterable[_core.Summary]) -> list[Summary]:
    """Those of the replications that admitted someone."""
    return [Summary(engine) for engine in engines if engine.zero_weight or engine.largest]


def with_warnings(run: QueueRun) -> QueueRun:
    for text in run.warnings:
        warnings.warn(text, QueueWarning, stacklevel=3)
    return run


def counted(setting: Setting, customers: int, mean: float) -> DiscretePhaseType:
    """The number in the system, tilted to this mean, since a run's own is noisier."""
    threads = thread_count(None)
    engine, _ = _warmed_up(setting, max(customers, DEFAULT_BUDGET), 0, threads, True)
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
            f"wait is about {wait:.6g}. Use a smaller capacity."
        )


class Simulation(Solution):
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

    def error(self) -> float:
        return math.inf if self._quiet_run.warnings else Goal(0).reached(self._quiet_run)

    def waiting_time(self) -> ObservedTime:
        return self.run.waiting_time

    def sojourn_time(self, wait: ObservedTime) -> ObservedTime:
        return self.run.sojourn_time

    def number_in_system(self) -> DiscretePhaseType:
        """The same customers run again, as a census would slow the first run."""
        mean = self.setting.rate * self.admitted() * self.run.sojourn_time.mean()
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
