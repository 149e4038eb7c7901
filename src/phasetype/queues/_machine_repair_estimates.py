"""Samaan's estimates of the number of machines, and estimates of the rates, from an event log.

A log shows at most M machines down. It has a_i failures from the state of i down, and spends the
time g_i there; both are arrays (M + 1,). Up to a constant, m machines have the log-likelihood

    L(m) = sum(a_i log(m - i) - g_i (m - i) lambda for i = 0..M).

Equation (8) of Samaan 1975 stops this sum at M - 1, and his direct estimate is M itself. L is
concave, so the best m is the first with L(m + 1) < L(m), by his equation (9).

With m known and b repairs, the rates of greatest likelihood are

    lambda = sum(a_i) / sum(g_i (m - i)),    mu = b / sum(g_i for i > 0).
"""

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
    """The number of machines that `estimate_machines` found, with its interval.

    Attributes
    ----------
    machines : int
        The estimate.
    low, high : int
        The fewest and the most machines whose log-likelihood is within half a chi-square quantile
        of the best, which is 1.92 at 95%. The method "maximum" takes them from the full likelihood.
    confidence : float
        The level of that interval.
    largest_seen : int
        The most machines that the log shows down at once.
    method : str
        The method that was used: "full", "paper" or "maximum".

    Examples
    --------
    >>> import phasetype as ph
    >>> log = ph.Repairman(5, 0.3, 1).simulate(500, rng=0)
    >>> ph.estimate_machines(log, failure_rate=0.3)
    MachineEstimate(machines=5, low=5, high=5, confidence=0.95, largest_seen=5, method='full')
    """

    machines: int
    low: int
    high: int
    confidence: float
    largest_seen: int
    method: str


@dataclass(frozen=True, kw_only=True)
class RateEstimate:
    """The rates that `estimate_rates` found, per unit of the log's time.

    Attributes
    ----------
    failure_rate : float
        The rate at which one working machine fails.
    repair_rate : float
        The rate at which a repair ends.
    failure_error, repair_error : float
        Their standard errors: each rate over the square root of its number of events.

    Examples
    --------
    One machine works for 4 units of time in all, and is under repair for 2.

    >>> import phasetype as ph
    >>> ph.estimate_rates(ph.EventLog([0, 1, 3], [0, 1, 0], end=6), machines=1)
    RateEstimate(failure_rate=0.25, repair_rate=0.5, failure_error=0.25, repair_error=0.5)
    """

    failure_rate: float
    repair_rate: float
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
    r"""Estimate how many machines there are, from a log and their known failure rate.

    The log shows at most :math:`M` machines down. It has :math:`a_i` failures from the state of
    :math:`i` down, and spends the time :math:`g_i` there. The estimate is the :math:`m \ge M` with
    the greatest log-likelihood

    .. math:: L(m) = \sum_{i=0}^{M} \left( a_i \log(m - i) - g_i (m - i) \lambda \right).

    The repair rate does not matter.

    Parameters
    ----------
    log : EventLog
        The failures and repairs that were seen.
    failure_rate : float
        The rate :math:`\lambda` at which one working machine fails, per unit of the log's time.
    method : {"full", "paper", "maximum"}, default "full"
        "full" uses the likelihood above. "paper" uses equation (8) of Samaan 1975, which leaves out
        the time in the highest state seen. "maximum" gives :math:`M`, which is never too high.
    confidence : float, default 0.95
        The level of the likelihood interval.

    Returns
    -------
    MachineEstimate
        The estimate is its `machines`, and the interval runs from `low` to `high`.

    Raises
    ------
    ValueError
        If the method is "paper" and the log spends no time below its highest state, or if the log
        has so many failures that the rate must be in another unit of time.

    See Also
    --------
    estimate_rates : The converse, when the number of machines is known.

    Examples
    --------
    The likelihood finds eight machines, although they were never all down.

    >>> import phasetype as ph
    >>> log = ph.Repairman(8, 0.05, 1).simulate(10_000, rng=0)
    >>> found = ph.estimate_machines(log, failure_rate=0.05)
    >>> found.machines, found.largest_seen < 8
    (8, True)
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
        raise ValueError('the log has no time below its highest state. Pass `method="full"`.')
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
    r"""Estimate the failure and repair rates, from a log and the known number of machines.

    The log has :math:`a` failures and :math:`b` repairs, and spends the time :math:`g_i` with
    :math:`i` of the :math:`m` machines down. The rates of greatest likelihood are

    .. math:: \lambda = \frac{a}{\sum_i g_i (m - i)}, \qquad \mu = \frac{b}{\sum_{i > 0} g_i}.

    Parameters
    ----------
    log : EventLog
        The failures and repairs that were seen.
    machines : int
        How many machines there are.

    Returns
    -------
    RateEstimate
        Both rates, with their standard errors.

    Raises
    ------
    ValueError
        If the log has more machines down than there are, or if it has no time with a machine
        working or none with a machine down.

    See Also
    --------
    estimate_machines : The converse, when the failure rate is known.

    Examples
    --------
    Two machines work for 10 units of time between them, and one repair takes 2.

    >>> import phasetype as ph
    >>> rates = ph.estimate_rates(ph.EventLog([0, 1, 3], [0, 1, 0], end=6), machines=2)
    >>> rates.failure_rate, rates.repair_rate
    (0.1, 0.5)
    """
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
