"""`phasetype arrivals`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import phasetype as ph
from phasetype.cli import _options as shared
from phasetype.cli._flag_spelling import flags_of_file
from phasetype.cli._options import option, seed_option
from phasetype.cli._output import check_output, check_report, write_report
from phasetype.cli._printing import print_json, print_text, warnings_once
from phasetype.cli._reading_flags import ReadingFlags, counts, reads_files
from phasetype.cli._time_argument import exponential_of_mean, model_of_a_time, source_of
from phasetype.planning._arrival_fit import fitted_arrivals
from phasetype.planning._arrival_printout import document
from phasetype.planning._quiet_fits import best_for_a_queue
from phasetype.traces._in_order import in_order
from phasetype.traces._spool import blocks_of
lazy from phasetype.report._save import findings_of

_MODEL = "The kind of process"
_REPLAYS = "The queue on which the process is tried"


@reads_files
def arrivals(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    service_reading: ReadingFlags,
    objective: Annotated[
        str,
        option(
            "NAME",
            "Choose queue to predict waits: the process then matches the waits of the real "
            "arrivals at many loads. Choose likelihood to describe the gaps themselves.",
        ),
    ] = "likelihood",
    output: shared.Output = None,
    report: shared.Report = None,
    as_json: shared.Json = False,
    states: Annotated[
        int | None,
        option(
            "N",
            "Give the process this many states, or with --objective queue at most so many. By "
            "default the data choose.",
            under=_MODEL,
        ),
    ] = None,
    family: Annotated[
        str,
        option(
            "NAME",
            "Choose the structure of a fit by likelihood: general, mmpp (Poisson arrivals whose "
            "rate switches) or erlang-hmm (Erlang gaps whose kind switches).",
            under=_MODEL,
        ),
    ] = "general",
    ties: Annotated[
        str,
        option(
            "WAY",
            "Say what equal timestamps mean. Choose spread if the clock is coarse, or together if "
            "customers come in batches.",
            under=_MODEL,
        ),
    ] = "spread",
    service: Annotated[
        str | None,
        option(
            "FILE|MEAN",
            "Give the service time as a model file, a trace, or the mean of an exponential time. "
            "A trace as long as that of the arrivals gives each customer's own time. By default "
            "the service is exponential.",
            under=_REPLAYS,
        ),
    ] = None,
    servers: Annotated[int, option("N", "The queue has this many servers.", under=_REPLAYS)] = 1,
    threads: shared.Threads = None,
    seed: Annotated[int, seed_option("Seed the random starts and service times.")] = 0,
) -> None:
    """Fit a model of arrivals that keeps their bursts.

    The trace holds the gaps between arrivals in their order, or with --gaps their timestamps. The
    model is a Markovian arrival process, in which one gap depends on those before it. The command
    compares its waits with those of the real arrivals. Save it with -o, and give the file to
    'phasetype queue --arrivals'.

    Examples:
        # Fit the arrivals of requests, to predict the waits at four servers.
        phasetype dataset requests requests.csv
        phasetype arrivals requests.csv --column timestamp --gaps \\
            --objective queue --servers 4 -o arrivals.json
    """
    data = reading.open(trace)
    work: Any = exponential_of_mean(service, "--service")
    source = None if service is None or work else source_of(Path(service), service_reading)
    if source is None:
        service_reading.refuse("--service names none")
    check_report(report, output, data, source)
    check_output(output, data, "trace")
    check_output(output, source, "service")
    with warnings_once(as_json):
        gaps = in_order(data, "gaps")
        if isinstance(source, Path):
            work = model_of_a_time(source)
        elif source is not None:
            with flags_of_file(service_reading.prefix):
                work = _services(source, gaps.size)
        result = fitted_arrivals(
            gaps, states, objective, work, servers, family, ties, seed, threads
        )
        for text in result.warnings:
            warnings.warn(text, ph.FitWarning, stacklevel=1)
    if output is not None:
        result.process.save(output)
    if report is not None:
        write_report(report, findings_of(result), [data, source], ["", service_reading.prefix])
    if as_json:
        return print_json(document(result) | counts(data))
    print_text(result)


def _services(trace: ph.TraceFile, gaps: int) -> Any:
    """Each customer's own, if the trace is as long as that of the gaps, and otherwise its fit."""
    services = in_order(trace, "services")
    return services if services.size - gaps in (0, 1) else best_for_a_queue(blocks_of(services))
