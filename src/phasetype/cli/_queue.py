"""`phasetype queue`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import phasetype as ph
from phasetype._checks import probability
from phasetype._keywords import NO_VALUE, respelled
from phasetype._text import amount, joined, paragraphs
from phasetype.cli import _options as shared
from phasetype.cli._flag_spelling import flag, flags_of_file, with_flags
from phasetype.cli._options import argument, one_of, option, switch
from phasetype.cli._output import check_report, write_report
from phasetype.cli._printing import print_json, print_text, warnings_once
from phasetype.cli._queue_question import Question
from phasetype.cli._reading_flags import ReadingFlags, reads_files
from phasetype.cli._time_argument import exponential_of_mean, is_model, model_of_a_time, source_of
from phasetype.distributions._write_file import encode
from phasetype.fitting._families import FAMILIES
from phasetype.planning._queue_check import (
    Measured,
    checked_on_traces,
    dependent_replays,
    measured,
)
from phasetype.planning._queue_models import described
from phasetype.planning._quiet_fits import fit_quietly, patience_fit
from phasetype.queues._count_distributions import batch_sizes
from phasetype.queues._durations import duration_model, gaps_of, rate_for_load, service_model
from phasetype.queues._printout import document
from phasetype.queues._simulation import checked_budget
lazy from phasetype.report._of_queues import of_queue

#: A log's names for the service and the arrivals.
_COLUMNS = {"service": "service", "arrivals": "gaps"}
_ARRIVALS = "Measured or bursty arrivals"
_LEAVING = "Customers who give up or are turned away"
_BATCHES = "Batches"
_FITS = "How a trace is fitted"
_SOLVER = "How the queue is solved"


@reads_files
def queue(
    service: Annotated[
        Path,
        argument("SERVICE", "Give the service time as a model file, or as a trace to fit."),
    ],
    *,
    arrival_rate: Annotated[
        float | None,
        option("RATE", "This many customers, or batches, arrive per unit of the service time."),
    ] = None,
    load: Annotated[
        float | None,
        option(
            "SHARE",
            "Set the arrival rate so that the work is this share of what the servers can do, "
            "such as 0.8.",
        ),
    ] = None,
    servers: Annotated[
        int | None,
        option(
            "N", "The queue has this many servers. The default is 1, or the fewest for --target."
        ),
    ] = None,
    target: Annotated[
        float | None,
        option(
            "WAIT",
            "This is the longest acceptable wait. Given the arrivals, find the fewest servers that "
            "keep it. Given --servers, find the highest arrival rate.",
        ),
    ] = None,
    quantile: Annotated[
        float, option("SHARE", "This share of the customers must wait no longer than --target.")
    ] = 0.95,
    reading: ReadingFlags,
    arrivals_reading: ReadingFlags,
    patience_reading: ReadingFlags,
    report: shared.Report = None,
    as_json: shared.Json = False,
    arrivals: Annotated[
        Path | None,
        option(
            "FILE",
            "Take the gaps between arrivals from this model file or trace. They keep their own "
            "rate unless you give --arrival-rate or --load. By default arrivals are Poisson.",
            under=_ARRIVALS,
        ),
    ] = None,
    independent: Annotated[
        bool,
        switch(
            "--independent",
            "Take the gaps of that trace as independent, even if it has bursts.",
            _ARRIVALS,
        ),
    ] = False,
    patience: Annotated[
        str | None,
        option(
            "FILE|MEAN",
            "Say how long a customer will wait before giving up. Give the mean of an exponential "
            "time, a model file, or a trace of waits in which the column --patience-observed "
            "marks who gave up. By default nobody gives up.",
            under=_LEAVING,
        ),
    ] = None,
    max_abandon: Annotated[
        float | None,
        option(
            "SHARE",
            "At most this share of the customers may give up. Like --target, it finds the servers "
            "or the rate.",
            under=_LEAVING,
        ),
    ] = None,
    capacity: Annotated[
        int | None,
        option(
            "N",
            "There is room for this many customers, including those in service, and any others "
            "are lost. By default there is no limit.",
            under=_LEAVING,
        ),
    ] = None,
    max_loss: Annotated[
        float | None,
        option(
            "SHARE",
            "At most this share of the customers may be lost. Like --target, it finds the servers "
            "or the rate. Without --capacity, there is then no room to wait.",
            under=_LEAVING,
        ),
    ] = None,
    arrival_batch: Annotated[
        str | None,
        option(
            "SIZES",
            "Customers arrive in batches. List each size with its probability, as in 1:0.5,3:0.5.",
            under=_BATCHES,
        ),
    ] = None,
    service_batch: Annotated[
        int | None, option("N", "A server takes up to so many customers at once.", under=_BATCHES)
    ] = None,
    phases: Annotated[
        int | None,
        option(
            "N",
            "Give each fitted model this many phases. By default the data choose.",
            "--phases",
            "-p",
            under=_FITS,
        ),
    ] = None,
    family: Annotated[
        str,
        option(
            "NAME",
            "Choose how the phases are connected: "
            f"{one_of(name for name in FAMILIES if name != 'discrete')}.",
            under=_FITS,
        ),
    ] = "acyclic",
    objective: Annotated[
        str,
        option(
            "NAME",
            "Say what the fit maximises: likelihood, or queue, which gives long values the weight "
            "that they have in a wait.",
            under=_FITS,
        ),
    ] = "queue",
    method: Annotated[
        str,
        option(
            "NAME",
            "Choose exact, approximate or simulation. With auto, the first of these that answers "
            "well is taken.",
            under=_SOLVER,
        ),
    ] = "auto",
    customers: Annotated[
        int | None,
        option(
            "N", "Simulate at most this many customers. The default is 20 million.", under=_SOLVER
        ),
    ] = None,
) -> None:
    """Predict the waits and the length of a queue.

    Give the service time, and the arrivals by --arrival-rate, --load or --arrivals. The command
    prints the waiting time, the time and the number in the system, and the busy period. With
    --target it first finds the servers that you need, or the rate that they can bear. All times
    are in the unit of the service time.

    Examples:
        # Find the waits at three servers that are busy 80% of the time.
        phasetype match 10 125 -o service.json
        phasetype queue service.json --servers 3 --load 0.8

        # Find the fewest servers that let 90% wait at most 5.
        phasetype queue service.json --arrival-rate 0.4 --target 5 --quantile 0.9
    """
    probability(quantile, "--quantile")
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
    if arrivals is not None and is_model(service) and reading.given and not arrivals_reading.given:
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
    prefixes = {"service": "", "arrivals": arrivals_reading.prefix, "patience": "patience_"}
    with warnings_once(as_json):
        options = objective, phases, family
        by_role = {
            role: _input(source, role, prefixes[role], options) for role, source in sources.items()
        }
    parts = list(by_role.values())
    work, gaps = parts[0].dist, gaps_of(1.0 if arrivals is None else parts[1].dist)
    traces = {_COLUMNS[role]: part.data for role, part in by_role.items() if part.data}
    limit = by_role["patience"].dist if "patience" in by_role else limit
    batch = None if arrival_batch is None else batch_sizes(_shares(arrival_batch))
    if load is not None:
        arrival_rate = rate_for_load(load, work, servers or 1, batch, service_batch or 1)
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
    level = None if target is None else quantile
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
    with warnings_once(as_json):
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
    answers = [question.answer()] if question.sought else []
    with warnings_once(as_json):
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
            answer=[*answers, *findings.answer],
            warnings=[*of_the_run, *doubts],
            notes=[*(f"{text}." for text in notes), *checks, *findings.notes],
        )
        write_report(report, findings, [*sources.values()], [prefixes[role] for role in sources])
    if as_json:
        figures = (
            document(result) | plan | {"service": encode(work), "arrivals": encode(result.arrivals)}
        )
        figures |= {} if limit is None else {"patience": encode(limit)}
        return print_json(figures | {"warnings": [*of_the_run, *doubts], "checks": checks})
    remarks = paragraphs([*checks, *(f"Warning: {text}" for text in doubts)])
    print_text(joined("\n".join([*answers, *notes]), str(result), remarks))


#: The objective, the phases and the family of a fit.
_Options = tuple[str, int | None, str]


class _QueueInput(NamedTuple):
    """The service, the arrivals or the patience. Only a trace has more than its `dist`."""

    dist: Any
    fit: ph.FitResult | None = None
    data: Measured | None = None
    note: str = ""
    warnings: tuple[str, ...] = ()


def _input(source: Path | ph.TraceFile, role: str, prefix: str, options: _Options) -> _QueueInput:
    """Its errors and warnings name the flags that have this file's `prefix`."""
    with flags_of_file(prefix):
        part = _loaded_or_fitted(source, role, options)
        return part._replace(warnings=tuple(_advice(text, role) for text in part.warnings))


def _advice(warning: str, role: str) -> str:
    """A fit's warning may name options that only `phasetype fit` has for this input."""
    of_fit = {"transform", "max_iter", "init", "starts", "exact"}
    of_fit |= {"phases", "family", "objective"} if role == "patience" else set()

    def spelling(keyword: str, value: object) -> str | None:
        has_value = value is not NO_VALUE and value is not True
        return flag(keyword) + f" {value}" * has_value if keyword in of_fit else None

    if (text := respelled(warning, spelling)) != warning:
        text += " For that, fit the trace with `phasetype fit`, and give the saved model here."
    return with_flags(text)


def _loaded_or_fitted(source: Path | ph.TraceFile, role: str, options: _Options) -> _QueueInput:
    if isinstance(source, Path):
        model = model_of_a_time(source, may_be_transformed=role == "service")
        if role == "service":
            return _QueueInput(service_model(model))
        is_process = role == "arrivals" and isinstance(model, ph.MarkovianArrivalProcess)
        return _QueueInput(model if is_process else duration_model(model, role, role == "patience"))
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
    return _QueueInput(dist, fit, data, described(role, dist), tuple(doubts))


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
