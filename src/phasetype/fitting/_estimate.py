"""What an estimator gives the driver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phasetype.fitting._fit_data import FitData
    from phasetype.fitting._request import Request

#: Takes the phases, the iteration, the log-likelihood per value, and the share that is done.
type Report = Callable[[int, int, float, float], object] | None


@dataclass(frozen=True)
class Estimate:
    #: Of the values given that they are not zero.
    dist: Any
    parameters: int
    #: The objective that was maximised, per positive value; None if it is still to be computed.
    loglik: float | None = None
    converged: bool = True
    iterations: int = 0
    #: The points on which the engine ended, and their error in `loglik`.
    nodes: int = 0
    summary_error: float = 0.0
    notes: tuple[str, ...] = ()
    #: What each iteration added to `loglik`.
    gains: tuple[float, ...] = ()


#: Gives one estimate, or one for each size that BIC is to choose among.
type Estimator = Callable[[Request, FitData, Report], list[Estimate]]
