"""From a trace in any form to its summary."""

import functools
import operator
import re
from dataclasses import replace
from typing import Any

from phasetype._checks import thread_count
from phasetype.traces._dask import part_of_collection, part_on_cluster
from phasetype.traces._partial_summaries import Part, part_of_file
from phasetype.traces._reading_options import Column
from phasetype.traces._scan import Scan
from phasetype.traces._sources import Source, chunks, is_dask, opened
from phasetype.traces._summary import Summary
from phasetype.traces._trace_file import TraceFile


def summarize(data: Source | Summary, *, threads: int | None = None) -> Summary:
    """Reads a trace once: an array, a `Trace`, files, an iterator of chunks or a Dask collection.

    Files that hold saved summaries, and a list of summaries, are added up.
    """
    count = thread_count(threads)
    data = opened(data)
    if isinstance(data, Summary):
        return data
    if _is_list_of_parts(data):
        return functools.reduce(operator.add, (summarize(part, threads=count) for part in data))
    if isinstance(data, TraceFile):
        part = _part_of_files(data, count)
        summary = part.summaries.get("")
        data._report(part.tally, summary is not None)
    elif is_dask(data):
        summary = part_of_collection(data).summaries.get("")
    else:
        return Scan(count).read(chunks(data))
    return summary or Scan(1).read([])  # which refuses an empty trace


def _is_list_of_parts(data: Any) -> bool:
    """Whether it starts with a summary, which may have other traces after it."""
    return isinstance(data, list | tuple) and len(data) > 0 and isinstance(data[0], Summary)


def _part_of_files(trace: TraceFile, threads: int) -> Part:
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


def as_offered(data: Source | Summary, threads: int | None) -> Source | Summary:
    """The summary of a trace whose values are gone or far away, and any other trace as it is."""
    data = opened(data)
    if isinstance(data, TraceFile):
        is_apart = data._reading.scheduler is not None or "summary" in data._formats()
    else:
        is_apart = is_dask(data) or _is_list_of_parts(data)
    return summarize(data, threads=threads) if is_apart else data


def summarize_groups(data: Any, by: Column, threads: int) -> dict[str, Summary | ValueError]:
    """For each label in the column `by`, in sorted order, its summary or what is wrong with it."""
    trace = opened(data)
    if not isinstance(trace, TraceFile):
        raise ValueError(
            "by names a column of a file. Give its path, or open_trace(path, column). For a "
            "DataFrame, give frame.groupby(by)[column] and no `by`."
        )
    part = _part_of_files(trace._grouped_by(by), threads)
    trace._report(part.tally, bool(part.summaries))
    groups: dict[str, Summary | ValueError] = {}
    for label in sorted(part.summaries, key=_natural_order):
        summary, failure = part.summaries[label], part.tally.failures.get(label)
        is_sound = summary is not None and failure is None
        groups[label] = (
            summary if summary and is_sound else ValueError(failure or "it has no values.")
        )
    return groups


def _natural_order(label: str) -> list[tuple[int, str]]:
    """In which host9 comes before host10."""
    parts = re.split(r"([0-9]+)", label)
    return [(len(part) if i % 2 else 0, part) for i, part in enumerate(parts)]
