"""Predictive distributions: averages over the posterior's draws, with their credible bands.

With F(x | j) the cdf under the draw j of J, the predictive cdf is sum_j F(x | j) / J (Ausín, Wiper
and Lillo 2001). A band holds quantiles over j of the (draws, points) table of F(x | j). The engine
finds each F(x | j), by the transforms of docs/sampler.md.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasetype import _core
from phasetype._checks import Floats, choice, probability, real_array, thread_count, whole_number
from phasetype.bayes._draws import Draws

_DENSITY, _CDF, _SF = (
    _core.PredictiveFunction.density,
    _core.PredictiveFunction.cdf,
    _core.PredictiveFunction.sf,
)
#: The most entries of a table of draws by points that is held at once.
_BLOCK = 2**22
_MAX_ORDER = 100


class Band(NamedTuple):
    """A central credible interval, and the posterior median within it.

    Each field is a float for one point, and an array for several. The intervals hold point by
    point: a whole curve stays inside its band with a lower probability.

    Attributes
    ----------
    low : float or ndarray
        The lower end, which is the posterior's quantile at ``(1 - level) / 2``.
    median : float or ndarray
        The posterior median.
    high : float or ndarray
        The upper end, which is the posterior's quantile at ``(1 + level) / 2``.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> band = post.load_interval()
    >>> band.low < band.median < band.high, round(band.median, 1)
    (True, 0.5)
    """

    low: Any
    median: Any
    high: Any


def central(samples: Floats, level: float) -> Floats:
    """The rows of a `Band`, over the first axis."""
    tail = (1 - probability(level, "level")) / 2
    return np.quantile(samples, [tail, 0.5, 1 - tail], axis=0, method="inverted_cdf")


class Predictive:
    """The distribution of a future observation. It averages the distributions under each draw."""

    _DENSITY_NAME = "pdf"

    def __init__(self, subject: str, draws: Draws, chosen: NDArray[Any]) -> None:
        self._subject, self._draws, self._chosen = subject, draws, chosen

    @cached_property
    def _engine(self) -> _core.PredictiveDistribution:
        draws = self._draws
        at = np.unravel_index(self._chosen, draws.k.shape)
        atoms = draws.mass_at_zero[at]
        return _core.PredictiveDistribution(
            getattr(_core.Subject, self._subject),
            draws.weights[at] * (1 - atoms[:, None]),
            draws.means[at],
            draws.shapes[at],
            atoms,
            np.zeros_like(atoms) if draws.arrival_rate is None else draws.arrival_rate[at],
            thread_count(None),
        )

    @property
    def draws(self) -> int:
        """The number of draws that this prediction averages."""
        return self._chosen.size

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability that a future observation is at most `x`.

        Parameters
        ----------
        x : float or array_like
            Times in the unit of the service times, or numbers of customers for a count.

        Returns
        -------
        float or ndarray
            The average of the draws' probabilities, in the shape of `x`.

        Examples
        --------
        At a load of 0.5, half of all customers do not wait.

        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(float(post.queue.waiting_time.cdf(0)), 1)
        0.5
        """
        return _at_each(self._engine.average, _CDF, x, "x")

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability that a future observation exceeds `x`.

        It equals ``1 - cdf(x)``, but keeps its accuracy far in the tail.

        Parameters
        ----------
        x : float or array_like
            Times in the unit of the service times, or numbers of customers for a count.

        Returns
        -------
        float or ndarray
            The average of the draws' probabilities, in the shape of `x`.

        Examples
        --------
        The true queue has ``sf(x) = exp(-x) / 2``.

        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> post.queue.waiting_time.sf([0, 1]).round(1)
        array([0.5, 0.2])
        """
        return _at_each(self._engine.average, _SF, x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        """Return the value that a future observation stays within with the probability `q`.

        This is the quantile of the averaged distribution, so it includes the uncertainty about the
        model. `quantile_interval` says where the quantile of the true model lies.

        Parameters
        ----------
        q : float or array_like
            Probabilities from 0 to 1.

        Returns
        -------
        float or ndarray
            The least values at which `cdf` reaches `q`, in its shape.

        Examples
        --------
        The true service has ``ppf(q) = -log(1 - q) / 2``.

        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(float(post.predictive.ppf(0.8)), 1)
        0.8
        """
        return _at_each(self._engine.quantiles, _CDF, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        """Return the value that a future observation exceeds with the probability `q`.

        It equals ``ppf(1 - q)``, but keeps its accuracy for a tiny `q`.

        Parameters
        ----------
        q : float or array_like
            Probabilities from 0 to 1.

        Returns
        -------
        float or ndarray
            The least values at which `sf` has fallen to `q`, in its shape.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(float(post.predictive.isf(0.2)), 1)
        0.8
        """
        return _at_each(self._engine.quantiles, _SF, q, "q")

    def median(self) -> float:
        """Return the median of a future observation, which exists even where the mean does not.

        Returns
        -------
        float
            The same as ``ppf(0.5)``.

        Examples
        --------
        The true queue's sojourn time is exponential with a mean of 1, so its median is log 2.

        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(post.queue.sojourn_time.median(), 1)
        0.7
        """
        return float(self.ppf(0.5))

    def band(self, x: ArrayLike, function: str | None = None, level: float = 0.95) -> Band:
        """Return a credible interval for the true density, cdf or tail at each point.

        Parameters
        ----------
        x : float or array_like
            Times in the unit of the service times, or numbers of customers for a count.
        function : {"pdf", "pmf", "cdf", "sf"}, optional
            The function to bound. By default it is ``"pdf"`` for a time, and ``"pmf"`` for a count.
        level : float, default 0.95
            The posterior probability that the true value lies in its interval, between 0 and 1.

        Returns
        -------
        Band
            Its `low`, `median` and `high` have the shape of `x`.

        Raises
        ------
        ValueError
            If this distribution has no such `function`, or `level` is out of its range.

        Examples
        --------
        The true probability that a service outlasts 0.5 is 1 / e, or 0.368.

        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> band = post.predictive.band(0.5, "sf", level=0.99)
        >>> print(0.34 < band.low < 0.368 < band.high < 0.4)
        True
        """
        readings = {self._DENSITY_NAME: _DENSITY, "cdf": _CDF, "sf": _SF}
        reading = _DENSITY if function is None else choice(function, "function", readings)
        return self._band(self._engine.each, reading, real_array(x, "x"), level)

    def quantile_interval(self, q: ArrayLike, level: float = 0.95) -> Band:
        """Return a credible interval for the true quantile at each probability.

        Parameters
        ----------
        q : float or array_like
            The probabilities of the quantiles, from 0 to 1.
        level : float, default 0.95
            The posterior probability that the true quantile lies in its interval, between 0 and 1.

        Returns
        -------
        Band
            Its `low`, `median` and `high` have the shape of `q`.

        Examples
        --------
        The true 95th percentile of the wait is log 10, or 2.303.

        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> band = post.queue.waiting_time.quantile_interval(0.95, level=0.99)
        >>> print(2 < band.low < 2.303 < band.high < 2.7)
        True
        """
        return self._band(self._engine.each_quantile, _CDF, real_array(q, "q"), level)

    def _each_quantile(self, q: float) -> Floats:
        """Under each draw."""
        return self._engine.each_quantile(_CDF, np.array([q]), thread_count(None))

    def _band(
        self, each: _Method, reading: _core.PredictiveFunction, points: NDArray[Any], level: float
    ) -> Band:
        flat = points.astype(np.float64).ravel()
        blocks = np.array_split(flat, 1 + flat.size * self.draws // _BLOCK)
        tables = (
            each(reading, block, thread_count(None)).reshape(self.draws, block.size)
            for block in blocks
        )
        rows = np.concatenate([central(table, level) for table in tables], axis=1)
        return Band(*(row.reshape(points.shape)[()] for row in rows))

    def moment(self, k: int) -> float:
        """Return the moment :math:`E[X^k]` of a future observation, if it exists.

        The predictions of a queue have no moments, because loads just below 1 always keep some
        posterior density. The service time has those of orders below the prior's `alpha`. If the
        prior allows just one component, each service that was seen to end adds one order.

        Parameters
        ----------
        k : int
            The order, from 0 to 100.

        Returns
        -------
        float
            The moment.

        Raises
        ------
        ValueError
            If the moment is infinite. Use quantiles then.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(post.predictive.moment(2), 1)
        0.5
        """
        order = whole_number(k, "the moment's order", 0, _MAX_ORDER)
        return 1.0 if order == 0 else self._moment(order)

    def _moment(self, order: int) -> float:
        self._no_moment(order, "loads arbitrarily close to 1 have a positive posterior density")

    def _no_moment(self, order: int, reason: str) -> NoReturn:
        moment = "mean" if order == 1 else f"moment of order {order}"
        raise ValueError(
            f"the predictive {moment} of the {self._subject.replace('_', ' ')} does not exist: it "
            f"is infinite, because {reason}. Use quantiles, such as median() or ppf(0.95)."
        )

    def mean(self) -> float:
        """Return the mean of a future observation, if it exists.

        Returns
        -------
        float
            The same as ``moment(1)``.

        Raises
        ------
        ValueError
            If the mean is infinite, as it is for every prediction of a queue. Use `median` then.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(post.predictive.mean(), 1)
        0.5
        >>> post.queue.waiting_time.mean()
        Traceback (most recent call last):
        ValueError: the predictive mean of the waiting time does not exist: ...
        """
        return self.moment(1)

    def var(self) -> float:
        """Return the variance of a future observation, if it exists.

        Returns
        -------
        float
            ``moment(2) - mean() ** 2``.

        Raises
        ------
        ValueError
            If the variance is infinite. It is for every prediction of a queue, and under the
            default prior for the service time too.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> 0.23 < post.predictive.var() < 0.27
        True
        """
        return self.moment(2) - self.mean() ** 2

    def std(self) -> float:
        """Return the standard deviation of a future observation, if it exists.

        Returns
        -------
        float
            The square root of `var`.

        Raises
        ------
        ValueError
            If the variance is infinite.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> round(post.predictive.std(), 1)
        0.5
        """
        return float(np.sqrt(self.var()))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_engine"}

    def __repr__(self) -> str:
        return f"<Predictive {self._subject.replace('_', ' ')}, over {self.draws:,} draws>"


class PredictiveTime(Predictive):
    r"""The predictive distribution of a time, such as the wait of a future customer.

    A `PredictiveQueue` holds three of these. If :math:`F_j` is the distribution under draw
    :math:`j` of :math:`J`, the predictive distribution is their average,

    .. math:: F(x) = \frac{1}{J} \sum_{j=1}^{J} F_j(x).

    `cdf`, `sf`, `pdf`, `ppf` and `isf` describe that average. `band` and `quantile_interval` show
    how much the draws differ, and so how uncertain the true distribution is.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> post.queue.waiting_time
    <Predictive waiting time, over 800 draws>
    >>> post.queue.waiting_time.cdf([0, 1]).round(1)
    array([0.5, 0.8])
    """

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density of a future observation, apart from any mass at zero.

        Parameters
        ----------
        x : float or array_like
            Times in the unit of the service times.

        Returns
        -------
        float or ndarray
            The average of the draws' densities, in the shape of `x`.

        Examples
        --------
        The true service has the density ``2 exp(-2 x)``.

        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> post.predictive.pdf([0.5, 1]).round(1)
        array([0.7, 0.3])
        """
        return _at_each(self._engine.average, _DENSITY, x, "x")


class PredictiveCount(Predictive):
    """The predictive distribution of the number of customers in the system.

    `PredictiveQueue.number_in_system` is one. It counts the customer in service too. As a
    `PredictiveTime` does, it averages the distributions under the draws, but it has `pmf` in place
    of a density.

    Examples
    --------
    The true queue holds at most j customers with the probability ``1 - 0.5 ** (j + 1)``.

    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> post.queue.number_in_system.cdf([0, 2]).round(1)
    array([0.5, 0.9])
    """

    _DENSITY_NAME = "pmf"

    def pmf(self, j: ArrayLike) -> Any:
        """Return the probability that exactly `j` customers are in the system.

        Parameters
        ----------
        j : int or array_like of int
            Numbers of customers.

        Returns
        -------
        float or ndarray
            The average of the draws' probabilities, in the shape of `j`.

        Examples
        --------
        >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
        >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
        >>> post.queue.number_in_system.pmf([0, 2]).round(1)
        array([0.5, 0.1])
        """
        return _at_each(self._engine.average, _DENSITY, j, "j")


class PredictiveService(PredictiveTime):
    """The predictive distribution of the next service time, which `Posterior.predictive` gives.

    It is a `PredictiveTime` that averages the draws' mixtures of Erlang distributions. Unlike the
    times of a queue, it has the moments of orders below the prior's `alpha`. Under the default
    prior it thus has a mean, but no variance. A prior with just one component gives it more.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> round(post.predictive.mean(), 1), round(float(post.predictive.sf(0.5)), 1)
    (0.5, 0.4)
    """

    def __init__(
        self, draws: Draws, chosen: NDArray[Any], mean: float, finite_below: float
    ) -> None:
        super().__init__("service_time", draws, chosen)
        self._mean, self._finite_below = mean, finite_below

    def _moment(self, order: int) -> float:
        if order >= self._finite_below:
            self._no_moment(order, "the prior's alpha leaves the components' means a heavy tail")
        if order == 1:
            return self._mean
        draws = self._draws
        terms = draws.weights * (1 - draws.mass_at_zero[..., None])
        with np.errstate(over="ignore"):
            for step in range(order):
                terms = terms * draws.means * (1 + step / draws.shapes)
        return float(np.nansum(terms, axis=2).mean())


class PredictiveQueue:
    r"""The predictions for the M/G/1 queue in equilibrium, which `Posterior.queue` gives.

    One server takes its customers in order of arrival. Only the draws whose load :math:`\rho` is
    below 1 have an equilibrium, so all predictions assume that the queue is stable. Under a draw
    with the arrival rate :math:`\lambda` and the service's Laplace transform :math:`S(s)`, the
    wait has Pollaczek and Khinchine's transform

    .. math:: W(s) = \frac{(1 - \rho) s}{s - \lambda (1 - S(s))}.

    The predictions have no mean, because loads just below 1 always keep some posterior density. Use
    their quantiles.

    Attributes
    ----------
    number_in_system : PredictiveCount
        The number of customers who are waiting or in service.
    waiting_time : PredictiveTime
        The time from a customer's arrival to the start of the service.
    sojourn_time : PredictiveTime
        The wait and the service together.
    busy_period : PredictiveTime
        The time from an arrival at an idle server until the server is idle again.
    stable_draws : int
        How many of the posterior's draws have a load below 1.
    draws : int
        How many of those the predictions average.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> post.queue
    <PredictiveQueue: over 800 of 800 stable draws>
    >>> round(float(post.queue.number_in_system.pmf(0)), 1)
    0.5
    """

    def __init__(self, draws: Draws, chosen: NDArray[Any], stable_draws: int) -> None:
        self.stable_draws, self.draws = stable_draws, chosen.size
        self.number_in_system = PredictiveCount("number_in_system", draws, chosen)
        self.waiting_time = PredictiveTime("waiting_time", draws, chosen)
        self.sojourn_time = PredictiveTime("sojourn_time", draws, chosen)
        self.busy_period = PredictiveTime("busy_period", draws, chosen)

    def __repr__(self) -> str:
        return f"<PredictiveQueue: over {self.draws:,} of {self.stable_draws:,} stable draws>"


_Method = Callable[[_core.PredictiveFunction, Floats, int], Floats]


def _at_each(
    method: _Method, reading: _core.PredictiveFunction, points: ArrayLike, name: str
) -> Any:
    array = real_array(points, name)
    values = method(reading, array.astype(np.float64).ravel(), thread_count(None))
    return values.reshape(array.shape)[()]
