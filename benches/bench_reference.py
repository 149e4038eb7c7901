"""The engine beside the NumPy and SciPy reference: make bench. Each group is one job."""

import numpy as np
import pytest

import phasetype as ph
from phasetype import reference

VALUES = np.random.default_rng(0).lognormal(size=10_000)
EM_ITERATIONS = 5


def models(phases=8):
    rng = np.random.default_rng(1)
    alpha, rates = rng.dirichlet(np.ones(phases)), np.geomspace(0.3, 10, phases)
    moves = rng.dirichlet(np.ones(phases), phases)
    np.fill_diagonal(moves, -1)  # what stood there is the exit
    return {
        "dense": (alpha, rates[:, None] * moves),
        "bidiagonal": (alpha, np.diag(-rates) + np.diag(rates[:-1], 1)),
    }


@pytest.fixture(params=models())
def model(request, benchmark):
    benchmark.group = f"{request.node.originalname.removeprefix('test_')}, 8 {request.param} phases"
    return models()[request.param]


def em(alpha, T, **options):
    init = ph.PhaseType(alpha, T)
    return ph.fit(VALUES, family="general", init=init, max_iter=EM_ITERATIONS, **options).dist


DENSITIES = {
    "reference": lambda alpha, T: reference.pdf(alpha, T, VALUES),
    "engine": lambda alpha, T: ph.PhaseType(alpha, T).pdf(VALUES),
}
E_STEPS = {
    "reference": lambda alpha, T: reference.estep(alpha, T, VALUES),
    "exact": lambda *model: ph.estep(ph.PhaseType(*model), VALUES, exact=True),
    "summary": lambda *model: ph.estep(ph.PhaseType(*model), VALUES),
    "rk4-exact": lambda *model: ph.estep(ph.PhaseType(*model), VALUES, "rk4", exact=True),
    "rk4-summary": lambda *model: ph.estep(ph.PhaseType(*model), VALUES, "rk4"),
}
EM_RUNS = {
    "reference": lambda *model: ph.PhaseType(
        *reference.em(*model, VALUES, iterations=EM_ITERATIONS)
    ),
    "exact": lambda *model: em(*model, method="em", exact=True),
    "summary": lambda *model: em(*model, method="em"),
    "rk4-summary": lambda *model: em(*model, method="em-rk4"),
}


@pytest.mark.parametrize("way", DENSITIES)
def test_density(benchmark, model, way):
    np.testing.assert_allclose(
        benchmark(DENSITIES[way], *model), reference.pdf(*model, VALUES), 1e-9
    )


@pytest.mark.parametrize("way", E_STEPS)
def test_estep(benchmark, model, way):
    np.testing.assert_allclose(
        benchmark(E_STEPS[way], *model).time, reference.estep(*model, VALUES).time, 1e-7
    )


@pytest.mark.parametrize("way", EM_RUNS)
def test_em(benchmark, model, way):
    expected = reference.em(*model, VALUES, iterations=EM_ITERATIONS)[1]
    np.testing.assert_allclose(benchmark(EM_RUNS[way], *model).T, expected, 1e-7)
