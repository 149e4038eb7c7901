"""The data's side of a comparison, however the values were observed."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import phasetype as ph

from observing import Way, random_model

pytestmark = pytest.mark.no_kernels

K = np.arange(1, 31)
EDGES = np.array([0, 0.1, 0.25, 0.5, 1, 2.5, 10])
LEVELS = np.array([0.25, 0.5, 0.75])


def expected_counts(known, edges, n=1e4):
    return ph.Trace(edges[:-1], n * np.diff(known.cdf(edges)), upper=edges[1:])


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_the_truth_scores_as_well_as_chance_allows(seed):
    rng = np.random.default_rng(seed)
    way = Way(random_model(rng), rng)
    trace, limit = way.observe(5000, rng), stats.kstwo.ppf(0.999, 5000)
    found = ph.judge(way.model, trace)
    assert found.ad < 8, way  # Anderson and Darling's 99.99% point
    # Half the information makes an estimate of the cdf 1.4 times as noisy as exact values do. From
    # one visit each, its error falls only as the cube root of n, and not as the square root.
    limit *= 1.4 * (5000 ** (1 / 2 - 1 / 3) / 2 if way.record == "status" else 1)
    assert found.ks < limit, way
    assert ph.judge(way.model, ph.summarize(trace)).ks < limit, way
    assert not np.any(np.abs(way.quantile_errors(trace, LEVELS)) > 2 * limit), way


@pytest.mark.parametrize("record", Way.RECORD)
@pytest.mark.parametrize("truncation", ["none", "some"])
def test_a_wrong_model_is_as_far_from_the_estimate_as_from_the_truth(record, truncation):
    rng = np.random.default_rng(0)
    edges = np.r_[np.arange(0, 4, 0.2), np.inf]
    fixed = {"censoring": "random", "pace": 2, "tick": 0.2, "edges": edges}
    trace = Way(ph.exponential(1), rng, record=record, truncation=truncation, **fixed).observe(
        20_000, rng
    )
    found = ph.judge(ph.exponential(2), trace)
    # exp(-t) - exp(-2 t), at t = log 2. One visit each leaves much to the model's twentieth.
    assert found.ks == pytest.approx(0.25, rel=0.2 if record == "status" else 0.1)
    assert found.ad > 100


def test_who_enters_at_an_interval_s_end_was_not_at_risk_in_it():
    trace = ph.Trace([0, 1, 1], [60, 40, 100], upper=[1, 2, 2], truncated_below=[0, 0, 1])
    assert ph.summarize(trace).quantile(0.5) == pytest.approx(0.5 / 0.6)
    ticks = ph.Trace(
        np.r_[K, K + 1],
        np.r_[1000 * 0.5**K, 9000 * 0.5**K],
        truncated_below=np.r_[0 * K, 0 * K + 1],
        resolution=1,
        rounding="up",
    )
    assert ph.judge(ph.exponential(math.log(2)), ticks).ks < 1e-8


def test_grouping_alone_causes_no_error():
    found = ph.judge(ph.exponential(1 / 0.6), expected_counts(stats.expon(scale=0.6), EDGES))
    assert max(*found.moment_errors, found.ks, found.area, found.ad) < 1e-4
    assert found.tail_error == found.worst_error == 0
    wrong = ph.judge(ph.exponential(1), expected_counts(stats.expon(scale=0.6), EDGES))
    assert wrong.moment_errors[0] > 0.5
    assert wrong.ks == pytest.approx(math.exp(-1) - math.exp(-1 / 0.6), abs=1e-6)


@pytest.mark.parametrize("rounding", ["up", "down"])
def test_the_printout_does_not_blame_the_model_for_the_clock(rounding):
    readings = np.arange(60) + (rounding == "up")
    trace = ph.Trace(
        readings,
        1e6 * np.diff(stats.expon(scale=2).cdf(np.arange(61))),
        resolution=1,
        rounding=rounding,
    )
    text = str(ph.fit(trace, 1))
    rows = [line.split() for line in text.splitlines() if line.endswith("%")]
    assert len(rows) > 10
    assert {row[-1] for row in rows} == {"+0.0%"}
    assert ["median", "1", "to", "2", "1.3863", "+0.0%"] in rows


def test_a_summary_adds_no_distance_of_its_own():
    sharp = ph.erlang(2000, 1)
    values = sharp.rvs(10**5, rng=0)
    found = ph.judge(sharp, ph.summarize(values))
    assert found.ks <= stats.kstest(values, stats.gamma(2000).cdf).statistic
    assert found.ad < 4
    ticks = ph.summarize(ph.Trace(np.ceil(values), resolution=1, rounding="up"))
    assert ph.judge(sharp, ticks).ks < stats.kstwo.ppf(0.999, 10**5)


def test_turnbull_s_estimate_of_current_status_is_the_isotonic_regression():
    isotonic = pytest.importorskip("scipy.optimize").isotonic_regression
    rng = np.random.default_rng(0)
    visits = np.sort(rng.uniform(0, 3, 150))
    ended = rng.exponential(1, 150) <= visits
    cdf = isotonic(ended.astype(float)).x
    trace = ph.Trace(np.where(ended, 0, visits), upper=np.where(ended, visits, np.inf))
    steps = np.unique(cdf[(cdf > 0) & (cdf < 1)])
    found = ph.summarize(trace).quantile(np.r_[steps - 1e-3, steps + 1e-3]).reshape(2, -1)
    assert np.all(found[0] <= visits[np.searchsorted(cdf, steps)] * (1 + 1e-9))
    assert not np.any(found[1] < visits[np.searchsorted(cdf, steps, "right") - 1] * (1 - 1e-9))


def test_windows_that_do_not_overlap_give_no_quantile():
    trace = ph.Trace(
        [0.2, 0.7, 2.2, 2.9], truncated_below=[0, 0, 2, 2], truncated_above=[1, 1, 3, 3]
    )
    assert math.isnan(ph.summarize(trace).quantile(0.5))


def test_an_early_end_of_all_who_have_entered_does_not_end_the_estimate():
    entry = np.r_[0, np.full(999, 0.01)]
    values = np.r_[0.005, 0.01 + np.random.default_rng(0).exponential(1, 999)]
    assert ph.judge(ph.exponential(1), ph.Trace(values, truncated_below=entry)).ks < 0.05


def test_a_zero_reading_holds_a_model_s_mass_at_zero():
    model, trace = ph.PhaseType([0.7], [[-1]]), ph.Trace([0, 2], resolution=1, rounding="down")
    expected = math.log(1 - 0.7 / math.e) + math.log(0.7 * (math.exp(-2) - math.exp(-3)))
    assert ph.judge(model, trace).loglik == pytest.approx(expected, rel=1e-12)


def test_a_fit_keeps_some_positive_mass_where_only_zeros_are_not_truncated():
    trace = ph.Trace([0, 0, 2, 3, 5], truncated_below=[0, 0, 1, 1, 1])
    with pytest.warns(ph.FitWarning) as caught:
        result = ph.fit(trace, 1)
    assert "none shows how common zeros are" in str(caught[1].message)
    expected = 2 * math.log(0.8) + stats.expon(1, 7 / 3).logpdf([2, 3, 5]).sum()
    assert_allclose([result.loglik, ph.judge(result, trace).loglik], expected, 1e-9)


@pytest.mark.parametrize("far", [1e300, 9.9e37, 2.0**63])
def test_a_huge_limit_is_no_limit(far):
    values = np.random.default_rng(0).gamma(2, 2, 500)
    assert ph.fit(ph.Trace(values, truncated_above=far), 3).loglik == ph.fit(values, 3).loglik
    ended = values < 8
    written, meant = (ph.Trace(values, upper=np.where(ended, values, end)) for end in (far, np.inf))
    assert ph.fit(written, 2).loglik == ph.fit(meant, 2).loglik


def test_the_worst_quantile_is_sought_at_every_level():
    values = stats.expon.ppf((np.arange(10**4) + 0.5) / 10**4)
    values[7000:7400] = values[7000]  # the quantiles from 70% to 74% are too low
    found = ph.judge(ph.exponential(1), values)
    assert found.worst_level == 0.74
    assert found.worst_error == pytest.approx(math.log(0.26) / math.log(0.3) - 1, rel=1e-2)
    assert abs(found.tail_error) < 0.01


@pytest.mark.filterwarnings("ignore:The fit stopped")
def test_the_report_names_the_worst_quantile_of_the_motor_claims(traces, tmp_path):
    values = np.loadtxt(traces / "motor.txt")
    result = ph.fit(values)
    levels = 1 - np.arange(11, values.size // 2) / values.size
    errors = result.dist.ppf(levels) / np.quantile(values, levels, method="inverted_cdf") - 1
    found = ph.judge(result, values)
    assert found.worst_error == pytest.approx(errors.max(), rel=0.05)
    assert found.worst_level == pytest.approx(levels[errors.argmax()], abs=1e-3)


def test_a_few_exact_values_do_not_take_the_mass_of_a_full_group():
    groups = ph.summarize(
        ph.Trace([0, 1, 2, 4, 8], [900, 1800, 3200, 3100, 1000], upper=[1, 2, 4, 8, np.inf])
    )
    found = (groups + ph.summarize([2.1, 4.1])).quantile([0.3, 0.5, 0.85])
    assert_allclose(found, [2 + 2 * 0.03 / 0.32, 2 + 2 * 0.23 / 0.32, 4 + 4 * 0.26 / 0.31], 1e-3)


def test_mass_at_zero_in_the_first_tick_causes_no_error():
    model = ph.PhaseType([0.3], [[-1]])
    values = model.rvs(10**5, rng=0)
    ticks = ph.Trace(np.floor(values), resolution=1, rounding="down")
    assert ph.judge(model, ticks).moment_errors[0] < 0.02
    both = ph.summarize(ticks) + ph.summarize(model.rvs(10**5, rng=1))
    assert ph.judge(model, both).ks < 0.005
    with pytest.warns(ph.FitWarning) as caught:
        ph.fit(both, 1)
    assert "Some zeros are exact" in str(caught[1].message)


def test_censoring_below_an_upper_limit_ends_the_estimate():
    values = np.random.default_rng(0).exponential(1, 1000)
    values = values[values < 5]
    trace = ph.Trace(
        np.minimum(values, 1).round(2), observed=values < 1, truncated_above=5, resolution=0.01
    )
    assert np.isnan(ph.summarize(trace).quantile([0.5, 0.8])).tolist() == [False, True]
