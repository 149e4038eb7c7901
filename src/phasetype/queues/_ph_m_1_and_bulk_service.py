"""PH/M/1, and so Er/M/1; and bulk service, whose server takes up to b customers at once.

The gaps between arrivals have the mean 1 / lambda and the Laplace transform A(s), which for Er/M/1
is (k lambda / (k lambda + s))^k. A service ends at the rate mu, and late arrivals join one that is
under way. Without bulk service b is 1. All follows from one number, the root r in (0, 1) of

    r = A(mu (1 - r^b)).

An arrival finds n customers with the probability (1 - r) r^n, and waits if it finds b or more:

    P(W > t) = r^b exp(-mu (1 - r^b) t).

The server is busy for the share u of the time, and at a random time the number in the system has

    P(N = n) = u (1 - r) r^(n-1) for n > 0,    u = lambda (1 - r) / (mu (1 - r^b)).

So W and N have one phase each. Lui's notes set both Er/M/1 and bulk service as exercises.
"""

import math

from phasetype.distributions import DiscretePhaseType, PhaseType, exponential, geometric
from phasetype.distributions._mass_at_zero import with_mass_at_zero
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution


class PhM1(Solution):
    """An arrival finds n customers with probability (1 - r) r^n, where r = A(rate (1 - r^size))
    and A is the transform of the time between arrivals."""

    name = "PH/M/1"

    @staticmethod
    def covers(setting: Setting) -> bool:
        service, is_single = (
            setting.service,
            not (setting.gaps.mass_at_zero or setting.batch or setting.process),
        )
        is_exponential = service.phases == 1 and service.mass_at_zero == 0
        return is_exponential and is_single and setting.servers == 1 and setting.is_unbounded

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        gaps, rate, size = setting.gaps, 1 / setting.service.mean(), setting.bulk
        self._size, self._speed = size, rate * gaps.mean()
        residual = gaps.equilibrium()
        # Divided by 1 - r, the equation loses its root at 1. It is solved for log r.
        # SciPy's brentq finds the same root 0.5 ms sooner, but takes over 0.5 s to import.
        low, high = -800.0, 0.0
        while low < (middle := (low + high) / 2) < high:
            cleared = -math.expm1(size * middle)
            if middle < -1:
                short = gaps.laplace(rate * cleared) > math.exp(middle)
            else:
                short = self._speed * cleared * residual.laplace(rate * cleared) < -math.expm1(
                    middle
                )
            low, high = (middle, high) if short else (low, middle)
        self._log_root, self._cleared = high, -math.expm1(size * high)
        self._drain = exponential(rate * self._cleared)

    def utilization(self) -> float:
        return -math.expm1(self._log_root) / (self._speed * self._cleared)

    def number_in_system(self) -> DiscretePhaseType:
        busy = self.utilization()
        return with_mass_at_zero(geometric(-math.expm1(self._log_root)), 1 - busy, busy)

    def waiting_time(self) -> PhaseType:
        return with_mass_at_zero(self._drain, self._cleared, math.exp(self._size * self._log_root))
