"""The one entry to every fitter."""

import warnings
from collections.abc import Sequence

import numpy as np

from phasetype._warnings import FitWarning
from phasetype.distributions import DiscretePhaseType, PhaseType, TransformedPhaseType
from phasetype.fitting._driver import read_and_run
from phasetype.fitting._progress import Callback, reporter
from phasetype.fitting._request import request
from phasetype.fitting._result import FitResult
from phasetype.traces._sources import Source
from phasetype.traces._summary import Summary


def fit(
    data: Source | Summary,
    phases: int | None = None,
    family: str = "acyclic",
    method: str = "auto",
    init: PhaseType | DiscretePhaseType | TransformedPhaseType | None = None,
    starts: int | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    exact: bool = False,
    threads: int | None = None,
    rng: int | np.random.Generator | None = 0,
    progress: Callback | bool | None = None,
    *,
    shapes: Sequence[int] | None = None,
    branches: int | None = None,
    objective: str = "likelihood",
    transform: str | None = None,
) -> FitResult:
    """Fits a phase-type distribution, by default by maximum likelihood (docs/fitting.md).

    Args:
        data: An array, a `Trace`, SciPy's `CensoredData`, a `Summary`, a `TraceFile`, paths,
            an iterator of chunks, or a Dask array, series or bag. Exact zeros become mass at
            zero.
        phases: By default BIC chooses among 1 to 10; for "erlang" the likelihood does, and for
            "hypoexponential" the data's spread.
        family: "acyclic" (in canonical form), "coxian", "general", "hyperexponential",
            "hyper-erlang", "erlang", "hypoexponential" or "discrete".
        method: "auto" (quasi-Newton from many starts), "em" (plain EM), "em-rk4" (plain EM, by
            Runge-Kutta), a method of `match_moments`, or for phases in a row "moments",
            "sommereder" or "algorithm-1".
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
        shapes: For "hyper-erlang", the shapes of its branches. By default they are searched.
        branches: For "hyper-erlang", how many branches it has.
        objective: "likelihood", or "queue" for service times. That gives long values the weight
            that they have in a wait, and keeps the mean.
        transform: For a power tail, "pareto" or "loglogistic"; for other tails, "weibull",
            "lognormal" or "gompertz"; for a hard minimum, "shift". The model is then a
            `TransformedPhaseType`, and BIC chooses among 1 to 6 phases (docs/transforms.md).
    """
    asked = request(
        phases,
        family,
        method,
        init,
        starts,
        max_iter,
        tol,
        threads,
        rng,
        shapes,
        branches,
        objective,
        transform,
    )
    with reporter(progress) as callback:
        result = read_and_run(asked, data, exact, asked.threads, callback)
    for note in result.warnings:
        warnings.warn(note, FitWarning, stacklevel=2)
    return result
