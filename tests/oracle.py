"""Expected values from mpmath, and the models that are hard to get right."""

import mpmath as mp
import numpy as np

FUNCTIONS = ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf", "hazard")


def series(rates):
    """alpha and T of a sum of exponentials."""
    rates = np.asarray(rates, dtype=float)
    return np.eye(rates.size)[0], np.diag(-rates) + np.diag(rates[:-1], 1)


def random_model(seed, phases, decades=1.0, density=1.0):
    """A model with cycles. Its entries have few bits, so that its rows sum exactly."""
    rng = np.random.default_rng(seed)
    shares = rng.integers(1, 64, (phases, phases)) * (rng.random((phases, phases)) < density)
    shares[np.arange(phases - 1), np.arange(1, phases)] += 1
    shares[-1, -1] += 1
    scale = 2.0 ** np.round(rng.uniform(-1, 1, phases) * decades * 1.66 - 5)[:, None]
    # The diagonal of `shares` is the exit.
    T = (shares - np.diag(np.diag(shares)) - np.diag(shares.sum(axis=1))) * scale
    return rng.multinomial(1024, np.ones(phases) / phases) / 1024, T


HARD_MODELS = {
    "exponential": series([3]),
    "repeated rates": series([1, 1, 2]),
    "rates equal but for rounding": series([0.3, 0.1 + 0.2, 5]),
    "nearly equal rates": series([1, 1 + 1e-9, 1 + 2e-9, 1 - 1e-5]),
    "fifteen close rates": series(np.arange(10, 25) / 10),
    "stiff series": series([1e-4, 1, 1e5]),
    "very stiff series": series([1e9, 1e-9, 1, 1e-9]),
    "stiff mixture": ([2.0**-40, 0.25, 0.75 - 2.0**-40], np.diag([-1e-6, -1.0, -1e6])),
    "fast loop with a slow exit": (
        [1, 0, 0],
        [[-(2.0**17), 2.0**17, 0], [0, -(2.0**16), 2.0**16], [2.0**17, 0, -(2.0**17) - 2.0**-13]],
    ),
    "mass at zero": ([0.25, 0.375], [[-2, 2], [2, -5]]),
    "slow phase never visited": ([0, 1], [[-1e-3, 0], [0, -50]]),
    "dense": random_model(1, 6),
    "dense and stiff": random_model(2, 5, decades=9),
    "sparse and stiff": random_model(3, 7, decades=6, density=0.25),
}


def _matrices(alpha, T):
    generator = mp.matrix(np.asarray(T, dtype=float).tolist())
    start = mp.matrix([np.asarray(alpha, dtype=float).tolist()])
    return start, generator, -generator * mp.ones(generator.rows, 1)


def values(alpha, T, x, digits=120):
    """Every function at x > 0. `digits` must cover the cancellation in 1 - sf."""
    with mp.workdps(digits):
        start, generator, exits = _matrices(alpha, T)
        vector = start * mp.expm(generator * mp.mpf(float(x)))
        pdf, sf = (vector * exits)[0], sum(vector)
        logcdf = mp.log1p(-sf)
        exact = (pdf, 1 - sf, sf, mp.log(pdf), logcdf, mp.log(sf), pdf / sf)
        return dict(zip(FUNCTIONS, map(float, exact), strict=True))


def moment(alpha, T, order):
    with mp.workdps(80):
        start, generator, _ = _matrices(alpha, T)
        return mp.factorial(order) * sum(start * mp.inverse(-generator) ** order)


def variance(alpha, T):
    with mp.workdps(80):
        return float(moment(alpha, T, 2) - moment(alpha, T, 1) ** 2)


def probe_times(alpha, T):
    """From deep in the left tail, through every phase's own scale, to far past underflow."""
    rates = -np.diag(np.asarray(T, dtype=float))
    mean = float(moment(alpha, T, 1))
    scales = [1e-4 / rates.max(), *(1.3 / np.unique(rates)[:: 1 + rates.size // 5])]
    return np.array([*scales, *(mean * np.array([0.01, 0.3, 1, 4, 30, 300, 1e4, 1e9]))])


def estep(alpha, T, times, weights):
    """loglik, starts, time, jumps and exits, from the exponential of [[T, t alpha], [0, T]]."""
    with mp.workdps(60):
        start, generator, exits = _matrices(alpha, T)
        p = generator.rows
        block = mp.zeros(2 * p)
        block[:p, :p], block[p:, p:], block[:p, p:] = generator, generator, exits * start
        loglik, total = 0, mp.zeros(p, 2 * p)
        for x, weight in zip(times, weights, strict=True):
            top = mp.expm(block * mp.mpf(float(x)))[:p, :]
            density = (start * top[:, :p] * exits)[0]
            loglik += float(weight) * mp.log(density)
            total += top * (float(weight) / density)
        b, a, c = total[:, :p] * exits, start * total[:, :p], total[:, p:]
        jumps = [[generator[i, j] * c[j, i] * (i != j) for j in range(p)] for i in range(p)]
        return (
            float(loglik),
            np.array([start[i] * b[i] for i in range(p)], dtype=float),
            np.array([c[i, i] for i in range(p)], dtype=float),
            np.array(jumps, dtype=float),
            np.array([a[i] * exits[i] for i in range(p)], dtype=float),
        )
