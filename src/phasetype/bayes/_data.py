"""Service times as the sampler sees them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype._text import amount
from phasetype.bayes._draws import Draws
from phasetype.traces._scan import summary_and_terms
from phasetype.traces._sources import Source
from phasetype.traces._summary import Summary
from phasetype.traces._terms import distinct

#: Beyond so many distinct values, neighbours are pooled.
_MAX_DISTINCT = 5000
#: A pool spans at most this share of the values, and this range of their logarithms.
_POOL_SHARE, _POOL_WIDTH = 1 / 2000, 0.005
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
    zeros: int
    #: The distinct positive values, and their counts.
    ties: tuple[Floats, Floats]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def positive(self) -> int:
        return int(self.groups[:, 2].sum())

    @property
    def log_unit(self) -> float:
        """What the change of unit adds to the log-likelihood."""
        return self.positive * math.log(self.unit)


def service_data(source: Source, exact: bool, threads: int) -> ServiceData:
    if isinstance(source, Summary):
        raise ValueError("a posterior needs the service times themselves, not their summary.")
    summary, terms = summary_and_terms(source, threads)
    _check_counts(summary, np.concatenate([terms.weights, terms.ticks[:, 2], [terms.zeros]]))
    concerns, notes = list(_concerns(summary)), []
    times, counts = terms.times, terms.weights
    if terms.ticks.size:
        times, counts = _spread(terms.ticks)
        notes.append("Each rounded service time was spread evenly over its tick.")
        concerns += _coarseness(terms.ticks, summary)
    _check_range(times)
    unit = float(np.exp(np.average(np.log(times), weights=counts)))
    groups = np.column_stack([times / unit, np.log(times / unit), counts])
    if times.size > _MAX_DISTINCT and not exact:
        groups = _pooled(groups)
        notes.append(
            f"The {times.size:,} distinct service times were pooled in {len(groups):,} groups, "
            f"each at most {_POOL_WIDTH:.1%} wide. An exact run keeps them apart."
        )
    return ServiceData(
        unit, groups, int(terms.zeros), (times, counts), tuple(concerns), tuple(notes)
    )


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
                    "its resolution."
                )
                return


def _check_counts(summary: Summary, counts: Floats) -> None:
    if summary._plain is None:
        raise ValueError(
            "a posterior needs exact or rounded service times, and these are censored or "
            "truncated. Fit them by maximum likelihood, with bootstrap intervals."
        )
    if summary._positive == 0:
        raise ValueError("every service time is zero. At least one must be positive.")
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


def _coarseness(ticks: Floats, summary: Summary) -> list[str]:
    """Rounding and spreading each add a twelfth of the squared tick to the variance."""
    tick = float(np.max(ticks[:, 1] - ticks[:, 0]))
    if tick < summary.std() / 4:
        return []
    return [
        f"The clock's tick of {tick:g} is coarse beside the service times' standard deviation of "
        f"{summary.std():.3g}. Their variance, and so the waits, come out too large."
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
