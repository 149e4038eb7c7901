"""What is known of the arrival rate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from phasetype._checks import positive_number, whole_number
from phasetype._errors import reworded
from phasetype.bayes._draws import Draws
from phasetype.bayes._prior import Prior
from phasetype.traces import Summary, summarize
from phasetype.traces._sources import Source


@dataclass(frozen=True)
class ArrivalRate:
    """A gamma distribution, or without a shape a known rate."""

    mean: float
    shape: float | None = None


def with_rates(draws: Draws, arrivals: ArrivalRate | None, seed: int) -> Draws:
    if arrivals is None:
        return replace(draws, arrival_rate=None)
    factors = np.ones(draws.k.shape)
    if (shape := arrivals.shape) is not None:
        factors = np.random.default_rng(seed).standard_gamma(shape, factors.shape) / shape
    return replace(draws, arrival_rate=arrivals.mean * factors)


def arrival_posterior(
    prior: Prior,
    interarrivals: Source | Summary | None,
    arrival_rate: float | None,
    arrival_count: int | None,
    period: float | None,
) -> ArrivalRate | None:
    """None if neither the arguments nor the prior tell of arrivals."""
    if (arrival_count is None) != (period is None):
        raise ValueError("`arrival_count` and `period` go together. Give both.")
    if sum(given is not None for given in (interarrivals, arrival_rate, arrival_count)) > 1:
        raise ValueError("give only one of `interarrivals`, `arrival_rate` and `arrival_count`.")
    if arrival_rate is not None:
        return ArrivalRate(positive_number(arrival_rate, "arrival_rate"))
    count, time = prior.a, prior.b
    if interarrivals is not None:
        gaps = _summary_of(interarrivals)
        count, time = count + gaps.n, time + gaps.n * gaps.mean()
    elif arrival_count is not None:
        count += whole_number(arrival_count, "arrival_count", 0, 2**53)
        time += positive_number(period, "period")
    elif count == time == 0:
        return None
    if not (count > 0 and 0 < time < math.inf and 0 < count / time < math.inf):
        raise ValueError(
            f"{count:g} arrivals in the time {time:g} leave the arrival rate's posterior improper. "
            "Observe for longer, or give the prior a positive a and b."
        )
    return ArrivalRate(count / time, float(count))


def _summary_of(interarrivals: Source | Summary) -> Summary:
    try:
        gaps = summarize(interarrivals)
    except ValueError as error:
        raise reworded(error, f"in the interarrival times: {error}") from None
    if gaps._plain is None:
        raise ValueError(
            "the interarrival times are censored or truncated. In their place, give the number of "
            "arrivals as `arrival_count`, and the time in which they came as `period`."
        )
    return gaps
