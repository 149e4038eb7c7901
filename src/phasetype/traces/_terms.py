"""A trace as lists of distinct values and intervals, with their weights."""

import math
from dataclasses import dataclass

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

    @property
    def n(self) -> float:
        return float(
            self.zeros + self.weights.sum() + self.ticks[:, 2].sum() + self.intervals[:, 2].sum()
        )

    @property
    def window(self) -> tuple[float, float]:
        """The range outside which nothing could have been seen."""
        lower, upper, weights = self.windows.T
        if weights.sum() < (self.n - self.zeros) * (1 - 1e-9) or weights.size == 0:
            return 0.0, math.inf
        return 0.0 if self.zeros > 0 else float(lower.min()), float(upper.max())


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
