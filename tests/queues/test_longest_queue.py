import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import phasetype as ph

import textbook

pytestmark = pytest.mark.no_kernels


def longest(rate, service, batch=None):
    return ph.Queue(rate, service, arrival_batch=batch).busy_period.longest_queue


@pytest.mark.parametrize("load", [2**-20, 0.5, 1 - 2**-20])
def test_m_m_1_is_the_gamblers_ruin_far_into_the_tail(load):
    def sf(k):
        return (1 - mp.mpf(load)) * mp.mpf(load) ** k / (1 - mp.mpf(load) ** (k + 1))

    most, levels = longest(load, ph.exponential(1)), [1, 2, 10, int(-600 / math.log(load))]
    with mp.workdps(25):
        tails = [float(sf(k)) for k in levels]
        masses = [float(sf(k - 1) - sf(k)) for k in levels]
        mean, second = (
            float(mp.fsum(map(f, range(200))) + mp.sumem(f, [200, mp.inf], integral=area))
            for f in (sf, lambda k: (2 * k + 1) * sf(k))
            for area in [mp.quad(f, [200 * 4**j for j in range(13)])]
        )
    assert_allclose([most.sf(levels), most.cdf(levels)], [tails, 1 - np.array(tails)], 1e-11)
    assert_allclose(most.pmf(levels), masses, 1e-12 / (1 - load))
    assert_array_equal(most.isf(np.array(tails) * (1 + 1e-9)), levels)
    assert_allclose([most.mean(), most.var() + most.mean() ** 2], [mean, second], 1e-9)


def chain_cdf(rate, service, batch, level):
    """The chance that the chain of lengths and phases empties before it passes the level."""
    alpha, T = textbook.dense(service)
    p, zero = alpha.size, 1 - alpha.sum()

    def begun(n):
        """Where a service that starts with n present leads, once those without any have left."""
        states = np.concatenate(
            [alpha * zero ** abs(n - m) * (m <= n) for m in range(1, level + 1)]
        )
        return np.append(states, zero**n)

    moves = sum(share * np.eye(level, k=size) for size, share in batch.items()) - np.eye(level)
    Q = np.kron(np.eye(level), T) + rate * np.kron(moves, np.eye(p))
    ends = np.vstack([np.outer(-T.sum(axis=1), begun(n)) for n in range(level)])
    empties = np.append(np.linalg.solve(-Q - ends[:, :-1], ends[:, -1]), 1)
    return sum(share * begun(size) @ empties for size, share in batch.items() if size <= level)


@given(
    textbook.models(textbook.continuous).filter(lambda model: model.mass_at_zero > 0.1)
    | st.just(ph.erlang(3, 1)),
    st.sampled_from([{1: 1}, {3: 1}, {1: 0.5, 2: 0.25, 5: 0.25}]),
    st.sampled_from([0.1, 0.9]),
)
def test_batches_and_zero_services_match_the_truncated_chain(service, batch, load):
    rate = load / service.mean() / sum(size * share for size, share in batch.items())
    most, levels = longest(rate, service, batch), np.arange(1, 13)
    expected = np.array([chain_cdf(rate, service, batch, k) for k in levels])
    assert_allclose([most.cdf(levels), 1 - most.sf(levels)], [expected] * 2, 1e-11)
    assert_allclose(most.pmf(levels), np.diff(expected, prepend=0), 0, 1e-11)
    shares = np.array([0.05, 0.5, 0.9]) * expected[-1]
    assert_array_equal(most.ppf(shares), 1 + np.searchsorted(expected, shares))


def test_batches_and_zero_services_match_a_simulation():
    rng, service = np.random.default_rng(0), textbook.continuous(1, 2, 0.5)
    rate, sizes = 0.3 / service.mean(), rng.choice([1, 3], 60_000)
    arrivals = np.repeat(rng.exponential(1 / rate, sizes.size).cumsum(), sizes)
    departures, free = [], 0
    for arrival, time in zip(arrivals.tolist(), service.rvs(arrivals.size, rng), strict=True):
        departures.append(free := max(free, arrival) + time)
    present = 1 + np.arange(arrivals.size) - np.searchsorted(departures, arrivals)
    seen = np.maximum.reduceat(present, np.flatnonzero(present == 1))
    busy = ph.Queue(rate, service, arrival_batch={1: 0.5, 3: 0.5}).busy_period
    most = pickle.loads(pickle.dumps(busy.with_tolerance(1e-6))).longest_queue
    textbook.assert_draws_follow(pickle.loads(pickle.dumps(most)), seen)
    assert most.std() == pytest.approx(seen.std(), rel=0.05)


def test_the_mean_of_a_long_tail_with_batches_is_the_plain_sum():
    most = longest(0.95 / 32, ph.exponential(1), 32)
    assert_allclose(most.mean(), most.sf(np.arange(15_000)).sum(), 1e-10)


def test_the_edges_follow_a_discrete_phase_type():
    most, k = longest(0.5, ph.exponential(1)), [-math.inf, 0, 1, 1.5, 1e300, math.inf, math.nan]
    assert_allclose(most.cdf(k), [0, 0, 2 / 3, 2 / 3, 1, 1, math.nan])
    assert_allclose(most.pmf(k), [0, 0, 2 / 3, 0, 0, 0, math.nan])
    shares = [-1, 0, 2 / 3, 1, 2, math.nan]
    assert_array_equal(most.ppf(shares), [math.nan, 0, 1, math.inf, math.nan, math.nan])
    assert most.sf([[1], [2]]).shape == (2, 1)
    assert repr(most) == "<LongestQueue: median 1, 99% quantile 6>"
