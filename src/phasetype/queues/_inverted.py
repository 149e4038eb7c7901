"""Times that are not phase-type, but whose transform the engine inverts."""

from typing import Any

from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import whole_number
from phasetype.distributions._model import evaluate

_MAX_ORDER = 100


class InvertedTime:
    """Its functions follow those of `PhaseType`, and its moments are exact."""

    __slots__ = ("_engine",)
    _engine: _core.Distribution

    def pdf(self, t: ArrayLike) -> Any:
        """The density of the continuous part."""
        return evaluate(self._engine, _core.Function.pdf, t, "t")

    def cdf(self, t: ArrayLike) -> Any:
        """P(X <= t)."""
        return evaluate(self._engine, _core.Function.cdf, t, "t")

    def sf(self, t: ArrayLike) -> Any:
        """P(X > t)."""
        return evaluate(self._engine, _core.Function.sf, t, "t")

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest t >= 0 with `cdf(t) >= q`."""
        return evaluate(self._engine, _core.Function.ppf, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        """The smallest t >= 0 with `sf(t) <= q`."""
        return evaluate(self._engine, _core.Function.isf, q, "q")

    def median(self) -> float:
        return float(self.ppf(0.5))

    def moment(self, k: int) -> float:
        """E[X^k], for k up to 100."""
        return self._engine.moment(whole_number(k, "the moment's order", 0, _MAX_ORDER))

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return self._engine.spread()[0]

    def std(self) -> float:
        return self._engine.spread()[1]
