"""The default fit on real traces, against the scores in their targets.csv."""

import csv
import math

import numpy as np
import pytest

import phasetype as ph

pytestmark = [
    pytest.mark.filterwarnings("ignore:The trace is strongly autocorrelated"),
    pytest.mark.poor_fit,
]


@pytest.fixture(scope="module", params=[4, 8])
def fits(request, traces):
    with (traces / "targets.csv").open() as file:
        targets = [row for row in csv.DictReader(file) if int(row["phases"]) == request.param]
    assert len(targets) == 19
    loaded = [(row, np.loadtxt(traces / f"{row['trace']}.txt")) for row in targets]
    return [(row, values, ph.fit(values, request.param)) for row, values in loaded]


def test_every_fit_reaches_mapfit(fits):
    for row, _, fit in fits:
        peer = max(float(row[name] or "-inf") for name in ("mapfit_acyclic", "mapfit_hyper_erlang"))
        assert fit.converged, row["trace"]
        assert fit.loglik / fit.n >= peer - 1e-5, row["trace"]


def test_most_fits_reach_the_best_known(fits):
    gaps = {
        row["trace"]: float(row["best_known_acyclic"]) - fit.loglik / fit.n for row, _, fit in fits
    }
    assert sum(gap <= 1e-3 for gap in gaps.values()) >= 16, gaps


def test_the_summary_gives_the_exact_likelihood(fits):
    for row, values, fit in fits:
        assert abs(fit.loglik - fit.dist.logpdf(values).sum()) / fit.n <= 1e-9, row["trace"]
        assert fit.summary_error <= 1e-9, row["trace"]


def test_unit_and_order_do_not_change_the_fit(fits):
    for row, values, fit in fits:
        shuffled = np.random.default_rng(0).permutation(values)
        for data, unit in (values * 1e-9, 1e-9), (values * 1e9, 1e9), (shuffled, 1):
            change = (ph.fit(data, fit.phases).loglik - fit.loglik) / fit.n + math.log(unit)
            assert abs(change) <= 1e-6, row["trace"]


def test_hyper_erlang_fits_reach_mapfit_and_the_families_are_in_order(fits):
    families = "general", "hyper-erlang", "hyperexponential", "hypoexponential", "erlang"
    for row, values, acyclic in fits:
        summary, phases = ph.summarize(values), acyclic.phases
        general, mixed, hyper, hypo, erlang = (
            ph.fit(summary, phases, f).loglik / acyclic.n for f in families
        )
        assert mixed >= float(row["mapfit_hyper_erlang"] or "-1e9") - 1e-5, row["trace"]
        score = acyclic.loglik / acyclic.n
        steps = general - score, score - mixed, mixed - hyper, score - hypo, hypo - erlang
        assert min(steps) >= -1e-6, row["trace"]
