"""Valid input past a limit raises LimitError before the work starts, and its advice works."""

import math
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import phasetype as ph
from phasetype.fitting import _bootstrap

from command import in_process

pytestmark = [pytest.mark.no_kernels, pytest.mark.filterwarnings("ignore::phasetype.FitWarning")]

X = np.random.default_rng(0).exponential(1, 100)
ONE = ph.exponential(1)
DENSE = ph.PhaseType(np.full(20, 0.05), np.ones((20, 20)) - 21 * np.eye(20))


def plain(model):
    return type(model)(model.alpha, model.T)


def numbers_in(error, after):
    advice = str(error.value).partition(after)[2]
    return [int(text.replace(",", "")) for text in re.findall(r"\d[\d,]*", advice)]


@pytest.mark.parametrize(
    "call",
    [
        lambda: ph.erlang(10**8, 1),
        lambda: ph.minimum([DENSE] * 12),
        lambda: ph.minimum([DENSE] * 6).alpha,
        lambda: ph.minimum([DENSE] * 5).T,
        lambda: ph.minimum([DENSE] * 5).laplace(-0.1),
        lambda: ph.erlang(1000, 1).residual(1e6),
        lambda: ph.erlang(4000, 1).geometric_sum(0.5).poisson_count(1),
        lambda: ph.erlang(3000, 1).to_ciw(),
        lambda: ONE.moment(10**6),
        lambda: ONE.rvs(2**40),
        lambda: ph.fit(X, 129),
        lambda: ph.fit(X, 2, starts=10**4),
        lambda: ph.fit(X, 100, "hyper-erlang", branches=65),
        lambda: ph.fit([1, 10**12], 1, "discrete"),
        lambda: ph.fit([1, 1.0001], family="erlang", method="moments"),
        lambda: ph.fit_many(dict.fromkeys(range(100_001), X)),
        lambda: ph.compare(X, 2000, ["acyclic", "general"]),
        lambda: ph.bootstrap(ph.fit(X, 1), lambda d: np.zeros(10**6), 10**6),
        lambda: ph.posterior(X, chains=1000),
        lambda: ph.posterior(X, sweeps=10**9, thin=1),
        lambda: ph.posterior(X, sweeps=10**11, threads=256),
        lambda: ph.posterior(X, burn_in=10**12),
        lambda: ph.posterior(X, prior={"max_components": 101}),
    ],
)
def test_valid_input_past_a_limit_is_a_limit_error(call):
    with pytest.raises(ph.LimitError):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ph.erlang(0, 1),
        lambda: ph.erlang(math.inf, 1),
        lambda: ph.PhaseType([1], [[1]]),
        lambda: ONE.loss(1, order=3),
        lambda: ph.fit(X, 3, "hyper-erlang", branches=4),
        lambda: ph.compare([-1.0, 1.0]),
        lambda: ph.posterior(X, sweeps=100, thin=100),
        lambda: ph.posterior(X, sweeps=100, chains=1).model(1, 0),
    ],
)
def test_bad_input_is_no_limit_error(call):
    with pytest.raises(ValueError, match=r"must|negative") as error:
        call()
    assert not isinstance(error.value, ph.LimitError)


def test_an_error_of_the_engine_keeps_its_type_in_a_pickle():
    with pytest.raises(ph.LimitError) as error:
        ph.minimum([DENSE] * 12)
    copy = pickle.loads(pickle.dumps(error.value))
    assert (type(copy), str(copy)) == (ph.LimitError, str(error.value))


def test_a_table_of_fits_keeps_the_type_of_each_error():
    traces = {"huge": [1, 10**12], "negative": [1, -1], "fine": [1, 2, 4]}
    table = pickle.loads(pickle.dumps(ph.fit_many(traces, 1, "discrete")))
    assert list(table) == ["fine"]
    assert {name: type(error) for name, error in table.errors.items()} == {
        "huge": ph.LimitError,
        "negative": ValueError,
    }
    assert "limit is 1,000,000,000" in table.failures["huge"]


def test_a_file_past_a_limit_keeps_the_type_under_its_name(tmp_path):
    path = tmp_path / "model.json"
    ph.erlang(12345, 1).save(path)
    path.write_text(path.read_text().replace("12345", "123456789"))
    with pytest.raises(ph.LimitError, match=r"model\.json.*limit is 10,000,000"):
        ph.load(path)


def test_the_most_sweeps_that_the_error_names_do_start():
    with pytest.raises(ph.LimitError, match="limit is 2 days") as error:
        ph.posterior(X, sweeps=10**11)
    sweeps, burn_in = numbers_in(error, "Ask for")
    assert sweeps > 10**10
    with pytest.raises(ZeroDivisionError):
        ph.posterior(X, sweeps=sweeps, burn_in=burn_in, progress=lambda now: 1 / 0)


def test_a_bootstrap_of_weeks_is_refused_after_three_replicates(monkeypatch):
    models = []  # on this clock, each call of the statistic takes an hour
    monkeypatch.setattr(_bootstrap, "monotonic", lambda: 3600 * len(models))
    fit, statistic = ph.fit(X, 1), lambda model: models.append(model) or model.mean()
    with pytest.raises(ph.LimitError, match=r"480 replicates would take 20\.0 days") as error:
        ph.bootstrap(fit, statistic, 480)
    assert len(models) == 1 + 3
    (replicates,) = numbers_in(error, "Ask for")
    assert len(ph.bootstrap(fit, statistic, replicates).values) == replicates == 24


def test_the_command_refuses_sweeps_that_would_take_weeks(tmp_path):
    np.savetxt(path := tmp_path / "services.txt", X)
    outcome = in_process("bayes", path, "--sweeps", 100_000_000_000)
    assert (outcome.status, outcome.stdout) == (1, "")
    assert "limit is 2 days" in outcome.stderr


def test_draws_that_no_disk_holds_are_refused_but_fewer_are_written(tmp_path):
    ONE.save(model := tmp_path / "model.json")
    outcome = in_process("sample", model, "--size", 10**15, "-o", tmp_path / "draws.txt")
    assert outcome.status == 1
    assert "Ask for fewer" in outcome.stderr
    assert list(tmp_path.iterdir()) == [model]
    assert in_process("sample", model, "--size", 5, "-o", tmp_path / "draws.txt").status == 0


def stiff_sum():
    return sum(ph.erlang(3000, rate) for rate in (1, 1e3, 2, 5))


# Followed until the limit is reached, each of these would take half a minute.
STIFF = {
    "sum": lambda: stiff_sum().cdf(5100),
    "the last of many times": lambda: stiff_sum().cdf(np.linspace(0, 6000, 20_000)),
    "quantile": lambda: stiff_sum().median(),
    "maximum": lambda: ph.maximum(stiff_sum(), ONE).cdf(5100),
    "residual": lambda: stiff_sum().residual(5000).alpha,
    "random sum": lambda: (ph.erlang(3000, 3) + ONE / 100).geometric_sum(0.01).cdf(5e4),
    "a slow phase first": lambda: plain(1000 * ONE + ph.erlang(5000, 1e3)).sf(5e3),
    "steps": lambda: plain(ph.geometric(1e-6) + ph.negative_binomial(5000, 0.5)).sf(5e6),
    "far tail": lambda: ph.minimum([DENSE] * 3).geometric_sum(0.5).logsf(1e4),
}


@pytest.mark.parametrize("name", STIFF)
def test_a_large_stiff_model_is_refused(name):
    with pytest.raises(ph.LimitError, match="too stiff"):
        STIFF[name]()


@pytest.mark.parametrize(
    ("phases", "fast", "time"),
    [(5000, 1e3, 10), (100, 1e3, 5e3), (5000, 2, 5e3)],
    ids=["earlier", "fewer phases", "slower"],
)
def test_the_advice_for_a_stiff_sum_works(phases, fast, time):
    model = plain(1000 * ONE + ph.erlang(phases, fast))  # see "a slow phase first"
    assert_allclose(model.sf(time), math.exp(-time / 1000) / (1 - 1e-3 / fast) ** phases, 1e-10)


def test_a_long_walk_is_not_refused_if_its_mass_lies_in_few_phases():
    # Five million steps over all 5,001 phases would be past the limit.
    model = plain(ph.erlang(5000, 1e3) + 1000 * ONE)
    assert_allclose(model.sf(5e3), math.exp(-5 - 5000 * math.log1p(-1e-6)), 1e-9)


def test_a_long_walk_is_not_refused_if_its_mass_runs_out():
    model = plain(ph.erlang(3000, 100) + ph.erlang(3000, 1e3))
    assert model.sf(1e6) == 0


def test_a_large_model_gives_its_values_in_the_order_asked():
    model, known = plain(ph.erlang(500, 1)), stats.gamma(500)
    x = np.array([500, math.nan, 450, math.inf, 550, -1] * 20)
    assert_allclose(model.sf(x), known.sf(x), 1e-11)
    assert_allclose(model.isf([0.5, 0.01, 0.9]), known.isf([0.5, 0.01, 0.9]), 1e-11)
