"""The four simulated examples of Ausín, Wiper and Lillo (2001), on fresh data.

    python examples/bayesian_queues.py [SEED]

Each is a queue with one arrival per unit of time, and 100 service times whose mean is 0.6.
"""

import math
import sys

import numpy as np
from scipy import integrate, stats

import phasetype as ph

MIXTURE = ph.hyper_erlang([1 / 3] * 3, [10, 20, 30], [10 / 0.2, 20 / 0.5, 30 / 1.1])
SERVICES = {
    "exponential": ph.exponential(1 / 0.6),
    "mixture": MIXTURE,
    "constant": stats.rv_discrete(values=([0.6], [1])),
    "lognormal": stats.lognorm(1, scale=math.exp(-1.01)),
}
PAPER_PRIOR = ph.Prior(max_components=10, phi=1, alpha=1.1, beta=1, theta=0.01)


def simulate(name: str, seed: int) -> np.ndarray:
    if name == "constant":
        return np.full(100, 0.6)
    return SERVICES[name].rvs(100, random_state=np.random.default_rng(seed))


def true_lengths(name: str) -> list[float]:
    """P(N = 0..4), from the balance across each level."""
    service = SERVICES[name]

    def more_than(count: int) -> float:
        if name == "constant":
            return stats.poisson.sf(count, 0.6)
        return integrate.quad(lambda t: stats.poisson.pmf(count, t) * service.sf(t), 0, np.inf)[0]

    tails, masses = [more_than(count) for count in range(4)], [1 - service.mean()]
    for j in range(1, 5):
        up = sum(mass * tails[j - max(i, 1)] for i, mass in enumerate(masses))
        masses.append(up / (1 - tails[0]))
    return masses


def true_curves(name: str) -> dict:
    """The functions of figures 1 to 3, where they are known."""
    service = SERVICES[name]
    if name == "lognormal":
        return {"density": service.pdf}
    if name != "constant":
        queue = ph.Queue(1, service)
        return {
            "density": service.pdf,
            "wait": queue.waiting_time.cdf,
            "busy": queue.busy_period.cdf,
        }

    def wait(t: float) -> float:  # Erlang's formula
        lags = [0.6 * n - t for n in range(int(t / 0.6) + 1)]
        return 0.4 * sum(lag**n * math.exp(-lag) / math.factorial(n) for n, lag in enumerate(lags))

    def busy(t: float) -> float:  # Borel's distribution of the number served
        return sum(stats.poisson.pmf(n - 1, 0.6 * n) / n for n in range(1, int(t / 0.6) + 1))

    return {"wait": np.vectorize(wait, [float]), "busy": np.vectorize(busy, [float])}


def row(label: str, values, digits: int = 3) -> None:
    print(f"  {label:26}" + "".join(f"{value:8.{digits}f}" for value in values))


def report(name: str, seed: int) -> None:
    x = simulate(name, seed)
    post = ph.posterior(x, arrival_rate=1, prior=PAPER_PRIOR, sweeps=100_000, rng=seed)
    print(f"{name}: the sample's mean is {x.mean():.3f}")
    row("P(k = 1..5)", list(post.components.values())[:5])
    row("P(exponential)", [post.families["exponential"]])
    row("P(stable), E[load|stable]", [post.stable_probability, post.mean_stable_load], 4)
    row("P(N = 0..4)", post.queue.number_in_system.pmf(range(5)))
    row("  true", true_lengths(name))
    times = np.array([0.25, 0.5, 1, 2, 5])
    row("time", times, 2)
    figures = {
        "density": (post.predictive, "pdf"),
        "wait": (post.queue.waiting_time, "cdf"),
        "busy": (post.queue.busy_period, "cdf"),
    }
    truth = true_curves(name)
    for label, (dist, function) in figures.items():
        band = dist.band(times, function)
        row(f"{label}, {function}", getattr(dist, function)(times))
        row("  95% band, from", band.low)
        row("  to", band.high)
        if label in truth:
            row("  true", truth[label](times))


if __name__ == "__main__":
    for example in SERVICES:
        report(example, int(sys.argv[1]) if len(sys.argv) > 1 else 0)
