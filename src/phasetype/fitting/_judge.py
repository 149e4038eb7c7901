"""How far a model lies from the data."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from phasetype._checks import Floats, thread_count
from phasetype._text import figure, finite, table
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.fitting._data import FitData, prepare_fully
from phasetype.fitting._likelihood import log_between, log_window, loglik
from phasetype.traces import Summary
from phasetype.traces._empirical import Empirical, well_observed
from phasetype.traces._sources import Source

_GRID, _MAX_WHOLE_GRID = 4000, 2 * 10**6
#: The tail is judged at the highest of these levels that has this many values beyond it.
_TAIL_LEVELS, _BEYOND = 1 - 0.1 ** np.arange(1, 7), 10


@dataclass(frozen=True, kw_only=True, repr=False)
class Measures:
    """The distances of a model from a trace. A figure that the data cannot give is NaN."""

    #: |data - model| / data, for the first three raw moments.
    moment_errors: tuple[float, float, float]
    loglik: float
    #: The area between the two cdfs, in the data's unit of time.
    area: float
    #: Kolmogorov and Smirnov's largest distance between the cdfs.
    ks: float
    #: Anderson and Darling's A^2.
    ad: float
    #: (model - data) / data, for the quantile at `tail_level`.
    tail_error: float
    tail_level: float
    aic: float
    bic: float

    def __repr__(self) -> str:
        rows = {f"error in moment {k}": error for k, error in enumerate(self.moment_errors, 1)}
        rows |= {
            "area between cdfs": self.area,
            "Kolmogorov-Smirnov": self.ks,
            "Anderson-Darling": self.ad,
        }
        if not math.isnan(self.tail_level):
            rows[f"error in {100 * self.tail_level:.10g}% quantile"] = self.tail_error
        scores = {"log-likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic}
        return table(
            [
                *([name, figure(v)] for name, v in rows.items()),
                *([name, f"{v:.2f}"] for name, v in scores.items()),
            ]
        )

    def _document(self) -> dict[str, Any]:
        errors = [error if math.isfinite(error) else None for error in self.moment_errors]
        return finite(asdict(self)) | {"moment_errors": errors}


class Conditional:
    """A model, given that its value lies in a window."""

    def __init__(self, dist: Any, window: tuple[float, float]) -> None:
        self.dist, (self.lower, self.upper) = dist, window
        self.whole = window == (0, math.inf)
        self._log_mass = log_window(dist, *window)[0]

    def log_tails(self, times: Floats) -> tuple[Floats, Floats]:
        if self.whole:
            return self.dist.logcdf(times), self.dist.logsf(times)
        below, above = (
            log_window(self.dist, self.lower, times),
            log_between(self.dist, times, self.upper),
        )
        return below - self._log_mass, above - self._log_mass

    def tails(self, times: Floats) -> Floats:
        return np.exp(self.log_tails(times))

    def density(self, times: Floats) -> Floats:
        return np.asarray(np.exp(self._log_density(times) - self._log_mass))

    def hazard(self, times: Floats) -> Floats:
        """For a count, the probability that it is k, given that it is not less."""
        beyond = log_between(self.dist, times - self.dist._DISCRETE, self.upper)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(beyond > -math.inf, np.exp(self._log_density(times) - beyond), np.nan)

    def _log_density(self, times: Floats) -> Any:
        return (self.dist.logpmf if self.dist._DISCRETE else self.dist.logpdf)(times)

    def ppf(self, q: Floats) -> Floats:
        if self.whole:
            return np.asarray(self.dist.ppf(q))
        # By bisection, since the window's probability may be lost beside one, or underflow.
        low, high = np.full(q.shape, self.lower), np.full(q.shape, min(self.upper, 1e300))
        for _ in range(70):
            middle = np.sqrt(np.maximum(low, 1e-300)) * np.sqrt(high)
            short = self.tails(middle)[0] < q
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high


def judge(model: Any, data: Source | Summary) -> Measures:
    """The distances of a fit, or of any distribution, from a trace: the one fitted, or another.

    Censored and truncated data stand as Kaplan and Meier's or Turnbull's estimate. A `Summary`
    gives `ks`, `ad` and `area` only to within its bins.
    """
    dist = getattr(model, "dist", model)
    if not isinstance(dist, PhaseType | DiscretePhaseType):
        raise ValueError(f"model must be a fit or a phase-type distribution, not {model!r:.60}.")
    discrete = isinstance(dist, DiscretePhaseType)
    prepared = prepare_fully(data, thread_count(None), discrete)
    parameters = getattr(model, "parameters", None) or 2 * dist.phases - 1 + (dist.mass_at_zero > 0)
    return measures(dist, parameters, prepared, well_observed(prepared.terms()))


def measures(dist: Any, parameters: int, data: FitData, empirical: Empirical) -> Measures:
    total, n, model = (
        loglik(dist, data.terms()),
        data.summary.n,
        Conditional(dist, empirical.window),
    )
    if not empirical.times.size:
        area = ks = ad = math.nan
    elif empirical.stepped and not data.discrete:
        area, ks, ad = _area(model, empirical), *_of_steps(model, empirical)
    else:
        area, ks, ad = _at_known_points(model, empirical, data.discrete)
    reached = [q for q in (0.5, *_TAIL_LEVELS) if empirical.quantile(np.array(q)) > 0]
    levels = [
        q for q in reached if q == 0.5 or (1 - q) * data.summary._observations > _BEYOND - 1e-6
    ]
    level = np.array(levels[-1:] or [math.nan])
    return Measures(
        moment_errors=_moment_errors(model, empirical),
        loglik=total,
        area=float(area),
        ks=float(ks),
        ad=float(n * ad),
        tail_error=float((model.ppf(level) / empirical.quantile(level))[0] - 1),
        tail_level=float(level[0]),
        aic=2 * parameters - 2 * total,
        bic=parameters * math.log(n) - 2 * total,
    )


def _moment_errors(model: Conditional, data: Empirical) -> tuple[float, float, float]:
    unit = float(data.centres[data.masses > 0].max(initial=0))
    if not model.whole or data.end < math.inf or unit == 0:
        return math.nan, math.nan, math.nan
    scaled, factor = (model.dist, unit) if model.dist._DISCRETE else (model.dist / unit, 1)
    first, second, third = (
        abs(
            scaled.moment(k) / factor**k / float((data.masses * (data.centres / unit) ** k).sum())
            - 1
        )
        for k in (1, 2, 3)
    )
    return first, second, third


def _of_steps(model: Conditional, data: Empirical) -> tuple[float, float]:
    """KS, and the integral of (data - F)^2 / (F (1 - F)) dF, which is closed on each step."""
    positive = data.times > 0
    edges = np.r_[model.lower, data.times[positive], min(data.end, model.upper)]
    lasting = np.r_[data.survival[~positive].min(initial=1), data.survival[positive]]
    log_below, log_above = model.log_tails(edges)
    above = np.exp(log_above)
    ks = max(np.abs(lasting - above[:-1]).max(), np.abs(lasting - above[1:]).max())
    with np.errstate(invalid="ignore"):
        early = np.where(lasting < 1, (1 - lasting) ** 2 * np.diff(log_below), 0)
        late = np.where(lasting > 0, lasting**2 * -np.diff(log_above), 0)
    return ks, np.where(np.diff(edges) > 0, early + late + np.diff(above), 0).sum()


def _area(model: Conditional, data: Empirical) -> float:
    """By Simpson's rule on cells within the steps. Where the cdfs cross, by two triangles."""
    end = (
        data.end
        if data.end < math.inf
        else data.times[-1]
        if model.upper == math.inf
        else model.upper
    )
    spread = (end - model.lower) * np.r_[np.geomspace(1e-9, 1, _GRID), np.linspace(0, 1, _GRID)]
    edges = np.unique(np.r_[data.times, np.minimum(model.lower + spread, end)])
    lasting = np.r_[1, data.survival][np.searchsorted(data.times, edges[:-1], "right")]
    above, widths = model.tails(edges)[1], np.diff(edges)
    left, right = above[:-1] - lasting, above[1:] - lasting
    middle = model.tails(edges[:-1] + widths / 2)[1] - lasting
    heights = np.abs(left + 4 * middle + right) / 6
    crossed = left * right < 0
    heights[crossed] = (left**2 + right**2)[crossed] / (2 * np.abs(left - right)[crossed])
    area = float((heights * widths).sum())
    if data.end == model.upper == math.inf and above[-1] > 0:
        try:
            area += above[-1] * model.dist.residual(end).mean()
        except ValueError:  # a large model, whose window lies in its far tail
            return math.nan
    return area


def _at_known_points(
    model: Conditional, data: Empirical, discrete: bool
) -> tuple[float, float, float]:
    """For counts, and for values that are known to an interval: area, KS and AD as sums."""
    points, lasting = data.times, data.survival
    if discrete:
        last = points[-1]
        between = (
            np.arange(last)
            if last < _MAX_WHOLE_GRID
            else np.geomspace(1, last, _MAX_WHOLE_GRID).round()
        )
        points = np.unique(np.r_[0, between, points, np.maximum(points - 1, 0)])
        lasting = np.r_[1, lasting][np.searchsorted(data.times, points, "right")]
    below, above = model.tails(points)
    gaps, widths = np.abs(above - lasting), np.diff(points, prepend=model.lower)
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = gaps**2 / (below * above) * np.diff(below, prepend=0)
    if discrete:
        widths = np.diff(points, append=points[-1] + 1)
        area = (gaps * widths).sum() + max(model.dist.mean() - (above * widths).sum(), 0)
    else:
        area = ((gaps + np.r_[0, gaps[:-1]]) / 2 * widths).sum()
    return area, gaps.max(), terms[np.isfinite(terms)].sum()
