"""Regression against closed forms, and against a likelihood written with SciPy alone."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import phasetype as ph

pytestmark = pytest.mark.no_kernels

#: h and h', and the true parameters.
CLOCKS = {
    None: (lambda t: t, np.ones_like, ()),
    "pareto": (lambda t, s: np.log1p(t / s), lambda t, s: 1 / (t + s), (2,)),
    "weibull": (lambda t, k: t**k, lambda t, k: k * t ** (k - 1), (0.6,)),
    "lognormal": (
        lambda t, k: np.log1p(t) ** k,
        lambda t, k: k * np.log1p(t) ** (k - 1) / (1 + t),
        (1.7,),
    ),
    "loglogistic": (
        lambda t, s, k: np.log1p((t / s) ** k),
        lambda t, s, k: k * t ** (k - 1) / (s**k + t**k),
        (2, 1.5),
    ),
    "gompertz": (lambda t, r: np.expm1(r * t) / r, lambda t, r: np.exp(r * t), (0.8,)),
    "shift": (lambda t, m: np.maximum(t - m, 0), lambda t, m: np.ones_like(t), (10,)),
}
EFFECTS = np.array([0.5, -0.3])
MIXED = ph.hyperexponential([0.5, 0.5], [0.7, 8])


def simulated(base, transform=None, n=300, seed=0):
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.normal(size=n), rng.integers(2, size=n)])
    y = base.rvs(n, rng) / np.exp(x @ EFFECTS)
    if transform:
        y = ph.TransformedPhaseType(ph.exponential(1), transform, CLOCKS[transform][2]).isf(
            np.exp(-y)
        )
    return y, x


def loglik(alpha, T, clock, scales, low, high, opens=0.0, closes=np.inf, weights=1.0):
    """By the eigenvalues of T. What alpha leaves is mass at zero."""
    (h, speed), (roots, vectors) = clock, linalg.eig(T)
    shares = (alpha @ vectors) * linalg.solve(vectors, np.ones(len(T)))

    def tail(t, factors=1.0):
        y = scales * h(np.where(t < np.inf, t, 1.0))
        return np.where(t < np.inf, (np.exp(np.outer(y, roots)) @ (shares * factors)).real, 0)

    density = tail(low, -roots) * scales * speed(np.where(low > 0, low, 1))
    seen = np.where(
        high == 0, 1 - alpha.sum(), np.where(low == high, density, tail(low) - tail(high))
    )
    window = np.where(opens == 0, 1, tail(opens + 0 * low)) - tail(closes + 0 * low)
    return (weights * np.log(seen / window)).sum()


def check_maximum(r, x, *rows, **limits):
    """The score is the oracle's, its gradient is zero, and its Hessian gives the errors."""
    base, k = r.base, x.shape[1]
    alpha, rates = base.alpha, -np.diag(base.T)
    own = np.atleast_1d(r.parameter) if r.transform else np.empty(0)
    free = np.flatnonzero(alpha > 1e-8)  # one on the edge is held there
    has_zeros = base.mass_at_zero > 1e-12
    if not has_zeros:
        free = free[1:]

    def f(step):
        b, faster, moved, tilt = np.split(step, np.cumsum([k, len(rates), len(own)]))
        a, q = alpha.copy(), rates * np.exp(faster)
        a[free] *= np.exp(tilt)
        a /= a.sum() + base.mass_at_zero * has_zeros
        values = own * np.exp(moved / (10 if r.transform == "shift" else 1))
        clock = [lambda t, g=g: g(t, *values) for g in CLOCKS[r.transform][:2]]
        T = np.diag(q[:-1], 1) - np.diag(q)
        return loglik(a, T, clock, np.exp(x @ (r.coefficients + b)), *rows, **limits)

    steps = 1e-4 * np.eye(k + len(rates) + len(own) + len(free))
    assert r.loglik == pytest.approx(f(0 * steps[0]), rel=1e-10)
    hessian = np.zeros(steps.shape)
    for (i, a), (j, b) in itertools.combinations_with_replacement(enumerate(steps), 2):
        hessian[i, j] = hessian[j, i] = f(a + b) - f(a - b) - f(b - a) + f(-a - b)
    covariance = linalg.inv(-hessian / 4e-8)
    slope = np.array([f(a / 10) - f(-a / 10) for a in steps]) / 2e-5
    assert 0 <= slope @ covariance @ slope < 1e-7
    assert r.standard_errors == pytest.approx(np.sqrt(np.diag(covariance))[:k], rel=1e-4)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(-100, 100), st.integers(2, 4))
def test_exponential_groups_have_the_rates_of_their_events_over_their_time(seed, power, groups):
    rng = np.random.default_rng(seed)
    label = np.arange(40) % groups
    times, weights = rng.exponential(1 + label) * 10.0**power, rng.uniform(0.5, 3, 40)
    ended = (rng.random(40) < 0.7) | (np.arange(40) < groups)
    r = ph.regress(ph.Trace(times, weights, ended), {"g": label.astype(str)}, 1)
    events, exposure = np.bincount(label, weights * ended), np.bincount(label, weights * times)
    logs = np.log(events / exposure)
    assert r.coefficients == pytest.approx(logs[1:] - logs[0], abs=1e-6)
    assert r.standard_errors == pytest.approx(np.sqrt(1 / events[1:] + 1 / events[0]), rel=1e-6)
    assert r.loglik == pytest.approx((events * (logs - 1)).sum(), rel=1e-11)
    assert r.predict(["1"]).mean() == pytest.approx(exposure[1] / events[1], rel=1e-6)


@pytest.mark.parametrize("transform", [name for name in CLOCKS if name != "shift"])
def test_each_transform_reaches_a_maximum_with_its_information(transform):
    times, x = simulated(MIXED, transform, 400, seed=1)
    cap = np.quantile(times, 0.95)
    low, high = np.minimum(times, cap), np.where(times < cap, times, np.inf)
    r = ph.regress(ph.Trace(low, upper=high), x, 2, transform, starts=0)
    check_maximum(r, x, low, high)
    clock = [lambda t, g=g: g(t, *CLOCKS[transform][2]) for g in CLOCKS[transform][:2]]
    assert r.loglik > loglik(MIXED.alpha, MIXED.T, clock, np.exp(x @ EFFECTS), low, high)
    assert r.parameters == 2 + 3 + len(CLOCKS[transform][2])


def test_a_shift_is_estimated_from_ticks():
    times, x = simulated(ph.exponential(1), "shift")
    ticks = np.floor(times * 4 + 0.5) / 4
    r = ph.regress(ph.Trace(ticks, resolution=0.25), x, 1, "shift")
    check_maximum(r, x, ticks - 0.125, ticks + 0.125)
    assert r.parameter == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("transform", [None, "weibull"])
def test_every_kind_of_observation_at_once(transform):
    times, x = simulated(MIXED, transform, 600)
    rng = np.random.default_rng(1)
    times[rng.random(600) < 0.1] = 0
    opens, closes = rng.choice([0, 0, 0.02], 600), rng.choice([np.inf, 3, 6], 600)
    kept = (opens <= times) & (times <= closes)
    times, x, opens, closes = (each[kept] for each in (times, x, opens, closes))
    kind, weights = rng.integers(6, size=times.size), rng.uniform(0.5, 2, times.size)
    low = times * np.choose(kind, [1, 1, 1, 0.8, 0, 0.7])
    high = times * np.choose(kind, [1, 1, 1, 1.5, 1.2, 1])
    high[(kind == 5) & (times > 0.1)] = np.inf
    r = ph.regress(ph.Trace(low, weights, None, high, opens, closes), x, 2, transform, starts=0)
    rows = np.maximum(low, opens), np.minimum(high, closes)
    check_maximum(r, x, *rows, opens=opens, closes=closes, weights=weights)


def test_a_very_fine_clock_gives_the_fit_of_exact_values():
    times, x = simulated(ph.exponential(1))
    exact = ph.regress(times, x, 1)
    ticked = ph.regress(ph.Trace(times, resolution=2.0**-30), x, 1)
    assert ticked.standard_errors == pytest.approx(exact.standard_errors, rel=1e-6)
    assert ticked.loglik == pytest.approx(exact.loglik - 300 * 30 * math.log(2), rel=1e-8)


def test_errors_on_the_edge_of_the_family_are_those_of_the_edge():
    times, x = simulated(ph.erlang(4, 1))
    r = ph.regress(times, x, 2, starts=0)  # two phases can be no steadier than an Erlang
    rate = 2 / r.base.mean()
    y, design = rate * times * np.exp(x @ r.coefficients), np.column_stack([x, np.ones(300)])
    assert r.loglik == pytest.approx(
        (stats.gamma(2).logpdf(y) + np.log(y / times)).sum(), rel=1e-10
    )
    expected = np.sqrt(np.diag(linalg.inv(design.T * y @ design)))[:2]
    assert r.standard_errors == pytest.approx(expected, rel=1e-5)


def test_phases_far_apart_keep_their_gradient():
    times, x = simulated(ph.hyperexponential([0.5, 0.5], [1e-3, 1e4]))
    r = ph.regress(times, x, 2, starts=0)
    alpha, (slow, fast) = r.base.alpha, -np.diag(r.base.T)
    share, y = alpha[0] * fast / (fast - slow), times * np.exp(x @ r.coefficients)
    parts = np.array([share * slow * np.exp(-slow * y), (1 - share) * fast * np.exp(-fast * y)])
    assert (1 - y * ([slow, fast] @ parts) / parts.sum(axis=0)) @ x == pytest.approx(
        [0, 0], abs=1e-3
    )


def test_many_rows_give_one_result_on_any_number_of_threads():
    times, x = simulated(MIXED, n=7000)
    one, two = (ph.regress(times, x, 2, starts=0, threads=count) for count in (1, 2))
    assert (one.loglik, one.covariance.tolist()) == (two.loglik, two.covariance.tolist())
    check_maximum(one, x, times, times)


def test_bic_chooses_the_size():
    assert ph.regress(*simulated(MIXED), starts=0).phases == 2


def test_tests_intervals_and_scores_follow_their_definitions():
    r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
    assert r.pvalues == pytest.approx([2 * stats.norm.sf(math.log(2))])
    assert r.intervals(0.9)[0] == pytest.approx(stats.norm.interval(0.9, -math.log(2)))
    deviance = 8 + 4 * math.log(8)
    assert (r.aic, r.bic) == pytest.approx((deviance + 4, deviance + 2 * math.log(4)))
    assert "disk[T.old] -0.6931 1.0000 -0.693 0.488 -2.6531 1.2668" in " ".join(str(r).split())
    assert str(pickle.loads(pickle.dumps(r))) == str(r)


def test_a_covariate_far_from_zero_still_predicts():
    times, x = simulated(ph.exponential(1), "weibull")
    near, far = (ph.regress(times, x + shift, 1, "weibull") for shift in (0, 1e4))
    scale = (near.base.mean() / math.exp(near.coefficients.sum())) ** (1 / near.parameter)
    expected = stats.weibull_min(near.parameter, scale=scale).sf(2)
    assert far.predict([10001, 10001]).sf(2) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(ValueError, match="centre the covariates"):
        far.predict([0, 0])


@pytest.mark.parametrize(("label", "lost"), [("c", [2]), ("a", [1, 2])])
def test_separation_is_reported_and_spares_the_other_coefficients(label, lost):
    times, x = simulated(ph.exponential(1))
    group = np.array(list("abc" * 100))
    kept = group != label
    with pytest.warns(ph.FitWarning, match=r"do not bound .*'g\[T.c\]'"):
        r = ph.regress(ph.Trace(times, observed=kept), {"u": x[:, 0], "g": group}, 1)
    assert np.flatnonzero(np.isinf(r.standard_errors)).tolist() == lost
    rest = ph.regress(times[kept], {"u": x[kept, 0], "g": group[kept]}, 1)
    assert r.coefficients[0] == pytest.approx(rest.coefficients[0], rel=1e-5)
    assert r.standard_errors[0] == pytest.approx(rest.standard_errors[0], rel=1e-5)
    assert "inf" in str(r)


def test_current_status_data_are_separated_only_if_a_covariate_parts_them():
    times, x = simulated(ph.exponential(1))
    low, high = np.where(times < 1, 0.0, 1), np.where(times < 1, 1, np.inf)
    check_maximum(ph.regress(ph.Trace(low, upper=high), x, 1), x, low, high)
    with pytest.warns(ph.FitWarning, match="do not bound"):
        ph.regress(ph.Trace(low, upper=high), times < 1, 1)


@pytest.mark.parametrize(
    ("transform", "base", "text"),
    [
        ("pareto", ph.erlang(3, 1), "scale of the transform 'pareto' ran to its upper bound"),
        ("gompertz", MIXED, "rate of the transform 'gompertz' ran to its lower bound"),
    ],
)
def test_a_parameter_at_its_bound_is_reported_and_leaves_the_plain_fit(transform, base, text):
    times, x = simulated(base)
    with pytest.warns(ph.FitWarning, match=text):
        r = ph.regress(times, x, 1, transform)
    plain = ph.regress(times, x, 1)
    assert r.loglik == pytest.approx(plain.loglik, rel=1e-7)
    assert r.standard_errors == pytest.approx(plain.standard_errors, rel=1e-5)


def test_the_shift_of_an_exponential_is_the_least_value():
    times, x = simulated(ph.exponential(1), "shift")
    r = ph.regress(times, x, 1, "shift")
    assert (r.parameter, r.warnings) == (pytest.approx(times.min(), rel=1e-10), ())


@pytest.mark.parametrize(
    ("data", "options", "text"),
    [
        (ph.summarize([1, 2, 3, 4]), {}, "order of its values"),
        ([1, 2, -3, 4], {}, "index 2 is -3"),
        ([0, 0, 0, 0], {}, "every duration is zero"),
        ([0, 0, 1, 2], {}, "cannot determine"),
        (ph.Trace([1, 2, 3, 4], observed=[0] * 4), {}, "right-censored"),
        (ph.Trace([0] * 4, upper=[1, 2, 3, 4]), {}, "left-censored"),
        (ph.Trace([0, 2, 3, 4], truncated_below=[0, 1, 1, 1]), {}, "share of zeros"),
        ([1, 2, 3, 4], {"transform": "gev"}, "must be one of"),
        ([1, 2, 3, 4], {"phases": 0}, "at least 1"),
    ],
)
def test_bad_input_names_its_cause(data, options, text):
    with pytest.raises(ValueError, match=text):
        ph.regress(data, [1, 2, 4, 3], **options)
