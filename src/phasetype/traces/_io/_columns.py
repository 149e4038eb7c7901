"""Which column of a table plays which role, and what reads it."""

import re
from dataclasses import replace
from typing import Protocol

from phasetype._text import listing, printable
from phasetype.traces._io._cell_syntax import CLOCK_FORMATS
from phasetype.traces._io._cells import Values
from phasetype.traces._io._numbers import Numbers
from phasetype.traces._io._table import Cells, Table, loosely
from phasetype.traces._io._time_zones import holds_zones, zone_after
from phasetype.traces._reading_options import COVARIATE, MARKS, Condition, ReadingOptions
lazy from phasetype.traces._io._labels import Filter, Flags, Groups
lazy from phasetype.traces._io._timestamps import Instants

#: Ends the role of a column of times of day, which completes the dates of the role before it.
CLOCK = " clock"
#: Ends that of a column of zones.
ZONE = " zone"
#: Prometheus' name for the upper bounds of buckets.
BOUNDS = "le"
_INDEX_NAMES = ("", "__index_level_0__", "Unnamed: 0")
#: Numbers under such names are not taken for durations unless the user says so.
_LABEL_NAME = re.compile(
    r"(?i:(?:.*[ _.-])?id|index|row|no\.?|nr\.?|#|status|code|year)|.*[a-z]I[dD]"
)
_TIME_NAME = re.compile(r"(?i:.*time_?stamp|ts|date|datetime|epoch|.*_at)")
_MARKED = {
    "observed": "a duration that ended",
    "censored": "a duration that had not ended",
    "abandoned": "a customer who gave up",
}


class Converter(Protocol):
    @property
    def form(self) -> str | None:
        """As in `Wanted`."""

    def __call__(self, cells: Cells) -> Values: ...


def is_timed(role: str, reading: ReadingOptions) -> bool:
    return role in ("arrival", "start", "end") or (role == "column" and reading.gaps)


def columns_by_role(table: Table, reading: ReadingOptions) -> dict[str, int]:
    roles = dict(table.roles)
    for role, column in reading.columns(table.names).items():
        parts = [column]
        is_whole = "+" not in str(column) or loosely(str(column)) in map(loosely, table.names)
        if is_timed(role, reading) and not is_whole:
            parts = [part.strip() for part in str(column).split("+", 2)]
        roles[role], *others = (table.find(part, reading.keyword_of(role)) for part in parts)
        for other in others:
            is_zone = role + CLOCK in roles or holds_zones(table, other)
            roles[role + (ZONE if is_zone else CLOCK)] = other
    if reading.cumulative:
        _add_buckets(table, roles)
    if "column" not in roles and "start" not in roles:
        roles["column"] = _only_candidate(table, reading, set(roles.values()))
    timed = [role for role in roles if is_timed(role, reading)]
    for role in timed:
        if role + ZONE not in roles and (
            role + CLOCK in roles or table.kinds[roles[role]] != "number"
        ):
            zone = zone_after(table, roles.get(role + CLOCK, roles[role]), roles.values())
            roles |= {} if zone is None else {role + ZONE: zone}
    for zone in [roles[role + ZONE] for role in timed if role + ZONE in roles][:1]:
        roles = roles | {role + ZONE: roles.get(role + ZONE, zone) for role in timed}
    return roles


def _add_buckets(table: Table, roles: dict[str, int]) -> None:
    if BOUNDS in table.names:
        roles.setdefault("column", table.names.index(BOUNDS))
    if "weights" not in roles:
        free = [i for i in range(len(table.names)) if i not in roles.values()]
        counts = [i for i in free if table.kinds[i] == "number"]
        if "column" not in roles or len(counts) != 1:
            raise ValueError(
                f"{table.name}: `cumulative=True` needs the buckets' upper bounds as `column`, and "
                f"their counts as `weights`. It has {listing(map(table.label, free))}."
            )
        roles["weights"] = counts[0]


def _only_candidate(table: Table, reading: ReadingOptions, taken: set[int]) -> int:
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
        labels = set()
        for clause in reading.clauses(table.has):
            compared = {table.find(condition.column, "where") for condition in clause}
            if len(compared) == 1 and all(condition.operator == "=" for condition in clause):
                labels |= compared
        candidates = [i for i in candidates if i not in labels] or candidates
    if len(candidates) == 1 and (reading.gaps or _may_hold_durations(table, candidates[0])):
        return candidates[0]
    if len(free) == 1:
        return free[0]
    what = "columns of timestamps" if reading.gaps else "numeric columns"
    has = f"several {what}" if len(candidates) > 1 else "the columns"
    names = listing(map(table.label, candidates if len(candidates) > 1 else free))
    advice = table.choice_advice()
    if not reading.has_instants and (stamps or "time" in table.kinds):
        advice += " For the time between timestamps, pass `gaps=True`."
    advice += " For the buckets of a histogram, pass `cumulative=True`." * (BOUNDS in table.names)
    option = reading.keyword_of("column")
    raise ValueError(f"{table.name} has {has}: {names}. Choose one with `{option}`.{advice}")


def _may_hold_durations(table: Table, column: int) -> bool:
    """The only column of numbers may be so because the one that is meant is not understood."""
    if table.delimiter == " " and not any(table.names):  # such as 3 weeks
        return False
    return not any(name.fullmatch(table.names[column]) for name in (_LABEL_NAME, _TIME_NAME))


def converter(role: str, table: Table, reading: ReadingOptions, is_date: bool = False) -> Converter:
    """`is_date` if the time of day has a column of its own."""
    if is_timed(role.removesuffix(CLOCK), reading):
        if role.endswith(CLOCK) and reading.time_format not in CLOCK_FORMATS:
            reading = replace(reading, time_format=None)
        return Instants(table, reading, is_date)
    if role.startswith(COVARIATE):
        return _of_covariate(table, reading, *reading.covariates[int(role[len(COVARIATE) :])])
    if role in (*MARKS, "by"):
        if role == "by":
            return Groups(f"{table.name}: `by={printable(str(reading.by))[:60]!r}`")
        if isinstance(marks := reading.marks(role, table.names), Condition):
            return Filter(marks, table, reading, role)
        return Flags(role, printable(str(marks))[:60], _MARKED[role])
    return Numbers(table, reading, has_units=role != "weights")


def _of_covariate(table: Table, reading: ReadingOptions, name: str, is_category: bool) -> Converter:
    kind = table.kinds[table.find(name, "covariates")]
    if kind == "time" and not is_category:
        raise ValueError(
            f"{table.name}: the covariate {name!r:.60} holds timestamps. Give the time since some "
            f"origin, or name it as C({printable(name)}) to make each a category."
        )
    if is_category or kind == "text":
        return Groups(f"{table.name}: the covariate {name!r:.60}", knows_missing=True)
    return Numbers(table, reading, has_units=kind == "duration")
