"""The warnings of a fit that should not be trusted, their remedies, and its marked figures."""

import re

import numpy as np
import pytest
from scipy import stats

import phasetype as ph

from observing import random_model

pytestmark = pytest.mark.no_kernels

RNG = np.random.default_rng(0)
SHIFTED = 100 + RNG.gamma(2, 2, 10**4)
_lives = np.where(RNG.random(10**4) < 0.01, RNG.exponential(5, 10**4), 100)
MOSTLY_CENSORED = ph.Trace(_lives, observed=_lives < 100)
THREE_BINS = ph.Trace([0, 6, 12], weights=[4500, 2500, 3000], upper=[6, 12, np.inf])


def warned(*arguments, **options):
    with pytest.warns(ph.FitWarning) as caught:
        result = ph.fit(*arguments, **options)
    assert result.warnings == tuple(str(each.message) for each in caught)
    return result, " ".join(result.warnings)


def ks(result, values):
    return stats.kstest(values, result.dist.cdf).statistic


def test_a_hard_minimum_warns_and_both_remedies_work():
    result, text = warned(SHIFTED)
    assert f"differ by up to {ks(result, SHIFTED):.2f}" in text
    assert "stopped at 10 phases" in text
    assert 'use `family="erlang"`, without `phases`' in text
    assert ks(ph.fit(SHIFTED, family="erlang"), SHIFTED) < 0.1
    assert 'pass `transform="shift"`' in text
    assert ks(ph.fit(SHIFTED, transform="shift"), SHIFTED) < 0.02


def test_the_largest_size_warns_and_the_remedy_works():
    values = RNG.lognormal(0, 0.2, 2000)
    _, text = warned(values)
    assert text.startswith("The fit stopped at 10 phases")
    phases = int(re.search(r'"hyper-erlang"` with `phases=(\d+)`', text)[1])
    assert ks(ph.fit(values, phases, "hyper-erlang"), values) < 0.03


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"phases": 1}, "Leave `phases` out"),
        ({"family": "erlang"}, 'Use `family="acyclic"`'),
        ({"method": "two-moments"}, "Fit by maximum likelihood"),
    ],
)
def test_too_plain_a_model_is_sent_to_the_default_fit(options, remedy):
    values = ph.hyperexponential([0.6, 0.39, 0.01], [1000, 10, 0.1]).rvs(5000, rng=0)
    assert remedy in warned(values, **options)[1]
    assert ks(ph.fit(values), values) < 0.02


def test_a_tail_that_is_far_off_warns_though_the_body_fits():
    values = RNG.lognormal(0, 1, 10**6)
    result, text = warned(values, 1)
    level, theirs = re.search(r"its ([\d.]+)% quantile is .* and theirs ([\d.]+)\.", text).groups()
    assert ks(result, values) < 0.15
    assert float(theirs) == pytest.approx(np.quantile(values, float(level) / 100), rel=0.02)


def test_coarse_values_are_told_to_give_the_resolution():
    values = np.ceil(RNG.exponential(0.8, 5000))
    assert "give the clock's `resolution`" in warned(values, 3)[1]
    result = ph.fit(ph.Trace(values, resolution=1, rounding="up"), 1)
    assert result.dist.mean() == pytest.approx(0.8, rel=0.05)


def test_a_misfit_of_censored_data_warns_too():
    lost = RNG.uniform(100, 130, SHIFTED.size)
    trace = ph.Trace(np.minimum(SHIFTED, lost), observed=lost > SHIFTED)
    assert "far from the data" in warned(trace, 5)[1]


def test_sound_fits_give_no_warning():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        model = random_model(rng, zeros=False)
        assert ph.fit(model.rvs(int(10 ** rng.uniform(2, 5)), rng), model.phases).warnings == ()


def test_a_mean_beyond_the_censoring_warns_and_gets_no_interval():
    result, text = warned(MOSTLY_CENSORED, 2)
    assert "say nothing beyond 100" in text
    assert result.observed_range == (_lives.min(), 100)
    assert re.search(r"mean +\S+\*\n", str(result))
    with pytest.warns(ph.FitWarning, match="do not determine 1 of the 2"):
        found = ph.bootstrap(result, lambda d: [d.mean(), d.cdf(50)], 100)
    assert np.isnan([found.low[0], found.high[0], found.standard_error[0]]).all()
    assert found.standard_error[1] == pytest.approx((0.01 * 0.99 / 10**4) ** 0.5, rel=0.25)


def test_more_parameters_than_counts_warn():
    result, text = warned(THREE_BINS, 3, "coxian")
    assert "5 parameters cannot be determined from 2 free counts" in text
    assert "say nothing beyond 12" in text
    with pytest.warns(ph.FitWarning, match="do not determine the statistic"):
        assert "no interval" in str(ph.bootstrap(result, lambda d: d.ppf(0.99), 20))
    fewer, text = warned(THREE_BINS, 1)
    assert "cannot be determined" not in text
    assert ph.bootstrap(fewer, lambda d: d.ppf(0.99), 20).low > 0


def test_figures_outside_the_observed_range_are_marked():
    text = str(warned(SHIFTED, 4)[0])
    for name, model in re.findall(r"(\S+ quantile|median) +[\d.]+ +([\d.]+\*?) ", text):
        is_inside = SHIFTED.min() <= float(model.rstrip("*")) <= SHIFTED.max()
        assert model.endswith("*") != is_inside, name
    assert "* marks a figure that depends on times outside the observed range" in " ".join(
        text.split()
    )
    table = str(ph.fit_many({"few": [1, 2, 3, 4], "many": RNG.exponential(1, 5000)}, 1))
    few, many = (line for line in table.splitlines() if line.split()[0] in ("few", "many"))
    assert (few.count("*"), many.count("*")) == (2, 0)  # its 90% and 99% are 5.8 and 11.5


def test_one_model_counts_alike_whichever_family_found_it():
    values = ph.erlang(3, 1).rvs(3000, rng=0)
    named = [ph.fit(values, family="erlang"), ph.fit(values, 3, "hyper-erlang")]
    assert [(fit.phases, fit.parameters) for fit in named] == [(3, 1)] * 2
    best, *others = ph.compare(values, 3, ["erlang", "hyper-erlang", "hypoexponential", "coxian"])
    for entry in others:
        assert (entry.fit.parameters, entry.fit.bic) == (1, pytest.approx(best.fit.bic))
        assert entry.measures.bic == pytest.approx(best.fit.bic)
    mixed = ph.hyper_erlang([0.5, 0.5], [1, 4], [3, 0.5]).rvs(3000, rng=0)
    found = [ph.fit(mixed, 5, "hyper-erlang"), ph.fit(mixed, family="hyper-erlang", shapes=[1, 4])]
    assert [fit.parameters for fit in found] == [3, 3]


def test_discrete_moments_beyond_the_acyclic_region_are_not_called_impossible():
    moments = 10.304568527918775, 215.1328300136563, 6764.1661525212548
    with pytest.warns(ph.FitWarning, match="Two acyclic phases cannot"):
        ph.match_moments(moments, "telek-heindl", discrete=True)


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
def test_a_mean_on_the_edge_of_its_range_gets_no_interval():
    rising = np.r_[np.zeros(100), 6 * np.random.default_rng(0).random(900) ** 0.5]
    capped = ph.Trace(rising, truncated_above=6)
    few = ph.Trace([5, 20, 50] + [100] * 97, observed=[1] * 3 + [0] * 97)
    for trace, phases in (capped, 1), (capped, 2), (few, 2):
        result = ph.fit(trace, phases)
        assert ph.judge(result, trace).loglik == pytest.approx(result.loglik)
        assert np.isnan(ph.bootstrap(result, lambda d: d.mean(), 40).low)


def test_shares_warn_as_counts_do():
    shares = ph.Trace([0, 1, 2, 4], [0.01, 0.02, 0.07, 0.9], upper=[1, 2, 4, np.inf])
    assert "say nothing beyond 4" in warned(shares, 1)[1]
