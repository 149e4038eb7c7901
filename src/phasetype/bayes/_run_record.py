"""What a posterior keeps of its run, beside the draws."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Run:
    n: int
    zeros: int
    censored: int
    sweeps: int
    burn_in: int
    thin: int
    prior_only: bool
    acceptance: Mapping[str, float]
    #: The posterior mean of a positive service time; None if it is infinite.
    positive_mean: float | None
    #: The moments of a service time are finite below this order.
    finite_below: float
    #: Seeds the draws of the arrival rate.
    seed: int
    #: About the data.
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
