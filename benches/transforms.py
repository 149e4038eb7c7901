"""Fits with a transform.

python benches/transforms.py peers TRACES [60]     beside matrixdist, which gets 60 s of CPU
python benches/transforms.py tails                 a power tail's index, and a hard minimum
python benches/transforms.py size                  10^8 values, beside a plain fit
"""

import itertools
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np
from scipy import stats

import phasetype as ph

import peers


def timed(function, clock=time.process_time):
    start = clock()
    return function(), clock() - start


def against_peers(traces, budget=60):
    """A run of the peer that is cut short counts with the time that it had, and the score that it
    had reached. It uniformizes for Weibull and lognormal, where its default takes minutes."""
    has_peer, ratios, paces, budget = peers.installed("matrixdist"), [], [], float(budget)
    if not has_peer:
        print("matrixdist is not installed, so only our fits are shown.")
    cases = itertools.product(
        ("danish", "motor", "nasa", "gpujobs"), ("pareto", "weibull", "lognormal"), (3, 5)
    )
    for name, transform, phases in cases:
        x = np.loadtxt(f"{traces}/{name}.txt") - (name == "danish")
        x = x[x > 0]
        fit, own = timed(partial(ph.fit, x, phases, transform=transform, threads=1))
        score = fit.dist.logpdf(x).mean()
        print(f"{name}, {transform}, {phases}: {score:.6f} in {own:.3f} s", end="")
        method = "RK" if transform == "pareto" else "UNI"
        try:
            if has_peer:
                seconds, steps, theirs = peers.numbers_from(
                    "transforms.R", x, transform, phases, budget, method, seconds=5 * budget
                )
                ratios.append(seconds / own)
                paces.append(seconds * 1000 / steps / own)
                print(
                    f"; matrixdist {theirs:.6f} after {steps:.0f} steps in {seconds:.1f} s", end=""
                )
                print(" ABOVE" * int(theirs > score), end="")
        except subprocess.TimeoutExpired:
            ratios.append(budget / own)
            print("; matrixdist gave no answer", end="")
        except RuntimeError as error:
            print(f"; matrixdist failed: {error!s:.60}", end="")
        print(flush=True)
    for name, each in ("as it ran", ratios), ("to 1,000 steps at its pace", paces):
        if each:
            print(f"{name}: {stats.gmean(each):.0f} times ours, {min(each):.0f} at least")


def tails():
    known, rows = stats.lomax(1.5), []
    for seed in range(50):
        dist = ph.fit(known.rvs(10**5, np.random.default_rng(seed)), 3, transform="pareto").dist
        rows.append(
            [abs(dist.tail_index / 1.5 - 1), abs(np.log2(dist.isf(1e-7) / known.isf(1e-7)))]
        )
    errors, factors = np.transpose(rows)
    print(f"Lomax: median error of the index {np.median(errors):.2%}; ", end="")
    print(f"the quantile at 1 - 1e-7 within a factor of 2 on {np.sum(factors < 1)} of 50")
    known = stats.gamma(2, 100, 2)
    fits = (
        ph.fit(known.rvs(10**4, np.random.default_rng(seed)), transform="shift")
        for seed in range(10)
    )
    worst = max(abs(fit.dist.ppf(0.99) / known.ppf(0.99) - 1) for fit in fits)
    print(f"100 + gamma(2, 2): the 99% quantile is off by {worst:.2%} at worst over 10 seeds")


def size():
    """A shift reads the second trace twice, since many values lie near its least."""
    rng = np.random.default_rng(0)
    print("lognormal(0, 1.5)")
    beside_plain(rng.lognormal(0, 1.5, 10**8))
    print("100 + gamma(2, 2)")
    beside_plain(100 + rng.gamma(2, 2, 10**8))


def beside_plain(x):
    for phases in 3, 5, 8, None:
        times = {
            transform: min(
                timed(partial(ph.fit, x, phases, transform=transform), time.perf_counter)[1]
                for _ in range(2)
            )
            for transform in (
                None,
                "pareto",
                "weibull",
                "lognormal",
                "loglogistic",
                "gompertz",
                "shift",
            )
        }
        plain = times.pop(None)
        ratios = ", ".join(f"{name} {each / plain:.1f}" for name, each in times.items())
        print(f"{phases} phases: plain {plain:.2f} s; times that: {ratios}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    {"peers": against_peers, "tails": tails, "size": size}[sys.argv[1]](*sys.argv[2:])
