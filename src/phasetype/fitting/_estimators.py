"""Every estimator, from prepared data to models of the positive values."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype import _core
from phasetype import distributions as families
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.fitting import _moments, _sequential
from phasetype.fitting._data import FitData
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._parameters import parameters_of
from phasetype.fitting._request import FAMILIES, ITERATIVE, OBJECTIVES, Request
from phasetype.fitting._transform_search import transformed_estimates


def estimates(request: Request, data: FitData, report: Report) -> list[Estimate]:
    """One model, or one for each size that BIC is to choose among."""
    if request.transform:
        return transformed_estimates(request, data, report, _maximised)
    if request.method in _moments.METHODS:
        return [_matched(request, data)]
    if request.method not in ITERATIVE:
        return [_by_formula(request, data, report)]
    if request.family == "hypoexponential" and not request.phases and data.summary._plain:
        phases, notes = _sequential.likely_phases(
            _mean_and_scv(data)[1], FAMILIES[request.family].max_phases
        )
        return [replace(_maximised(replace(request, phases=phases), data, report)[0], notes=notes)]
    return _maximised(request, data, report)


def _maximised(request: Request, data: FitData, report: Report) -> list[Estimate]:
    fewest = most = request.phases or 0
    if not request.phases and request.family != "erlang":
        fewest = request.branches or 1
        most = max(request.most_phases, 4 * request.branches)
    has_start = request.init is not None and request.family != "erlang"
    fits = _core.fit(
        data.summary._evidence(),
        data.observations() if data.exact else None,
        family=FAMILIES[request.family].engine,
        method=ITERATIVE[request.method].engine,
        fewest_phases=fewest,
        most_phases=most,
        init=request.init._engine if request.init and has_start else None,
        random_starts=request.starts,
        iteration_limit=request.max_iter,
        tolerance=request.tol,
        seed=request.seed,
        threads=request.threads,
        report=report,
        shapes=request.shapes,
        branches=request.branches,
        size_bias=OBJECTIVES[request.objective],
    )
    return [
        Estimate(
            dist := _model_of(fit, request),
            parameters_of(dist),
            fit.loglik,
            fit.converged,
            fit.iterations,
            fit.nodes,
            fit.summary_error,
            gains=tuple(fit.gains),
        )
        for fit in fits
    ]


def _model_of(fit: _core.Fit, request: Request) -> Any:
    if fit.branches:
        weights, shapes, rates = zip(*fit.branches, strict=True)
        if request.family == "erlang":
            return families.erlang(shapes[0], rates[0])
        if request.family == "hyperexponential":
            return families.hyperexponential(weights, rates)
        return families.hyper_erlang(weights, shapes, rates)
    jumps, alpha = fit.jumps, fit.alpha / math.fsum(fit.alpha)
    # The correctly rounded sum, so that a phase without an exit does not get one from rounding.
    leaving = np.array(
        [math.fsum([*row, leave]) for row, leave in zip(jumps, fit.exits, strict=True)]
    )
    if request.family == "hypoexponential":
        return families.hypoexponential(np.sort(leaving))
    if request.family == "discrete":
        return DiscretePhaseType(alpha, jumps + np.diag(np.maximum(1 - leaving, 0)))
    return PhaseType(alpha, jumps - np.diag(leaving))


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
    moments = _moments.of_points(*_positive_points(data))
    dist, notes = _moments.matched(moments, request.method, data.discrete)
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
        phases = phases or _sequential.fewest_phases(_mean_and_scv(data)[1], limit)
        [pair] = _maximised(replace(request, method="auto", phases=min(phases, 2)), data, report)
        dist = _sequential.algorithm_1(pair.dist.params["rates"], phases)
        return replace(pair, dist=dist, loglik=None, gains=())
    mean, scv = _mean_and_scv(data)
    if request.family == "erlang":
        shape = phases or _sequential.erlang_shape(scv, limit)
        return Estimate(families.erlang(shape, shape / mean), 1)
    if request.method == "moments":
        dist = _sequential.two_phases(mean, scv, phases)
    else:
        dist = _sequential.sommereder(mean, scv, phases or _sequential.fewest_phases(scv, limit))
    return Estimate(dist, min(2, parameters_of(dist)))
