"""Which column of a table plays which role, and what reads it."""

import re
from dataclasses import replace
from typing import Protocol

from phasetype._text import listing
from phasetype.traces._io._cells import Values
from phasetype.traces._io._numbers import Numbers
from phasetype.traces._io._spelling import CLOCK_FORMATS
from phasetype.traces._io._table import Cells, Table, loosely
from phasetype.traces._reading import Condition, LogReading, Reading, flag

#: Ends the role of a column of times of day, which completes the dates of the role before it.
CLOCK = " clock"
_INDEX_NAMES = ("", "__index_level_0__", "Unnamed: 0")
#: Numbers under such names are not taken for durations unless the user says so.
_LABEL_NAME = re.compile(
    r"(?i:(?:.*[ _.-])?id|index|row|no\.?|nr\.?|#|status|code|year)|.*[a-z]I[dD]"
)
_TIME_NAME = re.compile(r"(?i:.*time_?stamp|ts|date|datetime|epoch|.*_at)")


class Converter(Protocol):
    @property
    def form(self) -> str | None:
        """As in `Wanted`."""

    def __call__(self, cells: Cells) -> Values: ...


def is_timed(role: str, reading: Reading) -> bool:
    return role in ("arrival", "start", "end") or (role == "column" and reading.gaps)


def columns_by_role(table: Table, reading: Reading) -> dict[str, int]:
    roles = dict(table.roles)
    for role, column in reading.columns().items():
        date, plus, clock = str(column).partition("+")
        if (
            plus
            and is_timed(role, reading)
            and loosely(str(column)) not in map(loosely, table.names)
        ):
            column, roles[role + CLOCK] = date.strip(), table.find(clock.strip(), flag(role))
        roles[role] = table.find(column, reading.flag_of(role))
    if "column" not in roles and "start" not in roles:
        roles["column"] = _only_candidate(table, reading, set(roles.values()))
    return roles


def _only_candidate(table: Table, reading: Reading, taken: set[int]) -> int:
    free = [i for i in range(len(table.names)) if i not in taken]
    if not free:
        raise ValueError(f"{table.name} is empty: it has no column for the durations.")
    # A named column that starts empty may yet be the one that is meant.
    free = [i for i in free if table.kinds[i] != "empty" or table.names[i]] or free[:1]
    if any(table.names):  # pandas' index
        free = [i for i in free if table.names[i] not in _INDEX_NAMES] or free
    suitable = ("time",) if reading.gaps else ("number", "duration", "empty")
    candidates = [i for i in free if table.kinds[i] in suitable]
    stamps = [
        i for i in free if table.kinds[i] == "number" and _TIME_NAME.fullmatch(table.names[i])
    ]
    if reading.gaps:
        candidates = candidates or stamps
    if len(candidates) > 1:
        compared = {table.find(condition.column, "--where") for condition in reading.where}
        labels = {table.find(c.column, "--where") for c in reading.where if c.operator == "="}
        candidates = [i for i in candidates if i not in compared & labels] or candidates
    if len(candidates) == 1 and (reading.gaps or _may_hold_durations(table, candidates[0])):
        return candidates[0]
    if len(free) == 1:
        return free[0]
    what = "columns of timestamps" if reading.gaps else "numeric columns"
    has = f"several {what}" if len(candidates) > 1 else "the columns"
    names = listing(map(table.label, candidates if len(candidates) > 1 else free))
    advice = table.choice_advice()
    if not reading.has_instants and (stamps or "time" in table.kinds):
        advice += " For the time between timestamps, pass --gaps."
    option = reading.flag_of("column")
    raise ValueError(f"{table.name} has {has}: {names}. Choose one with {option}.{advice}")


def _may_hold_durations(table: Table, column: int) -> bool:
    """The only column of numbers may be so because the one that is meant is not understood."""
    if table.delimiter == " " and not any(table.names):  # such as 3 weeks
        return False
    return not any(name.fullmatch(table.names[column]) for name in (_LABEL_NAME, _TIME_NAME))


def converter(role: str, table: Table, reading: Reading, is_date: bool = False) -> Converter:
    """`is_date` if the time of day has a column of its own."""
    if is_timed(role.removesuffix(CLOCK), reading):
        from phasetype.traces._io._instants import Instants

        if role.endswith(CLOCK) and reading.time_format not in CLOCK_FORMATS:
            reading = replace(reading, time_format=None)
        return Instants(table, reading, is_date)
    if role == "abandoned":
        from phasetype.traces._io._labels import Filter, Flags

        assert isinstance(reading, LogReading)
        if isinstance(reading.abandoned, Condition):
            return Filter(reading.abandoned, table, reading, flag(role))
        return Flags(f" Or name the value that marks it: {flag(role)} {reading.abandoned}=VALUE.")
    if role in ("observed", "censored", "by"):
        from phasetype.traces._io._labels import Flags, Groups

        return Groups(f"{table.name}: --by {reading.by!r:.60}") if role == "by" else Flags()
    return Numbers(table, reading, has_units=role != "weights")
