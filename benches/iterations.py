"""The cost of one iteration, beside the reference and the R peers: python benches/iterations.py.

Our E-steps include sorting the values, and the peers' iterations do not. Runge-Kutta's step is at
most 1/q for all three, where q is the fastest rate; matrixdist's default is a tenth of that. Each
`error` is the largest difference from the reference in the rates after the M-step, over q;
mapfit runs two iterations at least.

mapfit's fit of 10^6 values is estimated: the time of an iteration on them from its own fit of the
first 10^4, times the iterations of that fit. That leaves out its search for a start.
"""

import timeit
import warnings
from functools import partial

import numpy as np

import phasetype as ph
from phasetype import reference

import peers


def best(call, repeat=7):
    return min(timeit.repeat(call, number=1, repeat=repeat))


def rates_after(statistics):
    leaving = np.diag(statistics.jumps.sum(axis=1) + statistics.exits)
    return (statistics.jumps - leaving) / statistics.time[:, None]


def peer_iteration(peer, values, alpha, T, *more):
    seconds, *numbers = peers.numbers_from("iteration.R", peer, values, alpha, T, *more)
    return seconds, np.reshape(numbers[len(alpha) :], T.shape)


def e_steps():
    rng = np.random.default_rng(1)
    values = rng.lognormal(size=10**5)
    alpha, moves = rng.dirichlet(np.ones(8)), rng.dirichlet(np.ones(8), 8)
    np.fill_diagonal(moves, -1)  # what stood there is the exit
    T = np.geomspace(0.3, 10, 8)[:, None] * moves
    dist, q = ph.PhaseType(alpha, T), -T.diagonal().min()
    exact, twice = (reference.em(alpha, T, values, iterations=count)[1] for count in (1, 2))
    plain = {
        "uniformization": (partial(reference.estep, alpha, T, values), "mapfit", [10]),
        "rk4": (
            partial(reference.estep_rk4, alpha, T, values, step=1 / q),
            "matrixdist",
            [3, 1 / q],
        ),
    }
    print("One E-step on 10^5 values and 8 dense phases, with no summary")
    for method, (by_reference, peer, arguments) in plain.items():
        ours = partial(ph.estep, dist, values, method, exact=True)
        results = {
            method: (best(ours), rates_after(ours())),
            "  on one thread": (best(partial(ours, threads=1)), rates_after(ours())),
            "  reference": (best(by_reference, 2), rates_after(by_reference())),
        }
        if peers.installed(peer):
            results[f"  {peer}"] = peer_iteration(peer, values, alpha, T, *arguments)
        else:
            print(f"{peer} is not installed.")
        for name, (seconds, rates) in results.items():
            expected = twice if "mapfit" in name else exact
            ratio, error = seconds / results[method][0], np.abs(rates - expected).max() / q
            print(f"{name:16}{1e3 * seconds:9.2f} ms{ratio:8.1f} times, error {error:.0e}")


def million():
    values = np.random.default_rng(0).lognormal(size=10**6)
    ours, fit = best(partial(ph.fit, values, 8)), ph.fit(values, 8)
    print(f"\nThe default 8-phase fit of 10^6 lognormal values: {1e3 * ours:.1f} ms")
    if not peers.installed("mapfit"):
        return print("mapfit is not installed.")
    small = peers.fit("mapfit", "cf1", values[: 10**4], 8)
    seconds, _ = peer_iteration("cf1", values, small.alpha, small.T, 4)
    lead = fit.loglik / values.size - ph.PhaseType(small.alpha, small.T).logpdf(values).mean()
    total = seconds * small.iterations
    print(
        f"mapfit, estimated: {small.iterations:.0f} iterations of {seconds:.2f} s = {total:.0f} s, "
        f"{total / ours:,.0f} times ours. We score {lead:+.1e} beside its fit of 10^4."
    )


def phases():
    values = np.random.default_rng(0).lognormal(size=10**5)
    summary = ph.summarize(values)
    print("\nOne acyclic EM iteration on one thread, near the fits to 10^5 lognormal values")
    for label, data, exact, count in ("summary", summary, False, 512), ("exact", values, True, 64):
        times = []
        for size in 8, 32:
            init = 2 * ph.fit(summary, size).dist
            run = partial(ph.fit, data, method="em", init=init, tol=1e-300, exact=exact, threads=1)
            # Between two powers of two, a fit does nothing but iterate.
            short, long = (partial(run, max_iter=most) for most in (count, 2 * count - 1))
            times.append((best(long, 5) - best(short, 5)) / (long().iterations - count))
        print(
            f"{label:8}8 phases {1e6 * times[0]:7.0f} us, 32 phases {1e6 * times[1]:7.0f} us: "
            f"{times[1] / times[0]:.1f} times"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.FitWarning)
    e_steps()
    phases()
    million()
