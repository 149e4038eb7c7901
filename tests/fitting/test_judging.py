"""Measures, comparisons, bootstrap intervals, approximations, and the warning of dependence."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, signal, stats

import phasetype as ph

KNOWN, MODEL = stats.gamma(2, scale=0.5), ph.erlang(2, 2)
VALUES = np.random.default_rng(0).gamma(2.3, 0.45, 1500)


def test_the_measures_match_scipy():
    found, n, x = ph.judge(MODEL, VALUES), VALUES.size, np.sort(VALUES)
    errors = [abs(KNOWN.moment(k) / np.mean(x**k) - 1) for k in (1, 2, 3)]
    assert_allclose(found.moment_errors, errors, 1e-11)
    assert_allclose(found.ks, stats.kstest(x, KNOWN.cdf).statistic, 1e-11)
    ad = -n - np.mean((2 * np.arange(n) + 1) * (KNOWN.logcdf(x) + KNOWN.logsf(x[::-1])))
    assert_allclose(found.ad, ad, 1e-9)
    grid = KNOWN.ppf((np.arange(10**6) + 0.5) / 10**6)
    assert_allclose(found.area, stats.wasserstein_distance(x, grid), 1e-4)
    assert found.tail_level == 0.99
    assert_allclose(
        found.tail_error, KNOWN.ppf(0.99) / np.quantile(x, 0.99, method="inverted_cdf") - 1, 1e-11
    )
    loglik = KNOWN.logpdf(x).sum()
    assert_allclose(
        [found.loglik, found.aic, found.bic],
        [loglik, 6 - 2 * loglik, 3 * math.log(n) - 2 * loglik],
        1e-12,
    )
    assert "Anderson-Darling" in str(found)


def test_weights_ties_zeros_and_summaries():
    tied = VALUES.round(1)
    model = ph.PhaseType([0.9, 0], MODEL.T)
    found = ph.judge(model, ph.Trace(*np.unique(tied, return_counts=True)))
    probes = np.r_[tied, tied[tied > 0] - 1e-12]
    assert_allclose(
        found.ks, np.abs(stats.ecdf(tied).cdf.evaluate(probes) - model.cdf(probes)).max(), 1e-9
    )
    assert_allclose(ph.judge(model, ph.summarize(tied)).area, found.area, 1e-9)
    assert_allclose(ph.judge(ph.exponential(1), [1]).area, 2 / math.e, 1e-7)


def test_counts_and_ticks_are_judged_where_their_cdf_is_known():
    counts, n = np.random.default_rng(0).geometric(0.25, 500), np.arange(400)
    gaps = np.abs(stats.ecdf(counts).cdf.evaluate(n) - stats.geom(0.2).cdf(n))
    found = ph.judge(ph.geometric(0.2), counts)
    assert_allclose([found.ks, found.area], [gaps.max(), gaps.sum()], 1e-10)
    ticks = ph.judge(ph.exponential(-math.log(0.8)), ph.Trace(counts, resolution=1, rounding="up"))
    assert_allclose([ticks.ks, ticks.loglik], [found.ks, found.loglik], 1e-10)


def test_censored_and_truncated_data_are_judged_by_their_estimate():
    rng = np.random.default_rng(0)
    x, limit = MODEL.rvs(50_000, rng), rng.exponential(1, 50_000)
    censored = ph.judge(MODEL, ph.Trace(np.minimum(x, limit), observed=x < limit))
    assert censored.ks < 0.012 < 0.3 < ph.judge(MODEL, np.minimum(x, limit)).ks
    assert math.isnan(censored.moment_errors[0])
    inside = x[(x > 0.5) & (x < 2)]
    found = ph.judge(MODEL, ph.Trace(inside, truncated_below=0.5, truncated_above=2))
    shares = (KNOWN.cdf(inside) - KNOWN.cdf(0.5)) / (KNOWN.cdf(2) - KNOWN.cdf(0.5))
    assert_allclose(found.ks, stats.kstest(shares, "uniform").statistic, 1e-9)
    assert abs(found.tail_error) < 0.01


def test_compare_ranks_by_bic_and_reports_what_it_cannot_fit():
    values = ph.erlang(3, 1).rvs(3000, rng=0)
    ranking = ph.compare(iter([values[:1000], values[1000:]]), 3)
    assert ranking.best.family == "erlang"
    assert [entry.fit.bic for entry in ranking] == pytest.approx(
        sorted(entry.fit.bic for entry in ranking)
    )
    for entry in ranking:
        assert entry.fit.loglik == pytest.approx(ph.fit(values, 3, entry.name).loglik, 1e-9)
        assert entry.seconds > 0
        assert str(ranking).count(f"  {entry.name} ") == 2
    some = ph.compare(values, families=["acyclic:minimal", "hypoexponential:moments"])
    assert [entry.name for entry in some] == ["acyclic:minimal"]
    assert "c^2" in some.failures["hypoexponential:moments"]
    with pytest.raises(ValueError, match="only by itself"):
        ph.compare(values, families=["discrete", "erlang"])


def test_the_bootstrap_of_a_mean_has_its_known_error():
    found = ph.bootstrap(ph.fit(VALUES, 3), lambda d: [d.mean(), d.ppf(0.99)], 400)
    error = VALUES.std() / math.sqrt(VALUES.size)
    assert_allclose(found.standard_error[0], error, 0.12)
    assert_allclose(
        [found.low[0], found.high[0]],
        VALUES.mean() + np.array([-1.96, 1.96]) * error,
        atol=0.4 * error,
    )
    assert found.values.shape == (400, 2)
    assert found.low[1] < found.estimate[1] < found.high[1]
    again = ph.bootstrap(ph.fit(VALUES, 3), ph.PhaseType.mean, 5)
    assert_array_equal(again.values, found.values[:5, 0])
    assert "95% interval" in str(again)


@pytest.mark.parametrize("kind", ["censored", "truncated", "own limits", "counts"])
def test_the_bootstrap_of_one_phase_has_fisher_s_error(kind):
    rng = np.random.default_rng(1)
    x, other, options, events = rng.exponential(1, 2000), rng.exponential(1, 2000), {}, 2000
    if kind == "censored":
        trace, events = ph.Trace(np.minimum(x, other), observed=x < other), np.sum(x < other)
    elif kind == "counts":
        trace = ph.Trace(np.ceil(1000 * x))
    else:
        start = 0.5 if kind == "truncated" else other
        trace = ph.Trace(x + start, truncated_below=start)
    result = ph.fit(trace, 1, "discrete" if kind == "counts" else "hyperexponential")
    if kind == "own limits":
        with pytest.raises(ValueError, match="Give the Trace again"):
            ph.bootstrap(result, ph.PhaseType.mean)
        options = {"data": trace}
    found = ph.bootstrap(result, lambda d: d.mean(), **options)
    assert_allclose(found.standard_error / found.estimate, 1 / math.sqrt(events), 0.2)


@pytest.mark.parametrize(
    ("known", "options"),
    [
        (stats.gamma(3, scale=1e-9), {}),
        (lambda x: x**2 * np.exp(-1e9 * x), {}),
        (lambda x: x**2 * math.exp(-1e9 * x), {"support": (0, 1e-7), "family": "hyper-erlang"}),
        (ph.erlang(3, 1e9), {"family": "hypoexponential"}),
    ],
)
def test_a_phase_type_distribution_is_its_own_approximation(known, options):
    result = ph.approximate(known, 3, **options)
    assert_allclose(
        result.dist.ppf([0.01, 0.5, 0.999]),
        stats.gamma(3, scale=1e-9).ppf([0.01, 0.5, 0.999]),
        1e-4,
    )
    assert_allclose(result.loglik, -stats.gamma(3, scale=1e-9).entropy(), 1e-9)


@pytest.mark.parametrize(
    "known",
    [
        stats.lognorm(1.8),
        stats.weibull_min(0.5),
        stats.uniform(1, 1),
        stats.beta(0.5, 0.5),
        stats.pareto(1.5),
    ],
)
def test_an_approximation_reports_its_expected_log_density(known):
    result = ph.approximate(known, 5)
    expected = integrate.quad(
        lambda u: result.dist.logpdf(known.isf(math.exp(-u))) * math.exp(-u), 0, 34, limit=300
    )
    assert_allclose(result.loglik, expected[0], 1e-6, 1e-6)
    assert -1 - math.log(known.mean()) < result.loglik < -known.entropy()
    assert "given" in str(result)


def test_discrete_distributions_and_scipy_s_newer_kind():
    assert_allclose(ph.approximate(stats.geom(0.2), 1).dist.T, 0.8, 1e-6)
    assert_allclose(ph.approximate(stats.poisson(3), 4).dist.pmf(0), math.exp(-3), 1e-12)
    if hasattr(stats, "Uniform"):
        assert_allclose(
            ph.approximate(stats.Uniform(a=1, b=2), family="erlang").dist.mean(), 1.5, 1e-10
        )
    cut = ph.approximate(stats.norm(1, 1), 4, support=(0, math.inf))
    assert_allclose(cut.dist.mean(), stats.truncnorm(-1, math.inf, 1).mean(), 1e-5)


@pytest.mark.parametrize(
    ("known", "cause"),
    [
        (stats.norm(), "0.5 of its mass below zero"),
        (stats.pareto(0.9), "no finite mean"),
        (lambda x: 1 / (1 + x) ** 2, "no finite mean"),
        (stats.gamma, "Freeze it"),
        (lambda x: 0 * x, "no mass"),
        (np.cos, "negative"),
        (3, "expected a scipy.stats distribution"),
    ],
)
def test_what_cannot_be_approximated_is_refused(known, cause):
    with pytest.raises(ValueError, match=cause):
        ph.approximate(known, 2)


@pytest.mark.parametrize(("memory", "noise"), [(0.7, 0), (-0.7, 0), (0.995, 30)])
def test_a_dependent_trace_warns_but_not_once_shuffled_or_sorted(memory, noise):
    rng = np.random.default_rng(0)
    level = signal.lfilter([1], [1, -memory], rng.normal(size=20_000)) + noise * rng.normal(
        size=20_000
    )
    values = np.exp(level / level.std())
    for data in values, iter(np.split(values, 2000)):
        with pytest.warns(ph.FitWarning, match="strongly autocorrelated.*queue"):
            ph.fit(data, 2)
    assert ph.fit(rng.permutation(values), 2).warnings == ph.fit(np.sort(values), 2).warnings == ()


@pytest.mark.parametrize("known", [stats.gamma(0.01), stats.beta(0.5, 0.1), stats.gamma(0.1, 1)])
def test_an_approximation_keeps_the_mass_at_a_pole(known):
    assert ph.approximate(known, 1).dist.mean() == pytest.approx(known.mean(), rel=1e-5)


def test_an_approximation_takes_a_support_in_the_far_tail():
    mean = ph.approximate(stats.expon(), 1, support=(40, np.inf)).dist.mean()
    assert mean == pytest.approx(41, rel=1e-9)


def test_an_approximation_drops_no_atoms():
    with pytest.raises(ValueError, match="not whole numbers"):
        ph.approximate(stats.rv_discrete(values=([0.5, 2], [0.5, 0.5])), 2)


def test_the_bootstrap_refuses_another_trace():
    values = np.random.default_rng(0).gamma(2, 1, 100)
    with pytest.raises(ValueError, match="Trace that was fitted"):
        ph.bootstrap(ph.fit(values, 2), lambda d: d.mean(), data=ph.Trace(100 * values))
