"""The chains have the right stationary distribution."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import phasetype as ph
from phasetype import reference

from posteriors import quiet

MOVES = list(itertools.product(["improved", "paper"], ["split", "birth"]))


def assert_mean_is(series, expected):
    """Within 4.5 standard errors, which come from the means of 40 long batches."""
    batches = np.reshape(series, (40, -1)).mean(axis=1)
    error = batches.std(ddof=1) / np.sqrt(40)
    assert error < 0.02 * max(abs(expected), 0.5), "the run is too short to tell"
    assert batches.mean() == pytest.approx(expected, abs=4.5 * error)


def share_of_components(post, holds):
    return holds.sum(axis=2) / post.draws.k


@pytest.mark.no_kernels
@pytest.mark.parametrize(("proposals", "jumps"), MOVES)
@pytest.mark.parametrize("phi", [1, 0.6, [3, 0.7, 1, 2, 1.5]])
def test_without_the_likelihood_each_jump_alone_returns_the_prior(proposals, jumps, phi):
    sizes = {1: 0.1, 2: 0.3, 3: 0.2, 4: 0.15, 5: 0.25}
    prior = ph.Prior(components=sizes, phi=phi, alpha=2.5, beta=3, theta=0.2)
    options = {"proposals": proposals, "jumps": jumps, "sweeps": 150_000}
    post = quiet([1.0], prior=prior, prior_only=True, burn_in=1000, **options)
    draws = post.draws
    assert ("split" in post.diagnostics.acceptance) == (jumps == "split")
    assert ("empty_birth" in post.diagnostics.acceptance) == (jumps == "birth")
    for k, share in sizes.items():
        assert_mean_is(draws.k == k, share)
    for q in 0.1, 0.5, 0.9:
        assert_mean_is(
            share_of_components(post, draws.means < stats.invgamma.ppf(q, 2.5, scale=3)), q
        )
    for shape in 1, 3, 10:
        assert_mean_is(share_of_components(post, draws.shapes <= shape), 1 - 0.8**shape)
    phis = np.broadcast_to(phi, 5)
    assert_mean_is(
        draws.weights[..., 0], sum(p * phis[0] / phis[:k].sum() for k, p in sizes.items())
    )


def enumerated(x, prior):
    """P(k), and E[mean], from every allocation, with the weights and means integrated exactly."""
    alpha, beta, phi, nu = prior.alpha, prior.beta, prior.phi, np.arange(1, 2000)

    def group(values):
        m, rate = len(values), beta + nu * values.sum()
        logs = (
            stats.geom.logpmf(nu, prior.theta)
            + m * (nu * np.log(nu) - special.gammaln(nu))
            + (nu - 1) * np.log(values).sum()
            + alpha * np.log(beta)
            - special.gammaln(alpha)
            + special.gammaln(alpha + m * nu)
            - (alpha + m * nu) * np.log(rate)
        )
        mean = np.average(rate / (alpha + m * nu - 1), weights=np.exp(logs))
        return np.exp(logs).sum() * special.poch(phi, m), (phi + m) * mean

    groups = {
        mask: group(x[list(mask)]) for mask in itertools.product([False, True], repeat=len(x))
    }
    return over_allocations(groups, len(x), prior)


def over_allocations(groups, n, prior):
    """`groups` gives each set of values its evidence, and its term of the mean."""
    evidence, total_mean, phi = np.zeros(prior.max_components), 0, prior.phi
    for k in range(1, prior.max_components + 1):
        for z in itertools.product(range(k), repeat=n):
            parts = np.array([groups[tuple(label == i for label in z)] for i in range(k)])
            weight = parts[:, 0].prod() / special.poch(k * phi, n)
            evidence[k - 1] += weight
            total_mean += weight * parts[:, 1].sum() / (k * phi + n)
    return evidence / evidence.sum(), total_mean / evidence.sum()


TINY = np.array([0.2, 0.25, 0.25, 1.0, 1.3, 4.0])
TINY_PRIOR = ph.Prior(max_components=4, phi=1.5, alpha=2.5, beta=1.5, theta=0.1)


@pytest.fixture(scope="module")
def truth():
    return enumerated(TINY, TINY_PRIOR)


@pytest.mark.parametrize(
    ("proposals", "jumps"), [*MOVES, ("improved", "both"), ("improved", "leap")]
)
def test_a_tiny_posterior_equals_its_enumeration(truth, proposals, jumps):
    post = quiet(
        TINY,
        arrival_rate=0.5,
        prior=TINY_PRIOR,
        sweeps=50_000 if jumps == "leap" else 100_000,
        burn_in=1000,
        proposals=proposals,
        jumps=jumps,
    )
    for k, share in enumerate(truth[0], 1):
        assert_mean_is(post.draws.k == k, share)
    assert_mean_is(post.draws.mean, truth[1])
    assert post.predictive.mean() == pytest.approx(truth[1], rel=0.005)
    assert post.mean_load == pytest.approx(truth[1] / 2, rel=0.005)


def enumerated_by_quadrature(lower, upper, prior):
    """The same for any intervals, and a prior with a tail. The means are integrated on a grid."""
    mu, nu = np.geomspace(0.02, 3e4, 500)[:, None], np.arange(1, 90)
    body, tail = (
        mu * stats.invgamma.pdf(mu, prior.alpha, scale=scale)
        for scale in (prior.beta, prior.tail_beta)
    )
    mass = (1 - prior.tail) * body * stats.geom.pmf(nu, prior.theta) + prior.tail * tail * (nu == 1)
    mass, erlang = mass / mass.sum(), stats.gamma(nu, scale=mu / nu)
    factors = [
        erlang.pdf(a) if a == b else erlang.sf(a) - erlang.sf(b)
        for a, b in zip(lower, upper, strict=True)
    ]
    groups = {}
    for mask in itertools.product([False, True], repeat=len(lower)):
        joint = math.prod(itertools.compress(factors, mask), start=mass)
        mean, m = (joint * mu).sum() / joint.sum(), sum(mask)
        groups[mask] = joint.sum() * special.poch(prior.phi, m), (prior.phi + m) * mean
    return over_allocations(groups, len(lower), prior)


TAILED_PRIOR = ph.Prior(max_components=3, alpha=3, beta=2, theta=0.15, tail=0.3, tail_beta=12)
#: Exact values; and some right-, left- and interval-censored ones, of which two are tied.
ENDS = {
    "exact": ([0.3, 0.4, 1, 1.1, 9], [0.3, 0.4, 1, 1.1, 9]),
    "censored": ([0.5, 0.6, 3, 3, 0, 0.8], [0.5, 0.6, np.inf, np.inf, 0.4, 1.5]),
}


@pytest.mark.no_kernels
@pytest.mark.parametrize("kind", ENDS)
def test_a_prior_with_a_tail_equals_its_enumeration_under_each_jump(kind):
    lower, upper = ENDS[kind]
    sizes, mean = enumerated_by_quadrature(lower, upper, TAILED_PRIOR)
    for jumps in "split", "birth", "leap":
        options = {"sweeps": 50_000, "burn_in": 2000, "jumps": jumps}
        post = quiet(ph.Trace(lower, upper=upper), prior=TAILED_PRIOR, **options)
        assert ("leap" in post.diagnostics.acceptance) == (jumps == "leap")
        for k, share in enumerate(sizes, 1):
            assert_mean_is(post.draws.k == k, share)
        assert_mean_is(post.draws.mean, mean)
        assert post.predictive.mean() == pytest.approx(mean, rel=0.02)


def test_each_draws_likelihood_counts_its_censored_values():
    """The last lies so far out that its probability under one component is below 1e-308."""
    lower = np.array([0.9, 1, 1.1, 0, 0.95, 1.05, 0.5, 9])
    upper = np.array([0.9, 1, 1.1, 0.8, 1.02, np.inf, np.inf, np.inf])
    counts = [3000, 3000, 3000, 2, 500, 40, 7, 1]
    for most in 1, 3:
        trace = ph.Trace(60 * lower, counts, upper=60 * upper)
        draws = quiet(trace, prior={"max_components": most}, sweeps=8, burn_in=300, chains=1).draws
        for at, k in enumerate(draws.k[0]):
            parts = draws.weights[0, at, :k], draws.means[0, at, :k], draws.shapes[0, at, :k]
            logs = [log_chance(60 * a, 60 * b, *parts) for a, b in zip(lower, upper, strict=True)]
            assert most == 3 or logs[-1] < -710
            assert draws.loglik[0, at] == pytest.approx(np.dot(logs, counts), rel=1e-8)


def log_chance(lower, upper, weights, means, shapes):
    with mpmath.workdps(30):
        total = 0
        for weight, mean, shape in zip(weights, means, map(int, shapes), strict=True):
            a, b = (mpmath.mpf(end) * shape / mean for end in (lower, upper))
            if lower == upper:
                total += weight * a**shape * mpmath.exp(-a) / mpmath.gamma(shape) / lower
            elif shape < 2000:
                total += weight * mpmath.gammainc(shape, a, b, regularized=True)
            else:  # where mpmath's series give up, the probability is 0 or 1
                total += weight * (
                    stats.gamma.sf(float(a), shape) - stats.gamma.sf(float(b), shape)
                )
        return float(mpmath.log(total))


def test_chains_leap_to_the_ties_that_a_component_should_hold():
    """Three sharp components and a broad one must share five ties. Those that occur most often are
    the answer, by hundreds in the log-likelihood, and no jump leads from one tie to another."""
    rng = np.random.default_rng(0)
    x = np.r_[rng.exponential(10, 250), np.repeat([1, 3, 8, 15, 30], [40, 120, 50, 110, 100])]
    options = {"prior": {"components": {4: 1}}, "sweeps": 600, "burn_in": 800}
    post = quiet(x, threads=1, **options)
    sharp = post.draws.means[post.draws.shapes > 500].reshape(-1, 3)
    assert sharp == pytest.approx(np.broadcast_to([3, 15, 30], (2400, 3)), rel=0.02)
    assert post.diagnostics.converged
    again = quiet(x, threads=3, progress=lambda now: None, **options)
    np.testing.assert_array_equal(post.draws.means, again.draws.means)


@pytest.mark.no_kernels
def test_chains_leap_between_equal_modes_in_their_true_proportions():
    """One sharp component holds either of two ties, and a broad one all else. Each way is a single
    mode, whose mass importance sampling gives."""
    x = np.r_[stats.expon.ppf((np.arange(400) + 0.5) / 400), np.repeat([0.5, 1.8], [60, 60])]
    prior = ph.Prior(components={2: 1}, beta=1)
    draws = quiet(x, prior=prior, sweeps=6000, burn_in=1000).draws
    rng, masses = np.random.default_rng(0), []
    for tie in 0.5, 1.8:
        rest = (x.sum() - 60 * tie) / 460
        guesses = (
            stats.beta(30, 220),
            stats.norm(tie, tie / 300),
            stats.gamma(15, scale=200),
            stats.norm(rest, 0.07),
        )
        w, mean, shape, broad = drawn = [each.rvs(3000, rng) for each in guesses]
        whole, values = np.round(shape), x[:, None]
        densities = w * stats.gamma.pdf(values, whole, scale=mean / whole)
        logs = np.log(densities + (1 - w) * np.exp(-values / broad) / broad).sum(axis=0)
        logs += stats.geom.logpmf(whole, 0.01) + stats.invgamma.logpdf([mean, broad], 1.1).sum(
            axis=0
        )
        logs -= sum(each.logpdf(at) for each, at in zip(guesses, drawn, strict=True))
        masses.append(special.logsumexp(logs))
    expected = special.expit(masses[0] - masses[1])
    assert 0.1 < expected < 0.9
    on_first = draws.shapes[..., 0] > 500
    assert on_first.mean(axis=1) == pytest.approx([expected] * 4, abs=0.06)


@pytest.mark.no_kernels
def test_the_reference_equals_the_enumeration_too(truth):
    fields = {
        name: getattr(TINY_PRIOR, name)
        for name in ("max_components", "phi", "alpha", "beta", "theta")
    }
    chain = reference.sample_posterior(TINY, 12_000, np.random.default_rng(0), **fields)
    for k, share in enumerate(truth[0], 1):
        assert_mean_is(chain.k == k, share)
    assert_mean_is(chain.mean, truth[1])


def from_prior(rng, size, k, phis, prior):
    weights = rng.dirichlet(phis[:k], size)
    means = np.sort(prior.beta / rng.gamma(prior.alpha, size=(size, k)))
    return weights, means, rng.geometric(prior.theta, (size, k))


@pytest.mark.no_kernels
def test_a_prior_that_tells_components_apart_equals_importance_sampling():
    phis, x = [4, 0.8, 2], np.array([0.3, 1.0, 2.5])
    prior = ph.Prior(max_components=3, phi=phis, alpha=3, beta=2, theta=0.3)
    rng, evidence, first_weight = np.random.default_rng(0), [], []
    for k in 1, 2, 3:
        weights, means, shapes = from_prior(rng, 200_000, k, phis, prior)
        densities = weights * stats.gamma.pdf(x[:, None, None], shapes, scale=means / shapes)
        likelihood = densities.sum(axis=2).prod(axis=0)
        evidence.append(likelihood.mean())
        first_weight.append(np.mean(likelihood * weights[:, 0]))
    post = quiet(x, prior=prior, sweeps=100_000)
    assert list(post.components.values()) == pytest.approx(evidence / np.sum(evidence), abs=0.01)
    assert post.draws.weights[..., 0].mean() == pytest.approx(
        sum(first_weight) / sum(evidence), abs=0.005
    )


@pytest.mark.no_kernels
@pytest.mark.parametrize(("proposals", "runs"), [("improved", 400), ("paper", 120)])
def test_simulation_based_calibration_gives_uniform_ranks(proposals, runs):
    prior = ph.Prior(max_components=4, alpha=3, beta=2, theta=0.15)
    rng, ranks = np.random.default_rng(1), []
    for _ in range(runs):
        k = rng.integers(1, 5)
        [weights], [means], [shapes] = from_prior(rng, 1, k, [1] * 4, prior)
        z = rng.choice(k, 25, p=weights)
        x = rng.gamma(shapes[z], (means / shapes)[z])
        loglik = np.log(stats.gamma.pdf(x[:, None], shapes, scale=means / shapes) @ weights).sum()
        options = {"sweeps": 3900, "thin": 100, "burn_in": 500, "chains": 1, "proposals": proposals}
        draws = quiet(x, prior=prior, rng=rng, **options).draws
        pairs = [
            (draws.k, k),
            (draws.mean, weights @ means),
            (draws.loglik, loglik),
            (draws.shapes[..., 0], shapes[0]),
        ]
        ranks.append(
            [
                np.sum(drawn < true) + rng.integers(np.sum(drawn == true) + 1)
                for drawn, true in pairs
            ]
        )
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 5, minlength=8)).pvalue > 0.002


@pytest.mark.parametrize(("theta", "shape"), [(0.01, 5025), (0.001, 50_475)])
def test_equal_values_have_the_known_mean_shape(theta, shape):
    post = quiet(np.full(100, 0.6), prior={"components": {1: 1}, "beta": 1, "theta": theta})
    assert_mean_is(post.draws.shapes, shape)


@pytest.mark.parametrize(
    "counts", [[1] * 37, [1, 2, 3, 250, 256, 7, 1, 1, 90] * 3, [257, 10**4, 3, 1, 10**7] * 4]
)
def test_each_draws_likelihood_is_the_mixtures(counts):
    x = np.random.default_rng(0).lognormal(3, 2, len(counts))
    draws = quiet(ph.Trace(x, counts), sweeps=60, burn_in=0, chains=2).draws
    weights, means, shapes = (
        table[..., None] for table in (draws.weights, draws.means, draws.shapes)
    )
    # SciPy's gamma.logpdf loses eight digits at the shapes of 10^8 that ties bring about.
    with mpmath.workdps(30):
        peak = np.vectorize(lambda n: float(n * mpmath.log(n) - n - mpmath.loggamma(n)))
        peaks = peak(np.nan_to_num(shapes, nan=1).clip(1))
    offset = (x - means) / means
    terms = np.log(weights / x) + peaks + shapes * (np.log(x / means) - offset)
    expected = special.logsumexp(np.nan_to_num(terms, nan=-np.inf), axis=2) @ counts
    assert draws.loglik == pytest.approx(expected, rel=1e-7 if max(counts) > 256 else 1e-10)


def test_an_outlier_far_from_every_component_keeps_its_likelihood():
    x, counts = np.array([1e-3, 0.9, 1, 1.1, 5]), [1, 3000, 3000, 3000, 1]
    for most in 1, 2:
        draws = quiet(ph.Trace(x, counts), prior={"max_components": most}, sweeps=200).draws
        weights, means, shapes = (
            table[..., None] for table in (draws.weights, draws.means, draws.shapes)
        )
        terms = np.log(weights) + stats.gamma.logpdf(x, shapes, scale=means / shapes)
        logs = special.logsumexp(np.nan_to_num(terms, nan=-np.inf), axis=2)
        assert most == 2 or logs.min() < -500
        assert draws.loglik == pytest.approx(logs @ counts, rel=1e-9)


@pytest.mark.parametrize("copies", [1, 40, 600])
def test_ties_are_allocated_like_any_values(copies):
    """For two exponential components, the posterior is an integral in three dimensions."""
    x = np.array([0.05, 0.2, 0.5, 1, 2, 4, 9, 20, 45])
    counts = np.ceil(copies * np.array([1, 1, 1, 1, 0.8, 0.5, 0.4, 0.3, 0.1]))
    prior = {"components": {2: 1}, "theta": 1, "alpha": 3, "beta": 4}
    draws = quiet(ph.Trace(x, counts), prior=prior, sweeps=10_000, burn_in=500).draws
    drawn = [draws.weights[..., 0], np.log(draws.means[..., 0]), np.log(draws.means[..., 1])]
    axes = [np.linspace(each.min() - each.std(), each.max() + each.std(), 70) for each in drawn]
    axes[0] = np.linspace(max(axes[0][0], 1e-3), min(axes[0][-1], 1 - 1e-3), 70)
    w, a, b = np.meshgrid(*axes, indexing="ij")
    logs = -3 * (a + b) - 4 * (np.exp(-a) + np.exp(-b))
    for value, count in zip(x, counts, strict=True):
        logs += count * np.log(
            w * np.exp(-a - value / np.exp(a)) + (1 - w) * np.exp(-b - value / np.exp(b))
        )
    mass = np.exp(logs - logs.max()) * (a < b)
    for series, grid in zip(drawn, (w, a, b), strict=True):
        mean = np.average(grid, weights=mass)
        assert_mean_is(series, mean)
        assert series.var() == pytest.approx(np.average((grid - mean) ** 2, weights=mass), rel=0.08)


@pytest.mark.no_kernels
def test_pooling_close_values_leaves_the_posterior():
    x = ph.hyper_erlang([0.3, 0.7], [30, 3], [30, 0.5]).rvs(6000, 0)
    options = {"prior": {"components": {2: 1}}, "sweeps": 5000, "burn_in": 400}
    pooled, exact = quiet(x, **options), quiet(x, exact=True, **options)
    assert "6,000 distinct service times were pooled" in pooled.notes[0]
    assert "pooled" not in " ".join(exact.notes)
    assert pooled.draws.loglik.mean() == pytest.approx(exact.draws.loglik.mean(), abs=0.2)
    assert pooled.draws.shapes.mean(axis=(0, 1)) == pytest.approx(
        exact.draws.shapes.mean(axis=(0, 1)), rel=0.005
    )
    assert pooled.draws.mean.std() == pytest.approx(exact.draws.mean.std(), rel=0.05)
