"""A transform's parameters as coordinates of a regression, and the slopes by them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._fit_data import prepare
from phasetype.fitting._regression_cases import Cases
from phasetype.fitting._transform_ranges import ParameterRange, range_of
from phasetype.traces._trace import Trace

_STEP = 1e-5


def range_for(transform: str | None, cases: Cases, threads: int) -> ParameterRange | None:
    """That of `fit`, for durations like these."""
    if transform is None:
        return None
    times = cases.guesses
    data = prepare(Trace(times[times > 0]), False, threads)
    return range_of(transform, data.terms(), data.summary)


class RegressionClock:
    """h(t) over its value at a typical time, so that the base's rates hardly move with it.

    Its coordinates are those of a `ParameterRange`. Without a transform there are none, and
    h(t) = t.
    """

    def __init__(self, sought: ParameterRange | None, cases: Cases, phases: int) -> None:
        self.transform = sought.transform if sought else None
        self.names = TRANSFORMS[sought.transform].names if sought else ()
        times = cases.guesses[cases.guesses > 0]
        self._typical = float(np.median(times))
        #: No shift can lie above it.
        self.latest = 0.0
        if sought and self.transform == "shift":
            self.latest = float(cases.high[cases.high > 0].min())
            later = times[times > self.latest] - self.latest
            self._typical = float(np.median(later)) if later.size else self.latest
            sought = self._of_shift(sought, times, phases)
        self._range, none = sought, np.empty(0)
        self.lower, self.upper = (sought.low, sought.high) if sought else (none, none)
        self.grid = sought.grid if sought else [none]

    def _of_shift(self, sought: ParameterRange, times: Floats, phases: int) -> ParameterRange:
        """It may come nearer to the least duration than in `fit`, since some rows are far faster
        than the median. Any nearer, and a phase of its own could give that an endless density."""
        nearest = self._typical * (1e-10 if phases == 1 else 0.1 / times.size)
        later = times[times > self.latest]
        if phases > 1 and np.count_nonzero(times == self.latest) > 1 and later.size:
            nearest = max(nearest, (later.min() - self.latest) / 2)
        nearest = min(max(nearest, 1e-13 * self.latest), self.latest / 2)
        low, high = -np.log([[self.latest], [nearest]])
        grid = np.clip(-np.log(self._typical * np.array([[1], [0.1], [0.01]])), low, high)
        return replace(sought, low=low, high=high, grid=list(grid), ceiling=self.latest)

    def parameters(self, at: Floats) -> list[float]:
        return self._range.values(at) if self._range else []

    def notes(self, at: Floats) -> tuple[str, ...]:
        """On the parameters that ran to a bound."""
        return self._range.notes(at) if self._range else ()

    def log_unit(self, at: Floats) -> float:
        """The logarithm of what h is divided by."""
        if self.transform in (None, "shift"):
            return math.log(self._typical)
        return float(np.log(self._clock(np.float64(self._typical), at)))

    def logs(self, times: Floats, at: Floats) -> Any:
        return np.log(self._clock(times, at)) - self.log_unit(at)

    def log_speeds(self, times: Floats, at: Floats) -> Any:
        if self.transform is None or self.transform == "shift":
            return np.full(times.size, -self.log_unit(at))
        return TRANSFORMS[self.transform].log_speed(times, *self.parameters(at)) - self.log_unit(at)

    def slopes(self, function: Any, times: Floats, at: Floats) -> Floats:
        """The derivatives of `logs` or `log_speeds`, with a row for each coordinate."""
        if self.transform == "shift" and function == self.logs:
            slopes = -math.exp(-at[0]) / self._clock(times, at)
        else:
            steps = _STEP * np.eye(at.size)
            slopes = [
                (function(times, at + s) - function(times, at - s)) / 2 / _STEP for s in steps
            ]
        table = np.reshape(slopes, (at.size, times.size))
        return np.where(np.isfinite(table), table, 0)  # the clock stays at zero and at infinity

    def _clock(self, times: Any, at: Floats) -> Any:
        if self.transform is None:
            return times
        if self.transform == "shift":  # in this order, a small distance keeps its digits
            return np.where(times > 0, np.maximum(times - self.latest + math.exp(-at[0]), 0), 0)
        return TRANSFORMS[self.transform].clock(times, *self.parameters(at))
