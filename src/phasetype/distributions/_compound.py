"""The total of a Poisson number of claims.

`_compound_laplace` has its transforms, and `_compound_filon` those for transformed claims.
`_compound_inversion` turns them into tails and losses, `_compound_quantiles` searches those, and
`_compound_draws` samples.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import (
    Floats,
    real_array,
    real_number,
)
from phasetype._text import amount, table
from phasetype.distributions import _compound_draws, _printout, _sampling, _write_file
from phasetype.distributions._compound_filon import FilonTransforms
from phasetype.distributions._compound_inversion import InvertedTotal, ThinTailWarning
from phasetype.distributions._compound_laplace import LaplaceTransforms
from phasetype.distributions._compound_quantiles import quantiles
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._distribution import Distribution, refuse_regression
from phasetype.distributions._loss_functions import loss_order
from phasetype.distributions._moments import from_cumulants, moment_form, moment_order
from phasetype.distributions._transformed import TransformedPhaseType

_MAX_COUNT, _MAX_ORDER = 1e12, 100


def compound_poisson(mean_count: float, severity: Any) -> CompoundPoisson:
    r"""Return the distribution of the total of a Poisson number of independent claims.

    .. math:: S = X_1 + \cdots + X_N, \qquad N \sim \mathrm{Poisson}(\lambda)

    Its ``ppf`` is the value at risk of a period's total, its ``tvar`` is the tail value at risk,
    and its ``loss`` is the stop-loss premium. A heavy tail of the claims carries over to the total.

    Parameters
    ----------
    mean_count : float
        The expected number of claims :math:`\lambda`, from 0 to 1e12.
    severity : PhaseType, TransformedPhaseType or FitResult
        The size of one claim, which may have mass at zero. A fit stands for its ``dist``. A fit to
        truncated claims describes the unseen ones too, so `mean_count` must then count those.

    Returns
    -------
    CompoundPoisson
        The distribution of the total, in the unit of the claims.

    Raises
    ------
    ValueError
        If `mean_count` is out of range, or `severity` is not a continuous model or a fit of one.

    Examples
    --------
    >>> import phasetype as ph
    >>> year = ph.compound_poisson(100, ph.exponential(1 / 50))
    >>> print(round(year.mean()), round(year.ppf(0.995)), round(year.tvar(0.995)))
    5000 6960 7229
    """
    return CompoundPoisson(mean_count, severity)


class CompoundPoisson(Distribution):
    r"""The total of a Poisson number of independent claims, as `compound_poisson` returns it.

    With :math:`\lambda` claims expected, each distributed as X, the total S has the transform

    .. math:: E[e^{-sS}] = \exp(\lambda (E[e^{-sX}] - 1)).

    The moments follow exactly from the claim's. The density, tails, quantiles and losses come from
    inverting the transform numerically. They give a ``RuntimeWarning`` where a value may have fewer
    than six digits. With a transformed claim, a quantile too far out raises a `LimitError`.

    The methods follow those of `PhaseType`, and in their help X stands for the total. The total is
    not phase-type, so it has no closures.

    Parameters
    ----------
    mean_count : float
        The expected number of claims :math:`\lambda`, from 0 to 1e12.
    severity : PhaseType, TransformedPhaseType or FitResult
        The size of one claim, which may have mass at zero. A fit stands for its ``dist``. A fit to
        truncated claims describes the unseen ones too, so `mean_count` must then count those.

    Raises
    ------
    ValueError
        If `mean_count` is out of range, or `severity` is not a continuous model or a fit of one.

    Examples
    --------
    >>> import phasetype as ph
    >>> year = ph.CompoundPoisson(2, ph.exponential(1))
    >>> print(round(year.mass_at_zero, 6), round(year.var(), 6), round(year.sf(10), 8))
    0.135335 4.0 0.00416509
    """

    __slots__ = ("_claim", "_count", "_rate", "_severity", "_total", "_unit")
    _DISCRETE = False

    def __init__(self, mean_count: float, severity: Any) -> None:
        self._count = real_number(mean_count, "mean_count")
        if not 0 <= self._count <= _MAX_COUNT:
            raise ValueError(f"mean_count is {self._count:g}, but must lie between 0 and 1e12.")
        model = getattr(severity, "dist", severity)
        refuse_regression(model, "severity")
        if not isinstance(model, PhaseType | TransformedPhaseType):
            raise ValueError(
                f"severity must be a continuous model or a fit, not {severity!r:.60}. For "
                "another distribution, pass ph.approximate(distribution, 16)."
            )
        self._severity = model
        base = model if isinstance(model, PhaseType) else model.base
        #: Claims of size zero add nothing, so the others are counted, in units of their mean.
        self._rate = self._count * (float(base.sf(0)) if base.mass_at_zero else 1.0)
        base = base.residual(0) if base.mass_at_zero and self._rate else base
        self._claim: PhaseType | TransformedPhaseType
        if isinstance(model, PhaseType) or model.transform == "shift":
            shift = 0.0 if isinstance(model, PhaseType) else model.parameter
            self._unit = 2.0 ** round(math.log2(base.mean() + shift)) if self._rate else 1.0
            base, shift = base / self._unit, shift / self._unit
            self._claim = TransformedPhaseType(base, "shift", shift) if shift else base
            transforms = LaplaceTransforms(self._rate, base, shift)
        else:
            self._unit = 1.0
            self._claim = TransformedPhaseType(base, model.transform, model.parameter)
            transforms = FilonTransforms(self._rate, self._claim)
        self._total = InvertedTotal(self._claim, transforms, self._unit)

    @property
    def mean_count(self) -> float:
        """The expected number of claims, with those of size zero."""
        return self._count

    @property
    def severity(self) -> PhaseType | TransformedPhaseType:
        """The distribution of the size of one claim."""
        return self._severity

    @property
    def mass_at_zero(self) -> float:
        """The probability that the total is zero, because no claim of a positive size occurs."""
        return math.exp(-self._rate)

    @property
    def tail_index(self) -> float:
        """The power at which the tail falls, which is that of a claim.

        Moments from that order on are infinite. The index is itself infinite if the tail is lighter
        than every power.
        """
        return getattr(self._claim, "tail_index", math.inf) if self._rate else math.inf

    def support(self) -> tuple[float, float]:
        """Return the range of the totals.

        Returns
        -------
        low, high : float
            They are 0 and infinity.

        Examples
        --------
        >>> ph.compound_poisson(2, ph.exponential(1)).support()
        (0.0, inf)
        """
        return 0.0, math.inf

    def cdf(self, x: ArrayLike) -> Any:
        with warnings.catch_warnings(action="ignore", category=ThinTailWarning):
            return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Any:
        return np.exp(self.logsf(x))

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density of the total.

        It leaves out the mass at zero, and so integrates to ``1 - mass_at_zero``.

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
        >>> total = ph.compound_poisson(1, ph.exponential(1))
        >>> print(round(total.pdf(1), 6))  # exp(-2) I1(2), with Bessel's function I1
        0.215269
        """
        return np.exp(self.logpdf(x))

    def logcdf(self, x: ArrayLike) -> Any:
        return self._at(lambda x: self._total.log_tails(x)[0], x, -math.inf, 0.0, 0.0)

    def logsf(self, x: ArrayLike) -> Any:
        return self._at(lambda x: self._total.log_tails(x)[1], x, 0.0, -math.inf, -math.inf)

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
        >>> total = ph.compound_poisson(1000, ph.exponential(1))
        >>> print(round(total.logpdf(0), 4))  # log(1000) - 1000
        -993.0922
        """
        logs = self._at(partial(self._total.log_lower, order=0), x, -math.inf, -math.inf, -math.inf)
        return logs - math.log(self._unit)

    def ppf(self, q: ArrayLike) -> Any:
        levels = real_array(q, "q").astype(np.float64)
        return quantiles(self._total, levels, 1 - levels)

    def isf(self, q: ArrayLike) -> Any:
        levels = real_array(q, "q").astype(np.float64)
        return quantiles(self._total, 1 - levels, levels)

    def probability(self, a: ArrayLike, b: ArrayLike) -> Any:
        r"""Return :math:`P(a < S \le b)`, also where ``cdf(b) - cdf(a)`` would lose its digits.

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
        >>> total = ph.compound_poisson(1, ph.exponential(1))
        >>> print(round(total.probability(0, float("inf")), 6))  # 1 - exp(-1)
        0.632121
        """
        lower, upper = np.broadcast_arrays(real_array(a, "a") + 0.0, real_array(b, "b") + 0.0)
        positive = -math.expm1(-self._rate)
        below = [
            self._at(lambda x: np.exp(self._total.log_lower(x, 1)), end, 0.0, positive, 0.0)
            for end in (lower, upper)
        ]
        above = [self.sf(np.maximum(end, 0)) for end in (lower, upper)]
        shares = np.where(below[1] < above[0], below[1] - below[0], above[0] - above[1])
        with np.errstate(invalid="ignore"):
            is_narrow = (upper > lower) & (upper - lower < lower / 8)
        is_narrow &= shares < 1e-2 * np.minimum(below[1], above[0])
        nodes, weights = np.polynomial.legendre.leggauss(16)
        half = (upper[is_narrow] - lower[is_narrow])[:, None] / 2
        shares[is_narrow] = (
            half * self.pdf(lower[is_narrow][:, None] + half * (1 + nodes))
        ) @ weights
        atom = self.mass_at_zero * ((lower < 0) & (upper >= 0))
        return np.where(upper <= lower, 0.0, np.maximum(shares, 0) + atom)[()]

    def loss(self, x: ArrayLike, order: int = 1) -> Any:
        r"""Return the loss function of the total, :math:`E[\max(S - x, 0)^n] / n!`.

        For order 1 it is the stop-loss premium: the expected part of the total above `x`. It is
        infinite unless the order is below `tail_index`.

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
        >>> year = ph.compound_poisson(100, ph.exponential(1 / 50))
        >>> year.loss([0, 6000]).round(1)
        array([5000. ,   30.2])
        """
        n = loss_order(order)
        points = real_array(x, "x").astype(np.float64)
        mean, unit = self.mean(), self._unit
        if (mean if n == 1 else self.var()) == math.inf:
            return np.where(points < math.inf, math.inf, np.where(points > 0, 0, math.nan))[()]
        with np.errstate(all="ignore"):
            whole = mean - points if n == 1 else (self.var() + (mean - points) ** 2) / 2
            losses = np.where(points >= mean, 0.0, whole)
            if self._rate:
                # Below the mean, the part up to x is the smaller one.
                early = points[is_early := (points > 0) & (points < mean)]
                short = np.exp(self._total.log_lower(early / unit, n + 1)) * unit**n
                losses[is_early] -= (-1) ** n * (short + self.mass_at_zero * early**n / n)
                late = points[is_late := (points >= mean) & (points / unit < math.inf)]
                losses[is_late] = np.exp(self._total.log_upper(late / unit, n + 1)) * unit**n
        return losses[()]

    def laplace(self, s: ArrayLike) -> Any:
        r"""Return the Laplace transform, :math:`E[e^{-sS}] = \exp(\lambda (E[e^{-sX}] - 1))`.

        Parameters
        ----------
        s : array_like
            Real or complex points, of any shape. A claim with a transform other than "shift" takes
            only real points from 0 on.

        Returns
        -------
        float, complex or numpy.ndarray
            A value for each point. Where the expectation diverges it is infinite, or NaN if `s` is
            complex.

        Examples
        --------
        >>> print(round(ph.compound_poisson(2, ph.exponential(1)).laplace(1), 6))  # exp(-1)
        0.367879
        """
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(self._count * (self._severity.laplace(s) - 1))

    def moment(self, k: int | None = None, kind: str = "raw", *, order: int | None = None) -> float:
        """Return the total's moment of order `k`.

        It follows from the cumulants. That of order j is `mean_count` times the claim's raw moment
        of order j.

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
            The moment. A raw one is infinite from the order `tail_index` on.

        Raises
        ------
        ValueError
            If the order is not a whole number from 0 to 100.

        Examples
        --------
        >>> round(ph.compound_poisson(2, ph.exponential(1)).moment(3, "central"), 6)  # 2 * 3!
        12.0
        """
        n, form = moment_order(k, order, _MAX_ORDER), moment_form(kind)
        if n and not self._rate:
            return math.nan if form == 2 else 0.0
        unit = self._unit / self.std() if form == 2 and n else self._unit
        with np.errstate(over="ignore", invalid="ignore"):
            # The cumulant of order j is the expected count times E[X^j].
            cumulants = [
                self._rate * self._claim.moment(j) * np.float64(unit) ** j for j in range(1, n + 1)
            ]
            return from_cumulants(cumulants, central=bool(form))

    def mean(self) -> float:
        return self._count * self._severity.mean() if self._count else 0.0

    def var(self) -> float:
        return self.moment(2, "central")

    def std(self) -> float:
        return self._unit * math.sqrt(self._rate * self._claim.moment(2)) if self._rate else 0.0

    def scv(self) -> float:
        return (1 + self._claim.scv()) / self._rate if self._rate else math.nan

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        shape, seed = _sampling.shape_and_seed(size, random_state, rng)
        source, claims = np.random.default_rng(seed), self._total.transforms
        counts = source.poisson(self._rate, math.prod(shape))
        if isinstance(claims, FilonTransforms):
            totals = _compound_draws.one_by_one(self._claim, counts, source)
        else:
            totals = _compound_draws.sums(claims.base, counts, source) + claims.shift * counts
        return (self._unit * totals).reshape(shape)[()]

    def _fields(self) -> dict[str, Any]:
        severity = _write_file.fields(self._severity)
        return {"kind": "compound_poisson", "mean_count": self._count, "severity": severity}

    def _at(
        self, read: Callable[[Floats], Floats], x: ArrayLike, before: float, after: float, no: float
    ) -> Any:
        """`no` is the value from zero on if there are no claims."""
        with np.errstate(over="ignore"):
            points = real_array(x, "x").astype(np.float64) / self._unit
        values = np.where(np.isnan(points), math.nan, np.where(points < 0, before, after))
        is_inside = (points >= 0) & (points < math.inf)
        with np.errstate(all="ignore"):
            values[is_inside] = read(points[is_inside]) if self._rate else no
        return values[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return CompoundPoisson, (self._count, self._severity)

    def __repr__(self) -> str:
        return f"compound_poisson({self._count!r}, {self._severity!r})"

    def _title(self) -> str:
        claim = self._severity
        form = [claim.transform] if isinstance(claim, TransformedPhaseType) else []
        form.append(amount(claim.phases, "phase"))
        return (
            f"Compound Poisson total: {amount(self._count, 'expected claim')}, each of mean "
            f"{claim.mean():.6g} ({', '.join(form)})"
        )

    def _rows(self) -> list[list[str]]:
        figures = {"mass at zero": self.mass_at_zero} if self.mass_at_zero else {}
        figures |= {"mean": self.mean(), "std deviation": self.std(), "squared CV": self.scv()}
        figures |= zip(_printout.QUANTILE_NAMES, self.ppf(_printout.QUANTILES), strict=True)
        return [[name, _printout._number(value)] for name, value in figures.items()]

    def __str__(self) -> str:
        return f"{self._title()}\n\n{table(self._rows())}"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
