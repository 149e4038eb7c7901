"""Shapes, conventions and refusals of PhaseType."""

import copy
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import phasetype as ph

import oracle

ERLANG = ph.PhaseType(*oracle.series([2, 2, 2]))
GAMMA = stats.gamma(3, scale=0.5)


@pytest.mark.parametrize("function", ["pdf", "cdf", "sf", "logpdf", "logcdf", "logsf"])
def test_edges_of_the_support_follow_scipy(function):
    x = [-np.inf, -1, -0.0, 0, 1, np.inf, np.nan]
    for dist, frozen in (ERLANG, GAMMA), (ph.PhaseType([1], [[-2]]), stats.expon(scale=0.5)):
        with np.errstate(invalid="ignore"):
            exact = getattr(frozen, function)(x)
        if function.endswith("pdf"):  # SciPy's gamma computes inf - inf there
            exact[5] = 0 if function == "pdf" else -np.inf
        assert_allclose(getattr(dist, function)(x), exact, 1e-13)


@pytest.mark.parametrize("function", ["ppf", "isf"])
def test_edges_of_the_probabilities_follow_scipy(function):
    q = [-np.inf, -1e-300, 0, 1e-300, 0.5, 1 - 1e-16, 1, 1 + 1e-15, np.inf, np.nan]
    assert_allclose(getattr(ERLANG, function)(q), getattr(GAMMA, function)(q), 1e-13)


def test_hazard_is_zero_before_the_support_and_tends_to_the_slowest_rate():
    dist = ph.PhaseType([0.5, 0.5], [[-1, 0], [0, -3]])
    assert_allclose(dist.hazard([-1, 0, 1e4, np.inf, np.nan]), [0, 2, 1, 1, np.nan], 1e-13)


@pytest.mark.parametrize("atom", [0.25, 0.75])
def test_mass_at_zero_is_in_the_cdf_and_the_quantiles(atom):
    dist = ph.PhaseType([1 - atom], [[-2]])
    assert dist.mass_at_zero == atom
    assert_allclose(dist.cdf([-1e-300, 0, 1]), [0, atom, 1 - (1 - atom) * math.exp(-2)], 1e-14)
    assert_allclose([dist.sf(0), dist.pdf(0)], [1 - atom, 2 * (1 - atom)], 1e-14)
    assert_array_equal(dist.ppf([0, atom / 2, atom]), 0)
    assert_array_equal(dist.isf([1, 1 - atom]), 0)
    q = np.array([atom + 1e-3, 0.9])
    assert_allclose(dist.ppf(q), -np.log((1 - q) / (1 - atom)) / 2, 1e-12)
    assert_allclose([dist.moment(0), dist.mean()], [1, (1 - atom) / 2], 1e-14)


def test_all_mass_may_be_at_zero():
    dist = ph.PhaseType([0], [[-1]])
    assert (dist.cdf(0), dist.sf(0), dist.pdf(1), dist.ppf(0.9), dist.mean(), dist.var()) == (
        1,
        0,
        0,
        0,
        0,
        0,
    )


def test_rounding_in_alpha_is_not_mass_at_zero():
    dist = ph.PhaseType([1 / 3] * 3, -np.eye(3))
    assert dist.mass_at_zero == 0
    assert_allclose(dist.cdf(1e-30), 1e-30, 1e-14)


GRID = np.arange(1, 25).reshape(2, 3, 4)
UNALIGNED = np.frombuffer(b"\0" + GRID.astype(float).tobytes(), offset=1)


@pytest.mark.parametrize(
    "x",
    [
        *(GRID.astype(dtype) for dtype in ("f2", "f4", ">f8", "g", "i1", "u8", "?", "O")),
        *(np.asfortranarray(GRID / 4), (GRID / 4).T, (GRID / 4)[::-1, 1:, ::2], UNALIGNED),
        *(np.broadcast_to(2.0, (3, 2)), np.empty((0, 3)), [[1, 2.5]], range(3)),
    ],
)
def test_any_shape_layout_and_real_dtype(x):
    result = ERLANG.cdf(x)
    assert (result.shape, result.dtype) == (np.shape(x), np.float64)
    assert_allclose(result, GAMMA.cdf(np.asarray(x, dtype=float)), 1e-13)


def test_a_scalar_gives_a_scalar():
    assert all(isinstance(ERLANG.pdf(x), float) for x in (1, 1.5, np.float32(2), np.array(2.0)))


def test_a_value_does_not_depend_on_its_neighbours_or_the_threads(monkeypatch):
    dist = ph.PhaseType(*oracle.HARD_MODELS["dense and stiff"])
    x = np.random.default_rng(0).lognormal(0, 4, 30_000)
    monkeypatch.setenv("PHASETYPE_THREADS", "3")
    together = dist.logpdf(x)
    assert_array_equal(together[::300], [dist.logpdf(one) for one in x[::300]])
    monkeypatch.setenv("PHASETYPE_THREADS", "1")
    assert_array_equal(dist.logpdf(x[::-1])[::-1], together)


@pytest.mark.parametrize("x", ["1", [1, None], 1j, [[1], [1, 2]], np.ma.masked_equal([1, 2], 2)])
def test_arguments_that_are_not_real_numbers_are_refused(x):
    with pytest.raises(ValueError, match=r"^x "):
        ERLANG.pdf(x)


@pytest.mark.parametrize("order", [-1, 1.5, "2", math.nan, math.inf, 10**9])
def test_bad_moment_orders_are_refused(order):
    with pytest.raises(ValueError, match="order"):
        ERLANG.moment(order)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_a_model_is_immutable_and_apart_from_its_inputs(form):
    alpha, T = np.array([0.5, 0.5]), form([[-2.0, 1], [0, -1]])
    dist = ph.PhaseType(alpha, T)
    alpha[0] = 0
    T *= 7
    with pytest.raises(ValueError, match="read-only"):
        dist.alpha[0] = 1
    with pytest.raises(AttributeError):
        dist.T = T
    if sparse.issparse(T):
        dist.T.data[:] = 0
    else:
        with pytest.raises(ValueError, match="WRITEABLE"):
            dist.T.flags.writeable = True
    for same in dist, pickle.loads(pickle.dumps(dist)), copy.deepcopy(dist):
        assert sparse.issparse(same.T) == sparse.issparse(T)
        assert_array_equal(sparse.csr_array(same.T).toarray(), [[-2, 1], [0, -1]])
        assert (same.phases, same.alpha.tolist(), same.mean()) == (2, [0.5, 0.5], 1)


def test_repeated_sparse_entries_add_up():
    T = sparse.coo_array(([-1.0, -3.0], ([0, 0], [0, 0])), shape=(1, 1))
    assert ph.PhaseType([1], T).mean() == 0.25


@pytest.mark.parametrize(
    ("alpha", "T", "cause"),
    [
        ([], [], "one probability for each phase"),
        ([1, 0], [[-1]], "shape"),
        ([1], [[-1, 0]], "shape"),
        ([-0.1, 1], -np.eye(2), r"alpha\[0\] is -0.1"),
        ([np.nan], [[-1]], r"alpha\[0\] is nan"),
        ([0.7, 0.7], -np.eye(2), "more than 1"),
        ([1], [[np.nan]], "finite"),
        ([1], [[-np.inf]], "finite"),
        ([1], [[-1j]], "real numbers"),
        ([1], sparse.csr_array([[-1j]]), "real numbers"),
        ([1], [[1]], "diagonal must be negative"),
        ([1, 0], [[-1, 1], [0, 0]], r"T\[1, 1\] is 0"),
        ([1, 0], [[-1, -0.5], [0, -1]], r"T\[0, 1\] is -0.5"),
        ([1], [[-1e-320]], "another unit"),
    ],
)
def test_invalid_models_are_refused_with_their_cause(alpha, T, cause):
    with pytest.raises(ValueError, match=cause):
        ph.PhaseType(alpha, T)


@pytest.mark.parametrize("scale", [1e-15, 1, 1e15])
def test_generators_are_judged_relative_to_their_rates(scale):
    rounded = np.array([[-0.3, 0.1, 0.2], [0, -1, 0], [0, 0, -1]]) * scale
    assert_allclose(ph.PhaseType([1, 0, 0], rounded).mean() * scale, 1 / 0.3 + 1, 1e-14)
    with pytest.raises(ValueError, match="row 0 of T sums to"):
        ph.PhaseType([1, 0], np.array([[-1, 1 + 1e-9], [0, -1e6]]) * scale)
    # The first row sums to -6e-17, which is rounding and not a way out.
    closed = np.array([[-1, 0.7, 0.3, 0], [1, -1, 0, 0], [1, 0, -1, 0], [0, 0, 0, -1]]) * scale
    with pytest.raises(ValueError, match="absorption is not certain"):
        ph.PhaseType([0.5, 0, 0, 0.5], closed)


@pytest.mark.parametrize("idle", [0.999999, 0.9, 0.7, 0.5, 0.3, 0.1, 0.001])
@pytest.mark.parametrize("service", [ph.erlang(3, 3), ph.hyperexponential([0.2, 0.8], [0.25, 4])])
def test_a_quantile_at_the_edge_of_the_mass_at_zero_is_zero(idle, service):
    load = round(1 - idle, 6)
    wait = ph.Queue(load, service).waiting_time  # in M/G/1, P(no wait) is 1 - load
    assert [wait.ppf(idle), wait.isf(load)] == [0, 0]
    assert min(wait.ppf(idle + 1e-11), wait.isf(load - 1e-11)) > 0


def test_tiny_quantiles_beyond_the_mass_at_zero_are_kept():
    unit, zero = ph.exponential(1), ph.PhaseType([0], [[-1]])
    assert_allclose(unit.ppf([1e-300, 1e-17]), [1e-300, 1e-17], 1e-12)
    assert_allclose(unit.isf(1 - 2.0**-53), 2.0**-53, 1e-12)
    assert_allclose(ph.mixture([zero, unit], [1e-20, 1]).ppf(3e-20), 2e-20, 1e-12)
    assert_allclose(ph.PhaseType([1e-30], [[-1]]).isf(1e-30 * (1 - 1e-10)), 1e-10, 1e-5)
