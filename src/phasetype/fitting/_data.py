"""A trace as the fitters see it: zeros counted apart, and the rest as ascending points."""

import math
from dataclasses import dataclass

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.traces._sources import Source, chunks
from phasetype.traces._summary import Summary, summarize, summarize_chunks
from phasetype.traces._trace import Chunk, sliced

_BLOCK = 2**20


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
    blocks = [
        Chunk(values.copy(), None if weights is None else weights.copy())
        for chunk in chunks(data)
        for start in range(0, chunk.values.size, _BLOCK)
        for values, weights in [sliced(chunk, start, _BLOCK)]
    ]
    summary = summarize_chunks(blocks, threads)
    if summary._engine.positive_weight == 0:
        return FitData(summary, None)
    times, weights = _sorted(blocks)
    return FitData(summary, _core.Sample(times, weights / weights.sum()))


def _distinct(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """The distinct positive values that have weight, ascending, and their weights."""
    if weights is None:
        times, counts = np.unique(values, return_counts=True)
    else:
        times, where = np.unique(values, return_inverse=True)
        counts = np.bincount(where, weights)
    kept = (times > 0) & (counts > 0)
    return times[kept], counts[kept].astype(np.float64)


def _sorted(blocks: list[Chunk]) -> tuple[Floats, Floats]:
    """`_distinct` of all blocks. It sorts by pieces, as Ctrl-C cannot stop one large sort."""
    runs = [_distinct(*block) for block in blocks]
    if len(runs) == 1:
        return runs[0]
    stride = 1024
    splitters = np.sort(np.concatenate([times[::stride] for times, _ in runs]))
    edges = np.append(splitters[:: _BLOCK // stride], np.inf)
    cuts = [np.searchsorted(times, edges) for times, _ in runs]

    def gathered(column: int, piece: int) -> Floats:
        parts = (
            run[column][cut[piece] : cut[piece + 1]] for run, cut in zip(runs, cuts, strict=True)
        )
        return np.concatenate(list(parts))

    pieces = [_distinct(gathered(0, piece), gathered(1, piece)) for piece in range(edges.size - 1)]
    return np.concatenate([x for x, _ in pieces]), np.concatenate([w for _, w in pieces])
