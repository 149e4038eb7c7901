"""The look at a trace's order, against plain NumPy."""

import math

import numpy as np
import pytest
from scipy import signal

from phasetype.traces._dependence import strong_dependence

pytestmark = pytest.mark.no_kernels


@pytest.mark.parametrize("size", [150, 1999, 2050, 30_001])
@pytest.mark.parametrize(("memory", "zeros"), [(0.9, 0), (-0.8, 0), (0.9, 0.7), (0, 0)])
def test_dependence_is_the_correlation_of_bounded_scores(size, memory, zeros):
    x = np.exp(signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=size)))
    x[x < np.quantile(x, zeros)] = 0
    scores = 1 / (1 + x / (np.median(x[:: 1 + size // 256]) or x.max()))
    scores = (scores - scores.mean()) / scores.std()
    sums = scores[: size // 100 * 100].reshape(-1, 100).sum(axis=1)
    expected = np.mean(scores[1:] * scores[:-1]), sums.var() / 100 if size >= 2000 else math.nan
    for unit in 1, 1e-300, 1e308 / x.max():
        found = strong_dependence(x * unit)
        assert found == (pytest.approx(expected, rel=1e-9, nan_ok=True) if memory else None)
    assert strong_dependence(np.sort(x)) is strong_dependence(np.sort(x)[::-1]) is None
