"""R-hat, effective sample sizes, and the export to ArviZ."""

import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

import phasetype as ph
from phasetype.bayes._caveats import search_doubts
from phasetype.bayes._rhat_and_ess import MOVES, rhat_and_ess

from posteriors import quiet

pytestmark = pytest.mark.no_kernels

X = np.random.default_rng(0).lognormal(size=80)
NOISE = np.random.default_rng(0).normal(size=(4, 20_000))


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_an_autoregression_has_its_known_effective_size(memory):
    noise = np.random.default_rng(0).normal(size=(8, *NOISE.shape))
    rhat, ess = np.mean([rhat_and_ess(run) for run in signal.lfilter([1], [1, -memory], noise)], 0)
    assert rhat < 1.005
    assert ess == pytest.approx(NOISE.size * (1 - memory) / (1 + memory), rel=0.05)


@pytest.mark.parametrize(
    "series",
    [
        NOISE + np.c_[[0, 0, 0, 1]],
        NOISE * np.c_[[1, 1, 1, 4]],
        NOISE[:1] + np.linspace(0, 2, 20_000),
        np.c_[[1, 1, 1, 2]] * np.ones(50),
    ],
    ids=["place", "spread", "drift", "stuck"],
)
def test_chains_that_differ_are_caught(series):
    assert rhat_and_ess(series)[0] > 1.05


def test_chains_that_keep_one_value_agree():
    assert rhat_and_ess(np.ones((4, 50))) == (1, 200)


def test_a_run_that_is_too_short_warns():
    with pytest.warns(ph.FitWarning, match=r"chains disagree: R-hat is \d.* for the number"):
        post = ph.posterior(X, sweeps=12, burn_in=0, rng=1)
    assert not post.diagnostics.converged


def test_the_percentiles_are_those_of_each_draws_queue():
    """In M/M/1 they are known. With 50 draws a chain, all are used."""
    prior = {"max_components": 1, "theta": 1}
    post = quiet(X, arrival_count=5, period=10, prior=prior, sweeps=50)
    means, loads = post.draws.mean, post.draws.load
    assert 0 < np.mean(loads >= 1) < 0.5
    waits = np.where(loads < 1, means * np.log(100 * loads) / (1 - loads), 1e300)
    for name, series in ("service_99", means), ("wait_99", waits):
        found = post.diagnostics.rhat[name], post.diagnostics.ess[name]
        assert found == pytest.approx(rhat_and_ess(series), rel=1e-3)
    assert "wait_99" not in post.with_arrivals().diagnostics.rhat


def test_a_best_mode_that_one_search_alone_found_is_named():
    x = np.repeat(np.arange(1, 41), np.random.default_rng(0).integers(20, 200, 40))
    runs = (quiet(x, sweeps=4, burn_in=0, chains=2, rng=seed) for seed in range(3))
    assert any("missed the mixtures that fit best" in "".join(post.warnings) for post in runs)


def test_leaps_that_are_seldom_accepted_are_named():
    def said(accepted):
        record = SimpleNamespace(search_missed=False, tallies=[(accepted, 8000)] * len(MOVES))
        return " ".join(search_doubts([record, record]))

    assert "Only 4 of 16,000 leaps" in said(2)
    assert said(80) == ""


def test_acceptance_counts_the_jumps_that_happened():
    post = quiet(X, prior={"max_components": 2}, jumps="split", thin=1)
    rates, sizes = post.diagnostics.acceptance, post.draws.k
    assert set(rates) == {"shape", "split", "combine"}
    for move, start in ("split", 1), ("combine", 2):
        assert rates[move] == pytest.approx(
            np.mean(sizes[:, 1:][sizes[:, :-1] == start] != start), abs=2e-4
        )


def test_arviz_reads_the_export_and_finds_the_same_diagnostics():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arviz = pytest.importorskip("arviz")
    post = quiet(np.r_[X, 0], X * 2, sweeps=3001)
    data = post.to_arviz()
    assert data.posterior["means"].dims == ("chain", "draw", "component")
    np.testing.assert_array_equal(data.posterior["load"], post.draws.load)
    names = ["k", "mean", "loglik"]
    rhat, ess = arviz.rhat(data, var_names=names), arviz.ess(data, var_names=names)
    for name in names:
        assert post.diagnostics.rhat[name] == pytest.approx(float(rhat[name]), rel=1e-6)
        assert post.diagnostics.ess[name] == pytest.approx(float(ess[name]), rel=0.02)


def test_without_arviz_the_export_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[bayes\]"'):
        quiet(X, sweeps=10).to_arviz()
