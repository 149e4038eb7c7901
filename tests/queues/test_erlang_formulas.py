import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import phasetype as ph

from textbook import continuous

pytestmark = pytest.mark.no_kernels

EXP = ph.exponential(1)
ZEROS = ph.PhaseType([0.6], [[-1]])


def birth_and_death(rate, servers, capacity, leaving):
    """P(N = n) for services of mean 1."""
    n = np.arange(1, capacity + 1)
    deaths = np.minimum(n, servers) + leaving * np.maximum(n - servers, 0)
    logs = np.r_[0, np.cumsum(np.log(rate / deaths))]
    masses = np.exp(logs - logs.max())
    return masses / masses.sum()


def test_the_reference_values():
    hall = ph.Queue(10 / 180, EXP * 180, 9, patience=EXP * 100, method="exact")
    found = [hall.abandon_probability, hall.waiting_time.sf(0)]
    assert_allclose(found, [0.1978519033, 0.5894069035], rtol=0, atol=5e-11)
    assert_allclose(hall.waiting_time.mean(), 19.785, atol=5e-4)
    lines = ph.Queue(1 / 20, ph.erlang(10, 1 / 20), 15, 15, method="exact")
    assert_allclose(lines.loss_probability, 0.0364969, atol=5e-8)
    assert_allclose(ph.Queue(2.5, ZEROS, 2, 8, method="exact").loss_probability, 0.0642, atol=5e-5)


@pytest.mark.parametrize("deviations", [-9, 0, 29, 31, 1000])
def test_a_billion_servers_match_the_series(deviations):
    offered = 1e9 + deviations * 1e9**0.5
    terms = np.exp(np.cumsum(np.log1p((1e9 - offered - np.arange(10**6)) / offered)))
    lines = ph.Queue(offered, EXP, 10**9, 10**9)
    assert_allclose(lines.loss_probability, 1 / (1 + terms.sum()), 1e-6)


@pytest.mark.parametrize("offered", [0.99e6, 1e6 - 500, 1e6 + 1e4, 1e12])
def test_a_million_servers_match_mpmath(offered):
    servers = 10**6
    with mpmath.workdps(40):
        term = total = mpmath.mpf(1)
        for k in range(servers, 0, -1):
            total += (term := term * k / offered)
            if term < 1e-30 * total:
                break
        blocked, load = 1 / total, mpmath.mpf(offered) / servers
        carried, delayed = offered * (1 - blocked), blocked / (1 - load * (1 - blocked))
    service = continuous(3, 5, 0.25)
    lines = ph.Queue(offered / service.mean(), service, servers, servers, method="exact")
    found = [lines.loss_probability, lines.number_in_system.mean(), lines.utilization * servers]
    assert_allclose(found, np.array([blocked, carried, carried], float), 1e-9)
    if load < 1:
        queue = ph.Queue(offered, EXP, servers, method="exact")
        assert_allclose(queue.waiting_time.sf(0), float(delayed), 1e-9)
        assert_allclose(queue.number_in_system.sf(servers - 1), float(delayed), 1e-9)


@given(
    st.sampled_from([1, 2, 9, 300]),
    st.sampled_from([0.05, 0.9, 1.0, 3.0]),
    st.sampled_from([0.01, 1.0, 50.0]),
    st.sampled_from([None, 1, 2, 40]),
)
def test_exponential_patience_is_a_birth_and_death_process(servers, load, leaving, places):
    rate, capacity = load * servers, places and servers + places
    queue = ph.Queue(rate, EXP, servers, capacity, patience=EXP / leaving, method="exact")
    masses = birth_and_death(rate, servers, capacity or 80_000, leaving)
    numbers, lost = np.arange(masses.size), masses[-1]
    waiting = masses @ np.maximum(numbers - servers, 0)
    admitted = rate * masses[:-1].sum()
    expected = [lost, leaving * waiting / rate, waiting / admitted, masses @ numbers / admitted]
    found = [queue.loss_probability, queue.abandon_probability]
    found += [queue.waiting_time.mean(), queue.sojourn_time.mean()]
    assert_allclose(found, expected, 1e-8, 1e-300)
    assert_allclose(queue.number_in_system.pmf(numbers), masses, 1e-7, 1e-15)


@pytest.mark.parametrize("places", [1, 3, 700])
@pytest.mark.parametrize("load", [0.5, 1.0, 1.2])
def test_the_wait_below_a_capacity_is_a_mixture_of_erlang_times(places, load):
    queue = ph.Queue(4 * load, EXP, 4, 4 + places)
    found = birth_and_death(4 * load, 4, 4 + places, 0)[:-1]
    times = queue.waiting_time.isf(queue.waiting_time.sf(0) * np.array([0.9, 0.1, 1e-12]))
    tails = stats.gamma.sf(4 * times[:, None], np.arange(1, places + 1)) @ found[4:] / found.sum()
    assert_allclose(queue.waiting_time.sf(times), tails, 1e-8)


@pytest.mark.parametrize("service", [EXP, ZEROS])
def test_a_timeout_matches_the_integrals(service):
    """Baccelli and Hebuterne's formulas, with an Erlang patience, by quadrature."""
    rate, servers, shape = 5.0, 3, 30
    lasting, patience = rate * float(service.sf(0)), stats.gamma(shape, scale=1 / shape)
    staying = stats.gamma(shape + 1, scale=1 / shape)

    def density(v):
        return lasting * math.exp(lasting * (v * patience.sf(v) + staying.cdf(v)) - servers * v)

    def integral(function, start=0.0):
        return integrate.quad(function, start, start + 25, epsabs=0, epsrel=1e-12, limit=200)[0]

    free = stats.poisson(lasting).cdf(servers - 1) / stats.poisson(lasting).pmf(servers - 1)
    total = free + integral(density)
    queue = ph.Queue(rate, service, servers, patience=ph.erlang(shape, shape), method="exact")
    leaving = integral(lambda v: density(v) * patience.cdf(v)) / total
    assert_allclose(queue.abandon_probability, leaving, 1e-10)
    for t in 0.0, 0.7, 1.2, 4.0:
        assert_allclose(
            queue.waiting_time.sf(t), patience.sf(t) * integral(density, t) / total, 1e-9
        )
    served = integrate.quad(lambda v: density(v) * patience.sf(v) * service.sf(2 - v), 0, 2)[0]
    beyond = (free * service.sf(2) + served) / total + queue.waiting_time.sf(2)
    assert_allclose(queue.sojourn_time.sf(2), beyond, 1e-8)
    assert_allclose(queue.number_in_system.mean(), rate * queue.sojourn_time.mean(), 1e-10)


def test_patience_and_a_capacity_match_a_simulation():
    queue = ph.Queue(5, EXP, 3, 7, patience=continuous(2, 3, 0.25) * 3)
    run = queue.simulate(2_000_000)

    def figures(result):
        times = result.waiting_time, result.sojourn_time
        shares = [result.loss_probability, result.abandon_probability, result.utilization]
        return shares + [x for time in times for x in (time.mean(), time.std(), time.ppf(0.9))]

    assert queue.method == "exact"
    assert_allclose(figures(queue), figures(run), 0.015)


def test_customers_without_patience_leave_as_the_lost_do():
    service, none = continuous(1, 3), ph.PhaseType([0], [[-1]])
    queue, lines = ph.Queue(9, service, 4, patience=none), ph.Queue(9, service, 4, 4)
    assert (queue.loss_probability, queue.abandon_probability) == (0, lines.loss_probability)
    assert queue.sojourn_time.mass_at_zero == pytest.approx(lines.loss_probability)


@pytest.mark.parametrize("name", ["waiting_time", "sojourn_time"])
def test_a_computed_time_behaves_as_a_distribution(name):
    time = getattr(ph.Queue(2, EXP, 3, patience=ph.erlang(2, 1)), name)
    time = pickle.loads(pickle.dumps(time))
    assert isinstance(time, ph.ComputedTime)
    odd = [-1, math.inf, math.nan]
    assert_allclose([time.cdf(odd), time.sf(odd)], [[0, 1, math.nan], [1, 0, math.nan]])
    assert_allclose(time.ppf([-0.1, 0, 1, 1.1]), [math.nan, 0, math.inf, math.nan])
    assert time.ppf(time.mass_at_zero) == time.isf(time.sf(0)) == 0
    assert time.sf(np.ones((2, 0, 3))).shape == (2, 0, 3)
    tails = time.sf(0) * np.array([0.999, 0.5, 1e-3, 1e-40])
    assert_allclose(time.sf(time.isf(tails)), tails, 1e-8)
    assert_allclose(time.cdf(time.isf(tails)), 1 - tails, 1e-9)
    moments = [integrate.quad(lambda t, k=k: t**k * time.pdf(t), 0, 50)[0] for k in range(4)]
    assert_allclose([time.sf(0), *map(time.moment, (1, 2, 3))], moments, 1e-7)
    assert_allclose(time.var(), moments[2] - moments[1] ** 2, 1e-7)


def test_a_queue_too_long_to_tabulate_keeps_its_mean_and_says_so():
    queue = ph.Queue(2, EXP, patience=EXP * 1e12)
    assert_allclose([queue.abandon_probability, queue.waiting_time.mean()], [0.5, 5e11], 1e-7)
    with pytest.warns(ph.QueueWarning, match="right mean"):
        assert_allclose(queue.number_in_system.mean(), 1e12, 1e-7)
