"""A trace as the fitters see it: zeros counted apart, and the rest per positive value."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phasetype import _core
from phasetype._errors import LimitError
from phasetype.traces._likelihood_terms import Terms, distinct
from phasetype.traces._scan import summary_and_terms
from phasetype.traces._sources import Source, is_dask
from phasetype.traces._summarize import as_offered, summarize
from phasetype.traces._summary import Summary

_MAX_COUNT = 10**9


@dataclass(frozen=True)
class FitData:
    summary: Summary
    #: Every distinct value and interval, if the fit is exact.
    exact: Terms | None
    discrete: bool = False
    #: Nodes that resolve the values next to the least one, which a shift needs.
    fine: Terms | None = None

    @property
    def positive(self) -> float:
        """The weight of all that is not exactly zero."""
        return self.summary._positive

    @property
    def zero_share(self) -> tuple[float, float]:
        """The shares of zero and of the rest, among the values that could have been zero."""
        zeros, rest = self.summary.zeros, self.untruncated
        if zeros and self.positive:
            rest = rest or self.terms().at_least_some(0)
        return (zeros / (zeros + rest), rest / (zeros + rest)) if zeros else (0.0, 1.0)

    @property
    def untruncated(self) -> float:
        """The weight of the positive values that could have been zero."""
        rest = self.positive - self.summary._rest.entered
        return rest if rest > 1e-9 * self.summary.n else 0.0

    def terms(self) -> Terms:
        return self.exact or self.nodes

    def compared(self) -> Terms:
        """The terms for a comparison of cdfs."""
        terms = self.exact or self.fine
        return terms.with_zeros_in_ticks() if terms else self._binned

    @cached_property
    def nodes(self) -> Terms:
        """The summary's terms, also where the exact ones are at hand."""
        return self.summary._terms()

    @cached_property
    def _binned(self) -> Terms:
        return self.summary._binned_terms(self.nodes)

    def observations(self) -> _core.Observations:
        terms = self.terms()
        rows = terms.signed_rows
        rows[:, 2] /= self.positive
        return _core.Observations(terms.times, terms.weights / self.positive, rows, self.discrete)

    def total_loglik(self, per_positive_value: float) -> float:
        """The log-likelihood of all values, at the best mass at zero."""
        total = self.positive * per_positive_value
        if (zeros := self.summary.zeros) > 0:
            zero, rest = self.zero_share
            total += zeros * math.log(zero) + (self.untruncated * math.log(rest) if rest else 0)
        return total


def prepare(data: Source | Summary, exact: bool, threads: int, discrete: bool = False) -> FitData:
    if discrete and not exact and not is_dask(data):
        data = as_offered(data, threads)
    if isinstance(data, Summary):
        if exact:
            raise ValueError(
                "`exact=True` needs the values themselves, which a summary no longer has."
            )
        prepared = FitData(data, _counts_in(data) if discrete else None, discrete)
    elif exact or discrete:
        prepared = FitData(*summary_and_terms(data, threads), discrete)
    else:
        return FitData(summarize(data, threads=threads), None)
    if discrete:
        _check_counts(prepared)
    return prepared


def prepare_fully(data: Source | Summary, threads: int, discrete: bool) -> FitData:
    """With every distinct value, if they are to be had."""
    data = data if discrete and is_dask(data) else as_offered(data, threads)
    return prepare(data, not isinstance(data, Summary), threads, discrete)


def _counts_in(summary: Summary) -> Terms:
    """Up to 256 a bin holds four whole numbers at most, and its nodes are those."""
    terms = summary._terms()
    whole = np.round(terms.times)
    if np.abs(terms.times - whole).max(initial=0) > 1e-4:
        raise ValueError(
            "a discrete fit needs whole numbers, and a summary keeps them only up to 256. "
            "Give the values themselves."
        )
    times, weights = distinct(whole, terms.weights)
    return replace(terms, times=times, weights=weights)


def _check_counts(data: FitData) -> None:
    if not data.summary._complete:
        raise ValueError(
            "the family 'discrete' takes exact counts. For censored, truncated or rounded values, "
            "fit a continuous family, with `resolution=1` for whole numbers."
        )
    times = data.terms().times
    for value in times[(times != np.round(times)) | (times < 1)][:1]:
        raise ValueError(
            f"the family 'discrete' takes whole numbers, but the trace has {value:.17g}. "
            "Fit a continuous family."
        )
    if times.size and times[-1] > _MAX_COUNT:
        raise LimitError(
            f"the trace has the count {times[-1]:g}, and the limit is {_MAX_COUNT:,}. "
            "Fit a continuous family."
        )


def check_informative(data: FitData) -> None:
    """Refuses censoring and truncation under which there is no maximum, or none that we find."""
    if data.summary._complete:
        return
    terms = data.terms()
    rows = np.concatenate([terms.ticks, terms.intervals])
    opening, closing = terms.window
    if not terms.times.size and rows.size and np.all(rows[:, 1] >= closing):
        raise ValueError(
            f"every {'positive ' * (terms.zeros > 0)}value is right-censored, so the likelihood "
            "only grows as the durations get longer. At least one must have ended: check that "
            "`observed` is true where it did. Otherwise the data give only a lower bound."
        )
    if not terms.times.size and rows.size and np.all(rows[:, 0] <= opening):
        raise ValueError(
            "every value is left-censored, or in the clock's first tick, so the likelihood only "
            "grows as the durations get shorter. Measure them with a finer clock."
        )
    if terms.zeros_lack_windows:
        raise ValueError(
            "exact zeros cannot be fitted with upper truncation limits that differ between values. "
            "Give the clock's `resolution`, which makes a zero an interval, or drop the zeros."
        )
