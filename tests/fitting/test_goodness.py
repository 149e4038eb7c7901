"""The test of fit. benches/honesty.py measures its level on many more traces."""

import math

import numpy as np
import pytest
from scipy import stats

import phasetype as ph
from phasetype.fitting._fit_data import prepare_fully
from phasetype.fitting._simulated_traces import Observer

from observing import Way

pytestmark = pytest.mark.no_kernels

VALUES = np.random.default_rng(3).gamma(1.1, 1, 400)


def test_a_given_model_has_the_tables_p_values():
    found = ph.goodness_of_fit(ph.exponential(1 / 1.05), VALUES, 1000)
    exact = stats.kstest(VALUES, stats.expon(scale=1.05).cdf)
    assert not found.refitted
    assert found.ks == pytest.approx(exact.statistic, rel=1e-10)
    assert found.ks_pvalue == pytest.approx(exact.pvalue, abs=0.05)


def test_a_fitted_exponential_has_scipy_s_bootstrap_p_value():
    found = ph.goodness_of_fit(ph.fit(VALUES, 1), VALUES, 600)
    known = stats.goodness_of_fit(stats.expon, VALUES, known_params={"loc": 0}, n_mc_samples=3000)
    assert found.refitted
    assert found.ad == pytest.approx(known.statistic, rel=1e-6)
    assert found.pvalue == pytest.approx(known.pvalue, abs=0.06)


def test_a_fit_is_fitted_again_only_on_its_own_data():
    result = ph.fit(VALUES, 1)
    for data in None, VALUES[::-1], ph.summarize(VALUES):
        assert ph.goodness_of_fit(result, data, 19).refitted
    assert not ph.goodness_of_fit(result, VALUES * 1.01, 19).refitted
    assert ph.goodness_of_fit(result, VALUES, 19, 1) == ph.goodness_of_fit(result, VALUES, 19, 1)


@pytest.mark.parametrize("record", Way.RECORD)
@pytest.mark.parametrize("truncation", ["none", "own both"])
def test_the_simulated_traces_are_observed_as_the_real_one(record, truncation):
    rng, model = np.random.default_rng(0), ph.PhaseType([0.9, 0], ph.erlang(2, 1).T)
    way = Way(model, rng, record=record, truncation=truncation, censoring="random", pace=3)
    data = prepare_fully(way.observe(20_000, rng), 1, False)
    real, (simulated, _) = data.terms(), next(Observer(model, data).traces(1, rng))

    def shares(terms):
        lowers, uppers, weights = terms.seen.T
        vagueness = weights @ model.probability(lowers, uppers)
        return (
            np.array([terms.zeros, terms.weights.sum(), vagueness, terms.windows[:, 2].sum()])
            / terms.n
        )

    assert simulated.n == real.n
    assert shares(simulated) == pytest.approx(shares(real), abs=0.04)


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
@pytest.mark.parametrize("record", ["exact", "ticks", "groups", "visits"])
def test_the_true_size_passes_and_too_few_phases_fail(record):
    rng = np.random.default_rng(1)
    edges = np.r_[np.arange(9.0), np.inf]
    way = Way(
        ph.erlang(2, 1), rng, record=record, truncation="some", censoring="random", edges=edges
    )
    trace = way.observe(3000, rng)
    assert ph.goodness_of_fit(ph.fit(trace, 2), trace, 19).pvalue > 0.05
    wrong = ph.goodness_of_fit(ph.fit(trace, 1), trace, 19)
    assert wrong.pvalue == 0.05
    assert f"differ by up to {100 * wrong.ks:.2g} percentage" in " ".join(str(wrong).split())


def test_counts_and_formulas_are_tested_too():
    counts = ph.negative_binomial(2, 0.3).rvs(2000, rng=0)
    assert ph.goodness_of_fit(ph.fit(counts, 2, "discrete"), counts, 19).pvalue > 0.05
    assert ph.goodness_of_fit(ph.fit(counts, 1, "discrete"), counts, 19).pvalue == 0.05
    values = ph.hyperexponential([0.2, 0.8], [1, 4]).rvs(2000, rng=0)
    for data in values, ph.Trace(values.round(3), resolution=1e-3):
        assert ph.goodness_of_fit(ph.fit(data, method="two-moments"), data, 19).pvalue > 0.05


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
def test_a_fit_that_uses_up_its_counts_cannot_be_tested():
    found = ph.goodness_of_fit(ph.fit(ph.Trace([0, 6, 12], [45, 25, 30], upper=[6, 12, np.inf]), 2))
    assert math.isnan(found.pvalue)
    assert "nothing is left to test" in " ".join(str(found).split())


def test_ties_are_named_as_a_cause():
    values = np.ceil(np.random.default_rng(0).exponential(8, 3000))
    assert "resolution" in ph.goodness_of_fit(ph.fit(values, 1), values, 19).notes[0]
    trace = ph.Trace(values, resolution=1, rounding="up")
    assert ph.goodness_of_fit(ph.fit(trace, 1), trace, 19).pvalue > 0.05


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((ph.exponential(1),), "give the data"),
        ((3, VALUES), "model must be"),
        ((ph.exponential(1), VALUES, 0), "replicates"),
        ((ph.exponential(1), [0, 0, 0]), "every value is zero"),
        ((ph.exponential(1), ph.Trace([1, 2, 3], [0.2, 0.3, 0.5])), "weights that are counts"),
    ],
)
def test_what_cannot_be_tested_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ph.goodness_of_fit(*arguments)


def test_a_model_in_the_wrong_unit_is_rejected():
    trace = ph.Trace([1, 2, 3], resolution=1)
    assert ph.goodness_of_fit(ph.exponential(100), trace, 19).pvalue == 0.05
