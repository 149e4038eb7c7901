"""M/M/c for any number of servers: Erlang's delay formula, and the same with a capacity."""

import math
from functools import cached_property

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, PhaseType, exponential, geometric
from phasetype.queues._count_distributions import counts, sometimes
from phasetype.queues._erlang_b import MAX_TABLE, blocking_odds, check_table, poisson_shares
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution

_MAX_PLACES = MAX_TABLE // 10


def _with_a_free_server(setting: Setting, share: float) -> Floats:
    """The probabilities of 0 to c - 1 in the system, which sum to `share`."""
    return share * poisson_shares(setting.erlangs, setting.servers - 1)


class ErlangC(Solution):
    """The odds of having to wait are those of Erlang B over 1 - load. The wait is then exponential,
    at the rate of the spare servers. Those who need no service delay nobody, but wait as well.
    """

    name = "Erlang C"

    @staticmethod
    def covers(setting: Setting) -> bool:
        return setting.is_poisson and setting.service.phases == 1 and setting.is_unbounded

    @cached_property
    def _spare(self) -> float:
        return self.setting.servers - self.setting.erlangs

    @cached_property
    def _at_once_and_delayed(self) -> tuple[float, float]:
        servers = self.setting.servers
        odds = float(blocking_odds(servers, self.setting.erlangs)) * servers / self._spare
        return 1 / (1 + odds), odds / (1 + odds)

    @property
    def _drain(self) -> float:
        return self._spare * float(self.setting.service.exits[0])

    def waiting_time(self) -> PhaseType:
        model: PhaseType = sometimes(exponential(self._drain), *self._at_once_and_delayed)
        return model

    def number_in_system(self) -> DiscretePhaseType:
        at_once, delayed = self._at_once_and_delayed
        masses = _with_a_free_server(self.setting, at_once)
        if masses.size < self.setting.servers:
            return counts(masses)
        return counts(masses, geometric(self._drain / (self._drain + self.setting.rate)), delayed)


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
        return PhaseType._adopted(_core.countdown(departures._engine, busy[:-1], free))

    def number_in_system(self) -> DiscretePhaseType:
        free, busy = self._shares
        masses = _with_a_free_server(self.setting, free)
        if masses.size < self.setting.servers:
            return counts(masses)
        check_table(masses.size + busy.size - 1)
        return counts(np.concatenate([masses, busy]))
