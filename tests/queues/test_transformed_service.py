"""Queues whose service is a transformed model."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import phasetype as ph

from command import in_process

pytestmark = pytest.mark.no_kernels


def lomax(index):
    """Of mean 1."""
    return ph.TransformedPhaseType(ph.exponential(index), "pareto", index - 1)


#: An exponential time of mean 1, to ten digits, which yet is drawn as a transformed one.
DISGUISED = ph.TransformedPhaseType(ph.exponential(1), "shift", 1e-10)


def test_m_g_1_has_the_moments_of_pollaczek_and_khinchine():
    queue, second, third = ph.Queue(0.8, lomax(4)), 3, 27
    mean = 0.8 * second / (2 * 0.2)
    assert queue.waiting_time.mean() == pytest.approx(mean, rel=1e-12)
    assert queue.waiting_time.var() == pytest.approx(mean**2 + 0.8 * third / (3 * 0.2), rel=1e-12)
    assert queue.sojourn_time.mean() == pytest.approx(mean + 1, rel=1e-12)
    assert queue.waiting_time.sf(0) == pytest.approx(0.8, rel=1e-12)
    assert queue.interval() == pytest.approx((mean, mean), rel=1e-12)
    other = pickle.loads(pickle.dumps(queue.at_load(0.5)))
    assert other.waiting_time.mean() == pytest.approx(1.5, rel=1e-12)
    assert other.service.tail_index == pytest.approx(4)


def test_a_simulation_draws_the_true_service():
    """With a minimum of 1, a service is never short."""
    service = ph.TransformedPhaseType(ph.exponential(2), "shift", 1)
    run = ph.Queue(0.4, service).simulate(400_000, rng=3)
    low, high = run.interval(confidence=0.999)
    assert low < 0.4 * 2.5 / (2 * 0.4) < high < 1.1 * low
    assert run.sojourn_time.cdf(0.98) == 0
    assert ph.Queue(0.4, service).simulate(400_000, rng=3).interval(confidence=0.999) == (low, high)


def test_moments_that_do_not_exist_are_infinite_also_in_a_run():
    assert ph.Queue(0.5, lomax(2)).waiting_time.mean() == math.inf
    assert ph.Queue(0.5, lomax(2)).waiting_time.tvar(0.9) == math.inf
    assert ph.Queue(0.5, lomax(2.5)).waiting_time.std() == math.inf
    crowded, spare = (ph.Queue(rate, lomax(1.8), 2).simulate(400_000) for rate in (1.2, 0.5))
    assert crowded.waiting_time.mean() == crowded.interval()[0] == math.inf
    assert "mean wait is infinite" in crowded.message
    assert spare.waiting_time.mean() < spare.interval()[1] == math.inf


@pytest.mark.filterwarnings("ignore::phasetype.QueueWarning")
@pytest.mark.parametrize(
    ("rate", "index", "options", "schedule", "orders"),
    [
        # Scheller-Wolf and Vesilo: E[W^r] is finite if E[S^(1 + r / (c - floor(load)))] is.
        (0.9, 1.55, {"servers": 2}, None, 1),
        (1.5, 1.7, {"servers": 4}, None, 2),
        # Blanchet and Murthy: at half load, one long service gives the index 1.55 * 0.55.
        (1, 1.55, {"servers": 2}, None, 0),
        (1, 1.7, {"servers": 2}, None, 1),
        # With one server and a capacity, a wait is at most a few services.
        (2, 1.9, {"capacity": 3}, None, 1),
        (2, 2.1, {"capacity": 3}, None, 2),
        # One long service leaves 3 servers for half of the time, which is too few for 1.8.
        (1.8, 1.8, {"servers": 4}, ph.Schedule([1, 4], 100), 0),
    ],
)
def test_how_many_of_the_wait_s_first_two_moments_exist(rate, index, options, schedule, orders):
    wait = ph.Queue(rate, lomax(index), **options).simulate(20_000, schedule=schedule).waiting_time
    assert np.isfinite([wait.mean(), wait.std()]).sum() == orders


def test_a_run_warns_of_the_work_that_it_cannot_see():
    with pytest.warns(ph.QueueWarning) as caught:
        ph.Queue(0.5, lomax(1.05)).simulate(32)
    assert any("outlast the simulation" in str(each.message) for each in caught)


def test_without_waiting_only_the_mean_matters():
    lines = ph.Queue(2, lomax(1.2), 3, 3, method="exact")
    assert lines.loss_probability == pytest.approx(4 / 19, rel=1e-11)
    assert lines.sojourn_time.sf(7) == pytest.approx(stats.lomax(1.2, scale=0.2).sf(7), rel=1e-12)
    endless = ph.Queue(2, lomax(1.2), 10**6)
    assert endless.method == "exact"
    assert endless.number_in_system.pmf(3) == pytest.approx(stats.poisson(2).pmf(3), rel=1e-11)
    assert ph.fewest_servers(18, lomax(1.5), max_loss=0.01) == 28


def test_a_shift_of_zero_is_phase_type():
    queue = ph.Queue(0.5, ph.TransformedPhaseType(ph.exponential(1), "shift", 0))
    assert (queue.method, queue.busy_period.mean()) == ("exact", pytest.approx(2))


@pytest.mark.parametrize(
    ("arrivals", "options"),
    [
        (1.5, {"servers": 2, "capacity": 5, "patience": ph.exponential(0.5)}),
        (0.2, {"arrival_batch": {1: 0.5, 4: 0.5}}),
        (ph.mmpp([[-0.1, 0.1], [0.1, -0.1]], [0.1, 0.9]), {}),
    ],
)
def test_the_simulation_agrees_with_the_exact_solvers(arrivals, options):
    exact, drawn = (ph.Queue(arrivals, each, **options) for each in (ph.exponential(1), DISGUISED))
    drawn._budget = 400_000
    assert (exact.method, drawn.method) == ("exact", "simulation")
    assert drawn.waiting_time.mean() == pytest.approx(exact.waiting_time.mean(), rel=0.04)
    assert drawn.loss_probability == pytest.approx(exact.loss_probability, rel=0.04)
    assert drawn.abandon_probability == pytest.approx(exact.abandon_probability, rel=0.04)
    sizes = np.arange(5)
    assert drawn.number_in_system.pmf(sizes) == pytest.approx(
        exact.number_in_system.pmf(sizes), rel=0.04
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: ph.Queue(0.1, ph.TransformedPhaseType(ph.exponential(1), "pareto", 1)),
            "infinite",
        ),
        (lambda: ph.Queue(lomax(3), ph.exponential(2)), "arrivals.*approximate"),
        (lambda: ph.Queue(0.5, ph.exponential(1), patience=lomax(3)), "patience.*approximate"),
        (lambda: ph.Queue(0.5, lomax(3)).busy_period, "busy period.*approximate"),
        (lambda: ph.PriorityQueue([(0.5, lomax(3))]), "class 0.*approximate"),
        (lambda: ph.Queue(0.5, lomax(3), method="exact"), "transformed"),
        (lambda: ph.Queue(0.5, lomax(3), 2, method="approximate"), "transformed"),
        (lambda: ph.Queue(0.5, DISGUISED, service_batch=2), "exponential server"),
        (lambda: ph.Queue(0.5, lomax(1.5)).number_in_system, "no finite variance"),
    ],
)
def test_what_cannot_take_a_transformed_model_says_so(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_the_command_takes_a_transformed_model(tmp_path):
    lomax(2.5).save(path := tmp_path / "model.json")
    command = "queue", path, "--load", 0.8, "--customers", 400_000
    report = in_process(*command, "--json").json
    assert report["waiting_time"]["mean"] == pytest.approx(12, rel=1e-11)
    assert report["waiting_time"]["infinite"] == ["std"]
    assert report["service"]["transform"] == "pareto"
    assert "M/G/1 at load 0.8" in in_process(*command).stdout


def test_the_far_tvar_of_a_light_wait_does_not_take_up_the_run_s_noise():
    nearly_exponential = ph.TransformedPhaseType(ph.exponential(1), "weibull", 1.000001)
    found = ph.Queue(0.5, nearly_exponential).sojourn_time.tvar(0.9999)
    assert found == pytest.approx(2 * (1 + math.log(10**4)), rel=0.1)
