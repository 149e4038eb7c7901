"""The worst errors behind the tests' bounds: python benches/accuracy.py FOLDER_OF_TRACES."""

import math
import sys
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

import phasetype as ph
from phasetype import reference

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import oracle

FIELDS = ("loglik", "starts", "time", "jumps", "exits")


def relative(value, exact):
    return float(np.max(np.abs(np.subtract(value, exact)) / np.maximum(np.abs(exact), 1e-300)))


def against_mpmath():
    for model in oracle.HARD_MODELS.values():
        dist = ph.PhaseType(*model)
        for x in oracle.probe_times(*model):
            for function, exact in oracle.values(*model, x).items():
                yield "functions against mpmath", relative(getattr(dist, function)(x), exact)
        for order in (1, 2, 7):
            exact = float(oracle.moment(*model, order))
            yield "moments against mpmath", relative(dist.moment(order), exact)


def against_reference():
    for seed in range(20):
        model = oracle.random_model(seed, 1 + seed % 8)
        dist = ph.PhaseType(*model)
        values = np.random.default_rng(seed).gamma(2, dist.mean() / 2, 2000)
        expected = reference.estep(*model, values)
        for method in ("uniformization", "rk4"):
            for exact in (True, False):
                result = ph.estep(dist, values, method, exact)
                error = max(relative(getattr(result, f), getattr(expected, f)) for f in FIELDS)
                yield f"E-step by {method} against the reference", error


def on_trace(values, phases, family):
    fit = ph.fit(values, phases, family)
    exact = math.fsum(fit.dist.logpdf(values))
    yield "reported log-likelihood against exact, per value", abs(fit.loglik - exact) / fit.n
    yield "error of the level fitted on, per value", fit.summary_error
    shuffled = np.random.default_rng(0).permutation(values)
    for data, unit in (values * 1e-9, 1e-9), (values * 1e9, 1e9), (shuffled, 1):
        change = (ph.fit(data, phases, family).loglik - fit.loglik) / fit.n + math.log(unit)
        yield f"another unit or order, per value ({family})", abs(change)
    for threads in (1, 3):
        other = ph.fit(values, phases, family, threads=threads)
        yield (
            "another thread count",
            max(relative(other.dist.T, fit.dist.T), abs(other.loglik - fit.loglik)),
        )
    seen = []
    ph.fit(values, phases, family, "em", max_iter=500, tol=0, progress=seen.append)
    yield (
        "largest fall in 500 EM iterations, per value",
        -np.diff([s.loglik for s in seen]).min() / fit.n,
    )


def on_traces(folder):
    for path in sorted(folder.glob("*.txt")):
        values = np.loadtxt(path)
        for phases in (4, 8):
            for family in ("acyclic", "general"):
                yield from on_trace(values, phases, family)


def main():
    warnings.simplefilter("ignore", ph.FitWarning)
    errors = defaultdict(list)
    for what, error in (*against_mpmath(), *against_reference(), *on_traces(Path(sys.argv[1]))):
        errors[what].append(error)
    for what, found in errors.items():
        print(f"{what:52}{np.max(found):9.1e}  (worst of {len(found)})")


if __name__ == "__main__":
    main()
