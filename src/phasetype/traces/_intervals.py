"""Censored, rounded and truncated values as intervals, on lines that summaries can hold."""

import math
from typing import NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats


class Line(NamedTuple):
    """The intervals (lower + lower_slope x, upper + upper_slope x], for a trace of x."""

    lower: float
    lower_slope: float
    upper: float
    upper_slope: float
    #: -1 for truncation windows.
    sign: float

    @property
    def is_clock(self) -> bool:
        """Whether its intervals have one width, as the ticks of a clock do."""
        return self.lower_slope == self.upper_slope == self.sign == 1

    def tick_edge(self, times: Floats, readings: _core.Summary) -> Floats:
        """Of a clock: where the first tick that reads each time or more begins."""
        tick, reading = self.upper - self.lower, readings.smallest if readings.largest else 0
        return np.maximum(reading + np.ceil((times - reading) / tick - 1e-9) * tick + self.lower, 0)

    def rows(self, x: Floats, weights: Floats) -> Floats:
        lower = np.maximum(self.lower + self.lower_slope * x, 0)
        upper = np.maximum(self.upper + self.upper_slope * x, np.nextafter(lower, math.inf))
        return np.column_stack([lower, upper, self.sign * weights])


def distinct_rows(parts: list[Floats]) -> Floats:
    """Equal intervals of one sign become one row, and those without weight go."""
    joined = np.concatenate([np.empty((0, 3)), *parts])
    rows: Floats = joined[joined[:, 2] != 0]
    if len(rows) < 2:
        return rows
    lower, upper, is_window = rows[:, 0], rows[:, 1], rows[:, 2] < 0
    ascends = (lower[1:] > lower[:-1]) | ((lower[1:] == lower[:-1]) & (upper[1:] > upper[:-1]))
    if np.all(np.where(is_window[1:] == is_window[:-1], ascends, is_window[1:])):
        return rows  # as those of one line are
    rows = rows[np.lexsort((upper, lower, is_window))]
    keys = np.column_stack([rows[:, :2], rows[:, 2] < 0])
    first = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)])
    rows = np.column_stack([rows[first, :2], np.add.reduceat(rows[:, 2], first)])
    return rows
