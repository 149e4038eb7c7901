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
    r"""Fit a phase-type distribution to durations, by default by maximum likelihood.

    A phase-type distribution is the time that a Markov chain takes to leave its :math:`p` phases.
    The fit chooses the start probabilities :math:`\alpha` and the rates :math:`T` that maximise

    .. math::

        \ell = \sum_i w_i \log f(x_i), \qquad f(x) = \alpha e^{Tx} (-T \mathbf{1}),

    where :math:`w_i` is the weight of the value :math:`x_i` (Asmussen, Nerman and Olsson 1996). A
    censored or rounded value counts with the probability of its interval, and a truncated one is
    divided by the probability of its window. Exact zeros become mass at zero, and the phases fit
    the other values.

    The data are read once, into a `Summary`, so a long trace costs little more than a short one.
    The likelihood has many local maxima, and the search cannot promise the highest.

    Parameters
    ----------
    data : array_like, Trace, Summary, TraceFile, path or iterator
        The durations, in any unit, which the model then has too. SciPy's ``CensoredData``, a list
        of paths, an iterator of chunks, and a Dask array, series or bag also serve.
    phases : int, optional
        The number of phases. By default BIC chooses among 1 to 10, or 1 to 6 with a `transform`.
        The family "erlang" instead takes the most likely shape, and "hypoexponential" the fewest
        phases that can vary as little as the data. For a method of `match_moments`, this is an
        upper limit.
    family : str, default "acyclic"
        The form of the model:

        - "acyclic": start in any phase, and pass through all later ones.
        - "coxian": start in the first phase, and finish after any. It holds the same
          distributions as "acyclic".
        - "general": any jumps between the phases, also in cycles.
        - "hyperexponential" and "hyper-erlang": a mixture of exponential or Erlang distributions.
        - "erlang" and "hypoexponential": phases in a row, with equal or with any rates.
        - "discrete": a `DiscretePhaseType`, for counts.
    method : str, default "auto"
        "auto" climbs the likelihood from many starts by a quasi-Newton method. "em" is the plain
        EM algorithm, and "em-rk4" the same with a Runge-Kutta E-step. The others are formulas: the
        methods of `match_moments` for "acyclic"; "telek-heindl" for "discrete"; "moments" for
        "erlang"; and "moments", "sommereder" and "algorithm-1" for "hypoexponential" (Nanda 2015).
    init : PhaseType, DiscretePhaseType or TransformedPhaseType, optional
        A model of the family to start from, in place of the search. It sets the number of phases,
        and the transform if it has one.
    starts : int, optional
        How many random starts to try at each size, beside the systematic ones. With `init`, that
        model is the first of them. By default the search decides.
    max_iter : int, optional
        The limit on the iterations of each start. The default is 5,000, or 20,000 for plain EM.
    tol : float, optional
        Stop when an iteration gains less log-likelihood per value than this. The default is 1e-10,
        or 1e-9 for plain EM.
    exact : bool, default False
        Maximise the likelihood of every value, and use the summary only to find starts. This sorts
        a copy of the data.
    threads : int, optional
        By default, the cores that are free. The result is the same for every number.
    rng : int, numpy.random.Generator or None, default 0
        The seed of the random starts. None draws a fresh one.
    progress : bool or callable, optional
        True for a bar on the terminal, or a function that takes a `Progress`. An exception from
        the function ends the fit.
    shapes : sequence of int, optional
        For "hyper-erlang", the number of phases in each branch. By default they are searched.
    branches : int, optional
        For "hyper-erlang", the number of branches. By default it is searched.
    objective : {"likelihood", "queue"}, default "likelihood"
        Choose "queue" for the service times of a queue. It multiplies each weight by
        :math:`0.65 + 0.35 x_i / \bar{x}`, since long values cause most of the waiting, and it keeps
        the data's mean :math:`\bar{x}`. It needs a continuous family and the method "auto".
    transform : str, optional
        Fit a `TransformedPhaseType`: "pareto" or "loglogistic" for a tail that falls as a power;
        "weibull", "lognormal" or "gompertz" for other tails; "shift" for a hard minimum.

    Returns
    -------
    FitResult
        Its ``dist`` is the model. Print it for a report.

    Raises
    ------
    ValueError
        If the trace is empty or has a negative, NaN or infinite value; if every value is censored
        on the same side; or if the options do not go together.
    LimitError
        If `phases` or another size is past its limit.

    Warns
    -----
    FitWarning
        If the model is far from the data or misses their heavy tail, if the data do not determine
        it, or if they have zeros, outliers or a strong dependence. The texts are also in the
        result's ``warnings``.

    See Also
    --------
    compare : Fit several families, and rank them.
    fit_many : Fit many traces at once.
    goodness_of_fit : Test whether chance explains the misfit.
    regress : Fit durations that depend on covariates.

    Examples
    --------
    One phase is an exponential distribution, whose likeliest mean is that of the data.

    >>> import phasetype as ph
    >>> round(ph.fit([1, 2, 6], phases=1).dist.mean(), 6)
    3.0

    Without `phases`, BIC finds the three phases that made these values.

    >>> result = ph.fit(ph.erlang(3, rate=1).rvs(1000, rng=0))
    >>> result.phases
    3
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
