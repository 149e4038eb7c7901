"""From the rows of logs to customers in order of arrival."""

from typing import Any, NamedTuple

import numpy as np

from phasetype.traces._io._formats import table_of
from phasetype.traces._io._rows import Rows
from phasetype.traces._io._sieve import Columns
from phasetype.traces._io._sorting import Sorter
from phasetype.traces._io._tally import Tally
from phasetype.traces._spool import LongColumn, Spool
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


def read_customers(trace: TraceFile, threads: int) -> Customers:
    """Of a trace whose reading names an arrival. Several files are merged."""
    reading, tally, sorter = trace._reading, Tally(), Sorter("arrival")
    gaps, service = Spool(), Spool()
    instants: Any = None
    subject, origin = "", 0j

    def keep(rows: Columns) -> None:
        nonlocal origin
        spans = instants.spans(rows["arrival"], rows["before"])
        if gaps.size == 0:
            spans[0], origin = 0, rows["arrival"][0]
        gaps.append(spans)
        service.append(rows["column"] * reading.scale)

    for file in trace._inputs:
        with file.opened() as stream:
            rows = Rows(table_of(stream, reading), reading, tally)
            for sieve in rows.checked(threads):
                own, subject = rows.converter("arrival"), rows.subject(sieve, "arrival")
                if instants is not None and own.kind not in (None, instants.kind):
                    raise ValueError(
                        f"{file.name}: {subject} is {own.kind}, but in the files before it "
                        f"{instants.kind}. Write all in the same way."
                    )
                instants = own if own.kind else instants
                for part in sorter.add(sieve, subject, own.has_clocks):
                    keep(part)
    for part in sorter.finish():
        keep(part)
    tally.notes += sorter.notes(subject)
    if gaps.size and instants.has_numbers and reading.unit is None:
        tally.notes += _of_unix_time(subject, float(instants.spans(np.array(origin), 0)))
    trace._report(tally, gaps.size > 0)
    start = instants.since_midnight(origin)
    return Customers(
        gaps.finished(), service.finished(), start, instants.has_numbers, instants.is_zoned
    )


def _of_unix_time(subject: str, first: float) -> list[str]:
    """Between the years 2001 and 2096."""
    return [
        f"{subject} looks like Unix time in {unit}, so the service is taken to be in {unit} too. "
        f"Pass --unit {unit}, and if the service is in seconds, also --scale {per_second:.0f}."
        for unit, per_second in (("ms", 1e3), ("us", 1e6), ("ns", 1e9))
        if 1e9 <= first / per_second < 4e9
    ]
