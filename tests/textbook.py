"""The closures by their textbook matrices, in dense NumPy, and random models to feed them."""

import itertools
from functools import reduce

import numpy as np
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import block_diag, expm

import phasetype as ph

import oracle


def continuous(seed, phases, zero=0.0, **options):
    alpha, T = oracle.random_model(seed, phases, **options)
    return ph.PhaseType(alpha * (1 - zero), T)


def discrete(seed, phases, zero=0.0):
    """Its entries have few bits, so that its rows sum exactly."""
    rng = np.random.default_rng(seed)
    rows = rng.multinomial(60, rng.dirichlet(np.ones(phases + 1)), phases)[:, :-1] / 64
    return ph.DiscretePhaseType(
        rng.multinomial(64, np.ones(phases) / phases) / 64 * (1 - zero), rows
    )


def models(make, most=4):
    return st.builds(
        make, st.integers(0, 10**6), st.integers(1, most), st.sampled_from([0, 0.25, 0.5])
    )


def dense(model):
    T = model.T
    return model.alpha, T if isinstance(T, np.ndarray) else T.toarray()


def _exits(T, steps):
    return steps - T.sum(axis=1)


def _sum(a, b, steps):
    (alpha, T), (beta, S) = a, b
    whole = block_diag(T, S)
    whole[: len(T), len(T) :] = np.outer(_exits(T, steps), beta)
    return np.r_[alpha, (1 - alpha.sum()) * beta], whole


def _minimum(a, b, steps):
    (alpha, T), (beta, S) = a, b
    both = np.kron(T, S) if steps else np.kron(T, np.eye(len(S))) + np.kron(np.eye(len(T)), S)
    return np.kron(alpha, beta), both


def _maximum(a, b, steps):
    (alpha, T), (beta, S) = a, b
    start, both = _minimum(a, b, steps)
    whole = block_diag(both, T, S)
    whole[: len(both), len(both) :] = np.c_[
        np.kron(T if steps else np.eye(len(T)), _exits(S, steps)[:, None]),
        np.kron(_exits(T, steps)[:, None], S if steps else np.eye(len(S))),
    ]
    return np.r_[start, (1 - beta.sum()) * alpha, (1 - alpha.sum()) * beta], whole


def _random_sum(a, b, steps):
    (alpha, T), (beta, S) = a, b
    skip = np.linalg.inv(np.eye(len(S)) - (1 - alpha.sum()) * S)
    again = np.kron(np.outer(_exits(T, steps), alpha), S @ skip)
    return np.kron(alpha, beta @ skip), np.kron(T, np.eye(len(S))) + again


def _with_failures(a, rate, b, policy):
    (alpha, T), (beta, S) = a, b
    eye, ones, s, instant = np.eye(len(T)), np.ones(len(T)), _exits(S, 0), 1 - beta.sum()
    if policy == "resume":
        top = [T - rate * beta.sum() * eye, rate * np.kron(eye, beta)]
        whole = np.block([top, [np.kron(eye, s[:, None]), np.kron(eye, S)]])
    else:
        top = [T - rate * eye + rate * instant * np.outer(ones, alpha), rate * np.outer(ones, beta)]
        whole = np.block([top, [np.outer(s, alpha), S]])
    return np.r_[alpha, np.zeros(len(whole) - len(T))], whole


def matrices(model):
    """alpha and T, from the matrices of the plain models and families inside."""
    params, steps = model.params, isinstance(model, ph.DiscretePhaseType)
    match model.family:
        case "sum" | "minimum" | "maximum":
            combine = {"sum": _sum, "minimum": _minimum, "maximum": _maximum}[model.family]
            return reduce(lambda a, b: combine(a, b, steps), map(matrices, params["parts"]))
        case "mixture":
            starts, blocks = zip(*map(matrices, params["parts"]), strict=True)
            return np.concatenate(
                [w * a for w, a in zip(params["weights"], starts, strict=True)]
            ), block_diag(*blocks)
        case "random_sum":
            return _random_sum(matrices(params["term"]), matrices(params["count"]), steps)
        case "with_failures":
            work, repair = matrices(params["work"]), matrices(params["repair"])
            return _with_failures(work, params["rate"], repair, params["policy"])
        case "scaled":
            alpha, T = matrices(params["model"])
            return alpha, T / params["factor"]
        case "residual" | "equilibrium":
            alpha, T = matrices(params["model"])
            start = alpha @ (
                exponential(T * params["age"]) if "age" in params else np.linalg.inv(-T)
            )
            return start / start.sum(), T
    return dense(model)


def exponential(matrix):
    """The negligible entries keep SciPy off its faulty path for triangular matrices."""
    return expm(matrix + 1e-100)


def assert_same_continuous(model, alpha, T, rtol=1e-10):
    """Every function of `model` against dense algebra on (alpha, T)."""
    close = np.testing.assert_allclose
    exits, inverse, ones = -T.sum(axis=1), np.linalg.inv(-T), np.ones(len(T))
    means = [inverse @ ones]
    for _ in range(2):
        means.append(inverse @ means[-1])
    m1, m2, m3 = np.array(means) @ alpha * [1, 2, 6]
    close([model.mean(), model.var(), model.moment(3)], [m1, m2 - m1**2, m3], rtol)
    m4 = 24 * alpha @ inverse @ means[-1]
    central = [m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4]
    close([model.moment(3, "central"), model.moment(4, "central")], central, 100 * rtol)
    close(model.mass_at_zero, 1 - alpha.sum(), rtol, 1e-14)
    x = m1 * np.array([0.5, 1, 3])
    step = exponential(T * x[0])
    vectors = np.array(list(itertools.accumulate([step] * 6, np.matmul, initial=alpha)))[[1, 2, 6]]
    sf, pdf = vectors @ ones, vectors @ exits
    close([model.sf(x), model.cdf(x)], [sf, 1 - sf], rtol, 1e-13)
    close(model.pdf(x), pdf, rtol, 1e-13 / m1)
    close(model.hazard(x[1]), pdf[1] / sf[1], rtol)
    close([model.loss(x[1]), model.loss(x[1], 2)], means[:2] @ vectors[1], rtol)
    close(model.isf(sf[1]), x[1], 10 * rtol)
    s = np.array([1e-3, 2, 0.5 + 3j]) / m1
    transform = [alpha @ np.linalg.solve(z * np.eye(len(T)) - T, exits) for z in s]
    close(model.laplace(s), 1 - alpha.sum() + np.array(transform), rtol, 1e-14)


def masses(alpha, T, count):
    """P(X = 0), ..., P(X = count - 1), and P(X > n) for the same n."""
    vectors = [alpha]
    while len(vectors) < count:
        vectors.append(vectors[-1] @ T)
    vectors = np.array(vectors)
    return np.r_[1 - alpha.sum(), vectors[:-1] @ (1 - T.sum(axis=1))], vectors.sum(axis=1)


def assert_same_discrete(model, alpha, T, rtol=1e-10):
    close = np.testing.assert_allclose
    n, eye = np.arange(60), np.eye(len(T))
    pmf, sf = masses(alpha, T, n.size)
    close([model.pmf(n), model.sf(n), model.cdf(n)], [pmf, sf, np.cumsum(pmf)], rtol, 1e-14)
    inverse = np.linalg.inv(eye - T)
    mean = alpha @ inverse.sum(axis=1)
    second = 2 * alpha @ inverse @ T @ inverse.sum(axis=1)
    found = [model.mean(), model.factorial_moment(2), model.var()]
    close(found, [mean, second, second + mean - mean**2], rtol, 1e-12)
    z = np.array([0.999, 0.3, -0.8, 0.6 + 0.8j])
    pgf = [u * alpha @ np.linalg.solve(eye - u * T, 1 - T.sum(axis=1)) for u in z]
    close(model.pgf(z), pmf[0] + np.array(pgf), rtol, 1e-13)


def loglik(dist, lower, upper, below=0, above=np.inf, weights=1):
    """Of exact or censored values in truncation windows, by SciPy's matrix exponential."""
    alpha, T = dense(dist)

    def at(times, vector):
        distinct, where = np.unique(times, return_inverse=True)
        finite = np.where(distinct < np.inf, distinct, 0)
        values = alpha @ exponential(T * finite[:, None, None]) @ vector
        return np.where(distinct < np.inf, values, 0)[where]

    lower, upper, below, above = np.broadcast_arrays(lower, upper, below, above)
    low, high, ones = np.maximum(lower, below), np.minimum(upper, above), np.ones(len(T))
    seen = np.where(lower == upper, at(lower, -T @ ones), at(low, ones) - at(high, ones))
    return float(np.sum(weights * np.log(seen / (at(below, ones) - at(above, ones)))))


def assert_draws_follow(model, draws, cdf=None):
    """Dvoretzky, Kiefer and Wolfowitz's bound at 1e-9, and the mean within six standard errors."""
    probes = np.unique(np.r_[0, np.quantile(draws, np.linspace(0.001, 0.999, 25), method="lower")])
    seen = np.searchsorted(np.sort(draws), probes, side="right") / draws.size
    assert np.abs(seen - (cdf or model.cdf)(probes)).max() < np.sqrt(10.7 / draws.size)
    assert abs(draws.mean() - model.mean()) <= 6 * model.std() / np.sqrt(draws.size) + 1e-12


def _every_form():
    a, count = ph.PhaseType([0.25, 0.5], [[-2, 2], [2, -5]]), ph.DiscretePhaseType([0.5], [[0.25]])
    b = ph.erlang(2, 3)
    return [
        a,
        count,
        ph.DiscretePhaseType([1, 0], sparse.csr_array([[0, 0.5], [0, 0.75]])),
        ph.exponential(4),
        b,
        ph.hypoexponential([1, 4]),
        ph.hyperexponential([0.25, 0.75], [1, 3]),
        ph.hyper_erlang([0.5, 0.5], [2, 3], [1, 2]),
        ph.coxian([2, 1], [0.5]),
        ph.geometric(0.25),
        ph.negative_binomial(3, 0.5),
        a + b,
        ph.mixture([a, b], [0.25, 0.75]),
        ph.minimum(a, b),
        ph.maximum(count, ph.geometric(0.5)),
        a.random_sum(count),
        3 * a,
        b.residual(1),
        b.equilibrium(),
        a.with_failures(2, b, "resume"),
        a.with_failures(2, b, "restart"),
        a.poisson_count(2),
    ]


EVERY_FORM = _every_form()
