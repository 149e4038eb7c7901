import math
import re

import pytest
from numpy.testing import assert_allclose

import phasetype as ph
from phasetype.queues import _fewest_servers

pytestmark = pytest.mark.no_kernels

EXP = ph.exponential(1)
MIXTURE = ph.hyper_erlang([0.5, 0.4, 0.1], [3, 2, 3], [6, 2, 0.75])
#: Half of the customers arrive with the one before, which only a simulation takes.
PAIRS = ph.PhaseType([0.5], [[-1]])

CASES = [
    (MIXTURE, {"target": 0.3, "quantile": 0.9}),
    (MIXTURE, {"target": 0.1, "capacity": 45}),
    (MIXTURE, {"max_loss": 0.01, "capacity": 60}),
    (MIXTURE, {"target": 0.2, "patience": EXP, "max_abandon": 0.02}),
    (EXP, {"patience": ph.erlang(2, 1), "max_abandon": 0.3}),
    (EXP, {"target": 1, "patience": EXP / 5, "capacity": 50, "max_abandon": 0.1, "max_loss": 0.01}),
    (MIXTURE, {"max_loss": 0.2}),
]


def keeps(rate, service, servers, goals):
    capacity = goals.get("capacity", servers if "max_loss" in goals else None)
    queue = ph.Queue(rate, service, servers, capacity, patience=goals.get("patience"))
    return (
        queue.waiting_time.ppf(goals.get("quantile", 0.95)) <= goals.get("target", math.inf)
        and queue.abandon_probability <= goals.get("max_abandon", 1)
        and queue.loss_probability <= goals.get("max_loss", 1)
    )


@pytest.mark.parametrize(("service", "goals"), CASES)
def test_both_answers_are_on_the_edge(service, goals):
    servers = ph.fewest_servers(34, service, **goals)
    assert keeps(34, service, servers, goals)
    assert not keeps(34, service, servers - 1, goals)
    rate = ph.highest_arrival_rate(service, servers=servers, **goals)
    assert keeps(rate, service, servers, goals)
    assert not keeps(1.002 * rate, service, servers, goals)


def test_erlang_b_s_table():
    """At a loss of 1%, 10, 30 and 100 lines carry 4.461, 20.34 and 84.06 erlangs."""
    rates = [ph.highest_arrival_rate(EXP, servers=n, max_loss=0.01) for n in (10, 30, 100)]
    assert_allclose(rates, [4.461, 20.34, 84.06], 2e-4)


def test_a_million_erlangs_need_halfin_and_whitt_s_spare_servers():
    """A fifth of the customers wait if the spare servers are 1.0615 times the root of the load."""
    assert_allclose(ph.fewest_servers(10**6, EXP, 0, 0.8) - 10**6, 1061.5, 2e-3)
    assert_allclose(10**6 - ph.highest_arrival_rate(EXP, 0, 0.8, 10**6), 1061.5, 2e-3)


def test_a_long_simulation_s_percentile_decides_the_servers():
    """It gives a 95% wait of 0.610 with 40 servers."""
    assert [ph.fewest_servers(34, MIXTURE, target) for target in (0.7, 0.52)] == [40, 41]


def test_a_queue_that_is_simulated_gets_its_answers_too(monkeypatch):
    monkeypatch.setattr(_fewest_servers, "_BUDGETS", (300_000, 1_000_000))
    alone = ph.Queue(0.3, EXP, arrival_batch=ph.geometric(0.5))
    target = float(alone.waiting_time.ppf(0.9))
    assert_allclose(ph.highest_arrival_rate(EXP, target, 0.9, arrivals=PAIRS), 0.6, 0.03)
    gaps = PAIRS / 0.3
    assert [ph.fewest_servers(gaps, EXP, k * target, 0.9) for k in (0.8, 1.2)] == [2, 1]
    assert ph.fewest_servers(gaps, EXP, patience=EXP, max_abandon=0.3) == 2
    with pytest.warns(ph.QueueWarning, match="cannot tell"):
        assert ph.fewest_servers(gaps, EXP, target, 0.9) in (1, 2)
    with pytest.raises(ValueError, match="no rate keeps the targets"):
        ph.highest_arrival_rate(EXP, 0, 0.9, arrivals=PAIRS)


def test_short_patience_keeps_the_wait_at_any_rate():
    assert ph.highest_arrival_rate(EXP, 5, patience=EXP) == math.inf
    assert ph.highest_arrival_rate(MIXTURE, 50, servers=9, capacity=12) == math.inf


def test_a_target_that_is_kept_because_most_leave_is_a_warning():
    with pytest.warns(ph.QueueWarning, match="give up.*`max_abandon=0.05`"):
        assert ph.fewest_servers(10, EXP, 5, patience=EXP) == 1
    assert ph.fewest_servers(10, EXP, 5, patience=EXP, max_abandon=0.05) > 10


def test_a_capacity_that_is_too_small_names_one_that_will_do():
    with pytest.raises(ValueError, match="Raise the capacity") as refusal:
        ph.fewest_servers(34, MIXTURE, capacity=30, max_loss=0.01)
    capacity = int(re.search(r"`capacity=(\d+)`", str(refusal.value))[1])
    assert ph.fewest_servers(34, MIXTURE, capacity=capacity, max_loss=0.01) <= capacity


def test_the_advice_for_an_unstable_queue_works():
    with pytest.raises(ValueError, match=r"load is 3.57.*36 servers.*a capacity, or patience"):
        ph.Queue(34, MIXTURE, 10)
    for options in {"servers": 36}, {"capacity": 20}, {"patience": EXP}:
        assert ph.Queue(34, MIXTURE, **{"servers": 10} | options).waiting_time.mean() > 0


def test_the_advice_for_too_many_states_works():
    with pytest.raises(ph.LimitError, match=r'3 phases or fewer. Pass `method="auto"`'):
        ph.Queue(34, MIXTURE, 40, method="exact")
    assert ph.Queue(34, ph.erlang(3, 3), 40, method="exact").method == "exact"


@pytest.mark.parametrize(
    ("goals", "cause"),
    [
        ({}, "give a `target`"),
        ({"max_abandon": 0.1}, "needs a `patience`"),
        ({"target": 1, "max_loss": 0.1}, "needs a `capacity`"),
        ({"max_loss": 5}, "max_loss is 5"),
    ],
)
def test_targets_that_do_not_fit_together_are_refused(goals, cause):
    for search, first in (ph.fewest_servers, (1, EXP)), (ph.highest_arrival_rate, (EXP,)):
        with pytest.raises(ValueError, match=cause):
            search(*first, **goals)
