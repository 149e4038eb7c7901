"""How the time of the accelerated fit grows with its size: make bench."""

import numpy as np
import pytest

import phasetype as ph

SUMMARY = ph.summarize(np.random.default_rng(0).lognormal(0, 1.5, 10**6))


@pytest.mark.benchmark(group="accelerated fit of a summary")
@pytest.mark.parametrize(
    ("family", "phases"),
    [("acyclic", phases) for phases in (None, 4, 8, 16, 32, 64)]
    + [("general", phases) for phases in (4, 8, 16)],
)
def test_fit(benchmark, family, phases):
    assert benchmark.pedantic(ph.fit, (SUMMARY, phases, family), rounds=3).converged
