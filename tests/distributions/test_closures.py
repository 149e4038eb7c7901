"""Each closure against its identity, its textbook matrix, and a simulation that NumPy runs."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import phasetype as ph

import oracle
import textbook
from textbook import continuous, discrete, models

CONTINUOUS, DISCRETE = models(continuous), models(discrete)
X, N, S = np.array([0, 0.01, 0.4, 3, 40]), np.arange(40), np.array([0.01, 0.7, 30, 1 + 2j])


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-10, atol=1e-15)


def plain(model):
    """The same matrices without their structure, so that an identity tests them."""
    return type(model)(model.alpha, model.T)


def test_jphase_example_1():
    a = ph.PhaseType([0.2, 0.4], [[-2, 2], [2, -5]])
    b = ph.PhaseType([0.1, 0.2, 0.2], [[-4, 2, 1], [1, -3, 1], [2, 1, -5]])
    close((a + b).alpha, [0.2, 0.4, 0.04, 0.08, 0.08])
    top = [[-2, 2, 0, 0, 0], [2, -5, 0.3, 0.6, 0.6]]
    close((a + b).T, [*top, [0, 0, -4, 2, 1], [0, 0, 1, -3, 1], [0, 0, 2, 1, -5]])


@given(CONTINUOUS, CONTINUOUS, DISCRETE, st.floats(0.05, 5))
def test_continuous_identities(a, b, count, c):
    A, B, shifted = a.laplace(S), b.laplace(S), a.laplace(S + c)
    for form in plain, lambda model: model:
        close(form(a + b).laplace(S), A * B)
        close(form(ph.mixture([a, b], [0.3, 0.7])).cdf(X), 0.3 * a.cdf(X) + 0.7 * b.cdf(X))
        close(form(ph.minimum(a, b, a)).sf(X), a.sf(X) ** 2 * b.sf(X))
        close(form(ph.maximum(a, b, a)).cdf(X), a.cdf(X) ** 2 * b.cdf(X))
        close(form(a.random_sum(count)).laplace(S), count.pgf(A))
        close(form(a.geometric_sum(0.2)).laplace(S), 0.2 * A / (1 - 0.8 * A))
        close(form(c * a).sf(X), a.sf(X / c))
        close(form(a.residual(c)).sf(X), a.sf(X + c) / a.sf(c))
        close(form(a.equilibrium()).pdf(X), a.sf(X) / a.mean())
        close(form(a.with_failures(c, b)).laplace(S), a.laplace(S + c * (1 - B)))
        close(form(a.poisson_count(c)).pgf([0.9, -0.5]), a.laplace([0.1 * c, 1.5 * c]))
        restarted = shifted / (1 - c / (S + c) * (1 - shifted) * B)
        close(form(a.with_failures(c, b, "restart")).laplace(S), restarted)


@given(DISCRETE, DISCRETE)
def test_discrete_identities(a, b):
    z = np.array([0.99, 0.2, -0.5, 0.3j])
    for form in plain, lambda model: model:
        close(form(a + b).pmf(N), np.convolve(a.pmf(N), b.pmf(N))[: N.size])
        close(form(ph.mixture([a, b], [0.3, 0.7])).pmf(N), 0.3 * a.pmf(N) + 0.7 * b.pmf(N))
        close(form(ph.minimum(a, b, a)).sf(N), a.sf(N) ** 2 * b.sf(N))
        close(form(ph.maximum(a, b, a)).cdf(N), a.cdf(N) ** 2 * b.cdf(N))
        close(form(a.random_sum(b)).pgf(z), b.pgf(a.pgf(z)))
        close(form(a.geometric_sum(0.2)).pgf(z), 0.2 * a.pgf(z) / (1 - 0.8 * a.pgf(z)))


def shared_closures(parts):
    return st.one_of(
        st.builds(lambda a, b: a + b, parts, parts),
        st.builds(
            lambda a, b, w: ph.mixture([a, b], [w, 1 - w]),
            parts,
            parts,
            st.sampled_from([0, 0.1, 0.5]),
        ),
        st.builds(ph.minimum, parts, parts),
        st.builds(ph.maximum, parts, parts),
        st.builds(lambda a, count: a.random_sum(count), parts, models(discrete, 3)),
    )


def continuous_closures(parts):
    policies = st.sampled_from(["resume", "restart"])
    return st.one_of(
        shared_closures(parts),
        st.builds(lambda a: 0.7 * a, parts),
        st.builds(lambda a: a.residual(a.mean()), parts),
        st.builds(lambda a: a.equilibrium(), parts),
        st.builds(lambda a, b, p: a.with_failures(1 / a.mean(), b, p), parts, parts, policies),
    )


ERLANGS = st.builds(ph.erlang, st.integers(1, 5), st.floats(0.2, 5))
TRIALS = st.builds(ph.negative_binomial, st.integers(1, 3), st.sampled_from([0.25, 0.75, 1]))


@given(continuous_closures(continuous_closures(CONTINUOUS | ERLANGS) | CONTINUOUS))
def test_nested_continuous_closures_match_their_textbook_matrices(model):
    assume(model.phases <= 300)
    textbook.assert_same_continuous(model, *textbook.matrices(model))
    textbook.assert_same_continuous(model, *textbook.dense(model))
    textbook.assert_draws_follow(model, model.rvs(20_000, rng=0))


@given(shared_closures(shared_closures(DISCRETE | TRIALS) | DISCRETE))
def test_nested_discrete_closures_match_their_textbook_matrices(model):
    assume(model.phases <= 300)
    textbook.assert_same_discrete(model, *textbook.matrices(model))
    textbook.assert_same_discrete(model, *textbook.dense(model))
    textbook.assert_draws_follow(model, model.rvs(20_000, rng=0))
    assert model.support() == plain(model).support()


def totals(counts, draw):
    return np.bincount(np.repeat(np.arange(counts.size), counts), draw(counts.sum()), counts.size)


def restarted(work, repair, rate, n, rng):
    time, running = np.zeros(n), np.arange(n)
    while running.size:
        needed, failure = work(running.size), rng.exponential(1 / rate, running.size)
        failed = failure < needed
        time[running] += np.where(failed, failure + repair(running.size), needed)
        running = running[failed]
    return time


@pytest.mark.parametrize("zero", [0, 0.3])
@pytest.mark.parametrize("make", [continuous, discrete])
def test_closures_match_a_simulation_of_their_definitions(make, zero):
    rng, n = np.random.default_rng(0), 100_000
    a, b, count = make(1, 3, zero), make(2, 4, zero), discrete(3, 2, zero)

    def of(model):
        return lambda size: model.rvs(size, rng)

    x, y = of(a)(n), of(b)(n)
    cases = [
        (a + b, x + y),
        (ph.mixture([a, b], [0.3, 0.7]), np.where(rng.random(n) < 0.3, x, y)),
        (ph.minimum(a, b), np.minimum(x, y)),
        (ph.maximum(a, b), np.maximum(x, y)),
        (a.random_sum(count), totals(of(count)(n), of(a))),
        (a.geometric_sum(0.2), totals(rng.geometric(0.2, n), of(a))),
    ]
    if make is continuous:
        ends = np.cumsum(of(a)(20 * n))
        moments = np.linspace(0, ends[-1], n // 5, endpoint=False)
        cases += [
            (2.5 * a, 2.5 * x),
            (a.poisson_count(2), rng.poisson(2 * x)),
            (a.residual(0.5), x[x > 0.5] - 0.5),
            (a.equilibrium(), ends[np.searchsorted(ends, moments, "right")] - moments),
            (a.with_failures(2, b), x + totals(rng.poisson(2 * x), of(b))),
            (a.with_failures(2, b, "restart"), restarted(of(a), of(b), 2, n, rng)),
        ]
    for model, simulated in cases:
        textbook.assert_draws_follow(model, simulated)


def test_closures_keep_both_far_tails():
    a, b = ph.erlang(3, 1), ph.hypoexponential([2, 2])
    log_a, log_b = stats.gamma(3).logcdf(1e-50), stats.gamma(2, scale=0.5).logcdf(1e-50)
    assert_allclose(ph.maximum(a, b).logcdf(1e-50), log_a + log_b, 1e-14)
    assert_allclose(ph.minimum(a, b).cdf(1e-50), math.exp(log_b), 1e-12)
    assert_allclose((a + b).cdf(1e-50), 4e-250 / 120, 1e-12)
    tail_a, tail_b = -1e6 + math.log(1 + 1e6 + 5e11), -2e6 + math.log1p(2e6)
    assert_allclose(ph.minimum(a, b).logsf(1e6), tail_a + tail_b, 1e-14)
    assert_allclose(ph.maximum(a, b).logsf(1e6), tail_a, 1e-14)
    mixed = ph.mixture([a, b], [1e-200, 1])
    for model, decay in (ph.minimum(a, b), 3), (ph.maximum(a, b), 1), (mixed, 1), (a + b, 1):
        assert_allclose(model.logsf([1e25, 1e300]), [-decay * 1e25, -decay * 1e300], 1e-12)
        assert_allclose(model.hazard([1e15, 1e300, math.inf]), decay, 1e-12)


def test_a_slow_exit_from_a_fast_loop_survives_every_closure():
    alpha, T = oracle.HARD_MODELS["fast loop with a slow exit"]
    a = ph.PhaseType(alpha, T)
    mean = float(oracle.moment(alpha, T, 1))
    sf = oracle.values(alpha, T, mean)["sf"]
    tiny = ph.exponential(1e12)
    assert_allclose((0.3 * a + tiny).sf(0.3 * mean), sf, 1e-11)
    assert_allclose(a.residual(mean).sf(mean), oracle.values(alpha, T, 2 * mean)["sf"] / sf, 1e-11)
    assert_allclose(ph.exponential(3).geometric_sum(1e-13).sf(1e13), math.exp(-3), 1e-11)
    assert_allclose(ph.exponential(3).geometric_sum(1e-13).laplace(1e-13), 0.75, 1e-11)


def test_the_residual_at_a_great_age_is_the_slowest_phase():
    model = ph.hypoexponential([5, 1, 3])
    for age in 1e3, 1e9, 1e300:
        assert_allclose(model.residual(age).hazard([0, 1]), 1, 1e-12)


def test_parts_with_all_their_mass_at_zero():
    zero, a = ph.PhaseType([0], [[-1]]), ph.erlang(2, 1)
    never = ph.DiscretePhaseType([0], [[0]])
    for same in a + zero, ph.maximum(a, zero), a.with_failures(3, zero):
        close([same.sf(X), same.hazard(X)], [a.sf(X), a.hazard(X)])
    for nothing in ph.minimum(a, zero), zero.geometric_sum(0.5), a.random_sum(never):
        assert (nothing.cdf(0), nothing.mean(), nothing.ppf(0.9), nothing.laplace(1)) == (
            1,
            0,
            0,
            1,
        )
        assert not nothing.rvs(5).any()


def test_moments_of_a_minimum_match_scipy_s_quadrature():
    model = ph.minimum(ph.erlang(400, 400), ph.erlang(3, 2))

    def sf(x):
        return stats.gamma.sf(x, 400, scale=1 / 400) * stats.gamma.sf(x, 3, scale=0.5)

    close(model.mean(), integrate.quad(sf, 0, 2, epsabs=0, epsrel=1e-13)[0])


def test_loops_do_not_nest():
    total, left = sum(ph.exponential(2) for _ in range(300)), ph.erlang(3, 1)
    for _ in range(100):
        left = left.residual(0.01)
    close([total.sf(150), left.sf(1)], [stats.gamma.sf(300, 300), 5 / 2.5 / math.e])


A, D = ph.exponential(1), ph.geometric(0.5)


def nested(step, times):
    model = A
    for _ in range(times):
        model = step(model)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: A + D, "cannot mix discrete with continuous"),
        (lambda: ph.minimum(D, A), "cannot mix discrete with continuous"),
        (lambda: ph.maximum(A, D), "cannot mix discrete with continuous"),
        (lambda: ph.mixture([A, D], [0.5, 0.5]), "cannot mix discrete with continuous"),
        (lambda: A.random_sum(A), "count of a random sum must be discrete"),
        (lambda: A.random_sum(3), "must be a phase-type distribution"),
        (lambda: A.with_failures(1, D), "repair must be continuous"),
        (lambda: ph.mixture([A, A], [0.5, 0.4]), "sum to 0.9, but must sum to 1"),
        (lambda: ph.mixture([A, A], [1.5, -0.5]), r"weights\[1\] is -0.5"),
        (lambda: ph.mixture([A, A], [math.nan, 1]), r"weights\[0\] is nan"),
        (lambda: ph.mixture([A, A], [1]), "1 weights for 2 parts"),
        (lambda: ph.mixture(A, [1]), "a list of distributions"),
        (ph.minimum, "at least one"),
        (lambda: ph.minimum(A, 2), "must be a phase-type distribution"),
        (lambda: -2 * A, "scale is -2"),
        (lambda: A / 0, "scale is 0"),
        (lambda: A * math.nan, "scale is nan"),
        (lambda: 1e-300 * (1e-300 * (A + A)), "scale"),
        (lambda: 2 * D, "cannot be scaled"),
        (lambda: A.residual(-1), "age is -1"),
        (lambda: A.residual(1).residual(-0.5), "age is -0.5"),
        (lambda: A.residual(math.inf), "age is inf"),
        (lambda: ph.PhaseType([0], [[-1]]).equilibrium(), "all its mass at zero"),
        (lambda: A.with_failures(-1, A), "failure rate is -1"),
        (lambda: A.with_failures(1, A, "repeat"), "resume, restart"),
        (lambda: ph.erlang(1000, 1).with_failures(5, A, "restart"), "never ends"),
        (lambda: A.geometric_sum(0), "p is 0"),
        (lambda: nested(lambda d: ph.mixture([d, A], [0.5, 0.5]), 100), "65 deep"),
        (lambda: nested(lambda d: ph.minimum(d, d), 100), "131,073 models"),
    ],
)
def test_bad_closures_are_refused_with_their_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_numpy_scalars_scale():
    assert (np.float64(4) * A).mean() == (A * np.int32(4)).mean() == (A / 0.25).mean() == 4
