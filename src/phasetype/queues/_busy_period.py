"""The busy period of one server with Poisson arrivals."""

from collections.abc import Callable
from functools import partial
from typing import Any

from phasetype import _core
from phasetype._checks import choice, real_number
from phasetype._integer_search import least
from phasetype.distributions import DiscretePhaseType, PhaseType, exponential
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
    """The time from an arrival at the empty queue until it is empty again. Made by `Queue`.

    Its functions follow those of `PhaseType`, and its moments are exact. `work` is what one arrival
    brings; where that is a `batch` of customers, each needs the time `service`.

    Examples
    --------
    >>> busy = ph.Queue(0.5, ph.exponential(1)).busy_period
    >>> busy.mean(), round(float(busy.sf(10)), 4)
    (2.0, 0.0329)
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
        """The same, with this bound on the truncation's error.

        "auto" truncates where that is quick, and inverts the transform for stiff services and in
        the far tail. "truncation" and "inversion" use one of them throughout.
        """
        return self._maker()(tolerance, method)

    @property
    def level(self) -> int:
        """The longest queue that the truncation holds, in arrivals that need service."""
        return self._level

    @property
    def error_bound(self) -> float:
        """On the cdf: the probability that a busy period's queue passes `level`, or the
        inversion's error if that is larger and may be used."""
        truncation = self._bound * (self._method != "inversion")
        return max(truncation, _INVERSION_ERROR * (self._method != "truncation"))

    @property
    def longest_queue(self) -> LongestQueue:
        """The most customers in the system at once during the busy period.

        Examples
        --------
        >>> longest = ph.Queue(0.5, ph.exponential(1)).busy_period.longest_queue
        >>> round(float(longest.sf(2)), 6)
        0.142857
        """
        if self._longest is None:
            queue = MPh1(Setting(exponential(self._rate), self._service, 1, batch=self._batch))
            self._longest = LongestQueue(queue.number_in_system(), self._batch)
        return self._longest

    def _maker(self) -> Callable[[float, str], BusyPeriod]:
        """Of this busy period with any tolerance and method."""
        return partial(BusyPeriod, self._rate, self._work, service=self._service, batch=self._batch)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._maker(), (self._tolerance, self._method)

    def __repr__(self) -> str:
        accuracy = f"level {self.level:,}, error below {self.error_bound:.1e}"
        return f"<BusyPeriod: mean {self.mean():.6g}, {accuracy}>"


def _level_for(rate: float, work: PhaseType, tolerance: float) -> tuple[int, float]:
    """A busy period's queue passes k with probability P(N = k) / P(N <= k) (Takács)."""
    if work.mass_at_zero > 0:
        rate, work = rate * float(work.sf(0)), work.residual(0)
    number = MPh1(Setting(exponential(rate), work, 1)).number_in_system()

    def passed(blocks: int) -> float:
        return float(number.pmf(_LEVELS * blocks) / number.cdf(_LEVELS * blocks))

    low, high = 0, 1
    while passed(high) > tolerance:
        low, high = high, 2 * high
    blocks = least(lambda blocks: passed(blocks) <= tolerance, low, high)
    return _LEVELS * blocks, passed(blocks)
