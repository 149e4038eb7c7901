"""A queue in the terms of cpp/queues/reduced_state.hpp. The mean service is the unit of time.

Where too few states give negative probabilities, a `FloatingPointError` says so.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.distributions import exponential, mixture
from phasetype.distributions._mass_at_zero import positive_part
from phasetype.queues._balanced_truncation import modes_of
from phasetype.queues._erlang_b import blocking_odds
from phasetype.queues._offered_wait import Crowd
from phasetype.queues._ph_ph_c import level_seconds, threads_for
from phasetype.queues._piecewise_density import divided, landmarks
from phasetype.queues._setting import Setting
from phasetype.queues._wait_mesh import Mesh, Mesher, WaitProfile

#: A smaller chance of a wait or a loss is given as zero.
_NEVER = 1e-20
_MAX_ENTRIES = 5 * 10**7


class Basis(NamedTuple):
    states: int
    #: How much the choice of the states favours fast modes, as a power of their rates.
    lean: float = 0.0


class Flows(NamedTuple):
    """The arrivals who find a free server, who find the offered wait in each cell, and who are
    lost, each as a share of those admitted."""

    at_once: float
    masses: Floats
    lost: float
    #: In proportion, the time with each number in the system from the lowest level on.
    levels: Floats

    @classmethod
    def scaled(cls, at_once: float, masses: Floats, lost: float, levels: Floats) -> Flows:
        """The engine's have either sign, that of a lowest level which is too rare to be right."""
        if not 0 < abs(total := at_once + float(masses.sum())) < math.inf:
            raise FloatingPointError
        return cls(at_once / total, masses / total, lost / total, levels / total)


class Round(NamedTuple):
    """One solution. It has no profile if nobody waits."""

    flows: Flows
    profile: WaitProfile | None
    figures: Floats

    def distance(self, other: Round) -> float:
        """The largest relative one. A rare loss is measured against the share who wait."""
        scales = np.maximum(np.abs(self.figures), 1e-300)
        scales[-1] = max(scales[-1], 1e-3 * self.figures[0])
        return float((np.abs(self.figures - other.figures) / scales).max())


class ReducedModel:
    def __init__(self, setting: Setting) -> None:
        gaps, service, patience = setting.gaps, setting.service, setting.patience
        self.places = setting.places if setting.reaches_capacity(60) else None
        if service.mass_at_zero and self.places is None:
            # Those who need no service delay nobody, and wait as the others do.
            lasting, service = positive_part(service)
            gaps = gaps / lasting if gaps.phases == 1 else gaps.geometric_sum(lasting)
        elif service.mass_at_zero:
            instant = exponential(1e4 * (setting.rate + setting.servers / service.mean()))
            lasting, positive = positive_part(service)
            service = mixture([positive, instant], [lasting, service.mass_at_zero])
        self.unit, self.erlangs = service.mean(), service.mean() / gaps.mean()
        self.patience = patience and patience / self.unit
        self.gaps, self.service = modes_of(gaps, 3e-4), modes_of(service, 1e-5)
        self.deviation = math.sqrt(self.erlangs * max(gaps.scv(), 1))
        #: With more servers than these, nobody waits.
        self.servers = min(setting.servers, math.ceil(self.erlangs + 12 * self.deviation + 100))
        self.lowest = max(int(min(self.erlangs, self.servers) - 5.5 * self.deviation) - 2, 0)
        self._slowness = replace(setting, gaps=gaps, service=service).spread
        self._haste = max(2 / (gaps.scv() + service.scv()), 1)

    def staying(self, v: Floats) -> Floats:
        staying: Floats = self.patience.sf(v) if self.patience else np.ones_like(v)
        return staying

    @cached_property
    def _marks(self) -> Floats:
        """Times from zero on, between which the patience changes little."""
        if not (self.patience and self.patience.mean()):
            return np.zeros(1)
        marks = divided(landmarks(self.patience), 8)
        return marks[: 2 + np.count_nonzero(self.patience.sf(marks) > 1e-30)]

    @cached_property
    def _crowd(self) -> Crowd:
        return Crowd(self.erlangs, self.patience)

    def odds(self, v: Floats) -> Floats:
        """That an arrival who finds this offered wait is lost, as they are in Erlang A."""
        return np.zeros_like(v) if not self.places else blocking_odds(self.places, self._crowd(v))

    @cached_property
    def mesher(self) -> Mesher:
        marks = self._marks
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

    def engine(self, basis: Basis) -> _core.ReducedQueue:
        """A monomial's share in the result falls about as the product of its modes' weights. Those
        favour the slow modes, which matter less where patience or a capacity keeps waits short. The
        constants gave the least error on some hundred random queues."""
        lean = basis.lean + (0.1 if self.patience is None and self.places is None else 0.2)
        weights = self.service.weights * np.clip(self.service.rates, 1e-3, 10) ** lean
        costs = 0.3 + np.log1p(2.5 / weights)
        arrays = self.gaps.arrays(self.erlangs), self.service.arrays()
        return _core.ReducedQueue(*arrays, costs, self.servers, basis.states)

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

    def by_offered_wait(self, basis: Basis, mesh: Mesh) -> Flows:
        points = mesh.points
        admitted = mesh.shares / (1 + (odds := self.odds(points)))
        joining = (admitted * self.staying(points)).sum(axis=1)
        time, found = self.engine(basis).offered_wait(
            self.lowest, mesh.fitted_widths, joining, threads_for(self.size(basis.states))
        )
        free = self.servers - self.lowest
        lost = float(found[free:] @ (admitted * odds).sum(axis=1))
        masses = found[free:] * admitted.sum(axis=1)
        return Flows.scaled(float(found[:free].sum()), masses, lost, time[:free])

    def by_levels(self, basis: Basis, mesh: Mesh, places: int | None = None) -> Flows:
        """With a capacity, and with exponential patience or none."""
        leaving = 1 / self.patience.mean() if self.patience else 0.0
        time, found, ending = self.engine(basis).levels(
            self.lowest,
            (self.places or 0) if places is None else places,
            leaving,
            np.diff(mesh.edges),
            threads_for(self.size(basis.states)),
        )
        at_once = float(found[: self.servers - self.lowest].sum())
        return Flows.scaled(at_once, ending, float(found[-1]), time)

    def from_zero(self, mesh: Mesh, is_crowded: bool) -> Mesh:
        """The mesh for `by_levels`, which steps through a wait from its start. The time of n
        departures has a spread of about sqrt(n) of them, which no cell may pass."""
        edges = np.union1d(mesh.edges, self.mesher.start(mesh.edges[0]))
        spreads = np.sqrt(edges[1:] / (self.servers * self._haste))
        is_narrow = is_crowded & (edges[:-1] * self.servers < 1.5 * (self.places or 0))
        edges = divided(edges, np.where(is_narrow, np.ceil(np.diff(edges) / spreads / 0.3), 1))
        return Mesh(edges, np.zeros(edges.size - 1))

    def with_leaving(self, rate: float) -> ReducedModel:
        """The same with exponential patience."""
        twin = copy.copy(self)
        twin.patience = exponential(rate)
        for name in "_marks", "_crowd":
            vars(twin).pop(name, None)
        return twin

    def crowding(self, profile: WaitProfile) -> float:
        """About the share of those who wait that find no room, if arrivals are bursty (Hayward)."""
        bursts = self.deviation**2 / self.erlangs
        places = math.ceil((self.places or 1) / bursts)
        odds = blocking_odds(places, self._crowd(profile.middles) / bursts)
        return float(profile.masses @ odds / profile.masses.sum())

    def judged(self, flows: Flows, mesh: Mesh) -> Round:
        loss = flows.lost if flows.lost > _NEVER else 0.0
        if np.abs(flows.masses).sum() < _NEVER:
            return Round(flows._replace(lost=loss), None, np.array([0, 0, 0, 0, 0, loss]))
        profile = WaitProfile(mesh.edges, flows.masses, flows.at_once)
        kept = Flows(max(flows.at_once, 0), profile.masses, loss, flows.levels)
        return Round(kept, profile, np.append(self._figures(profile), loss))

    def _figures(self, profile: WaitProfile) -> Floats:
        """The share who find no free server, the mean wait, two late quantiles of those who wait,
        and the share who give up."""
        edges = profile.mesh.edges
        grid = divided(np.union1d(edges, self._marks[self._marks < edges[-1]]), 2)
        offered = profile.upper(grid)
        staying = self.staying(grid)
        logs = np.log(np.maximum(offered * staying, 1e-300))
        falls = np.maximum(-np.diff(logs), 1e-9)
        means = np.exp(logs[:-1]) * -np.expm1(-falls) / falls
        leaving = 0.0
        if self.patience:
            gone = self.patience.cdf(grid)
            halfway = profile.upper((grid[:-1] + grid[1:]) / 2)
            leaving = gone[0] * offered[0] + float(halfway @ np.diff(gone))
        late = np.interp([3.0, 4.6], logs[0] - logs, grid)
        return np.array([offered[0], means @ np.diff(grid), *late, leaving])
