"""The one pass over a trace."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.traces._chunk import BLOCK, Chunk, fault, sliced
from phasetype.traces._dependence import HEAD, strong_dependence
from phasetype.traces._intervals import Line, distinct_rows, routed, split
from phasetype.traces._sources import Source, chunks
from phasetype.traces._summary import Rest, Summary
from phasetype.traces._terms import Run, Terms, distinct, joined

# A whole number of the engine's chunks, so that dtype and layout do not change the sums.
assert BLOCK % _core.CHUNK == 0
#: So many short runs of distinct values are merged, which keeps a trace of few values small.
_PARTS = 64


def summarize_chunk(chunk: Chunk) -> Summary:
    return Scan(1).read([chunk])


def summary_of_terms(terms: Terms) -> Summary:
    """Their intervals go on lines, as far as they lie on any."""

    def engine_of(values: Floats, weights: Floats | None) -> _core.Summary:
        engine = _core.Summary()
        if engine.add(values, weights, 1) < values.size:
            raise ValueError("a time is out of the range of floating-point numbers.")
        return engine

    exact = engine_of(np.append(0, terms.times), np.append(terms.zeros, terms.weights))
    seen, lines, rows = np.concatenate([terms.ticks, terms.intervals]), {}, []
    windows = terms.windows[(terms.windows[:, 0] > 0) | (terms.windows[:, 1] < math.inf)]
    for table, sign in (seen, 1), (windows, -1):
        if len(table) == 1:
            rows.append(table * [1, 1, sign])
        for part in routed(table[:, 0], table[:, 1], table[:, 2], sign) if len(table) > 1 else ():
            if isinstance(part, np.ndarray):
                rows.append(part)
            elif part[1].values.size:
                lines[part[0]] = engine_of(part[1].values, part[1].weights)
    entered = float(windows[windows[:, 0] > 0, 2].sum())
    return Summary(exact, Rest(lines, distinct_rows(rows), entered, len(seen)))


def summary_and_terms(data: Source, threads: int, head: int = HEAD) -> tuple[Summary, Terms]:
    """The summary, and every distinct value and interval. `head` values show any dependence."""
    scan = Scan(threads, keeps_values=True, head=head)
    summary = scan.read(chunks(data, threads))
    return summary, summary._terms(lambda line: joined(scan.runs[line]))


class Scan:
    def __init__(self, threads: int, keeps_values: bool = False, head: int = HEAD) -> None:
        self._threads, self._keeps_values, self._head_size = threads, keeps_values, head
        #: By line, where None stands for the exact values.
        self._engines: defaultdict[Line | None, _core.Summary] = defaultdict(_core.Summary)
        self.runs: defaultdict[Line | None, list[Run]] = defaultdict(list)
        self._rows: list[Floats] = []
        self._head: list[Floats] = []
        self._count, self._entered, self._in_order = 0, 0.0, True

    def read(self, parts: Iterable[Chunk]) -> Summary:
        for chunk in parts:
            self.add(chunk)
        return self._summary()

    def add(self, chunk: Chunk) -> None:
        whole = chunk.limits is None and not self._keeps_values and _is_native(chunk)
        length = max(chunk.values.size, 1) if whole else BLOCK
        for start in range(0, chunk.values.size, length):
            self._add(sliced(chunk, start, length))

    def summary_if_any(self) -> Summary | None:
        """For one of several parts of a trace, which may have no values or no weight."""
        has_weight = any(e.zero_weight + e.positive_weight for e in self._engines.values())
        return self._summary() if has_weight or any(map(len, self._rows)) else None

    def _summary(self) -> Summary:
        exact = self._engines.pop(None, _core.Summary())
        lines = {
            line: e
            for line, e in self._engines.items()
            if line and e.zero_weight + e.positive_weight
        }
        head = np.concatenate([np.empty(0), *self._head]) if self._in_order else np.empty(0)
        rows = distinct_rows(self._rows)
        rest = Rest(lines, rows, self._entered, self._count - exact.count, strong_dependence(head))
        return Summary(exact, rest)

    def _add(self, block: Chunk) -> None:
        exact, lines, rows, entered = split(block)
        for line, (values, weights, _) in [(None, exact), *lines]:
            if values.size == 0:
                continue
            taken = self._engines[line].add(values, weights, self._threads)
            if taken < values.size:
                raise fault(block, taken, self._count)
            if self._keeps_values:
                self.runs[line].append(distinct(values, weights))
                if (
                    sum(times.size < BLOCK // _PARTS for times, _ in self.runs[line][-_PARTS:])
                    == _PARTS
                ):
                    self.runs[line][-_PARTS:] = [joined(self.runs[line][-_PARTS:])]
        if rows.size:
            self._rows.append(distinct_rows([rows]))
            if sum(map(len, self._rows[1:])) > max(len(self._rows[0]), BLOCK // _PARTS):
                self._rows = [distinct_rows(self._rows)]
        if self._count < self._head_size:
            # A table of weights or of intervals is not in the order of time.
            self._in_order &= block.weights is None and (
                block.limits is None or block.limits.upper is None
            )
            self._head.append(block.values[: self._head_size - self._count].copy())
        self._count += block.values.size
        self._entered += entered


def _is_native(chunk: Chunk) -> bool:
    return all(
        array is None
        or (array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned)
        for array in (chunk.values, chunk.weights)
    )
