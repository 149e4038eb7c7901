"""The probability of an interval, where a difference of cdfs cancels."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import phasetype as ph

WEIGHTS, SHAPES, RATES = [0.5, 0.25, 0.25], [1, 40, 3], [1e6, 20, 1e-9]


def between(a, b):
    with mp.workdps(80):
        parts = zip(WEIGHTS, SHAPES, map(mp.mpf, RATES), strict=True)
        return float(sum(w * mp.gammainc(k, r * a, r * b, regularized=True) for w, k, r in parts))


@given(st.floats(-9, 11), st.floats(-15, 4))
def test_any_interval_keeps_its_digits(position, width):
    a = 10.0**position
    b = a * (1 + 10.0**width)
    found = ph.hyper_erlang(WEIGHTS, SHAPES, RATES).probability(a, b)
    assert found == pytest.approx(between(a, b), rel=1e-11, abs=0)


@pytest.mark.parametrize(("a", "b"), [(1e-4, 0.3), (1e-4, 1e3), (9, 1e4), (0, 1e-20), (5e-5, 1e-3)])
def test_the_gap_between_two_clusters_keeps_its_digits(a, b):
    found = ph.hyper_erlang(WEIGHTS, SHAPES, RATES).probability(a, b)
    assert found == pytest.approx(between(a, b), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("p", "a", "b"), [(0.3, 2.5, 7), (1e-9, 1e9, 1e9 + 3), (1e-12, 1e12, 1.001e12)]
)
def test_a_stretch_of_counts(p, a, b):
    with mp.workdps(60):
        expected = float((1 - mp.mpf(p)) ** int(a) - (1 - mp.mpf(p)) ** int(b))
    assert ph.geometric(p).probability(a, b) == pytest.approx(expected, rel=1e-10, abs=0)


def test_ends_broadcast_and_the_mass_at_zero_needs_a_negative_one():
    d = ph.coxian([1], [], mass_at_zero=0.25)
    found = d.probability([[-1], [0], [2], [np.nan]], [0, np.inf])
    assert_allclose(found, [[0.25, 1], [0, 0.75], [0, 0.75 * np.exp(-2)], [np.nan] * 2], 1e-14)
    assert d.probability(-np.inf, -1) == d.probability(np.inf, np.inf) == 0
    with pytest.raises(ValueError, match="do not broadcast"):
        d.probability([1, 2], [3, 4, 5])


def test_cox_s_exit_before_the_first_stage(tmp_path):
    d, s = ph.coxian([4, 2], [0.5], mass_at_zero=0.2), 1.5
    first, second = 4 / (s + 4), 2 / (s + 2)
    assert d.laplace(s) == pytest.approx(0.2 + 0.8 * first * (0.5 + 0.5 * second), rel=1e-14)
    (3 * d).save(tmp_path / "d.json")
    assert ph.load(tmp_path / "d.json").params["mass_at_zero"] == 0.2
    assert set(ph.coxian([4, 2], [0.5]).params) == {"rates", "proceed"}
    with pytest.raises(ValueError, match="is mass_at_zero"):
        ph.coxian([4, 2], [0.8, 0.5])
    with pytest.raises(ValueError, match=r"mass_at_zero is 1\.5"):
        ph.coxian([4, 2], [0.5], 1.5)
