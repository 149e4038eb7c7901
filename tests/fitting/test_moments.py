"""The moment matchers, over their regions and on their borders."""

import math
import warnings

import mpmath as mp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import phasetype as ph

import oracle

pytestmark = pytest.mark.no_kernels

THREE = ("minimal", "erlang-coxian", "erlang-coxian-positive")
many = settings(max_examples=4 * settings().max_examples)


def moments_of(model):
    return [model.moment(k) for k in (1, 2, 3)]


def raw(n2, n3, mean=1.0):
    return [mean, n2 * mean**2, n2 * n3 * mean**3]


def assert_matches(moments, method):
    model = ph.match_moments(moments, method)
    assert_allclose(moments_of(model), moments, 1e-9)
    if model.phases <= 6:
        assert_allclose(
            [float(oracle.moment(model.alpha, model.T, k)) for k in (1, 2, 3)], moments, 1e-9
        )
    assert model.mass_at_zero == 0 or method == "erlang-coxian"
    return model


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@many
@given(powers(-4, 4), powers(-4, 4), powers(-30, 30))
def test_three_moments_are_matched_anywhere_and_no_method_beats_the_minimal_one(scv, excess, mean):
    moments = raw(1 + scv, (1 + scv) * (1 + excess), mean)
    fewest, complete, positive = (assert_matches(moments, method).phases for method in THREE)
    assert fewest <= positive <= fewest + 2
    assert complete <= fewest + 2


BORDERS = {
    "an Erlang's spread": lambda k, u: (1 + 1 / k, (1 + 1 / k) * (1 + 5 * u)),
    "the gamma line": lambda k, u: (1 + u * 9 / k, 1 + u * 18 / k),
    "an Erlang with mass at zero": lambda k, u: ((1 + 1 / k) / u, (1 + 2 / k) / u),
    "a two-phase limit": lambda k, u: (1 + u * k, 1.5 * (1 + u * k)),
    "an exponential's spread": lambda k, u: (2, 2 + 2 * u),
    "an Erlang": lambda k, u: (1 + 1 / k, 1 + 2 / k),
}


@pytest.mark.parametrize("border", BORDERS)
@given(
    st.integers(1, 40),
    st.floats(0.01, 1),
    st.sampled_from([0, 1e-15, -1e-15, 1e-12, -1e-12, 1e-8, -1e-8]),
    st.booleans(),
)
def test_three_moments_are_matched_on_and_beside_the_borders(border, k, u, nudge, second):
    n2, n3 = BORDERS[border](k, u)
    for method in THREE:
        assert_matches(
            raw(n2 * (1 + nudge * second), n3 * (1 + nudge * (not second)), 0.37), method
        )


@many
@given(
    st.lists(
        st.tuples(st.sampled_from([0.1, 1, 1, 3, 50]), st.sampled_from([0, 0, 0, 0.01, 1])),
        min_size=1,
        max_size=12,
    )
)
def test_the_minimal_order_is_at_most_that_of_any_acyclic_model_with_the_moments(phases):
    """Chains with few distinct rates and entries lie on the borders of their order's region."""
    rates, entries = np.array(phases, float).T
    entries[0] += 0.3
    witness = ph.PhaseType(entries / entries.sum(), oracle.series(rates)[1])
    assert assert_matches(moments_of(witness), "minimal").phases <= len(phases)


def nearest_miss(moments, phases):
    """The least error in the moments that a search over all chains of this size finds."""

    def errors(x):
        alpha, means, vector, found = x[:phases] ** 2, np.exp(x[phases:]), np.ones(phases), []
        for k in (1, 2, 3):
            vector = k * np.cumsum((means * vector)[::-1])[::-1]
            found.append(alpha @ vector / alpha.sum())
        return np.log(np.array(found) / moments)

    starts = np.random.default_rng(0).normal(size=(12, 2 * phases))
    runs = (optimize.least_squares(errors, x, bounds=(-15, 15), max_nfev=200) for x in starts)
    return min(np.abs(run.fun).max() for run in runs)


@pytest.mark.parametrize(
    ("n2", "n3"), [(1.3, 1.6), (1.4, 1.7), (1.4, 9), (1.7, 2.2), (1.9, 5), (3, 4.2), (5, 6.5)]
)
def test_a_numerical_search_finds_the_minimal_order_and_none_below(n2, n3):
    phases = ph.match_moments(raw(n2, n3)).phases
    assert nearest_miss(raw(n2, n3), phases) < 1e-6
    assert nearest_miss(raw(n2, n3), phases - 1) > 1e-4


def test_the_erlang_coxian_forms():
    model = ph.match_moments(raw(1.3, 2), "erlang-coxian")
    assert (model.phases, model.mass_at_zero) == (5, 0)
    assert_allclose(np.diag(model.T)[:3], -1 / 0.3, 1e-14)
    assert_allclose(ph.match_moments(raw(2, 2.5), "erlang-coxian").mass_at_zero, 1 / 3, 1e-14)


@many
@given(powers(-6, 6), powers(-6, 6), st.sampled_from([0, 1e-9, 0.3, 1 - 1e-9, 1]))
def test_telek_and_heindl_match_every_two_phase_model_without_a_warning(first, second, share):
    assume(max(first / second, second / first) < 1e8)
    moments = moments_of(ph.PhaseType([share, 1 - share], oracle.series([first, second])[1]))
    assert assert_matches(moments, "telek-heindl").phases <= 2


CHANCES = st.floats(1e-4, 1) | st.just(1.0)


@many
@given(CHANCES, CHANCES, st.sampled_from([0, 0.001, 0.3, 1]))
def test_the_discrete_method_matches_every_two_phase_model_without_a_warning(first, second, share):
    witness = ph.DiscretePhaseType([share, 1 - share], [[1 - first, first], [0, 1 - second]])
    model = ph.match_moments(moments_of(witness), "telek-heindl", discrete=True)
    assert isinstance(model, ph.DiscretePhaseType)
    assert_allclose(moments_of(model), moments_of(witness), 1e-9)


@pytest.mark.parametrize(
    ("given_moments", "expected"),
    [
        (raw(1.2, 1.4), [1, 1.5, 3]),
        ([2, 4, 8], [2, 6, 24]),
        (raw(1.75, 9), [1, 1.75, 6 * 0.75]),
        (raw(1.75, 2), [1, 1.75, 3 * (3 * 0.75 - 1 + math.sqrt(2) * 0.25**1.5)]),
        (raw(2, 5), [1, 2, 6]),
        (raw(4, 5), [1, 4, 24]),
    ],
)
def test_infeasible_moments_move_to_telek_and_heindl_s_bounds(given_moments, expected):
    with pytest.warns(ph.FitWarning, match="Two phases cannot have these moments"):
        model = ph.match_moments(given_moments, "telek-heindl")
    assert_allclose(
        moments_of(model), expected, 2e-6 if expected[1] > 2 * expected[0] ** 2 else 1e-12
    )


@given(st.lists(st.integers(1, 30), min_size=4, max_size=30))
def test_the_discrete_method_keeps_the_mean_of_any_counts_and_warns_if_it_moves(counts):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ph.match_moments(counts, "telek-heindl", discrete=True)
    moments = [np.mean(np.array(counts, float) ** k) for k in (1, 2, 3)]
    assert_allclose(model.mean(), moments[0], 1e-12)
    assert bool(caught) != np.allclose(moments_of(model), moments, 1e-9)


@many
@given(powers(-4, 8) | st.integers(1, 50).map(lambda k: 1 / k), powers(-30, 30))
def test_two_moments_take_the_fewest_phases(scv, mean):
    model = ph.match_moments([mean, (1 + scv) * mean**2])
    assert_allclose([model.mean(), model.moment(2)], [mean, (1 + scv) * mean**2], 1e-11)
    assert (
        model.phases == (2 if scv > 1 + 1e-9 else math.ceil(1 / scv - 1e-8))
        or abs(1 / scv - round(1 / scv)) < 1e-8
    )


def test_one_moment_gives_the_exponential_and_erlang_moments_the_erlang():
    assert ph.match_moments([4]).params == {"rate": 0.25}
    assert ph.match_moments(np.array([1, 2, 6])).phases == 1
    for shape in 2, 7, 1000:
        moments = [float(mp.rf(shape, k) / 3**k) for k in (1, 2, 3)]
        assert ph.match_moments(moments).phases == ph.match_moments(moments[:2]).phases == shape


@pytest.mark.parametrize("method", [*THREE, "telek-heindl"])
def test_a_trace_gives_its_moments_also_through_fit(method):
    values = np.random.default_rng(0).lognormal(size=5000)
    expected = [np.mean(values**k) for k in (1, 2, 3)]
    assert_allclose(moments_of(ph.match_moments(values, method)), expected, 1e-10)
    result = ph.fit(values, method=method)
    assert_allclose(moments_of(result.dist), expected, 1e-10)
    assert_allclose(result.loglik, result.dist.logpdf(values).sum(), 1e-11)
    assert method in str(result)


@pytest.mark.parametrize(
    ("moments", "options", "cause"),
    [
        ([2, 3, 9], {}, "variance is negative.*raw moments"),
        ([1, 2, 3], {"method": "telek-heindl"}, "no distribution of durations.*two-moments"),
        ([1, 1, 1], {}, "those of a constant.*telek-heindl"),
        ([1, 1 + 1e-9], {}, "limit of 1,000,000 phases"),
        ([1, 2, 4], {"method": "erlang-coxian"}, "mixture of zero and a constant"),
        ([-1, 2, 6], {}, "m1 is -1"),
        ([1, math.nan], {}, "m2 is NaN"),
        ([1, 2, math.inf], {}, "m3 is Inf"),
        ([], {}, "no moments"),
        ([1, 2], {"method": "telek-heindl"}, "needs three moments"),
        ([1, 2, 6], {"method": "best"}, "minimal, two-moments"),
        ([1, 2, 6], {"discrete": True}, "only the method 'telek-heindl'"),
        ([0.5, 1, 3], {"method": "telek-heindl", "discrete": True}, "counts from 1"),
        (["1", "2"], {}, "real numbers"),
    ],
)
def test_bad_moments_are_refused_with_the_reason(moments, options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.match_moments(moments, **options)


@pytest.mark.parametrize("method", ["minimal", "erlang-coxian", "erlang-coxian-positive"])
def test_rounded_moments_beside_a_border_are_still_matched(method):
    rng = np.random.default_rng(0)
    cases = [[1, 2, 6 - k * 1e-12] for k in range(8)] + [
        [float(f"{m:.{digits}g}") for m in (unit, 2 * c * unit**2, 6 * c * c * unit**3)]
        for unit in rng.lognormal(size=15)
        for c in (1, 1.25)
        for digits in (10, 12, 13)
    ]
    for moments in cases:
        model = ph.match_moments(moments, method)
        np.testing.assert_allclose([model.moment(k) for k in (1, 2, 3)], moments, rtol=1e-9)
