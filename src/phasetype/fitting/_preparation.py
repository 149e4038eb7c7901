"""The data that a request needs. A shift needs more than the summary."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phasetype import _core
from phasetype.fitting._fit_data import FitData, prepare
from phasetype.fitting._request import Request
from phasetype.traces import TraceFile, TraceWarning
from phasetype.traces._chunk import BLOCK, sliced
from phasetype.traces._likelihood_terms import distinct
from phasetype.traces._scan import is_native, summary_and_terms
from phasetype.traces._sources import Source, chunks, is_dask, opened
from phasetype.traces._summary import NODES_A_BIN, Summary, bin_of, nodes_of


def prepare_for(request: Request, data: Source | Summary, exact: bool, threads: int) -> FitData:
    if request.transform == "shift":
        return _prepare_for_a_shift(data, exact, threads)
    return prepare(data, exact, threads, request.row.is_discrete)


def _prepare_for_a_shift(data: Source | Summary, exact: bool, threads: int) -> FitData:
    """A summary's bins are wide for values that lie close above a large minimum. So a trace that
    can be read again is summarised once more, by its distances from that."""
    data = opened(data)
    prepared = prepare(data, exact, threads)
    summary, least = prepared.summary, prepared.summary._engine.smallest
    if exact or not can_be_read_again(data) or not summary._positive or _is_resolved(summary):
        return prepared
    with warnings.catch_warnings(action="ignore", category=TraceWarning):  # given once already
        if not summary._complete:
            return replace(prepared, fine=summary_and_terms(data, threads, head=0)[1])
        distances = _core.Summary()
        for chunk in chunks(data, threads):
            length = max(chunk.values.size, 1) if is_native(chunk) else BLOCK
            for start in range(0, chunk.values.size, length):
                distances.add(*sliced(chunk, start, length)[:2], threads, least)
    times, weights = nodes_of(distances, level := 5)
    known = least + np.unique(bin_of(times[1:], level))
    weights[0] -= summary.zeros
    times, weights = distinct(times + least, weights.clip(0))
    return replace(
        prepared, fine=replace(prepared.terms(), times=times, weights=weights, known=known)
    )


def can_be_read_again(data: Source | Summary) -> bool:
    if isinstance(data, TraceFile):
        is_stored = all(file._start is not None for file in data._inputs)
        return is_stored and "summary" not in data._formats()
    if isinstance(data, list | tuple):
        return not any(isinstance(part, Summary | TraceFile) for part in data[:1])
    return not (isinstance(data, Iterator | Summary) or is_dask(data))


def _is_resolved(summary: Summary) -> bool:
    """Whether a long trace has so few values near its least that the summary knows each of them.
    From twice the least on, the bins are narrow enough."""
    if not summary._complete or summary._count < BLOCK:
        return False
    times = summary._engine.nodes(level := _core.FINEST_LEVEL - 1).times
    near = times[times < 2.1 * summary._engine.smallest]
    return bool(np.unique(bin_of(near, level)[0], return_counts=True)[1].max() < NODES_A_BIN)
