"""A posterior sample, and what follows from it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from phasetype._checks import FilePath, Floats, whole_between, whole_number
from phasetype._notebook import ShownInNotebook
from phasetype.bayes._arrival_rate import ArrivalRate, arrival_posterior, with_rates
from phasetype.bayes._arviz import to_arviz
from phasetype.bayes._caveats import doubts, thinnings
from phasetype.bayes._draws import FEWEST_ERLANG_DRAWS, Draws, representatives
from phasetype.bayes._predictive import Band, PredictiveQueue, PredictiveService, central
from phasetype.bayes._printout import printout
from phasetype.bayes._prior import Prior
from phasetype.bayes._rhat_and_ess import Diagnostics, complaints, diagnose
from phasetype.bayes._run_record import Run
from phasetype.bayes._write_file import write
from phasetype.distributions import PhaseType, hyper_erlang
from phasetype.distributions._mass_at_zero import mixed_with_zero
from phasetype.traces import Summary
from phasetype.traces._sources import Source

PREDICTION_DRAWS = 2000
_NO_ARRIVALS = (
    "nothing is known of arrivals. Pass `interarrivals`, or `arrival_rate`, or `arrival_count` and "
    "`period`, either to posterior() or to this posterior's with_arrivals()."
)


class Posterior(ShownInNotebook):
    """Draws from the posterior of an M/G/1 queue, and what they predict.

    `posterior` and `load_posterior` make one; do not call the class yourself. Print it for a
    report. Each *draw* is one model that the data allow: a mixture of Erlang distributions for the
    service time, and an arrival rate. `predictive` and `queue` average over the draws, and
    `diagnostics` says whether there are enough of them.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> post.n, post.stable_probability, round(post.mean_load, 1)
    (5000, 1.0, 0.5)
    """

    def __init__(
        self,
        prior: Prior,
        draws: Draws,
        run: Run,
        arrivals: ArrivalRate | None,
        prediction_draws: int = PREDICTION_DRAWS,
    ) -> None:
        self._prior, self._draws, self._run = prior, draws, run
        self._arrivals, self._prediction_draws = arrivals, prediction_draws

    @property
    def prior(self) -> Prior:
        """The `Prior`, with the values of `beta`, `tail` and `tail_beta` that the run used."""
        return self._prior

    @property
    def draws(self) -> Draws:
        """The `Draws`: each parameter as an array by chain and draw."""
        return self._draws

    @property
    def n(self) -> int:
        """The number of service times, including those that are zero or censored."""
        return self._run.n

    @property
    def zeros(self) -> int:
        """How many of the `n` service times are zero."""
        return self._run.zeros

    @property
    def censored(self) -> int:
        """How many of the `n` service times are known only to lie in an interval.

        Examples
        --------
        >>> trace = ph.Trace(ph.erlang(3, rate=1).rvs(100, 0), observed=[1, 1, 0, 1] * 25)
        >>> ph.posterior(trace, prior={"max_components": 1}, sweeps=2000, rng=0).censored
        25
        """
        return self._run.censored

    @property
    def thin(self) -> int:
        """The number of sweeps from one kept draw to the next."""
        return self._run.thin

    @property
    def components(self) -> dict[int, float]:
        """The posterior probability of each number of components that the prior allows.

        The dict maps that number to its probability.
        """
        weights = self.prior._size_weights()
        counts = np.bincount(self.draws.k.ravel(), minlength=len(weights) + 1)
        allowed = (k for k, weight in enumerate(weights, 1) if weight > 0)
        return {k: float(counts[k] / self.draws.k.size) for k in allowed}

    @property
    def families(self) -> dict[str, float]:
        """The posterior probability that the positive service times have each of three forms.

        The keys are ``"exponential"``, ``"erlang"`` (one component) and ``"hyperexponential"`` (all
        shapes are 1). An exponential distribution counts under all three.
        """
        single, memoryless = self.draws.k == 1, np.nanmax(self.draws.shapes, axis=2) == 1
        forms = {
            "exponential": single & memoryless,
            "erlang": single,
            "hyperexponential": memoryless,
        }
        return {name: float(holds.mean()) for name, holds in forms.items()}

    @property
    def erlang_shapes(self) -> dict[int, float]:
        """The posterior probability of each shape, given that the service has one component.

        The dict maps a shape to its share among the draws with one component. If there are fewer
        than 100 such draws, this raises a ValueError. ``Prior(max_components=1)`` makes all draws
        have one.

        Examples
        --------
        >>> times = ph.erlang(3, rate=1).rvs(300, 0)
        >>> post = ph.posterior(times, prior={"max_components": 1}, sweeps=1000, rng=0)
        >>> max(post.erlang_shapes, key=post.erlang_shapes.get)
        3
        """
        if (count := self._erlang_draws.size) < FEWEST_ERLANG_DRAWS:
            raise ValueError(
                f"{count} of the {self.draws.k.size:,} draws have one component, and its shape "
                f"needs {FEWEST_ERLANG_DRAWS}. Sample that model alone, with the prior's "
                "max_components at 1."
            )
        shapes, counts = np.unique(self._erlang_draws, return_counts=True)
        return {int(shape): float(n / count) for shape, n in zip(shapes, counts, strict=True)}

    @property
    def _erlang_draws(self) -> Floats:
        shapes: Floats = self.draws.shapes[self.draws.k == 1, 0]
        return shapes

    @cached_property
    def predictive(self) -> PredictiveService:
        """The distribution of the next service time, as a `PredictiveService`."""
        chosen = representatives(self.draws, self._prediction_draws)
        return PredictiveService(self.draws, chosen, self._mean_service, self._run.finite_below)

    @property
    def _mean_service(self) -> float:
        if self._run.positive_mean is None:
            return math.inf
        return self._run.positive_mean * (1 - float(self.draws.mass_at_zero.mean()))

    @property
    def arrival_rate(self) -> float | None:
        """The known arrival rate, or its posterior mean; None if nothing is known of arrivals."""
        return None if self._arrivals is None else self._arrivals.mean

    @property
    def _loads(self) -> Floats:
        if (loads := self.draws.load) is None:
            raise ValueError(_NO_ARRIVALS)
        return loads.ravel()

    @property
    def stable_probability(self) -> float:
        """The posterior probability that the load is below 1, so that the queue is stable.

        The load is the arrival rate times the mean service time. If nothing is known of arrivals,
        this raises a ValueError, as all that needs the load does.
        """
        return float(np.mean(self._loads < 1))

    @property
    def mean_load(self) -> float:
        """The posterior mean of the load.

        It is infinite if the prior's `alpha` is 1 or less and it allows more than one component.
        """
        if self._arrivals is None:
            raise ValueError(_NO_ARRIVALS)
        return self._arrivals.mean * self._mean_service

    @property
    def mean_stable_load(self) -> float:
        """The posterior mean of the load, given that it is below 1; NaN if no draw is stable."""
        stable = self._loads[self._loads < 1]
        return float(stable.mean()) if stable.size else math.nan

    def load_interval(self, level: float = 0.95) -> Band:
        """Return a central credible interval of the load, and its posterior median.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability that the load lies in the interval, between 0 and 1.

        Returns
        -------
        Band
            The floats `low`, `median` and `high`.

        Raises
        ------
        ValueError
            If nothing is known of arrivals.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> low, median, high = post.load_interval(0.99)
        >>> 0.45 < low < 0.5 < high < 0.55
        True
        """
        return Band(*map(float, central(self._loads, level)))

    @cached_property
    def queue(self) -> PredictiveQueue:
        """The predictions for one server, given that its load is below 1, as a `PredictiveQueue`.

        It raises a ValueError if nothing is known of arrivals, or if no draw is stable.
        """
        loads = self._loads
        stable = np.flatnonzero(loads < 1)
        if stable.size == 0:
            raise ValueError(
                f"no draw is stable: the load is at least {loads.min():.4g} in all {loads.size:,}, "
                "and must be below 1. The queue grows without bound, so it has no equilibrium to "
                "predict. Check that arrivals and services use the same unit of time."
            )
        return PredictiveQueue(
            self.draws,
            representatives(self.draws, self._prediction_draws, of_queue=True),
            stable.size,
        )

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The `Diagnostics`: whether the chains agree, and how many draws they are worth."""
        return diagnose(self.draws, self._run.acceptance)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the result. `posterior` gives each as a `FitWarning` too."""
        return *self._run.warnings, *complaints(self.diagnostics), *doubts(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each step at which values were pooled or draws were left out."""
        return *self._run.notes, *thinnings(self)

    def with_arrivals(
        self,
        interarrivals: Source | Summary | None = None,
        arrival_rate: float | None = None,
        *,
        arrival_count: int | None = None,
        period: float | None = None,
    ) -> Posterior:
        """Return the posterior of the same service times under other arrivals.

        Only the arrival rate is drawn again, so this is quick. The new arrivals replace the old
        ones. Give them in one of the three ways; with none, only the prior tells of arrivals.

        Parameters
        ----------
        interarrivals : array_like, Trace, TraceFile, Summary or path, optional
            Times between arrivals, in the unit of the service times.
        arrival_rate : float, optional
            The arrivals per unit of time, if that rate is known.
        arrival_count : int, optional
            The number of arrivals that were seen in `period`.
        period : float, optional
            The time in which they were counted, in the unit of the service times.

        Returns
        -------
        Posterior
            A new posterior. Read its `warnings`, which this method does not raise.

        Raises
        ------
        ValueError
            If the arrivals are given in more than one way, or `arrival_count` without `period`.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(post.mean_load, 1), round(post.with_arrivals(arrival_rate=1.6).mean_load, 1)
        (0.5, 0.8)
        """
        arrivals = arrival_posterior(self.prior, interarrivals, arrival_rate, arrival_count, period)
        draws = with_rates(self.draws, arrivals, self._run.seed)
        return Posterior(self.prior, draws, self._run, arrivals, self._prediction_draws)

    def with_prediction_draws(self, count: int | None) -> Posterior:
        """Return the same posterior, with predictions that average another number of draws.

        By default the predictions average 2,000 draws, which are chosen to stand for all of them.
        Their cost is proportional to that number.

        Parameters
        ----------
        count : int or None
            The most draws to average, at least 1. None means all.

        Returns
        -------
        Posterior
            A new posterior with the same draws.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> post.predictive.draws, post.with_prediction_draws(100).predictive.draws
        (800, 100)
        """
        size = self.draws.k.size
        count = size if count is None else whole_number(count, "count", 1, 2**53)
        return Posterior(self.prior, self.draws, self._run, self._arrivals, count)

    def model(self, chain: int, draw: int) -> PhaseType:
        """Return the service time of one draw, as a phase-type distribution.

        Use it to ask what the predictions do not cover, such as a queue with several servers.

        Parameters
        ----------
        chain : int
            The number of the chain, from 0.
        draw : int
            The number of the draw in that chain, from 0.

        Returns
        -------
        PhaseType
            A mixture of Erlang distributions, with mass at zero if the data had zeros.

        Raises
        ------
        ValueError
            If there is no such chain or draw.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> service = post.model(chain=0, draw=199)
        >>> service.phases, round(service.mean(), 1)
        (1, 0.5)
        """
        chains, length = self.draws.k.shape
        at = (
            whole_between(chain, "chain", 0, chains - 1),
            whole_between(draw, "draw", 0, length - 1),
        )
        weights, means, shapes = (
            table[at][: self.draws.k[at]]
            for table in (self.draws.weights, self.draws.means, self.draws.shapes)
        )
        positive = hyper_erlang(weights, shapes, shapes / means)
        atom = float(self.draws.mass_at_zero[at])
        return mixed_with_zero(positive, atom, 1 - atom)

    def to_arviz(self) -> Any:
        """Return the draws in the form that ArviZ plots and summarises.

        The variables are ``k``, ``mean``, ``loglik``, ``weights``, ``means`` and ``shapes``, as in
        `Draws`. Where they apply, ``mass_at_zero``, ``load`` and ``arrival_rate`` join them.

        Returns
        -------
        xarray.DataTree
            Its group ``posterior`` has the dimensions ``chain``, ``draw`` and ``component``.

        Raises
        ------
        ImportError
            If ArviZ is missing. The extra ``bayes`` installs it.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> post.to_arviz().posterior["load"].shape
        (4, 200)
        """
        return to_arviz(self.draws)

    def save(self, path: FilePath) -> None:
        """Write the posterior with all its draws to a JSON file, which `load_posterior` reads.

        Parameters
        ----------
        path : str or path-like
            The file. It is replaced whole or not at all.

        Raises
        ------
        LimitError
            If the file would be too large. Sample again with a higher `thin`.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> post.save("posterior.json")
        >>> ph.load_posterior("posterior.json").draws
        <Draws: 4 chains of 200>
        """
        write(self, path)

    def __repr__(self) -> str:
        return printout(self)
