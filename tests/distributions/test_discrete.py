import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import phasetype as ph

import textbook


def as_matrix(model):
    return ph.DiscretePhaseType(model.alpha, model.T)


FORMS = pytest.mark.parametrize("form", [as_matrix, lambda model: model], ids=["matrix", "family"])


@given(textbook.models(textbook.discrete, 6), st.booleans())
def test_functions_match_powers_of_the_matrix(model, as_sparse):
    alpha, T = model.alpha, model.T
    model = ph.DiscretePhaseType(alpha, sparse.csr_array(T) if as_sparse else T)
    textbook.assert_same_discrete(model, alpha, T)
    n = np.arange(3000)
    pmf, _ = textbook.masses(alpha, T, n.size)
    assert_allclose(model.moment(4), pmf @ n**4, 1e-11)
    assert_allclose(model.entropy(), stats.entropy(pmf), 1e-11)


@given(textbook.models(textbook.discrete, 6), st.floats(1e-12, 1 - 1e-12))
def test_quantiles_are_the_first_values_to_reach_their_level(model, q):
    n, m = model.ppf(q), model.isf(q)
    assert model.cdf(n - 1) < q <= model.cdf(n) * (1 + 1e-14)
    assert model.sf(m - 1) > q >= model.sf(m) * (1 - 1e-14)


@FORMS
@pytest.mark.parametrize(
    ("successes", "p"), [(1, 0.5), (1, 2.0**-30), (4, 0.25), (40, 0.875), (3000, 0.5)]
)
def test_negative_binomial_matches_scipy_shifted_to_trials(form, successes, p):
    ours, theirs = (
        form(ph.negative_binomial(successes, p)),
        stats.nbinom(successes, p, loc=successes),
    )
    q = np.array([0, 1e-9, 0.3, 0.999, 1, 2])
    n = np.r_[
        -1,
        0,
        successes - 1,
        successes,
        successes + 0.5,
        theirs.ppf(q[1:4]),
        theirs.isf(1e-30),
        np.nan,
    ]
    for function in "pmf", "cdf", "sf":
        assert_allclose(getattr(ours, function)(n), getattr(theirs, function)(n), 1e-11)
    assert_array_equal([ours.ppf(q), ours.isf(q)], [theirs.ppf(q), theirs.isf(q)])
    assert_allclose(ours.stats("mvs"), theirs.stats("mvs"), 1e-9)
    assert ours.support() == theirs.support()


@FORMS
def test_ties_of_a_fair_coin(form):
    model, n = form(ph.geometric(0.5)), np.arange(1, 50)
    assert_array_equal([model.ppf(1 - 0.5**n), model.isf(0.5**n)], [n, n])
    assert [form(ph.negative_binomial(k, 0.5)).median() for k in n] == (2 * n - 1).tolist()


@FORMS
def test_logarithms_hold_in_both_far_tails(form):
    model = form(ph.negative_binomial(200, 2.0**-10))
    for n in 200, 203, 10**7, 10**15:
        with mp.workdps(50):
            p = mp.mpf(2) ** -10
            counts = [mp.binomial(n, j) * p**j * (1 - p) ** (n - j) for j in range(204)]
            pmf, sf, cdf = counts[200] * 200 / n, sum(counts[:200]), sum(counts[200:])
            assert_allclose(model.logpmf(n), float(mp.log(pmf)), 1e-13)
            tail, exact = (model.logcdf, cdf) if n < 1000 else (model.logsf, sf)
            assert_allclose(tail(n), float(mp.log(exact)), 1e-13)
    assert_allclose(model.logsf(1e300), 1e300 * math.log1p(-(2.0**-10)), 1e-12)


def test_a_geometric_keeps_a_probability_that_is_lost_beside_one():
    rare, sure = ph.geometric(1e-20), ph.negative_binomial(3, 1 - 2.0**-40)
    assert_allclose(
        [rare.cdf(1), rare.sf(1e20), rare.pmf(1e20)], [1e-20, 1 / math.e, 1e-20 / math.e], 1e-13
    )
    assert_allclose((rare + ph.geometric(1)).sf(2e20), math.exp(-2), 1e-12)
    assert_allclose(sure.sf(3), 3 * 2.0**-40, 1e-11)


def test_a_bounded_model():
    model = ph.DiscretePhaseType(
        [1, 0, 0, 0], [[0, 1, 0, 0], [0, 0, 0.5, 0], [0, 0, 0, 1], [0] * 4]
    )
    assert model.pmf(range(6)).tolist() == [0, 0, 0.5, 0, 0.5, 0]
    assert model.logpmf([3, 5, 1e30, math.inf]).tolist() == [-math.inf] * 4
    assert (model.support(), model.ppf([0, 0.5, 0.6, 1]).tolist()) == ((2, 4), [1, 2, 4, 4])
    assert (model.stats(), model.factorial_moment(5), model.pgf(10)) == (
        (3, 1),
        0,
        pytest.approx(5050),
    )
    assert_allclose(model.expect(math.factorial), 13, 1e-14)
    assert_allclose(model.expect(lb=2.5, conditional=True), 4, 1e-14)
    certain = ph.negative_binomial(3, 1)
    assert (certain.pmf([2, 3, 4]).tolist(), certain.cdf([2, 3, 4]).tolist()) == (
        [0, 1, 0],
        [0, 1, 1],
    )
    assert (certain.var(), certain.entropy(), set(certain.rvs(9))) == (0, 0, {3})


@FORMS
def test_the_generating_function_at_its_edges(form):
    z = np.array([0, 1e-100, 1, -1, 1.9, -1.9, 2, 5, -2.5, math.nan])
    expected = [*(z[:6] / (2 - z[:6])), math.inf, math.inf, math.nan, math.nan]
    assert_allclose(form(ph.geometric(0.5)).pgf(z), expected, 1e-12)


def test_an_endless_sum_is_refused():
    with pytest.raises(ValueError, match="terms, which is the limit"):
        ph.geometric(1e-12).entropy()


@pytest.mark.parametrize(
    ("T", "cause"),
    [
        ([[-0.5, 0], [0, 0]], r"T\[0, 0\] is -0.5, but the T of a discrete model holds prob"),
        ([[0, math.nan], [0, 0]], "is nan"),
        ([[0.6, 0.6], [0, 0]], "row 0 of T sums to 1 . 0.2"),
        ([[0, 0.5], [0, 1]], "absorption is not certain"),
        ([[0.7, 0.3], [0.1, 0.9]], "absorption is not certain"),
    ],
)
def test_invalid_models_are_refused_with_their_cause(T, cause):
    with pytest.raises(ValueError, match=cause):
        ph.DiscretePhaseType([1, 0], T)
