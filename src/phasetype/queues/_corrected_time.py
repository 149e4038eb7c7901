"""A simulated time, of which some figures are known exactly."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import Floats
from phasetype.queues._observed_time import ObservedTime, as_floats

#: The level beyond which a run says little.
_FAR = 0.9999


class CorrectedTime(ObservedTime):
    """The times of a simulation, with the figures that are known in the place of its own.

    The simulation runs only when another figure is asked for. `positive` is P(X > 0), and
    `least_loss` a lower bound on E[max(X - x, 0)].
    """

    def __init__(
        self,
        simulate: Callable[[], ObservedTime],
        mean: float | None,
        std: float | None,
        positive: float | None = None,
        least_loss: Callable[[Floats], Any] | None = None,
    ) -> None:
        self._least_loss = least_loss
        self._simulate, self._mean, self._std, self._positive = simulate, mean, std, positive

    @cached_property
    def _times(self) -> ObservedTime:
        return self._simulate()

    @cached_property
    def _excess(self) -> float:
        """The share of the simulated times that are positive, over the true share."""
        return float(self._times.sf(0)) / self._positive or 1.0 if self._positive else 1.0

    def mean(self) -> float:
        return self._times.mean() if self._mean is None else self._mean

    def std(self) -> float:
        return self._times.std() if self._std is None else self._std

    def sf(self, x: ArrayLike) -> Any:
        times = as_floats(x, "x")
        if self._positive is None:
            return self._times.sf(times)
        tail = self._times.sf(times) / self._excess if times.any() else times
        return np.where(times == 0, self._positive, np.where(times < 0, 1.0, tail))[()]

    def cdf(self, x: ArrayLike) -> Any:
        return self._times.cdf(x) if self._positive is None else 1 - self.sf(x)

    def _at_most(self, x: Floats) -> Any:
        return self.cdf(x) * self._count

    def _quantiles(self, levels: Floats) -> Any:
        if self._positive is None:
            return self._times._quantiles(levels)
        times = self._times._quantiles(np.maximum(1 - (1 - levels) * self._excess, 0))
        return np.where(levels <= 1 - self._positive, 0.0, times)

    def _loss(self, x: Floats) -> Any:
        """A run misses the rare longest times, so far out the known bound gives that part."""
        if self._mean == math.inf:
            return np.full(np.shape(x), math.inf)
        own = self._times._loss(x) / self._excess
        if self._least_loss is None:
            return own
        far = np.maximum(x, self._times._quantiles(np.array([_FAR])))
        missed = np.maximum(self._least_loss(far) - self._times._loss(far) / self._excess, 0)
        return np.where(x == 0, self.mean(), own + missed)

    def _batch_counts(self) -> Floats:
        return self._times._batch_counts()

    def _batch_sums(self) -> Floats:
        return self._times._batch_sums()

    def _batch_beyond(self, x: Floats) -> Floats:
        return self._times._batch_beyond(x) / self._excess
