"""Durations in memory, and the rules for them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasetype._checks import real_array
from phasetype._text import amount

#: Below this a double has too few bits to be put in a bin.
SMALLEST_DURATION = 2.0**-1028
_BLOCK = 2**20


class Chunk(NamedTuple):
    """One-dimensional values and their weights, of any real dtype and not yet checked."""

    values: NDArray[Any]
    weights: NDArray[Any] | None = None


class Trace:
    """Durations, optionally with weights. The arrays are neither copied nor changed.

    A weight counts as that many observations of its value, and need not be whole.
    """

    __slots__ = ("_chunk",)

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        chunk = Chunk(
            column(values, "values"), None if weights is None else column(weights, "weights")
        )
        if chunk.weights is not None and chunk.weights.size != chunk.values.size:
            raise ValueError(
                f"there are {amount(chunk.values.size, 'value')} but "
                f"{amount(chunk.weights.size, 'weight')}. Give one weight for each value."
            )
        for start in range(0, chunk.values.size, _BLOCK):
            block = sliced(chunk, start, _BLOCK)
            if (index := first_fault(block)) is not None:
                raise fault(block, index, start)
        with np.errstate(over="ignore"):
            total = chunk.values.size if chunk.weights is None else chunk.weights.sum(dtype=float)
        check_size(chunk.values.size, total)
        self._chunk = chunk

    @property
    def values(self) -> NDArray[Any]:
        return self._chunk.values

    @property
    def weights(self) -> NDArray[Any] | None:
        return self._chunk.weights

    def __len__(self) -> int:
        return self.values.size

    def __repr__(self) -> str:
        weighted = "" if self.weights is None else ", weighted"
        return f"<Trace: {amount(len(self), 'value')}{weighted}>"


def column(numbers: object, name: str) -> NDArray[Any]:
    """A read-only, one-dimensional view."""
    array = real_array(numbers, name)
    if array.size > 0 and array.size != max(array.shape, default=1):
        raise ValueError(
            f"{name} has the shape {array.shape}, but a trace is one column. "
            "Choose a column, or pool them with .ravel()."
        )
    view = array.reshape(-1)
    view.flags.writeable = False
    return view


def sliced(chunk: Chunk, start: int, length: int) -> Chunk:
    """Part of a chunk as contiguous doubles, copied only if it is something else."""
    with np.errstate(over="ignore"):
        values, weights = (
            None
            if array is None
            else np.require(array[start : start + length], np.float64, ["C", "A"])
            for array in chunk
        )
    assert values is not None
    return Chunk(values, weights)


def first_fault(chunk: Chunk) -> int | None:
    values, weights = chunk
    valid = ((values >= SMALLEST_DURATION) | (values == 0)) & (values < math.inf)
    if weights is not None:
        valid &= (weights >= 0) & (weights < math.inf)
    return None if valid.all() else int(valid.argmin())


def objection(value: float) -> str | None:
    """Why `value` is no duration, if it is none."""
    if math.isnan(value):
        return "durations cannot be NaN (missing)"
    if value < 0:
        return "durations cannot be negative"
    if value == math.inf:
        return "durations must be finite, not infinite"
    if 0 < value < SMALLEST_DURATION:
        return f"positive durations must be at least {SMALLEST_DURATION:.1e}"
    return None


def fault(chunk: Chunk, index: int, offset: int) -> ValueError:
    """The error for an invalid entry of a chunk that starts at `offset` in its trace."""
    value = float(chunk.values[index])
    if (reason := objection(value)) is not None or chunk.weights is None:
        return ValueError(
            f"the value at index {offset + index} is {value:g}, but {reason}. Fix or remove it."
        )
    return ValueError(
        f"the weight at index {offset + index} is {chunk.weights[index]:g}, "
        "but weights must be finite and not negative. Fix or remove it."
    )


def check_size(count: int, total_weight: float) -> None:
    if count == 0:
        raise ValueError("the trace is empty. It needs at least one value.")
    if total_weight == 0:
        raise ValueError("all weights are zero. At least one value needs a positive weight.")
    if not 1e-250 < total_weight < 1e250:
        raise ValueError(
            f"the weights sum to {total_weight:g}, outside 1e-250 to 1e250. Scale them: "
            "a weight counts as that many observations."
        )
