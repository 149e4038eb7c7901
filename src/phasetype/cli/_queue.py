"""`phasetype queue` and `phasetype changepoint`."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

import phasetype as ph
from phasetype._checks import positive_number, probability
from phasetype._errors import reworded
from phasetype._text import amount, figure, joined, paragraphs
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.cli._queue_question import Question
from phasetype.cli._reading_flags import ReadingFlags, for_second_file, reads_files
from phasetype.cli._report import Report, check_report, write_report
from phasetype.cli._time_argument import exponential_of_mean, is_model, source_of
from phasetype.distributions._read_file import load_model
from phasetype.distributions._write_file import encode
from phasetype.planning._queue_check import (
    Measured,
    checked_on_traces,
    dependent_replays,
    measured,
)
from phasetype.planning._queue_models import described
from phasetype.planning._quiet_fits import fit_quietly, patience_fit
from phasetype.queues._count_distributions import batch_sizes
from phasetype.queues._durations import duration_model, gaps_of, service_model
from phasetype.queues._printout import document
from phasetype.queues._simulation import checked_budget
from phasetype.report._of_queues import of_queue

#: A log's names for the service and the arrivals.
_COLUMNS = {"service": "service", "arrivals": "gaps"}


@reads_files
def queue(
    service: Annotated[Path, Argument(help="The service time: a model file, or a trace to fit.")],
    reading: ReadingFlags,
    arrivals_reading: ReadingFlags,
    patience_reading: ReadingFlags,
    arrival_rate: Annotated[
        float | None, Option(help="Arrivals, or batches, per unit of time.")
    ] = None,
    load: Annotated[
        float | None, Option(help="Sets the arrival rate, from the servers' load.")
    ] = None,
    arrivals: Annotated[
        Path | None,
        Option(help="The gaps or their process: a model file or a trace. By default Poisson."),
    ] = None,
    independent: Annotated[
        bool,
        Option("--independent", help="Take a trace's gaps as independent, even if it has bursts."),
    ] = False,
    servers: Annotated[
        int | None, Option(help="By default 1, or the fewest that keep --target.")
    ] = None,
    capacity: Annotated[int | None, Option(help="The most customers in the system.")] = None,
    patience: Annotated[
        str | None,
        Option(
            metavar="FILE|MEAN",
            help="How long a customer will wait: a model file, the mean of an exponential time, or "
            "a trace of waits whose --patience-observed column marks who gave up.",
        ),
    ] = None,
    arrival_batch: Annotated[
        str | None, Option(help="Sizes and probabilities, as in 1:0.5,3:0.5.")
    ] = None,
    service_batch: Annotated[int | None, Option(help="Serve up to so many at once.")] = None,
    method: Annotated[
        str, Option(help="exact, approximate, simulation, or auto: the first that answers well.")
    ] = "auto",
    customers: Annotated[
        int | None, Option(help="The most that a simulation runs; by default 20 million.")
    ] = None,
    phases: Annotated[
        int | None, Option("--phases", "-p", help="For a trace; by default BIC chooses.")
    ] = None,
    family: Annotated[str, Option(help="For a trace, as for fit.")] = "acyclic",
    objective: Annotated[str, Option(help="For a trace: queue or likelihood.")] = "queue",
    target: Annotated[
        float | None,
        Option(help="Find the fewest servers for this wait, or without a rate the highest rate."),
    ] = None,
    quantile: Annotated[
        float, Option(help="The share of customers who must keep --target.")
    ] = 0.95,
    max_abandon: Annotated[
        float | None, Option(help="As --target, for the share who give up.")
    ] = None,
    max_loss: Annotated[
        float | None,
        Option(help="As --target, for the share lost. Without --capacity, nobody may wait."),
    ] = None,
    report: Report = None,
    as_json: shared.Json = False,
) -> None:
    """Waiting times, queue lengths and busy periods of a queue."""
    has_rate = (arrival_rate is not None) + (load is not None)
    flags = {"--target": target, "--max-abandon": max_abandon, "--max-loss": max_loss}
    goal = next((flag for flag, value in flags.items() if value is not None), "")
    has_goal = bool(goal)
    if has_rate > 1 or not (has_rate or arrivals or has_goal):
        raise ValueError("give one of --arrival-rate and --load, or the gaps with --arrivals.")
    if has_goal and (arrival_batch or service_batch or load is not None):
        raise ValueError(f"{goal} takes no --load or batches.")
    if has_goal and servers is not None and arrival_rate is not None:
        raise ValueError(f"{goal} finds --servers or --arrival-rate, so leave one of them out.")
    if max_abandon is not None and patience is None:
        raise ValueError("--max-abandon needs --patience, since without it nobody gives up.")
    if max_loss is not None and capacity is None and (patience or target is not None):
        raise ValueError("--max-loss needs --capacity, unless it is alone and nobody may wait.")
    if arrivals is not None and is_model(service) and not arrivals_reading.given:
        reading, arrivals_reading = arrivals_reading, reading  # there is only one trace
    if arrivals is None:
        arrivals_reading.refuse("there is no --arrivals")
    sources = {"service": source_of(service, reading)}
    if arrivals is not None:
        sources["arrivals"] = source_of(arrivals, arrivals_reading)
    limit = exponential_of_mean(patience, "--patience")
    if patience is None or limit is not None:
        patience_reading.refuse("--patience names none")
    else:
        sources["patience"] = source_of(Path(patience), patience_reading)
    check_report(report, None, *sources.values())
    with shared.warnings_once(as_json):
        options = objective, phases, family
        by_role = {role: _named_part(source, role, options) for role, source in sources.items()}
    parts = list(by_role.values())
    work, gaps = parts[0].dist, gaps_of(1.0 if arrivals is None else parts[1].dist)
    traces = {_COLUMNS[role]: part.data for role, part in by_role.items() if part.data}
    limit = by_role["patience"].dist if "patience" in by_role else limit
    batch = None if arrival_batch is None else batch_sizes(_shares(arrival_batch))
    if load is not None:
        most = (servers or 1) * (service_batch or 1) / work.mean() / (batch.mean() if batch else 1)
        arrival_rate = positive_number(load, "--load") * most
    finds_rate = arrival_rate is None and (arrivals is None or servers is not None)
    question = Question(
        work,
        limit,
        capacity,
        batch,
        service_batch,
        method,
        servers=1 if servers is None else servers,
        arrival_rate=arrival_rate,
        targets={
            "target": target,
            "quantile": quantile,
            "max_abandon": max_abandon,
            "max_loss": max_loss,
        },
        sought="" if not has_goal else "rate" if finds_rate else "servers",
    )
    level = None if target is None else probability(quantile, "quantile")
    may_burst = not independent and objective == "queue" and method != "approximate"
    replays = dependent_replays(traces, work, level) if may_burst else None
    if replays and isinstance(work, ph.TransformedPhaseType):
        raise ValueError(
            "the gaps depend on each other, and no arrival process can be calibrated for a "
            "transformed service. Pass a process from `phasetype arrivals`, or --independent, or "
            "a phase-type service from `phasetype approximate`."
        )
    if replays and (process := question.calibrated(replays, gaps)):
        gaps = gaps_of(process := process.at_rate(1 / traces["gaps"].summary.mean()))
        parts[1] = parts[1]._replace(note=described("arrivals", process), warnings=())
    with shared.warnings_once(as_json):
        for text in (text for part in parts for text in part.warnings):
            warnings.warn(text, ph.FitWarning, stacklevel=1)
    question = question.answered(gaps)
    result = question.queue(gaps)
    found: dict[str, dict[str, Any]] = {
        "servers": {"fewest_servers": result.servers},
        "rate": {"highest_arrival_rate": question.arrival_rate},
    }
    plan = found.get(question.sought, {})
    if customers is not None:
        result._budget = checked_budget(customers)
    kept = [] if target is None else [f"{100 * quantile:g}% wait at most {target:g}"]
    for share, fate in (max_abandon, "give up"), (max_loss, "are lost"):
        kept += [] if share is None else [f"at most {100 * share:g}% {fate}"]
    answers = [
        f"{name.replace('_', ' ').capitalize()} with which {' and '.join(kept)}: {figure(value)}"
        for name, value in plan.items()
    ]
    with shared.warnings_once(as_json):
        doubts, checks = checked_on_traces(result, traces, level)
        doubts += [
            f"With {amount(result.servers, 'server')}, {share:.1%} of the customers {fate}, "
            f"which is what keeps the target. To limit that share, pass {flag} 0.05."
            for share, fate, flag in [
                (result.abandon_probability, "give up", "--max-abandon"),
                (result.loss_probability, "are lost", "--max-loss"),
            ]
            if target is not None and flags[flag] is None and share > 1 - quantile
        ]
        for text in doubts:
            warnings.warn(text, ph.QueueWarning, stacklevel=1)
        of_the_run = result._run.warnings if result._run else ()
    doubts += [text for part in parts for text in part.warnings]
    notes = [part.note for part in parts if part.fit]
    if report is not None:
        findings = of_queue(result, parts[0].fit)
        findings = replace(
            findings,
            answer=[*(f"{text}." for text in answers), *findings.answer],
            warnings=[*of_the_run, *doubts],
            notes=[*(f"{text}." for text in notes), *checks, *findings.notes],
        )
        write_report(report, findings, [*sources.values()])
    if as_json:
        figures = (
            document(result) | plan | {"service": encode(work), "arrivals": encode(result.arrivals)}
        )
        figures |= {} if limit is None else {"patience": encode(limit)}
        return shared.print_json(figures | {"warnings": [*of_the_run, *doubts], "checks": checks})
    remarks = paragraphs([*checks, *(f"Warning: {text}" for text in doubts)])
    print_text(joined("\n".join([*answers, *notes]), str(result), remarks))


#: The objective, the phases and the family of a fit.
_Options = tuple[str, int | None, str]


class _Part(NamedTuple):
    dist: Any
    fit: ph.FitResult | None = None
    data: Measured | None = None
    note: str = ""
    warnings: tuple[str, ...] = ()


def _named_part(source: Path | ph.TraceFile, role: str, options: _Options) -> _Part:
    """The reader's advice gets the flags of this file."""
    try:
        return _part(source, role, options)
    except ValueError as error:
        if role == "service":
            raise
        raise reworded(error, for_second_file(str(error), role)) from None


def _part(source: Path | ph.TraceFile, role: str, options: _Options) -> _Part:
    if isinstance(source, Path):
        model = load_model(source)
        if role == "service":
            return _Part(service_model(model))
        is_process = role == "arrivals" and isinstance(model, ph.MarkovianArrivalProcess)
        return _Part(model if is_process else duration_model(model, role, role == "patience"))
    if role == "patience":
        data, fit = None, patience_fit(ph.summarize(source))
    else:
        data = measured(source)
        fit = fit_quietly(data.summary, *options)
    dist, doubts = duration_model(fit, role), [f"In the {role}: {text}" for text in fit.warnings]
    if role == "patience" and fit._data.summary._complete:
        doubts.append(
            "Each time in the trace of the patience is taken as a whole patience. If they are "
            "waits, name the column that marks who gave up with --patience-observed."
        )
    return _Part(dist, fit, data, described(role, dist), tuple(doubts))


def _shares(text: str) -> dict[int, float]:
    try:
        pairs = [
            (int(size), float(share or 1))
            for size, _, share in (item.partition(":") for item in text.split(","))
        ]
    except ValueError:
        pairs = []
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ValueError(
            f"--arrival-batch is {text!r:.60}, but must list each size once, as in 1:0.5,3:0.5."
        )
    return dict(pairs)


@reads_files
def changepoint(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    shape: Annotated[int, Option(help="The durations' Erlang shape; 1 is exponential.")] = 1,
    model: Annotated[
        Path | None, Option(help="A model file with their shape, in place of --shape.")
    ] = None,
    seed: Annotated[int, Option(help="Seed of the p-value's simulation.")] = 0,
    as_json: shared.Json = False,
) -> None:
    """Find one change in the rate of a trace."""
    if model is not None and shape != 1:
        raise ValueError("give --shape or --model, not both.")
    result = ph.change_point(
        reading.open(trace), shape if model is None else load_model(model), rng=seed
    )
    if as_json:
        return shared.print_json(asdict(result))
    print_text(result)
