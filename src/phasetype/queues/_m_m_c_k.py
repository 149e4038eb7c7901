"""M/M/c/K: exponential servers and a capacity, as a birth-and-death process.

With the offered load a = lambda / mu and rho = a / c, which may be 1 or more,

    P(N = n) ~ a^n / n! up to c,    P(N = c + j) = P(N = c) rho^j for j = 0..K - c.

The second part is an array (K - c + 1,), whose last entry is the share of arrivals that are lost.
An admitted customer who finds c + j waits for j + 1 departures at the rate c mu, and the engine
mixes those Erlang times (cpp/queues/finite_capacity_wait.hpp).
"""

import math
from functools import cached_property

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._count_distributions import counts
from phasetype.queues._erlang_b import MAX_TABLE, blocking_odds, check_table, poisson_shares
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution

_MAX_PLACES = MAX_TABLE // 10


class MMcK(Solution):
    """With all servers busy, each further customer is `load` times as likely as the last."""

    name = "M/M/c/K"

    @staticmethod
    def covers(setting: Setting) -> bool:
        is_exponential = setting.service.phases == 1 and setting.service.mass_at_zero == 0
        return (
            setting.is_poisson and is_exponential and not setting.patience and bool(setting.places)
        )

    @staticmethod
    def seconds(setting: Setting) -> float:
        if (places := setting.places or 0) > _MAX_PLACES:
            raise LimitError(
                f"this queue has {places:,} places to wait, and the limit is {_MAX_PLACES:,}."
            )
        return 1e-5 * places

    @cached_property
    def _shares(self) -> tuple[float, Floats]:
        """Of a free server, and of each number who wait."""
        setting, waiting = self.setting, np.arange((self.setting.places or 0) + 1)
        growth = (
            math.log1p((setting.erlangs - setting.servers) / setting.servers)
            if setting.load > 0.5
            else math.log(setting.load)
        )
        logs = growth * (waiting - waiting[-1] * (growth > 0))
        free, busy = (
            math.exp(logs[0]),
            blocking_odds(setting.servers, setting.erlangs) * np.exp(logs),
        )
        total = free + float(busy.sum())
        return free / total, busy / total

    def lost(self) -> float:
        return float(self._shares[1][-1])

    def admitted(self) -> float:
        return self._shares[0] + float(self._shares[1][:-1].sum())

    def waiting_time(self) -> PhaseType:
        free, busy = self._shares
        departures = self.setting.service / self.setting.servers
        return PhaseType._adopted(_core.finite_capacity_wait(departures._engine, busy[:-1], free))

    def number_in_system(self) -> DiscretePhaseType:
        free, busy = self._shares
        masses = free * poisson_shares(self.setting.erlangs, self.setting.servers - 1)
        if masses.size < self.setting.servers:
            return counts(masses)
        check_table(masses.size + busy.size - 1)
        return counts(np.concatenate([masses, busy]))
