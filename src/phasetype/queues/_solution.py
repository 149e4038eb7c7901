"""What each solver states and gives."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from phasetype.distributions import DiscretePhaseType
from phasetype.queues._setting import Setting


class Solution(ABC):
    """A solver does its work when it is first asked."""

    method: ClassVar[str] = "exact"
    name: ClassVar[str]

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @staticmethod
    @abstractmethod
    def covers(setting: Setting) -> bool:
        """Whether it takes this kind of queue, at some size."""

    @staticmethod
    def seconds(setting: Setting) -> float:
        """About what it will take on two cores. Raises `LimitError` if the queue is too large."""
        return 0.0

    @abstractmethod
    def waiting_time(self) -> Any: ...

    @abstractmethod
    def number_in_system(self) -> DiscretePhaseType: ...

    def sojourn_time(self, wait: Any) -> Any:
        """`wait` is its own waiting time."""
        return wait + self.setting.service

    def lost(self) -> float:
        """This and the next three are shares of all arrivals, each found without subtracting."""
        return 0.0

    def admitted(self) -> float:
        return 1.0

    def abandoned(self) -> float:
        return 0.0

    def served(self) -> float:
        return self.admitted()

    def utilization(self) -> float:
        return min(self.setting.load * self.served(), 1.0)

    def error(self) -> float:
        """See `Queue.error`."""
        return 0.0
