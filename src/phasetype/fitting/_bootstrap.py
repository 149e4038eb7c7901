"""Bootstrap intervals for any function of a fitted model."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import Floats, generator, probability, real_array, whole_number
from phasetype._limits import MAX_SECONDS, check_memory, too_long
from phasetype._notebook import ShownInNotebook
from phasetype._warnings import FitWarning
from phasetype.distributions import TransformedPhaseType
from phasetype.fitting._driver import with_zeros
from phasetype.fitting._fit_data import FitData, prepare
from phasetype.fitting._likelihood import loglik
from phasetype.fitting._refit import account_for, check_countable, refitted
from phasetype.fitting._request import ITERATIVE
from phasetype.fitting._result import FitResult
from phasetype.traces import Summary, Trace
from phasetype.traces._chunk import Chunk
from phasetype.traces._likelihood_terms import Terms
from phasetype.traces._scan import summarize_chunk, summary_of_terms
from phasetype.traces._summary import Rest, nodes_of

#: The weight of a value that is added to a trace, and the loss of log-likelihood within which a
#: model is as likely as the fit, at the 95% level.
_NUDGE, _AS_LIKELY = 0.1, 1.92
_TRIAL_REPLICATES, _TRIAL_SECONDS = 3, 2


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BootstrapResult(ShownInNotebook):
    """The result of `bootstrap`: a statistic of a fit, and its percentile interval.

    Attributes
    ----------
    estimate : float or ndarray
        The statistic of the fit itself.
    low, high : float or ndarray
        The ends of the interval, in the statistic's shape. They are NaN where the data do not
        determine the statistic.
    standard_error : float or ndarray
        The standard deviation of the statistic over the replicates, or NaN likewise.
    confidence : float
        The level of the interval.
    values : ndarray
        The statistic of each replicate, along the first axis.

    Examples
    --------
    >>> import phasetype as ph
    >>> result = ph.fit([1, 2, 3, 4, 10], phases=1)
    >>> interval = ph.bootstrap(result, lambda d: d.mean(), replicates=50)
    >>> print(interval.estimate.round(6), interval.low < 4 < interval.high, interval.values.shape)
    4.0 True (50,)
    """

    estimate: Any
    low: Any
    high: Any
    standard_error: Any
    confidence: float
    values: Floats

    def __repr__(self) -> str:
        estimate, low, high = (
            np.array2string(np.asarray(value), formatter={"all": "{:.6g}".format})
            for value in (self.estimate, self.low, self.high)
        )
        if np.all(np.isnan(self.low)):
            return f"{estimate} (no interval: the data do not determine it)"
        interval = f"{100 * self.confidence:g}% interval {low} to {high}"
        return f"{estimate} ({interval}, from {len(self.values):,} replicates)"


def bootstrap(
    fit: FitResult,
    statistic: Callable[[Any], Any],
    replicates: int = 200,
    confidence: float = 0.95,
    *,
    data: Trace | None = None,
    rng: int | np.random.Generator | None = 0,
) -> BootstrapResult:
    r"""Give a confidence interval for any figure of a fitted model, by resampling its data.

    Each replicate draws as many values as the trace has, with replacement, and fits them again. If
    :math:`Q` is the quantile function of the statistic over the replicates and :math:`c` the
    confidence, the interval is

    .. math::

        \left[ Q\left(\frac{1 - c}{2}\right), \; Q\left(\frac{1 + c}{2}\right) \right].

    The draws come from the fit's summary, so the cost does not grow with the trace. Each replicate
    starts from the fit and keeps its phases and shapes, except that an Erlang's estimated shape is
    estimated again. So the interval covers the error of sampling, and not that of a wrong family or
    size. It takes the values to be independent.

    Parameters
    ----------
    fit : FitResult
        The result of `fit` on a trace, whose weights must be counts.
    statistic : callable
        A function from a distribution to a number or an array, such as ``lambda d: d.ppf(0.99)``.
    replicates : int, default 200
        How many resamples to fit, at least 2.
    confidence : float, default 0.95
        The level of the interval, between 0 and 1.
    data : Trace, optional
        The trace that was fitted. It is needed only where values have truncation limits of their
        own, since a summary does not keep which limit belongs to which value.
    rng : int, numpy.random.Generator or None, default 0
        The seed. None draws a fresh one.

    Returns
    -------
    BootstrapResult

    Raises
    ------
    ValueError
        If `fit` is not a fit of a trace, if `data` is needed and missing, or if most replicates
        cannot be fitted.
    LimitError
        If the replicates would take too much time or memory.

    Warns
    -----
    FitWarning
        If some replicates cannot be fitted, or if censored, truncated or grouped data do not
        determine the statistic. Its interval is then NaN.

    Examples
    --------
    The mean of 400 exponential values has a standard error of about 1 / 20 of that mean.

    >>> import phasetype as ph
    >>> result = ph.fit(ph.exponential(1).rvs(400, rng=0), phases=1)
    >>> interval = ph.bootstrap(result, lambda d: d.mean())
    >>> print((interval.standard_error / interval.estimate).round(2))
    0.05
    """
    if not isinstance(fit, FitResult) or fit._source:
        raise ValueError("fit must be the result of phasetype.fit on a trace.")
    if not callable(statistic):
        raise ValueError(
            "statistic must be a function of the model, such as lambda d: d.ppf(0.99)."
        )
    count = whole_number(replicates, "replicates", 2, 10**6)
    level = probability(confidence, "confidence")
    check_countable(fit._data.summary)

    def value_of(dist: Any) -> Floats:
        return real_array(statistic(dist), "the statistic").astype(np.float64)

    estimate, values, errors = value_of(fit.dist), [], []
    check_memory(
        f"the statistics of {count:,} replicates",
        count * estimate.nbytes,
        "Ask for fewer replicates, or for a smaller statistic.",
    )
    random = generator(rng)
    resampled = _of_summary(fit._data, random) if data is None else _of_trace(data, fit, random)
    for _, replicate in zip(within_the_limit(count), resampled, strict=False):
        try:
            dist = refitted(fit, replicate)
        except ValueError as error:
            errors.append(error)
        else:
            values.append(value_of(_below_the_least(dist, fit, random)))
    account_for(errors, count)
    table = np.array(values)
    between: Any = "linear" if np.isfinite(table).all() else "nearest"
    low, high = np.quantile(table, [(1 - level) / 2, (1 + level) / 2], axis=0, method=between)
    with np.errstate(invalid="ignore"):
        spread = table.std(axis=0, ddof=1)
    if (is_open := _is_left_open(fit, value_of, low, high)).any():
        low, high, spread = (np.where(is_open, np.nan, each)[()] for each in (low, high, spread))
        what = (
            "the statistic" if is_open.all() else f"{is_open.sum()} of the {is_open.size} figures"
        )
        message = (
            f"The data do not determine {what}: models that fit them equally well give very "
            f"different values, so there is no interval. Ask for a figure within the observed "
            f"range, {fit._reach.low:g} to {fit._reach.high:g}, or fit fewer `phases`."
        )
        warnings.warn(message, FitWarning, stacklevel=2)
    return BootstrapResult(
        estimate=estimate[()],
        low=low,
        high=high,
        standard_error=spread,
        confidence=level,
        values=table,
    )


def within_the_limit(count: int) -> Iterator[int]:
    """Counts the replicates. What one costs is unknown, so the first few are timed to predict the
    rest."""
    start, done = monotonic(), 0
    while done < count and (done < _TRIAL_REPLICATES or monotonic() - start < _TRIAL_SECONDS):
        yield done
        done += 1
    each = (monotonic() - start) / done
    if each * (count - done) > MAX_SECONDS:
        remedy = f"Ask for {max(2, int(MAX_SECONDS / each / 2)):,} or fewer."
        raise too_long(f"{count:,} replicates", each * count, remedy)
    yield from range(done, count)


def _below_the_least(dist: Any, fit: FitResult, rng: np.random.Generator) -> Any:
    """No resample reaches below the least value, where a hard minimum lies. So if the density
    starts high, the minimum is put as far below that value as the model's own least draw lies
    above its minimum."""
    if fit.transform != "shift" or not fit._data.summary._complete:
        return dist
    base, n = fit._positive.base, fit._data.positive
    if not base.ppf(1 / n) < 0.2 * base.std() / math.sqrt(n):
        return dist
    least = fit._data.summary._engine.smallest
    gap = float(base.ppf(-math.expm1(-rng.exponential() / n)))
    return TransformedPhaseType(dist.base, "shift", max(least - gap, 0))


def _is_left_open(fit: FitResult, value_of: Callable[[Any], Floats], low: Any, high: Any) -> Any:
    """Which parts of the statistic differ widely between models that fit the data equally well.

    Where the likelihood is flat, a replicate stays at its start, and the interval is falsely
    narrow. A tenth of an observation, added where nothing was seen, moves a fit along any flat
    direction, and hardly at all otherwise.
    """
    is_open, data, reach = np.zeros(np.shape(low), bool), fit._data, fit._reach
    if data.summary._complete or fit.method not in ITERATIVE or fit.objective != "likelihood":
        return is_open
    with np.errstate(all="ignore"):
        # A positive statistic may span many factors of ten, so its margin is a factor.
        margin, factor = high - low + 1e-3 * np.abs([low, high]).max(axis=0), high / low * 1.001
        least, most = np.where(low > 0, low / factor, low - margin), high + margin
    state = data.summary._engine.state()
    state[1] = 0  # without its zeros, which a value that has no window would not go with
    positive = Summary(_core.Summary.from_state(state), data.summary._rest)
    first = data.terms().seen[:, 1].min()
    for time in sorted({reach.high * 1.05, reach.high * 10, min(first, reach.high) / 10} - {0}):
        nudge = summarize_chunk(Chunk(np.array([time]), np.array([_NUDGE])))
        try:
            other = with_zeros(refitted(fit, FitData(positive + nudge, None)), data)
        except ValueError:
            continue
        if loglik(other, data.terms()) > loglik(fit.dist, data.terms()) - _AS_LIKELY:
            value = value_of(other)
            with np.errstate(invalid="ignore"):
                is_open |= (value < least) | (value > most)
    return is_open


def _drawn(weights: Floats, rng: np.random.Generator) -> Floats:
    total = weights.sum()
    return rng.multinomial(round(total), weights / total).astype(np.float64)


def _is_fitted(trace: Trace, fit: FitResult) -> bool:
    if len(trace) != fit._data.summary._count:
        return False
    terms = prepare(trace, fit._data.exact is not None, 1, fit._data.discrete).terms()
    return math.isclose(loglik(fit.dist, terms), fit.loglik, rel_tol=1e-4, abs_tol=1e-4 * fit.n)


def _of_trace(trace: Trace, fit: FitResult, rng: np.random.Generator) -> Iterator[FitData]:
    if not isinstance(trace, Trace) or not _is_fitted(trace, fit):
        raise ValueError("data must be the Trace that was fitted.")
    values, weights, limits = trace._chunk
    weights = np.ones(values.size) if weights is None else weights.astype(np.float64)
    while True:
        drawn = Chunk(values, _drawn(weights, rng), limits)
        if fit._data.discrete:
            yield prepare(Trace(drawn.values, drawn.weights), True, 1, True)
        else:
            yield FitData(summarize_chunk(drawn), None)


def _of_summary(data: FitData, rng: np.random.Generator) -> Iterator[FitData]:
    summary, rest = data.summary, data.summary._rest
    if data.exact is not None:
        times, weights = (
            np.append(0, data.exact.times),
            np.append(data.exact.zeros, data.exact.weights),
        )
        while True:
            yield prepare(Trace(times, _drawn(weights, rng)), True, 1, True)
    if data.fine is not None and summary._complete:
        yield from _of_nodes(data.fine, rng)
    terms = summary._terms()
    if len(terms.windows) > 1 or (terms.windows.size and terms.window == (0, np.inf)):
        raise ValueError(
            "the values have truncation limits of their own, which must be resampled with them. "
            "Give the Trace again, as in bootstrap(fit, statistic, data=trace)."
        )
    lines = [line for line in rest.lines if line.sign > 0]
    runs = [nodes_of(engine) for engine in (summary._engine, *map(rest.lines.__getitem__, lines))]
    rows = rest.rows[rest.rows[:, 2] > 0]
    weights = np.concatenate([*(counts for _, counts in runs), rows[:, 2]])
    cuts = np.cumsum([times.size for times, _ in runs])
    while True:
        drawn = _drawn(weights, rng)
        *parts, of_rows = np.split(drawn, cuts)
        engines = [_core.Summary() for _ in runs]
        for engine, (times, _), counts in zip(engines, runs, parts, strict=True):
            engine.add(times[counts > 0], counts[counts > 0], 1)
        positive = drawn[1:].sum()
        window = np.column_stack([terms.windows[:, :2], np.full(len(terms.windows), -positive)])
        kept = np.concatenate([np.column_stack([rows[:, :2], of_rows])[of_rows > 0], window])
        filled = {
            line: engine for line, engine in zip(lines, engines[1:], strict=True) if engine.count
        }
        yield FitData(
            Summary(engines[0], Rest(filled, kept, positive * (rest.entered > 0), rest.count)), None
        )


def _of_nodes(terms: Terms, rng: np.random.Generator) -> Iterator[FitData]:
    while True:
        drawn = _drawn(np.append(terms.zeros, terms.weights), rng)
        zeros, counts = drawn[0], drawn[1:]
        again = replace(
            terms, zeros=zeros, times=terms.times[counts > 0], weights=counts[counts > 0]
        )
        yield FitData(summary_of_terms(again), None, fine=again)
