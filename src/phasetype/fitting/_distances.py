"""A model beside a trace: the distances between their cdfs, quantiles and moments."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype._text import percent
from phasetype.fitting._anderson_darling import at_points, of_incomplete_data, of_steps
from phasetype.fitting._imputation import spread_over
from phasetype.fitting._truncated_model import Conditional
from phasetype.traces._empirical import Empirical
from phasetype.traces._likelihood_terms import Run, Terms, tied
from phasetype.traces._nonparametric_estimate import well_observed
from phasetype.traces._turnbull import Cells

_GRID, _MAX_WHOLE_GRID = 4000, 2 * 10**6
#: The data support a quantile that has this many values on either side.
_BEYOND = 10
#: The shares beyond the quantiles that are searched: all with two digits, from 0.50 to 1.0e-7.
_SHARES = np.r_[np.arange(50, 9, -1) / 100, np.outer(0.1 ** np.arange(3, 9), range(99, 9, -1)).flat]
#: An interval this narrow for its position is as good as its middle.
_NARROW = 1e-3


def quantile_name(level: float) -> str:
    return "median" if level == 0.5 else f"{100 * level:.10g}% quantile"


def quantile_miss(level: float, error: float) -> str:
    """Such as 'median is 3% too low'."""
    size = percent(abs(error)) if abs(error) < 1 else f"{abs(error):,.0%}"
    verdict = f"{size} too {'high' if error > 0 else 'low'}" if error else "right"
    return f"{quantile_name(level)} is {verdict}"


class Beside:
    """A figure that the data cannot give is NaN."""

    def __init__(self, dist: Any, terms: Terms) -> None:
        self._dist, self._terms = dist, terms

    @cached_property
    def data(self) -> Empirical:
        return well_observed(self._terms, lambda: self._cells)

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self._terms, self._dist.logsf)

    @cached_property
    def model(self) -> Conditional:
        return Conditional(self._dist, self.data.window)

    def ks(self) -> float:
        if self._has_steps:
            edges, lasting, (_, log_above) = self._steps
            above = np.exp(log_above)
            gaps = np.maximum(above[:-1] - lasting, lasting - above[1:])
            return float(gaps[: np.searchsorted(edges, self.data.firm, "right")].max(initial=0))
        times, lasting, (_, above) = self._points
        gaps = np.abs(above - lasting)[times <= self.data.firm * (1 + 1e-10)]
        return float(gaps.max()) if gaps.size else math.nan

    def ad(self) -> float:
        terms = self._terms
        if not terms.n > terms.zeros and not self._dist._DISCRETE:
            return math.nan
        # The first three tell without the estimate that the data do not stand as they are.
        overlap = np.count_nonzero(terms.intervals[:, 0] == 0) > 1
        if terms.has_own_windows or terms.is_right_censored or overlap or self.data.name != "data":
            return of_incomplete_data(self._dist, terms, self._cells)
        if self._has_steps:
            return terms.n * of_steps(*self._steps)
        _, lasting, (below, above) = self._points
        return terms.n * at_points(above - lasting, below, above)

    def area(self) -> float:
        data, model = self.data, self.model
        if not data.times.size:
            return math.nan
        if self._has_steps:
            area, times = _area_of_steps(model, data), data.times
        else:
            times, lasting, (_, above) = self._points
            gaps = np.abs(above - lasting)
            if self._dist._DISCRETE:
                widths = np.diff(times, append=times[-1] + 1)
                beyond = max(self._dist.mean() - (above * widths).sum(), 0)
                return float((gaps * widths).sum() + beyond)
            area = float(((gaps[1:] + gaps[:-1]) / 2 * np.diff(times)).sum())
        if data.end == model.upper == math.inf and (rest := model.tails(times[-1:])[1, 0]) > 0:
            if self._dist.family == "transformed":
                return area + float(
                    self._dist.loss(times[-1]) * rest / max(self._dist.sf(times[-1]), 1e-300)
                )
            try:
                area += float(rest * self._dist.residual(times[-1]).mean())
            except ValueError:  # a large model, whose window lies in its far tail
                return math.nan
        return area

    @property
    def _has_steps(self) -> bool:
        data = self.data
        return (
            data.times.size > 0 and data.stepped and data.known is None and not self._dist._DISCRETE
        )

    @cached_property
    def _steps(self) -> tuple[Floats, Floats, tuple[Floats, Floats]]:
        """The edges of the steps, the data's survival function between them, and the logarithms of
        the model's two tails at them."""
        data, model, zeros = self.data, self.model, int(self.data.times[0] == 0)
        edges = np.concatenate([[model.lower], data.times[zeros:], [min(data.end, model.upper)]])
        lasting = data.survival if zeros else np.append(1, data.survival)
        return edges, lasting, model.log_tails(edges)

    @cached_property
    def _points(self) -> tuple[Floats, Floats, Floats]:
        """The times at which the data's survival function is known, its values there, and the
        model's two tails. At a jump it has two values."""
        data = self.data
        if not data.times.size:
            return np.empty(0), np.empty(0), np.empty((2, 0))
        lower = data.window[0]
        if self._dist._DISCRETE:
            times = _counts_up_to(data.times)
            lasting = data.lasting(times)
        elif data.known is not None:
            times = data.known[
                (data.known >= lower) & (data.known <= min(data.end, data.window[1]))
            ]
            times = np.append(lower, times) if data.times[0] == 0 else times
            lasting = data.lasting(times)
        else:
            times, lasting = data.corners()
            # Before a step at zero, the model's mass there is still to come too.
            kept = (times > 0) | (lasting < 1)
            times, lasting = times[kept], lasting[kept]
        return times, lasting, self.model.tails(times)

    def supported(self, levels: Floats, beyond: int = _BEYOND) -> Floats:
        """Those at which the data have a positive quantile, with enough values on either side."""
        count = self._terms.n / self._terms.unit
        enough = (levels == 0.5) | (np.minimum(levels, 1 - levels) * count > beyond - 1e-6)
        return np.asarray(levels[enough & (self.data.bounds(levels)[1] > 0)])

    def quantile_errors(self, levels: Floats) -> Floats:
        """(model - data) / data. Where the data place a quantile only within an interval, the error
        counts from its nearer end."""
        model = self.model.ppf(levels)
        with np.errstate(divide="ignore", invalid="ignore"):
            nearest = np.clip(model, *self.data.bounds(levels))
            return np.asarray(np.where(model == nearest, 0, model / nearest - 1))

    def levels(self, upper: bool = True, beyond: int = _BEYOND) -> Floats:
        """All that the data support, outwards from the median."""
        return self.supported(np.round(1 - _SHARES if upper else _SHARES[1:], 12), beyond)

    def worst_quantile(self, upper: bool = True, beyond: int = _BEYOND) -> tuple[float, float]:
        """The level that is missed by the largest factor, above or below the median; its error."""
        if not (levels := self.levels(upper, beyond)).size:
            return math.nan, math.nan
        errors = self.quantile_errors(levels)
        with np.errstate(divide="ignore"):
            worst = int(np.abs(np.log1p(errors)).argmax())
        return float(levels[worst]), float(errors[worst])

    def largest_tie(self) -> tuple[float, float]:
        """The exact positive value that is most frequent, and its share of all."""
        terms = self._terms
        weights = terms.weights
        if terms.known is not None:  # a summary's node is a tie only if it has most of its bin
            bins = np.searchsorted(terms.known, tied(terms.times), "right")
            weights = weights * (weights > 0.75 * np.bincount(bins, weights)[bins])
        if not weights.size or self._dist._DISCRETE:
            return 0.0, 0.0
        return float(terms.times[weights.argmax()]), float(weights.max() / terms.n)

    def moment_errors(self) -> tuple[float, float, float]:
        data = self.data
        unit = float(data.centres[data.masses > 0].max(initial=0))
        if not self.model.whole or data.end < math.inf or unit == 0:
            return math.nan, math.nan, math.nan
        times, shares = filled_in(
            self._dist, np.column_stack([data.lowers, data.times, data.masses]), self._terms
        )
        keeps_unit = self._dist._DISCRETE or self._dist.family == "transformed"
        scaled, factor = (self._dist, np.float64(unit)) if keeps_unit else (self._dist / unit, 1)
        first, second, third = (
            abs(scaled.moment(k) / factor**k / float((shares * (times / unit) ** k).sum()) - 1)
            for k in (1, 2, 3)
        )
        return first, second, third


def filled_in(dist: Any, rows: Floats, terms: Terms) -> Run:
    """Values and their weights, for intervals that are filled as the model fills them. The
    intervals' middles would show an error in every model, the true one too."""
    if dist.mass_at_zero and not terms.zeros:  # then the intervals from zero hold that mass
        first, rows = (rows[:, 0] == 0) & (rows[:, 1] > 0), np.concatenate([rows, [[0, 0, 0]]])
        zeros = rows[:-1][first, 2] * dist.mass_at_zero / dist.cdf(rows[:-1][first, 1])
        rows[np.flatnonzero(first), 2] -= zeros
        rows[-1, 2] = zeros.sum()
    wide = rows[:, 1] - rows[:, 0] > _NARROW * rows[:, 1]
    times, weights = rows[~wide, :2].mean(axis=1), rows[~wide, 2]
    if not wide.any():
        return times, weights
    inner, parts = spread_over(dist, rows[wide], 24 if wide.sum() < 200 else 6)
    return np.append(times, inner), np.append(weights, parts)


def _counts_up_to(counts: Floats) -> Floats:
    last = counts[-1]
    is_short = last < _MAX_WHOLE_GRID
    between = np.arange(last) if is_short else np.geomspace(1, last, _MAX_WHOLE_GRID).round()
    return np.unique(np.r_[0, between, counts, np.maximum(counts - 1, 0)])


def _area_of_steps(model: Conditional, data: Empirical) -> float:
    """By Simpson's rule on cells within the steps. Where the cdfs cross, by two triangles."""
    end = next(time for time in (data.end, model.upper, data.times[-1]) if time < math.inf)
    spread = (end - model.lower) * np.r_[np.geomspace(1e-9, 1, _GRID), np.linspace(0, 1, _GRID)]
    edges = np.unique(np.r_[data.times, np.minimum(model.lower + spread, end)])
    lasting = np.r_[1, data.survival][np.searchsorted(data.times, edges[:-1], "right")]
    above, widths = model.tails(edges)[1], np.diff(edges)
    left, right = above[:-1] - lasting, above[1:] - lasting
    middle = model.tails(edges[:-1] + widths / 2)[1] - lasting
    heights = np.abs(left + 4 * middle + right) / 6
    crossed = left * right < 0
    heights[crossed] = (left**2 + right**2)[crossed] / (2 * np.abs(left - right)[crossed])
    return float((heights * widths).sum())
