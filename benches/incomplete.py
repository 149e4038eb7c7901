"""Fits of censored, truncated and rounded values, beside the exact fit of as many.

python benches/incomplete.py [N]

The time of a fit includes making its Trace. The parts are CPU time on one thread.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats

import phasetype as ph


def cases(n):
    """Each is a name and a function that makes the data for `fit`. Its arrays exist already."""
    rng = np.random.default_rng(0)
    x, other = rng.lognormal(size=n), rng.exponential(3, n)

    def trace(values, **options):
        return lambda: ph.Trace(values, **options)

    seen, ended, quarters = np.minimum(x, other), x < other, np.floor(4 * x) / 4
    yield "exact", lambda: x
    yield "right-censored", trace(seen, observed=ended)
    yield "a lower limit for each value", trace(x + other, truncated_below=other)
    yield "one lower limit", trace(x + 1, truncated_below=1)
    yield "rounded", trace(x.round(2), resolution=0.01)
    yield "right-censored, with weights", trace(seen, observed=ended, weights=other.round() + 1)
    yield "left-censored", trace(np.where(x < other / 9, 0, x), upper=np.maximum(x, other / 9))
    yield "intervals of one width", trace(quarters, upper=quarters + 0.25)
    edges = np.r_[0, np.geomspace(0.1, 20, 12), np.inf]
    group = np.searchsorted(edges, x)
    yield "in 13 groups", trace(edges[group - 1], upper=edges[group])
    censored = stats.CensoredData.right_censored(seen, ~ended)
    yield "SciPy's CensoredData", lambda: censored


def best(call, clock):
    """The least of five times in milliseconds, and the result."""
    times = []
    for _ in range(5):
        start = clock()
        result = call()
        times.append(clock() - start)
    return 1e3 * min(times), result


def measured(make):
    whole, _ = best(lambda: ph.fit(make(), 8), time.perf_counter)
    checks, data = best(make, time.process_time)
    reading, summary = best(lambda: ph.summarize(data, threads=1), time.process_time)
    search, result = best(lambda: ph.fit(summary, 8, threads=1), time.process_time)
    return whole, checks, reading, search, result.loglik / result.n


def main():
    n = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**7
    print(f"{n:,} values, 8 phases, {ph.instruction_set()} kernels, ms, best of 5")
    print(f"{'':30}{'fit':>7}{'ratio':>7}{'Trace':>7}{'pass':>7}{'search':>7}{'score':>13}")
    exact = None
    for name, make in cases(n):
        whole, *parts, score = measured(make)
        exact = exact or whole
        cells = "".join(f"{figure:7.1f}" for figure in (whole, whole / exact, *parts))
        print(f"{name:30}{cells}{score:13.8f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    main()
