"""Cumulative histograms, whose rows count all durations up to a bound, as Prometheus' do."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._errors import LimitError
from phasetype.traces._io._cells import Fault
from phasetype.traces._io._columns import BOUNDS
from phasetype.traces._io._row_faults import Columns, Sieve
from phasetype.traces._io._table import Table

_MAX_BUCKETS = 2_000_000
#: Counts that are rates may fall by this share through rounding alone.
_ROUNDING = 1e-12


def _merged(parts: list[Columns]) -> Columns:
    """In the order of group and bound, with one row for each. "times" counts those that it adds."""
    rows = {role: np.concatenate([part[role] for part in parts]) for role in parts[0]}
    order = np.lexsort([rows["column"], *(rows[role] for role in rows.keys() & {"by"})])
    rows = {role: values[order] for role, values in rows.items()}
    is_new = _firsts(rows)
    is_new[1:] |= rows["column"][1:] != rows["column"][:-1]
    starts = np.flatnonzero(is_new)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = {role: np.add.reduceat(rows[role], starts) for role in ("weights", "times")}
    return {role: values[starts] for role, values in rows.items()} | sums


def _firsts(rows: Columns) -> NDArray[np.bool_]:
    """Where a group starts."""
    return np.diff(rows.get("by", np.zeros(rows["column"].size)), prepend=-1).astype(bool)


def _own_counts(rows: Columns) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Each bucket's count less that of the one below, and where their numbers of rows differ."""
    is_first, counts = _firsts(rows), rows["weights"]
    with np.errstate(invalid="ignore"):
        own = counts - np.where(is_first, 0, np.roll(counts, 1))
    own[np.abs(own) <= _ROUNDING * counts] = 0
    return own, ~is_first & (rows["times"] != np.roll(rows["times"], 1))


class Buckets:
    """Gathers a table's rows, which may come in any order. Those with one bound are added."""

    def __init__(self, table: Table, roles: dict[str, int]) -> None:
        self._table, self._roles = table, roles
        self._parts: list[Columns] = []

    def add(self, sieve: Sieve) -> None:
        lines = sieve.lines()
        self._parts.append(sieve.values | {"line": lines, "times": np.ones(lines.size)})
        sizes = [part["line"].size for part in self._parts]
        if sum(sizes) >= 2 * sizes[0]:
            self._parts = [_merged(self._parts)]
        if self._parts[0]["line"].size > _MAX_BUCKETS:
            raise LimitError(
                f"{self._table.name} has over {_MAX_BUCKETS:,} buckets, which is the limit of "
                "`cumulative`. Choose rows with `where`."
            )

    def lines(self) -> NDArray[Any]:
        """The first of each bucket."""
        empty = dict.fromkeys(["column", "weights", "line", "times"], np.empty(0))
        self._parts = [_merged(self._parts or [empty])]
        return self._parts[0]["line"]

    def fill(self, sieve: Sieve) -> list[str]:
        """Gives the sieve, which has the rows of `lines`, their intervals. Returns notes."""
        (rows,) = self._parts
        own, is_uneven = _own_counts(rows)
        bounds, counts, times = rows["column"], rows["weights"], rows["times"]
        bound, count = (sieve.subject(self._roles[role]) for role in ("column", "weights"))
        is_first, notes = _firsts(rows), []
        if (ends := bounds[np.roll(is_first, -1)]).size and ends.min() < math.inf:
            notes.append(
                f"{self._table.name} has no bucket +Inf, so no duration is taken to be over "
                f"{ends.min():g}. If some are, add that bucket with the count of all."
            )
        if times.max(initial=0) > 1:
            notes.append(
                f"{self._table.name}: added the counts of {times.max():,.0f} series with the same "
                "buckets. To fit each, pass `by`. If they are one series at different times, keep "
                "the last with `where`."
            )

        def uneven(row: int) -> str:
            return (
                f"{bound} is {bounds[row]:g} in {times[row]:,.0f} of the rows, but "
                f"{bounds[row - 1]:g} in {times[row - 1]:,.0f}, so the series have different "
                "buckets. Part them with `by` or `where`."
            )

        def falling(row: int) -> str:
            return (
                f"{count} is {counts[row]:.15g} up to {bounds[row]:g}, but {counts[row - 1]:.15g} "
                f"up to {bounds[row - 1]:g}, and with `cumulative=True` it cannot decrease. If "
                "each bucket has its own count, pass its ends as `column` and `upper` instead."
            )

        lower = np.where(is_first, 0, np.roll(bounds, 1))
        sieve.values = {role: rows[role] for role in rows.keys() - {"line", "times"}}
        sieve.values |= {"column": lower, "upper": bounds, "weights": own}
        sieve.reject(
            (Fault(np.flatnonzero(is_uneven), uneven), Fault(np.flatnonzero(own < 0), falling))
        )
        sieve.keep(sieve.values["weights"] != 0)
        return notes


def check_not_cumulative(sieve: Sieve, table: Table, roles: dict[str, int]) -> list[str]:
    """Of the first rows of a table with weights: an error if it shows that they are cumulative,
    and a note if they only rise as such counts do."""
    values = sieve.values
    if not roles.keys() <= {"column", "weights", "by"} or values["column"].dtype != np.float64:
        return []
    rows = _merged([values | {"times": np.ones(values["column"].size)}])
    own, is_uneven = _own_counts(rows)
    rises = np.count_nonzero(own[~_firsts(rows)] > 0)
    bounds, counts = (table.names[roles[role]] for role in ("column", "weights"))
    if rises == 0 or (own < 0).any():
        return [
            f"{table.name}: took {BOUNDS} for exact durations. If it bounds the buckets of a "
            "cumulative histogram, pass `cumulative=True`; and if not, `cumulative=False`."
        ] * (bounds == BOUNDS)
    text = (
        f"{table.name}: {sieve.subject(roles['weights'])} never falls as "
        f"{sieve.subject(roles['column'])} rises. If each row counts all durations up to its "
        "bound, pass `cumulative=True`; and if not, `cumulative=False`."
    )
    is_named = bounds.lower() == BOUNDS or re.search(r"(?i)(?<![a-z])cum", counts)
    if is_named or rows["column"].max() == math.inf:
        raise ValueError(text)
    # A few small counts rise by chance.
    is_likely = rises >= 5 or (rises >= 3 and rows["weights"].max() >= 10)
    return [text] if is_likely and not is_uneven.any() else []
