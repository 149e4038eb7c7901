"""Whether neighbouring values of a trace are alike, judged on its first stretch."""

from typing import NamedTuple

from phasetype import _core
from phasetype._checks import Floats

HEAD = 2**15


class Dependence(NamedTuple):
    #: The correlation of a value with the next.
    neighbours: float
    #: The variance of the sum of 100 values in a row, over what it would be without dependence.
    inflation: float


def strong_dependence(head: Floats) -> Dependence | None:
    """None also for sorted values, whose order is not that of time."""
    found = _core.strong_dependence(head)
    return found and Dependence(*found)
