"""The machine-repair model's parameters, from an event log (Samaan 1975)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from phasetype._checks import choice, positive_number, probability, whole_number
from phasetype._integer_search import least
from phasetype.queues._event_log import EventLog

_MAX_MACHINES = 2**40


@dataclass(frozen=True, kw_only=True)
class MachineEstimate:
    machines: int
    #: The numbers whose likelihood is within chi-square / 2 of the best. For the method "maximum"
    #: they are the full likelihood's.
    low: int
    high: int
    confidence: float
    largest_seen: int
    method: str


@dataclass(frozen=True, kw_only=True)
class RateEstimate:
    failure_rate: float
    repair_rate: float
    #: Their standard errors.
    failure_error: float
    repair_error: float


def _checked(log: object) -> EventLog:
    if not isinstance(log, EventLog):
        raise ValueError(f"log must be an EventLog, as read_event_log gives, not {log!r:.60}.")
    return log


def _first(holds: Callable[[int], bool], low: int) -> int:
    """The least whole number from `low` on of which `holds` is true, as it is of all later ones."""
    low, high = low - 1, low
    while not holds(high):
        if high > _MAX_MACHINES:
            raise ValueError(
                "the log has too many failures for its time at this failure rate. "
                "Check that both are in the same unit of time."
            )
        low, high = high, high + 2 * (high - low)
    return least(holds, low, high)


def estimate_machines(
    log: EventLog, failure_rate: float, method: str = "full", confidence: float = 0.95
) -> MachineEstimate:
    """The number of machines, when their failure rate is known. The repair rate does not matter.

    `method` is "full" (maximum likelihood), "paper" (Samaan's likelihood, which leaves out the
    time in the highest state seen) or "maximum" (the most that were seen down).
    """
    failures, time, _ = _checked(log)._by_state()
    rate, level = (
        positive_number(failure_rate, "failure_rate"),
        probability(confidence, "confidence"),
    )
    whole = choice(method, "method", {"full": True, "paper": False, "maximum": True})
    seen = time.size - 1
    exposure = rate * float(time.sum() if whole else time[:-1].sum())
    if exposure == 0:
        raise ValueError("the log has no time below its highest state, so use the method 'full'.")
    states, fewest = np.flatnonzero(failures), max(seen, 1)

    def gain(m: int, base: int) -> float:
        return float(failures[states] @ np.log1p((m - base) / (base - states))) - exposure * (
            m - base
        )

    best = _first(lambda m: gain(m + 1, m) < 0, fewest)
    drop = NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2
    return MachineEstimate(
        machines=seen if method == "maximum" else best,
        low=_first(lambda m: m >= best or gain(m, best) >= -drop, fewest),
        high=_first(lambda m: gain(m + 1, best) < -drop, best),
        confidence=level,
        largest_seen=seen,
        method=method,
    )


def estimate_rates(log: EventLog, machines: int) -> RateEstimate:
    """The failure and repair rates by maximum likelihood, when the number of machines is known."""
    failures, time, repairs = _checked(log)._by_state()
    machines = whole_number(machines, "machines", 1, _MAX_MACHINES)
    if time.size - 1 > machines:
        row = int(np.argmax(log.down > machines))
        raise ValueError(
            f"row {row + 1:,} of the log, at the time {log.times[row]:g}, has {log.down[row]:g} "
            f"machines down, but there are only {machines}."
        )
    working, repairing = float(time @ (machines - np.arange(time.size))), float(time[1:].sum())
    if working == 0 or repairing == 0:
        raise ValueError("the log needs some time with a machine working, and some with one down.")
    failed = float(failures.sum())
    return RateEstimate(
        failure_rate=failed / working,
        repair_rate=repairs / repairing,
        failure_error=math.sqrt(failed) / working,
        repair_error=math.sqrt(repairs) / repairing,
    )
