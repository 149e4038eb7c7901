"""Customers in order of arrival, a block at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype._text import rounded
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.distributions import PhaseType
from phasetype.traces._exclusions import Days
from phasetype.traces._io._cell_syntax import UNITS
from phasetype.traces._spool import LongColumn, Spool, blocks_of, spooled

#: In each unit that a length of time is named in, the longest first.
SECONDS = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))


@dataclass(frozen=True)
class LogClock:
    """How the log's time relates to the time of day."""

    #: The log's time zero since midnight, and the length of a day, in the log's unit.
    start: float = 0.0
    day: float = 86400.0
    #: Empty if the log does not name its unit.
    unit: str = ""
    #: What a reader of times of day should know.
    remark: str = "The log has no dates, so its times are taken as seconds from a midnight."

    @classmethod
    def in_unit(cls, unit: str | None) -> LogClock:
        return cls(day=UNITS["d"] / UNITS[unit or "s"], unit=unit or "")

    def duration(self, value: float) -> str:
        return f"{rounded(value)} {self.unit}".rstrip()

    def time_of_day(self, value: float) -> str:
        minutes, seconds = divmod(round(value / self.day * 86400), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * (seconds > 0)


@dataclass(frozen=True, eq=False)
class Censoring:
    """What a log did show, if it has only the waits, and who gave up. The rest was drawn."""

    patience: PhaseType
    #: The services of those who were served.
    services: LongColumn
    #: How many gave up, and how many of those with a wait of zero.
    gave_up: int
    at_once: int
    #: The longest wait that enough customers reached.
    reach: float
    #: What limits the model of the patience.
    doubts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Log:
    gaps: LongColumn
    service: LongColumn
    patience: LongColumn | None = None
    clock: LogClock = LogClock()
    #: The models of any columns that were drawn at random, and not measured.
    drawn: Mapping[str, PhaseType | MarkovianArrivalProcess] = field(default_factory=dict)
    censoring: Censoring | None = None
    #: For a log from a file: its days, and the values of `where` that leave out the customers who
    #: gave up without a wait.
    days: Days | None = None
    unless_at_once: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return self.gaps.size

    @cached_property
    def span(self) -> float:
        """The time to the last arrival."""
        return total(self.gaps)

    @cached_property
    def work(self) -> float:
        return total(self.service)

    @property
    def erlangs(self) -> float:
        """The servers that the work would keep busy on average."""
        return self.work / self.span if self.span else math.inf if self.work else 0.0

    def blocks(self) -> Iterator[tuple[Floats, Floats, Floats | None]]:
        limits = blocks_of(self.patience) if self.patience is not None else iter(())
        for gaps, service in zip(blocks_of(self.gaps), blocks_of(self.service), strict=True):
            yield gaps, service, next(limits, None)

    def arrivals(self) -> Iterator[Floats]:
        """Since the midnight before the log's time zero."""
        return instants(self.gaps, self.clock.start)

    def at_erlangs(self, erlangs: float) -> Log:
        """With all gaps stretched by one factor."""
        if not 0 < self.erlangs < math.inf:
            lacking = "gaps" if self.work else "services"
            raise ValueError(f"all {lacking} are zero, so no stretch of the gaps sets the load.")
        factor = self.erlangs / erlangs
        if not self.span * factor < 1e300:
            raise LimitError(
                "the load is so low that the gaps would be too long for a double. Raise it."
            )
        return replace(self, gaps=mapped(self.gaps, lambda gaps: gaps * factor))


def total(column: LongColumn) -> float:
    with np.errstate(over="ignore"):
        return sum(float(block.sum()) for block in blocks_of(column))


def mapped(column: LongColumn, change: Callable[[Floats], Floats]) -> LongColumn:
    return spooled(map(change, blocks_of(column))) if isinstance(column, Spool) else change(column)


def instants(gaps: LongColumn, start: float) -> Iterator[Floats]:
    for block in blocks_of(gaps):
        times = start + np.cumsum(block)
        start = times[-1]
        yield times


def gaps_between(blocks: Iterator[Floats], start: float) -> LongColumn:
    """The inverse of `instants`."""
    spool = Spool()
    for times in blocks:
        spool.append(np.maximum(np.diff(times, prepend=start), 0))
        start = times[-1]
    return spool.finished()
