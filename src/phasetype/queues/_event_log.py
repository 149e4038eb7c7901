"""Logs of failures and repairs."""

import csv
import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import FilePath, Floats, real_list, real_number
from phasetype._files import SPREADSHEET_ERROR, read_text, write_whole
from phasetype._text import amount

_MAX_BYTES, _MAX_DOWN = 512 * 2**20, 10**7


class EventLog:
    """From `times[i]` on, `down[i]` machines were down.

    The first row starts the observation. It ends at `end`, by default the last row, which may
    repeat the count before it for that purpose. Any other row is one failure or one repair.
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
        return self._times

    @property
    def down(self) -> Floats:
        return self._down

    @property
    def end(self) -> float:
        return self._end

    def save(self, path: FilePath) -> None:
        """As CSV, with a last row for the end."""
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


def read_event_log(path: FilePath) -> EventLog:
    """Reads a CSV file with the columns `time` and `down`, or with those two and no header."""
    try:
        return _parsed(read_text(path, _MAX_BYTES))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path} is not a usable event log: {error}") from None


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not SPREADSHEET_ERROR.match(line)


def _parsed(text: str) -> EventLog:
    lines = ["" if _is_comment(line.lstrip()) else line for line in text.splitlines()]
    first = next((line for line in lines if line.strip()), "")
    mark = next((mark for mark in "\t;" if mark in first), ",")
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=mark, skipinitialspace=True)
    rows = [
        (reader.line_num, [cell.strip() for cell in cells])
        for cells in reader
        if "".join(cells).strip()
    ]
    names = [cell.lower() for cell in rows[0][1]] if rows else []
    if {"time", "down"} <= set(names):
        columns, rows = [names.index("time"), names.index("down")], rows[1:]
    elif len(names) == 2 and not names[0][:1].isalpha():
        columns = [0, 1]
    else:
        raise ValueError("its first line must name the columns time and down.")
    if not rows:
        raise ValueError("it has no rows.")
    table = np.empty((len(rows), 2))
    for row, (line, cells) in enumerate(rows):
        if len(cells) != len(names):
            raise ValueError(f"line {line:,} has {amount(len(cells), 'field')}, not {len(names)}.")
        try:
            # Where semicolons part the fields, a comma is the decimal mark.
            table[row] = [
                float(cells[at].replace(",", "." if mark == ";" else ",")) for at in columns
            ]
        except ValueError as error:
            raise ValueError(f"line {line:,}: {error!s:.80}.") from None
    _check_rows(table[:, 0], table[:, 1], lambda row: f"line {rows[row][0]:,}")
    return EventLog(table[:, 0], table[:, 1])
