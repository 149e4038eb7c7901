import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import phasetype as ph

pytestmark = pytest.mark.no_kernels


@pytest.mark.parametrize(
    "service",
    [stats.expon(scale=2), stats.gamma(3, scale=0.5), ph.coxian([3, 1], [0.5]).to_scipy()],
)
def test_a_distribution_that_is_phase_type_stays_exact(service):
    queue = ph.Queue(stats.expon(scale=4), service, method="exact")
    expected = service.moment(2) / (2 * (4 - service.mean()))
    assert_allclose(queue.waiting_time.mean(), expected, 1e-10)


@pytest.mark.parametrize("service", [stats.lognorm(1), stats.uniform(), stats.uniform(9, 1)])
def test_a_stand_in_gives_pollaczek_and_khinchine_within_its_error(service):
    queue = pickle.loads(pickle.dumps(ph.Queue(0.1 / service.mean(), service))).at_load(0.8)
    assert queue.method == "approximate"
    assert 0 < queue.error < 0.03
    assert_allclose(queue.waiting_time.mean(), 2 * service.moment(2) / service.mean(), queue.error)
    assert "stands in for the service" in " ".join(str(queue).split())


def test_arrivals_and_patience_from_scipy_match_a_replay():
    rng, times = np.random.default_rng(0), [stats.uniform(0, 0.2), stats.gamma(1.5), stats.expon(2)]
    run = ph.Workload(*(each.rvs(1_000_000, rng) for each in times)).replay(servers=14)
    queue = ph.Queue(times[0], times[1], 14, patience=times[2])
    found, expected = (
        [each.waiting_time.mean(), each.abandon_probability] for each in (queue, run)
    )
    assert_allclose(found, expected, 0.06)


def test_an_infinite_variance_is_a_warning():
    with pytest.warns(ph.QueueWarning, match="no finite variance"):
        assert ph.Queue(0.2, stats.lomax(1.5)).error == math.inf


def test_what_cannot_be_taken_names_its_cause_and_a_remedy_that_works():
    with pytest.raises(ValueError, match=r"below zero.*support=\(0, limit\)"):
        ph.Queue(0.1, stats.norm(1, 1))
    assert ph.Queue(0.1, ph.approximate(stats.norm(1, 1), 4, support=(0, 9))).method == "exact"
    with pytest.raises(ValueError, match="Freeze it"):
        ph.Queue(0.1, stats.gamma)
    with pytest.raises(ph.LimitError, match="not phase-type"):
        ph.Queue(0.1, stats.uniform(9, 0.5), method="exact")
    with pytest.raises(ValueError, match=r"Pass ph.approximate"):
        ph.PriorityQueue([(0.1, stats.uniform())])
