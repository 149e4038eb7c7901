"""Service times as the sampler sees them.

The Erlang log-likelihood of m values depends on them only through S = sum x and L = sum log x:

    m (nu log(nu / mu) - log Gamma(nu)) + (nu - 1) L - nu S / mu.

So exact values become a (groups, 3) array of a mean time, a mean logarithm and a count, in which
close values can be pooled. Censored ones become an (intervals, 3) array of two ends and a count.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype._text import amount
from phasetype.bayes._draws import Draws
from phasetype.traces._likelihood_terms import Run, Terms, distinct
from phasetype.traces._scan import summary_and_terms
from phasetype.traces._sources import Source
from phasetype.traces._summary import Summary

#: Beyond so many distinct values, neighbours are pooled.
_MAX_DISTINCT = 5000
#: A pool spans at most this share of the values, and this range of their logarithms.
_POOL_SHARE, _POOL_WIDTH = 1 / 2000, 0.005
#: The same three for censored values, each of which costs about as much as twenty exact ones.
_MAX_INTERVALS, _INTERVAL_SHARE, _INTERVAL_WIDTH = 300, 1 / 100, 0.03
#: An interval that is narrower, beside its ends, is a value: its probability would cancel.
_NARROWEST = 1e-9
#: The least relative distance between the points over which a tick's values are spread.
_SPACING = 2.5e-4
_MAX_RANGE, _MAX_COUNT = 1e100, 10**10
_FEW = 10


@dataclass(frozen=True)
class ServiceData:
    #: The geometric mean of the positive values. The sampler works in this unit.
    unit: float
    #: Rows of a mean time, a mean logarithm and a count, ascending.
    groups: Floats
    #: Rows of a lower end, an upper end and a count, for the censored values.
    intervals: Floats
    zeros: int
    #: The distinct exact values, and their counts.
    ties: tuple[Floats, Floats]
    #: What each positive value is at least, ascending, and their counts.
    least_times: Run
    #: The largest value or middle of an interval, and the largest that is not right-censored.
    largest: float
    last_end: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def positive(self) -> int:
        return int(self.groups[:, 2].sum()) + self.censored

    @property
    def censored(self) -> int:
        return int(self.intervals[:, 2].sum())

    @property
    def unfinished(self) -> int:
        """How many are right-censored."""
        return int(self.intervals[self.intervals[:, 1] == math.inf, 2].sum())

    @property
    def log_unit(self) -> float:
        """What the change of unit adds to the log-likelihood."""
        return (self.positive - self.censored) * math.log(self.unit)

    def switched_off(self) -> ServiceData:
        note = "The likelihood of the service times was switched off."
        return replace(
            self,
            groups=self.groups[:0],
            intervals=self.intervals[:0],
            zeros=0,
            warnings=(),
            notes=(note,),
        )


def service_data(source: Source, exact: bool, threads: int) -> ServiceData:
    if isinstance(source, Summary):
        raise ValueError("a posterior needs the service times themselves, not their summary.")
    summary, terms = summary_and_terms(source, threads)
    _check_terms(summary, terms)
    concerns, notes = list(_concerns(summary)), []
    lower, upper, copies = terms.intervals.T
    ended = upper < math.inf
    marks, narrow = np.where(ended, lower / 2 + upper / 2, lower), lower > upper * (1 - _NARROWEST)
    times, counts = terms.times, terms.weights
    if terms.ticks.size:
        times, counts = _together((times, counts), _spread(terms.ticks))
        notes.append("Each rounded service time was spread evenly over its tick.")
        concerns += _coarseness(terms.ticks, summary, (times, counts))
    if narrow.any():
        times, counts = _together((times, counts), (marks[narrow], copies[narrow]))
        notes.append(f"Intervals narrower than {_NARROWEST:g} of their ends count as exact values.")
    marked = ~narrow & (marks > 0)
    all_times, all_counts = _together((times, counts), (marks[marked], copies[marked]))
    _check_range(all_times)
    unit = float(np.exp(np.average(np.log(all_times), weights=all_counts)))
    intervals = terms.intervals[~narrow] / [unit, unit, 1]
    if len(intervals) > _MAX_INTERVALS and not exact:
        before, intervals = len(intervals), _pooled_intervals(intervals)
        notes.append(
            f"The {before:,} distinct censored service times were pooled in {len(intervals):,} "
            f"groups, whose ends differ by at most {_INTERVAL_WIDTH:.0%}. To keep them apart, pass "
            "`exact=True`."
        )
    groups = np.column_stack([times / unit, np.log(times / unit), counts])
    if times.size > _MAX_DISTINCT and not exact:
        groups = _pooled(groups)
        notes.append(
            f"The {times.size:,} distinct service times were pooled in {len(groups):,} groups, "
            f"each at most {_POOL_WIDTH:.1%} wide. To keep them apart, pass `exact=True`."
        )
    return ServiceData(
        unit=unit,
        groups=groups,
        intervals=intervals,
        zeros=int(terms.zeros),
        ties=(times, counts),
        least_times=_together((times, counts), (lower[~narrow], copies[~narrow])),
        largest=float(all_times[-1]),
        last_end=float(max(times.max(initial=0), upper[ended].max(initial=0))),
        warnings=tuple(concerns),
        notes=tuple(notes),
    )


def _together(first: Run, second: Run) -> Run:
    """`first` is distinct and ascending, and so is the result."""
    if second[0].size == 0:
        return first
    return distinct(np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]]))


def collapses(data: ServiceData, draws: Draws) -> Iterator[str]:
    """Tells of a component that ended narrower than the gap around a tied value."""
    times, counts = data.ties
    if times.size < _FEW:
        return
    gaps = np.minimum(np.diff(times, prepend=0), np.diff(times, append=math.inf))
    last = (table[:, -1].ravel() for table in (draws.weights, draws.means, draws.shapes))
    for weight, mean, shape in zip(*last, strict=True):
        if weight * data.positive >= _FEW:
            at = np.abs(times - mean).argmin()
            if counts[at] >= _FEW and mean / math.sqrt(shape) < gaps[at] / 4:
                yield (
                    f"A component has collapsed on the value {times[at]:g}, which occurs "
                    f"{counts[at]:,.0f} times. If such ties come from a clock that rounds, give "
                    "its tick as the trace's `resolution`."
                )
                return


def _check_terms(summary: Summary, terms: Terms) -> None:
    if terms.windows.size:
        raise ValueError(
            "a posterior takes exact, rounded and censored service times, but these are "
            "truncated. Fit them by maximum likelihood, with bootstrap intervals."
        )
    if summary._positive == 0:
        raise ValueError("every service time is zero. At least one must be positive.")
    if terms.times.size + terms.ticks.size == 0 and np.all(terms.intervals[:, 1] == math.inf):
        raise ValueError(
            "every positive service time is right-censored, so nothing bounds their mean. At least "
            "one must have been seen to end."
        )
    counts = np.concatenate(
        [terms.weights, terms.ticks[:, 2], terms.intervals[:, 2], [terms.zeros]]
    )
    for count in counts[counts % 1 != 0][:1]:
        raise ValueError(
            f"a service time has the weight {count:g}, but a posterior needs whole counts."
        )
    if summary.n > _MAX_COUNT:
        raise LimitError(f"there are {summary.n:g} service times, and the limit is {_MAX_COUNT:g}.")


def _check_range(times: Floats) -> None:
    if times[-1] / _MAX_RANGE > times[0] or not 1e-200 < times[0] <= times[-1] < 1e200:
        raise ValueError(
            f"the service times run from {times[0]:g} to {times[-1]:g}. They must lie between "
            f"1e-200 and 1e200, and within a factor of {_MAX_RANGE:g} of each other."
        )


def _spread(ticks: Floats) -> tuple[Floats, Floats]:
    """Cuts each tick into pieces with nearly equal counts, and gives their middles."""
    lower, upper, counts = ticks.T
    pieces = np.minimum(counts, np.ceil((1 - lower / upper) / _SPACING + 1e-6)).astype(np.intp)
    tick = np.repeat(np.arange(pieces.size), pieces)
    piece = np.arange(tick.size) - (np.cumsum(pieces) - pieces)[tick]
    start, end = (counts[tick] * (piece + edge) // pieces[tick] for edge in (0, 1))
    middles = lower[tick] + (upper - lower)[tick] * (start + end) / (2 * counts[tick])
    return distinct(middles, end - start)


def _coarseness(ticks: Floats, summary: Summary, spread: Run) -> list[str]:
    """Rounding and spreading each add a twelfth of the squared tick to the variance."""
    tick = float(np.max(ticks[:, 1] - ticks[:, 0]))
    if summary._plain is None:
        relative = spread[0] / spread[0][-1]
        std = spread[0][-1] * math.sqrt(np.cov(relative, aweights=spread[1], ddof=0))
    else:
        std = summary.std()
    if tick < std / 4:
        return []
    return [
        f"The clock's tick of {tick:g} is coarse beside the service times' standard deviation of "
        f"{std:.3g}. Their variance, and so the waits, come out too large."
    ]


def _pooled(groups: Floats) -> Floats:
    """A pool keeps the sums of its times and of their logarithms, on which alone an Erlang
    likelihood depends. Its values share their allocation probabilities."""
    before = np.cumsum(groups[:, 2]) - groups[:, 2]
    cells = groups[:, 1] // _POOL_WIDTH + before // (_POOL_SHARE * groups[:, 2].sum())
    starts = np.flatnonzero(np.diff(cells, prepend=-math.inf))
    counts = np.add.reduceat(groups[:, 2], starts)
    sums = np.add.reduceat(groups[:, :2] * groups[:, 2:], starts)
    return np.column_stack([sums / counts[:, None], counts])


def _pooled_intervals(intervals: Floats) -> Floats:
    """A pool has the mean ends of its intervals, so its error is of the second order."""
    counts, keys = intervals[:, 2], []
    for ends in intervals[:, :2].T:
        places = np.unique(ends, return_inverse=True)[1]
        tied = np.bincount(places, counts)
        keys.append((np.cumsum(tied) - tied)[places] // (_INTERVAL_SHARE * counts.sum()))
        with np.errstate(divide="ignore"):
            keys.append(np.floor(np.log(ends) / math.log1p(_INTERVAL_WIDTH)))
    pools = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(pools, counts)
    means = (np.bincount(pools, counts * ends) / totals for ends in intervals[:, :2].T)
    return np.column_stack([*means, totals])


def _concerns(summary: Summary) -> Iterator[str]:
    if summary.zeros:
        yield (
            f"{amount(summary.zeros, 'zero')} ({summary.zeros / summary.n:.3%} of the service "
            "times) became mass at zero, with a uniform prior; the mixture describes the others."
        )
    if summary._positive < _FEW:
        yield (
            f"With only {amount(summary._positive, 'positive service time')}, the posterior is "
            "largely the prior. Choose the prior with care, and its scale beta most of all."
        )
    if summary._rest.dependence:
        yield (
            "The service times are strongly autocorrelated. The model takes them to be "
            "independent, so its intervals are too narrow, and real waits are usually longer."
        )
