"""From the rows of logs to customers in order of arrival."""

from typing import Any, NamedTuple

import numpy as np

from phasetype._text import listing
from phasetype.traces._exclusions import Days, days_of, without_leaving_at_once
from phasetype.traces._io._formats import table_of
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._row_faults import Columns
from phasetype.traces._io._rows import Rows
from phasetype.traces._io._sorting import Sorter
from phasetype.traces._reading_options import LogReadingOptions
from phasetype.traces._spool import LongColumn, Spool, blocks_of
from phasetype.traces._trace_file import TraceFile


class Customers(NamedTuple):
    #: The first is zero.
    gaps: LongColumn
    service: LongColumn
    #: The first arrival's time since midnight.
    start: float
    #: Whether the arrivals are plain numbers, and whether their times of day are those of UTC.
    has_numbers: bool
    is_zoned: bool
    #: With `abandoned`, this is the time that each waited, and the service of those is zero.
    patience: LongColumn | None
    abandoned: LongColumn | None
    days: Days | None
    #: The conditions that leave out those who gave up without a wait.
    unless_at_once: tuple[str, ...]


def read_customers(trace: TraceFile, threads: int) -> Customers:
    """Of a trace whose reading names an arrival. Several files are merged."""
    reading, tally, sorter = trace._reading, Tally(), Sorter("arrival")
    assert isinstance(reading, LogReadingOptions)
    gaps, service, patience, abandoned = Spool(), Spool(), Spool(), Spool()
    marks: list[str] = []
    instants: Any = None
    subject, origin = "", 0j
    columns: list[str] = []
    unless_at_once: dict[str, None] = {}

    def keep(rows: Columns) -> None:
        nonlocal origin
        spans = instants.spans(rows["arrival"], rows["before"])
        if gaps.size == 0:
            spans[0], origin = 0, rows["arrival"][0]
        gaps.append(spans)
        service.append(rows["column"] * reading.scale)
        if "patience" in rows:
            with np.errstate(over="ignore"):
                patience.append(rows["patience"] * (reading.patience_scale or 1))
        if "abandoned" in rows:
            abandoned.append(rows["abandoned"] == 1)

    for file in trace._inputs:
        with file.opened() as stream:
            rows = Rows(table_of(stream, reading), reading, tally)
            for sieve in rows.checked(threads):
                own, subject = rows.converter("arrival"), rows.subject(sieve, "arrival")
                if instants is not None and own.whole_kind not in (None, instants.whole_kind):
                    raise ValueError(
                        f"{file.name}: {subject} is {own.whole_kind}, but in the files before it "
                        f"{instants.whole_kind}. Write all in the same way."
                    )
                instants = own if own.kind else instants
                for part in sorter.add(sieve, subject, own.has_clocks):
                    keep(part)
                if "abandoned" in sieve.values:
                    marks = marks or getattr(rows.converter("abandoned"), "seen", [])
        columns = rows.labels_of("arrival") or columns
        if rows.labels_of("abandoned"):
            conditions = without_leaving_at_once(rows.marking("abandoned"), reading.patience)
            unless_at_once |= dict.fromkeys(conditions)
    for part in sorter.finish():
        keep(part)
    tally.notes += sorter.notes(subject)
    if reading.patience is not None and reading.scale != 1 and reading.patience_scale is None:
        tally.notes.append(
            "`scale` multiplies the service alone, so the times of `patience` are taken to have "
            "the unit of the arrivals. If they have that of the service, pass "
            f"`patience_scale={reading.scale:.15g}`; and if not, `patience_scale=1`."
        )
    gave_up = abandoned.finished() if abandoned.size else None
    if gave_up is not None:
        _check_both_occur(trace, gave_up, marks)
    trace._report(tally, gaps.size > 0)
    start = instants.since_midnight(origin)
    return Customers(
        gaps.finished(),
        service.finished(),
        start,
        instants.has_numbers,
        instants.is_zoned,
        patience.finished() if patience.size else None,
        gave_up,
        days_of(reading, instants, origin, columns),
        tuple(unless_at_once),
    )


def _check_both_occur(trace: TraceFile, abandoned: LongColumn, marks: list[str]) -> None:
    count = sum(np.count_nonzero(block) for block in blocks_of(abandoned))
    if 0 < count < abandoned.size:
        return
    found = "every customer as giving up, so the log shows no service"
    advice = "Check its value" + " and `where`" * bool(trace._reading.where)
    if count == 0:
        found = "no customer as giving up, so the log shows no patience"
        advice += ", or if nobody gave up, leave out `patience` and `abandoned`"
    seen = f" Its column's cells include {listing(marks)}." * bool(marks)
    raise ValueError(f"{trace._name}: `abandoned` marks {found}.{seen} {advice}.")
