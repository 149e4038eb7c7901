"""Predictive distributions: averages over the posterior's draws, with their credible bands."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasetype import _core
from phasetype._checks import Floats, choice, probability, real_array, thread_count, whole_number
from phasetype.bayes._draws import Draws

_DENSITY, _CDF, _SF = _core.Reading.density, _core.Reading.cdf, _core.Reading.sf
#: The most entries of a table of draws by points that is held at once.
_BLOCK = 2**22
_MAX_ORDER = 100


class Band(NamedTuple):
    """A central credible interval at each point, and the posterior median within it."""

    low: Any
    median: Any
    high: Any


def central(samples: Floats, level: float) -> Floats:
    """The rows of a `Band`, over the first axis."""
    tail = (1 - probability(level, "level")) / 2
    return np.quantile(samples, [tail, 0.5, 1 - tail], axis=0, method="inverted_cdf")


class Predictive:
    """The distribution of a future observation. It averages the distributions under each draw."""

    _DENSITY_NAME = "pdf"

    def __init__(self, subject: str, draws: Draws, chosen: NDArray[Any]) -> None:
        self._subject, self._draws, self._chosen = subject, draws, chosen

    @cached_property
    def _engine(self) -> _core.Ensemble:
        draws = self._draws
        at = np.unravel_index(self._chosen, draws.k.shape)
        atoms = draws.mass_at_zero[at]
        return _core.Ensemble(
            getattr(_core.Subject, self._subject),
            draws.weights[at] * (1 - atoms[:, None]),
            draws.means[at],
            draws.shapes[at],
            atoms,
            np.zeros_like(atoms) if draws.arrival_rate is None else draws.arrival_rate[at],
            thread_count(None),
        )

    @property
    def draws(self) -> int:
        """How many draws are averaged."""
        return self._chosen.size

    def cdf(self, x: ArrayLike) -> Any:
        return _at_each(self._engine.average, _CDF, x, "x")

    def sf(self, x: ArrayLike) -> Any:
        return _at_each(self._engine.average, _SF, x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        return _at_each(self._engine.quantiles, _CDF, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        return _at_each(self._engine.quantiles, _SF, q, "q")

    def median(self) -> float:
        return float(self.ppf(0.5))

    def band(self, x: ArrayLike, function: str | None = None, level: float = 0.95) -> Band:
        """Where the true `function` lies at each x, with the probability `level`.

        `function` is "cdf", "sf", or by default the density: "pdf", or "pmf" for a count.
        """
        readings = {self._DENSITY_NAME: _DENSITY, "cdf": _CDF, "sf": _SF}
        reading = _DENSITY if function is None else choice(function, "function", readings)
        return self._band(self._engine.each, reading, real_array(x, "x"), level)

    def quantile_interval(self, q: ArrayLike, level: float = 0.95) -> Band:
        """Where the true q-quantile lies, with the probability `level`."""
        return self._band(self._engine.each_quantile, _CDF, real_array(q, "q"), level)

    def _each_quantile(self, q: float) -> Floats:
        """Under each draw."""
        return self._engine.each_quantile(_CDF, np.array([q]), thread_count(None))

    def _band(
        self, each: _Method, reading: _core.Reading, points: NDArray[Any], level: float
    ) -> Band:
        flat = points.astype(np.float64).ravel()
        blocks = np.array_split(flat, 1 + flat.size * self.draws // _BLOCK)
        tables = (
            each(reading, block, thread_count(None)).reshape(self.draws, block.size)
            for block in blocks
        )
        rows = np.concatenate([central(table, level) for table in tables], axis=1)
        return Band(*(row.reshape(points.shape)[()] for row in rows))

    def moment(self, k: int) -> float:
        """E[X^k]. A ValueError says so if it does not exist."""
        order = whole_number(k, "the moment's order", 0, _MAX_ORDER)
        return 1.0 if order == 0 else self._moment(order)

    def _moment(self, order: int) -> float:
        self._no_moment(order, "loads arbitrarily close to 1 have a positive posterior density")

    def _no_moment(self, order: int, reason: str) -> NoReturn:
        moment = "mean" if order == 1 else f"moment of order {order}"
        raise ValueError(
            f"the predictive {moment} of the {self._subject.replace('_', ' ')} does not exist: it "
            f"is infinite, because {reason}. Use quantiles, such as median() or ppf(0.95)."
        )

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return self.moment(2) - self.mean() ** 2

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_engine"}

    def __repr__(self) -> str:
        return f"<Predictive {self._subject.replace('_', ' ')}, over {self.draws:,} draws>"


class PredictiveTime(Predictive):
    def pdf(self, x: ArrayLike) -> Any:
        """The density, apart from any mass at zero."""
        return _at_each(self._engine.average, _DENSITY, x, "x")


class PredictiveCount(Predictive):
    _DENSITY_NAME = "pmf"

    def pmf(self, j: ArrayLike) -> Any:
        return _at_each(self._engine.average, _DENSITY, j, "j")


class PredictiveService(PredictiveTime):
    """The next service time. It has the moments of orders below `finite_below`."""

    def __init__(
        self, draws: Draws, chosen: NDArray[Any], mean: float, finite_below: float
    ) -> None:
        super().__init__("service_time", draws, chosen)
        self._mean, self._finite_below = mean, finite_below

    def _moment(self, order: int) -> float:
        if order >= self._finite_below:
            self._no_moment(order, "the prior's alpha leaves the components' means a heavy tail")
        if order == 1:
            return self._mean
        draws = self._draws
        terms = draws.weights * (1 - draws.mass_at_zero[..., None])
        with np.errstate(over="ignore"):
            for step in range(order):
                terms = terms * draws.means * (1 + step / draws.shapes)
        return float(np.nansum(terms, axis=2).mean())


class PredictiveQueue:
    """The M/G/1 queue in equilibrium, given that it is stable."""

    def __init__(self, draws: Draws, chosen: NDArray[Any], stable_draws: int) -> None:
        #: How many of the posterior's draws have a load below 1, and how many of them are averaged.
        self.stable_draws, self.draws = stable_draws, chosen.size
        self.number_in_system = PredictiveCount("number_in_system", draws, chosen)
        self.waiting_time = PredictiveTime("waiting_time", draws, chosen)
        self.sojourn_time = PredictiveTime("sojourn_time", draws, chosen)
        self.busy_period = PredictiveTime("busy_period", draws, chosen)

    def __repr__(self) -> str:
        return f"<PredictiveQueue: over {self.draws:,} of {self.stable_draws:,} stable draws>"


_Method = Callable[[_core.Reading, Floats, int], Floats]


def _at_each(method: _Method, reading: _core.Reading, points: ArrayLike, name: str) -> Any:
    array = real_array(points, name)
    values = method(reading, array.astype(np.float64).ravel(), thread_count(None))
    return values.reshape(array.shape)[()]
