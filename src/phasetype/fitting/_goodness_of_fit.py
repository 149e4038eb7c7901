"""A test of fit: Kolmogorov-Smirnov and Anderson-Darling, by parametric bootstrap."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from phasetype._checks import generator, thread_count, whole_number
from phasetype._notebook import ShownInNotebook
from phasetype._text import Section, amount, finite, joined, paragraphs, percent, rounded
from phasetype.fitting._bootstrap import within_the_limit
from phasetype.fitting._distances import Beside, quantile_miss
from phasetype.fitting._extrapolation import free_counts
from phasetype.fitting._fit_data import FitData, prepare_fully
from phasetype.fitting._judge import distribution_of
from phasetype.fitting._refit import account_for, check_countable, refitted
from phasetype.fitting._request import ITERATIVE
from phasetype.fitting._result import FitResult
from phasetype.fitting._simulated_traces import Observer, count_traces
from phasetype.traces import Summary, Trace, summarize
from phasetype.traces._likelihood_terms import Terms
from phasetype.traces._sources import Source

_LEVEL = 0.05


@dataclass(frozen=True, kw_only=True, repr=False)
class GoodnessOfFit(ShownInNotebook):
    """The result of `goodness_of_fit`. Print it for a verdict in words.

    Attributes
    ----------
    ks, ad : float
        The Kolmogorov-Smirnov and Anderson-Darling statistics, as `judge` gives them.
    pvalue, ks_pvalue : float
        The p-values of `ad` and of `ks`: how often the model itself gives as large a statistic.
        Prefer the first, which sees the tails. Both are NaN if the fit has as many parameters
        as the data can determine.
    worst_level, worst_error : float
        The quantile, from the median up, that the model misses by the largest factor, and
        (model - data) / data there. With `ks`, they give the size of the misfit.
    n : float
        The number of values.
    replicates : int
        The number of simulated traces that the p-values rest on.
    refitted : bool
        Whether each was fitted again, as it is where the model was fitted to these data.
    notes : tuple of str
        What else bears on the verdict, such as ties or dependence.

    Examples
    --------
    >>> import phasetype as ph
    >>> t = ph.goodness_of_fit(ph.exponential(1), ph.erlang(2, 2).rvs(500, rng=0), 99)
    >>> print(t.pvalue, t.refitted)
    0.01 False
    """

    ks: float
    ad: float
    pvalue: float
    ks_pvalue: float
    worst_level: float
    worst_error: float
    n: float
    replicates: int
    refitted: bool
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return joined(self._section(), paragraphs(self._verdict()))

    def _section(self) -> Section:
        rows = [
            [name, rounded(value), rounded(p, 2)]
            for name, value, p in [
                ("Anderson-Darling", self.ad, self.pvalue),
                ("Kolmogorov-Smirnov", self.ks, self.ks_pvalue),
            ]
        ]
        title = f"Test of fit, from {amount(self.replicates, 'simulated trace')}"
        return Section(title, [["", "statistic", "p-value"], *rows])

    def _verdict(self) -> list[str]:
        if math.isnan(self.pvalue):
            return list(self.notes)
        size = f"the cdfs differ by up to {100 * self.ks:.2g} percentage points"
        if not math.isnan(self.worst_level):
            size += (
                f", and at worst the model's {quantile_miss(self.worst_level, self.worst_error)}"
            )
        if self.pvalue > _LEVEL:
            verdict = f"Chance can explain the misfit, at the {_LEVEL:.0%} level: {size}."
        else:
            verdict = (
                f"The data reject the model at the {_LEVEL:.0%} level. A long trace rejects nearly "
                f"every model, so judge it by the size of the misfit: {size}."
            )
        return [verdict, *self.notes]

    def _document(self) -> dict[str, Any]:
        return finite(asdict(self)) | {"notes": list(self.notes)}


def goodness_of_fit(
    model: Any,
    data: Source | Summary | None = None,
    replicates: int = 200,
    rng: int | np.random.Generator | None = 0,
) -> GoodnessOfFit:
    r"""Test whether a trace can have come from a model, and give the size of the misfit.

    The model gives :math:`R` traces of the same length, which are censored, truncated and rounded
    as the real one is. If the model was fitted to `data`, each of them is fitted too, since a fit
    lies nearer to its data than the truth does. If :math:`r` of them lie at least as far from their
    model as the real trace does, the p-value is

    .. math::

        p = \frac{r + 1}{R + 1}.

    The distances are the Anderson-Darling and Kolmogorov-Smirnov statistics of `judge`. A long
    trace rejects nearly every model, so look at the size of the misfit too.

    Parameters
    ----------
    model : FitResult or distribution
        A distribution, or a fit to other data, is tested as it stands.
    data : array_like, Trace, Summary or files, optional
        As for `fit`. By default, the summary that the fit keeps of its own data.
    replicates : int, default 200
        How many traces to simulate. The least p-value is ``1 / (replicates + 1)``.
    rng : int, numpy.random.Generator or None, default 0
        The seed. None draws a fresh one.

    Returns
    -------
    GoodnessOfFit

    Raises
    ------
    ValueError
        If `data` is missing for a model that was not fitted to a trace, if every value is zero, or
        if the weights are not counts.
    LimitError
        If the replicates would take too long.

    Warns
    -----
    FitWarning
        If some simulated traces cannot be fitted. They are left out.

    Examples
    --------
    Two phases cannot vary as little as the three that made these values.

    >>> import phasetype as ph
    >>> x = ph.erlang(3, 1).rvs(1000, rng=0)
    >>> ph.goodness_of_fit(ph.fit(x, 3), x, replicates=39).pvalue > 0.05
    True
    >>> ph.goodness_of_fit(ph.fit(x, 2), x, replicates=39).pvalue
    0.025
    """
    dist, fit = distribution_of(model), model if isinstance(model, FitResult) else None
    count, random = whole_number(replicates, "replicates", 1, 10**6), generator(rng)
    if data is not None:
        prepared = prepare_fully(data, thread_count(None), dist._DISCRETE)
    elif fit is None or fit._source:
        raise ValueError("this model was not fitted to a trace, so give the data to test it on.")
    else:
        prepared = fit._data
    check_countable(prepared.summary)
    if not prepared.positive:
        raise ValueError("every value is zero, so there is no shape to test.")
    if fit is not None and (fit._source or not _are_alike(fit._data.summary, prepared.summary)):
        fit = None
    beside = Beside(dist, prepared.compared())
    notes = list(_notes(beside, prepared, count))
    if fit is not None and fit.parameters >= (free := free_counts(prepared.terms())):
        pvalues, count = [math.nan, math.nan], 0
        notes = [
            f"The fit has {amount(fit.parameters, 'parameter')} and the data only "
            f"{amount(free, 'free count')}, which is one for each exact value and for each edge "
            "between two intervals. Such a model can follow any data, so nothing is left to test "
            "it by. Use fewer `phases`."
        ]
    else:
        pvalues, count = _pvalues(dist, fit, prepared, count, random)
    level, error = beside.worst_quantile()
    return GoodnessOfFit(
        ks=beside.ks(),
        ad=beside.ad(),
        pvalue=pvalues[0],
        ks_pvalue=pvalues[1],
        worst_level=level,
        worst_error=error,
        n=prepared.summary.n,
        replicates=count,
        refitted=fit is not None,
        notes=tuple(notes),
    )


def _are_alike(one: Summary, other: Summary) -> bool:
    """Whether they are of one trace, perhaps in another order or with its ties as weights."""

    def totals(summary: Summary) -> list[float]:
        terms = summary._terms()
        rows = np.concatenate([terms.seen, terms.windows])
        ends = np.where(rows[:, :2] < math.inf, rows[:, :2], 0)
        return [terms.n, terms.zeros, *(rows[:, 2] @ ends)]

    return one is other or bool(np.allclose(totals(one), totals(other), rtol=1e-9, atol=0))


def _pvalues(
    dist: Any, fit: FitResult | None, data: FitData, count: int, rng: np.random.Generator
) -> tuple[list[float], int]:
    """Of A^2 and of KS, and how many replicates had a fit."""

    def statistics(model: Any, terms: Terms) -> list[float]:
        beside = Beside(model, terms)
        return [beside.ad(), beside.ks()]

    if dist._DISCRETE:
        real, traces = data.terms(), count_traces(dist, round(data.summary.n), rng)
    else:
        observer = Observer(dist, data)
        real, traces = observer.real, observer.traces(count, rng)
    seen, rows, errors = np.array(statistics(dist, real)), [], []
    for _, (terms, replicate) in zip(within_the_limit(count), traces, strict=False):
        try:
            rows.append(
                statistics(refitted(fit, _for(fit, terms, replicate)) if fit else dist, terms)
            )
        except ValueError as error:
            errors.append(error)
    account_for(errors, count)
    # Equal statistics, which coarse data often have, differ by their rounding.
    pvalues = (1 + np.sum(np.array(rows) >= seen * (1 - 1e-9), axis=0)) / (1 + len(rows))
    return np.where(np.isnan(seen), math.nan, pvalues).tolist(), len(rows)


def _for(fit: FitResult, terms: Terms, replicate: FitData) -> FitData:
    """A formula takes ticks as the clock reads them."""
    if fit.method in ITERATIVE or not terms.ticks.size:
        return replicate
    [line] = fit._data.summary._rest.lines
    readings = (terms.ticks[:, 0] - line.lower + terms.ticks[:, 1] - line.upper) / 2
    readings = np.where(terms.ticks[:, 1] < 1.000001 * line.upper, 0, readings.clip(0))
    trace = Trace(np.append(0, readings), np.append(terms.zeros, terms.ticks[:, 2]))
    return replace(replicate, summary=summarize(trace, threads=1))


def _notes(beside: Beside, data: FitData, count: int) -> Iterator[str]:
    if 1 / (count + 1) > _LEVEL:
        yield f"With fewer than {round(1 / _LEVEL) - 1} replicates the test cannot reject."
    if data.summary._rest.dependence:
        yield (
            "The trace is strongly autocorrelated, and the test takes its values to be "
            "independent, so the p-values are too small."
        )
    time, share = beside.largest_tie()
    if share * data.summary.n > 5 and share > beside.ks() / 4:
        yield (
            f"{percent(share)} of the values are about {time:.4g}, and such ties alone can make a "
            "test reject. If the values were rounded, give the clock's `resolution`."
        )
