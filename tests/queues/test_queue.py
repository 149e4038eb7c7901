import heapq
import itertools
import math
import pickle
from functools import partial

import ciw
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

import phasetype as ph

import oracle
import textbook
from textbook import continuous, models

H2 = ph.hyperexponential([0.5, 0.5], [2, 2 / 3])
MIXTURE = ph.hyper_erlang([1 / 3] * 3, [10, 20, 30], [10 / 0.2, 20 / 0.5, 30 / 1.1])
LOADS = st.sampled_from([0.01, 0.3, 0.9, 0.99])


def test_the_reference_values():
    mixture = ph.Queue(1, MIXTURE)
    assert_allclose(
        mixture.number_in_system.pmf(range(5)), [0.4, 0.27792, 0.15745, 0.08254, 0.04154], atol=5e-6
    )
    assert_allclose(mixture.waiting_time.cdf([0.5, 2]), [0.5984310127, 0.9121579930], atol=5e-11)
    batches = ph.Queue(
        0.3, ph.exponential(1), arrival_batch={1: 0.5, 2: 0.3, 4: 0.2}
    ).number_in_system
    assert_allclose(
        [*batches.pmf(range(4)), batches.mean()],
        [0.43, 0.129, 0.1032, 0.07611, 2.372093023],
        atol=5e-10,
    )
    bulk = ph.Queue(2, ph.exponential(1), service_batch=3).number_in_system
    assert_allclose([bulk.pmf(0), bulk.mean()], [0.18946429, 4.278039571], atol=5e-9)
    assert_allclose(
        ph.Queue(ph.erlang(3, 2.4), ph.exponential(1)).waiting_time.mean(), 2.459422848, atol=5e-10
    )
    wait = ph.Queue(0.5, H2).waiting_time
    assert_allclose(
        [wait.mean(), wait.sf(1), wait.ppf(0.99)], [1.25, 0.3212454715, 10.28004751], 5e-10
    )
    wait = ph.Queue(ph.erlang(2, 4.8), H2, 3).waiting_time
    assert_allclose([wait.mean(), wait.sf(0)], [0.984996875, 0.586214933], atol=5e-10)


def test_the_constant_and_lognormal_rows_of_table_3():
    constant = ph.Queue(1, ph.erlang(100_000, 100_000 / 0.6)).number_in_system
    assert_allclose(constant.pmf(range(5)), [0.4, 0.32885, 0.16189, 0.06666, 0.02608], atol=7e-6)
    lognormal = ph.Queue(
        1, ph.approximate(stats.lognorm(1, scale=math.exp(-1.01)), 20)
    ).number_in_system
    assert_allclose(
        lognormal.pmf(range(5)), [0.3995, 0.22645, 0.12845, 0.07849, 0.05059], atol=7e-6
    )


def test_jphase_example_2():
    service = ph.PhaseType([0.1, 0.2, 0.2], [[-4, 2, 1], [1, -3, 1], [2, 1, -5]])
    wait = ph.Queue(0.5 / service.mean(), service).waiting_time
    assert_allclose(wait.alpha, [0.15, 0.225, 0.125], 1e-14)
    assert_allclose(
        wait.T, [[-3.85, 2.225, 1.125], [1.15, -2.775, 1.125], [2.3, 1.45, -4.75]], 1e-14
    )


BATCHES = [(None, 1, 1), (3, 3, 9), ({1: 0.25, 4: 0.75}, 3.25, 12.25), (ph.geometric(0.4), 2.5, 10)]


@given(models(continuous), LOADS, st.sampled_from(BATCHES))
def test_pollaczek_khinchine_and_little(service, load, batch_and_moments):
    batch, size, square = batch_and_moments
    rate = load / (size * service.mean())
    queue = ph.Queue(rate, service, arrival_batch=batch)
    wait = (rate * size * service.moment(2) + (square / size - 1) * service.mean()) / (
        2 * (1 - load)
    )
    assert_allclose([queue.utilization, queue.waiting_time.mean()], [load, wait], 1e-11)
    number = queue.number_in_system
    assert_allclose(
        [number.pmf(0), number.mean()], [1 - load, rate * size * (wait + service.mean())], 1e-11
    )
    assert_allclose(number.expect(lambda n: n), rate * size * queue.sojourn_time.mean(), 1e-9)


def test_thousands_of_erlang_phases_approach_the_constant_service():
    queue, t = ph.Queue(0.7, ph.erlang(4000, 4000)), 2.5
    crommelin = 0.3 * sum(
        (0.7 * (k - t)) ** k / math.factorial(k) * math.exp(0.7 * (t - k)) for k in range(3)
    )
    assert_allclose([queue.waiting_time.cdf(t), queue.sojourn_time.cdf(t + 1)], crommelin, 2e-4)


def test_the_far_tail_of_the_number_in_system_does_not_cancel():
    number = ph.Queue(0.5, ph.PhaseType([0.5, 0.5], -np.eye(2))).number_in_system
    assert_allclose(
        number.logpmf([10, 1000, 10**9]), np.array([11, 1001, 10**9 + 1]) * -math.log(2), 1e-13
    )


def brute_force(gaps, service, servers, capacity, batch=None, bulk=1):
    """A chain that tracks each server apart. Returns P(N = n), and the share of arrivals lost."""
    (start, A), (alpha, T) = textbook.dense(gaps), textbook.dense(service)

    def filled(n, phases):
        free = min(n, servers) - len(phases)
        for new in itertools.product(range(alpha.size), repeat=free):
            yield phases + new, np.prod(alpha[list(new)])

    states = [
        (n, i, phases)
        for n in range(capacity + 1)
        for i in range(start.size)
        for phases, _ in filled(n, ())
    ]
    index, Q = {state: k for k, state in enumerate(states)}, sparse.dok_matrix((len(states),) * 2)
    for (n, i, phases), row in index.items():
        for j in range(start.size):
            Q[row, index[n, j, phases]] += A[i, j]
            for size, chance in (batch or {1: 1}).items():
                for after, share in filled(more := min(n + size, capacity), phases):
                    Q[row, index[more, j, after]] += gaps.exits[i] * start[j] * chance * share
        for k, phase in enumerate(phases):
            for j in range(alpha.size):
                Q[row, index[n, i, (*phases[:k], j, *phases[k + 1 :])]] += T[phase, j]
            for after, share in filled(fewer := max(n - bulk, 0), phases[:k] + phases[k + 1 :]):
                Q[row, index[fewer, i, after]] += service.exits[phase] * share
    system = Q.T.tocsc()
    masses = np.r_[1, spsolve(system[1:, 1:], -system[1:, [0]].toarray().ravel())]
    masses /= masses.sum()
    levels, found = (
        np.array([n for n, _, _ in states]),
        masses * gaps.exits[[i for _, i, _ in states]],
    )
    return np.bincount(levels, masses), found[levels == capacity].sum() / found.sum()


def at_load(gaps, service, servers, load):
    return gaps * (service.mean() / (servers * load * gaps.mean()))


SMALL = st.builds(continuous, st.integers(0, 10**6), st.integers(1, 2))


@pytest.mark.no_kernels
@given(SMALL, SMALL, st.integers(1, 3), st.integers(0, 6), LOADS | st.just(4.0))
def test_a_finite_queue_matches_the_brute_force_chain(gaps, service, servers, places, load):
    gaps = at_load(gaps, service, servers, load)
    queue = ph.Queue(gaps, service, servers, servers + places)
    masses, lost = brute_force(gaps, service, servers, servers + places)
    number = queue.number_in_system
    assert_allclose(
        [*number.pmf(np.arange(masses.size)), queue.loss_probability], [*masses, lost], 1e-8, 1e-15
    )
    assert_allclose(number.mean(), queue.throughput * queue.sojourn_time.mean(), 1e-10)
    assert_allclose(
        queue.utilization * servers, masses @ np.minimum(np.arange(masses.size), servers), 1e-9
    )


@pytest.mark.parametrize(
    ("gaps", "service", "options"),
    [
        (ph.exponential(0.5), ph.erlang(3, 3), {}),
        (ph.erlang(3, 1.5), ph.exponential(1), {}),
        (H2, ph.exponential(0.7), {"servers": 3}),
        (2 * H2, ph.coxian([3, 1], [0.6]), {}),
        (ph.erlang(2, 2), H2, {"servers": 2}),
        (ph.exponential(0.2), H2, {"arrival_batch": {1: 0.5, 3: 0.5}}),
        (ph.erlang(2, 3), ph.exponential(1), {"service_batch": 3}),
    ],
)
def test_an_infinite_queue_matches_a_long_brute_force_chain(gaps, service, options):
    queue = ph.Queue(gaps, service, **options)
    masses, _ = brute_force(
        gaps,
        service,
        queue.servers,
        130,
        options.get("arrival_batch"),
        options.get("service_batch", 1),
    )
    assert_allclose(queue.number_in_system.pmf(range(15)), masses[:15], 1e-8)
    assert_allclose(queue.sojourn_time.mean() * queue.throughput, masses @ np.arange(131), 1e-8)
    assert_allclose(
        queue.utilization * queue.servers, masses @ np.minimum(np.arange(131), queue.servers), 1e-8
    )


@given(
    st.builds(continuous, st.integers(0, 10**6), st.integers(1, 3)),
    st.integers(0, 10**6),
    st.integers(1, 5),
    LOADS,
)
def test_little_s_law_holds_and_a_far_capacity_changes_no_wait(gaps, seed, servers, load):
    service = continuous(seed, 3)
    gaps = at_load(gaps, service, servers, load)
    queue = ph.Queue(gaps, service, servers)
    assert_allclose(queue.number_in_system.mean(), queue.sojourn_time.mean() / gaps.mean(), 1e-9)
    if load < 0.5:
        bounded = ph.Queue(
            gaps, service, servers, int(queue.number_in_system.isf(1e-14)) + servers + 3
        )
        times = service.mean() * np.array([0, 0.1, 1])
        assert_allclose(queue.waiting_time.sf(times), bounded.waiting_time.sf(times), 1e-7, 1e-13)


@pytest.mark.parametrize("load", [0.01, 0.8, 0.999])
def test_a_stiff_service_keeps_its_digits_in_the_general_solver(load):
    service = ph.PhaseType(*oracle.random_model(2, 4, decades=7))
    gaps = ph.PhaseType([0.5, 0.5], -np.eye(2) * load / service.mean())  # Poisson, in two phases
    general, simple = ph.Queue(gaps, service), ph.Queue(load / service.mean(), service)
    times = simple.waiting_time.isf([load / 2, 1e-9])
    assert_allclose(general.waiting_time.sf(times), [load / 2, 1e-9], 1e-6)
    assert_allclose(
        general.number_in_system.pmf([0, 5, 50]), simple.number_in_system.pmf([0, 5, 50]), 1e-6
    )


@pytest.mark.parametrize(("servers", "offered"), [(1, 0.5), (5, 0.05), (30, 29.7), (2000, 1950)])
def test_erlang_s_formulas(servers, offered):
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = offered * blocked / (k + offered * blocked)
    delayed = blocked / (1 - offered / servers * (1 - blocked))
    assert_allclose(
        ph.Queue(offered, ph.exponential(1), servers, servers).loss_probability, blocked, 1e-10
    )
    wait = ph.Queue(offered, ph.exponential(1), servers).waiting_time
    assert_allclose(wait.sf([0, 0.1]), delayed * np.exp([0, 0.1 * (offered - servers)]), 1e-9)
    if servers < 50:  # a loss system does not depend on the service's shape
        assert_allclose(ph.Queue(offered, H2, servers, servers).loss_probability, blocked, 1e-10)


def test_an_overloaded_long_queue_and_an_almost_never_empty_one():
    flooded = ph.Queue(10, ph.exponential(1), capacity=2000)
    assert_allclose(
        [flooded.loss_probability, flooded.utilization, flooded.waiting_time.mean()],
        [0.9, 1, 1999 - 1 / 9],
        1e-10,
    )
    assert_allclose(
        ph.Queue(100, ph.exponential(1), 300).number_in_system.pmf(0), math.exp(-100), 1e-10
    )


@pytest.mark.no_kernels
@pytest.mark.parametrize("capacity", [None, 5])
def test_waits_match_a_ciw_simulation(capacity):
    gaps, room = ph.erlang(2, 4.2), math.inf if capacity is None else capacity - 3
    network = ciw.create_network(
        arrival_distributions=[gaps.to_ciw()],
        service_distributions=[H2.to_ciw()],
        number_of_servers=[3],
        queue_capacities=[room],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(40_000)
    waits = np.array(
        [r.waiting_time for r in simulation.get_all_records() if r.record_type == "service"]
    )
    times = np.array([0, 0.3, 1, 2])
    assert_allclose(
        (waits[:, None] > times).mean(axis=0),
        ph.Queue(gaps, H2, 3, capacity).waiting_time.sf(times),
        atol=0.02,
    )


@pytest.mark.parametrize(("servers", "batch"), [(1, {1: 0.5, 3: 0.5}), (3, None)])
def test_waits_with_zero_services_match_a_simulation(servers, batch):
    rng, service = np.random.default_rng(0), continuous(1, 2, 0.25)
    gaps = at_load(ph.exponential(1) if batch else H2, service, servers, 0.3 if batch else 0.6)
    arrivals = np.repeat(
        gaps.rvs(200_000, rng).cumsum(), rng.choice([1, 3], 200_000) if batch else 1
    )
    free, waits = [0.0] * servers, []
    for arrival, work in zip(
        arrivals.tolist(), service.rvs(arrivals.size, rng).tolist(), strict=True
    ):
        waits.append(max(free[0] - arrival, 0))
        heapq.heapreplace(free, arrival + waits[-1] + work)
    wait = ph.Queue(gaps, service, servers, arrival_batch=batch).waiting_time
    times = wait.mean() * np.array([1e-9, 0.5, 3])
    assert_allclose((np.array(waits)[:, None] > times).mean(axis=0), wait.sf(times), atol=0.008)


def test_the_planner_s_answers_are_on_the_edge():
    servers = ph.fewest_servers(12, H2, 0.2, 0.9)
    assert (
        ph.Queue(12, H2, servers).waiting_time.ppf(0.9)
        <= 0.2
        < ph.Queue(12, H2, servers - 1).waiting_time.ppf(0.9)
    )
    assert (
        ph.fewest_servers(100, ph.exponential(1), 0, 0.8) == 111
    )  # Erlang C is 0.237 at 110, and 0.1998
    assert_allclose(ph.highest_arrival_rate(ph.exponential(2), 0, 0.95), 0.1, 1e-8)
    rate = ph.highest_arrival_rate(H2, 2, 0.99, 3, ph.erlang(2, 1))
    assert 2 - 1e-6 < ph.Queue(ph.erlang(2, 2 * rate), H2, 3).waiting_time.ppf(0.99) <= 2


def test_a_queue_prints_and_pickles():
    queue = pickle.loads(pickle.dumps(ph.Queue(0.5, H2)))
    assert repr(queue) == "<Queue: M/PH/1 at load 0.5>"
    assert "10.28" in str(queue).split("waiting time")[1].splitlines()[0]
    assert "busy period" in str(queue)
    assert "exact, by the solver for M/PH/1" in str(queue)
    assert (queue.error, queue.interval()) == (0, pytest.approx((1.25, 1.25)))


ZEROS = ph.PhaseType([0.5], [[-1]])
exactly = partial(ph.Queue, method="exact")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ph.Queue(1.1, ph.exponential(1)), "load is 1.1,.*2 servers"),
        (lambda: ph.Queue(3, H2, 3), "load is 1,"),
        (lambda: ph.Queue(0.5, H2, arrival_batch=3), "load is 1.5"),
        (
            lambda: exactly(1, MIXTURE, 2 * 10**4),
            "over 1e1.* states.*limit is 2,000.*1 phases or fewer",
        ),
        (lambda: exactly(1, continuous(1, 8), 20, 30), "888,030 states.*4 phases or fewer"),
        (lambda: exactly(ph.erlang(10**5, 1), H2), "arrivals with fewer phases"),
        (lambda: exactly(1, H2, capacity=10**8), "100,000,000 levels"),
        (lambda: ph.Queue(1, H2, 3, 2), "below the 3 servers"),
        (lambda: ph.Queue(-1, H2), "arrival rate is -1"),
        (lambda: ph.Queue(0.5, 1), "must be a PhaseType"),
        (lambda: ph.Queue(ph.geometric(0.1), H2), "must be a PhaseType"),
        (lambda: exactly(ZEROS, H2 / 9), "mass at zero"),
        (lambda: exactly(1, ZEROS, capacity=4, patience=H2), "patience with a capacity"),
        (lambda: exactly(1, H2, patience=H2), "patience, unless"),
        (lambda: exactly(1, ph.exponential(1), capacity=10**8), "99,999,999 places"),
        (lambda: ph.Queue(0.1, H2, arrival_batch=2, method="approximate"), "takes no batches"),
        (lambda: ph.Queue(1, ph.erlang(600, 600), 9, method="approximate"), "600 phases"),
        (lambda: exactly(0.1, H2, 2, arrival_batch=2), "one server"),
        (lambda: ph.Queue(0.1, H2, arrival_batch={1: 0.5, 2: 0.4}), "sum to 0.9"),
        (lambda: ph.Queue(0.1, H2, arrival_batch={0: 1}), "at least 1"),
        (lambda: ph.Queue(0.1, H2, service_batch=2), "exponential server"),
        (lambda: ph.Queue(0.1, H2, 2).busy_period, "one server with Poisson"),
        (lambda: ph.fewest_servers(1, H2, -1), "target is -1"),
        (lambda: ph.highest_arrival_rate(H2, 1, 95), "between 0 and 1"),
    ],
)
def test_what_is_not_offered_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_at_another_load_only_the_arrival_rate_changes():
    queue = ph.Queue(1, ph.exponential(2), capacity=3).at_load(2)
    assert queue.arrival_rate == pytest.approx(4)
    assert queue.loss_probability == pytest.approx(8 / 15)
    with pytest.raises(ValueError, match="grows without end"):
        ph.Queue(1, ph.exponential(2)).at_load(1)


@pytest.mark.parametrize(("offered", "servers"), [(0.01, 2), (34, 40), (49_950, 50_000), (5, 150)])
def test_erlang_c_holds_for_any_number_of_servers(offered, servers):
    with mpmath.workdps(40):
        blocked = mpmath.mpf(1)
        for k in range(1, servers + 1):
            blocked = offered * blocked / (k + offered * blocked)
        delayed = float(blocked / (1 - mpmath.mpf(offered) / servers * (1 - blocked)))
    waits = ph.Queue(offered / 2, ph.exponential(0.5), servers, method="exact").waiting_time
    assert_allclose(
        [waits.sf(0), waits.mean()], [delayed, 2 * delayed / (servers - offered)], 1e-11
    )


@pytest.mark.parametrize(
    ("options", "customers"),
    [
        ({"servers": 3}, 3.6),
        ({"arrival_batch": {1: 0.5, 3: 0.5}}, 1.2),
        ({"service_batch": 4}, 4.8),
    ],
)
def test_a_load_counts_the_servers_and_the_batches(options, customers):
    queue = ph.Queue(ph.erlang(2, 0.1), ph.exponential(2), **options).at_load(0.6)
    assert_allclose([queue.load, queue.arrival_rate, queue.arrivals.scv()], [0.6, customers, 0.5])
