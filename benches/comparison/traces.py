"""The study's data: table 4 of Pérez 2006, and the user's files."""

import numpy as np

import phasetype as ph

SIZE = 1000


def matrix_exponential(rng, n):
    """The density is in proportion to (1 - cos 2 pi t) exp(-t): by rejection."""
    t = rng.exponential(size=4 * n + 100)
    return t[2 * rng.random(t.size) < 1 - np.cos(2 * np.pi * t)][:n]


def pareto_one(rng, n, alpha=1.5, beta=4):
    """Exponential up to beta, and a power law beyond."""
    scaled = rng.exponential(size=n) / alpha
    return beta * np.where(scaled <= 1, scaled, np.exp(scaled - 1))


DISTRIBUTIONS = {
    "W1": lambda rng, n: rng.weibull(1.5, n),
    "W2": lambda rng, n: rng.weibull(0.5, n),
    "L1": lambda rng, n: rng.lognormal(1, 1.8, n),
    "L2": lambda rng, n: rng.lognormal(1, 1.2, n),
    "L3": lambda rng, n: rng.lognormal(1, 0.2, n),
    "U1": lambda rng, n: rng.uniform(0, 1, n),
    "U2": lambda rng, n: rng.uniform(1, 2, n),
    "SE": lambda rng, n: rng.exponential(size=n) + rng.integers(2, size=n),
    "ME": matrix_exponential,
    "PI": pareto_one,
    "PII": lambda rng, n: 2 / rng.gamma(1.2, size=n),
}


def generated(seed):
    streams = np.random.default_rng(seed).spawn(len(DISTRIBUTIONS))
    pairs = zip(DISTRIBUTIONS.items(), streams, strict=True)
    return {name: draw(rng, SIZE) for (name, draw), rng in pairs}


def read(paths):
    """By file name. A file in a folder that is no trace is left out, with its reason."""
    traces = {}
    for path in paths:
        files = sorted(filter(type(path).is_file, path.iterdir())) if path.is_dir() else [path]
        for file in files:
            try:
                values = positive_values(file)
            except ValueError as error:
                if file == path:
                    raise
                print(f"Left out: {error}")
            else:
                taken = file.name in traces or file.name in DISTRIBUTIONS
                traces[str(file.resolve()) if taken else file.name] = values
    return traces


def positive_values(file):
    """What every fitter can take."""
    trace = ph.read_trace(file)
    if trace.weights is not None or "censored" in repr(trace):
        raise ValueError(f"{file} has weights or censoring, and the study takes plain values.")
    values = trace.values[trace.values > 0]
    if values.size == 0:
        raise ValueError(f"{file} has no positive values.")
    if zeros := trace.values.size - values.size:
        print(f"{file}: left out {zeros:,} zero{'s' * (zeros > 1)}, which the peers cannot fit.")
    return values
