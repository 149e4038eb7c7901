"""The states that the chains kept."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._checks import Floats

#: Split R-hat needs so many in each chain.
FEWEST_DRAWS = 4
#: The fewest draws with one component from which its shape is estimated.
FEWEST_ERLANG_DRAWS = 100
#: The limit on draws times components.
MAX_ENTRIES = 10**8
_GOLDEN, _STARTS = (5**0.5 - 1) / 2, 128


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Draws:
    """The parameters of every draw of a posterior, as `Posterior.draws` holds them.

    The arrays are read-only. Their first axis is the chain, and their second the draw.
    `weights`, `means` and `shapes` have a third axis, which is the component.

    Attributes
    ----------
    k : ndarray of int
        The number of components.
    weights : ndarray
        The weights of the components, which sum to 1. The components are in ascending order of
        their means, and the entries beyond a draw's `k` are NaN.
    means : ndarray
        The means of the components, laid out as the weights are.
    shapes : ndarray
        Their Erlang shapes, which are whole numbers, laid out in the same way.
    mass_at_zero : ndarray
        The probability that a service takes no time. It is 0 if the data have no zeros.
    loglik : ndarray
        The log-likelihood of the positive service times, exact and censored, under the mixture.
    arrival_rate : ndarray or None
        The arrival rate; None if nothing is known of arrivals.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> post.draws.k.shape, post.draws.means.shape, round(float(post.draws.load.mean()), 1)
    ((4, 200), (4, 200, 1), 0.5)
    """

    k: NDArray[np.int64]
    weights: Floats
    means: Floats
    shapes: Floats
    mass_at_zero: Floats
    loglik: Floats
    arrival_rate: Floats | None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (array := getattr(self, field.name)) is not None:
                array.flags.writeable = False

    @cached_property
    def mean(self) -> Floats:
        """The mean service time under each draw, zeros included, by chain and draw."""
        mean: Floats = np.nansum(self.weights * self.means, axis=2) * (1 - self.mass_at_zero)
        mean.flags.writeable = False
        return mean

    @property
    def load(self) -> Floats | None:
        """The arrival rate times `mean`, by chain and draw; None without arrivals."""
        with np.errstate(over="ignore"):
            return None if self.arrival_rate is None else self.arrival_rate * self.mean

    def __repr__(self) -> str:
        return f"<Draws: {self.k.shape[0]} chains of {self.k.shape[1]:,}>"


def padded(k: NDArray[np.int64], entries: Floats) -> Floats:
    """From the components of all draws in a row."""
    present = np.arange(k.max()) < k[..., None]
    table = np.full(present.shape, np.nan)
    table[present] = entries
    return table


def representatives(draws: Draws, count: int, of_queue: bool = False) -> NDArray[Any]:
    """The flat indices of at most `count` draws that stand for all, or for all stable ones.

    A prediction's tail depends mostly on the service's second moment, or on the mean wait, and its
    body on the mean, or on the load. So the draws are cut into equal runs by the first. Each run
    gives one draw, whose rank by the second follows the multiples of the golden ratio, from the
    start that best keeps the second's average. That is much closer to the average of all draws than
    a random choice would be.
    """
    with np.errstate(all="ignore"):
        squares = (
            draws.weights * (draws.means / np.median(draws.mean)) ** 2 * (1 + 1 / draws.shapes)
        )
        tail = (np.nansum(squares, axis=2) * (1 - draws.mass_at_zero)).ravel()
        body, candidates = draws.mean.ravel(), np.arange(tail.size)
        if of_queue and (loads := draws.load) is not None:
            rates, body = loads.ravel() / body, loads.ravel()
            tail, candidates = rates * tail / (1 - body), np.flatnonzero(body < 1)
    ordered: NDArray[Any] = candidates[np.argsort(tail[candidates], kind="stable")]
    if ordered.size <= count:
        return ordered
    edges = np.arange(count + 1) * ordered.size // count
    lengths = np.diff(edges)
    ordered = ordered[np.lexsort((body[ordered], np.repeat(np.arange(count), lengths)))]
    levels = body[ordered] if of_queue else np.log(body[ordered])
    turns, goal = np.arange(count) * _GOLDEN, levels.mean()
    choices = (
        edges[:-1] + ((start / _STARTS + turns) % 1 * lengths).astype(np.intp)
        for start in range(_STARTS)
    )
    chosen: NDArray[Any] = ordered[min(choices, key=lambda at: abs(levels[at].mean() - goal))]
    return chosen
