"""How long Ctrl-C takes to stop each kind of long call: python benches/interrupt.py."""

import signal
import time

import numpy as np

import phasetype as ph

VALUES = np.random.default_rng(0).lognormal(0, 2, 10**6)
LARGE = ph.PhaseType(np.eye(900)[0], np.ones((900, 900)) - 901 * np.eye(900))
LONG = ph.Trace(*np.random.default_rng(0).random((2, 3 * 10**7)))
PARTS = [ph.PhaseType(np.eye(20)[0], np.ones((20, 20)) - 21 * np.eye(20))] * 5
WALKED = ph.minimum(PARTS).geometric_sum(0.5)
INTERVALS = ph.Trace(VALUES, upper=VALUES + VALUES[::-1])
POSTERIOR = ph.posterior(np.ones(100), arrival_rate=0.5, rng=0)
BURSTS = ph.mmpp([[-1e-4, 1e-4], [1e-4, -1e-4]], [1, 3]).rvs(10**6, 0)
ENDLESS = {"tol": 0, "max_iter": 10**9}
CALLS = {
    "fit, 128 phases": lambda: ph.fit(VALUES, 128),
    "fit, 32 general phases": lambda: ph.fit(VALUES, 32, "general"),
    "exact EM": lambda: ph.fit(VALUES, 8, "general", "em", exact=True, **ENDLESS),
    "EM by Runge-Kutta": lambda: ph.fit(np.sqrt(VALUES), 8, "general", "em-rk4", **ENDLESS),
    "exact fit, 3e7 weighted": lambda: ph.fit(LONG, 4, exact=True),
    "hyper-Erlang, 1,000 phases": lambda: ph.fit(
        ph.Trace(VALUES, resolution=0.1), 1000, "hyper-erlang"
    ),
    "discrete, 32 phases": lambda: ph.fit(np.ceil(100 * VALUES), 32, "discrete"),
    "10^6 distinct intervals": lambda: ph.fit(INTERVALS, 8),
    "arrival process, 32 states": lambda: ph.fit_arrivals(VALUES, 32),
    "arrivals for 5,000 servers": lambda: ph.fit_arrivals(BURSTS, None, "queue", None, 5000),
    "posterior": lambda: ph.posterior(VALUES, exact=True),
    "predictive busy period": lambda: POSTERIOR.queue.busy_period.cdf(VALUES),
    "simulation": lambda: ph.Queue(8, ph.exponential(1), 10).simulate(10**12),
    "summarize": lambda: ph.summarize(np.broadcast_to(1.0, 10**12)),
    "logsf, 900 phases": lambda: LARGE.logsf(1e30),
    "cdf, 3,200,000 phases": lambda: WALKED.cdf(2),
    "long random sums": lambda: LARGE.geometric_sum(2e-3).rvs(10**7),
    "laplace, 900 phases": lambda: LARGE.laplace(np.arange(1000)),
}


def delay(call, after):
    signal.setitimer(signal.ITIMER_REAL, after)
    sent = time.perf_counter() + after
    try:
        call()
    except KeyboardInterrupt:
        return time.perf_counter() - sent
    raise RuntimeError("the call ended before the signal")


def main():
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for name, call in CALLS.items():
        print(
            f"{name:28}{1e3 * max(delay(call, after) for after in (0.1, 0.5, 2)):5.0f} ms at worst"
        )


if __name__ == "__main__":
    main()
