"""The families, and the rest of a frozen scipy.stats distribution."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.linalg import block_diag

import phasetype as ph

import oracle
import textbook

FAMILIES = [
    (ph.exponential(3), oracle.series([3])),
    (ph.erlang(4, 0.5), oracle.series([0.5] * 4)),
    (ph.hypoexponential([1e-3, 2, 2, 1e4]), oracle.series([1e-3, 2, 2, 1e4])),
    (ph.hypoexponential([2, 2]), oracle.series([2, 2])),
    (
        ph.hyperexponential([0.25, 0, 0.75], [1e-4, 1e-6, 5]),
        ([0.25, 0, 0.75], np.diag([-1e-4, -1e-6, -5])),
    ),
    (
        ph.hyper_erlang([0.75, 0.25], [2, 1], [3, 1]),
        ([0.75, 0, 0.25], block_diag([[-3, 3], [0, -3]], -1)),
    ),
    (ph.coxian([4, 2, 1], [0.5, 0.25]), ([1, 0, 0], [[-4, 2, 0], [0, -2, 0.5], [0, 0, -1]])),
    (ph.coxian([4, 2], [1, 0]), oracle.series([4, 2])),
]


@pytest.mark.parametrize(
    ("model", "matrices"), FAMILIES, ids=lambda case: getattr(case, "family", "")
)
def test_families_match_mpmath_on_their_matrices(model, matrices):
    assert_array_equal(model.alpha, matrices[0])
    assert_array_equal(model.T, matrices[1])
    for x in oracle.probe_times(*matrices):
        for function, exact in oracle.values(*matrices, x).items():
            assert_allclose(getattr(model, function)(x), exact, 1e-11, err_msg=f"{function}({x})")
    assert_allclose(model.moment(7), float(oracle.moment(*matrices, 7)), 1e-13)
    assert_allclose(model.var(), oracle.variance(*matrices), 1e-13)


def test_families_keep_their_parameters_also_when_scaled():
    rates = np.array([1.0, 4.0])
    model = 2 * ph.hyper_erlang([0.5, 0.5], [2, 3], rates)
    rates[0] = 9
    assert (model.family, model.params["rates"].tolist()) == ("hyper_erlang", [0.5, 2])
    assert ph.erlang(3, 2).params == {"shape": 3, "rate": 2}
    assert ph.hyper_erlang(**model.params).mean() == model.mean() == 2.75
    with pytest.raises(ValueError, match="read-only"):
        model.params["shapes"][0] = 1
    with pytest.raises(TypeError):
        model.params["rates"] = rates


@pytest.mark.parametrize("shape", [1, 31, 32, 33, 1000, 100_000])
def test_erlang_matches_the_incomplete_gamma_function(shape):
    model = ph.erlang(shape, 0.25)
    for t in shape * np.exp(np.array([-30, -5, -0.1, 0, 0.1, 5]) / math.sqrt(shape + 9)):
        with mp.workdps(40):
            t = mp.mpf(t)
            pdf = mp.exp((shape - 1) * mp.log(t) - t - mp.loggamma(shape)) / 4
            cdf = 4 * pdf * t / shape * mp.hyp1f1(1, shape + 1, t, maxterms=10**6)
            sf = mp.gammainc(shape, t, regularized=True)
            loss = 4 * ((shape - t) * sf + 4 * t * pdf)
            exact = [float(value) for value in (pdf, cdf, sf, pdf / sf, loss)]
        found = [
            f(4 * float(t)) for f in (model.pdf, model.cdf, model.sf, model.hazard, model.loss)
        ]
        assert_allclose(found, exact, 1e-11)
    gamma = stats.gamma(shape, scale=4)
    assert_allclose(model.ppf([1e-9, 0.5]), gamma.ppf([1e-9, 0.5]), 1e-10)
    assert_allclose(model.stats("mvs"), gamma.stats("mvs"), 1e-9)
    assert_allclose(model.stats("k") + 3, 3 + 6 / shape, 1e-10)
    assert_allclose(model.entropy(), gamma.entropy(), 1e-10)
    assert sparse.issparse(model.T) == (shape > 512)


@given(textbook.models(textbook.continuous, 6))
def test_transforms_and_losses_match_dense_algebra(model):
    textbook.assert_same_continuous(model, model.alpha, model.T)


@pytest.mark.parametrize(
    "model",
    [ph.erlang(2, 3), ph.PhaseType(*oracle.series([3, 3])), ph.exponential(3) + ph.exponential(3)],
)
def test_the_laplace_transform_at_its_edges(model):
    s = np.array([[0, -2.9, 1e100], [math.inf, -3, math.nan]])
    assert_allclose(model.laplace(s), [[1, 900, 9e-200], [0, math.inf, math.nan]], 1e-12)
    assert model.laplace([-7, -math.inf]).tolist() == [math.inf] * 2
    assert_allclose(model.laplace([3j, -1 + 2j, -4 + 1j]), [-0.5j, 9 / 8j, math.nan], 1e-14, 1e-15)
    assert model.laplace(np.float32(1)).dtype == np.float64


def test_a_compound_transform_diverges_where_its_terms_still_converge():
    model = ph.exponential(1).geometric_sum(0.25)
    assert_allclose(model.laplace([-0.2, -0.3, -2]), [5, math.inf, math.inf], 1e-13)


def test_losses_of_an_exponential():
    model, x = ph.PhaseType([0.5], [[-2]]), np.array([-math.inf, -1, 0, 1, 300, math.inf, math.nan])
    tail = np.exp(-2 * x[2:]) / 4
    assert_allclose(model.loss(x), [math.inf, 1.25, *tail], 1e-13)
    assert_allclose(model.loss(x, order=2), [math.inf, 0.875, *tail / 2], 1e-13)


def test_the_frozen_interface_matches_scipy():
    ours, theirs = ph.hypoexponential([2, 2, 2]), stats.gamma(3, scale=0.5)
    assert ours.support() == theirs.support()
    assert_allclose(ours.interval([0, 0.9, 1]), theirs.interval([0, 0.9, 1]), 1e-12)
    assert_allclose(ours.stats("kmsv"), theirs.stats("kmsv"), 1e-12)
    assert_allclose([ours.stats("v"), ours.moment(order=2)], [0.75, 3], 1e-14)
    assert_allclose(ours.moment(3, "central"), 0.75, 1e-12)
    for options in {}, {"lb": 1}, {"lb": 1, "ub": 2, "conditional": True}:
        assert_allclose(ours.expect(math.log, **options), theirs.expect(math.log, **options), 1e-8)
    assert_allclose(ours.expect(lambda x: x > 1.234), theirs.sf(1.234), 1e-10)
    assert_allclose(ours.expect(lambda x: math.exp(1.5 * x)), 64, 1e-10)


def test_expectations_see_the_mass_at_zero_every_scale_and_the_far_tail():
    model = ph.PhaseType([0.5, 0.25], np.diag([-1e9, -1e-9]))
    assert_allclose(model.expect(lambda x: 1), 1, 1e-12)
    assert_allclose(model.expect(lambda x: 1, lb=1e-300), 0.75, 1e-12)
    assert_allclose(model.expect(lb=1e13, conditional=True), 1e13 + 1e9, 1e-12)
    assert_allclose(ph.PhaseType([0.5], [[-1]]).entropy(), 0.5 + math.log(2), 1e-12)
    for unit in 1e-200, 1e200:
        assert_allclose(ph.exponential(unit).stats("sk"), [2, 6], 1e-10)


@pytest.mark.parametrize("edge", [1e-9, 1.001, 1.9999, 2.5, 64.01])
def test_expectations_see_a_jump_or_a_kink_anywhere(edge):
    model = ph.exponential(1)
    found = [model.expect(lambda x: x > edge), model.expect(lambda x: max(x - edge, 0))]
    assert_allclose(found, math.exp(-edge), 1e-10)


def test_expectations_at_poles_in_the_left_tail_and_on_a_rare_slow_branch():
    assert_allclose(ph.exponential(1).expect(lambda x: x**-0.5), math.sqrt(math.pi), 1e-11)
    with mp.workdps(30):
        mean = float(mp.gammainc(1001, 0, 200) / mp.gammainc(1000, 0, 200))
    assert_allclose(ph.erlang(1000, 1).expect(ub=200, conditional=True), mean, 1e-11)
    assert_allclose(ph.hyperexponential([1, 1e-45], [1, 1e-50]).expect(lambda x: x), 100_001, 1e-11)
    assert_allclose(ph.geometric(0.5).expect(lambda k: np.sum([k, k])), 4, 1e-14)
    assert ph.geometric(0.5).expect(lb=math.inf) == ph.exponential(1).expect(lb=math.inf) == 0


def test_high_central_moments_of_an_exponential_count_derangements():
    for order in 5, 120, 200:
        exact = mp.nint(mp.factorial(order) / mp.e) / mp.mpf(100) ** order
        assert_allclose(ph.exponential(100).moment(order, "central"), float(exact), 1e-12)


def test_a_divergent_expectation_warns():
    with pytest.warns(RuntimeWarning, match="may diverge"):
        ph.exponential(1).expect(lambda x: 1 / x)


E = ph.exponential(1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ph.exponential(0), "rate is 0"),
        (lambda: ph.exponential(math.inf), "rate is inf"),
        (lambda: ph.exponential([1, 2]), "one number"),
        (lambda: ph.exponential("1"), "real numbers"),
        (lambda: ph.erlang(2.5, 1), "whole number"),
        (lambda: ph.erlang(0, 1), "at least 1"),
        (lambda: ph.erlang(10**9, 1), "limit is 10,000,000"),
        (lambda: ph.hypoexponential([]), "one or more"),
        (lambda: ph.hypoexponential([1, -2]), r"rates\[1\] is -2"),
        (lambda: ph.hyperexponential([0.5, 0.6], [1, 2]), "sum to 1.1"),
        (lambda: ph.hyperexponential([1], [1, 2]), "1 weights for 2"),
        (lambda: ph.hyper_erlang([1], [1.5], [1]), r"shapes\[0\]"),
        (lambda: ph.hyper_erlang([1], [1, 2], [1]), "2 shapes for 1"),
        (lambda: ph.coxian([1, 2], [1.5]), r"proceed\[0\] is 1.5"),
        (lambda: ph.coxian([1, 2], [0.5, 0.5]), "each but the last"),
        (lambda: ph.geometric(1.5), "p is 1.5"),
        (lambda: ph.negative_binomial(0, 0.5), "successes is 0"),
        (lambda: E.loss(1, order=3), "at most 2"),
        (lambda: E.laplace("1"), "real numbers"),
        (lambda: E.stats("x"), "letters of 'mvsk'"),
        (lambda: E.interval(1.5), "between 0 and 1"),
        (lambda: E.moment(2, "odd"), "raw, central"),
        (lambda: E.expect(lb=2, ub=1), "`lb` must not lie above `ub`"),
        (lambda: E.expect(ub=-1, conditional=True), "no probability"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=30))
def test_a_hypoexponential_is_the_sum_of_its_stages(rates):
    model, means = ph.hypoexponential(rates), 1 / np.array(rates)
    assert_allclose(model.stats(), [means.sum(), means @ means], 1e-13)
    assert_allclose(model.laplace(0.3), np.prod(1 / (1 + 0.3 * means)), 1e-13)
