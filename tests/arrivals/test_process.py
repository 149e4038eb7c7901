"""Markovian arrival processes against closed forms, mpmath and their own paths."""

import json
import math
import pickle
from functools import reduce
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from processes import BURSTY, after_arrival, equilibrium, processes, random_process
from scipy import linalg, sparse, stats

import phasetype as ph
from phasetype import reference
from phasetype.arrivals import _autocorrelation

DATA = Path(__file__).parents[1] / "data"


def test_the_two_state_mmpp_has_its_reference_values():
    assert (BURSTY.rate, BURSTY.gaps.scv()) == pytest.approx((0.7, 2.230769231), rel=1e-9)
    assert BURSTY.autocorrelation([1, 10]) == pytest.approx(
        [0.1830238727, 0.004558789124], rel=1e-9
    )
    assert BURSTY.dispersion([1, 100]) == pytest.approx([1.779195682, 4.584], rel=1e-9)
    assert BURSTY.loglik([0.1, 0.2, 5, 3, 0.05]) == pytest.approx(-6.595690172, rel=1e-9)


@pytest.mark.parametrize("slow", [1, 1e-6, 1e-12])
def test_the_dispersion_of_two_states_has_its_closed_form_at_any_stiffness(slow):
    up, down, low, high = mp.mpf(slow), 3 * mp.mpf(slow), 1, 9
    a = ph.mmpp([[-slow, slow], [3 * slow, -3 * slow]], [low, high])
    windows, both = np.geomspace(1e-6, 1e16, 23), up + down
    limit = 2 * up * down * (high - low) ** 2 / both**2 / (low * down + high * up)
    with mp.workdps(60):
        expected = [float(1 + limit * (1 + mp.expm1(-both * t) / (both * t))) for t in windows]
    assert_allclose(a.dispersion(windows), expected, 1e-11)
    assert a.dispersion([0, math.inf]) == pytest.approx([1, float(1 + limit)], rel=1e-12)


@given(processes())
def test_gaps_and_their_correlations_follow_the_textbook_formulas(a):
    start, times = after_arrival(a), linalg.inv(-a.D0)
    mean, square = (
        start @ np.linalg.matrix_power(times, k) @ np.ones(a.states) * k for k in (1, 2)
    )
    lags = [0, 1, 2, 7, 300]
    joint = [
        start @ times @ np.linalg.matrix_power(times @ a.D1, k) @ times.sum(axis=1) for k in lags
    ]
    expected = (np.array([square, *joint[1:]]) - mean**2) / (square - mean**2)
    assert (1 / a.rate, a.gaps.mean(), a.gaps.moment(2)) == pytest.approx(
        (mean, mean, square), rel=1e-11
    )
    assert_allclose(a.autocorrelation(lags), expected, atol=1e-10)


@given(processes(), st.floats(0.01, 30))
def test_the_dispersion_is_that_of_the_count_s_own_chain(a, t):
    """Its factorial moments are corners of the exponential of a block matrix."""
    blocks = np.kron(np.eye(3), a.D0 + a.D1) + np.kron(np.eye(3, k=1), a.D1)
    _, mean, half = (
        (equilibrium(a) @ linalg.expm(blocks * t)[: a.states]).reshape(3, -1).sum(axis=1)
    )
    assert a.dispersion(t) == pytest.approx(2 * half / mean + 1 - mean, rel=1e-8)


@given(processes(12), st.integers(1, 600))
def test_the_likelihood_is_the_reference_s(a, size):
    gaps = np.random.default_rng(size).lognormal(-1, 1, size)
    assert a.loglik(gaps) == pytest.approx(
        reference.arrival_loglik(a.D0, a.D1, gaps), rel=1e-10, abs=1e-9
    )


@pytest.mark.parametrize("states", [17, 32, 40])
def test_the_likelihood_of_many_states_is_the_reference_s(states):
    a = random_process(states, states)
    gaps = a.rvs(200, 0)
    assert a.loglik(gaps) == pytest.approx(reference.arrival_loglik(a.D0, a.D1, gaps), rel=1e-11)


@pytest.mark.parametrize(
    ("a", "gaps"),
    [
        (ph.mmpp([[-1e-7, 1e-7], [1e-3, -1e-3]], [1e-6, 1e6]), [1e-7, 3e6, 2e-6, 0, 5e7]),
        (ph.superpose(ph.erlang(6, 2)), [1e-60, 3, 4000, 1e-3]),
        (ph.MarkovianArrivalProcess([[-1, 0], [0, -900]], [[0, 1], [900, 0]]), [50, 60, 70]),
    ],
)
def test_the_likelihood_keeps_its_digits_where_doubles_would_underflow(a, gaps):
    with mp.workdps(400):
        D1, D0 = mp.matrix(a.D1.tolist()), mp.matrix(a.D0.tolist())
        for i in range(a.states):
            D0[i, i] -= sum(D0[i, :]) + sum(D1[i, :])
        vector = mp.matrix([after_arrival(a).tolist()])
        for gap in gaps:
            vector = vector * mp.expm(D0 * gap) * D1
        assert a.loglik(gaps) == pytest.approx(float(mp.log(sum(vector))), rel=1e-9)


def test_an_impossible_gap_has_no_likelihood():
    assert ph.superpose(ph.erlang(2, 1)).loglik([1, 0, 1]) == -math.inf


def test_a_path_has_the_gaps_correlations_and_counts_of_its_process():
    a = ph.superpose(BURSTY, ph.erlang(3, 1), 0.2)
    gaps = a.rvs(1_000_000, 1)
    assert stats.kstest(gaps, a.gaps.cdf).statistic < 0.003
    for lag in 1, 5:
        assert np.corrcoef(gaps[lag:], gaps[:-lag])[0, 1] == pytest.approx(
            a.autocorrelation(lag), abs=0.005
        )
    counts = np.bincount((gaps.cumsum() / 10).astype(int))[:-1]
    assert counts.var() / counts.mean() == pytest.approx(a.dispersion(10), rel=0.03)


def test_a_path_starts_in_equilibrium_after_an_arrival_and_repeats_with_its_seed():
    a, rng = ph.superpose(BURSTY, ph.erlang(5, 2)), np.random.default_rng(0)
    assert stats.kstest([a.rvs(None, rng) for _ in range(4000)], a.gaps.cdf).pvalue > 0.01
    assert_array_equal(a.rvs((2, 3), 7).ravel(), a.rvs(10, rng=7)[:6])


def formed(parts):
    def add(a, b):
        return np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b)

    matrices = (reduce(add, [getattr(part, name) for part in parts]) for name in ("D0", "D1"))
    return ph.MarkovianArrivalProcess(*matrices)


@given(st.lists(processes(3), min_size=2, max_size=3))
def test_a_superposition_is_the_kronecker_sum_of_its_parts(parts):
    both, plain = ph.superpose(parts), formed(parts)
    gaps = plain.rvs(40, 0)
    assert_array_equal([both.D0, both.D1], [plain.D0, plain.D1])
    for figure in (
        lambda a: [a.rate, a.loglik(gaps), a.gaps.sf(0.3), a.dispersion(2.5)],
        lambda a: 1 + a.thin(0.3).at_rate(2).autocorrelation([1, 4]),
    ):
        assert figure(both) == pytest.approx(figure(plain), rel=1e-9)


def test_a_superposition_too_large_to_form_gives_what_its_matrices_would(monkeypatch):
    parts = [random_process(seed, 3) for seed in range(5)] + [ph.superpose(ph.erlang(4, 9))]
    large, plain = ph.superpose(parts), formed(parts)
    expected = plain.autocorrelation([1, 3])
    monkeypatch.setattr(_autocorrelation, "MAX_STATES", 100)
    assert_allclose(large.autocorrelation([1, 3]), expected, atol=1e-11)
    assert sparse.issparse(large.D0)
    assert_array_equal(large.D0.toarray(), plain.D0)
    assert large.gaps.sf([0.01, 0.3]) == pytest.approx(plain.gaps.sf([0.01, 0.3]), rel=1e-10)


def test_hundreds_of_sources_are_drawn_from_without_their_states():
    crowd = ph.superpose([BURSTY] * 200)
    assert (crowd.states, crowd.rate) == (2**200, pytest.approx(140))
    assert crowd.dispersion(1) == pytest.approx(1.779195682)
    assert 1 / crowd.rvs(300_000, 0).mean() == pytest.approx(140, rel=0.02)
    assert "200 streams" in str(crowd)
    with pytest.raises(ph.LimitError, match="limit for the autocorrelation"):
        crowd.autocorrelation(1)


def test_thinning_and_rescaling_change_the_rate_and_the_bursts_as_they_must():
    thinned, faster = BURSTY.thin(0.25), BURSTY.at_rate(7)
    assert (thinned.rate, thinned.dispersion(1) - 1) == pytest.approx((0.175, 0.779195682 / 4))
    assert (faster.dispersion(0.1), faster.autocorrelation(1)) == pytest.approx(
        (1.779195682, 0.1830238727)
    )
    every_other = ph.superpose(ph.erlang(2, 1)).thin(0.5).gaps
    assert every_other.sf(3) == pytest.approx(ph.erlang(2, 1).geometric_sum(0.5).sf(3))


def test_states_that_are_left_for_good_change_nothing():
    Q = [[-5, 5, 0], [0, -0.1, 0.1], [0, 0.4, -0.4]]
    a = ph.mmpp(Q, [80, 0.3, 2.3])
    assert (a.states, a.rate, a.loglik([1, 2])) == pytest.approx((3, 0.7, BURSTY.loglik([1, 2])))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: ph.MarkovianArrivalProcess([[-1, 1], [-2, -1]], [[0, 0], [0, 3]]),
            r"D0\[1, 0\] is -2",
        ),
        (
            lambda: ph.MarkovianArrivalProcess([[-1, 2], [1, -2]], [[0, -1], [0, 1]]),
            r"D1\[0, 1\] is -1",
        ),
        (
            lambda: ph.MarkovianArrivalProcess([[-2, 1], [1, -2]], [[1, 0], [0, 3]]),
            r"row 1 .*need -4",
        ),
        (lambda: ph.MarkovianArrivalProcess([[math.nan]], [[1]]), r"D0\[0, 0\] is nan"),
        (lambda: ph.MarkovianArrivalProcess([[-1]], np.eye(2)), "same states"),
        (lambda: ph.MarkovianArrivalProcess([-1], [1]), "square"),
        (lambda: ph.MarkovianArrivalProcess(-np.eye(2), np.eye(2)), "from state 1 to state 0"),
        (lambda: ph.MarkovianArrivalProcess([[-1, 1], [1, -1]], np.zeros((2, 2))), "all zero"),
        (lambda: ph.mmpp([[-1, 1], [0, 0]], [1, 0]), "from state 1 on"),
        (lambda: ph.mmpp([[-1, 2], [1, -1]], [1, 2]), "row 0 of Q"),
        (lambda: ph.mmpp([[-1, 1], [1, -1]], [1, -2]), r"rates\[1\]"),
        (lambda: ph.mmpp([[-1, 1], [1, -1]], [1]), "2 states"),
        (lambda: ph.superpose(), "one arrival process or more"),
        (lambda: ph.superpose(BURSTY, "fast"), "part 1"),
        (lambda: ph.superpose(ph.PhaseType([0.5], [[-1]])), "mass at zero"),
        (lambda: BURSTY.thin(0), "share kept"),
        (lambda: BURSTY.at_rate(-1), "positive"),
        (lambda: BURSTY.autocorrelation([1.5]), "whole number"),
        (lambda: BURSTY.dispersion(-1), "zero or more"),
        (lambda: BURSTY.loglik([1, -1]), "index 1"),
        (lambda: ph.Queue(1, BURSTY), "must be a distribution"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("a", [random_process(0, 3), ph.superpose(BURSTY, ph.erlang(2, 3), 1)])
def test_a_file_and_a_pickle_give_back_the_same_bits(a, tmp_path):
    a.save(tmp_path / "a.json")
    for copy in ph.load(tmp_path / "a.json"), pickle.loads(pickle.dumps(a)):
        assert_array_equal([copy.D0, copy.D1], [a.D0, a.D1])
        assert_array_equal(copy.rvs(5, 0), a.rvs(5, 0))


def test_the_samples_of_version_1_open():
    assert ph.load(DATA / "arrivals_v1.json").autocorrelation(1) == pytest.approx(0.1830238727)
    assert ph.load(DATA / "arrivals_v1_streams.json").rate == pytest.approx(0.7 + 1.5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "either"),
        ({"D0": [[-1]]}, "D1 must be a list"),
        ({"D0": [[-1, 0]], "D1": [[1]]}, "row 0 of D0"),
        ({"D0": [[-1]], "D1": [[2]]}, "sums to 1"),
        ({"streams": []}, "one or more"),
    ],
)
def test_a_bad_file_names_itself_and_its_fault(fields, message, tmp_path):
    document = {"format": "phasetype", "version": 1, "kind": "arrivals"} | fields
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"a.json.*{message}"):
        ph.load(tmp_path / "a.json")
