"""Bulk arrivals, M[X]/PH/1: batches of customers come to one server at a Poisson rate.

Batches arrive at the rate lambda, their size X has the generating function X(z), and the load is
rho = lambda E[X] E[S]. The first customer of a batch waits as in the M/PH/1 queue whose service is
the whole batch's work, S_1 + ... + S_X. Any customer also waits for the J ahead in its own batch:

    W = W_first + S_1 + ... + S_J,    P(J = j) = P(X > j) / E[X].

With A(z) and A_R(z) the generating functions of the batches that arrive during a service and
during what is left of one, the number in the system has

    E[z^N] = (1 - rho) A(X(z)) / (1 - rho A_R(X(z)) J(z)).

For an exponential service of the rate mu, that is the formula in Lui's notes:

    E[z^N] = mu (1 - rho) (1 - z) / (mu (1 - z) - lambda z (1 - X(z))).

X and J are discrete phase-type models with one matrix (b, b). With p phases of service, W has
2 b p. The closures keep those matrices as their factors.
"""

import numpy as np
lazy from scipy import sparse
lazy from scipy.sparse.linalg import spsolve

from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._m_ph_1 import m_ph_1_wait, residual_count
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution


def ahead_in_batch(batch: DiscretePhaseType) -> DiscretePhaseType:
    """J: how many of a customer's own batch are served first."""
    T = sparse.csr_matrix(batch.T)
    visits = np.maximum(spsolve((sparse.identity(batch.phases) - T).T.tocsc(), batch.alpha), 0)
    return DiscretePhaseType(T.T @ np.atleast_1d(visits) / visits.sum(), batch.T)


class BulkArrivals(Solution):
    name = "M/PH/1"

    @staticmethod
    def covers(setting: Setting) -> bool:
        is_poisson = setting.gaps.phases == 1 and not (setting.gaps.mass_at_zero or setting.process)
        is_single = setting.servers == setting.bulk == 1 and setting.is_unbounded
        return setting.batch is not None and is_poisson and is_single

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        assert setting.batch is not None
        self._batch, self._batch_rate = setting.batch, 1 / setting.gaps.mean()
        self._work = setting.service.random_sum(setting.batch)

    def waiting_time(self) -> PhaseType:
        first = m_ph_1_wait(self._batch_rate, self._work)
        return first + self.setting.service.random_sum(ahead_in_batch(self._batch))

    def number_in_system(self) -> DiscretePhaseType:
        service, batch, rate = self.setting.service, self._batch, self._batch_rate
        during, residual = (
            batch.random_sum(time.poisson_count(rate)) for time in (service, service.equilibrium())
        )
        count = residual_count(rate * self._work.mean())
        return during + (residual + ahead_in_batch(batch)).random_sum(count)
