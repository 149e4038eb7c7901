"""An arrival process whose queue matches a log's replays, by least squares on their logarithms.

The engine solves the regimes' queue with exponential service, at all loads at once. Another service
enters through the ratio of its figures to those: first as the log's gaps give it, and then as the
fitted process does.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.planning._by_load import MEAN, P99, WAITING, Sweep
from phasetype.planning._gap_order import local_shape, sample_of
from phasetype.planning._quiet_fits import fit_quietly
from phasetype.planning._regimes import Regimes, Ring, Shape
from phasetype.traces._spool import LongColumn

MAX_SERVERS = 5000
#: Those of the figures at the usual levels. The mean and the 99% quantile lead, and the others give
#: way where no member of the family has them all.
_WEIGHTS = (0.5, 1.0, 0.1, 0.25, 1.0, 0.08)
#: The Laplace transform of a gap is held near the log's at these points, with this weight.
_POINTS, _OF_A_GAP = np.array([0.3, 1.0, 3.0, 10.0]), 0.3
#: The pull of a parameter to its start, and against a regime that the log would not have met.
_TO_THE_START, _AGAINST_THE_RARE = 0.003, 0.05
#: For the engine's derivatives.
_STEP = 1e-5
#: How many stay in the race, and their further iterations.
_ROUNDS = ((99, 7), (4, 10), (2, 20), (1, 40))
#: A fit stops early if its leading figures are this close.
_CLOSE = 0.02
_MOST_STAGES = 14
#: An exact solver that takes longer for one load gives way to a simulation.
_QUICK_SECONDS = 0.03


class Aim(NamedTuple):
    """What a calibration is to match."""

    sweep: Sweep
    replay: Floats
    #: The load that matters most, and whether customers give up, which cuts long waits short.
    focus: float | None = None
    is_impatient: bool = False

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

    def __init__(self, family: Regimes, aim: Aim, target: Floats, gaps: "_Gaps") -> None:
        self.family, self.target, self.parameters = family, target, family.first
        self.cost, self._damping, self._is_done = math.inf, 0.1, False
        self._sweep, self._weights, self._gaps = aim.sweep, aim.weights(), gaps
        self._leads = self._weights.max(axis=0) >= 0.9 * self._weights.max()
        sizes = family.regimes, family.phases, aim.sweep.servers
        rates = aim.sweep.loads * aim.sweep.servers
        self._engine = _core.SemiMarkovQueues(*sizes, rates, np.array(aim.sweep.levels))
        #: The logarithms of the figures with exponential service.
        self.logs = np.full_like(target, math.nan)

    def _residuals(self, parameters: Floats) -> tuple[Floats, Floats]:
        """A row for each row of parameters, and the first one's logarithms."""
        members, count = self.family.members(parameters), len(parameters)
        figures = self._engine.figures(*members[:3], self._sweep.threads)
        logs = self._sweep.logs(figures.reshape(count, *self.target.shape))
        misses = logs - self.target
        # The worst of the leading misses counts more than its square, and that of the others less.
        steep = misses * np.sqrt(np.minimum(1 + np.abs(misses) / 0.1, 3))
        shaped = np.where(self._leads, steep, 0.2 * np.arcsinh(misses / 0.2))
        parts = [
            (shaped * self._weights).reshape(count, -1),
            _OF_A_GAP * np.log(members.transforms(_POINTS) / self._gaps.transforms),
            _AGAINST_THE_RARE * np.log1p(0.3 / (self._gaps.size * members.visits())),
            _TO_THE_START * (parameters - self.family.first),
        ]
        return np.concatenate(parts, axis=1), logs[0]

    def aim_at(self, target: Floats) -> None:
        self.target, self._damping, self._is_done = target, max(self._damping, 0.01), False

    @property
    def is_close(self) -> bool:
        misses = np.abs(self.logs - self.target) * np.minimum(self._weights, 1)
        return bool(misses[:, [MEAN, P99]].max() < _CLOSE)

    def advance(self, iterations: int) -> None:
        same = np.eye(self.parameters.size)
        steps = np.vstack([np.zeros(len(same)), _STEP * same])
        for _ in range(0 if self._is_done else iterations):
            rows, logs = self._residuals(self.parameters + steps)
            if not np.isfinite(rows).all():
                self._is_done = True
                return
            slopes, before = (rows[1:] - rows[0]) / _STEP, float(rows[0] @ rows[0])
            self.cost, self.logs = before, logs
            self._step(slopes @ slopes.T, slopes @ rows[0], same)
            if before - self.cost < 3e-4 * before:
                self._is_done = True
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


class _Gaps(NamedTuple):
    size: int
    transforms: Floats


def _shape_for(gaps: LongColumn, sample: Floats, most_phases: int) -> Shape:
    """Gaps that are regular within a regime need many stages, and others a fit's spread of rates."""
    if (stages := min(math.ceil(local_shape(gaps)) + 1, _MOST_STAGES, most_phases)) > 3:
        return Shape(np.array([0.8, 0.1, 0.1]), np.array([0.7, 1.0, 1.0]), stages - 2)
    phases = min(4 if sample.var() > 6 else 3, most_phases)
    model = fit_quietly(np.maximum(sample, 1e-5), "queue", phases).dist
    return Shape(model.alpha, -model.T.diagonal())


def _starts(size: int, servers: int, most_states: int) -> list[list[Ring]]:
    """The slowest ring turns a few times in the log, or more often."""
    slow, middle, fast = size / 3, max(size**0.65, 30), max(size**0.35, 10)
    starts = [
        [Ring(3, slow, 0.2), Ring(2, 2 * fast, 0.3)],
        [Ring(2, slow, 0.2), Ring(2, middle, 0.3)],
        [Ring(2, middle, 0.7), Ring(2, fast, 0.5)],
        [Ring(3, slow, 0.6), Ring(2, middle, 0.3)],
        [Ring(3, middle, 0.3), Ring(2, fast, 0.3)],
        [Ring(4, slow, 0.2), Ring(2, 2 * fast, 0.3)],
        [Ring(2, slow, 0.15), Ring(2, middle, 0.2), Ring(2, fast, 0.3)],
    ][: 7 if servers <= 30 else 5 if servers <= 300 else 3]
    fitting = [
        rings for rings in starts if 2 * math.prod(ring.regimes for ring in rings) <= most_states
    ]
    return fitting or [[Ring(2, turn, 0.4)] for turn in (slow, middle, fast)]


def calibrated(
    gaps: LongColumn, mean_gap: float, aim: Aim, ratios: Floats, most_states: int = 1000
) -> MarkovianArrivalProcess:
    """`ratios` are the logarithms of the figures with the sweep's service over those with an
    exponential one, as far as they are known. The process has the mean gap 1."""
    sweep, sample = aim.sweep, sample_of(gaps) / mean_gap
    known = _Gaps(gaps.size, np.exp(-np.outer(_POINTS, sample)).mean(axis=1))
    wanted, starts = sweep.logs(aim.replay), _starts(gaps.size, sweep.servers, most_states)
    shapes: dict[int, Shape] = {}
    field = []
    for rings in starts:
        phases = min(most_states // math.prod(ring.regimes for ring in rings), _MOST_STAGES)
        if phases not in shapes:
            shapes[phases] = _shape_for(gaps, sample, phases)
        field.append(_Descent(Regimes(rings, shapes[phases]), aim, wanted - ratios, known))
    with np.errstate(all="ignore"):
        for turn, (kept, iterations) in enumerate(_ROUNDS):
            field = field[: 1 if field[0].is_close else kept]
            for each in field:
                each.advance(iterations)
            # A larger model must earn its states.
            field.sort(key=lambda each: each.cost * each.family.regimes**0.3)
            if not math.isfinite(field[0].cost):
                raise ValueError("the calibration found no process whose queue it could solve.")
            if turn in (1, 2) and not sweep.is_exponential:
                ratios = _ratios_of(field[0], sweep, ratios, gaps.size)
                for each in field:
                    each.aim_at(wanted - ratios)
    return field[0].family.process(field[0].parameters)


def _ratios_of(fit: _Descent, sweep: Sweep, before: Floats, size: int) -> Floats:
    """Where no exact solver is quick, one path of the process meets both services. A load at which
    that path is not typical of the process keeps its ratios."""
    process = fit.family.process(fit.parameters)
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
