"""Sommereder's rule: k phases in a row with a given mean and variance (as in Nanda 2015).

The first k - 1 phases share one rate. With c^2 the variance over the squared mean, and the mean of
those k - 1 phases together taken as 1, the last phase has the mean

    (c^2 + sqrt((k c^2 - 1) / (k - 1))) / (1 - c^2),    for 1 / k <= c^2 < 1.

Both parts are then scaled to the given mean.
"""

import math

from phasetype.distributions import PhaseType, hypoexponential

#: A c^2 this close to a border is on it.
_ROUNDING = 1e-9
SCV_MEANS = "Here c^2 is the variance over the squared mean."
MORE_SPREAD = (
    'For values that vary more, use `method="auto"` with `family="acyclic"`, '
    '`family="hyper-erlang"` or `family="hyperexponential"`.'
)


def phases_needed(scv: float) -> float:
    """The fewest phases in a row that can vary so little: 1 / c^2, rounded up."""
    return math.ceil((1 - _ROUNDING) / scv) if scv > 1e-300 else math.inf


def sommereder(mean: float, scv: float, phases: int) -> PhaseType:
    if not (scv * phases >= 1 - _ROUNDING and scv < 1 and phases > 1):
        needed = max(2, phases_needed(scv))
        remedy = (
            MORE_SPREAD
            if scv >= 1
            else 'Use `family="erlang"` and `method="auto"`, with all the `phases` you can afford.'
            if math.isinf(needed)
            else f'Use `method="sommereder"` with `phases={needed}` or more.'
        )
        reach = f"from 1/{phases} up to 1" if phases > 1 else "of 1"
        raise ValueError(
            f"c^2 is {scv:.6g}, but {phases} phases in a row have a c^2 {reach}. "
            f"{SCV_MEANS} {remedy}"
        )
    last = (scv + math.sqrt(max(scv * phases - 1, 0) / (phases - 1))) / (1 - scv)
    unit = mean / (1 + last)
    return hypoexponential([(phases - 1) / unit] * (phases - 1) + [1 / (last * unit)])
