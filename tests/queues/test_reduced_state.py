import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import phasetype as ph
from phasetype import _core, reference
from phasetype.queues._balanced_truncation import modes_of

from textbook import continuous

EXP = ph.exponential(1)
MIXTURE = ph.hyper_erlang([0.5, 0.4, 0.1], [3, 2, 3], [6, 2, 0.75])
BURSTY = ph.hyperexponential([0.9, 0.1], [2.7, 0.15])
SEEDS = st.integers(0, 10**6)


def figures(queue):
    wait = queue.waiting_time
    late = wait.isf(0.05 * wait.sf(0))
    return np.array([wait.mean(), wait.sf(0), late, queue.sojourn_time.ppf(0.9)])


def shares(queue):
    return np.array([queue.abandon_probability, queue.loss_probability, queue.utilization])


def both(load, gaps, service, servers, places=None, **options):
    gaps = gaps * (service.mean() / (servers * load * gaps.mean()))
    capacity = None if places is None else servers + places
    methods = "approximate", "exact"
    return [ph.Queue(gaps, service, servers, capacity, method=m, **options) for m in methods]


def test_the_reference_values(traces):
    calls = ph.fit(traces / "callcentre.txt", 8, objective="queue").dist
    for rate, service, servers, expected in [
        (34, MIXTURE, 40, [0.1126, 0.391, 0.610, 1.141]),
        (0.035, calls, 9, [16.26, 0.229, 105.9, 235.3]),
        (0.5, calls, 100, [2.721, 0.164, 19.25, 47.7]),
    ]:
        wait = ph.Queue(rate, service, servers).waiting_time
        assert_allclose([wait.mean(), wait.sf(0), *wait.ppf([0.95, 0.99])], expected, 0.03)
    assert ph.fewest_servers(0.035, calls, 20, 0.8) == 9


@given(
    SEEDS,
    st.integers(1, 2),
    st.sampled_from([(1, 6), (3, 4), (12, 3), (60, 2)]),
    st.sampled_from([None, 1, 25]),
    st.floats(0.55, 0.999),
    st.sampled_from([0, 0.25]),
)
def test_it_is_within_its_error_of_the_exact_solver(seed, gap_phases, size, places, load, atom):
    (servers, phases), gaps = size, continuous(seed + 1, gap_phases)
    rough, exact = both(load, gaps, continuous(seed, phases, atom), servers, places)
    assert 0 < rough.error < 0.03
    assert_allclose(figures(rough), figures(exact), rough.error)
    assert_allclose(shares(rough), shares(exact), rough.error, 1e-5 * exact.waiting_time.sf(0))
    for level in None, 0.9, 0.99:
        low, high = rough.interval(level)
        assert low <= exact.interval(level)[0] <= high


@given(SEEDS, st.sampled_from([1, 7, 400]), st.sampled_from([None, 4]), st.floats(0.8, 3))
@pytest.mark.no_kernels
def test_with_patience_it_is_within_its_error_of_erlang_a(seed, servers, places, load):
    patience = continuous(seed, 3, 0.125) * 10.0 ** (seed % 4 - 1)
    rough, exact = both(load, EXP, EXP, servers, places, patience=patience)
    assert_allclose(figures(rough), figures(exact), rough.error)
    assert_allclose(shares(rough), shares(exact), rough.error, 1e-5 * exact.waiting_time.sf(0))


@pytest.mark.parametrize(
    ("gaps", "places", "load"),
    [(EXP, None, 0.9), (EXP, 5, 1.3), (BURSTY, None, 0.8), (ph.erlang(2, 1), None, 0.999999)],
)
def test_its_number_in_the_system_is_that_of_the_exact_solver(gaps, places, load):
    rough, exact = (queue.number_in_system for queue in both(load, gaps, BURSTY, 8, places))
    numbers = exact.ppf([0.01, 0.3, 0.6, 0.9, 0.99])
    assert_allclose(rough.cdf(numbers), exact.cdf(numbers), atol=0.003)
    assert_allclose([rough.mean(), rough.std()], [exact.mean(), exact.std()], 0.01)


@pytest.mark.parametrize(
    ("gaps", "capacity", "patience"),
    [(EXP, None, ph.erlang(20, 40)), (EXP, 9, EXP), (ph.erlang(2, 2), 10, ph.erlang(2, 2))],
)
@pytest.mark.no_kernels
def test_patience_with_any_service_matches_a_simulation(gaps, capacity, patience):
    queue = ph.Queue(gaps / 6, MIXTURE, 6, capacity, patience=patience, method="approximate")
    simulated = ph.Queue(gaps / 6, MIXTURE, 6, capacity, patience=patience, method="simulation")
    run = queue.simulate(3_000_000)
    assert_allclose(figures(queue), figures(run), 0.02)
    assert_allclose(shares(queue), shares(run), queue.error + 0.01)
    numbers = range(12)
    assert_allclose(
        queue.number_in_system.cdf(numbers), simulated.number_in_system.cdf(numbers), atol=0.01
    )


def test_a_million_servers_wait_as_the_limit_of_halfin_and_whitt_says():
    """That limit is for an exponential service, which this one is in disguise."""
    service = ph.PhaseType([0.5, 0.5], [[-3, 2], [1, -2]])
    queue = ph.Queue(10**6 - 1000, service, 10**6)
    limit = 1 / (1 + stats.norm.cdf(1) / stats.norm.pdf(1))
    assert_allclose([queue.waiting_time.sf(0), 1000 * queue.waiting_time.mean()], limit, 0.005)


def test_the_servers_never_do_more_than_they_can():
    queue = ph.Queue(1000, BURSTY, 2, patience=ph.erlang(3, 3))
    assert queue.throughput <= 2 / BURSTY.mean() * (1 + 1e-12)
    assert_allclose(queue.abandon_probability, 1 - queue.throughput / 1000, 1e-9)


def test_where_nobody_waits_the_wait_is_zero():
    queue = ph.Queue(5, MIXTURE, 10**9)
    assert (queue.waiting_time.mean(), queue.waiting_time.ppf(0.999999)) == (0, 0)
    assert_allclose(queue.sojourn_time.sf([0.1, 5]), MIXTURE.sf([0.1, 5]), 1e-9)
    poisson = stats.poisson(5 * MIXTURE.mean())
    assert_allclose(queue.number_in_system.pmf(range(15)), poisson.pmf(range(15)), 1e-6)


@given(SEEDS, st.integers(2, 8))
def test_the_modes_are_the_same_distribution(seed, phases):
    model = continuous(seed, phases)
    modes, unit = modes_of(model, 0), model / model.mean()
    for s in 0.1, 1.0, 10.0:
        resolved = np.linalg.solve(s * np.eye(modes.alpha.size) - modes.T, modes.exits)
        assert_allclose(modes.alpha @ resolved, unit.laplace(s), 1e-7)


def test_the_engine_matches_the_reference():
    service, widths = modes_of(MIXTURE, 1e-3), np.geomspace(0.01, 0.3, 40)
    staying, count = np.exp(-np.cumsum(widths)), service.weights.size
    costs, states = np.ones(count), (count + 1) * (count + 2) // 2
    engine = _core.ReducedQueue(modes_of(EXP, 0).arrays(9), service.arrays(), costs, 10, states)
    found = engine.offered_wait(0, widths, staying, 1)[1]
    expected = reference.reduced_offered_wait(9, service.arrays(), 10, 2, widths, staying)
    assert_allclose(np.r_[found[:10].sum(), found[10:]] / found.sum(), expected, 1e-8, 1e-14)


def test_it_says_how_it_was_reached_and_pickles():
    queue = pickle.loads(pickle.dumps(ph.Queue(34, MIXTURE, 40)))
    assert repr(queue) == "<Queue: M/PH/40 at load 0.8925, approximate>"
    assert f"measured as {100 * queue.error:.2g}%" in " ".join(str(queue).split())
    assert "with its error, high" in str(queue)
    assert ph.Queue(0.5, MIXTURE, method="approximate").at_load(0.9).method == "approximate"


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_unit_of_time_changes_nothing(scale):
    one, other = (ph.Queue(34 / k, MIXTURE * k, 40, patience=EXP * k) for k in (1, scale))
    assert_allclose(figures(other) / [scale, 1, scale, scale], figures(one), 1e-3)
    assert_allclose(other.sojourn_time.std() / scale, one.sojourn_time.std(), 1e-3)
