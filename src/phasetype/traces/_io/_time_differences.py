"""A table's timestamps: put together from their columns, and taken from one another."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._text import printable
from phasetype.traces._io._cell_syntax import UNITS
from phasetype.traces._io._cells import Fault
from phasetype.traces._io._columns import CLOCK, ZONE, is_timed
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._row_faults import Sieve
from phasetype.traces._io._table import Batch, Table
from phasetype.traces._io._time_zones import Zones
from phasetype.traces._reading_options import ReadingOptions

_OPEN = " If that marks a row that is still open, pass it as `missing`, together with `as_of`."
#: The start of the year 9999, in which databases end what has not ended.
_NEVER = 253_370_764_800


def unit_notes(first: float, subject: str, reading: ReadingOptions) -> list[str]:
    """On timestamps that are numbers, of which `first` is one, if their unit is not given."""
    if reading.time_unit is not None:
        return []
    # Unix time between the years 2001 and 2096 shows its unit.
    units = (unit for unit in ("s", "ms", "us", "ns") if 1e18 <= first * UNITS[unit] < 4e18)
    unix, unit, is_log = next(units, None), reading.unit, reading.arrival is not None
    if unit is None:
        if not is_log or unix in (None, "s"):
            return []
        return [
            f"{subject} looks like Unix time in {unix}, so the service is taken to be in {unix} "
            f"too. If it is, pass `unit={unix!r}`. If the service is in seconds, pass "
            f"`time_unit={unix!r}`, or that `unit` with `scale={10**9 // UNITS[str(unix)]}`."
        ]
    if unix is not None and UNITS[unix] < UNITS[unit]:
        raise ValueError(
            f"{subject} holds numbers, which `unit={unit!r}` cannot convert without their own "
            f"unit. They look like Unix time in {unix}: if they are, pass `time_unit={unix!r}`."
        )
    if is_log and (unix is None or UNITS[unix] == UNITS[unit]):  # there, `unit` names the log's
        return []
    return [
        f"{subject} holds numbers, which were taken to be in {unit} already. Say what they count "
        f"with `time_unit`{f', such as {unix} for Unix time' * bool(unix)}."
    ]


class Times:
    def __init__(
        self,
        table: Table,
        reading: ReadingOptions,
        roles: dict[str, int],
        converters: dict[str, Any],
        tally: Tally,
    ) -> None:
        self._table, self._reading, self._tally = table, reading, tally
        self._roles, self._converters = roles, converters
        self._timed = [role for role in roles if is_timed(role, reading)]
        if roles and reading.time_unit is not None and not self._timed:
            raise ValueError(
                "`time_unit` is the unit of timestamps, for `gaps=True` or for `start` and `end`. "
                "To change the unit of durations, pass `scale`."
            )
        for role in self._timed:
            converters[role].order = converters[self._timed[0]].order
        self.zone_columns = {column for role, column in roles.items() if role.endswith(ZONE)}
        self._zones = Zones()
        #: The role whose timestamps give gaps, if there is one.
        self._gapped = "column" if reading.gaps else "arrival"
        #: Whether that has had nothing but dates without a time of day.
        self._has_whole_days = self._gapped in roles and self._gapped + CLOCK not in roles
        #: Whether rows may be open, which the customers of a log may not.
        self._has_ends = "end" in roles and reading.arrival is None
        table.has_optional_end = self._has_ends and roles["end"] == len(table.names) - 1
        self._as_of: complex | None = None
        self._unit_notes: list[str] | None = None
        self._never = ""

    def may_lack(self, role: str) -> bool:
        """Whether a row that lacks this cell is left for `complete` to judge."""
        return self._has_ends and role in ("end", "end" + CLOCK, "observed", "censored")

    def advice(self, role: str) -> str:
        """For a cell that cannot be read."""
        return _OPEN * (self._has_ends and role.startswith("end"))

    def learn(self, batch: Batch) -> None:
        """Any column may show the order of day and month for all."""
        if len(self._timed) > 1 and self._converters[self._timed[0]].kind is None:
            for role in self._timed:
                self._converters[role].learn_order(batch.cells[self._roles[role]])

    def complete(self, sieve: Sieve) -> None:
        """Adds the times of day and the zones, and leaves out the rows that lack what they need."""
        if self._has_whole_days and (times := sieve.values[self._gapped]).size:
            self._has_whole_days = self._converters[self._gapped].has_dates and not any(
                part.any() for part in (times.real % 86400, times.imag)
            )
        if self._has_ends:
            self._drop_missing(sieve)
        for role in self._timed:
            if role + CLOCK in self._roles:
                self._add_clocks(sieve, role)
            if role + ZONE in self._roles and self._converters[role].lacks_zone:
                self._add_zones(sieve, role)
        for role in self._timed:
            self._converters[role].has_offsets = self._zones.has_offsets
        for role in self._timed if self._unit_notes is None else ():
            if self._converters[role].has_numbers and (times := sieve.values[role]).size:
                subject = f"{self._table.name}: {sieve.subject(self._roles[role])}"
                first = float(self._converters[role].spans(times[0], 0))
                self._unit_notes = unit_notes(first, subject, self._reading)
                break

    def _drop_missing(self, sieve: Sieve) -> None:
        """A row is open if it has no part of an end, and no mark that says that it ended."""
        parts = [role for role in ("end", "end" + CLOCK) if role in self._roles]
        own = [role for role in parts if self._roles[role] != self._roles["start"]] or parts
        is_open = np.logical_and.reduce([np.isnan(sieve.values[role]) for role in own])
        marks: list[str] = [role for role in ("observed", "censored") if role in self._roles]
        for role in marks:
            is_open &= sieve.values[role] != (role == "observed")
        if self._reading.as_of is None:
            self._tally.unended += int(np.count_nonzero(is_open))
            is_open[:] = False
        sieve.values["open"] = is_open
        for role in parts + marks:
            sieve.drop(np.isnan(sieve.values[role]) & ~sieve.values["open"], self._roles[role])
        del sieve.values["open"]

    def _add_clocks(self, sieve: Sieve, role: str) -> None:
        clocks = sieve.values.pop(role + CLOCK)
        are_sound = self._converters[role].has_dates and self._converters[role + CLOCK].has_clocks
        are_unread = role != "arrival" and np.all(sieve.values.get("abandoned", False))
        if not (are_sound or are_unread or np.isnan(clocks).all()):
            date, clock = (sieve.subject(self._roles[each]) for each in (role, role + CLOCK))
            raise ValueError(
                f"{self._table.name}: {date} must hold dates, and {clock} times of day. "
                "For dates that are all digits, pass a `time_format` such as %Y%m%d."
            )
        sieve.values[role] = sieve.values[role] + clocks

    def _add_zones(self, sieve: Sieve, role: str) -> None:
        column, local = self._roles[role + ZONE], sieve.values[role]
        if "abandoned" in sieve.values and role != "arrival":
            local = np.where(sieve.values["abandoned"] == 0, local, np.nan)
        sieve.values["local"] = local
        sieve.read("utc", column, partial(self._zones.to_utc, local, self._table.names[column]))
        sieve.drop(np.isnan(sieve.values["utc"]) & ~np.isnan(sieve.values["local"]), column)
        is_unread = np.isnan(sieve.values.pop("local"))
        sieve.values[role] = np.where(is_unread, sieve.values[role], sieve.values.pop("utc"))

    def take_differences(self, sieve: Sieve) -> None:
        start, end = self._converters["start"], self._converters["end"]
        first, last = (sieve.subject(self._roles[role]) for role in ("start", "end"))
        if start.kind and end.kind and start.whole_kind != end.whole_kind:
            raise ValueError(
                f"{self._table.name}: {first} is {start.whole_kind}, but {last} is "
                f"{end.whole_kind}. Write both in the same way."
            )
        ends, starts = sieve.values["end"], sieve.values["start"]
        spans = start.spans(ends, starts)

        def complaint(row: int) -> str:
            text = f"{last} is {-spans[row]:g} before {first}, but durations cannot be negative."
            if start.has_clocks or self._roles["start"] == self._roles["end"]:
                return (
                    text + ' If it is on the next day, name its date too, as in `end="date+time"`.'
                )
            return text + self.advice("end") * bool(start.spans(ends[row], 0) <= 0)

        sieve.reject((Fault(np.flatnonzero(spans < 0), complaint),))
        if self._reading.as_of is not None:
            self._censor(sieve)
        elif end.has_dates and not self._never:
            never = (sieve.values["end"].real >= _NEVER) & (sieve.values["start"].real < _NEVER)
            self._never = f"{sieve.place(int(never.argmax()))}: {last}" if never.any() else ""
        ends, starts = sieve.values.pop("end"), sieve.values.pop("start")
        is_same = self._reading.as_of is None and ends.size == spans.size
        sieve.values["column"] = spans if is_same else start.spans(ends, starts)

    def _censor(self, sieve: Sieve) -> None:
        """The rows become those of a file that was made at the time of `as_of`."""
        start, values = self._converters["start"], sieve.values
        if self._as_of is None and values["start"].size:
            self._as_of = start.given(self._reading.as_of, "as_of", self._table.name)
        as_of = self._as_of or 0j
        is_born = start.spans(values["start"], as_of) <= 0
        beyond: NDArray[Any] = start.spans(values["end"], as_of)
        self._tally.unborn += int(np.count_nonzero(~is_born))
        self._tally.overdue += int(np.count_nonzero(is_born & (beyond > 0)))
        values["end"] = np.where(beyond <= 0, values["end"], as_of)
        is_marked = (values.pop("observed", 1) == 1) & (values.pop("censored", 0) == 0)
        values["observed"] = (beyond <= 0) & is_marked
        sieve.keep(is_born)

    def notes(self) -> Iterator[str]:
        table = self._table
        yield from self._unit_notes or ()
        for role in self._timed:
            if guess := self._converters[role].guess:
                yield f"{table.name}: {guess}"
            if cell := self._converters[role].date_digits:
                yield (
                    f"{table.name}: took timestamps such as {cell} for plain numbers. If they are "
                    f"dates, pass `time_format={'%Y%m%d%H%M%S'[: len(cell) - 2]!r}`."
                )
        if self._never:
            yield f"{self._never} is in the year 9999. If such rows are still open, pass `as_of`."
        # A zone that is a place, or that stands apart, may be only where a customer lives.
        stamps = [self._roles.get(role + CLOCK, self._roles[role]) for role in self._timed]
        for column in sorted(self.zone_columns)[:1] if self._zones.has_offsets else ():
            if self._zones.places or column - 1 not in stamps:
                yield (
                    f"{table.name}: took the timestamps for local times in the zones of the column "
                    f"{table.label(column)!r:.60}. If they are all in one zone, delete that column."
                )
        if self._has_whole_days and "duration" in table.kinds:
            date, clock = self._roles[self._gapped], table.kinds.index("duration")
            both = printable(f"{table.label(date)}+{table.label(clock)}")[:60]
            yield (
                f"{table.name}: the gaps are whole days. If the time of day has a column of its "
                f"own, name both, as in `{self._gapped}={both!r}`."
            )
