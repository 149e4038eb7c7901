"""The distribution that the data show, as steps of a survival function."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasetype._checks import Floats


@dataclass(frozen=True)
class Empirical:
    #: "data", "Kaplan-Meier" or "Turnbull".
    name: str
    #: Each step's mass lies from its lower end to its time. For an exact value the two are equal.
    lowers: Floats
    #: The survival function from each of the ascending times on.
    times: Floats
    survival: Floats
    #: The estimate is conditional on this range, and says nothing after `end`.
    window: tuple[float, float]
    end: float
    #: After this time so few values are left uncensored that each moves the estimate much.
    firm: float = math.inf
    #: As in `Terms`.
    known: Floats | None = None

    @cached_property
    def masses(self) -> Floats:
        return -np.diff(self.survival, prepend=1.0)

    @property
    def centres(self) -> Floats:
        return self.lowers / 2 + self.times / 2

    @property
    def stepped(self) -> bool:
        """Whether it is a step function. If not, it is known only at the ends of its steps."""
        return self.lowers is self.times or bool(np.array_equal(self.lowers, self.times))

    def corners(self) -> tuple[Floats, Floats]:
        """Both ends of every step, and the survival function there."""
        before = np.append(1, self.survival[:-1])
        return (
            np.column_stack([self.lowers, self.times]).ravel(),
            np.column_stack([before, self.survival]).ravel(),
        )

    def lasting(self, times: Floats) -> Floats:
        """The survival function, at times that lie inside no step."""
        at = np.searchsorted(self.times, times * (1 + 1e-10), "right")
        return np.asarray(np.append(1, self.survival)[at])

    def bounds(self, q: Any) -> tuple[Any, Any]:
        """The ends of the step that holds each quantile; NaN beyond the last."""
        at = self._steps_of(q)
        low, high = (np.append(ends, math.nan)[at][()] for ends in (self.lowers, self.times))
        return low, high

    def quantile(self, q: Any) -> Any:
        """Within an interval, as if its mass were spread evenly."""
        at, (low, high) = self._steps_of(q), self.bounds(q)
        before, masses = np.append(1, self.survival)[at], np.append(self.masses, 1)[at]
        return (low + (high - low) * np.clip((q - 1 + before) / masses, 0, 1))[()]

    def _steps_of(self, q: Any) -> Any:
        at = self.times.size - np.searchsorted(
            self.survival[::-1], np.minimum(1 - q + 1e-12, 1 - 1e-16), "right"
        )
        return np.where((q >= 0) & (q <= 1), at, self.times.size)

    def _kept(self, steps: Any) -> Empirical:
        names = "lowers", "times", "survival"
        return replace(self, **{name: getattr(self, name)[steps] for name in names})


def later_shares(weights: Floats) -> Floats:
    left = np.cumsum(weights[::-1])[::-1]
    return np.asarray(np.append(left[1:], 0) / left[0])
