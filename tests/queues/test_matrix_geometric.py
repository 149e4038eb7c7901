import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import phasetype as ph
from phasetype import _core, reference

import textbook
from textbook import continuous

H2 = ph.hyperexponential([0.5, 0.5], [2, 2 / 3])
STIFF = ph.hyperexponential([1 - 1e-9, 1e-9], [1e6, 1e-6])
SEEDS = st.integers(0, 10**6)


def queue_at(load, gaps, service, servers, *more, **options):
    gaps = gaps * (service.mean() / (servers * load * gaps.mean()))
    return ph.Queue(gaps, service, servers, *more, **options)


def in_phases(count):
    """The exponential distribution of rate 1, in disguise."""
    jumps = np.random.default_rng(0).random((count, count))
    return ph.PhaseType(np.full(count, 1 / count), jumps - np.diag(jumps.sum(axis=1) + 1))


@given(SEEDS, st.integers(1, 3), st.integers(2, 4), st.integers(2, 5), st.floats(0.1, 0.99))
def test_the_engine_matches_logarithmic_reduction(seed, gap_phases, phases, servers, load):
    queue = queue_at(load, continuous(seed, gap_phases), continuous(seed + 1, phases), servers)
    times = [(*textbook.dense(each), each.exits) for each in (queue.arrivals, queue.service)]
    found = [queue.waiting_time.sf(0), queue.waiting_time.mean()]
    assert_allclose(found, reference.ph_ph_c_wait(*times, servers), 1e-8)


@given(SEEDS, st.integers(1, 3), st.sampled_from([None, 0, 1, 4]), st.floats(0.2, 0.9))
def test_a_service_of_no_time_is_the_limit_of_a_short_one(seed, servers, places, load):
    service, capacity = continuous(seed, 2, 0.25), None if places is None else servers + places
    short = ph.mixture([service.residual(0), ph.exponential(1e10)], [0.75, 0.25])
    queue = queue_at(load, continuous(seed + 1, 2), service, servers, capacity, method="exact")
    limit = ph.Queue(queue.arrivals, short, servers, capacity)

    def figures(q):
        waits = q.waiting_time.sf(service.mean() * np.array([1e-3, 1]))
        return [q.loss_probability, *waits, *q.number_in_system.pmf(range(6))]

    assert_allclose(figures(queue), figures(limit), 1e-6, 1e-9)


def test_a_large_full_wait_is_read_to_its_far_tail():
    queue, plain = ph.Queue(9, in_phases(4), 12), ph.Queue(9, ph.exponential(1), 12)
    assert queue.waiting_time.phases == 455
    times = np.array([1e-3, 0.5, 3, 200])
    for name in "waiting_time", "sojourn_time":
        assert_allclose(getattr(queue, name).sf(times), getattr(plain, name).sf(times), 1e-9)
    service = ph.hyper_erlang([0.6, 0.39, 0.01], [1, 2, 1], [300, 2, 0.02])
    queue = queue_at(0.9, ph.exponential(1), service, 11)
    wait, number = queue.waiting_time, queue.number_in_system
    squared, numbers = ph.DiscretePhaseType(number.alpha, number.T), [50, 300, 20_000]
    for name in "pmf", "sf":
        assert_allclose(getattr(number, name)(numbers), getattr(squared, name)(numbers), 1e-8)
    squared, times = ph.PhaseType(wait.alpha, wait.T), wait.isf([0.5, 1e-2, 1e-30])
    assert_allclose(
        [wait.sf(times), wait.pdf(times)], [squared.sf(times), squared.pdf(times)], 1e-8
    )


def test_a_long_capacity_gives_percentiles_in_both_tails():
    queue, plain = (ph.Queue(1.02, each, 1, 600) for each in (in_phases(3), ph.exponential(1)))
    levels = [1e-4, 0.5, 1 - 1e-9]
    # The generator of 599 phases is squared, and the other's transform is inverted.
    squared = ph.PhaseType(plain.waiting_time.alpha, plain.waiting_time.T)
    assert_allclose(queue.waiting_time.ppf(levels), squared.ppf(levels), 1e-8)
    assert_allclose(queue.sojourn_time.ppf(levels), (squared + in_phases(1)).ppf(levels), 1e-7)


@pytest.mark.parametrize("load", [0.98, 1, 1.3, 30])
def test_the_middle_of_a_long_capacity_is_summed_at_once(load):
    wait = ph.Queue(load, H2, 1, 400).waiting_time
    times = wait.isf([0.99, 0.5, 1e-3, 1e-30])
    assert_allclose(wait.sf(times), ph.PhaseType(wait.alpha, wait.T).sf(times), 1e-8)


@pytest.mark.parametrize(("servers", "load"), [(60, 0.3), (100, 0.8), (220, 0.6)])
def test_states_that_are_all_but_impossible_do_no_harm(servers, load):
    service = ph.hyperexponential([0.98, 0.02], [50, 0.02])
    queue = queue_at(load, ph.exponential(1), service, servers, method="exact")
    number, counts = queue.number_in_system, np.arange(30_000)
    assert_allclose(number.var(), number.pmf(counts) @ (counts - number.mean()) ** 2, 1e-9)
    rough = ph.Queue(queue.arrivals, service, servers, method="approximate")
    assert_allclose(queue.waiting_time.mean(), rough.waiting_time.mean(), 0.02)


def test_a_room_too_large_to_fill_is_refused_with_its_answer():
    for method in "auto", "exact":
        with pytest.raises(ph.LimitError, match=r"share lost is 0.5, .* about 1e\+08"):
            ph.Queue(2, H2, 1, 10**8, method=method).loss_probability  # noqa: B018


def test_a_capacity_that_is_never_reached_costs_nothing():
    queue = ph.Queue(0.5, H2, capacity=10**9, method="exact")
    assert (queue.loss_probability, queue.waiting_time.mean()) == (0, pytest.approx(1.25))


def test_the_threads_change_no_bit():
    gaps, service = ph.erlang(2, 14)._engine, (in_phases(3))._engine
    means = {
        _core.PhPhC(_core.Inflow(gaps), service, 13, None, n).waiting_time(n).moment(1)
        for n in (1, 3)
    }
    assert len(means) == 1


@pytest.mark.parametrize("capacity", [None, 5, 400])
def test_the_answers_are_models_that_save_and_pickle(capacity, tmp_path):
    queue = ph.Queue(ph.erlang(2, 3), H2, 2, capacity)
    for model in queue.waiting_time, queue.sojourn_time, queue.number_in_system:
        model.save(tmp_path / "model.json")
        for copy in ph.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
            assert type(copy) is type(model)
            assert_allclose(copy.sf([0, 3]), model.sf([0, 3]), 1e-9)
    assert isinstance(queue.waiting_time, ph.PhaseType)


TIMES = [ph.exponential(1), ph.erlang(2, 1), STIFF, ph.hypoexponential([1e6, 1e-6])]


@pytest.mark.parametrize("load", [1e-6, 0.7, 0.999999])
@pytest.mark.parametrize(("servers", "capacity"), [(1, None), (3, None), (3, 3), (2, 30)])
def test_little_s_law_holds_with_rates_far_apart(load, servers, capacity):
    for gaps, service in itertools.product(TIMES, TIMES):
        queue = queue_at(load, gaps, service, servers, capacity)
        expected = queue.throughput * queue.sojourn_time.mean()
        assert_allclose(queue.number_in_system.mean(), expected, 1e-6)


def test_a_stiff_queue_near_saturation_matches_pollaczek_and_khinchine():
    queue = queue_at(0.999999, in_phases(2), STIFF, 1)
    expected = queue.arrival_rate * STIFF.moment(2) / (2 * (1 - queue.load))
    assert_allclose(queue.waiting_time.mean(), expected, 1e-8)


def test_a_miss_of_little_s_law_is_a_warning():
    queue = ph.Queue(0.5, H2)
    queue.sojourn_time = queue.sojourn_time * 1.00001
    with pytest.warns(ph.QueueWarning, match="Little's law gives"):
        queue.number_in_system  # noqa: B018


@pytest.mark.parametrize("servers", [1, 2])
def test_a_quantile_inside_the_mass_at_zero_is_zero(servers):
    wait = queue_at(0.1, ph.exponential(1), H2, servers).waiting_time
    assert wait.ppf([0.5, 0.9, wait.mass_at_zero]).tolist() == [0, 0, 0]
