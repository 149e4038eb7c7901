"""The reversible-jump sampler: python benches/bayes.py [TRACES]

Speed is the wall time of a whole call of `posterior` with one chain, diagnostics included, beside
that of the reference on the same data. Both make 200,000 sweeps with the same moves.
Mixing is the effective number of draws of k per second, over four chains of 250,000
sweeps on one thread. The examples are the paper's, under its prior.
"""

import runpy
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import phasetype as ph
from phasetype import reference

EXAMPLES = runpy.run_path(str(Path(__file__).parents[1] / "examples/bayesian_queues.py"))
NAMES, PRIOR, simulate = EXAMPLES["SERVICES"], EXAMPLES["PAPER_PRIOR"], EXAMPLES["simulate"]


def timed(call, *arguments, **options):
    start = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - start, result


def speed() -> None:
    print("200,000 sweeps on 100 values: seconds, and times faster than the reference")
    ph.posterior([1, 2], sweeps=100)  # loads what the diagnostics need
    for name in NAMES:
        x = simulate(name, 0)
        slow, _ = timed(reference.sample_posterior, x, 200_000, np.random.default_rng(0))
        options = {"prior": PRIOR, "sweeps": 100_000, "burn_in": 100_000, "chains": 1}
        fast = np.median([timed(ph.posterior, x, **options)[0] for _ in range(5)])
        print(f"  {name:12}{fast:7.3f} against {slow:5.1f}: {slow / fast:.0f}", flush=True)


def mixing() -> None:
    print("Effective draws of k per second, and the share of sweeps in which k changes")
    for name in NAMES:
        line, rates = f"  {name:12}", []
        for proposals in ("paper", "improved"):
            options = {"sweeps": 250_000, "burn_in": 2000, "thin": 1, "threads": 1, "rng": 0}
            seconds, post = timed(
                ph.posterior, simulate(name, 0), prior=PRIOR, proposals=proposals, **options
            )
            rates.append(post.diagnostics.ess["k"] / seconds)
            line += f"   {proposals} {rates[-1]:8,.0f} ({np.mean(np.diff(post.draws.k) != 0):5.1%})"
        print(f"{line}   gain {rates[1] / rates[0]:.1f}", flush=True)


def conclusions(samples: int = 40) -> None:
    print(f"The examples on {samples} samples each: 10%, 50% and 90% points")
    for name in NAMES:
        rows, covered = [], []
        for seed in range(samples):
            post = ph.posterior(
                simulate(name, seed), arrival_rate=1, prior=PRIOR, sweeps=10_000, rng=seed
            )
            sizes = list(post.components.values())
            rows.append(
                [*sizes[:3], sum(sizes[3:]), post.stable_probability, post.mean_stable_load]
            )
            band = post.queue.number_in_system.band(range(5))
            truth = np.array(EXAMPLES["true_lengths"](name))
            covered.append((band.low <= truth) & (truth <= band.high))
        print(f"  {name}: 95% bands hold {np.mean(covered):.0%} of the true P(N = 0..4)")
        labels = "P(k = 1)", "P(k = 2)", "P(k = 3)", "P(k > 3)", "P(stable)", "E[load|stable]"
        for label, points in zip(labels, np.quantile(rows, [0.1, 0.5, 0.9], axis=0).T, strict=True):
            print(f"    {label:16}" + "".join(f"{point:8.3f}" for point in points), flush=True)


def growth() -> None:
    print("A sweep over distinct values, with k = 3: nanoseconds a value, unpooled and pooled")
    for n in (10**2, 10**3, 10**4, 10**5, 10**6):
        x, sweeps = EXAMPLES["MIXTURE"].rvs(n, 0), max(10**8 // n // 4, 400)
        options = {"prior": {"components": {3: 1}}, "sweeps": sweeps, "burn_in": 0, "chains": 1}
        costs = (timed(ph.posterior, x, exact=exact, **options)[0] for exact in (True, False))
        print(
            f"  {n:9,}" + "".join(f"{1e9 * cost / sweeps / n:8.2f}" for cost in costs), flush=True
        )


def call_centre(traces: Path) -> None:
    x = np.loadtxt(traces / "callcentre.txt")
    for label, data in ("defaults", x), ("resolution 1", ph.Trace(x, resolution=1)):
        seconds, post = timed(ph.posterior, data, rng=0)
        rhat = ", ".join(f"{name} {value:.3f}" for name, value in post.diagnostics.rhat.items())
        print(f"callcentre, {label}: {seconds:.1f} s; R-hat: {rhat}")
        print(*(f"  {text}" for text in post.warnings), sep="\n")
    print("A sweep over its first n values, with 10 components: microseconds")
    options = {"prior": {"components": {10: 1}}, "sweeps": 5000, "burn_in": 0, "chains": 1}
    for n in (1000, 3000, 9000, x.size):
        print(f"  {n:9,}{1e6 * timed(ph.posterior, x[:n], **options)[0] / 5000:8.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    speed()
    mixing()
    conclusions()
    growth()
    if len(sys.argv) > 1:
        call_centre(Path(sys.argv[1]))
