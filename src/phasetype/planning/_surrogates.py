"""Logs that keep some traits of a real one and lose others, to test what its waits rest on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.planning._arrival_rate import Pace
from phasetype.planning._customer_log import Log, gaps_between, instants, mapped
from phasetype.traces._chunk import BLOCK
from phasetype.traces._spool import LongColumn, blocks_of, spooled

_PIECE = 1024
_COLUMNS = ("gaps", "service", "patience")


def permuted(column: LongColumn, seed: Any) -> LongColumn:
    """Each block of a long column is made of pieces from all over it. One seed gives one order."""
    rng = np.random.default_rng(seed)
    if column.size <= BLOCK:
        return rng.permutation(column[:])
    starts = rng.permutation(np.arange(0, column.size, _PIECE))

    def block(pieces: Any) -> Floats:
        return rng.permutation(np.concatenate([column[at : at + _PIECE] for at in pieces.tolist()]))

    return spooled(map(block, np.array_split(starts, math.ceil(column.size / BLOCK))))


def shuffled(log: Log, *, seed: int, kept: Sequence[str] = (), together: Sequence[str] = ()) -> Log:
    """With each column in a random order, but for those `kept`. Those `together` get the same.

    One that was drawn is drawn anew.
    """
    changed: dict[str, Any] = {}
    for name in _COLUMNS:
        if name in kept or getattr(log, name) is None:
            continue
        own = [seed, 1 + _COLUMNS.index(together[0] if name in together else name)]
        model = log.drawn.get(name)
        if model is None:
            changed[name] = permuted(getattr(log, name), own)
        else:
            changed[name] = model.rvs(log.size, np.random.default_rng(own))
    return replace(log, **changed)


def shuffled_at_pace(log: Log, pace: Pace, seed: int) -> Log:
    """With the gaps shuffled on a clock that runs with the rate, which so stays as it was."""
    even = (np.interp(times, pace.edges, pace.expected) for times in log.arrivals())
    first = float(np.interp(log.clock.start, pace.edges, pace.expected))
    mixed = instants(permuted(gaps_between(even, first), seed), first)
    back = (np.interp(times, pace.expected, pace.edges) for times in mixed)
    return replace(log, gaps=gaps_between(back, log.clock.start))


def largest_services(log: Log, count: int) -> Floats:
    """Ascending."""
    kept = np.empty(0)
    for block in blocks_of(log.service):
        both = np.append(kept, block)
        kept = np.partition(both, -min(count, both.size))[-count:]
    return np.sort(kept)


def capped(log: Log, longest: float) -> Log:
    return replace(log, service=mapped(log.service, lambda block: np.minimum(block, longest)))


def equal_instants(log: Log) -> tuple[int, float]:
    """How many arrive with the customer before them, and the smallest gap that is not zero."""
    count, tick = -int(log.gaps[:1][0] == 0), math.inf
    for block in blocks_of(log.gaps):
        count += int(np.count_nonzero(block == 0))
        tick = min(tick, float(block.min(initial=math.inf, where=block > 0)))
    return count, tick


def spread_within(log: Log, tick: float) -> Log:
    """With each arrival at a random instant of its tick of the clock."""
    rng = np.random.default_rng(0)

    def spread() -> Iterator[Floats]:
        for times in instants(log.gaps, 0):
            yield np.sort(times + tick * rng.random(times.size))

    return replace(log, gaps=gaps_between(spread(), 0))
