"""From the rows of a table to chunks of valid durations."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._text import amount, listing
from phasetype.traces._censoring_rules import clock, limit_faults
from phasetype.traces._chunk import SMALLEST_DURATION, Chunk, Limits, are_durations, objection
from phasetype.traces._io._cells import Fault, meeting, without
from phasetype.traces._io._columns import CLOCK, ZONE, columns_by_role, converter
from phasetype.traces._io._cumulative_buckets import Buckets, check_not_cumulative
from phasetype.traces._io._footer_sniffing import Totals
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._row_faults import Columns, Sieve
from phasetype.traces._io._sorting import Sorter
from phasetype.traces._io._table import Batch, Table
from phasetype.traces._io._time_differences import Times
from phasetype.traces._reading_options import COVARIATE, MARKS, Condition, ReadingOptions
lazy from phasetype.traces._io._labels import Filter

#: The roles that give a customer's service.
_SERVICE = ("column", "start", "end")
#: What each customer of a log needs, by the role of a cell that is missing.
_NEEDS = {"patience": "a time for `patience`", "abandoned": "a value for `abandoned`"}


def chunk_of(values: Columns, reading: ReadingOptions) -> Chunk:
    """The limits are in the unit of the file, and are scaled with its values."""

    def scaled(durations: Any) -> Any:
        return durations if durations is None or reading.scale == 1 else durations * reading.scale

    x, observed = values["column"], None
    if "observed" in values or "censored" in values:
        observed = values["observed"] == 1 if "observed" in values else values["censored"] == 0
    if reading.censored_at is not None:
        observed = (x < reading.censored_at) & (True if observed is None else observed)
    below = values.get("truncated_below", reading.truncated_below)
    above = values.get("truncated_above", reading.truncated_above)
    upper, limits = values.get("upper"), None
    if any(each is not None for each in (observed, upper, below, above, reading.resolution)):
        window = 0.0 if below is None else below, math.inf if above is None else above
        ticks = clock(reading.resolution, reading.rounding)
        limits = Limits(observed, *map(scaled, (upper, *window, *ticks)))
    return Chunk(scaled(x), values.get("weights"), limits)


class Rows:
    """One pass over one table. Rows that it leaves out go into `tally`."""

    def __init__(self, table: Table, reading: ReadingOptions, tally: Tally) -> None:
        self._table, self._reading, self._tally = table, reading, tally
        roles = {} if table.is_empty else columns_by_role(table, reading)
        # The group comes first, so that a fault can be laid at its door. So does the mark of those
        # who gave up, whose service is not read.
        order = sorted(roles, key=lambda role: role not in ("by", "abandoned"))
        order.sort(key=lambda role: role.startswith(COVARIATE))  # needed only beside a duration
        self._roles = {role: roles[role] for role in order if not role.endswith(ZONE)}
        self._converters: dict[str, Any] = {
            role: converter(role, table, reading, role + CLOCK in roles) for role in self._roles
        }
        self._times = Times(table, reading, roles, self._converters, tally)
        self._totals, self._has_begun = Totals(table.name), False
        tally.codes = reading.missing
        self._clauses: list[list[tuple[int, Any]]] = [
            [(table.find(each.column, "where"), Filter(each, table, reading)) for each in clause]
            for clause in ([] if table.is_empty else reading.clauses(table.has))
        ]
        self._filters = [each for clause in self._clauses for each in clause]
        self._conditions = [condition for _, condition in self._filters]
        marks = (self._converters.get(role) for role in MARKS)
        self._conditions += [each for each in marks if hasattr(each, "sought")]
        self._open_ends = 0

    @property
    def labels(self) -> list[str]:
        return list(self._converters["by"].codes) if "by" in self._roles else []

    def _wanted(self) -> dict[int, str | None]:
        forms: dict[int, str | None] = {column: None for column, _ in self._filters}
        forms |= dict.fromkeys(self._times.zone_columns)
        for role, column in self._roles.items():
            forms[column] = None if column in forms else self._converters[role].form
        return forms

    def converter(self, role: str) -> Any:
        return self._converters[role]

    def labels_of(self, role: str) -> list[str]:
        """The name or else the number of a role's column, and of that of its times of day."""
        parts = (self._roles[each] for each in (role, role + CLOCK) if each in self._roles)
        return [*map(self._table.label, parts)]

    def marking(self, role: str) -> Condition:
        """That which the rows so far meet if one of `MARKS` marks them."""
        marks = self._reading.marks(role, self._table.names)
        if isinstance(marks, Condition):
            return marks
        return Condition(marks, "=", tuple(sorted(self._converters[role].trues)))

    def subject(self, sieve: Sieve, role: str) -> str:
        """The name of a role's column, or of its two."""
        parts = (self._roles[each] for each in (role, role + CLOCK) if each in self._roles)
        return "+".join(map(sieve.subject, parts))

    def read(self, threads: int) -> Iterator[Columns]:
        for sieve in self.checked(threads):
            sieve.finish()
            if sieve.values["column"].size:
                yield sieve.values

    def checked(self, threads: int) -> Iterator[Sieve]:
        """The caller finishes each sieve, which raises the first of its errors."""
        if self._table.is_empty:
            self._tally.notes += [*self._table.notes, f"{self._table.name} has no rows."]
            return
        sieves: Iterator[Sieve] = map(self._converted, self._table.batches(self._wanted, threads))
        if self._reading.gaps or self._reading.cumulative:
            sieves = self._as_gaps(sieves) if self._reading.gaps else self._as_buckets(sieves)
        for sieve in sieves:
            if "start" in self._roles:
                self._times.take_differences(sieve)
            self._check(sieve)
            if not self._reading.cumulative:
                self._totals.sift(sieve)
            yield sieve
        self._tally.notes += [*self._table.notes, *self._notes(), *self._times.notes()]
        for condition in self._conditions:
            for text, had in condition.sought().items():
                self._tally.sought[text] = self._tally.sought.get(text) or had
        if "column" in self._roles and (name := self._table.names[self._roles["column"]]):
            self._tally.columns.setdefault(name, self._table.name)

    def _sieve(self, batch: Batch, may_skip: bool = True) -> Sieve:
        skips = self._reading.skip_invalid and may_skip
        needs_all = "weights" in self._roles or self._reading.gaps
        return Sieve(self._table, batch, self._tally, skips, needs_all)

    def _converted(self, batch: Batch) -> Sieve:
        if codes := self._reading.missing:
            # A condition such as status!=-1 must see the code.
            compared = {column for column, each in self._filters if not each.is_ordered}
            for i in batch.cells.keys() - (compared - set(self._roles.values())):
                batch.cells[i] = without(batch.cells[i], codes)
        if limits := self._reading.limits():
            narrow = batch.cells.keys() - {self._roles.get("by")}
            batch.cells.update({i: meeting(batch.cells[i], limits) for i in narrow})
        sieve = self._sieve(batch)
        self._filter(sieve)
        self._times.learn(batch)
        self._convert(sieve)
        self._times.complete(sieve)
        if "weights" in self._roles and not self._has_begun and self._reading.cumulative is None:
            self._tally.notes += check_not_cumulative(sieve, self._table, self._roles)
        self._has_begun |= batch.size > 0
        return sieve

    def _filter(self, sieve: Sieve) -> None:
        for clause in self._clauses:
            column, condition = clause[0]
            if len(clause) > 1:
                _read_alternatives(sieve, clause)
            else:
                sieve.read("where", column, condition)
                sieve.drop_missing("where", column)
            holds = sieve.values.pop("where").astype(bool, copy=False)
            self._tally.filtered += holds.size - int(np.count_nonzero(holds))
            sieve.keep(holds)
            if condition.seen and not self._tally.seen and not holds.any():
                self._tally.seen = f" The cells of {sieve.subject(column)} include "
                self._tally.seen += f"{listing(condition.seen)}."
                self._tally.seen += " Check its `encoding`." * self._table.guessed_encoding

    def _convert(self, sieve: Sieve) -> None:
        for role, column in self._roles.items():
            if "abandoned" in sieve.values and role.removesuffix(CLOCK) in _SERVICE:
                served = sieve.values["abandoned"] == 0
                sieve.read_some(role, column, self._converters[role], served)
            else:
                sieve.read(role, column, self._converters[role], self._times.advice(role))
            if role == "by":
                sieve.labels = self.labels
                sieve.drop_missing(role, column)
        if "upper" in self._roles and not self._reading.gaps and "start" not in self._roles:
            self._open_intervals(sieve.values)
        for role, column in self._roles.items():
            # A customer left out would shorten the others' waits, and a case may bias an effect.
            if "arrival" in self._roles or role.startswith(COVARIATE):
                missing = np.flatnonzero(np.isnan(sieve.values[role]))
                fault = Fault(missing, partial(self._missing, role))
                sieve.reject((fault,), f"{sieve.subject(column)} ")
            elif not self._times.may_lack(role):
                sieve.drop_missing(role, column)

    def _missing(self, role: str, _: int) -> str:
        if role.startswith(COVARIATE):
            return f"is missing {self._tally.missing_cells}, but each row needs its covariates."
        needed = _NEEDS.get(role, "an arrival and a service")
        text = f"is missing {self._tally.missing_cells}, but each customer needs {needed}."
        is_undeclared = "patience" in self._roles and "abandoned" not in self._roles
        if is_undeclared and role.removesuffix(CLOCK) in _SERVICE:
            text += " If this one gave up, say so with `abandoned`."
        elif role.removesuffix(CLOCK) == "end":
            text += " If this one is still served, keep only earlier arrivals with `where`."
        return text

    def _open_intervals(self, values: Columns) -> None:
        """An interval that lacks one end is censored. To leave it out would bias the trace."""
        no_lower, no_upper = np.isnan(values["column"]), np.isnan(values["upper"])
        self._open_ends += int(np.count_nonzero(no_lower != no_upper))
        values["column"] = np.where(no_lower & ~no_upper, 0, values["column"])
        values["upper"] = np.where(no_upper & ~no_lower, math.inf, values["upper"])

    def _as_buckets(self, sieves: Iterator[Sieve]) -> Iterator[Sieve]:
        buckets = Buckets(self._table, self._roles)
        for sieve in sieves:
            self._check(sieve, are_bounds=True)
            sieve.finish()
            buckets.add(sieve)
        lines = buckets.lines()
        sieve = self._sieve(Batch(lines.size, {}, lines.item, offset=0), may_skip=False)
        sieve.labels = self.labels
        self._tally.notes += buckets.fill(sieve)
        yield sieve

    def _as_gaps(self, sieves: Iterator[Sieve]) -> Iterator[Sieve]:
        sorter, instants, subject = Sorter("column"), self._converters["column"], ""
        for sieve in sieves:
            sieve.values["line"], subject = sieve.lines(), self.subject(sieve, "column")
            yield from map(self._with_gaps, sorter.add(sieve, subject, instants.has_clocks))
        yield from map(self._with_gaps, sorter.finish())
        self._tally.notes += sorter.notes(subject)

    def _with_gaps(self, rows: Columns) -> Sieve:
        lines = rows.pop("line")
        rows["column"] = self._converters["column"].spans(rows["column"], rows.pop("before"))
        sieve = self._sieve(Batch(lines.size, {}, lines.item, offset=0))
        sieve.values, sieve.labels = rows, self.labels
        sieve.keep(~np.isnan(rows["column"]))
        return sieve

    def _check(self, sieve: Sieve, are_bounds: bool = False) -> None:
        x, scale = sieve.values["column"], self._reading.scale
        x = np.where(x == math.inf, 0, x) if are_bounds else x
        with np.errstate(over="ignore"):
            scaled = x if scale == 1 else x * scale
        if not _seem_durations(scaled):
            column = self._roles.get("column")
            subject = "the duration" if column is None else sieve.subject(column)

            def complaint(row: int) -> str:
                why = objection(x[row]) or f"after `scale`, {objection(scaled[row])}"
                return f"is {x[row]:.15g}, but {why}.{self._meaning(x[row])}"

            sieve.reject((Fault(np.flatnonzero(~are_durations(scaled)), complaint),), f"{subject} ")
        if (weights := sieve.values.get("weights")) is not None:
            odd = np.flatnonzero(~((weights >= 0) & (weights < math.inf)))
            rule = "weights must be finite and not negative"
            fault = Fault(odd, lambda row: f"is {weights[row]:g}, but {rule}.")
            sieve.reject((fault,), f"{sieve.subject(self._roles['weights'])} ")
        if "patience" in sieve.values:
            self._check_patience(sieve)
        if are_bounds:
            return
        found = limit_faults(chunk_of(sieve.values, replace(self._reading, scale=1.0)))
        sieve.reject(tuple(Fault(rows, complaint) for rows, complaint in found))

    def _meaning(self, value: float) -> str:
        """What a value that is no duration may stand for."""
        if "arrival" in self._roles or "column" not in self._roles:
            return ""
        if value == math.inf:
            return (
                " If it had not ended, write how long it had lasted, and mark it with `observed`. "
                "If it bounds a histogram's last bucket, pass `cumulative=True`, or the bounds as "
                "`upper`."
            )
        is_code = re.fullmatch(r"-(?:1|9+)", f"{value:.15g}") is not None
        return f" If it stands for no value, pass `missing={value:.15g}`." * is_code

    def _check_patience(self, sieve: Sieve) -> None:
        """A patience may be without end, but a wait is not."""
        times = sieve.values["patience"]
        valid = are_durations(times) | ((times == math.inf) & ("abandoned" not in self._roles))
        fault = Fault(
            np.flatnonzero(~valid),
            lambda row: f"is {times[row]:.15g}, but {objection(times[row])}.",
        )
        sieve.reject((fault,), f"{sieve.subject(self._roles['patience'])} ")

    def _notes(self) -> Iterator[str]:
        name = self._table.name
        yield from self._totals.notes()
        if self._open_ends:
            yield (
                f"{name}: took {amount(self._open_ends, 'interval')} with one end missing for "
                "censored: from zero, or without an end."
            )
        for condition in self._conditions:
            if condition.near_miss is not None:
                yield (
                    f"{name}: `{condition.option}` took {condition.near_miss!r:.60} for another "
                    "value, as it compares exactly. If that spelling means the same, add it to "
                    f"`{condition.option}`."
                )
        yield from self._mistyped_alternatives()
        words = [*self.labels, *(value for each in self._reading.where for value in each.values)]
        if self._table.guessed_encoding and not all(map(str.isascii, words)):
            yield f"{name} is not UTF-8, and was read as cp1252. If it is not, pass `encoding`."

    def _mistyped_alternatives(self) -> Iterator[str]:
        """An "or" before an unknown name was taken for part of a value, which no cell then had."""
        unseen = {value for _, each in self._filters for value in each.unseen()}
        for whole in self._reading.where:
            unknown = [
                each.column for each in whole.alternatives if not self._table.has(each.column)
            ]
            if unknown and whole.values[0] in unseen:
                yield (
                    f"{self._table.name} has no column {unknown[0]!r:.60}, so `where` took "
                    f"{whole.values[0]!r:.60} for one value. Check the name after the or."
                )


def _read_alternatives(sieve: Sieve, clause: list[tuple[int, Any]]) -> None:
    """Under "where", whether any holds. A cell may be missing or faulty if another one decides."""
    # Only < and > can meet such cells, so they come last, and see the rows that are left.
    ranked = sorted(clause, key=lambda each: each[1].is_ordered)
    for i, (column, condition) in enumerate(ranked):
        if i and condition.is_ordered:
            sieve.read_some(f"where {i}", column, condition, ~sieve.values["where"])
        else:
            sieve.read(f"where {i}", column, condition)
        sieve.values["where"] = sieve.values.get("where", False) | (sieve.values[f"where {i}"] == 1)
    for i, (column, _) in enumerate(ranked):
        sieve.drop(np.isnan(sieve.values.pop(f"where {i}")) & ~sieve.values["where"], column)


def _seem_durations(values: NDArray[Any]) -> bool:
    """A quick look at the bits, by which NaN and all that is negative lie above infinity."""
    bits = values.view(np.uint64)
    smallest, infinite = np.array([SMALLEST_DURATION, math.inf]).view(np.uint64)
    if bits.max(initial=0) >= infinite:
        return False
    # Less one, a zero wraps round to the top.
    return bool(bits.min(initial=smallest) >= smallest or (bits - np.uint64(1)).min() >= smallest)
