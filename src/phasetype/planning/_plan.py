"""The number of servers that a log needs, with its model beside its replay."""

import functools
import math
import warnings
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np

from phasetype._checks import probability, real_number
from phasetype._errors import LimitError
from phasetype._notebook import ShownInNotebook
from phasetype._text import amount, finite
from phasetype._warnings import QueueWarning
from phasetype.planning import _giving_up, _printout
from phasetype.planning._agreement import (
    Case,
    coarse_clock,
    compared,
    never_settles,
    schedule_overloaded,
    too_short,
)
from phasetype.planning._arrival_rate import by_time_of_day
from phasetype.planning._customer_log import Log, LogClock
from phasetype.planning._mismatch_causes import Figure
from phasetype.planning._queue_models import (
    Models,
    Prediction,
    described,
    quick_prediction,
    share_giving_up,
)
from phasetype.planning._replay import Replay
from phasetype.planning._single_day_bursts import burst_notes, costly_bursts
from phasetype.planning._staffing import fewest, outcome_of, staffed
from phasetype.planning._workload import Workload
from phasetype.queues import Queue, Schedule
from phasetype.queues._schedule import mean_servers
from phasetype.queues._setting import MAX_LOAD
from phasetype.traces._chunk import span_in_seconds
from phasetype.traces._io._cell_syntax import BadCellError, in_unit, nanoseconds

#: The table has so many rows below the answer, and above it.
_BELOW, _ABOVE = 3, 2
_MAX_INTERVALS = 1440
_ADVICE = 'To get a schedule that follows the cycle, pass `every="30min"`.'


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(ShownInNotebook):
    """The number of servers that a log needs, as `plan` returns it.

    Print it to see the answer and its tables. All times are in the unit of the log.

    Attributes
    ----------
    servers : int
        The fewest servers with which the replay meets the target.
    target : float
        The longest acceptable wait.
    quantile : float
        The share of customers who must wait no longer than `target`.
    max_abandon : float or None
        The largest share of customers who may give up, if that was asked too.
    table : list of dict
        One row for each number of servers, from three below the answer to two above it. A row has
        the keys ``servers`` and ``load``; ``replay`` and ``model``, which are the wait at the
        quantile by each; ``method``, which says how the model was solved, and ``model_low`` and
        ``model_high``, which bound its error; and the replay's ``on_time``, ``mean_wait`` and
        ``wait_probability``. The model's entries are None where its queue grows without end. For a
        log with patience, ``abandon_probability`` and ``model_abandon_probability`` are the shares
        of customers who give up.
    schedule : list of dict or None
        If `every` was given, one row for each interval of the day. A row has the interval's
        ``start`` since midnight and its ``time`` of day as text; the ``rate`` of its arrivals and
        their work in ``erlangs``; its ``servers``; and the number of its ``customers``, with the
        share that is ``on_time``. For a log with patience it also has ``abandon_probability``.
    staffing : Schedule or None
        The same schedule, in the form that `Workload.replay` takes.
    server_hours : float or None
        The hours that all servers of the schedule together are on duty in one day.
    warnings : tuple of str
        The reasons to doubt the answer or the model, and the warnings from reading the log.
    notes : tuple of str
        Remarks on how the answer was reached, such as the models that were fitted. The printout
        shows those that may change your decision, such as a burst on one day, above its tables.

    Examples
    --------
    >>> import phasetype as ph
    >>> w = ph.Workload(ph.exponential(1).rvs(2000, 0), ph.exponential(1 / 3).rvs(2000, 1))
    >>> p = ph.plan(w, target=1, quantile=0.8)
    >>> p.servers, [row["servers"] for row in p.table if row["on_time"] >= 0.8]
    (5, [5, 6, 7])
    """

    servers: int
    target: float
    quantile: float
    max_abandon: float | None = None
    table: list[dict[str, Any]]
    schedule: list[dict[str, Any]] | None
    staffing: Schedule | None
    server_hours: float | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    #: Those of the warnings that are about the answer itself.
    _doubts: tuple[str, ...]
    #: Those of the notes that stand right after the answer.
    _caveats: tuple[str, ...] = ()
    _log: Log = field(repr=False)
    #: The model's wait with `servers`, if it has one.
    _model_wait: Any = field(repr=False)

    @property
    def answer(self) -> str:
        """The answer as one sentence."""
        return _printout.answer(self)

    def __repr__(self) -> str:
        return _printout.as_text(self)


def plan(
    workload: Workload,
    target: float | str | timedelta,
    quantile: float = 0.95,
    every: float | str | timedelta | None = None,
    *,
    max_abandon: float | None = None,
) -> Plan:
    r"""Find the fewest servers with which a replay of a log meets a target for the wait.

    A replay runs the log's own customers through a first-come, first-served queue. If
    :math:`W_1(c), \dots, W_n(c)` are their waits with :math:`c` servers, the answer is

    .. math:: \min \{\, c : Q_q(W_1(c), \dots, W_n(c)) \le t \,\},

    where :math:`t` is `target`, and :math:`Q_q` is the sample quantile at the level `quantile`, as
    ``numpy.quantile`` computes it.

    The plan also fits a model to the log, as `Workload.queue` does, and shows its waits beside the
    replay's. The answer does not depend on the model. If the two differ by more than a factor of
    1.25, beyond the noise of the replay, the plan's `warnings` name the likely cause.

    Parameters
    ----------
    workload : Workload
        The log, as `read_workload` returns it.
    target : float, str or timedelta
        The longest acceptable wait: a number in the log's unit, or a duration such as ``"20s"`` or
        ``"2min"``. It may be 0. A log that names no unit is taken to be in seconds.
    quantile : float, default 0.95
        The share of customers who must wait no longer than `target`, between 0 and 1.
    every : float, str or timedelta, optional
        Also find a schedule, with a number of servers for each interval of the day. This is the
        length of an interval, such as ``"30min"``. It must divide a day, and be a minute or more.
    max_abandon : float, optional
        A second target, for a log with patience: the largest share of customers who may give up,
        such as 0.05. By default any share may.

    Returns
    -------
    Plan
        Its `servers` is the answer. Print it for a report.

    Raises
    ------
    ValueError
        If `target` is negative, `quantile` is not between 0 and 1, `every` does not divide a day,
        or `max_abandon` is given for a log without patience.

    Warns
    -----
    QueueWarning
        If there is a reason to doubt the answer itself: the log is too short, its clock is too
        coarse, its queue never settles, many customers give up, or it shows their patience poorly.

    See Also
    --------
    fewest_servers : Answers the same question for models, without a log.

    Examples
    --------
    For Poisson arrivals at the rate 1 and exponential services with a mean of 3, Erlang's C formula
    says that 64% of customers wait at most 1 with four servers, and 88% with five.

    >>> import phasetype as ph
    >>> w = ph.Workload(ph.exponential(1).rvs(2000, 0), ph.exponential(1 / 3).rvs(2000, 1))
    >>> ph.plan(w, target=1, quantile=0.8).answer
    '5 servers let 80% of customers wait at most 1.'
    """
    result = planned(workload, target, quantile, every, max_abandon)
    for text in result._doubts:
        warnings.warn(text, QueueWarning, stacklevel=2)
    return result


def checked_question(
    target: object, quantile: object, every: object, clock: LogClock
) -> tuple[float, float, int | None]:
    """The wait, the share, and the number of intervals in a day."""
    if not 0 <= (wait := _duration(target, "target", clock)) < math.inf:
        why = "no number of servers meets that: a wait is never negative" * (wait < 0)
        raise ValueError(f"target is {wait:g}, but {why or 'it must be a finite wait'}.")
    if real_number(quantile, "quantile") == 1:
        raise ValueError(
            "quantile is 1, but no number of servers can promise a wait to every customer to come. "
            "Ask for a share such as 0.999."
        )
    level = probability(quantile, "quantile")
    if every is None:
        return wait, level, None
    length = _duration(every, "every", clock)
    count = clock.day / length if length > 0 else 0
    if not (0.5 < count < _MAX_INTERVALS + 0.5 and math.isclose(count, round(count))):
        raise (LimitError if count >= _MAX_INTERVALS + 0.5 else ValueError)(
            f"every is {every!r:.60}, but must divide a day into whole intervals of a minute or "
            "more, as 15min, 30min and 1h do."
        )
    return wait, level, round(count)


def checked_share(max_abandon: object, has_patience: bool) -> float | None:
    if max_abandon is None:
        return None
    if not 0 < (share := real_number(max_abandon, "max_abandon")) < 1:
        raise ValueError(
            f"`max_abandon` is {share:g}, but must be a share between 0 and 1, such as 0.05 for 5%."
        )
    if not has_patience:
        raise ValueError(
            "`max_abandon` needs a log with patience, or nobody gives up. Name the column of the "
            "waits with `patience`, and say who gave up with `abandoned`."
        )
    return share


def _duration(value: object, name: str, clock: LogClock) -> float:
    """In the log's unit."""
    if isinstance(value, timedelta | np.timedelta64):
        return span_in_seconds(value) * (clock.day / 86400)
    if not isinstance(value, str):
        return real_number(value, name)
    try:
        return float(value)
    except ValueError:
        pass
    try:
        if (span := nanoseconds(value.strip(), None)) is not None:
            return in_unit(span, round(86400e9 / clock.day))
    except BadCellError:
        pass
    raise ValueError(f"{name} is {value!r:.60}, but must be a number, or a duration such as 30min.")


def planned(
    workload: Workload,
    target: object,
    quantile: object = 0.95,
    every: object = None,
    max_abandon: object = None,
) -> Plan:
    """As `plan`, with its warnings in the result alone."""
    if not isinstance(workload, Workload):
        raise ValueError(
            f"a plan takes a Workload, not {workload!r:.60}. Read the log with read_workload."
        )
    log = workload._log
    wait, level, intervals = checked_question(target, quantile, every, log.clock)
    share = checked_share(max_abandon, log.patience is not None)
    replayed = functools.cache(lambda servers: Replay(log, servers).overview(wait, level))

    def meets(figure: float, gave_up: float) -> bool:
        return figure <= wait * (1 + 1e-12) and gave_up <= (share or 1) * (1 + 1e-12)

    servers = fewest(
        log,
        lambda count: meets(replayed(count).quantile, replayed(count).abandon_probability),
        _BELOW,
    )
    counts = range(max(servers - _BELOW, 1), servers + _ABOVE + 1)
    models, notes = _models_if_any(workload, servers, level)
    queues = {count: _queue_if_stable(models, log, count) for count in counts}
    predictions = {
        count: quick_prediction(queue, level) if queue else None for count, queue in queues.items()
    }
    leaving = {count: share_giving_up(queue) for count, queue in queues.items() if queue}
    cases = [
        Case(Figure(log, count, level), replayed(count).quantile, model)
        for count in sorted(counts, key=lambda count: abs(count - servers + 0.25))
        if (model := predictions[count])
    ]
    misses, remarks = compared(cases, advice := _ADVICE * (intervals is None))
    if share is not None and not misses and cases and cases[0].figure.servers == servers:
        shares = replayed(servers).abandon_probability, leaving[servers]
        misses, more = _giving_up.against_the_model(cases[0], *shares, advice)
        remarks += more
    figure, own = Figure(log, servers, level), predictions[servers]
    doubts = [*never_settles(figure, replayed(servers)), *too_short(figure)]
    doubts += coarse_clock(figure, replayed(servers).quantile)
    doubts += _giving_up.doubts(figure, replayed(servers), share)
    caveats = (at_once := _giving_up.leaving_at_once(log)).copy()
    if models is not None:
        met = {
            count: bool(model and meets(model.value, leaving[count]))
            for count, model in predictions.items()
        }
        remarks[:0] = (by_model := _by_the_model(met, servers))
        caveats += by_model
    staffing, rows = None, None
    if intervals is not None:
        staffing, rows = _schedule(log, intervals, wait, level, share)
        doubts += schedule_overloaded(log, staffing)
        bursts = costly_bursts(log, staffing.servers)
        spikes = burst_notes(log, bursts, staffing.servers) + _printout.spike_notes(rows, bursts)
        remarks += _printout.schedule_notes(log, rows) + spikes
        caveats[:0] = spikes
    table = [
        finite({"servers": count, "load": log.erlangs / count, "replay": replayed(count).quantile})
        | _model_columns(predictions[count])
        | {name: getattr(replayed(count), name) for name in _printout.OF_THE_REPLAY}
        for count in counts
    ]
    for row in table if log.patience is not None else ():
        row["abandon_probability"] = replayed(row["servers"]).abandon_probability
        row["model_abandon_probability"] = leaving.get(row["servers"])
    unsettled = [count for count, model in predictions.items() if model and not model.is_settled]
    remarks += [
        f"With {amount(count, 'server')} the model's queue is so slow to settle that its "
        "simulated figure may be too low."
        for count in unsettled
    ]
    return Plan(
        servers=servers,
        target=wait,
        quantile=level,
        max_abandon=share,
        table=table,
        schedule=rows,
        staffing=staffing,
        server_hours=24 * mean_servers(staffing) if staffing else None,
        warnings=(*workload.warnings, *doubts, *misses),
        _doubts=tuple(doubts),
        notes=(*remarks, *_giving_up.notes(log), *at_once, *notes),
        _caveats=tuple(caveats),
        _log=log,
        _model_wait=own and own.waiting_time,
    )


def _models_if_any(
    workload: Workload, servers: int, level: float
) -> tuple[Models | None, list[str]]:
    """The replay answers without them."""
    try:
        models = workload._models.calibrated(servers, None, level, is_rough=True)
    except ValueError as error:
        return None, [f"No model could be fitted, so the plan shows the replay alone: {error}"]
    roles = {"arrivals": models.arrivals, "service": models.service, "patience": models.patience}
    unit = workload._log.clock.unit
    return models, [f"{described(role, model, unit)}." for role, model in roles.items() if model]


def _queue_if_stable(models: Models | None, log: Log, servers: int) -> Queue | None:
    if models is None or not (models.patience or log.erlangs / servers < MAX_LOAD - 1e-12):
        return None
    return models.queue(servers, is_rough=True)


def _by_the_model(rows: dict[int, bool], servers: int) -> list[str]:
    """`rows` say whether the model meets the targets with each number of servers."""
    met = next(filter(rows.get, rows), None)
    size = f"more than {amount(max(rows), 'server')}"
    if met is not None:
        size = amount(met, "server") + " or fewer" * (met == min(rows) > 1)
    return [
        f"By the model alone, the answer would be {size}. The model is a queue fitted to the log, "
        "and its figures stand beside the replay's below."
    ] * (met != servers)


def _model_columns(model: Prediction | None) -> dict[str, Any]:
    fields = {"model": "value", "model_low": "low", "model_high": "high", "method": "method"}
    return finite({column: model and getattr(model, name) for column, name in fields.items()})


def _schedule(
    log: Log, intervals: int, target: float, level: float, max_abandon: float | None
) -> tuple[Schedule, list[dict[str, Any]]]:
    daily = by_time_of_day(log, intervals)
    schedule = staffed(log, daily, target, level, max_abandon)
    outcome, starts = outcome_of(log, schedule, target), schedule.every * np.arange(intervals)
    customers = np.where(daily.counts > 0, daily.counts, np.nan)
    columns = {
        "start": starts.tolist(),
        "time": map(log.clock.time_of_day, starts.tolist()),
        "rate": daily.per_time(daily.counts).tolist(),
        "erlangs": daily.per_time(daily.work).tolist(),
        "servers": schedule.servers,
        "customers": map(int, daily.counts),
        "on_time": (1 - outcome.late / customers).tolist(),
    }
    if log.patience is not None:
        columns["abandon_probability"] = (outcome.gave_up / customers).tolist()
    rows = zip(*columns.values(), strict=True)
    return schedule, [finite(dict(zip(columns, row, strict=True))) for row in rows]
