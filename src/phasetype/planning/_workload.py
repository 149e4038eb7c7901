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
from phasetype.planning._customer_log import Log, LogClock
from phasetype.planning._patience_from_waits import completed
from phasetype.planning._queue_check import checked
from phasetype.planning._queue_models import Models, models_of
from phasetype.planning._replay import Replay
from phasetype.queues import Queue, QueueRun, Schedule
from phasetype.queues._schedule import MAX_COUNT, checked_capacity, checked_servers, mean_servers
from phasetype.traces import TraceFile
from phasetype.traces._chunk import BLOCK, column, in_seconds, objection
from phasetype.traces._customer_rows import read_customers
from phasetype.traces._io._input import Paths, inputs
from phasetype.traces._reading_options import (
    PATIENCE_OPTIONS,
    WORKLOAD_OPTIONS,
    Column,
    ReadingOptions,
    checked_reading,
)
from phasetype.traces._spool import LongColumn

#: No sum of such times overflows.
_LONGEST = 1e280


class Workload:
    """A log of customers in order of arrival, to replay through a queue or to model.

    A workload says when each customer arrives and how much service each needs. `replay` runs these
    very customers through a queue, `queue` fits a model to them, and `plan` finds the number of
    servers that they need. ``len(workload)`` is the number of customers.

    Arrays of over a million values are read in place, so do not change them afterwards.

    Parameters
    ----------
    gaps : array_like
        ``gaps[i]`` is the time from the arrival of customer ``i - 1`` to that of customer ``i``. A
        gap may be zero. The first gap is the time from the start of the log to the first arrival.
    service : array_like
        The time that each customer needs, in the unit of the gaps.
    patience : array_like, optional
        How long each customer will wait before giving up, in the same unit. It may be infinite. By
        default nobody gives up. With `abandoned`, it is instead the time that each customer did
        wait, which is what a real log shows.
    abandoned : array_like of bool, optional
        True for each customer who gave up. A distribution of the patience is then fitted to the
        waits, as censored data. Each customer who was served gets a patience drawn from it, given
        that it exceeds that customer's wait. Each customer who gave up gets a service time drawn
        from those of the others, and their entry in `service` is ignored. The draws are the same
        every time.

    Raises
    ------
    ValueError
        If the columns differ in length or are empty, or a value is negative or missing. Also if
        `abandoned` comes without `patience`, marks nobody or everybody, or marks only waits of 0.

    See Also
    --------
    read_workload : Reads a workload from a file.
    plan : Finds the number of servers that a workload needs.

    Examples
    --------
    Three customers arrive at the times 0, 1 and 2, and a fourth at 10. Each needs 3 units of time.

    >>> import phasetype as ph
    >>> w = ph.Workload(gaps=[0, 1, 1, 8], service=[3, 3, 3, 3])
    >>> w
    <Workload: 4 customers, 1.2 erlangs>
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
        """The time from each customer's predecessor to that customer, as a read-only array."""
        return _read_only(self._log.gaps)

    @property
    def service(self) -> Floats:
        """The time that each customer needs, as a read-only array.

        If the workload was made with `abandoned`, the times of those who gave up are drawn.
        """
        return _read_only(self._log.service)

    @property
    def patience(self) -> Floats | None:
        """How long each customer will wait, as a read-only array; None if nobody gives up.

        If the workload was made with `abandoned`, the times of those who were served are drawn.
        """
        return None if self._log.patience is None else _read_only(self._log.patience)

    @property
    def erlangs(self) -> float:
        """The number of servers that the work would keep busy on average.

        It is the sum of the service times divided by the sum of the gaps. Divide it by the number
        of servers to get the load.
        """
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
        r"""Run these customers through a first-come, first-served queue that starts empty.

        With one server, unlimited room and no patience, the waits follow Lindley's recursion,

        .. math:: W_i = \max(0,\; W_{i-1} + S_{i-1} - A_i),

        where :math:`S_i` is ``service[i]`` and :math:`A_i` is ``gaps[i]``. With several servers,
        each customer takes the one that is free first. A customer gives up if the wait would
        exceed that customer's patience, and the wait then equals the patience.

        Parameters
        ----------
        servers : int or Schedule, default 1
            How many identical servers share the queue. A `Schedule` varies that over the day.
        capacity : int, optional
            The most customers in the system, those in service included. A customer who finds it
            full is lost. By default there is no limit.
        load : float, optional
            Multiply all gaps by the one factor that gives each server this load. By default the
            gaps stay as they are.

        Returns
        -------
        QueueRun
            Its `waits` hold each customer's wait, with NaN for those who were lost.

        Raises
        ------
        ValueError
            If `capacity` is below the number of servers, or if `load` is given and all gaps or all
            service times are zero.

        Examples
        --------
        The third customer would have to wait for 4 units of time, and gives up after 1.

        >>> w = ph.Workload([0, 1, 1, 8], [3, 3, 3, 3], patience=[5, 5, 1, 5])
        >>> run = w.replay()
        >>> run.waits, run.abandon_probability
        (array([0., 2., 1., 0.]), 0.25)
        """
        staff = checked_servers(servers)
        room = checked_capacity(capacity, staff)
        return Replay(self._at_load(load, mean_servers(staff)), staff, room).run()

    def queue(self, servers: int = 1, load: float | None = None) -> Queue:
        r"""Fit models to this log, and return their queue.

        A model answers what a replay cannot, such as quantiles beyond the length of the log. The
        gaps and the service times are fitted with ``objective="queue"``. If the gaps depend on
        each other, they get a `MarkovianArrivalProcess` instead, which is tuned until its waits
        match replays with these servers. That takes a second or two.

        Parameters
        ----------
        servers : int, default 1
            How many identical servers share the queue.
        load : float, optional
            Speed the arrivals up or slow them down, until each server has this load. By default
            they keep the log's own rate.

        Returns
        -------
        Queue
            It is solved exactly where that is quick, and approximated or simulated elsewhere.

        Raises
        ------
        ValueError
            If the load is 1 or more and nobody gives up, or if all gaps or all service times are
            zero.

        Warns
        -----
        QueueWarning
            If the model's wait and the replay's differ by over a factor of 1.25, beyond the noise
            of the replay. The text names the likely cause. Also if the log is too short, its clock
            is too coarse, or its queue never settles.

        Examples
        --------
        The M/M/1 queue with a mean service of 1 has the mean wait :math:`\rho / (1 - \rho)`.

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
    r"""Read a log that has one row for each customer.

    The rows are sorted by arrival, and customers who arrive at the same instant keep the order of
    the file. A long log is held in a temporary file, so memory does not grow with it.

    Parameters
    ----------
    path : path, glob, file object, or a list of these
        The log, in any format that `open_trace` reads. Several files are merged.
    arrival : str or int, optional
        The name or number of the column that holds the instants of arrival. If the date and the
        time of day are in two columns, join their names with a plus, as in ``"date+time"``. By
        default it is the column `start`.
    service : str or int, optional
        The column of the service times. If the log has the instants at which each service began
        and ended instead, name those columns with `start` and `end`.
    scale : float, optional
        A factor that turns the column `service` into the unit of the gaps, which is seconds unless
        you pass `unit`. For example, 0.005 gives 5 ms for each token of a column of tokens.
    where : str, list or dict, optional
        Keep only the rows that meet conditions such as ``"outcome=AGENT"`` or
        ``"outcome!=HANG or waited>0"``. By default all are kept.
    patience : str or int, optional
        The column that says how long each customer will wait before giving up. With `abandoned`, it
        is instead the column of the time that each customer did wait. By default nobody gives up.
    abandoned : str, int, list or dict, optional
        Who gave up: a condition such as ``"outcome=HANG"``, or a column of 1 and 0. The patience is
        then fitted, and the times that the log cannot show are drawn, as `Workload` describes.
    patience_scale : float, optional
        A factor that turns the column `patience` into the unit of the gaps.
    **options
        Further keywords of `open_trace`: `start`, `end`, `unit`, `time_unit`, `missing`,
        `skip_invalid`, and those that say how a file is written, such as `delimiter` and
        `time_format`. Those for weights, censoring and rounding do not apply.

    Returns
    -------
    Workload
        The customers, in order of arrival.

    Raises
    ------
    ValueError
        If a column does not exist, or no row is left. Also if an arrival or a service time is
        missing or invalid; the text then names its line.

    Warns
    -----
    TraceWarning
        If rows had to be sorted or were skipped, or if the reader had to guess a date or a unit.

    See Also
    --------
    Workload : Makes a workload from arrays.
    plan : Finds the number of servers that a workload needs.

    Examples
    --------
    The first request needs 2 seconds, so the second, which comes a second later, waits for 1.

    >>> import phasetype as ph
    >>> import io
    >>> log = io.BytesIO(b"at,tokens\n2026-03-02 09:00:00,400\n2026-03-02 09:00:01,200\n")
    >>> ph.read_workload(log, arrival="at", service="tokens", scale=0.005).replay().waits
    array([0., 1.])

    The second of these callers hung up after 4 seconds, and does so again in the replay.

    >>> log = io.BytesIO(b"at,queued,talked,outcome\n0,0,9,OK\n1,4,,HANG\n2,7,5,OK\n")
    >>> calls = ph.read_workload(log, "at", "talked", patience="queued", abandoned="outcome=HANG")
    >>> calls.replay().waits
    array([0., 4., 7.])
    """
    options |= {"patience": patience, "abandoned": abandoned, "patience_scale": patience_scale}
    return workload_of(opened_log(path, arrival, service, scale=scale, where=where, **options))


def opened_log(
    path: Paths, arrival: Column | None = None, service: Column | None = None, **options: Any
) -> TraceFile:
    for name in sorted(options.keys() & vars(ReadingOptions()).keys() - {*WORKLOAD_OPTIONS}):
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
    clock = LogClock(customers.start, LogClock.in_unit(unit).day, name, remark)
    workload = Workload.__new__(Workload)
    workload._log = log = Log(
        customers.gaps,
        customers.service,
        customers.patience,
        clock,
        days=customers.days,
        unless_at_once=customers.unless_at_once,
    )
    workload._remarks = trace.warnings
    if not log.span + log.work < _LONGEST:
        raise LimitError(f"{trace._name}: the times sum to over {_LONGEST:g}. Use another unit.")
    if customers.abandoned is not None:
        workload._log = completed(log, customers.abandoned)
    return workload
