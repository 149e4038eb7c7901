import math
import pickle

import numpy as np
import pytest

import phasetype as ph

pytestmark = pytest.mark.no_kernels

EXP, H2 = ph.exponential(1), ph.hyperexponential([0.5, 0.5], [2, 2 / 3])
ZEROS = ph.PhaseType([0.6], [[-1]])
EXACT = {
    "M/PH/1": ph.Queue(0.5, H2),
    "zeros": ph.Queue(1.0, ZEROS),
    "batches": ph.Queue(0.3, EXP, arrival_batch={1: 0.5, 2: 0.3, 4: 0.2}),
    "PH/M/1": ph.Queue(ph.erlang(3, 2.4), EXP),
    "bulk": ph.Queue(2, EXP, service_batch=3),
    "PH/PH/3": ph.Queue(ph.erlang(2, 4.8), H2, 3),
    "M/M/40": ph.Queue(34, EXP, 40),
    "capacity": ph.Queue(ph.erlang(2, 7.2), H2, 3, 12),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_simulation_agrees_with_each_exact_solver(name):
    queue = EXACT[name]
    run, exact = queue.simulate(2_000_000), queue.waiting_time
    for level in None, 0.9, 0.99:
        low, high = run.interval(level, 0.9999)
        truth = exact.mean() if level is None else exact.ppf(level)
        assert 0.8 * truth < low < truth < high < 1.2 * truth
    points = exact.ppf([0.5, 0.8, 0.95])
    assert run.waiting_time.sf(points) == pytest.approx(exact.sf(points), rel=0.08)
    assert run.waiting_time.std() == pytest.approx(exact.std(), rel=0.05)
    assert run.sojourn_time.ppf(0.9) == pytest.approx(queue.sojourn_time.ppf(0.9), rel=0.03)
    assert run.utilization == pytest.approx(queue.utilization, rel=0.01)
    assert run.loss_probability == pytest.approx(queue.loss_probability, rel=0.02)
    assert (run.waits, run.customers, run.stopped_by) == (None, 2_000_000, "budget")


def test_intervals_hold_the_truth_about_as_often_as_they_say():
    queue, seeds = ph.Queue(0.7, EXP), 300
    truths = {None: 0.7 / 0.3, 0.95: math.log(14) / 0.3}
    runs = [queue.simulate(20_000, seed) for seed in range(seeds)]
    for level, truth in truths.items():
        held = sum(low < truth < high for low, high in (run.interval(level, 0.8) for run in runs))
        assert held / seeds == pytest.approx(0.8, abs=3.3 * math.sqrt(0.16 / seeds))


def test_the_empty_start_is_left_out():
    # Without a warm-up, 100 customers of this queue wait 4.4 on average.
    queue = ph.Queue(0.9, EXP)
    with pytest.warns(ph.QueueWarning, match="too short"):
        means = [queue.simulate(3200, seed).waiting_time.mean() for seed in range(60)]
    assert np.mean(means) == pytest.approx(9, rel=0.08)


def test_the_advice_for_a_short_simulation_works():
    queue = ph.Queue(0.97, EXP)
    with pytest.warns(ph.QueueWarning, match="too short") as caught:
        queue.simulate(1000)
    customers = int(str(caught[0].message).split("Simulate ")[1].split()[0].replace(",", ""))
    assert queue.simulate(customers).warnings == ()


def test_it_stops_at_the_precision_or_the_budget_and_says_which():
    queue = ph.Queue(0.8, H2)
    run = queue.simulate(precision=0.03, quantile=0.99)
    low, high = run.interval(0.99)
    assert (high - low) / 2 <= 0.03 * run.waiting_time.ppf(0.99)
    assert run.stopped_by == "precision"
    assert "99% quantile is known to" in run.message
    run = queue.simulate(100_001, precision=1e-4)
    assert (run.stopped_by, run.customers) == ("budget", 100_001)
    assert "at the budget" in run.message


def test_the_seed_decides_and_the_threads_do_not():
    queue = ph.Queue(2, H2, 3, 7, patience=EXP)
    runs = [queue.simulate(50_000, seed, threads=n) for seed, n in ((1, 1), (1, 3), (2, 3))]
    assert str(runs[0]) == str(runs[1]) != str(runs[2])
    assert runs[0].interval() == runs[1].interval()
    assert pickle.loads(pickle.dumps(runs[0])).interval(0.9) == runs[0].interval(0.9)
    assert str(pickle.loads(pickle.dumps(runs[0], protocol=0))) == str(runs[0])


def test_patience_gives_erlang_a():
    queue = ph.Queue(10 / 180, EXP * 180, 9, patience=EXP * 100, method="simulation")
    assert queue.method == "simulation"
    assert queue.abandon_probability == pytest.approx(0.1978519033, rel=0.01)
    assert queue.waiting_time.sf(0) == pytest.approx(0.5894069035, rel=0.01)
    assert queue.waiting_time.mean() == pytest.approx(19.785, rel=0.015)
    assert queue.utilization == pytest.approx(10 / 9 * (1 - 0.1978519033), rel=0.01)
    assert queue.throughput == pytest.approx(10 / 180 * (1 - 0.1978519033), rel=0.01)
    assert pickle.loads(pickle.dumps(queue.at_load(2))).patience.mean() == pytest.approx(100)


def test_a_simulated_queue_says_so_and_counts_its_customers():
    service = ph.hyper_erlang([0.5, 0.4, 0.1], [3, 2, 3], [6, 2, 0.75])
    queue = ph.Queue(34, service, 40, method="simulation")
    waits = queue.waiting_time
    found = [waits.mean(), waits.sf(0), *waits.ppf([0.95, 0.99])]
    assert found == pytest.approx([0.1126, 0.391, 0.610, 1.141], rel=0.03)
    assert "M/PH/40 at load 0.8925, by simulation" in str(queue)
    assert "95% interval" in str(queue)
    assert queue.error == pytest.approx(np.ptp(queue.interval()) / 2 / waits.mean())
    bounded = ph.Queue(2.5, ZEROS, 2, 8, method="simulation")
    assert bounded.loss_probability == pytest.approx(0.0642, rel=0.03)
    exact, number = ph.Queue(2.5, ZEROS, 2, 8).number_in_system, bounded.number_in_system
    assert number.pmf(range(10)) == pytest.approx(exact.pmf(range(10)), rel=0.03)
    assert number.mean() == pytest.approx(bounded.throughput * bounded.sojourn_time.mean(), 1e-9)


def test_a_queue_that_no_solver_covers_is_simulated():
    assert ph.Queue(0.5, H2, 3, arrival_batch=2).method == "simulation"


def test_equal_instants_are_geometric_batches():
    exact = ph.Queue(0.3, EXP, arrival_batch=ph.geometric(0.6)).waiting_time.mean()
    assert ph.Queue(ZEROS / 0.3, EXP).waiting_time.mean() == pytest.approx(exact, rel=0.02)


def test_a_schedule_that_closes_makes_its_arrivals_wait_for_the_opening():
    # Half arrive while it is closed, and wait 5 on average. There are servers for all.
    with pytest.raises(ValueError, match="load is 2"):
        ph.Queue(0.5, 2 * EXP, 2).simulate(schedule=ph.Schedule([1, 0], 10))
    run = ph.Queue(1, EXP, 2).simulate(10**6, schedule=ph.Schedule([99, 0], 10))
    assert run.waiting_time.mean() == pytest.approx(2.5, rel=0.01)
    assert run.waiting_time.ppf(0.9) == pytest.approx(8, rel=0.01)


def test_where_nobody_waits_the_interval_still_holds_the_truth():
    queue = ph.Queue(5, EXP, 25)
    run = queue.simulate(100_000)
    assert run.waiting_time.mean() == 0 < queue.waiting_time.mean() < run.interval()[1]
    assert run.interval(0.99) == (0, 0)
    assert ph.Queue(5, EXP, 3, 3).simulate(precision=0.01).interval() == (0, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"customers": 5}, "at least 32"),
        ({"customers": 1.5e6 + 0.5}, "whole number"),
        ({"precision": 0}, "precision is 0"),
        ({"quantile": 99}, "quantile is 99"),
        ({"schedule": [1, 2]}, "must be a Schedule"),
        ({"rng": "x"}, "seed"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.Queue(0.5, EXP).simulate(**options)


def test_the_exact_method_never_falls_back():
    with pytest.raises(ValueError, match="no exact solver takes patience"):
        ph.Queue(0.5, H2, patience=EXP, method="exact")
    with pytest.raises(ValueError, match="must be one of"):
        ph.Queue(0.5, EXP, method="guess")
    assert ph.Queue(0.5, EXP).method == "exact"
    assert ph.Queue(0.5, EXP, method="simulation").at_load(0.3).method == "simulation"
