"""The mixture, sequential and discrete fitters."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import phasetype as ph

import textbook

TRUTH = ph.hyper_erlang([0.5, 0.3, 0.2], [2, 1, 5], [4, 0.5, 0.25])
VALUES = TRUTH.rvs(4000, rng=0)
CONTINUOUS = ("general", "acyclic", "hyper-erlang", "hyperexponential", "hypoexponential", "erlang")


def mixture_terms(model, values):
    params = model.params
    shapes = params.get("shapes", np.ones(len(params["rates"])))
    with np.errstate(divide="ignore"):
        return np.log(params["weights"]) + stats.gamma.logpdf(
            values[:, None], shapes, scale=1 / params["rates"]
        )


@pytest.mark.poor_fit
def test_one_em_iteration_is_thummler_s():
    start = ph.hyper_erlang([0.2, 0.8], [3, 2], [5, 0.3])
    shares = special.softmax(mixture_terms(start, VALUES), axis=1)
    found = ph.fit(VALUES, family="hyper-erlang", method="em", init=start, max_iter=1).dist.params
    assert_allclose(found["weights"], shares.mean(axis=0), 1e-9)
    assert_allclose(found["rates"], [3, 2] * shares.sum(axis=0) / (VALUES @ shares), 1e-9)


@pytest.mark.parametrize("method", ["auto", "em"])
@pytest.mark.parametrize(
    "options", [{"phases": 8}, {"shapes": [5, 2, 1]}, {"phases": 8, "branches": 3}, {}]
)
def test_a_hyper_erlang_is_recovered(options, method):
    result = ph.fit(VALUES, family="hyper-erlang", method=method, **options)
    assert result.dist.params["shapes"].tolist() == [2, 1, 5]
    assert result.loglik >= TRUTH.logpdf(VALUES).sum()
    assert_allclose(
        result.loglik, special.logsumexp(mixture_terms(result.dist, VALUES), axis=1).sum(), 1e-11
    )
    assert_allclose(result.dist.mean(), VALUES.mean(), 1e-11)


@pytest.mark.poor_fit
def test_the_search_of_a_small_total_is_complete():
    values = np.random.default_rng(1).weibull(0.6, 2000) + 0.05
    lists = [
        s
        for n in range(1, 7)
        for s in itertools.combinations_with_replacement(range(1, 7), n)
        if sum(s) == 6
    ]
    best = max(
        ph.fit(values, family="hyper-erlang", shapes=shapes, starts=200).loglik for shapes in lists
    )
    assert_allclose(ph.fit(values, 6, "hyper-erlang").loglik, best, 1e-9)


def test_the_pruned_search_reaches_the_truth_at_200_phases():
    truth = ph.hyper_erlang([0.3, 0.4, 0.2, 0.1], [10, 60, 127, 3], [20, 30, 20, 0.1])
    values = truth.rvs(20_000, rng=0)
    result = ph.fit(values, 200, "hyper-erlang")
    assert result.phases == 200
    assert result.loglik >= truth.logpdf(values).sum()


def test_mixtures_hold_values_whose_densities_underflow():
    values = np.array([1e-100, 1, 1.01, 0.99, 1e100])
    with pytest.warns(ph.FitWarning):
        result = ph.fit(values, family="hyper-erlang", shapes=[400, 3])
    assert_allclose(
        result.loglik, special.logsumexp(mixture_terms(result.dist, values), axis=1).sum(), 1e-9
    )


@pytest.mark.parametrize("method", ["auto", "em"])
def test_two_exponentials_reach_scipy_s_optimum(method):
    def cost(x):
        terms = special.log_softmax([x[0], 0]) + x[1:] - np.exp(x[1:]) * VALUES[:, None]
        return -special.logsumexp(terms, axis=1).sum()

    best = optimize.minimize(
        cost, [0, 0, -2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-10}
    )
    assert_allclose(ph.fit(VALUES, 2, "hyperexponential", method).loglik, -best.fun, 1e-8)


@pytest.mark.parametrize("shape", [0.4, 1.5, 5, 37.5, 4000])
def test_the_erlang_shape_is_the_exact_integer_maximum(shape):
    values = np.random.default_rng(0).gamma(shape, 3, 200)
    shapes = np.arange(1, 3 * shape + 9)
    logliks = stats.gamma.logpdf(values[:, None], shapes, scale=values.mean() / shapes).sum(axis=0)
    result = ph.fit(values, family="erlang")
    assert result.phases == shapes[logliks.argmax()]
    assert_allclose([result.loglik, result.dist.mean()], [logliks.max(), values.mean()], 1e-11)
    if shape > 1:
        first = ph.fit(values, family="erlang", method="moments")
        assert first.phases == round(values.mean() ** 2 / values.var())


@pytest.mark.parametrize(("n", "rate"), [(10, 5), (100, 5), (1000, 5), (100, 1), (100, 1000)])
@pytest.mark.no_kernels
def test_the_thesis_s_tables_7_1_and_7_2(n, rate):
    """The estimate is 5 n over a gamma variate of shape 5 n."""
    samples = np.random.default_rng(n).gamma(5, 1 / rate, (600, n))
    estimates = np.array([ph.fit(x, 5, "erlang").dist.params["rate"] for x in samples[:20]])
    assert_allclose(estimates, 5 / samples[:20].mean(axis=1), 1e-13)
    known = stats.invgamma(5 * n, scale=5 * n * rate)
    estimates = [ph.fit(x, 5, "erlang", "moments").dist.params["rate"] for x in samples]
    assert abs(np.mean(estimates) - known.mean()) < 4 * known.std() / math.sqrt(600)
    assert_allclose(np.var(estimates), known.var(), 0.2)


def with_spread(scv):
    return ph.Trace([1 - math.sqrt(scv), 1 + math.sqrt(scv)], [50, 50])


@pytest.mark.poor_fit
def test_sommereder_s_rule_and_the_phase_count():
    for phases in 4, None:
        rates = ph.fit(with_spread(0.3), phases, "hypoexponential", "sommereder").dist.params[
            "rates"
        ]
        assert_allclose(rates, [5.39228] * 3 + [2.25403], 2e-6)
    assert [
        ph.fit(with_spread(c), family="hypoexponential").phases for c in (0.9, 0.5, 0.49, 0.1)
    ] == [2, 2, 3, 10]


@pytest.mark.parametrize("scv", [0.5, 0.6, 0.99])
@pytest.mark.poor_fit
def test_two_phases_by_moments(scv):
    root = math.sqrt(2 * scv - 1)
    rates = ph.fit(with_spread(scv), family="hypoexponential", method="moments").dist.params[
        "rates"
    ]
    assert_allclose(np.sort(rates), [2 / (1 + root), 2 / (1 - root)], 1e-7)


@pytest.mark.parametrize("method", ["auto", "em"])
def test_two_phases_reach_the_optimum_of_the_closed_form(method):
    values = ph.hypoexponential([1, 6]).rvs(1000, rng=0)

    def cost(rates):
        a, b = rates
        return -np.log(a * b / (b - a) * (np.exp(-a * values) - np.exp(-b * values))).sum()

    best = optimize.minimize(
        cost, [1, 6], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11}
    )
    assert_allclose(ph.fit(values, 2, "hypoexponential", method).loglik, -best.fun, 1e-7)
    rates = ph.fit(values, 4, "hypoexponential", "algorithm-1").dist.params["rates"]
    assert_allclose(rates, [3 * best.x[1]] * 3 + [best.x[0]], 1e-4)


@given(
    st.integers(0, 10**6),
    st.sampled_from([[5, 10], [5, 10, 15], [5, 10, 15, 20, 25], [3] * 4, [1, 1, 50, 50]]),
)
def test_the_full_maximum_beats_the_true_rates_and_the_thesis_s_algorithm(seed, rates):
    truth = ph.hypoexponential(rates)
    values = truth.rvs(99, rng=seed)
    result = ph.fit(values, len(rates), "hypoexponential")
    assert_allclose(result.loglik, result.dist.logpdf(values).sum(), 1e-9, 1e-9)
    rivals = (
        truth.logpdf(values).sum(),
        ph.fit(values, len(rates), "hypoexponential", "algorithm-1").loglik,
    )
    assert result.loglik >= max(rivals) - 1e-7


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
@given(st.integers(0, 10**6), st.integers(2, 5))
@pytest.mark.no_kernels
def test_the_families_are_in_order_and_a_phase_more_never_scores_lower(seed, phases):
    rng = np.random.default_rng(seed)
    modes = rng.integers(0, rng.integers(1, 4), 300)
    summary = ph.summarize(
        rng.lognormal(rng.normal(0, 2, 3)[modes], rng.uniform(0.1, 1.5, 3)[modes])
    )
    now, before = (
        [ph.fit(summary, p, family).loglik / 300 for family in CONTINUOUS]
        for p in (phases, phases - 1)
    )
    for wider, narrower in (0, 1), (1, 2), (2, 3), (1, 4), (4, 5):
        assert now[wider] >= now[narrower] - 1e-6, CONTINUOUS[narrower]
    assert min(np.subtract(now, before)[:5]) >= -1e-6


@pytest.mark.parametrize("family", CONTINUOUS[2:])
@pytest.mark.poor_fit
def test_unit_threads_and_exactness_do_not_change_the_fit(family):
    base = ph.fit(VALUES, 5, family, threads=1)
    assert_array_equal(ph.fit(VALUES, 5, family, threads=3).dist.T, base.dist.T)
    for unit in 1e-9, 1e9:
        assert (
            abs((ph.fit(VALUES * unit, 5, family).loglik - base.loglik) / base.n + math.log(unit))
            < 1e-6
        )
    for again in (
        ph.fit(VALUES, 5, family, exact=True),
        ph.fit(VALUES, family=family, init=base.dist),
    ):
        assert abs(again.loglik - base.loglik) / base.n < 1e-6
    with pytest.warns(ph.FitWarning, match="zeros"):
        mixed = ph.fit(ph.Trace(np.r_[VALUES, 0], np.r_[np.ones(4000), 4000]), 5, family)
    assert_allclose(
        [mixed.dist.cdf(0), mixed.loglik], [0.5, base.loglik - 8000 * math.log(2)], 1e-9
    )
    assert "mass at zero: 0.5" in str(mixed)


COUNTS = ph.mixture([ph.negative_binomial(3, 0.6), ph.geometric(0.03)], [0.7, 0.3]).rvs(3000, rng=0)


def test_one_discrete_em_iteration_is_the_forward_backward_one():
    start, counts = textbook.discrete(1, 3), np.array([1, 2, 2, 7, 30, 31])
    alpha, T, exits = start.alpha, start.T, start.exits
    starts, moves, ends = 0, 0, 0
    for n in counts:
        forward = [alpha @ np.linalg.matrix_power(T, k) for k in range(n)]
        backward = [np.linalg.matrix_power(T, n - 1 - k) @ exits for k in range(n)]
        mass = forward[-1] @ exits
        starts, ends = starts + alpha * backward[0] / mass, ends + forward[-1] * exits / mass
        moves = moves + sum(np.outer(forward[k], backward[k + 1]) * T for k in range(n - 1)) / mass
    found = ph.fit(counts, family="discrete", method="em", init=start, max_iter=1).dist
    assert_allclose(found.alpha, starts / counts.size, 1e-12)
    assert_allclose(found.T, moves / (moves.sum(axis=1) + ends)[:, None], 1e-12)


@pytest.mark.parametrize("method", ["auto", "em"])
@pytest.mark.poor_fit
def test_a_discrete_fit_reaches_the_truth(method):
    truth = ph.mixture([ph.negative_binomial(3, 0.6), ph.geometric(0.03)], [0.7, 0.3])
    result = ph.fit(COUNTS, 4, "discrete", method)
    pmf, _ = textbook.masses(result.dist.alpha, result.dist.T, COUNTS.max() + 1)
    assert_allclose(result.loglik, np.log(pmf[COUNTS]).sum(), 1e-12)
    assert result.loglik >= truth.logpmf(COUNTS).sum()
    assert_allclose(ph.fit(COUNTS, 1, "discrete", method).dist.T, 1 - 1 / COUNTS.mean(), 1e-6)


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
def test_discrete_fits_find_constants_periods_zeros_and_huge_counts():
    assert ph.fit([3] * 50, 3, "discrete").loglik > -1e-6
    even = 2 * np.random.default_rng(0).geometric(0.3, 500)
    assert ph.fit(even, 2, "discrete").dist.pmf([1, 3, 5]).max() < 1e-6
    assert_allclose(ph.fit([0, 0, 0, 1, 5], 1, "discrete").dist.pmf(0), 0.6, 1e-12)
    huge = np.random.default_rng(0).geometric(1e-7, 2000)
    assert (
        ph.fit(huge, 2, "discrete").loglik >= stats.geom(1 / huge.mean()).logpmf(huge).sum() - 1e-4
    )
    small = np.minimum(COUNTS, 256)
    assert_allclose(
        ph.fit(ph.summarize(small), 3, "discrete").loglik, ph.fit(small, 3, "discrete").loglik, 1e-9
    )


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (
            VALUES,
            {"family": "hypoexponential", "method": "moments"},
            "from 1/2 up to 1.*hyper-erlang",
        ),
        (
            with_spread(0.3),
            {"family": "hypoexponential", "method": "moments"},
            '"sommereder"` with `phases=4`',
        ),
        (
            with_spread(0.1),
            {"family": "hypoexponential", "method": "sommereder", "phases": 4},
            "with `phases=10`",
        ),
        (VALUES, {"family": "hypoexponential", "method": "algorithm-1"}, "below 1"),
        (
            with_spread(0.7),
            {"family": "hypoexponential", "method": "moments", "phases": 3},
            "two phases",
        ),
        (VALUES**2, {"family": "erlang", "method": "moments"}, "rounds to zero"),
        ([2, 2, 2], {"family": "erlang", "method": "moments"}, "limit of 100,000"),
        (with_spread(0.1), {"method": "minimal", "phases": 3}, "needs .* phases for these moments"),
        (VALUES, {"family": "erlang", "method": "minimal"}, "one of: auto, em, moments"),
        (VALUES, {"method": "minimal", "starts": 3}, "is a formula"),
        (VALUES, {"shapes": [1, 2]}, 'for `family="hyper-erlang"`'),
        (VALUES, {"family": "hyper-erlang", "shapes": [1, 2], "phases": 4}, "shapes sum to 3"),
        (VALUES, {"family": "hyper-erlang", "shapes": [0, 2]}, "at least 1"),
        (VALUES, {"family": "hyper-erlang", "branches": 5, "phases": 4}, "each needs a phase"),
        (
            VALUES,
            {"family": "hyper-erlang", "init": ph.hypoexponential([1, 2])},
            "not a hyper-Erlang",
        ),
        (VALUES, {"family": "hyperexponential", "init": ph.erlang(2, 1)}, "not a hyperexponential"),
        (VALUES, {"family": "hypoexponential", "init": TRUTH}, "not hypoexponential"),
        (VALUES, {"family": "discrete"}, "whole numbers"),
        (COUNTS, {"family": "discrete", "init": TRUTH}, "must be a DiscretePhaseType"),
        ([1, 10**12], {"family": "discrete"}, "limit is 1,000,000,000"),
        (ph.Trace([1, 2], observed=[1, 0]), {"family": "discrete"}, "exact counts"),
        (ph.Trace([1, 2], observed=[1, 0]), {"method": "minimal"}, "would mislead"),
    ],
)
def test_what_a_method_cannot_do_is_refused_with_what_can(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.fit(data, **options)
