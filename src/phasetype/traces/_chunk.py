"""A stretch of a trace, and the rules for its values and weights."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype._checks import decoded, real_array

#: Below this a double has too few bits to be put in a bin.
SMALLEST_DURATION = 2.0**-1028
BLOCK = 2**20
_SPAN = timedelta | np.timedelta64


@dataclass(frozen=True)
class Limits:
    """How the values were observed. `below` and `above` are numbers, or have one for each value."""

    observed: NDArray[Any] | None
    upper: NDArray[Any] | None
    below: Any
    above: Any
    #: A reading x stands for (x - lead, x - lead + tick]. The tick is zero for exact values.
    tick: float
    lead: float


_NO_LIMITS = Limits(None, None, 0.0, math.inf, 0.0, 0.0)


class Chunk(NamedTuple):
    """One-dimensional values and their weights, of any real dtype and not yet checked."""

    values: NDArray[Any]
    weights: NDArray[Any] | None = None
    limits: Limits | None = None


def span_in_seconds(span: timedelta | np.timedelta64) -> float:
    # Division keeps the nanoseconds of pandas' Timedelta.
    if isinstance(span, timedelta):
        return span / timedelta(seconds=1)
    return float(in_seconds(span))


def in_seconds(durations: Any) -> Any:
    """Timedeltas as seconds, where NaT is NaN. Anything else stays as it is."""
    first = durations[0] if isinstance(durations, list | tuple) and durations else durations
    if hasattr(durations, "compressed") and np.any(durations.mask):  # to be refused as masked
        return durations
    if not (isinstance(first, _SPAN) or hasattr(first, "__array__")):
        return durations
    try:
        array = np.asarray(decoded(durations))
    except TypeError, ValueError:
        return durations
    if array.dtype == object and array.size and isinstance(array.flat[0], _SPAN):
        seconds = [span_in_seconds(x) if isinstance(x, _SPAN) else x for x in array.flat]
        return np.array(seconds, object).reshape(array.shape)
    if array.dtype.kind != "m":
        return array
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(f"the timedeltas ({array.dtype}) have no fixed length. Give seconds.")
    return array / np.timedelta64(1, "s")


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

    def part(array: Any, dtype: type = np.float64) -> Any:
        if not isinstance(array, np.ndarray):
            return array
        with np.errstate(over="ignore"):
            return np.require(array[start : start + length], dtype, ["C", "A"])

    if (limits := chunk.limits) is not None:
        ends = {name: part(getattr(limits, name)) for name in ("upper", "below", "above")}
        limits = replace(limits, observed=part(limits.observed, np.bool_), **ends)
    return Chunk(part(chunk.values), part(chunk.weights), limits)


def columns_of(chunk: Chunk, start: int = 0, length: int | None = None) -> tuple[Any, ...]:
    """Part of a chunk for the engine, which reads every usual dtype in place, at any stride."""

    def part(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array
        array = array[start:][:length]
        if array.dtype.isnative and array.dtype.char not in "eg":  # half and long doubles
            return array
        with np.errstate(over="ignore"):
            return array.astype(np.float64)

    limits = chunk.limits or _NO_LIMITS
    arrays = chunk.values, chunk.weights, limits.observed, limits.upper, limits.below, limits.above
    return *map(part, arrays), limits.tick, limits.lead


def are_durations(values: NDArray[Any]) -> NDArray[np.bool_]:
    valid: NDArray[np.bool_] = ((values >= SMALLEST_DURATION) | (values == 0)) & (values < math.inf)
    return valid


def first_fault(chunk: Chunk) -> int | None:
    values, weights, _ = chunk
    valid = are_durations(values)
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
