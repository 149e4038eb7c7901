"""What it takes to keep a waiting-time percentile under a target."""

import math
import warnings

from phasetype._checks import probability, real_number, whole_number
from phasetype._search import least_above
from phasetype._text import amount
from phasetype._warnings import QueueWarning
from phasetype.distributions import PhaseType, exponential
from phasetype.queues._queue import Queue, duration_model, gaps_of
from phasetype.queues._simulation import simulated

_HEAVIEST = 1 - 1e-7
#: Ever longer simulations, until an interval of this confidence lies on one side of the target.
_BUDGETS, _SURE = (300_000, 3_000_000, 30_000_000), 0.9999


def _checked(target: object, quantile: object) -> tuple[float, float]:
    """The longest wait, and the share of customers who may wait longer."""
    if not 0 <= (wait := real_number(target, "target")) < math.inf:
        raise ValueError(f"target is {wait}, but a wait must be finite and not negative.")
    return wait, 1 - probability(quantile, "quantile")


def fewest_servers(
    arrivals: float | PhaseType, service: PhaseType, target: float, quantile: float = 0.95
) -> int:
    """The fewest servers with which the share `quantile` of customers waits at most `target`.

    A queue that is not quick to solve is simulated until the answer is clear.
    """
    wait, late = _checked(target, quantile)
    gaps, service = gaps_of(arrivals), duration_model(service, "service")
    low = math.floor(service.mean() / gaps.mean() / _HEAVIEST)
    return least_above(
        lambda servers: _keeps(Queue(gaps, service, servers), wait, late), low, low + 1
    )


def _keeps(queue: Queue, wait: float, late: float) -> bool:
    for budget in () if queue._is_quick else _BUDGETS:
        run = simulated(queue._setting, budget, longest_warm_up=budget)
        low, high = run.interval(1 - late, _SURE)
        # A run that is too short errs on the side of short waits.
        if low > wait or (high <= wait and not run.warnings):
            return high <= wait
    if queue.method == "exact":
        return bool(queue.waiting_time.sf(wait) <= late)
    share = float(run.waiting_time.sf(wait))
    warnings.warn(
        f"With {amount(queue.servers, 'server')}, a simulation of {budget:,} customers cannot tell "
        f"whether the target is met: {share:.3%} wait longer, where {late:.3%} may. So the answer "
        "may be off by a server or more.",
        QueueWarning,
        stacklevel=2,
    )
    return share <= late


def highest_arrival_rate(
    service: PhaseType,
    target: float,
    quantile: float = 0.95,
    servers: int = 1,
    arrivals: PhaseType | None = None,
) -> float:
    """The highest rate at which the share `quantile` of customers waits at most `target`.

    Arrivals are Poisson, or have the shape of the time between `arrivals`, at any rate.
    """
    from scipy.optimize import brentq

    wait, late = _checked(target, quantile)
    service, servers = (
        duration_model(service, "service"),
        whole_number(servers, "servers", 1, 10**9),
    )
    shape = exponential(1) if arrivals is None else gaps_of(arrivals)
    full = servers / service.mean()

    def excess(log_odds: float) -> float:
        gaps = shape * ((1 + math.exp(-log_odds)) / (full * shape.mean()))
        return max(
            float(Queue(gaps, service, servers, method="exact").waiting_time.logsf(wait)), -700
        ) - math.log(late)

    low, high, limit = -1.0, 1.0, math.log(_HEAVIEST / (1 - _HEAVIEST))
    while excess(low) > 0:
        low, high = 2 * low, low
    while excess(high) < 0:
        if high == limit:
            return full * _HEAVIEST
        low, high = high, min(2 * high, limit)
    # A hair below the root, so that the target is kept.
    return full / (1 + math.exp(1e-9 - brentq(excess, low, high, xtol=1e-11)))
