"""Turnbull's self-consistent estimate, on cells.

Time is cut into cells, and every value, interval and truncation window becomes a stretch of them.
With the masses p of the cells, the positive values have the log-likelihood

    sum over values A of w_A log p(A)  -  sum over windows W of w_W log p(W).

At its maximum each cell holds as many values as the windows lead one to expect:

    p_k sum over A of w_A [k in A] / p(A)  =  p_k sum over W of w_W [k in W] / p(W).

An end that falls inside a cell takes a share of it. A model, if there is one, says which share, so
that the cells add no error where the model is true. Without one, mass is even within a cell.

This file chooses the cells, places the values on them, and turns the masses into steps. The loops
are in cpp/traces/turnbull.cpp: `Stretches` forms the two sums, and `self_consistent` iterates them.

scipy.stats.ecdf refuses intervals; isotonic_regression solves only one inspection for each value.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.traces._empirical import Empirical, later_shares
from phasetype.traces._likelihood_terms import Terms, tied

#: The logarithm of a model's survival function.
LogSurvival = Callable[[Floats], Floats]

#: Many ends are thinned to so many cells of equal weight, and cells that shrink in the tails.
_EVEN_CELLS, _TAIL_GROWTH = 128, 1.25
#: With a model, so large a share of made-up values follows it. They decide only what the data
#: leave open, and keep the estimate from the noise of what they nearly leave open.
_PRIOR = 0.05
#: An interval with so many values is a group, such as a bar of a histogram.
_GROUP = 5
#: Exact values that are fewer than this share of a cell say nothing of where its others lie.
_FEW = 0.05
_TINY = 1e-290


class Cells:
    """The positive values of a trace and their windows, on cells."""

    def __init__(
        self, terms: Terms, log_survival: LogSurvival | None = None, even: int = _EVEN_CELLS
    ) -> None:
        self._terms, self._log_survival = terms, log_survival
        seen = terms.seen
        seen[:, :2] = tied(seen[:, :2])
        windows = terms.all_windows
        windows[:, :2] = tied(windows[:, :2])
        # A window holds a value on its lower limit.
        on_limit = np.isin(windows[:, 0], seen[seen[:, 0] == seen[:, 1], 0])
        windows[on_limit, 0] *= 1 - 1e-12
        self.edges = _edges(terms, seen, windows, even)
        self._logs = self._logs_at(self.edges) if log_survival else None
        self.values = self._on_cells(seen)
        self.windows = self._on_cells(windows)
        self._open = windows[windows[:, 0] == 0]

    def _on_cells(self, rows: Floats) -> _core.Stretches:
        placed = np.column_stack([self._place(rows[:, 0]), self._place(rows[:, 1]), rows[:, 2]])
        return _core.Stretches(placed, self.edges.size - 1)

    def _logs_at(self, times: Floats) -> Floats:
        """Where no value is exactly zero, a model's mass at zero belongs to the first cell."""
        assert self._log_survival is not None
        logs = np.maximum(self._log_survival(times), -1e300)
        return logs if self._terms.zeros else np.where(times > 0, logs, 0)

    def _place(self, times: Floats) -> Floats:
        """The number of the cell, plus the share of its mass that lies before."""
        edges = self.edges
        at = np.clip(np.searchsorted(edges, times, "right") - 1, 0, edges.size - 1)
        places = at.astype(np.float64)
        inside = np.flatnonzero((times > edges[at]) & (at < edges.size - 1))
        at, times = at[inside], times[inside]
        shares = (times - edges[at]) / (edges[at + 1] - edges[at])
        if self._logs is not None and inside.size:
            whole = np.expm1(self._logs[at + 1] - self._logs[at])
            part = np.expm1(np.minimum(self._logs_at(times) - self._logs[at], 0))
            np.divide(part, whole, out=shares, where=whole < 0)
        places[inside] += np.clip(shares, 1e-9, 1)
        return places

    def of_the_model(self) -> Floats:
        """The model's masses, given that the value lies in a cell."""
        assert self._logs is not None
        logs = self._logs - self._logs[0]
        masses = np.maximum(np.exp(logs[:-1]) * -np.expm1(np.minimum(np.diff(logs), 0)), _TINY)
        return np.asarray(masses / masses.sum())

    def could_be_zero(self, masses: Floats) -> float:
        """How many positive values there are, seen or hidden, whose windows hold zero."""
        below = np.append(0, np.cumsum(masses))
        held = np.interp(self._place(self._open[:, 1]), np.arange(below.size), below)
        return self._terms.at_least_some(float((self._open[:, 2] / np.maximum(held, 1e-100)).sum()))

    def most_likely(self) -> Floats:
        """The masses of the cells."""
        size, total = self.edges.size - 1, self._terms.n - self._terms.zeros
        if self._logs is not None:
            model, prior = self.of_the_model(), _PRIOR * total
        else:
            # Under truncation the likelihood can rise without end as mass moves to where hardly a
            # window reaches. A few untruncated values, placed as the seen ones are, hold it back.
            model = self.values.counts(np.full(size, 1 / size)) / total
            prior = self._terms.has_own_windows * math.sqrt(total * self._terms.unit) / 2
        tolerance = min(1e-6, 1e-5 / total)
        masses = _core.self_consistent(self.values, self.windows, model, prior, tolerance)
        # The made-up values must not hide a misfit that the data show in full.
        if self._logs is not None:
            masses = np.maximum(masses + _PRIOR * (masses - model), 0)
        return np.asarray(masses / masses.sum())


def turnbull(terms: Terms, guided: Callable[[], Cells] | None) -> Empirical:
    """`guided` gives the cells under a model, which then decides what the data leave open."""
    if guided is None and not _are_linked(terms.all_windows):
        none = np.empty(0)
        return Empirical("Turnbull", none, none, none, terms.window, terms.window[0])
    cells = guided() if guided else Cells(replace(terms, known=None))
    masses = cells.most_likely()
    zero = terms.zeros and terms.zeros / (terms.zeros + cells.could_be_zero(masses))
    lowers, times = cells.edges[:-1], cells.edges[1:]
    if guided is None:
        lowers, times, masses = _on_exact_values(terms, cells.edges, masses)
    steps = np.column_stack([np.r_[0, lowers], np.r_[0, times], np.r_[zero, (1 - zero) * masses]])
    end = math.inf
    uppers = tied(terms.seen[:, 1])
    is_lost = terms.is_right_censored and not np.any((uppers > lowers[-1]) & (uppers < times[-1]))
    is_open = times[-1] == math.inf or (is_lost and lowers[-1] < times[-1] == cells.edges[-1])
    if is_open and masses[-1] > 1e-9 / terms.n and uppers.max() > lowers[-1]:
        end, steps[-1, 1] = float(lowers[-1]), math.inf
    elif times[-1] == math.inf:
        steps = steps[:-1]
    steps = steps[steps[:, 2] > 0]
    found = Empirical(
        "Turnbull", steps[:, 0], steps[:, 1], later_shares(steps[:, 2]), terms.window, end
    )
    return found._kept(found.times < math.inf)


def _on_exact_values(terms: Terms, edges: Floats, masses: Floats) -> tuple[Floats, Floats, Floats]:
    """A cell that ends at an exact value, or is mostly made of such, has its mass on them. One
    that holds nothing has none."""
    exact = tied(terms.times)
    cell = np.clip(np.searchsorted(edges, exact) - 1, 0, masses.size - 1)
    weights = np.bincount(cell, terms.weights, masses.size)
    is_exact = (weights > masses * terms.n / 2) | (
        np.isin(edges[1:], exact) & (weights > _FEW * masses * terms.n)
    )
    wide = ~is_exact & ((masses > 1e-6 * terms.unit / terms.n) | (edges[1:] == math.inf))
    on = is_exact[cell]
    lowers, times = (
        np.r_[terms.times[on], edges[:-1][wide]],
        np.r_[terms.times[on], edges[1:][wide]],
    )
    order = np.argsort(times, kind="stable")
    parts = np.r_[(masses[cell] * terms.weights / weights[cell])[on], masses[wide]]
    return lowers[order], times[order], parts[order]


def _are_linked(windows: Floats) -> bool:
    """Windows that do not overlap say nothing of how the mass is shared between them."""
    windows = windows[np.argsort(windows[:, 0])]
    return bool(np.all(windows[1:, 0] < np.maximum.accumulate(windows[:-1, 1])))


def _edges(terms: Terms, seen: Floats, windows: Floats, even: int) -> Floats:
    first, last = windows[:, 0].min(), windows[:, 1].max()
    if terms.known is not None:
        ends = terms.known
    else:
        rows = np.concatenate([seen, windows])
        ends, weights = rows[:, :2].ravel(), np.repeat(rows[:, 2], 2)
        kept = (ends > first) & (ends < last) & ~_splits_a_group(ends, terms, seen)
        ends = thinned(ends[kept], weights[kept], even)
    return np.concatenate([[first], ends[(ends > first) & (ends < last)], [last]])


def thinned(ends: Floats, weights: Floats, even: int) -> Floats:
    """The distinct ends; or if they are many, `even` by weight and some more in each tail."""
    ends, where = np.unique(ends, return_inverse=True)
    if ends.size <= 3 * even:
        return ends
    shares = np.cumsum(np.bincount(where, weights))
    rare = _TAIL_GROWTH ** -np.arange(math.log(ends.size * even, _TAIL_GROWTH)) * 4 / even
    levels = np.r_[0, rare, np.arange(1, even + 1) / even, 1 - rare] * shares[-1]
    return np.unique(ends[np.r_[np.minimum(np.searchsorted(shares, levels), ends.size - 1), -1]])


def _splits_a_group(times: Floats, terms: Terms, seen: Floats) -> Any:
    """Which times lie inside a tick or a group that must stay one cell.

    Where values are right-censored inside groups, those that end there were not all watched to the
    group's end, though they are reported as if they were. A cell that starts at the censoring time
    would draw all their mass. So would one that ends at a rare exact value in a full group.
    """
    is_closed = (seen[:, 0] < seen[:, 1]) & (seen[:, 1] < tied(terms.window[1]))
    groups = seen[is_closed & (seen[:, 2] >= _GROUP * terms.unit)]
    uppers = np.unique(groups[:, 1])
    overlap = np.searchsorted(uppers, groups[:, 0], "right") < np.searchsorted(uppers, groups[:, 1])
    is_table = (
        np.isin(groups[:, 0], uppers).any() or groups[:, 2].sum() > seen[is_closed, 2].sum() / 4
    )
    if overlap.any() or not is_table:
        groups = groups[:0]  # they are times between inspections, of which some happen to be equal
    groups = np.concatenate([groups, tied(terms.ticks)])
    uppers = np.sort(groups[:, 1])

    def inside(at: Floats, rows: Floats) -> Any:
        started, ended = np.searchsorted(np.sort(rows[:, 0]), at), np.sort(rows[:, 1])
        return (started > np.searchsorted(ended, at, "right")) & ~np.isin(at, uppers)

    outlast = np.searchsorted(uppers, seen[:, 0], "right") < np.searchsorted(uppers, seen[:, 1])
    if not inside(seen[outlast, 0], groups).any():
        exact = np.append(0, np.cumsum(terms.weights))
        within = np.diff(exact[np.searchsorted(terms.times, groups[:, :2])], axis=1)[:, 0]
        groups = groups[(within > 0) & (within < _PRIOR * groups[:, 2])]
    return inside(times, groups)
