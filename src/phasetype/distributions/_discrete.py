"""The discrete phase-type distribution."""

from typing import Any, NoReturn

from numpy.typing import ArrayLike

from phasetype import _core
from phasetype.distributions._model import Model


class DiscretePhaseType(Model):
    """The number of steps until a Markov chain with start `alpha` is absorbed.

    `T`, dense or `scipy.sparse`, holds the probabilities of a step, and what a row lacks of one is
    absorption. Where `alpha` sums to less than one, the rest is mass at zero. The object is
    immutable, and its methods follow frozen `scipy.stats` distributions.
    """

    __slots__ = ()
    _DISCRETE = True

    def pmf(self, k: ArrayLike) -> Any:
        """P(X = k), which is alpha T^(k - 1) exits for k >= 1."""
        return self._evaluate(_core.Function.pdf, k, "k")

    def logpmf(self, k: ArrayLike) -> Any:
        """The logarithm of `pmf`, finite also where that underflows."""
        return self._evaluate(_core.Function.logpdf, k, "k")

    def factorial_moment(self, k: int) -> float:
        """E[X (X - 1) ... (X - k + 1)]."""
        return self._engine.factorial_moment(self._order(k))

    def pgf(self, z: ArrayLike) -> Any:
        """E[z^X], for real or complex z. Where it diverges it is inf, or NaN unless z > 0."""
        return self._transform(z, "z")

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        return self._engine.lowest, self._engine.highest

    def __mul__(self, factor: object) -> NoReturn:
        raise ValueError("a discrete distribution cannot be scaled. For a sum of copies, use +.")

    __rmul__ = __truediv__ = __mul__
