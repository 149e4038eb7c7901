"""PH/PH/c and MAP/PH/c, with or without a capacity, by the matrix-geometric method.

A level is a number in the system. Its states are the phase of the arrivals, and how many servers
are in each phase of the service. With a phases of arrival, p of service and c busy servers, it has

    m = a C(c + p - 1, p - 1)

states. With the rates up, within and down a level as the matrices A0, A1 and A2 (m, m), and without
a capacity, the levels from c on have the probabilities x_n (m,) of Neuts's form

    x_(n+1) = x_n R,    A0 + R A1 + R^2 A2 = 0.

This file predicts the cost and holds the limits. The engine solves the levels and makes the wait:
cpp/queues/quasi_birth_death.hpp has its equations, and cpp/queues/ph_ph_c.hpp its interface.
"""

import math
from functools import cached_property

from phasetype import _core
from phasetype._checks import thread_count
from phasetype._errors import LimitError
from phasetype.arrivals._kronecker_sums import joined, states_of
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution

MAX_LEVEL_STATES = 2000
_MAX_LEVELS, _MAX_ENTRIES = 100_000, 5 * 10**7
#: Below so many states a level, a second thread costs more than it saves.
_THREADED_STATES = 128


def level_seconds(states: float) -> float:
    """About what it takes to eliminate a level."""
    return 4e-6 + 2e-8 * states**2 + 5e-11 * states**3


def threads_for(states: int) -> int:
    return thread_count(None) if states >= _THREADED_STATES else 1


def _arrival_phases(setting: Setting) -> int:
    return setting.gaps.phases if setting.process is None else states_of(setting.process._streams)


def _level_states(setting: Setting, busy: int) -> int:
    phases = setting.service.phases
    return _arrival_phases(setting) * math.comb(busy + phases - 1, min(phases - 1, busy))


def _too_many_states(setting: Setting, states: int, is_a_bound: bool) -> LimitError:
    fewer = 0
    while _arrival_phases(setting) * math.comb(setting.servers + fewer, fewer) <= MAX_LEVEL_STATES:
        fewer += 1
    remedy = (
        f"the service with {fewer} phases or fewer" if fewer else "the arrivals with fewer phases"
    )
    size = f"{states:,}" if states < 10**15 else f"over 1e{math.floor(math.log10(states))}"
    return LimitError(
        f"this queue has {'at least ' * is_a_bound}{size} states for each number in the system, "
        f"and the limit is {MAX_LEVEL_STATES:,}. To pass it, fit {remedy}."
    )


class PhPhCSolution(Solution):
    name = "PH/PH/c"

    @staticmethod
    def covers(setting: Setting) -> bool:
        return setting.is_renewal and setting.patience is None

    @staticmethod
    def seconds(setting: Setting) -> float:
        arrivals, service, servers = _arrival_phases(setting), setting.service, setting.servers
        large = max(arrivals, service.phases) > MAX_LEVEL_STATES
        states = arrivals * service.phases if large else _level_states(setting, servers)
        if states > MAX_LEVEL_STATES:
            raise _too_many_states(setting, states, large)
        levels = setting.capacity or servers
        if service.phases == 1:
            sizes = [(states, levels)]
        else:
            sizes = [(_level_states(setting, n), 1) for n in range(servers)]
            sizes.append((states, levels - servers))
        if levels > _MAX_LEVELS or sum(count * size**2 for size, count in sizes) > _MAX_ENTRIES:
            raise LimitError(
                f"this queue has {levels:,} levels of up to {states:,} states. The limits are "
                f"{_MAX_LEVELS:,} levels, and {_MAX_ENTRIES:,} for the sum of their squared sizes."
            )
        above = (
            10 * (setting.places or 0) * states * 1e-6
            if setting.capacity
            else 60 * level_seconds(states)
        )
        return above + sum(count * level_seconds(size) for size, count in sizes)

    @cached_property
    def _threads(self) -> int:
        return threads_for(_level_states(self.setting, self.setting.servers))

    @cached_property
    def _engine(self) -> _core.PhPhC:
        setting = self.setting
        service = setting.service._engine
        return _core.PhPhC(self._inflow(), service, setting.servers, setting.places, self._threads)

    def _inflow(self) -> _core.Inflow:
        return _core.Inflow(self.setting.gaps._engine)

    def lost(self) -> float:
        return self._engine.lost_and_admitted()[0] if self.setting.capacity else 0.0

    def admitted(self) -> float:
        return self._engine.lost_and_admitted()[1] if self.setting.capacity else 1.0

    def waiting_time(self) -> PhaseType:
        return PhaseType._adopted(self._engine.waiting_time(self._threads))

    def number_in_system(self) -> DiscretePhaseType:
        return DiscretePhaseType._adopted(self._engine.number_in_system(self._threads))


class MapPhCSolution(PhPhCSolution):
    name = "MAP/PH/c"

    @staticmethod
    def covers(setting: Setting) -> bool:
        return setting.is_one_by_one and setting.patience is None and setting.process is not None

    def _inflow(self) -> _core.Inflow:
        assert self.setting.process is not None
        return _core.Inflow.of_process(*joined(self.setting.process._streams))
