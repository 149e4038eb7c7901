"""The findings on a queue, with known parameters or with a posterior of them."""

from contextlib import suppress
from functools import partial
from typing import Any

from phasetype import plots
from phasetype._errors import LimitError
from phasetype._text import Section, amount, figure
from phasetype.bayes import Posterior
from phasetype.bayes import _printout as of_bayes
from phasetype.distributions import PhaseType
from phasetype.fitting import FitResult
from phasetype.plots._queues import tails_of_times
from phasetype.queues import Queue, _printout
from phasetype.report._findings import Findings, Plot, percent, rough
from phasetype.traces import Summary


def waits_in_words(wait: Any, lost: float | None, abandoned: float | None) -> str:
    """`lost` and `abandoned` are shares of all arrivals, or None where they cannot arise."""
    text = f"Of the customers{' admitted' * (lost is not None)}, "
    text += f"{percent(float(wait.sf(0)))} have to wait."
    with suppress(ValueError):  # the notes say why a figure is missing
        late, rare = map(rough, wait.ppf([0.95, 0.99]))
        text += (
            f" The mean wait is {rough(wait.mean())}; 95% wait at most {late}, and 99% at most "
            f"{rare}."
        )
    if lost is not None:
        text += f" Of all arrivals, {percent(lost)} find no room and are lost."
    if abandoned is not None:
        text += f" Of all arrivals, {percent(abandoned)} give up waiting."
    return text


def _answer(queue: Queue) -> list[str]:
    lost = queue.loss_probability if queue.capacity else None
    abandoned = None if queue.patience is None else queue.abandon_probability
    return [
        waits_in_words(queue.waiting_time, lost, abandoned),
        f"That is with {amount(queue.servers, 'server')}, busy {percent(queue.utilization)} of the "
        f"time, {rough(queue.arrival_rate)} arrivals per unit of time, and a mean service time of "
        f"{rough(queue.service.mean())}. {_printout.how_solved(queue)}",
    ]


def _tails(queue: Queue) -> Plot:
    times = {"waiting time": queue.waiting_time, "wait and service": queue.sojourn_time}
    is_phase_type = isinstance(queue.waiting_time, PhaseType)
    draw = partial(plots.tail, log=None) if is_phase_type else tails_of_times
    return Plot("Waiting time", "How often a time is exceeded.", partial(draw, times))


def _lengths(queue: Queue | Posterior) -> Plot:
    return Plot("Queue length", "Those in service included.", partial(plots.queue_length, queue))


def of_queue(queue: Queue, service: FitResult | PhaseType | None = None) -> Findings:
    """`service` may be the fit that gave the queue its service time, to show its data."""
    report, shown = _printout.document(queue), [_tails(queue)]
    if queue.method != "simulation":
        by_load = partial(plots.wait_against_load, queue)
        caption = "If arrivals came faster or slower."
        shown += [Plot("Wait against load", caption, by_load), _lengths(queue)]
    density = partial(plots.density, service or queue.service)
    shown.append(Plot("Service time", "The model behind all this.", density))
    head, distributions = _printout.sections(report)
    sections = [distributions._replace(title="Means and quantiles"), head._replace(title="Traffic")]
    title = f"Queue: {_printout.title(queue)}"
    warnings = service.warnings if isinstance(service, FitResult) else ()
    warnings += queue._run.warnings if queue._run else ()
    return Findings(title, _answer(queue), shown, sections, warnings, report["notes"])


def of_waits(queue: Queue) -> Findings:
    """Without what takes a solver or a simulation of its own: other loads, the busy period, and
    the number in the system unless it is exact."""
    subjects = {"waiting time": queue.waiting_time, "sojourn time": queue.sojourn_time}
    shown = [_tails(queue)]
    if queue.method == "exact":
        with suppress(LimitError):
            subjects["number in system"] = queue.number_in_system
            shown.append(_lengths(queue))
    rows = [["", "mean", "std", *(f"{100 * level:g}%" for level in _printout.LEVELS)]]
    for name, each in subjects.items():
        rows.append([name, *map(figure, (each.mean(), each.std(), *each.ppf(_printout.LEVELS)))])
    if queue.method != "exact":
        ends = zip(*map(queue.interval, (None, *_printout.LEVELS)), strict=True)
        kind = "95% interval" if queue._run else "with its error"
        rows[2:2] = (
            [f"  {kind}, {side}", figure(mean), "-", *map(figure, quantiles)]
            for side, (mean, *quantiles) in zip(["low", "high"], ends, strict=True)
        )
    return Findings(
        f"Queue: {_printout.title(queue)}",
        _answer(queue),
        shown,
        [Section("Means and quantiles", rows)],
        queue._run.warnings if queue._run else (),
        [queue._run.message] if queue._run else (),
    )


def of_posterior(
    post: Posterior, report: dict[str, Any] | None = None, data: Summary | None = None
) -> Findings:
    """`report` is its printout's document, and `data` are its service times."""
    report = report or of_bayes.document(post)
    band = partial(plots.posterior_band, post, level=report["level"])
    caption = "At each point, the truth is likely within the band."
    shown = [
        Plot("Service time", caption, partial(band, data=data)),
        Plot(
            "Components",
            "How many Erlang distributions the service needs.",
            partial(plots.posterior_components, post),
        ),
    ]
    if "waiting_time" in report:
        shown += [
            Plot("Waiting time", "Given that the queue is stable.", partial(band, "waiting_time")),
            _lengths(post),
        ]
    notes = [f"{of_bayes.effort(report)}.", *of_bayes.notes(report)]
    answer = [_prediction(report), _service(report)]
    if not report["diagnostics"]["converged"]:
        answer.append("The chains have not converged, so all these figures may be wrong.")
    return Findings(
        of_bayes.title(post), answer, shown, of_bayes.sections(report), post.warnings, notes
    )


def _between(ends: dict[str, Any], level: float) -> str:
    low, high = ("infinity" if ends[end] is None else rough(ends[end]) for end in ("low", "high"))
    return f"between {low} and {high}, with {100 * level:g}% probability"


def _prediction(report: dict[str, Any]) -> str:
    if "load" not in report:
        return "Nothing is known of arrivals, so this is about the service alone."
    load = f"Its load lies {_between(report['load'], report['level'])}."
    if "waiting_time" not in report:
        return f"The queue grows without end: none of the posterior's draws is stable. {load}"
    quantiles = report["waiting_time"]
    q = min(quantiles, key=lambda level: abs(float(level) - 0.95))
    stable = min(report["stable_probability"], 0.9999)  # a sample proves no certainty
    return (
        f"The probability that the queue is stable is {percent(stable)}. {load} If it is stable, "
        f"we predict that {100 * float(q):g}% of customers wait at most "
        f"{rough(quantiles[q]['predictive'])}. The true percentile lies "
        f"{_between(quantiles[q], report['level'])}."
    )


def _service(report: dict[str, Any]) -> str:
    k, share = max(report["components"].items(), key=lambda pair: pair[1])
    return (
        f"The mean service time lies {_between(report['mean_service'], report['level'])}. The "
        f"likeliest mixture has {amount(int(k), 'Erlang component')} ({percent(share)}). The "
        f"service is exponential in {percent(report['families']['exponential'])} of the draws."
    )
