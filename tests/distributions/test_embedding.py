"""Models in pickles, terminals, notebooks, SciPy, Ciw and EMpht's files."""

import copy
import math
import pickle
import subprocess
import sys
from xml.etree import ElementTree

import ciw
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import phasetype as ph

import oracle
import textbook
from textbook import EVERY_FORM

DENSE = textbook.continuous(1, 4)


@pytest.mark.parametrize("model", EVERY_FORM, ids=lambda model: model.family)
def test_every_form_pickles_and_prints(model):
    for same in pickle.loads(pickle.dumps(model)), copy.copy(model), copy.deepcopy(model):
        assert (type(same), same.family, repr(same)) == (type(model), model.family, repr(model))
        assert_array_equal(same.rvs(20, rng=0), model.rvs(20, rng=0))
    shown = "".join(ElementTree.fromstring(model._repr_html_()).itertext())
    for text in str(model), shown:
        assert f"{model.phases} phase" in text
        assert f"{model.mean():.6g}" in text
        assert (model.family or "alpha") in text


@pytest.mark.parametrize(
    "model", [ph.erlang(3, 0.5), ph.coxian([2, 1], [0.5]), ph.geometric(0.5), DENSE]
)
def test_the_repr_of_a_family_or_a_small_matrix_is_its_call(model):
    assert_array_equal(eval(repr(model), vars(ph).copy()).T, model.T)


def test_large_models_print_briefly():
    assert repr(ph.minimum([DENSE] * 20)) == "<PhaseType: minimum, 1,099,511,627,776 phases>"
    assert len(str(sum([DENSE] * 500)).splitlines()) < 40
    assert len(repr(ph.hypoexponential(np.arange(1, 10**4)))) < 200


def test_kstest_and_probplot():
    model = ph.erlang(3, 2)
    x = stats.gamma(3, scale=0.5).rvs(500, 0)
    assert_allclose(
        stats.kstest(x, model.cdf)[:2], stats.kstest(x, "gamma", (3, 0, 0.5))[:2], 1e-10
    )
    assert stats.kstest(DENSE.rvs(500, 0), DENSE.cdf).pvalue > 1e-3
    assert_allclose(
        stats.probplot(x, dist=model)[0], stats.probplot(x, (3, 0, 0.5), "gamma")[0], 1e-12
    )
    assert stats.probplot(ph.geometric(0.1).rvs(500, 0), dist=ph.geometric(0.1))[1][2] > 0.98


@pytest.mark.parametrize("form", [lambda model: model, ph.PhaseType.to_scipy])
def test_make_distribution_keeps_both_tails(form):
    X, known = (
        stats.make_distribution(form(ph.hypoexponential([2, 2, 2])))(),
        stats.gamma(3, 0, 0.5),
    )
    x = np.array([1e-20, 1, 200])
    assert_allclose(
        [X.pdf(x), X.cdf(x), X.ccdf(x)], [known.pdf(x), known.cdf(x), known.sf(x)], 1e-12
    )
    assert_allclose([X.icdf(1e-30), X.iccdf(1e-30)], [known.ppf(1e-30), known.isf(1e-30)], 1e-11)
    assert_allclose(
        [X.mean(), X.variance(), X.skewness(), X.kurtosis() - 3], known.stats("mvsk"), 1e-11
    )
    assert_allclose([X.entropy(), X.median()], [known.entropy(), known.median()], 1e-10)
    assert_allclose((2 * X + 1).cdf(3), known.cdf(1), 1e-12)
    assert X.sample((2, 3), rng=0).shape == (2, 3)
    assert_allclose(stats.truncate(X, 1).mean(), known.expect(lb=1, conditional=True), 1e-8)


def test_a_discrete_model_reaches_make_distribution_through_to_scipy():
    X, known = stats.make_distribution(ph.geometric(0.2).to_scipy())(), stats.geom(0.2)
    found = [X.pmf(3), X.ccdf(300), X.icdf(0.9), X.variance()]
    assert_allclose(found, [known.pmf(3), known.sf(300), known.ppf(0.9), known.var()], 1e-12)


def test_a_scipy_instance_pickles_and_keeps_the_model_s_expectations():
    instance = pickle.loads(pickle.dumps(ph.geometric(1e-4).to_scipy()))
    assert_allclose(
        [instance.expect(), instance.mean(), instance.expect(lb=2)], [1e4, 1e4, 1e4 - 1e-4], 1e-12
    )


def test_a_ciw_run_has_the_pollaczek_khinchine_wait():
    service = ph.mixture([ph.erlang(2, 4), ph.PhaseType([0.5], [[-1]])], [0.5, 0.5])
    network = ciw.create_network(
        arrival_distributions=[ph.exponential(1).to_ciw()],
        service_distributions=[service.to_ciw()],
        number_of_servers=[1],
    )
    ciw.seed(0)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(30_000)
    records = simulation.get_all_records()
    textbook.assert_draws_follow(service, np.array([r.service_time for r in records]))
    assert_allclose(np.mean([r.waiting_time for r in records]), 0.6875, 0.12)


@given(st.integers(0, 10**6), st.floats(1e-12, 1e12))
def test_ciw_accepts_any_unit_of_time(seed, unit):
    alpha, T = oracle.random_model(seed, 4)
    converted = ph.PhaseType(alpha, T * unit).to_ciw()
    assert_allclose(np.array(converted.absorbing_matrix)[:4, :4], T * unit, 1e-12)


def test_an_empht_file_has_a_row_for_each_phase(tmp_path):
    ph.coxian([3, 1 / 3], [1 / 7]).write_empht(tmp_path / "phases")
    rows = [line.split() for line in (tmp_path / "phases").read_text().splitlines()]
    assert rows == [
        ["1.000000e+00", "-3.000000e+00", "4.285714e-01"],
        ["0.000000e+00", "0.000000e+00", "-3.333333e-01"],
    ]


@given(st.integers(0, 10**6), st.integers(1, 9), st.floats(1e-9, 1e9))
def test_empht_files_round_trip_to_seven_digits(tmp_path_factory, seed, phases, unit):
    rng = np.random.default_rng(seed)
    T = np.triu(rng.random((phases, phases)), 1) * unit  # only the last row has an exit
    T -= np.diag(T.sum(axis=1) + unit * (np.arange(phases) == phases - 1))
    model, path = (
        ph.PhaseType(rng.dirichlet(np.ones(phases)), T),
        tmp_path_factory.getbasetemp() / "p",
    )
    model.write_empht(path)
    back = ph.read_empht(path)
    assert_allclose([back.alpha, *back.T], [model.alpha, *T], 1.1e-6)
    assert back.mass_at_zero == 0


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_empht_file_may_have_loose_spacing_and_mass_at_zero(encoding, tmp_path):
    (tmp_path / "p").write_bytes("0.25 \t-2 2 \t\r\n\r\n 0.25 0 -4\r\n".encode(encoding))
    assert ph.read_empht(tmp_path / "p").stats("m") == 0.25


def test_a_model_that_seven_digits_cannot_hold_is_reported(tmp_path):
    with pytest.raises(ValueError, match="seven digits cannot hold"):
        ph.PhaseType([1, 0], [[-1, 1], [1, -1 - 1e-9]]).write_empht(tmp_path / "p")
    assert not (tmp_path / "p").exists()
    with pytest.warns(RuntimeWarning, match="in seven digits the mean is 2e.06"):
        ph.PhaseType([1, 0], [[-1, 1], [1, -1 - 1.4e-6]]).write_empht(tmp_path / "p")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("1 -1 1\n0 0\n", "line 2 has 2 fields"),
        ("1 -1,5\n", "line 1: could not convert"),
        ("1 nan\n", "finite"),
        ("1.01 -1\n", "more than 1"),
        ("1 -1 1.001\n0 0 -1\n", "row 0 of T sums to"),
    ],
)
def test_damaged_empht_files_are_refused(content, cause, tmp_path):
    (tmp_path / "p").write_text(content)
    with pytest.raises(ValueError, match=f"not a usable EMpht phases file: .*{cause}"):
        ph.read_empht(tmp_path / "p")


def test_using_a_model_loads_no_slow_package():
    script = (
        "import sys, phasetype as ph; print(ph.erlang(2, 1) + ph.exponential(1));"
        "assert not {'scipy', 'typer', 'rich', 'ciw', 'Cython'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.parametrize(
    "model", [m for m in EVERY_FORM if isinstance(m, ph.PhaseType)], ids=lambda m: m.family
)
def test_many_points_give_the_bits_of_single_ones(model):
    x = np.r_[np.geomspace(1e-12, 1e4, 300), 0, -1, 5e-324, 1e300, math.inf, -math.inf, math.nan]
    for name in "pdf", "cdf", "sf", "logpdf", "logcdf", "logsf":
        function = getattr(model, name)
        assert_array_equal(function(x), [function(one) for one in x], name)
