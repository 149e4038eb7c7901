"""Closures, densities, draws and the import, beside the reference and the peers.

    python benches/algebra.py

Our times are the best of five, and include making the model. A peer's are the best of three, and
the reference runs once. Every result is checked against the other side's.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from unittest import mock

import numpy as np

import phasetype as ph

import memory
import peers

POINTS, DRAWS = 10**6, 10**7


def dense_model(seed, phases):
    """Rates over a factor of about ten. Entries have few digits, so a file holds them exactly."""
    rng = np.random.default_rng(seed)
    moves = rng.integers(1, 10, (phases, phases)) * rng.integers(1, 11, (phases, 1))
    T = moves - np.diag(np.diag(moves) + moves.sum(axis=1))  # the diagonal of `moves` is the exit
    return rng.multinomial(64, np.ones(phases) / phases) / 64, T / 8


def best(job):
    return min(timeit.repeat(job, number=1, repeat=5))


def once(job):
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def ours(job):
    """Seconds on all threads, and on one."""
    with mock.patch.dict(os.environ, PHASETYPE_THREADS="1"):
        alone = best(job)
    return best(job), alone


def report(label, times, other, seconds):
    each = [f"{1e3 * own:.1f} ms, {seconds / own:,.0f} times faster" for own in times]
    print(f"{label}: {other} {seconds:.2f} s; ours {' (one thread: '.join(each)}", end="")
    print(")" * (len(each) - 1), flush=True)


def closure_figures(name, count):
    model = getattr(ph, name)([ph.PhaseType(*dense_model(seed, 20)) for seed in range(count)])
    mean = model.mean()
    return [mean, model.var(), *model.cdf(np.linspace(0, 5 * mean, 100))]


def peak_of(name, count):
    closure_figures(name, count)
    return memory.peak_megabytes()


def closure(name, count):
    from phasetype import reference

    found = closure_figures(name, count)

    def by_reference():
        alpha, T = getattr(reference, name)(*(dense_model(seed, 20) for seed in range(count)))
        return [
            *reference.mean_and_variance(alpha, T),
            *reference.cdf_on_grid(alpha, T, 5 * found[0], 100),
        ]

    seconds, expected = once(by_reference)
    np.testing.assert_allclose(found, expected, 1e-9, 1e-12)
    label = f"{name} of {count} dense 20-phase models"
    report(label, [best(lambda: closure_figures(name, count))], "reference", seconds)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(f"  peak memory of a fresh process: {pool.apply(peak_of, (name, count)):.0f} MB")


def against_peer(label, times, package, arguments, mean, rtol):
    if not peers.installed(package):
        print(f"{label}: {package} is not installed; ours {1e3 * times[0]:.1f} ms")
        return
    seconds, theirs = peers.numbers_from("functions.R", *arguments)
    np.testing.assert_allclose(mean, theirs, rtol)
    report(label, times, package, seconds)


def functions(folder):
    from phasetype import reference

    matrices = dense_model(0, 8)
    model = ph.PhaseType(*matrices)
    x = model.rvs(POINTS, rng=0)
    files = folder / "phases", folder / "points"
    model.write_empht(files[0])
    x.tofile(files[1])

    label, times = "pdf at 10^6 unsorted points", ours(lambda: ph.PhaseType(*matrices).pdf(x))
    seconds, expected = once(lambda: reference.pdf(*matrices, x))
    np.testing.assert_allclose(model.pdf(x), expected, 1e-10)
    report(label, times, "reference", seconds)
    against_peer(label, times, "mapfit", ["dphase", *files, POINTS], expected.mean(), 1e-2)
    times = ours(lambda: ph.PhaseType(*matrices).rvs(DRAWS, rng=0))
    against_peer(
        "10^7 draws", times, "actuar", ["rphtype", *files, DRAWS], model.rvs(DRAWS, 1).mean(), 3e-3
    )


def imports():
    def seconds(modules):
        timed = f"from time import time; start = time(); import {modules}; print(time() - start)"
        return float(
            subprocess.run([sys.executable, "-c", timed], capture_output=True, check=True).stdout
        )

    own, base = np.min(
        [[seconds("phasetype"), seconds("numpy, scipy.linalg")] for _ in range(9)], axis=0
    )
    print(f"import: {1e3 * own:.0f} ms, {own / base:.2f} times numpy and scipy.linalg")


if __name__ == "__main__":
    imports()
    with tempfile.TemporaryDirectory() as scratch:
        functions(Path(scratch))
    closure("minimum", 4)
    closure("maximum", 3)
