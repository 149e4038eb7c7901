"""Busy periods, stiff services, many servers, capacities: python benches/queues.py TRACES.

Our times are the best of five, and include making the queue.
"""

import sys
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import phasetype as ph
from phasetype import _core, reference
from phasetype.queues._balanced_truncation import modes_of


def best(job, repeat=5):
    return min(timeit.repeat(job, number=1, repeat=repeat))


def busy_period():
    service = ph.hyper_erlang([1 / 3] * 3, [10, 20, 30], [10 / 0.2, 20 / 0.5, 30 / 1.1])

    def truncated():
        return ph.Queue(1.5, service).busy_period.with_tolerance(1e-8, "truncation")

    level, times = truncated().level, np.linspace(0, truncated().ppf(0.99), 200)

    def by_reference():
        return reference.busy_period_cdf(1.5, service.alpha, service.T, level, times[-1], 200)

    exact = truncated().with_tolerance(1e-13, "truncation").cdf(times)
    np.testing.assert_allclose(truncated().cdf(times), by_reference(), atol=1e-10)
    ours, theirs = best(lambda: truncated().cdf(times)), best(by_reference, 3)
    print(f"busy period, 60 phases, load 0.9, level {level}, bound {truncated().error_bound:.1e}:")
    print(f"  {1e3 * ours:.1f} ms, reference {theirs:.2f} s: {theirs / ours:.0f} times faster")
    print(f"  error against a bound of 1e-13: {np.abs(truncated().cdf(times) - exact).max():.0e}")


def stiff(folder):
    values = np.loadtxt(folder / "gpujobs.txt")
    service = ph.fit(values, 8).dist

    def percentiles():
        queue = ph.Queue(0.8 / service.mean(), ph.PhaseType(service.alpha, service.T))
        return queue.waiting_time.ppf(0.99), queue.busy_period.ppf(0.99)

    fit, ours = best(lambda: ph.fit(values, 8)), best(percentiles)
    print(
        "gpujobs at load 0.8, 99th percentiles of wait {:.0f} and busy period {:.0f}:".format(
            *percentiles()
        )
    )
    print(f"  {1e3 * ours:.1f} ms, {ours / fit:.2f} times the fit's {1e3 * fit:.1f} ms")


def many_servers(folder):
    service, rng, customers = (
        ph.fit(folder / "callcentre.txt", 3).dist,
        np.random.default_rng(0),
        10**6,
    )
    rate = 18 / service.mean()

    def percentile():
        return ph.Queue(rate, service, 20).waiting_time.ppf(0.95)

    runs = [
        np.quantile(
            reference.kiefer_wolfowitz(
                rng.exponential(1 / rate, customers), service.rvs(customers, rng), 20
            )[10_000:],
            0.95,
        )
        for _ in range(20)
    ]
    low, high = stats.t.interval(0.95, 19, np.mean(runs), stats.sem(runs))
    print("callcentre, 3 phases, 20 servers, load 0.9:")
    print(f"  95th percentile of the wait {percentile():.1f}, in {1e3 * best(percentile):.0f} ms")
    print(f"  95% interval of 20 simulations of 10^6 customers: {low:.1f} to {high:.1f}")


def three_figures(make):
    wait = make().waiting_time
    return wait.mean(), wait.sf(0), wait.ppf(0.95)


def capacities(folder):
    calls = np.loadtxt(folder / "callcentre.txt")
    fit = best(lambda: ph.fit(calls, 8))
    print(f"three figures of the wait, in fits of callcentre at {1e3 * fit:.1f} ms each:")
    lognormal = ph.fit(np.random.default_rng(4).lognormal(0, 1.5, 200_000), 8).dist
    llm, gpu = (
        ph.fit(folder / name, phases, objective="queue").dist
        for name, phases in [("llm.txt", 3), ("gpujobs.txt", 4)]
    )
    for name, service, servers, capacity in [
        ("lognormal", lognormal, 1, 500),
        ("llm", llm, 20, 40),
        ("gpujobs", gpu, 5, 50),
    ]:
        makers = [
            partial(
                ph.Queue, 0.9 * servers / service.mean(), service, servers, room, method="exact"
            )
            for room in (capacity, 10 * capacity)
        ]
        once, tenfold = (best(partial(three_figures, make), 3) for make in makers)
        whole = best(lambda make=makers[0]: str(make()), 3)
        print(
            f"  {name}, capacity {capacity}: {once / fit:.1f}, printout {whole / fit:.1f}; "
            f"ten times the capacity costs {tenfold / once:.1f} times"
        )
    unit = ph.exponential(1)
    for name, make in {
        "Erlang C, 50,000 servers": partial(ph.Queue, 49950, unit, 50_000),
        "Erlang A, 10^6 servers": partial(ph.Queue, 10**6, unit, 10**6, patience=ph.erlang(2, 2)),
        "llm, 10^6 servers": partial(ph.Queue, 999_000 / llm.mean(), llm, 10**6),
    }.items():
        once, whole = best(partial(three_figures, make), 3), best(lambda m=make: str(m()), 3)
        print(f"  {name}: {once / fit:.2f}, printout {whole / fit:.1f}")


def largest_levels(folder):
    """The reference has all cores, unless OPENBLAS_NUM_THREADS says otherwise."""
    for phases, servers in (8, 6), (3, 61):
        service = ph.fit(folder / "callcentre.txt", phases).dist
        queue = ph.Queue(0.9 * servers / service.mean(), service, servers, method="exact")
        times = [(each.alpha, each.T, each.exits) for each in (queue.arrivals, service)]
        start = time.perf_counter()
        mean = queue.waiting_time.mean()
        solved = time.perf_counter()
        queue.waiting_time.ppf(0.95)
        read = time.perf_counter()
        np.testing.assert_allclose(mean, reference.ph_ph_c_wait(*times, servers)[1], 1e-8)
        ours, theirs = solved - start, time.perf_counter() - read
        print(
            f"{queue.waiting_time.phases:,} states a level: mean wait in {ours:.1f} s, "
            f"{theirs / ours:.1f} times faster than the reference; "
            f"a percentile in {read - solved:.1f} s"
        )


def reduced_states():
    service = modes_of(ph.hyper_erlang([0.5, 0.4, 0.1], [3, 2, 3], [6, 2, 0.75]), 1e-5)
    modes, widths = service.weights.size, np.geomspace(0.002, 0.1, 100)
    staying, poisson = np.ones(100), modes_of(ph.exponential(1), 0).arrays(95)

    def by_engine():
        states = (modes + 1) * (modes + 2) // 2
        queue = _core.ReducedQueue(poisson, service.arrays(), np.ones(modes), 100, states)
        return queue.offered_wait(0, widths, staying, 1)[1]

    def by_reference():
        return reference.reduced_offered_wait(95, service.arrays(), 100, 2, widths, staying)

    np.testing.assert_allclose(
        by_engine()[100:] / by_engine().sum(), by_reference()[1:], atol=1e-10
    )
    ours, theirs = best(by_engine), best(by_reference)
    print(
        f"one reduced solution, 100 servers: {1e3 * ours:.1f} ms, {theirs / ours:.1f} times faster"
    )


def change_points():
    rng, dense = np.random.default_rng(0), ph.hyperexponential([0.9, 0.1], [5, 0.2])
    for name, model, shape, n, runs in [
        ("exponential", ph.exponential(3), 1, 30, 20_000),
        ("exponential", ph.exponential(3), 1, 10_000, 20_000),
        ("Erlang", ph.erlang(4, 1), 4, 500, 20_000),
        ("hyperexponential", dense, dense, 60, 600),
    ]:
        # A seed serves 500 runs, so that the error of one simulated null averages out.
        tests = (ph.change_point(model.rvs(n, rng), shape, rng=run // 500) for run in range(runs))
        share = np.mean([test.p_value <= 0.05 for test in tests])
        margin = 1.96 * (0.05 * 0.95 / runs) ** 0.5
        print(f"no change, {name}, n {n}: rejects {share:.1%} of {runs} (+-{margin:.1%})")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    busy_period()
    stiff(Path(sys.argv[1]))
    many_servers(Path(sys.argv[1]))
    capacities(Path(sys.argv[1]))
    largest_levels(Path(sys.argv[1]))
    reduced_states()
    change_points()
