"""A trace as lists of distinct values and intervals, with their weights."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.traces._chunk import BLOCK

Run = tuple[Floats, Floats]


@dataclass(frozen=True)
class Terms:
    zeros: float
    #: The exact positive values, ascending, and their weights.
    times: Floats
    weights: Floats
    #: Rows of a lower end, an upper end and a weight: intervals of one width, other intervals,
    #: and truncation windows.
    ticks: Floats
    intervals: Floats
    windows: Floats
    #: Where a summary's nodes stand for many values, the cdf is right only at these times.
    known: Floats | None = None
    #: What one observation weighs: 1, unless the weights are too small to be counts.
    unit: float = 1.0
    #: Whether the ticks that start at zero hold it, as they do unless the clock rounds up.
    ticks_hold_zero: bool = False

    @cached_property
    def n(self) -> float:
        return float(
            self.zeros + self.weights.sum() + self.ticks[:, 2].sum() + self.intervals[:, 2].sum()
        )

    @cached_property
    def window(self) -> tuple[float, float]:
        """The range outside which nothing could have been seen."""
        lower, upper, weights = self.windows.T
        if weights.sum() < (self.n - self.zeros) * (1 - 1e-9) or weights.size == 0:
            return 0.0, math.inf
        return 0.0 if self.zeros > 0 else float(lower.min()), float(upper.max())

    @property
    def has_own_windows(self) -> bool:
        """With one window for all, truncation changes nothing but what the data describe."""
        return len(self.windows) > 1 or (self.windows.size > 0 and self.window == (0, math.inf))

    @property
    def has_only_open_intervals(self) -> bool:
        """Whether no interval or window has an upper end. Ticks do not count."""
        return bool(np.all(np.append(self.intervals[:, 1], self.windows[:, 1]) == math.inf))

    @property
    def zeros_lack_windows(self) -> bool:
        """Only positive values leave their windows here, so the zeros' are known if all agree."""
        capped = (self.windows[:, 0] == 0) & (self.windows[:, 1] < math.inf)
        return bool(self.zeros > 0 and self.has_own_windows and capped.any())

    @property
    def all_windows(self) -> Floats:
        """Those of the positive values, with one from 0 to infinity for the untruncated."""
        positive = self.n - self.zeros
        rest = positive - self.windows[:, 2].sum()
        return np.concatenate([self.windows, [[0, math.inf, rest]]])[
            : len(self.windows) + (rest > 1e-9 * positive)
        ]

    @property
    def signed_rows(self) -> Floats:
        """New rows for the engine: the intervals, and the windows with negative weights."""
        return np.concatenate([self.ticks, self.intervals, self.windows * [1, 1, -1]])

    @property
    def seen(self) -> Floats:
        """A new row for each positive value and interval. An exact value's two ends are equal."""
        exact = np.column_stack([self.times, self.times, self.weights])
        return np.concatenate([exact, self.ticks, self.intervals])

    @cached_property
    def is_right_censored(self) -> bool:
        """An interval that a window's upper limit closes does not count if it is only the last of
        the ticks or the groups."""
        last = self.intervals[self.intervals[:, 1] >= self.window[1]]
        if not last.size or self.window[1] == math.inf:
            return bool(last.size)
        lowers, uppers, _ = self.seen.T
        widest = np.max(uppers - lowers, where=uppers < self.window[1], initial=0)
        is_wide = self.times.size > 0 or last[0, 1] - last[0, 0] > 10 * widest
        return bool(len(last) > 1 or lowers.max() > last[0, 0] or is_wide)

    def with_zeros_in_ticks(self) -> Terms:
        """Where some zeros are exact and others lie in a clock's first tick, only the count up to
        that tick's end is known. All values up to there become one interval."""
        if not (self.zeros and self.ticks_hold_zero and np.any(self.ticks[:, 0] == 0)):
            return self
        end = self.ticks[self.ticks[:, 0] == 0, 1].max()
        early, first = self.times <= end, self.ticks[:, 1] <= end
        count = self.zeros + self.weights[early].sum() + self.ticks[first, 2].sum()
        ticks = np.concatenate([[[0, end, count]], self.ticks[~first]])
        known = None if self.known is None else np.append(tied(end), self.known[self.known > end])
        windows = (
            self.windows if self.has_own_windows else self.windows + np.array([0, 0, self.zeros])
        )
        times, weights = self.times[~early], self.weights[~early]
        return replace(
            self, zeros=0, times=times, weights=weights, ticks=ticks, windows=windows, known=known
        )

    def at_least_some(self, weight: float) -> float:
        """Half an observation stands in for none, where a share of zero would deny the data."""
        return weight if weight > 1e-9 * self.n else self.unit / 2


def tied(times: Any) -> Any:
    """To 34 bits, since a summary returns equal values with different rounding."""
    mantissa, exponent = np.frexp(times)
    return np.ldexp(np.round(mantissa * 2.0**34), exponent - 34)


def distinct(values: Floats, weights: Floats | None) -> Run:
    """The distinct values that have weight, ascending, and their weights."""
    if weights is None:
        times = np.sort(values)
        is_new = times[1:] != times[:-1]
        if is_new.all():  # then np.unique would take longer than the sort
            return times, np.ones(times.size)
        starts = np.flatnonzero(np.append(True, is_new))
        return times[starts], np.diff(starts, append=times.size).astype(np.float64)
    times, where = np.unique(values, return_inverse=True)
    counts = np.bincount(where, weights)
    return times[counts > 0], counts[counts > 0].astype(np.float64)


def joined(runs: list[Run]) -> Run:
    """`distinct` of all runs. It sorts by pieces, as Ctrl-C cannot stop one large sort."""
    runs = [run for run in runs if run[0].size]
    if len(runs) < 2:
        return runs[0] if runs else (np.empty(0), np.empty(0))
    stride = 1024
    splitters = np.sort(np.concatenate([times[::stride] for times, _ in runs]))
    edges = np.append(splitters[:: BLOCK // stride], np.inf)
    cuts = [np.searchsorted(times, edges) for times, _ in runs]

    def gathered(column: int, piece: int) -> Floats:
        parts = (
            run[column][cut[piece] : cut[piece + 1]] for run, cut in zip(runs, cuts, strict=True)
        )
        return np.concatenate(list(parts))

    pieces = [distinct(gathered(0, piece), gathered(1, piece)) for piece in range(edges.size - 1)]
    return np.concatenate([x for x, _ in pieces]), np.concatenate([w for _, w in pieces])
