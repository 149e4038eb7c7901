"""The time and memory of an 8-phase fit of values in memory: python benches/large_trace.py [N]."""

import hashlib
import sys
import time

import numpy as np

import phasetype as ph

from memory import peak_megabytes


def main():
    # Filled in place, so that the peak before the fit is the array and nothing more.
    values = np.empty(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**8)
    np.random.default_rng(0).standard_normal(out=values)
    np.exp(values, out=values)
    digest, before = hashlib.sha256(values).digest(), peak_megabytes()

    calls = {
        "x.sum()": values.sum,
        "summarize": lambda: ph.summarize(values),
        "summarize, one thread": lambda: ph.summarize(values, threads=1),
        "fit": lambda: ph.fit(values, 8),
        "fit, one thread": lambda: ph.fit(values, 8, threads=1),
    }
    best = dict.fromkeys(calls, np.inf)
    for _ in range(5):  # in turns, so that a noisy moment hits all alike
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)

    print(f"{values.size:,} lognormal values, {ph.instruction_set()} kernels, best of 5")
    for name, seconds in best.items():
        print(f"{name:22}{seconds:7.3f} s {seconds / best['x.sum()']:6.1f} times x.sum()")
    print(f"peak memory beyond the array: {peak_megabytes() - before:.1f} MB")
    print(f"array unchanged: {hashlib.sha256(values).digest() == digest}")


if __name__ == "__main__":
    main()
