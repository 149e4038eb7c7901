"""Posteriors of real traces: python benches/posteriors.py TRACES [mixing] [coverage] [repeats]

Mixing: the default posterior of 5,000 values drawn from each trace, and of all of callcentre, at
the load 0.7. "Apart" is R-hat of the log-likelihood over the chains of all seeds together, which
share nothing. Seconds are CPU time on one thread.

Coverage: how often the 95% interval for the wait's 99th percentile, from 300 values, holds that of
the whole trace at the load 0.7.

Repeats: the predictive 99th percentile of the wait from one sample, under different seeds.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

import phasetype as ph
from phasetype.bayes._rhat_and_ess import rhat_and_ess

REAL = [
    "bellcore",
    "callcentre",
    "danish",
    "dec_udp",
    "faithful",
    "gpujobs",
    "llm",
    "motor",
    "nasa",
]
LOAD = 0.7


def read(traces: Path, name: str) -> np.ndarray:
    return np.loadtxt(next(traces.glob(f"{name}.txt*")))


def true_wait(x: np.ndarray, cells: int = 2**20) -> float:
    """The 99th percentile by Pollaczek and Khinchine's geometric sum, on a lattice."""
    x = np.sort(x)
    edges = np.linspace(0, 20 * x[-1] + 200 * x.mean(), cells + 1)
    shorter = np.searchsorted(x, edges)
    residual_cdf = (np.append(0, np.cumsum(x))[shorter] + edges * (x.size - shorter)) / x.sum()
    mass = np.fft.irfft((1 - LOAD) / (1 - LOAD * np.fft.rfft(np.diff(residual_cdf))))
    return float(edges[1 + np.searchsorted(np.cumsum(mass), 0.99)])


def mixing(options: argparse.Namespace) -> None:
    print("trace, seed, seconds; R-hat of the log-likelihood, service 99%, wait 99% and k")
    for name in options.only or [*REAL, "all"]:
        x = read(options.traces, "callcentre" if name == "all" else name)
        if name != "all":
            x = np.random.default_rng(options.sample).choice(x, min(5000, x.size), replace=False)
        logliks = []
        for seed in range(options.seeds):
            start = time.process_time()
            post = ph.posterior(x, arrival_rate=LOAD / x.mean(), rng=seed, threads=1)
            seconds, rhat = time.process_time() - start, post.diagnostics.rhat
            logliks.append(post.draws.loglik)
            figures = (rhat.get(key, np.nan) for key in ("loglik", "service_99", "wait_99", "k"))
            print(f"  {name:11}{seed}{seconds:6.1f}", *(f"{r:6.3f}" for r in figures), end="")
            print(f"   mean log-likelihood {post.draws.loglik.mean():.1f}", flush=True)
        if options.seeds > 1:
            print(f"  {name:11}apart  {rhat_and_ess(np.concatenate(logliks))[0]:6.3f}", flush=True)


def coverage(options: argparse.Namespace) -> None:
    print(f"Of {options.samples} samples: covered, warned, either; median of high over low")
    for name in options.only or ["motor", "callcentre", "llm", "exponential"]:
        if name == "exponential":
            x, truth = (
                np.random.default_rng(0).exponential(size=10**6),
                np.log(100 * LOAD) / (1 - LOAD),
            )
        else:
            truth = true_wait(x := read(options.traces, name))
        rows = []
        for seed in range(options.samples):
            sample = np.random.default_rng([options.sample, seed]).choice(x, 300, replace=False)
            post = ph.posterior(
                sample, arrival_rate=LOAD / x.mean(), sweeps=options.sweeps, rng=seed, threads=1
            )
            warned = any("tail decides" in text for text in post.warnings)
            low, high = np.nan, np.nan
            if post.stable_probability > 0:
                low, _, high = post.queue.waiting_time.quantile_interval(0.99)
            covered = low <= truth <= high
            rows.append([covered, warned, covered or warned, high / low])
        table = np.array(rows)
        shares = (f"{share:6.0%}" for share in table[:, :3].mean(axis=0))
        print(f"  {name:12}", *shares, f"{np.nanmedian(table[:, 3]):7.1f}", flush=True)


def repeats(options: argparse.Namespace) -> None:
    print("The least and the largest predictive 99th percentile of the wait, over 6 seeds")
    for name in options.only or ["motor", "callcentre", "llm"]:
        x = read(options.traces, name)
        sample = np.random.default_rng(options.sample).choice(x, 300, replace=False)
        found = [
            ph.posterior(
                sample, arrival_rate=LOAD / sample.mean(), rng=seed
            ).queue.waiting_time.ppf(0.99)
            for seed in range(6)
        ]
        print(f"  {name:12}{min(found):12.5g}{max(found):12.5g}", flush=True)


if __name__ == "__main__":
    PARTS = {"mixing": mixing, "coverage": coverage, "repeats": repeats}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", type=Path)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--only", nargs="+", help="These traces; 'all' is the whole of callcentre.")
    parser.add_argument("--seeds", type=int, default=2, help="For mixing.")
    parser.add_argument("--sample", type=int, default=0, help="Seeds the choice of the values.")
    parser.add_argument("--samples", type=int, default=100, help="For coverage.")
    parser.add_argument("--sweeps", type=int, default=25_000, help="For coverage.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ph.FitWarning)
    ph.posterior([1, 2], sweeps=100)  # loads what the diagnostics need
    for part in arguments.parts:
        PARTS[part](arguments)
