"""PH/M/1, whose server takes one customer or several at once, late arrivals included."""

import math

from phasetype.distributions import DiscretePhaseType, PhaseType, exponential, geometric
from phasetype.queues._count_distributions import sometimes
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
        model: DiscretePhaseType = sometimes(geometric(-math.expm1(self._log_root)), 1 - busy, busy)
        return model

    def waiting_time(self) -> PhaseType:
        model: PhaseType = sometimes(
            self._drain, self._cleared, math.exp(self._size * self._log_root)
        )
        return model
