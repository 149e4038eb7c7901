"""The sweep of `posterior`, with the ratios that docs/sampler.md derives.

A mixture is an array whose rows are its weights, means and shapes, in ascending order of means.
"""

import math
from bisect import bisect
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

_Floats = NDArray[np.float64]
#: A mixture, and the logarithm of the Jacobian times the odds of the way back.
_Proposal = tuple[_Floats, float] | None


class Chain(NamedTuple):
    """The record of one run of `sample_posterior`, with an entry for each sweep.

    Attributes
    ----------
    k : numpy.ndarray
        The number of components of the mixture.
    mean : numpy.ndarray
        The mean of the mixture.
    loglik : numpy.ndarray
        The log-likelihood of the data under the mixture.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> chain = reference.sample_posterior(np.array([1.0, 2, 3]), 20, np.random.default_rng(0))
    >>> chain.k.shape, chain.mean.shape, chain.loglik.shape
    ((20,), (20,), (20,))
    """

    k: _Floats
    mean: _Floats
    loglik: _Floats


def sample_posterior(
    x: _Floats,
    sweeps: int,
    rng: np.random.Generator,
    max_components: int = 10,
    phi: float = 1.0,
    alpha: float = 1.1,
    beta: float = 1.0,
    theta: float = 0.01,
) -> Chain:
    """Sample the posterior of a mixture of Erlang distributions, by reversible-jump MCMC.

    The model is that of Ausín, Wiper and Lillo (2001). Each component has a weight, a mean and a
    whole number of stages, and the number of components is unknown too. A sweep updates the
    components, and then proposes to split or combine them, and to add or remove one.

    Parameters
    ----------
    x : numpy.ndarray
        The observed times, all positive.
    sweeps : int
        The number of sweeps. All are recorded, so leave out the first ones as a burn-in.
    rng : numpy.random.Generator
        The source of random numbers.
    max_components : int, default 10
        The number of components has a uniform prior from 1 to this, which must be 2 or more.
    phi : float, default 1
        The parameter of the symmetric Dirichlet prior of the weights.
    alpha : float, default 1.1
        The shape of the inverse gamma prior of each component's mean.
    beta : float, default 1
        The scale of that prior, in the unit of `x`.
    theta : float, default 0.01
        The parameter of the geometric prior of each number of stages, whose mean is ``1 / theta``.

    Returns
    -------
    Chain
        The number of components, the mean and the log-likelihood after each sweep.

    See Also
    --------
    phasetype.posterior : The engine's version, with predictions for the queue.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> chain = reference.sample_posterior(rng.gamma(10, 0.2, 200), 200, rng)  # the true mean is 2
    >>> round(chain.mean[100:].mean())
    2
    """
    sampler = _Sampler(x, np.log(x), rng, max_components, phi, alpha, beta, theta)
    mixture = np.array([[1.0], [x.mean()], [1.0]])
    cumulative, loglik = sampler.evaluate(mixture)
    record = np.empty((3, sweeps))
    for sweep in range(sweeps):
        members = sampler.allocate(cumulative)
        mixture, members = sampler.jump_empty(mixture, members)
        mixture = sampler.update(mixture, members)
        cumulative, loglik = sampler.evaluate(mixture)
        for grow, shrink in (sampler.split, sampler.combine), (sampler.birth, sampler.death):
            if (proposal := (grow if sampler.grows(mixture) else shrink)(mixture)) is None:
                continue
            trial, log_ratio = proposal
            found = sampler.evaluate(trial)
            if sampler.accepts(mixture, trial, log_ratio + found[1] - loglik):
                mixture, (cumulative, loglik) = trial, found
        record[:, sweep] = mixture.shape[1], mixture[0] @ mixture[1], loglik
    return Chain(*record)


@dataclass
class _Sampler:
    x: _Floats
    log_x: _Floats
    rng: np.random.Generator
    most: int
    phi: float
    alpha: float
    beta: float
    theta: float

    def __post_init__(self) -> None:
        self.light, self.span = 1 / (self.x.size + 1), math.log(self.x.size + 2)
        self.centre, self.width = float(self.log_x.mean()), max(float(self.log_x.std()), 0.1)

    def evaluate(self, mixture: _Floats) -> tuple[_Floats, float]:
        """The running sums of each value's allocation odds, and the log-likelihood."""
        w, mu, nu = mixture[:, :, None]
        rate = nu / mu
        terms = np.log(w) + nu * np.log(rate) - gammaln(nu) + (nu - 1) * self.log_x - rate * self.x
        top = terms.max(axis=0)
        cumulative = np.exp(terms - top).cumsum(axis=0)
        return cumulative, float((top + np.log(cumulative[-1])).sum())

    def allocate(self, cumulative: _Floats) -> _Floats:
        """The count, the sum and the sum of logarithms of each component's values."""
        z = (cumulative < self.rng.random(self.x.size) * cumulative[-1]).sum(axis=0)
        return np.array([np.bincount(z, of, len(cumulative)) for of in (None, self.x, self.log_x)])

    def update(self, mixture: _Floats, members: _Floats) -> _Floats:
        # For so few components, a loop is faster than NumPy's array arguments.
        rng, columns = self.rng, []
        for nu, (m, total, logs) in zip(mixture[2].tolist(), members.T.tolist(), strict=True):
            mu = (self.beta + total * nu) / rng.standard_gamma(self.alpha + m * nu)
            decay = total / mu - m + m * math.log(mu) - logs - math.log1p(-self.theta)
            shape = self.next_shape(nu, m, decay) if m else rng.geometric(self.theta)
            columns.append((mu, rng.standard_gamma(self.phi + m), shape))
        means, weights, shapes = np.array(sorted(columns)).T
        return np.array([weights / weights.sum(), means, shapes])

    def next_shape(self, nu: float, m: float, decay: float) -> float:
        u = 2 * self.rng.random() - 1
        new = nu + math.copysign(1 + int(abs(u) * 4 * math.sqrt(m / 2 + 1) / decay), u)
        if new < 1:
            return nu
        gain = new * math.log(new) - math.lgamma(new) - nu * math.log(nu) + math.lgamma(nu)
        return new if m * gain - (new - nu) * (decay + m) > -self.rng.standard_exponential() else nu

    def grows(self, mixture: _Floats) -> bool:
        return self.rng.random() < self.growth(mixture.shape[1])

    def growth(self, k: int) -> float:
        return 1.0 if k == 1 else 0.0 if k == self.most else 0.5

    def log_mean(self, mu: float) -> float:
        alpha, beta = self.alpha, self.beta
        return alpha * math.log(beta / mu) - math.lgamma(alpha) - math.log(mu) - beta / mu

    def log_shape(self, nu: float) -> float:
        return math.log(self.theta) + (nu - 1) * math.log1p(-self.theta)

    def log_prior(self, mixture: _Floats) -> float:
        k, phi = len(mixture[0]), self.phi
        parts = (
            (phi - 1) * math.log(w) + self.log_mean(mu) + self.log_shape(nu)
            for w, mu, nu in mixture.T.tolist()
        )
        return math.lgamma(k + 1) + math.lgamma(k * phi) - k * math.lgamma(phi) + float(sum(parts))

    def accepts(self, old: _Floats, new: _Floats, log_ratio: float) -> bool:
        k, after = old.shape[1], new.shape[1]
        there, back = self.growth(k), self.growth(after)
        odds = (1 - back) / there if after > k else back / (1 - there)
        log_ratio += math.log(odds) + self.log_prior(new) - self.log_prior(old)
        return log_ratio > -self.rng.standard_exponential()

    def jump_empty(self, mixture: _Floats, members: _Floats) -> tuple[_Floats, _Floats]:
        rng, k, empty = self.rng, mixture.shape[1], np.flatnonzero(members[0] == 0)

        def log_ratio(mu: float, nu: float, others: int, empty: int) -> float:
            return (
                -math.log((self.x.size + others) * empty) - self.log_mean(mu) - self.log_shape(nu)
            )

        if self.grows(mixture):
            mu, nu = self.beta / rng.standard_gamma(self.alpha), rng.geometric(self.theta)
            trial, at = _added(mixture, rng.beta(1, self.x.size + k), mu, nu)
            if self.accepts(mixture, trial, log_ratio(mu, nu, k, empty.size + 1)):
                return trial, _spliced(members, at, 0, [[0], [0], [0]])
        elif empty.size:
            at = int(empty[int(rng.random() * empty.size)])
            trial, (_, mu, nu) = _removed(mixture, at), mixture[:, at].tolist()
            if self.accepts(mixture, trial, -log_ratio(mu, nu, k - 1, empty.size)):
                return trial, _spliced(members, at, 1, [[], [], []])
        return mixture, members

    def birth(self, mixture: _Floats) -> _Proposal:
        rng = self.rng
        if rng.random() < 0.3:
            mu = self.beta / rng.standard_gamma(self.alpha)
        else:
            mu = math.exp(rng.laplace(self.centre, self.width))
        w = self.light * math.expm1(self.span * rng.random())
        trial, at = _added(mixture, w, mu, rng.geometric(self.theta))
        return trial, self.log_birth(trial, at, sum(self.frailties(trial)))

    def death(self, mixture: _Floats) -> _Proposal:
        running = list(accumulate(self.frailties(mixture)))
        at = bisect(running, self.rng.random() * running[-1])
        return _removed(mixture, at), -self.log_birth(mixture, at, running[-1])

    def frailties(self, mixture: _Floats) -> list[float]:
        return [1 / (w + self.light) for w in mixture[0].tolist()]

    def log_birth(self, larger: _Floats, at: int, frailties: float) -> float:
        w, mu, nu = larger[:, at].tolist()
        near = math.exp(-abs(math.log(mu) - self.centre) / self.width) / (2 * self.width * mu)
        of_mean = 0.3 * math.exp(self.log_mean(mu)) + 0.7 * near
        jacobian = (len(larger[0]) - 2) * math.log1p(-w)
        return jacobian + math.log(self.span / (frailties * of_mean)) - self.log_shape(nu)

    def split(self, mixture: _Floats) -> _Proposal:
        pick, jitter, u1, u2, angle = self.rng.random(5).tolist()
        at, u3 = int(pick * mixture.shape[1]), math.sin(math.pi / 2 * angle) ** 2
        w, mu, nu = mixture[:, at].tolist()
        nu += jitter - 0.5
        gap, within = u2 * mu / math.sqrt(nu * u1 * (1 - u1)), (1 - u2**2) * mu**2 / nu
        low, high = mu - (1 - u1) * gap, mu + u1 * gap
        first, second = low**2 * u1 / (u3 * within), high**2 * (1 - u1) / ((1 - u3) * within)
        means = [0.0, *mixture[1].tolist(), math.inf]
        if low <= means[at] or high >= means[at + 2] or min(first, second) <= 0.5:
            return None
        parts = [[u1 * w, (1 - u1) * w], [low, high], [round(first, 0), round(second, 0)]]
        return _spliced(mixture, at, 1, parts), _log_split(w * gap * first * second / nu, u2, u3)

    def combine(self, mixture: _Floats) -> _Proposal:
        pick, *jitters = self.rng.random(3).tolist()
        at = int(pick * (mixture.shape[1] - 1))
        weights, (low, high), shapes = mixture[:, at : at + 2].tolist()
        first, second = shapes[0] + jitters[0] - 0.5, shapes[1] + jitters[1] - 0.5
        w, gap = sum(weights), high - low
        u1 = weights[0] / w
        mu, between = low + (1 - u1) * gap, u1 * (1 - u1) * gap**2
        within = u1 * low**2 / first + (1 - u1) * high**2 / second
        if (nu := mu**2 / (within + between)) <= 0.5:
            return None
        u2, u3 = math.sqrt(between / (within + between)), u1 * low**2 / first / within
        trial = _spliced(mixture, at, 2, [[w], [mu], [round(nu, 0)]])
        return trial, -_log_split(w * gap * first * second / nu, u2, u3)


def _log_split(numerator: float, u2: float, u3: float) -> float:
    return math.log(math.pi * numerator / (u2 * (1 - u2**2) * math.sqrt(u3 * (1 - u3))))


def _spliced(table: _Floats, at: int, removed: int, columns: list[list[float]]) -> _Floats:
    return np.concatenate([table[:, :at], columns, table[:, at + removed :]], axis=1)


def _added(mixture: _Floats, w: float, mu: float, nu: float) -> tuple[_Floats, int]:
    at = int(mixture[1].searchsorted(mu))
    larger = _spliced(mixture, at, 0, [[w / (1 - w)], [mu], [nu]])
    larger[0] *= 1 - w
    return larger, at


def _removed(mixture: _Floats, at: int) -> _Floats:
    smaller = _spliced(mixture, at, 1, [[], [], []])
    smaller[0] /= smaller[0].sum()
    return smaller
