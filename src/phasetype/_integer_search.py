"""Searches over whole numbers."""

from bisect import bisect_left
from collections.abc import Callable


def least(holds: Callable[[int], bool], low: int, high: int) -> int:
    """The first number in (low, high] of which `holds` is true, as it is of all up to `high`."""
    return low + 1 + bisect_left(range(low + 1, high), True, key=holds)


def least_above(holds: Callable[[int], bool], low: int, guess: int) -> int:
    """The same where no `high` is known. It strides up from `guess`."""
    high, stride = guess, 1
    while not holds(high):
        low, high, stride = high, high + stride, 2 * stride
    return least(holds, low, high)
