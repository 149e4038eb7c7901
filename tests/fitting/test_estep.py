import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import phasetype as ph
from phasetype import reference

import oracle

FIELDS = ("loglik", "starts", "time", "jumps", "exits")
TOLERANCES = {"uniformization": 1e-11, "rk4": 1e-7}


def assert_statistics(result, expected, rtol):
    for name, value in zip(FIELDS, expected, strict=True):
        assert_allclose(getattr(result, name), value, rtol, err_msg=name)


def assert_agreement(result, expected, rtol):
    """The reference and Runge-Kutta know a tiny entry only relative to its statistic's largest."""
    for name, value in zip(FIELDS, expected, strict=True):
        scale = max(np.max(np.abs(value)), name == "loglik")
        assert_allclose(getattr(result, name), value, 0, rtol * scale, err_msg=name)


def shaped(shape, phases, seed):
    """Models for each of the engine's paths."""
    alpha, T = oracle.random_model(seed, phases)
    rates = -np.diag(T)
    if shape == "dense":
        return alpha, T
    if shape == "triangular":
        return alpha, np.triu(T)
    if shape == "chain":
        return alpha, oracle.series(rates)[1]
    bidiagonal = np.diag(-rates) + np.diag(0.75 * rates[:-1], 1)
    return (np.eye(phases)[0] if shape == "coxian" else alpha), bidiagonal


@functools.cache
def hard_case(name):
    alpha, T = oracle.HARD_MODELS[name]
    times = oracle.probe_times(alpha, T)[:-1]
    trace = ph.Trace(times, np.arange(1, times.size + 1))
    return ph.PhaseType(alpha, T), trace, oracle.estep(alpha, T, trace.values, trace.weights)


@pytest.mark.parametrize("name", sorted(set(oracle.HARD_MODELS) - {"fifteen close rates"}))
def test_uniformization_matches_mpmath_where_densities_underflow(name):
    dist, trace, expected = hard_case(name)
    assert_statistics(ph.estep(dist, trace, exact=True), expected, 1e-11)


@pytest.mark.parametrize(
    "name", ["repeated rates", "nearly equal rates", "slow phase never visited", "dense"]
)
def test_runge_kutta_matches_mpmath_where_densities_underflow(name):
    dist, trace, expected = hard_case(name)
    assert_statistics(ph.estep(dist, trace, "rk4", exact=True), expected, 1e-8)


@given(
    shape=st.sampled_from(["dense", "triangular", "chain", "coxian", "bidiagonal"]),
    phases=st.integers(1, 9),
    seed=st.integers(0, 10**6),
    count=st.sampled_from([1, 5, 70, 130]),
)
def test_both_methods_match_the_reference(shape, phases, seed, count):
    alpha, T = shaped(shape, phases, seed)
    dist, rng = ph.PhaseType(alpha, T), np.random.default_rng(seed)
    trace = ph.Trace(rng.uniform(0.2, 3, count) * dist.mean(), rng.uniform(0, 3, count))
    expected = reference.estep(alpha, T, trace.values, trace.weights)
    assert_agreement(ph.estep(dist, trace, exact=True), expected, 1e-12)
    assert_agreement(ph.estep(dist, trace, "rk4", exact=True), expected, 1e-8)


@pytest.mark.parametrize("shape", ["chain", "coxian", "dense"])
@pytest.mark.parametrize("phases", [1, 2, 3, 4, 5, 7, 8, 9, 12, 13, 16, 17, 24, 31, 33, 67])
def test_every_vector_width_matches_the_reference(shape, phases):
    alpha, T = shaped(shape, phases, seed=phases)
    dist = ph.PhaseType(alpha, T)
    values = np.linspace(0.3, 2.5, 11) * dist.mean()
    assert_agreement(ph.estep(dist, values, exact=True), reference.estep(alpha, T, values), 1e-12)


@pytest.mark.parametrize("shape", ["chain", "coxian", "bidiagonal", "dense"])
def test_many_values_match_the_reference_exactly_and_by_summary(shape):
    alpha, T = shaped(shape, 4, seed=5)
    dist = ph.PhaseType(alpha, T)
    values = np.random.default_rng(5).gamma(2, dist.mean() / 2, 9001)
    expected = reference.estep(alpha, T, values)
    for method, rtol in TOLERANCES.items():
        for exact in (True, False):
            assert_statistics(ph.estep(dist, values, method, exact), expected, rtol)
    alone, together = (ph.estep(dist, values, exact=True, threads=n) for n in (1, 3))
    for name in FIELDS:
        assert_array_equal(getattr(alone, name), getattr(together, name))


@pytest.mark.parametrize(
    ("shape", "method"), [(12, "rk4"), (12, "uniformization"), (150, "uniformization")]
)
def test_an_erlang_chain_shares_its_time_equally_even_in_the_tails(shape, method):
    values = np.array([1e-6, 0.5, shape, 40 * shape])
    alpha, T = oracle.series(np.ones(shape))
    result = ph.estep(ph.PhaseType(alpha, sparse.csr_array(T)), values, method)
    loglik, time = stats.gamma(shape).logpdf(values).sum(), np.full(shape, values.sum() / shape)
    expected = (loglik, 4 * alpha, time, 4 * np.eye(shape, k=1), 4 * alpha[::-1])
    assert_statistics(result, expected, TOLERANCES[method])


@given(seed=st.integers(0, 1000), shape=st.integers(1, 60), count=st.integers(1, 6000))
def test_an_exact_e_step_takes_values_in_any_order(seed, shape, count):
    """Some are so short that their density underflows, and some are tied."""
    rng = np.random.default_rng(seed)
    values = rng.choice(np.append(rng.gamma(shape, size=count), [1e-9, 1e-3, 1]), count)
    result = ph.estep(ph.PhaseType(*oracle.series(np.ones(shape))), values, exact=True)
    assert_allclose(result.loglik, stats.gamma(shape).logpdf(values).sum(), 1e-11, 1e-15)
    assert_allclose(result.time, values.sum() / shape, 1e-11)


@pytest.mark.parametrize(("bad", "cause"), [(np.nan, "NaN"), (-1, "negative"), (np.inf, "finite")])
def test_an_exact_e_step_names_a_bad_value(bad, cause):
    values = np.ones(500)
    values[321] = bad
    with pytest.raises(ValueError, match=f"index 321 is .*{cause}"):
        ph.estep(ph.exponential(1), values, exact=True)


def test_an_exact_e_step_loses_no_value_when_it_sorts_by_pieces():
    rng = np.random.default_rng(0)
    values, weights = rng.lognormal(size=2_500_000).round(6) + 1e-6, rng.integers(0, 4, 2_500_000)
    result = ph.estep(ph.PhaseType(*oracle.series([2, 2])), ph.Trace(values, weights), exact=True)
    assert_allclose(result.loglik, weights @ (np.log(4 * values) - 2 * values), 1e-13)


def test_runge_kutta_is_stable_on_a_stiff_model_with_sparse_data():
    alpha, T = oracle.series([0.01, 1, 300])
    values = [5.0, 400.0]
    result = ph.estep(ph.PhaseType(alpha, T), values, "rk4")
    assert_statistics(result, oracle.estep(alpha, T, values, [1, 1]), 1e-8)


@pytest.mark.parametrize("phases", [6, 10])
def test_runge_kutta_counts_jumps_that_are_rare_at_short_times(phases):
    # Nearly all start in the last phase, and a jump means a whole round of the ring.
    alpha, T = np.full(phases, 1e-40), np.roll(np.eye(phases), 1, axis=1) - np.eye(phases)
    alpha[-1], T[-1, -1] = 1, -2
    values = [1e-3, 0.02]
    result = ph.estep(ph.PhaseType(alpha, T), values, "rk4", exact=True)
    assert_statistics(result, oracle.estep(alpha, T, values, [1, 1]), 1e-7)


def test_runge_kutta_is_accurate_when_the_first_value_is_late():
    alpha, T = oracle.series(np.ones(3))
    result = ph.estep(ph.PhaseType(alpha, T), [16.0], "rk4")
    assert result.loglik == pytest.approx(stats.gamma(3).logpdf(16), abs=1e-8)


def test_runge_kutta_refuses_hopeless_stiffness():
    with pytest.raises(
        ValueError, match=r"too stiff for Runge-Kutta.*3e\+10 steps.*uniformization"
    ):
        ph.estep(ph.PhaseType(*oracle.series([1e-4, 1, 1e5])), [1, 3e5], "rk4")


def test_zeros_count_as_mass_at_zero():
    result = ph.estep(ph.PhaseType([0.75], [[-2]]), [0, 0, 1, 3])
    assert_statistics(result, (2 * np.log(0.25) + 2 * np.log(1.5) - 8, [2], [4], [[0]], [2]), 1e-14)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((ph.PhaseType([1], [[-1]]), [0, 1]), "no mass at zero"),
        ((ph.PhaseType([0], [[-1]]), [0, 1]), "all its mass at zero"),
        ((ph.PhaseType([1], [[-1]]), [1e200]), "same unit"),
        ((ph.PhaseType([1], [[-1]]), [1], "euler"), "uniformization, rk4"),
        ((ph.PhaseType([1], [[-1]]), ph.summarize([1]), "rk4", True), "values themselves"),
        ((ph.PhaseType(np.eye(513)[0], -np.eye(513)), [1]), "limit is 512"),
        (([1], [1]), "must be a PhaseType"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ph.estep(*arguments)
