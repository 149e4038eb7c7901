"""A trace as the fitters see it: zeros counted apart, and the rest as ascending points."""

import math
from dataclasses import dataclass

import numpy as np

from phasetype import _core
from phasetype.traces._sources import Source, chunks
from phasetype.traces._summary import Summary, summarize, summarize_chunks
from phasetype.traces._trace import Chunk


@dataclass(frozen=True)
class FitData:
    summary: Summary
    #: Every positive value, if the fit is exact and there is one.
    exact: _core.Sample | None

    @property
    def positive(self) -> float:
        """The weight of the positive values."""
        return self.summary._engine.positive_weight

    def total_loglik(self, per_positive_value: float, zero: float, not_zero: float) -> float:
        """The log-likelihood of all values, given the probabilities of zero and of the rest."""
        at_zero = self.summary.zeros * math.log(zero) if self.summary.zeros > 0 else 0.0
        if self.positive == 0:
            return at_zero
        return at_zero + self.positive * (per_positive_value + math.log(not_zero))


def prepare(data: Source | Summary, exact: bool, threads: int) -> FitData:
    if not exact:
        return FitData(summarize(data, threads=threads), None)
    if isinstance(data, Summary):
        raise ValueError("exact=True needs the values themselves, which a summary no longer has.")
    # A copy, because an iterator may fill the same buffer again.
    parts = [Chunk(x.copy(), None if w is None else w.copy()) for x, w in chunks(data)]
    return FitData(summarize_chunks(parts, threads), _distinct_values(parts))


def _distinct_values(parts: list[Chunk]) -> _core.Sample | None:
    values = np.concatenate([part.values for part in parts], dtype=np.float64)
    if all(part.weights is None for part in parts):
        times, counts = np.unique(values, return_counts=True)
        weights = counts.astype(np.float64)
    else:
        given = [np.ones(x.size) if w is None else w for x, w in parts]
        times, where = np.unique(values, return_inverse=True)
        weights = np.bincount(where, np.concatenate(given, dtype=np.float64)).astype(np.float64)
    kept = (times > 0) & (weights > 0)
    if not kept.all():
        times, weights = times[kept], weights[kept]
    return _core.Sample(times, weights / weights.sum()) if times.size > 0 else None
