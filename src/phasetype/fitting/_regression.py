"""Regression with proportional intensities (Albrecher, Bladt, Bladt and Yslas 2022)."""

import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import Floats, choice, frozen, generator, thread_count, whole_number
from phasetype._errors import reworded
from phasetype._text import listing
from phasetype._warnings import FitWarning
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting import _regression_file  # noqa: F401, since it lets `load` read a regression
from phasetype.fitting._covariates import Coding, design, whitened
from phasetype.fitting._regression_cases import Cases, cases_of, check_estimable
from phasetype.fitting._regression_clock import RegressionClock, range_for
from phasetype.fitting._regression_errors import covariance
from phasetype.fitting._regression_likelihood import Likelihood
from phasetype.fitting._regression_result import RegressionResult
from phasetype.fitting._regression_search import Summit, search
from phasetype.traces._covariate_rows import read_with_covariates
from phasetype.traces._sources import Source, opened
from phasetype.traces._summarize import _natural_order
from phasetype.traces._trace_file import TraceFile

_MAX_PHASES, _MOST_CHOSEN = 30, 10


def regress(
    data: Source,
    covariates: Any,
    phases: int | None = None,
    transform: str | None = None,
    *,
    starts: int | None = None,
    threads: int | None = None,
    rng: int | np.random.Generator | None = 0,
) -> RegressionResult:
    r"""Estimate how covariates, such as age or ward, change a duration.

    All rates of one phase-type distribution, the base, are multiplied by :math:`e^{x \beta}` for a
    case with the covariates :math:`x`. With the base's start probabilities :math:`\alpha` and rates
    :math:`T`,

    .. math::

        P(X > t \mid x) = \alpha \exp\left( e^{x \beta} h(t) T \right) \mathbf{1},

    where :math:`h` is the transform, or :math:`h(t) = t` without one. This is the model of
    proportional intensities (Albrecher, Bladt, Bladt and Yslas 2022). The base, the coefficients
    :math:`\beta` and the transform's parameter are those of greatest likelihood. A positive
    coefficient makes durations shorter.

    Parameters
    ----------
    data : array_like, Trace, TraceFile or path
        The durations. A `Trace` adds weights, censoring, truncation and a clock's resolution. A
        `Summary` has lost the order of the rows, and is refused.
    covariates : array_like, mapping, data frame or list of str
        A row for each duration, matched by position, without an intercept. A column of words or of
        a categorical type gets a coefficient for each label but the first. For a file, this may be
        a list of the names of its columns.
    phases : int, optional
        The number of phases of the base, which is acyclic. By default BIC chooses among 1 to 10,
        and stops after two sizes without a gain.
    transform : str, optional
        "pareto", "weibull", "lognormal", "loglogistic", "gompertz" or "shift", as for
        `TransformedPhaseType`. Its parameter is the same for all rows.
    starts : int, optional
        How many random starts to try beside the systematic ones. The default is 6.
    threads : int, optional
        By default, the cores that are free. The result is the same for every number.
    rng : int, numpy.random.Generator or None, default 0
        The seed of the starts. None draws a fresh one.

    Returns
    -------
    RegressionResult
        Print it for a table of the coefficients, and call its ``predict`` for one case.

    Raises
    ------
    ValueError
        If a covariate is constant, collinear with others, missing or infinite; or if every duration
        is zero, or censored on the same side.
    LimitError
        If there are too many phases or coefficients.

    Warns
    -----
    FitWarning
        If the data do not bound a coefficient, a transform's parameter ran to its bound, labels
        look like spellings of one category, the rows are few, or the fit did not converge.

    Examples
    --------
    Old disks last twice as long, so their rate is halved and the coefficient is ``log(1 / 2)``.

    >>> import phasetype as ph
    >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
    >>> print(r.coefficients.round(4), round(r.predict({"disk": "new"}).mean(), 4))
    [-0.6931] 2.0
    """
    asked = _Asked.checked(phases, transform, starts, threads, rng)
    if isinstance(data := opened(data), TraceFile) and _are_names(covariates):
        names = [covariates] if isinstance(covariates, str) else covariates
        data, covariates, _ = read_with_covariates(data, names, asked.threads)
    best = _regressed(cases_of(data, asked.threads), covariates, asked)
    for note in best.warnings:
        warnings.warn(note, FitWarning, stacklevel=2)
    return best


def regress_groups(
    data: TraceFile, names: list[str], by: str, **options: Any
) -> dict[str, RegressionResult | ValueError]:
    """For each label in the column `by`, the regression of its rows or what is wrong with them."""
    asked, trace = _Asked.checked(**options), data._grouped_by(by)
    parts, columns, labels = read_with_covariates(trace, names, asked.threads)
    data._tally = tally = trace._tally
    cases, found = cases_of(parts, asked.threads), dict[str, RegressionResult | ValueError]()
    rows = defaultdict(list)
    for row, label in enumerate(labels):
        rows[label].append(row)
    for label in sorted({*rows, *tally.failures}, key=_natural_order):
        try:
            if label in tally.failures:
                raise ValueError(tally.failures[label])
            own = np.array(rows[label])
            found[label] = _regressed(cases[own], {n: c[own] for n, c in columns.items()}, asked)
        except ValueError as error:
            found[label] = reworded(error, str(error))
    return found


class _Asked(NamedTuple):
    phases: int | None
    transform: str | None
    starts: int
    threads: int
    seed: int

    @classmethod
    def checked(cls, phases: Any, transform: Any, starts: Any, threads: Any, rng: Any) -> _Asked:
        if phases is not None:
            phases = whole_number(phases, "phases", 1, _MAX_PHASES, " for a regression")
        if transform is not None:
            choice(transform, "transform", TRANSFORMS)
        starts = 6 if starts is None else whole_number(starts, "starts", 0, 1000)
        seed = int(generator(rng).integers(2**63))
        return cls(phases, transform, starts, thread_count(threads), seed)


def _regressed(cases: Cases, covariates: Any, asked: _Asked) -> RegressionResult:
    phases, transform, starts, threads, seed = asked
    coding, x = design(covariates, cases.weights > 0)
    cases = cases[cases.weights > 0]
    check_estimable(cases)
    own, means, mixing = whitened(x[:, cases.informative], coding.names)
    z = np.einsum("kj,kn->jn", mixing, x - means[:, None])
    z[:, cases.informative] = own
    cases, sought = replace(cases, z=z), range_for(transform, cases, threads)

    def fitted(size: int) -> RegressionResult:
        f = Likelihood(
            cases, RegressionClock(sought, cases, size), size, not cases.high.all(), threads
        )
        return _result(f, search(f, starts, generator(seed)), coding, means, mixing)

    best = fitted(phases or 1)
    for size in range(2, _MOST_CHOSEN + 1) if phases is None else ():
        if size <= best.phases + 2:
            best = min(best, fitted(size), key=lambda result: result.bic)
    return best


def _are_names(covariates: Any) -> bool:
    if isinstance(covariates, list | tuple):
        return bool(covariates) and all(isinstance(name, str) for name in covariates)
    return isinstance(covariates, str)


def _result(
    f: Likelihood, summit: Summit, coding: Coding, means: Floats, mixing: Floats
) -> RegressionResult:
    at, cases = f.point(summit.at), f.cases
    matrix, unbounded = covariance(f, summit, mixing)
    values = tuple(f.clock.parameters(at.clock))
    parameters = summit.at.size - 1
    notes = [f"{text} The standard errors take it as fixed." for text in f.clock.notes(at.clock)]
    notes += coding.doubts()
    if unbounded.any():
        names = listing(repr(coding.names[i]) for i in np.flatnonzero(unbounded))
        notes.append(
            f"The data do not bound the coefficient of {names}: however large it grows, the "
            "likelihood does not fall. This is called separation, and happens when no duration of "
            "a category has ended. The coefficient's value means nothing, and its standard error "
            "is infinite. Merge categories, or leave the covariate out."
        )
    if len(cases) < 2 * parameters and f.phases > 1:
        notes.append(
            f"{len(cases):,} rows are few for {parameters} parameters, so the standard errors "
            "are too small. Use fewer `phases` or `covariates`."
        )
    if not summit.converged:
        notes.append(
            "The fit stopped while the likelihood still rose, so its standard errors are rough. "
            "Use fewer `phases`, or another `transform`."
        )
    with np.errstate(all="ignore"):
        log_unit = f.clock.log_unit(at.clock)
    return RegressionResult(
        names=coding.names,
        coefficients=frozen(mixing @ at.coefficients),
        covariance=frozen(matrix),
        loglik=summit.value * f.total,
        parameters=parameters,
        n=f.total,
        phases=f.phases,
        transform=f.clock.transform,
        parameter=values if len(values) > 1 else values[0] if values else None,
        converged=summit.converged,
        warnings=tuple(notes),
        _coding=coding,
        _means=means,
        _spreads=np.asarray(np.hypot.reduce(np.linalg.inv(mixing), axis=0)),
        _alpha=at.alpha / (1 + np.exp(at.zero).sum()),
        _log_rates=at.log_rates - log_unit,
        _censored=float(cases.weights[cases.low < cases.high].sum()),
    )
