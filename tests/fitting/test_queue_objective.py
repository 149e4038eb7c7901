import math

import numpy as np
import pytest
from scipy import optimize

import phasetype as ph
from phasetype import reference

from command import in_process

FAMILIES = "acyclic coxian general hyperexponential hyper-erlang hypoexponential erlang"
RNG = np.random.default_rng(5)
#: Three values hold a fifth of the work.
CLAIMS = np.append(RNG.lognormal(0, 1, 5000), [400, 700, 900])
GAMMA = RNG.gamma(3, 2, 800)


def objective(dist, x):
    return reference.queue_objective(dist.alpha, dist.T, x)


def pollaczek_khinchine(x, load):
    return load / (1 - load) * np.mean(x**2) / (2 * x.mean())


@pytest.mark.parametrize("family", FAMILIES.split())
def test_each_family_keeps_the_mean_and_reports_true_scores(family):
    x = GAMMA if family in ("erlang", "hypoexponential") else RNG.permutation(GAMMA) ** 2.5
    fit, plain = (ph.fit(x, 3, family, objective=each) for each in ("queue", "likelihood"))
    assert (fit.objective, plain.objective, plain.criterion) == ("queue", "likelihood", plain.bic)
    assert fit.dist.mean() == pytest.approx(x.mean(), rel=1e-10)
    assert fit.loglik == pytest.approx(np.log(reference.pdf(fit.dist.alpha, fit.dist.T, x)).sum())
    assert fit.history[-1] == pytest.approx(objective(fit.dist, x), rel=1e-8)
    assert fit.criterion == pytest.approx(fit.parameters * math.log(x.size) - 2 * fit.history[-1])
    assert objective(fit.dist, x) > objective(plain.dist, x) - 1e-6
    assert fit.loglik < plain.loglik + 1e-6


@pytest.mark.parametrize("family", ["acyclic", "general", "hyperexponential"])
@pytest.mark.parametrize("exact", [False, True])
def test_two_phases_reach_the_maximum_that_scipy_finds(family, exact):
    x = CLAIMS[-2500:]

    def loss(point):
        share, rates = 1 / (1 + math.exp(point[0])), np.exp(point[1:])
        density = np.exp(-np.outer(x, rates)) @ (rates * [1 - share, share])
        d = math.log(((1 - share) / rates[0] + share / rates[1]) / x.mean())
        return -np.mean((0.65 + 0.35 * x / x.mean()) * np.log(density)) + 0.35 * d + 5 * d * d

    best = optimize.minimize(loss, [5, -1, -6], method="Nelder-Mead", options={"xatol": 1e-8})
    share, rates = 1 / (1 + math.exp(best.x[0])), np.exp(best.x[1:])
    expected = ph.hyperexponential([1 - share, share], rates)
    expected *= x.mean() / expected.mean()
    found = ph.fit(x, 2, family, exact=exact, objective="queue").dist
    assert found.isf([0.5, 0.01, 1e-4]) == pytest.approx(expected.isf([0.5, 0.01, 1e-4]), rel=1e-3)


def test_it_gets_the_wait_where_the_likelihood_misses_it():
    waits = [
        ph.Queue(0.5 / CLAIMS.mean(), ph.fit(CLAIMS, 4, objective=each)).waiting_time.mean()
        for each in ("queue", "likelihood")
    ]
    truth = pollaczek_khinchine(CLAIMS, 0.5)
    assert waits[0] == pytest.approx(truth, rel=0.05)
    assert waits[1] != pytest.approx(truth, rel=0.2)


def test_the_true_model_is_found_and_bic_chooses_its_size():
    truth = ph.hyperexponential([0.9, 0.1], [2, 0.2])
    fit = ph.fit(truth.rvs(200_000, 1), objective="queue")
    assert fit.phases == 2
    assert fit.dist.ppf([0.5, 0.9, 0.999]) == pytest.approx(truth.ppf([0.5, 0.9, 0.999]), rel=0.03)
    assert "by lowest queue BIC" in str(fit)


def test_neither_the_unit_nor_the_threads_matter():
    fits = [
        ph.fit(k * CLAIMS, 4, threads=n, objective="queue") for k, n in ((1, 1), (1, 3), (1e6, 2))
    ]
    assert fits[0].loglik == fits[1].loglik
    assert fits[2].dist.isf(1e-3) == pytest.approx(1e6 * fits[0].dist.isf(1e-3), rel=1e-4)


def test_zeros_become_mass_at_zero():
    x = np.random.default_rng(0).permutation(np.append(GAMMA, np.zeros(200)))
    with pytest.warns(ph.FitWarning, match="zeros"):
        dist = ph.fit(x, 3, objective="queue").dist
    assert (dist.mass_at_zero, dist.mean()) == pytest.approx((0.2, x.mean()))


TRUTH = ph.hyperexponential([0.8, 0.2], [1, 0.1])
DRAWS = TRUTH.rvs(100_000, 2)


@pytest.mark.parametrize(
    "trace",
    [
        ph.Trace(np.minimum(DRAWS, 15), observed=DRAWS < 15),
        ph.Trace(np.floor(DRAWS), resolution=1, rounding="down"),
        ph.Trace(DRAWS[DRAWS > 0.5], truncated_below=0.5),
        ph.Trace(DRAWS[DRAWS < 30], truncated_above=30),
    ],
    ids=["censored", "rounded", "truncated below", "truncated above"],
)
def test_incomplete_values_give_the_true_wait(trace):
    fit = ph.fit(trace, 2, objective="queue")
    waits = (ph.Queue(0.7 / d.mean(), d).waiting_time.ppf(0.99) for d in (fit.dist, TRUTH))
    assert next(waits) == pytest.approx(next(waits), rel=0.07)
    assert fit.dist.mean() == pytest.approx(TRUTH.mean(), rel=0.03)
    assert fit.loglik == pytest.approx(ph.judge(fit.dist, trace).loglik, rel=1e-8)


def test_one_censored_value_does_not_cost_the_tail():
    trace = ph.Trace(CLAIMS, observed=np.arange(CLAIMS.size) > 0)
    wait = ph.Queue(0.5 / CLAIMS.mean(), ph.fit(trace, 4, objective="queue")).waiting_time.mean()
    assert wait == pytest.approx(pollaczek_khinchine(CLAIMS, 0.5), rel=0.05)


@pytest.mark.no_kernels
def test_every_entry_takes_the_objective(tmp_path):
    own = ph.fit(CLAIMS, 3, objective="queue")
    assert ph.fit_many({"a": CLAIMS}, 3, objective="queue")["a"].loglik == own.loglik
    again = ph.fit_many({"a": CLAIMS}, init={"a": own}, objective="queue")["a"]
    assert again.loglik == pytest.approx(own.loglik, rel=1e-5)
    assert ph.bootstrap(own, lambda d: d.scv(), 20).high > own.dist.scv() / 2
    ranking = ph.compare(CLAIMS, 3, objective="queue")
    scores = [entry.fit.criterion for entry in ranking]
    assert scores == pytest.approx(sorted(scores), rel=1e-7)
    assert ranking.best.history[-1] == pytest.approx(objective(ranking.best.dist, CLAIMS))
    assert "lowest queue BIC first" in str(ranking)
    np.savetxt(path := tmp_path / "claims.txt", CLAIMS)
    flags = path, "-p", 3, "--objective", "queue", "--json"
    assert in_process("fit", *flags).json["loglik"] == own.loglik
    assert in_process("compare", *flags).json["fits"][0]["objective"] == "queue"


@pytest.mark.no_kernels
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "wait"}, "must be one of: likelihood, queue"),
        ({"objective": "queue", "family": "discrete"}, "a continuous family"),
        ({"objective": "queue", "method": "em"}, 'Use `method="auto"`'),
    ],
)
def test_what_it_is_not_for_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.fit([1, 2, 3], 1, **options)


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
@pytest.mark.parametrize("name", ["motor", "danish", "nasa", "gpujobs", "callcentre"])
def test_a_real_trace_gives_the_wait_of_its_resampled_values(traces, name):
    x, rng = np.loadtxt(traces / f"{name}.txt"), np.random.default_rng(0)
    dist = ph.fit(x, 8, objective="queue").dist
    for load in 0.5, 0.8:
        # A wait is a geometric number of residuals: each a uniform share of a length-biased value.
        counts = rng.geometric(1 - load, 400_000) - 1
        residuals = rng.choice(x, counts.sum(), p=x / x.sum()) * rng.random(counts.sum())
        waits = np.bincount(np.repeat(np.arange(counts.size), counts), residuals, counts.size)
        found = ph.Queue(load / x.mean(), dist).waiting_time.ppf(0.99)
        assert 0.9 < found / np.quantile(waits, 0.99) < 1.1
