"""`phasetype plan`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import phasetype as ph
from phasetype.cli import _options as shared
from phasetype.cli._options import argument, option
from phasetype.cli._output import Destinations
from phasetype.cli._printing import warnings_once
from phasetype.cli._reading_flags import GIVING_UP, LogFlags, reads_files
from phasetype.planning._customer_log import LogClock
from phasetype.planning._plan import checked_question, checked_share, planned
from phasetype.planning._printout import document
from phasetype.planning._workload import opened_log, workload_of
lazy from phasetype.report._save import findings_of


@reads_files
def plan(
    log: Annotated[
        list[Path],
        argument(
            "LOG",
            "Read a table with a row for each customer from these files or globs, or from "
            "standard input for -. It may have any format that fit reads.",
        ),
    ],
    *,
    arrival: Annotated[
        str | None,
        option(
            "COLUMN",
            "This column says when each customer arrived. If the date and the time of day have a "
            "column each, join their names, as in date+time.",
        ),
    ] = None,
    service: Annotated[
        str | None,
        option(
            "COLUMN",
            "This column says how long each service took. If the log has two timestamps instead, "
            "give --start and --end.",
        ),
    ] = None,
    target: Annotated[
        str,
        option(
            "WAIT",
            "This is the longest acceptable wait. Give a number in the log's unit, such as 20, or "
            "add a unit, as in 2min.",
        ),
    ],
    quantile: Annotated[
        float, option("SHARE", "This share of the customers must wait no longer than --target.")
    ] = 0.95,
    every: Annotated[
        str | None,
        option(
            "LENGTH",
            "Also make a schedule for the day, with the servers for each interval of this length, "
            "such as 30min or 1h.",
        ),
    ] = None,
    reading: LogFlags,
    report: shared.Report = None,
    as_json: shared.Json = False,
    max_abandon: Annotated[
        float | None,
        option(
            "SHARE",
            "At most this share of the customers may give up, such as 0.05. It needs --patience.",
            under=GIVING_UP,
        ),
    ] = None,
) -> None:
    """Find how many servers a log of customers needs.

    The command replays the log: it sends the same customers, at the same times, to different
    numbers of servers. It gives the fewest that meet your target for the wait, and shows beside
    them what a fitted model predicts.

    Examples:
        # Find the agents for each hour, so that 80% wait at most 20 seconds.
        phasetype dataset calls calls.csv
        phasetype plan calls.csv --arrival arrived --service talk \\
            --where outcome=AGENT --target 20 --quantile 0.8 --every 1h
    """
    trace = opened_log(log, arrival, service, **reading.given)
    to = Destinations(trace, None, report, as_json)
    to.check()
    checked_question(target, quantile, every, LogClock.in_unit(trace._reading.unit))
    checked_share(max_abandon, "patience" in reading.given)
    with warnings_once(as_json, ph.TraceWarning):
        result = planned(workload_of(trace), target, quantile, every, max_abandon)
        for text in (own := result.warnings[len(trace.warnings) :]):
            warnings.warn(text, ph.QueueWarning, stacklevel=1)
    to.show(
        lambda: replace(findings_of(result), warnings=own), lambda: document(result), result.__str__
    )
