"""From a trace in any form to its bins: by a pass here, on Dask, or by adding up summaries."""

import functools
import operator
from dataclasses import replace
from typing import Any

from phasetype.traces._binning import Binning
from phasetype.traces._bins import Bins
from phasetype.traces._dask import part_of_collection, part_on_cluster
from phasetype.traces._partial_summaries import Part, part_of_file
from phasetype.traces._sources import Source, chunks, is_dask, opened
from phasetype.traces._trace_file import TraceFile


def bins_of(data: Source | Bins, threads: int) -> Bins:
    source = opened(data)
    if isinstance(source, Bins):
        return source
    if is_list_of_parts(source):
        return functools.reduce(operator.add, (bins_of(part, threads) for part in source))
    if isinstance(source, TraceFile):
        part = part_of_files(source, threads)
        bins = part.summaries.get("")
        source._report(part.tally, bins is not None)
    elif is_dask(source):
        bins = part_of_collection(source).summaries.get("")
    else:
        return Binning(threads).read(chunks(source))
    return bins or Binning(1).read([])  # which refuses an empty trace


def is_list_of_parts(data: Any) -> bool:
    """Whether it starts with a summary, which may have other traces after it."""
    return isinstance(data, list | tuple) and len(data) > 0 and isinstance(data[0], Bins)


def part_of_files(trace: TraceFile, threads: int) -> Part:
    reading = trace._reading
    if reading.scheduler is not None:
        part = part_on_cluster(trace)
    else:
        part = sum((part_of_file(file, reading, threads) for file in trace._inputs), Part())
    if not part.has_table:
        for option in replace(reading, scheduler=None, skip_invalid=False).changes():
            raise ValueError(
                f"{trace._name} is a summary, so `{option}` cannot apply to it. "
                "Pass that when you summarize the trace."
            )
    return part
