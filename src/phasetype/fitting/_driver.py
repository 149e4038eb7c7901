"""From a request and its data to a result, for every family and method."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype._text import amount
from phasetype.distributions import DiscretePhaseType, PhaseType, TransformedPhaseType
from phasetype.distributions._generator_matrix import MAX_DENSE
from phasetype.distributions._mass_at_zero import with_mass_at_zero
from phasetype.fitting._data_warnings import concerns, is_constant
from phasetype.fitting._estimate import Estimate
from phasetype.fitting._extrapolation import undetermined
from phasetype.fitting._fit_data import FitData, check_informative
from phasetype.fitting._fit_warnings import misfits
from phasetype.fitting._imputation import imputed
from phasetype.fitting._likelihood import loglik
from phasetype.fitting._preparation import can_be_read_again, prepare_for
from phasetype.fitting._progress import Callback, Progress
from phasetype.fitting._request import ITERATIVE, Request
from phasetype.fitting._result import Candidate, FitResult
from phasetype.fitting._transform_search import transformed_estimates
from phasetype.traces import Summary, TraceWarning
from phasetype.traces._sources import Source, opened

_SUMMARY_TOLERANCE = 1e-9
#: An error in the whole log-likelihood, and a number of values.
_MOST_MISLED, _MOST_REFITTED = 0.01, 10**6


def read_and_run(
    request: Request, data: Source | Summary, exact: bool, threads: int, callback: Callback | None
) -> FitResult:
    """A steep transform can be sharper than the summary's bins, and then scores too well on them.
    Such a fit is repeated on every value, if those are at hand and few enough."""
    data = opened(data) if request.transform else data
    prepared = prepare_for(request, data, exact, threads)
    result = run(request, prepared, callback)
    is_misled = request.transform and result.summary_error * prepared.positive > _MOST_MISLED
    if not is_misled or prepared.summary._count > _MOST_REFITTED or not can_be_read_again(data):
        return result
    with warnings.catch_warnings(action="ignore", category=TraceWarning):  # given once already
        prepared = prepare_for(request, data, True, threads)
    return run(request, prepared)


def run(request: Request, data: FitData, callback: Callback | None = None) -> FitResult:
    scored, is_exact = _candidates(request, data, callback)
    candidates = [candidate for candidate, _ in scored]
    best, estimate = min(scored, key=lambda pair: pair[0].criterion)
    by_bic = len(scored) > 1
    notes = [*concerns(data, best.parameters, best.phases, by_bic), *estimate.notes]
    if data.positive and not data.summary._complete:
        notes += undetermined(best.dist, best.parameters, data)
    if data.positive and not is_constant(data):
        # A fit for a queue gives up detail in the body on purpose.
        is_largest = by_bic and best is candidates[-1] and request.objective != "queue"
        notes += misfits(best.dist, data, request, is_largest)
    return FitResult(
        **vars(best),
        n=data.summary.n,
        zeros=data.summary.zeros,
        family=request.family,
        method=request.method,
        objective=request.objective,
        message=_why_stopped(best, request),
        warnings=(*notes, *_about_the_run(best, request)),
        candidates=tuple(candidates) if by_bic else (),
        _gains=tuple(data.positive * gain for gain in estimate.gains),
        _data=data if data.discrete else replace(data, exact=None),
        _request=request,
        _positive=estimate.dist,
        _nodes=None if is_exact else estimate.nodes,
    )


def best_model(request: Request, data: FitData) -> Any:
    """The distribution that `run` gives, without the look at it that finds the warnings."""
    return min((pair[0] for pair in _candidates(request, data)[0]), key=lambda c: c.criterion).dist


def _candidates(
    request: Request, data: FitData, callback: Callback | None = None
) -> tuple[list[tuple[Candidate, Estimate]], bool]:
    """One for each size, and whether they were fitted to every value."""
    check_informative(data)

    def report(phases: int, iteration: int, per_value: float, fraction: float) -> None:
        assert callback is not None
        callback(Progress(phases, iteration, data.total_loglik(per_value), fraction))

    fitted, for_queue = data, request.objective == "queue"
    if for_queue and data.positive and not data.summary._complete:
        plain, _ = _candidates(replace(request, objective="likelihood"), data)
        fitted = imputed(data, min(plain, key=lambda pair: pair[0].criterion)[1].dist)
    estimator = transformed_estimates if request.transform else request.row.methods[request.method]
    found = (
        estimator(request, fitted, report if callback else None)
        if data.positive
        else [_idle(request)]
    )
    return [(_scored(each, data, for_queue), each) for each in found], fitted.exact is not None


def _idle(request: Request) -> Estimate:
    phases = min(request.phases or 1, MAX_DENSE)
    forwards = np.eye(phases, k=1)
    if request.row.is_discrete:
        return Estimate(DiscretePhaseType(np.eye(phases)[0], forwards), 2 * phases - 1, 0.0)
    return Estimate(PhaseType(np.eye(phases)[0], forwards - np.eye(phases)), 2 * phases - 1, 0.0)


def with_zeros(dist: Any, data: FitData) -> Any:
    zero, rest = data.zero_share
    if zero == 0:
        return dist
    if isinstance(dist, TransformedPhaseType):
        top = float(dist._clock(data.terms().window[1]))
        return TransformedPhaseType(
            _with_share(dist.base, zero, rest, top), dist.transform, dist.parameter
        )
    top = math.inf if data.summary._complete else data.terms().window[1]
    return _with_share(dist, zero, rest, top)


def _with_share(dist: Any, zero: float, rest: float, top: float) -> Any:
    if top < math.inf:  # below a limit, the zeros are a larger share
        zero *= float(dist.cdf(top))
        zero, rest = zero / (zero + rest), rest / (zero + rest)
        return with_mass_at_zero(dist, zero, rest, least=1e-12)
    return with_mass_at_zero(dist, zero, rest, least=0)


def _scored(estimate: Estimate, data: FitData, for_queue: bool) -> Candidate:
    dist = with_zeros(estimate.dist, data)
    if estimate.loglik is None or data.discrete:
        total = attained = loglik(dist, data.terms())
    else:
        attained = data.total_loglik(estimate.loglik)
        total = loglik(dist, data.terms()) if for_queue else attained
    parameters = estimate.parameters + (data.summary.zeros > 0)
    return Candidate(
        dist=dist,
        loglik=total,
        parameters=parameters,
        aic=2 * parameters - 2 * total,
        bic=parameters * math.log(data.summary.n) - 2 * total,
        criterion=parameters * math.log(data.summary.n) - 2 * attained,
        converged=estimate.converged,
        iterations=estimate.iterations,
        summary_error=estimate.summary_error,
    )


def _why_stopped(best: Candidate, request: Request) -> str:
    iterations = amount(best.iterations, "iteration")
    if not best.converged:
        return f"Stopped at the limit of {iterations}, before it converged."
    if request.method not in ITERATIVE:
        return f"Computed by the method '{request.method}', which does not maximise the likelihood."
    score = "the queue's objective" if request.objective == "queue" else "log-likelihood"
    gain = f"less than {request.tol:g} in {score} per value" if request.tol > 0 else "nothing"
    return f"Converged after {iterations}: a further step gains {gain}."


def _about_the_run(best: Candidate, request: Request) -> Iterator[str]:
    if not best.converged and request.max_iter == request.ascent.max_iter:
        yield "The fit did not converge. Raise `max_iter`, or pass this model as `init` to go on."
    if best.summary_error > _SUMMARY_TOLERANCE:
        yield (
            "The model is too sharp for the summary's finest bins: the fit groups values that lie "
            "within about 1% of each other, so its scores may be off. Pass `exact=True` to fit "
            "every value."
        )
