"""The functions that give a `Summary`: of a trace, of each of its groups, or from a file."""

import re
from typing import Any

from phasetype._checks import FilePath, thread_count
from phasetype.traces._bins_of_sources import bins_of, is_list_of_parts, part_of_files
from phasetype.traces._io._input import inputs
from phasetype.traces._reading_options import Column
from phasetype.traces._sources import Source, is_dask, opened
from phasetype.traces._summary import Summary
from phasetype.traces._summary_file import read_summary
from phasetype.traces._trace_file import TraceFile


def summarize(data: Source | Summary, *, threads: int | None = None) -> Summary:
    """Read a trace once, and keep only what a fit needs of it.

    A fit does this itself. Call it to fit the same large trace several times, to add up the traces
    of several days or hosts, or to save them in a small file.

    Parameters
    ----------
    data : array_like, Trace, TraceFile, path, iterator, Dask collection, Summary or list
        The durations. An iterator gives numbers, or arrays or traces as chunks. A list of paths is
        one trace. Files that hold saved summaries, and a list of summaries, are added up.
    threads : int, optional
        How many threads to use. By default it is ``PHASETYPE_THREADS``, or else the free cores.
        The result does not depend on it.

    Returns
    -------
    Summary
        It can stand for the trace in `fit`.

    Raises
    ------
    ValueError
        If the trace is empty, or has a value that is negative, infinite or NaN.

    Warns
    -----
    TraceWarning
        If rows of a file were left out, or were read in a way that is worth checking.

    See Also
    --------
    open_trace : Choose the column and the rows of a file.
    load_summary : Read a summary that was saved.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.summarize([1, 2, 6])
    <Summary: 3 values from 1 to 6>

    A trace that does not fit in memory may come in chunks:

    >>> import numpy as np
    >>> chunks = (np.full(1000, day) for day in range(1, 8))
    >>> week = ph.summarize(chunks)
    >>> week.n, round(week.mean(), 6)
    (7000, 4.0)
    """
    return Summary._of(bins_of(data, thread_count(threads)))


def load_summary(path: FilePath) -> Summary:
    """Read a summary that `Summary.save` or ``phasetype summarize`` wrote.

    Parameters
    ----------
    path : str or path
        One file, which may be compressed. To add up several, give them to `summarize`.

    Returns
    -------
    Summary
        It gives the same fits as the summary that was saved.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is no summary, is damaged, or has a later version of the format.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.summarize([1, 2, 6]).save("monday.summary")
    >>> ph.load_summary("monday.summary")
    <Summary: 3 values from 1 to 6>
    """
    files = inputs(path)
    if len(files) > 1:
        raise ValueError(f"{path} names several files. To add them up, give it to summarize.")
    with files[0].opened() as stream:
        return Summary._of(read_summary(stream))


def as_offered(data: Source | Summary, threads: int | None) -> Source | Summary:
    """The summary of a trace whose values are gone or far away, and any other trace as it is."""
    data = opened(data)
    if isinstance(data, TraceFile):
        is_apart = data._reading.scheduler is not None or "summary" in data._formats()
    else:
        is_apart = is_dask(data) or is_list_of_parts(data)
    return summarize(data, threads=threads) if is_apart else data


def summarize_groups(data: Any, by: Column, threads: int) -> dict[str, Summary | ValueError]:
    """For each label in the column `by`, in sorted order, its summary or what is wrong with it."""
    trace = opened(data)
    if not isinstance(trace, TraceFile):
        raise ValueError(
            "by names a column of a file. Give its path, or open_trace(path, column). For a "
            "DataFrame, give frame.groupby(by)[column] and no `by`."
        )
    part = part_of_files(trace._grouped_by(by), threads)
    trace._report(part.tally, bool(part.summaries))
    groups: dict[str, Summary | ValueError] = {}
    for label in sorted(part.summaries, key=_natural_order):
        summary, failure = part.summaries[label], part.tally.failures.get(label)
        is_sound = summary is not None and failure is None
        groups[label] = (
            Summary._of(summary)
            if summary and is_sound
            else ValueError(failure or "it has no values.")
        )
    return groups


def _natural_order(label: str) -> list[tuple[int, str]]:
    """In which host9 comes before host10."""
    parts = re.split(r"([0-9]+)", label)
    return [(len(part) if i % 2 else 0, part) for i, part in enumerate(parts)]
