"""What a notebook shows of a result: the part of its report that is quick to make."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype._errors import LimitError
from phasetype._extras import MissingExtraError
from phasetype._notebook import html_view
from phasetype._text import Section, amount, figure
from phasetype._warnings import QueueWarning
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals import _printout as process_text
from phasetype.bayes import Posterior
from phasetype.fitting import (
    BootstrapResult,
    Comparison,
    FitResult,
    FitTable,
    GoodnessOfFit,
    Measures,
    RegressionResult,
)
from phasetype.planning import ArrivalFit, Plan
from phasetype.planning import _arrival_printout as fit_text
from phasetype.queues import PriorityQueue, PriorityRun, Queue, QueueRun
from phasetype.queues._reduced_state import ReducedState
from phasetype.report import _render
from phasetype.report._findings import Findings, rough
from phasetype.report._of_fits import of_groups
from phasetype.report._of_queues import of_waits
from phasetype.report._of_runs import traffic_by_class
from phasetype.report._picture import require_plots
from phasetype.report._save import findings_of

_MOST_PLOTS, _MOST_ROWS, _MOST_REMARKS = 2, 50, 10
#: Past these sizes, a view would take more than a second or two.
_MOST_DRAWS, _MOST_CUSTOMERS, _MOST_PHASES, _MOST_CLASSES = 200, 2_000_000, 256, 10
_MOST_STATES, _MOST_STATES_DRAWN = 128, 48
#: The time that a solver predicts for itself.
_EXACT_SECONDS, _APPROXIMATE_SECONDS = 0.3, 1.0
_UNSOLVED = "It would take a while to solve, so this view leaves that to `print(queue)`."


def _only(findings: Findings, *names: str) -> Findings:
    return replace(findings, plots=[plot for plot in findings.plots if plot.name in names])


def _of_table(fits: FitTable) -> Findings:
    return of_groups(fits, _MOST_ROWS) if fits else _of_failures(fits)


def _of_failures(fits: FitTable) -> Findings:
    reasons = [f"Not fitted, {name}: {why}" for name, why in fits.failures.items()]
    return Findings("Phase-type fits of 0 groups", ["No group could be fitted."], [], [], reasons)


def _of_plan(plan: Plan) -> Findings:
    findings = findings_of(plan)
    if plan._log.size > _MOST_CUSTOMERS:  # the other plots read the whole log again
        return _only(findings, "Schedule")
    return _only(findings, "Waiting time", "Schedule" if plan.schedule else "Arrivals")


def _of_posterior(post: Posterior) -> Findings:
    if min(post._prediction_draws, post.draws.k.size) <= _MOST_DRAWS:
        findings = findings_of(post)
    else:
        findings = findings_of(post.with_prediction_draws(_MOST_DRAWS))
        note = (
            f"To be quick, this view predicts from {_MOST_DRAWS} draws. The posterior's own "
            "figures, which `print` shows, rest on more and may differ a little."
        )
        findings = replace(findings, notes=[note, *findings.notes])
    has_queue = any(plot.name == "Waiting time" for plot in findings.plots)
    return _only(findings, "Service time", "Waiting time" if has_queue else "Components")


def _of_process(process: MarkovianArrivalProcess) -> Findings:
    if process.states > _MOST_STATES:
        title = f"Arrival process of {process_text.states(process)}"
        answer = f"The mean rate of arrivals is {rough(process.rate)}."
        return Findings(title, [answer], [], [], notes=["It is large. `print` shows more of it."])
    findings = findings_of(process)
    return findings if process.states <= _MOST_STATES_DRAWN else _only(findings)


def _of_arrival_fit(fit: ArrivalFit) -> Findings:
    is_replayed = "_by_load" in vars(fit) or fit.n <= _MOST_CUSTOMERS
    if is_replayed and fit.process.states <= _MOST_STATES:
        is_small = fit.process.states <= _MOST_STATES_DRAWN and fit.n <= _MOST_CUSTOMERS
        return _only(findings_of(fit), "Wait against load", "Dispersion" * is_small)
    notes = [*fit.notes, "`print` compares the process with replays of the gaps."]
    return replace(
        _of_process(fit.process), title=fit_text.title(fit), warnings=fit.warnings, notes=notes
    )


def _of_queue(queue: Queue) -> Findings:
    notes = [_UNSOLVED]
    try:
        if (solved := _solved_quickly(queue)) is not None:
            findings = of_waits(solved)
            if solved.method != "exact" and queue._is_exact and solved is not queue:
                note = "To be quick, this view approximates. The queue's own figures are exact."
                findings = replace(findings, notes=[note, *findings.notes])
            return findings
    except ValueError as error:
        notes = [f"Its waits are out of reach: {error}"]
    cells = {"arrival rate": queue.arrival_rate, "mean service": queue.service.mean()}
    cells |= {"capacity": queue.capacity} if queue.capacity else {}
    cells |= {} if queue.patience is None else {"mean patience": queue.patience.mean()}
    traffic = Section("Traffic", [[name, figure(value)] for name, value in cells.items()], False)
    title = f"Queue: {amount(queue.servers, 'server')} at load {queue.load:.6g}"
    return Findings(title, notes, [], [traffic])


def _solved_quickly(queue: Queue) -> Queue | None:
    """The queue if its work is done, or else a copy that a quick solver answers, if any does."""
    setting, solution = queue._setting, vars(queue).get("_solution")
    if solution is not None and solution.method == "simulation" and "run" in vars(solution):
        return queue
    if queue._asked == "simulation" or setting.gaps.phases + setting.service.phases > _MOST_PHASES:
        return None
    if solution is not None and solution.method == "approximate":
        return queue
    if queue._is_exact and queue._solution.seconds(queue._solution.setting) <= _EXACT_SECONDS:
        return queue._quickly()
    with suppress(LimitError):
        if ReducedState.seconds(setting) <= _APPROXIMATE_SECONDS:
            return queue._quickly()
    return None


def _of_priority_queue(queue: PriorityQueue) -> Findings:
    phases = [each.service.phases for each in queue.classes]
    is_small = len(phases) <= _MOST_CLASSES and sum(phases) <= _MOST_STATES
    if vars(queue).get("_run") or (queue.method == "exact" and is_small):
        return findings_of(queue)
    return Findings(f"Priority queue: {queue._title}", [_UNSOLVED], [], [traffic_by_class(queue)])


_QUICK_FINDINGS: dict[type, Callable[[Any], Findings]] = {
    FitResult: findings_of,
    Comparison: findings_of,
    FitTable: _of_table,
    RegressionResult: findings_of,
    Measures: findings_of,
    GoodnessOfFit: findings_of,
    BootstrapResult: findings_of,
    Queue: _of_queue,
    QueueRun: findings_of,
    PriorityQueue: _of_priority_queue,
    PriorityRun: findings_of,
    Plan: _of_plan,
    MarkovianArrivalProcess: _of_process,
    ArrivalFit: _of_arrival_fit,
    Posterior: _of_posterior,
}


def _first_remarks(texts: Sequence[str]) -> list[str]:
    rest = len(texts) - _MOST_REMARKS
    return [*texts] if rest < 2 else [*texts[:_MOST_REMARKS], f"There are {rest:,} more."]


def _first_rows(section: Section) -> Section:
    if (rest := len(section.rows) - section.has_header - _MOST_ROWS) <= 0:
        return section
    remark = f"The table has {amount(rest, 'more row')}. {section.remark}".strip()
    return section._replace(rows=section.rows[:-rest], remark=remark)


def _shortened(findings: Findings) -> Findings:
    shown = findings.plots[:_MOST_PLOTS]
    try:
        require_plots()
    except MissingExtraError:
        shown = []
    return replace(
        findings,
        plots=shown,
        sections=[*map(_first_rows, findings.sections)],
        warnings=_first_remarks(findings.warnings),
        notes=_first_remarks(findings.notes),
    )


def _view(result: object) -> str | None:
    """None if it fails, upon which a notebook shows the plain text in place of a traceback."""
    quick = next(each for kind, each in _QUICK_FINDINGS.items() if isinstance(result, kind))
    with (
        suppress(Exception),
        np.errstate(all="ignore"),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        findings = quick(result)
        # A queue warns once, when it first computes a figure, and that may have been just now.
        fresh = (str(each.message) for each in caught if each.category is QueueWarning)
        doubts = dict.fromkeys([*findings.warnings, *fresh])
        return _render.fragment(_shortened(replace(findings, warnings=[*doubts])))
    return None


for _kind in _QUICK_FINDINGS:
    html_view.register(_kind, _view)
