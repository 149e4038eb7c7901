"""Durations in memory."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasetype._checks import choice, real_array, real_number
from phasetype._text import amount
from phasetype.traces._censoring_rules import checked_weight
from phasetype.traces._chunk import Chunk, Limits, check_size, column, in_seconds

#: The share of a tick that lies before its reading.
_LEADS = {"nearest": 0.5, "down": 0.0, "up": 1.0}


class Trace:
    """Durations, and how they were observed. The arrays are neither copied nor changed.

    Args:
        values: The durations; for a censored one, the time that it is known to exceed.
            Timedeltas, here and below, become seconds.
        weights: Each counts as that many observations of its value, and need not be whole.
        observed: False where the duration is right-censored at its value.
        upper: The duration lies in (value, upper]. Where it equals the value, that is exact;
            where it is infinite, right-censored; and a value of zero makes it left-censored.
        truncated_below, truncated_above: Durations outside these limits could not have entered
            the trace. Each is a number, or has one for every value.
        resolution: The clock's tick. An exact value then stands for an interval of this width.
        rounding: How the clock rounds: to the "nearest" tick, "down" or "up".
    """

    __slots__ = ("_chunk",)

    def __init__(
        self,
        values: ArrayLike,
        weights: ArrayLike | None = None,
        observed: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        truncated_below: ArrayLike | None = None,
        truncated_above: ArrayLike | None = None,
        resolution: float | None = None,
        rounding: str = "nearest",
    ) -> None:
        if is_censored_data(values):
            if not (weights is None and observed is None and upper is None):
                raise ValueError(
                    "CensoredData has no order, so it takes no `weights`, `observed` or `upper`."
                )
            if np.ndim(truncated_below) or np.ndim(truncated_above):  # type: ignore[arg-type]
                raise ValueError(
                    "CensoredData has no order, so its truncation limits must be numbers."
                )
            values, upper = map(np.concatenate, zip(*_parts_of(values), strict=True))
        durations = column(in_seconds(values), "values")
        size = durations.size
        limits = Limits(
            _beside(observed, "observed", "flag", size),
            _beside(in_seconds(upper), "upper", "upper end", size),
            _limit(truncated_below, "truncated_below", size, 0.0),
            _limit(truncated_above, "truncated_above", size, math.inf),
            *clock(resolution, rounding),
        )
        given = observed, upper, truncated_below, truncated_above, resolution
        complete = all(option is None for option in given)
        chunk = Chunk(
            durations, _beside(weights, "weights", "weight", size), None if complete else limits
        )
        check_size(size, checked_weight(chunk))
        self._chunk = chunk

    @classmethod
    def _of(cls, checked: Chunk) -> Trace:
        trace = cls(checked.values, checked.weights)
        trace._chunk = trace._chunk._replace(limits=checked.limits)
        return trace

    @property
    def values(self) -> NDArray[Any]:
        return self._chunk.values

    @property
    def weights(self) -> NDArray[Any] | None:
        return self._chunk.weights

    def __len__(self) -> int:
        return self.values.size

    def __repr__(self) -> str:
        traits = {"weighted": self.weights is not None}
        if limits := self._chunk.limits:
            traits["censored"] = limits.observed is not None or limits.upper is not None
            traits["truncated"] = bool(np.any(limits.below > 0) or np.any(limits.above < math.inf))
            traits["rounded"] = limits.tick > 0
        return f"<Trace: {', '.join([amount(len(self), 'value'), *filter(traits.get, traits)])}>"


def is_censored_data(data: object) -> bool:
    # Nobody can hold one before scipy.stats, which is slow to import, is loaded.
    return isinstance(data, getattr(sys.modules.get("scipy.stats"), "CensoredData", ()))


def _parts_of(data: Any) -> list[tuple[NDArray[Any], NDArray[Any]]]:
    """The lower and the upper ends of each kind. SciPy offers no public way to read them."""
    exact, left, right, both = data._uncensored, data._left, data._right, data._interval
    zeros, endless = np.broadcast_to(0.0, left.shape), np.broadcast_to(math.inf, right.shape)
    return [(exact, exact), (zeros, left), (right, endless), (both[:, 0], both[:, 1])]


def censored_chunks(data: Any) -> Iterator[Chunk]:
    """SciPy's CensoredData, checked and without a copy."""
    offset = 0
    for lower, upper in _parts_of(data):
        chunk = Chunk(lower, None, Limits(None, upper, 0.0, math.inf, 0.0, 0.0))
        checked_weight(chunk, offset)
        offset += lower.size
        if lower.size:
            yield chunk
    check_size(offset, offset)


def _beside(numbers: object, name: str, noun: str, size: int) -> NDArray[Any] | None:
    if numbers is None:
        return None
    array = column(numbers, name)
    if array.size != size:
        raise ValueError(
            f"there are {amount(size, 'value')} but {amount(array.size, noun)}. "
            f"Give `{name}` one {noun} for each value."
        )
    return array


def _limit(limit: object, name: str, size: int, default: float) -> Any:
    if limit is None:
        return default
    limit = in_seconds(limit)
    if real_array(limit, name).ndim == 0:
        return real_number(limit, name)
    return _beside(limit, name, "limit", size)


def clock(resolution: object, rounding: str) -> tuple[float, float]:
    """The tick and the lead of `Limits`."""
    tick = 0.0 if resolution is None else real_number(in_seconds(resolution), "resolution")
    if resolution is not None and not 1e-300 < tick < 1e300:
        raise ValueError(f"resolution is {tick}, but the clock's tick must be positive and finite.")
    return tick, tick * choice(rounding, "rounding", _LEADS)
