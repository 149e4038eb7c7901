"""The findings on a replay or a simulation, and on a queue with priorities."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from phasetype._text import Section, amount, figure
from phasetype.plots._queues import tails_of_times
from phasetype.queues import PriorityQueue, PriorityRun, QueueRun
from phasetype.queues._printout import LEVELS
from phasetype.queues._priority_printout import exact_table, run_table
from phasetype.report._findings import Findings, Plot, percent, rough
from phasetype.report._of_fits import MOST_CURVES
from phasetype.report._of_queues import waits_in_words

_TIMES = "Means and quantiles"


def of_run(run: QueueRun) -> Findings:
    wait, stay = run.waiting_time, run.sojourn_time
    answer = waits_in_words(wait, run.loss_probability or None, run.abandon_probability or None)
    setting = f"The servers were busy {percent(run.utilization)} of the time. {run.message}"
    rows = [["", "waiting time", "low", "high", "sojourn time"]]
    rows.append(["mean", *map(figure, (wait.mean(), *run.interval(), stay.mean()))])
    for level in LEVELS:
        cells: Any = wait.ppf(level), *run.interval(level), stay.ppf(level)
        rows.append([f"{100 * level:g}% quantile", *map(figure, cells)])
    remark = "Low and high are the ends of the wait's 95% interval."
    tails = partial(tails_of_times, {"waiting time": wait, "wait and service": stay})
    return Findings(
        f"Waits of {amount(run.customers, 'customer')}",
        [answer, setting],
        [Plot("Waiting time", "How often a time is exceeded.", tails)],
        [Section(_TIMES, rows, remark=remark)],
        run.warnings,
    )


def of_priority_run(run: PriorityRun) -> Findings:
    answer, shown = _by_class([each.waiting_time for each in run.classes])
    title = f"Waits of {amount(run.customers, 'customer')} with priorities"
    table = run_table(run.classes)._replace(title=_TIMES)
    return Findings(title, [answer, run.message], shown, [table], run.warnings)


def of_priority_queue(queue: PriorityQueue) -> Findings:
    title, traffic = f"Priority queue: {queue._title}", traffic_by_class(queue)
    notes = ["A wait ends when service first starts. The sojourn includes any interruptions."]
    notes *= queue.preemptive
    if queue._run:
        run = of_priority_run(queue._run)
        return Findings(title, run.answer, run.plots, [*run.sections, traffic], run.warnings, notes)
    answer, shown = _by_class([each.waiting_time for each in queue.classes])
    table = exact_table(queue.classes)._replace(title=_TIMES)
    return Findings(title, [answer], shown, [table, traffic], notes=notes)


def traffic_by_class(queue: PriorityQueue) -> Section:
    rows = [["", "rate", "mean service", "load", "cumulative load"]]
    for index, each in enumerate(queue.classes):
        cells = each.rate, each.service.mean(), each.load, each.cumulative_load
        rows.append([f"class {index}", *map(figure, cells)])
    return Section("Traffic", rows)


def _by_class(waits: Sequence[Any]) -> tuple[str, list[Plot]]:
    """The first and the last in words, and a plot. A rare class may be absent from a run."""
    seen = [(f"class {k}", wait) for k, wait in enumerate(waits) if not math.isnan(wait.mean())]
    sentences = (
        f"In {name}, the mean wait is {rough(wait.mean())}, and 99% wait at most "
        f"{rough(wait.ppf(0.99))}."
        for name, wait in dict(seen[:1] + seen[-1:]).items()
    )
    tails = partial(tails_of_times, dict(seen[: MOST_CURVES - 1] + seen[-1:]))
    return " ".join(sentences), [Plot("Waiting time", "Class 0 is served first.", tails)]
