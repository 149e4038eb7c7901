"""What it takes to keep the wait, and the shares who give up or are lost, under their targets."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

lazy from scipy.optimize import brentq

from phasetype._checks import probability, real_number, whole_number
from phasetype._errors import LimitError
from phasetype._integer_search import least, least_above
from phasetype._text import amount
from phasetype._warnings import QueueWarning
from phasetype.distributions import exponential
from phasetype.queues._batch_means import share_interval
from phasetype.queues._durations import Duration, duration_of, gaps_of, service_of
from phasetype.queues._queue import Queue
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import MAX_COUNT
from phasetype.queues._simulation import simulated

_HEAVIEST = 1 - 1e-7
#: With patience or a capacity, a target that is kept at this load is kept at any.
_FLOODED = 1e6
#: Ever longer simulations, until an interval of this confidence lies on one side of the target.
_BUDGETS, _SURE = (300_000, 3_000_000, 30_000_000), 0.9999


@dataclass(frozen=True)
class _Targets:
    """The shares that may wait longer than `wait`, give up, and be lost. One of 1 is no target."""

    wait: float
    late: float
    abandon: float
    loss: float

    @classmethod
    def of(cls, target: object, quantile: object, abandon: object, loss: object) -> _Targets:
        if target is None and abandon is None and loss is None:
            raise ValueError("give a `target` for the wait, `max_abandon` or `max_loss`.")
        if not 0 <= (wait := 0.0 if target is None else real_number(target, "target")) < math.inf:
            raise ValueError(f"target is {wait}, but a wait must be finite and not negative.")
        late = 1 - probability(quantile, "quantile")
        shares = (
            1.0 if share is None else probability(share, name)
            for share, name in [(abandon, "max_abandon"), (loss, "max_loss")]
        )
        return cls(wait, 1.0 if target is None else late, *shares)

    def excess(self, result: Queue | QueueRun) -> float:
        """The logarithm of the largest ratio of a share to its target. At most 0 keeps them all."""
        late = float(result.waiting_time.sf(self.wait)) if self.late < 1 else 0.0
        shares = late, result.abandon_probability, result.loss_probability
        limits = self.late, self.abandon, self.loss
        ratios = (share / limit for share, limit in zip(shares, limits, strict=True) if limit < 1)
        return math.log(max(1e-300, *ratios, 0))

    def verdict(self, run: QueueRun) -> bool | None:
        """Whether they are kept, if the run can tell."""
        assert run._outcomes is not None
        arrived, *outcomes = run._outcomes
        ranges = [
            (*share_interval(counts, arrived, _SURE), limit)
            for counts, limit in zip(outcomes, (self.abandon, self.loss), strict=True)
            if limit < 1
        ]
        if self.late < 1:
            ranges.append((*run.interval(1 - self.late, _SURE), self.wait))
        if any(low > limit for low, _, limit in ranges):
            return False
        # A run that is too short errs on the side of short waits.
        return (all(high <= limit for _, high, limit in ranges) and not run.warnings) or None

    def warn_if_hollow(self, queue: Queue) -> None:
        """If it keeps them only because most customers leave in a way that has no target."""
        queue = queue._quickly(True) or queue
        for share, limit, fate, name in [
            (queue.abandon_probability, self.abandon, "give up", "max_abandon"),
            (queue.loss_probability, self.loss, "are lost", "max_loss"),
        ]:
            if limit == 1 and share > 0.5:
                warnings.warn(
                    f"With {amount(queue.servers, 'server')}, {share:.0%} of the customers {fate}, "
                    f"which is what keeps the target. To limit that share, pass `{name}=0.05`.",
                    QueueWarning,
                    stacklevel=3,
                )

    def are_kept(self, queue: Queue) -> bool:
        """A close call is left to the solver that the queue itself takes."""
        if quick := queue._quickly():
            excess = self.excess(quick)
            is_close = abs(excess) < 10 * quick._solution.error() and queue._is_exact
            return (self.excess(queue) if is_close else excess) <= 0
        for budget in _BUDGETS:
            run = simulated(queue._setting, budget, longest_warm_up=budget)
            if (verdict := self.verdict(run)) is not None:
                return verdict
        if queue._is_exact:
            return self.excess(queue) <= 0
        warnings.warn(
            f"With {amount(queue.servers, 'server')}, a simulation of {budget:,} customers cannot "
            f"tell whether the target is met: its share is {math.exp(self.excess(run)):.3g} times "
            "the one allowed. So the answer may be off by a server or more.",
            QueueWarning,
            stacklevel=2,
        )
        return self.excess(run) <= 0


def _queues(
    service: Duration, patience: object, capacity: int | None, targets: _Targets
) -> Callable[[Duration, int], Queue]:
    """The queue with any time between arrivals and any servers."""
    limit = None if patience is None else duration_of(patience, "patience", True)
    if targets.abandon < 1 and limit is None:
        raise ValueError("`max_abandon` needs a `patience`, since without one nobody gives up.")
    has_no_room = targets.loss < 1 and capacity is None
    if has_no_room and (limit is not None or targets.late < 1):
        raise ValueError(
            "`max_loss` needs a `capacity`, unless it is the only target and there is no room "
            "to wait."
        )
    return lambda gaps, servers: Queue(
        gaps, service, servers, servers if has_no_room else capacity, patience=limit
    )


def fewest_servers(
    arrivals: Any,
    service: Any,
    target: float | None = None,
    quantile: float = 0.95,
    *,
    patience: Any = None,
    capacity: int | None = None,
    max_abandon: float | None = None,
    max_loss: float | None = None,
) -> int:
    r"""Return the fewest servers that keep all the targets that are given.

    With the wait :math:`W_c` of the queue with :math:`c` servers, a `target` :math:`t` and a
    `quantile` :math:`q` ask for the least :math:`c` with

    .. math:: P(W_c \le t) \ge q.

    Customers who give up or are lost shorten the waits of the others. So with a `patience` or a
    `capacity`, limit their share too, or a single server may keep the `target`.

    The answer has the accuracy of the queue's own method. A queue that must be simulated is run
    until it is clear on which side of the target it lies.

    Parameters
    ----------
    arrivals : float, PhaseType or MarkovianArrivalProcess
        The rate of Poisson arrivals, the time between independent arrivals, or an arrival process.
    service : PhaseType or TransformedPhaseType
        The service time, in any form that `Queue` takes.
    target : float, optional
        The longest acceptable wait, in the unit of the service. The wait of a customer who gives up
        ends then.
    quantile : float, default 0.95
        The share of the admitted customers who must wait at most `target`.
    patience : PhaseType, optional
        How long a customer will wait before giving up. By default nobody gives up.
    capacity : int, optional
        The most customers in the system. It counts those in service, so it also limits the servers.
    max_abandon : float, optional
        The largest share of all arrivals that may give up. It needs a `patience`.
    max_loss : float, optional
        The largest share of all arrivals that may be lost. As the only target, and without a
        `capacity`, it means that there is no room to wait, as in Erlang B.

    Returns
    -------
    int
        The number of servers.

    Raises
    ------
    ValueError
        If no target is given, or if the `capacity` is too small for any number of servers. The
        message then names a capacity that will do.

    Warns
    -----
    QueueWarning
        If most customers give up or are lost, and that share has no target; or if a simulation of
        30 million customers cannot tell whether a target is kept.

    See Also
    --------
    highest_arrival_rate : The converse, for a given number of servers.
    plan : The same question for a log of customers.

    Examples
    --------
    A call comes every 10 s and takes 180 s, on average. How many agents let 80% wait at most 20 s?

    >>> import phasetype as ph
    >>> calls = ph.exponential(1 / 180)
    >>> ph.fewest_servers(0.1, calls, target=20, quantile=0.8)
    22
    >>> ph.fewest_servers(0.1, calls, patience=ph.exponential(1 / 100), max_abandon=0.05)
    21
    >>> ph.fewest_servers(0.1, calls, max_loss=0.01)
    28
    """
    targets = _Targets.of(target, quantile, max_abandon, max_loss)
    gaps, work = gaps_of(arrivals), service_of(service)
    make, erlangs = (
        _queues(work, patience, capacity, targets),
        work.model.mean() / gaps.model.mean(),
    )
    most = MAX_COUNT if capacity is None else whole_number(capacity, "capacity", 1, MAX_COUNT)

    def search(wanted: _Targets, low: int) -> int:
        """Above `low`; one more than the most servers if none will do."""

        @cache
        def holds(servers: int) -> bool:
            return servers > most or wanted.are_kept(make(gaps, servers))

        stride = math.ceil(math.sqrt(erlangs) / 2)
        high = max(min(math.floor(erlangs) + stride, most), low + 1)
        while not holds(high):
            low, high, stride = high, min(high + stride, most + (high == most)), 2 * stride
        while high - stride > low and holds(high - stride):
            high, stride = high - stride, 2 * stride
        return least(holds, max(low, high - stride), high)

    is_unbounded = patience is None and capacity is None and max_loss is None
    low = math.floor(erlangs / _HEAVIEST) if is_unbounded else 0
    if patience is None or max_loss is None:
        servers = search(targets, low)
    else:
        # Fewer servers can lose fewer customers, where those who wait give up soon.
        servers = search(replace(targets, loss=1.0), low)
        if not targets.are_kept(make(gaps, servers)):
            servers = search(targets, servers)
    if servers <= most:
        if patience is not None or capacity is not None:
            targets.warn_if_hollow(make(gaps, servers))
        return servers
    if capacity is None:
        raise LimitError(f"the targets take more than the limit of {MAX_COUNT:,} servers.")
    enough = least_above(lambda n: targets.are_kept(Queue(gaps, work, n, n)), most, most + 1)
    raise ValueError(
        f"no number of servers keeps the targets within a capacity of {most:,}: even with "
        f"{most:,}, the share lost is {make(gaps, most).loss_probability:.3g}. Raise the capacity: "
        f"pass `capacity={enough}` or more."
    )


def highest_arrival_rate(
    service: Any,
    target: float | None = None,
    quantile: float = 0.95,
    servers: int = 1,
    arrivals: Any = None,
    *,
    patience: Any = None,
    capacity: int | None = None,
    max_abandon: float | None = None,
    max_loss: float | None = None,
) -> float:
    r"""Return the highest rate of arrivals that keeps all the targets that are given.

    With the wait :math:`W_\lambda` at the rate :math:`\lambda`, a `target` :math:`t` and a
    `quantile` :math:`q` ask for the largest :math:`\lambda` with

    .. math:: P(W_\lambda \le t) \ge q.

    The answer has the accuracy of the queue's own method. For a queue that must be simulated it
    comes from runs of 3 million customers, and is good to a few percent.

    Parameters
    ----------
    service : PhaseType or TransformedPhaseType
        The service time, in any form that `Queue` takes.
    target : float, optional
        The longest acceptable wait, in the unit of the service.
    quantile : float, default 0.95
        The share of the admitted customers who must wait at most `target`.
    servers : int, default 1
        How many identical servers share the queue.
    arrivals : PhaseType or MarkovianArrivalProcess, optional
        Arrivals whose shape and bursts are kept, while their rate is changed. By default they are
        Poisson.
    patience : PhaseType, optional
        How long a customer will wait before giving up. By default nobody gives up.
    capacity : int, optional
        The most customers in the system, those in service included.
    max_abandon : float, optional
        The largest share of all arrivals that may give up. It needs a `patience`.
    max_loss : float, optional
        The largest share of all arrivals that may be lost. As the only target, and without a
        `capacity`, it means that there is no room to wait, as in Erlang B.

    Returns
    -------
    float
        Customers per unit of time. It is infinite if the patience or the capacity alone keeps the
        wait that short.

    Raises
    ------
    ValueError
        If no target is given, or if no rate keeps the targets because customers arrive together.

    See Also
    --------
    fewest_servers : The converse, for a given rate.

    Examples
    --------
    Thirty lines carry 20.34 erlangs if 1% of the calls may be lost.

    >>> import phasetype as ph
    >>> round(ph.highest_arrival_rate(ph.exponential(1), servers=30, max_loss=0.01), 2)
    20.34
    """
    targets = _Targets.of(target, quantile, max_abandon, max_loss)
    work, count = service_of(service), whole_number(servers, "servers", 1, MAX_COUNT)
    shape = Duration(exponential(1)) if arrivals is None else gaps_of(arrivals)
    make, full = _queues(work, patience, capacity, targets), count / work.model.mean()
    is_unbounded = patience is None and capacity is None and max_loss is None

    def rate_at(x: float) -> float:
        """A step of 1 in x changes the wait by about an e-fold."""
        if is_unbounded:
            return full / (1 + math.exp(-x) / math.sqrt(count))
        return full * math.exp(math.sinh(x) / math.sqrt(count))

    def queue_at(x: float) -> Queue:
        return make(shape.at_rate(rate_at(x)), count)

    errors = [0.0]

    def roughly(x: float) -> float:
        queue, budget = queue_at(x), _BUDGETS[1]
        quick = queue._quickly()
        errors.append(quick._solution.error() if quick else 0.01)
        return targets.excess(quick or simulated(queue._setting, budget, longest_warm_up=budget))

    if is_unbounded:
        ends = -600.0, math.log(_HEAVIEST / (1 - _HEAVIEST) / math.sqrt(count))
    else:
        ends = (
            math.asinh(-600 * math.sqrt(count)),
            math.asinh(math.log(_FLOODED) * math.sqrt(count)),
        )
    x = _last_kept(roughly, 0.0, 1.0, ends, lambda: 1e-11 + errors[-1] / 30)
    if x is not None and x < ends[1] and max(errors) > 0 and queue_at(x)._is_exact:
        x = _last_kept(lambda x: targets.excess(queue_at(x)), x, 0.02, ends, lambda: 1e-11)
    if x is None:
        raise ValueError(
            "no rate keeps the targets, since customers arrive at the same instant however rarely "
            "they come. It takes more servers."
        )
    # A hair below the root, so that the target is kept.
    return math.inf if x == ends[1] and not is_unbounded else rate_at(x - 1e-9) * (1 - 1e-15)


def _last_kept(
    excess: Callable[[float], float],
    guess: float,
    stride: float,
    ends: tuple[float, float],
    tolerance: Callable[[], float],
) -> float | None:
    """The largest x within `ends` at which a rising `excess` is seen to be at most 0."""
    seen: dict[float, float] = {}

    def at(x: float) -> float:
        if x not in seen:
            seen[x] = excess(x)
        return seen[x]

    near = far = min(max(guess, ends[0]), ends[1])
    is_kept = at(near) <= 0
    while (at(far) <= 0) == is_kept:
        if far == ends[is_kept]:
            return far if is_kept else None
        near, far = far, min(far + stride, ends[1]) if is_kept else max(far - stride, ends[0])
        stride *= 2
    brentq(at, near, far, xtol=tolerance())
    return max(x for x, value in seen.items() if value <= 0)
