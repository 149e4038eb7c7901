"""Traces in files (docs/traces.md)."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype._checks import thread_count
from phasetype._text import printable
from phasetype.traces._chunk import BLOCK, Chunk
from phasetype.traces._io._formats import format_of, table_of
from phasetype.traces._io._input import Input, Paths, inputs
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._row_faults import Columns
from phasetype.traces._io._rows import Rows, chunk_of
from phasetype.traces._reading_options import Column, ReadingOptions, checked_reading
from phasetype.traces._trace import Trace

#: Chunks are multiples of the engine's, so that a file gives the sums of an array of its values.
_STEP = BLOCK // 8


class TraceFile:
    r"""One or more files of durations, and the options with which to read them.

    `open_trace` makes it. It holds no values: each function that takes it reads the files anew, a
    batch at a time, so they may be larger than memory. After a reading, `missing`, `skipped` and
    `warnings` say what was left out.

    Examples
    --------
    >>> import phasetype as ph
    >>> from pathlib import Path
    >>> _ = Path("log.csv").write_text("host,wait\nweb0,1.5\nweb1,4.5\n")
    >>> log = ph.open_trace("log.csv", "wait")
    >>> log.columns
    ('host', 'wait')
    >>> ph.summarize(log)
    <Summary: 2 values from 1.5 to 4.5>
    >>> log.missing, log.skipped, log.warnings
    (0, 0, ())
    """

    __slots__ = ("_inputs", "_reading", "_tally")

    def __init__(self, files: list[Input], reading: ReadingOptions, /) -> None:
        if not isinstance(reading, ReadingOptions):
            raise ValueError("a TraceFile is made by phasetype.open_trace(paths).")
        self._inputs, self._reading, self._tally = files, reading, Tally()

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the first file's columns. One without a name has its number, from 1."""
        with self._inputs[0].opened() as stream:
            table = table_of(stream, self._reading)
        return tuple(map(table.label, range(len(table.names))))

    @property
    def missing(self) -> int:
        """How many rows the last reading left out for an empty or NA cell, or a `missing` code."""
        return self._tally.missing

    @property
    def skipped(self) -> int:
        """How many invalid rows the last reading left out, with `skip_invalid`."""
        return self._tally.skipped

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each `TraceWarning` of the last reading."""
        return self._tally.remarks()

    def read(self) -> Trace:
        r"""Read all the durations into memory.

        Returns
        -------
        Trace
            The durations in the order of the rows, or for gaps in the order of time, with their
            weights, censoring and truncation.

        Raises
        ------
        ValueError
            If a row is invalid, if the file can be read in several ways, or if no row is left.

        Warns
        -----
        TraceWarning
            If rows were left out, or were read in a way that is worth checking.

        Examples
        --------
        >>> import io
        >>> ph.open_trace(io.StringIO("1.5\n4.5\n")).read().values
        array([1.5, 4.5])
        """
        values = _joined(list(self._columns(thread_count(None))))
        return Trace._of(chunk_of(values, self._reading))

    def __repr__(self) -> str:
        return f"<TraceFile: {self._name}>"

    @property
    def _name(self) -> str:
        others = len(self._inputs) - 1
        return self._inputs[0].name + f" (with {others:,} more)" * (others > 0)

    def _grouped_by(self, column: Column) -> TraceFile:
        return TraceFile(self._inputs, replace(self._reading, by=column))

    def _formats(self) -> Iterator[str]:
        for file in self._inputs:
            with file.opened() as stream:
                yield format_of(stream, self._reading)

    def _columns(self, threads: int) -> Iterator[Columns]:
        tally, roles = Tally(), None
        for file in self._inputs:
            with file.opened() as stream:
                for values in Rows(table_of(stream, self._reading), self._reading, tally).read(
                    threads
                ):
                    roles = roles or set(values)
                    if roles != set(values):
                        raise ValueError(
                            f"{file.name} and the files before it differ in having weights or "
                            "censoring. Summarize each, and add the summaries."
                        )
                    yield values
        self._report(tally, roles is not None)

    def _chunks(self, threads: int) -> Iterator[Chunk]:
        return in_chunks(self._columns(threads), self._reading)

    def _report(self, tally: Tally, has_values: bool) -> None:
        self._tally = tally
        if not has_values:
            raise tally.emptiness(self._name)
        paths = Counter(os.path.realpath(file.path) for file in self._inputs if file.path)
        for path, count in paths.most_common(1):
            if count > 1:
                tally.notes.insert(0, f"{printable(path)} is given {count} times, and counts so.")
        tally.warn()


def _joined(parts: list[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return {role: np.concatenate([part[role] for part in parts]) for role in parts[0]}


def regrouped(parts: Iterable[Columns], step: int) -> Iterator[Columns]:
    """The same rows, in multiples of `step` but for the last."""
    held: list[Columns] = []
    count = 0
    for part in parts:
        held.append(part)
        count += part["column"].size
        if count >= step:
            whole, ready = _joined(held), count - count % step
            yield {role: values[:ready] for role, values in whole.items()}
            count -= ready
            held = [{role: values[ready:] for role, values in whole.items()}] if count else []
    if held:
        yield _joined(held)


def in_chunks(parts: Iterable[Columns], reading: ReadingOptions) -> Iterator[Chunk]:
    return (chunk_of(values, reading) for values in regrouped(parts, _STEP))


def open_trace(paths: Paths, column: Column | None = None, **options: Any) -> TraceFile:
    r"""Open files as a trace that `fit`, `summarize` and the others read a batch at a time.

    Nothing is read until the trace is used. The content of a file shows its format: plain text,
    CSV, TSV, JSON Lines, Parquet, Arrow, ``.npy``, Excel, OpenDocument, EMpht's or Prometheus'
    text, or a saved `Summary`. Any may be compressed with gzip, zstd, bzip2, xz or zip. Where a
    file could be read in several ways, an error names the option that settles it.

    Wherever an option takes a column, give its name, in any case, or its number from 1.
    Timestamps that take up two columns are named with a plus, as in ``"date+time"``.

    Parameters
    ----------
    paths : str, path, file object, or a list of these
        A path may be a glob such as ``"logs/*.csv"``, or ``"-"`` for standard input. Only local
        files are read. Messages call a file object by its ``name``.
    column : str or int, optional
        The column of the durations. It is needed if more than one column could hold them.
    **options
        The keywords below.

    Other Parameters
    ----------------
    where : str, list of str or dict, optional
        Keep only the rows that meet conditions such as ``"outcome=AGENT"`` or ``"size>0"``. A
        condition is a column, one of ``= != < <= > >=``, and a value. All must hold, but several
        ``=`` on one column mean any of them. One condition may join alternatives with ``or``, as
        in ``"outcome!=HANG or waited>0"``. A dict maps columns to the values that they may have.
    gaps : bool, default False
        The column holds timestamps, and the durations are the times between them, within each
        file. Rows that are out of order are sorted.
    start, end : str or int, optional
        Two columns of timestamps. The durations are `end` minus `start`.
    as_of : str, float or datetime, optional
        The time at which the file was made. Rows with a `start` but no `end` are right-censored
        at that time, and so are rows that end later. Without it, such open rows are left out.
    unit : {"ns", "us", "ms", "s", "min", "h", "d", "w"}, optional
        The unit in which to give differences of timestamps and cells such as ``150ms``; by default
        seconds. Durations that are plain numbers stay as they are.
    time_unit : str, optional
        The unit of timestamps that are plain numbers, such as ``"ms"`` for Unix time in
        milliseconds. It takes the names that `unit` takes. Without it they are not converted.
    time_format : str, optional
        The form of unusual or ambiguous timestamps, as for ``datetime.strptime``. ``"%H:%M"`` or
        ``"%M:%S"`` says what a cell such as ``2:46`` means.
    scale : float, default 1
        Multiplies the durations, and their limits and ticks with them. The numbers in all other
        options are in the unit of the file.
    weights : str or int, optional
        The column that says how many observations each row counts as.
    observed : str, int, list or dict, optional
        A column that is true or 1 where the duration ended, or a condition that marks those rows,
        such as ``"status=2"`` or ``{"status": [2, 3]}``. The other rows are right-censored.
    censored : str, int, list or dict, optional
        The opposite of `observed`: it marks the rows that are right-censored.
    censored_at : float, optional
        Values of this size or more are right-censored, as by a timeout.
    upper : str or int, optional
        The column of upper ends: each duration lies between its value and this, as in `Trace`.
    cumulative : bool, optional
        True if the rows are the buckets of a cumulative histogram: `column` holds their upper
        bounds, and `weights` the count of all durations up to each. False says that they are not.
        By default, weights that look cumulative give a warning or an error.
    truncated_below, truncated_above : float or str, optional
        Durations outside these limits could not have entered the file. A number is one limit for
        all rows, and a string names a column of limits.
    resolution : float, optional
        The tick of the clock. Each exact value then stands for an interval of this width.
    rounding : {"nearest", "down", "up"}, default "nearest"
        How the clock rounds to its ticks. It needs `resolution`.
    missing : float, str or list, optional
        Codes that stand for no value, such as -1, besides empty cells and words such as ``NA``.
    skip_invalid : bool, default False
        Leave out invalid rows and count them in a `TraceWarning`, rather than raise an error.
    decimal : {".", ","}, optional
        The decimal mark. By default the cells show it.
    delimiter : str, optional
        The mark between cells, or ``"tab"``, ``"space"``, ``"comma"`` or ``"semicolon"``. A space
        stands for any run of blanks. By default the first rows show it.
    header : bool, optional
        Whether the table has a row of names. By default its content decides.
    comments : bool, default True
        False reads a line such as ``#7,1.5`` as a row. A ``#`` before a blank always starts a
        comment.
    encoding : str, optional
        The encoding of text, such as ``"cp1251"``. By default UTF-8, UTF-16 and UTF-32 are
        recognized, and other text is read as Windows-1252.
    sheet : str or int, optional
        A workbook's sheet, by its name or its number from 1. It is needed if several have numbers.
    format : {"text", "jsonl", "empht"}, optional
        The format of a text file whose content does not show it.
    scheduler : str or distributed.Client, optional
        A Dask scheduler's address, or a client. Its workers then summarize the files, which they
        must find under the same paths.

    Returns
    -------
    TraceFile
        The files and these options. Errors in their content are raised when they are read.

    Raises
    ------
    FileNotFoundError
        If no file matches a path.
    TypeError
        If there is no option of a given name.
    ValueError
        If an option has an invalid value, or if two options contradict each other.

    See Also
    --------
    read_trace : Read the same files into memory.
    read_workload : Read arrivals and service times together.

    Examples
    --------
    >>> import phasetype as ph
    >>> from pathlib import Path
    >>> _ = Path("calls.csv").write_text(
    ...     "began,talked,outcome\n"
    ...     "2026-03-02 09:00,120,AGENT\n"
    ...     "2026-03-02 09:01,0,HANG\n"
    ...     "2026-03-02 09:05,240,AGENT\n"
    ... )
    >>> served = ph.open_trace("calls.csv", "talked", where="outcome=AGENT")
    >>> round(ph.summarize(served).mean(), 6)
    180.0

    The minutes between the calls come from the same file:

    >>> ph.open_trace("calls.csv", "began", gaps=True, unit="min").read().values
    array([1., 4.])
    """
    reading = checked_reading(column=column, **options)
    return TraceFile(inputs(paths), reading)


def read_trace(path: Paths, column: Column | None = None, **options: Any) -> Trace:
    r"""Read the durations in files into memory.

    This is ``open_trace(path, column, **options).read()``. To fit a file you need not read it
    first: `open_trace` alone does that in constant memory.

    Parameters
    ----------
    path : str, path, file object, or a list of these
        The files, as for `open_trace`.
    column : str or int, optional
        The column of the durations, by its name or its number from 1. It is needed if more than
        one column could hold them.
    **options
        The keywords of `open_trace`, such as `where`, `gaps` and `observed`.

    Returns
    -------
    Trace
        The durations, with their weights, censoring and truncation.

    Raises
    ------
    FileNotFoundError
        If no file matches a path.
    ValueError
        If an option or a row is invalid, if the file can be read in several ways, or if no row is
        left. The message names the line and the remedy.

    Warns
    -----
    TraceWarning
        If rows were left out, or were read in a way that is worth checking.

    Examples
    --------
    >>> import phasetype as ph
    >>> import io
    >>> log = io.StringIO("job;took\na;150ms\nb;1min 30s\nc;0:02:46\n")
    >>> ph.read_trace(log, "took").values.tolist()
    [0.15, 90.0, 166.0]
    """
    return open_trace(path, column, **options).read()
