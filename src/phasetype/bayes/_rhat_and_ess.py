"""Rank-normalised split R-hat and effective sample size (Vehtari and others, 2021).

A series is (chains, draws). Each chain is cut in two, which gives m halves of n draws, and each
value is replaced by the normal score ndtri((rank - 3/8) / (mn + 1/4)). With W the mean variance
within the halves, and B the variance of their means,

    V = (1 - 1/n) W + B,    R-hat = sqrt(V / W),    ESS = mn / (1 + 2 sum_{t >= 1} rho(t)),

where rho(t) = 1 - (W - mean autocovariance at the lag t) / V. The R-hat that is reported is the
larger of that of the values and that of their distances from the median.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
lazy from scipy import fft
lazy from scipy.special import ndtri

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.bayes._draws import Draws
from phasetype.bayes._predictive import PredictiveTime

#: In the engine's order.
MOVES = (
    "shape",
    "split",
    "combine",
    "birth",
    "death",
    "empty_birth",
    "empty_death",
    "leap",
    "censored",
)
_OF_ALL_DRAWS = {
    "k": "the number of components",
    "mean": "the mean",
    "loglik": "the log-likelihood",
}
LABELS = _OF_ALL_DRAWS | {
    "service_99": "the service's 99th percentile",
    "wait_99": "the wait's 99th percentile",
}
#: A percentile is found for one draw in so many, but for this range of draws of each chain.
_SPACING, _FEWEST_TRACED, _MOST_TRACED = 50, 50, 250
_MAX_RHAT, _MIN_ESS = 1.05, 100


@dataclass(frozen=True)
class Diagnostics:
    r"""Whether the chains of a posterior agree, as `Posterior.diagnostics` reports it.

    R-hat compares the variance :math:`V` of all draws with the variance :math:`W` within each half
    of a chain. The effective sample size is the number of independent draws that all :math:`S` are
    worth, given their autocorrelations :math:`\rho_t`:

    .. math:: \hat R = \sqrt{V / W}, \qquad
        S_{\mathrm{eff}} = \frac{S}{1 + 2 \sum_{t \ge 1} \rho_t}.

    Both are computed from the normal scores of the draws' ranks (Vehtari and others, 2021).

    Attributes
    ----------
    rhat : dict of str to float
        R-hat, which is near 1 if the chains agree. The keys are ``"k"`` for the number of
        components, ``"mean"`` for the mean service time, ``"loglik"``, and ``"service_99"`` and
        ``"wait_99"`` for the 99th percentiles of the service and the wait. The percentiles use up
        to 250 draws of each chain, and that of the wait needs a stable draw among them.
    ess : dict of str to float
        The bulk effective sample size, under the same keys.
    acceptance : dict of str to float
        For each kind of move that was proposed after the burn-in, the share that was accepted.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> post.diagnostics.converged, round(post.diagnostics.rhat["mean"], 1)
    (True, 1.0)
    """

    rhat: Mapping[str, float]
    ess: Mapping[str, float]
    acceptance: Mapping[str, float]

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.05."""
        return all(value <= _MAX_RHAT for value in self.rhat.values())


def diagnose(draws: Draws, acceptance: Mapping[str, float]) -> Diagnostics:
    series = {name: getattr(draws, name) for name in _OF_ALL_DRAWS} | _percentiles(draws)
    found = {name: rhat_and_ess(values) for name, values in series.items()}
    return Diagnostics(
        {name: rhat for name, (rhat, _) in found.items()},
        {name: ess for name, (_, ess) in found.items()},
        dict(acceptance),
    )


def _percentiles(draws: Draws) -> dict[str, Floats]:
    chains, length = draws.k.shape
    count = min(length, max(_FEWEST_TRACED, min(length // _SPACING, _MOST_TRACED)))
    chosen = length * np.arange(chains)[:, None] + np.arange(count) * length // count
    service = PredictiveTime("service_time", draws, chosen.ravel())
    found = {"service_99": service._each_quantile(0.99).reshape(chosen.shape)}
    if draws.load is not None and (stable := draws.load.ravel()[chosen] < 1).any():
        waits = np.full(chosen.shape, np.inf)
        # The prediction itself says so, if it is asked for and cannot be computed.
        with suppress(LimitError):
            waits[stable] = PredictiveTime("waiting_time", draws, chosen[stable])._each_quantile(
                0.99
            )
            found["wait_99"] = waits
    return {name: np.minimum(values, 1e300) for name, values in found.items()}


def complaints(diagnostics: Diagnostics) -> Iterator[str]:
    apart = [
        f"{value:.3g} for {LABELS[name]}"
        for name, value in diagnostics.rhat.items()
        if not value <= _MAX_RHAT
    ]
    name = min(_OF_ALL_DRAWS, key=diagnostics.ess.__getitem__)
    if apart:
        yield (
            f"The chains disagree: R-hat is {' and '.join(apart)}, above {_MAX_RHAT}. They have "
            "not converged to one distribution, so probabilities and intervals may be wrong. "
            "Raise `sweeps`."
        )
    elif diagnostics.ess[name] < _MIN_ESS:
        yield (
            f"The chains hold only {diagnostics.ess[name]:.0f} effective draws of {LABELS[name]}, "
            "so the results are rough. Raise `sweeps`."
        )


def rhat_and_ess(series: Floats) -> tuple[float, float]:
    """`series` has a row for each chain. Chains that never leave one value agree."""
    # arviz-stats gives an R-hat of NaN for one chain or a constant series, and is 3 times slower.
    half = series.shape[1] // 2
    halves = np.concatenate([series[:, :half], series[:, -half:]])
    if halves.min() == halves.max():
        return 1.0, float(halves.size)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves)))
    return max(_rhat(scores), _rhat(folded)), _ess(scores)


def _normal_scores(values: Floats) -> Floats:
    # scipy.stats.rankdata gives these ranks at half the speed, and is slow to import.
    _, where, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    scores: Floats = ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[where]
    return scores.reshape(values.shape)


def _variances(chains: Floats) -> tuple[float, float]:
    """The variance within chains, and the estimate that adds the one between them."""
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))


def _rhat(chains: Floats) -> float:
    if np.ptp(chains, axis=1).max() == 0:
        return 1.0 if np.ptp(chains) == 0 else math.inf
    within, total = _variances(chains)
    return math.sqrt(total / within)


def _ess(chains: Floats) -> float:
    """Sums the autocorrelations in pairs, while they stay positive and fall (Geyer)."""
    length = chains.shape[1]
    size = fft.next_fast_len(2 * length, real=True)
    spectra = fft.rfft(chains - chains.mean(axis=1, keepdims=True), size)
    covariances = fft.irfft(np.mean(np.abs(spectra) ** 2, axis=0), size)[:length] / length
    within, total = _variances(chains)
    correlations = 1 - (within - covariances) / total
    correlations[0] = 1
    pairs = correlations[: length - length % 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum() - 1
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
