"""The engine's maximisation of the likelihood, and the models that it gives."""

import math
from typing import Any

import numpy as np

from phasetype import _core
from phasetype import distributions as families
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._parameter_count import parameters_of
from phasetype.fitting._request import FAMILIES, ITERATIVE, OBJECTIVES, Request


def maximised(
    request: Request, data: FitData, report: Report, rough: bool = False
) -> list[Estimate]:
    """One model, or one for each size that BIC is to choose among.

    `rough` chains are only starts for a later ascent.
    """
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
        rough=rough,
    )
    return [estimate_of(fit, request) for fit in fits]


def estimate_of(fit: _core.Fit, request: Request) -> Estimate:
    return Estimate(
        dist := _model_of(fit, request),
        parameters_of(dist),
        fit.loglik,
        fit.converged,
        fit.iterations,
        fit.nodes,
        fit.summary_error,
        gains=tuple(fit.gains),
    )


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
