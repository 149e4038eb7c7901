"""The exact wait and sojourn of each class at one server with priorities."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from phasetype import _core
from phasetype.distributions import DiscretePhaseType, PhaseType, mixture
from phasetype.queues._inverted_time import InvertedTime

#: A stiff or heavily loaded wait with more phases is read faster from its transform.
_MAX_PHASES = 200


class Traffic(NamedTuple):
    """The customers of one class."""

    rate: float
    service: PhaseType

    @property
    def load(self) -> float:
        return self.rate * self.service.mean()


class PriorityTime(InvertedTime):
    """The exact wait or sojourn of a class of a `PriorityQueue`, which is not phase-type.

    It has `pdf`, `cdf`, `sf`, `ppf`, `isf`, `tvar`, `median`, `moment`, `mean`, `var`, `std` and
    `mass_at_zero`, as a `PhaseType` does. The moments are exact, and the functions come from
    inverting the transform.

    Examples
    --------
    >>> p = ph.PriorityQueue([(0.25, ph.exponential(1)), (0.25, ph.exponential(1))])
    >>> wait = p.classes[1].waiting_time
    >>> round(wait.mean(), 4), wait.mass_at_zero, float(wait.ppf(0.4))
    (1.3333, 0.5, 0.0)
    """

    __slots__ = ("_arguments",)

    def __init__(
        self, classes: Sequence[Traffic], index: int, preemptive: bool, sojourn: bool
    ) -> None:
        self._arguments = classes, index, preemptive, sojourn
        self._engine = _core.priority_time(list(map(_fields, classes)), index, preemptive, sojourn)

    @property
    def mass_at_zero(self) -> float:
        """P(X = 0)."""
        return self._engine.mass_at_zero

    def __reduce__(self) -> tuple[Any, ...]:
        return PriorityTime, self._arguments

    def __repr__(self) -> str:
        _, index, _, sojourn = self._arguments
        subject = "sojourn" if sojourn else "wait"
        return f"<PriorityTime: {subject} of class {index}, mean {self.mean():.6g}>"


def _fields(traffic: Traffic) -> tuple[float, _core.Distribution, float, float]:
    rate, service = traffic
    if service.mass_at_zero == 0:
        return rate, service._engine, 1.0, 0.0
    return rate, service.residual(0)._engine, float(service.sf(0)), service.mass_at_zero


def exact_time(
    classes: Sequence[Traffic], index: int, preemptive: bool, sojourn: bool
) -> PhaseType | PriorityTime:
    """Nothing interrupts the highest class, so its times are phase-type."""
    top, lower = classes[0], () if preemptive else classes[1:]
    if index > 0 or sum(each.service.phases for each in (top, *lower)) > _MAX_PHASES:
        return PriorityTime(classes, index, preemptive, sojourn)
    # The wait of M/PH/1, and what is left of a lower service that the class's busy spell began in.
    wait = top.service.equilibrium().random_sum(DiscretePhaseType([top.load], [[top.load]]))
    if lower:
        loads = [each.load for each in lower]
        shares = [math.fsum([1, -top.load, *(-load for load in loads)]), *loads]
        parts = [PhaseType([0], [[-1 / top.service.mean()]])]
        parts += [each.service.equilibrium() for each in lower]
        wait += mixture(parts, [share / math.fsum(shares) for share in shares])
    return wait + top.service if sojourn else wait
