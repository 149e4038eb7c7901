"""The tail value at risk, and the total of a Poisson number of claims."""

import math
import pickle
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import phasetype as ph
from phasetype.report._save import findings_of

from command import in_process

pytestmark = pytest.mark.no_kernels


def lomax(index, scale=1.0):
    return ph.TransformedPhaseType(ph.exponential(index), "pareto", scale)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def test_tvar_of_an_exponential_is_its_quantile_plus_its_mean():
    q = np.array([[0, 0.5], [0.995, 1 - 2.0**-40]])
    assert ph.exponential(4).tvar(q) == close((1 - np.log1p(-q)) / 4, 1e-13)
    edges = ph.exponential(4).tvar([1, -0.1, 1.1, math.nan])
    np.testing.assert_equal(edges, [math.inf, math.nan, math.nan, math.nan])


def test_tvar_within_the_mass_at_zero_spreads_the_mean():
    assert ph.PhaseType([0.25], [[-1]]).tvar([0, 0.5, 0.75]) == close([0.25, 0.5, 1])
    assert list(ph.PhaseType([0], [[-1]]).tvar([0, 0.5, 1])) == [0, 0, 0]


def test_tvar_refuses_a_discrete_model():
    with pytest.raises(ValueError, match="continuous"):
        ph.geometric(0.5).tvar(0.5)


def test_tvar_of_a_lomax_is_its_closed_form_or_infinite():
    q = np.array([0, 0.3, 0.995, 1 - 1e-9])
    assert lomax(1.5, 2).tvar(q) == close(2 * (3 * (1 - q) ** (-1 / 1.5) - 1), 1e-11)
    assert list(lomax(0.9).tvar([0, 0.5])) == [math.inf, math.inf]


def test_tvar_of_waits_that_are_not_phase_type():
    patient = ph.Queue(1, ph.exponential(1), patience=ph.exponential(1))
    lowest = ph.PriorityQueue([(0.25, ph.exponential(1))] * 2).classes[1].waiting_time
    for time in patient.waiting_time, patient.sojourn_time, lowest:
        for q in 0.1, 0.99:
            start = float(time.ppf(q))
            beyond = sum(
                integrate.fixed_quad(lambda t, f=time.pdf: t * f(t), start + a, start + b, n=20)[0]
                for a, b in pairwise([0, 5, 25, 100, 300])
            )
            assert time.tvar(q) == close(beyond / (1 - q), 1e-7)
    # Service and patience have one rate, so the whole stay is exponential.
    assert patient.sojourn_time.tvar(0.9) == close(1 + math.log(10))


def test_tvar_of_a_busy_period_follows_from_its_bessel_density():
    busy, root = ph.Queue(0.5, ph.exponential(1)).busy_period, math.sqrt(0.5)
    beyond, _ = integrate.quad(
        lambda t: special.ive(1, 2 * root * t) * math.exp(-((1 - root) ** 2) * t) / root,
        busy.ppf(0.99),
        math.inf,
    )
    assert busy.tvar(0.99) == close(beyond / 0.01, 1e-7)


def test_tvar_of_observed_waits():
    waits = ph.Workload([0, 1, 1, 1], [3, 3, 3, 3]).replay().waiting_time  # 0, 2, 4 and 6
    assert waits.tvar([0, 0.5, 0.6, 1]) == close([3, 5, (6 * 0.25 + 4 * 0.15) / 0.4, 6])
    run = ph.Queue(0.5, ph.exponential(1)).simulate(400_000)
    assert run.waiting_time.tvar(0.9) == close(2 * (1 + math.log(5)), 0.03)


def gamma_mixture(count, shape, x, shift=0):
    """cdf, sf, pdf and both losses, for claims of `shift` plus an Erlang time of rate 1."""
    sums = [mp.exp(-count), 0, 0, 0, 0]
    for n in range(1, int(count + 12 * math.sqrt(count) + 1.2 * x / shape + 25)):
        weight, a, y = (
            mp.exp(-count) * mp.mpf(count) ** n / mp.factorial(n),
            n * shape,
            x - n * shift,
        )
        y = mp.mpf(y)
        tail = [mp.gammainc(a + j, max(y, 0)) / mp.gamma(a) for j in range(3)]
        pdf = y ** (a - 1) * mp.exp(-y) / mp.gamma(a) if y > 0 else 0
        losses = tail[1] - y * tail[0], (tail[2] - 2 * y * tail[1] + y * y * tail[0]) / 2
        head = mp.gammainc(a, 0, y, regularized=True) if y > 0 else 0
        sums = [s + weight * t for s, t in zip(sums, (head, tail[0], pdf, *losses), strict=True)]
    return [float(each) for each in sums]


@pytest.mark.parametrize(
    ("count", "shape", "shift", "points"),
    [
        (1e-3, 1, 0, [1e-30, 1e-4, 2, 100]),
        (3, 2, 0, [1e-3, 5, 9, 150]),
        (30, 1, 0, [0.5, 28, 110]),
        (2, 100, 0, [150, 900]),
        (2, 2, 3, [1, 4, 6.5, 10, 60]),
    ],
)
def test_a_total_of_erlang_claims_is_a_poisson_mixture_of_gammas(count, shape, shift, points):
    claim = ph.TransformedPhaseType(ph.erlang(shape, 1), "shift", shift)
    total = ph.compound_poisson(count, claim if shift else claim.base)
    for x in points:
        with mp.workdps(25):
            known = gamma_mixture(count, shape, x, shift)
        ours = [total.cdf(x), total.sf(x), total.pdf(x), total.loss(x), total.loss(x, 2)]
        assert ours == close(known)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(-3, 7), st.floats(-100, -0.4), st.booleans())
def test_exponential_claims_give_bessels_density_and_quantiles_invert(power, digits, is_upper):
    count, level = 10**power, 10**digits
    total = ph.compound_poisson(count, ph.exponential(1))
    if (x := total.isf(level) if is_upper else total.ppf(level)) == 0:
        assert level >= -math.expm1(-count) if is_upper else level <= math.exp(-count)
        return
    assert (total.sf(x) if is_upper else total.cdf(x)) == close(level)
    bessel = special.ive(1, 2 * math.sqrt(count * x)) * math.sqrt(count / x)
    gap = (x - count) / (math.sqrt(x) + math.sqrt(count))
    assert total.pdf(x) == close(bessel * math.exp(-gap * gap))


def test_the_tail_of_100_000_claims_is_that_of_a_difference_of_poisson_counts():
    total = ph.compound_poisson(1e5, ph.exponential(1))
    for x in 99_000, 100_000, 101_500, 104_000:
        n = np.arange(90_000, 115_000)
        known = stats.poisson.pmf(n, 1e5) @ stats.poisson.cdf(n - 1, x)
        assert total.sf(x) == close(known, 1e-8)


@pytest.mark.parametrize("weight", [1e-2, 1e-13])
def test_a_stiff_total_matches_panjers_recursion(weight):
    """The slow claim is a geometric number of fast ones."""
    count, slow, size = 3.0, 1e-2, 9000
    claim = weight * slow * (1 - slow) ** np.arange(-1.0, size - 1)
    claim[1] += 1 - weight
    steps, masses = np.arange(size), np.zeros(size)
    masses[0] = math.exp(-count)
    for n in range(1, size):
        masses[n] = count / n * (steps[1 : n + 1] * claim[1 : n + 1]) @ masses[n - 1 :: -1]
    total = ph.compound_poisson(count, ph.hyperexponential([1 - weight, weight], [1, slow]))
    for x in 0.1, 4, 60, 500, 4000:
        assert total.sf(x) == close(masses[1:] @ special.gammaincc(steps[1:], x), 1e-8)
        assert total.pdf(x) == close(masses[1:] @ stats.gamma.pdf(x, steps[1:]), 1e-8)


def test_claims_of_size_zero_thin_the_count_and_moments_are_cumulants():
    total = ph.compound_poisson(8, ph.PhaseType([0.25], [[-0.1]]))
    assert total.mass_at_zero == close(math.exp(-2))
    assert total.sf(30) == close(gamma_mixture(2, 1, 3)[1])
    assert total.stats("mvsk") == close((20, 400, 12_000 / 8000, 480_000 / 160_000))
    assert total.moment(3) == close(12_000 + 3 * 400 * 20 + 20**3)
    assert total.tvar([0, 0.1]) == close([20, 20 / 0.9])
    assert total.probability(30, 30 + 2.0**-30) == close(2.0**-30 * gamma_mixture(2, 1, 3)[2] / 10)
    assert total.probability([-1, 0, 5], [0, math.inf, 1]) == close([math.e**-2, 1 - math.e**-2, 0])
    assert pickle.loads(pickle.dumps(total)).sf(30) == total.sf(30)
    assert "8 expected claims" in str(total)


def test_the_most_claims_have_a_normal_total():
    total = ph.compound_poisson(1e12, ph.hyper_erlang([0.7, 0.3], [200, 30], [200, 1]))
    assert total.loss(total.mean()) == close(total.std() / math.sqrt(2 * math.pi), 1e-6)


def test_the_ends_of_a_total():
    total, none = (ph.compound_poisson(count, ph.exponential(1)) for count in (2, 0))
    points = [-1, 0, math.inf, math.nan]
    np.testing.assert_allclose(total.cdf(points), [0, math.exp(-2), 1, math.nan], 1e-15)
    np.testing.assert_allclose(total.pdf(points), [0, 2 * math.exp(-2), 0, math.nan], 1e-15)
    np.testing.assert_allclose(total.loss(points), [3, 2, 0, math.nan], 1e-15)
    np.testing.assert_equal(total.ppf([0, 0.1, 1, 2]), [0, 0, math.inf, math.nan])
    assert total.logsf(1e200) == close(-1e200)
    assert [none.cdf(0), none.sf(1), none.ppf(1), none.tvar(0.9), none.std(), none.rvs()] == [1] + [
        0
    ] * 5


@pytest.mark.parametrize("count", [0.7, 40, 1e6])
def test_draws_of_a_total_follow_its_cumulants(count):
    alpha, T = np.array([0.5, 0.3, 0.1]), np.array([[-3, 2, 0.5], [1, -2, 0.9], [0.1, 0.2, -0.4]])
    first, second = (
        math.factorial(k) * alpha @ np.linalg.matrix_power(-T, -k).sum(1) for k in (1, 2)
    )
    draws = ph.compound_poisson(count, ph.PhaseType(alpha, T)).rvs(40_000, 1)
    assert abs(draws.mean() - count * first) < 4 * math.sqrt(count * second / draws.size)
    assert draws.var() == close(count * second, 0.06)


@pytest.mark.parametrize(
    ("count", "severity", "cause"),
    [
        (-1, ph.exponential(1), "mean_count"),
        (math.nan, ph.exponential(1), "mean_count"),
        (1, ph.geometric(0.5), "continuous"),
        (1, stats.lognorm(1), "approximate"),
    ],
)
def test_a_bad_total_names_the_cause(count, severity, cause):
    with pytest.raises(ValueError, match=cause):
        ph.compound_poisson(count, severity)


@pytest.mark.parametrize("index", [0.7, 1.5])
def test_a_total_of_lomax_claims_agrees_with_mpmath(index):
    """A quarter of the claims are zero."""
    claim = ph.TransformedPhaseType(ph.PhaseType([0.75], [[-index]]), "pareto", 1)
    total = ph.compound_poisson(4, claim)

    def tail(s):
        return -mp.expm1(-3 * s * mp.exp(s) * mp.expint(index, s)) / s

    def inverse(transform, x):
        with mp.workdps(25):
            return float(mp.invertlaplace(transform, x, method="cohen"))

    far = total.ppf(0.995)
    assert inverse(tail, far) == close(0.005)
    assert total.sf([0.1, 1e5]) == close([inverse(tail, 0.1), inverse(tail, 1e5)])
    excess = inverse(lambda s: (6 - tail(s)) / s, far) if index > 1 else math.inf
    assert total.tvar(0.995) == close(far + excess / 0.005)
    assert (total.var(), total.tail_index) == (math.inf, close(index))
    assert np.mean(total.rvs(20_000, rng=0) > 3) == pytest.approx(inverse(tail, 3), abs=0.012)


def test_many_transformed_claims_agree_with_the_phase_type_model_that_they_are():
    plain = ph.compound_poisson(1e5, ph.erlang(3, 2))
    total = ph.compound_poisson(1e5, ph.TransformedPhaseType(ph.erlang(3, 2), "weibull", 1))
    early, late = plain.ppf(1e-30), plain.ppf(0.995)
    assert (total.cdf(early), total.sf(late)) == close((1e-30, 0.005))
    assert total.pdf(late) == close(plain.pdf(late))


def test_a_tail_that_is_too_thin_for_the_quadrature_is_not_passed_off():
    total = ph.compound_poisson(2, lomax(8))
    assert total.cdf(1e6) == 1
    with pytest.warns(RuntimeWarning, match="too thin"):
        assert total.sf(1e6) == close(2e-48, 1e-4)
    with pytest.raises(ph.LimitError, match="out of reach"):
        total.isf(1e-40)


def test_a_total_is_saved_shown_and_sampled(tmp_path, request):
    stored = request.config.rootpath / "tests/data/model_v1_total.json"
    ph.compound_poisson(2, ph.exponential(1)).save(path := tmp_path / "total.json")
    assert path.read_text() == stored.read_text()
    report = in_process("show", stored, "--tvar", 0, "--json").json
    assert (report["tvar"]["0.0"], report["var"]) == close((2, 4))
    draws = in_process("sample", stored, "-n", 4500, "--seed", 1, "--json").json["values"]
    assert (len(draws), np.mean(draws)) == (4500, pytest.approx(2, abs=0.1))
    assert "approximate" in in_process("queue", stored, "--load", 0.5).stderr


def test_a_total_is_reported_and_plotted():
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    findings = findings_of(ph.compound_poisson(100, ph.exponential(1 / 50)))
    assert "mean total is 5,000" in findings.answer[0]
    x, density = findings.plots[0].draw(ax=ax).lines[0].get_data()
    assert integrate.trapezoid(x * density, x) == close(5000, 1e-3)


def test_show_and_sample_take_a_transformed_model(tmp_path):
    lomax(1.5, 2).save(path := tmp_path / "model.json")
    flags = "--quantile", 0.875, "--tvar", 0.875, "--tvar", 0
    report = in_process("show", path, *flags, "--json").json
    assert report["quantiles"]["0.875"] == close(6)
    assert report["tvar"] == close({"0.875": 22, "0.0": 4})
    assert (report["tail_index"], report["var"]) == (close(1.5), None)
    assert "var" in report["infinite"]
    assert "87.5% TVaR 22" in " ".join(in_process("show", path, *flags).stdout.split())
    assert "--tvar is 99.5" in in_process("show", path, "--tvar", 99.5).stderr
    values = in_process("sample", path, "-n", 2000, "--seed", 1, "--json").json["values"]
    assert stats.kstest(values, stats.lomax(1.5, scale=2).cdf).pvalue > 0.01
