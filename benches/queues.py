"""Busy periods, stiff services and many servers: python benches/queues.py FOLDER_OF_TRACES.

Our times are the best of five, and include making the queue.
"""

import sys
import timeit
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import phasetype as ph
from phasetype import reference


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
    change_points()
