"""Fits with a transform."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import phasetype as ph
from phasetype.report._save import findings_of

from command import in_process

pytestmark = pytest.mark.no_kernels

RNG = np.random.default_rng(0)
#: With one phase: SciPy's distribution of the base's rate and the parameters, and the truth.
ONE_PHASE = {
    "pareto": (lambda rate, scale: stats.lomax(rate, scale=scale), [1.5, 20]),
    "weibull": (lambda rate, k: stats.weibull_min(k, scale=rate ** (-1 / k)), [0.3, 0.6]),
    "loglogistic": (lambda rate, scale, k: stats.burr12(k, rate, scale=scale), [0.8, 5, 3]),
    "gompertz": (lambda rate, b: stats.gompertz(rate / b, scale=1 / b), [0.01, 0.1]),
}


@pytest.mark.parametrize("kind", ["exact", "incomplete"])
@pytest.mark.parametrize("transform", ONE_PHASE)
def test_one_phase_has_scipy_s_maximum(transform, kind):
    family, truth = ONE_PHASE[transform]
    x = family(*truth).rvs(3000, np.random.default_rng(0))
    start, ended = 0, np.ones(x.size, bool)
    if kind == "incomplete":
        start = family(*truth).ppf(0.1)
        x = x[x > start]
        lost = start + np.random.default_rng(1).exponential(6 * np.median(x), x.size)
        x, ended = np.minimum(x, lost), x <= lost

    def loglik(logs):
        known = family(*np.exp(logs))
        return (
            known.logpdf(x[ended]).sum()
            + known.logsf(x[~ended]).sum()
            - x.size * known.logsf(start)
        )

    best = optimize.minimize(lambda logs: -loglik(logs) / x.size, np.log(truth), tol=1e-9)
    found = ph.fit(ph.Trace(x, observed=ended, truncated_below=start), 1, transform=transform)
    own = [-found.dist.base.T[0, 0], *np.atleast_1d(found.dist.parameter)]
    assert found.loglik == pytest.approx(loglik(np.log(own)), abs=1e-5)
    assert found.loglik > loglik(best.x) - 1e-4
    assert found.parameters == len(truth)


def test_one_lognormal_phase_is_the_weibull_fit_of_the_logarithms():
    logs = stats.weibull_min(2.5, scale=3).rvs(3000, np.random.default_rng(0))
    shape, _, scale = stats.weibull_min.fit(logs, floc=0)
    found = ph.fit(np.expm1(logs), 1, transform="lognormal")
    assert_allclose([found.dist.parameter, found.dist.base.mean()], [shape, scale**shape], 1e-3)


@pytest.mark.poor_fit
@pytest.mark.parametrize("minimum", [1e-4, 100])
def test_a_long_trace_gets_the_shifted_exponential_s_maximum(minimum):
    """The summary holds each of the values near the small minimum, and not those near the large."""
    x = minimum + np.random.default_rng(0).gamma(3, size=2**20)
    found = ph.fit(x, 1, transform="shift")
    assert found.dist.parameter == pytest.approx(x.min(), abs=1e-5)
    assert found.loglik / x.size == pytest.approx(-1 - np.log(x.mean() - x.min()), abs=1e-5)
    sharp = ph.fit(x, 3, transform="shift")
    assert sharp.loglik == pytest.approx(sharp.dist.logpdf(x).sum(), abs=1e-3)
    assert sharp.loglik > stats.gamma(3, minimum).logpdf(x).sum()


@pytest.mark.parametrize("transform", ["pareto", "lognormal", "shift"])
def test_several_phases_beat_the_truth_and_keep_zeros(transform):
    base = ph.PhaseType([0.6, 0.3], [[-4, 3], [0, -2]])
    truth = ph.TransformedPhaseType(base, transform, 2)
    x = truth.rvs(5000, rng=0)
    with pytest.warns(ph.FitWarning, match="zeros"):
        found = ph.fit(x, 2, transform=transform)
    assert found.dist.mass_at_zero == pytest.approx(np.mean(x == 0))
    assert found.loglik == pytest.approx(ph.judge(found.dist, x).loglik, abs=1e-4)
    assert 0 < found.loglik - ph.judge(truth, x).loglik < 10


@pytest.mark.parametrize("minimum", [100, 1e7])
def test_a_shift_finds_a_hard_minimum(minimum):
    x = minimum + np.random.default_rng(1).gamma(2, 2, 10**4)
    found = ph.fit(x, transform="shift")
    assert found.phases == 2
    assert found.dist.ppf(0.99) - minimum == pytest.approx(
        stats.gamma(2, scale=2).ppf(0.99), rel=0.03
    )
    assert found.loglik == pytest.approx(found.dist.logpdf(x).sum(), abs=1e-3)
    spread = ph.bootstrap(found, lambda d: d.mean(), 30).standard_error
    assert spread == pytest.approx(x.std() / 100, rel=0.35)
    assert ph.goodness_of_fit(found, None, 19).pvalue > 0.05


@pytest.mark.poor_fit
@pytest.mark.filterwarnings("ignore:The (shape|scale) of the transform")
@pytest.mark.parametrize("seed", [0, 1])
def test_a_steep_transform_of_narrow_data_reports_its_true_score(seed):
    x = 100 + np.random.default_rng(seed).gamma(2, 2, 2000)
    found = ph.fit(x, 3, transform="loglogistic")
    assert found.loglik == pytest.approx(found.dist.logpdf(x).sum(), abs=0.01)
    assert found.loglik > stats.fisk(*stats.fisk.fit(x, 50, floc=0, scale=104)).logpdf(x).sum()


def test_a_shift_of_a_stream_stays_below_its_least_value():
    x = 100 + RNG.gamma(2, 2, 10**4)
    with pytest.warns(ph.FitWarning, match="too sharp for the summary"):
        found = ph.fit(iter(np.split(x, 10)), 2, transform="shift")
    assert abs(found.loglik - found.dist.logpdf(x).sum()) < 3 * found.summary_error * x.size
    assert 99.5 < found.dist.parameter < x.min()
    assert found.dist.ppf(0.99) == pytest.approx(np.quantile(x, 0.99), rel=0.01)


def test_spare_phases_do_not_set_the_tail_s_index():
    known = stats.lomax(1.5)
    for seed in range(3):
        found = ph.fit(known.rvs(10**5, np.random.default_rng(seed)), 3, transform="pareto")
        assert found.phases == 3
        assert found.dist.tail_index == pytest.approx(1.5, rel=0.03)
        assert found.dist.isf(1e-7) == pytest.approx(known.isf(1e-7), rel=0.3)


@pytest.mark.parametrize(
    ("transform", "values", "side"),
    [
        ("pareto", RNG.gamma(1.3, 1, 2000), "upper"),
        ("gompertz", RNG.gamma(0.8, 1, 2000), "lower"),
    ],
)
def test_a_parameter_that_runs_to_its_bound_is_reported(transform, values, side):
    with pytest.warns(ph.FitWarning, match=f"ran to its {side} bound.*fit without it"):
        found = ph.fit(values, 1, transform=transform)
    assert found.loglik == pytest.approx(
        stats.expon(scale=values.mean()).logpdf(values).sum(), abs=0.01
    )


@pytest.mark.filterwarnings("ignore:The body has set")
def test_the_bootstrap_and_the_test_fit_the_parameter_again():
    x = RNG.weibull(0.7, 4000)
    found = ph.fit(x, 1, transform="weibull")
    spread = ph.bootstrap(found, lambda d: d.parameter, 60).standard_error
    assert_allclose(spread, 0.7 * 6**0.5 / np.pi / 4000**0.5, 0.25)  # from Fisher's information
    assert ph.goodness_of_fit(found, x, 19).pvalue > 0.05
    assert ph.goodness_of_fit(ph.fit(x, 1, transform="pareto"), x, 19).pvalue == 0.05


def test_a_plain_fit_names_the_transform_that_compare_ranks_first():
    x = stats.lomax(1.2).rvs(20_000, RNG)
    assert 'try `transform="pareto"`' in " ".join(str(ph.fit(x)).split())
    assert "transform" not in str(ph.fit(RNG.gamma(30, 1, 20_000), family="erlang"))
    ranking = ph.compare(x, families=["acyclic", "erlang+weibull"], transforms=["pareto"])
    assert [entry.name for entry in ranking] == ["pareto", "acyclic", "erlang+weibull"]
    assert "inf" in str(ranking.best)  # its standard deviation


def test_the_command_saves_and_reports_it(tmp_path):
    np.savetxt(path := tmp_path / "x.txt", stats.lomax(0.9).rvs(2000, RNG))
    files = "-o", tmp_path / "m.json", "--report", tmp_path / "r.html"
    found = in_process(
        "fit", path, "-p", 1, "--transform", "pareto", "--bootstrap", 5, "--json", *files
    ).json
    assert (found["transform"], found["bootstrap"]["std"]["estimate"]) == ("pareto", None)
    model = ph.load(tmp_path / "m.json")
    assert model.tail_index == pytest.approx(0.9, rel=0.15)
    assert "falls as a power" in (tmp_path / "r.html").read_text()
    assert "falls as a power" in findings_of(model).answer[1]


@pytest.mark.filterwarnings("ignore:The trace is strongly autocorrelated")
def test_danish_losses_reach_matrixdist_s_score(traces):
    x = np.loadtxt(traces / "danish.txt") - 1
    assert ph.fit(x[x > 0], 3, transform="pareto").dist.logpdf(x[x > 0]).mean() > -1.544331


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"transform": "gev"}, "pareto, weibull"),
        ({"transform": "pareto", "method": "minimal"}, "maximum likelihood"),
        ({"transform": "pareto", "objective": "queue"}, "maximum likelihood"),
        ({"transform": "pareto", "init": ph.exponential(1)}, "must be a TransformedPhaseType"),
    ],
)
def test_what_does_not_go_with_a_transform_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.fit([1, 2, 3], **options)


def test_a_shift_does_not_spend_a_phase_on_a_tied_least_value():
    days = np.ceil(3 * np.random.default_rng(0).weibull(2, 500))
    assert ph.fit(days, 2, transform="shift").dist.parameter <= 0.5


def test_the_bootstrap_of_a_hard_minimum_reaches_below_the_least_value():
    x = 100 + np.random.default_rng(0).exponential(2, 500)
    found = ph.bootstrap(ph.fit(x, 1, transform="shift"), lambda d: d.parameter, 200)
    assert found.high < x.min()
    assert x.min() - found.low == pytest.approx(2 * np.log(40) / 500, rel=0.3)
