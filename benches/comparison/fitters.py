"""The methods to compare. Each is a function of the values and the number of phases.

It returns a `PhaseType`, or alpha and T.
"""

import fnmatch
import inspect
import runpy
from functools import partial

import numpy as np

import phasetype as ph
from phasetype import reference as scipy_reference

import peers

#: These choose their own number of phases.
MATCHERS = (
    "telek-heindl",
    "erlang-coxian",
    "erlang-coxian-positive",
    "minimal",
    "two-moments",
    "erlang:moments",
    "hypoexponential:moments",
)
_SIZED = (
    "hypoexponential:sommereder",
    "hypoexponential:algorithm-1",
    "acyclic",
    "coxian",
    "general",
    "hyper-erlang",
    "hyperexponential",
    "hypoexponential",
    "erlang",
    "acyclic:em",
    "general:em",
    "general:em-rk4",
    "hyper-erlang:em",
    "hyperexponential:em",
)
#: The thesis stops Asmussen's EM here. So do "general:em-rk4", which is its method, and "scipy:em".
ITERATIONS = 200


def _fit(name, values, phases, **options):
    family, _, method = name.partition(":")
    options |= {"max_iter": ITERATIONS} if method == "em-rk4" else {}
    return ph.fit(values, phases, family, method or "auto", **options).dist


def ours():
    full = {name: name if ":" in name else f"acyclic:{name}" for name in MATCHERS}
    return {name: partial(_fit, full.get(name, name)) for name in MATCHERS + _SIZED}


def _plain_em(values, phases):
    rng = np.random.default_rng(0)
    alpha, moves = rng.dirichlet(np.ones(phases)), rng.dirichlet(np.ones(phases), phases)
    np.fill_diagonal(moves, -1)  # what stood there is the exit
    T = np.geomspace(1, 10, phases)[:, None] * moves
    T *= np.linalg.solve(-T.T, alpha).sum() / values.mean()
    return scipy_reference.em(alpha, T, values, iterations=ITERATIONS)


def reference():
    return {"scipy:em": _plain_em}


def of_peers(patterns):
    """Those that are installed, and have a name like one of the patterns."""
    found = {}
    for package, models in {"mapfit": ("cf1", "herlang"), "matrixdist": ("general",)}.items():
        own = {f"{package}:{model}": partial(peers.fit, package, model) for model in models}
        if not any(fnmatch.filter(own, pattern) for pattern in patterns):
            continue
        if peers.installed(package):
            found |= own
        else:
            print(f"{package} is not installed, so it is left out.")
    return found


def from_file(path):
    names = runpy.run_path(str(path), run_name="fitters")
    return {
        name: each
        for name, each in names.items()
        if inspect.isfunction(each) and each.__module__ == "fitters" and not name.startswith("_")
    }


def is_ours(name):
    return name in MATCHERS + _SIZED
