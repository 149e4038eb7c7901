"""The busy period B of one server with Poisson arrivals, by truncation or from its transform.

With arrivals at the rate lambda, and S(s) the Laplace transform of the work that each brings,

    B(s) = S(s + lambda - lambda B(s))    (Takács's equation).

The engine inverts that (cpp/queues/takacs_equation.hpp), or it follows Neuts
(cpp/queues/busy_period_truncation.hpp; Ausín, Wiper and Lillo 2001, section 3.4). He turns arrivals
away at the queue length K, which makes B phase-type on a table (p phases, K levels). With N the
number in the system at a random time, a busy period passes K with the probability

    P(N = K) / P(N <= K),

which bounds the error of the cdf. This file chooses K from that.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from phasetype import _core
from phasetype._checks import choice, real_number
from phasetype._integer_search import least
from phasetype.distributions import DiscretePhaseType, PhaseType, exponential
from phasetype.distributions._mass_at_zero import positive_part
from phasetype.queues._bulk_arrivals import BulkArrivals
from phasetype.queues._inverted_time import InvertedTime
from phasetype.queues._longest_queue import LongestQueue
from phasetype.queues._m_ph_1 import MPh1
from phasetype.queues._setting import Setting

_METHODS = {
    "auto": _core.BusyMethod.automatic,
    "truncation": _core.BusyMethod.truncation,
    "inversion": _core.BusyMethod.inversion,
}
_INVERSION_ERROR = 2e-10
#: The engine holds a whole number of vectors of levels.
_LEVELS = 8


class BusyPeriod(InvertedTime):
    r"""The time from an arrival at the empty queue until it is empty again.

    `Queue.busy_period` makes it, for one server with Poisson arrivals. With their rate
    :math:`\lambda`, and the Laplace transform :math:`S(s)` of the work that each brings, the busy
    period's transform solves Takács's equation

    .. math:: B(s) = S(s + \lambda - \lambda B(s)).

    Its mean is :math:`E[S] / (1 - \rho)`, where :math:`\rho` is the load. It is not phase-type. Its
    moments are exact, and its other functions are within `error_bound`. They come from inverting
    the transform, or from Neuts's queue that turns arrivals away at the length `level` (Ausín,
    Wiper and Lillo 2001, section 3.4).

    Parameters
    ----------
    rate : float
        The Poisson rate of the arrivals, or of their batches.
    work : PhaseType
        The time that it takes to serve one arrival, or one whole batch.
    tolerance : float, default 1e-10
        The most that truncation may change the cdf, from 1e-13 to 0.1.
    method : {"auto", "truncation", "inversion"}, default "auto"
        How the functions are computed. See `with_tolerance`.
    service : PhaseType, optional
        With batches, the service of one customer. Only `longest_queue` uses it.
    batch : DiscretePhaseType, optional
        With batches, their size. Only `longest_queue` uses it.

    Examples
    --------
    >>> import phasetype as ph
    >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
    >>> round(busy.mean(), 6), busy.cdf([1, 5, 20]).round(4)
    (2.5, array([0.5322, 0.874 , 0.9841]))
    """

    __slots__ = (
        "_batch",
        "_bound",
        "_level",
        "_longest",
        "_method",
        "_rate",
        "_service",
        "_tolerance",
        "_work",
    )

    def __init__(
        self,
        rate: float,
        work: PhaseType,
        tolerance: float = 1e-10,
        method: str = "auto",
        *,
        service: PhaseType | None = None,
        batch: DiscretePhaseType | None = None,
    ) -> None:
        if not 1e-13 <= (tolerance := real_number(tolerance, "tolerance")) <= 0.1:
            raise ValueError(f"tolerance is {tolerance}, but must lie between 1e-13 and 0.1.")
        chosen = choice(method, "method", _METHODS)
        self._rate, self._work, self._tolerance, self._method = rate, work, tolerance, method
        self._service, self._batch = work if service is None else service, batch
        self._longest: LongestQueue | None = None
        self._level, self._bound = _level_for(rate, work, tolerance)
        self._engine = _core.busy_period(work._engine, rate, self._level, self._bound, chosen)

    def with_tolerance(self, tolerance: float, method: str = "auto") -> BusyPeriod:
        """Return the same busy period, computed to another tolerance or by another method.

        Parameters
        ----------
        tolerance : float
            The most that truncation may change the cdf, from 1e-13 to 0.1. A larger one is quicker.
        method : {"auto", "truncation", "inversion"}, default "auto"
            "truncation" turns arrivals away at the queue length `level`. "inversion" inverts the
            transform, to about 2e-10 at any stiffness. "auto" truncates where that is quick, and
            inverts for stiff services and in the far tail.

        Returns
        -------
        BusyPeriod
            It has its own `level` and `error_bound`.

        Examples
        --------
        >>> busy = ph.Queue(0.5, ph.exponential(1)).busy_period.with_tolerance(1e-4, "truncation")
        >>> busy.level, f"{busy.error_bound:.1e}"
        (16, '7.6e-06')
        """
        return self._maker()(tolerance, method)

    @property
    def level(self) -> int:
        """The longest queue that the truncation holds, in arrivals that need service."""
        return self._level

    @property
    def error_bound(self) -> float:
        """The largest absolute error of the cdf.

        It is the probability that a busy period's queue passes `level`, or the inversion's error if
        that is larger and the method may invert.
        """
        truncation = self._bound * (self._method != "inversion")
        return max(truncation, _INVERSION_ERROR * (self._method != "truncation"))

    @property
    def longest_queue(self) -> LongestQueue:
        """The distribution of the most customers in the system at once during the busy period.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> round(float(longest.sf(2)), 6)
        0.142857
        """
        if self._longest is None:
            setting = Setting(exponential(self._rate), self._service, 1, batch=self._batch)
            solver = BulkArrivals if self._batch else MPh1
            self._longest = LongestQueue(solver(setting).number_in_system(), self._batch)
        return self._longest

    def _maker(self) -> Callable[[float, str], BusyPeriod]:
        """Of this busy period with any tolerance and method."""
        return partial(BusyPeriod, self._rate, self._work, service=self._service, batch=self._batch)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._maker(), (self._tolerance, self._method)

    def __repr__(self) -> str:
        accuracy = f"level {self.level:,}, error below {self.error_bound:.1e}"
        return f"<BusyPeriod: mean {self.mean():.6g}, {accuracy}>"


def has_busy_period(setting: Setting) -> bool:
    return setting.true_service is None and (MPh1.covers(setting) or BulkArrivals.covers(setting))


def busy_period_of(setting: Setting) -> BusyPeriod:
    """A batch keeps the server busy as one long service does."""
    service, batch = setting.service, setting.batch
    work = service.random_sum(batch) if batch else service
    return BusyPeriod(1 / setting.gaps.mean(), work, service=service, batch=batch)


def _level_for(rate: float, work: PhaseType, tolerance: float) -> tuple[int, float]:
    """A busy period's queue passes k with probability P(N = k) / P(N <= k) (Takács)."""
    lasting, work = positive_part(work)
    number = MPh1(Setting(exponential(rate * lasting), work, 1)).number_in_system()

    def passed(blocks: int) -> float:
        return float(number.pmf(_LEVELS * blocks) / number.cdf(_LEVELS * blocks))

    low, high = 0, 1
    while passed(high) > tolerance:
        low, high = high, 2 * high
    blocks = least(lambda blocks: passed(blocks) <= tolerance, low, high)
    return _LEVELS * blocks, passed(blocks)
