"""The one-pass summary of a trace."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import FilePath, Floats, real_array, thread_count
from phasetype._files import write_whole
from phasetype._text import amount
from phasetype.traces._bins import Bins, as_count
from phasetype.traces._bins import Rest as Rest
from phasetype.traces._bins import merged as merged
from phasetype.traces._bins_of_sources import bins_of
from phasetype.traces._intervals import Line, distinct_rows
from phasetype.traces._likelihood_terms import Run, Terms
from phasetype.traces._nonparametric_estimate import estimate
from phasetype.traces._summary_file import summary_file

NODES_A_BIN = 4


class Summary(Bins):
    """All that a fit needs of a trace, in a size that does not grow with its length.

    `summarize` makes it. It cuts each factor of two in time into 64 bins, and keeps the weight and
    the first seven moments of the values in each bin. Censored, truncated and rounded values get
    bins of their own; only intervals of no common form are kept one by one. The order of the
    values is lost.

    A summary never changes. Add summaries with ``+`` or ``sum`` to get that of all their values.

    See Also
    --------
    summarize : Make a summary.
    load_summary : Read one that was saved.

    Examples
    --------
    >>> import phasetype as ph
    >>> monday, tuesday = ph.summarize([0, 1, 2]), ph.summarize([3, 4])
    >>> both = monday + tuesday
    >>> both
    <Summary: 5 values from 0 to 4>
    >>> both.n, both.zeros, round(both.mean(), 6)
    (5, 1, 2.0)
    """

    __slots__ = ()

    @property
    def n(self) -> float:
        """The number of values, or the sum of their weights. It is an int if it is whole."""
        return self._weight

    @property
    def zeros(self) -> float:
        """How many of the `n` are exactly zero."""
        return as_count(self._engine.zero_weight)

    def min(self) -> float:
        """Return the smallest value.

        Returns
        -------
        float
            It is exact, and for a rounded trace it is as recorded.

        Raises
        ------
        ValueError
            If the trace is censored or truncated, as the figure would then mislead.

        Examples
        --------
        >>> ph.summarize([1, 2, 6]).min()
        1.0
        """
        engine = self._readings("minimum")
        return 0.0 if engine.zero_weight > 0 else engine.smallest

    def max(self) -> float:
        """Return the largest value.

        Returns
        -------
        float
            It is exact, and for a rounded trace it is as recorded.

        Raises
        ------
        ValueError
            If the trace is censored or truncated, as the figure would then mislead.

        Examples
        --------
        >>> ph.summarize([1, 2, 6]).max()
        6.0
        """
        return self._readings("maximum").largest

    def mean(self) -> float:
        """Return the mean of the values, each counted by its weight.

        Returns
        -------
        float
            For a rounded trace it is that of the values as recorded.

        Raises
        ------
        ValueError
            If the trace is censored or truncated, as the figure would then mislead.

        Examples
        --------
        >>> round(ph.summarize([1, 2, 6]).mean(), 6)
        3.0
        """
        times, shares = self._points()
        return float((shares * times).sum())

    def std(self) -> float:
        """Return the standard deviation of the values, with the divisor `n`.

        Returns
        -------
        float
            One below 1e-8 of the mean is not resolved.

        Raises
        ------
        ValueError
            If the trace is censored or truncated, as the figure would then mislead.

        Examples
        --------
        >>> round(ph.summarize([1, 5]).std(), 6)
        2.0
        """
        times, shares = self._points()
        unit = self.max() or 1.0
        return unit * math.sqrt((shares * ((times - self.mean()) / unit) ** 2).sum())

    def quantile(self, q: ArrayLike) -> Any:
        """Return the smallest values that have a share `q` of the trace at or below them.

        They are right to within a bin, which is 1.6% at worst and typically 0.1%.

        For a censored or truncated trace they come from the estimate of Kaplan and Meier, or of
        Turnbull, given that a duration lies in the range that truncation leaves. The durations
        within an interval are taken to be spread evenly.

        Parameters
        ----------
        q : float or array_like
            Shares from 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `q`. It is NaN for a share outside 0 to 1, and for one that the
            estimate does not reach because the longest durations are censored.

        Examples
        --------
        >>> ph.summarize([1, 2, 3, 4]).quantile([0.5, 1]).round(6)
        array([2., 4.])
        >>> censored = ph.Trace([1, 2, 3, 4], observed=[True, True, False, False])
        >>> ph.summarize(censored).quantile([0.5, 0.9]).round(6)
        array([ 2., nan])
        """
        shares = real_array(q, "q")
        if (engine := self._plain) is None:
            return estimate(self._binned_terms()).quantile(shares)
        values = [engine.quantile(s) if 0 <= s <= 1 else math.nan for s in shares.flat]
        return np.array(values).reshape(shares.shape)[()]

    def update(self, data: Any, *, threads: int | None = None) -> Summary:
        """Return the summary of these values and those of another trace.

        Parameters
        ----------
        data : array_like, Trace, TraceFile, path or Summary
            The further durations, in any form that `summarize` takes.
        threads : int, optional
            How many threads to use, as in `summarize`.

        Returns
        -------
        Summary
            A new summary. This one stays as it is.

        Examples
        --------
        >>> ph.summarize([1, 2]).update([6])
        <Summary: 3 values from 1 to 6>
        """
        return self + bins_of(data, thread_count(threads))

    def save(self, path: FilePath) -> None:
        """Write the summary to a file that `load_summary`, `fit` and the commands can read.

        Parameters
        ----------
        path : str or path
            The file. It is written whole or not at all, and replaces one of that name.

        Raises
        ------
        LimitError
            If the summary holds too many distinct intervals for a file.

        Examples
        --------
        >>> ph.summarize([1, 2, 6]).save("monday.summary")
        >>> ph.load_summary("monday.summary").n
        3
        """
        write_whole(path, [summary_file(self)])

    @property
    def _complete(self) -> bool:
        return not self._rest.lines and not self._rest.rows.size

    @property
    def _plain(self) -> _core.Summary | None:
        """The values as recorded, if they are exact or only rounded."""
        if self._complete:
            return self._engine
        if len(self._rest.lines) != 1 or self._rest.rows.size or self._engine.positive_weight:
            return None
        [(line, engine)] = self._rest.lines.items()
        return merged(engine, self._engine) if line.is_clock else None

    def _readings(self, figure: str) -> _core.Summary:
        if (engine := self._plain) is None:
            raise ValueError(
                f"the trace is censored or truncated, so its raw {figure} would mislead. "
                "Fit it by maximum likelihood, and ask the model."
            )
        return engine

    @property
    def _observations(self) -> float:
        """How much data there is: `n`, unless the weights are too small to be counts."""
        return max(self.n, self._count)

    def _points(self) -> Run:
        """Ascending times, from zero, whose shares give the data's first seven moments."""
        times, weights = nodes_of(self._readings("moments"))
        return times, weights / self.n

    def _terms(self, run_of: Callable[[Line | None], Run] | None = None) -> Terms:
        """`run_of` gives the values of a line, or the exact ones. By default they are the nodes."""
        run_of = run_of or (lambda line: nodes_of(self._rest.lines[line] if line else self._engine))
        ticks: list[Floats] = []
        others = [self._rest.rows]
        for line in self._rest.lines:
            (ticks if line.is_clock else others).append(line.rows(*run_of(line)))
        rows, (times, weights) = distinct_rows(others), run_of(None)
        seen, windows = rows[rows[:, 2] > 0], np.abs(rows[rows[:, 2] < 0])
        at = np.searchsorted(times, 0, "right")
        return Terms(
            *(self.zeros, times[at:], weights[at:], distinct_rows(ticks), seen, windows),
            unit=self.n / self._observations,
            ticks_hold_zero=any(line.is_clock and line.upper > 0 for line in self._rest.lines),
        )

    def _binned_terms(self, terms: Terms | None = None) -> Terms:
        """The terms for a comparison of cdfs.

        A bin with more distinct values than nodes knows only how many it has. So the ticks in it
        become one interval, and exact values are compared at the bins' edges alone.
        """
        terms, ticks = terms or self._terms(), []
        for line, engine in self._rest.lines.items():
            if line.is_clock:
                readings, weights = nodes_of(engine)
                rows, full = line.rows(readings, weights), _in_full_bins(readings)
                for end, edges in enumerate(bin_of(readings[full])):
                    rows[full, end] = line.tick_edge(edges, engine)
                ticks.append(rows)
        known = np.unique(bin_of(terms.times)) if _in_full_bins(terms.times).any() else None
        return replace(terms, ticks=distinct_rows(ticks), known=known).with_zeros_in_ticks()

    def _evidence(self) -> _core.SummarizedTrace:
        return _core.SummarizedTrace(
            self._engine, sorted(self._rest.lines.items()), self._rest.rows
        )

    def __repr__(self) -> str:
        if self._plain is None:
            return f"<Summary: {amount(self.n, 'value')}, censored or truncated>"
        return f"<Summary: {amount(self.n, 'value')} from {self.min():g} to {self.max():g}>"


def nodes_of(engine: _core.Summary, level: int = _core.FINEST_LEVEL) -> Run:
    """Zero and a level's nodes, with weights that are counts."""
    nodes = engine.nodes(level)
    weights = nodes.weights * engine.positive_weight
    return np.append(0.0, nodes.times), np.append(engine.zero_weight, weights)


def bin_of(times: Floats, level: int = _core.FINEST_LEVEL) -> Floats:
    """The lower edges and the upper edges of the bins that hold the times."""
    mantissa, exponent = np.frexp(times)
    bins = 2 << level
    steps = np.floor(mantissa * bins * (1 + 1e-12))
    with np.errstate(over="ignore"):
        return np.asarray(np.ldexp(np.array([steps, steps + 1]) / bins, exponent))


def _in_full_bins(nodes: Floats) -> Any:
    _, where, counts = np.unique(bin_of(nodes)[0], return_inverse=True, return_counts=True)
    return counts[where] >= NODES_A_BIN
