"""Replay and simulation: python benches/simulation.py [speed] [memory] [coverage].

Times are the best of five. Memory is the peak of a fresh process. Coverage is the share of seeds
whose 95% interval holds the value of the exact solver.
"""

import subprocess
import sys
import time
import timeit
import warnings
from pathlib import Path

import numpy as np

import phasetype as ph
from phasetype import reference

from memory import peak_megabytes
from peers import drawn_for_ciw

SERVICE = ph.hyper_erlang([0.5, 0.4, 0.1], [3, 2, 3], [6, 2, 0.75])
H2 = ph.hyperexponential([0.5, 0.5], [2, 2 / 3])
#: One or more for each exact solver.
QUEUES = {
    "M/M/1, load 0.5": ph.Queue(0.5, ph.exponential(1)),
    "M/PH/1, load 0.9": ph.Queue(0.9, H2),
    "M/PH/1, c^2 of 17": ph.Queue(0.6, ph.hyperexponential([0.98, 0.02], [1 / 0.6, 1 / 20.6])),
    "M/PH/1, zeros": ph.Queue(1.2, ph.PhaseType([0.6], [[-1]])),
    "M[X]/M/1": ph.Queue(0.3, ph.exponential(1), arrival_batch={1: 0.5, 2: 0.3, 4: 0.2}),
    "PH/M/1": ph.Queue(ph.erlang(3, 2.4), ph.exponential(1)),
    "M/M[3]/1": ph.Queue(2, ph.exponential(1), service_batch=3),
    "PH/PH/3": ph.Queue(ph.erlang(2, 4.8), H2, 3),
    "M/M/50": ph.Queue(45, ph.exponential(1), 50),
    "PH/PH/3/12, load 1.2": ph.Queue(ph.erlang(2, 7.2), H2, 3, 12),
}


def best(job, repeat=5):
    return min(timeit.repeat(job, number=1, repeat=repeat))


def replay_speed():
    rng = np.random.default_rng(0)
    gaps, service = rng.exponential(1, 10**7), rng.exponential(0.8, 10**7)
    log = ph.Workload(gaps, service)
    np.testing.assert_allclose(log.replay().waits, reference.lindley(gaps, service), atol=1e-6)
    theirs, ours = best(lambda: reference.lindley(gaps, service)), best(log.replay)
    whole = best(lambda: ph.Workload(gaps, service).replay())
    print(f"replay of 10^7 customers, one server: {1e3 * ours:.0f} ms, NumPy {1e3 * theirs:.0f} ms")
    print(f"  {theirs / ours:.1f} times faster; {theirs / whole:.1f} with making the Workload")


def simulation_speed():
    queue, customers = ph.Queue(8 / SERVICE.mean(), SERVICE, 10), 10**7
    ours = customers / best(lambda: queue.simulate(customers))
    alone = customers / best(lambda: queue.simulate(customers, threads=1), 2)
    print(
        f"10 servers, 8 phases, load 0.8: {ours:.3g} customers a second, {alone:.3g} on one thread"
    )
    try:
        import ciw
    except ImportError:
        return print("  Ciw is not installed")
    services = {
        "its own hyper-Erlang": ciw.dists.HyperErlang([6, 2, 0.75], [0.5, 0.4, 0.1], [3, 2, 3]),
        "services drawn beforehand": drawn_for_ciw(SERVICE.rvs(10**5, 0)),
    }
    for name, service in services.items():
        arrivals = ciw.dists.Exponential(queue.arrival_rate)
        network = ciw.create_network(
            [arrivals], service_distributions=[service], number_of_servers=[10]
        )
        start = time.perf_counter()
        ciw.Simulation(network).simulate_until_max_customers(50_000)
        theirs = 50_000 / (time.perf_counter() - start)
        print(f"  Ciw, {name}: {theirs:.3g}; {ours / theirs:.0f} times, or {alone / theirs:.0f}")


def memory():
    for power in 7, 8, 9:
        command = [sys.executable, Path(__file__), "peak", str(10**power)]
        print(f"10^{power} customers: {subprocess.check_output(command, text=True).strip()}")


def coverage(seeds=200, customers=300_000):
    print(f"{seeds} seeds; mean, 90% and 99% of {customers:,} customers; mean at a precision of 5%")
    shares = []
    for name, queue in QUEUES.items():
        truth = [queue.waiting_time.mean(), *queue.waiting_time.ppf([0.9, 0.99])]
        held = np.zeros(4)
        for seed in range(seeds):
            run = queue.simulate(customers, seed)
            ends = [run.interval(level) for level in (None, 0.9, 0.99)]
            ends.append(queue.simulate(rng=seeds + seed, precision=0.05).interval())
            held += [
                low <= x <= high for (low, high), x in zip(ends, [*truth, truth[0]], strict=True)
            ]
        shares.append(held / seeds)
        print(f"  {name:22}", *(f"{share:.1%}" for share in shares[-1]), flush=True)
    print(f"  {'all':22}", *(f"{share:.1%}" for share in np.mean(shares, axis=0)))


if __name__ == "__main__":
    warnings.simplefilter("error")
    asked = sys.argv[1:] or ["speed", "memory", "coverage"]
    if asked[0] == "peak":
        start = time.perf_counter()
        ph.Queue(8 / SERVICE.mean(), SERVICE, 10).simulate(int(asked[1]))
        print(f"{peak_megabytes():.1f} MB, {time.perf_counter() - start:.1f} s")
    if "speed" in asked:
        replay_speed()
        simulation_speed()
    if "memory" in asked:
        memory()
    if "coverage" in asked:
        coverage()
