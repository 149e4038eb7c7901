"""How a whole fit's time grows with the phases, and falls with a second thread.

    python benches/scaling.py TRACES

Each time is the best of several, from values in memory, and the kinds of fit take turns.
"""

import csv
import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import phasetype as ph

#: Phases, threads, and how often. None leaves the phases to BIC.
FITS = [(8, 1, 9), (8, 2, 9), (None, 1, 3), (None, 2, 3), (32, 1, 2), (32, 2, 2), (128, 2, 1)]
RATIOS = {
    "32 phases over 8, two threads": ((32, 2), (8, 2)),
    "32 phases over 8, one thread": ((32, 1), (8, 1)),
    "one thread over two, 8 phases": ((8, 1), (8, 2)),
    "one thread over two, by BIC": ((None, 1), (None, 2)),
    "one thread over two, 32 phases": ((32, 1), (32, 2)),
}


def timed(values):
    best = {}
    for turn in range(max(repeats for *_, repeats in FITS)):
        for phases, threads, repeats in FITS:
            if turn < repeats:
                start = time.perf_counter()
                ph.fit(values, phases, threads=threads)
                seconds = time.perf_counter() - start
                best[phases, threads] = min(best.get((phases, threads), seconds), seconds)
    return best


def main(folder):
    with (folder / "targets.csv").open() as file:
        names = dict.fromkeys(row["trace"] for row in csv.DictReader(file))
    print("ms, by phases/threads", *(f"{p or 'BIC'}/{t}".rjust(8) for p, t, _ in FITS))
    rows = []
    for name in names:
        rows.append(timed(np.loadtxt(folder / f"{name}.txt")))
        print(f"{name:21}", *(f"{1e3 * each:8.1f}" for each in rows[-1].values()), flush=True)
    for label, (over, under) in RATIOS.items():
        ratios = [row[over] / row[under] for row in rows]
        mean = statistics.geometric_mean(ratios)
        print(f"{label}: {mean:.2f} (geometric mean), from {min(ratios):.2f} to {max(ratios):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    main(Path(sys.argv[1]))
