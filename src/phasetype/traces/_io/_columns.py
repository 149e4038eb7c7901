"""Which column of a table plays which role, and what reads it."""

from typing import Protocol

from phasetype._text import listing
from phasetype.traces._io._cells import Values
from phasetype.traces._io._numbers import Numbers
from phasetype.traces._io._table import Cells, Table
from phasetype.traces._reading import Reading, flag


class Converter(Protocol):
    @property
    def form(self) -> str | None:
        """As in `Wanted`."""

    def __call__(self, cells: Cells) -> Values: ...


def columns_by_role(table: Table, reading: Reading) -> dict[str, int]:
    given = {role: table.find(column, flag(role)) for role, column in reading.columns().items()}
    roles = table.roles | given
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
        free = [i for i in free if table.names[i] not in ("", "__index_level_0__")] or free
    suitable = ("time",) if reading.gaps else ("number", "duration", "empty")
    candidates = [i for i in free if table.kinds[i] in suitable]
    if len(candidates) > 1:
        compared = {table.find(condition.column, "--where") for condition in reading.where}
        labels = {table.find(c.column, "--where") for c in reading.where if c.operator == "="}
        candidates = [i for i in candidates if i not in compared & labels] or candidates
    if len(candidates) == 1 and (table.delimiter != " " or any(table.names)):
        return candidates[0]
    if len(free) == 1:
        return free[0]
    what = "columns of timestamps" if reading.gaps else "numeric columns"
    has = f"several {what}" if len(candidates) > 1 else "the columns"
    names = listing(map(table.label, candidates if len(candidates) > 1 else free))
    advice = table.choice_advice()
    if not reading.gaps and "time" in table.kinds:
        advice += " For the time between timestamps, pass --gaps."
    raise ValueError(f"{table.name} has {has}: {names}. Choose one with --column.{advice}")


def converter(role: str, table: Table, reading: Reading) -> Converter:
    if role in ("start", "end") or (role == "column" and reading.gaps):
        from phasetype.traces._io._instants import Instants

        return Instants(table, reading)
    if role in ("observed", "censored", "by"):
        from phasetype.traces._io._labels import Flags, Groups

        return Groups(f"{table.name}: --by {reading.by!r:.60}") if role == "by" else Flags()
    return Numbers(table, reading, has_units=role != "weights")
