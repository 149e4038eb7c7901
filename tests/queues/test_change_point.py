import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import phasetype as ph

pytestmark = pytest.mark.no_kernels

H2 = ph.hyperexponential([0.9, 0.1], [5, 0.2])


@pytest.mark.parametrize("shape", [3, ph.erlang(3, 40)])
def test_the_place_and_the_ratio_are_those_of_a_direct_search(shape):
    rng = np.random.default_rng(0)
    values = np.r_[rng.gamma(3, 1, 70), rng.gamma(3, 1.8, 50)]

    def loglik(part):
        return stats.gamma.logpdf(part, 3, scale=part.mean() / 3).sum()

    ratios = [2 * (loglik(values[:k]) + loglik(values[k:]) - loglik(values)) for k in range(1, 120)]
    found = ph.change_point(values, shape)
    assert found.index == np.argmax(ratios) + 1
    rates = 1 / values[: found.index].mean(), 1 / values[found.index :].mean()
    assert_allclose(
        [found.statistic, found.rate_before, found.rate_after], [max(ratios), *rates], 1e-6
    )
    assert found.p_value <= 0.002
    assert str(found).startswith("A change after")


@pytest.mark.parametrize(("model", "shape"), [(ph.exponential(1e-9), 1), (H2, H2)])
def test_a_change_in_a_long_run_is_located(model, shape):
    found = ph.change_point(np.r_[model.rvs(61_234, 0), model.rvs(40_000, 1) / 1.3], shape)
    assert abs(found.index - 61_234) < 200
    assert_allclose(
        [found.rate_before * model.mean(), found.rate_after * model.mean()], [1, 1.3], 0.03
    )


@pytest.mark.parametrize(
    ("shape", "n", "runs"), [(1, 5, 2000), (1, 5000, 2000), (4, 300, 2000), (H2, 30, 150)]
)
def test_without_a_change_the_p_value_is_uniform(shape, n, runs):
    model, rng = shape if shape is H2 else ph.erlang(shape, 2), np.random.default_rng(0)
    p = np.array([ph.change_point(model.rvs(n, rng), shape).p_value for _ in range(runs)])
    assert stats.binomtest(int(np.sum(p <= 0.05)), runs, 0.05).pvalue > 1e-3
    assert stats.kstest(p, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("shape", [1, H2])
def test_zeros_and_constant_values_give_no_false_change(shape):
    assert ph.change_point([0, 1, 2, 0, 1, 3, 1, 0], shape).p_value > 0.2
    assert ph.change_point([2] * 9, shape).p_value > 0.99


@pytest.mark.parametrize(
    ("data", "shape", "cause"),
    [
        ([1, 2], 1, "four positive"),
        ([], 1, "empty"),
        ([1, -2, 3, 4], 1, "index 1"),
        ([1, 2, 3, 4], 0.5, "whole number"),
        (ph.Trace([1] * 4, [2] * 4), 1, "without weights"),
    ],
)
def test_bad_input_is_refused(data, shape, cause):
    with pytest.raises(ValueError, match=cause):
        ph.change_point(data, shape)
