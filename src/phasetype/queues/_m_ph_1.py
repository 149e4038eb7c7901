"""M/PH/1, and so M/Er/1: the wait and the number in the system, by Pollaczek and Khinchine.

Customers arrive at the Poisson rate lambda. The service S has the start alpha (p,), the generator
T (p, p) and the exits t (p,), and the load is rho = lambda E[S]. What is left of a service at a
random time is R, which starts from pi = alpha (-T)^-1 / E[S]. Then

    W = R_1 + ... + R_G,    P(G = n) = (1 - rho) rho^n,

so the wait W is phase-type, with the start rho pi (p,) and the generator T + rho t pi (p, p). The
number in the system N counts the arrivals during a sojourn. With A(z) and A_R(z) the generating
functions of the arrivals during S and during R,

    E[z^N] = (1 - rho) A(z) / (1 - rho A_R(z)).

Both are built from the closures, which keep the rank-one structure and subtract nothing.

Sources: Ausín, Wiper and Lillo 2001, sections 3.2 and 3.3; Lui for M/Er/1. Pérez 2006 misprints
the wait's start as (1 - rho) pi.
"""

from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._setting import Setting
from phasetype.queues._solution import Solution


def residual_count(load: float) -> DiscretePhaseType:
    """G: how many residual services make up a wait."""
    return DiscretePhaseType([load], [[load]])


def m_ph_1_wait(rate: float, service: PhaseType) -> PhaseType:
    return service.equilibrium().random_sum(residual_count(rate * service.mean()))


class MPh1(Solution):
    name = "M/PH/1"

    @staticmethod
    def covers(setting: Setting) -> bool:
        return setting.is_poisson and setting.servers == 1 and setting.is_unbounded

    def waiting_time(self) -> PhaseType:
        return m_ph_1_wait(self.setting.rate, self.setting.service)

    def number_in_system(self) -> DiscretePhaseType:
        rate, service = self.setting.rate, self.setting.service
        during, residual = (time.poisson_count(rate) for time in (service, service.equilibrium()))
        return during + residual.random_sum(residual_count(self.setting.erlangs))
