"""Values against mpmath and closed forms."""

import functools
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import phasetype as ph

import oracle

RTOL = 1e-11
# Below the smallest normal double, relative precision ends.
TINY = 1e-307


@functools.cache
def expected(name):
    model = oracle.HARD_MODELS[name]
    times = oracle.probe_times(*model)
    return times, [oracle.values(*model, x) for x in times]


def sparse_series(rates):
    rates = np.asarray(rates, dtype=float)
    T = sparse.diags_array([-rates, rates[:-1]], offsets=[0, 1])
    return ph.PhaseType(np.arange(rates.size) == 0, T)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("name", oracle.HARD_MODELS)
def test_functions_match_mpmath_in_both_tails(name, form):
    alpha, T = oracle.HARD_MODELS[name]
    dist = ph.PhaseType(alpha, form(np.asarray(T, dtype=float)))
    times, rows = expected(name)
    for function in oracle.FUNCTIONS:
        exact = [row[function] for row in rows]
        assert_allclose(getattr(dist, function)(times), exact, RTOL, TINY, err_msg=function)


@pytest.mark.parametrize("name", oracle.HARD_MODELS)
def test_quantiles_invert_mpmath_probabilities(name):
    dist = ph.PhaseType(*oracle.HARD_MODELS[name])
    checked = 0
    for x, row in zip(*expected(name), strict=True):
        smaller, inverse = min((row["cdf"], dist.ppf), (row["sf"], dist.isf), key=lambda t: t[0])
        # Where the cdf is flat, a probability's rounding moves its quantile by more than RTOL.
        if smaller > TINY and x * row["pdf"] > 1e-3 * smaller:
            assert inverse(smaller) == pytest.approx(x, rel=RTOL, abs=0)
            checked += 1
    assert checked >= 4


@pytest.mark.parametrize("name", oracle.HARD_MODELS)
def test_moments_match_mpmath(name):
    model = oracle.HARD_MODELS[name]
    dist = ph.PhaseType(*model)
    mean, variance = float(oracle.moment(*model, 1)), oracle.variance(*model)
    assert_allclose(
        [dist.mean(), dist.moment(2), dist.moment(7), dist.var(), dist.std(), dist.scv()],
        [
            *(float(oracle.moment(*model, order)) for order in (1, 2, 7)),
            *(variance, math.sqrt(variance), variance / mean**2),
        ],
        1e-13,
    )


@pytest.mark.parametrize(
    ("rates", "function", "x", "value"),
    [
        ((0.3, 0.1 + 0.2, 5), "sf", 1, 0.9742587472175),
        ((0.3, 0.1 + 0.2, 5), "sf", 3, 0.7941820210656),
        (np.arange(10, 25) / 10, "cdf", 1, 2.683995484986e-10),
        ((1, 1, 2), "pdf", 1, 0.2706705664732),
        ((1, 1, 2), "cdf", 1, 0.1289058344205),
        ((1e-4, 1, 1e5), "pdf", 1e-6, 4.837416409978e-12),
        ((1e-4, 1, 1e5), "cdf", 1e-6, 1.625819231893e-18),
        ((1e-4, 1, 1e5), "sf", 3e5, 9.358558834081e-14),
        ((1, 1), "logsf", 800, -793.3141390529),
        ([1] * 500, "cdf", 400, 8.109381078799e-7),
    ],
)
def test_inputs_that_break_other_tools(rates, function, x, value):
    for dist in ph.PhaseType(*oracle.series(rates)), sparse_series(rates):
        assert_allclose(getattr(dist, function)(x), value, 1e-12)


@given(
    seed=st.integers(0, 10**6),
    phases=st.integers(1, 4),
    decades=st.floats(0, 8),
    at=st.floats(-6, 2),
)
def test_random_stiff_models_match_mpmath(seed, phases, decades, at):
    model = oracle.random_model(seed, phases, decades, density=0.6)
    dist = ph.PhaseType(*model)
    x = float(oracle.moment(*model, 1)) * 10**at
    for function, value in oracle.values(*model, x).items():
        # A log-density passes through zero, where only its absolute error means anything.
        assert_allclose(
            getattr(dist, function)(x), value, RTOL, 1e-14 if function == "logpdf" else TINY
        )


@pytest.mark.parametrize("shape", [20, 33, 500, 100_000])
def test_long_erlang_chains_keep_their_logs_at_any_time(shape):
    dist = sparse_series(np.full(shape, 0.5))
    for x in (1e-300, 1e-3, shape, 1.98 * shape, 2.05 * shape, 7 * shape, 1e12, 1e300):
        with mp.workdps(40):
            y = mp.mpf(x) / 2
            logpdf = (shape - 1) * mp.log(y) - y - mp.loggamma(shape) - mp.log(2)
            limits = (0, y) if y < shape else (y, mp.inf)
            log_tail = mp.log(mp.gammainc(shape, *limits, regularized=True))
        assert_allclose(dist.logpdf(x), float(logpdf), RTOL)
        assert_allclose(dist.pdf(x), float(mp.exp(logpdf)), RTOL, TINY)
        assert_allclose((dist.logcdf if y < shape else dist.logsf)(x), float(log_tail), RTOL)
    assert (dist.cdf(1e300), dist.sf(1e300)) == (1, 0)
    assert_allclose(
        [dist.mean(), dist.var(), dist.hazard(np.inf)], [2 * shape, 4 * shape, 0.5], RTOL
    )


@pytest.mark.parametrize(("phases", "decades"), [(40, 1), (40, 9), (200, 9), (3000, 1)])
def test_large_mixtures_match_their_closed_form(phases, decades):
    rates = np.geomspace(1, 10.0**decades, phases)
    weights = np.full(phases, 1 / phases)
    dist = ph.PhaseType(weights, sparse.diags_array(-rates))
    x = np.array([1e-12, 1e-4, 0.3, 20, 600])
    assert_allclose(dist.cdf(x), -np.expm1(-np.outer(x, rates)) @ weights, RTOL)
    assert_allclose(dist.pdf(x), np.exp(-np.outer(x, rates)) @ (rates * weights), RTOL)
    far = np.log(np.exp(-900 * (rates - 1)) @ weights) - 900
    assert_allclose(dist.logsf(900), far, RTOL)


def test_a_large_cyclic_generator_with_one_exit_rate_is_exponential():
    phases = 20_000
    ring = sparse.diags_array(
        [3.0, 1.0, 3.0, 1.0], offsets=[1, -1, 1 - phases, phases - 1], shape=(phases, phases)
    )
    dist = ph.PhaseType(np.arange(phases) == 77, ring - 4.5 * sparse.eye_array(phases))
    x = np.array([1e-9, 1, 50])
    assert_allclose(dist.sf(x), np.exp(-x / 2), RTOL)
    assert_allclose([dist.mean(), dist.var(), dist.median()], [2, 4, 2 * math.log(2)], RTOL)


def test_a_generator_too_large_to_square_and_too_stiff_to_walk_is_refused():
    with pytest.raises(ValueError, match="too large to square, and too stiff"):
        sparse_series(np.geomspace(1, 1e9, 20_000)).sf(100)


@pytest.mark.parametrize("unit", [1e-290, 1e-9, 1e9, 1e290])
def test_the_unit_of_time_does_not_matter(unit):
    alpha, T = oracle.HARD_MODELS["repeated rates"]
    dist = ph.PhaseType(alpha, T / unit)
    exact = oracle.values(alpha, T, 1.5)
    assert_allclose(
        [dist.pdf(1.5 * unit) * unit, dist.cdf(1.5 * unit)], [exact["pdf"], exact["cdf"]], RTOL
    )
    assert_allclose([dist.ppf(exact["cdf"]), dist.mean()], [1.5 * unit, 2.5 * unit], RTOL)


@pytest.mark.parametrize("rate", [1e-200, 1e200])
def test_the_spread_is_right_where_the_variance_is_out_of_range(rate):
    dist = ph.PhaseType([1], [[-rate]])
    assert_allclose([dist.std(), dist.scv()], [1 / rate, 1], 1e-14)


def birth_and_death(phases, up, down, exit_rate):
    """Whatever its moves, a chain with one exit rate is exponential."""
    moves = sparse.diags_array([up, down], offsets=[1, -1], shape=(phases, phases))
    return ph.PhaseType(
        np.arange(phases) == 0, moves - sparse.diags_array(moves.sum(axis=1) + exit_rate)
    )


def test_a_long_walk_keeps_its_precision():
    assert_allclose(birth_and_death(2500, 977, 488.5, 1 / 16).sf(60), math.exp(-60 / 16), 1e-12)


def test_a_large_dense_model_keeps_its_far_tail():
    moves = np.random.default_rng(0).integers(1, 1000, (150, 150)).astype(float)
    dist = ph.PhaseType(np.eye(150)[0], moves - np.diag(moves.sum(axis=1) + 0.25))
    assert_allclose(
        [dist.logsf(1e6), dist.hazard(np.inf), dist.isf(1e-300)],
        [-2.5e5, 0.25, 1200 * math.log(10)],
        RTOL,
    )


def test_rates_may_differ_by_more_than_a_double_can_hold():
    dist = ph.PhaseType([0.5, 0.5], np.diag([-1e-200, -1e200]))
    assert_allclose(
        dist.sf([1e-200, 1, 3e200]), [0.5 + 0.5 / math.e, 0.5, 0.5 * math.exp(-3)], RTOL
    )
    assert_allclose(dist.logpdf(1), math.log(0.5e-200), RTOL)


def test_a_high_moment_survives_lower_ones_that_underflow():
    with mp.workdps(30):
        exact = float(mp.factorial(2718) / mp.mpf(1000) ** 2718)
    assert_allclose(ph.PhaseType([1], [[-1000]]).moment(2718), exact, RTOL)
