"""The machine-repair model: one repairman, and exponential lives and repairs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import (
    Floats,
    positive_number,
    probability,
    real_number,
    whole_between,
    whole_number,
)
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.distributions._sampling import seed_from
from phasetype.queues._count_distributions import counts, packed
from phasetype.queues._event_log import EventLog

_MAX_MACHINES, _MAX_SEEN, _MAX_EVENTS = 10**6, 500, 10**8


@dataclass(frozen=True)
class Repairman:
    """Each working machine fails at `failure_rate`, and one at a time is repaired."""

    machines: int
    failure_rate: float
    repair_rate: float

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "machines", whole_number(self.machines, "machines", 1, _MAX_MACHINES)
        )
        for name in "failure_rate", "repair_rate":
            object.__setattr__(self, name, positive_number(getattr(self, name), name))
        if not 1e-9 <= self.failure_rate / self.repair_rate <= 1e9 / self.machines:
            raise LimitError(
                "the rates of failure and repair lie over a factor of 1e9 apart. "
                "Check that they are in the same unit of time."
            )

    @cached_property
    def _stationary(self) -> Floats:
        ratios = np.log(np.arange(self.machines, 0, -1) * (self.failure_rate / self.repair_rate))
        peak = int(np.sum(ratios > 0))  # outwards from the mode, so that the sums stay short
        logs = np.r_[-np.cumsum(ratios[:peak][::-1])[::-1], 0, np.cumsum(ratios[peak:])]
        masses: Floats = np.exp(logs) / np.exp(logs).sum()
        return masses

    @cached_property
    def number_down(self) -> DiscretePhaseType:
        """At a random time, in equilibrium."""
        return counts(self._stationary)

    @property
    def utilization(self) -> float:
        """The share of the time that the repairman is busy."""
        return float(self._stationary[1:].sum())

    @property
    def throughput(self) -> float:
        """Failures, and so repairs, per unit of time."""
        return self.utilization * self.repair_rate

    @property
    def availability(self) -> float:
        """The share of the time that a machine works."""
        return self.throughput / (self.machines * self.failure_rate)

    @property
    def mean_downtime(self) -> float:
        """From a failure to the end of its repair."""
        return float(self._stationary @ np.arange(self.machines + 1)) / self.throughput

    def first_passage(self, k: int, start: int = 0) -> PhaseType:
        """The time until `k` machines are down, when `start` are down now."""
        from scipy import sparse

        k = whole_between(k, "k", 0, self.machines, ", which is all machines")
        start = whole_between(start, "start", 0, self.machines, ", which is all machines")
        if k == start:
            return PhaseType([0], [[-1]])
        states = np.arange(k) if k > start else np.arange(k + 1, self.machines + 1)
        failing, repairing = (
            (self.machines - states) * self.failure_rate,
            (states > 0) * self.repair_rate,
        )
        # The smaller rate takes the rounding of the sum. Otherwise that would be an exit, and far
        # likelier than a long climb.
        total = failing + repairing
        failing = np.where(failing < repairing, total - repairing, failing)
        T = sparse.diags(
            [(total - failing)[1:], -total, failing[:-1]], [-1, 0, 1], (states.size,) * 2
        )
        return PhaseType(states == start, packed(T))

    def largest_seen(self, time: float) -> DiscretePhaseType:
        """The most machines down at once within `time`, when all work at first."""
        if not 0 <= (time := real_number(time, "time")) < math.inf:
            raise ValueError(f"time is {time}, but must be finite and not negative.")
        whole_number(self.machines, "machines", 1, _MAX_SEEN, " for the largest number seen")
        reached, missed = [1.0], [0.0]
        while len(reached) <= self.machines and reached[-1] > 1e-200:
            passage = self.first_passage(len(reached))
            reached.append(float(passage.cdf(time)))
            missed.append(float(passage.sf(time)))
        from_above, from_below = -np.diff(reached, append=0), np.diff(missed, append=1)
        return counts(np.maximum(np.where(np.array(reached) < 0.5, from_above, from_below), 0))

    def observation_time(self, epsilon: float) -> float:
        """How long it takes to see all machines down at once, with probability 1 - epsilon."""
        passage, risk = self.first_passage(self.machines), probability(epsilon, "epsilon")
        if self._is_memoryless(passage):
            return -passage.mean() * math.log(risk)
        return float(passage.isf(risk))

    def _is_memoryless(self, passage: PhaseType) -> bool:
        """The passage is a sum of exponentials. All but the slowest are faster than a failure."""
        return passage.mean() * self.failure_rate > 1e13 * self.machines

    def simulate(self, duration: float, rng: Any = None, start: int = 0) -> EventLog:
        """One path, with `start` machines down at time zero."""
        duration = positive_number(duration, "duration")
        start = whole_between(start, "start", 0, self.machines, ", which is all machines")
        if (events := 2 * self.throughput * duration) > _MAX_EVENTS:
            raise LimitError(
                f"the path would have {events:.2g} events, and the limit is {_MAX_EVENTS:,}."
            )
        rates = self.failure_rate, self.repair_rate
        return EventLog(
            *_core.simulate_repairs(self.machines, *rates, start, duration, seed_from(rng)),
            duration,
        )
