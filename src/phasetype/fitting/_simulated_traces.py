"""Traces that a model would give, if it were observed as a real trace was.

The real trace does not say when each value would have been censored or inspected. So those times
are estimated, as a chain on a grid: one who is known to be going on at a point is watched up to the
next point, or is next inspected at a later one, or is lost. The chain does not depend on the
duration, which is what makes the likelihood hold. Under right-censoring it is Kaplan and Meier's
estimate of the censoring times.

All who stand at a point move together, by binomial draws, so the cost does not grow with the trace.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.fitting._fit_data import FitData, prepare
from phasetype.fitting._imputation import spread_over
from phasetype.fitting._truncated_model import Conditional
from phasetype.traces import Summary, Trace
from phasetype.traces._intervals import distinct_rows
from phasetype.traces._likelihood_terms import Run, Terms, tied
from phasetype.traces._scan import summary_of_terms
from phasetype.traces._summary import bin_of
from phasetype.traces._turnbull import Cells, thinned

#: The grid has so many cells of equal mass, and cells that shrink by this factor in each tail.
_EVEN_CELLS, _TAIL_STEP = 256, 1.3
#: Many ends of intervals, and many upper limits, are thinned to so many by weight.
_EVEN_ENDS, _EVEN_LIMITS = 32, 16
_BATCH, _MOST_COUNTS = 2**21, 2**20


class Observer:
    """`real` is the real trace, to be compared at the same times as the simulated ones."""

    def __init__(self, dist: Any, data: FitData) -> None:
        self._dist, terms = dist, data.compared()
        self._terms, (first, last) = terms, tied(terms.window)
        self._clock = None if terms.times.size else _only_clock(data.summary)
        if terms.times.size or self._clock:
            grid = self._grid(data)
        else:
            grid = Cells(terms, even=_EVEN_ENDS).edges
        self._cells = np.r_[first, np.unique(grid[(grid > first) & (grid < last)]), last]
        watched, loose = self._watched_and_loose()
        windows = terms.all_windows
        both = np.concatenate([loose, windows])
        ends, weights = tied(both[:, :2].ravel()), np.repeat(both[:, 2], 2)
        inner = (ends > first) & (ends < last) & bool(watched[0].size)
        self._points = points = np.union1d(
            self._cells, thinned(ends[inner], weights[inner], _EVEN_ENDS)
        )
        self.real = replace(terms, known=self._cells[self._cells < math.inf])

        self._logs = np.maximum(dist.logsf(points), -1e300)
        if not terms.zeros and points[0] == 0:  # then no exact zero can be told from a short time
            self._logs[0] = 0
        if watched[0].size:  # then an interval that its window closes is one whose value was lost
            loose = loose.copy()
            loose[np.isin(tied(loose[:, 1]), tied(windows[:, 1])), 1] = last
        self._legs = self._snapped(loose)
        self._windows = self._snapped(_with_few_limits(windows, points))
        openings, _, weights = self._windows
        could_be_zero = weights * (points[openings] == 0)
        weights = weights + terms.zeros * could_be_zero / (could_be_zero.sum() or 1)
        self._entrants = np.diff(np.round(np.cumsum(weights)), prepend=0)
        self._flows, self._watched = self._estimated_flows(*watched)
        steps = np.column_stack([points[:-1], points[1:], np.ones(points.size - 1)])
        self._values, self._splits = (each.reshape(-1, 2) for each in spread_over(dist, steps, 2))

    def _grid(self, data: FitData) -> Floats:
        """Quantiles of the model, moved to where the data's cdf is known."""
        terms = self._terms
        rare = 4 / _EVEN_CELLS / _TAIL_STEP ** np.arange(math.log(4 * terms.n, _TAIL_STEP))
        levels = np.r_[rare, np.arange(4, _EVEN_CELLS - 3) / _EVEN_CELLS, 1 - rare]
        model = Conditional(self._dist, terms.window)
        zero = float(model.tails(np.zeros(1))[0, 0]) if terms.window[0] == 0 else 0
        times = model.ppf(zero + (1 - zero) * levels)
        times = times[(times > 0) & (times < math.inf)]
        if data.fine and terms.known is not None:
            times = terms.known[np.searchsorted(terms.known, times).clip(0, terms.known.size - 1)]
        elif terms.known is not None or (self._clock and not (data.exact or data.fine)):
            times = bin_of(times)[0]
        return np.asarray(tied(self._clock(times) if self._clock else times))

    def _watched_and_loose(self) -> tuple[Run, Floats]:
        """The ends and weights of the values that were watched until they ended, and the rows of
        the others. The first are the exact ones; or else a clock's, or those of a life table."""
        terms = self._terms
        rows = np.concatenate([terms.ticks, terms.intervals])
        if terms.times.size:
            return (terms.times, terms.weights), rows
        if self._clock:
            return (terms.ticks[:, 1], terms.ticks[:, 2]), terms.intervals
        cells, (lowers, uppers) = self._cells, tied(rows[:, :2]).T
        at = np.searchsorted(cells, uppers).clip(1, cells.size - 1)
        is_cell = (cells[at - 1] == lowers) & (cells[at] == uppers)
        if rows[is_cell, 2].sum() < rows[uppers < cells[-1], 2].sum() / 4:
            is_cell[:] = False
        groups = rows[is_cell][np.argsort(uppers[is_cell])]
        return (groups[:, 1], groups[:, 2]), rows[~is_cell]

    def _snapped(self, rows: Floats) -> tuple[Any, Any, Any]:
        """The numbers of the points nearest to the rows' ends, and the weight of each pair."""
        points = self._points
        starts, ends = _nearest(points, rows[:, 0]), _nearest(points, rows[:, 1])
        middles = np.searchsorted(points, rows[:, 0] / 2 + rows[:, 1] / 2).clip(1, points.size - 1)
        is_short = starts >= ends
        starts, ends = np.where(is_short, middles - 1, starts), np.where(is_short, middles, ends)
        keys, where = np.unique(starts * points.size + ends, return_inverse=True)
        starts, ends = np.divmod(keys, points.size)
        return starts, ends, np.bincount(where, rows[:, 2])

    def _hazard(self, starts: Any, ends: Any, limit: int) -> Floats:
        """The chance to end by a later point, given that one goes on at a point and ends by a
        third."""
        logs = self._logs
        whole = np.expm1(np.minimum(logs[limit] - logs[starts], 0))
        part = np.expm1(np.minimum(logs[np.minimum(ends, limit)] - logs[starts], 0))
        return np.asarray(
            np.divide(
                part, whole, out=np.ones(part.shape), where=(whole < 0) & (ends < limit)
            ).clip(0, 1)
        )

    def _estimated_flows(self, times: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """How many set out on each leg, and how many are watched from each point to the next.

        Only the legs on which a value ended were seen, so the hazard says how many others there
        were. Going back from the end, all who leave a point must have entered or come to it.
        """
        size, (starts, ends, weights) = self._points.size, self._legs
        hazards = np.maximum(self._hazard(starts, ends, size - 1), 1e-12)
        survivors, watched = weights * (1 - hazards) / hazards, np.zeros(size)
        known = self._points if self._terms.times.size else self._cells
        ended = np.append(0, np.cumsum(counts))[
            np.searchsorted(times, known * (1 + 1e-10), "right")
        ]
        below = -np.exp(self._logs - self._logs[0])  # within a tick they end as the model has it
        at_known = below[np.searchsorted(self._points, known)]
        ended = np.diff(np.interp(below, at_known, np.append(0, ended[1:])))
        entered = np.bincount(self._windows[0], self._windows[2], size)
        order = np.argsort(ends, kind="stable")
        firsts, lasts = (
            np.searchsorted(each, np.arange(size + 1)) for each in (starts, ends[order])
        )
        watched[:-1] = ended
        for point in range(size - 2, 0, -1) if starts.size else ():
            leaving, coming = (
                slice(*firsts[point : point + 2]),
                order[slice(*lasts[point : point + 2])],
            )
            came = max(
                watched[point] + (weights[leaving] + survivors[leaving]).sum() - entered[point], 0
            )
            on_legs = survivors[coming].sum()
            if on_legs > came or (on_legs > 0 and not times.size):
                survivors[coming] *= came / on_legs
            else:
                watched[point - 1] += came - on_legs
        return weights + survivors, watched

    def traces(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Terms, FitData]]:
        """Each as it is compared, and as it is fitted."""
        batch = max(1, min(count, _BATCH // (self._points.size + self._flows.size)))
        limits = np.unique(self._windows[1]).tolist()
        while True:
            walks = [self._walk(limit, batch, rng) for limit in limits]
            for replicate in range(batch):
                yield self._trace(
                    limits, [[part[replicate] for part in walk] for walk in walks], rng
                )

    def _walk(self, limit: int, batch: int, rng: np.random.Generator) -> tuple[Any, ...]:
        """Of those whose window closes at one point: how many are zero, enter at each point, and
        end on each leg and in each watched step."""
        size, (starts, ends, _) = self._points.size, self._legs
        openings, closings, _ = self._windows
        entered = np.zeros((batch, size), np.int64)
        entered[:, openings[closings == limit]] = self._entrants[closings == limit]
        zero = self._dist.mass_at_zero * (self._terms.zeros > 0)
        zero /= max(float(self._dist.cdf(self._points[limit])), 1e-300)
        zeros = rng.binomial(entered[:, 0], min(zero, 1))
        entered[:, 0] -= zeros
        here = entered.T.copy()
        on_legs, in_steps = np.zeros((starts.size, batch), np.int64), np.zeros_like(here)
        firsts = np.searchsorted(starts, np.arange(size))
        hazards = self._hazard(starts, ends, limit)
        step_hazards = self._hazard(np.arange(limit), np.arange(limit) + 1, limit)
        for point in range(limit):
            legs, watched = slice(firsts[point], firsts[point + 1]), here[point]
            if legs.stop > legs.start:
                flows = np.append(self._flows[legs], self._watched[point])
                setting_out = rng.multinomial(watched, flows / flows.sum()).T
                on_legs[legs] = rng.binomial(setting_out[:-1], hazards[legs, None])
                here[ends[legs]] += setting_out[:-1] - on_legs[legs]
                watched = setting_out[-1]
            in_steps[point] = rng.binomial(watched, step_hazards[point])
            here[point + 1] += watched - in_steps[point]
        return zeros, entered, on_legs.T, in_steps[:-1].T

    def _trace(
        self, limits: list[int], walks: list[list[Any]], rng: np.random.Generator
    ) -> tuple[Terms, FitData]:
        points, (starts, ends, _) = self._points, self._legs
        zeros, steps = float(sum(walk[0] for walk in walks)), sum(walk[3] for walk in walks)
        legs, windows = [], []
        for limit, (_, entered, on_legs, _) in zip(limits, walks, strict=True):
            if not (starts.size or self._terms.windows.size):
                break
            legs.append(np.column_stack([points[starts], points[np.minimum(ends, limit)], on_legs]))
            limited = (points > 0) | (points[limit] < math.inf)
            windows.append(
                np.column_stack([points, np.full(points.size, points[limit]), entered * limited])
            )
        times, weights, ticks = np.empty(0), np.empty(0), np.empty((0, 3))
        if self._terms.times.size:
            first = rng.binomial(steps, self._splits[:, 0].clip(0, 1))
            counts = np.column_stack([first, steps - first])
            times, weights = self._values[counts > 0], counts[counts > 0].astype(np.float64)
        else:
            counts = np.bincount(np.searchsorted(self._cells, points[1:]) - 1, steps)
            ticks = np.column_stack([self._cells[:-1], self._cells[1:], counts])[counts > 0]
            is_last = ticks[:, 1] == points[-1]  # it may be wide, and hold censoring times
            legs.append(ticks[is_last])
            ticks = ticks[~is_last]
        terms = replace(
            self.real,
            zeros=zeros,
            times=times,
            weights=weights,
            ticks=ticks,
            intervals=distinct_rows(legs),
            windows=distinct_rows(windows),
        )
        return terms, FitData(summary_of_terms(terms), None, fine=terms)


def count_traces(dist: Any, n: int, rng: np.random.Generator) -> Iterator[tuple[Terms, FitData]]:
    """Of a discrete model. The values up to a limit are counted, and only the others drawn."""
    limit = int(min(dist.isf(1 / n), _MOST_COUNTS, n))
    counts, beyond = np.arange(limit + 1.0), float(dist.sf(limit))
    masses = np.append(dist.pmf(counts), beyond)
    while True:
        drawn = rng.multinomial(n, masses / masses.sum())
        far = dist.isf(beyond * (1 - rng.random(drawn[-1])))
        data = prepare(
            Trace(np.append(counts, far), np.append(drawn[:-1], np.ones(far.size))), True, 1, True
        )
        yield data.terms(), data


def _only_clock(summary: Summary) -> Any:
    """If one clock read all the ticks: a function from times to the edges of their ticks."""
    clocks = [(line, engine) for line, engine in summary._rest.lines.items() if line.is_clock]
    if len(clocks) != 1:
        return None
    [(line, engine)] = clocks
    return lambda times: line.tick_edge(times, engine)


def _with_few_limits(windows: Floats, points: Floats) -> Floats:
    """Each upper limit moves to one of a few points, since each of those needs its own walk."""
    uppers, where = np.unique(tied(windows[:, 1]), return_inverse=True)
    if uppers.size > _EVEN_LIMITS:
        shares = np.cumsum(np.bincount(where, windows[:, 2])) / windows[:, 2].sum()
        uppers = uppers[np.searchsorted(shares, (np.arange(_EVEN_LIMITS) + 0.5) / _EVEN_LIMITS)]
    few = np.union1d(points[_nearest(points, uppers)], points[-1])
    later = np.searchsorted(few, points[_nearest(points, windows[:, 0])], "right")
    at = np.maximum(_nearest(few, windows[:, 1]), later).clip(0, few.size - 1)
    return np.column_stack([windows[:, 0], few[at], windows[:, 2]])


def _nearest(points: Floats, times: Floats) -> Any:
    """Infinity is nearest only to itself."""
    finite = points[points < math.inf]
    at = np.searchsorted(finite[1:] / 2 + finite[:-1] / 2, times)
    return np.where(times == math.inf, points.size - 1, at)
