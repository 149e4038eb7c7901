import dataclasses
import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import phasetype as ph
from phasetype import reference

import oracle

FAMILIES = ("acyclic", "coxian", "general")
_rng = np.random.default_rng(7)
BIMODAL = _rng.permutation(np.r_[_rng.gamma(4, 0.25, 3000), _rng.lognormal(3, 0.8, 1000)])


def loglik_by_reference(dist, values):
    return np.log(reference.pdf(dist.alpha, dist.T, values)).sum()


@pytest.mark.parametrize("method", ["auto", "em", "em-rk4"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.poor_fit
def test_one_phase_is_the_exponential_with_the_mean(family, method):
    result = ph.fit(BIMODAL, 1, family, method)
    n, mean = BIMODAL.size, BIMODAL.mean()
    assert_allclose(result.dist.mean(), mean, 1e-8)
    loglik = -n * (1 + math.log(mean))
    assert_allclose(
        [result.loglik, result.aic, result.bic],
        [loglik, 2 - 2 * loglik, math.log(n) - 2 * loglik],
        1e-12,
    )
    assert (result.n, result.converged) == (n, True)


def test_two_phases_reach_the_optimum_of_the_closed_form():
    def loss(theta):
        share, slow, fast = stats.logistic.cdf(theta[0]), *np.exp(theta[1:])
        return -np.log(
            share * slow * np.exp(-slow * BIMODAL) + (1 - share) * fast * np.exp(-fast * BIMODAL)
        ).sum()

    best = optimize.minimize(
        loss, [0, -3, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-9}
    )
    assert_allclose(ph.fit(BIMODAL, 2).loglik, -best.fun, 1e-10)


@pytest.mark.parametrize("phases", [3, 8, 20])
@pytest.mark.poor_fit
def test_narrow_data_get_the_erlang_distribution(phases):
    values = np.random.default_rng(0).uniform(9, 11, 500)
    exact = stats.gamma(phases, scale=values.mean() / phases).logpdf(values).sum()
    assert_allclose(ph.fit(values, phases).loglik, exact, 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_fit_scores_at_least_the_model_that_made_the_data(seed):
    rng = np.random.default_rng(seed)
    shapes, means, shares = (
        1 + rng.multinomial(5, [1 / 3] * 3),
        10 ** rng.uniform(-2, 2, 3),
        rng.dirichlet([2] * 3),
    )
    branch = rng.choice(3, 20_000, p=shares)
    values = rng.gamma(shapes[branch], (means / shapes)[branch])
    truth = np.log(stats.gamma(shapes, scale=means / shapes).pdf(values[:, None]) @ shares).sum()
    assert truth < ph.fit(values, 8).loglik < truth + 40


def test_the_general_family_finds_a_cycle_that_no_acyclic_model_has():
    rng = np.random.default_rng(0)
    values = rng.gamma(8 * rng.geometric(0.5, 50_000))
    alpha, T = oracle.series(np.ones(8))
    T[7, 0] = 0.5
    truth = ph.PhaseType(alpha, T).logpdf(values).sum()
    assert ph.fit(values, 8, "general").loglik > truth > ph.fit(values, 8).loglik + 100


@pytest.mark.parametrize("method", ["auto", "em"])
def test_each_family_has_its_shape(method):
    acyclic, coxian = (ph.fit(BIMODAL, 5, family, method).dist for family in FAMILIES[:2])
    rates = -np.diag(acyclic.T)
    assert np.all(np.diff(rates) >= 0)
    assert_array_equal(acyclic.T, oracle.series(rates)[1])
    assert_array_equal(coxian.alpha, np.eye(5)[0])
    assert_array_equal(coxian.T, np.triu(np.tril(coxian.T, 1)))
    assert_allclose(coxian.sf(BIMODAL), acyclic.sf(BIMODAL), 1e-8)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_reported_likelihood_is_that_of_every_value(family, exact):
    result = ph.fit(BIMODAL, 6, family, exact=exact)
    assert abs(result.loglik - loglik_by_reference(result.dist, BIMODAL)) / result.n < 1e-12
    assert result.summary_error == 0 if exact else 0 < result.summary_error < 1e-9


def test_a_sharp_model_makes_the_summary_refine():
    rng = np.random.default_rng(0)
    values = rng.gamma(16, 1 / 16, 40_000) * rng.choice([1, 2.5], 40_000)
    blunt, sharp = ph.fit(values, 2), ph.fit(values, 36)
    assert sharp._nodes > blunt._nodes
    assert sharp.summary_error < 1e-9
    assert abs(sharp.loglik - sharp.dist.logpdf(values).sum()) / values.size <= sharp.summary_error


def test_bic_chooses_among_ten_sizes_and_more_phases_never_score_lower():
    values = np.random.default_rng(0).gamma(3, 2, 5000)
    result = ph.fit(values)
    assert result.phases == 3
    assert [row.phases for row in result.candidates] == list(range(1, 11))
    assert result.bic == min(row.bic for row in result.candidates)
    assert np.all(np.diff([row.loglik for row in result.candidates]) > -1e-9 * values.size)
    for row in result.candidates:
        assert_allclose(row.bic, (2 * row.phases - 1) * math.log(5000) - 2 * row.loglik, 1e-14)
        assert f"{row.bic:.2f}" in str(result)
    assert result.candidates[6].loglik == ph.fit(values, 7).loglik


@pytest.mark.parametrize("family", FAMILIES)
def test_unit_order_and_chunks_do_not_change_the_fit(family):
    base = ph.fit(BIMODAL, 7, family)
    shuffled = np.random.default_rng(1).permutation(BIMODAL)
    merged = ph.summarize(shuffled[:99]) + ph.summarize(shuffled[99:])
    for data, unit in (BIMODAL * 1e-9, 1e-9), (BIMODAL * 1e9, 1e9), (shuffled, 1), (merged, 1):
        other = ph.fit(data, 7, family)
        assert abs((other.loglik - base.loglik) / base.n + math.log(unit)) < 1e-6
        assert_allclose(other.dist.ppf([0.1, 0.999]) / unit, base.dist.ppf([0.1, 0.999]), 1e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"family": "general"}, {"exact": True}, {"method": "em", "exact": True, "max_iter": 20}],
)
def test_the_thread_count_does_not_change_a_bit(options):
    first, *others = (ph.fit(BIMODAL, 5, threads=threads, **options) for threads in (1, 2, 5))
    for other in others:
        assert (other.loglik, other.iterations) == (first.loglik, first.iterations)
        assert_array_equal(other.dist.T, first.dist.T)
        assert_array_equal(other.dist.alpha, first.dist.alpha)


def test_one_phase_more_never_scores_lower_past_the_full_search():
    values = np.random.default_rng(2).lognormal(1, 1.8, 1000)
    assert np.all(
        np.diff([ph.fit(values, phases).loglik for phases in range(12, 19)]) > -1e-6 * 1000
    )


@pytest.mark.poor_fit
def test_counts_get_the_report_of_the_values_that_they_stand_for():
    values, counts = [1, 2, 3, 4000, 5000], [1000, 5000, 1000, 1000, 1000]
    assert str(ph.fit(ph.Trace(values, counts), 1)) == str(ph.fit(np.repeat(values, counts), 1))
    assert not any("outlier" in text for text in ph.fit(ph.Trace(values, counts), 4).warnings)


@pytest.mark.poor_fit
def test_the_seed_sets_the_random_starts():
    def first_step(rng):
        return ph.fit(BIMODAL, 4, method="em", starts=1, max_iter=1, rng=rng).loglik

    assert first_step(5) == first_step(np.random.default_rng(5)) != first_step(6)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.poor_fit
def test_weights_are_counts(exact):
    values = np.ceil(BIMODAL)
    weighted = ph.fit(ph.Trace(*np.unique(values, return_counts=True)), 4, exact=exact)
    plain = ph.fit(values, 4)
    assert weighted.n == plain.n
    assert_allclose([weighted.loglik, weighted.bic], [plain.loglik, plain.bic], 1e-9)


def test_an_exact_fit_keeps_chunks_whose_buffer_is_reused():
    def refilled(buffer):
        for part in np.split(BIMODAL, 4):
            buffer[:] = part
            yield buffer

    assert_allclose(
        ph.fit(refilled(np.empty(1000)), 2, exact=True).loglik, ph.fit(BIMODAL, 2).loglik, 1e-9
    )


@given(seed=st.integers(0, 10**6), phases=st.integers(1, 6), family=st.sampled_from(FAMILIES))
def test_a_refit_never_scores_below_its_acyclic_start(seed, phases, family):
    alpha, T = oracle.random_model(seed, phases, decades=3)
    order = np.random.default_rng(seed).permutation(phases)
    init = ph.PhaseType(alpha[order], np.triu(T)[np.ix_(order, order)])
    values = init.ppf((np.arange(200) + 0.5) / 200)
    result = ph.fit(values, family=family, init=init, max_iter=1)
    assert result.iterations <= 1
    assert result.loglik >= init.logpdf(values).sum() - 1e-9


def test_a_refit_from_the_optimum_stays_and_one_from_another_unit_arrives():
    best = ph.fit(BIMODAL, 2)
    assert_allclose(ph.fit(BIMODAL, init=best.dist).loglik, best.loglik, 1e-10)
    far = ph.PhaseType(best.dist.alpha, best.dist.T * 1e6)
    assert_allclose(ph.fit(BIMODAL, init=far, starts=4).loglik, best.loglik, 1e-9)


def test_the_iteration_limit_is_not_called_convergence():
    result = ph.fit(BIMODAL, 6, max_iter=3)
    assert (result.iterations, result.converged) == (3, False)


def test_progress_rises_to_the_result_and_can_stop_the_fit():
    seen = []
    result = ph.fit(BIMODAL, 5, progress=seen.append)
    assert [now.phases for now in seen] == [1, 2, 3, 4, 5]
    assert np.all(np.diff([(now.fraction, now.loglik) for now in seen], axis=0) > 0)
    assert (seen[-1].fraction, seen[-1].loglik) == (1, pytest.approx(result.loglik, rel=1e-14))
    with pytest.raises(ZeroDivisionError):
        ph.fit(BIMODAL, 5, progress=lambda now: 1 / (now.phases - 3))


def test_a_result_is_read_only_and_pickles():
    result = ph.fit(BIMODAL, 2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.loglik = 0
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.poor_fit
def test_the_printed_moments_are_those_of_the_data_and_the_model():
    text = str(ph.fit(BIMODAL, 1))
    rows = {line[:17].strip(): line[17:].split() for line in text.splitlines()}
    mean = BIMODAL.mean()
    expected = {
        "mean": (mean, mean),
        "std deviation": (BIMODAL.std(), mean),
        "skewness": (stats.skew(BIMODAL), 2),
        "99.9% quantile": (np.sort(BIMODAL)[3995], mean * math.log(1000)),
    }
    for name, pair in expected.items():
        assert_allclose([float(cell) for cell in rows[name][:2]], pair, 1e-4)
    assert "99.99% quantile" not in rows


def test_zeros_become_mass_at_zero():
    with pytest.warns(ph.FitWarning, match="12,000 zeros"):
        result = ph.fit(ph.Trace(np.r_[BIMODAL, 0], np.r_[np.ones(4000), 12_000]), 3)
    assert (result.n, result.zeros, result.parameters) == (16_000, 12_000, 6)
    assert_allclose(result.dist.cdf(0), 0.75, 1e-14)
    binomial = 12_000 * math.log(0.75) + 4000 * math.log(0.25)
    assert_allclose(result.loglik, ph.fit(BIMODAL, 3).loglik + binomial, 1e-12)
    assert "mass at zero: 0.75" in str(result)


@pytest.mark.parametrize(
    "options",
    [{"phases": 4}, {}, {"phases": 4, "family": "general"}, {"phases": 4, "method": "em"}],
)
@pytest.mark.parametrize(
    ("values", "warning"),
    [
        ([3.0], "only one value"),
        ([0.1] * 1000, "All positive values are equal"),
        ([0, 0, 0], "Every value is zero"),
        (np.append(BIMODAL[:3000], 1e6), r"largest value, 1e\+06, is an outlier"),
        (np.append(BIMODAL[:3000], 1e80), "is an outlier"),
        (np.append(BIMODAL[:3000], 1e-300), "smallest value, 1e-300, is an outlier"),
    ],
)
@pytest.mark.poor_fit
def test_awkward_traces_give_a_finite_fit_and_a_warning(values, warning, options):
    with pytest.warns(ph.FitWarning, match=warning):
        result = ph.fit(values, max_iter=2000, **options)
    positive = np.array([value for value in values if value > 0])
    assert math.isfinite(result.loglik)
    assert_allclose(result.loglik, result.dist.logpdf(positive).sum(), 1e-10)
    assert_allclose(result.dist.mean(), np.mean(values), 1e-2)
    assert "Warning" in str(result)


def test_few_values_and_small_weights_warn():
    with pytest.warns(ph.FitWarning, match="3 values cannot determine the 7 parameters"):
        ph.fit([1, 2, 4], 4)
    with pytest.warns(ph.FitWarning, match="sum to only 1"):
        ph.fit(ph.Trace(BIMODAL, np.full(4000, 1 / 4000)))


@given(
    values=st.lists(st.floats(1e-40, 1e40) | st.floats(1, 2), min_size=1, max_size=12),
    phases=st.integers(1, 5),
    family=st.sampled_from(FAMILIES),
)
def test_any_trace_fits_at_least_as_well_as_its_exponential(values, phases, family):
    with warnings.catch_warnings(action="ignore", category=ph.FitWarning):
        result = ph.fit(values, phases, family)
    assert result.loglik >= -len(values) * (1 + math.log(np.mean(values)) + 1e-9)
    assert abs(result.loglik - result.dist.logpdf(values).sum()) < 1e-9 * len(values)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"phases": 0}, "at least 1"),
        ({"phases": 2.5}, "whole number"),
        ({"phases": True}, "whole number"),
        ({"phases": 129}, "limit is 128"),
        ({"phases": 10**30}, "limit is 128"),
        ({"phases": 33, "family": "general"}, "limit is 32"),
        ({"family": "normal"}, "acyclic, coxian, general"),
        ({"method": "newton"}, "auto, em, em-rk4"),
        ({"starts": 0}, "starts"),
        ({"max_iter": 0}, "max_iter"),
        ({"tol": -1}, "tol"),
        ({"tol": math.nan}, "tol"),
        ({"threads": 0}, "threads"),
        ({"rng": "seed"}, "rng"),
        ({"progress": "yes"}, "progress"),
        ({"init": [1]}, "must be a PhaseType"),
        ({"init": ph.PhaseType([0], [[-1]])}, "all its mass at zero"),
        ({"init": ph.PhaseType([1], [[-1]]), "phases": 2}, "`init` has 1"),
        ({"init": ph.PhaseType([1, 0], [[-2, 1], [1, -2]])}, "cycle"),
        ({"data": [1e200, 2e200]}, "another unit"),
        ({"data": [1, -1]}, "index 1"),
        ({"data": [1, np.nan], "exact": True}, "index 1"),
        ({"data": [], "exact": True}, "empty"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.fit(**{"data": BIMODAL} | options)


@pytest.mark.parametrize("family", ["acyclic", "coxian", "general"])
def test_the_fit_has_the_mean_of_the_data(family):
    values = np.random.default_rng(0).lognormal(size=2000)
    assert ph.fit(values, 6, family).dist.mean() == pytest.approx(values.mean(), rel=1e-8)
