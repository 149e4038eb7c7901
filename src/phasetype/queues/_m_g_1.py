"""M/G/1 with a transformed service: the moments of the wait, by Pollaczek and Khinchine's formula.

With Poisson arrivals at the rate lambda, the service S and the load rho = lambda E[S],

    P(W > 0) = rho,
    E[W] = lambda E[S^2] / (2 (1 - rho)),
    Var[W] = E[W]^2 + lambda E[S^3] / (3 (1 - rho)).

These are exact, and may be infinite. The rest of the distribution comes from a simulation.
"""

import math
from functools import partial
from typing import Any

from phasetype._checks import Floats
from phasetype.queues._corrected_time import CorrectedTime
from phasetype.queues._observed_time import ObservedTime
from phasetype.queues._setting import Setting
from phasetype.queues._simulation import SimulatedSolution


def _pollaczek_khinchine(setting: Setting) -> tuple[float, float]:
    """The mean and the standard deviation of the wait of M/G/1."""
    assert setting.true_service is not None
    scale = setting.rate / (1 - setting.load)
    mean = scale * setting.true_service.moment(2) / 2
    return mean, math.hypot(mean, math.sqrt(scale * setting.true_service.moment(3) / 3))


def _least_loss(setting: Setting, x: Floats) -> Any:
    """Of the wait of M/G/1, which is a geometric sum of what is left of services, and so is at
    least their largest. Far out in a heavy tail the bound is exact."""
    service, load = setting.true_service, setting.load
    assert service is not None
    return setting.rate * service.loss(x, 2) / (1 - load + setting.rate * service.loss(x))


class MG1(SimulatedSolution):
    """It runs the simulation only when it is asked for a figure that no formula gives."""

    name = "M/G/1"
    has_exact_mean = True

    @staticmethod
    def covers(setting: Setting) -> bool:
        is_single = setting.servers == 1 and setting.is_poisson and setting.is_unbounded
        return is_single and setting.true_service is not None

    def waiting_time(self) -> ObservedTime:
        mean, std = _pollaczek_khinchine(self.setting)
        return CorrectedTime(
            lambda: self.run.waiting_time,
            mean,
            std,
            self.setting.load,
            partial(_least_loss, self.setting),
        )

    def sojourn_time(self, wait: ObservedTime) -> ObservedTime:
        service = self.setting.true_service
        assert service is not None
        mean, std = wait.mean() + service.mean(), math.hypot(wait.std(), service.std())
        return CorrectedTime(
            lambda: self.run.sojourn_time, mean, std, None, partial(_least_loss, self.setting)
        )
