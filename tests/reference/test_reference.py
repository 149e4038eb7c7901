import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from phasetype import reference

import oracle


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("name", ["rates equal but for rounding", "nearly equal rates", "dense"])
def test_the_reference_matches_mpmath_also_where_expm_does_not(name, transpose):
    alpha, T = oracle.HARD_MODELS[name]
    if transpose:
        alpha, T = alpha[::-1], T[::-1, ::-1]
    values, weights = [3, 1, 3, 7], [1, 2, 0.5, 1]
    assert_allclose(
        reference.pdf(alpha, T, values), [oracle.values(alpha, T, x)["pdf"] for x in values], 1e-12
    )
    for ours, exact in zip(
        reference.estep(alpha, T, values, weights),
        oracle.estep(alpha, T, values, weights),
        strict=True,
    ):
        assert_allclose(ours, exact, 1e-12)


@pytest.mark.parametrize("shape", [1, 8, 20])
def test_the_reference_holds_in_both_tails_of_an_erlang_chain(shape):
    values = np.array([1e-3, 0.1, 3, 800])
    logpdf = stats.gamma(shape).logpdf(values)
    model = oracle.series(np.ones(shape))
    result = reference.estep(*model, values)
    assert_allclose(reference.pdf(*model, values), np.exp(logpdf), 1e-12)
    assert_allclose(
        [result.loglik, *result.time], [logpdf.sum(), *[values.sum() / shape] * shape], 1e-12
    )


def test_one_iteration_fits_an_exponential():
    alpha, T = reference.em([1], [[-0.1]], [1, 2, 6], [2, 1, 1], iterations=1)
    assert_allclose(np.append(alpha, T), [1, -0.4], 1e-14)


def test_runge_kutta_errs_by_the_fourth_power_of_its_step():
    alpha, T = oracle.random_model(0, 3)
    values, weights, rate = [3, 1, 3, 7], [1, 2, 0.5, 1], -T.diagonal().min()
    exact = np.hstack([np.ravel(field) for field in oracle.estep(alpha, T, values, weights)])
    errors = []
    for step in 0.02, 0.01:
        found = reference.estep_rk4(alpha, T, values, weights, step=step / rate)
        errors.append(np.abs(np.hstack([np.ravel(field) for field in found]) - exact).max())
    assert errors[1] < 1e-8
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.15)
