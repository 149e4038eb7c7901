"""Transformed models, against SciPy's closed forms and mpmath."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import phasetype as ph

pytestmark = pytest.mark.no_kernels

Transformed = ph.TransformedPhaseType
KNOWN = [
    (Transformed(ph.exponential(4.5), "pareto", 2), stats.lomax(4.5, scale=2)),
    (Transformed(ph.exponential(4), "weibull", 0.5), stats.weibull_min(0.5, scale=1 / 16)),
    (Transformed(ph.exponential(5), "lognormal", 1), stats.lomax(5)),
    (Transformed(ph.exponential(1.5), "loglogistic", (2, 4)), stats.burr12(4, 1.5, scale=2)),
    (Transformed(ph.exponential(0.6), "gompertz", 2), stats.gompertz(0.3, scale=0.5)),
    (Transformed(ph.exponential(2), "shift", 5), stats.expon(5, 0.5)),
]
ALPHA, T = [0.5, 0.3, 0.2], [[-3, 1, 0.5], [0, -2, 1], [4, 0, -6]]
CLOCKS = {
    ("pareto", 3): lambda x: mp.log1p(x / 3),
    ("weibull", 0.4): lambda x: x ** mp.mpf(0.4),
    ("lognormal", 1.7): lambda x: mp.log1p(x) ** mp.mpf(1.7),
    ("loglogistic", (3, 2.5)): lambda x: mp.log1p((x / 3) ** 2.5),
    ("gompertz", 0.25): lambda x: mp.expm1(x / 4) * 4,
    ("shift", 2): lambda x: x - 2,
}
TAILS = 10.0 ** -np.array([1e-3, 0.3, 2, 10, 100, 300])


def survival(clock, x):
    return sum(mp.matrix([ALPHA]) * mp.expm(mp.matrix(T) * clock(x)))


@pytest.mark.parametrize(("model", "known"), KNOWN, ids=lambda each: getattr(each, "transform", ""))
def test_one_phase_gives_scipy_s_distribution(model, known):
    x = model.isf(TAILS)
    for name in "sf", "cdf", "pdf", "logsf", "logpdf":
        with np.errstate(over="ignore"):  # in SciPy, where the density underflows
            expected = getattr(known, name)(x)
        assert_allclose(getattr(model, name)(x), expected, 1e-11)
    assert_allclose(known.sf(x), TAILS, 1e-11)
    assert_allclose(model.hazard(x), np.exp(known.logpdf(x) - known.logsf(x)), 1e-11)
    assert_allclose(model.stats("mvs"), known.stats("mvs"), 1e-8)  # SciPy may integrate these
    assert model.entropy() == pytest.approx(known.entropy(), 1e-8)
    assert model.support() == known.support()
    assert stats.kstest(model.rvs(5000, rng=0), known.cdf).pvalue > 0.01


@pytest.mark.parametrize(("arguments", "clock"), CLOCKS.items(), ids=[name for name, _ in CLOCKS])
def test_several_phases_agree_with_mpmath_far_out(arguments, clock):
    model = Transformed(ph.PhaseType(ALPHA, T), *arguments)
    with mp.workdps(60):
        for x in model.isf(TAILS).tolist():
            step = mp.mpf(x) * mp.mpf(10) ** -25
            here, later = survival(clock, mp.mpf(x)), survival(clock, x + step)
            assert model.sf(x) == pytest.approx(float(here), rel=1e-11, abs=0)
            assert model.logpdf(x) == pytest.approx(float(mp.log((here - later) / step)), abs=1e-11)


@pytest.mark.parametrize(
    ("name", "scale"), [("weibull", ()), ("lognormal", ()), ("loglogistic", (4,))]
)
def test_the_density_at_zero_is_its_limit(name, scale):
    # Two stages of rate 3 have the cdf 9 h^2 / 2 at first, and h is (x / scale)^shape.
    for shape, limit in (0.4, math.inf), (0.5, 4.5 / math.prod(scale)), (0.6, 0):
        model = Transformed(ph.hypoexponential([3, 3]), name, (*scale, shape))
        assert (model.pdf(0), model.hazard(0)) == pytest.approx((limit, limit), rel=1e-12)
        assert model.pdf([-1, 0]) == pytest.approx([0, limit], rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "clock"),
    [
        (("weibull", 40), lambda x: x**40),
        (("lognormal", 400), lambda x: mp.log1p(x) ** 400),
        (("loglogistic", (3, 40)), lambda x: mp.log1p((x / 3) ** 40)),
        (("pareto", 1e200), lambda x: mp.log1p(x / 1e200)),
    ],
)
def test_logarithms_stay_finite_where_the_clock_underflows(arguments, clock):
    model = Transformed(ph.erlang(3, 2), *arguments)

    def cdf(x):
        return mp.gammainc(3, 0, 2 * clock(x), regularized=True)

    with mp.workdps(60):
        for x in map(mp.mpf, (1e-300, 1e-120, 1e-8, 0.1)):
            density = mp.diff(cdf, x, h=x / 10**25)
            assert model.logcdf(float(x)) == pytest.approx(float(mp.log(cdf(x))), rel=1e-13)
            assert model.logpdf(float(x)) == pytest.approx(float(mp.log(density)), rel=1e-13)


def test_entropy_counts_the_values_that_overflow():
    # Those of the Lomax and the Weibull distribution, and the first again.
    lomax = math.log(2 / 1e-3) + 1 + 1e3
    assert Transformed(ph.exponential(1e-3), "pareto", 2).entropy() == pytest.approx(lomax, 1e-11)
    weibull = np.euler_gamma * (1 - 1e3) + math.log(1e3) + 1
    assert Transformed(ph.exponential(1), "weibull", 1e-3).entropy() == pytest.approx(
        weibull, 1e-11
    )
    for same in ("loglogistic", (1, 1)), ("lognormal", 1):
        entropy = Transformed(ph.exponential(1e-3), *same).entropy()
        assert entropy == pytest.approx(lomax - math.log(2), 1e-11)


def test_a_power_tail_has_moments_below_its_index_only():
    weights, rates = np.array([0.999, 0.001]), np.array([6, 2.001])
    model = Transformed(ph.hyperexponential(weights, rates), "pareto", 3)
    assert model.tail_index == pytest.approx(2.001)
    assert model.mean() == pytest.approx(weights @ (3 / (rates - 1)), rel=1e-12)
    assert model.moment(2) == pytest.approx(weights @ (18 / (rates - 1) / (rates - 2)), rel=1e-10)
    assert model.loss(9) == pytest.approx(weights @ (3 * 4 ** (1 - rates) / (rates - 1)), rel=1e-12)
    assert model.moment(3) == model.moment(3, "central") == math.inf
    assert Transformed(ph.exponential(1), "pareto", 1).mean() == math.inf
    assert Transformed(ph.exponential(9), "lognormal", 0.9).mean() == math.inf
    assert Transformed(ph.exponential(1), "weibull", 0.1).tail_index == math.inf


def test_mass_at_zero_stays_at_zero():
    model = Transformed(ph.PhaseType([0.75], [[-2]]), "shift", 5)
    assert_allclose(model.cdf([-1, 0, 4, 6]), [0, 0.25, 0.25, 1 - 0.75 * math.exp(-2)])
    assert (model.ppf(0.2), model.pdf(4)) == (0, 0)
    assert model.mean() == pytest.approx(0.75 * 5.5)
    assert model.var() == pytest.approx(0.75 * (0.25 + 5.5**2) - (0.75 * 5.5) ** 2)
    assert model.expect(lb=1, conditional=True) == pytest.approx(5.5)
    assert model.laplace(1) == pytest.approx(0.25 + 0.75 * math.exp(-5) * 2 / 3)


@given(
    st.sampled_from([each for each, _ in KNOWN if each.transform != "lognormal"]),
    st.floats(-20, 20),
)
def test_another_unit_moves_the_quantiles_alike(model, power):
    assert_allclose((model * 10**power).isf(TAILS), model.isf(TAILS) * 10**power, 1e-11)


def test_it_is_saved_and_pickled_whole(tmp_path):
    model = Transformed(ph.coxian([3, 1], [0.5]), "loglogistic", (1 / 3, 2.5))
    model.save(tmp_path / "m.json")
    for again in ph.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model)):
        assert repr(again) == repr(model)
    assert "tail index" in str(model)


def test_the_first_version_of_its_file_opens(request):
    model = ph.load(request.config.rootpath / "tests/data/model_v1_transformed.json")
    assert model.sf(6) == pytest.approx(4**-1.5)


@pytest.mark.parametrize(
    "closure",
    [
        lambda d: d + d,
        lambda d: ph.exponential(1) + d,
        lambda d: ph.minimum(d, d),
        lambda d: ph.mixture([d, d], [0.5, 0.5]),
        lambda d: d.residual(1),
        lambda d: d.equilibrium(),
        lambda d: d.laplace(1j),
    ],
)
def test_a_closure_that_it_lacks_points_to_approximate(closure):
    with pytest.raises(ValueError, match="approximate"):
        closure(KNOWN[0][0])


def test_approximate_gives_a_phase_type_model_in_its_place():
    assert ph.approximate(KNOWN[0][0], 4).dist.mean() == pytest.approx(2 / 3.5, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((ph.geometric(0.5), "pareto", 1), "continuous PhaseType"),
        ((ph.exponential(1), "gev", 1), "pareto, weibull"),
        ((ph.exponential(1), "loglogistic", 1), "its scale and its shape"),
        ((ph.exponential(1), "weibull", 0), "the shape of 'weibull'"),
        ((ph.exponential(1), "shift", -1), "the minimum of 'shift'"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Transformed(*arguments)


def test_expectations_see_a_narrow_peak_and_a_far_tail():
    s = mp.mpf(10) ** 4
    lomax = Transformed(ph.exponential(1.5), "pareto", 1)
    assert lomax.laplace(1e4) == pytest.approx(
        float(1.5 * mp.exp(s) * mp.expint(2.5, s)), rel=1e-11
    )
    assert Transformed(ph.exponential(2.1), "pareto", 1).expect(lambda x: x**2) == pytest.approx(
        2 / 1.1 / 0.1
    )
    with pytest.warns(RuntimeWarning, match="may diverge"):
        lomax.expect(lambda x: x**2)
