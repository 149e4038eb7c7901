"""What each solver gives."""

from abc import ABC, abstractmethod

from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._observed import ObservedTime


class Solution(ABC):
    """A solver does its work when it is first asked."""

    @abstractmethod
    def number_in_system(self) -> DiscretePhaseType: ...

    @abstractmethod
    def waiting_time(self) -> PhaseType | ObservedTime: ...

    def loss_probability(self) -> float:
        return 0.0

    def admitted(self) -> float:
        """1 - loss_probability(), which may be far below its rounding."""
        return 1.0
