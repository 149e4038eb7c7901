"""The result of a fit."""

from dataclasses import dataclass, field
from typing import Any

from phasetype.distributions import PhaseType
from phasetype.distributions._document import encode
from phasetype.fitting._printout import printout
from phasetype.traces import Summary


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One fitted model and its scores."""

    dist: PhaseType
    #: The total over all values.
    loglik: float
    #: 2p - 1, which is all that p phases can tell apart in any family, and one for mass at zero.
    parameters: int
    aic: float
    bic: float
    #: False if the fit stopped at `max_iter`.
    converged: bool
    #: Those of the start that won.
    iterations: int
    #: The estimated error that the summary causes in the log-likelihood per value.
    summary_error: float

    @property
    def phases(self) -> int:
        return self.dist.phases


@dataclass(frozen=True, kw_only=True, repr=False)
class FitResult(Candidate):
    """A fit. Print it for a report."""

    #: The number of values, or the sum of their weights.
    n: float
    #: How many of them were zero, and became mass at zero.
    zeros: float
    family: str
    method: str
    #: Why the fit stopped.
    message: str
    #: The texts of the `FitWarning`s that the fit gave.
    warnings: tuple[str, ...]
    #: Every size that BIC chose among, or nothing if the number of phases was given.
    candidates: tuple[Candidate, ...]
    _summary: Summary = field(compare=False)
    #: The number of summary nodes on which the fit ended; None if it used every value.
    _nodes: int | None

    def __repr__(self) -> str:
        return printout(self)

    def _document(self) -> dict[str, Any]:
        """What `phasetype fit --json` prints."""

        def scores(fit: Candidate) -> dict[str, Any]:
            names = "phases loglik parameters aic bic converged iterations summary_error"
            return {name: getattr(fit, name) for name in names.split()}

        return {
            "n": self.n,
            "zeros": self.zeros,
            "family": self.family,
            "method": self.method,
            **scores(self),
            "message": self.message,
            "warnings": list(self.warnings),
            "candidates": [scores(candidate) for candidate in self.candidates],
            "model": encode(self.dist),
        }
