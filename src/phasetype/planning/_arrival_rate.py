"""The rate of a log's arrivals, over its span and by the time of day."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype._checks import Floats
from phasetype.planning._customer_log import Log

#: A rate is estimated from about so many arrivals, at least.
_FEWEST = 100
_DRIFT_WINDOWS, _SLOTS, _MAX_DAYS = 24, 48, 10_000


def counts_between(log: Log, edges: Floats) -> Floats:
    """Of the arrivals in each window. The outer windows take those beyond them."""
    before = sum(np.searchsorted(times, edges[1:-1]) for times in log.arrivals())
    return np.diff(before, prepend=0, append=log.size).astype(np.float64)


def slots_of(times: Floats, every: float, count: int) -> NDArray[np.intp]:
    """The interval of the day in which each time lies."""
    return np.asarray(times // every % count, np.intp)


class DailyRate(NamedTuple):
    """For each interval of the day: its arrivals, their work, and how long the log saw it."""

    counts: Floats
    work: Floats
    exposure: Floats

    def per_time(self, amounts: Floats) -> Floats:
        """NaN for an interval that the log does not reach."""
        return amounts / np.where(self.exposure > 0, self.exposure, np.nan)


def by_time_of_day(log: Log, intervals: int) -> DailyRate:
    clock, every = log.clock, log.clock.day / intervals
    counts, work = np.zeros((2, intervals))
    for times, (_, service, _) in zip(log.arrivals(), log.blocks(), strict=True):
        slots = slots_of(times, every, intervals)
        counts += np.bincount(slots, minlength=intervals)
        work += np.bincount(slots, service, intervals)

    def seen_until(time: float) -> Any:
        days, rest = divmod(time, clock.day)
        return days * every + np.clip(rest - every * np.arange(intervals), 0, every)

    return DailyRate(counts, work, seen_until(clock.start + log.span) - seen_until(clock.start))


def over_time(log: Log, most: int) -> tuple[Floats, Floats]:
    """The edges of up to `most` equal windows, since the first midnight, and the rate in each."""
    windows = min(max(log.size // 30, 1), most)
    edges = log.clock.start + np.linspace(0, log.span, windows + 1)
    return edges, counts_between(log, edges) * (windows / log.span)


class Pace(NamedTuple):
    """The slow changes of the rate, as the arrivals that are expected up to each edge."""

    edges: Floats
    expected: Floats
    #: Whether it changes mainly with the time of day, and the highest rate over the mean.
    is_daily: bool
    peak: float


def pace_of(log: Log) -> Pace:
    """Over two days or more: a daily profile times a level for each day, or each few days."""
    clock, days = log.clock, log.span / log.clock.day
    if not 1.9 <= days <= _MAX_DAYS:
        edges, rates = over_time(log, min(_DRIFT_WINDOWS, max(log.size // _FEWEST, 1)))
        return _pace(edges, rates * np.diff(edges), False)
    slots = min(max(log.size // _FEWEST, 4), _SLOTS)
    every, end = clock.day / slots, clock.start + log.span
    numbers = np.arange(clock.start // every, math.ceil(end / every) + 1)
    edges = np.clip(numbers * every, clock.start, end)
    daily = by_time_of_day(log, slots)
    profile = np.nan_to_num(daily.per_time(daily.counts))
    usual = profile[numbers[:-1].astype(np.intp) % slots] * np.diff(edges)
    groups = (numbers[:-1] // (slots * math.ceil(days * _FEWEST / log.size))).astype(np.intp)
    due = np.bincount(groups, usual)
    levels = np.bincount(groups, counts_between(log, edges)) / np.where(due > 0, due, 1)
    is_daily = (
        profile.std() / profile.mean() > np.average((levels - 1) ** 2, weights=due) ** 0.5 / 2
    )
    return _pace(edges, usual * levels[groups], bool(is_daily))


def _pace(edges: Floats, counts: Floats, is_daily: bool) -> Pace:
    # A trace of a rate keeps the curve rising, so that it has an inverse.
    expected = np.append(0, np.cumsum(counts + 1e-9 * counts.mean()))
    return Pace(edges, expected, is_daily, float(counts.max() / counts.mean()))
