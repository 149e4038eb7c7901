"""An arrival process whose queue matches a log's replays, by least squares on their logarithms.

The engine solves the regimes' queue with exponential service, at all loads at once. Another service
enters through the ratio of its figures to those: first as the log's gaps give it, and then as the
fitted process does.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.planning._by_load import MEAN, WAITING, Sweep
from phasetype.planning._regime_starts import POINTS, Traits, first_regimes, grown, longest
from phasetype.planning._regimes import Regimes
from phasetype.traces._spool import LongColumn

MAX_SERVERS = 5000
#: Those of the figures at the usual levels. The mean and the 99% quantile lead, and the others give
#: way where no member of the family has them all.
_WEIGHTS = (0.5, 1.0, 0.1, 0.25, 1.0, 0.08)
#: Those that hold the Laplace transform and the second moment of a gap near the log's.
_OF_A_GAP, _OF_THE_SPREAD = 0.3, 0.2
#: The pull of a parameter to its start, and against a regime that the log would not have met.
_TO_THE_START, _AGAINST_THE_RARE = 0.003, 0.05
#: For the engine's derivatives.
_STEP = 1e-5
#: Beyond these misses, a fit goes on to 6 or 8 regimes, and then to 12.
_CLOSE, _FAR = 0.02, 0.08
#: How often the last fit may renew the ratios of its service to an exponential one.
_CORRECTIONS = 3
#: An exact solver that takes longer for one load gives way to a simulation.
_QUICK_SECONDS = 0.03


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


class _Descent:
    """Levenberg and Marquardt's method, from one start."""

    def __init__(self, family: Regimes, aim: Aim, target: Floats, gaps: Traits) -> None:
        self.family, self.target, self.parameters = family, target, family.parameters
        self.cost, self._damping, self.is_done = math.inf, 0.1, False
        self._sweep, self._weights, self._gaps = aim.sweep, aim.weights(), gaps
        self._threads = 1
        self._leads = self._weights.max(axis=0) >= 0.9 * self._weights.max()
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
            if before - self.cost < 1e-3 * before:
                self.is_done = True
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


def _raced(
    field: list[_Descent], rounds: Sequence[tuple[int, int]], threads: int
) -> list[_Descent]:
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
                deque(pool.map(_Descent.advance, running, repeat(iterations)), 0)
        field.sort(key=lambda each: each.score)
    return field


def calibrated(
    gaps: LongColumn, mean_gap: float, aim: Aim, ratios: Floats, most_states: int = 1000
) -> MarkovianArrivalProcess:
    """`ratios` are the logarithms of the figures with the sweep's service over those with an
    exponential one, as far as they are known. The process has the mean gap 1."""
    sweep, traits = aim.sweep, Traits(gaps, mean_gap)
    wanted = sweep.logs(aim.replay)

    def entered(families: Iterable[Regimes]) -> list[_Descent]:
        small = (each for each in families if each.size * each.shape.phases <= most_states)
        return [_Descent(each, aim, wanted - ratios, traits) for each in small]

    def corrected(field: list[_Descent]) -> float:
        """Returns how far the leading targets moved."""
        nonlocal ratios
        if sweep.is_exponential:
            return 0.0
        before, ratios = ratios, _ratios_of(field[0], sweep, ratios, gaps.size)
        for each in field:
            each.aim_at(wanted - ratios)
        return field[0].largest(ratios - before) / 2

    def raced(field: list[_Descent], *rounds: tuple[int, int]) -> list[_Descent]:
        return _raced(field, rounds, sweep.threads)

    field = raced(entered(first_regimes(traits, most_states)), (99, 6), (6, 8), (4, 15))
    if not math.isfinite(field[0].cost):
        raise ValueError("the calibration found no process whose queue it could solve.")
    corrected(field)
    field = raced(field, (4, 5))
    if field[0].miss > (2 * _FAR if aim.is_rough else _CLOSE):
        larger = entered(grown([each.fitted for each in field], gaps.size))
        field = raced(
            [field[0], *larger], *([(3, 8)] if aim.is_rough else [(99, 6), (4, 6), (2, 14)])
        )
    if field[0].miss > _FAR and not aim.is_rough and (larger := entered(longest(field[0].fitted))):
        field = raced([field[0], *larger], (2, 15))
    for _ in range(1 if aim.is_rough else _CORRECTIONS):
        change = corrected(field)
        field = raced(field, (1, 12))
        if change < _CLOSE:
            break
    return field[0].fitted.process()


def _ratios_of(fit: _Descent, sweep: Sweep, before: Floats, size: int) -> Floats:
    """Where no exact solver is quick, one path of the process meets both services. A load at which
    that path is not typical of the process keeps its ratios."""
    process = fit.fitted.process()
    if (exact := sweep.solved(process, _QUICK_SECONDS)) is not None:
        return sweep.logs(exact) - fit.logs
    path = process.rvs(min(max(4 * size, 600_000), 4_000_000), sweep.seed)
    own, twin = (
        sweep.logs(each.with_draws(path, float(path.mean()), 1)) for each in (sweep, sweep.twin)
    )
    trust = np.exp(-np.square((twin - fit.logs)[:, [MEAN]] / 0.7))
    return np.asarray(before + trust * (own - twin - before))


def loads_for(servers: int, focus: float | None, waiting: Callable[[Floats], Floats]) -> Floats:
    """Sixteen, from about where customers begin to wait. `waiting` gives the share who do."""
    low, high = 0.15, max(0.9, 1 - 0.25 / math.sqrt(servers))
    if servers > 1:
        tried = np.linspace(low, high, 8)
        low = max([low, *tried[:-1][waiting(tried)[:-1] < 1e-3]])
    if focus is None:
        return np.linspace(low, high, 16).round(4)
    loads = np.linspace(low, high, 16).round(4)
    if focus < low == 0.15:
        loads = np.append(np.geomspace(focus / 1.5, low, 5)[:-1], np.linspace(low, high, 12))
    loads[np.abs(loads - focus).argmin()] = focus
    return loads
