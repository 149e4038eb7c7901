"""300 random queues against long simulations: python benches/random_queues.py TRACES [CACHE].

The simulations share no code with the solvers, and take about 20 minutes. CACHE is a file that
keeps their results for the next run. --seed draws other queues.
"""

import argparse
import json
import math
import time
import timeit
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import phasetype as ph

BUDGET, PRECISION = 200_000_000, 0.005


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_time(rng, phases, least_scv, most_scv):
    """Of mean 1: stages in a row if it varies less than an exponential, and else side by side."""
    if phases == 1:
        return ph.exponential(1)
    scv = log_uniform(rng, max(least_scv, 1.02 / phases), most_scv)
    if scv < 1:
        places = np.linspace(0, 1, phases) ** rng.uniform(0.5, 1)

        def model(spread):
            return ph.hypoexponential(np.exp(spread * places))
    else:
        branches = rng.integers(2, min(phases, 6) + 1)
        shapes = 1 + rng.multinomial(phases - branches, np.ones(branches) / branches)
        places = np.sort(np.r_[0, rng.uniform(size=branches - 2), 1])
        work = rng.dirichlet(np.full(branches, 2.0))

        def model(spread):
            means = np.exp(spread * places)
            return ph.hyper_erlang(work / means / (work / means).sum(), shapes, shapes / means)

    high = 1.0
    while model(high).scv() < scv:
        high *= 1.5
    chosen = model(brentq(lambda spread: model(spread).scv() - scv, 0, high))
    return chosen / chosen.mean()


def random_queue(seed, index):
    """The arguments of a queue. A quarter have other arrivals than Poisson's."""
    rng = np.random.default_rng([seed, index])
    servers = round(log_uniform(rng, 0.6, 500))
    service = random_time(rng, int(rng.integers(1, 17)), 0.1, 50)
    gaps = random_time(rng, 1 if rng.random() < 0.75 else int(rng.integers(2, 4)), 0.3, 5)
    options = {"servers": servers}
    if index % 2:
        options["capacity"] = servers + round(log_uniform(rng, 1, 50 + 2 * servers))
    if index % 4 > 1:
        patience = random_time(rng, int(rng.integers(1, 5)), 0.2, 5)
        options["patience"] = patience * log_uniform(rng, 0.1, 10)
    return {"arrivals": gaps / (rng.uniform(0.3, 0.98) * servers), "service": service, **options}


def figures(wait):
    return [wait.mean(), float(wait.sf(0)), float(wait.ppf(0.95))]


def simulated(arguments):
    """The three figures, and the ends of their 99% intervals."""
    queue = ph.Queue(**arguments)
    run = queue.simulate(4_000_000, rng=1)
    if run.waiting_time.sf(0) > 1e-5 or run.warnings:
        run = queue.simulate(BUDGET, rng=2, precision=PRECISION)
    low, high = run.interval(confidence=0.99)
    mean, delayed, _ = values = figures(run.waiting_time)
    # A share of waits varies no more than their mean does.
    shares = [delayed * low / mean, delayed * high / mean] if mean else [0, 1e-5]
    return {"values": values, "ranges": [[low, high], shares, run.interval(0.95, 0.99)]}


def answered(arguments):
    start = time.perf_counter()
    queue = ph.Queue(**arguments)
    values = figures(queue.waiting_time)
    seconds = time.perf_counter() - start
    shares = [values[1] / (1 + queue.error), values[1] * (1 + queue.error) if values[1] else 1e-5]
    return queue, values, [queue.interval(), shares, queue.interval(0.95)], seconds


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("traces", type=Path)
    parser.add_argument("cache", type=Path, nargs="?")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    cache = options.cache
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    queues = {f"{options.seed}/{i}": random_queue(options.seed, i) for i in range(300)}
    for key in [key for key in queues if key not in known]:
        known[key] = simulated(queues[key])
        if cache:
            cache.write_text(json.dumps(known))
    calls = np.loadtxt(options.traces / "callcentre.txt")
    fit = min(timeit.repeat(lambda: ph.fit(calls, 8), number=1, repeat=7))
    verdicts, methods, times = Counter(), Counter(), []
    for key, arguments in queues.items():
        queue, values, stated, seconds = answered(arguments)
        truth, ranges = np.array(known[key]["values"]), np.array(known[key]["ranges"])
        is_near = np.abs(values - truth) <= 0.03 * truth
        overlaps = [a[0] <= b[1] and b[0] <= a[1] for a, b in zip(stated, ranges, strict=True)]
        is_sharp = np.ptp(ranges, axis=1) <= 0.04 * truth
        if is_near.all():
            verdict = "within 3%"
        elif not (is_near | overlaps).all():
            verdict = "outside its stated error"
        elif is_sharp[~is_near].any():
            verdict = "beyond 3%, within its stated error"
        elif truth[1] < 1e-4:
            verdict = "under 1 in 10,000 waits; within the simulation's interval"
        else:
            verdict = "the simulation is too noisy for 3%; within its interval"
        if verdict.startswith(("outside", "beyond")) or seconds > 100 * fit:
            print(f"{key} {queue!r}: {np.round(values / np.maximum(truth, 1e-300), 3)}", end=" ")
            print(f"of the simulation, stated {queue.error:.1%}, {seconds / fit:.0f} fits")
        verdicts[verdict] += 1
        methods[queue.method] += 1
        times.append(seconds / fit)
    for name, count in [*methods.most_common(), *verdicts.most_common()]:
        print(f"{count:4} {name}")
    print(f"time over the fit's {1e3 * fit:.1f} ms: median {np.median(times):.2f}, ", end="")
    print(f"95% {np.quantile(times, 0.95):.0f}, worst {max(times):.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    main()
