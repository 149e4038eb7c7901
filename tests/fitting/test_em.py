"""Plain EM."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import phasetype as ph
from phasetype import reference

import oracle

VALUES = np.random.default_rng(3).lognormal(0, 0.9, 400)
STARTS = {
    "acyclic": ([0.5, 0.3, 0.2], oracle.series([2, 0.5, 3])[1]),
    "coxian": ([1, 0, 0], [[-1, 0.75, 0], [0, -3, 1], [0, 0, -0.5]]),
    "general": oracle.random_model(4, 3),
}


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("method", ["em", "em-rk4"])
@pytest.mark.parametrize("family", STARTS)
def test_iterations_are_those_of_the_reference(family, method, exact):
    alpha, T = reference.em(*STARTS[family], VALUES, iterations=12)
    init = ph.PhaseType(*STARTS[family])
    result = ph.fit(VALUES, family=family, method=method, init=init, max_iter=12, exact=exact)
    assert (result.iterations, result.converged) == (12, False)
    assert "limit of 12 iterations" in result.message
    density = reference.pdf(alpha, T, VALUES)
    assert_allclose(result.dist.pdf(VALUES), density, 1e-7)
    assert_allclose(result.loglik, np.log(density).sum(), 1e-9)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("method", ["em", "em-rk4"])
@pytest.mark.parametrize("family", STARTS)
def test_the_likelihood_never_falls(family, method, exact):
    seen = []
    ph.fit(VALUES, 4, family, method, max_iter=150, tol=0, exact=exact, progress=seen.append)
    assert [now.iteration for now in seen] == list(range(1, 151))
    assert np.all(np.diff([now.loglik for now in seen]) > 0)


def test_both_e_steps_take_the_same_path_from_the_default_start():
    first, second = (ph.fit(VALUES, 3, method=method, max_iter=40) for method in ("em", "em-rk4"))
    assert_allclose(first.dist.T, second.dist.T, 1e-7)


def test_every_iterate_has_the_mean_of_the_data():
    result = ph.fit(VALUES, 5, "general", "em", max_iter=1)
    assert_allclose(result.dist.mean(), VALUES.mean(), 1e-12)


def test_em_converges_to_the_accelerated_optimum():
    plain, fast = ph.fit(VALUES, 2, method="em", tol=1e-13), ph.fit(VALUES, 2)
    assert plain.converged
    assert plain.iterations > fast.iterations
    assert_allclose(plain.loglik, fast.loglik, 1e-9)


def test_a_phase_that_is_never_visited_keeps_its_rate():
    init = ph.PhaseType([0, 1], [[-7, 0], [0, -1]])
    result = ph.fit(VALUES, family="general", method="em", init=init)
    assert_allclose(result.dist.T, [[-7, 0], [0, -1 / VALUES.mean()]], 1e-12)


def test_a_fit_that_reaches_the_default_limit_warns():
    with pytest.warns(ph.FitWarning, match="did not converge"):
        assert not ph.fit(VALUES[:20], 2, method="em", tol=0).converged
