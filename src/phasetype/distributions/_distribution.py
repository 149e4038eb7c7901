"""The methods that every distribution has: phase-type, transformed or compound Poisson."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import FilePath, real_array
from phasetype.distributions import _interval_probability, _write_file
lazy from phasetype.distributions._scipy import as_generic


class Distribution:
    """A subclass defines the abstract methods, which keep this help unless it gives its own."""

    __slots__ = ()
    __array_ufunc__ = None  # NumPy scalars then leave `2.5 * d` to us
    _DISCRETE: ClassVar[bool]

    if TYPE_CHECKING:

        def loss(self, x: ArrayLike, order: int = 1) -> Any: ...

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Any:
        r"""Return the distribution function, :math:`P(X \le x)`.

        At zero it is the mass at zero, and below zero it is 0.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> lomax = ph.TransformedPhaseType(ph.exponential(2), "pareto", 1)
        >>> print(round(lomax.cdf(1), 6))  # 1 - (1 + x)^-2
        0.75
        >>> print(round(ph.compound_poisson(1, lomax).cdf(0), 6))  # exp(-1): no claim
        0.367879
        """

    @abstractmethod
    def sf(self, x: ArrayLike) -> Any:
        """Return the survival function, :math:`P(X > x)`.

        Use it for the upper tail, where ``1 - cdf(x)`` would round to zero.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> lomax = ph.TransformedPhaseType(ph.exponential(2), "pareto", 1)
        >>> print(round(lomax.sf(9), 6))  # (1 + x)^-2
        0.01
        >>> print(round(ph.compound_poisson(1, lomax).sf(0), 6))  # 1 - exp(-1): a claim or more
        0.632121
        """

    @abstractmethod
    def logcdf(self, x: ArrayLike) -> Any:
        """Return the natural logarithm of `cdf`, which stays finite where that underflows.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> d = ph.erlang(200, 1)
        >>> print(d.cdf(1), round(d.logcdf(1), 3))
        0.0 -864.227
        """

    @abstractmethod
    def logsf(self, x: ArrayLike) -> Any:
        """Return the natural logarithm of `sf`, which stays finite where that underflows.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> d = ph.exponential(1)
        >>> print(d.sf(1000), round(d.logsf(1000), 6))
        0.0 -1000.0
        """

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Any:
        """Return the quantile: the smallest x in the support with ``cdf(x) >= q``.

        In insurance and finance this is the value at risk at the level `q`. It is 0 wherever `q`
        falls within a mass at zero, and at 1 it is the upper end of the support. As in SciPy, a
        discrete model gives one below its least value at ``q = 0``.

        Parameters
        ----------
        q : array_like
            The probabilities, of any shape. Outside 0 to 1 the result is NaN.

        Returns
        -------
        float or numpy.ndarray
            A quantile for each probability, in the shape of `q`.

        See Also
        --------
        isf : The same from the upper tail, for levels too close to 1 to write down.

        Examples
        --------
        >>> ph.exponential(1).ppf([0.5, 0.99]).round(4)  # -log(1 - q)
        array([0.6931, 4.6052])
        """

    @abstractmethod
    def isf(self, q: ArrayLike) -> Any:
        """Return the upper quantile: the smallest x in the support with ``sf(x) <= q``.

        It equals ``ppf(1 - q)``, but keeps its digits for a tiny `q`.

        Parameters
        ----------
        q : array_like
            The probabilities, of any shape. Outside 0 to 1 the result is NaN.

        Returns
        -------
        float or numpy.ndarray
            A quantile for each probability, in the shape of `q`.

        Examples
        --------
        >>> print(round(ph.exponential(1).isf(1e-20), 4))  # 20 log(10)
        46.0517
        """

    @abstractmethod
    def mean(self) -> float:
        """Return the mean, :math:`E[X]`.

        Returns
        -------
        float
            The mean. A power tail with an index of 1 or less makes it infinite.

        Examples
        --------
        >>> round(ph.erlang(3, 2).mean(), 6)
        1.5
        """

    @abstractmethod
    def var(self) -> float:
        """Return the variance, :math:`E[(X - E[X])^2]`.

        Returns
        -------
        float
            The variance. A power tail with an index of 2 or less makes it infinite.

        Examples
        --------
        >>> round(ph.erlang(3, 2).var(), 6)
        0.75
        """

    @abstractmethod
    def std(self) -> float:
        """Return the standard deviation, which is the square root of `var`.

        Returns
        -------
        float
            The standard deviation, in the unit of the model.

        Examples
        --------
        >>> round(ph.erlang(4, 1).std(), 6)
        2.0
        """

    @abstractmethod
    def scv(self) -> float:
        """Return the squared coefficient of variation: the variance over the squared mean.

        It measures the spread without a unit, and is 1 for an exponential distribution.

        Returns
        -------
        float
            The ratio, or NaN if all mass is at zero.

        Examples
        --------
        >>> round(ph.erlang(4, 1).scv(), 6)
        0.25
        """

    @abstractmethod
    def moment(self, k: int | None = None, kind: str = "raw", *, order: int | None = None) -> float:
        """Return the moment of order `k`. Each subclass gives its formula."""

    @abstractmethod
    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        """Return independent random draws.

        The same seed gives the same draws on any number of threads, but another release may draw
        other values.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default it is one number.
        random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
            The seed. A generator advances. Without a seed, NumPy's global state is used, as in
            SciPy.
        rng : int, numpy.random.Generator or numpy.random.RandomState, optional
            Another name for `random_state`. Give at most one of the two.

        Returns
        -------
        number or numpy.ndarray
            The draws, as float64, or as int64 for a discrete model.

        Raises
        ------
        LimitError
            If the draws would not fit in memory, or a compound total would take too many claims.

        Examples
        --------
        >>> draws = ph.erlang(3, 2).rvs(100_000, rng=0)
        >>> print(draws.shape, round(draws.mean(), 1))
        (100000,) 1.5
        """

    def probability(self, a: ArrayLike, b: ArrayLike) -> Any:
        r"""Return :math:`P(a < X \le b)`, also where ``cdf(b) - cdf(a)`` would lose its digits.

        Parameters
        ----------
        a, b : array_like
            The lower and the upper ends, which broadcast. An interval with ``b <= a`` is empty.
            Mass at zero counts only if `a` is negative.

        Returns
        -------
        float or numpy.ndarray
            The probability of each interval.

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
                f"`a` has the shape {lower.shape} and `b` {upper.shape}, which do not broadcast."
            ) from None
        values = np.exp(_interval_probability.log_between(self, lower, upper, lost=2)).reshape(
            shape
        )
        return np.where(np.isnan(lower) | np.isnan(upper), math.nan, values)[()]

    def tvar(self, q: ArrayLike) -> Any:
        r"""Return the tail value at risk: the mean of the worst share ``1 - q`` of outcomes.

        It is also called the expected shortfall. With :math:`v` the quantile ``ppf(q)``,

        .. math:: \mathrm{TVaR}(q) = v + \frac{E[\max(X - v, 0)]}{1 - q}.

        This holds also where `q` falls within the mass at zero. It is the mean at ``q = 0``, and it
        is infinite at every level if the mean is.

        Parameters
        ----------
        q : array_like
            The levels, such as 0.995. Outside 0 to 1 the result is NaN.

        Returns
        -------
        float or numpy.ndarray
            A value for each level, in the shape of `q`.

        Raises
        ------
        ValueError
            If the model is discrete. Only continuous models have this measure.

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
        """Return the median, which is ``ppf(0.5)``.

        Returns
        -------
        float
            The smallest value with half the mass at or below it.

        Examples
        --------
        >>> round(ph.exponential(1).median(), 6)  # log(2)
        0.693147
        """
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the central range that holds a given probability.

        Parameters
        ----------
        confidence : array_like
            The probability of the range, from 0 to 1. Half of the rest lies on each side.

        Returns
        -------
        low, high : float or numpy.ndarray
            The ends, each in the shape of `confidence`.

        Raises
        ------
        ValueError
            If `confidence` lies outside 0 to 1.

        Examples
        --------
        >>> low, high = ph.exponential(1).interval(0.9)
        >>> print(round(low, 4), round(high, 4))  # -log(0.95) and -log(0.05)
        0.0513 2.9957
        """
        level = real_array(confidence, "confidence").astype(np.float64)
        if np.any((level < 0) | (level > 1)):
            raise ValueError(f"confidence is {confidence!r:.60}, but must lie between 0 and 1.")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    def stats(self, moments: str = "mv") -> Any:
        """Return any of the mean, the variance, the skewness and the excess kurtosis.

        Parameters
        ----------
        moments : str, default "mv"
            The figures that are wanted, as letters of "mvsk".

        Returns
        -------
        float or tuple of float
            The figures, always in the order of "mvsk". A single letter gives a single number.

        Examples
        --------
        >>> [round(figure, 6) for figure in ph.exponential(1).stats("mvsk")]
        [1.0, 1.0, 2.0, 6.0]
        """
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
        """Return the same distribution as an instance of one of SciPy's generic classes.

        Most of SciPy takes a model as it is. Use this where it checks the type. SciPy's continuous
        classes know no mass at zero, and report a cdf of 0 there.

        Returns
        -------
        scipy.stats.rv_continuous or scipy.stats.rv_discrete
            An instance without shape parameters, whose methods call this model's.

        Examples
        --------
        >>> print(round(ph.erlang(2, 1).to_scipy().mean(loc=10), 6))
        12.0
        """
        return as_generic(self)

    def save(self, path: FilePath) -> None:
        """Write the model to a JSON file, from which `load` reads back the same bits.

        The file is written whole or not at all. A family or a closure stores its parameters and
        parts, and not its matrix.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced.

        Raises
        ------
        OSError
            If the file cannot be written.
        LimitError
            If the file would be too large.

        Examples
        --------
        >>> ph.erlang(2, 4).save("model.json")
        >>> ph.load("model.json")
        erlang(shape=2, rate=4.0)
        """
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
