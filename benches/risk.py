"""The accuracy and speed of `compound_poisson`.

    python benches/risk.py [FOLDER]

Erlang claims are held against their Poisson mixture of gamma distributions. A fit of 10 phases to
motor.txt in FOLDER, by default PHASETYPE_TRACES, is held against Panjer's recursion, and for many
claims against a Fourier series in mpmath. Transformed fits are held against mpmath too.
"""

import itertools
import math
import os
import sys
import time
import warnings
from pathlib import Path

import mpmath as mp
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


def fourier_sf(count, rest, points, digits):
    """The damped Fourier series of the total's cdf, summed until its terms vanish, so with no
    saddle point and no window. `rest(s)` is 1 less the Laplace transform of a claim."""
    with mp.workdps(math.ceil(1.5 * digits) + 12):
        period = 3 * mp.mpf(points.max())
        damping, sums = digits * mp.ln(10) / period, [0] * points.size
        for k in itertools.count():
            s = mp.mpc(damping, 2 * mp.pi * k / period)
            term = mp.exp(-count * rest(s)) / s * (2 if k else 1) / period
            sums = [
                each + (term * mp.exp(s * x)).real
                for each, x in zip(sums, points.tolist(), strict=True)
            ]
            if abs(term) * mp.exp(damping * points.max()) < mp.mpf(10) ** -digits:
                return np.array([float(1 - each) for each in sums])


def rest_of_chain(claim):
    """For phases in a row, which may be entered anywhere."""
    alpha, rates = claim.alpha.tolist(), (-claim.T.diagonal()).tolist()

    def rest(s):
        value = mp.mpf(0)
        for share, rate in zip(alpha, rates, strict=True):
            value = (value + share) * rate / (rate + s)
        return 1 - value / mp.fsum(alpha)

    return rest


def rest_of_pareto(claim):
    """With distinct rates, the claim is a signed mixture of Lomax distributions."""
    with mp.workdps(80):
        rates, vectors = mp.eig(-mp.matrix(claim.base.T.tolist()))
        left = mp.matrix([claim.base.alpha.tolist()]) * vectors / mp.fsum(claim.base.alpha.tolist())
        right = mp.lu_solve(vectors, mp.ones(claim.phases, 1))
        parts = [(left[i] * right[i], rate) for i, rate in enumerate(rates)]

    def lomax(index, u):
        """The transform of its sf. For a large index and u, mpmath's expint loses its digits."""
        if index.real > 50 and abs(u) > 1:
            return mp.quad(
                lambda t: mp.exp(-u * t) * (1 + t) ** -index, mp.linspace(0, 250 / index.real, 9)
            )
        return mp.exp(u) * mp.expint(index, u)

    def rest(s):
        u = s * claim.parameter
        return u * sum(weight * lomax(rate, u) for weight, rate in parts)

    return rest


def of_transformed(folder):
    losses = np.loadtxt(folder / "danish.txt") - 1
    with warnings.catch_warnings(action="ignore", category=ph.FitWarning):  # of their order
        claim = ph.fit(losses[losses > 0], 3, transform="pareto").dist
    print(f"\ndanish.txt - 1, Pareto of index {claim.tail_index:.3g}: expected count, CPU seconds")
    print("for tvar(0.995); and the errors of sf at 0.5, 5e-3, 1e-4, and for few claims 1e-9")
    rest = rest_of_pareto(claim)
    for count in 1, 200, 1e5:
        total, start = ph.compound_poisson(count, claim), time.process_time()
        total.tvar(0.995)
        seconds = time.process_time() - start
        points = total.isf([0.5, 5e-3, 1e-4, 1e-9][: 3 + (count < 1e3)])
        if count < 1e3:
            with mp.workdps(25):
                tail = lambda s, count=count: -mp.expm1(-count * rest(s)) / s  # noqa: E731
                known = [float(mp.invertlaplace(tail, x, method="cohen")) for x in points.tolist()]
        else:
            known = fourier_sf(count, rest, points, 17)
        errors = np.abs(total.sf(points) / known - 1)
        print(f"{count:>8g} {seconds:6.1f}", *(f"{error:9.1e}" for error in errors), flush=True)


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
    for count in 1e-3, 1, 100, 1e3, 1e4, 1e5, 1e8:
        total, seconds = ph.compound_poisson(count, claim), []
        grid = np.linspace(0, total.mean() + 10 * total.std(), 1000)
        for method, argument in (total.tvar, 0.995), (total.sf, grid), (total.rvs, 10_000):
            start = time.perf_counter()
            method(argument)
            seconds.append(time.perf_counter() - start)
        error = "-"
        if count <= 1e5:
            points = total.isf(LEVELS)
            points = points[points > 0]
            if count <= 1e3:
                known = panjer_sf(count, claim, points)
            else:
                known = fourier_sf(count, rest_of_chain(claim), points, 66)
            error = f"{np.abs(total.sf(points) / known - 1).max():.1e}"
        print(f"{count:>8g}", *(f"{1000 * each:8.0f}" for each in seconds), f"{error:>9}")
    of_transformed(folder)


if __name__ == "__main__":
    main()
