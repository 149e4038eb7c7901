"""Summaries for the fits: of chunks, of terms, and together with the terms."""

import math
from collections.abc import Iterable

import numpy as np

from phasetype import _core
from phasetype.traces._binning import OUT_OF_RANGE, Binning
from phasetype.traces._binning import is_native as is_native
from phasetype.traces._bins import Rest
from phasetype.traces._chunk import Chunk
from phasetype.traces._dependence import HEAD
from phasetype.traces._intervals import Line, distinct_rows
from phasetype.traces._likelihood_terms import Terms, joined
from phasetype.traces._sources import Source, chunks
from phasetype.traces._summary import Summary


class Scan(Binning):
    def read(self, parts: Iterable[Chunk]) -> Summary:
        return Summary._of(super().read(parts))


def summarize_chunk(chunk: Chunk) -> Summary:
    return Scan(1).read([chunk])


def summary_of_terms(terms: Terms) -> Summary:
    """Their intervals go on lines, as far as they lie on any."""
    exact, times = _core.Summary(), np.append(0, terms.times)
    if exact.add(times, np.append(terms.zeros, terms.weights), 1) < times.size:
        raise ValueError(OUT_OF_RANGE)
    lines: dict[Line, _core.Summary] = {}
    seen, rows = np.concatenate([terms.ticks, terms.intervals]), []
    windows = terms.windows[(terms.windows[:, 0] > 0) | (terms.windows[:, 1] < math.inf)]
    for table, sign in (seen, 1), (windows, -1):
        if len(table) < 2:
            rows.append(table * [1, 1, sign])
            continue
        if (routed := _core.route_rows(table, sign)) is None:
            raise ValueError(OUT_OF_RANGE)
        lines |= {Line(*line): engine for line, engine, _, _ in routed[0]}
        rows.append(routed[1])
    entered = float(windows[windows[:, 0] > 0, 2].sum())
    return Summary(exact, Rest(lines, distinct_rows(rows), entered, len(seen)))


def summary_and_terms(data: Source, threads: int, head: int = HEAD) -> tuple[Summary, Terms]:
    """The summary, and every distinct value and interval. `head` values show any dependence."""
    scan = Scan(threads, keeps_values=True, head=head)
    summary = scan.read(chunks(data, threads))
    return summary, summary._terms(lambda line: joined(scan.runs[line]))
