"""Arrival processes for tests, and their equilibria by plain linear algebra."""

import numpy as np
from hypothesis import strategies as st

import phasetype as ph

BURSTY = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3])


def random_process(seed, states):
    """With some rates of zero. A cycle of arrivals joins all states."""
    rng = np.random.default_rng(seed)
    D0, D1 = rng.lognormal(-1, 1, (2, states, states)) * (rng.random((2, states, states)) < 0.5)
    D1 += np.roll(np.eye(states), 1, axis=1) * 0.2
    np.fill_diagonal(D0, 0)
    return ph.MarkovianArrivalProcess(D0 - np.diag((D0 + D1).sum(axis=1)), D1)


def processes(most=5):
    return st.builds(random_process, st.integers(0, 10**6), st.integers(1, most))


def stationary(generator):
    balance = np.array(generator.T)
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(len(balance))[0])


def equilibrium(a):
    return stationary(a.D0 + a.D1)


def after_arrival(a):
    return (flows := equilibrium(a) @ a.D1) / flows.sum()
