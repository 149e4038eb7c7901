"""The times of a priority queue as a table by class."""

from collections.abc import Iterable, Sequence
from typing import Any

from phasetype._text import Section, figure
from phasetype.queues._printout import LEVELS
from phasetype.queues._run import QueueRun

_HEADER = ["", "mean", "std", *(f"{100 * level:g}%" for level in LEVELS)]


def _row(label: str, times: Any) -> list[str]:
    return [label, *map(figure, (times.mean(), times.std(), *times.ppf(LEVELS)))]


def exact_table(classes: Iterable[Any]) -> Section:
    rows = [_HEADER]
    for index, each in enumerate(classes):
        rows.append(_row(f"class {index} wait", each.waiting_time))
        rows.append(_row(f"class {index} sojourn", each.sojourn_time))
    return Section("", rows)


def run_table(classes: Sequence[QueueRun]) -> Section:
    rows = [_HEADER]
    for index, run in enumerate(classes):
        rows.append(_row(f"class {index} wait", run.waiting_time))
        ends = zip(*(run.interval(level) for level in (None, *LEVELS)), strict=True)
        for side, (mean, *quantiles) in zip(["low", "high"], ends, strict=True):
            rows.append([f"  95% interval, {side}", figure(mean), "-", *map(figure, quantiles)])
        rows.append(_row(f"class {index} sojourn", run.sojourn_time))
    return Section("", rows)
