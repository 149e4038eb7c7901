"""The total of a Poisson number of claims."""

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
    choice,
    real_array,
    real_number,
    whole_between,
    whole_number,
)
from phasetype._errors import LimitError
from phasetype._text import amount, table
from phasetype.distributions import _compound_draws, _printout, _sampling, _write_file
from phasetype.distributions._compound_quadrature import NumericalTransforms
from phasetype.distributions._compound_transforms import Transforms
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._distribution import Distribution, refuse_regression
from phasetype.distributions._laplace_inversion import Inversion
from phasetype.distributions._transformed import TransformedPhaseType

_MAX_COUNT, _MAX_ORDER = 1e12, 100
#: The estimated errors at which a value is computed again as a finite sum, and gets a warning.
_AIM, _DOUBTFUL = 1e-9, 1e-6
#: The most phases of that sum, in general and where the claims are Erlang distributions.
_MOST_PHASES, _MOST_STAGES = 600, 30_000
#: The functions that are inverted: the side from which the density is integrated, and how often.
_Kind = tuple[str, int]
#: With this estimated error, a value has no digit that can be trusted.
_NOISE = 1e-3


class _ThinTailWarning(RuntimeWarning):
    """A value is accurate beside 1, but not beside itself."""


def compound_poisson(mean_count: float, severity: Any) -> CompoundPoisson:
    """Return the distribution of the total of a Poisson number of independent claims.

    Parameters
    ----------
    mean_count : float
        The expected number of claims, from 0 to 1e12.
    severity : PhaseType, TransformedPhaseType or a fit
        The size of one claim.

    Examples
    --------
    >>> year = ph.compound_poisson(100, ph.exponential(1 / 50))
    >>> print(round(year.mean()), round(year.ppf(0.995)), round(year.tvar(0.995)))
    5000 6960 7229
    """
    return CompoundPoisson(mean_count, severity)


class CompoundPoisson(Distribution):
    """The total of a Poisson number of claims, which `compound_poisson` returns.

    Its methods follow those of `PhaseType`. The moments are exact. The functions come from
    inverting the transform (docs/risk.md has their accuracy).

    Examples
    --------
    >>> year = ph.compound_poisson(2, ph.exponential(1))
    >>> print(round(year.mass_at_zero, 6), year.var(), round(year.sf(10), 8))
    0.135335 4.0 0.00416509
    """

    __slots__ = ("_claim", "_count", "_inversions", "_rate", "_severity", "_transforms", "_unit")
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
            self._transforms = Transforms(self._rate, base, shift)
        else:
            self._unit = 1.0
            self._claim = TransformedPhaseType(base, model.transform, model.parameter)
            self._transforms = NumericalTransforms(self._rate, self._claim)
        self._inversions: dict[_Kind, Inversion] = {}

    @property
    def mean_count(self) -> float:
        return self._count

    @property
    def severity(self) -> PhaseType | TransformedPhaseType:
        return self._severity

    @property
    def mass_at_zero(self) -> float:
        """The probability of no claim, or of none but claims of size zero."""
        return math.exp(-self._rate)

    @property
    def tail_index(self) -> float:
        """That of a claim. Moments from that order on are infinite.

        Examples
        --------
        >>> claim = ph.TransformedPhaseType(ph.exponential(1.5), "pareto", 2)
        >>> ph.compound_poisson(10, claim).tail_index
        1.5
        """
        return getattr(self._claim, "tail_index", math.inf) if self._rate else math.inf

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def cdf(self, x: ArrayLike) -> Any:
        """P(S <= x)."""
        with warnings.catch_warnings(action="ignore", category=_ThinTailWarning):
            return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Any:
        """P(S > x)."""
        return np.exp(self.logsf(x))

    def pdf(self, x: ArrayLike) -> Any:
        """The density of the continuous part; it integrates to 1 - mass_at_zero."""
        return np.exp(self.logpdf(x))

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, finite also where that underflows."""
        return self._at(lambda x: self._log_tails(x)[0], x, -math.inf, 0.0, 0.0)

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, finite also where that underflows."""
        return self._at(lambda x: self._log_tails(x)[1], x, 0.0, -math.inf, -math.inf)

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of `pdf`, finite also where that underflows."""
        logs = self._at(partial(self._lower, order=0), x, -math.inf, -math.inf, -math.inf)
        return logs - math.log(self._unit)

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest x >= 0 with `cdf(x) >= q`."""
        levels = real_array(q, "q").astype(np.float64)
        return self._quantiles(levels, 1 - levels)

    def isf(self, q: ArrayLike) -> Any:
        """The smallest x >= 0 with `sf(x) <= q`."""
        levels = real_array(q, "q").astype(np.float64)
        return self._quantiles(1 - levels, levels)

    def probability(self, a: ArrayLike, b: ArrayLike) -> Any:
        """P(a < S <= b), with its digits also where ``cdf(b) - cdf(a)`` would cancel."""
        lower, upper = np.broadcast_arrays(real_array(a, "a") + 0.0, real_array(b, "b") + 0.0)
        positive = -math.expm1(-self._rate)
        below = [
            self._at(lambda x: np.exp(self._lower(x, 1)), end, 0.0, positive, 0.0)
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
        """E[max(S - x, 0)], the stop-loss premium; or for order 2, E[max(S - x, 0)^2] / 2."""
        n = whole_between(order, "the order of a loss function", 1, 2)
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
                short = np.exp(self._lower(early / unit, n + 1)) * unit**n
                losses[is_early] -= (-1) ** n * (short + self.mass_at_zero * early**n / n)
                late = points[is_late := (points >= mean) & (points / unit < math.inf)]
                losses[is_late] = np.exp(self._inverted(("upper", n + 1), late / unit)) * unit**n
        return losses[()]

    def laplace(self, s: ArrayLike) -> Any:
        """E[exp(-s S)], for real or complex s. Where it diverges: inf, or NaN if s is complex."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(self._count * (self._severity.laplace(s) - 1))

    def moment(self, k: int | None = None, kind: str = "raw", *, order: int | None = None) -> float:
        """E[S^k], or the "central" or "standardized" moment. `order` is SciPy's name for `k`."""
        if k is not None and order is not None:
            raise ValueError("k and order are two names for the moment's order. Give one of them.")
        n = whole_number(order if k is None else k, "the moment's order", 0, _MAX_ORDER)
        form = choice(kind, "kind", {"raw": 0, "central": 1, "standardized": 2})
        if n and not self._rate:
            return math.nan if form == 2 else 0.0
        unit = self._unit / self.std() if form == 2 and n else self._unit
        with np.errstate(over="ignore", invalid="ignore"):
            # The cumulant of order j is the expected count times E[X^j].
            cumulants = [
                self._rate * self._claim.moment(j) * np.float64(unit) ** j for j in range(1, n + 1)
            ]
            moments = [1.0]
            for m in range(n):
                terms = (
                    math.comb(m, j) * cumulants[j] * moments[m - j]
                    for j in range(bool(form), m + 1)
                    if moments[m - j]
                )
                moments.append(float(sum(terms)))
        return moments[n]

    def mean(self) -> float:
        return self._count * self._severity.mean() if self._count else 0.0

    def var(self) -> float:
        return self.moment(2, "central")

    def std(self) -> float:
        return self._unit * math.sqrt(self._rate * self._claim.moment(2)) if self._rate else 0.0

    def scv(self) -> float:
        """The squared coefficient of variation, var / mean^2. NaN if all mass is at zero."""
        return (1 + self._claim.scv()) / self._rate if self._rate else math.nan

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        """Random draws. The seed, under either name, is an integer or a NumPy generator."""
        shape, seed = _sampling.shape_and_seed(size, random_state, rng)
        source, claims = np.random.default_rng(seed), self._transforms
        counts = source.poisson(self._rate, math.prod(shape))
        if isinstance(claims, NumericalTransforms):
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

    def _log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        """Those of cdf and sf. One is inverted, and the other is its complement."""
        below, above = np.full(x.size, math.nan), np.full(x.size, -math.inf)
        positive = math.log(-math.expm1(-self._rate))
        is_early = x < sum(self._transforms.bulk)
        part = np.minimum(self._lower(x[is_early], 1), positive)
        below[is_early] = np.logaddexp(part, -self._rate)
        above[is_early] = positive + np.log1p(-np.exp(part - positive))
        is_late = above < positive - 3
        above[is_late] = np.minimum(self._inverted(("upper", 1), x[is_late]), positive)
        is_small = below < -1
        return (
            np.where(is_small, below, np.log1p(-np.exp(above))),
            np.where(is_small, np.log1p(-np.exp(below)), above),
        )

    def _lower(self, x: Floats, order: int) -> Floats:
        """log of the density, integrated `order` times from zero."""
        claim, log_rate = self._claim, math.log(self._rate)
        # So near zero that a second claim does not fit, or is negligible.
        is_single = x < 2 * self._transforms.shift
        is_single |= (claim.logcdf(x) + log_rate < -40) & (x < self._transforms.mean)
        near, logs = x[is_single], np.empty(x.size)
        if order < 2:
            single = claim.logcdf(near) if order else claim.logpdf(near)
        else:
            excess = near - claim.mean()
            whole = -excess if order == 2 else (claim.var() + excess**2) / 2
            single = np.log(np.abs(claim.loss(near, order - 1) - whole))
        logs[is_single] = single + log_rate - self._rate
        logs[~is_single] = self._inverted(("lower", order), x[~is_single])
        return logs

    def _inversion(self, kind: _Kind) -> Inversion:
        if kind not in self._inversions:
            of, (side, order) = self._transforms, kind
            self._inversions[kind] = Inversion(
                partial(getattr(of, side), order=order),
                0.0 if side == "lower" and order else of.decay,
                of.bandwidth,
                None if order else lambda z: np.log(z) + of.upper(z, 1),
            )
        return self._inversions[kind]

    def _inverted(self, kind: _Kind, x: Floats) -> Floats:
        if not x.size:
            return x
        logs, errors, tilts = self._inversion(kind)(x)
        is_poor = ~(errors < _AIM + 1e-13 * np.abs(logs))
        if is_poor.any() and (read := self._finite_sum(kind, float(tilts[is_poor].max()))):
            logs[is_poor] = read(x[is_poor])
        elif (is_poor := ~(errors < _DOUBTFUL * np.maximum(1, -logs / 700))).any():
            first = x[is_poor].min()
            if self._transforms.decay == 0 and first > sum(self._transforms.bulk):
                self._far_out(kind, x, logs, errors)
                text = (
                    f"From {first:.6g} on, the total's tail is too thin for a transformed "
                    "severity: its values may have fewer than six digits, and farther out none."
                )
                warnings.warn(text, _ThinTailWarning, stacklevel=2)
            else:
                text = (
                    f"At {first * self._unit:.6g}, the total's distribution has a sharp corner or "
                    "is far thinner than nearby, so the value may have fewer than six digits."
                )
                warnings.warn(text, RuntimeWarning, stacklevel=2)
        return logs

    def _far_out(self, kind: _Kind, x: Floats, logs: Floats, errors: Floats) -> None:
        """In the place of noise, the share of one large claim, to which a heavy tail tends."""
        (side, order), claim, is_noise = kind, self._claim, ~(errors < _NOISE)
        if side == "upper" or not order:
            reads = claim.logpdf, claim.logsf, lambda x: np.log(claim.loss(x, order - 1))
            logs[is_noise] = math.log(self._rate) + reads[min(order, 2)](x[is_noise])

    def _finite_sum(self, kind: _Kind, tilt: float) -> Callable[[Floats], Floats] | None:
        """With a bound on the claims the total is phase-type, and the engine subtracts nothing."""
        base, (side, order) = self._transforms.base, kind
        most = self._transforms.most_claims(tilt)
        limit = _MOST_STAGES if base.family in ("erlang", "hyper_erlang") else _MOST_PHASES
        if self._claim is not base or not most <= min(limit / base.phases, _MOST_PHASES):
            return None
        logs = np.cumsum(np.log(self._rate / np.arange(1, math.ceil(most) + 1)))
        weights = np.exp(logs - logs.max())
        share = logs.max() + math.log(weights.sum()) - self._rate
        total = base.random_sum(DiscretePhaseType(weights / weights.sum(), np.eye(logs.size, k=-1)))
        if order < 2:
            read = total.logsf if side == "upper" else total.logcdf if order else total.logpdf
            return lambda x: share + read(x)
        return (lambda x: share + np.log(total.loss(x, order - 1))) if side == "upper" else None

    def _quantiles(self, below: Floats, above: Floats) -> Any:
        is_upper = above < 0.5
        is_zero = np.where(is_upper, above >= -math.expm1(-self._rate), below <= self.mass_at_zero)
        points = np.where(is_zero, 0.0, math.inf)
        is_valid = (below >= 0) & (above >= 0)
        if (is_open := is_valid & ~is_zero & (above > 0)).any():
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # of points on the way
                goals = np.log(np.where(is_upper, above, below)[is_open])
                found = self._solved(goals, is_upper[is_open])
            if not self._transforms.decay and not self._reaches(found, above[is_open]):
                raise LimitError(
                    f"a tail of {above[is_open].min():.3g} is out of reach with this transformed "
                    "severity. Ask for a level that is less far out, such as 1 - 1e-9."
                )
            with np.errstate(all="ignore"):
                self._log_tails(found)  # warns if the answers themselves are in doubt
            points[is_open] = self._unit * found
        return np.where(is_valid, points, math.nan)[()]

    def _reaches(self, x: Floats, shares: Floats) -> bool:
        """Whether the upper tails at x are those shares, and more than noise."""
        is_far = shares < 0.01
        logs, errors, _ = self._inversion(("upper", 1))(x[is_far])
        return bool(np.all(errors + np.abs(logs - np.log(shares[is_far])) < _NOISE))

    def _solved(self, goals: Floats, is_upper: Any) -> Floats:
        """Newton's method on the tail's logarithm, which halves where it leaves the bracket."""
        mean, std = self._transforms.bulk
        normal = np.sqrt(np.maximum(-2 * goals - 3, 0)) * np.where(is_upper, std, -std)
        points: Floats = np.maximum(mean + normal, max(mean / 8, float(self._claim.median())))
        low, high = np.zeros(goals.size), np.full(goals.size, math.inf)
        active = np.arange(goals.size)
        for _ in range(200):
            x, upper = points[active], is_upper[active]
            below, above = self._log_tails(x)
            tail = np.where(upper, above, below)
            excess = (tail - goals[active]) * np.where(upper, 1, -1)
            low[active[excess > 0]], high[active[excess <= 0]] = x[excess > 0], x[excess <= 0]
            following = x + excess * np.exp(tail - self._lower(x, 0))
            first, last = low[active], high[active]
            is_inside = (following >= first) & (following <= np.minimum(last, 64 * x))
            if not self._transforms.decay:  # where one claim stands in, the slope misleads
                is_inside &= ~upper | (excess > -10)
            middle = np.where(first > 0, np.sqrt(first) * np.sqrt(last), last / 16)
            points[active] = np.where(is_inside, following, np.minimum(middle, 64 * x))
            settled = np.where(is_inside, 1e-8 * np.minimum(x, std), 0) + 1e-15 * x
            is_open = (np.abs(points[active] - x) > settled) & (np.abs(excess) > -1e-15 * tail)
            points[active[~is_open & ~is_inside]] = x[~is_open & ~is_inside]
            if not (active := active[is_open]).size:
                return points
        raise LimitError("the search for a quantile of the total did not settle.")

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
