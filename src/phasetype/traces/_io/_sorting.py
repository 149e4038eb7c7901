"""Rows into the order of their timestamps.

Real logs are written in order of completion, so a row is seldom far from its place. The latest rows
are held back in two generations. When the younger is full, both are sorted, if need be, and the
earlier half goes on. A log in order only passes through temporary files of a bounded size.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._text import amount
from phasetype.traces._io._cells import Fault
from phasetype.traces._io._row_faults import Columns, Sieve, runs
from phasetype.traces._io._table import PastLimit
from phasetype.traces._spool import Spool

#: A row may come below so many that are later than it.
WINDOW = 5_000_000
_BATCH = 2**17
#: Times of day that go back by more seconds than this may have passed midnight.
_SAME_DAY = 3600
_NEVER = complex(-np.inf)


class _Front:
    """The latest timestamp of each group so far."""

    def __init__(self) -> None:
        self._latest = np.full(1, _NEVER)

    def of(self, codes: NDArray[Any] | None) -> Any:
        if codes is None:
            return self._latest[0]
        missing = max(int(codes.max()) + 1 - self._latest.size, 0)
        self._latest = np.append(self._latest, np.full(missing, _NEVER))
        return self._latest[codes.astype(np.intp)]

    def advance(self, times: NDArray[Any], codes: NDArray[Any] | None) -> NDArray[Any]:
        """For each row, the latest timestamp above it in its group; -inf for the first."""
        self.of(codes)
        before = np.empty_like(times)
        groups: Any = [(0, slice(None))] if codes is None else runs(codes)
        for code, rows in groups:
            latest = np.append(self._latest[code], times[rows])
            if (latest[1:] < latest[:-1]).any():
                latest = np.maximum.accumulate(latest)
            before[rows], self._latest[code] = latest[:-1], latest[-1]
        return before


class Sorter:
    """Sorts by the instants of `role`, within the groups of "by". Equal instants keep their order.

    Each row that it gives has the instant of the one above it as "before", or NaN for the first.
    """

    def __init__(self, role: str) -> None:
        self._role = role
        self._taken, self._given = _Front(), _Front()
        self._older, self._younger = _generation(), _generation()
        self._is_sorted = True
        self._count, self._displaced, self._first = 0, 0, ""

    def add(self, sieve: Sieve, subject: str, has_clocks: bool) -> Iterator[Columns]:
        """Finishes the sieve. `has_clocks` if its instants are times of day without a date."""
        times, codes = sieve.values[self._role], sieve.values.get("by")
        if times.size == 0:
            return sieve.finish()
        before = self._taken.advance(times, codes)
        early = np.flatnonzero(times < before)
        if early.size:
            self._first = self._first or sieve.place(int(early[0]))
            self._displaced, self._is_sorted = self._displaced + early.size, False
            too_far = np.flatnonzero(times < self._given.of(codes))
            wrapped = np.flatnonzero(has_clocks & (before.real - times.real > _SAME_DAY))
            faults = Fault(too_far, _too_far, False), Fault(wrapped, _past_midnight, False)
            sieve.reject(faults, f"{subject} ")
        sieve.finish()
        self._count += times.size
        _append(self._younger, sieve.values)
        if self._younger[self._role].size >= WINDOW:
            yield from self._release(self._older[self._role].size)

    def finish(self) -> Iterator[Columns]:
        if self._count:
            yield from self._release(self._count)

    def notes(self, subject: str) -> list[str]:
        came = f"{self._displaced:,} of {amount(self._count, 'row')} came below a later one"
        return [f"Sorted the rows by {subject}: {came}. The first is at {self._first}."] * (
            self._displaced > 0
        )

    def _release(self, count: int) -> Iterator[Columns]:
        """Gives the earliest `count` rows, or all if there are fewer."""
        held = [
            {role: spool.finished() for role, spool in each.items()}
            for each in (self._older, self._younger)
            if each[self._role].size
        ]
        self._older, self._younger = self._younger, _generation()
        if count and not self._is_sorted:
            rows = {role: np.concatenate([each[role][:] for each in held]) for role in held[0]}
            order = np.argsort(rows[self._role], kind="stable")
            for role in rows:
                rows[role] = rows[role][order]
            held, self._older, self._is_sorted = [dict(rows)], _generation(), True
            _append(self._older, {role: values[count:] for role, values in rows.items()})
        for each in held:
            size = min(each[self._role].size, count)
            count -= size
            for at in range(0, size, _BATCH):
                part = {role: column[at : min(at + _BATCH, size)] for role, column in each.items()}
                part["before"] = before = self._given.advance(part[self._role], part.get("by"))
                before[before.real == -np.inf] = np.nan
                yield part


def _generation() -> defaultdict[str, Spool]:
    return defaultdict(partial(Spool, _BATCH))


def _append(generation: defaultdict[str, Spool], rows: Columns) -> None:
    for role, values in rows.items():
        generation[role].append(values)


def _too_far(_: int) -> str:
    return PastLimit(
        f"is earlier than in over {WINDOW:,} rows above, which is the limit of sorting. "
        "Sort the file by time, and give several files in the order of time."
    )


def _past_midnight(_: int) -> str:
    return (
        "is over an hour earlier than in a row above, and has no date. If the log spans days, "
        "name the date's column too, as in date+time. If it is one day, sort the rows by time."
    )
