"""Logs of failures and repairs."""

import bisect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import FilePath, Floats, real_list, real_number
from phasetype._errors import LimitError, reworded
from phasetype._files import write_whole
from phasetype._text import amount
from phasetype.traces._io._columns import converter
from phasetype.traces._io._formats import table_of
from phasetype.traces._io._input import Paths, inputs
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._numbers import Numbers
from phasetype.traces._io._table import Table
from phasetype.traces._io._time_differences import unit_notes
from phasetype.traces._reading_options import FILE_OPTIONS, ReadingOptions, checked_reading

_MAX_ROWS, _MAX_DOWN = 2 * 10**8, 10**7
_NAMES = "time", "down"


class EventLog:
    """A log of failures and repairs: from ``times[i]`` on, ``down[i]`` machines were down.

    The first row starts the observation. Each later row is one failure or one repair, so the count
    changes by 1. Only the last row may repeat the count before it, to mark the end.

    Parameters
    ----------
    times : array_like
        The time of each row, in ascending order.
    down : array_like
        How many machines were down from that time on.
    end : float, optional
        When the observation ended. By default that is the time of the last row.

    Raises
    ------
    ValueError
        If a row breaks these rules, or if the log lasts no time. The message names the row.

    See Also
    --------
    read_event_log : Read a log from a file.
    Repairman.simulate : Make one from a model.
    estimate_machines, estimate_rates : Estimate the model from it.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.EventLog([0, 1.5, 2.25], [0, 1, 0], end=10)
    <EventLog: 2 events from 0 to 10>
    """

    __slots__ = ("_down", "_end", "_times")

    def __init__(self, times: ArrayLike, down: ArrayLike, end: float | None = None) -> None:
        self._times, self._down = real_list(times, "times"), real_list(down, "down")
        if self._times.size != self._down.size:
            raise ValueError(
                f"there are {self._times.size:,} times but {self._down.size:,} counts."
            )
        _check_rows(self._times, self._down, lambda row: f"row {row + 1:,} (index {row})")
        self._end = float(self._times[-1]) if end is None else real_number(end, "end")
        if not self._times[-1] <= self._end < math.inf or self._end == self._times[0]:
            raise ValueError(
                f"the log ends at {self._end:g}, but must end after its start, and not before its "
                f"last row, at {self._times[-1]:g}."
            )

    @property
    def times(self) -> Floats:
        """The time of each row, in ascending order."""
        return self._times

    @property
    def down(self) -> Floats:
        """How many machines were down from each of the `times` on."""
        return self._down

    @property
    def end(self) -> float:
        """The time at which the observation ended."""
        return self._end

    def save(self, path: FilePath) -> None:
        """Write the log as CSV, with the columns ``time`` and ``down``.

        If the observation went on after the last event, one more row marks its end.

        Parameters
        ----------
        path : str or path-like
            The file to write. One that exists is replaced.

        Examples
        --------
        >>> ph.EventLog([0, 1.5, 2.25], [0, 1, 0], end=10).save("log.csv")
        >>> ph.read_event_log("log.csv").times.tolist()
        [0.0, 1.5, 2.25, 10.0]
        """
        rows = [*zip(self._times.tolist(), self._down.tolist(), strict=True)]
        rows += [(self._end, rows[-1][1])] * (self._end > rows[-1][0])
        write_whole(
            path, [b"time,down\n", *(f"{time!r},{down:.0f}\n".encode() for time, down in rows)]
        )

    def _by_state(self) -> tuple[Floats, Floats, float]:
        """For each number down, the failures from it and the time in it; and the repairs."""
        states, steps = self._down.astype(np.intp), np.diff(self._down)
        time = np.bincount(states, np.diff(self._times, append=self._end)).astype(np.float64)
        failures = np.bincount(states[:-1][steps > 0], minlength=time.size).astype(np.float64)
        return failures, time, float(np.sum(steps < 0))

    def __reduce__(self) -> tuple[Any, ...]:
        return EventLog, (self._times, self._down, self._end)

    def __repr__(self) -> str:
        events = amount(int(np.count_nonzero(np.diff(self._down))), "event")
        return f"<EventLog: {events} from {self._times[0]:g} to {self._end:g}>"


def _check_rows(times: Floats, down: Floats, name: Callable[[int], str]) -> None:
    with np.errstate(invalid="ignore"):
        earlier = np.diff(times, prepend=times[0]) < 0
        steps = np.abs(np.diff(down, prepend=down[0] + 1))
    whole = (down >= 0) & (down <= _MAX_DOWN) & (down == np.round(down))
    single = (steps == 1) | ((steps == 0) & (np.arange(down.size) == down.size - 1))
    rules = {
        "the time is {time:g}, but must be finite.": np.isfinite(times),
        "the time is {time:g}, before that of the row above. Sort the log by time.": ~earlier,
        "{down:g} machines are down, but that must be a whole number from 0 to 10^7.": whole,
        "the count goes from {before:g} to {down:g}, but a row is one failure or repair.": single,
    }
    faults = [(int(holds.argmin()), text) for text, holds in rules.items() if not holds.all()]
    if faults:
        row, text = min(faults, key=lambda fault: fault[0])
        raise ValueError(
            f"{name(row)}: {text.format(time=times[row], down=down[row], before=down[row - 1])}"
        )


def read_event_log(path: Paths, **options: Any) -> EventLog:
    r"""Read a log of failures and repairs from a file.

    The file is a table with the columns ``time`` and ``down``, or with those two columns and no
    header. It may have any format that `open_trace` reads. Dates become the time since the first
    row. No row may be missing or skipped.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    **options
        Those options of `open_trace` that say how a file is written: `decimal`, `delimiter`,
        `header`, `comments`, `encoding`, `sheet`, `format`, `time_format`, `time_unit`, `unit` and
        `scale`.

    Returns
    -------
    EventLog
        It ends at the time of the last row.

    Raises
    ------
    ValueError
        If the file is not such a table, or a row is not one failure or repair. The message names
        the line.
    TypeError
        If an option is not one of those above.

    Examples
    --------
    >>> import phasetype as ph
    >>> from pathlib import Path
    >>> _ = Path("shop.csv").write_text("time,down\n0,0\n1.5,1\n2.25,0\n10,0\n")
    >>> ph.read_event_log("shop.csv")
    <EventLog: 2 events from 0 to 10>
    """
    for name in options.keys() - FILE_OPTIONS:
        raise TypeError(f"there is no option {name!r}. The options are: {', '.join(FILE_OPTIONS)}.")
    reading = replace(checked_reading(**options), column="time", weights="down")
    file, *others = inputs(path)
    if others:
        raise ValueError(f"an event log is one file, but {len(others) + 1:,} are given.")
    try:
        with file.opened() as stream:
            return _of_table(table_of(stream, reading), reading)
    except ValueError as error:
        cause = str(error).removeprefix(f"{file.name}, ")
        cause = cause.replace(f"{file.name} ", "it ", 1) if cause.startswith(file.name) else cause
        raise reworded(error, f"{file.name} is not a usable event log: {cause}") from None


def _columns(table: Table) -> list[int]:
    try:
        return [table.find(name, name) for name in _NAMES]
    except ValueError:
        is_named = any(name.casefold() in _NAMES for name in table.names)
        is_pair = len(table.names) >= 2 and set(table.kinds[2:]) <= {"empty"}
        if is_pair and not is_named and (table.may_lack_header or not any(table.names)):
            return [0, 1]
        raise ValueError("its header must name the columns time and down.") from None


def _of_table(table: Table, reading: ReadingOptions) -> EventLog:
    columns = _columns(table)
    if table.delimiter == ";":  # in a log, either mark is decimal
        table.likely_marks = ".,"
    has_dates = table.kinds[columns[0]] == "time" or (reading.time_format or "").count("%") > 2
    has_dates |= table.kinds[columns[0]] == "text" and table.unit == "row"
    has_dates |= reading.time_unit is not None
    converters: list[Any] = [
        converter("start" if has_dates else "column", table, reading),
        Numbers(table, reading, has_units=False),
    ]
    parts: list[list[Any]] = [[], []]
    starts = [0]
    places: list[tuple[int, Callable[[int], int]]] = []

    def place(row: int) -> str:
        at = bisect.bisect_right(starts, row) - 1
        offset, line = places[at]
        return f"{table.unit} {offset + line(row - starts[at]):,}"

    for batch in table.batches(lambda: dict.fromkeys(columns), 1):
        for line, complaint in batch.broken[:1]:
            raise ValueError(f"{table.unit} {batch.offset + line:,}{complaint}")
        places.append((batch.offset, batch.line))
        starts.append(starts[-1] + batch.size)
        if starts[-1] > _MAX_ROWS:
            raise LimitError(f"it has over {_MAX_ROWS:,} rows, which is the limit.")
        for name, column, convert, part in zip(_NAMES, columns, converters, parts, strict=True):
            values, faults = convert(batch.cells[column])
            for fault in faults:
                row = int(fault.rows[0])
                problem = f"could not convert {name}, as it {fault.complaint(row)}"
                raise ValueError(f"{place(starts[-2] + row)}: {problem}")
            part.append(values)
    if starts[-1] == 0:
        raise ValueError("it has no rows.")
    times, down = map(np.concatenate, parts)
    times = converters[0].spans(times, times[0]) if has_dates else times
    _check_rows(times, down, place)
    if not has_dates and table.kinds[columns[0]] == "number":
        table.notes += unit_notes(times[0], "time", reading)
    Tally(notes=table.notes).warn()
    return EventLog(times * reading.scale, down)
