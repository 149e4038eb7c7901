"""PH/PH/c with many servers, with or without patience and a capacity, by a reduced set of states.

The engine keeps a few combinations of the servers' states (cpp/queues/reduced_state.hpp). This
module solves the queue with ever more of them, on ever finer meshes, until the figures settle. How
much they still change is the error. The mean service is the unit of time.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, exponential, geometric, mixture
from phasetype.queues._balanced_truncation import MAX_PHASES, modes_of
from phasetype.queues._computed import ComputedTime
from phasetype.queues._counts import counts, tilted
from phasetype.queues._erlang_b import blocking_odds, check_table
from phasetype.queues._mixed_poisson import number_in_system
from phasetype.queues._offered_wait import Crowd, OfferedWait, nobody
from phasetype.queues._panels import divided, landmarks
from phasetype.queues._ph_ph_c import level_seconds, threads_for
from phasetype.queues._setting import Setting
from phasetype.queues._simulation import Simulation
from phasetype.queues._solution import Solution
from phasetype.queues._wait_mesh import PARTS, Mesh, Mesher, Profile

#: The states of each round, and the e-folds in a cell of its mesh.
_ROUNDS = (
    (12, 0.6),
    (18, 0.5),
    (28, 0.42),
    (44, 0.35),
    (70, 0.3),
    (110, 0.26),
    (170, 0.23),
    (260, 0.2),
)
#: It stops at this error, or before a round that would take so many seconds.
_GOAL, _SECONDS = 0.006, 1.5
#: What the changes between rounds do not show.
_LEAST_ERROR = 0.002
_MAX_ENTRIES = 5 * 10**7


class _Round(NamedTuple):
    """One solution. Its masses are shares of the admitted arrivals."""

    at_once: float
    profile: Profile | None
    loss_odds: float
    #: In proportion, the time with each number in the system from the lowest level on.
    levels: Floats
    figures: Floats


class _Problem:
    """A queue in the engine's terms."""

    def __init__(self, setting: Setting) -> None:
        gaps, service, patience = setting.gaps, setting.service, setting.patience
        self.places = setting.places if setting.reaches_capacity(60) else None
        if service.mass_at_zero and self.places is None:
            # Those who need no service delay nobody, and wait as the others do.
            lasting = float(service.sf(0))
            gaps = gaps / lasting if gaps.phases == 1 else gaps.geometric_sum(lasting)
            service = service.residual(0)
        elif service.mass_at_zero:
            instant = exponential(1e4 * (setting.rate + setting.servers / service.mean()))
            weights = [float(service.sf(0)), service.mass_at_zero]
            service = mixture([service.residual(0), instant], weights)
        self.unit, self.erlangs = service.mean(), service.mean() / gaps.mean()
        self.patience = patience and patience / self.unit
        self.gaps, self.service = modes_of(gaps, 1e-4), modes_of(service, 1e-5)
        self.deviation = math.sqrt(self.erlangs * max(gaps.scv(), 1))
        #: With more servers than these, the chance of a wait is below any number.
        self.servers = min(setting.servers, math.ceil(self.erlangs + 45 * self.deviation + 300))
        self.lowest = max(int(min(self.erlangs, self.servers) - 5.5 * self.deviation) - 2, 0)
        self._slowness = replace(setting, gaps=gaps, service=service).spread
        self._haste = max(2 / (gaps.scv() + service.scv()), 1)

    def staying(self, v: Floats) -> Floats:
        staying: Floats = self.patience.sf(v) if self.patience else np.ones_like(v)
        return staying

    @cached_property
    def _crowd(self) -> Crowd:
        return Crowd(self.erlangs, self.patience)

    def odds(self, v: Floats) -> Floats:
        """That an arrival who finds this offered wait is lost, as they are in Erlang A."""
        return np.zeros_like(v) if not self.places else blocking_odds(self.places, self._crowd(v))

    @cached_property
    def mesher(self) -> Mesher:
        marks = landmarks(self.patience) if self.patience else np.zeros(1)
        if self.places:
            full = (self.places + 1) / self.servers
            around = 1 + np.arange(-6, 7) / math.sqrt(self.places + 36)
            marks = np.union1d(marks, np.append(full * around, 3 * full))
        fastest = max(
            self.servers + self.erlangs,
            np.abs(self.service.T).diagonal().max(),
            np.abs(self.gaps.T).diagonal().max() * self.erlangs,
        )
        load = self.erlangs / self.servers
        return Mesher(
            self.servers,
            lambda v: load * self.staying(v) / (1 + self.odds(v)),
            marks,
            0.5 / fastest,
            self._slowness,
            self._haste,
        )

    def engine(self, states: int) -> _core.ReducedQueue:
        weights = self.service.weights
        costs = 1 + np.maximum(np.log(min(weights.max(initial=1e-300), 10) / weights), 0)
        arrays = self.gaps.arrays(self.erlangs), self.service.arrays()
        return _core.ReducedQueue(*arrays, costs, self.servers, states)

    def size(self, states: int) -> int:
        """Of a level."""
        modes = self.service.weights.size
        return self.gaps.alpha.size * min(states, math.comb(self.servers + modes, modes))

    def seconds(self, states: int, cells: int, places: int) -> float:
        size = self.size(states)
        levels = self.servers - self.lowest + places
        if levels * size**2 / self.gaps.alpha.size > _MAX_ENTRIES:
            return math.inf
        stepping = 2e-10 * cells * places * (size / self.gaps.alpha.size + 8) ** 2
        return (2 * levels + 3 * cells) * level_seconds(size) + stepping

    def by_offered_wait(self, states: int, mesh: Mesh) -> _Round:
        points, shares = mesh.points, mesh.shares
        admitted = shares / (1 + (odds := self.odds(points)))
        joining = (admitted * self.staying(points)).sum(axis=1)
        time, found = self.engine(states).offered_wait(
            self.lowest, mesh.fitted_widths, joining, threads_for(self.size(states))
        )
        free = self.servers - self.lowest
        lost = float(found[free:] @ (admitted * odds).sum(axis=1))
        masses = found[free:] * admitted.sum(axis=1)
        return self._round(float(found[:free].sum()), mesh, masses, lost, time[:free])

    def by_levels(self, states: int, mesh: Mesh) -> _Round:
        """With a capacity, and without patience."""
        widths = np.diff(mesh.edges) if self.places else np.zeros(0)
        time, found, ending = self.levels(states, self.places or 0, 0.0, widths)
        at_once = float(found[: self.servers - self.lowest].sum())
        return self._round(at_once, mesh, ending[:-1], float(found[-1]), time)

    def levels(
        self, states: int, places: int, leaving: float, widths: Floats
    ) -> tuple[Floats, Floats, Floats]:
        threads = threads_for(self.size(states))
        return self.engine(states).levels(self.lowest, places, leaving, widths, threads)

    def _round(
        self, at_once: float, mesh: Mesh, masses: Floats, lost: float, levels: Floats
    ) -> _Round:
        if not (total := at_once + float(masses.sum())) > 0:
            raise FloatingPointError
        if np.abs(masses).sum() < 1e-250 * total:
            return _Round(1.0, None, lost / total, levels, np.array([0, 0, 0, 0, 0, lost / total]))
        profile = Profile(mesh.edges, masses / total, at_once / total)
        parts = (profile.masses[:, None] * profile.mesh.shares).ravel()
        points, edges = profile.mesh.points.ravel(), divided(profile.mesh.edges, PARTS)
        offered = np.cumsum(parts[::-1])[::-1] + profile.beyond
        tails = offered * self.staying(edges[:-1])
        mean = edges[0] * tails[0] + float((tails[:-1] + tails[1:]) @ np.diff(edges[:-1])) / 2
        if self.patience and edges[0] > 0:
            mean += (
                offered[0] * float(self._crowd(edges[:1])[0]) / self.erlangs - edges[0] * tails[0]
            )
        logs = -np.log(np.maximum(tails / max(tails[0], 1e-300), 1e-300))
        late = np.interp([3.0, 4.6], logs, edges[:-1])
        leaving = float(parts @ self.patience.cdf(points)) if self.patience else 0.0
        figures = np.array([offered[0], mean, *late, leaving, lost / total])
        return _Round(max(profile.at_once, 0), profile, max(lost / total, 0), levels, figures)


def _distance(one: Floats, other: Floats) -> float:
    """A loss that is rare beside a wait counts as a share of the waits."""
    scales = np.maximum(np.abs(one), 1e-300)
    scales[-1] = max(scales[-1], 1e-3 * one[0])
    return float((np.abs(one - other) / scales).max())


class ReducedState(Solution):
    method, name = "approximate", "reduced states"

    @staticmethod
    def covers(setting: Setting) -> bool:
        return setting.is_renewal

    @staticmethod
    def seconds(setting: Setting) -> float:
        if (phases := max(setting.gaps.phases, setting.service.phases)) > MAX_PHASES:
            raise LimitError(
                f"a model has {phases:,} phases, and the limit of the approximation is {MAX_PHASES}."
            )
        return 0.03

    @cached_property
    def _problem(self) -> _Problem:
        return _Problem(self.setting)

    @cached_property
    def _settled(self) -> tuple[_Round, int, float]:
        """The last round, its states, and its error."""
        problem, rounds, changes = self._problem, list[tuple[_Round, int]](), [math.inf]
        has_levels = problem.places == 0 or (problem.places is not None and not problem.patience)
        solve, places = (
            (problem.by_levels, problem.places) if has_levels else (problem.by_offered_wait, 0)
        )
        mesh = problem.mesher.first()
        for states, step in _ROUNDS:
            if rounds and (profile := rounds[-1][0].profile):
                mesh = problem.mesher.following(profile, step / (1 + has_levels), not has_levels)
            if has_levels:
                mesh = self._from_zero(mesh)
            if problem.seconds(states, mesh.slopes.size, places or 0) > _SECONDS:
                break
            try:
                latest = solve(states, mesh)
            except FloatingPointError:  # too few states can give negative probabilities
                continue
            if rounds:
                changes.append(_distance(latest.figures, rounds[-1][0].figures))
            rounds.append((latest, states))
            noise = latest.profile.noise if latest.profile else 0.0
            error = _LEAST_ERROR + noise + problem.gaps.miss + problem.service.miss
            error += max(2 * changes[-1], changes[-2] / 2) if len(changes) > 2 else math.inf
            if error <= _GOAL:
                break
        if len(rounds) < 3:
            raise LimitError("the approximation does not settle on this queue within its limits.")
        return *rounds[-1], error

    def _from_zero(self, mesh: Mesh) -> Mesh:
        """A wait is stepped through from its start. The time of n departures has a spread of
        about sqrt(n) of them, which no cell may pass."""
        problem = self._problem
        edges = np.union1d(mesh.edges, problem.mesher.start(mesh.edges[0]))
        spreads = np.sqrt(edges[1:] / (problem.servers * problem._haste))
        is_crowded = self.setting.reaches_capacity(15) & (
            edges[:-1] * problem.servers < 1.5 * (problem.places or 0)
        )
        edges = divided(edges, np.where(is_crowded, np.ceil(np.diff(edges) / spreads / 0.3), 1))
        return Mesh(edges, np.zeros(edges.size - 1))

    @cached_property
    def _offered(self) -> OfferedWait:
        last = self._settled[0]
        if last.profile is None:
            return OfferedWait(self.setting, nobody(), 1.0)
        total = last.at_once + float(last.profile.masses.sum()) + last.profile.beyond
        table = last.profile.table(1 / total, self._problem.unit)
        return OfferedWait(self.setting, table, last.at_once / total)

    def error(self) -> float:
        return self._settled[2]

    def lost(self) -> float:
        return self._settled[0].loss_odds * self.admitted()

    def admitted(self) -> float:
        return 1 / (1 + self._settled[0].loss_odds)

    def abandoned(self) -> float:
        return self._offered.abandoned() * self.admitted()

    def served(self) -> float:
        return self._offered.served() * self.admitted()

    def waiting_time(self) -> ComputedTime:
        return self._offered.waiting_time

    def sojourn_time(self, wait: ComputedTime) -> ComputedTime:
        return self._offered.sojourn_time

    def number_in_system(self) -> DiscretePhaseType:
        """It is given the mean that Little's law asks for, which moves it within the error."""
        setting, problem, (last, states, _) = self.setting, self._problem, self._settled
        mean = setting.rate * self.admitted() * self._offered.sojourn_time.mean()
        check_table(problem.lowest + last.levels.size)
        masses, free = np.pad(np.maximum(last.levels, 0), (problem.lowest, 0)), problem.servers
        if masses.size > free or last.profile is None:
            return counts(tilted(masses, mean))
        if setting.is_poisson:
            return number_in_system(self._offered, masses, mean)
        if setting.patience or setting.service.mass_at_zero:
            return Simulation(setting).counted(mean)
        longest = (
            1.3 * setting.rate * float(self._offered.waiting_time.isf(1e-12 * last.figures[0]))
        )
        places = int(min(longest + 40, _SECONDS / (2 * level_seconds(problem.size(states)))))
        masses = np.pad(
            np.maximum(problem.levels(states, places, 0.0, np.zeros(0))[0], 0), (problem.lowest, 0)
        )
        if places > longest:
            return counts(tilted(masses, mean))
        # Below a capacity, the levels far from it have the proportions that they have without one.
        head = masses[: free + places // 2]
        head = head * (
            (setting.servers - setting.erlangs) / (head[:free] @ (free - np.arange(free)))
        )
        beyond = max(1 - float(head.sum()), 1e-12)
        further = (mean - float(head @ np.arange(head.size))) / beyond - (head.size - 1)
        return counts(head, geometric(1 / max(further, 1)), beyond)
