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
    r"""One of the models that BIC chose among, with its scores.

    With the log-likelihood :math:`\ell`, :math:`k` parameters and :math:`n` values,

    .. math::

        \mathrm{AIC} = 2k - 2\ell, \qquad \mathrm{BIC} = k \log n - 2\ell.

    Lower is better for both.

    Attributes
    ----------
    dist : PhaseType, DiscretePhaseType or TransformedPhaseType
        The fitted model. Without mass at zero, one of a named family keeps its ``params``.
    loglik : float
        The log-likelihood, summed over all values.
    parameters : int
        The number of rates and probabilities that the fit chose. It is at most 2p - 1, since no
        more can be told apart in p phases. Mass at zero adds one, and a transform its own. Whole
        numbers, such as the phases and shapes, do not count.
    aic, bic : float
        Akaike's and the Bayesian information criterion. Lower is better.
    criterion : float
        What sizes and families are ranked by, lowest first. It is `bic`, with the fit's objective
        in the place of the log-likelihood.
    converged : bool
        False if the fit stopped at ``max_iter``.
    iterations : int
        The iterations of the start that won.
    summary_error : float
        The estimated error in the log-likelihood per value that comes from fitting a summary of the
        data, and not every value.

    Examples
    --------
    >>> import phasetype as ph
    >>> result = ph.fit(ph.erlang(2, rate=1).rvs(300, rng=0))
    >>> [(each.phases, each.parameters) for each in result.candidates[:3]]
    [(1, 1), (2, 3), (3, 5)]
    >>> min(result.candidates, key=lambda each: each.bic).phases
    2
    """

    dist: Any
    loglik: float
    parameters: int
    aic: float
    bic: float
    criterion: float
    converged: bool
    iterations: int
    summary_error: float

    @property
    def phases(self) -> int:
        """The number of phases of the model."""
        return int(self.dist.phases)


@dataclass(frozen=True, kw_only=True, repr=False)
class FitResult(Candidate, ShownInNotebook):
    r"""The result of `fit`: a model, its scores, and what to know before trusting it.

    Print it for a report that sets the model's moments and quantiles beside the data's. To keep
    the model, call ``result.dist.save(path)``.

    Attributes
    ----------
    dist : PhaseType, DiscretePhaseType or TransformedPhaseType
        The fitted model. Without mass at zero, one of a named family keeps its ``params``.
    loglik : float
        The log-likelihood, summed over all values.
    parameters : int
        The number of rates and probabilities that the fit chose. It is at most 2p - 1, since no
        more can be told apart in p phases. Mass at zero adds one, and a transform its own. Whole
        numbers, such as the phases and shapes, do not count.
    aic, bic : float
        Akaike's and the Bayesian information criterion. Lower is better.
    criterion : float
        What sizes and families are ranked by, lowest first. It is `bic`, with the fit's objective
        in the place of the log-likelihood.
    converged : bool
        False if the fit stopped at ``max_iter``.
    iterations : int
        The iterations of the start that won.
    summary_error : float
        The estimated error in the log-likelihood per value that comes from fitting a summary of the
        data, and not every value.
    n : float
        The number of values, or the sum of their weights.
    zeros : float
        How many of them were zero, and became mass at zero.
    family, method, objective : str
        The arguments of the fit.
    message : str
        Why the fit stopped.
    warnings : tuple of str
        The text of each `FitWarning` that the fit gave.
    candidates : tuple of Candidate
        Every size that BIC chose among. It is empty if BIC did not choose.

    Examples
    --------
    An exponential fit to :math:`n` values has the log-likelihood :math:`-n (1 + \log \bar{x})`.

    >>> import phasetype as ph
    >>> result = ph.fit([0.5, 1, 1.5], phases=1)
    >>> round(result.loglik, 6), round(result.aic, 6), result.parameters, result.converged
    (-3.0, 8.0, 1, True)
    """

    n: float
    zeros: float
    family: str
    method: str
    objective: str
    message: str
    warnings: tuple[str, ...]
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
        """The objective of the start that won, before each iteration and after the last.

        It is counted back from the final score by the gain of each iteration.
        """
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
