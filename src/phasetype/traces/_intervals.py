"""Censored, rounded and truncated values as intervals, sorted so that summaries can hold them."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype import _core
from phasetype._checks import Floats
from phasetype.traces._chunk import SMALLEST_DURATION, Chunk

#: So many intervals are cheap to keep as they are.
_FEW = 500
#: An upper end such as 1e300 is a way to write infinity. It is taken for that if it is over this,
#: and so many times every value.
_FAR, _FAR_RATIO = 1e15, 1e9


class Line(NamedTuple):
    """The intervals (lower + lower_slope x, upper + upper_slope x], for a trace of x."""

    lower: float
    lower_slope: float
    upper: float
    upper_slope: float
    #: -1 for truncation windows.
    sign: float

    @property
    def is_clock(self) -> bool:
        """Whether its intervals have one width, as the ticks of a clock do."""
        return self.lower_slope == self.upper_slope == self.sign == 1

    def tick_edge(self, times: Floats, readings: _core.Summary) -> Floats:
        """Of a clock: where the first tick that reads each time or more begins."""
        tick, reading = self.upper - self.lower, readings.smallest if readings.largest else 0
        return np.maximum(reading + np.ceil((times - reading) / tick - 1e-9) * tick + self.lower, 0)

    def rows(self, x: Floats, weights: Floats) -> Floats:
        lower = np.maximum(self.lower + self.lower_slope * x, 0)
        upper = np.maximum(self.upper + self.upper_slope * x, np.nextafter(lower, math.inf))
        return np.column_stack([lower, upper, self.sign * weights])


class Split(NamedTuple):
    exact: Chunk
    lines: list[tuple[Line, Chunk]]
    #: Rows of a lower end, an upper end and a weight, which is negative for a window.
    rows: Floats
    #: The weight of the values that are truncated below. They say nothing of the mass at zero.
    entered: float


def check_limits(block: Chunk, offset: int) -> None:
    for rows, complaint in limit_faults(block):
        raise ValueError(complaint(int(rows[0]), f" at index {offset + rows[0]}"))


def limit_faults(block: Chunk) -> Iterator[tuple[NDArray[np.intp], Callable[..., str]]]:
    """For each broken rule, its rows, and a function from a row and its place to a message."""
    x, _, limits = block
    if limits is None:
        return
    a, b, upper = limits.below, limits.above, x if limits.upper is None else limits.upper

    def complaint(message: str, row: int, at: str = "") -> str:
        numbers = (float(np.broadcast_to(column, x.shape)[row]) for column in (x, upper, a, b))
        return message.format(*numbers, at=at)

    for holds, message in _rules(block, a, b, upper):
        if x.size and not np.all(holds):
            yield np.flatnonzero(~np.broadcast_to(holds, x.shape)), partial(complaint, message)


def _rules(block: Chunk, a: Any, b: Any, upper: Any) -> Iterator[tuple[Any, str]]:
    x, _, limits = block
    assert limits is not None
    yield (
        (a >= 0) & (a < b),
        "the truncation window{at} is from {2:g} to {3:g}, but it must start at zero or "
        "later and end after that. Use 0 and inf where there is no limit.",
    )
    yield (
        upper == upper,
        "upper is NaN{at}. Use inf for a right-censored value, and the value itself for "
        "an exact one.",
    )
    yield (
        upper >= x,
        "the interval{at} is from {0:g} to {1:g}, so its ends are swapped. Give the lower "
        "end as the value, and the other as upper.",
    )
    if limits.observed is not None and limits.upper is not None:
        yield (
            limits.observed | (upper == x) | (upper == math.inf),
            "the value{at} is right-censored, yet ends by {1:g}. Make observed true "
            "there, or upper infinite.",
        )
    if np.any(a > 0) or np.any(b < math.inf):
        low, high = _ends(block)
        inside = np.where(low == high, (a <= x) & (x <= b), (high > a) & (low < b))
        yield (
            inside & ((high < math.inf) | (x >= a)),
            "the value{at} is {0:g}, outside its truncation window from {2:g} to {3:g}, "
            "so it could not have been seen. Widen the window, or remove the value. For a value "
            "that is only known to pass a limit, use observed or upper.",
        )


def _ends(block: Chunk) -> tuple[Floats, Floats]:
    x, _, limits = block
    assert limits is not None
    high = x if limits.upper is None else limits.upper
    if limits.observed is not None:
        high = np.where(limits.observed, high, math.inf)
    if limits.tick == 0:
        return x, high
    read = high == x
    low = np.where(read, np.maximum(x - limits.lead, 0), x)
    return low, np.where(read, x + (limits.tick - limits.lead), high)


def split(block: Chunk) -> Split:
    x, weights, limits = block
    if limits is None:
        return Split(block, [], np.empty((0, 3)), 0.0)
    low, high = _ends(block)
    far = max(_FAR, _FAR_RATIO * float(x.max(initial=0))) if x.any() else 1e300
    a, b, high = limits.below, _unless_far(limits.above, far), _unless_far(high, far)

    def chosen(where: Any) -> Chunk:
        return Chunk(x[where], None if weights is None else weights[where])

    def weight_of(where: Any) -> float:
        where = np.broadcast_to(where, x.shape)
        return float(np.count_nonzero(where) if weights is None else weights[where].sum())

    exact = low == high
    rest, lines, rows = ~exact, [], [np.empty((0, 3))]
    if limits.tick > 0:
        ticks = rest & (high == x + (limits.tick - limits.lead)) & (low >= a) & (high <= b)
        ticks &= limits.upper is None or limits.upper == x
        lines.append((Line(-limits.lead, 1, limits.tick - limits.lead, 1, 1), chosen(ticks)))
        rest &= ~ticks
    groups = [(rest, np.maximum(low, a), np.minimum(high, b), 1)]
    if np.ndim(a) or np.ndim(b):
        opens, closes = np.broadcast_arrays(a, b)
        groups.append(((high > 0) & ((a > 0) | (b < math.inf)), opens, closes, -1))
    elif a > 0 or b < math.inf:
        rows.append(np.array([[a, b, -weight_of(high > 0)]]))
    for where, lower, upper, sign in groups:
        for part in routed(lower[where], upper[where], chosen(where).weights, sign):
            rows.append(part) if isinstance(part, np.ndarray) else lines.append(part)
    return Split(chosen(exact), lines, np.concatenate(rows), weight_of(a > 0))


def _unless_far(ends: Any, far: float) -> Any:
    return np.where(ends >= far, math.inf, ends)[()] if np.max(ends, initial=0) >= far else ends


def routed(
    lower: Floats, upper: Floats, weights: Floats | None, sign: int
) -> Iterator[tuple[Line, Chunk] | Floats]:
    """The intervals on lines, as far as they lie on any, and the others as rows."""

    def on(line: tuple[float, float, float, float], x: Floats, where: Any) -> tuple[Line, Chunk]:
        kept = x[where]
        kept[kept < SMALLEST_DURATION] = 0
        return Line._make(map(float, (*line, sign))), Chunk(
            kept, None if weights is None else weights[where]
        )

    endless = upper == math.inf
    yield on((0, 1, math.inf, 0), lower, endless)
    yield on((0, 0, 0, 1), upper, ~endless & (lower == 0))
    rest = ~endless & (lower > 0)
    if not rest.any():
        return
    low, high = lower[rest], upper[rest]
    many, width = low.size > _FEW, float(f"{np.median(high[:_FEW] - low[:_FEW]):.12g}")
    # A line is summarised on the distance to the place where its logarithm has a pole.
    if many and low.min() == low.max():
        yield on((low[0], 0, low[0], 1), upper - low[0], rest)
    elif many and high.min() == high.max():
        yield on((0, 1, high[0], 0), lower, rest & (lower < high[0] / 2))
        yield on((high[0], -1, high[0], 0), high[0] - lower, rest & (lower >= high[0] / 2))
    elif many and np.all(np.abs(high - low - width) <= 1e-11 * width + 4e-16 * high):
        yield on((0, 1, width, 1), lower, rest)
    else:
        counts = np.ones(low.size) if weights is None else weights[rest]
        yield np.column_stack([low, high, sign * counts])


def distinct_rows(parts: list[Floats]) -> Floats:
    """Equal intervals of one sign become one row, and those without weight go."""
    joined = np.concatenate([np.empty((0, 3)), *parts])
    rows: Floats = joined[joined[:, 2] != 0]
    if len(rows) < 2:
        return rows
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0], rows[:, 2] < 0))]
    keys = np.column_stack([rows[:, :2], rows[:, 2] < 0])
    first = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)])
    rows = np.column_stack([rows[first, :2], np.add.reduceat(rows[:, 2], first)])
    return rows
