"""Priority queues against the reference and Ciw: python benches/priorities.py.

Times are the processor's, the best of three, on one thread.
"""

import time
import timeit

import numpy as np

import phasetype as ph
from phasetype import reference

from peers import drawn_for_ciw

SERVICES = [
    ph.erlang(2, 4),
    ph.hyper_erlang([0.5, 0.4, 0.1], [3, 2, 3], [6, 2, 0.75]),
    ph.hyperexponential([0.75, 0.25], [2, 0.4]),
]
SHARES = np.array([0.5, 0.25, 0.25])


def best(job):
    return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=3))


def queue(load, servers):
    return ph.PriorityQueue(zip(SHARES / 10, SERVICES, strict=True), servers, True).at_load(load)


def exact(load):
    classes = [(c.rate, c.service.alpha, c.service.T) for c in queue(load, 1).classes]
    t = queue(load, 1).classes[2].sojourn_time.ppf(np.linspace(0.01, 0.99, 100))

    def engine():
        return queue(load, 1).classes[2].sojourn_time.sf(t)

    def plain():
        return reference.priority_sf(classes, 2, t, preemptive=True, sojourn=True)

    ours, theirs, table = best(engine), best(plain), best(lambda: str(queue(load, 1)))
    print(f"one server, load {load}: the lowest class's sojourn at 100 times {1e3 * ours:.0f} ms")
    print(f"  the reference {1e3 * theirs:.0f} ms, apart by {np.abs(engine() - plain()).max():.0e}")
    print(f"  the whole printout {1e3 * table:.0f} ms")


def simulated(servers=10, customers=2_000_000, few=20_000):
    p, rng = queue(0.8, servers), np.random.default_rng(0)
    ours = customers / best(lambda: p.simulate(customers, threads=1))
    print(f"{servers} servers, load 0.8: {ours:.3g} customers a second")
    gaps, ranks = rng.exponential(1 / p.arrival_rate, few), rng.choice(3, few, p=SHARES)
    draws = [each.rvs(few, rng) for each in SERVICES]
    services = np.choose(ranks, draws)
    theirs = few / best(lambda: reference.priority_replay(gaps, services, ranks, servers, True))
    print(f"  the reference: {theirs:.3g}; {ours / theirs:.0f} times")
    try:
        import ciw
    except ImportError:
        return print("  Ciw is not installed")
    network = ciw.create_network(
        arrival_distributions={
            str(k): [ciw.dists.Exponential(each.rate)] for k, each in enumerate(p.classes)
        },
        service_distributions={str(k): [drawn_for_ciw(each)] for k, each in enumerate(draws)},
        number_of_servers=[servers],
        priority_classes=({str(k): k for k in range(3)}, ["resume"]),
    )
    theirs = few / best(lambda: ciw.Simulation(network).simulate_until_max_customers(few))
    print(f"  Ciw, with services drawn beforehand: {theirs:.3g}; {ours / theirs:.0f} times")


if __name__ == "__main__":
    exact(0.8)
    exact(0.99)
    simulated()
