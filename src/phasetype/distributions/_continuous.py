"""The continuous phase-type distribution."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import FilePath, Floats, real_array, thread_count, whole_number
from phasetype._text import amount
from phasetype.distributions import _storage
from phasetype.distributions._matrix import Entries

_MAX_MOMENT = 100_000
_MAX_PRINTED_PHASES = 12


class PhaseType:
    """The time until a Markov chain with start `alpha` and sub-generator `T` is absorbed.

    `T` is dense or a `scipy.sparse` matrix. Where `alpha` sums to less than one, the rest is mass
    at zero. The object is immutable, and its methods follow frozen `scipy.stats` distributions:
    they take arrays of any shape, and return NaN for NaN and for probabilities outside [0, 1].
    """

    __slots__ = ("__weakref__", "_alpha", "_dense", "_engine", "_entries")

    def __init__(self, alpha: ArrayLike, T: Any) -> None:
        start = real_array(alpha, "alpha").astype(np.float64)
        if start.ndim == 2 and len(start) == 1:
            start = start[0]
        if start.ndim != 1 or start.size == 0:
            raise ValueError(
                f"alpha has the shape {start.shape}, but must list one probability for each phase."
            )
        entries = Entries.of(T, start.size)
        self._engine = _core.Distribution(start, entries.rows, entries.columns, entries.values)
        self._alpha = _frozen(start)
        self._entries = entries
        self._dense = None if entries.sparse else _frozen(entries.matrix())

    @property
    def alpha(self) -> Floats:
        """The probability of starting in each phase, read-only."""
        return self._alpha.view()

    @property
    def T(self) -> Any:
        """The sub-generator: a read-only array, or a new `csr_array` if it was given sparse."""
        return self._entries.matrix() if self._dense is None else self._dense.view()

    @property
    def phases(self) -> int:
        return self._entries.size

    @property
    def mass_at_zero(self) -> float:
        """P(X = 0), which is 1 - sum(alpha)."""
        return self._engine.mass_at_zero

    def pdf(self, x: ArrayLike) -> Any:
        """The density of the continuous part; it integrates to 1 - mass_at_zero."""
        return self._evaluate(_core.Function.pdf, x, "x")

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        return self._evaluate(_core.Function.cdf, x, "x")

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x)."""
        return self._evaluate(_core.Function.sf, x, "x")

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of `pdf`, finite also where that underflows."""
        return self._evaluate(_core.Function.logpdf, x, "x")

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, finite also where that underflows."""
        return self._evaluate(_core.Function.logcdf, x, "x")

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, finite also where that underflows."""
        return self._evaluate(_core.Function.logsf, x, "x")

    def hazard(self, x: ArrayLike) -> Any:
        """`pdf / sf`. At infinity it is its limit, the rate at which the tail decays."""
        return self._evaluate(_core.Function.hazard, x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest x >= 0 with `cdf(x) >= q`."""
        return self._evaluate(_core.Function.ppf, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        """The smallest x >= 0 with `sf(x) <= q`."""
        return self._evaluate(_core.Function.isf, q, "q")

    def moment(self, k: int) -> float:
        """E[X^k]."""
        return self._engine.moment(whole_number(k, "the moment's order", 0, _MAX_MOMENT))

    def mean(self) -> float:
        return self._engine.moment(1)

    def var(self) -> float:
        scaled, unit = self._engine.variance()
        return scaled * unit * unit

    def std(self) -> float:
        scaled, unit = self._engine.variance()
        return math.sqrt(scaled) * unit

    def scv(self) -> float:
        """The squared coefficient of variation, var / mean^2. NaN if all mass is at zero."""
        scaled, unit = self._engine.variance()
        mean = self.mean() / unit
        return scaled / mean / mean if mean > 0 else math.nan

    def median(self) -> float:
        return float(self.ppf(0.5))

    def save(self, path: FilePath) -> None:
        """Writes the model as JSON, whole or not at all. `load` reads back the same bits."""
        _storage.write(self._document(), path)

    def _document(self) -> dict[str, Any]:
        return _storage.encode(self._alpha, self._entries)

    def _evaluate(self, function: _core.Function, arguments: ArrayLike, name: str) -> Any:
        array = real_array(arguments, name)
        flat = np.require(array, np.float64, ["C", "A"]).reshape(-1)
        threads = thread_count(None) if flat.size > 1000 else 1
        return self._engine.evaluate(function, flat, threads).reshape(array.shape)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return PhaseType, (self._alpha, self.T)

    def __repr__(self) -> str:
        if self._dense is None or self.phases > _MAX_PRINTED_PHASES:
            form = "sparse" if self._dense is None else "dense"
            return f"<PhaseType: {amount(self.phases, 'phase')}, {form}>"
        return f"PhaseType(alpha={self._alpha.tolist()}, T={self._dense.tolist()})"


def _frozen(array: Floats) -> Floats:
    """A copy that cannot be made writable again."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def load(path: FilePath) -> PhaseType:
    """Reads a model that `PhaseType.save` or `phasetype fit -o` wrote."""
    try:
        return PhaseType(*_storage.decode(_storage.read(path)))
    except ValueError as error:
        raise ValueError(f"{path} is not a usable model file: {error}") from None
