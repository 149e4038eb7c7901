"""Every estimator, from prepared data to models of the positive values."""

from dataclasses import replace
from typing import Any

import numpy as np

from phasetype import distributions as families
from phasetype.fitting import _erlang_and_hypoexponential, _match_moments
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._maximum_likelihood import maximised
from phasetype.fitting._parameter_count import parameters_of
from phasetype.fitting._request import FAMILIES, ITERATIVE, Request
from phasetype.fitting._transform_search import transformed_estimates


def estimates(request: Request, data: FitData, report: Report) -> list[Estimate]:
    """One model, or one for each size that BIC is to choose among."""
    if request.transform:
        return transformed_estimates(request, data, report)
    if request.method in _match_moments.METHODS:
        return [_matched(request, data)]
    if request.method not in ITERATIVE:
        return [_by_formula(request, data, report)]
    if request.family == "hypoexponential" and not request.phases and data.summary._plain:
        phases, notes = _erlang_and_hypoexponential.likely_phases(
            _mean_and_scv(data)[1], FAMILIES[request.family].max_phases
        )
        return [replace(maximised(replace(request, phases=phases), data, report)[0], notes=notes)]
    return maximised(request, data, report)


def _positive_points(data: FitData) -> tuple[Any, Any]:
    times, shares = data.summary._points()
    if data.exact and data.summary._complete:
        times, shares = data.exact.times, data.exact.weights
    elif data.summary.zeros > 0:
        times, shares = times[1:], shares[1:]
    return times, shares / shares.sum()


def _mean_and_scv(data: FitData) -> tuple[float, float]:
    times, shares = _positive_points(data)
    mean = float((shares * times).sum())
    return mean, float((shares * (times / mean - 1) ** 2).sum()) if np.count_nonzero(
        shares
    ) > 1 else 0.0


def _matched(request: Request, data: FitData) -> Estimate:
    moments = _match_moments.of_points(*_positive_points(data))
    dist, notes = _match_moments.matched(moments, request.method, data.discrete)
    if request.phases is not None and dist.phases > request.phases:
        raise ValueError(
            f"the method '{request.method}' needs {dist.phases:,} phases for these moments, but "
            f"phases is {request.phases}. Leave phases out, or fit by maximum likelihood."
        )
    parameters = min(2 if request.method == "two-moments" else 3, parameters_of(dist))
    return Estimate(dist, parameters, notes=notes)


def _by_formula(request: Request, data: FitData, report: Report) -> Estimate:
    phases, limit = request.phases, FAMILIES[request.family].max_phases
    if request.method == "algorithm-1":
        phases = phases or _erlang_and_hypoexponential.fewest_phases(_mean_and_scv(data)[1], limit)
        [pair] = maximised(replace(request, method="auto", phases=min(phases, 2)), data, report)
        dist = _erlang_and_hypoexponential.algorithm_1(pair.dist.params["rates"], phases)
        return replace(pair, dist=dist, loglik=None, gains=())
    mean, scv = _mean_and_scv(data)
    if request.family == "erlang":
        shape = phases or _erlang_and_hypoexponential.erlang_shape(scv, limit)
        return Estimate(families.erlang(shape, shape / mean), 1)
    if request.method == "moments":
        dist = _erlang_and_hypoexponential.two_phases(mean, scv, phases)
    else:
        dist = _erlang_and_hypoexponential.sommereder(
            mean, scv, phases or _erlang_and_hypoexponential.fewest_phases(scv, limit)
        )
    return Estimate(dist, min(2, parameters_of(dist)))
