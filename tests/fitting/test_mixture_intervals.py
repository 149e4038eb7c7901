"""Mixtures on intervals of every form, against the incomplete gamma function."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phasetype as ph

pytestmark = pytest.mark.filterwarnings("ignore::phasetype.FitWarning")


def loglik(weights, shapes, rates, rows):
    """Of rows of a lower end, an upper end and a count, which is negative for a window."""

    def mass(shape, low, high):
        if high < shape:
            return mp.gammainc(shape, 0, high, True) - mp.gammainc(shape, 0, low, True)
        return mp.gammainc(shape, low, mp.inf, True) - mp.gammainc(shape, high, mp.inf, True)

    def probability(low, high):
        parts = zip(weights, map(int, shapes), map(mp.mpf, rates), strict=True)
        return sum(w * mass(k, rate * low, rate * high) for w, k, rate in parts) / sum(weights)

    with mp.workdps(30):
        return float(sum(count * mp.log(probability(low, high)) for low, high, count in rows))


@pytest.mark.usefixtures("isa")
@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 7, 32, 33]), st.sampled_from([30, 3e3, 1e7]))
def test_a_mixture_s_fit_has_its_likelihood_and_is_a_peak_of_it(seed, shape, far):
    rng = np.random.default_rng(seed)
    x = np.r_[rng.gamma(shape, 1 / shape, 6), rng.gamma(2, 3, 5)] + 0.01
    widths = x * rng.choice([1e-9, 9e-5, 2e-4, 0.1, 2], x.size)
    lower, upper = (
        np.r_[x, 0, 0, 0.5, far, far],
        np.r_[x + widths, 1e-4, 2, math.inf, math.inf, 2 * far],
    )
    counts = np.r_[rng.integers(1, 9, x.size), 0.1, 3, 2, 0.1 / far, 0.1 / far]
    below = np.where(lower > 0.4, 0.3, 0)
    trace = ph.Trace(lower, counts, upper=upper, truncated_below=below)
    rows = [*zip(lower, upper, counts, strict=True), (0.3, math.inf, -counts[below > 0].sum())]

    fit = ph.fit(trace, family="hyper-erlang", shapes=[shape, 2], starts=2, exact=True)
    weights, shapes, rates = (fit.dist.params[name] for name in ("weights", "shapes", "rates"))
    peak = loglik(weights, shapes, rates, rows)
    assert fit.loglik == pytest.approx(peak, rel=1e-11)
    for nudge in np.r_[np.eye(3), -np.eye(3)] * 1e-3:
        nearby = loglik(weights * [1 + nudge[2], 1], shapes, rates * (1 + nudge[:2]), rows)
        assert nearby < peak + 1e-7
