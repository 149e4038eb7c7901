"""The queue under given draws, against closed forms and the matrix solvers."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import phasetype as ph

from posteriors import of_draws

MIXTURE = 1, [1 / 3] * 3, [0.2, 0.5, 1.1], [10, 20, 30]
DELAYS = ["waiting_time", "sojourn_time", "busy_period"]


def test_the_papers_mixture_has_its_reference_values():
    queue = of_draws(MIXTURE).queue
    assert queue.number_in_system.pmf(range(5)) == pytest.approx(
        [0.4, 0.27792, 0.15745, 0.08254, 0.04154], abs=5e-6
    )
    assert queue.waiting_time.cdf([0.5, 2]) == pytest.approx([0.5984310127, 0.9121579930], abs=1e-9)
    assert queue.busy_period.cdf([0.5, 2, 10]) == pytest.approx(
        [0.4040567547, 0.7995422818, 0.9840697486], abs=1e-9
    )


@pytest.mark.parametrize("load", [1e-9, 0.01, 0.6, 0.99, 1 - 1e-6])
@pytest.mark.parametrize("unit", [1e-150, 1, 3e30])
def test_an_exponential_server_is_right_far_into_the_tail(load, unit):
    queue, idle = of_draws((load / unit, [1], [unit], [1])).queue, 1 - load
    t = np.array([0, 1e-70, 1e-9, 0.01, 1, 11.5, 30, 600]) / idle
    assert queue.waiting_time.sf(t * unit) == pytest.approx(
        load * np.exp(-idle * t), rel=1e-6, abs=0
    )
    assert queue.sojourn_time.pdf(t * unit) * unit == pytest.approx(
        idle * np.exp(-idle * t), rel=1e-6, abs=0
    )
    assert queue.sojourn_time.isf([0.9, 1e-3, 1e-100]) == pytest.approx(
        -np.log([0.9, 1e-3, 1e-100]) * unit / idle, rel=1e-6
    )
    j = np.unique(np.r_[0:70, np.floor(t / 20)])
    j = j[j * math.log(load) > -680]
    assert queue.number_in_system.pmf(j) == pytest.approx(idle * load**j, rel=1e-6, abs=0)
    assert queue.number_in_system.sf(j) == pytest.approx(load ** (j + 1), rel=1e-6, abs=0)
    root = math.sqrt(load)
    t = np.array([1e-9, 0.3, 4, 30, 300]) / (1 - root) ** (2 if load < 0.999 else 0)
    density = special.ive(1, 2 * root * t) * np.exp(-((1 - root) ** 2) * t) / (root * t)
    assert queue.busy_period.pdf(t * unit) * unit == pytest.approx(density, rel=1e-4, abs=0)


@st.composite
def queues(draw):
    k = draw(st.integers(1, 4))
    weights = np.array(draw(st.lists(st.floats(0.001, 1), min_size=k, max_size=k)))
    weights *= draw(st.sampled_from([1, 0.7])) / weights.sum()
    means = np.sort(10 ** np.array(draw(st.lists(st.floats(-2, 2), min_size=k, max_size=k))))
    shapes = draw(st.lists(st.integers(1, 12), min_size=k, max_size=k))
    return draw(st.floats(0.02, 0.97)) / (weights @ means), weights.tolist(), means, shapes


@given(queues())
def test_every_function_equals_the_matrix_solvers(given_draw):
    post = of_draws(given_draw)
    service = post.model(0, 0)
    known, t = ph.Queue(given_draw[0], service), service.mean() * np.array([0, 0.03, 1, 5, 40])
    assert post.predictive.pdf(t) == pytest.approx(service.pdf(t), rel=1e-10)
    assert post.predictive.cdf(t) == pytest.approx(service.cdf(t), rel=1e-10)
    for name in DELAYS:
        ours, theirs = getattr(post.queue, name), getattr(known, name)
        assert ours.cdf(t) == pytest.approx(theirs.cdf(t), abs=3e-9)
        assert ours.pdf(t) == pytest.approx(theirs.pdf(t), rel=1e-6, abs=3e-8 / service.mean())
    ours, theirs, j = (
        post.queue.number_in_system,
        known.number_in_system,
        [0, 1, 7, 63, 64, 65, 300],
    )
    assert ours.pmf(j[:4]) == pytest.approx(theirs.pmf(j[:4]), rel=1e-9)
    assert ours.sf(j[:4]) == pytest.approx(theirs.sf(j[:4]), rel=1e-9)
    assert ours.pmf(j) == pytest.approx(theirs.pmf(j), rel=1e-4, abs=1e-13)
    assert ours.sf(j) == pytest.approx(theirs.sf(j), rel=1e-6, abs=1e-13)
    q = [0.013, 0.51, 0.999]
    assert ours.ppf(q).tolist() == theirs.ppf(q).tolist()
    assert post.queue.waiting_time.ppf(q) == pytest.approx(known.waiting_time.ppf(q), rel=1e-5)


@pytest.mark.parametrize("shape", [1, 7, 50_000, 3_000_000])
def test_an_erlang_busy_period_equals_takacs_series_at_any_shape(shape):
    """The busy period with n services has the density Poisson(n - 1; t) / n times their sum's."""
    busy, n = of_draws((1, [1], [0.6], [shape])).queue.busy_period, np.arange(1, 400)
    sharp = 0.6 / math.sqrt(shape)
    for t in 0.3, 0.6, 0.6 + sharp, 0.9, 1.2 + sharp / 2, 3.0, 7.0:
        rate, stages = shape / 0.6, n * shape
        served = stats.nbinom.pmf(n - 1, stages, rate / (rate + 1)) / n
        cdf = served @ stats.gamma.cdf(t, stages + n - 1, scale=1 / (rate + 1))
        pdf = served @ stats.gamma.pdf(t, stages + n - 1, scale=1 / (rate + 1))
        assert busy.cdf(t) == pytest.approx(cdf, abs=1e-8)
        assert busy.pdf(t) == pytest.approx(pdf, rel=1e-6, abs=1e-7 / sharp)


def test_the_wait_with_a_shape_of_tens_of_thousands_equals_its_series():
    """1 / (s - 1 + S(s)) expands in powers of S(s) / (s - 1), each a beta integral."""
    shape, queue = 50_000, of_draws((1, [1], [0.6], [50_000])).queue
    rate = shape / mpmath.mpf("0.6")

    def term(n, t):
        def integrand(x):
            log_density = n * shape * mpmath.log(rate * x) - rate * x - mpmath.loggamma(n * shape)
            return mpmath.exp(log_density + t - x) / x * (x - t) ** n / mpmath.factorial(n)

        edges = [edge for edge in 0.6 * n + np.linspace(-0.05, 0.05, 11) if edge < t]
        return mpmath.quad(integrand, [*edges, min(t, 0.6 * n + 0.06)]) if edges else 0

    for t in 0.3, 0.599, 0.6, 0.61, 1.2, 1.5:
        with mpmath.workdps(20):
            expected = 0.4 * float(mpmath.exp(t) + term(1, t) + term(2, t))
        assert queue.waiting_time.cdf(t) == pytest.approx(expected, abs=5e-9)
    constant = [0.4, 0.32885, 0.16189, 0.06666, 0.02608]
    assert queue.number_in_system.pmf(range(5)) == pytest.approx(constant, abs=1e-5)


def test_a_rare_long_and_sharp_service_gives_a_long_queue():
    rate, weights, means, shapes = given_draw = 1, [0.9995, 0.0005], [0.3, 900], [2, 20_000]
    number = of_draws(given_draw).queue.number_in_system
    j = np.arange(3000)
    parts = zip(weights, means, shapes, strict=True)
    tail = sum(w * stats.nbinom.sf(j, nu, nu / (nu + rate * mu)) for w, mu, nu in parts)
    masses = np.zeros(j.size)
    masses[0] = 1 - np.dot(weights, means)
    for at in j[1:]:
        masses[at] = (masses[0] * tail[at - 1] + masses[1:at] @ tail[at - 1 : 0 : -1]) / (
            1 - tail[0]
        )
    assert number.pmf(j[::7]) == pytest.approx(masses[::7], abs=1e-9)
    assert number.cdf(j[::7]) == pytest.approx(masses.cumsum()[::7], abs=3e-9)


LOADS = np.r_[np.linspace(0.2, 0.95, 40), 1, 1.7]


@pytest.fixture(scope="module")
def many():
    return of_draws(*((load, [1], [1], [1]) for load in LOADS))


def test_predictions_average_the_stable_draws_alone(many):
    stable, wait = LOADS[:40], many.queue.waiting_time
    assert (many.stable_probability, many.queue.stable_draws) == (pytest.approx(40 / 42), 160)
    assert many.mean_stable_load == pytest.approx(stable.mean())
    assert wait.sf(3) == pytest.approx(np.mean(stable * np.exp(-3 * (1 - stable))), abs=1e-9)
    assert many.queue.number_in_system.pmf(2) == pytest.approx(np.mean((1 - stable) * stable**2))
    t = wait.ppf(0.99)
    assert np.mean(stable * np.exp(-t * (1 - stable))) == pytest.approx(0.01, rel=1e-6)


def test_bands_are_quantiles_over_the_draws(many):
    ends, wait = LOADS[[4, 19, 35]], many.queue.waiting_time
    assert wait.band(3, "sf", level=0.78) == pytest.approx(ends * np.exp(-3 * (1 - ends)), abs=1e-9)
    assert wait.quantile_interval(0.95, level=0.78) == pytest.approx(
        np.log(ends / 0.05) / (1 - ends), rel=1e-6
    )
    assert many.queue.number_in_system.band(0, level=0.78) == pytest.approx(1 - LOADS[[35, 20, 4]])
    assert wait.band(np.ones((2, 3))).low.shape == (2, 3)


def test_arguments_follow_scipys_conventions(many):
    wait, number = many.queue.waiting_time, many.queue.number_in_system
    np.testing.assert_equal(wait.cdf([-1, np.inf, np.nan, 1e300]), [0, 1, np.nan, 1])
    np.testing.assert_equal(wait.ppf([-0.1, 0, 0.2, 1, np.nan]), [np.nan, 0, 0, np.inf, np.nan])
    assert number.pmf([-1, 0.5, 1e18]).tolist() == [0, 0, 0]
    assert number.cdf(2.7) == number.cdf(2)
    assert wait.cdf([]).shape == wait.band([]).low.shape == (0,)
    assert pickle.loads(pickle.dumps(wait)).sf(1) == wait.sf(1)


@pytest.mark.parametrize("name", [*DELAYS, "number_in_system"])
@pytest.mark.parametrize("moment", ["mean", "var", "std"])
def test_a_queues_moments_do_not_exist(many, name, moment):
    with pytest.raises(ValueError, match=f"{name.replace('_', ' ')} does not exist.*quantiles"):
        getattr(getattr(many.queue, name), moment)()


def test_the_thread_count_changes_no_bit(many, monkeypatch):
    found = []
    for threads in "1", "3":
        monkeypatch.setenv("PHASETYPE_THREADS", threads)
        found.append([many.queue.busy_period.sf(2), many.queue.busy_period.ppf(0.9)])
    assert found[0] == found[1]


@pytest.mark.parametrize("idle", [0.9, 0.7, 0.5, 0.3, 0.1, 0.001])
def test_a_quantile_at_the_edge_of_the_mass_at_zero_is_zero(idle):
    load = round(1 - idle, 6)
    draws = [(load / mean, [1], [mean], [3]) for mean in (0.3, 0.7, 1.1)]
    queue = of_draws(*draws).queue
    for outcome in queue.waiting_time, queue.number_in_system:
        assert [outcome.ppf(idle), outcome.isf(load)] == [0, 0]
        assert outcome.quantile_interval(idle) == (0, 0, 0)
        assert outcome.ppf(idle + 1e-6) > 0
