"""The moments of a trace's positive values, and the estimator that hands them to a matcher."""

from typing import TYPE_CHECKING

import numpy as np

from phasetype._checks import Floats
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._match_moments import matched, of_points
from phasetype.fitting._parameter_count import most_parameters

if TYPE_CHECKING:
    from phasetype.fitting._request import Request


def by_matching_moments(request: Request, data: FitData, _: Report) -> list[Estimate]:
    dist, notes = matched(of_points(*_positive_points(data)), request.method, data.discrete)
    if request.phases is not None and dist.phases > request.phases:
        raise ValueError(
            f"the method '{request.method}' needs {dist.phases:,} phases for these moments, but "
            f'`phases` is {request.phases}. Leave it out, or fit with `method="auto"`.'
        )
    moments = 2 if request.method == "two-moments" else 3
    has_one_rate = "rate" in dist.params
    return [Estimate(dist, 1 if has_one_rate else min(moments, most_parameters(dist)), notes=notes)]


def mean_and_scv(data: FitData) -> tuple[float, float]:
    times, shares = _positive_points(data)
    mean = float((shares * times).sum())
    is_constant = np.count_nonzero(shares) <= 1
    return mean, 0.0 if is_constant else float((shares * (times / mean - 1) ** 2).sum())


def _positive_points(data: FitData) -> tuple[Floats, Floats]:
    times, shares = data.summary._points()
    if data.exact and data.summary._complete:
        times, shares = data.exact.times, data.exact.weights
    elif data.summary.zeros > 0:
        times, shares = times[1:], shares[1:]
    return times, shares / shares.sum()
