"""A transform's parameters as coordinates of a regression: their ranges, starts and slopes."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._regression_cases import Cases

#: The clock stays within e to this power of one, so that the base's rates are doubles.
_RANGE = 500
#: A scale this far from all values has its limiting form.
_FAR = 1e8
_STEP = 1e-5


class Clock:
    """h(t) over its value at a typical time, so that the base's rates hardly move with it.

    A coordinate is the logarithm of a parameter. That of a shift is the logarithm of its distance
    from the least duration. Without a transform there are none, and h(t) = t.
    """

    def __init__(self, transform: str | None, cases: Cases, phases: int) -> None:
        self.transform = transform
        self.names = TRANSFORMS[transform].names if transform else ()
        times = cases.guesses[cases.guesses > 0]
        self._typical = float(np.median(times))
        #: No shift can lie above it.
        self.latest = float(cases.high[cases.high > 0].min()) if transform == "shift" else 0.0
        if transform == "shift":
            later = times[times > self.latest] - self.latest
            self._typical = float(np.median(later)) if later.size else self.latest
        ranges = [self._range(name, times, phases) for name in self.names]
        table = np.log(np.reshape(ranges, (-1, 5))).T
        self.lower, self.upper = table[0], table[1]
        self.starts = np.clip(table[2 : 5 if transform else 3], self.lower, self.upper)

    def _range(self, name: str, times: Floats, phases: int) -> list[float]:
        """The two bounds, and three starts."""
        least, most, typical = float(times.min()), float(times.max()), self._typical
        if name == "scale":
            bounds = max(least / _FAR, 1e-300), min(most * _FAR, 1e300)
            return [*bounds, typical, typical / 10, typical * 10]
        if name == "rate":
            return [1 / _FAR / most, _RANGE / most, 1 / most, 0.1 / most, 5 / most]
        if name == "minimum":
            # Any nearer, and a phase of its own could give the least value an endless density.
            nearest = typical * (1e-10 if phases == 1 else 0.1 / times.size)
            if phases > 1 and np.count_nonzero(times == self.latest) > 1 and most > self.latest:
                nearest = max(nearest, (times[times > self.latest].min() - self.latest) / 2)
            nearest = min(max(nearest, 1e-13 * self.latest), self.latest / 2)
            return [nearest, self.latest, typical / 10, typical / 100, typical]
        logs = np.log(np.log1p(times) if self.transform == "lognormal" else times)
        logs -= math.log(typical) if self.transform == "loglogistic" else 0
        guess = 1.28 / max(float(logs.std()), 1e-3)  # from the spread of a Weibull's logarithm
        return [0.01, _RANGE / max(float(np.abs(logs).max()), 0.5), guess, guess * 1.6, guess / 2]

    def parameters(self, at: Floats) -> list[float]:
        if self.transform == "shift":
            return [max(self.latest - math.exp(at[0]), 0.0) if at[0] != self.upper[0] else 0.0]
        return [math.exp(each) for each in at]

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
            slopes = math.exp(at[0]) / self._clock(times, at)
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
            return np.where(times > 0, np.maximum(times - self.latest + math.exp(at[0]), 0), 0)
        return TRANSFORMS[self.transform].clock(times, *self.parameters(at))
