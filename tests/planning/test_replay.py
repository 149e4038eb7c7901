import math
import pickle

import ciw
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import phasetype as ph
from phasetype import reference
from phasetype.planning._replay import Replay
from phasetype.queues._batch_means import student_quantile

pytestmark = pytest.mark.no_kernels


def customers(load, servers, size=1500, seed=0):
    rng = np.random.default_rng(seed)
    service = rng.lognormal(-0.5, 1, size)
    return rng.exponential(1 / (load * servers), size), service, rng.exponential(2, size)


class InTurn(ciw.dists.Distribution):
    """Ciw copies its distributions, and its own `Sequential` holds a cycle, which has no copy."""

    def __init__(self, values):
        self.values = iter(values)

    def sample(self, t=None, ind=None):
        return next(self.values)


class Own(ciw.dists.Distribution):
    """Each customer's own value, whenever Ciw asks for it."""

    def __init__(self, values):
        self.values = values

    def sample(self, t=None, ind=None):
        return float(self.values[ind.id_number - 1])


class StayingOn(ciw.Node):
    """At a change of shift Ciw brings in a whole new crew, beside those who finish their service.

    Here the crew stays, and a service starts only while fewer than the schedule's number run.
    """

    on_duty = 0

    def has_room(self):
        return sum(server.busy for server in self.servers) < self.on_duty

    def take_servers_off_duty(self, preemption=False):
        pass

    def add_new_servers(self, count):
        super().add_new_servers(max(count - len(self.servers), 0))
        self.on_duty, self.c = count, len(self.servers)

    def choose_next_customer(self):
        return super().choose_next_customer() if self.has_room() else None

    def find_free_server(self, ind):
        return super().find_free_server(ind) if self.has_room() else None


def by_ciw(gaps, service, servers, capacity=None, patience=None, node=None):
    if isinstance(servers, ph.Schedule):
        ends = [servers.every * (k + 1) for k in range(len(servers.servers))]
        servers = ciw.Schedule(numbers_of_servers=list(servers.servers), shift_end_dates=ends)
    options = {} if capacity is None else {"system_capacity": capacity}
    options |= {} if patience is None else {"reneging_time_distributions": [Own(patience)]}
    network = ciw.create_network(
        arrival_distributions=[InTurn([*gaps.tolist(), math.inf])],
        service_distributions=[Own(service)],
        number_of_servers=[servers],
        **options,
    )
    simulation = ciw.Simulation(network, node_class=node)
    simulation.simulate_until_max_time(gaps.sum() + 3 * service.sum())
    records = sorted(simulation.get_all_records(), key=lambda record: record.id_number)
    assert len(records) == gaps.size
    return records


def assert_same(run, records):
    assert_allclose(run.waits, [record.waiting_time for record in records], rtol=0, atol=1e-9)
    kinds = np.array([record.record_type for record in records])
    assert run.loss_probability == np.mean(kinds == "rejection")
    assert run.abandon_probability == np.mean(kinds == "renege")
    stays = [
        each.exit_date - each.arrival_date for each in records if each.record_type != "rejection"
    ]
    assert run.sojourn_time.mean() == pytest.approx(np.mean(stays), rel=1e-10)


@pytest.mark.parametrize("servers", [1, 3, 40])
@pytest.mark.parametrize("room", [None, 0, 4])
@pytest.mark.parametrize("impatient", [False, True])
def test_each_wait_is_that_of_ciw(servers, room, impatient):
    gaps, service, patience = customers(1.05, servers)
    patience = patience / servers if impatient else None
    capacity = None if room is None else servers + room
    run = ph.Workload(gaps, service, patience).replay(servers, capacity)
    assert_same(run, by_ciw(gaps, service, servers, capacity, patience))
    assert (run.loss_probability > 0) == (room is not None)
    assert (run.abandon_probability > 0) == (impatient and room != 0)


@pytest.mark.parametrize("capacity", [None, 9])
@pytest.mark.parametrize("impatient", [False, True])
def test_each_wait_under_a_schedule_is_that_of_ciw(capacity, impatient):
    gaps, service, patience = customers(0.8, 3)
    schedule, patience = ph.Schedule([2, 6, 0, 5, 1, 4], 3.7), patience if impatient else None
    run = ph.Workload(gaps, service, patience).replay(schedule, capacity)
    assert_same(run, by_ciw(gaps, service, schedule, capacity, patience, StayingOn))


def test_shifts_with_breaks_between_them_are_those_of_ciw_as_it_comes():
    gaps, service, patience = customers(0.7, 2)
    service, schedule = np.minimum(service, 4.9), ph.Schedule([3, 0, 6, 0], 5)
    run = ph.Workload(gaps, service, 3 * patience).replay(schedule, 12)
    assert_same(run, by_ciw(gaps, service, schedule, 12, 3 * patience))


WHOLE = st.lists(st.tuples(*[st.integers(0, 6)] * 3), min_size=1, max_size=200)


@given(WHOLE, st.integers(1, 4), st.none() | st.integers(0, 3), st.booleans())
def test_ties_and_zeros_are_those_of_the_reference(rows, servers, room, impatient):
    gaps, service, patience = np.array(rows, float).T * [[1], [servers], [1]]
    patience, capacity = patience if impatient else None, None if room is None else servers + room
    expected = reference.kiefer_wolfowitz(gaps, service, servers, capacity or math.inf, patience)
    log = ph.Workload(gaps, service, patience)
    assert_array_equal(log.replay(servers, capacity).waits, expected)
    assert_array_equal(log.replay(ph.Schedule([servers] * 3, 2), capacity).waits, expected)


@pytest.mark.parametrize("load", [0.7, 1.001])
def test_one_server_on_threads_is_lindleys_recursion(load, monkeypatch):
    gaps, service, _ = customers(load, 1, 1_200_000)
    waits = []
    for threads in "1", "3":
        monkeypatch.setenv("PHASETYPE_THREADS", threads)
        waits.append(ph.Workload(gaps, service).replay().waits)
    assert_array_equal(*waits)
    assert_allclose(waits[0], reference.lindley(gaps, service), rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize(("servers", "capacity"), [(1, None), (5, 12)])
def test_a_log_in_blocks_has_the_quantiles_of_the_whole(servers, capacity):
    gaps, service, _ = customers(0.6, servers, 2**20 + 5000)
    log = ph.Workload(gaps, service)
    waits, replay = log.replay(servers, capacity).waits, Replay(log._log, servers, capacity)
    for level in 0.1, 0.9, 0.9999999:
        assert replay.figure(level) == pytest.approx(np.nanquantile(waits, level), rel=1e-14)
    assert replay.figure(None) == pytest.approx(np.nanmean(waits), rel=1e-10)


@pytest.mark.parametrize("servers", [1, 3])
def test_a_service_that_ends_with_an_arrival_delays_nobody_despite_rounding(servers):
    log = ph.Workload(np.full(1000, 0.1), np.full(1000, servers / 10))
    assert not log.replay(servers).waits.any()
    assert log.replay(servers, capacity=servers).loss_probability == 0


def test_the_figures_of_a_small_replay():
    run = ph.Workload([0, 1, 1, 1, 7], [4, 4, 4, 4, 2], [9, 9, 2, 9, 9]).replay(capacity=3)
    assert_array_equal(run.waits, [0, 3, 2, np.nan, 0])
    assert (run.loss_probability, run.abandon_probability) == (0.2, 0.2)
    assert run.utilization == pytest.approx(10 / 12)
    waits = run.waiting_time
    assert (waits.mean(), waits.median(), run.sojourn_time.mean()) == (1.25, 1, 3.75)
    assert waits.var() == pytest.approx(np.var([0, 3, 2, 0]))
    assert_array_equal(waits.cdf([-1, 0, 2, np.inf, np.nan]), [0, 0.5, 0.75, 1, np.nan])
    assert_array_equal(waits.ppf([0, 1, 1.5]), [0, 3, np.nan])
    assert (waits.sf(2), waits.isf(0.5)) == (0.25, 1)
    assert "Replayed 5 customers" in str(run)
    assert pickle.loads(pickle.dumps(run)).sojourn_time.mean() == 3.75


def test_utilization_under_a_schedule_counts_the_servers_on_duty():
    run = ph.Workload([1, 20], [2, 4]).replay(ph.Schedule([1, 3], 10))
    assert run.utilization == pytest.approx(6 / (10 + 30 + 5))


def test_a_load_stretches_the_gaps():
    gaps, service, _ = customers(0.3, 2)
    stretched = gaps * service.sum() / (2 * 0.9 * gaps.sum())
    expected = reference.kiefer_wolfowitz(stretched, service, 2)
    assert_allclose(ph.Workload(gaps, service).replay(2, load=0.9).waits, expected, atol=1e-9)


def test_a_billion_servers_cost_no_memory():
    assert not ph.Workload(*customers(1, 50)[:2]).replay(10**9).waits.any()


def test_a_service_that_outlasts_countless_intervals_does_not_hang():
    run = ph.Workload([0, 1], [1e200, 1]).replay(ph.Schedule([1, 0], 1e-3))
    assert run.waits[1] == pytest.approx(1e200)


def test_the_interval_of_a_replay_holds_the_exact_wait():
    gaps, service = ph.exponential(1).rvs((2, 400_000), 3)
    run = ph.Workload(gaps, service / 2).replay()
    for level, exact in (None, 0.5), (0.99, math.log(50)):
        low, high = run.interval(level, 0.999)
        assert 0.85 * exact < low < exact < high < 1.15 * exact
    assert run.interval(1 - 1e-7)[1] == math.inf
    assert ph.Workload([1], [1]).replay().interval() == (0, math.inf)


@pytest.mark.parametrize("freedom", [2, 5, 31])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.997])
def test_students_quantile_is_scipys(freedom, confidence):
    expected = stats.t.interval(confidence, freedom)[1]
    assert student_quantile(freedom, confidence) == pytest.approx(expected, rel=1e-5)


def test_a_short_workload_keeps_its_own_copy():
    gaps = np.ones(3)
    log = ph.Workload(gaps, np.array([2, 2, 2], "m8[s]"))
    gaps[:] = 9
    assert (len(log), log.erlangs, log.patience) == (3, 2, None)
    with pytest.raises(ValueError, match="read-only"):
        log.gaps[0] = 5


LOG = ph.Workload([1, 1], [1, 1])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ph.Workload([1, 2], [1]), "differ in length: gaps has 2, service has 1"),
        (lambda: ph.Workload([1], [1], [1, 2]), "patience has 2"),
        (lambda: ph.Workload([], []), "empty"),
        (lambda: ph.Workload([1, 1], [1, -3]), "service at index 1 is -3.*negative"),
        (lambda: ph.Workload([1, np.nan], [1, 1]), "gaps at index 1 is nan.*missing"),
        (lambda: ph.Workload([1], [np.inf]), "service at index 0 is inf"),
        (lambda: ph.Workload([1, 1], [1, 1], [np.inf, np.nan]), "patience at index 1"),
        (lambda: ph.Workload([1e300], [1]), "limit is 1e"),
        (lambda: ph.Workload([1], None), "service must hold real numbers"),
        (lambda: ph.Workload(np.ones((2, 2)), np.ones(4)), "shape"),
        (lambda: LOG.replay(0), "servers is 0"),
        (lambda: LOG.replay(3, 2), "below the 3 servers"),
        (lambda: LOG.replay(ph.Schedule([1, 5], 1), 2), "below the 5 servers"),
        (lambda: LOG.replay(load=-1), "load is -1"),
        (lambda: ph.Workload([0], [1]).replay(load=0.5), "all gaps are zero"),
        (lambda: ph.Schedule([0, 0], 1), "no server in any interval"),
        (lambda: ph.Schedule([1.5], 1), "whole number"),
        (lambda: ph.Schedule([1], 0), "every is 0"),
        (lambda: LOG.replay().interval(95), "between 0 and 1"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
