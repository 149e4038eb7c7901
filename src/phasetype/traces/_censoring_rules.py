"""The rules that censored, truncated and rounded values obey.

The engine says whether any is broken (cpp/simd/censoring_kinds.hpp). Only then does NumPy find
which, and where.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype import _core
from phasetype._checks import Floats, choice, real_number, thread_count
from phasetype.traces._chunk import BLOCK, Chunk, columns_of, fault, first_fault, in_seconds, sliced

#: The share of a tick that lies before its reading.
_LEADS = {"nearest": 0.5, "down": 0.0, "up": 1.0}


def clock(resolution: object, rounding: str) -> tuple[float, float]:
    """The tick and the lead of `Limits`."""
    tick = 0.0 if resolution is None else real_number(in_seconds(resolution), "resolution")
    if resolution is not None and not 1e-300 < tick < 1e300:
        raise ValueError(f"resolution is {tick}, but the clock's tick must be positive and finite.")
    return tick, tick * choice(rounding, "rounding", _LEADS)


def checked_weight(chunk: Chunk, offset: int = 0) -> float:
    """The sum of the weights, or an error for the first fault. The chunk starts at `offset`."""
    total, threads = 0.0, thread_count(None) if chunk.values.size > BLOCK else 1
    for start in range(0, chunk.values.size, BLOCK):
        is_sound, weight = _core.check_columns(columns_of(chunk, start, BLOCK), threads)
        total += weight
        if is_sound:
            continue
        if chunk.limits is not None and chunk.limits.observed is not None:
            _check_flags(chunk.limits.observed, offset)
        block, first = sliced(chunk, start, BLOCK), offset + start
        if (index := first_fault(block)) is not None:
            raise fault(block, index, first)
        for rows, complaint in limit_faults(block, is_from_file=False):
            raise ValueError(complaint(int(rows[0]), f" at index {first + rows[0]}"))
    return total


def _check_flags(observed: NDArray[Any], offset: int) -> None:
    for index in np.flatnonzero((observed != 0) & (observed != 1))[:1]:
        raise ValueError(
            f"observed is {observed[index]} at index {offset + index}, but must be true or 1 where "
            "the duration ended, and false or 0 where it is right-censored."
        )


def limit_faults(
    block: Chunk, is_from_file: bool = True
) -> Iterator[tuple[NDArray[np.intp], Callable[..., str]]]:
    """For each broken rule, its rows, and a function from a row and its place to a message."""
    x, _, limits = block
    if limits is None or _core.check_columns(columns_of(block))[0]:
        return
    a, b, upper = limits.below, limits.above, x if limits.upper is None else limits.upper

    def complaint(message: str, row: int, at: str = "") -> str:
        numbers = (float(np.broadcast_to(column, x.shape)[row]) for column in (x, upper, a, b))
        return message.format(*numbers, at=at)

    for holds, message in _rules(block, a, b, upper, is_from_file):
        if x.size and not np.all(holds):
            yield np.flatnonzero(~np.broadcast_to(holds, x.shape)), partial(complaint, message)


def _rules(
    block: Chunk, a: Any, b: Any, upper: Any, is_from_file: bool
) -> Iterator[tuple[Any, str]]:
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
        "end as the value, and the other as `upper`.",
    )
    if limits.observed is not None and limits.upper is not None:
        yield (
            limits.observed | (upper == x) | (upper == math.inf),
            "the value{at} is right-censored, yet ends by {1:g}. Make `observed` true "
            "there, or `upper` infinite.",
        )
    if np.any(a > 0) or np.any(b < math.inf):
        low, high = ends_of(block)
        inside = np.where(low == high, (a <= x) & (x <= b), (high > a) & (low < b))
        yield (
            inside & ((high < math.inf) | (x >= a)),
            "the value{at} is {0:g}, outside its truncation window from {2:g} to {3:g}, "
            "so it could not have been seen. Widen the window, or "
            f"{_choosing_rows(a, b) if is_from_file else 'remove the value'}. For a value that is "
            "only known to pass a limit, use `observed` or `upper`.",
        )


def _choosing_rows(below: Any, above: Any) -> str:
    advice = "keep only the rows within it with `where`"
    if np.ndim(below) or np.ndim(above):
        return advice
    conditions = [f"COLUMN>={float(below):.15g}"] * bool(below > 0)
    conditions += [f"COLUMN<={float(above):.15g}"] * bool(above < math.inf)
    example = conditions if len(conditions) > 1 else conditions[0]
    return f"{advice}, as in `where={example!r}`, with the column's name or number for COLUMN"


def ends_of(block: Chunk) -> tuple[Floats, Floats]:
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
