"""`phasetype arrivals`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import phasetype as ph
from phasetype._errors import reworded
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.cli._output import check_output
from phasetype.cli._reading_flags import ReadingFlags, counts, for_second_file, reads_files
from phasetype.cli._report import Report, check_report, write_report
from phasetype.cli._time_argument import exponential_of_mean, source_of
from phasetype.distributions._read_file import load_model
from phasetype.planning._arrival_fit import fitted_arrivals
from phasetype.planning._arrival_printout import document
from phasetype.planning._quiet_fits import best_for_a_queue
from phasetype.report._save import findings_of
from phasetype.traces._in_order import in_order
from phasetype.traces._spool import blocks_of


@reads_files
def arrivals(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    service_reading: ReadingFlags,
    objective: Annotated[
        str,
        Option(help="likelihood; or queue, to predict waits: it matches replays at many loads."),
    ] = "likelihood",
    states: Annotated[
        int | None, Option(help="By default the data choose. For the queue, the most.")
    ] = None,
    family: Annotated[
        str, Option(help="For the likelihood: general, mmpp or erlang-hmm.")
    ] = "general",
    service: Annotated[
        str | None,
        Option(
            metavar="FILE|MEAN",
            help="The replays' service time: a model file, a trace, or the mean of an exponential "
            "time, which is the default.",
        ),
    ] = None,
    servers: Annotated[int, Option(help="Those of the replays.")] = 1,
    ties: Annotated[
        str, Option(help="Equal instants: spread within the clock's tick, or together as batches.")
    ] = "spread",
    output: shared.Output = None,
    seed: Annotated[int, Option(help="Seed of the random starts and services.")] = 0,
    threads: shared.Threads = None,
    report: Report = None,
    as_json: shared.Json = False,
) -> None:
    """Fit an arrival process to gaps in their order, bursts included."""
    data = reading.open(trace)
    work: Any = exponential_of_mean(service, "--service")
    source = None if service is None or work else source_of(Path(service), service_reading)
    if source is None:
        service_reading.refuse("--service names none")
    check_report(report, output, data, source)
    if output is not None:
        check_output(output, data, "trace")
        check_output(output, source or data, "service")
    with shared.warnings_once(as_json):
        gaps = in_order(data, "gaps")
        if source is not None:
            work = load_model(source) if isinstance(source, Path) else _services(source, gaps.size)
        result = fitted_arrivals(
            gaps, states, objective, work, servers, family, ties, seed, threads
        )
        for text in result.warnings:
            warnings.warn(text, ph.FitWarning, stacklevel=1)
    if output is not None:
        result.process.save(output)
    if report is not None:
        write_report(report, findings_of(result), [data, source])
    if as_json:
        return shared.print_json(document(result) | counts(data))
    print_text(result)


def _services(trace: ph.TraceFile, gaps: int) -> Any:
    """Each customer's own, if the trace is as long as that of the gaps, and otherwise its fit."""
    try:
        services = in_order(trace, "services")
        return services if services.size - gaps in (0, 1) else best_for_a_queue(blocks_of(services))
    except ValueError as error:
        raise reworded(error, for_second_file(str(error), "service")) from None
