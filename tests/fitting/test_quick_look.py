"""The bounds that spare most fits the full comparison with their data."""

import numpy as np
import pytest
from scipy import stats

import phasetype as ph
from phasetype.fitting._fit_warnings import _is_near
from phasetype.fitting._truncated_model import Conditional

pytestmark = pytest.mark.no_kernels


def test_the_quick_look_clears_no_model_that_is_far_from_the_values():
    rng, cleared = np.random.default_rng(0), 0
    for _ in range(150):
        size, shape = rng.choice([20, 400, 5000]), int(rng.integers(1, 6))
        x = np.sort(rng.gamma(shape, 1, size) * rng.lognormal(0, rng.uniform(0, 1), size))
        rate = shape / x.mean() * rng.lognormal(0, 0.3)
        if _is_near(ph.erlang(shape, rate), ph.summarize(x)):
            cleared += 1
            model, at = stats.gamma(shape, scale=1 / rate), np.arange(size // 2, size - 50)
            assert stats.ks_1samp(x, model.cdf, method="asymp").statistic <= 0.25
            assert np.all(np.abs(np.log2(model.ppf((at + 1) / size) / x[at])) <= 1)
    assert 30 < cleared < 120


@pytest.mark.parametrize("window", [(0, 1e-3), (1, 3), (40, np.inf), (900, 901), (2, 2 + 1e-6)])
def test_an_exponential_s_quantiles_in_a_window_have_their_closed_form(window):
    levels, (lower, upper) = np.array([1e-3, 0.5, 0.999]), window
    expected = lower - np.log1p(levels * np.expm1(lower - upper))
    found = Conditional(ph.exponential(1), window).ppf(levels)
    assert found == pytest.approx(expected, rel=1e-11)
