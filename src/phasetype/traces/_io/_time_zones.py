"""Time zones in a column of their own, as in [29/Mar/2026:01:59:00 +0100] parted by blanks."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any
lazy from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from phasetype._text import printable
from phasetype.traces._io._cell_syntax import AmbiguousCellError, is_missing
from phasetype.traces._io._cells import Fault, Values, one_by_one
from phasetype.traces._io._table import Cells, Table, loosely

_OFFSET = re.compile(r"(?i)\(?(?:utc|gmt|z)? ?(?:([+-])(0?\d|1[0-4])(?::?(00|30|45))?)?[])]?")
#: Those offsets that are no ordinary numbers.
_SURE = re.compile(r"(?i)[+-](?:\d\d:?\d\d|0\d)\]?|\(?(?:utc|gmt).*|z")
_ROUND_NUMBER = re.compile(r"-1\d00")
_HOURS = re.compile(r"[+-]?(?:\d|1[0-4])(?:\.(?:0|5|75))?")
_PLACE = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)/\S+")
_ABBREVIATION = re.compile(r"(?:(?:[ECMP]|A[CEKW]?|NZ)[SD]T|[CEMW]ES?T|[BIJK]ST|MSK|MES?Z)\]?")
#: As `loosely` gives them. A plain "offset" or "zone" may be something else.
_NAME = re.compile(r".*(?:tz|timezone|(?:utc|gmt|tz|zone)offset)\(?(h|min|s)?[a-z]{0,6}\)?")
_ZONE_WORD = re.compile("zone|offset|tz|utc|gmt")
_TICKS = {"min": 60, "s": 1}
_EPOCH = datetime(1970, 1, 1)


def holds_zones(table: Table, column: int) -> bool:
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    is_named = _NAME.fullmatch(name := loosely(table.names[column]))
    if cells and is_named and "offset" in name:
        return True
    if name in ("tz", "timezone") and cells and all(map(_HOURS.fullmatch, cells)):
        return True
    if not _ZONE_WORD.search(name) and all(map(_ROUND_NUMBER.fullmatch, cells)):
        return False
    return bool(cells) and all(
        _PLACE.fullmatch(cell)
        or _ABBREVIATION.fullmatch(cell)
        or (_OFFSET.fullmatch(cell) and (is_named or name == "zone" or _SURE.fullmatch(cell)))
        for cell in cells
    )


def zone_after(table: Table, column: int, taken: Collection[int]) -> int | None:
    """The column that follows the timestamps, or else the only one that is named as a zone."""
    if re.search("utc|gmt", loosely(table.names[column])):
        return None
    free = [i for i, kind in enumerate(table.kinds) if kind != "time" and i not in taken]
    named = [i for i in free if _NAME.fullmatch(loosely(table.names[i]))]
    following = [i for i in free if i > column][:1]
    for i in following + named * (len(named) == 1):
        if not holds_zones(table, i):
            continue
        name, is_signed = (
            loosely(table.names[i]),
            any(c.startswith(("+", "-")) for c in table.sample(i)),
        )
        if not (name and is_signed) or _ZONE_WORD.search(name):
            return i
        # Under another name, such as delay, +01:00 may be anything.
        both = printable(f"{table.label(column)}+{table.label(i)}")[:80]
        table.notes.append(
            f"{table.name}: the column {table.label(i)!r:.60} looks like offsets from UTC, but was "
            f"not used. If it is the timestamps' zone, name both, as in {both}."
        )
    return None


class Zones:
    """Reads the zones of a table, and takes local times to UTC."""

    def __init__(self) -> None:
        #: Whether any had an offset. One name without it, such as CET, changes no difference.
        self.has_offsets = False
        self._vague: str | None = None
        self.places: list[Any] = []

    def to_utc(self, times: NDArray[Any], name: str, cells: Cells) -> Values:
        """`name` is that of the zones' column. A missing time needs no zone."""
        named = _NAME.fullmatch(loosely(name))
        tick = _TICKS.get(named[1]) if named else None
        # A place has no one offset, so its number stands in the imaginary part.
        zones, faults = one_by_one(
            cells,
            np.flatnonzero(~np.isnan(times)),
            np.zeros(times.size, np.complex128),
            lambda cell: self._zone(cell, tick),
        )
        offsets, unclear = zones.real.copy(), np.zeros(times.size, bool)
        for number in np.unique(zones.imag[zones.imag > 0]).tolist():
            rows = np.flatnonzero(zones.imag == number)
            offsets[rows], unclear[rows] = _offsets(self.places[int(number) - 1], times.real[rows])
        twice = "where the clocks change at this time, so it has no one offset. Write the offset."
        fault = Fault(np.flatnonzero(unclear), lambda _: f"is a place {twice}", False)
        return Values(times - offsets, (*faults, fault))

    def _zone(self, cell: str, tick: int | None) -> complex:
        found = self._known(cell, tick)
        if found is None:
            self._vague = self._vague or cell
        else:
            self.has_offsets = True
        if self._vague is not None and (self.has_offsets or cell != self._vague):
            raise AmbiguousCellError(
                f"so the rows differ in their zones, but {self._vague!r:.60} has no certain "
                "offset. Write the zones as offsets, such as +01:00."
            )
        return found or 0

    def _known(self, cell: str, tick: int | None) -> complex | None:
        if re.fullmatch(r"[+-]?\d{1,5}(?:\.\d+)?", cell) and (tick or abs(float(cell)) <= 14):
            return float(cell) * (tick or 3600)
        if parts := _OFFSET.fullmatch(cell):
            seconds = 3600 * int(parts[2] or 0) + 60 * int(parts[3] or 0)
            return -seconds if parts[1] == "-" else seconds
        if not _PLACE.fullmatch(cell):
            return None
        try:
            place = ZoneInfo(cell)
        except KeyError, ValueError, OSError:
            return None
        self.places += [place] * (place not in self.places)
        return 1j * (self.places.index(place) + 1)


def _offsets(place: Any, seconds: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """At these local times, and whether each is skipped or repeated. Clocks change at quarters."""
    # pyarrow's assume_timezone misses summer time in years as far off as 2050.
    quarters, at = np.unique(seconds.clip(-6e10, 2.5e11) // 900, return_inverse=True)
    local = [_EPOCH + timedelta(seconds=900 * quarter) for quarter in quarters.tolist()]
    first, second = (
        np.array([place.utcoffset(each.replace(fold=fold)).total_seconds() for each in local])
        for fold in (0, 1)
    )
    return first[at], (first != second)[at]
