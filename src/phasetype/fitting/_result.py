"""The result of a fit."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype._notebook import ShownInNotebook
from phasetype._text import finite
from phasetype.distributions._write_file import encode
from phasetype.fitting._extrapolation import Reach
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._printout import printout
from phasetype.fitting._request import Request


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One fitted model and its scores."""

    #: A `PhaseType`, or a `DiscretePhaseType` for the family "discrete".
    dist: Any
    #: The total over all values.
    loglik: float
    #: The rates and probabilities that the fit chose: at most 2p - 1, which is all that p phases
    #: can tell apart. Mass at zero is one more.
    parameters: int
    aic: float
    bic: float
    #: What sizes and families are ranked by, lowest first: BIC, with the fit's objective in the
    #: place of the log-likelihood.
    criterion: float
    #: False if the fit stopped at `max_iter`.
    converged: bool
    #: Those of the start that won.
    iterations: int
    #: The estimated error that the summary causes in the log-likelihood per value.
    summary_error: float

    @property
    def phases(self) -> int:
        return int(self.dist.phases)


@dataclass(frozen=True, kw_only=True, repr=False)
class FitResult(Candidate, ShownInNotebook):
    """A fit. Print it for a report."""

    #: The number of values, or the sum of their weights.
    n: float
    #: How many of them were zero, and became mass at zero.
    zeros: float
    family: str
    method: str
    objective: str
    #: Why the fit stopped.
    message: str
    #: The texts of the `FitWarning`s that the fit gave.
    warnings: tuple[str, ...]
    #: Every size that BIC chose among, or nothing if it did not.
    candidates: tuple[Candidate, ...]
    _data: FitData = field(compare=False)
    _request: Request = field(compare=False)
    #: The model given that it is not zero.
    _positive: Any = field(compare=False)
    #: The number of summary nodes on which the fit ended; None if it used every value.
    _nodes: int | None
    #: What was fitted, if it was not a trace.
    _source: str = ""
    #: What each iteration added to `loglik`, on the points that it worked on.
    _gains: tuple[float, ...] = field(default=(), compare=False)

    @property
    def history(self) -> Floats:
        """The objective of the start that won, before each iteration and after the last."""
        last = self.loglik + (self.bic - self.criterion) / 2
        return np.append(last - np.cumsum(self._gains[::-1])[::-1], last)

    @property
    def transform(self) -> str | None:
        """The name of the model's transform, if it has one.

        Examples
        --------
        >>> ph.fit([11, 12, 14, 19], 1, transform="shift").transform
        'shift'
        """
        return self._request.transform

    @property
    def observed_range(self) -> tuple[float, float]:
        """The least and the greatest time of which the data say something.

        Examples
        --------
        >>> ph.fit(ph.Trace([1, 2, 4, 9], observed=[1, 1, 1, 0]), 1).observed_range
        (1.0, 9.0)
        """
        return self._reach.low, self._reach.high

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self.dist, 0, math.inf) if self._source else Reach.of(self.dist, self._data)

    def __repr__(self) -> str:
        return printout(self)

    def _document(self) -> dict[str, Any]:
        """What `phasetype fit --json` prints."""

        def scores(fit: Candidate) -> dict[str, Any]:
            names = "phases loglik parameters aic bic criterion converged iterations summary_error"
            return finite({name: getattr(fit, name) for name in names.split()})

        return {
            "n": self.n,
            "zeros": self.zeros,
            "family": self.family,
            "method": self.method,
            "objective": self.objective,
            "transform": self.transform,
            **scores(self),
            "observed_range": [end if end < math.inf else None for end in self.observed_range],
            "message": self.message,
            "warnings": list(self.warnings),
            "candidates": [scores(candidate) for candidate in self.candidates],
            "model": encode(self.dist),
        }
