"""The estimators of Erlang and hypoexponential distributions that Nanda (2015) studies.

Both families pass k phases in a row, and so have 1 / k <= c^2 <= 1, where c^2 is the variance over
the squared mean. Unless the user gives k, these estimators take it from the data's c^2. With m as
the mean, they are:

    Erlang by moments      k = round(1 / c^2), and the rate k / m, which is also the likeliest for k
    two phases by moments  the phases' means are m (1 +- sqrt(2 c^2 - 1)) / 2
    Algorithm 1            from the likeliest two rates a >= b: k - 1 rates (k - 1) a, and one b
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from phasetype._errors import LimitError
from phasetype.distributions import erlang, hypoexponential
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._maximum_likelihood import maximised
from phasetype.fitting._moment_estimator import mean_and_scv
from phasetype.fitting._sommereder_rule import MORE_SPREAD, SCV_MEANS, phases_needed, sommereder

if TYPE_CHECKING:
    from phasetype.fitting._request import Request

_MORE_PHASES = 'Use `family="erlang"` and `method="auto"`, which can have more.'


def erlang_by_moments(request: Request, data: FitData, _: Report) -> list[Estimate]:
    """The shape is k = 1 / c^2, rounded, and the rate is k / mean."""
    mean, scv = mean_and_scv(data)
    shape = request.phases or _erlang_shape(scv, request.row.max_phases)
    return [Estimate(erlang(shape, shape / mean), 1)]


def two_phases_by_moments(request: Request, data: FitData, _: Report) -> list[Estimate]:
    """The phases' means are mean (1 +- sqrt(2 c^2 - 1)) / 2: Sommereder's rule for k = 2."""
    mean, scv = mean_and_scv(data)
    if request.phases not in (None, 2):
        raise ValueError(
            f"the method 'moments' has two phases, not {request.phases}. For another number, use "
            '`method="sommereder"`.'
        )
    return [Estimate(sommereder(mean, scv, 2), 2)]


def by_sommereders_rule(request: Request, data: FitData, _: Report) -> list[Estimate]:
    mean, scv = mean_and_scv(data)
    phases = request.phases or _fewest_phases(scv, request.row.max_phases)
    return [Estimate(sommereder(mean, scv, phases), 2)]


def algorithm_1(request: Request, data: FitData, report: Report) -> list[Estimate]:
    """The likeliest two phases have the rates a >= b. The faster becomes k - 1 phases of the rate
    (k - 1) a, which keeps its mean."""
    phases = request.phases or _fewest_phases(mean_and_scv(data)[1], request.row.max_phases)
    [pair] = maximised(replace(request, method="auto", phases=min(phases, 2)), data, report)
    rates = pair.dist.params["rates"]
    dist = hypoexponential([(phases - 1) * rates.max()] * (phases - 1) + [rates.min()])
    return [replace(pair, dist=dist, loglik=None, gains=())]


def likeliest_hypoexponential(request: Request, data: FitData, report: Report) -> list[Estimate]:
    """The likeliest k rates, with k = 1 / c^2 rounded up. Censored or truncated values have no c^2,
    so for them BIC chooses k."""
    if request.phases or not data.summary._plain:
        return maximised(request, data, report)
    phases, notes = _likely_phases(mean_and_scv(data)[1], request.row.max_phases)
    return [replace(maximised(replace(request, phases=phases), data, report)[0], notes=notes)]


def _too_sharp(scv: float, limit: int) -> str:
    return f"c^2 is {scv:.6g}, which needs more than the limit of {limit:,} phases. {SCV_MEANS}"


def _erlang_shape(scv: float, limit: int) -> int:
    if scv > 2:
        raise ValueError(
            f"c^2 is {scv:.6g}, so the shape 1 / c^2 rounds to zero: an Erlang distribution has a "
            f"c^2 of 1 at most. {SCV_MEANS} {MORE_SPREAD}"
        )
    if scv * limit < 1:
        raise LimitError(f"{_too_sharp(scv, limit)} Choose a smaller number with `phases`.")
    return math.floor(1 / scv + 0.5)


def _fewest_phases(scv: float, limit: int) -> int:
    if scv >= 1:
        raise ValueError(
            f"c^2 is {scv:.6g}, but phases in a row have a c^2 below 1. {SCV_MEANS} {MORE_SPREAD}"
        )
    if phases_needed(scv) > limit:
        raise LimitError(f"{_too_sharp(scv, limit)} {_MORE_PHASES}")
    return max(2, int(phases_needed(scv)))


def _likely_phases(scv: float, limit: int) -> tuple[int, tuple[str, ...]]:
    """For maximum likelihood, which has an answer for any c^2; and what to say about it."""
    if scv > 1:
        fault = f"c^2 is {scv:.3g}, but phases in a row have a c^2 of 1 at most."
        return 1, (f"{fault} {SCV_MEANS} {MORE_SPREAD}",)
    if phases_needed(scv) > limit:
        return limit, (f"{_too_sharp(scv, limit)} {_MORE_PHASES}",)
    return int(phases_needed(scv)), ()
