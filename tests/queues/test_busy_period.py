import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import phasetype as ph
from phasetype import reference

import textbook

MIXTURE = ph.hyper_erlang([1 / 3] * 3, [10, 20, 30], [10 / 0.2, 20 / 0.5, 30 / 1.1])
METHODS = pytest.mark.parametrize("method", ["auto", "truncation", "inversion"])


def busy(rate, service, method="auto", tolerance=1e-12, **options):
    return ph.Queue(rate, service, **options).busy_period.with_tolerance(tolerance, method)


@METHODS
def test_the_reference_values(method):
    assert_allclose(
        busy(1, MIXTURE, method).cdf([0.5, 2, 10]),
        [0.4040567547, 0.7995422818, 0.9840697486],
        atol=1e-10,
    )
    assert_allclose(
        busy(0.6, ph.exponential(1), method).cdf([1, 5, 20]),
        [0.5322303646, 0.8739715813, 0.9840663114],
        atol=1e-10,
    )


def bessel_density(load, t):
    root = math.sqrt(load)
    return special.ive(1, 2 * root * t) * np.exp(-((1 - root) ** 2) * t) / (root * t)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.9, 0.99])
@pytest.mark.parametrize("method", ["auto", "inversion"])
def test_m_m_1_has_its_bessel_density_far_into_the_tail(load, method):
    period, decay = busy(load, ph.exponential(1), method), (1 - math.sqrt(load)) ** 2
    t = np.r_[1e-6, 0.5, np.array([0.1, 1, 10, 200]) / decay]
    assert_allclose(period.pdf(t), bessel_density(load, t), 1e-5)
    far = integrate.quad(lambda u: bessel_density(load, u), t[-1], 1.3 * t[-1], epsabs=0)[0]
    assert_allclose([period.sf(t[-1]), period.isf(far)], [far, t[-1]], 1e-5)
    edges = [-1, 0, math.inf, math.nan]
    assert_allclose(
        [period.cdf(edges), period.pdf(edges)], [[0, 0, 1, math.nan], [0, 1, 0, math.nan]]
    )


@given(textbook.models(textbook.continuous), st.sampled_from([0.01, 0.5, 0.9]))
def test_both_methods_agree_and_the_moments_are_takacs_s(service, load):
    rate = load / service.mean()
    cut, inverted = busy(rate, service, "truncation"), busy(rate, service, "inversion")
    t = service.mean() * np.array([0.01, 1, 5, 40])
    assert_allclose(inverted.cdf(t), cut.cdf(t), 0, inverted.error_bound)
    assert_allclose(inverted.pdf(t) * t, cut.pdf(t) * t, 1e-7, 1e-9)
    m1, m2, m3 = (service.moment(k) for k in (1, 2, 3))
    moments = [
        m1 / (1 - load),
        m2 / (1 - load) ** 3,
        m3 / (1 - load) ** 4 + 3 * rate * m2**2 / (1 - load) ** 5,
    ]
    assert_allclose([cut.mean(), cut.var() + cut.mean() ** 2, cut.moment(3)], moments, 1e-11)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-9])
def test_the_truncation_is_the_formed_one_and_keeps_its_bound(tolerance):
    service = ph.hyperexponential([0.5, 0.5], [2, 2 / 3])
    period, t = busy(0.8, service, "truncation", tolerance), np.linspace(0, 150, 11)
    formed = reference.busy_period_cdf(0.8, service.alpha, service.T, period.level, 150, 11)
    assert_allclose(period.cdf(t), formed, atol=1e-12)
    assert (
        np.abs(period.cdf(t) - busy(0.8, service, "truncation").cdf(t)).max()
        <= period.error_bound
        <= tolerance
    )
    ruin = busy(0.8, ph.exponential(1), "truncation", tolerance)
    assert_allclose(ruin.error_bound, 0.2 * 0.8**ruin.level / (1 - 0.8 ** (ruin.level + 1)), 1e-11)


def test_a_sharp_service_gives_borel_s_steps():
    n, t = np.arange(1, 60), np.array([0.99, 1.5, 7.02, 30])
    # n services, with n - 1 arrivals in them, by Takács's formula for Erlang services.
    shape, rate = 2000 * n + n - 1, 2000.7
    weights = stats.nbinom.pmf(n - 1, 2000 * n, 2000 / rate) / n
    expected = stats.gamma.cdf(t[:, None], shape, scale=1 / rate) @ weights
    assert_allclose(busy(0.7, ph.erlang(2000, 2000)).cdf(t), expected, atol=1e-9)


def test_a_stiff_service_matches_mpmath_s_inversion():
    weights, rates = [0.9, 0.0999, 1e-4], [100, 1e-2, 1e-6]
    service = ph.hyperexponential(weights, rates)
    rate = 0.8 / service.mean()

    def tail(s):
        def miss(c):
            return c - sum(
                w * (s + rate * c) / (r + s + rate * c) for w, r in zip(weights, rates, strict=True)
            )

        return mp.findroot(miss, (0, 1), solver="anderson") / s

    period = ph.Queue(rate, service).busy_period
    t = period.ppf([0.5, 0.99, 0.99999])
    with mp.workdps(30):
        assert_allclose(
            [float(mp.invertlaplace(tail, x, method="stehfest")) for x in t],
            [0.5, 0.01, 1e-5],
            1e-6,
        )
    with pytest.raises(ValueError, match="too large or too stiff"):
        period.with_tolerance(1e-8, "truncation").cdf(t[-1])


def test_batches_and_zero_services_match_a_simulation():
    rng, service = np.random.default_rng(0), textbook.continuous(1, 2, 0.25)
    rate, sizes = 0.25 / service.mean(), rng.choice([1, 3], 100_000)
    works = np.add.reduceat(service.rvs(sizes.sum(), rng), np.cumsum(sizes) - sizes)
    periods, left = [], 0
    for work, gap in zip(
        works.tolist(), rng.exponential(1 / rate, works.size).tolist(), strict=True
    ):
        periods += [0] * (left == 0)
        periods[-1] += work
        left = max(left + work - gap, 0)
    period = pickle.loads(pickle.dumps(busy(rate, service, arrival_batch={1: 0.5, 3: 0.5})))
    textbook.assert_draws_follow(period, np.array(periods))


def test_a_nearly_constant_service_has_borels_quantiles():
    served = np.arange(1, 400)
    borel = np.cumsum(stats.poisson.pmf(served - 1, 0.9 * served) / served)
    busy = ph.Queue(0.9, ph.erlang(5000, 5000)).busy_period
    assert busy.ppf(0.99) == pytest.approx(served[np.searchsorted(borel, 0.99)], abs=1)


def test_the_inversion_keeps_its_digits_as_the_load_nears_one():
    load = 1 - 2**-20
    with mp.workdps(40):
        root = mp.sqrt(load)
        t = [float(x / (1 - root) ** 2) for x in (0.1, 10, 500)]
        expected = [
            float(mp.besseli(1, 2 * root * x) * mp.exp(-(1 + mp.mpf(load)) * x) / (root * x))
            for x in t
        ]
    assert_allclose(busy(load, ph.exponential(1), "inversion").pdf(t), expected, 1e-8)
