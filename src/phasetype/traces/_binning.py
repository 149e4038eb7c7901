"""The one pass over a trace's chunks, which puts their values into bins."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.traces._bins import Bins, Rest
from phasetype.traces._censoring_rules import checked_weight
from phasetype.traces._chunk import BLOCK, Chunk, columns_of, fault, sliced
from phasetype.traces._dependence import HEAD, strong_dependence
from phasetype.traces._intervals import Line, distinct_rows
from phasetype.traces._likelihood_terms import Run, distinct, joined

# A whole number of the engine's chunks, so that dtype and layout do not change the sums.
assert BLOCK % _core.CHUNK == 0
assert BLOCK == _core.SORTED_BLOCK
#: So many short runs of distinct values are merged, which keeps a trace of few values small.
_PARTS = 64
OUT_OF_RANGE = "a time is out of the range of floating-point numbers."


class Binning:
    def __init__(self, threads: int, keeps_values: bool = False, head: int = HEAD) -> None:
        self._threads, self._keeps_values, self._head_size = threads, keeps_values, head
        #: By line, where None stands for the exact values.
        self._engines: defaultdict[Line | None, _core.Summary] = defaultdict(_core.Summary)
        self.runs: defaultdict[Line | None, list[Run]] = defaultdict(list)
        self._rows: list[Floats] = []
        self._head: list[Floats] = []
        self._count, self._entered, self._in_order = 0, 0.0, True

    def read(self, parts: Iterable[Chunk]) -> Bins:
        for chunk in parts:
            self.add(chunk)
        return self._bins()

    def add(self, chunk: Chunk) -> None:
        if chunk.limits is None:
            self._add_exact(chunk)
        else:
            self._add_incomplete(chunk)
        if self._count < self._head_size and chunk.values.size:
            # A table of weights or of intervals is not in the order of time.
            self._in_order &= chunk.weights is None and (
                chunk.limits is None or chunk.limits.upper is None
            )
            self._head.append(chunk.values[: self._head_size - self._count].astype(np.float64))
        self._count += chunk.values.size

    def bins_if_any(self) -> Bins | None:
        """For one of several parts of a trace, which may have no values or no weight."""
        has_weight = any(e.zero_weight + e.positive_weight for e in self._engines.values())
        return self._bins() if has_weight or any(map(len, self._rows)) else None

    def _bins(self) -> Bins:
        exact = self._engines.pop(None, _core.Summary())
        lines = {
            line: e
            for line, e in self._engines.items()
            if line and e.zero_weight + e.positive_weight
        }
        heads = self._head if self._in_order else []
        head = heads[0] if len(heads) == 1 else np.concatenate([np.empty(0), *heads])
        rows = distinct_rows(self._rows)
        rest = Rest(lines, rows, self._entered, self._count - exact.count, strong_dependence(head))
        return Bins(exact, rest)

    def _add_exact(self, chunk: Chunk) -> None:
        whole = not self._keeps_values and is_native(chunk)
        length = max(chunk.values.size, 1) if whole else BLOCK
        for start in range(0, chunk.values.size, length):
            values, weights, _ = block = sliced(chunk, start, length)
            if (taken := self._engines[None].add(values, weights, self._threads)) < values.size:
                raise fault(block, taken, self._count + start)
            if self._keeps_values:
                self._keep(None, values, weights)

    def _add_incomplete(self, chunk: Chunk) -> None:
        # What the blocks of one call come to is held in memory at once.
        length = BLOCK * (1 if self._keeps_values else 8 * self._threads)
        for start in range(0, chunk.values.size, length):
            columns = columns_of(chunk, start, length)
            for block in _core.sort_columns(columns, self._keeps_values, self._threads):
                if block is None:  # the arrays of a Trace were changed after its checks
                    checked_weight(chunk, self._count)
                    raise ValueError(OUT_OF_RANGE)
                heaps, rows, entered = block
                for key, engine, values, weights in heaps:
                    line = Line(*key) if key[-1] else None
                    self._engines[line].merge(engine)
                    if self._keeps_values:
                        self._keep(line, values, None if chunk.weights is None else weights)
                self._add_rows(rows)
                self._entered += entered

    def _keep(self, line: Line | None, values: Floats, weights: Floats | None) -> None:
        runs = self.runs[line]
        runs.append(distinct(values, weights))
        if sum(times.size < BLOCK // _PARTS for times, _ in runs[-_PARTS:]) == _PARTS:
            runs[-_PARTS:] = [joined(runs[-_PARTS:])]

    def _add_rows(self, rows: Floats) -> None:
        if rows.size:
            self._rows.append(distinct_rows([rows]))
            if sum(map(len, self._rows[1:])) > max(len(self._rows[0]), BLOCK // _PARTS):
                self._rows = [distinct_rows(self._rows)]


def is_native(chunk: Chunk) -> bool:
    return all(
        array is None
        or (array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned)
        for array in (chunk.values, chunk.weights)
    )
