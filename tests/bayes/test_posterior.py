"""`posterior` as its users meet it."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import phasetype as ph

from posteriors import quiet

pytestmark = pytest.mark.no_kernels

X = np.random.default_rng(1).exponential(0.6, 100)
EXAMPLES = runpy.run_path(str(Path(__file__).parents[2] / "examples/bayesian_queues.py"))
MM1 = {"components": {1: 1}, "theta": 1, "alpha": 2, "beta": 1}


def example(name, seed=1):
    x = EXAMPLES["simulate"](name, seed)
    return ph.posterior(x, arrival_rate=1, prior=EXAMPLES["PAPER_PRIOR"], rng=0)


@pytest.mark.parametrize("name", EXAMPLES["SERVICES"])
def test_the_papers_examples_are_stable_and_their_bands_hold_the_truth(name):
    lengths, curves = EXAMPLES["true_lengths"](name), EXAMPLES["true_curves"](name)
    t, held, stable = np.array([0.25, 0.9, 2]), [], []
    for seed in range(40):
        x = EXAMPLES["simulate"](name, seed)
        post = quiet(x, arrival_rate=1, prior=EXAMPLES["PAPER_PRIOR"], sweeps=1500, chains=1)
        queue = post.with_prediction_draws(200).queue
        pairs = [(queue.number_in_system.band(range(5)), lengths)]
        if "wait" in curves:
            pairs.append((queue.waiting_time.band(t, "cdf"), curves["wait"](t)))
            pairs.append((queue.busy_period.band(t, "cdf"), curves["busy"](t)))
        held += [
            np.mean((band.low - 1e-8 <= true) & (true <= band.high + 1e-8)) for band, true in pairs
        ]
        stable.append(post.stable_probability)
    assert np.median(stable) > 0.99
    assert np.mean(held) > 0.85


def test_the_papers_examples_choose_its_models():
    exponential, constant = example("exponential"), example("constant")
    assert exponential.families["exponential"] > 0.7
    assert exponential.families["exponential"] == pytest.approx(exponential.components[1], abs=1e-3)
    assert constant.families["erlang"] > 0.95
    assert constant.families["hyperexponential"] == 0
    assert example("mixture").components[1] < 0.01
    sizes = example("lognormal").components
    assert max(sizes, key=sizes.get) == 2


def test_the_examples_true_values_are_those_of_the_papers_table():
    assert EXAMPLES["true_lengths"]("constant") == pytest.approx(
        [0.4, 0.32885, 0.16189, 0.06666, 0.02608], abs=5e-6
    )
    assert EXAMPLES["true_lengths"]("lognormal") == pytest.approx(
        [0.3995, 0.22645, 0.12845, 0.07849, 0.05059], abs=5e-6
    )


def test_a_hyperexponential_is_recognised():
    post = quiet(
        ph.hyperexponential([0.5, 0.5], [1, 0.02]).rvs(2000, 0), prior={"theta": 0.5}, sweeps=4000
    )
    assert post.families["hyperexponential"] > 0.4
    assert post.families["erlang"] == 0


def test_an_exponential_server_with_uncertain_arrivals_has_its_closed_form():
    """The load is a ratio of gamma variates, and the next service time is Lomax."""
    post = quiet(X, prior=MM1, arrival_count=45, period=30)
    load = stats.betaprime(45, 102, scale=(1 + X.sum()) / 30)
    assert post.arrival_rate == 1.5
    assert post.stable_probability == pytest.approx(load.cdf(1), abs=0.006)
    assert post.mean_load == pytest.approx(load.mean(), rel=1e-9)
    assert post.mean_stable_load == pytest.approx(load.expect(ub=1, conditional=True), rel=0.003)
    assert post.load_interval(0.9) == pytest.approx(load.ppf([0.05, 0.5, 0.95]), rel=0.005)
    expected = load.expect(lambda rho: (1 - rho) * rho**3, ub=1, conditional=True)
    assert post.queue.number_in_system.pmf(3) == pytest.approx(expected, rel=0.01)
    service, t = stats.lomax(102, scale=1 + X.sum()), [0.1, 1, 3]
    assert post.predictive.pdf(t) == pytest.approx(service.pdf(t), rel=0.005)
    assert post.predictive.ppf(0.99) == pytest.approx(service.ppf(0.99), rel=0.002)
    assert post.predictive.var() == pytest.approx(service.var(), rel=0.005)
    mean = stats.invgamma(102, scale=1 + X.sum()).ppf([0.025, 0.5, 0.975])
    assert post.predictive.band(3, "sf") == pytest.approx(np.exp(-3 / mean), rel=0.03)


def test_a_censored_exponential_has_its_closed_form():
    """The mean is inverted gamma: all time counts, but only the services that ended."""
    times, ended = np.minimum(X, 0.5), X < 0.5
    mean = stats.invgamma(2 + ended.sum(), scale=1 + times.sum())
    post = quiet(ph.Trace(times, observed=ended), prior=MM1, arrival_rate=1)
    assert (post.n, post.censored) == (100, 100 - ended.sum())
    assert post.load_interval(0.9) == pytest.approx(mean.ppf([0.05, 0.5, 0.95]), rel=0.01)
    assert post.mean_load == pytest.approx(mean.mean(), rel=0.005)
    [warning] = (text for text in post.warnings if "tail decides" in text)
    share = stats.lomax.sf(X[ended].max(), 2 + ended.sum(), scale=1 + times.sum())
    assert f"about {share:.0%} of the services outlast" in warning
    theirs = stats.CensoredData.right_censored(times, ~ended)
    np.testing.assert_array_equal(quiet(theirs, prior=MM1).draws.means, post.draws.means)


def test_many_censored_values_are_pooled_and_keep_their_closed_form():
    x, limits = np.random.default_rng(0).exponential(size=(2, 2000))
    times, ended = np.minimum(x, limits), x < limits
    post = quiet(ph.Trace(times, observed=ended), prior=MM1, sweeps=2000, chains=1)
    assert "censored service times were pooled" in post.notes[0]
    rates = 1 / post.draws.mean
    assert post.draws.loglik == pytest.approx(ended.sum() * np.log(rates) - times.sum() * rates)


def test_rounded_and_censored_values_and_zeros_go_together():
    x = np.random.default_rng(0).gamma(3, 10, 300)
    trace = ph.Trace(
        np.r_[np.ceil(np.minimum(x, 50)), 0],
        resolution=1,
        rounding="up",
        observed=np.r_[x < 50, True],
    )
    post = quiet(trace, sweeps=1000)
    assert (post.n, post.zeros, post.censored) == (301, 1, np.sum(x >= 50))
    assert post.predictive.cdf([10, 30, 50]) == pytest.approx(
        [np.mean(x <= t) for t in (10, 30, 50)], abs=0.03
    )


def test_the_shape_given_one_component_has_its_closed_form():
    x, nu = np.random.default_rng(0).gamma(3, size=30), np.arange(1, 30)
    power, scale = 1.1 + 30 * nu, 1 + nu * x.sum()
    logs = 30 * (nu * np.log(nu) - special.gammaln(nu)) + nu * (np.log(x).sum() + np.log(0.99))
    expected = special.softmax(logs + special.gammaln(power) - power * np.log(scale))
    post = quiet(x, prior={"beta": 1})
    assert post.components[1] < 0.9
    assert [post.erlang_shapes.get(shape, 0) for shape in nu] == pytest.approx(expected, abs=0.015)
    assert "P(shape 3, given k = 1)" in str(post.with_prediction_draws(5))
    with pytest.raises(ValueError, match=r"0 of the 400 draws have one component.*max_components"):
        _ = quiet(x, prior={"components": {2: 1}}, sweeps=100).erlang_shapes


def test_a_tail_that_few_values_decide_is_named_and_an_exponential_one_seldom_is():
    def warns(x):
        post = quiet(x, sweeps=4, chains=1, prior={"max_components": 1})
        return any("tail decides" in text for text in post.warnings)

    rng = np.random.default_rng(0)
    for n in 30, 300:
        assert sum(warns(rng.exponential(size=n)) for _ in range(50)) <= 5
    assert sum(warns(rng.pareto(1.5, 300)) for _ in range(20)) >= 19


def test_the_default_prior_reaches_beyond_the_largest_value_and_the_papers_stays():
    x = np.r_[np.random.default_rng(1).exponential(0.6, 300), 30]
    default, papers = quiet(x, sweeps=3000), quiet(x, sweeps=3000, prior={"beta": 1})
    assert (default.prior.tail, default.prior.tail_beta) == (0.5, 15)
    assert (papers.prior.tail, papers.prior.tail_beta) == (0, None)
    assert default.predictive.sf(100) > 10 * papers.predictive.sf(100)
    np.testing.assert_allclose(quiet(x, sweeps=3000, prior=default.prior).draws.k, default.draws.k)


def test_few_draws_predict_the_long_waits_of_all():
    x = np.random.default_rng(0).pareto(1.5, 100)
    post = quiet(x, arrival_rate=0.5 / x.mean(), sweeps=2000)
    few = post.with_prediction_draws(400).queue.waiting_time
    assert post.with_prediction_draws(None).queue.waiting_time.sf(few.ppf([0.7, 0.99])) == (
        pytest.approx([0.3, 0.01], rel=0.05)
    )


def test_every_way_to_give_arrivals_agrees():
    gaps, options = np.array([0.5, 0, 2, 1.5] * 5), {"sweeps": 200, "prior": {"a": 2, "b": 3}}
    by_gaps = quiet(X, gaps, **options)
    assert by_gaps.arrival_rate == pytest.approx(22 / 23)
    others = [
        quiet(X, ph.summarize(gaps), **options),
        quiet(X, arrival_count=20, period=20, **options),
        quiet(X, arrival_rate=7, **options).with_arrivals(gaps),
        quiet(X, sweeps=200, prior={"a": 22, "b": 23}),
    ]
    for other in others:
        assert other.draws.load == pytest.approx(by_gaps.draws.load, rel=1e-12)


def test_seconds_and_hours_give_the_same_answer():
    x = EXAMPLES["simulate"]("mixture", 0)
    hours, seconds = (quiet(x * unit, np.ones(50) * unit, sweeps=5000) for unit in (1, 3600))
    assert hours.components == seconds.components
    assert hours.stable_probability == seconds.stable_probability
    assert seconds.prior.beta == pytest.approx(stats.gmean(x) * 3600)
    assert seconds.queue.waiting_time.ppf(0.9) == pytest.approx(
        3600 * hours.queue.waiting_time.ppf(0.9), rel=1e-6
    )


def test_a_seed_repeats_a_run_whatever_the_threads_the_order_or_the_progress():
    first = quiet(X, sweeps=30_000, threads=1).draws
    again = quiet(X[::-1], sweeps=30_000, threads=3, progress=lambda now: None).draws
    np.testing.assert_array_equal(first.means, again.means)
    assert len({chain.tobytes() for chain in first.loglik}) == 4
    assert (
        quiet(X, sweeps=9, rng=None).draws.mean[0, 0]
        != quiet(X, sweeps=9, rng=None).draws.mean[0, 0]
    )


def test_progress_is_reported_and_can_end_the_run():
    seen = []
    post = quiet(X, progress=seen.append)
    assert [now.fraction for now in seen] == sorted({now.fraction for now in seen})
    assert (seen[-1].fraction, seen[-1].iteration) == (1, 37_500)
    assert (seen[-1].phases, seen[-1].loglik) == (post.draws.k[0, -1], post.draws.loglik[0, -1])
    with pytest.raises(ZeroDivisionError):
        quiet(X, sweeps=10**10, progress=lambda now: 1 / 0)


def test_thinning_is_reported_and_can_be_lifted():
    post = ph.posterior(X, arrival_rate=1, sweeps=60_000, chains=1, rng=0)
    assert (post.thin, post.draws.k.shape, post.queue.draws) == (3, (1, 20_000), 2000)
    assert "One sweep in 3" in post.notes[0]
    assert "2,000 of the 20,000 draws" in post.notes[1]
    assert f"2,000 of the {post.queue.stable_draws:,} stable draws" in post.notes[2]
    whole = post.with_prediction_draws(None)
    assert (whole.queue.draws, len(whole.notes)) == (post.queue.stable_draws, 1)
    assert whole.queue.number_in_system.pmf(0) == pytest.approx(
        1 - post.mean_stable_load, rel=1e-12
    )
    assert post.queue.number_in_system.pmf(0) == pytest.approx(1 - post.mean_stable_load, rel=1e-4)


def test_the_service_has_the_moments_that_alpha_allows():
    default = quiet(X, arrival_rate=1, sweeps=2000)
    assert default.predictive.mean() == pytest.approx(X.mean(), rel=0.05)
    with pytest.raises(ValueError, match=r"order 2 of the service time does not exist.*alpha"):
        default.predictive.var()
    heavy = quiet(X, arrival_rate=1, sweeps=2000, prior={"alpha": 0.9})
    assert heavy.mean_load == np.inf
    assert 0.5 < heavy.mean_stable_load < 0.8
    with pytest.raises(ValueError, match="mean of the service time does not exist"):
        heavy.predictive.mean()


def test_no_stable_draw_is_said_and_predicts_nothing():
    with pytest.warns(ph.FitWarning, match="No draw has a load below 1"):
        post = ph.posterior(X, arrival_rate=20, rng=0)
    assert post.stable_probability == 0
    assert np.isnan(post.mean_stable_load)
    assert "The queue is unstable" in str(post)
    with pytest.raises(ValueError, match="no draw is stable: the load is at least"):
        post.queue.waiting_time.cdf(1)


def test_a_doubtful_stability_is_said():
    with pytest.warns(ph.FitWarning, match=r"stable only with the probability 0\.[3-7]"):
        ph.posterior(X, arrival_rate=1 / X.mean(), rng=0)


@pytest.mark.parametrize("name", ["queue", "stable_probability", "mean_load", "mean_stable_load"])
def test_without_arrivals_the_queue_asks_for_them(name):
    post = quiet(X, sweeps=100)
    assert post.arrival_rate is None
    with pytest.raises(ValueError, match="nothing is known of arrivals"):
        getattr(post, name)


def test_zeros_become_mass_at_zero():
    x = np.random.default_rng(0).permutation(np.r_[X, np.zeros(25)])
    with pytest.warns(ph.FitWarning, match="25 zeros"):
        post = ph.posterior(x, arrival_rate=1, prior=MM1, rng=0)
    assert (post.n, post.zeros) == (125, 25)
    assert post.predictive.cdf(0) == pytest.approx(26 / 127, abs=0.003)
    assert post.mean_load == pytest.approx(101 / 127 * (1 + X.sum()) / 101, rel=0.001)


@pytest.mark.parametrize("x", [[2.0], [2.0, 3.0], [0, 5.0, 5.0]])
def test_very_few_values_get_a_result_and_a_warning(x):
    post = quiet(x, arrival_rate=0.05, sweeps=2000)
    assert any("largely the prior" in text for text in post.warnings)
    assert 0 < post.queue.waiting_time.sf(1) < 1


def test_rounded_values_collapse_a_component_unless_the_resolution_is_given():
    x = np.round(np.random.default_rng(0).gamma(2, 5, 6000))
    collapsed = quiet(x[x > 0], sweeps=1500)
    assert any(
        "collapsed on the value" in text and "resolution" in text for text in collapsed.warnings
    )
    post = ph.posterior(ph.Trace(x, resolution=1), sweeps=3000, rng=0)
    assert "spread evenly over its tick" in post.notes[0]
    assert (post.n, post.zeros) == (6000, 0)
    assert post.predictive.cdf([3, 10, 30]) == pytest.approx(
        stats.gamma.cdf([3, 10, 30], 2, scale=5), abs=0.012
    )
    coarse = quiet(ph.Trace(np.floor(x / 8), resolution=1, rounding="down"), sweeps=10)
    assert any("tick of 1 is coarse" in text for text in coarse.warnings)


def test_a_prior_that_caps_the_components_is_named():
    x = np.random.default_rng(0).lognormal(0, 3, 500)
    assert any(
        "limit of 2 components" in text
        for text in quiet(x, prior={"max_components": 2}, sweeps=500).warnings
    )


def test_the_call_centres_chains_agree_or_say_that_they_do_not(traces):
    post = quiet(traces / "callcentre.txt", sweeps=2000)
    agree = max(post.diagnostics.rhat.values()) <= 1.05
    assert post.diagnostics.rhat["loglik"] <= 1.05
    assert agree != any("chains disagree" in text for text in post.warnings)
    assert post.diagnostics.rhat["mean"] <= 1.05
    assert post.predictive.mean() == pytest.approx(
        np.loadtxt(traces / "callcentre.txt").mean(), rel=0.002
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"service_times": []}, "empty"),
        ({"service_times": [0, 0]}, "every service time is zero"),
        ({"service_times": [1, -1]}, "index 1.*negative"),
        ({"service_times": [1e-80, 1e80]}, "within a factor"),
        ({"service_times": ph.Trace([1, 2], [0.5, 1])}, "weight 0.5.*whole counts"),
        ({"service_times": ph.Trace([1, 2], observed=[0, 0])}, "every positive.*right-censored"),
        ({"service_times": ph.Trace([1, 2], [1, 0.5], observed=[1, 0])}, "weight 0.5"),
        ({"service_times": ph.Trace([1, 2], truncated_below=0.5)}, "truncated"),
        ({"prior": {"tail": 1}}, "tail is 1"),
        ({"prior": {"tail_beta": 1e99}}, "tail_beta.*their unit"),
        ({"service_times": ph.summarize(X)}, "not their summary"),
        ({"interarrivals": [1, np.nan]}, "in the interarrival times.*NaN"),
        ({"interarrivals": [0, 0]}, "improper"),
        ({"interarrivals": ph.Trace([1, 2], observed=[1, 0])}, "interarrival times are censored"),
        ({"interarrivals": [1], "arrival_rate": 1}, "only one of"),
        ({"arrival_rate": 0}, "arrival_rate is 0"),
        ({"arrival_count": 3}, "Give both"),
        ({"arrival_count": 0, "period": 5}, "improper.*positive a and b"),
        *(
            ({"prior": {name: 0}}, f"{name} is 0.*improper")
            for name in ("phi", "alpha", "beta", "theta")
        ),
        ({"prior": {"beta": np.inf}}, "improper"),
        ({"prior": {"beta": 1e99}}, "beta.*their unit"),
        ({"prior": {"theta": 1.5}}, "theta is 1.5"),
        ({"prior": {"alpha": np.nan}}, "alpha is nan"),
        ({"prior": {"a": -1}}, "a is -1"),
        ({"prior": {"max_components": 0}}, "max_components is 0"),
        ({"prior": {"components": {1: 1, 3: 1}}}, "leaves out k = 2"),
        ({"prior": {"components": {1: 0}}}, "positive probability"),
        ({"prior": {"phi": [1, 2]}}, "phi has 2 entries"),
        ({"prior": {"kmax": 3}}, "no 'kmax'.*max_components"),
        ({"prior": 3}, "must be a Prior"),
        ({"sweeps": 3}, "sweeps is 3"),
        ({"sweeps": 100, "thin": 50}, "thin is 50"),
        ({"sweeps": 10**9, "thin": 1}, "Raise `thin`"),
        ({"burn_in": -1}, "burn_in is -1"),
        ({"chains": 0}, "chains is 0"),
        ({"jumps": "none"}, "jumps is 'none'"),
        ({"rng": "seed"}, "seed"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.posterior(**{"service_times": X} | options)


@settings(max_examples=60)
@given(
    st.lists(st.floats(1e-30, 1e30), min_size=1, max_size=12),
    st.sampled_from([1, 300, 10**6]),
    st.fixed_dictionaries(
        {},
        optional={
            "phi": st.sampled_from([0.01, 1e6]),
            "alpha": st.sampled_from([0.1, 1e6]),
            "theta": st.sampled_from([1e-3, 1]),
            "max_components": st.sampled_from([1, 40]),
        },
    ),
    st.sampled_from(["improved", "paper"]),
)
def test_awkward_data_and_priors_give_finite_draws(x, copies, prior, proposals):
    post = quiet(
        ph.Trace(x, [copies] * len(x)), prior=prior, sweeps=100, chains=2, proposals=proposals
    )
    assert np.isfinite([post.draws.mean, post.draws.loglik]).all()
    assert np.nansum(post.draws.weights, axis=2) == pytest.approx(1)
    post = post.with_arrivals(arrival_rate=0.7 / np.median(post.draws.mean)).with_prediction_draws(
        3
    )
    t = np.median(post.draws.mean) * np.array([0.1, 3.3, 100])
    for dist in post.predictive, post.queue.waiting_time, post.queue.busy_period:
        assert np.all(np.diff(np.r_[0, dist.cdf(t), 1]) > -1e-7)
    assert np.all(np.diff(post.queue.number_in_system.sf([0, 63, 64, 1000])) < 1e-8)
