"""Erlang C, the delay formula: M/M/c, for any number of servers.

With the offered load a = lambda / mu, rho = a / c, and B from Erlang B, an arrival must wait with
the probability C, where

    C / (1 - C) = B / (1 - B) / (1 - rho),    P(W > t) = C exp(-(c mu - lambda) t).

Below c, the number in the system is in Poisson's proportions, an array (c,). From there on it is
geometric: P(N = c + j) = C (1 - rho) rho^j.
"""

from functools import cached_property

from phasetype.distributions import DiscretePhaseType, PhaseType, exponential, geometric
from phasetype.distributions._mass_at_zero import with_mass_at_zero
from phasetype.queues._count_distributions import counts
from phasetype.queues._erlang_b import blocking_odds, poisson_shares
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution


class ErlangC(Solution):
    """Those who need no service delay nobody, but wait as the others do."""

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
        return with_mass_at_zero(exponential(self._drain), *self._at_once_and_delayed)

    def number_in_system(self) -> DiscretePhaseType:
        at_once, delayed = self._at_once_and_delayed
        masses = at_once * poisson_shares(self.setting.erlangs, self.setting.servers - 1)
        if masses.size < self.setting.servers:
            return counts(masses)
        return counts(masses, geometric(self._drain / (self._drain + self.setting.rate)), delayed)
