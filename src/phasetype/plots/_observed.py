"""A trace as the plots see it. All comes from its summary, so its length does not matter."""

import math

import numpy as np

from phasetype._checks import Floats
from phasetype.traces import Summary
from phasetype.traces._likelihood_terms import tied
from phasetype.traces._nonparametric_estimate import well_observed

#: A narrower bar would show the summary's own bins.
_NARROWEST_BAR = 0.012
#: Intervals that overlap place their values so vaguely that more bars would show only noise.
_MOST_VAGUE_BARS = 20


class Observed:
    def __init__(self, summary: Summary) -> None:
        self.estimate = estimate = well_observed(summary._binned_terms())
        self.n = summary._observations
        positive = (estimate.centres > 0) & (estimate.masses > 0)
        self.times, self.masses = estimate.centres[positive], estimate.masses[positive]
        #: A mass that stands for an interval is spread evenly over it.
        self._widths = 2 * (estimate.times[positive] - self.times)
        self.zero_share = float(estimate.masses[estimate.centres == 0].sum())

    @property
    def name(self) -> str:
        return self.estimate.name

    def positive_quantiles(self, levels: Floats) -> Floats:
        """Among the positive values, as far as the estimate reaches."""
        shares = np.cumsum(self.masses) / self.masses.sum()
        return self.times[np.minimum(np.searchsorted(shares, levels), self.times.size - 1)]

    def edges(self, low: float, high: float, log: bool, most: int) -> Floats:
        """Of bars from `low` to `high`, with none across a tick of the clock or a window's end."""
        if self.name == "Turnbull" and not self.estimate.stepped:
            most = min(most, _MOST_VAGUE_BARS)
        edges = self._edges(low, high, log, most)
        if low <= self.times[0] < edges[0]:  # the clock's first tick
            edges = np.append(low, edges)
        inside = np.unique(np.clip(self._outside_steps(edges), *self.estimate.window))
        inside = inside[inside <= self.estimate.end]
        return inside if inside.size > 1 else edges

    def _outside_steps(self, edges: Floats) -> Floats:
        """Each edge that cuts an interval moves to its nearer end, and the outer ones outwards.
        The data say nothing of how values lie within it."""
        steps = self.estimate
        at = np.minimum(np.searchsorted(steps.times, edges), steps.times.size - 1)
        lowers, uppers = steps.lowers[at], steps.times[at]
        is_up = (edges > steps.centres[at]) | (lowers == 0)
        is_up[[0, -1]] = False, True
        moved = np.where(
            (lowers < edges) & (edges < uppers), np.where(is_up, uppers, lowers), edges
        )
        moved[0] = moved[0] or edges[0]  # a log axis has no zero
        return np.asarray(tied(moved))

    def known_quantiles(self, levels: Floats) -> tuple[Floats, Floats]:
        """Levels near these at which the data know their quantile, and those quantiles. Within an
        interval they know only that of its end."""
        steps = self.estimate
        lowers, times = steps.bounds(levels)
        at_end = 1 - steps.lasting(times)
        levels = np.where(lowers < times, at_end, levels)
        kept = (times > 0) & (levels < 1 - 1e-12)
        return levels[kept], times[kept]

    def _edges(self, low: float, high: float, log: bool, most: int) -> Floats:
        count = int(np.clip(3 * self.n ** (1 / 3), 6, most))
        width = math.log(high / low) if log else 1 - low / high
        count = max(min(count, int(width / _NARROWEST_BAR)), 1)
        if (tick := self._tick()) is None:
            return np.geomspace(low, high, count + 1) if log else np.linspace(low, high, count + 1)
        if log:
            ticks = np.geomspace(low, high, count + 1) / tick
            steps = np.append(np.ceil(ticks[0] - 1e-6) - 0.5, np.floor(ticks[1:]) + 0.5)
            return np.unique(steps * tick)
        stride = math.ceil((high - low) / tick / count)
        steps = np.arange(math.floor(low / tick), high / tick + stride, stride) + 0.5
        return np.asarray(steps * tick)

    def shares(self, edges: Floats) -> Floats:
        ends = np.append(edges[:-1], np.nextafter(edges[-1], math.inf))
        return np.maximum(-np.diff(self.lasting(ends)), 0)

    def lasting(self, times: Floats) -> Floats:
        """The share of values from each time on."""
        ahead = self.times - times[:, None]
        parts = (ahead >= 0).astype(float)
        wide = self._widths > 0
        parts[:, wide] = np.clip(0.5 + ahead[:, wide] / self._widths[wide], 0, 1)
        return np.asarray(parts @ self.masses + self.estimate.survival[-1])

    def _tick(self) -> float | None:
        """The step of which the smallest values are all multiples. A rounded zero is none."""
        first = self.times[1:30]
        if first.size < 3:
            return None
        step = float(np.diff(first).min())
        if step < first[0] / 500:
            return None
        return step if np.abs(first / step - np.round(first / step)).max() < 1e-3 else None
