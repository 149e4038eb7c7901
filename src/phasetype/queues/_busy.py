"""The busy period of one server with Poisson arrivals."""

from typing import Any

from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import choice, real_number, whole_number
from phasetype._search import least
from phasetype.distributions import PhaseType
from phasetype.distributions._model import evaluate
from phasetype.queues._poisson import PoissonQueue

_METHODS = {
    "auto": _core.BusyMethod.automatic,
    "truncation": _core.BusyMethod.truncation,
    "inversion": _core.BusyMethod.inversion,
}
_INVERSION_ERROR = 2e-10
_MAX_ORDER = 100
#: The engine holds a whole number of vectors of levels.
_LEVELS = 8


class BusyPeriod:
    """The time from an arrival at the empty queue until it is empty again. Made by `Queue`.

    Its functions follow those of `PhaseType`, and its moments are exact.
    """

    __slots__ = ("_bound", "_engine", "_level", "_method", "_rate", "_tolerance", "_work")

    def __init__(
        self, rate: float, work: PhaseType, tolerance: float = 1e-10, method: str = "auto"
    ) -> None:
        if not 1e-13 <= (tolerance := real_number(tolerance, "tolerance")) <= 0.1:
            raise ValueError(f"tolerance is {tolerance}, but must lie between 1e-13 and 0.1.")
        chosen = choice(method, "method", _METHODS)
        self._rate, self._work, self._tolerance, self._method = rate, work, tolerance, method
        self._level, self._bound = _level_for(rate, work, tolerance)
        self._engine = _core.busy_period(work._engine, rate, self._level, self._bound, chosen)

    def with_tolerance(self, tolerance: float, method: str = "auto") -> "BusyPeriod":
        """The same, with this bound on the truncation's error.

        "auto" truncates where that is quick, and inverts the transform for stiff services and in
        the far tail. "truncation" and "inversion" use one of them throughout.
        """
        return BusyPeriod(self._rate, self._work, tolerance, method)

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

    def pdf(self, t: ArrayLike) -> Any:
        return evaluate(self._engine, _core.Function.pdf, t, "t")

    def cdf(self, t: ArrayLike) -> Any:
        return evaluate(self._engine, _core.Function.cdf, t, "t")

    def sf(self, t: ArrayLike) -> Any:
        return evaluate(self._engine, _core.Function.sf, t, "t")

    def ppf(self, q: ArrayLike) -> Any:
        return evaluate(self._engine, _core.Function.ppf, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        return evaluate(self._engine, _core.Function.isf, q, "q")

    def median(self) -> float:
        return float(self.ppf(0.5))

    def moment(self, k: int) -> float:
        return self._engine.moment(whole_number(k, "the moment's order", 0, _MAX_ORDER))

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return self._engine.spread()[0]

    def std(self) -> float:
        return self._engine.spread()[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return BusyPeriod, (self._rate, self._work, self._tolerance, self._method)

    def __repr__(self) -> str:
        accuracy = f"level {self.level:,}, error below {self.error_bound:.1e}"
        return f"<BusyPeriod: mean {self.mean():.6g}, {accuracy}>"


def _level_for(rate: float, work: PhaseType, tolerance: float) -> tuple[int, float]:
    """A busy period's queue passes k with probability P(N = k) / P(N <= k) (Takács)."""
    if work.mass_at_zero > 0:
        rate, work = rate * float(work.sf(0)), work.residual(0)
    number = PoissonQueue(rate, work, None).number_in_system()

    def passed(blocks: int) -> float:
        return float(number.pmf(_LEVELS * blocks) / number.cdf(_LEVELS * blocks))

    low, high = 0, 1
    while passed(high) > tolerance:
        low, high = high, 2 * high
    blocks = least(lambda blocks: passed(blocks) <= tolerance, low, high)
    return _LEVELS * blocks, passed(blocks)
