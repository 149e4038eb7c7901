"""The findings on a queue, with known parameters or with a posterior of them."""

import math
from functools import partial
from typing import Any

from phasetype import plots
from phasetype._text import amount
from phasetype.bayes import Posterior
from phasetype.bayes import _printout as of_bayes
from phasetype.distributions import PhaseType
from phasetype.fitting import FitResult
from phasetype.plots._queues import tails_of_times
from phasetype.queues import Queue, _printout
from phasetype.report._findings import Findings, Plot, percent, rough
from phasetype.traces import Summary

_LENGTH = "Those in service included."


def of_queue(queue: Queue, service: FitResult | PhaseType | None = None) -> Findings:
    """`service` may be the fit that gave the queue its service time, to show its data."""
    report = _printout.document(queue)
    answer = f"Of the customers{' admitted' * bool(queue.capacity)}, "
    answer += f"{percent(report['wait_probability'])} have to wait."
    if quantiles := report.get("waiting_time", {}).get("quantiles"):
        mean = "infinite" if (wait := queue.waiting_time.mean()) == math.inf else rough(wait)
        answer += (
            f" The mean wait is {mean}; 95% wait at most "
            f"{rough(quantiles['0.95'])}, and 99% at most {rough(quantiles['0.99'])}."
        )
    if queue.capacity:
        answer += f" Of all arrivals, {percent(queue.loss_probability)} find no room and are lost."
    if queue.patience is not None:
        answer += f" Of all arrivals, {percent(queue.abandon_probability)} give up waiting."
    setting = (
        f"That is with {amount(queue.servers, 'server')}, busy {percent(queue.utilization)} of the "
        f"time, {rough(queue.arrival_rate)} arrivals per unit of time, and a mean service time of "
        f"{rough(queue.service.mean())}."
    )
    times = {"waiting time": queue.waiting_time, "wait and service": queue.sojourn_time}
    tails, caption = partial(plots.tail, times, log=None), "If arrivals came faster or slower."
    solved = [
        Plot("Wait against load", caption, partial(plots.wait_against_load, queue)),
        Plot("Queue length", _LENGTH, partial(plots.queue_length, queue)),
    ]
    if not isinstance(queue.waiting_time, PhaseType):
        tails = partial(tails_of_times, times)
    if queue.method == "simulation":
        solved = []
    setting += f" {_printout.how_solved(queue)}"
    shown = [
        Plot("Waiting time", "How often a time is exceeded.", tails),
        *solved,
        Plot(
            "Service time",
            "The model behind all this.",
            partial(plots.density, service or queue.service),
        ),
    ]
    head, distributions = _printout.sections(report)
    sections = [distributions._replace(title="Means and quantiles"), head._replace(title="Traffic")]
    title = f"Queue: {_printout.title(queue)}"
    warnings = service.warnings if isinstance(service, FitResult) else ()
    warnings += queue._run.warnings if queue._run else ()
    return Findings(title, [answer, setting], shown, sections, warnings, report["notes"])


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
            Plot("Queue length", _LENGTH, partial(plots.queue_length, post)),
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
