"""M/PH/1, with single arrivals or batches: Pollaczek and Khinchine's formulas.

Each is a geometric sum of equilibrium residuals, so the closures keep its rank-one structure, and
nothing is subtracted.
"""

from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._count_distributions import ahead_in_batch
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution


class MPh1(Solution):
    name = "M/PH/1"

    @staticmethod
    def covers(setting: Setting) -> bool:
        is_poisson = setting.gaps.phases == 1 and not (setting.gaps.mass_at_zero or setting.process)
        return is_poisson and setting.servers == setting.bulk == 1 and setting.is_unbounded

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        rate, service, batch = 1 / setting.gaps.mean(), setting.service, setting.batch
        self.rate, self._service, self._batch = rate, service, batch
        #: What one arrival brings.
        self.work = service.random_sum(batch) if batch else service
        load = rate * self.work.mean()
        self._ladders = DiscretePhaseType([load], [[load]])

    def waiting_time(self) -> PhaseType:
        first = self.work.equilibrium().random_sum(self._ladders)
        return (
            first + self._service.random_sum(ahead_in_batch(self._batch)) if self._batch else first
        )

    def number_in_system(self) -> DiscretePhaseType:
        """Its generating function is (1 - load) A(z) / (1 - load A_e(z)), where A counts those who
        arrive during a service, and A_e is its discrete equilibrium."""
        during, residual = (
            time.poisson_count(self.rate) for time in (self._service, self._service.equilibrium())
        )
        if self._batch:
            during = self._batch.random_sum(during)
            residual = self._batch.random_sum(residual) + ahead_in_batch(self._batch)
        return during + residual.random_sum(self._ladders)
