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
from phasetype.distributions import PhaseType, hyper_erlang, mixture
from phasetype.traces import Summary
from phasetype.traces._sources import Source

PREDICTION_DRAWS = 2000
_NO_ARRIVALS = (
    "nothing is known of arrivals. Pass `interarrivals`, or `arrival_rate`, or `arrival_count` and "
    "`period`, either to posterior() or to this posterior's with_arrivals()."
)


class Posterior(ShownInNotebook):
    """Made by `posterior` or `load_posterior`. Print it for a report."""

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
        """With the `beta` and `tail_beta` that were used."""
        return self._prior

    @property
    def draws(self) -> Draws:
        return self._draws

    @property
    def n(self) -> int:
        """The number of service times, zeros included."""
        return self._run.n

    @property
    def zeros(self) -> int:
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
        """One sweep in so many was kept as a draw."""
        return self._run.thin

    @property
    def components(self) -> dict[int, float]:
        """{k: posterior probability}, for each k that the prior allows."""
        weights = self.prior._size_weights()
        counts = np.bincount(self.draws.k.ravel(), minlength=len(weights) + 1)
        allowed = (k for k, weight in enumerate(weights, 1) if weight > 0)
        return {k: float(counts[k] / self.draws.k.size) for k in allowed}

    @property
    def families(self) -> dict[str, float]:
        """The probability that the positive service times have each form. An exponential
        distribution counts as Erlang and as hyperexponential too."""
        single, memoryless = self.draws.k == 1, np.nanmax(self.draws.shapes, axis=2) == 1
        forms = {
            "exponential": single & memoryless,
            "erlang": single,
            "hyperexponential": memoryless,
        }
        return {name: float(holds.mean()) for name, holds in forms.items()}

    @property
    def erlang_shapes(self) -> dict[int, float]:
        """{shape: posterior probability}, given that the service has one component.

        These are the shares among the draws with k = 1, of which there must be 100.

        Examples
        --------
        >>> times = ph.erlang(3, rate=1).rvs(300, 0)
        >>> shapes = ph.posterior(times, sweeps=4000, rng=0).erlang_shapes
        >>> max(shapes, key=shapes.get)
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
        """The distribution of the next service time."""
        chosen = representatives(self.draws, self._prediction_draws)
        return PredictiveService(self.draws, chosen, self._mean_service, self._run.finite_below)

    @property
    def _mean_service(self) -> float:
        if self._run.positive_mean is None:
            return math.inf
        return self._run.positive_mean * (1 - float(self.draws.mass_at_zero.mean()))

    @property
    def arrival_rate(self) -> float | None:
        """The known rate, or its posterior mean. None if nothing is known of arrivals."""
        return None if self._arrivals is None else self._arrivals.mean

    @property
    def _loads(self) -> Floats:
        if (loads := self.draws.load) is None:
            raise ValueError(_NO_ARRIVALS)
        return loads.ravel()

    @property
    def stable_probability(self) -> float:
        """P(load < 1)."""
        return float(np.mean(self._loads < 1))

    @property
    def mean_load(self) -> float:
        """E[load]. It is infinite if the prior's `alpha` is 1 or less."""
        if self._arrivals is None:
            raise ValueError(_NO_ARRIVALS)
        return self._arrivals.mean * self._mean_service

    @property
    def mean_stable_load(self) -> float:
        """E[load | load < 1]; NaN if no draw is stable."""
        stable = self._loads[self._loads < 1]
        return float(stable.mean()) if stable.size else math.nan

    def load_interval(self, level: float = 0.95) -> Band:
        return Band(*map(float, central(self._loads, level)))

    @cached_property
    def queue(self) -> PredictiveQueue:
        """The predictions for one server, given that its load is below 1."""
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
        return diagnose(self.draws, self._run.acceptance)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the `FitWarning`s that the run gave."""
        return *self._run.warnings, *complaints(self.diagnostics), *doubts(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """Every pooling and thinning on the way from the data to the predictions."""
        return *self._run.notes, *thinnings(self)

    def with_arrivals(
        self,
        interarrivals: Source | Summary | None = None,
        arrival_rate: float | None = None,
        *,
        arrival_count: int | None = None,
        period: float | None = None,
    ) -> Posterior:
        """The same service, with other arrivals. Nothing is sampled again but their rate."""
        arrivals = arrival_posterior(self.prior, interarrivals, arrival_rate, arrival_count, period)
        draws = with_rates(self.draws, arrivals, self._run.seed)
        return Posterior(self.prior, draws, self._run, arrivals, self._prediction_draws)

    def with_prediction_draws(self, count: int | None) -> Posterior:
        """The same, with predictions that average at most `count` draws; None means all."""
        size = self.draws.k.size
        count = size if count is None else whole_number(count, "count", 1, 2**53)
        return Posterior(self.prior, self.draws, self._run, self._arrivals, count)

    def model(self, chain: int, draw: int) -> PhaseType:
        """One draw of the service time, as a hyper-Erlang distribution."""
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
        if (atom := self.draws.mass_at_zero[at]) == 0:
            return positive
        return mixture([PhaseType([0], [[-1]]), positive], [atom, 1 - atom])

    def to_arviz(self) -> Any:
        """The draws for ArviZ, which the extra `bayes` installs."""
        return to_arviz(self.draws)

    def save(self, path: FilePath) -> None:
        """As JSON, whole or not at all. `load_posterior` reads it."""
        write(self, path)

    def __repr__(self) -> str:
        return printout(self)
