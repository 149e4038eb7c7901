"""The exact wait and sojourn of each class at one server with priorities: Cobham's queue.

Class i has the load rho_i, and R_i(s) is the Laplace transform of what is left of its service. The
classes above k have the total rate lambda and the service transform S(s). A customer of class k
waits for the work V that is ahead, and for the busy periods of higher arrivals in the meantime:

    W(s) = V(u),    s = u - lambda + lambda S(u),
    V(u) = (1 - sum(rho_i) + sum(rho_i R_i(u) for i > k)) / (1 - sum(rho_i R_i(u) for i <= k)).

The sojourn has the transform W(s) S_k(s). With preemption the lower classes drop out of the sums,
and the sojourn has W(s) S_k(u). The engine inverts these (cpp/queues/priority_times.hpp). For the
highest class u = s, so its times are phase-type, and this file builds them from the closures.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from phasetype import _core
from phasetype.distributions import PhaseType, mixture
from phasetype.distributions._mass_at_zero import always_zero, positive_part
from phasetype.queues._inverted_time import InvertedTime
from phasetype.queues._m_ph_1 import m_ph_1_wait

#: A stiff or heavily loaded wait with more phases is read faster from its transform.
_MAX_PHASES = 200


class ClassDemand(NamedTuple):
    """The customers of one class."""

    rate: float
    service: PhaseType

    @property
    def load(self) -> float:
        return self.rate * self.service.mean()


class PriorityTime(InvertedTime):
    r"""The exact wait or sojourn of a class of a `PriorityQueue`, where that is not phase-type.

    `PriorityClass.waiting_time` and `PriorityClass.sojourn_time` make it. A customer waits for the
    work that is ahead on arrival, of the Laplace transform :math:`V`, and for the busy periods of
    the higher classes that start meanwhile. With the total rate :math:`\lambda` of those classes,
    and the transform :math:`B` of their busy period, the wait has the transform

    .. math:: W(s) = V(s + \lambda - \lambda B(s)).

    The moments are exact. The other functions come from inverting the transform by Abate and
    Whitt's Euler summation, and the cdf is good to about 1e-10.

    Examples
    --------
    >>> import phasetype as ph
    >>> p = ph.PriorityQueue([(0.25, ph.exponential(1)), (0.25, ph.exponential(1))])
    >>> wait = p.classes[1].waiting_time
    >>> round(wait.mean(), 4), wait.mass_at_zero, float(wait.ppf(0.4))
    (1.3333, 0.5, 0.0)
    """

    __slots__ = ("_arguments",)

    def __init__(
        self, classes: Sequence[ClassDemand], index: int, preemptive: bool, sojourn: bool
    ) -> None:
        self._arguments = classes, index, preemptive, sojourn
        self._engine = _core.priority_time(list(map(_fields, classes)), index, preemptive, sojourn)

    @property
    def mass_at_zero(self) -> float:
        """The probability that the time is zero: for a wait, the share who do not wait."""
        return self._engine.mass_at_zero

    def __reduce__(self) -> tuple[Any, ...]:
        return PriorityTime, self._arguments

    def __repr__(self) -> str:
        _, index, _, sojourn = self._arguments
        subject = "sojourn" if sojourn else "wait"
        return f"<PriorityTime: {subject} of class {index}, mean {self.mean():.6g}>"


def _fields(demand: ClassDemand) -> tuple[float, _core.Distribution, float, float]:
    rate, service = demand
    lasting, positive = positive_part(service)
    return rate, positive._engine, lasting, service.mass_at_zero


def exact_time(
    classes: Sequence[ClassDemand], index: int, preemptive: bool, sojourn: bool
) -> PhaseType | PriorityTime:
    """Nothing interrupts the highest class, so its times are phase-type."""
    top, lower = classes[0], () if preemptive else classes[1:]
    if index > 0 or sum(each.service.phases for each in (top, *lower)) > _MAX_PHASES:
        return PriorityTime(classes, index, preemptive, sojourn)
    # The wait of M/PH/1, and what is left of a lower service that the class's busy spell began in.
    wait = m_ph_1_wait(top.rate, top.service)
    if lower:
        loads = [each.load for each in lower]
        shares = [math.fsum([1, -top.load, *(-load for load in loads)]), *loads]
        parts = [always_zero(1 / top.service.mean())]
        parts += [each.service.equilibrium() for each in lower]
        wait += mixture(parts, [share / math.fsum(shares) for share in shares])
    return wait + top.service if sojourn else wait
