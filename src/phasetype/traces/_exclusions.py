"""Values of `where` that leave some customers out of a log, for a note to offer."""

import math
from datetime import date, timedelta
from typing import Any, NamedTuple

from phasetype.traces._io._cell_syntax import UNITS
from phasetype.traces._reading_options import Condition, LogReadingOptions

_OPPOSITES = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_EPOCH = date(1970, 1, 1)


def _is_typable(*words: object) -> bool:
    """Whether these columns and values can stand in a condition that a message quotes."""
    return all(
        text.isprintable() and {*text}.isdisjoint("=<>`'\"") and " or " not in f" {text.lower()} "
        for text in map(str, words)
    )


class Days(NamedTuple):
    """The days of a log, counted from 0 for that of its first arrival."""

    #: Since 1970, or for plain numbers since their zero.
    first: int
    #: That of the arrivals or of their dates. It is empty if no condition on it can pick a day.
    column: str
    #: For plain numbers, how many of them make a day.
    length: float | None = None
    #: For dates that are digits alone, their format.
    digits: str | None = None
    is_zoned: bool = False

    def _date(self, day: int) -> date | None:
        since = self.first + day
        is_date = self.length is None and -719_000 < since < 2_932_000  # the years 2 to 9997
        return _EPOCH + timedelta(since) if is_date else None

    def name(self, day: int) -> str | None:
        return found.isoformat() if (found := self._date(day)) else None

    def without(self, day: int) -> str | None:
        column, found = self.column, self._date(day)
        if not column:
            return None
        if self.length is not None:
            start, end = (f"{(self.first + day + i) * self.length:.17g}" for i in (0, 1))
        elif found is None:
            return None
        elif self.digits:
            start = found.strftime(self.digits)
            if not start.startswith("0"):  # which a column of numbers would have lost
                return f"{column}!={start}"
            start, end = str(int(start)), str(int(start) + 1)
        else:
            start, end = (f"{found + timedelta(i)}" + "T00:00Z" * self.is_zoned for i in (0, 1))
        return f"{column}<{start} or {column}>={end}"


def days_of(
    reading: LogReadingOptions, instants: Any, origin: complex, columns: list[str]
) -> Days | None:
    """`instants` read the first of the arrivals' `columns`, and `origin` is the first arrival."""
    # A date that a zone shifts into UTC no longer says which day of the schedule a row is in.
    is_plain = not instants.is_zoned or (len(columns) == 1 and not instants.lacks_zone)
    column = columns[0] if is_plain and _is_typable(columns[0]) else ""
    if instants.has_numbers:
        first = float(instants.spans(origin, 0)) // (UNITS["d"] / UNITS[reading.unit or "s"])
        length = UNITS["d"] / UNITS[reading.time_unit or reading.unit or "s"]
        return Days(int(first), column, length) if math.isfinite(first) else None
    if not instants.has_dates:
        return None
    return Days(int(origin.real // 86400), column, None, instants.digit_format, instants.is_zoned)


def without_leaving_at_once(gave_up: Condition, waits: object) -> tuple[str, ...]:
    """Together they drop the rows that meet `gave_up` and have 0 in the column `waits`."""
    column, operator, values, _ = gave_up
    if not _is_typable(column, waits, *values):
        return ()
    return tuple(f"{column}{_OPPOSITES[operator]}{value} or {waits}>0" for value in values)
