"""A phase-type time on another clock, which gives true heavy tails or a hard minimum."""

import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from html import escape
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import (
    Floats,
    choice,
    positive_number,
    real_array,
)
from phasetype._text import amount, table
from phasetype.distributions import _expectation, _printout, _write_file
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._distribution import Distribution, not_closed
from phasetype.distributions._log_integral import log_integral
from phasetype.distributions._loss_functions import loss_order
from phasetype.distributions._moments import moment_form, moment_order
from phasetype.distributions._transformed_near_zero import TINY, NearZero
from phasetype.distributions._transforms import TRANSFORMS

_MAX_ORDER = 1000
#: A user's function is not asked beyond this, where its square would soon overflow.
_HUGE = 1e150
#: What only a phase-type model has.
_CLOSURES = (
    "residual equilibrium with_failures poisson_count random_sum geometric_sum to_ciw write_empht"
)


class TransformedPhaseType(Distribution):
    r"""A phase-type time on another clock, which gives it a heavy tail or a hard minimum.

    The variable X is the time at which the clock :math:`h(X)` reaches a phase-type time :math:`Y`,
    which is called the base. So

    .. math:: P(X > x) = P(Y > h(x)) = \alpha e^{T h(x)} \mathbf{1}.

    The model has the functions, moments and draws of a `PhaseType`. The base's mass at zero stays
    at zero. ``c * d`` and ``d / c`` scale it, unless the transform is "lognormal". It is not
    phase-type, so it has no other closures; `approximate` gives a phase-type model near it.

    Parameters
    ----------
    base : PhaseType
        The distribution of :math:`h(X)`.
    transform : str
        The clock. All but "shift" have the parameters that R's matrixdist gives them.

        - "pareto": ``log(1 + x / scale)``, for a power tail.
        - "weibull": ``x**shape``.
        - "lognormal": ``log(1 + x)**shape``.
        - "loglogistic": ``log(1 + (x / scale)**shape)``, for a power tail.
        - "gompertz": ``(exp(rate * x) - 1) / rate``, for a light tail.
        - "shift": ``x - minimum``.
    parameter : float or pair of float
        The number that the clock's formula names; for "loglogistic", the scale and the shape. It
        must be positive, but a minimum may be 0. A scale or a minimum has the unit of X.

    Raises
    ------
    ValueError
        If `base` is not a `PhaseType`, the transform is unknown, or `parameter` does not suit it.

    See Also
    --------
    fit : With ``transform="pareto"`` or another name, it fits such a model to data.

    Examples
    --------
    One phase under "pareto" is the Lomax distribution, here with ``sf(x) = (1 + x / 2)**-1.5``.

    >>> import phasetype as ph
    >>> d = ph.TransformedPhaseType(ph.exponential(1.5), "pareto", 2)
    >>> print(round(d.sf(6), 6), d.tail_index, round(d.mean(), 6), d.var())
    0.125 1.5 4.0 inf
    """

    __slots__ = ("__weakref__", "_base", "_kind", "_name", "_values")
    _DISCRETE = False

    def __init__(self, base: PhaseType, transform: str, parameter: ArrayLike) -> None:
        if not isinstance(base, PhaseType):
            raise ValueError(f"base must be a continuous PhaseType, not {base!r:.60}.")
        self._base, self._name = base, transform
        self._kind = kind = choice(transform, "transform", TRANSFORMS)
        values = real_array(parameter, "parameter").astype(np.float64).ravel().tolist()
        if len(values) != len(kind.names):
            raise ValueError(
                f"the transform '{transform}' takes its {' and its '.join(kind.names)}, but "
                f"`parameter` has {amount(len(values), 'number')}."
            )
        for name, value in zip(kind.names, values, strict=True):
            if value != 0 or transform != "shift":
                positive_number(value, f"the {name} of '{transform}'")
        self._values = tuple(values)

    @property
    def base(self) -> PhaseType:
        """The phase-type distribution of the clock's reading, h(X)."""
        return self._base

    @property
    def transform(self) -> str:
        """The name of the clock, such as "pareto"."""
        return self._name

    @property
    def parameter(self) -> Any:
        """The clock's parameter: a number, or for "loglogistic" the scale and the shape."""
        return self._values if len(self._values) > 1 else self._values[0]

    @property
    def family(self) -> str:
        """The word "transformed", which tells this model from the phase-type families."""
        return "transformed"

    @property
    def params(self) -> Mapping[str, Any]:
        """The arguments `base`, `transform` and `parameter` by name, read-only."""
        names = "base", "transform", "parameter"
        return MappingProxyType({name: getattr(self, name) for name in names})

    @property
    def phases(self) -> int:
        """The number of phases of the base."""
        return self._base.phases

    @property
    def mass_at_zero(self) -> float:
        """The probability of the value zero, which is that of the base."""
        return self._base.mass_at_zero

    @property
    def tail_index(self) -> float:
        """The power a at which the tail falls: far out, ``sf(x)`` goes about as ``x**-a``.

        Moments from that order on are infinite. The index is itself infinite if the tail is lighter
        than every power.
        """
        power = self._kind.power(*self._values)
        if power == math.inf or self.mass_at_zero == 1:
            return math.inf
        return power * float(self._base.hazard(math.inf))

    def support(self) -> tuple[float, float]:
        """Return the range of the values.

        Returns
        -------
        low, high : float
            They are 0 and infinity. Under "shift" the first is the minimum, unless there is mass at
            zero.

        Examples
        --------
        >>> ph.TransformedPhaseType(ph.exponential(1), "shift", 5).support()
        (5.0, inf)
        """
        return (0.0 if self.mass_at_zero else float(self._time(0.0))), math.inf

    def cdf(self, x: ArrayLike) -> Any:
        return self._mended(self._base.cdf(self._clock(x)), x, NearZero.cdf)

    def sf(self, x: ArrayLike) -> Any:
        return self._base.sf(self._clock(x))

    def logcdf(self, x: ArrayLike) -> Any:
        return self._mended(self._base.logcdf(self._clock(x)), x, NearZero.logcdf)

    def logsf(self, x: ArrayLike) -> Any:
        return self._base.logsf(self._clock(x))

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the natural logarithm of `pdf`, which stays finite where that underflows.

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
        >>> weibull = ph.TransformedPhaseType(ph.exponential(1), "weibull", 2)
        >>> print(round(weibull.logpdf(50), 4))  # log(2 x) - x^2
        -2495.3948
        """
        return self._mended(self._with_speed(self._base.logpdf, x), x, NearZero.logpdf)

    def pdf(self, x: ArrayLike) -> Any:
        r"""Return the density, :math:`f_Y(h(x)) \, h'(x)`, where :math:`f_Y` is the base's.

        It leaves out the mass at zero. At zero it is the limit from above, which may be infinite.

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
        >>> print(round(lomax.pdf(1), 6))  # 2 (1 + x)^-3
        0.25
        """
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def hazard(self, x: ArrayLike) -> Any:
        """Return the hazard rate, ``pdf(x) / sf(x)``: the rate of ending at the age `x`.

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
        >>> print(round(lomax.hazard(3), 6))  # 2 / (1 + x)
        0.5
        """
        with np.errstate(over="ignore", divide="ignore"):
            logs = self._with_speed(lambda y: np.log(self._base.hazard(y)), x)
            return np.exp(self._mended(logs, x, NearZero.log_hazard))

    def ppf(self, q: ArrayLike) -> Any:
        return self._of_base(self._base.ppf(q))

    def isf(self, q: ArrayLike) -> Any:
        return self._of_base(self._base.isf(q))

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        return self._of_base(self._base.rvs(size, random_state, rng=rng))

    def moment(self, k: int | None = None, kind: str = "raw", *, order: int | None = None) -> float:
        r"""Return the moment of order `k`, by numerical integration to about 1e-12.

        With :math:`f_Y` the density of the base, the raw moment is

        .. math:: E[X^k] = \int_0^\infty h^{-1}(y)^k f_Y(y) \, dy.

        Parameters
        ----------
        k : int
            The order of the moment, from 0 on. Give either `k` or `order`.
        kind : {"raw", "central", "standardized"}, default "raw"
            The "raw" moment is :math:`E[X^k]`, and the "central" one is :math:`E[(X - E[X])^k]`.
            The "standardized" one is the central one over the k-th power of the standard deviation.
        order : int, optional
            SciPy's name for `k`.

        Returns
        -------
        float
            The moment. It is infinite from the order `tail_index` on. A standardized moment is NaN
            if the variance is infinite or zero.

        Raises
        ------
        ValueError
            If the order is not a whole number from 0 to 1,000.

        Examples
        --------
        >>> lomax = ph.TransformedPhaseType(ph.exponential(3), "pareto", 2)
        >>> round(lomax.moment(2), 6), lomax.moment(3)
        (4.0, inf)
        """
        n, form = moment_order(k, order, _MAX_ORDER), moment_form(kind)
        if n == 0 or not form:
            return self._beyond(0.0, n) if n else 1.0
        if self._name == "shift" and not self.mass_at_zero:
            return self._base.moment(n, kind)
        if (mean := self.mean()) == math.inf:
            return math.inf if form == 1 else math.nan
        unit = self.std() if form == 2 else 1.0
        if not 0 < unit < math.inf:
            return math.nan
        if n == 1:
            return 0.0
        return self._beyond(mean, n, unit) + (-1.0) ** n * self._before(mean, n, unit)

    def mean(self) -> float:
        return self._beyond(0.0, 1)

    def var(self) -> float:
        return self.moment(2, "central")

    def std(self) -> float:
        return math.sqrt(self.var())

    def scv(self) -> float:
        mean, std = self.mean(), self.std()
        return math.inf if std == math.inf else (std / mean) ** 2 if mean else math.nan

    def loss(self, x: ArrayLike, order: int = 1) -> Any:
        r"""Return the loss function, :math:`E[\max(X - x, 0)^n] / n!`.

        For order 1 it is the expected excess over `x`, which insurers call the stop-loss premium.
        Each value is a numerical integral. It is infinite unless the order is below `tail_index`.

        Parameters
        ----------
        x : array_like
            The thresholds, such as a retention or a stock level, of any shape.
        order : {1, 2}, default 1
            The order :math:`n`.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> lomax = ph.TransformedPhaseType(ph.exponential(2), "pareto", 1)
        >>> print(round(lomax.loss(3), 6))  # 1 / (1 + x)
        0.25
        """
        n = loss_order(order)
        times = real_array(x, "x").astype(np.float64)
        losses = [self._beyond(time, n) / n for time in times.flat]
        return np.array(losses).reshape(times.shape)[()]

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """Return the expectation of ``func(X)`` over the range from `lb` to `ub`.

        It is a numerical integral, which does not call `func` beyond 1e150. The mass at zero counts
        if zero lies in the range.

        Parameters
        ----------
        func : callable, optional
            A function of one number. The default gives the number itself.
        lb, ub : float, optional
            The ends of the range, which belong to it. By default it has no ends. Give a narrow
            window here and not inside `func`, whose samples could miss it.
        conditional : bool, default False
            Whether to divide by the probability of the range, which gives the mean within it.

        Returns
        -------
        float
            The expectation.

        Raises
        ------
        ValueError
            If `lb` lies above `ub`, or `conditional` is set and the range has no probability.

        Warns
        -----
        RuntimeWarning
            If the expectation may diverge, as when the values beyond 1e150 count.

        Examples
        --------
        The mean of a claim that is capped at 3:

        >>> lomax = ph.TransformedPhaseType(ph.exponential(2), "pareto", 1)
        >>> round(lomax.expect(lambda x: min(x, 3)), 6)
        0.75
        """
        low, high = _expectation.ends(lb, ub)
        if func is None and high == math.inf and low < math.inf:
            low = max(low, 0)
            mass = float(self.sf(low)) if low else 1.0
            if (total := self._beyond(low, 1) + low * mass) == math.inf or mass > 1e-280:
                return total / mass if conditional else total
        start, end = self._clock([low, high]).tolist()
        start = max(start, 5e-324) if low > 0 else start  # which leaves out the mass at zero

        def on_the_clock(y: float) -> Any:
            x = float(self._of_base(y))
            if x < _HUGE:
                return x if func is None else func(x)
            return 0.0

        total = self._base.expect(on_the_clock, start, max(start, end), conditional)
        if high > _HUGE and (beyond := float(self.sf(_HUGE))) > 0:
            edge = _HUGE if func is None else func(_HUGE)
            if abs(edge) * beyond > 1e-9 * abs(total):
                message = f"the expectation may diverge: it leaves out the values over {_HUGE:g}."
                warnings.warn(message, RuntimeWarning, stacklevel=2)
        return total

    def entropy(self) -> float:
        r"""Return the entropy, :math:`-E[\log f(X)]`, where :math:`f` is the density.

        A mass :math:`p` at zero adds :math:`-p \log p`.

        Returns
        -------
        float
            The entropy in nats.

        Examples
        --------
        >>> round(ph.TransformedPhaseType(ph.exponential(1), "pareto", 1).entropy(), 6)
        2.0
        """

        def log_speed(y: float) -> float:
            with np.errstate(all="ignore"):
                return float(self._kind.log_speed_at(np.float64(y), *self._values)) if y else 0.0

        return self._base.entropy() - self._base.expect(log_speed)

    def laplace(self, s: ArrayLike) -> Any:
        """Return the Laplace transform of the distribution, :math:`E[e^{-sX}]`.

        Parameters
        ----------
        s : array_like
            Real points from 0 on, of any shape. Under "shift" they may also be negative or complex.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Raises
        ------
        ValueError
            If a point is negative or complex, and the transform is not "shift".

        Examples
        --------
        >>> d = ph.TransformedPhaseType(ph.exponential(1), "shift", 1)
        >>> print(round(d.laplace(1), 6))  # exp(-s) / (1 + s)
        0.18394
        """
        if self._name == "shift":
            zero, points = self.mass_at_zero, np.asarray(s)
            return zero + np.exp(-points * self.parameter) * (self._base.laplace(s) - zero)
        if np.iscomplexobj(s) or np.any((points := real_array(s, "s")) < 0):
            raise not_closed("has its Laplace transform only for real s from zero on")

        def value(s: float) -> float:
            if not 0 < s < math.inf:
                return 1.0 if s == 0 else self.mass_at_zero if s > 0 else math.nan
            with np.errstate(over="ignore"):
                logs = log_integral(
                    self._base, lambda y: -s * self._time(y), 0, float(self._clock(750 / s))
                )
            return self.mass_at_zero + math.exp(logs)

        values = list(map(value, points.astype(np.float64).flat))
        return np.array(values, np.float64).reshape(points.shape)[()]

    def __mul__(self, factor: float) -> TransformedPhaseType:
        """The variable times a positive number."""
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        c, (first, *others) = positive_number(factor, "the scale"), self._values
        if self._name == "lognormal":
            raise not_closed("with the transform 'lognormal' cannot change its unit")
        if self._name == "weibull" and abs(first * math.log(c)) > 700:
            raise ValueError(
                f"the scale {c:g} to the power of the shape {first:g} is out of range."
            )
        stretch, first = {
            "weibull": (c**first if self._name == "weibull" else 1, first),
            "gompertz": (c, first / c),
            "shift": (c, first * c),
        }.get(self._name, (1, first * c))
        base = self._base if stretch == 1 else self._base * float(stretch)
        return TransformedPhaseType(base, self._name, [first, *others])

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> TransformedPhaseType:
        if not isinstance(divisor, numbers.Real):
            return NotImplemented
        return self * (1 / positive_number(divisor, "the scale"))

    def __add__(self, other: object) -> NoReturn:
        raise not_closed("has no sum")

    __radd__ = __add__

    def __getattr__(self, name: str) -> Any:
        if name in ("alpha", "T", "exits"):
            raise AttributeError(f"a transformed model has no {name}, but its base does.")
        if name not in _CLOSURES.split():
            raise AttributeError(f"'TransformedPhaseType' object has no attribute '{name}'")

        def refuse(*_: Any, **__: Any) -> NoReturn:
            raise not_closed(f"has no {name}")

        return refuse

    def _clock(self, x: ArrayLike) -> Any:
        """h(x). A negative time stays negative."""
        times = real_array(x, "x").astype(np.float64)
        with np.errstate(all="ignore"):
            return np.where(times < 0, times, self._kind.clock(np.abs(times), *self._values))

    def _time(self, y: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._kind.time(np.asarray(y, np.float64), *self._values)

    def _of_base(self, y: Any) -> Any:
        times = self._time(y)
        return np.where(np.equal(y, 0), 0.0, times)[()] if self.mass_at_zero else times[()]

    def _with_speed(self, log_function: Callable[[Any], Any], x: ArrayLike) -> Any:
        times = real_array(x, "x").astype(np.float64)
        logs = log_function(self._clock(times))
        with np.errstate(all="ignore"):
            total = logs + self._kind.log_speed(np.abs(times), *self._values)
        return np.where(logs == -math.inf, logs, total)[()]

    def _mended(self, values: Any, x: ArrayLike, read: Callable[[NearZero, Floats], Any]) -> Any:
        """With those of `read` where the clock is zero or has underflowed."""
        if self._name == "shift" or self.mass_at_zero == 1:
            return values
        times, values = real_array(x, "x").astype(np.float64), np.array(values)
        if (is_near := (times >= 0) & (times <= self._time(TINY))).any():
            with np.errstate(all="ignore"):
                near = NearZero(self._base, self._kind, self._values)
                values[is_near] = read(near, np.abs(times[is_near]))
        return values[()]

    def _log_distance(self, y: Floats, x: float) -> Any:
        """log |g(y) - x|."""
        with np.errstate(all="ignore"):
            times = self._time(y)
            return np.where(
                times < 1e300, np.log(np.abs(times - x)), self._kind.log_time(y, *self._values)
            )

    def _beyond(self, x: float, order: int, unit: float = 1.0) -> float:
        """E[((X - x) / unit)^order; X > x]."""
        if not abs(x) < math.inf:
            return math.nan if x != x else 0.0 if x > 0 else math.inf
        if order >= self.tail_index * (1 - 1e-14):
            return math.inf
        start = float(self._clock(max(x, 0.0)))
        zeros = self.mass_at_zero * (-x / unit) ** order if x < 0 else 0.0
        return zeros + self._integral(x, order, unit, start, math.inf)

    def _before(self, x: float, order: int, unit: float) -> float:
        """E[((x - X) / unit)^order; X <= x], for a positive x."""
        with np.errstate(over="ignore"):
            zeros = self.mass_at_zero and self.mass_at_zero * np.float64(x / unit) ** order
        return float(zeros) + self._integral(x, order, unit, 0.0, float(self._clock(x)))

    def _integral(self, x: float, order: int, unit: float, start: float, end: float) -> float:
        def log_weight(y: Floats) -> Any:
            return order * (self._log_distance(y, x) - math.log(unit))

        with np.errstate(over="ignore"):
            return float(np.exp(log_integral(self._base, log_weight, start, end)))

    def _fields(self) -> dict[str, Any]:
        base = _write_file.fields(self._base)
        fields = {"transform": self._name, "parameter": list(self._values), "base": base}
        return {"kind": "transformed", **fields}

    def __reduce__(self) -> tuple[Any, ...]:
        return TransformedPhaseType, (self._base, self._name, self._values)

    def _formula(self) -> str:
        """Such as 'x^shape, with shape = 0.5'."""
        pairs = zip(self._kind.names, self._values, strict=True)
        return f"{self._kind.formula}, with {' and '.join(f'{n} = {v:.8g}' for n, v in pairs)}"

    def _title(self) -> str:
        return f"Transformed phase-type distribution: {self._name}, {amount(self.phases, 'phase')}"

    def __repr__(self) -> str:
        return f"TransformedPhaseType({self._base!r}, {self._name!r}, {self.parameter!r})"

    def __str__(self) -> str:
        index = [["tail index", f"{self.tail_index:.6g}"]] * (self.tail_index < math.inf)
        figures, _ = _printout._figure_rows(self, False)  # type: ignore[arg-type]
        blocks = [_printout._matrix(self._base) or [[repr(self._base)]], [*index, *figures]]
        head = f"{self._title()}\n\n  The base is the distribution of {self._formula()}."
        return "\n\n".join([head, *(table(rows) for rows in blocks if rows)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
