"""What it takes to keep a waiting-time percentile under a target."""

import math

from phasetype._checks import probability, real_number, whole_number
from phasetype._search import least
from phasetype.distributions import PhaseType, exponential
from phasetype.queues._queue import Queue, duration_model, gaps_of

_HEAVIEST = 1 - 1e-7


def _checked(target: object, quantile: object) -> tuple[float, float]:
    """The longest wait, and the share of customers who may wait longer."""
    if not 0 <= (wait := real_number(target, "target")) < math.inf:
        raise ValueError(f"target is {wait}, but a wait must be finite and not negative.")
    return wait, 1 - probability(quantile, "quantile")


def fewest_servers(
    arrivals: float | PhaseType, service: PhaseType, target: float, quantile: float = 0.95
) -> int:
    """The fewest servers with which the share `quantile` of customers waits at most `target`."""
    wait, late = _checked(target, quantile)
    gaps, service = gaps_of(arrivals), duration_model(service, "service")

    def enough(servers: int) -> bool:
        return bool(Queue(gaps, service, servers, method="exact").waiting_time.sf(wait) <= late)

    low = math.floor(service.mean() / gaps.mean() / _HEAVIEST)
    high = low + 1
    # With several phases the state space grows so fast that a stride could pass the limit in vain.
    while not enough(high):
        low, high = high, high + (2 * (high - low) if service.phases == 1 else 1)
    return least(enough, low, high)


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
