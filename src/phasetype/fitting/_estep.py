"""Asmussen's E-step."""

import math
from dataclasses import dataclass

import numpy as np

from phasetype import _core
from phasetype._checks import Floats, choice, thread_count, whole_number
from phasetype.distributions import PhaseType
from phasetype.fitting._fit_data import FitData, prepare
from phasetype.fitting._likelihood import loglik
from phasetype.traces._scan import summary_and_terms
from phasetype.traces._sources import Source
from phasetype.traces._summary import Summary

_METHODS = {"uniformization": _core.EStep.uniformization, "rk4": _core.EStep.runge_kutta}
_MAX_PHASES = 512


@dataclass(frozen=True, eq=False)
class EStepResult:
    """The log-likelihood, and what the hidden chain is expected to have done, over all values."""

    loglik: float
    #: Starts in each phase.
    starts: Floats
    #: Time spent in each phase.
    time: Floats
    #: Jumps from phase i to phase j; the diagonal is zero.
    jumps: Floats
    #: Exits from each phase.
    exits: Floats


def estep(
    dist: PhaseType,
    data: Source | Summary,
    method: str = "uniformization",
    exact: bool = False,
    *,
    threads: int | None = None,
) -> EStepResult:
    """The expected sufficient statistics of `dist` given `data`.

    `method` is "uniformization", or "rk4" for the Runge-Kutta solution of Asmussen's equations,
    which refuses a model that is too stiff. With `exact`, every value is used and not the summary.
    Zeros count towards the log-likelihood alone, as mass at zero. A censored value counts with
    its whole path, and truncation adds the values that it is expected to have hidden.
    """
    if not isinstance(dist, PhaseType):
        raise ValueError(f"dist must be a PhaseType, not {type(dist).__name__}.")
    engine_method = choice(method, "method", _METHODS)
    p = whole_number(dist.phases, "the number of phases", 1, _MAX_PHASES, " for an E-step")
    threads = thread_count(threads)
    is_plain = type(data) is np.ndarray and data.dtype == np.float64 and data.ndim == 1
    if exact and is_plain and method == "uniformization" and dist.mass_at_zero == 0:
        found = _core.unsorted_estep(dist._engine, np.asarray(data), threads)
        if found and math.isfinite(found.loglik):
            return EStepResult(found.loglik, found.starts, found.time, found.jumps, found.exits)
    if exact and not isinstance(data, Summary):
        prepared = FitData(*summary_and_terms(data, threads, head=0))
    else:
        prepared = prepare(data, exact, threads)
    n = prepared.positive
    if prepared.summary.zeros > 0 and dist.mass_at_zero == 0:
        raise ValueError(
            "the data have zeros, but the model has no mass at zero. "
            "Drop the zeros, or use a model whose alpha sums to less than one."
        )
    if n > 0 and not dist.alpha.any():
        raise ValueError("the data have positive values, but the model has all its mass at zero.")
    if n == 0:
        empty = np.zeros(p), np.zeros(p), np.zeros((p, p)), np.zeros(p)
        return EStepResult(loglik(dist, prepared.terms()), *empty)
    each = _core.estep(dist._engine, prepared.observations(), engine_method, threads)
    total = n * each.loglik if dist.mass_at_zero == 0 else loglik(dist, prepared.terms())
    return EStepResult(total, n * each.starts, n * each.time, n * each.jumps, n * each.exits)
