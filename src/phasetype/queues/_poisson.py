"""One server with Poisson arrivals, single or in batches: Pollaczek and Khinchine's formulas.

Each is a geometric sum of equilibrium residuals, so the closures keep its rank-one structure, and
nothing is subtracted.
"""

from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._counts import ahead_in_batch
from phasetype.queues._solution import Solution


class PoissonQueue(Solution):
    def __init__(self, rate: float, service: PhaseType, batch: DiscretePhaseType | None) -> None:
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
