"""The engine's maximisation of the likelihood."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from phasetype import _core
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._fit_data import FitData

if TYPE_CHECKING:
    from phasetype.fitting._request import Request


def maximised(
    request: Request, data: FitData, report: Report, rough: bool = False
) -> list[Estimate]:
    """One model, or one for each size that BIC is to choose among.

    `rough` chains are only starts for a later ascent.
    """
    fewest = most = request.phases or 0
    if not request.phases and request.row.climbs_from_a_start:
        fewest = request.branches or 1
        most = max(request.most_phases, 4 * request.branches)
    has_start = request.init is not None and request.row.climbs_from_a_start
    fits = _core.fit(
        data.summary._evidence(),
        data.observations() if data.exact else None,
        family=request.row.engine,
        method=request.ascent.engine,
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
        size_bias=request.size_bias,
        rough=rough,
    )
    return [estimate_of(fit, request) for fit in fits]


def estimate_of(fit: _core.Fit, request: Request) -> Estimate:
    return Estimate(
        dist := request.row.model(fit),
        request.row.parameters(dist),
        fit.loglik,
        fit.converged,
        fit.iterations,
        fit.nodes,
        fit.summary_error,
        gains=tuple(fit.gains),
    )


def from_model(request: Request, model: Any) -> Request:
    """The request to climb from one model, in place of the search. The model sets the size."""
    return replace(request, init=model, phases=model.phases, starts=0, shapes=(), branches=0)
