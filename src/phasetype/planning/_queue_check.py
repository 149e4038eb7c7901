"""A `Queue` of fitted models, checked against a replay of the data behind them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import Floats, thread_count
from phasetype._text import amount
from phasetype.distributions import PhaseType
from phasetype.planning._agreement import (
    Case,
    Verdict,
    coarse_clock,
    compared,
    has_enough_beyond,
    never_settles,
    too_short,
)
from phasetype.planning._arrival_queue import Replays
from phasetype.planning._customer_log import Log
from phasetype.planning._gap_order import are_dependent
from phasetype.planning._mismatch_causes import Figure
from phasetype.planning._queue_models import prediction
from phasetype.planning._replay import Replay
from phasetype.planning._staffing import fewest
from phasetype.planning._surrogates import permuted
from phasetype.queues import Queue
from phasetype.traces import Summary, TraceFile
from phasetype.traces._chunk import BLOCK, Chunk
from phasetype.traces._scan import Scan
from phasetype.traces._summarize import as_offered

_HEAD = 4 * BLOCK
_LEVELS = (0.99, 0.95, 0.9)
#: A quantile that a calibration gives little weight gets a warning beyond this factor.
_FAR_OFF = 2
_NOUNS = {"gaps": "gaps", "service": "services", "patience": "patience"}


def checked(queue: Queue, log: Log, level: float | None = None, explains: bool = True) -> Verdict:
    """In the mean wait, and in this quantile or else the highest that the log supports."""
    level = level or next((q for q in _LEVELS if has_enough_beyond(log.size, q)), _LEVELS[-1])
    figures = [Figure(log, queue.servers, each, queue.capacity) for each in (level, None)]
    try:
        cases = [Case(each, each.of(log), prediction(queue, each.level)) for each in figures]
    except ValueError as error:  # a limit of the model's wait, which the rest of the queue outlives
        return Verdict([f"The model could not be checked against a replay: {error}"], [])
    warnings, notes = compared(cases, explains=explains)
    if queue._setting.process is not None and not warnings and "gaps" not in log.drawn:
        warnings += _misses_in_the_middle(queue, figures[0])
    warnings += too_short(figures[0])
    warnings += never_settles(figures[0], Replay(log, queue.servers, queue.capacity).overview(0))
    if "gaps" not in log.drawn:
        warnings += coarse_clock(figures[0], cases[0].replay)
    seen = (f"the {case.figure.name} is {log.clock.duration(case.replay)}" for case in cases[::-1])
    drawn = " and ".join(_NOUNS[name] for name in log.drawn)
    drawn = drawn and f" with {drawn} drawn from the model"
    note = f"In a replay of {amount(log.size, 'customer')}{drawn}, {' and '.join(seen)}."
    return Verdict(warnings, [note, *notes])


def _misses_in_the_middle(queue: Queue, first: Figure) -> list[str]:
    """A process has the mean wait and the far tail of a log with a few long jams only by waits
    that are more even than the log's."""
    for figure in (first._replace(level=level) for level in (0.5, 0.9)):
        case = Case(figure, figure.of(figure.log), prediction(queue, figure.level))
        if abs(figure.scale(case.replay) - figure.scale(case.model.value)) > math.log(_FAR_OFF):
            return [
                f"{case}. The model's arrivals match the mean wait and the {first.name}, but not "
                "the lower quantiles. Take those from the replay."
            ]
    return []


class Measured(NamedTuple):
    summary: Summary
    #: The first values in their order; None unless each is one exact duration.
    head: Floats | None


def measured(trace: TraceFile) -> Measured:
    """Reads the trace once, as a pipe allows no more."""
    threads = thread_count(None)
    if isinstance(offered := as_offered(trace, threads), Summary):
        return Measured(offered, None)
    head: list[Floats] = []
    is_plain = True

    def watched() -> Iterator[Chunk]:
        nonlocal is_plain
        for chunk in trace._chunks(threads):
            is_plain &= chunk.weights is None and chunk.limits is None
            if is_plain and (room := _HEAD - sum(map(len, head))):
                head.append(chunk.values[:room].astype(np.float64))
            yield chunk

    summary = Scan(threads).read(watched())
    return Measured(summary, np.concatenate(head) if is_plain else None)


def _is_monotone(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and not steps.min() < 0 < steps.max())


def _side_by_side(gaps: Floats, services: Floats) -> Log | None:
    """Two traces of one length are the columns of a log, whose first gap may be missing."""
    missing = services.size - gaps.size
    return Log(np.append(np.zeros(missing), gaps), services) if missing in (0, 1) else None


def dependent_replays(
    traces: dict[str, Measured], service: PhaseType, level: float | None
) -> Replays | None:
    """Those of one server, unless the trace of the gaps shows no dependence."""
    gaps, services = (traces[name].head if name in traces else None for name in ("gaps", "service"))
    if gaps is None or _is_monotone(gaps) or not are_dependent(gaps):
        return None
    log = None if services is None or _is_monotone(services) else _side_by_side(gaps, services)
    replayed, own = (log.gaps, log.service) if log else (gaps, None)
    return Replays(replayed, float(gaps.mean()), service, own, 1, thread_count(None), level=level)


def fewest_in_replay(replays: Replays, mean_gap: float, target: float) -> int:
    """The servers that keep the target at the replays' level, with gaps of this mean."""
    gaps = replays.gaps[:] * (mean_gap / replays.mean_gap)
    log = Log(
        gaps, replays.service.rvs(gaps.size, 0) if replays.services is None else replays.services
    )
    return fewest(log, lambda servers: Replay(log, servers).figure(replays.level) <= target, 0)


def checked_on_traces(queue: Queue, traces: dict[str, Measured], level: float | None) -> Verdict:
    """`traces` are those of "gaps", "service" or both.

    Two of one length are the columns of a log. Otherwise each is replayed with draws from
    the other model.
    """
    if queue._setting.batch is not None or queue._setting.bulk > 1:
        return Verdict([], ["A queue with batches is not checked by a replay."] * bool(traces))
    models: dict[str, Any] = {"gaps": queue.arrivals, "service": queue.service}
    columns, notes = {}, []
    for name, (summary, head) in traces.items():
        noun = _NOUNS[name]
        if head is None:
            notes.append(
                f"The {noun} cannot be replayed to check the model, since a replay needs exact "
                "values in their order, without weights."
            )
            continue
        if head.size < summary.n:
            notes.append(f"The replay takes the first {head.size:,} {noun}.")
        if _is_monotone(head):
            notes.append(f"The trace of the {noun} is sorted, so the replay shuffles it.")
            head = permuted(head, 0)[:]
        columns[name] = (
            head * (queue._setting.gaps.mean() / summary.mean()) if name == "gaps" else head
        )
    if len(columns) == 2 and (both := _side_by_side(columns["gaps"], columns["service"])):
        logs = [both]
    else:
        logs = []
        for name, values in columns.items():
            [(other, model)] = [pair for pair in models.items() if pair[0] != name]
            log = Log(values, values, drawn={other: model})
            logs.append(replace(log, **{other: model.rvs(values.size, 0)}))
    if (limit := queue.patience) is not None:
        logs = [
            replace(log, patience=limit.rvs(log.size, 1), drawn={**log.drawn, "patience": limit})
            for log in logs
        ]
    verdicts = [checked(queue, log, level) for log in logs]
    warnings = list(dict.fromkeys(text for each in verdicts for text in each.warnings))
    return Verdict(warnings, [*(text for each in verdicts for text in each.notes), *notes])
