"""A log of customers: when each arrives, and how long each needs."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasetype._checks import Floats, positive_number, thread_count, whole_number
from phasetype._errors import LimitError
from phasetype._text import amount, listing
from phasetype._warnings import QueueWarning
from phasetype.planning._customer_log import Clock, Log
from phasetype.planning._patience_from_waits import completed
from phasetype.planning._queue_check import checked
from phasetype.planning._queue_models import Models, models_of
from phasetype.planning._replay import Replay
from phasetype.queues import Queue, QueueRun, Schedule
from phasetype.queues._schedule import MAX_COUNT, checked_capacity, checked_servers, mean_servers
from phasetype.traces import TraceFile
from phasetype.traces._chunk import BLOCK, column, in_seconds, objection
from phasetype.traces._io._customers import read_customers
from phasetype.traces._io._input import Paths, inputs
from phasetype.traces._reading_options import (
    PATIENCE_OPTIONS,
    WORKLOAD_OPTIONS,
    Column,
    Reading,
    checked_reading,
)
from phasetype.traces._spool import LongColumn

#: No sum of such times overflows.
_LONGEST = 1e280


class Workload:
    """Customers in order of arrival, to replay through a queue or to model.

    Arrays of over a million values are read in place, so do not change them afterwards.

    Parameters
    ----------
    gaps : array_like
        ``gaps[i]`` is the time since customer ``i - 1`` arrived. It may be zero.
    service : array_like
        The time that each customer needs, in the same unit.
    patience : array_like, optional
        How long each will wait before giving up. It may be infinite. With `abandoned`, it is the
        time that each did wait, as a real log shows it.
    abandoned : array_like of bool, optional
        Who gave up. The patience is then fitted as censored data. That of the others is drawn from
        the fit, given that it exceeds their wait. The service of those who gave up is ignored, and
        drawn from those of the others. The draws are the same every time.

    Raises
    ------
    ValueError
        If the columns differ in length or are empty, or a value is negative or missing.

    Examples
    --------
    >>> w = ph.Workload(gaps=[0, 1, 1, 8], service=[3, 3, 3, 3])
    >>> w.replay(servers=1).waits
    array([0., 2., 4., 0.])
    """

    _remarks: tuple[str, ...] = ()

    def __init__(
        self,
        gaps: ArrayLike,
        service: ArrayLike,
        patience: ArrayLike | None = None,
        *,
        abandoned: ArrayLike | None = None,
    ) -> None:
        gave_up = None if abandoned is None else _flags(abandoned)
        if gave_up is not None:
            if patience is None:
                raise ValueError(
                    "`abandoned` needs `patience`, which then holds the time that each customer "
                    "waited."
                )
            if (service := column(in_seconds(service), "service")).size == gave_up.size:
                service = np.where(gave_up, 0, service)
        columns = {"gaps": _durations(gaps, "gaps"), "service": _durations(service, "service")}
        if patience is not None:
            columns["patience"] = _durations(patience, "patience", may_be_endless=gave_up is None)
        if gave_up is not None:
            columns["abandoned"] = gave_up
        if len({values.size for values in columns.values()}) > 1:
            sizes = ", ".join(f"{name} has {values.size:,}" for name, values in columns.items())
            raise ValueError(
                f"the columns differ in length: {sizes}. Each needs one entry for each "
                "customer. The first gap may be 0."
            )
        if columns["gaps"].size == 0:
            raise ValueError("the workload is empty. It needs at least one customer.")
        self._log = Log(columns["gaps"], columns["service"], columns.get("patience"))
        if gave_up is not None:
            self._log = completed(self._log, gave_up)

    @property
    def gaps(self) -> Floats:
        """The time since the customer before, read-only."""
        return _read_only(self._log.gaps)

    @property
    def service(self) -> Floats:
        """The time that each customer needs, read-only. With `abandoned`, some are drawn."""
        return _read_only(self._log.service)

    @property
    def patience(self) -> Floats | None:
        """How long each customer will wait, if they give up. With `abandoned`, some are drawn."""
        return None if self._log.patience is None else _read_only(self._log.patience)

    @property
    def erlangs(self) -> float:
        """The sum of the services over that of the gaps: the load, times the servers."""
        return self._log.erlangs

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each `TraceWarning` that reading the log gave."""
        return self._remarks

    def __len__(self) -> int:
        return self._log.size

    def replay(
        self, servers: int | Schedule = 1, capacity: int | None = None, load: float | None = None
    ) -> QueueRun:
        """Run these customers through a first-come, first-served queue that starts empty.

        Parameters
        ----------
        servers : int or Schedule
            How many identical servers share the queue.
        capacity : int, optional
            The most customers in the system, those in service included. Others are lost.
        load : float, optional
            Stretch all gaps by the one factor that gives each server this load.

        Returns
        -------
        QueueRun

        Examples
        --------
        >>> w = ph.Workload([0, 1, 1, 8], [3, 3, 3, 3], patience=[5, 5, 1, 5])
        >>> run = w.replay()
        >>> run.waits, run.abandon_probability
        (array([0., 2., 1., 0.]), 0.25)
        """
        staff = checked_servers(servers)
        room = checked_capacity(capacity, staff)
        return Replay(self._at_load(load, mean_servers(staff)), staff, room).run()

    def queue(self, servers: int = 1, load: float | None = None) -> Queue:
        """Return the queue of the models that best predict this log.

        Gaps and services are fitted with ``objective="queue"``. Gaps that depend on each other get
        a `MarkovianArrivalProcess`, calibrated on replays with these servers. The queue is checked
        against the replay, and a `QueueWarning` names the cause if they differ.

        Parameters
        ----------
        servers : int
            How many identical servers share the queue.
        load : float, optional
            Let arrivals come so much faster or slower as gives each server this load.

        Returns
        -------
        Queue
            It is solved exactly where that is quick, and simulated elsewhere.

        Raises
        ------
        ValueError
            If the load is 1 or more, and nobody gives up.

        Examples
        --------
        >>> gaps, service = ph.exponential(1).rvs((2, 100_000), 0)
        >>> q = ph.Workload(gaps, service).queue(load=0.5)
        >>> q, round(q.waiting_time.mean(), 1)
        (<Queue: M/M/1 at load 0.5>, 1.0)
        """
        count = whole_number(servers, "servers", 1, MAX_COUNT)
        log = self._at_load(load, count)
        queue = self._models.calibrated(count, load).queue(count, load)
        for text in checked(queue, log, explains=False).warnings:
            warnings.warn(text, QueueWarning, stacklevel=2)
        return queue

    @cached_property
    def _models(self) -> Models:
        return models_of(self._log)

    def _at_load(self, load: float | None, servers: float) -> Log:
        if load is None:
            return self._log
        return self._log.at_erlangs(positive_number(load, "load") * servers)

    def __repr__(self) -> str:
        return f"<Workload: {amount(len(self), 'customer')}, {self.erlangs:.4g} erlangs>"


def _flags(values: ArrayLike) -> NDArray[Any]:
    given = column(values, "abandoned")
    for at in np.flatnonzero((given != 0) & (given != 1))[:1]:
        raise ValueError(
            f"abandoned at index {at} is {given[at]:g}, but must be true or 1 for a customer who "
            "gave up, and false or 0 for one who was served."
        )
    return given.astype(bool)


def _durations(values: ArrayLike, name: str, may_be_endless: bool = False) -> Floats:
    given = column(in_seconds(values), name)
    array = (
        np.array(given, np.float64)
        if given.size <= BLOCK
        else np.require(given, np.float64, ["C", "A"])
    )
    # By their bits, NaN and all that is negative lie above infinity.
    if array.view(np.uint64).max(initial=0) < np.float64(_LONGEST).view(np.uint64):
        return array
    valid = (array >= 0) & ((array < _LONGEST) | may_be_endless)
    if valid.all():
        return array
    value = array[at := int(valid.argmin())]
    found = f"{name} at index {at} is {value:g}"
    if why := objection(value):
        raise ValueError(f"{found}, but {why}. Fix or remove that customer.")
    raise LimitError(f"{found}, but the limit is {_LONGEST:g}. Use another unit.")


def _read_only(values: LongColumn) -> Floats:
    view = values[:]
    view.flags.writeable = False
    return view


def read_workload(
    path: Paths,
    arrival: Column | None = None,
    service: Column | None = None,
    scale: float | None = None,
    where: Any = None,
    *,
    patience: Column | None = None,
    abandoned: Any = None,
    patience_scale: float | None = None,
    **options: Any,
) -> Workload:
    """Read a log with one row for each customer.

    The rows are sorted by arrival, which a `TraceWarning` reports; equal instants keep their order.
    A long log is held in a temporary file, so memory does not grow with it.

    Parameters
    ----------
    path : path, glob, file object, or a list of these
        In any format that `open_trace` reads. Several files are merged.
    arrival : str or int
        The column of the instants of arrival, or two as "date+time". By default it is `start`.
    service : str or int, optional
        The column of the service times. In its place, `start` and `end` name two of instants.
    scale : float, optional
        Multiplies the service times, to give them the unit of the gaps.
    where : str, list or dict, optional
        Keeps the rows that meet conditions such as "outcome=AGENT".
    patience : str or int, optional
        The column of how long each customer will wait. With `abandoned`, it is that of the time
        that each did wait.
    abandoned : str, int, list or dict, optional
        Who gave up: a condition such as "outcome=HANG", or a column of flags. The patience is then
        fitted, and what the log cannot show is drawn, as `Workload` describes.
    patience_scale : float, optional
        Multiplies the column `patience`, to give it the unit of the gaps.
    **options
        `start`, `end`, `unit`, `time_unit`, `missing`, `skip_invalid`, and those of `open_trace`
        that say how a file is written.

    Returns
    -------
    Workload

    Raises
    ------
    ValueError
        If an arrival or a service is missing or invalid, naming its line; or if no row is left.

    Examples
    --------
    >>> import io
    >>> log = io.BytesIO(b"at,tokens\\n2026-03-02 09:00:00,400\\n2026-03-02 09:00:01,200\\n")
    >>> ph.read_workload(log, arrival="at", service="tokens", scale=0.005).replay().waits
    array([0., 1.])

    The second of these callers hung up after 4 seconds, and does so again in the replay:

    >>> log = io.BytesIO(b"at,queued,talked,outcome\\n0,0,9,OK\\n1,4,,HANG\\n2,7,5,OK\\n")
    >>> calls = ph.read_workload(log, "at", "talked", patience="queued", abandoned="outcome=HANG")
    >>> calls.replay().waits
    array([0., 4., 7.])
    """
    options |= {"patience": patience, "abandoned": abandoned, "patience_scale": patience_scale}
    return workload_of(opened_log(path, arrival, service, scale=scale, where=where, **options))


def opened_log(
    path: Paths, arrival: Column | None = None, service: Column | None = None, **options: Any
) -> TraceFile:
    for name in sorted(options.keys() & vars(Reading()).keys() - {*WORKLOAD_OPTIONS}):
        raise ValueError(
            f"`{name}` does not apply to a log of customers, whose arrivals and service times "
            "must be exact. Name their columns with `arrival` and `service`."
        )
    files = inputs(path)
    if (arrival := options.get("start") if arrival is None else arrival) is None:
        plain = {name: each for name, each in options.items() if name not in PATIENCE_OPTIONS}
        columns = TraceFile(files, checked_reading(**plain)).columns
        raise ValueError(
            f"name the arrivals' column with `arrival`. {files[0].name} has {listing(columns)}."
        )
    return TraceFile(files, checked_reading(arrival, column=service, **options))


def workload_of(trace: TraceFile) -> Workload:
    customers, unit = read_customers(trace, thread_count(None)), trace._reading.unit
    remark = "The schedule gives the times of day in UTC." * customers.is_zoned
    known = trace._reading.time_unit or unit
    if customers.has_numbers:
        remark = (
            f"The arrivals are plain numbers, so the schedule takes them as {known or 'seconds'} "
            "since a midnight. For Unix time, that gives the times of day in UTC."
        ) + " If they have another unit, name it with `unit`." * (known is None)
    name = unit or ("" if customers.has_numbers and known is None else "s")
    clock = Clock(customers.start, Clock.in_unit(unit).day, name, remark)
    workload = Workload.__new__(Workload)
    workload._log = log = Log(customers.gaps, customers.service, customers.patience, clock)
    workload._remarks = trace.warnings
    if not log.span + log.work < _LONGEST:
        raise LimitError(f"{trace._name}: the times sum to over {_LONGEST:g}. Use another unit.")
    if customers.abandoned is not None:
        workload._log = completed(log, customers.abandoned)
    return workload
