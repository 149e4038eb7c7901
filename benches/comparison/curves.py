"""How the time of a fit grows with the values, the phases, the stiffness and the threads."""

import itertools
import os
from functools import partial

import numpy as np

from comparison.fitters import is_ours
from comparison.runs import timed

KEYS, FIELDS = ("curve", "fitter", "x"), ("seconds", "megabytes", "failure")
AXES = {
    "values": "lognormal values, at 8 phases",
    "phases": "phases, for 1,000 lognormal values",
    "stiffness": "ratio of two exponentials' means, at 4 phases",
    "threads": "threads, for 10^8 values at 8 phases",
}
#: Our other methods would only crowd the plots.
_OURS = "acyclic", "hyper-erlang", "general", "general:em-rk4"
#: More values are this many again and again, as a stream. Only our fitters take one.
_IN_MEMORY = 10**7


def _lognormal(n):
    values = np.random.default_rng(0).lognormal(size=min(n, _IN_MEMORY))
    return lambda: values if n <= _IN_MEMORY else itertools.repeat(values, n // _IN_MEMORY)


def _two_scales(ratio):
    rng = np.random.default_rng(0)
    values = rng.exponential(size=1000) * rng.choice([1, ratio], 1000)
    return lambda: values


def _points(curve, ours, largest):
    """Each x, with the data, the phases and further options."""
    if curve == "values":
        top = largest if ours else min(largest, _IN_MEMORY)
        return ((10**k, _lognormal(10**k), 8, {}) for k in range(3, 13) if 10**k <= top)
    if curve == "phases":
        return ((2**k, _lognormal(1000), 2**k, {}) for k in range(1, 8))
    if curve == "stiffness":
        return ((10**k, _two_scales(10**k), 4, {}) for k in range(0, 11, 2))
    counts = range(1, os.cpu_count() + 1) if ours and largest >= 10**8 else ()
    data = _lognormal(10**8)
    return ((n, data, 8, {"threads": n}) for n in counts if n & (n - 1) == 0)


def _cost(name, call, limit):
    outcome = timed(name, call, limit)
    outcome.pop("model", None)
    return outcome


def measure(fitters, largest, limit, results):
    for curve, (name, fitter) in itertools.product(AXES, fitters.items()):
        if is_ours(name) and name not in (_OURS[:2] if curve == "threads" else _OURS):
            continue
        print(f"Cost of {name} against {curve}", flush=True)
        for x, data, phases, options in _points(curve, is_ours(name), largest):

            def call(fitter=fitter, data=data, phases=phases, options=options):
                return fitter(data(), phases, **options)

            if results.get((curve, name, x), partial(_cost, name, call, limit))["failure"]:
                break
