"""Least squares on the logarithms of a queue's figures, by Levenberg and Marquardt's method.

The residuals r(x) are the weighted misses log(model + floor) - log(replay + floor), of the shape
(loads, figures) before they are flattened, and a few weak terms that keep the gaps' distribution.
x is (parameters,), and holds the logarithms of a `Regimes`. With the Jacobian J of r, a step solves

    (J'J + damping I) d = -J'r,

and is shortened until no parameter moves by over 1. The damping falls by 3 after a step that lowers
|r|^2, and rises by 4 otherwise. Several starts race, and only the best go on.
"""

import math
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype import _core
from phasetype._checks import Floats
from phasetype.planning._regime_starts import POINTS, Traits
from phasetype.planning._regimes import Regimes
from phasetype.planning._waits_by_load import WAITING, Sweep

#: Those of the figures at the usual levels. The mean and the 99% quantile lead, and the others give
#: way where no member of the family has them all.
_WEIGHTS = (0.5, 1.0, 0.1, 0.25, 1.0, 0.08)
#: Those that hold the Laplace transform and the second moment of a gap near the log's.
_OF_A_GAP, _OF_THE_SPREAD = 0.3, 0.2
#: The pull of a parameter to its start, and against a regime that the log would not have met.
_TO_THE_START, _AGAINST_THE_RARE = 0.003, 0.05
#: For the engine's derivatives.
_STEP = 1e-5


class Aim(NamedTuple):
    """What a calibration is to match."""

    sweep: Sweep
    replay: Floats
    #: The load that matters most, and whether customers give up, which cuts long waits short.
    focus: float | None = None
    is_impatient: bool = False
    #: Whether the process only stands beside a replay that gives the answer, so must be quick.
    is_rough: bool = False

    def weights(self) -> Floats:
        loads, extra = self.sweep.loads, len(self.sweep.levels) + 2 - len(_WEIGHTS)
        by_figure = np.array([*_WEIGHTS, *[1.0] * extra])
        # Near the top, waits grow until the log ends, which no equilibrium can follow.
        by_load = np.interp(
            np.arange(loads.size), [0, 2, loads.size - 3, loads.size - 1], [0.5, 1, 1, 0.1]
        )
        if self.is_impatient:
            by_figure *= 0.2
            by_figure[WAITING] = 2
        return np.outer(np.where(loads == self.focus, 3.0, by_load), by_figure)

    def leads(self) -> NDArray[np.bool_]:
        """Which figures count most."""
        weights = self.weights().max(axis=0)
        return np.asarray(weights >= 0.9 * weights.max())

    def distance(self, logs: Floats) -> float:
        """From the replay, in the leading figures."""
        misses = (logs - self.sweep.logs(self.replay)) * self.weights()
        return float(np.linalg.norm(misses[:, self.leads()]))


class Descent:
    """From one start."""

    def __init__(self, family: Regimes, aim: Aim, target: Floats, gaps: Traits) -> None:
        self.family, self.target, self.parameters = family, target, family.parameters
        self.cost, self._damping, self.is_done = math.inf, 0.1, False
        self._sweep, self._weights, self._gaps = aim.sweep, aim.weights(), gaps
        self._threads = 1
        self._leads = aim.leads()
        sizes = family.size, family.shape.phases, aim.sweep.servers
        rates = aim.sweep.loads * aim.sweep.servers
        self._engine = _core.SemiMarkovQueues(*sizes, rates, np.array(aim.sweep.levels))
        #: The logarithms of the figures with exponential service.
        self.logs = np.full_like(target, math.nan)

    def _residuals(self, parameters: Floats) -> tuple[Floats, Floats]:
        """A row for each row of parameters, and the first one's logarithms."""
        members, count = self.family.members(parameters), len(parameters)
        figures = self._engine.figures(*members[:3], self._threads)
        logs = self._sweep.logs(figures.reshape(count, *self.target.shape))
        misses = logs - self.target
        # The worst of the leading misses counts more than its square, and that of the others less.
        steep = misses * np.sqrt(np.minimum(1 + np.abs(misses) / 0.1, 3))
        shaped = np.where(self._leads, steep, 0.2 * np.arcsinh(misses / 0.2))
        parts = [
            (shaped * self._weights).reshape(count, -1),
            _OF_A_GAP * np.log(members.transforms(POINTS) / self._gaps.transforms),
            _OF_THE_SPREAD * np.log(members.squares() / self._gaps.square)[:, None],
            _AGAINST_THE_RARE * np.log1p(0.3 / (self._gaps.size * members.visits())),
            _TO_THE_START * (parameters - self.family.parameters),
        ]
        return np.concatenate(parts, axis=1), logs[0]

    def aim_at(self, target: Floats) -> None:
        self.target, self._damping, self.is_done = target, max(self._damping, 0.01), False

    @property
    def fitted(self) -> Regimes:
        return self.family.at(self.parameters)

    @property
    def score(self) -> float:
        """A larger model must earn its states."""
        return float(self.cost * self.family.size**0.3)

    def largest(self, misses: Floats) -> float:
        """Of those in the leading figures."""
        return float((np.abs(misses) * np.minimum(self._weights, 1))[:, self._leads].max())

    @property
    def miss(self) -> float:
        return self.largest(self.logs - self.target)

    @np.errstate(all="ignore")
    def advance(self, iterations: int, threads: int = 1) -> None:
        # SciPy's least_squares fits as well, but cannot resume a descent and is some 25% slower.
        self._threads = threads
        same = np.eye(self.parameters.size)
        steps = np.vstack([np.zeros(len(same)), _STEP * same])
        for _ in range(iterations):
            rows, logs = self._residuals(self.parameters + steps)
            if not np.isfinite(rows).all():
                self.is_done = True
                return
            slopes, before = (rows[1:] - rows[0]) / _STEP, float(rows[0] @ rows[0])
            self.cost, self.logs = before, logs
            self._step(slopes @ slopes.T, slopes @ rows[0], same)
            self.is_done |= before - self.cost < 1e-3 * before
            if self.is_done:
                return

    def _step(self, curvature: Floats, gradient: Floats, same: Floats) -> None:
        for _ in range(8):
            move = np.linalg.solve(curvature + self._damping * same, -gradient)
            trial = self.parameters + move / max(np.abs(move).max(), 1)
            rows, logs = self._residuals(trial[None])
            if (cost := float(rows[0] @ rows[0])) < self.cost:
                self.parameters, self.cost, self.logs = trial, cost, logs
                self._damping /= 3
                return
            self._damping *= 4


def raced(field: list[Descent], rounds: Sequence[tuple[int, int]], threads: int) -> list[Descent]:
    """`rounds` say how many stay in the race, and their further iterations. The best leads."""
    for kept, iterations in rounds:
        field = field[:kept]
        running = [each for each in field if not each.is_done]
        if len(running) < 2 or threads == 1:
            for each in running:
                each.advance(iterations, threads)
        else:
            with ThreadPoolExecutor(threads) as pool:
                running.sort(key=lambda each: -each.family.size)
                try:
                    deque(pool.map(Descent.advance, running, repeat(iterations)), 0)
                except BaseException:  # such as Ctrl-C, which the pool would make wait
                    for each in running:
                        each.is_done = True
                    raise
        field.sort(key=lambda each: each.score)
    return field
