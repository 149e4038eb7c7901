import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import phasetype as ph

import oracle
import textbook

DENSE = textbook.continuous(1, 8, 0.25)
LOOP = ph.PhaseType([1, 0], [[-1, 1], [3, -3.05]])


def assert_counts_match(draws, edges, cdf):
    """Pearson's test, which sees faults in narrow or rare ranges that a cdf hides."""
    edges = np.unique(edges)
    seen = np.bincount(np.searchsorted(edges, draws), minlength=edges.size + 1)
    assert stats.chisquare(seen, np.diff([0, *cdf(edges), 1]) * draws.size).pvalue > 1e-5


LEVELS = np.r_[1e-5, 1e-4, 1e-3, np.linspace(0.002, 0.998, 499), 1 - np.logspace(-3, -5, 5)]


@pytest.mark.parametrize(
    ("model", "known"),
    [
        (ph.exponential(2), stats.expon(scale=0.5)),
        *((ph.erlang(shape, 2), stats.gamma(shape, scale=0.5)) for shape in (3, 9, 100_000)),
        *((ph.geometric(p), stats.geom(p)) for p in (0.3, 1e-9)),
        *(
            (ph.negative_binomial(k, p), stats.nbinom(k, p, loc=k))
            for k, p in [(3, 0.6), (12, 0.5), (10**5, 0.01)]
        ),
    ],
    ids=lambda value: repr(value) if hasattr(value, "phases") else "scipy",
)
def test_families_follow_scipy_s_distributions(model, known):
    assert_counts_match(model.rvs(2_000_000, rng=1), known.ppf(LEVELS), known.cdf)


@pytest.mark.parametrize(
    "model",
    [
        DENSE,
        LOOP,
        textbook.discrete(2, 5, 0.25),
        ph.coxian([4, 2, 1], [0.5, 1]),
        ph.hyper_erlang([0.001, 0, 0.999], [30, 1, 2], [1, 1, 5]),
        ph.erlang(2, 1).geometric_sum(1e-9),
    ],
    ids=["dense", "many visits", "discrete", "coxian", "hyper-erlang", "long random sum"],
)
def test_draws_follow_the_cdf(model):
    assert_counts_match(model.rvs(1_000_000, rng=2), model.ppf(LEVELS), model.cdf)


@pytest.mark.parametrize("name", oracle.HARD_MODELS)
def test_hard_models_are_drawn_right_even_with_a_billion_jumps_a_path(name):
    model = ph.PhaseType(*oracle.HARD_MODELS[name])
    textbook.assert_draws_follow(model, model.rvs(20_000, rng=3))


def test_a_long_stiff_birth_and_death_passage_can_be_drawn():
    T = np.diag(np.ones(500), 1) + np.diag(np.full(500, 1.03125), -1)
    T -= np.diag(T.sum(axis=1) + np.eye(501)[-1])
    model = ph.PhaseType(np.eye(501)[0], T)
    assert stats.kstest(model.rvs(50, rng=0), stats.expon(scale=model.mean()).cdf).pvalue > 1e-4


def test_work_that_restarts_a_trillion_times_can_be_drawn():
    model = ph.erlang(40, 1).with_failures(1, ph.exponential(1), "restart")
    draws = model.rvs(5000, rng=0)
    assert stats.kstest(draws, stats.expon(scale=2 * (2**40 - 1)).cdf).pvalue > 1e-5


@pytest.mark.parametrize(
    "model",
    [DENSE, LOOP.geometric_sum(1e-6), ph.maximum(ph.geometric(0.1), textbook.discrete(1, 3))],
)
def test_the_stream_depends_on_the_seed_alone(model, monkeypatch):
    monkeypatch.setenv("PHASETYPE_THREADS", "1")
    alone = model.rvs(30_000, random_state=7)
    for threads in "2", "5":
        monkeypatch.setenv("PHASETYPE_THREADS", threads)
        assert_array_equal(model.rvs(30_000, rng=np.random.default_rng(7)), alone)
    assert_array_equal(model.rvs((3, 5), 7).ravel(), alone[:15])
    assert not np.array_equal(model.rvs(15, 8), alone[:15])


def test_runs_and_neighbouring_seeds_are_independent():
    model = ph.exponential(1)
    runs = np.vstack([model.rvs((50, 4096), seed) for seed in (0, 1)])
    assert np.abs(np.corrcoef(runs) - np.eye(100)).max() < 5.5 / 64
    assert np.unique(runs).size == runs.size


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_generator_advances(make):
    source = make(0)
    first, second = DENSE.rvs(20, source), DENSE.rvs(20, source)
    assert_array_equal(first, DENSE.rvs(20, make(0)))
    assert not np.array_equal(first, second)


def test_sizes_and_types_follow_scipy():
    assert isinstance(DENSE.rvs(), float)
    assert DENSE.rvs(size=(2, 0, 3)).shape == (2, 0, 3)
    assert DENSE.rvs(1e3).shape == (1000,)
    assert ph.geometric(0.5).rvs(4).dtype == np.int64
    assert ph.geometric(0.5).rvs(0).size == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": -1}, "at least 0"),
        ({"size": 2.5}, "whole number"),
        ({"size": math.inf}, "whole number"),
        ({"size": (10**9, 10**9)}, "limit"),
        ({"rng": -1}, "seed"),
        ({"random_state": "x"}, "seed"),
        ({"random_state": 1, "rng": 1}, "Give one"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        DENSE.rvs(**options)


def test_a_count_beyond_64_bits_is_refused():
    with pytest.raises(ValueError, match="64-bit"):
        ph.geometric(1e-30).rvs(3, 0)
