"""Times that are not phase-type, but whose transform the engine inverts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import Floats, whole_number
from phasetype.distributions._distribution import tail_value
from phasetype.distributions._model import evaluate
from phasetype.queues._piecewise_density import WEIGHTS, nodes_between, spaced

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

    def tvar(self, q: ArrayLike) -> Any:
        """The mean of the longest share 1 - q of the times."""
        return tail_value(self.ppf, self._loss, self.mean(), q)

    def _loss(self, t: Floats) -> Floats:
        """The area under sf from each t on, as far as the tail has fallen by another 1e-10."""
        last = float(self.isf(1e-10 * self.sf(t.max(initial=0))))
        first = min(t[t > 0].min(initial=last), 1e-6 * self.mean() if 0 in t else last)
        if not first < last:
            return np.zeros(t.size)
        edges = np.unique(np.append(t, spaced(first, last, 1.25)))
        nodes, half = nodes_between(edges[:-1], edges[1:])
        areas = (self.sf(nodes) * half) @ WEIGHTS
        return np.append(np.cumsum(areas[::-1])[::-1], 0)[np.searchsorted(edges, t)]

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
