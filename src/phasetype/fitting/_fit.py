"""The one entry to every fitter."""

import math
import numbers
import warnings
from collections.abc import Callable

import numpy as np

from phasetype import _core
from phasetype._checks import choice, generator, thread_count, whole_number
from phasetype._text import amount
from phasetype.distributions import PhaseType
from phasetype.fitting._data import FitData, prepare
from phasetype.fitting._diagnosis import FitWarning, concerns
from phasetype.fitting._progress import Callback, Progress, reporter
from phasetype.fitting._result import Candidate, FitResult
from phasetype.traces._sources import Source
from phasetype.traces._summary import Summary

#: Each family's name in the engine, and its limit on phases.
_FAMILIES = {
    "acyclic": (_core.Family.acyclic, 128),
    "coxian": (_core.Family.coxian, 128),
    "general": (_core.Family.general, 32),
}
#: Each method's name in the engine, and its default `max_iter` and `tol`.
_METHODS = {
    "auto": (_core.Method.accelerated, 5_000, 1e-10),
    "em": (_core.Method.em, 20_000, 1e-9),
    "em-rk4": (_core.Method.em_runge_kutta, 20_000, 1e-9),
}
_MOST_PHASES_BY_BIC = 10
_MAX_STARTS = 1_000
_SUMMARY_TOLERANCE = 1e-9


def fit(
    data: Source | Summary,
    phases: int | None = None,
    family: str = "acyclic",
    method: str = "auto",
    init: PhaseType | None = None,
    starts: int | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    exact: bool = False,
    threads: int | None = None,
    rng: int | np.random.Generator | None = 0,
    progress: Callback | bool | None = None,
) -> FitResult:
    """Fits a phase-type distribution by maximum likelihood.

    Args:
        data: An array, a `Trace`, a `Summary`, a file's path, or an iterator of chunks. Exact
            zeros become mass at zero.
        phases: Up to 128, or 32 for "general". By default BIC chooses among 1 to 10.
        family: "acyclic" (in canonical form), "coxian" or "general".
        method: "auto" (quasi-Newton from many starts), "em" (plain EM, by uniformization) or
            "em-rk4" (plain EM, by Runge-Kutta).
        init: A model to start from, in place of the search. It sets the number of phases.
        starts: How many random starts to try at each size, beside the systematic ones. With
            `init`, that model is the first of them.
        max_iter: The limit on the iterations of each start: 5,000, or 20,000 for plain EM.
        tol: Stop when an iteration gains less log-likelihood per value: 1e-10, or 1e-9 for plain
            EM.
        exact: Maximise the likelihood of every value, not of the summary.
        threads: By default, all cores. The result is the same for every number.
        rng: A seed or a generator for the random starts; None draws a fresh seed.
        progress: True for a bar on the terminal, or a function that takes a `Progress`. An
            exception from it ends the fit.
    """
    engine_family, phase_limit = choice(family, "family", _FAMILIES)
    engine_method, iteration_limit, tolerance = choice(method, "method", _METHODS)
    if init is not None:
        phases = _phases_of(init, phases)
    if phases is not None:
        phases = whole_number(phases, "phases", 1, phase_limit, f" for the family '{family}'")
    if starts is not None:
        starts = whole_number(starts, "starts", 1, _MAX_STARTS) - (init is not None)
    if max_iter is not None:
        iteration_limit = whole_number(max_iter, "max_iter", 1, 2 * 10**9)
    if tol is not None:
        tolerance = _tolerance(tol)
    threads, seed = thread_count(threads), int(generator(rng).integers(2**63))

    with reporter(progress) as callback:
        prepared = prepare(data, exact, threads)
        if prepared.positive == 0:
            candidates, nodes = [_all_zero(prepared, phases or 1)], [1]
        else:
            fits = _core.fit(
                prepared.summary._engine,
                prepared.exact,
                family=engine_family,
                method=engine_method,
                fewest_phases=phases or 1,
                most_phases=phases or _MOST_PHASES_BY_BIC,
                init=None if init is None else init._engine,
                random_starts=starts,
                iteration_limit=iteration_limit,
                tolerance=tolerance,
                seed=seed,
                threads=threads,
                report=None if callback is None else _in_totals(callback, prepared),
            )
            candidates = [_candidate(each, prepared) for each in fits]
            nodes = [each.nodes for each in fits]

    best = min(candidates, key=lambda candidate: candidate.bic)
    notes = list(concerns(prepared.summary, best.phases, by_bic=phases is None))
    if not best.converged and max_iter is None:
        notes.append("The fit did not converge. Allow more iterations, or go on from this model.")
    if best.summary_error > _SUMMARY_TOLERANCE:
        notes.append("The model is too sharp for the summary's finest bins. Ask for an exact fit.")
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    return FitResult(
        **vars(best),
        n=prepared.summary.n,
        zeros=prepared.summary.zeros,
        family=family,
        method=method,
        message=_why_stopped(best, tolerance),
        warnings=tuple(notes),
        candidates=tuple(candidates) if phases is None else (),
        _summary=prepared.summary,
        _nodes=None if exact else nodes[candidates.index(best)],
    )


def _phases_of(init: object, phases: int | None) -> int:
    if not isinstance(init, PhaseType):
        raise ValueError(
            f"init must be a PhaseType, such as result.dist, not {type(init).__name__}."
        )
    if phases is not None and phases != init.phases:
        raise ValueError(f"phases is {phases}, but init has {init.phases}. Leave phases out.")
    if not init.alpha.any():
        raise ValueError("init has all its mass at zero. Start from a model that enters a phase.")
    return init.phases


def _tolerance(tol: object) -> float:
    if not isinstance(tol, numbers.Real) or tol < 0 or not tol < 1e300:
        raise ValueError(f"tol is {tol!r:.60}, but must be a finite number, zero or more.")
    return float(tol)


def _shares(data: FitData) -> tuple[float, float]:
    """The maximum-likelihood probabilities of zero and of the rest."""
    return data.summary.zeros / data.summary.n, data.positive / data.summary.n


def _in_totals(callback: Callback, data: FitData) -> Callable[[int, int, float, float], object]:
    base, weight = data.total_loglik(0.0, *_shares(data)), data.positive
    return lambda phases, iteration, loglik, fraction: callback(
        Progress(phases, iteration, base + weight * loglik, fraction)
    )


def _candidate(fitted: _core.Fit, data: FitData) -> Candidate:
    zero, not_zero = _shares(data)
    jumps = fitted.jumps
    # The correctly rounded sum, so that a phase without an exit does not get one from rounding.
    rates = [math.fsum([*row, leave]) for row, leave in zip(jumps, fitted.exits, strict=True)]
    dist = PhaseType(fitted.alpha / math.fsum(fitted.alpha) * not_zero, jumps - np.diag(rates))
    loglik = data.total_loglik(fitted.loglik, zero, not_zero)
    return _scored(dist, loglik, data, fitted.converged, fitted.iterations, fitted.summary_error)


def _all_zero(data: FitData, phases: int) -> Candidate:
    idle = np.eye(phases, k=1) - np.eye(phases)
    return _scored(PhaseType(np.zeros(phases), idle), 0.0, data, True, 0, 0.0)


def _scored(
    dist: PhaseType, loglik: float, data: FitData, converged: bool, iterations: int, error: float
) -> Candidate:
    parameters = 2 * dist.phases - 1 + (data.summary.zeros > 0)
    return Candidate(
        dist=dist,
        loglik=loglik,
        parameters=parameters,
        aic=2 * parameters - 2 * loglik,
        bic=parameters * math.log(data.summary.n) - 2 * loglik,
        converged=converged,
        iterations=iterations,
        summary_error=error,
    )


def _why_stopped(best: Candidate, tolerance: float) -> str:
    iterations = amount(best.iterations, "iteration")
    if not best.converged:
        return f"Stopped at the limit of {iterations}, before it converged."
    gain = f"less than {tolerance:g} in log-likelihood per value" if tolerance > 0 else "nothing"
    return f"Converged after {iterations}: a further step gains {gain}."
