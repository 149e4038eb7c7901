"""1,000 groups of 1,000 values at 4 phases, on one thread and two: python benches/many_fits.py."""

import tempfile
import time
from pathlib import Path

import numpy as np

import phasetype as ph

GROUPS = SIZE = 1000


def compare(name, traces, **options):
    best, logliks = {1: (np.inf, 0), 2: (np.inf, 0)}, {}
    for _ in range(3):  # in turns, so that a noisy moment hits both alike
        for threads in best:
            start, cpu = time.perf_counter(), time.process_time()
            table = ph.fit_many(traces, 4, threads=threads, **options)
            took = time.perf_counter() - start, time.process_time() - cpu
            best[threads] = min(best[threads], took)
            logliks[threads] = [fit.loglik for fit in table.values()]
    (one, one_cpu), (two, two_cpu) = best.values()
    print(
        f"{name:10}{len(table):,} fits: one thread {one:.2f} s, two {two:.2f} s, "
        f"{one / two:.2f} times as fast with {two_cpu / one_cpu:.2f} times the CPU; "
        f"the same bits: {logliks[1] == logliks[2]}",
        flush=True,
    )


def main():
    rng = np.random.default_rng(0)
    values = rng.lognormal(0, rng.uniform(0.5, 1.5, GROUPS), (SIZE, GROUPS))
    compare("arrays", dict(enumerate(values.T)))
    with tempfile.TemporaryDirectory() as folder:
        rows = (f"g{at % GROUPS},{value:.6g}\n" for at, value in enumerate(values.flat))
        path = Path(folder, "groups.csv")
        path.write_text("group,seconds\n" + "".join(rows))
        compare("CSV, by", path, by="group")


if __name__ == "__main__":
    main()
