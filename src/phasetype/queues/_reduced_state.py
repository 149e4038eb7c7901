"""PH/PH/c with many servers, with or without patience and a capacity, by a reduced set of states.

The engine keeps a few combinations of the servers' states, by Galerkin's method, and solves for the
offered wait on a mesh. Its equations are in cpp/queues/reduced_state.hpp. A level has a s states,
for a modes of the arrivals and s = 12 to 260 kept states. A solution gives the share of arrivals in
each cell of the mesh (cells,), and the time in each level (levels,).

This module solves the queue with ever more states, on ever finer meshes, until the figures settle.
With d_k the largest relative change of a figure in round k, the stated error is

    0.003 + max(2 d_k, d_(k-1) / 2) + what the modes miss of the second moments + the mesh's noise.

`_balanced_truncation` finds the modes, `_wait_mesh` the mesh, and `_reduced_model` runs a round.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, geometric
from phasetype.distributions._generator_matrix import MAX_DENSE
from phasetype.queues._computed_time import ComputedTime
from phasetype.queues._count_distributions import counts, tilted
from phasetype.queues._erlang_b import check_table
from phasetype.queues._mixed_poisson import number_in_system
from phasetype.queues._offered_wait import OfferedWait, nobody
from phasetype.queues._ph_ph_c import level_seconds
from phasetype.queues._reduced_model import Basis, Flows, ReducedModel, Round
from phasetype.queues._setting import Setting
from phasetype.queues._simulation import counted
from phasetype.queues._solution import Solution
from phasetype.queues._wait_mesh import Mesh, WaitProfile

#: The states of each round.
_STATES = 12, 18, 28, 44, 70, 110, 170, 260
#: It stops at this error, or before a round that would take so many seconds.
GOAL, _SECONDS = 0.007, 1.5
#: What the changes between rounds do not show.
_LEAST_ERROR = 0.003
#: Where a smaller share waits, it stops ten times as soon.
_RARE = 1e-9
#: Most queues settle with so many, and a twin takes no more.
_USUAL_STATES = 28
_NO_MESH = Mesh(np.zeros(1), np.zeros(0))
_UNSETTLED = "the approximation does not settle on this queue within its limits."


class _Settled(NamedTuple):
    last: Round
    states: int
    error: float
    #: How much it matters that the patience is not exponential, where a twin was solved.
    shape: float = 0.0


class ReducedState(Solution):
    method, name = "approximate", "reduced states"

    @staticmethod
    def covers(setting: Setting) -> bool:
        return setting.is_renewal

    @staticmethod
    def seconds(setting: Setting) -> float:
        if (phases := max(setting.gaps.phases, setting.service.phases)) > MAX_DENSE:
            raise LimitError(
                f"a model has {phases:,} phases, and the approximation's limit is {MAX_DENSE}."
            )
        steps = 300 + 20 * math.sqrt(setting.erlangs) + 2 * min(setting.places or 0, 1000)
        return 2 * steps * level_seconds(_USUAL_STATES * setting.gaps.phases)

    def __init__(self, setting: Setting, goal: float = GOAL) -> None:
        super().__init__(setting)
        self._goal = goal

    @cached_property
    def _model(self) -> ReducedModel:
        return ReducedModel(self.setting)

    @cached_property
    def _settled(self) -> _Settled:
        model, rounds, changes = self._model, list[tuple[Round, int]](), [math.inf]
        has_levels = model.places == 0 or (model.places is not None and not model.patience)
        places, error = (model.places or 0) * has_levels, math.inf
        mesh = _NO_MESH if model.places == 0 else model.mesher.first()
        seconds = _SECONDS
        for index, states in enumerate(_STATES):
            # The rounds lean to either side in turn, so that they do not all lack the same state.
            basis, step = Basis(states, 0.07 * (-1) ** index), 0.6 * 0.85**index
            if rounds and (profile := rounds[-1][0].profile):
                seconds = _SECONDS if profile.masses.sum() > _RARE else _SECONDS / 10
                mesh = model.mesher.following(profile, step / (1 + has_levels), not has_levels)
            if places:
                mesh = model.from_zero(mesh, self.setting.reaches_capacity(15))
            if model.seconds(states, mesh.slopes.size, places) > seconds:
                break
            try:
                solve = model.by_levels if has_levels else model.by_offered_wait
                latest = model.judged(solve(basis, mesh), mesh)
            except FloatingPointError:
                continue
            if rounds:
                changes.append(latest.distance(rounds[-1][0]))
            rounds.append((latest, states))
            error = _LEAST_ERROR + model.gaps.miss + model.service.miss
            error += latest.profile.noise if latest.profile else 0.0
            error += max(2 * changes[-1], changes[-2] / 2) if len(changes) > 2 else math.inf
            if not latest.figures.any():  # nobody waits, and nobody is lost
                error = _LEAST_ERROR
            if error <= self._goal:
                break
        if error > self._goal and len(changes) > 2:
            error += changes[-2] / 2
        is_cut = model.servers < self.setting.servers
        if not error < 1 or (is_cut and rounds[-1][0].profile):
            raise LimitError(_UNSETTLED)
        settled = _Settled(*rounds[-1], error)
        profile = settled.last.profile
        if profile and model.places and model.patience and model.crowding(profile) > 1e-6:
            try:
                return self._corrected(settled, profile)
            except FloatingPointError:
                raise LimitError(_UNSETTLED) from None
        return settled

    def _corrected(self, settled: _Settled, profile: WaitProfile) -> _Settled:
        """With both patience and a capacity, the offered wait does not tell who finds room.

        A twin with exponential patience can also be solved by its levels, which do tell. The ratio
        of its two solutions corrects ours. What remains is about the product of two shares: that
        correction, and how much the patience's shape matters.
        """
        model, last, states = self._model, settled.last, min(settled.states, _USUAL_STATES)
        twin = model.with_leaving(max(last.figures[4] / last.figures[1], 1e-100))
        mesh = model.from_zero(model.mesher.following(profile, 0.25, False), True)
        if mesh.slopes.size * (model.places or 0) * level_seconds(states) > _SECONDS:
            raise LimitError(_UNSETTLED)
        rough, right = (
            twin.judged(solve(Basis(states), mesh), mesh)
            for solve in (twin.by_offered_wait, twin.by_levels)
        )
        if rough.profile is None or right.profile is None:
            return settled
        both = rough.profile, right.profile
        first, last_time = max(p.middles[0] for p in both), min(p.middles[-3] for p in both)
        times = np.clip(profile.middles, first, last_time)
        logs = [np.interp(times, each.middles, each.logs) for each in both]
        flows = Flows.scaled(
            last.flows.at_once * _ratio(right.flows.at_once, rough.flows.at_once),
            profile.masses * np.exp(logs[1] - logs[0]),
            last.flows.lost * _ratio(right.flows.lost, rough.flows.lost),
            right.flows.levels,
        )
        corrected, shape = model.judged(flows, profile.mesh), last.distance(rough)
        error = settled.error + corrected.distance(last) * min(2 * shape + 0.015, 1)
        return _Settled(corrected, settled.states, error, shape)

    @cached_property
    def _offered(self) -> OfferedWait:
        flows, profile, _ = self._settled.last
        if profile is None:
            return OfferedWait(self.setting, nobody(), 1.0)
        total = flows.at_once + float(flows.masses.sum()) + profile.beyond
        table = profile.table(1 / total, self._model.unit)
        return OfferedWait(self.setting, table, flows.at_once / total)

    def error(self) -> float:
        return self._settled.error

    @cached_property
    def _loss_odds(self) -> float:
        odds = self._settled.last.flows.lost
        return odds if self.setting.patience else max(odds, self.setting.load - 1)

    def lost(self) -> float:
        return self._loss_odds * self.admitted()

    def admitted(self) -> float:
        return 1 / (1 + self._loss_odds)

    def abandoned(self) -> float:
        beyond_reach = self._offered.served() * self.admitted() - self.served()
        return self._offered.abandoned() * self.admitted() + beyond_reach

    def served(self) -> float:
        """With patience, it is held to what the servers can do."""
        most = 1 / self.setting.load if self.setting.patience else 1.0
        return min(self._offered.served() * self.admitted(), most)

    def waiting_time(self) -> ComputedTime:
        return self._offered.waiting_time

    def sojourn_time(self, wait: ComputedTime) -> ComputedTime:
        return self._offered.sojourn_time

    def number_in_system(self) -> DiscretePhaseType:
        """It is given the mean that Little's law asks for, which moves it within the error."""
        setting, (last, _, _, shape) = self.setting, self._settled
        mean = setting.rate * self.admitted() * self._offered.sojourn_time.mean()
        masses = self._from_level_zero(last.flows.levels)
        has_all_levels = masses.size > self._model.servers
        if last.profile is None or (has_all_levels and shape < 0.03):
            return counts(tilted(masses, mean))
        if setting.is_poisson and not has_all_levels:
            return number_in_system(self._offered, masses, mean)
        if setting.patience or setting.service.mass_at_zero:
            return counted(setting, int(min(max(1000 * setting.relaxation(), 2e6), 2e7)), mean)
        return self._number_by_levels(mean)

    def _from_level_zero(self, levels: Floats) -> Floats:
        check_table(self._model.lowest + levels.size)
        return np.pad(np.maximum(levels, 0), (self._model.lowest, 0))

    def _number_by_levels(self, mean: float) -> DiscretePhaseType:
        """The levels far below a capacity have the proportions that they have without one."""
        setting, model, states = self.setting, self._model, self._settled.states
        wait = self._offered.waiting_time
        longest = 1.3 * setting.rate * float(wait.isf(1e-12 * wait.sf(0))) + 40
        places = int(min(longest + 1, _SECONDS / (2 * level_seconds(model.size(states)))))
        masses = self._from_level_zero(model.by_levels(Basis(states), _NO_MESH, places).levels)
        if places > longest:
            return counts(tilted(masses, mean))
        head, idle = masses[: model.servers + places // 2], np.arange(model.servers, 0, -1)
        head = head * ((setting.servers - setting.erlangs) / (head[: idle.size] @ idle))
        beyond = max(1 - float(head.sum()), 1e-12)
        further = (mean - float(head @ np.arange(head.size))) / beyond - (head.size - 1)
        return counts(head, geometric(1 / max(further, 1)), beyond)


def _ratio(one: float, other: float) -> float:
    return one / other if min(one, other) > 0 else 1.0
