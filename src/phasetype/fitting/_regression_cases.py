"""The rows of a regression. Each has its own scale, so no summary can stand for them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._checks import Floats
from phasetype.traces._censoring_rules import ends_of
from phasetype.traces._chunk import Chunk, check_size, fault, first_fault, sliced
from phasetype.traces._sources import chunks
from phasetype.traces._summary import Summary
from phasetype.traces._trace import is_censored_data


@dataclass(frozen=True)
class Cases:
    """Durations in (low, high], or exactly `low`, that were seen only between two limits."""

    low: Floats
    high: Floats
    opens: Floats
    closes: Floats
    weights: Floats
    #: A row for each coefficient, and a column for each case.
    z: Floats

    def __len__(self) -> int:
        return self.low.size

    def __getitem__(self, chosen: NDArray[Any]) -> Cases:
        return Cases(*(np.ascontiguousarray(each[..., chosen]) for each in vars(self).values()))

    @property
    def guesses(self) -> Floats:
        """A time for each case, for starts and units. It is zero where nothing is known."""
        return np.where(self.high < math.inf, self.low / 2 + self.high / 2, self.low)

    @property
    def sides(self) -> NDArray[Any]:
        """-1 where slower rates are always likelier, 1 where faster ones are, and else 0."""
        sides = (self.low <= self.opens).astype(int) - (self.high >= self.closes)
        return np.asarray(np.where(self.low < self.high, sides, 0))

    @property
    def informative(self) -> NDArray[np.bool_]:
        """False for zeros, and for intervals that fill their windows."""
        fills = (self.low <= self.opens) & (self.high >= self.closes)
        return np.asarray((self.high > 0) & ~fills)


def cases_of(data: Any, threads: int) -> Cases:
    """In the order of the data, and as yet without covariates."""
    if isinstance(data, Summary) or is_censored_data(data):
        raise ValueError(
            f"a {type(data).__name__} does not keep the order of its values, so covariates cannot "
            "be matched with them. Give the values, or a Trace."
        )
    parts, count = [np.empty((5, 0))], 0
    for chunk in chunks(data, threads):
        block = sliced(chunk, 0, chunk.values.size)
        if (index := first_fault(block)) is not None:
            raise fault(block, index, count)
        parts.append(_columns(block))
        count += block.values.size
    low, high, opens, closes, weights = np.concatenate(parts, axis=1)
    with np.errstate(over="ignore"):
        check_size(count, weights.sum())
    # Such an end is a way to write infinity, as it is for `fit`.
    far = max(1e15, 1e9 * float(low.max())) if low.any() else 1e300
    high, closes = (np.where(ends >= far, math.inf, ends) for ends in (high, closes))
    return Cases(low, high, opens, closes, weights, np.empty((0, count)))


def _columns(block: Chunk) -> Floats:
    x, weights, limits = block
    low, high = (x, x) if limits is None else ends_of(block)
    opens, closes = (0.0, math.inf) if limits is None else (limits.below, limits.above)
    ends = np.maximum(low, opens), np.minimum(high, closes), opens, closes
    return np.array(np.broadcast_arrays(*ends, 1.0 if weights is None else weights), np.float64)


def check_estimable(cases: Cases) -> None:
    """Refuses data whose likelihood has no maximum, whatever the covariates."""
    sides = cases.sides[cases.informative]
    if not cases.high.any():
        raise ValueError("every duration is zero, so there are no rates for covariates to act on.")
    if np.all(sides == -1):
        raise ValueError(
            "every positive value is right-censored, so the likelihood only grows as the "
            "durations get longer. Check that `observed` is true where a duration ended."
        )
    if np.all(sides == 1):
        raise ValueError(
            "every value is left-censored, or in the clock's first tick, so the likelihood only "
            "grows as the durations get shorter. Measure them with a finer clock."
        )
    if not cases.high.all() and np.all(cases.opens[cases.high > 0] > 0):
        raise ValueError(
            "there are zeros, but every other value is truncated below, so the share of zeros "
            "cannot be estimated. Drop the zeros."
        )
