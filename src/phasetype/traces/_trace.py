"""Durations in memory."""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasetype._checks import real_array, real_number
from phasetype._text import amount
from phasetype.traces._censoring_rules import checked_weight, clock
from phasetype.traces._chunk import Chunk, Limits, check_size, column, in_seconds


class Trace:
    r"""Durations in memory, together with how they were observed.

    A plain array is already a trace of exact durations. Make a `Trace` when values have weights,
    or are censored (known only to lie in a range), truncated (others could not have been seen
    at all) or rounded by a clock. Every function that takes a trace takes it. The arrays are
    neither copied nor changed, and timedeltas among them become seconds.

    A fit maximizes the log-likelihood

    .. math:: \sum_i w_i \log \frac{L_i}{P(a_i \le X \le b_i)},

    where :math:`w_i` is a value's weight, and :math:`a_i` and :math:`b_i` are its limits of
    truncation. :math:`L_i` is the density at an exact value, and otherwise the probability of the
    range in which the duration is known to lie.

    Parameters
    ----------
    values : array_like or scipy.stats.CensoredData
        The durations, which must be finite and not negative. For a censored duration, this is the
        time that it is known to exceed. ``CensoredData`` takes no `weights`, `observed` or `upper`,
        and only numbers as limits of truncation.
    weights : array_like, optional
        How many observations each value counts as. A weight need not be whole. By default it is 1.
    observed : array_like of bool, optional
        True where the duration ended, and false where it is right-censored: it had lasted for its
        value when observation stopped. By default all ended.
    upper : array_like, optional
        Each duration lies above its value and at or below this. It is exact where the two are
        equal, right-censored where `upper` is infinite, and left-censored where the value is 0.
    truncated_below, truncated_above : float or array_like, optional
        Durations outside these limits could not have entered the trace. Each limit is one number
        for all values, or has one for each. By default they are 0 and infinity.
    resolution : float, optional
        The tick of the clock, in the unit of the values. An exact value then stands for an
        interval of this width.
    rounding : {"nearest", "down", "up"}, default "nearest"
        How the clock rounds to its ticks.

    Raises
    ------
    ValueError
        If a value or a weight is negative, infinite or NaN; if the arrays differ in length; if an
        interval's ends are swapped; or if a value lies outside its limits of truncation.

    See Also
    --------
    read_trace : Make a trace from a file.
    summarize : Reduce a trace to what a fit needs.

    Examples
    --------
    Three calls ended after 2, 3 and 7 minutes, and a fourth still went on after 12. The best
    exponential has the total time over the number of calls that ended as its mean, 24 / 3.

    >>> import phasetype as ph
    >>> calls = ph.Trace([2, 3, 7, 12], observed=[True, True, True, False])
    >>> calls
    <Trace: 4 values, censored>
    >>> round(ph.fit(calls, phases=1).dist.mean(), 3)
    8.0

    A histogram gives the ends of its bars and their counts:

    >>> ph.Trace([0, 5, 10], upper=[5, 10, 20], weights=[26, 33, 32])
    <Trace: 3 values, weighted, censored>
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
        """The durations as a read-only array; for a censored one, the time that it exceeds."""
        return self._chunk.values

    @property
    def weights(self) -> NDArray[Any] | None:
        """The weights as a read-only array, or None if none were given."""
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
