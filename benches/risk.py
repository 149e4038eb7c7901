"""The accuracy and speed of `compound_poisson`.

    python benches/risk.py [FOLDER]

Erlang claims are held against their Poisson mixture of gamma distributions. A fit of 10 phases to
motor.txt in FOLDER, by default PHASETYPE_TRACES, is held against Panjer's recursion.
"""

import math
import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats

import phasetype as ph

LEVELS = [0.5, 1e-2, 1e-6, 1e-12, 1e-50]


def poisson_masses(mean, size):
    """In extended precision, from the mode outwards."""
    mean, mode = np.longdouble(mean), int(mean)
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    masses = np.concatenate([below, [1], np.cumprod(mean / np.arange(mode + 1, size))])
    return masses / masses.sum()


def erlang_mixture(count, shape, x):
    """cdf, sf and pdf, for claims of rate 1. The total exceeds x if fewer stages end by then than
    the claims have. SciPy's incomplete gamma function loses digits at such sizes."""
    size = int(max(count, x / shape) + 60 * math.sqrt(max(count, x)) + 300)
    claims = poisson_masses(count, size)
    stages = poisson_masses(x, size * shape).reshape(size, shape)
    ended = stages.sum(axis=1)
    fewer, enough = np.cumsum(ended)[:-1], np.cumsum(ended[::-1])[::-1]
    return claims @ enough, claims[1:] @ fewer, claims[1:] @ stages[:-1, -1]


def panjer_sf(count, claim, points):
    """After uniformization a claim is a number of exponential steps, and so is the total.

    Panjer's recursion, n g(n) = count sum(k f(k) g(n - k)), runs on two vectors as long as alpha.
    """
    rate = -claim.T.diagonal().min()
    P = np.eye(claim.phases, dtype=np.longdouble) + claim.T.astype(np.longdouble) / rate
    exits, alpha = 1 - P.sum(axis=1), claim.alpha / claim.alpha.astype(np.longdouble).sum()
    last = int(
        rate * (points.max() + 30 / claim.hazard(math.inf) + 8 * math.sqrt(count) * claim.std())
    )
    masses = np.zeros(last, np.longdouble)
    masses[0] = np.exp(-np.longdouble(count))
    plain = weighted = 0 * alpha
    for n in range(1, last):
        plain = plain @ P + masses[n - 1] * alpha
        weighted = weighted @ P + plain
        masses[n] = count * (weighted @ exits) / n
    beyond = np.cumsum(masses[::-1])[::-1][1:].astype(float)
    steps = np.arange(last - 1)
    shares = [stats.poisson.pmf(steps, rate * x) for x in points]
    return np.array([share @ beyond / share.sum() for share in shares])


def main():
    print("claims, expected count, largest relative error of cdf, sf and pdf")
    for shape in 1, 3, 20:
        for count in 1e-3, 1, 100, 1e5:
            total = ph.compound_poisson(count, ph.erlang(shape, 1))
            points = np.append(total.ppf(LEVELS), total.isf(LEVELS))
            points = points[points > 0]
            ours = np.column_stack([total.cdf(points), total.sf(points), total.pdf(points)])
            known = np.array([erlang_mixture(count, shape, x) for x in points], float)
            errors = np.abs(ours / known - 1).max(axis=0)
            print(f"Erlang {shape:<3} {count:>8g}", *(f"{error:9.1e}" for error in errors))
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else os.environ["PHASETYPE_TRACES"])
    claim = ph.fit(np.loadtxt(folder / "motor.txt"), 10).dist
    print("\nmotor.txt: expected count, ms for tvar(0.995), for 1,000 sf and 10,000 draws; error")
    for count in 1e-3, 1, 100, 1e3, 1e5, 1e8:
        total, seconds = ph.compound_poisson(count, claim), []
        grid = np.linspace(0, total.mean() + 10 * total.std(), 1000)
        for method, argument in (total.tvar, 0.995), (total.sf, grid), (total.rvs, 10_000):
            start = time.perf_counter()
            method(argument)
            seconds.append(time.perf_counter() - start)
        error = "-"
        if count <= 1e3:
            points = total.isf(LEVELS)
            points = points[points > 0]
            error = f"{np.abs(total.sf(points) / panjer_sf(count, claim, points) - 1).max():.1e}"
        print(f"{count:>8g}", *(f"{1000 * each:8.0f}" for each in seconds), f"{error:>9}")


if __name__ == "__main__":
    main()
