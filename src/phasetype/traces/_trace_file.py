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
from phasetype.traces._reading_options import Column, Reading, checked_reading
from phasetype.traces._trace import Trace

#: Chunks are multiples of the engine's, so that a file gives the sums of an array of its values.
_STEP = BLOCK // 8


class TraceFile:
    """One or more files, and how to read them. Made by `open_trace`.

    It holds no values: each function that takes it reads the files anew, a batch at a time.
    """

    __slots__ = ("_inputs", "_reading", "_tally")

    def __init__(self, files: list[Input], reading: Reading, /) -> None:
        if not isinstance(reading, Reading):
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
        """The rows that the last reading left out for an empty or NA cell, or a `missing` code."""
        return self._tally.missing

    @property
    def skipped(self) -> int:
        """The invalid rows that the last reading left out, with `skip_invalid`."""
        return self._tally.skipped

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each `TraceWarning` of the last reading."""
        return self._tally.remarks()

    def read(self) -> Trace:
        """All its values, in memory."""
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


def in_chunks(parts: Iterable[Columns], reading: Reading) -> Iterator[Chunk]:
    return (chunk_of(values, reading) for values in regrouped(parts, _STEP))


def open_trace(paths: Paths, column: Column | None = None, **options: Any) -> TraceFile:
    """Files as a trace that `fit`, `summarize` and the others stream (docs/traces.md).

    Their content shows their format: text, CSV, TSV, JSON Lines, Parquet, Arrow, .npy, Excel or
    EMpht's, perhaps compressed. A column is given by its name, or by its number from 1.

    Args:
        paths: A path, a glob, "-" for standard input, a binary file object, or a list of these.
            Messages call a file object by its `name`.
        column: That of the durations, if more than one could be.
        where: Keeps the rows that meet conditions such as "outcome=AGENT" and "size>0": one, a
            list, or a mapping from columns to the values that they may have.
        gaps: The column holds timestamps, and the durations are the times between them.
            Rows that are out of order are sorted.
        start, end: Two columns of timestamps, whose differences are the durations.
        as_of: The time at which the rows without an `end` were still open, as text, a number or
            a `datetime`. They are right-censored then.
        time_unit: That of timestamps that are numbers, such as "ms".
        unit: What typed durations and differences of timestamps are given in; by default "s".
        scale: Multiplies the durations and their limits. Other options are in the file's unit.
        time_format: For timestamps in an unusual or ambiguous form, as for `strptime`.
        weights, upper: Columns with the arguments of `Trace`.
        observed: A column that is true where the duration ended, or a condition such as
            "status=2" or {"status": [2, 3]}. The other rows are right-censored.
        censored: The opposite of `observed`.
        cumulative: The column holds the upper bounds of buckets, and `weights` the count of all
            durations up to each, as Prometheus' histograms do.
        truncated_below, truncated_above: A number, or the name of a column.
        censored_at: Values from this on are right-censored, as by a timeout.
        resolution, rounding: As for `Trace`.
        missing: A number or a word that stands for no value, such as -1, or a list of them.
        skip_invalid: Leave out invalid rows, and count them in a `TraceWarning`.
        decimal, delimiter, header, comments, encoding, sheet, format: Settle what the file leaves
            open. An error names the one that it needs.
        scheduler: A Dask scheduler's address, or a `Client`, whose workers summarize the files.
    """
    reading = checked_reading(column=column, **options)
    return TraceFile(inputs(paths), reading)


def read_trace(path: Paths, column: Column | None = None, **options: Any) -> Trace:
    """Reads files into memory. It takes the arguments of `open_trace`, which streams them."""
    return open_trace(path, column, **options).read()
