"""Censored, truncated and rounded data."""

import csv
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import phasetype as ph
from phasetype import reference

import oracle
from textbook import loglik

FAMILIES = (
    "general",
    "acyclic",
    "coxian",
    "hyper-erlang",
    "hyperexponential",
    "hypoexponential",
    "erlang",
)
TRUTH = ph.hyper_erlang([0.6, 0.4], [2, 1], [3, 0.2])


def observed_as(kind, n=600, seed=0):
    """A trace of TRUTH, and the arguments of `loglik` for it."""
    rng = np.random.default_rng(seed)
    x, other = TRUTH.rvs(n, rng), rng.exponential(4, n)
    if kind == "right-censored":
        seen = np.minimum(x, other)
        return ph.Trace(seen, observed=x < other), (seen, np.where(x < other, x, math.inf))
    if kind == "current status":
        ends = np.where(x < other, 0, other), np.where(x < other, other, math.inf)
        return ph.Trace(ends[0], upper=ends[1]), ends
    if kind == "intervals":
        ends = x * rng.uniform(0, 1, n) ** 0.2, x + other * rng.choice([0.001, 0.1], n)
        return ph.Trace(ends[0], upper=ends[1]), ends
    if kind == "grouped":
        edges = np.array([0, 0.2, 0.5, 1, 2, 4, 8, 16, math.inf])
        counts = np.histogram(x, edges)[0]
        return ph.Trace(edges[:-1], counts, upper=edges[1:]), (
            edges[:-1],
            edges[1:],
            0,
            math.inf,
            counts,
        )
    if kind in ("nearest", "down", "up"):
        tick, lead = 0.25, {"nearest": 0.125, "down": 0, "up": 0.25}[kind]
        read = np.floor((x + lead) / tick) * tick
        return ph.Trace(read, resolution=tick, rounding=kind), (read - lead, read - lead + tick)
    below = {"both, common": np.full(n, 0.3), "above": np.zeros(n)}.get(kind, other / 8)
    above = {
        "both, common": np.full(n, 9.0),
        "above": 3 * other,
        "both": below + 1 + rng.exponential(9, n),
        "a fixed window": below + 7,
    }.get(kind, np.full(n, math.inf))
    kept = (x >= below) & (x <= above)
    x, below, above = x[kept], below[kept], above[kept]
    if kind == "everything":
        read, ended = np.round(x, 1), x < below + 5
        seen = np.where(ended, read, below + 5)
        trace = ph.Trace(seen, observed=ended, truncated_below=below, resolution=0.1)
        return trace, (
            np.where(ended, read - 0.05, seen),
            np.where(ended, read + 0.05, math.inf),
            below,
        )
    limits = (0.3, 9) if kind == "both, common" else (below, above)
    return ph.Trace(x, truncated_below=limits[0], truncated_above=limits[1]), (x, x, below, above)


KINDS = [
    "right-censored",
    "current status",
    "intervals",
    "grouped",
    "nearest",
    "down",
    "up",
    "below",
    "above",
    "both",
    "both, common",
    "a fixed window",
    "everything",
]
pytestmark = pytest.mark.filterwarnings("ignore:The model puts only")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.poor_fit
def test_every_family_reports_its_likelihood_and_the_wide_ones_beat_the_truth(kind):
    trace, ends = observed_as(kind)
    for family in FAMILIES:
        result = ph.fit(trace, 3, family)
        assert_allclose(result.loglik, loglik(result.dist, *ends), 2e-9, err_msg=family)
        assert_allclose(ph.judge(result, trace).loglik, result.loglik, 2e-9)
        assert family not in FAMILIES[:4] or result.loglik >= loglik(TRUTH, *ends), family
        assert "model" in str(result)


@pytest.mark.parametrize("kind", KINDS)
def test_a_known_model_is_recovered_from_a_large_trace(kind):
    trace, _ = observed_as(kind, 8000 if kind in ("intervals", "both", "everything") else 100_000)
    found = ph.fit(trace, 3, "hyper-erlang").dist
    assert found.params["shapes"].tolist() == [2, 1]
    assert_allclose(found.ppf([0.1, 0.5, 0.9]), TRUTH.ppf([0.1, 0.5, 0.9]), 0.12)


@pytest.mark.parametrize(
    "kind", ["right-censored", "current status", "nearest", "both, common", "everything"]
)
def test_exact_fits_plain_em_and_scipy_reach_the_same_optimum(kind):
    trace, ends = observed_as(kind, 150)
    best = ph.fit(trace, family="hyper-erlang", shapes=[2, 1])
    x = np.log([*best.dist.params["rates"], np.divide(*best.dist.params["weights"])])

    def cost(x):
        weights = [1 / (1 + np.exp(-x[2])), 1 / (1 + np.exp(x[2]))]
        return -loglik(ph.hyper_erlang(weights, best.dist.params["shapes"], np.exp(x[:2])), *ends)

    assert -optimize.minimize(cost, x + 0.05).fun <= best.loglik + 1e-7
    assert_allclose(
        ph.fit(trace, family="hyper-erlang", shapes=[2, 1], exact=True).loglik, best.loglik, 1e-9
    )
    for family, method in ("hyper-erlang", "em"), ("general", "em"), ("general", "em-rk4"):
        seen = []
        result = ph.fit(
            trace,
            None,
            family,
            method,
            init=1.3 * best.dist,
            tol=1e-8,
            exact=True,
            progress=seen.append,
        )
        assert_allclose(result.loglik, best.loglik, 2e-5)
        assert all(np.diff([step.loglik for step in seen]) > -1e-7)


@pytest.mark.poor_fit
def test_an_exponential_has_its_closed_forms():
    x, ended = np.array([1.0, 2, 4, 9]), [True, False, True, False]
    for family in FAMILIES:
        assert_allclose(ph.fit(ph.Trace(x, observed=ended), 1, family).dist.mean(), 8, 1e-5)
        assert_allclose(
            ph.fit(ph.Trace(x + 1000, truncated_below=1000), 1, family).dist.mean(), 4, 1e-5
        )
        rounded = ph.fit(ph.Trace(x, resolution=1, rounding="down"), 1, family)
        assert_allclose(rounded.dist.mean(), 1 / math.log(5 / 4), 1e-5)


@given(st.integers(0, 10**6), st.sampled_from([(0, 0.3), (0.5, 2), (3, 3.001), (2, 40)]))
def test_an_interval_s_statistics_are_the_average_of_its_points(seed, ends):
    alpha, T = oracle.random_model(seed, 3)
    nodes, rule = np.polynomial.legendre.leggauss(12)
    edges = np.linspace(*ends, 60)
    x = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2).ravel()
    masses = reference.pdf(alpha, T, x) * np.tile(rule, 59) * (edges[1] - edges[0]) / 2
    expected = reference.estep(alpha, T, x, masses / masses.sum())
    found = ph.estep(ph.PhaseType(alpha, T), ph.Trace(ends[:1], upper=ends[1:]))
    assert_allclose(found.loglik, math.log(masses.sum()), 1e-9, 1e-11)
    for name in "starts", "time", "jumps", "exits":
        assert_allclose(getattr(found, name), getattr(expected, name), 1e-8, 1e-10)


@pytest.mark.parametrize(
    "ends", [(0, 1e-30), (1e-20, 2e-20), (1, 1 + 1e-13), (5000, 5001), (5000, math.inf)]
)
def test_intervals_keep_their_digits_in_both_tails_and_when_narrow(ends):
    with mp.workdps(60):
        exact = float(mp.log(mp.gammainc(20, *map(mp.mpf, ends), regularized=True)))
    trace, model = ph.Trace(ends[:1], upper=ends[1:]), ph.erlang(20, 1)
    assert_allclose([ph.estep(model, trace).loglik, ph.judge(model, trace).loglik], exact, 1e-12)


@pytest.mark.poor_fit
def test_zeros_have_their_mass_beside_censoring_and_below_a_limit():
    with pytest.warns(ph.FitWarning, match="zero"):
        censored = ph.fit(ph.Trace([0, 0, 3, 5], observed=[1, 0, 1, 0]), 1)
    assert_allclose([censored.dist.cdf(0), censored.dist.T[0, 0]], [0.25, -1 / 8], 1e-5)
    x = np.random.default_rng(0).permutation(np.r_[np.zeros(40), np.linspace(0.01, 1, 50) ** 2 * 2])
    with pytest.warns(ph.FitWarning, match="zero"):
        capped = ph.fit(ph.Trace(x, truncated_above=2), 1)
    model = capped.dist
    assert_allclose(model.cdf(0) / model.cdf(2), 4 / 9, 1e-12)
    assert_allclose(
        capped.loglik,
        40 * math.log(4 / 9) + np.log(model.pdf(x[x > 0]) / model.cdf(2)).sum(),
        1e-10,
    )
    assert_allclose(integrate.quad(model.pdf, 0, 2)[0], model.cdf(2) * 5 / 9, 1e-9)


def test_scipy_s_censored_data():
    data = stats.CensoredData([1, 2.5, 4], left=[2], right=[3, 7], interval=[[1, 3]])
    expected = stats.expon.fit(data, floc=0)[1]
    assert_allclose(ph.fit(data, 1).dist.mean(), expected, 1e-4)
    assert ph.summarize(data).n == 7


@pytest.mark.parametrize(
    "kind", ["right-censored", "nearest", "below", "above", "both, common", "a fixed window"]
)
def test_summaries_stay_small_merge_and_pickle(kind):
    parts = [observed_as(kind, 100_000, seed)[0] for seed in range(3)]
    whole, merged = ph.summarize(parts), sum(ph.summarize(part) for part in parts)
    stored = pickle.dumps(merged)
    assert len(stored) < 400_000
    assert whole.n == merged.n == sum(map(len, parts))
    exact = sum(ph.judge(TRUTH, part).loglik for part in parts)
    for summary in whole, pickle.loads(stored):
        assert abs(ph.estep(TRUTH, summary).loglik - exact) < 1e-11 * whole.n


def test_the_report_has_kaplan_and_meier_s_quantiles_and_no_raw_figures():
    trace, (seen, upper) = observed_as("right-censored", 200)
    curve = stats.ecdf(stats.CensoredData.right_censored(seen, upper == math.inf)).cdf
    median = curve.quantiles[np.searchsorted(curve.probabilities, 0.5)]
    report = str(ph.fit(trace, 2))
    assert "Kaplan-Meier" in report
    assert_allclose(float(report.split("median")[1].split()[0]), median, 1e-4)
    assert_allclose(ph.summarize(trace).quantile(0.5), median, 1e-4)
    with pytest.raises(ValueError, match="would mislead"):
        ph.summarize(trace).mean()


@pytest.mark.parametrize("kind", ["below", "everything", "current status", "both", "above"])
def test_the_nonparametric_estimates_undo_censoring_and_truncation(kind):
    quantiles = ph.summarize(observed_as(kind, 20_000)[0]).quantile([0.4, 0.8])
    assert_allclose(quantiles, TRUTH.ppf([0.4, 0.8]), 0.15)


def test_the_shared_censored_traces_reach_matrixdist(traces):
    for name, score in ("veteran", -746.7377), ("patience", -26878.1653):
        time, event = np.loadtxt(traces / f"as-found/{name}.csv", delimiter=",", skiprows=1).T
        result = ph.fit(ph.Trace(time, observed=event), 3)
        assert result.loglik >= score - 0.01
        assert_allclose(
            result.loglik, loglik(result.dist, time, np.where(event, time, math.inf)), 1e-10
        )


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
@pytest.mark.parametrize("family", ["acyclic", "hyper-erlang"])
def test_the_shared_incomplete_traces_report_their_likelihood(traces, family):
    lower, upper, _ = np.loadtxt(traces / "as-found/cosmesis.csv", delimiter=",", skiprows=1).T
    losses = np.loadtxt(traces / "danish.txt")
    with (traces / "as-found/calls.csv").open() as file:
        calls = np.array(
            [float(row["ser_time"]) for row in csv.DictReader(file) if row["outcome"] == "AGENT"]
        )
    for trace, ends in [
        (ph.Trace(lower, upper=upper), (lower, upper)),
        (ph.Trace(losses, truncated_below=1), (losses, losses, 1)),
        (ph.Trace(calls, resolution=1), (calls - 0.5, calls + 0.5)),
    ]:
        result = ph.fit(trace, 4, family)
        assert_allclose(result.loglik, loglik(result.dist, *ends), 1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"upper": [2, 1, 4]}, "index 1 is from 2 to 1, so its ends are swapped"),
        ({"upper": [1, math.nan, 4]}, "NaN at index 1. Use inf"),
        ({"upper": [1, 2]}, "3 values but 2 upper ends"),
        ({"upper": [1, 5, 3], "observed": [1, 0, 1]}, "right-censored, yet ends by 5"),
        ({"observed": [1, 2, 0]}, "observed is 2 at index 1"),
        ({"observed": [0, 0, 0]}, "every value is right-censored.*At least one"),
        ({"upper": [math.inf] * 3, "truncated_below": 0.5}, "every value is right-censored"),
        ({"truncated_below": 1.5}, "index 0 is 1, outside its truncation window from 1.5 to inf"),
        ({"truncated_above": [5, 5, 2.5]}, "index 2 is 3, outside its truncation window"),
        ({"truncated_below": 2, "observed": [0, 1, 1]}, "outside its truncation window"),
        ({"truncated_below": 4, "truncated_above": 2}, "window at index 0 is from 4 to 2"),
        ({"truncated_below": [0, math.nan, 0]}, "window at index 1"),
        ({"resolution": 0}, "tick must be positive"),
        ({"resolution": 10}, "first tick"),
        ({"resolution": 1, "rounding": "floor"}, "nearest, down, up"),
    ],
)
def test_bad_incomplete_data_are_refused_with_the_reason(options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.fit(ph.Trace([1, 2, 3], **options), 1)


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
@pytest.mark.parametrize("seed", range(10, 16))
def test_the_families_keep_their_order_under_late_entry(seed):
    rng = np.random.default_rng(seed)
    values = rng.weibull(0.3, 30)
    trace = ph.Trace(values, truncated_below=values * rng.random(30))
    scores = [ph.fit(trace, 4, f).loglik for f in ("hyperexponential", "hyper-erlang", "acyclic")]
    assert np.diff(scores).min() > -1e-6 * values.size


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
def test_a_flat_sample_in_a_window_gets_the_uniform_score():
    values = np.array([2.0, 3, 5, 7, 8, 9.5])  # no falling density does better
    trace = ph.Trace(values, truncated_below=1, truncated_above=10)
    assert ph.fit(trace, 4, "hyperexponential").loglik == pytest.approx(-6 * np.log(9), abs=1e-4)


@pytest.mark.parametrize("wait", [3, 0.01])
@pytest.mark.poor_fit
def test_a_search_on_sketches_of_own_limits_is_not_misled_where_they_pass_the_values(wait):
    """Entry long after the start, for a short time at risk, leaves values close to their limits."""
    rng = np.random.default_rng(0)
    entry = rng.lognormal(0, 2, 20_000)
    x = entry + rng.exponential(wait, entry.size)
    result = ph.fit(ph.Trace(x, truncated_below=entry), 3)
    exponential = -x.size * (1 + math.log(np.mean(x - entry)))
    assert exponential - 1e-3 < result.loglik < exponential + 15
