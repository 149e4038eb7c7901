"""What every distribution derives from its own functions, phase-type or transformed."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import FilePath, real_array
from phasetype.distributions import _interval_probability, _write_file


class Distribution:
    __slots__ = ()
    __array_ufunc__ = None  # NumPy scalars then leave `2.5 * d` to us
    _DISCRETE: ClassVar[bool]

    if TYPE_CHECKING:

        def cdf(self, x: ArrayLike, /) -> Any: ...
        def sf(self, x: ArrayLike, /) -> Any: ...
        def logcdf(self, x: ArrayLike, /) -> Any: ...
        def logsf(self, x: ArrayLike, /) -> Any: ...
        def ppf(self, x: ArrayLike, /) -> Any: ...
        def isf(self, x: ArrayLike, /) -> Any: ...
        def loss(self, x: ArrayLike, /, order: int = 1) -> Any: ...
        def mean(self) -> float: ...
        def var(self) -> float: ...
        def moment(self, k: int | None = None, kind: str = "raw") -> float: ...

    def probability(self, a: ArrayLike, b: ArrayLike) -> Any:
        """Return P(a < X <= b), with its digits also where ``cdf(b) - cdf(a)`` would cancel.

        Parameters
        ----------
        a, b : array_like
            The ends, which broadcast. An interval with ``b <= a`` is empty. Mass at zero counts
            only if `a` is negative.

        Examples
        --------
        >>> d = ph.exponential(1)
        >>> print(f"{d.probability(100, 101):.6e}", d.cdf(101) - d.cdf(100))
        2.351537e-44 0.0
        """
        lower, upper = real_array(a, "a").astype(np.float64), real_array(b, "b").astype(np.float64)
        try:
            shape = np.broadcast_shapes(lower.shape, upper.shape)
        except ValueError:
            raise ValueError(
                f"a has the shape {lower.shape} and b {upper.shape}, which do not broadcast."
            ) from None
        values = np.exp(_interval_probability.log_between(self, lower, upper, lost=2)).reshape(
            shape
        )
        return np.where(np.isnan(lower) | np.isnan(upper), math.nan, values)[()]

    def tvar(self, q: ArrayLike) -> Any:
        """Return the tail value at risk, which is the mean of the worst share 1 - q.

        It is ``v + loss(v) / (1 - q)`` with ``v = ppf(q)``, and is also called the expected
        shortfall. It is the mean at q = 0, and infinite wherever the mean is.

        Parameters
        ----------
        q : array_like
            The level, such as 0.995. Outside 0 to 1 the result is NaN.

        Examples
        --------
        >>> d = ph.exponential(1)
        >>> print(round(d.ppf(0.99), 4), round(d.tvar(0.99), 4))
        4.6052 5.6052
        """
        if self._DISCRETE:
            raise ValueError("tvar takes a continuous model, but this one is discrete.")
        return tail_value(self.ppf, self.loss, self.mean(), q)

    def median(self) -> float:
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the central range that holds this much probability."""
        level = real_array(confidence, "confidence").astype(np.float64)
        if np.any((level < 0) | (level > 1)):
            raise ValueError(f"confidence is {confidence!r:.60}, but must lie between 0 and 1.")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    def stats(self, moments: str = "mv") -> Any:
        """Any of the mean, variance, skewness and excess kurtosis ("mvsk"), in that order."""
        figures: dict[str, Callable[[], float]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self.moment(3, "standardized"),
            "k": lambda: self.moment(4, "standardized") - 3,
        }
        if not isinstance(moments, str) or not moments or set(moments) - set(figures):
            raise ValueError(f"moments is {moments!r:.60}, but must be letters of 'mvsk'.")
        values = tuple(figure() for letter, figure in figures.items() if letter in moments)
        return values[0] if len(values) == 1 else values

    def to_scipy(self) -> Any:
        """The same distribution as an instance of `rv_continuous` or `rv_discrete`."""
        from phasetype.distributions._scipy import as_generic

        return as_generic(self)

    def save(self, path: FilePath) -> None:
        """Writes the model as JSON, whole or not at all. `load` reads back the same bits."""
        _write_file.write(self, path)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def tail_value(
    ppf: Callable[[Any], Any], loss: Callable[[Any], Any], mean: float, q: ArrayLike
) -> Any:
    """An error in the quantile changes this form only to second order, and an atom not at all."""
    levels = real_array(q, "q").astype(np.float64)
    values = np.where((levels >= 0) & (levels <= 1), mean, math.nan)
    if mean < math.inf and (is_open := (levels > 0) & (levels <= 1)).any():
        starts, shares = np.array(ppf(levels[is_open])), 1 - levels[is_open]
        has_tail = (shares > 0) & (starts < math.inf)
        with np.errstate(over="ignore"):
            starts[has_tail] += loss(starts[has_tail]) / shares[has_tail]
        values[is_open] = starts
    return values[()]


def not_closed(what: str) -> ValueError:
    return ValueError(
        f"a transformed model is not phase-type, and so {what}. Use "
        "ph.approximate(model, 16).dist in its place, which is a phase-type model near it."
    )


def refuse_regression(model: object, name: str) -> None:
    if hasattr(model, "predict") and hasattr(model, "coefficients"):
        raise ValueError(
            f"{name} is a regression, which has a distribution for each case. Pass the one that "
            "its predict gives."
        )
