"""`phasetype plan`."""

import warnings
from dataclasses import replace
from typing import Annotated

from typer import Option

import phasetype as ph
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.cli._reading_flags import LogFlags, counts, reads_files
from phasetype.cli._report import Report, check_report, write_report
from phasetype.planning._customer_log import Clock
from phasetype.planning._plan import checked_question, checked_share, planned
from phasetype.planning._printout import document
from phasetype.planning._workload import opened_log, workload_of
from phasetype.report._save import findings_of


@reads_files
def plan(
    log: shared.LogPaths,
    reading: LogFlags,
    target: Annotated[
        str, Option(metavar="WAIT", help="The longest acceptable wait, such as 20 or 2min.")
    ],
    arrival: Annotated[
        str | None, Option(metavar="COLUMN", help="When each customer arrives; or date+time.")
    ] = None,
    service: Annotated[
        str | None, Option(metavar="COLUMN", help="How long each needs; or give --start and --end.")
    ] = None,
    quantile: Annotated[
        float, Option(help="The share of customers who must keep --target.")
    ] = 0.95,
    every: Annotated[
        str | None,
        Option(metavar="LENGTH", help="Also staff each interval of the day, such as 30min."),
    ] = None,
    max_abandon: Annotated[
        float | None,
        Option(metavar="SHARE", help="The largest share who may give up, such as 0.05."),
    ] = None,
    report: Report = None,
    as_json: shared.Json = False,
) -> None:
    """The servers that a log needs, confirmed by its replay."""
    trace = opened_log(log, arrival, service, **reading.given)
    check_report(report, None, trace)
    checked_question(target, quantile, every, Clock.in_unit(trace._reading.unit))
    checked_share(max_abandon, "patience" in reading.given)
    with shared.warnings_once(as_json, ph.TraceWarning):
        result = planned(workload_of(trace), target, quantile, every, max_abandon)
        for text in (own := result.warnings[len(trace.warnings) :]):
            warnings.warn(text, ph.QueueWarning, stacklevel=1)
    if report is not None:
        write_report(report, replace(findings_of(result), warnings=own), [trace])
    if as_json:
        return shared.print_json(document(result) | counts(trace))
    print_text(result)
