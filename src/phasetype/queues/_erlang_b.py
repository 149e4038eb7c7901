"""Erlang B, the loss formula: M/G/c/c, in which nobody may wait.

The offered load is a = lambda E[S], and nothing else of the service matters. The number in the
system is Poisson around a, cut off above the c servers, so the share of arrivals that are lost is

    B = (a^c / c!) / sum(a^n / n! for n = 0..c).

The solvers use the odds B / (1 - B), of the same shape as a, which give B and 1 - B in full.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
lazy from scipy.special import gammaincc

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, PhaseType, erlang
from phasetype.distributions._mass_at_zero import always_zero
from phasetype.queues._count_distributions import counts
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution

#: The engine holds no longer table of a count.
MAX_TABLE = 10_000_000
#: That of an Erlang distribution.
_MAX_SHAPE = 10_000_000


def blocking_odds(servers: int, erlangs: ArrayLike) -> Any:
    """B / (1 - B), which is P(N = c) / P(N < c) where N is Poisson around the offered load a.

    The time of the c-th event of a Poisson process has the density P(N = c) c / a at a.
    """
    # By SciPy's gammaincc this is 0 / 0 at a = 20 c = 2,000, and has 9 digits at c = 1e6.
    if servers > _MAX_SHAPE:
        return _odds_of_very_many(servers, np.asarray(erlangs, np.float64))
    return erlang(servers, 1).hazard(erlangs) * (np.asarray(erlangs) / servers)


def _odds_of_very_many(servers: int, erlangs: Floats) -> Any:
    """By Stirling's formula; and where P(N < c) underflows, by the continued fraction's start."""
    excess = np.maximum(erlangs / servers - 1, -0.5)
    is_flooded = excess * math.sqrt(servers) > 30
    near, far = np.where(is_flooded, 0, excess), np.where(is_flooded, excess * servers, 1)
    peak = math.exp(-1 / (12 * servers)) / math.sqrt(2 * math.pi * servers)
    odds = (
        peak * np.exp(servers * (np.log1p(near) - near)) / gammaincc(servers, servers * (1 + near))
    )
    fraction = (
        far + 1 + (servers - 1) / (far + 3 + 2 * (servers - 2) / (far + 5 + 3 * servers / far))
    )
    return np.where(is_flooded, fraction / servers, odds)[()]


def check_table(longest: float) -> None:
    if longest > MAX_TABLE:
        raise LimitError(
            f"the number in the system reaches {longest:,.0f}, and the limit of its table is "
            f"{MAX_TABLE:,}. Its mean is arrival_rate * (1 - loss_probability) * "
            "sojourn_time.mean()."
        )


def poisson_shares(mean: float, most: int) -> Floats:
    """A Poisson distribution cut off above `most`, or where it underflows."""
    # SciPy's poisson.pmf has 9 digits at a mean of 1e6, and takes four times as long.
    check_table(last := min(most, math.ceil(mean + 40 * math.sqrt(mean) + 200)))
    mode, ratios = min(math.floor(mean), last), np.arange(1.0, last + 1)
    below, above = np.cumprod(ratios[:mode][::-1] / mean)[::-1], np.cumprod(mean / ratios[mode:])
    masses: Floats = np.concatenate([below, [1], above])
    return masses / math.fsum(masses[masses > 1e-20])


class ErlangB(Solution):
    """Customers without any patience are the same queue, but count as giving up."""

    name = "Erlang B"

    @staticmethod
    def covers(setting: Setting) -> bool:
        patience = setting.patience
        return setting.is_poisson and (
            setting.places == 0 or bool(patience and not patience.mean())
        )

    @cached_property
    def _odds(self) -> float:
        return float(blocking_odds(self.setting.servers, self.setting.erlangs))

    def waiting_time(self) -> PhaseType:
        return always_zero()

    def sojourn_time(self, wait: PhaseType) -> Any:
        if self.setting.true_service is not None:
            return self.setting.true_service
        return self.setting.service.random_sum(counts(np.array([self.abandoned(), self.served()])))

    def number_in_system(self) -> DiscretePhaseType:
        return counts(poisson_shares(self.setting.erlangs, self.setting.servers))

    def lost(self) -> float:
        return self._odds * self.served() * (self.setting.places == 0)

    def abandoned(self) -> float:
        return self._odds * self.served() * (self.setting.places != 0)

    def admitted(self) -> float:
        return self.served() if self.setting.places == 0 else 1.0

    def served(self) -> float:
        return 1 / (1 + self._odds)
