"""The machine-repair model: its equilibrium, and how long it takes to see all machines down.

Each of m machines fails at the rate lambda, and one repairman ends repairs at the rate mu. The
number down is a birth-and-death process, which rises from i at the rate (m - i) lambda. So its
equilibrium (m + 1,) is

    P(i down) ~ m! / (m - i)! (lambda / mu)^i.

The time tau_k until k are down is phase-type, with a tridiagonal generator (k, k). The most that
are seen down within the time t is M_t, with

    P(M_t >= k) = P(tau_k <= t).

For k = m that is Q_m(t), equation (5) of Samaan 1975.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
lazy from scipy import sparse

from phasetype import _core
from phasetype._checks import (
    Floats,
    positive_number,
    probability,
    real_number,
    whole_between,
    whole_number,
)
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.distributions._mass_at_zero import always_zero
from phasetype.distributions._sampling import seed_from
from phasetype.queues._count_distributions import counts, packed
from phasetype.queues._event_log import EventLog

_MAX_MACHINES, _MAX_SEEN, _MAX_EVENTS = 10**6, 500, 10**8


@dataclass(frozen=True)
class Repairman:
    r"""Machines that fail at random, and one repairman who repairs them one at a time.

    Each of the :math:`m` machines fails at the rate :math:`\lambda` while it works, and a repair
    ends at the rate :math:`\mu`. Both times are exponential (Samaan 1975). In equilibrium,

    .. math:: P(i \text{ are down}) \propto \frac{m!}{(m - i)!} (\lambda / \mu)^i.

    Parameters
    ----------
    machines : int
        How many machines there are, at least 1.
    failure_rate : float
        One over the mean time for which a machine works before it fails.
    repair_rate : float
        One over the mean time of a repair, in the same unit of time.

    Raises
    ------
    LimitError
        If the rates of failure and repair lie over a factor of 1e9 apart.

    See Also
    --------
    estimate_machines, estimate_rates : Estimate these parameters from a log.

    Examples
    --------
    >>> import phasetype as ph
    >>> shop = ph.Repairman(machines=2, failure_rate=1, repair_rate=1)
    >>> shop.number_down.pmf([0, 1, 2]).round(6), round(shop.availability, 6)
    (array([0.2, 0.4, 0.4]), 0.4)
    """

    machines: int
    failure_rate: float
    repair_rate: float

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "machines", whole_number(self.machines, "machines", 1, _MAX_MACHINES)
        )
        for name in "failure_rate", "repair_rate":
            object.__setattr__(self, name, positive_number(getattr(self, name), name))
        if not 1e-9 <= self.failure_rate / self.repair_rate <= 1e9 / self.machines:
            raise LimitError(
                "the rates of failure and repair lie over a factor of 1e9 apart. "
                "Check that they are in the same unit of time."
            )

    @cached_property
    def _stationary(self) -> Floats:
        ratios = np.log(np.arange(self.machines, 0, -1) * (self.failure_rate / self.repair_rate))
        peak = int(np.sum(ratios > 0))  # outwards from the mode, so that the sums stay short
        logs = np.r_[-np.cumsum(ratios[:peak][::-1])[::-1], 0, np.cumsum(ratios[peak:])]
        masses: Floats = np.exp(logs) / np.exp(logs).sum()
        return masses

    @cached_property
    def number_down(self) -> DiscretePhaseType:
        """The distribution of the number of machines that are down at a random time."""
        return counts(self._stationary)

    @property
    def utilization(self) -> float:
        """The share of the time that the repairman is busy."""
        return float(self._stationary[1:].sum())

    @property
    def throughput(self) -> float:
        """How many machines fail, and so how many are repaired, per unit of time."""
        return self.utilization * self.repair_rate

    @property
    def availability(self) -> float:
        """The share of the time that a machine works."""
        return self.throughput / (self.machines * self.failure_rate)

    @property
    def mean_downtime(self) -> float:
        """The mean time from a failure to the end of its repair, the wait for it included."""
        return float(self._stationary @ np.arange(self.machines + 1)) / self.throughput

    def first_passage(self, k: int, start: int = 0) -> PhaseType:
        """Return the distribution of the time until `k` machines are first down at once.

        Parameters
        ----------
        k : int
            The number down that ends the time, from 0 to `machines`. It may be below `start`.
        start : int, default 0
            How many machines are down now.

        Returns
        -------
        PhaseType
            It has a phase for each number that can be down on the way. It is zero if `k` is
            `start`.

        Examples
        --------
        The first of five machines fails at five times the rate of one.

        >>> round(ph.Repairman(5, 0.1, 1).first_passage(1).mean(), 6)
        2.0
        """
        k = whole_between(k, "k", 0, self.machines, ", which is all machines")
        start = whole_between(start, "start", 0, self.machines, ", which is all machines")
        if k == start:
            return always_zero()
        states = np.arange(k) if k > start else np.arange(k + 1, self.machines + 1)
        failing, repairing = (
            (self.machines - states) * self.failure_rate,
            (states > 0) * self.repair_rate,
        )
        # The smaller rate takes the rounding of the sum. Otherwise that would be an exit, and far
        # likelier than a long climb.
        total = failing + repairing
        failing = np.where(failing < repairing, total - repairing, failing)
        T = sparse.diags(
            [(total - failing)[1:], -total, failing[:-1]], [-1, 0, 1], (states.size,) * 2
        )
        return PhaseType(states == start, packed(T))

    def largest_seen(self, time: float) -> DiscretePhaseType:
        r"""Return the distribution of the most machines down at once within `time`.

        All machines work at first. With the first passage :math:`\tau_k` to :math:`k` down, the
        largest number :math:`M_t` has

        .. math:: P(M_t \ge k) = P(\tau_k \le t).

        Its probability at `machines` is :math:`Q_m(t)` of Samaan 1975: the chance that counting
        the machines that are down reveals how many there are.

        Parameters
        ----------
        time : float
            How long the machines are watched, at least 0.

        Returns
        -------
        DiscretePhaseType
            A distribution on 0 to `machines`.

        Raises
        ------
        LimitError
            If there are more than 500 machines.

        Examples
        --------
        >>> round(float(ph.Repairman(5, 0.3, 1).largest_seen(50).pmf(5)), 4)
        0.7751
        """
        if not 0 <= (time := real_number(time, "time")) < math.inf:
            raise ValueError(f"time is {time}, but must be finite and not negative.")
        whole_number(self.machines, "machines", 1, _MAX_SEEN, " for the largest number seen")
        reached, missed = [1.0], [0.0]
        while len(reached) <= self.machines and reached[-1] > 1e-200:
            passage = self.first_passage(len(reached))
            reached.append(float(passage.cdf(time)))
            missed.append(float(passage.sf(time)))
        from_above, from_below = -np.diff(reached, append=0), np.diff(missed, append=1)
        return counts(np.maximum(np.where(np.array(reached) < 0.5, from_above, from_below), 0))

    def observation_time(self, epsilon: float) -> float:
        r"""Return how long it takes to see all machines down at once, if all work at first.

        It is the time :math:`t` at which the first passage :math:`\tau_m` to all down has

        .. math:: P(\tau_m > t) = \epsilon.

        Parameters
        ----------
        epsilon : float
            The accepted risk of not having seen it, between 0 and 1.

        Returns
        -------
        float
            The time, in the unit of the rates.

        Examples
        --------
        >>> round(ph.Repairman(5, 0.3, 1).observation_time(0.046))
        100
        """
        passage, risk = self.first_passage(self.machines), probability(epsilon, "epsilon")
        if self._is_memoryless(passage):
            return -passage.mean() * math.log(risk)
        return float(passage.isf(risk))

    def _is_memoryless(self, passage: PhaseType) -> bool:
        """The passage is a sum of exponentials. All but the slowest are faster than a failure."""
        return passage.mean() * self.failure_rate > 1e13 * self.machines

    def simulate(self, duration: float, rng: Any = None, start: int = 0) -> EventLog:
        """Simulate the failures and repairs from the time 0 to `duration`.

        Parameters
        ----------
        duration : float
            How long to simulate, in the unit of the rates.
        rng : int or numpy.random.Generator, optional
            The seed. By default each call differs.
        start : int, default 0
            How many machines are down at the time 0.

        Returns
        -------
        EventLog
            A row for the start, and one for each failure and each repair.

        Raises
        ------
        LimitError
            If the path would have more than 100 million events.

        Examples
        --------
        >>> log = ph.Repairman(5, 0.3, 1).simulate(100, rng=0)
        >>> log.down[:2], log.end
        (array([0., 1.]), 100.0)
        """
        duration = positive_number(duration, "duration")
        start = whole_between(start, "start", 0, self.machines, ", which is all machines")
        if (events := 2 * self.throughput * duration) > _MAX_EVENTS:
            raise LimitError(
                f"the path would have {events:.2g} events, and the limit is {_MAX_EVENTS:,}."
            )
        rates = self.failure_rate, self.repair_rate
        return EventLog(
            *_core.simulate_repairs(self.machines, *rates, start, duration, seed_from(rng)),
            duration,
        )
