"""Closures that are too large to form."""

import math
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import phasetype as ph
from phasetype import reference

import textbook
from textbook import continuous, discrete

A, B, C = continuous(1, 11, 0.25), continuous(2, 10), continuous(3, 10, 0.125)
SMALL = continuous(4, 2, 0.25)
TWENTY = [continuous(seed, 20) for seed in range(4)]
LEAST = ph.minimum(A, B, C)

# Each is past the 1,000 phases up to which a generator may be formed.
LARGE = {
    "minimum": lambda: LEAST,
    "maximum": lambda: ph.maximum(A, B, continuous(5, 7, 0.5)),
    "sum": lambda: SMALL + LEAST,
    "sum of many": lambda: sum(continuous(seed, 170, 0.5) for seed in range(6)),
    "mixture": lambda: ph.mixture([LEAST, SMALL], [0.6, 0.4]).geometric_sum(0.7),
    "random sum": lambda: continuous(6, 35, 0.25).random_sum(discrete(7, 30, 0.25)),
    "resume": lambda: continuous(8, 33, 0.25).with_failures(0.2, continuous(9, 31, 0.25)),
    "restart": lambda: LEAST.with_failures(1, SMALL, "restart"),
    "residual": lambda: (0.5 * LEAST).residual(2),
    "equilibrium": lambda: LEAST.equilibrium(),
    "both, inside": lambda: LEAST.residual(1).equilibrium().geometric_sum(0.9),
    "maximum, inside": lambda: ph.maximum(A, B, continuous(5, 7, 0.5)).geometric_sum(0.9),
}
# These have every kind of product, and so every kernel that the other cases would run.
WITH_KERNELS = {"sum", "resume", "maximum, inside"}
ONCE = dict.fromkeys(LARGE.keys() - WITH_KERNELS, pytest.mark.no_kernels)


@pytest.mark.parametrize("name", [pytest.param(name, marks=ONCE.get(name, ())) for name in LARGE])
def test_continuous_closures_match_dense_algebra(name):
    model = LARGE[name]()
    alpha, T = textbook.matrices(model)
    assert model.phases == alpha.size > 1000
    assert sparse.issparse(model.T)
    assert_allclose(model.T.toarray(), T, 1e-10, 1e-13)
    assert_allclose(model.alpha, alpha, 1e-10, 1e-15)
    textbook.assert_same_continuous(model, alpha, T)
    textbook.assert_draws_follow(model, model.rvs(5000, rng=0))


@pytest.mark.parametrize("closure", [ph.minimum, ph.maximum])
@pytest.mark.parametrize("nest", [lambda d: d, lambda d: d + ph.geometric(0.5)])
def test_discrete_closures_match_dense_algebra(closure, nest):
    model = nest(closure(discrete(1, 11, 0.25), discrete(2, 10), discrete(3, 10, 0.125)))
    alpha, T = textbook.matrices(model)
    assert_allclose(model.T.toarray(), T, 1e-10, 1e-15)
    textbook.assert_same_discrete(model, alpha, T)
    textbook.assert_draws_follow(model, model.rvs(5000, rng=0))


@pytest.mark.parametrize("name", ["minimum", "maximum"])
def test_three_models_of_20_phases_match_the_reference(name):
    model = getattr(ph, name)(*TWENTY[:3])
    alpha, T = getattr(reference, name)(*map(textbook.dense, TWENTY[:3]))
    assert_allclose(model.stats(), reference.mean_and_variance(alpha, T), 1e-10)
    x = np.linspace(0, model.mean(), 20)
    assert_allclose(model.cdf(x), reference.cdf_on_grid(alpha, T, x[-1], x.size), 1e-10, 1e-13)


def test_the_operator_of_160000_phases_gives_the_product_of_the_tails():
    walked = ph.minimum(TWENTY).geometric_sum(1)  # one term, but read through its generator
    x = np.array([1e-3, 0.2])
    assert walked.phases == 160_000
    assert_allclose(walked.sf(x), np.prod([part.sf(x) for part in TWENTY], axis=0), 1e-12)


def test_the_operator_keeps_tails_below_the_smallest_double():
    walked = ph.maximum(B, B, B).geometric_sum(1)
    assert_allclose(walked.logcdf(1e-200), 3 * math.log(1e-200 * B.alpha @ B.exits), 1e-13)


def test_the_maximum_of_49_exponentials_has_the_harmonic_mean_and_variance():
    model, k = ph.maximum([ph.exponential(1)] * 49), np.arange(1, 50)
    assert model.phases == 2**49 - 1
    assert_allclose(model.stats(), [np.sum(1 / k), np.sum(1 / k**2)], 1e-13)
    assert_allclose(model.laplace([0.1, 30]), [np.prod(k / (k + s)) for s in (0.1, 30)], 1e-12)


def test_a_rare_slow_branch_counts_in_the_moments_of_a_large_minimum():
    rare = ph.hyperexponential([1e-30, 1], [1e-20, 1])
    model = ph.minimum(rare, *[ph.hyperexponential([0.5, 0.5], [1e-40, 1e-40])] * 8)
    assert_allclose(model.moment(2), 2 + 2e10, 1e-12)


def test_a_long_erlang_plus_a_slow_exponential_has_no_stiffness_limit():
    shape, fast, slow = 100_000, 1e6, 1e-3
    model = ph.erlang(shape, fast) + ph.exponential(slow)
    x = np.array([0.2, 1e3, 1e5])  # all well past the Erlang's mass
    sf = np.exp(-slow * x - shape * math.log1p(-slow / fast))
    assert_allclose([model.sf(x), model.pdf(x) / slow, model.loss(x) * slow], [sf] * 3, 1e-11)
    assert_allclose(model.hazard([1e3, 1e12, math.inf]), slow, 1e-11)
    assert_allclose(model.logsf([1e9, 1e30]), [-1e6 + 1e-4, -1e27], 1e-13)


def test_two_long_erlangs_add_up_in_both_tails():
    model = ph.erlang(60_000, 2) + ph.erlang(40_000, 2)
    with mp.workdps(30):
        lower = float(mp.gammainc(100_000, 0, 92_000, regularized=True))
        upper = float(mp.gammainc(100_000, 108_000, regularized=True))
    assert_allclose([model.cdf(46_000), model.sf(54_000)], [lower, upper], 1e-10)


def test_the_residual_and_equilibrium_of_a_long_erlang():
    model, gamma = ph.erlang(100_000, 1), stats.gamma(100_000)
    left = model.residual(100_300)
    assert_allclose(left.sf(200), gamma.sf(100_500) / gamma.sf(100_300), 1e-10)
    assert_allclose(left.cdf(1e-9), 1e-9 * model.hazard(100_300), 1e-10)
    shares = stats.poisson.pmf(np.arange(100_000), 100_300)
    assert_allclose(left.alpha, shares / shares.sum(), 1e-8, 1e-250)
    assert_allclose(model.equilibrium().stats(), [50_000.5, 100_001 * 100_005 / 12], 1e-12)
    assert_allclose(model.equilibrium().cdf([1, 50_000]), [1e-5, 0.5], 1e-12)
    textbook.assert_draws_follow(left, left.rvs(2000, rng=0))


def test_a_sum_needs_no_vector_over_its_phases():
    slowest, k = ph.maximum([ph.exponential(1)] * 40), np.arange(1, 42)
    # The maximum of n exponentials is the sum of exponentials with the rates 1 to n.
    x = np.array([1, 4, 30])
    assert_allclose((slowest + ph.exponential(41)).logcdf(x), 41 * np.log1p(-np.exp(-x)), 1e-11)
    assert_allclose((slowest + ph.exponential(41)).var(), np.sum(1 / k**2), 1e-13)


def test_zero_terms_do_not_fill_the_matrix_of_a_long_count():
    model = ph.PhaseType([0.25], [[-1]]).random_sum(ph.negative_binomial(4000, 1))
    k = np.arange(1, 4001)
    assert_allclose(model.cdf(950), stats.binom.pmf(k, 4000, 0.25) @ stats.gamma.cdf(950, k), 1e-11)


def test_an_acyclic_maximum_has_its_transform_everywhere():
    model, k = ph.maximum([ph.exponential(1)] * 10), np.arange(1, 11)
    assert_allclose(
        model.laplace([1e3j, -0.5]), [np.prod(k / (k + s)) for s in (1e3j, -0.5)], 1e-12
    )


def test_sharp_models_have_their_skewness_and_kurtosis():
    total = ph.erlang(10**5, 1) + 3 * ph.erlang(10**5, 6).geometric_sum(1)
    assert_allclose(total.stats("sk"), [2.25e5 / 1.25e5**1.5, 6.375e5 / 1.25e5**2], 1e-9)
    assert_allclose(
        ph.negative_binomial(1000, 1e-7).stats("sk"), stats.nbinom(1000, 1e-7).stats("sk"), 1e-9
    )


def test_a_large_closure_saves_its_factors(tmp_path):
    model = ph.minimum(TWENTY) + ph.erlang(100_000, 1)
    model.save(tmp_path / "m.json")
    assert (tmp_path / "m.json").stat().st_size < 40_000
    assert ph.load(tmp_path / "m.json").stats() == model.stats()


REFUSALS = """
import resource
import ciw
import numpy as np
import phasetype as ph

d = ph.PhaseType(np.full(20, 0.05), np.ones((20, 20)) - 21 * np.eye(20))
zero = ph.PhaseType([0.5], [[-1]])
for make in (
    lambda: ph.minimum([d] * 5).T,
    lambda: ph.minimum([d] * 4 + [ph.erlang(4, 1)]).T,
    lambda: ph.minimum([d] * 6).alpha,
    lambda: ph.minimum([d] * 12),
    lambda: ph.maximum([d] * 500),
    lambda: (ph.minimum([d] * 6) + d).alpha,
    lambda: ph.minimum([d] * 4).random_sum(ph.negative_binomial(100, 0.5)),
    lambda: zero.random_sum(ph.negative_binomial(10**4, 0.5).geometric_sum(0.5)),
    lambda: ph.erlang(10**5, 1).with_failures(1, ph.erlang(10**5, 1)),
    lambda: ph.erlang(10**5, 1).to_ciw(),
):
    try:
        make()
    except ph.LimitError as error:
        assert "limit is" in str(error), error
    else:
        raise SystemExit("not refused")
"""


def test_results_past_the_size_limits_are_refused_within_a_small_address_space():
    limit = "\nsize = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
    limit += "resource.setrlimit(resource.RLIMIT_AS, (size + 10**8,) * 2)\nfor make"
    script = REFUSALS.replace("\nfor make", limit) if sys.platform == "linux" else REFUSALS
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_a_walk_that_is_too_stiff_is_refused():
    model = ph.minimum(TWENTY).with_failures(1, ph.exponential(1e9))
    with pytest.raises(ph.LimitError, match="too stiff"):
        model.cdf(1)
    assert_allclose(model.mean(), ph.minimum(TWENTY).mean() * (1 + 1e-9), 1e-13)


def test_a_long_erlang_with_mass_at_zero_keeps_its_closed_form():
    model = ph.erlang(100_000, 1e5).random_sum(ph.DiscretePhaseType([0.25], [[0]]))
    times, known = np.array([0.99, 1, 1.02]), stats.gamma(100_000, scale=1e-5)
    np.testing.assert_allclose(model.sf(times), 0.25 * known.sf(times), rtol=1e-9)
    np.testing.assert_allclose(model.cdf(times), 0.75 + 0.25 * known.cdf(times), rtol=1e-9)
